#' Logistic regression with a misclassified outcome
#'
#' Fits a logistic model for a true outcome that is known only in a validation sample, jointly with a
#' logistic model for the outcome that was recorded for everyone.
#'
#' A validated subject contributes P(truth) P(recorded | truth) to the likelihood, and any other
#' subject the sum of that over the truth. Who is validated may depend on the recorded outcome and on
#' the covariates in the two formulas, but not otherwise on the truth. Both models must be right: with
#' a small validation sample, a wrong assumption of non-differential error can bias the estimates
#' badly, and [anova()][anova.vb_logistic] tests it. So can an interaction or a curve that is
#' missing from `formula`.
#'
#' If the validation sample shows no error of some kind, such as no missed event among the exposed,
#' a coefficient of the error model is infinite. The fit then warns, gives that coefficient no
#' standard error, and gives profile-likelihood intervals, which allow for errors that the sample
#' happened not to show. If the truth's coefficients are not identified, the error names a cell in
#' which nobody was validated.
#'
#' @param formula The model for the truth, such as `truth ~ drug + age`. The truth is `NA` where it
#'   was not validated. The second level (or 1, or `TRUE`) is the event.
#' @param recorded The model for the recorded outcome, with the truth among its covariates.
#'   `recorded ~ truth` is non-differential error, and `recorded ~ truth * drug + z1 + z2` is Gravel's
#'   model.
#' @param data A data frame. Rows that lack the recorded outcome or a covariate are dropped.
#' @param method `"ml"` for the joint likelihood, `"validated"` for a logistic regression of the
#'   validated subjects alone, or `"naive"` for one of the recorded outcome.
#' @param weights A one-sided formula for frequency counts, such as `~ n`. `"ml"` allows up to
#'   ten million subjects for each one validated.
#' @param cluster A one-sided formula for clusters, such as `~ hospital`. Standard errors are then
#'   the cluster-robust sandwich, which needs some dozens of clusters to be reliable.
#' @inheritParams vb_input
#' @return A fit of class `vb_logistic`; see [vb_logistic_methods], [predict.vb_logistic()] and
#'   [anova.vb_logistic()].
#' @references Gravel (2015), thesis on validation samples in health records, Chapter 4.
#' @seealso [vb_2x2()] for one binary exposure, [vb_design_logistic()] to plan the validation, and
#'   `vignette("misclassified-outcomes")`.
#' @examples
#' # Central review of the histology is the truth. Pretend that only the subcohort had it.
#' wilms <- transform(survival::nwtco, local = instit - 1)
#' wilms$truth <- ifelse(wilms$in.subcohort, wilms$histol - 1, NA)
#' fit <- vb_logistic(truth ~ I(stage > 2) + age, local ~ truth + I(stage > 2), wilms)
#' summary(fit)
#' @export
vb_logistic <- function(formula, recorded, data, method = c("ml", "validated", "naive"),
                        weights = NULL, cluster = NULL, subset = NULL, unverified = NULL, event = NULL,
                        levels = NULL) {
  reading <- read_input("formula", "recorded")
  method <- check_choice(method, c("ml", "validated", "naive"), "method")
  frame <- misclass_frame(formula, recorded, data, weights, cluster)
  misclass_check_ratio(frame, method)
  model <- misclass_logistic_study(frame, method)
  study <- model$study
  width <- length(study$columns$truth)
  if (width == 0L) abort("bad_argument", "`formula` has no coefficient. Give it an intercept.")
  if (method == "validated") misclass_check_random(misclass_cell_counts(frame), frame$labels, method)
  found <- misclass_maximise(study)
  report_aliased(list(columns = study$columns$truth), found$kept, "formula")
  report_aliased(list(columns = study$columns$base), found$kept - width, "recorded")
  misclass_diagnose(
    found, seq_len(width), study, frame$labels,
    misclass_groupings(rev(frame$formulas), frame$data, all.vars(formula[[2L]]))
  )
  if (misclass_has_singleton(frame, method)) found$covariance[] <- NA_real_
  aliased <- !seq_along(found$estimates) %in% found$kept
  found$covariance[aliased, ] <- found$covariance[, aliased] <- NA_real_
  names <- c(names(study$columns$truth), names(study$columns$base))
  dimnames(found$covariance) <- dimnames(found$model_covariance) <- list(names, names)
  own <- seq_len(width)
  fields <- list(
    method = method,
    coefficients = stats::setNames(replace(found$estimates, aliased, NA_real_), names)[own],
    covariance = found$covariance[own, own, drop = FALSE],
    parameters = stats::setNames(found$coefficients, names), kept = found$kept, joint = found$covariance,
    model_covariance = found$model_covariance, convergence = found$convergence, boundary = found$boundary,
    log_likelihood = found$convergence$log_likelihood, df = length(found$kept),
    verified = frame$verified, labels = frame$labels, designs = model$designs
  )
  arguments <- c(frame$formulas, list(method = method, weights = weights, cluster = cluster), reading)
  new_fit(fields, c("vb_logistic", "vb_regression"), "vb_logistic", arguments, match.call(), frame)
}

misclass_logistic_study <- function(frame, method) {
  model <- if (method == "ml") {
    values <- misclass_truth_values(frame$formulas, frame$data, frame$truth)
    misclass_designs(frame$formulas, frame$data, values)
  } else {
    design <- build_design(frame$formulas$formula, frame$data, "formula")
    list(designs = list(truth = misclass_recipe(design)), columns = list(truth = design$columns))
  }
  study <- c(frame[c("truth", "recorded", "sample")], list(columns = model$columns, strata = frame$recorded))
  list(designs = model$designs, study = misclass_for_method(study, method))
}

# A fit keeps its data but not its model matrices, so these two build them again.
misclass_fit_frame <- function(fit) {
  given <- fit$arguments
  quietly(misclass_frame(given$formula, given$recorded, fit$data, given$weights, given$cluster))
}

misclass_fit_study <- function(fit) {
  quietly(misclass_logistic_study(misclass_fit_frame(fit), fit$method)$study)
}

# Where the coefficients of `model` lie among the fit's `parameters`.
misclass_positions <- function(fit, model) {
  own <- seq_along(check_fit(fit, argument = "object")$coefficients)
  if (check_choice(model, c("truth", "recorded"), "model") == "truth") {
    return(own)
  }
  if (fit$method != "ml") {
    abort(
      "no_error_model", "A fit by method \"", fit$method, "\" has no model for the recorded outcome. ",
      "Refit with `method = \"ml\"`."
    )
  }
  seq_along(fit$parameters)[-own]
}
