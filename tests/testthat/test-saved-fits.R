# data-raw/saved-fits.R made the fixtures, with the first version that wrote each format.
saved <- unlist(lapply(Sys.glob(test_path("fixtures", "fits-*.rds")), readRDS), recursive = FALSE)

test_that("there are saved fits of every format and every kind", {
  expect_setequal(vapply(saved, function(case) case$fit$format_version, 0L), seq_len(fit_format))
  expect_setequal(
    vapply(saved, function(case) case$fit$maker, ""),
    paste0("vb_", c(
      "roc", "confusion", "2x2", "logistic", "regress", "misclassification", "hazards", "cuminc", "subtypes"
    ))
  )
})

is_automatic_model <- function(model) is.list(model) && is_automatic(model)

for (j in seq_along(saved)) {
  case <- saved[[j]]
  test_that(paste("the saved fit", names(saved)[[j]], "gives what it gave, and keeps its fields"), {
    again <- quietly(update(case$fit))
    same <- function(fit) {
      table <- as.data.frame(quietly(tidy(fit)))
      expect_equal(table[names(case$table)], case$table, tolerance = 1e-6, ignore_attr = TRUE)
      expect_equal(glance(fit)[names(case$glance)], case$glance, tolerance = 1e-6)
      expect_equal(quietly(vcov(fit)), quietly(vcov(case$fit)), tolerance = 1e-6)
    }
    same(case$fit)
    # A refit gets today's automatic models, which are not those of format 2.
    automatic <- case$fit$method == "robust" || any(vapply(case$fit[["working"]], is_automatic_model, NA))
    if (automatic && case$fit$format_version == 2L) {
      expect_lt(max(abs(quietly(tidy(again))$estimate - case$table$estimate) / case$table$std.error), 0.5)
    } else {
      # A refit also gets today's rules for clusters, and nothing else may differ.
      old <- c(if (case$fit$format_version < 3L) "summed_leverage", "even_clusters")
      if (case$fit$format_version < 4L) again <- altered(again, legacy = old)
      same(again)
    }
    for (fit in list(case$fit, again)) {
      expect_identical(setdiff(case$summary, names(quietly(summary(fit)))), character())
    }
    expect_identical(setdiff(names(case$fit), names(again)), character())
    expect_output(print(case$fit), "Subjects")
    expect_no_error(on_null_device(quietly(plot(case$fit))))
    expect_match(format(vb_report(case$fit)), "## Results", all = FALSE)
  })
}
