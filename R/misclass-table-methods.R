#' Methods for a corrected two-by-two table
#'
#' `coef()` and `vcov()` cover `log_odds_ratio`, `log_risk_ratio` and `risk_difference`. `tidy()` adds
#' `risk_exposed`, `risk_unexposed` and, unless the fit is uncorrected or has `misclassification`,
#' `sensitivity_exposed`, `sensitivity_unexposed`, `specificity_exposed` and `specificity_unexposed`. For a
#' fit with a likelihood, `anova()` gives the likelihood-ratio test of no association, and that of
#' non-differential error if `"ml"` did not assume it. The plots set the odds ratio and risk ratio beside
#' their uncorrected values.
#'
#' Wald intervals for probabilities are built on the logit scale. With `method = "profile"`, the three
#' measures and the probabilities get profile-likelihood intervals. A
#' sensitivity or specificity that is a plain proportion (methods `"matrix"`, `"ivw"` and
#' `"validated"`) gets Wilson's interval. With `misclassification`, the default intervals square and add
#' the effects of Wilson's limits for the recorded shares and the counted rates.
#'
#' @param object,x A fit from [vb_2x2()].
#' @param parm Terms of `tidy()`, by name or position. The default is the three coefficients.
#' @param level,conf.level The confidence level.
#' @param method `"wald"` or `"profile"`. The default is Wald's unless the fit is on a boundary, or nobody
#'   was validated in some cell.
#' @param exponentiate Report `odds_ratio` and `risk_ratio`? `std.error` stays on the log scale.
#' @param digits Significant digits to print.
#' @param ... For `plot()`, graphical parameters. Otherwise unused.
#' @return As for the generics. `tidy()` returns a table of [estimates][vb_estimates], and
#'   `summary()` a list with the tables `estimates` and `tests`.
#' @examples
#' set.seed(1)
#' fit <- vb_2x2(truth ~ drug, recorded ~ truth * drug, vb_simulate("gravel_2x2_2"))
#' tidy(fit, exponentiate = TRUE)
#' confint(fit, "risk_difference", method = "profile")
#' anova(fit)
#' @name vb_2x2_methods
#' @export
tidy.vb_2x2 <- function(x, conf.level = 0.95, # nolint: object_name_linter.
                        exponentiate = FALSE, method = NULL, ...) {
  check_no_dots(...)
  check_fit(x, argument = "x")
  ends <- misclass_table_intervals(x, check_level(conf.level, "conf.level"), method)
  terms <- names(x$estimates)
  estimates <- unname(x$estimates)
  if (check_flag(exponentiate, "exponentiate")) {
    terms[1:2] <- c("odds_ratio", "risk_ratio")
    estimates[1:2] <- exp(estimates[1:2])
    ends[1:2, ] <- exp(ends[1:2, ])
  }
  new_estimates(x, list(term = terms), estimates, x$joint, conf.level, ends)
}

misclass_table_intervals <- function(fit, level, method) {
  if (!is.null(fit[["rates"]]) && misclass_by_rates(fit, method)) {
    return(misclass_rated_table_limits(fit, level))
  }
  estimates <- fit$estimates
  error <- sqrt(diag(fit$joint))
  critical <- critical_value(fit, level)
  half <- critical * error %o% c(-1, 1)
  ends <- estimates + half
  shares <- estimates[-(1:3)]
  ends[-(1:3), ] <- stats::plogis(stats::qlogis(shares) + half[-(1:3), ] / (shares * (1 - shares)))
  if (fit$method %in% c("ivw", "matrix", "validated")) {
    accuracy <- misclass_accuracy(fit)
    ends[6:9, ] <- wilson_limits(accuracy$right / pmax(accuracy$trials, 1e-8), accuracy$trials, critical)
  }
  contrasts <- misclass_table_contrasts(fit$method)
  profiled <- rownames(contrasts)[misclass_needs_profile(fit, error[rownames(contrasts)], method)]
  if (length(profiled) == 0L || (is.null(method) && is.null(fit$parameters))) {
    return(ends)
  }
  misclass_check_likelihood(fit)
  measures <- if ("log_odds_ratio" %in% profiled) c("log_risk_ratio", "risk_difference")
  ends[c(profiled, measures), ] <- misclass_profile(
    misclass_table_study(fit), fit$parameters, contrasts[profiled, , drop = FALSE], level,
    fit, fit[["inflation"]][profiled] %||% 1, measures = !is.null(measures)
  )
  shares <- setdiff(profiled, "log_odds_ratio")
  ends[shares, ] <- stats::plogis(ends[shares, ])
  ends
}

misclass_check_likelihood <- function(fit) {
  invisible(logLik.vb_regression(fit))
}

#' @rdname vb_2x2_methods
#' @export
coef.vb_2x2 <- function(object, ...) {
  coef.vb_regression(object, ...)
}

#' @rdname vb_2x2_methods
#' @export
vcov.vb_2x2 <- function(object, ...) {
  vcov.vb_regression(object, ...)
}

#' @rdname vb_2x2_methods
#' @export
confint.vb_2x2 <- function(object, parm = NULL, level = 0.95, method = NULL, ...) {
  check_no_dots(...)
  interval_matrix(tidy(object, check_level(level), method = method), level, parm %||% 1:3)
}

#' @rdname vb_2x2_methods
#' @export
logLik.vb_2x2 <- function(object, ...) {
  logLik.vb_regression(object)
}

#' @rdname vb_2x2_methods
#' @export
glance.vb_2x2 <- function(x, ...) {
  glance.vb_regression(x, ...)
}

#' @rdname vb_2x2_methods
#' @export
anova.vb_2x2 <- function(object, ...) {
  check_no_dots(...)
  misclass_check_likelihood(check_fit(object, argument = "object"))
  tests <- stats::setNames(list(misclass_table_test(object, 2L)), object$labels$exposure$name)
  if (object$method == "ml" && object$error != "non-differential") {
    tests <- c(tests, list(`differential error` = misclass_table_test(object, 5:6)))
  }
  new_tests(tests, "Likelihood-ratio tests")
}

misclass_table_facts <- function(fit) {
  exposure <- fit$labels$exposure
  append(misclass_facts(fit), after = 2L, c(
    Exposure = paste(exposure$name, "=", exposure$levels[[2L]], "against", exposure$levels[[1L]]),
    Error = if (fit$method != "naive") fit[["error"]]
  ))
}

#' @rdname vb_2x2_methods
#' @export
print.vb_2x2 <- function(x, digits = 4L, ...) {
  table <- tidy(x, exponentiate = TRUE)[1:5, c("term", "estimate", "conf.low", "conf.high")]
  if (isTRUE(x[["rates"]]$ratios_only)) table <- table[2L, ]
  table$term <- format(unname(measure_labels(table$term, exposure = x$labels$exposure)))
  print_header(misclass_title(x), misclass_table_facts(x))
  print_table(table, digits, with_intervals("Estimates"))
  invisible(x)
}

#' @rdname vb_2x2_methods
#' @export
summary.vb_2x2 <- function(object, level = 0.95, method = NULL, ...) {
  check_no_dots(...)
  table <- tidy(object, check_level(level), exponentiate = TRUE, method = method)
  if (object$method != "naive") {
    naive <- quietly(refit(object, method = "naive"))$estimates
    table$naive <- unname(c(exp(naive[1:2]), naive[3:5], rep(NA, nrow(table) - 5L)))
  }
  tests <- if (!is.null(object[["log_likelihood"]])) anova(object)
  new_summary(
    misclass_title(object), misclass_table_facts(object), list(estimates = table, tests = tests),
    c(with_intervals("Estimates", level), "Likelihood-ratio tests"),
    "The standard errors of the two ratios are on the log scale."
  )
}

misclass_table_forest <- function(fit, level, draw, ...) {
  data <- misclass_ratios_forest(fit, function(one) {
    table <- tidy(one, check_level(level), exponentiate = TRUE)[1:2, ]
    table$term <- unname(measure_labels(table$term))
    table[which(table$estimate > 0), ]
  })
  draw(data, paste("Ratio with", format_level(level), "interval"), ...)
}

#' @rdname vb_2x2_methods
#' @export
plot.vb_2x2 <- function(x, level = 0.95, ...) {
  flow_or(x, misclass_table_forest(x, level, plot_forest, ...), ...)
}

#' @rdname vb_2x2_methods
#' @exportS3Method ggplot2::autoplot
autoplot.vb_2x2 <- function(object, level = 0.95, ...) { # nolint: object_name_linter.
  misclass_table_forest(object, level, autoplot_forest)
}
