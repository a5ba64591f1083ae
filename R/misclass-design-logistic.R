#' Sample size for the validation of a logistic regression
#'
#' Finds how many records must be validated for the coefficients of [vb_logistic()] by `"ml"` to have
#' intervals of a given half-width, if the records are drawn at random or with a chosen share from
#' the recorded events. The expected information is averaged over the rows of `data`, so there is no
#' simulation error. Subjects are taken to be independent. The robust fit assumes less, and so may need
#' more records: plan for it with [vb_design_regress()].
#'
#' @param formula The model for the truth, as for [vb_logistic()], or a pilot fit by that function.
#'   A fit supplies both models, their coefficients and, unless `data` is given, the covariates.
#' @param recorded The model for the recorded outcome.
#' @param data The cohort's covariates. It need not have either outcome; a truth that it lacks is
#'   coded 0 and 1.
#' @param coef,recorded_coef The expected coefficients of the two models, named or in the order that
#'   [vb_logistic()] gives them.
#' @param half_width The largest half-width allowed, on the log-odds scale.
#' @inheritParams vb_design_2x2
#' @param family_size The number of intervals that share `level`. The default is Gravel's: the number
#'   of coefficients in both models. Use 1 for ordinary intervals.
#' @param terms The names of the truth's coefficients that must meet `half_width`. The default is all
#'   but the intercept.
#' @param n The number of records in the cohort, if `data` is only a sample of its covariates.
#' @param weights A one-sided formula for frequency counts of the rows of `data`.
#' @param ... Unused.
#' @return A table of designs; see [vb_design].
#' @references
#' Gravel CA (2015). *On the Correction for Misclassification Bias in Electronic Health Data Using Validation
#' Sample Approaches*. PhD thesis, Carleton University. Section 4.4.
#' @seealso [vb_draw()] to pick the rows.
#' @concept validation study design
#' @concept two-phase sampling
#' @examples
#' cohort <- expand.grid(drug = 0:1, age = 40:79)
#' vb_design_logistic(
#'   truth ~ drug + age, recorded ~ truth * drug, cohort,
#'   coef = c(-4, 1, 0.03), recorded_coef = c(-2.5, 5, 0.3, -0.5),
#'   half_width = 0.25, family_size = 1, n = 10000
#' )
#'
#' # From a pilot study, for a cohort five times its size
#' set.seed(1)
#' pilot <- vb_logistic(truth ~ drug, recorded ~ truth * drug, vb_simulate("gravel_logistic_1"), "ml")
#' vb_design_logistic(pilot, half_width = 0.15, n = 50000)
#' @export
vb_design_logistic <- function(formula, recorded = NULL, data = NULL, coef = NULL, recorded_coef = NULL,
                               half_width, ..., share = 1:9 / 10, cost = c(1, 1), level = 0.95,
                               family_size = NULL, terms = NULL, n = NULL, weights = NULL) {
  check_no_dots(...)
  goal <- misclass_goal(half_width, share, cost, level, family_size %||% 1L)
  if (!is.null(n)) check_numbers(n, "n", low = 2)
  if (inherits(formula, "vb_fit")) {
    formula <- misclass_as_ml(formula, "The design")
    model <- misclass_pilot_model(formula, recorded, data, weights, is.null(recorded_coef))
    coef <- coef %||% formula$parameters[misclass_positions(formula, "truth")]
    recorded_coef <- recorded_coef %||% formula$parameters[misclass_positions(formula, "recorded")]
  } else {
    model <- misclass_planned_model(formula, recorded, data, weights)
  }
  names <- names(model$columns$truth)
  coefficients <- c(
    misclass_match_coefficients(coef, names, "coef"),
    misclass_match_coefficients(recorded_coef, names(model$columns$base), "recorded_coef")
  )
  found <- call_core("misclass_plan", c(model[c("columns", "sample")], list(coefficients = coefficients)))
  estimable <- names[seq_along(names) %in% found$kept]
  report_aliased(list(columns = model$columns$truth), found$kept, "formula")
  if (is.null(terms)) terms <- if (length(estimable) > 1L) setdiff(estimable, "(Intercept)") else estimable
  slopes <- t(found$to_coefficients[match(misclass_check_terms(terms, estimable), names), , drop = FALSE])
  if (is.null(family_size)) goal$family_size <- length(found$kept)
  scale <- (n %||% model$size) / model$size
  variance <- function(events, non_events) {
    information <- found$records + events * found$events + non_events * found$non_events
    # The ridge lets an error probability of 0 or 1 through; it has no information and needs none.
    diag(information) <- diag(information) + 1e-14 * max(diag(information))
    max(colSums(slopes * solve(information, slopes, tol = 0))) / scale
  }
  cohort <- c(list(size = model$size), found[c("recorded_events", "false_positives", "false_negatives")])
  if (!(cohort$recorded_events > 0 && cohort$recorded_events < cohort$size)) {
    abort("bad_argument", "`coef` and `recorded_coef` give everyone the same record. Check their scale.")
  }
  misclass_new_design(variance, lapply(cohort, `*`, scale), goal, terms)
}

# The rows whose covariates are complete, whatever their outcomes hold.
misclass_covariate_frame <- function(formulas, data, values, weights) {
  filled <- misclass_impute(check_data(data), values, 1L)
  study_frame(open_study(filled, weights), lapply(formulas, right_side))
}

misclass_planned_model <- function(formula, recorded, data, weights) {
  formulas <- misclass_formulas(formula, recorded, data, list(weights))
  if (!is.name(formula[[2L]])) {
    abort("bad_argument", "The left side of `formula` must be a name, as in `truth ~ drug`.")
  }
  name <- as.character(formula[[2L]])
  pair <- c(0, 1)
  if (name %in% names(data)) {
    column <- gather_variables(data, list(left_side(formula)))
    truth <- read_binary(formula, column)
    if (is.factor(column[[1L]]) && length(truth$levels) == 2L) {
      pair <- factor(truth$levels, truth$levels, ordered = is.ordered(column[[1L]]))
    } else if (length(truth$levels) == 2L) {
      pair <- column[[1L]][match(1:2, truth$codes)]
    }
  }
  values <- stats::setNames(list(pair), name)
  frame <- misclass_covariate_frame(formulas, data, values, weights)
  c(frame[names(frame) != "columns"], misclass_designs(formulas, frame$data, values))
}

misclass_pilot_model <- function(fit, recorded, data, weights, own_errors) {
  misclass_positions(check_fit(fit, "vb_logistic", "formula"), "recorded")
  if (!is.null(recorded) || (is.null(data) && !is.null(weights))) {
    abort(
      "bad_argument", "A pilot fit brings its own `recorded`, and its own `weights` unless `data` is ",
      "given. Name the other arguments, as in `half_width = 0.2`."
    )
  }
  if (fit$boundary && own_errors) {
    warn(
      "boundary", "The pilot estimates some probability as 0 or 1. The design takes that as certain, so ",
      "it may be far too small. Give cautious values in `recorded_coef`."
    )
  }
  if (sample_has(fit$sample, "clusters")) {
    warn("clusters_ignored", "The design ignores the pilot's clusters. Lower `half_width` to allow for them.")
  }
  frame <- if (is.null(data)) {
    misclass_fit_frame(fit)
  } else {
    misclass_covariate_frame(fit$arguments[c("formula", "recorded")], data, fit$designs$values, weights)
  }
  columns <- misclass_columns(fit$designs, frame$data)
  check_finite_columns(c(columns$truth, columns$base), "data")
  replace(frame, "columns", list(columns))
}

misclass_match_coefficients <- function(values, names, argument) {
  given <- names(values) %||% names
  if (!is.numeric(values) || length(values) != length(names) || !setequal(given, names)) {
    abort(
      "bad_argument", "`", argument, "` must have a value for each of ", enumerate(names, "`", most = 30L),
      ", in that order or by name, not ", describe(values), "."
    )
  }
  check_numbers(values, argument, size = NULL)[match(names, given)]
}
