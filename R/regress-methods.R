#' Methods for regression with a partly known variable
#'
#' `summary()` and the plots set the fit beside the uncorrected one, if every partly known variable has a
#' surrogate, and beside that of the validated alone. `anova()` gives Wald tests: of each term together with
#' those that contain it, or of nested fits, smallest first. [vb_prevalence()] gives the corrected share of a
#' binary outcome.
#'
#' The bootstrap resamples subjects, or clusters, validated or not. It fits the working models again with
#' the same terms, and gives percentile intervals.
#'
#' `estfun()` and `bread()` serve the sandwich package. They give the fit's own covariance, but for its
#' small-sample corrections for few clusters and for rare events. `estfun()` has a row for each subject
#' analysed, so a row with a count is repeated.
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
#' @order 1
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
    found <- regress_bootstrap(
      x, regress_fit_problem(x, separately = TRUE)$study, sum(known), replicates, conf.level
    )
    covariance <- x$covariance
    covariance[known, known] <- stats::cov(found$draws)
    table <- new_estimates(
      x, list(term = table$term), table$estimate, covariance, conf.level,
      heading = paste0("Coefficients; ", format_level(conf.level), " ", found$how)
    )
    table[known, c("conf.low", "conf.high")] <- found$limits
  }
  if (check_flag(exponentiate, "exponentiate")) exponentiate_estimates(table) else table
}

# The `draws` of `width` estimates, their percentile `limits`, and `how` those were made.
regress_bootstrap <- function(fit, study, width, replicates, level) {
  replicates <- check_count(replicates, "replicates", low = 2L, limit = min(1e6, 1e8 %/% width))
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
  tail <- stats::pnorm(-critical_value(fit, level))
  list(
    draws = draws, limits = t(apply(draws, 2L, stats::quantile, c(tail, 1 - tail), names = FALSE)),
    how = paste0(
      "percentile intervals from ", format_count(replicates), " bootstrap replicates, of which ",
      format_count(lost), " failed"
    )
  )
}

regress_facts <- function(fit) {
  proxies <- vapply(fit$arguments$proxies, deparse1, "")
  c(
    Subjects = describe_subjects(fit, fit$verified, "validated"), Model = deparse1(fit$arguments$formula),
    Event = if (!is.null(fit$label$levels)) event_label(fit$label),
    `Partly known` = if (length(fit$partial) > 0L) enumerate(fit$partial),
    Proxies = if (length(proxies) > 0L) paste(proxies, collapse = "; "),
    fit$working, Variance = if (sample_has(fit$sample, "clusters")) "cluster-robust",
    selection_facts(fit, regress_assumption(fit)), Checks = format_checks(fit$checks),
    Warning = describe_searches(fit$convergence$termination)
  )
}

# The intercept of a model that has nothing else, on the same working models.
#' @export
corrected_prevalence.vb_regress <- function(fit, inference, level, replicates) { # nolint.
  study <- regress_fit_problem(fit, separately = TRUE)$study
  outcome <- study$separate$outcome
  if (!is.null(outcome)) {
    study[c("codes", "sampling", "truth", "separate")] <- list(
      1L * !is.na(outcome$codes), outcome$sampling, outcome$truth, NULL
    )
  }
  if (fit$family == "cox" || !all(study$outcome %in% 0:1)) {
    return(NextMethod())
  }
  study[c("family", "columns", "offset", "partial")] <- list(
    "binomial", list(1), NULL, intersect(study$partial, 0L)
  )
  if (length(study$partial) == 0L) {
    study[c("codes", "sampling", "strata", "truth")] <- list(rep(1L, length(study$codes)), NULL, NULL, NULL)
  }
  found <- regress_call(study)
  share <- stats::plogis(found$estimates)
  regress_warn_incomplete_share(fit, found)
  label <- list(name = fit$label$name, levels = fit$label$levels %||% 0:1)
  level <- check_level(level)
  if (check_choice(inference, c("adjusted", "sandwich", "bootstrap"), "inference") != "bootstrap") {
    return(prevalence_estimates(fit, label, share, found$covariance * (share * (1 - share))^2, level))
  }
  found <- regress_bootstrap(fit, study, 1L, replicates, level)
  variance <- stats::var(stats::plogis(found$draws[, 1L]))
  prevalence_estimates(fit, label, share, variance, level, stats::plogis(found$limits), found$how)
}

# Rows that were dropped by their covariates leave the coefficients as they were, but not the prevalence.
regress_warn_incomplete_share <- function(fit, found) {
  if (fit$dropped > 0.01 * length(fit$rows) && identical(fit$arguments$incomplete, "drop")) {
    whole <- tryCatch(
      quietly(vb_prevalence(refit(fit, incomplete = "weight", study = reopened(fit_study(fit))))),
      veribias_error = function(error) NULL
    )
    shift <- abs(stats::qlogis(whole$estimate %||% NA) - found$estimates) / sqrt(found$covariance[[1L]])
    if (isTRUE(shift > 2 * least_shift)) {
      warn(
        "incomplete", "Dropping the incomplete rows moves ", describe_shift(c(`the prevalence` = shift)),
        ". Refit with `incomplete = \"weight\"`."
      )
    }
  }
}
