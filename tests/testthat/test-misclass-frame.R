test_that("outcomes may be numbers, logicals, factors, text or expressions", {
  data <- misclass_records_for(1)
  both <- function(data, formula = truth ~ drug, recorded = recorded ~ truth * drug) {
    fit <- vb_logistic(formula, recorded, data)
    c(coef(fit), quietly(predict(fit, type = "posterior")), coef(vb_2x2(formula, recorded, data)))
  }
  expected <- both(data)
  words <- c("no", "yes")
  text <- transform(data, truth = ifelse(is.na(truth), "", words[truth + 1]), recorded = words[recorded + 1])
  variants <- list(
    text, transform(text, truth = factor(truth), recorded = factor(recorded, rev(words))),
    transform(data, truth = truth == 1, recorded = recorded == 1, drug = drug == 1),
    transform(data, truth = ordered(truth), drug = words[drug + 1]), transform(data, truth = truth + 1)
  )
  for (variant in variants) expect_within(both(variant), expected, 1e-8)
  expect_within(both(text, ifelse(truth == "", NA, truth == "yes") ~ drug), expected, 1e-8)
  expect_within(both(data, truth == 1 ~ drug, recorded > 0 ~ I(truth == 1) * drug), expected, 1e-8)

  for (package in c("haven", "tibble", "data.table")) skip_if_not_installed(package)
  data$truth <- haven::labelled(data$truth, c(no = 0L, yes = 1L))
  expect_within(both(tibble::as_tibble(data)), expected, 1e-8)
  expect_within(both(data.table::as.data.table(data)), expected, 1e-8)
})

test_that("odd names and `.` work", {
  data <- misclass_records_for(2)[c("truth", "recorded", "drug")]
  fit <- misclass_ml(truth ~ drug, recorded ~ truth + drug, data)
  names(data) <- c("true 100%", "r\u00e9cord", "on drug")
  formulas <- lapply(names(data)[1:2], function(name) stats::as.formula(call("~", as.name(name), quote(.))))
  data$n <- 1
  odd <- misclass_ml(formulas[[1]], formulas[[2]], data, weights = ~n)
  expect_within(coef(update(odd, method = "robust")), coef(update(fit, method = "robust")), 1e-10)
  expect_within(misclass_all_coefficients(odd), misclass_all_coefficients(fit), 1e-10)
  expect_within(anova(odd)$statistic, anova(fit)$statistic, 1e-7)
  expect_equal(predict(odd, data[1:9, ], "posterior"), predict(fit, type = "posterior")[1:9])
  table <- quietly(vb_2x2(formulas[[1]], formulas[[2]], data, weights = ~n))
  expect_within(coef(table)[[1]], coef(fit)[[2]], 1e-8)
})

test_that("a missing covariate or record costs a likelihood the row, and the robust fit nothing", {
  data <- misclass_records_for(3)
  gaps <- data
  gaps$z2[1:2] <- gaps$recorded[[3]] <- NA
  expect_message(
    fit <- vb_logistic(truth ~ drug, recorded ~ truth * drug + z1 + z2, gaps, "ml"),
    class = "veribias_rows_dropped"
  )
  expect_equal(c(nobs(fit), fit$dropped), c(1997, 3))
  expect_equal(coef(fit), coef(update(fit, data = data[-(1:3), ])))
  robust <- expect_no_message(update(fit, method = "robust"))
  expect_equal(c(nobs(robust), robust$dropped), c(2000, 0))
  expect_equal(quietly(coef(robust, "recorded")), coef(fit, "recorded"))
  expect_equal(quietly(predict(robust, type = "posterior")), predict(fit, type = "posterior"))
})

test_that("bad outcomes, counts and formulas get classed errors", {
  cells <- misclass_cells()
  for (fitter in list(vb_2x2, vb_logistic)) {
    refused <- function(class, ...) {
      changed <- transform(cells, ...)
      expect_error(misclass_fit_cells(changed, fitter = fitter), class = paste0("veribias_", class))
    }
    refused("nobody_verified", truth = NA)
    refused("empty_class", truth = 0 * cells$truth)
    refused("empty_class", truth = factor(0 * cells$truth, 0:1))
    refused("empty_class", recorded = 0)
    refused("bad_outcome", truth = 1:3)
    quietly(refused("bad_outcome", recorded = c("a", "b", "")))
    quietly(refused("look_alike_labels", truth = c("Yes", "yes ", NA)))
    refused("bad_counts", n = -cells$n)
    refused("bad_counts", n = c(NA, cells$n[-1]))
    refused("unknown_column", drug = NULL)
    expect_error(fitter(truth ~ drug, recorded ~ drug, cells), class = "veribias_bad_argument")
    expect_error(fitter(truth ~ recorded, recorded ~ truth, cells), class = "veribias_bad_argument")
    expect_error(fitter(truth ~ drug, data = cells), class = "veribias_bad_argument")
    expect_error(fitter(truth ~ drug, recorded ~ truth), class = "veribias_bad_argument")
  }
  data <- misclass_records_for(4)
  expect_error(vb_logistic(z2 > 2 ~ drug, recorded ~ z2, data), class = "veribias_bad_outcome")
  expect_error(vb_logistic(truth ~ log(z1), recorded ~ truth, data), class = "veribias_not_finite")
  expect_error(vb_logistic(truth ~ factor(z2), recorded ~ truth, data), class = "veribias_limit")
  expect_error(vb_logistic(truth ~ 0, recorded ~ truth, data), class = "veribias_bad_argument")
})
