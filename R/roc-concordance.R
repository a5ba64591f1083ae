#' Uno's concordance index (C) up to a horizon
#'
#' The probability that a subject with the event by the horizon has a higher marker than one who was free of
#' it for longer. Tied markers count a half. Unlike Harrell's C it does not depend on the censoring, because
#' each pair is weighted by the inverse of the probability that both were followed until the earlier time. A
#' subject with a competing event is compared with every case, since it will never be one.
#'
#' The inverse probability of censoring weights (IPCW) are the fit's own: Kaplan-Meier, within any strata of
#' its model of censoring. C is not doubly robust, so that model must be right even if the method is `"spe"`.
#' With `verification = ~ 1` it equals that of `survival::concordance(timewt = "n/G2", ymax = horizon)`. As
#' there, the standard error takes the weights as known. It allows for clusters and surveys, and the interval
#' is made on the logit scale. Under censoring each limit lies as many standard errors from C as the AUC's
#' adjusted limit does from the AUC, which allows for heavy weights in a small study.
#'
#' @param object A fit from [vb_roc()] with a `horizon`, and without [vb_known()] probabilities of follow-up.
#' @inheritParams vb_vus
#' @param ... Unused.
#' @return A [table of estimates][vb_estimates] with the term `C` for each `marker`. `vcov()` gives what is
#'   needed to compare them.
#' @references
#' Uno H, Cai T, Pencina MJ, D'Agostino RB, Wei LJ (2011). On the C-statistics for evaluating overall adequacy
#' of risk prediction procedures with censored survival data. *Statistics in Medicine* 30, 1105-1117.
#' @concept C index
#' @concept C statistic
#' @concept inverse probability of censoring weights (IPCW)
#' @examples
#' fit <- vb_roc(Surv(time, status == 2) ~ bili + age, survival::pbc, horizon = 1826, ignore = TRUE)
#' survival::concordance(fit)
#' @exportS3Method survival::concordance
concordance.vb_roc <- function(object, ..., level = 0.95, horizon = NULL) { # nolint: object_name_linter.
  check_no_dots(...)
  fit <- check_fit(at_horizon(object, horizon), "vb_roc")
  if (is.null(fit[["horizon"]])) {
    abort("not_supported", "`concordance()` needs a fit with a `horizon`. Without one, C is `vb_auc()`.")
  }
  if (identical(fit$working$verification$type, "known")) {
    abort(
      "not_supported", "C needs each subject's probability of being uncensored at every earlier event, ",
      "which `vb_known()` does not give. Refit with a model of censoring in `verification`."
    )
  }
  sample <- fit$weighting$sample
  follow_up <- fit$weighting$horizon %||% plain_follow_up(fit)
  found <- call_core("roc_concordance", list(
    sample = sample, horizon = follow_up[c("ranking", "exits")], markers = lapply(fit$markers, core_marker),
    strata = follow_up$followed$strata %||% integer(row_count(sample))
  ))
  covariance <- total_variance(sample, do.call(cbind, found$influence))
  if (warn_single_subject(fit)) covariance[] <- NA_real_
  half <- concordance_multiples(fit, check_level(level)) * standard_errors(covariance)
  limits <- cbind(
    logit_limits(found$estimates, half[, 1L])[, 1L], logit_limits(found$estimates, half[, 2L])[, 2L]
  )
  if (any(at_edge(found$estimates), na.rm = TRUE)) {
    warn(
      "boundary", "C is at the end of its range, where the standard error says nothing. It has no interval."
    )
  }
  heading <- paste0(
    "Uno's C up to time ", format_number(fit$horizon$time, 7L), ", ",
    if (corrects_selection(fit)) "corrected for censoring by IPCW" else describe_method(fit)
  )
  new_estimates(
    fit, list(marker = names(fit$markers), term = "C"), found$estimates, covariance, level, limits,
    heading = with_intervals(heading, level)
  )
}

# For each marker, how many standard errors its lower and its upper limit lie from C, on the logit scale. A
# few heavy weights mislead C just as they do the AUC, so C takes as many as the AUC's adjusted limits do.
concordance_multiples <- function(fit, level) {
  least <- critical_value(fit, level)
  if (!corrects_selection(fit)) {
    return(matrix(least, length(fit$markers), 2L))
  }
  ask <- function(inference) {
    analyse_once(fit, volume_summaries(fit), list(inference = inference, level = level), NULL, NULL)
  }
  plain <- ask("sandwich")
  area <- plain$estimate
  logit <- function(share) stats::qlogis(replace(share, !is_interior(share), NA_real_))
  reach <- abs(logit(confidence_limits(ask("adjusted"), "area")) - logit(area))
  multiples <- reach * area * (1 - area) / plain$error
  pmax(replace(multiples, !is.finite(multiples), least), least)
}

# The `ranking` of the times and the `exits`, for a fit that had no model in which to keep them.
plain_follow_up <- function(fit) {
  frame <- list(data = fit_rows(fit), source = fit$data, sample = fit$sample)
  horizon <- fit$horizon
  levels <- c(horizon$censored, horizon$event, horizon$competing)
  outcome <- quietly(read_horizon(fit$arguments$formula, frame, horizon$time, levels, horizon$event))
  follow_up_order(outcome, fit$sample)
}
