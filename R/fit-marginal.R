# marginaleffects, by the four methods that it asks of a new class. It averages over insight::get_data(), and
# finds standard errors by predicting from nearby coefficients.

#' @exportS3Method marginaleffects::get_coef
get_coef.vb_fit <- function(model, ...) { # nolint: object_name_linter.
  if (is.null(fit_design(model)) || has_blocks(model)) {
    abort(
      "not_supported", "marginaleffects takes fits from `vb_regress()` and `vb_logistic()`. For one from `",
      model$maker, "()`, use `tidy()`", if (!is.null(fit_design(model))) ", `predict()` or emmeans", ".",
      if (identical(model[["baseline"]], "cox")) " For standardised risks, use `vb_effect()`."
    )
  }
  model[["trial_coefficients"]] %||% coef(model, complete = FALSE)
}

#' @exportS3Method marginaleffects::set_coef
set_coef.vb_fit <- function(model, coefs, ...) { # nolint: object_name_linter.
  model$trial_coefficients <- stats::setNames(as.double(coefs), names(get_coef.vb_fit(model)))
  model
}

#' @exportS3Method marginaleffects::get_vcov
get_vcov.vb_fit <- function(model, vcov = NULL, ...) { # nolint: object_name_linter.
  if (isFALSE(vcov)) {
    return(NULL)
  }
  if (is.matrix(vcov)) {
    return(vcov)
  }
  check_own_covariance(vcov)
  df <- few_cluster_df(model)
  if (is.finite(df)) {
    warn("few_clusters", "With few clusters these intervals are too narrow, unless you give `df = ", df, "`.")
  }
  test_covariance(model)
}

#' @exportS3Method marginaleffects::get_predict
get_predict.vb_fit <- function(model, newdata = NULL, type = NULL, ...) { # nolint: object_name_linter.
  shift <- get_coef.vb_fit(model) - coef(model, complete = FALSE)
  type <- marginal_type(model, type)
  newdata <- as.data.frame(newdata %||% cohort_frame(model))
  linear <- suppressWarnings(predict(model, newdata, "link"), "veribias_aliased")
  if (any(shift != 0)) {
    linear <- linear + drop(regression_columns(model, newdata)[, names(shift), drop = FALSE] %*% shift)
  }
  estimate <- if (type == "link") linear else stats::make.link(fit_link(model))$linkinv(linear)
  plain_frame(list(rowid = newdata[["rowid"]] %||% seq_along(linear), estimate = unname(estimate)))
}

# "link" or "response". For `coxph()` marginaleffects' default is the survival probability at each row's own
# time. Its standard error would leave out the baseline hazard's, so it is not offered.
marginal_type <- function(fit, type) {
  if (fit_scale(fit) != "hazard") {
    return(check_choice(type %||% "response", c("response", "link"), "type"))
  }
  if (!isTRUE(type %in% c("lp", "link", "risk"))) {
    abort(
      "not_supported", "marginaleffects cannot give survival probabilities from this Cox model. Use ",
      "`vb_effect(fit, variable, times = )` for the cohort's risks and their differences, or ",
      "`predict(fit, newdata, type = \"survival\", times = )`. For log hazard ratios give `type = \"lp\"`, ",
      "and for relative hazards `type = \"risk\"`."
    )
  }
  if (type == "risk") "response" else "link"
}

# marginaleffects asks for the data first. An error from a prediction or a refit would lose its class there.
check_marginal_request <- function(fit) {
  predicting <- request_from("marginaleffects", c("newdata", "type", "conf_level"))
  if (!is.null(predicting)) {
    get_coef.vb_fit(fit)
    marginal_type(fit, predicting$type)
  }
  inferring <- request_from("marginaleffects", c("method", "R", "conf_type"))
  if (!all(inferring$method %in% c("delta", "simulation")) && is.null(inferring$estimator)) {
    abort(
      "not_supported", "`inferences(method = \"", inferring$method, "\")` would refit the model as if every ",
      "subject had been validated. Use `method = \"simulation\"`, or resample your own data with ",
      "`boot::boot()` and call `update(fit, data = )` in each replicate."
    )
  }
}

# The columns that marginaleffects is to group by, or `NULL` if it is not running. It asks for every column,
# but one named `group` or `type` would be taken for its own.
marginal_groups <- function() {
  if (!is.null(request_from("marginaleffects", character()))) {
    by <- request_from("marginaleffects", c("newdata", "by", "conf_level"))$by
    if (is.character(by)) by else as.character(names(by))
  }
}
