# marginaleffects, by the four methods that it asks of a new class. It averages over insight::get_data(), and
# finds standard errors by predicting from nearby coefficients.

#' @exportS3Method marginaleffects::get_coef
get_coef.vb_fit <- function(model, ...) { # nolint: object_name_linter.
  if (is.null(fit_design(model)) || has_blocks(model)) {
    abort(
      "not_supported", "marginaleffects takes fits from `vb_regress()` and `vb_logistic()`. For one from `",
      model$maker, "()`, use `tidy()`", if (!is.null(fit_design(model))) ", `predict()` or emmeans", "."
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
  type <- check_choice(type %||% "response", c("response", "link"), "type")
  newdata <- as.data.frame(newdata %||% cohort_frame(model))
  linear <- suppressWarnings(predict(model, newdata, "link"), "veribias_aliased")
  if (any(shift != 0)) {
    linear <- linear + drop(regression_columns(model, newdata)[, names(shift), drop = FALSE] %*% shift)
  }
  estimate <- if (type == "link") linear else stats::make.link(fit_link(model))$linkinv(linear)
  plain_frame(list(rowid = newdata[["rowid"]] %||% seq_along(linear), estimate = unname(estimate)))
}
