#' Accuracy of a test, corrected for verification bias
#'
#' When the true class is established only for subjects chosen by their test result or other signs,
#' the verified subjects give a biased picture of the test. `vb_roc()` fits the working models that
#' correct for this, for two to eight ordered classes. Put questions to the fit with [vb_vus()],
#' [vb_auc()], [vb_accuracy()], [vb_prevalence()], [vb_cutpoints()], [vb_compare()], [vb_curve()]
#' and [plot()][plot.vb_roc].
#'
#' @section Methods:
#' | `method` | Name | Is right if |
#' |---|---|---|
#' | `"full"` | Full data | Everyone is verified |
#' | `"naive"` | Verified subjects only | They are a random sample |
#' | `"fi"` | Full imputation (Begg and Greenes) | The disease model is right |
#' | `"msi"` | Mean score imputation | The disease model is right |
#' | `"ipw"` | Inverse probability weighting | The verification model is right |
#' | `"spe"` | Semiparametric efficient | Either model is right |
#' | `"knn"` | Nearest-neighbour imputation | Neighbours are alike |
#'
#' Each correction assumes that, given the variables in its models, being verified does not depend on
#' the class. `nonignorable` relaxes that. If everyone is verified, every method gives the full-data
#' answer. A row that lacks a marker, or a variable of a typed model, is dropped from all models with a
#' message, even if the method does not use that model, so that methods can be compared. A gap in any other
#' variable counts as a value of its own. [vb_selection] describes rules of referral, patients with several
#' rows, incomplete rows and surveys.
#'
#' @section Checks:
#' A corrected fit checks itself, warns of what fails, and keeps the results for [vb_check()]:
#' * **Overlap.** If verification never reached some range of a marker or covariate, the estimates are
#'   extrapolation. Use [vb_bounds()], or [vb_detection()] if only positives were verified.
#' * **Typed models** are tested against the automatic ones. There is a warning if those on which the
#'   method relies are wrong and that moves the result, or if a chance below 0.01 leaves a class an
#'   effective size under 500.
#' * **Unused columns** that guided verification, and **incomplete rows**, warn if they move the result.
#' * **Neighbours** warn if their matching bias is large beside the standard error.
#' * **Information.** A class's effective size is the square of its total weight over the sum of its
#'   squared weights, and at most that total. There is a warning if it is below both five and half the number
#'   verified, or if only a few of the clusters hold verified subjects.
#'
#' @section Non-ignorable verification:
#' With `nonignorable`, both models are logits and are fitted jointly. The log odds of being verified
#' gain a term lambda for each class but the last, so a negative lambda means that the class is
#' verified less often than the last one, at the same covariates. `"spe"` is then the pseudo doubly
#' robust (PDR) estimator, which needs both models to be right. The data inform lambda only through
#' the form of the models, and often weakly: see [vb_tipping()] and `vignette("nonignorable")`.
#'
#' @section A reference that errs:
#' With `reference = vb_rates()`, the class is taken as the label that a reference gave, and its errors are
#' undone in the class weights. This assumes that, given the true class, each reference errs at its rates
#' whatever the marker and covariates. Counted rates widen the intervals. Rates that cannot give the labels
#' seen are refused, and `plot(fit, type = "rates")` shows how the AUC moves with them. The working models are
#' of the labels. If `by` is known for everyone it joins the automatic ones; if not, only `"spe"` and `"ipw"`
#' can be used, and both need the verification model to be right. See `vignette("imperfect-reference")`.
#'
#' @section An event by a horizon:
#' With `Surv(time, status) ~ marker` and `horizon`, a case has the event at or before that time. Those free
#' of it then, or with a competing event, are controls. Those censored earlier are unverified. The first level
#' of `status`, or 0, is censoring, and `event` names the cause, by default the next level.
#'
#' `verification` is then a proportional hazards model of censoring. It sorts subjects into strata, within
#' which the chance of staying under follow-up is Kaplan and Meier's. `disease` is such a model of each kind
#' of event, by which `"spe"` uses the time that the censored were seen to survive. `verification = ~ 1` gives
#' plain Kaplan-Meier weights, and makes `"ipw"` the default. [vb_known()] takes each subject's chance of
#' being followed until its event or the horizon. There is a warning if too few reach the horizon. See
#' `vignette("horizon")`.
#'
#' @param formula `class ~ marker`, or `class ~ m1 + m2` for several markers under the same working
#'   models. The class is `NA` (or `""`) where it was not verified. A marker is numeric, logical or an
#'   ordered factor.
#' @param method See Methods. The default is `"full"` if no class is missing, `"knn"` if `disease` is a
#'   [vb_knn()], and otherwise `"spe"`; or `"msi"`, with a warning, if negative weights leave SPE
#'   without an answer.
#' @param disease,verification The working models: [vb_auto()], a one-sided formula to fit as typed,
#'   [vb_glm()], [vb_knn()] or [vb_known()]. The default is `vb_auto()` on the markers and `covariates`;
#'   with `nonignorable`, a logit that is linear in them.
#' @param covariates A one-sided formula of whatever else guided verification or predicts the class. It
#'   joins the markers in each working model that is not given.
#' @inheritParams vb_input
#' @param nonignorable `TRUE` estimates lambda. A vector with a value for each class but the last
#'   fixes it.
#' @param direction `"<"` if the markers rise with the class, `">"` if they fall. It is never guessed;
#'   there is a warning if the corrected AUC of two classes contradicts it by more than chance.
#' @param mix For `"msi"`, the weight on a verified subject's own class rather than its fitted
#'   probabilities: 0 is FI and 1 is MSI. `"optimal"` minimises the variance of the first marker's AUC
#'   or VUS.
#' @param reference For two classes, the sensitivity and specificity of a reference standard that errs, from
#'   [vb_rates()]. Method `"naive"` leaves them out.
#' @param horizon With `Surv(time, status)` on the left of `formula`, the time by which the event makes a
#'   case.
#' @return A fit of class `vb_roc`; see [summary.vb_roc()] for its methods. The fields `method`,
#'   `levels`, `direction`, `mix`, `size`, `verified`, `effective_size`, `largest_weight`, `dropped`,
#'   `rows` (those of `data` that were used), `checks` and `working` (the fitted models, each with its
#'   `convergence` and, if automatic, what was `chosen`) may be read directly.
#' @references
#' To Duc, K. *Statistical Evaluation of Diagnostic Tests under Verification Bias*. PhD thesis,
#' University of Padua.
#'
#' Alonzo, T. A. (2000). *Assessing Accuracy of a Continuous Medical Diagnostic or Screening Test in
#' the Presence of Verification Bias*. PhD thesis, University of Washington.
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
    check_choice(direction, c("<", ">"), "direction")
    exclude <- c(all.vars(formula[[2L]]), all.vars(weights), all.vars(cluster))
    formula <- expand_dot(formula, data, exclude)
    if (!is.null(covariates)) {
      covariates <- expand_dot(
        check_formula(covariates, "covariates", 1L, "~ age + sex"), data, c(exclude, all.vars(formula))
      )
    }
    given <- given_models(disease, verification, method, data, exclude)
    default <- join_formulas(right_side(formula), covariates, names(data))
    check_horizon(horizon, formula, given, method, nonignorable, reference)
    check_reference(reference, given, method, nonignorable)
    frame <- roc_frame(
      formula, data, covariates, given, list(method, nonignorable), weights, cluster, reference$by
    )
    frame <- weigh_incomplete(frame, incomplete, outcome = if (is.null(horizon)) left_side(formula))
    outcome <- read_classes(formula, frame, levels, event, horizon)
    frame[names(outcome$frame)] <- outcome$frame
    outcome$reference <- match_reference(reference, frame, outcome, method)
    # Censoring and a reference's errors would leave doubt even in a census.
    if (anyNA(outcome$codes) || !is.null(outcome$reference)) frame <- with_survey_complete(frame, FALSE)
    estimator <- choose_estimator(
      method %||% horizon_method(horizon, given), given$disease, nonignorable, mix, outcome, frame$size
    )
    check_weighable(estimator, frame$sample)
    models <- choose_models(given, estimator, default, length(outcome$levels))
    models <- with_reference_variable(models, outcome$reference, estimator$method, names(frame$data))
    warn_unused_covariates(covariates, given[names(models)])
    markers <- read_markers(right_side(formula), frame, outcome, direction)
    selection <- if (any(runs_checks() & length(models) > 0L, vapply(models, needs_variables, NA))) {
      roc_selection(
        markers, direction, c(models, Filter(length, given), outcome$reference$model), frame$data,
        frame$sample,
        outcome$codes,
        steps = any(vapply(models, is_automatic, NA))
      )
    }
    check_both_results_verified(selection$variables[names(markers)], models)

    fields <- fit_working_models(models, estimator, frame, outcome, selection)
    selection <- fields$selection
    fields$selection <- list()
    fields <- c(fields, list(
      method = fields$weighting$method, outcome = outcome$name, levels = outcome$levels,
      direction = direction, verified = outcome$verified,
      lone_classes = lone_classes(outcome, frame$sample$clusters), markers = markers
    ))
    fields$horizon <- outcome$horizon
    fields$reference <- outcome$reference[c("table", "by", "model")]
    # A plain formula stays one, so that update() can change the method or extend it with a dot.
    as_given <- function(model, written) if (inherits(written, "formula")) model$formula else model
    arguments <- c(reading, list(
      formula = formula, method = method, disease = as_given(given$disease, disease),
      verification = as_given(given$verification, verification), nonignorable = nonignorable,
      levels = levels, direction = direction, weights = weights, cluster = cluster, mix = mix,
      covariates = covariates, reference = reference, horizon = horizon
    ))
    fit <- new_fit(fields, "vb_roc", "vb_roc", arguments, match.call(), frame)
    if (estimator$optimal) fit <- with_optimal_mix(fit)
    if (runs_checks()) warn_direction(fit)
    if (!warn_single_subject(fit) && runs_checks()) fit <- with_roc_checks(fit, selection)
    ignorable <- if (all(corrects_selection(fit), !estimator$joint)) list(selection)
    with_selection(fit, frame, data, ignorable, roc_assumption(fit, selection))
  })
}

# 0.1.0 fitted logits that are linear in the markers by default.
#' @export
migrate_fit.vb_roc <- function(fit) { # nolint: object_name_linter.
  for (name in c("disease", "verification")) {
    fit$arguments[[name]] <- fit$arguments[[name]] %||% right_side(fit$arguments$formula)
    if (!is.null(fit$weighting[[name]])) fit$weighting[[name]]$names <- names(fit$weighting[[name]]$columns)
  }
  fit
}

roc_methods <- c(
  full = "full data", naive = "verified subjects only", fi = "full imputation",
  msi = "mean score imputation", ipw = "inverse probability weighting",
  spe = "semiparametric efficient", knn = "nearest-neighbour imputation"
)

max_classes <- 8L

# The variables of an automatic model drop no row. The `covariates` are those of a typed one where the
# `estimator`, its method and `nonignorable`, needs a model that is not `given`. `by` names the reference.
roc_frame <- function(formula, data, covariates, given, estimator, weights, cluster, by = NULL) {
  typed <- Filter(Negate(is_automatic), given)
  linear <- (identical(estimator[[1L]], "knn") && is.null(given$disease)) ||
    (!isFALSE(estimator[[2L]]) && any(lengths(given) == 0L))
  complete <- c(list(right_side(formula), if (linear) covariates), model_formulas(typed))
  optional <- c(list(covariates, by), model_formulas(Filter(is_automatic, given)))
  check_class_unused(formula, c(complete, optional))
  response <- unname(surv_parts(formula))
  partial <- if (is.null(response)) list(left_side(formula)) else list()
  study_frame(data, c(complete, response), partial, weights, cluster, optional, weighs = TRUE)
}

check_class_unused <- function(formula, formulas) {
  timed <- intersect(
    vapply(surv_parts(formula), function(part) deparse1(part[[2L]]), ""), unlist(lapply(formulas, all.vars))
  )
  if (length(timed) > 0L) {
    abort(
      "bad_argument", backticked(timed), " is part of the outcome, so it cannot be a marker or a covariate."
    )
  }
  class <- formula[[2L]]
  if (is.name(class) && as.character(class) %in% unlist(lapply(formulas, all.vars))) {
    abort(
      "bad_argument", "The class `", as.character(class), "` cannot be a marker or a covariate. To let ",
      "verification depend on it, use `nonignorable`."
    )
  }
}

check_weighable <- function(estimator, sample) {
  if (!is.null(sample$weights) && (estimator$joint || estimator$method == "knn")) {
    refuse_weights(if (estimator$joint) "`nonignorable`" else "Method \"knn\"")
  }
}

read_classes <- function(formula, frame, levels, event, horizon = NULL) {
  if (!is.null(horizon)) {
    return(read_horizon(formula, frame, horizon, levels, event))
  }
  name <- expression_label(formula[[2L]])
  # A class that occurs only in incomplete rows must not vanish with them.
  chosen <- function() formula_value(formula, frame$source)[frame$chosen %||% TRUE]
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
  verified <- check_verified(outcome, name, frame$sample$counts)
  if (count < 2L) {
    abort(
      "empty_class", "`", name, "` has verified subjects only in class ", quoted(outcome$levels),
      ". Accuracy needs at least two classes."
    )
  }
  c(outcome, list(name = name, verified = verified))
}

# Returns `method`, `mix`, `optimal`, `joint`, `fixed_lambda` and `fallback`.
choose_estimator <- function(method, disease, nonignorable, mix, outcome, size) {
  unverified <- size - sum(outcome$verified)
  chosen <- !is.null(method)
  method <- method %||% if (identical(disease$type, "knn")) "knn" else "spe"
  if (method == "full" && unverified > 0) {
    abort(
      "not_fully_verified", "`method = \"full\"` needs every class, but `", outcome$name,
      "` is missing for ", count_of(unverified, "subject"), ". Choose ",
      quoted(names(roc_methods)[-1L], "or"), "."
    )
  }
  lambda <- check_lambda(nonignorable, outcome$levels)
  mixing <- check_mix(mix, method, !isFALSE(nonignorable))
  if (unverified == 0) method <- "full"
  joint <- !isFALSE(nonignorable) && !method %in% c("full", "naive")
  list(
    method = method, mix = mixing, optimal = identical(mix, "optimal") && method == "msi",
    joint = joint, fixed_lambda = if (joint) lambda,
    fallback = !chosen && method == "spe" && is.null(outcome$reference)
  )
}

check_lambda <- function(nonignorable, levels) {
  if (isTRUE(nonignorable) || isFALSE(nonignorable)) {
    return(NULL)
  }
  check_numbers(nonignorable, "nonignorable", -30, 30, size = length(levels) - 1L)
}

check_mix <- function(mix, method, joint) {
  value <- if (identical(mix, "optimal")) 0.5 else check_numbers(mix, "mix", 0, 1)
  harmless <- value == 1 || method %in% c("naive", "full") || (method == "fi" && value == 0)
  if (!harmless && (method != "msi" || joint)) {
    abort("bad_argument", "`mix` applies only to `method = \"msi\"` with ignorable verification.")
  }
  if (method == "fi") 0 else value
}

with_optimal_mix <- function(fit) {
  variance <- function(mix) {
    fit$weighting$mix <- mix
    call_analysis(fit, volume_summaries(fit)[1L], "sandwich")$covariance[[1L]]
  }
  # The influence values are linear in `mix` to first order, but the least may lie at either end.
  candidates <- c(0, 1, stats::optimize(variance, c(0, 1), tol = 1e-3)$minimum)
  best <- quietly(without_checks(refit(fit, mix = candidates[[which.min(vapply(candidates, variance, 0))]])))
  best[c("call", "arguments")] <- fit[c("call", "arguments")]
  best
}

# The classes whose verified subjects all come from one independent unit.
lone_classes <- function(outcome, clusters) {
  if (is.null(clusters)) {
    return(outcome$levels[outcome$verified == 1])
  }
  one_cluster <- function(class) diff(range(clusters[which(outcome$codes == class)])) == 0L
  outcome$levels[vapply(seq_along(outcome$levels), one_cluster, NA)]
}

warn_single_subject <- function(fit) {
  if (length(fit$lone_classes) > 0L) {
    warn(
      "single_subject", "`", fit$outcome, "` has ",
      if (is.null(fit$sample$clusters)) "only one verified subject" else "only one cluster verified",
      " in class ", quoted(fit$lone_classes),
      ", so there are estimates but no standard errors. Merge it with a neighbour."
    )
  }
  length(fit$lone_classes) > 0L
}

# The same subjects without a correction. It shares the fit's sorted markers.
as_naive <- function(fit) {
  fit$weighting <- naive_weighting(fit$weighting)
  fit[c("method", "working", "effective_size")] <- list("naive", list(), fit$verified)
  fit[c("checks", "unreached", "verified_clusters", "blind_sizes", "reference")] <- NULL
  fit
}

naive_weighting <- function(weighting) {
  weighting <- weighting[c("sample", "classes", "class_count")]
  weighting$sample$counts <- (weighting$sample$counts %||% 1) * !is.na(weighting$classes)
  c(weighting, list(method = "naive", mix = 1))
}

corrects_selection <- function(fit) {
  !fit$method %in% c("full", "naive")
}

is_corrected <- function(fit) {
  corrects_selection(fit) || !is.null(fit[["reference"]])
}

# Whether each subject's class is either known for certain or not known at all.
has_plain_classes <- function(fit) {
  is.null(fit[["reference"]]) && (is.null(fit[["horizon"]]) || fit$method == "full")
}

check_plain_classes <- function(fit, what) {
  if (!has_plain_classes(fit)) {
    abort(
      c("not_supported", "bad_argument"), what, " cannot take a fit with ",
      if (is.null(fit[["reference"]])) {
        "`horizon`, in which being verified depends on the time of the event."
      } else {
        "`reference`, because it takes each verified class as certain."
      }
    )
  }
  fit
}
