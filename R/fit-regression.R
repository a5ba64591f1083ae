# What the regression fits share. Such a fit has the class "vb_regression" and the fields
# `coefficients` and `covariance` (`NA` where aliased), and `convergence` (from the core:
# `log_likelihood`, `termination`, `iterations`). One that maximises a true likelihood also has
# `log_likelihood` and `df`.

# The core's coefficients under `names`, of which it estimated those at the positions `kept`.
# One that the data do not determine keeps its last value and has no variance.
name_coefficients <- function(found, names, kept = seq_along(names)) {
  count <- length(names)
  estimates <- `names<-`(rep(NA_real_, count), names)
  estimates[kept] <- found$estimates
  covariance <- array(NA_real_, c(count, count), list(names, names))
  covariance[kept, kept] <- found$covariance
  loose <- kept[!found$determined]
  if (length(loose) > 0L) covariance[loose, ] <- covariance[, loose] <- NA_real_
  list(coefficients = estimates, covariance = covariance, undetermined = names[loose])
}

# Whether every search reached its likelihood's supremum, which may lie on a boundary.
all_converged <- function(terminations) {
  all(terminations %in% c("converged", "boundary"))
}

# Warns unless the search reached the likelihood's supremum. `model` reads like "The disease model".
warn_unconverged <- function(convergence, model) {
  if (!all_converged(convergence$termination)) {
    warn(
      "no_convergence", model, " did not converge (", convergence$termination, " after ",
      count_of(convergence$iterations, "iteration"), "), so the results are unreliable. ",
      "Try a simpler model."
    )
  }
}

#' Methods for regression fits
#'
#' These work on [vb_regress()] and on the misclassification, hazard and subtype models. Intervals and tests
#' are Wald's, and cluster-robust if the fit has clusters. A coefficient is `NA` if its column was aliased.
#'
#' @param object,x A fit.
#' @param parm Coefficients, by name or position. The default is all.
#' @param level,conf.level The confidence level.
#' @param exponentiate Report odds or hazard ratios? `std.error` stays on the log scale.
#' @param ... Unused.
#' @return As for the generics. `tidy()` and `glance()` return data frames.
#' @examples
#' wilms <- transform(survival::nwtco, local = instit - 1)
#' wilms$truth <- ifelse(wilms$in.subcohort, wilms$histol - 1, NA)
#' fit <- vb_logistic(truth ~ age, local ~ truth, wilms)
#' tidy(fit, exponentiate = TRUE)
#' glance(fit)
#' @name vb_regression
#' @export
coef.vb_regression <- function(object, ...) {
  complete_part(check_fit(object, argument = "object")$coefficients, object$coefficients, ...)
}

#' @rdname vb_regression
#' @export
vcov.vb_regression <- function(object, ...) {
  complete_part(check_fit(object, argument = "object")$covariance, object$coefficients, ...)
}

#' @rdname vb_regression
#' @export
confint.vb_regression <- function(object, parm = NULL, level = 0.95, ...) {
  interval_matrix(tidy(object, conf.level = check_level(level), ...), level, parm)
}

#' @rdname vb_regression
#' @export
tidy.vb_regression <- function(x, conf.level = 0.95, # nolint: object_name_linter.
                               exponentiate = FALSE, ...) {
  estimates <- coef(x, ...)
  level <- check_level(conf.level, "conf.level")
  table <- new_estimates(x, list(term = names(estimates)), estimates, vcov(x, ...), level)
  if (check_flag(exponentiate, "exponentiate")) exponentiate_estimates(table) else table
}

exponentiate_estimates <- function(table) {
  for (name in c("estimate", "conf.low", "conf.high")) table[[name]] <- exp(table[[name]])
  attr(table, "joint")$estimate <- table$estimate
  attr(table, "ratios") <- TRUE
  table
}

#' @rdname vb_regression
#' @export
logLik.vb_regression <- function(object, ...) {
  check_has_likelihood(object)
  if (is.null(object[["log_likelihood"]])) {
    abort(
      "no_likelihood", "A fit by method \"", object$method, "\" has no likelihood. ",
      "Use its Wald tests, or refit by maximum likelihood."
    )
  }
  structure(object$log_likelihood, df = object$df, nobs = object$size, class = "logLik")
}

#' @rdname vb_regression
#' @export
glance.vb_regression <- function(x, ...) {
  likelihood <- (if (!sample_has(x$sample, "weights")) x[["log_likelihood"]]) %||% NA_real_
  df <- x[["df"]] %||% sum(!is.na(coef(x)))
  plain_frame(list(
    method = x$method, nobs = x$size, verified = sum(x[["verified"]] %||% NA_real_),
    dropped = x$dropped, df = df, logLik = likelihood, AIC = 2 * (df - likelihood),
    BIC = log(x$size) * df - 2 * likelihood,
    converged = all_converged(x$convergence$termination)
  ))
}

# The Wald test that the coefficients at `positions` are all zero. Aliased ones do not count.
wald_test <- function(coefficients, covariance, positions) {
  positions <- positions[!is.na(coefficients[positions])]
  variance <- covariance[positions, positions, drop = FALSE]
  z <- coefficients[positions] / sqrt(diag(variance))
  # Solving on the correlation scale makes the result independent of the covariates' units.
  solvable <- length(z) > 0L && all(is.finite(z))
  solved <- if (solvable) qr.coef(qr(stats::cov2cor(variance), tol = 1e-14), z) else NA_real_
  chi_squared_test(sum(z * solved) + if (solvable) 0 else NA_real_, length(positions))
}

chi_squared_test <- function(statistic, df) {
  p <- stats::pchisq(statistic, df + (df <= 0) * (1 - df), lower.tail = FALSE)
  p[df <= 0] <- NA_real_
  list(statistic = statistic, df = df, p.value = as.vector(p))
}

deviance_test <- function(larger, smaller, df) {
  statistic <- 2 * (larger - smaller)
  if (statistic < -1e-4 - 1e-12 * abs(larger)) {
    warn(
      "not_nested", "The smaller model has the higher likelihood, so it is not nested in the larger ",
      "one or the larger is at a local maximum. The test is `NA`."
    )
    statistic <- NA_real_
  }
  chi_squared_test(max(statistic, 0), df)
}

# Columns that were aliased in the rows fitted need not be so in others.
warn_aliased <- function(fit, positions) {
  aliased <- names(fit$parameters)[setdiff(positions, fit$kept)]
  if (length(aliased) > 0L) {
    warn(
      "aliased", "The fit could not estimate ", backticked(aliased), " and takes it as 0, so predictions ",
      "for rows unlike those fitted may mislead. Drop it from the model."
    )
  }
}

# The table that anova() returns, from a named list of tests.
new_tests <- function(tests, heading) {
  column <- function(name) vapply(tests, function(test) as.double(test[[name]]), 0, USE.NAMES = FALSE)
  table <- plain_frame(list(
    term = names(tests) %||% character(), statistic = column("statistic"), df = column("df"),
    p.value = column("p.value")
  ))
  structure(table, heading = heading, class = c("vb_tests", "data.frame"))
}

#' @export
print.vb_tests <- function(x, digits = 4L, ...) {
  print.vb_estimates(x, digits)
}

check_has_likelihood <- function(fit) {
  if (sample_has(fit$sample, "weights")) {
    abort(
      c("no_likelihood", "not_supported"), "A fit that is weighted by a survey design, or for incomplete ",
      "rows, has no likelihood. Use its Wald tests."
    )
  }
}
