# Data and slow, separately written likelihoods for the competing-risks tests.

hazards_example <- function(n = 600, seed = 1) {
  withr::with_seed(seed, {
    data <- vb_simulate("mpofu_hazards_external", n, validated = 0.5, errors = c(0.3, 0.2))
    transform(data, cluster = seq_len(n) %% 40, count = 1 + seq_len(n) %% 3)
  })
}

# Three causes, any of which may be recorded as any other.
hazards_three <- function(n = 900) {
  withr::with_seed(2, {
    z <- stats::rnorm(n)
    drawn <- hazards_draw(cbind(0.4 * z, -0.3 * z, 0), c(0.8, 1, 1.5), stats::rexp(n))
    wrong <- drawn$cause > 0 & stats::runif(n) < 0.3
    recorded <- ifelse(wrong, (drawn$cause + sample(0:1, n, TRUE)) %% 3 + 1, drawn$cause)
    hazards_data(drawn$time, recorded, drawn$cause, stats::runif(n) < 0.5, cbind(z))
  })
}

hazards_traced <- function(n = 1500, ...) {
  withr::with_seed(3, vb_simulate("mpofu_hazards_tracing", n, ...))
}

hazards_errors <- function(data, ...) {
  vb_misclassification(recorded ~ time + z1, truth ~ time + z1 + z2, data, ...)
}

# For tests of arithmetic on models that are known not to fit.
hazards_unchecked <- function(code) {
  suppressWarnings(code, "veribias_misfit")
}

# A fit by each of the methods of vb_hazards().
hazards_fits <- function(data, formula = Surv(time, recorded) ~ z1, ...) {
  methods <- c("ml", "predictive", "plugin", "naive")
  lapply(
    stats::setNames(nm = methods), function(method) vb_hazards(formula, data, method, truth ~ time + z1, ...)
  )
}

hazards_expect_same <- function(fit, other, tolerance = 1e-9, terms = TRUE) {
  expect_within(coef(fit)[terms], coef(other)[terms], tolerance)
  expect_within(sqrt(diag(vcov(fit)))[terms], sqrt(diag(vcov(other)))[terms], tolerance)
}

# Weibull hazards and cumulative hazards, a column for each cause. `theta` is ordered as coef() is.
hazards_weibull <- function(theta, x, time) {
  theta <- matrix(theta, ncol(x) + 1L)
  shape <- rep(exp(theta[nrow(theta), ]), each = length(time))
  cumulative <- exp(x %*% theta[-nrow(theta), , drop = FALSE]) * time^shape
  list(hazard = cumulative * shape / time, cumulative = cumulative)
}

# P(the recorded cause | each of two true causes).
hazards_chances <- function(beta, x, recorded) {
  wrong <- stats::plogis(x %*% matrix(beta, ncol = 2L))
  ifelse(outer(recorded, 1:2, "=="), 1 - wrong, wrong)
}

hazards_possible <- function(truth, causes = 2L) {
  is.na(truth) | outer(truth, seq_len(causes), "==")
}

# Holds `estimates` to be the maximum of the sum of `rows(parameters)`, and returns the inverse of
# the information there.
hazards_expect_maximum <- function(rows, estimates, fit = NULL) {
  skip_if_not_installed("numDeriv")
  total <- function(parameters) sum(rows(parameters))
  found <- numDeriv::genD(
    function(step) total(estimates + step), 0 * estimates, method.args = list(r = 2L, eps = 1e-2)
  )$D
  size <- length(estimates)
  hessian <- matrix(0, size, size)
  hessian[upper.tri(hessian, diag = TRUE)] <- found[-seq_len(size)]
  inverse <- solve(-(hessian + t(hessian) - diag(diag(hessian), size)))
  expect_within(inverse %*% found[seq_len(size)], 0, 1e-6)
  if (!is.null(fit)) expect_within(logLik(fit), total(estimates), 1e-6)
  inverse
}

# The sandwich of the estimating equations `rows(parameters)`, a row for each subject.
hazards_sandwich <- function(rows, estimates, cluster = NULL, fit = NULL) {
  skip_if_not_installed("numDeriv")
  values <- rows(estimates)
  bread <- solve(numDeriv::jacobian(function(parameters) colSums(rows(parameters)), estimates))
  expect_within(bread %*% colSums(values), 0, 1e-7)
  bread %*% crossprod(scaled_totals(values, cluster %||% seq_len(nrow(values)), fit)) %*% t(bread)
}

# The scores of the predictive-value models, and the weights that they give to two true causes.
hazards_imputed <- function(gamma, z, data) {
  wrong <- stats::plogis(z %*% matrix(gamma, ncol = 2L))
  known <- data$recorded > 0 & !is.na(data$truth)
  residuals <- ifelse(known & outer(data$recorded, 1:2, "=="), (data$truth != data$recorded) - wrong, 0)
  first <- ifelse(known, data$truth == 1, ifelse(data$recorded == 1, 1 - wrong[, 1L], wrong[, 2L]))
  list(
    scores = cbind(residuals[, 1L] * z, residuals[, 2L] * z),
    weights = cbind(first, 1 - first) * (data$recorded > 0)
  )
}

# Those scores, then the pseudo-likelihood's, for hazards_errors().
hazards_pseudo_scores <- function(parameters, data) {
  x <- cbind(1, data$time, data$z1)
  imputed <- hazards_imputed(parameters[1:8], cbind(x, data$z2), data)
  wrong <- stats::plogis(x %*% matrix(parameters[9:14], 3L))
  residuals <- imputed$weights * (outer(data$recorded, 1:2, "!=") - wrong)
  cbind(imputed$scores, residuals[, 1L] * x, residuals[, 2L] * x)
}

# Weibull scores on an intercept and `z1`, when each event counts `weights` for each cause.
hazards_weibull_scores <- function(theta, weights, data) {
  x <- cbind(1, data$z1)
  residuals <- weights - hazards_weibull(theta, x, data$time)$cumulative
  block <- function(k) {
    cbind(residuals[, k] * x, weights[, k] + residuals[, k] * exp(theta[3L * k]) * log(data$time))
  }
  cbind(block(1L), block(2L))
}

# Each event's posterior chance of each true cause.
hazards_posterior <- function(theta, beta, data) {
  joint <- hazards_weibull(theta, cbind(1, data$z1), data$time)$hazard *
    hazards_chances(beta, cbind(1, data$time, data$z1), data$recorded)
  joint / rowSums(joint) * (data$recorded > 0)
}

# Each cluster's total, with a `fit`'s allowance for its leverage. test-fit-clusters.R tests that.
scaled_totals <- function(values, clusters, fit) {
  rowsum(values, clusters) * (fit$sample$scales %||% 1)
}
