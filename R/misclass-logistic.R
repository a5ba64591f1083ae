#' Logistic regression with a misclassified outcome
#'
#' Fits a logistic model for a true outcome that was recorded with error for everyone, and is known for a
#' validation sample or has error rates from another study.
#'
#' @section Methods:
#' * `"robust"` estimates what [glm()] would give if everyone were validated, whether or not either formula is
#'   true. It is the doubly robust (AIPW) estimator of [vb_regress()] with the record as the surrogate, and
#'   uses the covariates of `recorded` only to model who was validated and to predict the truth. Where it does
#'   not exist, as when only recorded events were validated, the fit is by `"ml"` and warns.
#' * `"ml"` maximises the joint likelihood. A validated subject contributes P(truth) P(recorded | truth), and
#'   any other the sum of that over the truth. It is more precise, most of all for covariates that `recorded`
#'   leaves out, but needs both models to be right: it reads a missing curve or interaction as evidence about
#'   the error rates. It warns if a score test finds such a term (p < 0.01) and the robust estimate lies more
#'   than half a standard error away. Validation must be missing at random (MAR) given the record and the
#'   formulas' covariates. If `recorded` leaves out a covariate and too few missed events were found to test
#'   that, it warns as [vb_2x2()] does.
#' * `"validated"` and `"naive"` are logistic regressions of the validated alone, and of the record.
#'
#' A robust fit also holds the likelihood's. The error model, posterior probabilities, profile intervals and
#' `logLik()` come from that, with a message.
#'
#' @section Sparse validation samples:
#' If the sample shows no error of some kind, such as no missed event among the exposed, a coefficient of the
#' error model is infinite. A fit by `"ml"` then warns, gives that coefficient no standard error, and gives
#' profile-likelihood intervals, which allow for errors that the sample happened not to show. The robust
#' variance has its own small-sample correction for them. If the truth's coefficients are not identified, the
#' error names a cell in which nobody was validated.
#'
#' @param formula The model for the truth, such as `truth ~ drug + age`. The truth is `NA` where it
#'   was not validated. The second level (or 1, or `TRUE`) is the event. With `misclassification`, the
#'   record is on the left.
#' @param recorded The model for the recorded outcome, with the truth among its covariates.
#'   `recorded ~ truth` is non-differential error, and `recorded ~ truth * drug + z1 + z2` is Gravel's
#'   model.
#' @param data A data frame, or for `"robust"` a survey design. Rows that lack a covariate of `formula` are
#'   dropped, and a likelihood also drops those that lack the record or any other variable.
#' @param method The estimator; see Methods.
#' @param weights Frequency counts: a column, a vector or a one-sided formula. There may be up to ten
#'   million subjects for each one validated.
#' @param auxiliary,sampling For `"robust"`: what else guided validation or predicts the truth, and how the
#'   validated were chosen, as in [vb_regress()].
#' @param misclassification In place of `recorded` and a validation sample: error rates from [vb_rates()].
#' @inheritParams vb_input
#' @return A fit of class `vb_logistic`; see [vb_logistic_methods], [predict.vb_logistic()] and
#'   [anova.vb_logistic()]. A robust fit has the result of `vb_regress()` in its field `robust`, and the
#'   likelihood's estimates and covariance in `parameters` and `joint`.
#' @references
#' Robins JM, Rotnitzky A, Zhao LP (1994). Estimation of regression coefficients when some regressors are not
#' always observed. *Journal of the American Statistical Association* 89, 846-866.
#'
#' Gravel CA (2015). *On the Correction for Misclassification Bias in Electronic Health Data Using Validation
#' Sample Approaches*. PhD thesis, Carleton University. Chapter 4.
#' @seealso [vb_2x2()] for one binary exposure, [vb_design_regress()] and [vb_design_logistic()] to plan the
#'   validation, and `vignette("misclassified-outcomes")`.
#' @concept outcome misclassification
#' @concept differential misclassification
#' @concept internal validation sample
#' @concept measurement error
#' @concept electronic health records
#' @examples
#' # Central review of the histology is the truth. Pretend that only the subcohort had it.
#' wilms <- transform(survival::nwtco, local = instit - 1)
#' wilms$truth <- ifelse(wilms$in.subcohort, wilms$histol - 1, NA)
#' fit <- vb_logistic(truth ~ I(stage > 2) + age, local ~ truth + I(stage > 2), wilms)
#' summary(fit)
#' @export
vb_logistic <- function(formula, recorded, data, method = c("robust", "ml", "validated", "naive"),
                        weights = NULL, cluster = NULL, subset = NULL, unverified = NULL, event = NULL,
                        levels = NULL, auxiliary = NULL, sampling = NULL, misclassification = NULL,
                        incomplete = c("drop", "weight"), ignore = NULL) {
  keeping_warnings({
    reading <- read_input("formula", "recorded")
    given <- c(reading, list(
      formula = if (!missing(formula)) formula, recorded = if (!missing(recorded)) recorded,
      method = check_choice(method, c("robust", "ml", "validated", "naive"), "method"), weights = weights,
      cluster = cluster, auxiliary = auxiliary, sampling = sampling, misclassification = misclassification
    ))
    estimate_study.vb_logistic(NULL, given, open_study(data, weights, cluster, match.call()))
  })
}

#' @export
estimate_study.vb_logistic <- function(family, arguments, study) { # nolint: object_name_linter.
  rated <- !is.null(arguments$misclassification)
  robust <- arguments$method == "robust" && !rated
  frame <- suppressMessages(
    misclass_frame(arguments, study, weighs = robust || rated),
    if (robust) "veribias_rows_dropped" else character()
  )
  arguments[names(frame$formulas)] <- frame$formulas
  fields <- if (rated) misclass_rated_logistic(frame) else misclass_logistic_fields(frame, arguments, study)
  if (is.null(fields$robust)) {
    if (arguments$incomplete == "weight") refuse_weights("A fit that is not by method \"robust\"")
    if (!rated) check_unweighted(frame$sample, "A likelihood")
  } else {
    frame <- misclass_robust_frame(frame, fields$robust)
  }
  fit <- new_fit(fields, c("vb_logistic", "vb_regression"), "vb_logistic", arguments, study$call, frame)
  # Of the robust fit's stages of verification, only what became of the columns is needed twice.
  for (stage in stages_of(fields$robust, "verified")) {
    fit$stages <- c(fit$stages, list(stage[names(stage) %in% c("stage", "roles", "added")]))
  }
  with_ignored_selection(fit, frame)
}

# The formulas of `auxiliary` and `sampling`.
misclass_helpers <- function(given) {
  helpers <- Filter(length, list(auxiliary = given$auxiliary, sampling = as_sampling(given$sampling)$formula))
  unname(Map(check_formula, helpers, names(helpers), 1L, "~ flag"))
}

misclass_logistic_fields <- function(frame, given, study) {
  method <- given$method
  robust <- if (method == "robust") misclass_robust_fit(given, study)
  if (inherits(robust, "vb_fit")) {
    return(misclass_robust_fields(frame, robust))
  }
  if (method == "validated") misclass_check_random(misclass_cell_counts(frame), frame$labels, method)
  fields <- misclass_likelihood_fields(frame, if (method == "robust") "ml" else method)
  if (method == "robust") {
    if (frame$dropped > 0L) inform("rows_dropped", "Dropped ", count_of(frame$dropped, "incomplete row"), ".")
    warn(
      "no_robust_fit", "There is no robust estimate. ", robust, " The fit is by maximum likelihood, which ",
      "needs both formulas to be right."
    )
  }
  if (fields$method == "ml" && length(misclass_helpers(given)) > 0L) {
    warn(
      "unused_argument",
      "The likelihood does not use `auxiliary` or `sampling`, and is biased if they predict ",
      "validation."
    )
  }
  if (fields$method == "ml" && frame$checked) {
    rival <- function() {
      quietly(misclass_robust_fit(given, unchecked(replace(frame, "source", list(study$source)))))
    }
    fields$checks <- misclass_likelihood_checks(fields, robust %||% rival())
    warn_checks(fields$checks)
  }
  fields$study <- NULL
  fields
}

# The fields of a fit by one of the three likelihoods, and its `study`.
misclass_likelihood_fields <- function(frame, method) {
  misclass_check_ratio(frame, method)
  model <- misclass_logistic_study(frame, method)
  study <- model$study
  width <- length(study$columns$truth)
  if (width == 0L) abort("bad_argument", "`formula` has no coefficient. Give it an intercept.")
  found <- misclass_maximise(study)
  report_aliased(list(columns = study$columns$truth), found$kept, "formula")
  report_aliased(list(columns = study$columns$base), found$kept - width, "recorded")
  misclass_diagnose(
    found, seq_len(width), study, frame$labels,
    misclass_groupings(rev(frame$formulas), frame$data, all.vars(frame$formulas$formula[[2L]]))
  )
  if (misclass_has_singleton(frame, method)) found$covariance[] <- NA_real_
  aliased <- !seq_along(found$estimates) %in% found$kept
  found$covariance[aliased, ] <- found$covariance[, aliased] <- NA_real_
  names <- c(names(study$columns$truth), names(study$columns$base))
  dimnames(found$covariance) <- dimnames(found$model_covariance) <- list(names, names)
  own <- seq_len(width)
  list(
    method = method,
    coefficients = stats::setNames(replace(found$estimates, aliased, NA_real_), names)[own],
    covariance = found$covariance[own, own, drop = FALSE],
    parameters = stats::setNames(found$coefficients, names), kept = found$kept, joint = found$covariance,
    model_covariance = found$model_covariance, convergence = found$convergence, boundary = found$boundary,
    log_likelihood = found$convergence$log_likelihood, df = length(found$kept),
    verified = frame$verified, labels = frame$labels, designs = model$designs, study = study
  )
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
  quietly(misclass_frame(fit$arguments, reopened(fit_study(fit)), fit$arguments$method, weighs = TRUE))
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
  if (!fit$method %in% c("ml", "robust")) {
    abort(
      "no_error_model", "A fit by method \"", fit$method, "\" has no model for the recorded outcome. ",
      "Refit with `method = \"ml\"`, which needs a validation sample."
    )
  }
  seq_along(fit$parameters)[-own]
}
