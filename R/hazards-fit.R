#' Cause-specific hazards with misclassified causes or missed events
#'
#' Fits a proportional hazards model to each of any number of competing causes, when the recorded cause may be
#' wrong, a recorded event false, or an event recorded as censoring. With validation in these data, start with
#' `baseline = "cox"`. Missed events and borrowed probabilities need another baseline.
#'
#' These are cause-specific hazards, not the subdistribution hazards of Fine and Gray, which the package does
#' not fit. For effects on cumulative incidence, use [vb_effect()] or [vb_cuminc()].
#'
#' @section Cox models:
#' `baseline = "cox"` estimates what `survival::coxph()` would for each cause if every true cause were known,
#' with Efron's ties and `strata()`. An event counts towards a cause by `m + V (y - m) / p`, where `m` is its
#' predicted probability of that cause, `p` its validation probability, `V` whether it was and `y` the
#' finding. That is augmented inverse probability weighting (AIPW), and is doubly robust: if validation is
#' missing at random (MAR), it is consistent when either prediction is right.
#'
#' Both predictions come from penalised spline models, chosen automatically ([vb_auto()]), one pair for each
#' recorded cause. They use the times, the covariates and strata, the right of `truth`, `auxiliary` and the
#' variables of `sampling`, but no factor of more than 100 levels. Standard errors are the sandwich's, with
#' the small-sample corrections for leverage and for rare events of `vignette("methods")`. If no cause is in
#' doubt and there are no clusters, they are those of `coxph()`.
#'
#' @section Likelihoods:
#' * `"ml"` maximises the likelihood of the hazards and the classification model together. It needs
#'   validated subjects in these data, and is the only method that allows `missed_events`. Give `truth` the
#'   time and every covariate of the hazards, and nothing else that predicts the cause.
#' * `"predictive"` replaces each unknown true cause by its predictive values. It needs validated
#'   subjects in these data, and can use auxiliary variables. Give `truth` the time and every
#'   covariate of the hazards.
#' * `"plugin"` takes the classification probabilities from `misclassification`, and their
#'   uncertainty into the standard errors. Given `truth` alone, it estimates them from these data by
#'   [vb_misclassification()], with the right side of `truth` for both models.
#'
#' Validation must be missing at random given the recorded cause and the models' covariates. Errors that it
#' never found are fixed at 0, as in [vb_misclassification()].
#'
#' @section Checks:
#' A likelihood is tested against larger ones, and a check that fails warns. See [vb_check()].
#'
#' | Larger model | Fails if |
#' |---|---|
#' | Errors or misses depend on covariates that `truth` leaves out | p < 0.035, shared between the two |
#' | Errors depend on time, if `truth` leaves it out | p < 0.002, likewise |
#' | Errors depend on the square of a number in `truth` | p < 0.02, likewise |
#' | A variable that only `truth` has predicts the cause | p < 0.002 |
#' | The baseline is a spline | p < 0.002 |
#' | The covariates change the hazards' shapes | p < 0.001, by 5% for a standard deviation |
#'
#' The first three fail only if an estimate moves by half a standard error. A larger likelihood can share a
#' misfit, so a fit with validation of its own is also set against the robust Cox fit. It fails if a log
#' hazard ratio is over one standard error from that fit's, with p < 0.02 after Bonferroni. With missed events
#' there is no Cox fit, and the check says that it could not run. If too few missed events were found to test
#' whether misses depend on the covariates, a warning says so, and gives the hazard ratio that allows them to.
#'
#' A Cox fit checks overlap, its weights, any `sampling` model, and that 30 events (or half) of each doubtful
#' record were validated. Its hazard ratios are averages over time, so only [vb_check()] and [vb_report()]
#' test that they are constant, at 1% shared among the causes, and that no covariate's outliers decide them.
#'
#' @section Borrowed probabilities:
#' `misclassification` is one of these:
#' * A fit from [vb_misclassification()]. If it was made from the same subjects, the two sets of
#'   estimating equations are stacked; otherwise its covariance is added. The subjects are
#'   recognised by their values: the same events in any order, or a subset where a continuous
#'   variable tells the events apart. `print()` says which was done.
#' * A known matrix of P(recorded = column | truth = row), without censoring.
#' * A list with a one-sided `formula`, `coefficients` named as [vb_misclassification()] names them,
#'   their `covariance`, and optionally `ranges`, a named list of each covariate's limits. An error
#'   that has no coefficients is impossible.
#'
#' The probabilities must hold in these data too, which nothing here can check. A warning says when
#' an event's covariates lie outside the range that they were fitted on. Another says when errors are
#' so common that the likelihood has a second maximum, nearly as high, with two causes swapped. Such
#' a maximum adds its squared distance to the covariance, times its share of the two likelihoods.
#'
#' @section Baselines:
#' The Weibull hazard is `shape * t^(shape - 1) * exp(intercept + z'theta)`, and the exponential has
#' a shape of 1. For `"spline"` the log cumulative hazard is a natural cubic spline in log time, with
#' `df + 1` knots at even quantiles of the event times from 5% to 95%. Its slope is a weighted mean of
#' `df` positive shapes, from early to late, so the hazard is never negative.
#'
#' @param formula `Surv(time, cause) ~ covariates`, or `Surv(start, stop, cause)` for delayed entry.
#'   The recorded cause is a factor whose first level is censoring, or a whole number with 0 for
#'   censoring. There may be up to 30 causes.
#' @param method See below. A Cox model is corrected by `"robust"`. For the others the default is `"ml"`, or
#'   `"plugin"` if only `misclassification` is given. `"naive"` takes the records as true.
#' @param truth `true_cause ~ covariates`, with `NA` for those not validated. The right side is the
#'   predictive-value model for `"predictive"`, and the classification model for `"ml"` (`~ 1` for
#'   constant rates). A Cox model needs only `~ 1`.
#' @param misclassification Classification probabilities for `"plugin"`; see below.
#' @param missed_events May a subject recorded as censored have failed earlier? Then the true cause
#'   is `NA` for the censored who were not validated. The log-odds of a miss depend on the terms of `truth`
#'   that do not involve time, and each cause after the first adds a contrast; a cause that was never found
#'   to be missed is taken never to be. `"common"` gives all causes one rate, as Gravel does, and is quicker.
#'   Delayed entry is refused.
#' @param baseline The form of each cause's baseline hazard.
#' @param df The number of shapes in a spline baseline, from 2 to 10. Heavily tied times lower it.
#' @param auxiliary A one-sided formula of variables that guided validation or predict the true cause, but
#'   have no place in the hazards. They may be `NA`, which counts as a separate category.
#' @param sampling How events were chosen for validation, within each recorded cause: a formula of strata,
#'   [vb_auto()], [vb_glm()] or [vb_known()]. The default is automatic, on all that is known.
#' @param false_events May a recorded event be no event? Its true cause is then the censoring value, and the
#'   subject counts as censored at that time. The likelihoods give false events a hazard of their own.
#' @inheritParams vb_misclassification
#' @inheritParams vb_input
#' @return A fit of class `vb_hazards`, with the methods in [vb_competing]. Its coefficients
#'   `<cause>:<term>` are log hazard ratios, beside `<cause>:(Intercept)` and `<cause>:log(shape)`, or
#'   `<cause>:log(shape1)` and so on for a spline. The field `knots` has a spline's knots, as times, and
#'   `shares$values` of a corrected Cox fit what each row counts towards each cause. A Cox fit's
#'   `fitted()` values are centred on its subjects' mean.
#' @references
#' Robins JM, Rotnitzky A, Zhao LP (1994). Estimation of regression coefficients when some regressors are not
#' always observed. *Journal of the American Statistical Association* 89, 846-866.
#'
#' Mpofu PB (2020). *Statistical Methods for Dealing with Outcome Misclassification in Studies with Competing
#' Risks Survival Outcomes*. PhD thesis, Indiana University. Chapters 3 and 4.
#'
#' Gravel CA (2015). *On the Correction for Misclassification Bias in Electronic Health Data Using Validation
#' Sample Approaches*. PhD thesis, Carleton University. Chapter 5.
#' @seealso [predict.vb_hazards()], [plot.vb_hazards()], and `vignette("competing-risks")`.
#' @concept competing risks
#' @concept cause of death misclassification
#' @concept double sampling
#' @concept Fine and Gray (not fitted)
#' @concept Fine-Gray (not fitted)
#' @concept doubly robust
#' @concept augmented inverse probability weighting (AIPW)
#' @examples
#' set.seed(1)
#' traced <- vb_simulate("mpofu_hazards_tracing")
#' fit <- vb_hazards(
#'   Surv(time, recorded) ~ male + cd4, traced,
#'   truth = truth ~ 1, baseline = "cox", trusted = "death"
#' )
#' summary(fit)
#' vb_check(fit)
#'
#' # Another site, where half of the deaths are known to be recorded as drop-outs.
#' untraced <- vb_simulate("mpofu_hazards_tracing", 2000, traced = 0)
#' unreported <- untraced$true_cause == "death" & runif(2000) < 0.5
#' untraced$recorded <- replace(untraced$true_cause, unreported, "dropout")
#' known <- rbind(death = c(death = 0.5, dropout = 0.5), dropout = c(0, 1))
#' vb_hazards(Surv(time, recorded) ~ male + cd4, untraced, misclassification = known)
#' @export
vb_hazards <- function(formula, data, method = c("ml", "predictive", "plugin", "naive", "robust"),
                       truth = NULL, misclassification = NULL, missed_events = FALSE,
                       baseline = c("weibull", "exponential", "spline", "cox"), weights = NULL,
                       cluster = NULL, df = 3, subset = NULL, unverified = NULL, levels = NULL,
                       auxiliary = NULL, sampling = NULL, false_events = FALSE, trusted = NULL,
                       incomplete = c("drop", "weight"), ignore = NULL, id = NULL) {
  keeping_warnings({
    form <- check_choice(baseline, c("weibull", "exponential", "spline", "cox"), "baseline")
    reading <- read_input("truth", "formula", honoured = if (form == "cox") "strata")
    if (missing(method)) method <- if (is.null(truth) && !is.null(misclassification)) "plugin"
    read_surv(if (!missing(formula)) formula)
    arguments <- c(
      hazards_formulas(formula, truth, auxiliary, sampling, data, list(weights, cluster)),
      list(
        # Left open, so that update() can change the baseline.
        method = if (!is.null(method)) {
          check_choice(method, c("ml", "predictive", "plugin", "naive", "robust"), "method")
        },
        misclassification = misclassification, missed_events = hazards_check_missed(missed_events),
        baseline = form, weights = weights, cluster = cluster, df = check_count(df, "df", 2L, 10L),
        false_events = check_flag(false_events, "false_events"), trusted = trusted
      ),
      reading
    )
    estimate_study.vb_hazards(NULL, arguments, open_study(data, weights, cluster, match.call()))
  })
}

#' @export
estimate_study.vb_hazards <- function(family, arguments, study) { # nolint: object_name_linter.
  hazards_check_method(arguments)
  problem <- hazards_problem(arguments, study)
  found <- hazards_solve(problem)
  fields <- hazards_fit_fields(problem, found, arguments)
  if (study$checked) fields <- c(fields, hazards_checks(problem, found, arguments))
  warn_checks(fields[["checks"]])
  class <- c("vb_hazards", "vb_competing", "vb_regression")
  hazards_with_selection(new_fit(fields, class, "vb_hazards", arguments, study$call, problem$frame), problem)
}

# The core's fit. With `influence` it has each row's.
hazards_solve <- function(problem, influence = FALSE) {
  call_core(problem$routine, c(problem$core, list(influence = influence)))
}

# The causes that rest on one subject.
hazards_single <- function(problem) {
  recorded <- problem$recorded
  problem$validation$single %||% union(problem$borrowed$single, recorded$causes[recorded$events == 1])
}

hazards_fit_fields <- function(problem, found, arguments) {
  recorded <- problem$recorded
  validation <- problem$validation
  fields <- hazards_flag_single(
    hazards_fields(found, problem$parts, problem$predictive), hazards_single(problem), recorded$causes
  )
  c(fields, hazards_validation_fields(validation), list(
    method = problem$method, causes = recorded$causes, censored = recorded$censored,
    events = recorded$events, baseline = arguments$baseline, knots = problem$knots,
    missed_events = !isFALSE(arguments$missed_events) && problem$method == "ml", missed = validation$missed,
    borrowed = problem$borrowed, design = stored_design(problem$design), strata = problem$strata,
    shares = problem$robust$shares, chosen = problem$robust$chosen, last_time = max(problem$core$exit),
    log_likelihood = if (hazards_has_likelihood(problem)) found$convergence$log_likelihood
  ))
}

hazards_has_likelihood <- function(problem) {
  problem$method %in% c("ml", "naive") || isTRUE(problem$borrowed$known)
}

hazards_check_missed <- function(missed_events) {
  if (!isTRUE(missed_events) && !isFALSE(missed_events) && !identical(missed_events, "common")) {
    abort(
      "bad_argument", "`missed_events` must be TRUE, FALSE or \"common\", not ", describe(missed_events), "."
    )
  }
  missed_events
}

hazards_method <- function(arguments) {
  cox <- arguments$baseline == "cox"
  # Without `truth`, weights for incomplete rows are the only correction that is asked for.
  only_weighs <- cox && is.null(arguments$truth) && identical(arguments$incomplete, "weight")
  arguments$method %||% if (only_weighs) "naive" else if (cox) "robust" else "ml"
}

hazards_check_method <- function(arguments) {
  method <- hazards_method(arguments)
  borrows <- !is.null(arguments$misclassification)
  if (method == "naive") {
    return(invisible())
  }
  if (is.null(arguments$truth) && !(borrows && method == "plugin")) {
    abort(
      "bad_argument", "Method \"", method, "\" needs `truth`, such as `true_cause ~ 1`. Without validated ",
      "subjects, give `misclassification` to method \"plugin\", or use \"naive\"."
    )
  }
  hazards_check_baseline(method, arguments)
  hazards_check_errors(method, arguments)
  if (borrows && method != "plugin") {
    inform("unused", "Method \"", method, "\" does not use `misclassification`; \"plugin\" does.")
  }
}

hazards_check_errors <- function(method, arguments) {
  if (!isFALSE(arguments$missed_events) && method != "ml") {
    abort("bad_argument", "`missed_events = TRUE` needs method \"ml\", not \"", method, "\".")
  }
  if (arguments$false_events && method == "plugin") {
    abort(
      "bad_argument",
      "`false_events = TRUE` needs validation in these data, and a method other than \"plugin\"."
    )
  }
}

hazards_check_baseline <- function(method, arguments) {
  cox <- arguments$baseline == "cox"
  if (cox && !isFALSE(arguments$missed_events)) {
    abort(
      "bad_argument", "A Cox model needs the time of every event, which a missed one lacks. Use ",
      "`baseline = \"spline\"` with `missed_events`."
    )
  }
  if (cox != (method == "robust")) {
    abort(
      "bad_argument", "`baseline = \"cox\"` and `method = \"robust\"` go only with each other, not \"",
      arguments$baseline, "\" with \"", method,
      "\". Change one; the most flexible other baseline is \"spline\"."
    )
  }
  given <- names(Filter(length, arguments[c("auxiliary", "sampling")]))
  if (!cox && length(given) > 0L) {
    abort(
      "bad_argument", "Only `baseline = \"cox\"` uses ", backticked(given), ". Method \"predictive\" takes ",
      "auxiliary variables on the right of `truth`."
    )
  }
}

# What the core needs, and what turns its answer into a fit. `shares` are those that a Cox fit kept.
hazards_problem <- function(arguments, study, shares = NULL) {
  arguments$method <- method <- hazards_method(arguments)
  cox <- arguments$baseline == "cox"
  response <- read_surv(arguments$formula)
  terms <- if (cox) {
    hazards_cox_terms(arguments$formula, study$source)
  } else {
    list(covariates = arguments$formula)
  }
  frame <- hazards_fit_frame(arguments, response, terms, study)
  recorded <- hazards_recorded(response$cause, frame, timed = TRUE)
  design <- hazards_design(terms$covariates, frame$data, "formula")
  core <- c(read_times(response, frame$data, discrete = cox), list(
    sample = frame$sample, recorded = recorded$codes, causes = length(recorded$causes),
    columns = design$columns
  ))
  problem <- list(method = method, core = core, frame = frame, recorded = recorded, design = design)
  if (method == "naive") hazards_check_events(recorded)
  if (cox) {
    return(hazards_add_cox(problem, arguments, terms, shares))
  }
  problem <- hazards_add_baseline(problem, arguments)
  if (method %in% c("ml", "predictive")) {
    return(hazards_add_validation(problem, arguments, response))
  }
  if (method == "plugin") {
    given <- arguments$misclassification %||% hazards_internal_fit(arguments, response, study)
    borrowed <- hazards_borrow(given, frame, recorded, study$source)
    problem$core$borrowed <- borrowed$core
    problem$frame <- borrowed$frame
    problem$borrowed <- borrowed$about
  }
  problem
}

# The naive fit drops the same rows as the corrected one, so that the two can be compared.
hazards_fit_frame <- function(arguments, response, terms, study) {
  truth <- arguments$truth
  always <- c(lapply(unname(response), as_response), lapply(unname(terms), right_side))
  events <- hazards_borrowed_formulas(arguments$misclassification)
  second <- if (!is.null(truth) && arguments$baseline != "cox") list(right_side(truth))
  if (!isFALSE(arguments$missed_events)) always <- c(always, second)
  if (arguments$method %in% c("ml", "plugin")) events <- c(events, second)
  hazards_study_frame(arguments, study, list(always, events, second), terms, arguments$baseline == "cox")
}

hazards_internal_fit <- function(arguments, response, study) {
  formula <- arguments$truth
  formula[[2L]] <- response$cause[[2L]]
  suppressMessages(classes = "veribias_rows_dropped", fit_by(
    "vb_misclassification", reopened(study), formula = formula, truth = arguments$truth,
    weights = arguments$weights, cluster = arguments$cluster, trusted = arguments$trusted
  ))
}
