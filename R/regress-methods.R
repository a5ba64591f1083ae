#' Methods for regression with a partly known variable
#'
#' `summary()` and the plots set the fit beside the naive one, if every partly known variable has a proxy,
#' and beside that of the validated alone. `anova()` gives Wald tests: of each term together with those
#' that contain it, or of nested fits, smallest first. [vb_prevalence()] gives the corrected share of a
#' binary outcome.
#'
#' The bootstrap resamples subjects, or clusters, validated or not. It fits the working models again with
#' the same terms, and gives percentile intervals.
#'
#' `estfun()` and `bread()` serve the sandwich package. They give the fit's own covariance, but for its
#' allowances for few clusters and for errors that a small sample did not show. `estfun()` has a row for
#' each subject analysed, so a row with a count is repeated.
#'
#' @param object,x A fit from [vb_regress()].
#' @param level,conf.level The confidence level.
#' @param exponentiate Report odds, rate or hazard ratios? `std.error` stays on the log scale.
#' @param inference `"sandwich"` or `"bootstrap"`. `confint()` takes it too.
#' @param replicates The number of bootstrap replicates.
#' @param digits Significant digits to print.
#' @param ... For `plot()`, graphical parameters; for `anova()`, larger fits; and for `summary()`,
#'   arguments of `tidy()`. Otherwise unused.
#' @return As for the generics. `tidy()` returns a table of [estimates][vb_estimates], and `summary()` a
#'   list whose table `coefficients` also has the columns `naive` and `validated`.
#' @seealso [vb_regression], [vb_generics] and [vb_ecosystem] for the other generics.
#' @examples
#' set.seed(1)
#' fit <- vb_regress(outcome ~ intake + age, vb_simulate("diet_biomarker"), intake ~ reported)
#' tidy(fit, inference = "bootstrap", replicates = 200)
#' anova(fit)
#' plot(fit)
#' @name vb_regress_methods
#' @export
tidy.vb_regress <- function(x, conf.level = 0.95, exponentiate = FALSE, # nolint: object_name_linter.
                            inference = c("sandwich", "bootstrap"), replicates = 1000, ...) {
  table <- tidy.vb_regression(x, conf.level, ...)
  if (check_choice(inference, c("sandwich", "bootstrap"), "inference") == "bootstrap") {
    known <- !is.na(table$estimate)
    found <- regress_bootstrap(x, regress_fit_problem(x)$study, sum(known), replicates, conf.level)
    covariance <- x$covariance
    covariance[known, known] <- stats::cov(found$draws)
    table <- wald_estimates(
      list(term = table$term), table$estimate, covariance, conf.level, df = few_cluster_df(x),
      heading = paste0("Coefficients; ", format_level(conf.level), " ", found$how)
    )
    table[known, c("conf.low", "conf.high")] <- found$limits
  }
  if (check_flag(exponentiate, "exponentiate")) exponentiate_estimates(table) else table
}

# The `draws` of `width` estimates, their percentile `limits`, and `how` those were made.
regress_bootstrap <- function(fit, study, width, replicates, level) {
  replicates <- check_count(replicates, "replicates", low = 2L, limit = 1e6)
  found <- call_core("regress_bootstrap", c(study, list(replicates = replicates, seed = draw_seed())))
  draws <- matrix(found$draws, ncol = width, byrow = TRUE)
  lost <- replicates - nrow(draws)
  if (lost > 0.05 * replicates || nrow(draws) < 2L) {
    (if (nrow(draws) < 2L) abort else warn)(
      if (nrow(draws) < 2L) "bootstrap_failed" else "bootstrap_failures", format_count(lost), " of ",
      format_count(replicates),
      " bootstrap replicates had no finite estimate, so an interval from the others ",
      "may be too narrow. Merge small groups, or use the sandwich."
    )
  }
  # With few clusters the percentiles move out as far as Student's t does.
  tail <- stats::pnorm(-critical_value(level, few_cluster_df(fit)))
  list(
    draws = draws, limits = t(apply(draws, 2L, stats::quantile, c(tail, 1 - tail), names = FALSE)),
    how = paste0(
      "percentile intervals from ", format_count(replicates), " bootstrap replicates, of which ",
      format_count(lost), " failed"
    )
  )
}

regress_names <- list(
  gaussian = c("Linear regression", "Coefficients", "Coefficient"),
  binomial = c("Logistic regression", "Log odds ratios", "Odds ratio"),
  poisson = c("Poisson regression", "Log rate ratios", "Rate ratio"),
  cox = c("Cox regression", "Log hazard ratios", "Hazard ratio")
)

regress_title <- function(fit) {
  complete <- length(fit$partial) == 0L && fit$method != "naive"
  paste0(
    regress_names[[fit$family]][[1L]], ", ",
    if (complete) "on complete data" else regress_methods[[fit$method]]
  )
}

regress_facts <- function(fit) {
  assumes <- switch(fit$method,
    naive = "the proxies are the truth",
    validated = "validation depends only on the model's known covariates",
    "validation depends only on what is known for everyone"
  )
  proxies <- vapply(fit$arguments$proxies, deparse1, "")
  c(
    Subjects = describe_subjects(fit, fit$verified, "validated"), Model = deparse1(fit$arguments$formula),
    Event = if (!is.null(fit$label$levels)) paste(fit$label$name, "=", fit$label$levels[[2L]]),
    `Partly known` = if (length(fit$partial) > 0L) enumerate(fit$partial),
    Proxies = if (length(proxies) > 0L) paste(proxies, collapse = "; "),
    fit$working, Variance = if (!is.null(fit$sample$clusters)) "cluster-robust",
    Assumes = if (length(fit$partial) > 0L) assumes, Checks = format_checks(fit$checks),
    Warning = describe_searches(fit$convergence$termination)
  )
}

#' @rdname vb_regress_methods
#' @export
print.vb_regress <- function(x, digits = 4L, ...) {
  table <- tidy(x)[1:5]
  print_header(regress_title(x), regress_facts(x))
  print_table(table, digits, with_intervals(regress_names[[x$family]][[2L]]))
  invisible(x)
}

# Those of the two uncorrected fits that can be made, and that differ from this one.
regress_rivals <- function(fit) {
  methods <- if (length(fit$partial) > 0L) setdiff(c("naive", "validated"), fit$method)
  fits <- lapply(stats::setNames(nm = methods), function(method) {
    tryCatch(quietly(without_checks(refit(fit, method = method))), veribias_error = function(error) NULL)
  })
  Filter(length, fits)
}

#' @rdname vb_regress_methods
#' @export
summary.vb_regress <- function(object, level = 0.95, exponentiate = FALSE, ...) {
  table <- tidy(object, check_level(level), exponentiate, ...)
  rivals <- regress_rivals(object)
  table[names(rivals)] <- lapply(rivals, function(rival) {
    found <- tidy(rival, exponentiate = exponentiate)
    found$estimate[match(table$term, found$term)]
  })
  names <- regress_names[[object$family]]
  new_summary(
    regress_title(object), regress_facts(object), list(coefficients = table),
    with_intervals(if (exponentiate) paste0(names[[3L]], "s") else names[[2L]], level), attr(table, "heading")
  )
}

regress_forest <- function(fit, level, draw, ...) {
  ratios <- fit$family != "gaussian"
  fits <- c(stats::setNames(list(fit), fit$method), regress_rivals(fit))
  series <- c(robust = "Corrected", ipw = "Corrected", validated = "Validated only", naive = "Naive")
  tables <- lapply(stats::setNames(fits, series[names(fits)]), function(one) {
    table <- tidy(one, check_level(level), ratios)
    table[!is.na(table$std.error) & (table$term != "(Intercept)" | nrow(table) == 1L), ]
  })
  label <- paste(regress_names[[fit$family]][[3L]], "with", format_level(level), "interval")
  draw(forest_data(tables), label, ratios, ...)
}

#' @rdname vb_regress_methods
#' @export
plot.vb_regress <- function(x, level = 0.95, ...) {
  if (wants_flow(...)) {
    return(plot_flow(x, ...))
  }
  regress_forest(x, level, plot_forest, ...)
}

#' @rdname vb_regress_methods
#' @exportS3Method ggplot2::autoplot
autoplot.vb_regress <- function(object, level = 0.95, ...) { # nolint: object_name_linter.
  regress_forest(object, level, autoplot_forest)
}

#' @rdname vb_regress_methods
#' @export
anova.vb_regress <- function(object, ...) {
  fits <- lapply(list(object, ...), check_fit, "vb_regress", "...")
  test <- function(fit, positions) allow_for_clusters(wald_test(coef(fit), vcov(fit), positions), fit)
  if (length(fits) == 1L) {
    sets <- lapply(term_sets(object$design), `-`, object$family == "cox")
    return(new_tests(lapply(sets, test, fit = object), "Wald tests"))
  }
  nested_tests(fits, heading = "Wald tests", function(smaller, larger) {
    shared <- function(fit) {
      c(fit[c("method", "family", "label", "rows", "sample")], fit$arguments$formula[[2L]])
    }
    own <- names(stats::na.omit(coef(smaller)))
    added <- which(!names(coef(larger)) %in% own)
    if (!identical(shared(smaller), shared(larger)) || !all(own %in% names(coef(larger))) || !length(added)) {
      abort(
        "not_nested", "Each fit must have the method, rows and outcome of the one before, its coefficients, ",
        "and more. Give the smallest first."
      )
    }
    test(larger, added)
  })
}

#' @rdname vb_regress_methods
#' @exportS3Method sandwich::estfun
estfun.vb_regress <- function(x, ...) { # nolint: object_name_linter.
  influence <- regress_call(regress_fit_problem(x)$study, by_row = TRUE)$rows$influence
  scores <- influence %*% solve(x$inverse_information, tol = 0)
  counts <- x$sample$counts
  if (is.null(counts)) scores else scores[rep(seq_along(counts), check_counts_expand(counts)), , drop = FALSE]
}

#' @rdname vb_regress_methods
#' @exportS3Method sandwich::bread
bread.vb_regress <- function(x, ...) { # nolint: object_name_linter.
  check_fit(x, argument = "x")$size * x$inverse_information
}

# The intercept of a model that has nothing else, on the same working models.
#' @export
corrected_prevalence.vb_regress <- function(fit, inference, level, replicates) { # nolint.
  study <- regress_fit_problem(fit)$study
  if (fit$family == "cox" || !all(study$outcome %in% 0:1)) {
    return(NextMethod())
  }
  study[c("family", "columns", "offset", "partial")] <- list(
    "binomial", list(1), NULL, intersect(study$partial, 0L)
  )
  if (length(study$partial) == 0L) {
    study[c("codes", "sampling", "strata", "truth")] <- list(rep(1L, study$sample$rows), NULL, NULL, NULL)
  }
  found <- regress_call(study)
  share <- stats::plogis(found$estimates)
  label <- list(name = fit$label$name, levels = fit$label$levels %||% 0:1)
  level <- check_level(level)
  if (check_choice(inference, c("adjusted", "sandwich", "bootstrap"), "inference") != "bootstrap") {
    return(prevalence_estimates(fit, label, share, found$covariance * (share * (1 - share))^2, level))
  }
  found <- regress_bootstrap(fit, study, 1L, replicates, level)
  variance <- stats::var(stats::plogis(found$draws[, 1L]))
  prevalence_estimates(fit, label, share, variance, level, stats::plogis(found$limits), found$how)
}
