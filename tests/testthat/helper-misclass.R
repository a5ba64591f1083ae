# Twelve cells: the exposed and then the rest; recorded events and then non-events; truly an event,
# truly not, and not validated.
misclass_cells <- function(n = c(40, 22, 540, 6, 330, 3100, 71, 18, 800, 9, 402, 3650)) {
  cbind(expand.grid(truth = c(1, 0, NA), recorded = 1:0, drug = 1:0), n = n)
}

misclass_fit_cells <- function(cells = misclass_cells(), method = "ml", recorded = recorded ~ truth * drug,
                               fitter = vb_2x2) {
  fitter(truth ~ drug, recorded, cells, method = method, weights = ~n)
}

misclass_records_for <- function(seed, n = 2000, m = 800, ...) {
  withr::with_seed(seed, vb_simulate("gravel_logistic_12", n, m = m, ...))
}

misclass_fit_records <- function(data, method = "ml", ...) {
  misclass_ml(truth ~ drug + z1 + z2, recorded ~ truth * drug + z1 + z2, data, method, ...)
}

# The likelihood of models that may be wrong on purpose, and so without the check of their fit.
misclass_ml <- function(formula, recorded, data, method = "ml", ...) {
  checks <- paste0("veribias_", c("misfit", "untestable"))
  fit <- suppressWarnings(vb_logistic(formula, recorded, data, method, ..., ignore = TRUE), classes = checks)
  fit$call$data <- substitute(data)
  fit
}

# Each row's log-likelihood in plain R, as a function of the coefficients. `data` has the columns
# `truth` and `recorded`, coded 0 and 1.
misclass_slow_rows <- function(formula, recorded, data) {
  x <- stats::model.matrix(formula[-2L], data)
  both <- rbind(replace(data, "truth", 0), replace(data, "truth", 1))
  w <- stats::model.matrix(recorded[-2L], both)
  own <- seq_len(ncol(x))
  function(theta) {
    risk <- stats::plogis(drop(x %*% theta[own]))
    record <- matrix(stats::dbinom(both$recorded, 1L, stats::plogis(w %*% theta[-own])), ncol = 2L)
    log(record[, 1L] * (1 - risk) * (!data$truth %in% 1) + record[, 2L] * risk * (!data$truth %in% 0))
  }
}

# Its maximum from `start`, by a general optimiser and numerical derivatives.
misclass_slow_fit <- function(formula, recorded, data, start, counts = 1) {
  skip_if_not_installed("numDeriv")
  rows <- misclass_slow_rows(formula, recorded, data)
  loss <- function(theta) -sum(counts * rows(theta))
  theta <- stats::nlminb(start, loss)$par
  steps <- list(d = 0.02, eps = 0.02, zero.tol = 1)
  inverse <- function() solve(numDeriv::hessian(loss, theta, method.args = steps))
  theta <- theta - drop(inverse() %*% numDeriv::grad(loss, theta, method.args = steps))
  list(coefficients = theta, covariance = inverse(), log_likelihood = -loss(theta), rows = rows)
}

# Twice the drop in the plain-R log-likelihood when coefficient `j` is held at `value`.
misclass_slow_deviance <- function(rows, counts, start, j, value) {
  loss <- function(theta) -sum(counts * rows(theta))
  held <- stats::nlminb(start[-j], function(rest) loss(append(rest, value, j - 1L)))
  2 * (held$objective - stats::nlminb(start, loss)$objective)
}

misclass_all_coefficients <- function(fit) {
  c(coef(fit), coef(fit, "recorded"))
}
