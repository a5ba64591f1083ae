draw <- function(scenario, n, seed = 1) withr::with_seed(seed, vb_simulate(scenario, n))

test_that("a monotone transformation of a marker or covariate changes no result", {
  men <- draw("psa_rule", 1500)
  three <- draw("ca125", 900)
  for (data in list(men, three)) {
    fit <- vb_roc(class ~ marker, data, covariates = ~age)
    expected <- roc_numbers(vb_vus(fit))
    expect_within(
      roc_numbers(vb_vus(vb_roc(class ~ log(marker), data, covariates = ~ exp(age / 9)))), expected, 1e-10
    )
    falling <- vb_roc(class ~ I(1 / marker), data, direction = ">", covariates = ~age)
    expect_within(roc_numbers(vb_vus(falling)), expected, 1e-10)
    shuffled <- data[withr::with_seed(2, sample(nrow(data))), ]
    expect_within(roc_numbers(vb_vus(update(fit, data = shuffled))), expected, 1e-10)
  }
})

test_that("the automatic disease model is a penalised natural spline in normal scores", {
  men <- draw("psa_smooth", 2000)
  fit <- vb_roc(class ~ marker, men, "fi")
  score <- qnorm((rank(men$marker) - 0.5) / 2000)
  knots <- fit$weighting$disease$columns[[3L]]$knots
  expect_length(knots, floor(min(table(men$class))^(1 / 3)))
  spline <- splines::ns(score, knots = knots[-c(1, length(knots))], Boundary.knots = range(knots))
  # What the spline adds to a line, with a mean square of one.
  bends <- svd(residuals(lm(spline ~ score)), length(knots) - 2)$u * sqrt(2000)
  x <- cbind(1, score, bends)
  known <- !is.na(men$class)
  loss <- function(b) {
    slope <- b[2]
    -sum(dbinom(men$class[known] - 1, 1, plogis(x[known, ] %*% b), log = TRUE)) + sum(b[-(1:2)]^2) +
      0.05 * slope^2
  }
  best <- optim(double(ncol(x)), loss, method = "BFGS", control = list(reltol = 1e-14))$par
  # The slope's weak penalty is on a slightly different mix of columns here.
  expect_within(weights_of(fit)[, 2], plogis(x %*% best), 0.01)
})

test_that("referral thresholds are found, printed and stored", {
  fit <- vb_roc(class ~ marker, draw("troponin", 3000), covariates = ~age)
  expect_match(fit$working$verification$chosen[[1L]], "step at 15")
  expect_true("marker >= 15" %in% names(coef(fit, "verification")))
  expect_output(print(fit), "chosen automatically:\\s+marker")
  expect_within(range(vb_weights(fit)$probability), c(0.15, 0.8), 0.12)
})

test_that("few values are groups, crossed where the numbers allow, as in Begg and Greenes", {
  table <- expand.grid(test = 0:1, sex = c("f", "m"), class = c(0, 1, NA))
  table$n <- c(40, 10, 30, 25, 5, 30, 8, 20, 200, 10, 50, 40)
  cells <- matrix(table$n, 4)
  cases <- rowSums(cells) * cells[, 2] / rowSums(cells[, 1:2])
  for (method in c("spe", "fi", "msi", "ipw")) {
    fit <- vb_roc(class ~ test, table, method, weights = n, covariates = ~sex)
    expect_within(vb_accuracy(fit)$estimate[1], sum(cases[c(2, 4)]) / sum(cases), 1e-9)
  }
})

test_that("counts equal expanded rows, and two to eight classes work", {
  for (classes in c(2, 4, 8)) {
    data <- roc_study(classes, 400, classes)
    data$n <- sample(3, 400, TRUE)
    fit <- function(...) quietly(vb_roc(y ~ x, covariates = ~z, ...))
    expanded <- fit(data = data[rep(1:400, data$n), ])
    expect_within(roc_numbers(vb_vus(fit(data = data, weights = n))), roc_numbers(vb_vus(expanded)), 1e-8)
  }
})

test_that("a typed factor of many levels equals glm(), and an automatic one is shrunk", {
  data <- transform(roc_study(1, 1500, 2), site = factor(id))
  fit <- quietly(vb_roc(y ~ x, data, "ipw", verification = ~ x + site + z))
  expected <- glm(!is.na(y) ~ x + site + z, binomial, data, control = list(epsilon = 1e-12))
  expect_equal(coef(fit, "verification"), coef(expected), tolerance = 1e-7)
  expect_equal(vcov(fit, "verification"), vcov(expected), tolerance = 1e-5)
  expect_match(vb_roc(y ~ x, data, covariates = ~site)$working$disease$chosen[[2L]], "25 groups, shrunk")
})

test_that("covariates join only the models that are not given, and products are honoured", {
  data <- roc_study(1, 400, 2)
  fit <- vb_roc(y ~ x, data, verification = ~x, covariates = ~z)
  expect_identical(names(coef(fit, "verification")), c("(Intercept)", "x"))
  expect_true("rank(z)" %in% names(coef(fit, "disease")))
  expect_true("x:z" %in% names(coef(vb_roc(y ~ x, data, "msi", vb_auto(~ x * z)), "disease")))
  expect_warning(roc_fit(data, covariates = ~z), class = "veribias_unused")
  expect_error(
    vb_roc(y ~ x, data, disease = vb_auto(~x), nonignorable = TRUE), class = "veribias_bad_argument"
  )
})

test_that("non-ignorable fits stay linear, and tipping starts from the automatic fit", {
  data <- roc_study(1, 400, 2)
  fixed <- vb_roc(y ~ x, data, nonignorable = -1, covariates = ~z)
  expect_equal(coef(fixed), coef(roc_fit(data, nonignorable = -1)))
  fit <- vb_roc(y ~ x, data, covariates = ~z)
  expect_within(vb_tipping(fit, 0)$estimate, coef(fit), 1e-7)
})

test_that("the default falls back to MSI where SPE has no answer", {
  data <- data.frame(y = c(1, 1, 1, 2, 2, 2, NA), x = 1:7, p = c(0.001, rep(1, 5), 0.5), rho = 0.5)
  arguments <- list(y ~ x, data, disease = vb_known(~rho), verification = vb_known(~p))
  fit <- quietly(do.call(vb_roc, arguments))
  expect_identical(fit$warnings$cause, c("fallback", "extreme_weights"))
  expect_equal(weights_of(fit)[, 2], c(0, 0, 0, 1, 1, 1, 0.5))
  expect_error(
    vb_vus(quietly(do.call(vb_roc, c(arguments, method = "spe")))), class = "veribias_not_identified"
  )
})
