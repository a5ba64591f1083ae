# data-raw/saved-fits.R made the fixtures, with the first version that wrote each format.
saved <- unlist(lapply(Sys.glob(test_path("fixtures", "fits-*.rds")), readRDS), recursive = FALSE)

test_that("there are saved fits of every format and every kind", {
  expect_setequal(vapply(saved, function(case) case$fit$format_version, 0L), seq_len(fit_format))
  expect_setequal(
    vapply(saved, function(case) case$fit$maker, ""),
    paste0("vb_", c(
      "roc", "2x2", "logistic", "regress", "misclassification", "hazards", "cuminc", "subtypes"
    ))
  )
})

for (j in seq_along(saved)) {
  case <- saved[[j]]
  test_that(paste("the saved fit", names(saved)[[j]], "gives what it gave, and keeps its fields"), {
    again <- quietly(update(case$fit))
    # Saved fits of a partly known outcome hold the least allowance for unseen errors. A refit's is larger.
    widened <- isTRUE((case$fit[["robust"]] %||% case$fit)[["augmented"]])
    for (fit in list(case$fit, again)) {
      table <- as.data.frame(quietly(tidy(fit)))
      same <- if (widened && identical(fit, again)) c("term", "estimate") else names(case$table)
      expect_equal(table[same], case$table[same], tolerance = 1e-6, ignore_attr = TRUE)
      expect_equal(glance(fit)[names(case$glance)], case$glance, tolerance = 1e-6)
      expect_identical(setdiff(case$summary, names(quietly(summary(fit)))), character())
    }
    expect_identical(setdiff(names(case$fit), names(again)), character())
    if (widened) {
      expect_true(all(eigen(vcov(again) - vcov(case$fit), TRUE)$values > 0))
    } else {
      expect_equal(quietly(vcov(case$fit)), quietly(vcov(again)), tolerance = 1e-6)
    }
    expect_output(print(case$fit), "Subjects")
    expect_no_error(on_null_device(quietly(plot(case$fit))))
    expect_match(format(vb_report(case$fit)), "## Results", all = FALSE)
  })
}
