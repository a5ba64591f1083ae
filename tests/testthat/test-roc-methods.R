study <- roc_study(1)

test_that("the standard methods agree with vb_vus()", {
  fit <- roc_fit(study, formula = y ~ x + z)
  found <- vb_vus(fit, level = 0.9)
  expect_equal(coef(fit), c(`x:VUS` = found$estimate[1], `z:VUS` = found$estimate[2]))
  expect_equal(sqrt(diag(vcov(fit))), found$std.error, ignore_attr = TRUE)
  expect_equal(
    confint(fit, "z:VUS", 0.9), rbind(`z:VUS` = c(`5 %` = found$conf.low[2], `95 %` = found$conf.high[2]))
  )
  expect_equal(tidy(fit, conf.level = 0.9), found)
  expect_equal(
    glance(fit)[c("nobs", "verified", "converged")],
    data.frame(nobs = 150, verified = sum(!is.na(study$y)), converged = TRUE)
  )
  expect_error(coef(fit, "lambda"), class = "veribias_no_model")
  expect_error(confint(fit, "nope"), class = "veribias_bad_argument")
  expect_error(logLik(roc_fit(study, "knn")), class = "veribias_no_likelihood")
})

test_that("the summary shows the verification rate, the naive estimate and the effective sizes", {
  for (method in roc_corrections) {
    found <- summary(roc_fit(study, method))
    expect_equal(found$estimates$estimate[2], unname(coef(roc_fit(study, "naive"))))
    expect_output(
      print(found),
      paste0(round(100 * mean(!is.na(study$y))), "%.*1 < 2 < 3.*Assumes.*Uncorrected.*effective_size")
    )
  }
})

test_that("update() extends formulas, finds new columns, and refuses changed data", {
  data <- study
  fit <- vb_roc(y ~ x, data, disease = ~x)
  expect_equal(coef(update(fit, disease = ~ . + z)), coef(vb_roc(y ~ x, data, disease = ~ x + z)))
  expect_equal(
    update(fit, method = "ipw", evaluate = FALSE),
    quote(vb_roc(formula = y ~ x, data = data, disease = ~x, method = "ipw"))
  )
  data$x <- rev(data$x)
  expect_equal(coef(update(fit)), coef(fit))
  expect_error(update(fit, disease = ~ . + z), class = "veribias_data_changed")
  expect_error(update(fit, metod = "ipw"), class = "veribias_bad_argument")
})

test_that("a fit made in a function is small, and works in a new process", {
  skip_if_not_installed("callr")
  make <- function(data) {
    junk <- runif(1e6)
    cutoff <- mean(junk > 2) + 1
    vb_roc(y ~ x, data, "spe", ~ poly(x, 2) + I(z > cutoff), vb_glm(~ x + z, "probit"), cluster = ~id)
  }
  fit <- make(study)
  path <- withr::local_tempfile()
  saveRDS(fit, path, compress = FALSE)
  expect_lt(file.size(path), 1e5)
  use <- function(path) {
    library(veribias)
    fit <- readRDS(path)
    set.seed(1)
    drawn <- suppressWarnings(
      vb_vus(fit, inference = "bootstrap", replicates = 20), "veribias_small_bootstrap"
    )
    list(summary(fit), drawn, coef(update(fit, method = "msi")))
  }
  expect_equal(callr::r(use, list(path)), use(path))
  fit$format_version <- 99L
  expect_error(vb_vus(fit), class = "veribias_newer_format")
})
