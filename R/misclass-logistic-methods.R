#' Methods for logistic regression with a misclassified outcome
#'
#' These report the model for the truth, or with `model = "recorded"` the error model. A coefficient is `NA`
#' if its column was aliased. One that the data drive to infinity keeps its last value and has no standard
#' error. The plots set each odds ratio beside its uncorrected value, and for a robust fit beside that of the
#' validated alone. [vb_prevalence()] gives the corrected share of events.
#'
#' For a robust fit, the error model, profile intervals and `logLik()` come from the likelihood, with a
#' message, and so do the likelihood's columns in `glance()`.
#'
#' With `method = "profile"`, intervals come from the profile likelihood and `statistic` is the
#' signed root of the likelihood-ratio statistic. With clusters, both are scaled by the ratio of the
#' coefficient's robust variance to its model-based variance.
#'
#' `estfun()` and `bread()` serve the sandwich package. They describe the truth's coefficients, with
#' any error model profiled out. `estfun()` has a row for each subject analysed, so a row with a
#' count is repeated.
#'
#' @param object,x A fit from [vb_logistic()].
#' @param model `"truth"` or `"recorded"`.
#' @param parm Coefficients, by name or position. The default is all.
#' @param level,conf.level The confidence level.
#' @param method `"wald"` or `"profile"`. The default is Wald's unless a likelihood is on a boundary.
#' @param exponentiate Report odds ratios? `std.error` stays on the log scale.
#' @param digits Significant digits to print.
#' @param ... For `plot()`, graphical parameters. Otherwise unused.
#' @return As for the generics. `tidy()` returns a table of [estimates][vb_estimates], and
#'   `summary()` a list with the tables `coefficients` and `recorded`.
#' @seealso [vb_regression] for `logLik()` and `glance()`.
#' @examples
#' set.seed(1)
#' records <- vb_simulate("gravel_logistic_2")
#' fit <- vb_logistic(truth ~ drug + z1 + z2, recorded ~ truth * drug + z1 + z2, records, "ml")
#' tidy(fit, exponentiate = TRUE)
#' coef(fit, "recorded")
#' confint(fit, "drug", method = "profile")
#' plot(fit)
#' @name vb_logistic_methods
#' @export
coef.vb_logistic <- function(object, model = c("truth", "recorded"), ...) {
  object <- misclass_view(object, model)
  estimates <- misclass_estimates(object, misclass_positions(object, model))
  complete_part(estimates, estimates, ...)
}

misclass_estimates <- function(fit, positions) {
  replace(fit$parameters[positions], !positions %in% fit$kept, NA_real_)
}

#' @rdname vb_logistic_methods
#' @export
vcov.vb_logistic <- function(object, model = c("truth", "recorded"), ...) {
  object <- misclass_view(object, model)
  positions <- misclass_positions(object, model)
  complete_part(object$joint[positions, positions, drop = FALSE], misclass_estimates(object, positions), ...)
}

#' @rdname vb_logistic_methods
#' @export
logLik.vb_logistic <- function(object, ...) {
  logLik.vb_regression(misclass_as_ml(check_fit(object, argument = "object"), "The log-likelihood"))
}

#' @rdname vb_logistic_methods
#' @export
confint.vb_logistic <- function(object, parm = NULL, level = 0.95, method = NULL,
                                model = c("truth", "recorded"), ...) {
  check_no_dots(...)
  object <- misclass_view(object, model, method)
  positions <- misclass_positions(object, model)
  positions <- positions[select_terms(names(object$parameters)[positions], parm)]
  interval_matrix(misclass_coefficient_table(object, positions, check_level(level), method, FALSE), level)
}

#' @rdname vb_logistic_methods
#' @export
tidy.vb_logistic <- function(x, conf.level = 0.95, # nolint: object_name_linter.
                             exponentiate = FALSE, method = NULL, model = c("truth", "recorded"), ...) {
  check_no_dots(...)
  level <- check_level(conf.level, "conf.level")
  x <- misclass_view(x, model, method)
  table <- misclass_coefficient_table(x, misclass_positions(x, model), level, method, TRUE)
  if (check_flag(exponentiate, "exponentiate")) exponentiate_estimates(table) else table
}

# Without `tests`, the profiled rows keep Wald's statistic, which saves a fit for each.
misclass_coefficient_table <- function(fit, positions, level, method, tests) {
  estimates <- misclass_estimates(fit, positions)
  covariance <- fit$joint[positions, positions, drop = FALSE]
  table <- new_estimates(fit, list(term = names(estimates)), estimates, covariance, level)
  if (!is.null(fit[["rates"]])) {
    if (misclass_by_rates(fit, method)) {
      table[c("conf.low", "conf.high")] <- misclass_rated_limits(fit, level)[positions, , drop = FALSE]
    }
    return(table)
  }
  rows <- which(misclass_needs_profile(fit, table$std.error, method) & !is.na(estimates))
  if (length(rows) == 0L) {
    return(table)
  }
  study <- misclass_fit_study(fit)
  positions <- positions[rows]
  inflation <- diag(fit$joint)[positions] / diag(fit$model_covariance)[positions]
  inflation[is.na(inflation)] <- 1
  contrasts <- diag(length(fit$parameters))[positions, , drop = FALSE]
  ends <- misclass_profile(study, fit$parameters, contrasts, level, fit, inflation)
  table$conf.low[rows] <- ends[, 1L]
  table$conf.high[rows] <- ends[, 2L]
  if (tests) {
    deviance <- vapply(positions, function(j) misclass_ratio_test(study, fit, j)$statistic, 0)
    table[rows, c("statistic", "p.value")] <- z_tests(
      fit, sign(estimates[rows]) * sqrt(deviance), sqrt(inflation)
    )
  }
  table
}

misclass_logistic_facts <- function(fit) {
  append(misclass_facts(fit), after = 2L, c(
    Truth = deparse1(fit$arguments$formula), fit[["robust"]]$working,
    Error = if (fit$method == "ml") deparse1(fit$arguments$recorded),
    Variance = if (sample_has(fit$sample, "clusters")) "cluster-robust"
  ))
}

#' @rdname vb_logistic_methods
#' @export
print.vb_logistic <- function(x, digits = 4L, ...) {
  table <- tidy(x, exponentiate = TRUE, method = if (is.null(x[["rates"]])) "wald")
  what <- upper_first(misclass_ratio_name(x))
  title <- with_intervals(paste0(what, "s"))
  print_header(misclass_title(x), misclass_logistic_facts(x))
  # Profiling a large cohort takes too long for print().
  if (any(misclass_needs_profile(x, table$std.error[!is.na(table$estimate)], NULL))) {
    table <- table[1:2]
    title <- "Odds ratios; summary() gives their profile intervals"
  }
  print_coefficients(table, x, digits, title, baseline_label(what))
  invisible(x)
}

#' @rdname vb_logistic_methods
#' @export
summary.vb_logistic <- function(object, level = 0.95, method = NULL, ...) {
  check_no_dots(...)
  table <- tidy(object, check_level(level), method = method)
  naive <- if (object$method != "naive") quietly(rival_fit(object, method = "naive"))
  if (!is.null(naive)) table$naive <- unname(coef(naive))
  if (object$method == "robust" && identical(method, "profile")) object <- misclass_as_ml(object)
  recorded <- if (object$method %in% c("ml", "robust")) {
    tidy(misclass_as_ml(object), level, method = method, model = "recorded")
  }
  new_summary(
    misclass_title(object), misclass_logistic_facts(object),
    list(coefficients = table, recorded = recorded),
    c(
      with_intervals(paste0("Log ", misclass_ratio_name(object), "s"), level),
      paste0(
        "Model for the recorded outcome", if (object$method == "robust") ", from the likelihood of \"ml\""
      )
    ),
    if (any(misclass_needs_profile(object, 0, method))) "Intervals and tests are from the profile likelihood."
  )
}

misclass_ratio_name <- function(fit) {
  if (isTRUE(fit[["rates"]]$ratios_only)) "risk ratio" else "odds ratio"
}

# The fit's ratios beside those of its rivals that can be fitted. `ratios(fit)` gives a table of them.
misclass_ratios_forest <- function(fit, ratios) {
  series <- c(naive = "Naive", validated = "Validated only")
  methods <- setdiff(c("naive", if (fit$method == "robust") "validated"), fit$method)
  fits <- c(list(fit), lapply(methods, function(method) quietly(rival_fit(fit, method = method))))
  names(fits) <- c(if (fit$method %in% names(series)) series[[fit$method]] else "Corrected", series[methods])
  forest_data(lapply(Filter(length, fits), ratios))
}

misclass_logistic_forest <- function(fit, level, draw, ...) {
  data <- misclass_ratios_forest(fit, function(one) {
    one <- misclass_as_robust(one)
    shown <- which(!is.na(diag(vcov(one))))
    if (length(coef(one)) > 1L) shown <- shown[names(shown) != "(Intercept)"]
    table <- misclass_coefficient_table(one, shown, check_level(level), NULL, FALSE)
    with_labels(exponentiate_estimates(table), one)
  })
  label <- paste(misclass_ratio_name(fit), "with", format_level(level), "interval")
  draw(data, upper_first(label), ...)
}

#' @rdname vb_logistic_methods
#' @export
plot.vb_logistic <- function(x, level = 0.95, ...) {
  flow_or(x, misclass_logistic_forest(x, level, plot_forest, ...), ...)
}

#' @rdname vb_logistic_methods
#' @exportS3Method ggplot2::autoplot
autoplot.vb_logistic <- function(object, level = 0.95, ...) { # nolint: object_name_linter.
  misclass_logistic_forest(object, level, autoplot_forest)
}

#' @rdname vb_logistic_methods
#' @exportS3Method sandwich::estfun
estfun.vb_logistic <- function(x, ...) { # nolint: object_name_linter.
  if (misclass_check_scores(x, "estfun")$method == "robust") {
    return(sandwich::estfun(x$robust))
  }
  study <- misclass_fit_study(x)
  scores <- call_core("misclass_scores", c(study, list(coefficients = x$parameters)))$scores
  colnames(scores) <- names(stats::na.omit(coef(x)))
  repeat_by_counts(scores, x)
}

#' @rdname vb_logistic_methods
#' @exportS3Method sandwich::bread
bread.vb_logistic <- function(x, ...) { # nolint: object_name_linter.
  if (misclass_check_scores(x, "bread")$method == "robust") {
    return(sandwich::bread(x$robust))
  }
  kept <- which(!is.na(coef(x)))
  x$size * x$model_covariance[kept, kept, drop = FALSE]
}

misclass_check_scores <- function(fit, generic) {
  if (!is.null(check_fit(fit, argument = "x")[["rates"]])) {
    not_supported(fit, generic, "The rates' uncertainty belongs to no row. Refit with `cluster`.")
  }
  fit
}
