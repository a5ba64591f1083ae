#' Methods for logistic regression with a misclassified outcome
#'
#' These report the model for the truth, or with `model = "recorded"` the error model. A coefficient
#' is `NA` if its column was aliased. One that the data drive to infinity keeps its last value and
#' has no standard error. The plots set each odds ratio beside its naive value.
#'
#' With `method = "profile"`, intervals come from the profile likelihood and `statistic` is the
#' signed root of the likelihood-ratio statistic. With clusters, both are scaled by the ratio of the
#' coefficient's robust variance to its model-based variance.
#'
#' `estfun()` and `bread()` serve the sandwich package. They describe the truth's coefficients, with
#' the error model profiled out. `estfun()` has a row for each subject analysed, so a row with a
#' count is repeated.
#'
#' @param object,x A fit from [vb_logistic()].
#' @param model `"truth"` or `"recorded"`.
#' @param parm Coefficients, by name or position. The default is all.
#' @param level,conf.level The confidence level.
#' @param method `"wald"` or `"profile"`. The default is Wald's unless the fit is on a boundary.
#' @param exponentiate Report odds ratios? `std.error` stays on the log scale.
#' @param digits Significant digits to print.
#' @param ... For `plot()`, graphical parameters. Otherwise unused.
#' @return As for the generics. `tidy()` returns a table of [estimates][vb_estimates], and
#'   `summary()` a list with the tables `coefficients` and `recorded`.
#' @seealso [vb_regression] for `logLik()` and `glance()`.
#' @examples
#' set.seed(1)
#' records <- vb_simulate("gravel_logistic_2")
#' fit <- vb_logistic(truth ~ drug + z1 + z2, recorded ~ truth * drug + z1 + z2, records)
#' tidy(fit, exponentiate = TRUE)
#' coef(fit, "recorded")
#' confint(fit, "drug", method = "profile")
#' plot(fit)
#' @name vb_logistic_methods
#' @export
coef.vb_logistic <- function(object, model = c("truth", "recorded"), ...) {
  positions <- misclass_positions(object, model)
  replace(object$parameters[positions], !positions %in% object$kept, NA_real_)
}

#' @rdname vb_logistic_methods
#' @export
vcov.vb_logistic <- function(object, model = c("truth", "recorded"), ...) {
  positions <- misclass_positions(object, model)
  object$joint[positions, positions, drop = FALSE]
}

#' @rdname vb_logistic_methods
#' @export
confint.vb_logistic <- function(object, parm = NULL, level = 0.95, method = NULL,
                                model = c("truth", "recorded"), ...) {
  check_no_dots(...)
  positions <- misclass_positions(object, model)
  positions <- positions[select_terms(names(object$parameters)[positions], parm)]
  interval_matrix(misclass_coefficient_table(object, positions, check_level(level), method, FALSE), level)
}

#' @rdname vb_logistic_methods
#' @export
tidy.vb_logistic <- function(x, conf.level = 0.95, # nolint: object_name_linter.
                             exponentiate = FALSE, method = NULL, model = c("truth", "recorded"), ...) {
  level <- check_level(conf.level, "conf.level")
  table <- misclass_coefficient_table(x, misclass_positions(x, model), level, method, TRUE)
  if (check_flag(exponentiate, "exponentiate")) exponentiate_estimates(table) else table
}

# Without `tests`, the profiled rows keep Wald's statistic, which saves a fit for each.
misclass_coefficient_table <- function(fit, positions, level, method, tests) {
  estimates <- replace(fit$parameters[positions], !positions %in% fit$kept, NA_real_)
  covariance <- fit$joint[positions, positions, drop = FALSE]
  table <- wald_estimates(list(term = names(estimates)), estimates, covariance, level)
  rows <- which(misclass_needs_profile(fit, table$std.error, method) & !is.na(estimates))
  if (length(rows) == 0L) {
    return(table)
  }
  study <- misclass_fit_study(fit)
  positions <- positions[rows]
  inflation <- diag(fit$joint)[positions] / diag(fit$model_covariance)[positions]
  inflation[is.na(inflation)] <- 1
  contrasts <- diag(length(fit$parameters))[positions, , drop = FALSE]
  ends <- misclass_profile(study, fit$parameters, contrasts, level, inflation)
  table$conf.low[rows] <- ends[, 1L]
  table$conf.high[rows] <- ends[, 2L]
  if (tests) {
    deviance <- vapply(positions, function(j) misclass_ratio_test(study, fit, j)$statistic, 0)
    table$statistic[rows] <- sign(estimates[rows]) * sqrt(deviance / inflation)
    table$p.value[rows] <- 2 * stats::pnorm(-abs(table$statistic[rows]))
  }
  table
}

misclass_logistic_facts <- function(fit) {
  append(misclass_facts(fit), after = 2L, c(
    Truth = deparse1(fit$arguments$formula),
    Error = if (fit$method == "ml") deparse1(fit$arguments$recorded),
    Variance = if (!is.null(fit$sample$clusters)) "cluster-robust"
  ))
}

#' @rdname vb_logistic_methods
#' @export
print.vb_logistic <- function(x, digits = 4L, ...) {
  table <- tidy(x, method = "wald")
  print_header(misclass_title(x), misclass_logistic_facts(x))
  # Profiling a large cohort takes too long for print().
  if (any(misclass_needs_profile(x, table$std.error[!is.na(table$estimate)], NULL))) {
    print_table(table[1:2], digits, "Log odds ratios; summary() gives their profile intervals")
  } else {
    print_table(table[1:5], digits, with_intervals("Log odds ratios"))
  }
  invisible(x)
}

#' @rdname vb_logistic_methods
#' @export
summary.vb_logistic <- function(object, level = 0.95, method = NULL, ...) {
  check_no_dots(...)
  table <- tidy(object, check_level(level), method = method)
  if (object$method != "naive") table$naive <- unname(coef(quietly(refit(object, method = "naive"))))
  recorded <- if (object$method == "ml") tidy(object, level, method = method, model = "recorded")
  new_summary(
    misclass_title(object), misclass_logistic_facts(object),
    list(coefficients = table, recorded = recorded),
    c(with_intervals("Log odds ratios", level), "Model for the recorded outcome"),
    if (any(misclass_needs_profile(object, 0, method))) "Intervals and tests are from the profile likelihood."
  )
}

misclass_logistic_forest <- function(fit, level) {
  misclass_forest(fit, function(one) {
    shown <- which(!is.na(diag(vcov(one))))
    if (length(coef(one)) > 1L) shown <- shown[names(shown) != "(Intercept)"]
    exponentiate_estimates(misclass_coefficient_table(one, shown, check_level(level), NULL, FALSE))
  })
}

#' @rdname vb_logistic_methods
#' @export
plot.vb_logistic <- function(x, level = 0.95, ...) {
  data <- misclass_logistic_forest(x, level)
  plot_forest(data, paste("Odds ratio with", format_level(level), "interval"), ...)
}

#' @rdname vb_logistic_methods
#' @exportS3Method ggplot2::autoplot
autoplot.vb_logistic <- function(object, level = 0.95, ...) { # nolint: object_name_linter.
  data <- misclass_logistic_forest(object, level)
  autoplot_forest(data, paste("Odds ratio with", format_level(level), "interval"))
}

#' @rdname vb_logistic_methods
#' @exportS3Method sandwich::estfun
estfun.vb_logistic <- function(x, ...) { # nolint: object_name_linter.
  study <- misclass_fit_study(check_fit(x, argument = "x"))
  counts <- x$sample$counts
  if (!is.null(counts)) check_count(x$size, "nobs(x)", limit = 1e8)
  scores <- call_core("misclass_scores", c(study, list(coefficients = x$parameters)))$scores
  colnames(scores) <- names(stats::na.omit(coef(x)))
  if (is.null(counts)) scores else scores[rep(seq_along(counts), counts), , drop = FALSE]
}

#' @rdname vb_logistic_methods
#' @exportS3Method sandwich::bread
bread.vb_logistic <- function(x, ...) { # nolint: object_name_linter.
  kept <- which(!is.na(coef(x)))
  x$size * x$model_covariance[kept, kept, drop = FALSE]
}
