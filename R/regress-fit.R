#' Two-phase regression, when the outcome or a covariate is known for only a sample
#'
#' Fits a linear, logistic, Poisson or Cox model in which the outcome, some covariates or both are known only
#' for a validated sample, as in a two-phase or case-cohort study. Everyone may have a surrogate, or
#' error-prone measurement: a health record, a questionnaire, a model's label. It estimates what [lm()],
#' [glm()] or [survival::coxph()] would give on complete data, whether or not that model is true, and needs no
#' model of the measurement error.
#'
#' @section Methods:
#' * `"robust"` weights the validated by the inverse of their sampling probability, and gains precision from
#'   predictions of what is partly known. A poor surrogate costs precision, not validity. If only the outcome
#'   of a linear, logistic or Poisson model is partly known, it is replaced by its doubly robust value
#'   (augmented inverse probability weighting, AIPW). With a model's output as the surrogate, that serves the
#'   purpose of prediction-powered inference. Otherwise it uses generalised raking: the weights are calibrated
#'   to everyone's expected influence on the fit. A binary outcome and a binary exposure that were validated
#'   in different samples each get their doubly robust value, so that every validated value counts; see
#'   `vignette("methods")`.
#' * `"ipw"` uses the weights alone. Its standard errors are somewhat large if the probabilities are modelled.
#' * `"validated"` is the ordinary fit to the validated, and warns if they are plainly not a random sample.
#' * `"naive"` is the ordinary fit with each variable's first surrogate in its place.
#'
#' The first two have sandwich standard errors, on complete data too, and the last two those of the
#' ordinary fit unless there are clusters. Each cluster's influence is then what leaving it
#' out would do. `vignette("methods")` gives the details.
#'
#' @section Assumptions:
#' The validated values are right, and validation is missing at random (MAR) given what is known for everyone:
#' the surrogates, `auxiliary`, `sampling` and the rest of `formula`. The fit warns if some group had no
#' chance of validation (positivity), if `sampling` is refuted, if an unused column predicts validation, or if
#' too few were validated; see [vb_check()]. [vb_selection] describes clusters, incomplete rows and surveys.
#'
#' A row is validated if it has every partly known variable, except for a binary outcome and exposure that
#' were validated apart. A variable of `formula` that is not in `proxies` counts as partly known if it is
#' missing in at least half of the rows that lack the scarcest one that is, or without `proxies` the scarcest
#' of all. `print()` lists them. A missing value in a surrogate or in `auxiliary` counts as a separate
#' category, and rows that lack anything else are dropped. A term such as `scale(x)` or `ns(x, 3)` takes its
#' centre or knots from the values of `x` that are known.
#'
#' @param formula The model, as for `glm()` or `coxph()`, with `NA` where a variable was not validated. It may
#'   hold `offset()`. A response `Surv(time, status)` or `Surv(start, stop, status)` means a Cox model with
#'   Efron's ties, which may hold `strata()`.
#' @param proxies A formula, or a list of them, from each partly known variable to its surrogates, such as
#'   `central ~ local` or `smoker ~ code + score`; `x ~ 1` if there is nothing.
#' @param family `gaussian`, `binomial` or `poisson`, as a function, a call or a name.
#' @param auxiliary A one-sided formula of variables that guided validation or predict the truth, but must
#'   stay out of the model.
#' @param sampling How the validated were chosen: a one-sided formula of strata, within whose combinations
#'   they were drawn at random; [vb_auto()] or [vb_glm()]; or `vb_known(~ p)` for known probabilities. The
#'   default is the automatic model on everything that is known for everyone.
#' @param method The estimator; see Methods.
#' @param unverified Values that mean "not validated", besides `NA` and `""`, in the outcome and in the
#'   variables of `proxies`.
#' @param event,levels For a binary outcome or a status: the value that is the event, or the non-event and
#'   the event in that order. A list merges values.
#' @param offset As in `glm()`: the same as `offset()` in `formula`.
#' @inheritParams vb_input
#' @return A fit of class `vb_regress`; see [vb_regress_methods] and [predict.vb_regress()].
#' @references
#' Robins JM, Rotnitzky A, Zhao LP (1994). Estimation of regression coefficients when some regressors are not
#' always observed. *Journal of the American Statistical Association* 89, 846-866.
#'
#' Breslow NE, Lumley T, Ballantyne CM, Chambless LE, Kulich M (2009). Improved Horvitz-Thompson estimation of
#' model parameters from two-phase stratified samples: applications in epidemiology. *Statistics in
#' Biosciences* 1, 32-49.
#'
#' Angelopoulos AN, Bates S, Fannjiang C, Jordan MI, Zrnic T (2023). Prediction-powered inference. *Science*
#' 382, 669-674.
#' @seealso [vb_design_regress()] to choose whom to validate next, and [vb_logistic()] if the error rates
#'   are of interest or come from another study.
#' @concept two-phase sampling
#' @concept case-cohort design
#' @concept measurement error
#' @concept misclassification
#' @concept surrogate
#' @concept error-prone measurement
#' @concept generalised raking
#' @concept generalized raking
#' @concept doubly robust
#' @concept augmented inverse probability weighting (AIPW)
#' @concept missing at random (MAR)
#' @concept prediction-powered inference
#' @concept chart review
#' @examples
#' # The central laboratory read every relapse and a random subcohort. All have a local reading.
#' wilms <- with(survival::nwtco, data.frame(
#'   central = ifelse(in.subcohort | rel == 1, histol - 1, NA), local = instit - 1,
#'   late = stage > 2, years = age / 12, rel, edrel
#' ))
#' vb_regress(central ~ late + years, wilms, central ~ local, binomial, auxiliary = ~rel)
#' fit <- vb_regress(Surv(edrel, rel) ~ central + late, wilms, central ~ local)
#' summary(fit)
#' @importFrom stats gaussian
#' @export
vb_regress <- function(formula, data, proxies = NULL, family = gaussian, auxiliary = NULL, sampling = NULL,
                       method = c("robust", "ipw", "validated", "naive"), weights = NULL, cluster = NULL,
                       subset = NULL, unverified = NULL, event = NULL, levels = NULL,
                       incomplete = c("drop", "weight"), ignore = NULL, id = NULL, offset = NULL) {
  keeping_warnings({
    if (missing(formula)) formula <- NULL
    family <- regress_family(if (!missing(family)) family, formula, if (!missing(data)) data)
    classes <- family %in% c("binomial", "cox")
    reading <- read_input(if (classes) "formula", honoured = if (family == "cox") "strata")
    if (!classes && !is.null(event %||% levels)) {
      abort("bad_argument", "`event` and `levels` are for a binary outcome. Add `family = binomial`.")
    }
    if (!is.null(offset)) formula <- regress_add_offset(formula, offset, names(data))
    given <- regress_arguments(formula, data, proxies, auxiliary, sampling, list(weights, cluster))
    given <- c(given, list(
      family = family, method = check_choice(method, names(regress_methods), "method"), weights = weights,
      cluster = cluster
    ), reading)
    study <- open_study(regress_recode(data, given, unverified), weights, cluster, match.call())
    estimate_study.vb_regress(NULL, given, study)
  })
}

#' @export
estimate_study.vb_regress <- function(family, arguments, study) { # nolint: object_name_linter.
  problem <- regress_problem(arguments, study)
  frame <- problem$frame
  method <- arguments$method
  regress_warn_opposite(frame, arguments$proxies)
  regress_warn_never_missing(frame, arguments)
  plain <- !sample_has(frame$sample, c("clusters", "weights"))
  found <- regress_call(problem$study, plain && method %in% c("validated", "naive"))
  if (!is.null(found$selection)) problem$selection <- with_chances(problem$selection, found$selection)
  fields <- c(regress_coefficients(found, problem, arguments), list(
    method = method, family = arguments$family, verified = frame$verified, partial = frame$partial$labels,
    link = if (arguments$family == "cox") "log" else regress_families[[arguments$family]],
    label = problem$label,
    design = problem$design, working = problem$working, augmented = found$augmented, raked = found$weights,
    convergence = found$convergence, checks = if (frame$checked) regress_checks(problem, found, arguments)
  ))
  warn_checks(fields$checks)
  fit <- new_fit(fields, c("vb_regress", "vb_regression"), "vb_regress", arguments, study$call, frame)
  weighted <- if (!is.null(problem$study$sampling)) c(list(problem$selection), problem$other_reviews)
  with_selection(fit, frame, weighted, c(regress_assumption(fit, problem$selection), problem$assumes))
}

regress_methods <- c(
  robust = "corrected by the robust method", ipw = "corrected by inverse-probability weighting",
  validated = "from the validated alone", naive = "not corrected"
)

regress_add_offset <- function(formula, offset, columns) {
  offset[[2L]] <- call("offset", check_formula(offset, "offset", 1L, "~ log(years)")[[2L]])
  right <- join_formulas(right_side(check_formula(formula, "formula", 2L, "y ~ x")), offset, columns)
  formula[[3L]] <- right[[2L]]
  `environment<-`(formula, environment(right))
}

# The formulas, checked and with `.` replaced. It leaves out the columns that the other arguments name.
regress_arguments <- function(formula, data, proxies, auxiliary, sampling, extras) {
  check_formula(formula, "formula", 2L, "y ~ x")
  check_data(data)
  proxies <- regress_proxies(proxies)
  if (!is.null(auxiliary)) check_formula(auxiliary, "auxiliary", 1L, "~ flag")
  names_in <- function(formulas) unlist(lapply(Filter(is.call, formulas), all.vars))
  others <- names_in(c(lapply(proxies, right_side), auxiliary, as_sampling(sampling)$formula, extras))
  specials <- c(split_special(formula, "offset")$terms, split_special(formula, "strata")$terms)
  formula <- expand_dot(formula, data, c(others, names_in(specials)))
  expand <- function(one) expand_dot(one, data, c(all.vars(formula), names_in(extras)))
  list(
    formula = formula, proxies = if (length(proxies) > 0L) lapply(proxies, expand),
    auxiliary = map_formulas(auxiliary, expand), sampling = map_formulas(sampling, expand)
  )
}

# Applies `unverified` to what read_input() has not seen, and warns of codings that look mistaken.
regress_recode <- function(data, given, unverified) {
  outcome <- outcome_formula(given$formula)
  truths <- lapply(given$proxies, left_side)
  seen <- if (given$family %in% c("binomial", "cox")) all.vars(outcome)
  for (truth in if (length(truths) > 0L) truths else list(outcome)) {
    if (any(all.vars(truth) %in% seen)) next
    data <- recode_outcome(data, truth, function(values, name) {
      values <- drop_codes(values, c(unverified, if (!is.numeric(values) && "" %in% values) ""))
      if (length(truths) > 0L) warn_missing_codes(values, name, NULL)
      values
    })
  }
  data
}

regress_warn_never_missing <- function(frame, given) {
  names <- vapply(given$proxies, function(proxy) expression_label(proxy[[2L]]), "")
  whole <- vapply(given$proxies, function(proxy) !any(is_blank(formula_value(proxy, frame$source))), NA)
  if (any(whole) && given$method %in% c("robust", "ipw")) {
    warn(
      "never_missing", backticked(names[whole]),
      " has a proxy but is never `NA`, so it is taken as right in every ",
      "row and is not corrected. Make it `NA` where it was not validated, or name the code for that in ",
      "`unverified`. If it is known for everyone, leave it out of `proxies`."
    )
  }
}

regress_warn_opposite <- function(frame, proxies) {
  rows <- which(frame$validated)
  for (proxy in proxies) {
    pair <- c(
      list(formula_value(proxy, frame$data)), utils::head(variable_values(list(proxy), frame$data), 1L)
    )
    warn_unmatched_class(pair[[1L]], pair[-1L], expression_label(proxy[[2L]]))
    pair <- lapply(pair, function(values) if (is.null(dim(values))) values[rows])
    if (identical(lengths(lapply(pair, unique), FALSE), c(2L, 2L))) {
      names <- c(expression_label(proxy[[2L]]), names(pair)[[2L]])
      warn_opposite(pair[[1L]], pair[[2L]], subject_counts(frame$sample)[rows], names)
    }
  }
}

# Everything that the core needs, as `study`, with what it was made from.
regress_problem <- function(given, study) {
  frame <- regress_frame(given, study)
  problem <- c(regress_model(frame, given), list(frame = frame))
  if (all(frame$validated) || given$method == "naive" || (given$method == "validated" && !frame$checked)) {
    return(problem)
  }
  selection <- problem$selection <- regress_selection(frame, given, problem$study)
  if (given$method == "validated") {
    return(problem)
  }
  regress_check_reached(selection, frame, given)
  if (!is.null(frame$reviews)) {
    return(regress_separately(problem, given))
  }
  regress_weighted(problem, given)
}

# The `problem` with its models of sampling and of the truth.
regress_weighted <- function(problem, given) {
  frame <- problem$frame
  selection <- problem$selection <- choose_chances(
    problem$selection, as_sampling(given$sampling), frame$data, "sampling"
  )
  truth <- if (given$method == "robust") regress_truth_model(selection, frame, given, problem)
  problem$study <- c(problem$study, regress_weighting(selection, given, frame), list(
    truth = truth,
    impute_cohort = !has_legacy(frame, "plain_chances") && regress_is_thin(selection, problem$study)
  ))
  problem$study$sample <- regress_without_empty_groups(problem)
  problem$working <- c(
    Sampling = describe_chances(selection),
    Predictions = if (!is.null(truth)) {
      describe_model(list(type = "auto", chosen = truth$chosen %||% "constant"))
    }
  )
  problem
}

# A fit keeps its study but not its model matrices, so this builds them again. Variables that were validated
# apart are taken `separately` only if asked, as weights can serve only rows with both.
regress_fit_problem <- function(fit, separately = FALSE) {
  fit <- check_fit(fit)
  quietly(regress_problem(c(fit$arguments, list(together = !separately)), fit_study(fit)))
}

regress_call <- function(study, model_based = FALSE, by_row = FALSE) {
  call_core("regress_fit", c(study, list(
    model_based = model_based, by_row = by_row, few_clusters = enough_clusters
  )))
}

# The fields `coefficients`, `covariance`, `inverse_information` and Cox's `centre`, after saying what went
# wrong.
regress_coefficients <- function(found, problem, given) {
  names <- names(problem$study$columns)
  corrected <- !is.null(problem$study$sampling)
  if (length(found$kept) == 0L || (corrected && length(found$unidentified) > 0L)) {
    lost <- if (length(found$kept) == 0L) names[length(names)] else names[found$unidentified]
    abort(
      "not_identified", "The effect of ", backticked(lost),
      " cannot be estimated: among the validated it is ",
      "constant, or a combination of other columns. Validate more, or merge or drop it."
    )
  }
  first <- given$family == "cox"
  empty <- regress_empty_groups(problem)
  report_aliased(problem$study, c(found$kept, if (first) 1L, empty), "formula")
  if (length(empty) > 0L) {
    warn(
      "no_overlap", "Nobody was validated with ", backticked(names[empty], "or"),
      ", so those coefficients are `NA`, ",
      "and the others describe the rest of the subjects."
    )
  }
  own <- names[seq_along(names) > first]
  fields <- name_coefficients(found, own, found$kept - first)
  warn_unconverged(found$convergence, "The model")
  if (length(fields$undetermined) > 0L) {
    warn(
      "boundary", "The data give ", backticked(fields$undetermined), " no finite estimate, so there is no ",
      "standard error. The outcome may be perfectly predicted in some group",
      if (first) ", or a covariate constant within strata", ". Merge or drop it, or validate more."
    )
  }
  if (given$method != "naive" && problem$frame$verified <= length(found$kept)) {
    warn("single_verified", "There are no more validated than coefficients, so standard errors are `NA`.")
    fields$covariance[] <- NA_real_
  }
  kept <- names[found$kept]
  inverse <- matrix(found$inverse_information, length(kept), dimnames = list(kept, kept))
  centre <- if (first) regress_centre(found, problem$study)
  c(fields[c("coefficients", "covariance")], list(inverse_information = inverse, centre = centre))
}

# As in coxph(), the means are weighted and an indicator is not centred. The core's know only the counts.
regress_centre <- function(found, study) {
  rows <- study$codes == 1L
  columns <- lapply(unname(study$columns[found$kept]), `[`, rows)
  means <- if (sample_has(study$sample, "weights")) {
    vapply(columns, stats::weighted.mean, 0, row_masses(study$sample)[rows])
  } else {
    found$centre
  }
  means * !vapply(columns, function(column) all(column %in% -1:1), NA)
}
