# A regression's part in vb_effect().

#' @export
standard_model.vb_regress <- function(fit) { # nolint: object_name_linter.
  problem <- regress_fit_problem(fit, separately = TRUE)
  frame <- problem$frame
  study <- problem$study
  list(
    data = regress_model_rows(frame, fit$arguments), sample = study$sample, known = study$codes >= 1L,
    partial = if (fit$method != "naive") frame$partial$variables, design = problem$design, link = fit$link,
    outcome = if (is.null(fit$label$levels)) fit$label$name else event_label(fit$label),
    times = study$times, causes = if (fit$family == "cox") fit$label$name, strata = frame$parts$strata,
    strata_of = function(data) regress_new_strata(problem, data),
    offset_of = function(data) {
      if (!is.null(study$offset)) regress_offset(frame$parts$offset, data) - (problem$shift %||% 0)
    },
    averages = function(effect) {
      found <- regress_call(c(study, list(effect = effect, start = unname(coef(fit)))))
      own <- -seq_along(found$kept)
      list(estimates = found$estimates[own], covariance = found$covariance[own, own])
    }
  )
}
