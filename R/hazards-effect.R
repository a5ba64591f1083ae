# Cause-specific Cox models' part in vb_effect().

#' @export
standard_model.vb_hazards <- function(fit) { # nolint: object_name_linter.
  if (!hazards_is_cox(fit)) {
    abort(
      "not_supported", "`vb_effect()` takes only the Cox form of `vb_hazards()`. Refit with ",
      "`baseline = \"cox\"` and no `method`, or use `predict()` for given covariates."
    )
  }
  problem <- hazards_problem_of(fit)
  core <- problem$core
  data <- problem$frame$data
  list(
    data = data, sample = core$sample, known = rep(TRUE, nrow(data)), design = fit$design, link = "log",
    outcome = if (length(fit$causes) > 1L) "each cause" else "the event", causes = fit$causes,
    times = list(exit = core$exit, entry = core$entry, events = core$recorded, strata = core$strata),
    strata = fit[["strata"]]$formula, offset_of = function(data) NULL,
    strata_of = function(data) hazards_new_strata(fit, list(data = data, rows = nrow(data))),
    averages = function(effect) {
      found <- call_core("hazards_cox_effect", c(core, list(effect = effect)))
      if (length(fit$single) > 0L) found$covariance[] <- NA_real_
      found
    }
  )
}
