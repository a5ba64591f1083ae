test_that("the generics report each model", {
  data <- subtypes_data_for(1)
  fit <- subtypes_fit_to(data)
  expect_within(confint(fit, "x", 0.9), qnorm(c(0.05, 0.95), coef(fit)[["x"]], sqrt(vcov(fit)[1, 1])), 1e-12)
  contrasts <- c("", ":erpos", ":grade2", ":grade3", ":erpos:grade2", ":erpos:grade3")
  expect_named(coef(fit, "intercepts"), paste0("(Intercept)", contrasts))
  expect_equal(nrow(confint(fit, model = "missingness")), 7)
  expect_error(coef(fit, "recorded"), class = "veribias_bad_argument")
  expect_equal(
    glance(fit)[c("method", "nobs", "verified", "df", "converged")],
    data.frame(method = "pcl", nobs = 600, verified = sum(complete.cases(data)), df = 14, converged = TRUE)
  )
  expect_equal(coef(update(fit, . ~ . - z, traits = ~ . - grade)), coef(vb_subtypes(case ~ x, ~er, data)))
})

test_that("the sandwich package reproduces the robust covariance", {
  skip_if_not_installed("sandwich")
  data <- transform(subtypes_data_for(2), n = 1:2, id = rep(1:60, each = 10))
  for (method in subtypes_all_methods) {
    fit <- subtypes_fit_to(data, method, weights = ~n)
    clustered <- update(fit, cluster = ~id)
    totals <- scaled_totals(sandwich::estfun(fit), rep(data$id, data$n), clustered)
    expect_equal(sandwich::sandwich(fit, meat. = crossprod(totals) / nobs(fit)), vcov(clustered))
    expect_within(colSums(sandwich::estfun(update(fit, missingness = ~1))), 0, 1e-7)
    if (method == "pcl") expect_equal(sandwich::sandwich(fit), vcov(fit))
    if (method != "pcl") expect_equal(sandwich::bread(fit), 900 * vcov(fit))
  }
  absent <- suppressWarnings(subtypes_fit_to(data[!(data$z == 1 & data$grade %in% "3"), ]))
  expect_error(sandwich::estfun(absent), class = "veribias_not_identified")
})
