#' ROC analysis of a diagnostic test, corrected for verification bias
#'
#' When the reference standard is applied only to subjects chosen by their test result or other signs, those
#' subjects give a biased picture of the test: partial verification (work-up) bias. `vb_roc()` fits the
#' working models that correct for this, for two to eight ordered classes. It also corrects for an imperfect
#' reference standard, and gives time-dependent ROC curves for censored outcomes. Summarise the fit with
#' [vb_vus()], [vb_auc()], [vb_accuracy()], [vb_prevalence()], [vb_cutpoints()], [vb_compare()], [vb_curve()]
#' and [plot()][plot.vb_roc].
#'
#' @section Methods:
#' | `method` | Name | Is consistent if |
#' |---|---|---|
#' | `"full"` | Full data | Everyone is verified |
#' | `"naive"` | Uncorrected: verified subjects only | They are a random sample |
#' | `"fi"` | Full imputation (FI; Begg and Greenes) | The disease model is right |
#' | `"msi"` | Mean score imputation (MSI) | The disease model is right |
#' | `"ipw"` | Inverse probability weighting (IPW) | The verification model is right |
#' | `"spe"` | Doubly robust (AIPW, or SPE) | Either model is right |
#' | `"knn"` | Nearest-neighbour imputation (KNN) | Neighbours are alike |
#'
#' The default is augmented inverse probability weighting (AIPW), which the source works call semiparametric
#' efficient (SPE). Its working models are penalised splines, chosen automatically by [vb_auto()]. Those and
#' the default intervals are our own; `vignette("methods")` says what is published.
#'
#' Each correction assumes that verification is missing at random (MAR) given the variables in its models.
#' `nonignorable` relaxes that. If everyone is verified, every method gives the full-data answer. A row that
#' lacks a marker, or a variable of a user-specified model, is dropped from all models with a message, even if
#' the method does not use that model, so that methods can be compared. A missing value in any other variable
#' counts as a separate category. [vb_selection] describes referral rules, clusters, incomplete rows and
#' surveys.
#'
#' @section Checks:
#' A corrected fit checks itself, warns of what fails, and keeps the results for [vb_check()]:
#' * **Overlap (positivity).** If some range of a marker or covariate had no chance of verification, the
#'   estimates are extrapolation. Use [vb_bounds()], or [vb_detection()] if only positives were verified.
#' * **User-specified models** are tested against the automatic ones. There is a warning if those on which the
#'   method relies are wrong and that moves the result, or if a probability below 0.01 leaves a class an
#'   effective size under 500.
#' * **Omitted predictors of verification** among the unused columns, and **incomplete rows**, warn if they
#'   move the result.
#' * **Neighbours** warn if their matching bias is large beside the standard error.
#' * **Information.** A class's effective size is the square of its total weight over the sum of its
#'   squared weights, and at most that total. There is a warning if it is below both five and half the number
#'   verified, or if only a few of the clusters hold verified subjects.
#'
#' @section Non-ignorable verification (MNAR):
#' With `nonignorable`, verification may be missing not at random (MNAR). Both models are logits and are
#' fitted jointly. The log odds of being verified gain a term lambda for each class but the last, so a
#' negative lambda means that the class is verified less often than the last one, at the same covariates.
#' `"spe"` is then the pseudo doubly robust (PDR) estimator, which needs both models to be right. The data
#' inform lambda only through the form of the models, and often weakly: see [vb_tipping()] and
#' `vignette("nonignorable")`.
#'
#' @section An imperfect reference standard:
#' With `reference = vb_rates()`, the class is taken as the label that a reference gave, and its errors are
#' undone in the class weights. This assumes that, given the true class, each reference errs at its rates
#' whatever the marker and covariates. Counted rates widen the intervals. Rates that cannot give the labels
#' seen are refused, and `plot(fit, type = "rates")` shows how the AUC moves with them. The working models are
#' of the labels. If `by` is known for everyone it joins the automatic ones; if not, only `"spe"` and `"ipw"`
#' can be used, and both need the verification model to be right. See `vignette("imperfect-reference")`.
#'
#' @section Time-dependent ROC analysis:
#' `Surv(time, status) ~ marker` with `horizon` gives the cumulative/dynamic ROC curve. A case has the event
#' at or before that time. Those free of it then, or with a competing event, are controls. Those censored
#' earlier are unverified. The first level of `status`, or 0, is censoring, and `event` names the cause, by
#' default the next level.
#'
#' `verification` is then a proportional hazards model of censoring. It sorts subjects into strata, whose
#' Kaplan-Meier estimates give the inverse probability of censoring weights (IPCW). `disease` is such a model
#' of each kind of event, by which `"spe"` uses the time that the censored were seen to survive.
#' `verification = ~ 1` gives plain Kaplan-Meier weights, and makes `"ipw"` the default. [vb_known()] takes
#' each subject's probability of being followed until its event or the horizon. There is a warning if too few
#' reach the horizon. See `vignette("horizon")`.
#'
#' @param formula `class ~ marker`, or `class ~ m1 + m2` for several markers under the same working
#'   models. The class is `NA` (or `""`) where it was not verified. A marker is numeric, logical or an
#'   ordered factor.
#' @param method See Methods. The default is `"full"` if no class is missing, `"knn"` if `disease` is a
#'   [vb_knn()], and otherwise `"spe"`; or `"msi"`, with a warning, if negative weights leave the doubly
#'   robust estimator without an answer.
#' @param disease,verification The working models: [vb_auto()], a one-sided formula for a user-specified
#'   model, [vb_glm()], [vb_knn()] or [vb_known()]. The default is `vb_auto()` on the markers and
#'   `covariates`; with `nonignorable`, a logit that is linear in them.
#' @param covariates A one-sided formula of whatever else guided verification or predicts the class. It
#'   joins the markers in each working model that is not given.
#' @inheritParams vb_input
#' @param nonignorable `TRUE` estimates lambda. A vector with a value for each class but the last
#'   fixes it.
#' @param direction `"<"` if the markers rise with the class, `">"` if they fall. It is never guessed;
#'   there is a warning if the corrected AUC of two classes contradicts it by more than chance.
#' @param mix For `"msi"`, the weight on a verified subject's own class rather than its fitted
#'   probabilities: 0 is FI and 1 is MSI. `"optimal"` minimises the variance of the first marker's AUC
#'   or VUS, and `"prevalence"` that of the prevalence (Alonzo's equation 5.15). With `nonignorable` the
#'   fitted probabilities are given whether the subject was verified, so 0 is To Duc's second FI estimator.
#' @param reference For two classes, the sensitivity and specificity of an imperfect reference standard, from
#'   [vb_rates()]. Method `"naive"` leaves them out.
#' @param horizon With `Surv(time, status)` on the left of `formula`, the time by which the event makes a
#'   case. With several, [vb_auc()] has a row for each, and all else is of the last unless given a `horizon`.
#' @return A fit of class `vb_roc`; see [summary.vb_roc()] for its methods. The fields `method`,
#'   `levels`, `direction`, `mix`, `size`, `verified`, `effective_size`, `largest_weight`, `dropped`,
#'   `rows` (those of `data` that were used), `checks` and `working` (the fitted models, each with its
#'   `convergence` and, if automatic, what was `chosen`) may be read directly.
#' @references
#' Begg CB, Greenes RA (1983). Assessment of diagnostic tests when disease verification is subject to
#' selection bias. *Biometrics* 39, 207-215.
#'
#' Alonzo TA, Pepe MS (2005). Assessing accuracy of a continuous screening test in the presence of
#' verification bias. *Journal of the Royal Statistical Society, Series C* 54, 173-190.
#'
#' To Duc K, Chiogna M, Adimari G (2016). Bias-corrected methods for estimating the receiver operating
#' characteristic surface of continuous diagnostic tests. *Electronic Journal of Statistics* 10, 3063-3113.
#'
#' To Duc K, Chiogna M, Adimari G (2020). Nonparametric estimation of ROC surfaces in presence of verification
#' bias. *REVSTAT Statistical Journal* 18, 697-720.
#'
#' Blanche P, Dartigues JF, Jacqmin-Gadda H (2013). Estimating and comparing time-dependent areas under
#' receiver operating characteristic curves for censored event times with competing risks. *Statistics in
#' Medicine* 32, 5381-5397.
#'
#' Heagerty PJ, Zheng Y (2005). Survival model predictive accuracy and ROC curves. *Biometrics* 61, 92-105.
#'
#' Alonzo TA (2000). *Assessing Accuracy of a Continuous Medical Diagnostic or Screening Test in the Presence
#' of Verification Bias*. PhD thesis, University of Washington.
#'
#' To Duc K (2017). *Statistical Evaluation of Diagnostic Tests under Verification Bias*. PhD thesis,
#' University of Padua.
#' @concept partial verification bias
#' @concept work-up bias
#' @concept missing at random (MAR)
#' @concept missing not at random (MNAR)
#' @concept doubly robust
#' @concept augmented inverse probability weighting (AIPW)
#' @concept semiparametric efficient (SPE)
#' @concept full imputation (FI)
#' @concept mean score imputation (MSI)
#' @concept imperfect reference standard
#' @concept imperfect gold standard
#' @concept time-dependent ROC curve
#' @concept cumulative/dynamic ROC curve
#' @concept inverse probability of censoring weights (IPCW)
#' @concept two-phase sampling
#' @concept diagnostic accuracy
#' @concept uncorrected (naive) estimate
#' @examples
#' fit <- vb_roc(stage ~ marker, screening, covariates = ~age)
#' summary(fit)
#' vb_accuracy(fit, cuts = c(1, 3))
#' plot(fit, cuts = c(1, 3))
#'
#' vb_roc(Surv(time, status) ~ bili, survival::pbc, horizon = 1826, event = 2, ignore = TRUE)
#' @export
vb_roc <- function(formula, data = NULL, method = NULL, disease = NULL, verification = NULL,
                   nonignorable = FALSE, levels = NULL, direction = "<", weights = NULL,
                   cluster = NULL, mix = 1, covariates = NULL, subset = NULL, unverified = NULL,
                   event = NULL, incomplete = c("drop", "weight"), ignore = NULL, reference = NULL,
                   horizon = NULL) {
  keeping_warnings({
    reading <- read_input(recode = FALSE)
    check_formula(formula, "formula", 2L, "class ~ marker")
    check_data(data)
    if (!is.null(method)) check_choice(method, names(roc_methods), "method")
    check_direction(direction)
    exclude <- formula_names(list(formula[[2L]], weights, cluster))
    formula <- expand_dot(formula, data, exclude)
    if (!is.null(covariates)) {
      covariates <- expand_dot(
        check_formula(covariates, "covariates", 1L, "~ age + sex"), data, c(exclude, all.vars(formula))
      )
    }
    arguments <- c(reading, list(
      formula = formula, method = method, disease = expand_model(disease, "disease", data, exclude),
      verification = expand_model(verification, "verification", data, exclude), nonignorable = nonignorable,
      levels = levels, direction = direction, weights = weights, cluster = cluster, mix = mix,
      covariates = covariates, reference = reference, horizon = horizon
    ))
    estimate_study.vb_roc(NULL, arguments, open_study(data, weights, cluster, match.call()))
  })
}

check_direction <- function(direction) {
  if (is.character(direction) && length(direction) > 1L) {
    abort(
      "bad_argument",
      "`direction` is one for all the markers. Turn one that runs the other way in the formula, ",
      "as in `class ~ a + I(-b)`."
    )
  }
  check_choice(direction, c("<", ">"), "direction")
}

#' @export
estimate_study.vb_roc <- function(family, arguments, study) { # nolint: object_name_linter.
  formula <- arguments$formula
  given <- given_models(arguments)
  timed <- !is.null(arguments$horizon) || called_name(formula[[2L]]) == "Surv"
  horizon <- if (timed) check_horizon(arguments, given)
  if (!is.null(arguments$reference)) check_reference(arguments, given)
  frame <- roc_frame(study, arguments, given)
  outcome <- read_classes(formula, frame, arguments$levels, arguments$event, horizon)
  frame[names(outcome$frame)] <- outcome$frame
  frame <- roc_weigh(frame, arguments, given, outcome)
  if (!is.null(arguments$reference)) outcome$reference <- match_reference(arguments, frame, outcome)
  estimator <- choose_estimator(arguments, given, outcome, frame)
  models <- choose_models(given, estimator, arguments, frame, outcome)
  markers <- read_markers(formula, frame, outcome, arguments$direction)
  selection <- if (length(models) > 0L) {
    others <- given[lengths(given) > 0L & !names(given) %in% names(models)]
    roc_selection(
      markers, arguments$direction, c(models, others, outcome$reference$model), frame, outcome$codes,
      steps = is_automatic(models$disease) | is_automatic(models$verification),
      adds = is_automatic(models$verification %||% models$disease)
    )
  }
  check_both_results_verified(selection$variables[names(markers)], models)

  fields <- fit_working_models(models, estimator, frame, outcome, selection)
  selection <- fields$selection
  fields$selection <- list()
  fields <- c(fields, list(
    method = fields$weighting$method, outcome = outcome$name, levels = outcome$levels,
    direction = arguments$direction, verified = outcome$verified,
    lone_classes = lone_classes(outcome, frame$sample), markers = markers
  ))
  fields$horizon <- outcome$horizon
  fields$reference <- outcome$reference[c("table", "by", "model")]
  fit <- new_fit(fields, "vb_roc", "vb_roc", arguments, study$call, frame)
  if (estimator$optimal) fit <- with_optimal_mix(fit)
  if (frame$checked) {
    fit <- with_headline(fit)
    warn_direction(fit)
  }
  if (all(!warn_single_subject(fit), frame$checked)) fit <- with_roc_checks(fit, selection)
  ignorable <- if (all(corrects_selection(fit), !estimator$joint)) list(selection)
  with_selection(fit, frame, ignorable, roc_assumption(fit, selection))
}

# The frame with the weights of the stages that came before verification.
roc_weigh <- function(frame, arguments, given, outcome) {
  timed <- !is.null(arguments$horizon)
  frame <- weigh_incomplete(frame, arguments$incomplete, outcome = if (!timed) left_side(arguments$formula))
  partial <- anyNA(outcome$codes)
  if (!partial && !timed && !any(arguments$method %in% c("naive", "full"))) {
    frame <- weigh_sampled(frame, given$verification, "verification")
  }
  # The censored that are weighted for have not been lost.
  if (timed && arguments$incomplete == "weight") frame$lost <- NULL
  # Censoring and a reference's errors would leave doubt even in a census.
  if (partial || !is.null(arguments$reference)) frame$sample <- with_census(frame$sample, FALSE)
  frame
}

max_classes <- 8L

# The variables of an automatic model drop no row. The `covariates` are those of a user-specified one where
# the estimator needs a model that is not `given`.
roc_frame <- function(study, arguments, given) {
  formula <- arguments$formula
  linear <- (identical(arguments$method, "knn") && is.null(given$disease)) ||
    (!isFALSE(arguments$nonignorable) && any(lengths(given) == 0L))
  automatic <- c(is_automatic(given$disease), is_automatic(given$verification))
  complete <- c(
    list(right_side(formula), if (linear) arguments$covariates), model_formulas(given[!automatic])
  )
  optional <- c(list(arguments$covariates, arguments$reference$by), model_formulas(given[automatic]))
  check_class_unused(formula, c(complete, optional))
  if (is.null(arguments$horizon)) {
    frame <- study_frame(
      study, complete, list(left_side(formula)), optional = optional, weighs = TRUE, clusters = "sized"
    )
    # Which reference was used need not have been known before verification.
    if (!is.null(arguments$reference$by)) {
      frame$named <- setdiff(frame$named, all.vars(arguments$reference$by))
    }
    return(frame)
  }
  response <- lapply(unname(surv_parts(formula)), as_response)
  frame <- study_frame(study, c(complete, response), optional = optional, weighs = TRUE, clusters = "sized")
  replace(frame, "outcomes", list(formula_names(response)))
}

check_class_unused <- function(formula, formulas) {
  class <- formula[[2L]]
  if (is.name(class) && as.character(class) %in% formula_names(formulas)) {
    abort(
      "bad_argument", "The class `", as.character(class), "` cannot be a marker or a covariate. To let ",
      "verification depend on it, use `nonignorable`."
    )
  }
  for (part in surv_parts(formula)) {
    if (is.name(part[[2L]]) && as.character(part[[2L]]) %in% formula_names(formulas)) {
      abort(
        "bad_argument", "`", as.character(part[[2L]]),
        "` is part of the outcome, so it cannot be a marker or a covariate."
      )
    }
  }
}

read_classes <- function(formula, frame, levels, event, horizon = NULL) {
  if (!is.null(horizon)) {
    return(read_horizon(formula, frame, horizon, levels, event))
  }
  name <- expression_label(formula[[2L]])
  # A class that occurs only in incomplete rows must not vanish with them.
  chosen <- function() formula_value(formula, frame$source)[(frame$opened %||% frame)$rows]
  if (!is.null(event)) levels <- event_levels(chosen(), name, event)
  if (frame$dropped > 0L) levels <- levels %||% read_outcome(chosen(), name)$levels
  outcome <- read_outcome(formula_value(formula, frame$data), name, levels)
  count <- length(outcome$levels)
  if (count > max_classes) {
    abort(
      "limit", "`", name, "` has ", format_count(count), " classes, past the limit of ", max_classes,
      ". Merge some, and check that the formula reads `class ~ marker`."
    )
  }
  verified <- check_verified(outcome, name, frame$sample)
  if (count < 2L) {
    abort(
      "empty_class", "`", name, "` has verified subjects only in class ", quoted(outcome$levels),
      ". Accuracy needs at least two classes."
    )
  }
  c(outcome, list(name = name, verified = verified))
}

# The classes whose verified subjects all come from one independent unit.
lone_classes <- function(outcome, sample) {
  if (!sample_has(sample, "clusters")) {
    return(outcome$levels[outcome$verified == 1])
  }
  one_cluster <- function(class) cluster_count(sample, which(outcome$codes == class)) == 1L
  outcome$levels[vapply(seq_along(outcome$levels), one_cluster, NA)]
}

warn_single_subject <- function(fit) {
  if (length(fit$lone_classes) > 0L) {
    warn(
      "single_subject", "`", fit$outcome, "` has ",
      if (sample_has(fit$sample, "clusters")) "only one cluster verified" else "only one verified subject",
      " in class ", quoted(fit$lone_classes),
      ", so there are estimates but no standard errors. Merge it with a neighbour."
    )
  }
  length(fit$lone_classes) > 0L
}
