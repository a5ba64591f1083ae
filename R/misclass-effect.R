# The part of vb_logistic() in vb_effect() and vb_tipping().

# A likelihood's scores have a mean of zero at any covariates, so its two sources of variance add.
#' @export
standard_model.vb_logistic <- function(fit) { # nolint: object_name_linter.
  if (!is.null(fit[["robust"]])) {
    return(standard_model(check_fit(fit$robust)))
  }
  misclass_check_risks(fit)
  list(
    data = fit_rows(fit), sample = fit$sample, design = fit_design(fit), link = "logit",
    outcome = if (is.null(fit$labels$truth)) "the true event" else event_label(fit$labels$truth),
    offset_of = function(data) NULL,
    averages = function(effect) {
      found <- call_core("effect_risks", list(sample = fit$sample, effect = effect, coefficients = coef(fit)))
      found$covariance <- found$covariance + crossprod(found$slopes, vcov(fit) %*% found$slopes)
      found
    }
  )
}

#' @export
departures.vb_logistic <- function(fit, settings) { # nolint: object_name_linter.
  if (is.null(fit[["robust"]])) {
    abort(
      c("not_supported", "bad_argument"), "`vb_tipping()` needs a fit of `vb_logistic()` to a validation ",
      "sample, by method \"robust\"."
    )
  }
  departures(check_fit(fit$robust), settings)
}
