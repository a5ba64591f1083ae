#' Cause-specific hazards with misclassified causes or missed events
#'
#' Fits a proportional hazards model to each of any number of competing causes, when the recorded
#' cause may be wrong or an event may have been recorded as censoring.
#'
#' @section Methods:
#' * `"ml"` maximises the likelihood of the hazards and the classification model together. It needs
#'   validated subjects in these data, and is the only method that allows `missed_events`.
#' * `"predictive"` replaces each unknown true cause by its predictive values. It needs validated
#'   subjects in these data, and can use auxiliary variables. Give `truth` the time and every
#'   covariate of the hazards.
#' * `"plugin"` takes the classification probabilities from `misclassification`, and their
#'   uncertainty into the standard errors. Given `truth` alone, it estimates them from these data by
#'   [vb_misclassification()], with the right side of `truth` for both models.
#' * `"naive"` takes the records as true.
#'
#' Validation may depend on the recorded cause and the models' covariates, but not otherwise on the
#' true cause. Errors that it never found are fixed at 0, as in [vb_misclassification()].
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
#' @param method See below. The default is `"ml"`, or `"plugin"` if only `misclassification` is given.
#' @param truth `true_cause ~ covariates`, with `NA` for those not validated. The right side is the
#'   predictive-value model for `"predictive"`, and the classification model for `"ml"` (`~ 1` for
#'   constant rates).
#' @param misclassification Classification probabilities for `"plugin"`; see below.
#' @param missed_events May a subject recorded as censored have failed earlier? Then the true cause
#'   is `NA` for the censored who were not validated. The chance of a miss is the same for all causes,
#'   and depends on the terms of `truth` that do not involve time. Delayed entry is refused.
#' @param baseline The form of each cause's baseline hazard.
#' @param df The number of shapes in a spline baseline, from 2 to 10.
#' @inheritParams vb_misclassification
#' @inheritParams vb_input
#' @return A fit of class `vb_hazards`, with the methods in [vb_competing]. Its coefficients
#'   `<cause>:<term>` are log hazard ratios, beside `<cause>:(Intercept)` and `<cause>:log(shape)`, or
#'   `<cause>:log(shape1)` and so on for a spline. The field `knots` has a spline's knots, as times.
#' @references Mpofu PB (2020). *Statistical Methods for Dealing with Outcome Misclassification in
#'   Studies with Competing Risks Survival Outcomes*. PhD thesis, Indiana University. Chapters 3 and 4.
#'
#'   Gravel CA (2015). *On the Correction for Misclassification Bias in Electronic Health Data Using
#'   Validation Sample Approaches*. PhD thesis. Chapter 5.
#' @seealso [predict.vb_hazards()], [plot.vb_hazards()], and `vignette("competing-risks")`.
#' @examples
#' set.seed(1)
#' traced <- vb_simulate("mpofu_hazards_tracing")
#' fit <- vb_hazards(Surv(time, recorded) ~ male + cd4, traced, truth = truth ~ time + male)
#' summary(fit)
#'
#' # Another site, where half of the deaths are known to be recorded as drop-outs.
#' untraced <- vb_simulate("mpofu_hazards_tracing", 2000, traced = 0)
#' known <- rbind(death = c(death = 0.5, dropout = 0.5), dropout = c(0, 1))
#' vb_hazards(Surv(time, recorded) ~ male + cd4, untraced, misclassification = known)
#' @export
vb_hazards <- function(formula, data, method = c("ml", "predictive", "plugin", "naive"), truth = NULL,
                       misclassification = NULL, missed_events = FALSE,
                       baseline = c("weibull", "exponential", "spline"), weights = NULL, cluster = NULL,
                       df = 3, subset = NULL, unverified = NULL, levels = NULL) {
  reading <- read_input("truth", "formula")
  if (missing(method) && is.null(truth) && !is.null(misclassification)) method <- "plugin"
  response <- read_surv(if (!missing(formula)) formula)
  if (!is.null(truth)) check_formula(truth, "truth", 2L, "true_cause ~ 1")
  causes <- list(response$cause, if (!is.null(truth)) left_side(truth))
  arguments <- list(
    formula = hazards_covariates(formula, "formula", data, causes, list(weights, cluster)),
    method = check_choice(method, c("ml", "predictive", "plugin", "naive"), "method"),
    truth = if (!is.null(truth)) hazards_covariates(truth, "truth", data, causes, list(weights, cluster)),
    misclassification = misclassification, missed_events = check_flag(missed_events, "missed_events"),
    baseline = check_choice(baseline, c("weibull", "exponential", "spline"), "baseline"),
    weights = weights, cluster = cluster, df = check_count(df, "df", 2L, 10L)
  )
  hazards_check_method(arguments)
  problem <- hazards_problem(arguments, data)
  found <- call_core(problem$routine, c(problem$core, list(influence = FALSE)))
  recorded <- problem$recorded
  validation <- problem$validation
  single <- validation$single %||% union(problem$borrowed$single, recorded$causes[recorded$events == 1])
  fields <- hazards_flag_single(
    hazards_fields(found, problem$parts, problem$predictive), single, recorded$causes
  )
  has_likelihood <- arguments$method %in% c("ml", "naive") || isTRUE(problem$borrowed$known)
  fields <- c(fields, list(
    method = arguments$method, causes = recorded$causes, censored = recorded$censored,
    events = recorded$events, baseline = arguments$baseline, knots = problem$knots,
    missed_events = missed_events && arguments$method == "ml", missed = validation$missed,
    table = validation$table, verified = validation$validated, assumed = validation$assumed,
    borrowed = problem$borrowed, design = hazards_keep_design(problem$design),
    last_time = max(problem$core$exit), log_likelihood = if (has_likelihood) found$convergence$log_likelihood
  ))
  class <- c("vb_hazards", "vb_competing", "vb_regression")
  new_fit(fields, class, "vb_hazards", c(arguments, reading), match.call(), problem$frame)
}

hazards_check_method <- function(arguments) {
  method <- arguments$method
  borrows <- !is.null(arguments$misclassification)
  if (method != "naive" && is.null(arguments$truth) && !(borrows && method == "plugin")) {
    abort(
      "bad_argument", "Method \"", method, "\" needs `truth`, such as `true_cause ~ 1`. Without validated ",
      "subjects, give `misclassification` to method \"plugin\", or use \"naive\"."
    )
  }
  if (arguments$missed_events && method %in% c("predictive", "plugin")) {
    abort("bad_argument", "`missed_events = TRUE` needs method \"ml\", not \"", method, "\".")
  }
  if (borrows && method %in% c("ml", "predictive")) {
    inform("unused", "Method \"", method, "\" does not use `misclassification`; \"plugin\" does.")
  }
}

hazards_problem <- function(arguments, data) {
  method <- arguments$method
  response <- read_surv(arguments$formula)
  frame <- hazards_fit_frame(arguments, response, data)
  recorded <- hazards_recorded(response$cause, frame)
  design <- hazards_design(arguments$formula, frame$data, "formula")
  core <- c(read_times(response, frame$data), list(
    sample = frame$sample, recorded = recorded$codes, causes = length(recorded$causes),
    columns = design$columns, intercept = attr(design$terms, "intercept") == 1L,
    exponential = arguments$baseline == "exponential"
  ))
  knots <- if (arguments$baseline == "spline") hazards_knots(core, arguments$df)
  if (!is.null(knots)) core$knots <- log(knots)
  shapes <- switch(arguments$baseline,
    exponential = character(), weibull = "log(shape)",
    spline = paste0("log(shape", seq_len(arguments$df), ")")
  )
  problem <- list(
    routine = "hazards_fit", core = core, frame = frame, recorded = recorded, design = design, knots = knots,
    parts = list(main = hazards_part("hazard model", "formula", recorded$causes, design, shapes))
  )
  if (method == "naive") {
    hazards_check_events(recorded)
    return(problem)
  }
  if (method != "plugin") {
    return(hazards_add_validation(problem, arguments, response))
  }
  given <- arguments$misclassification %||% hazards_internal_fit(arguments, response, frame$source)
  borrowed <- hazards_borrow(given, frame, recorded, data)
  problem$core$borrowed <- borrowed$core
  problem$frame <- borrowed$frame
  problem$borrowed <- borrowed$about
  problem
}

# The naive fit drops the same rows as the corrected one, so that the two can be compared.
hazards_fit_frame <- function(arguments, response, data) {
  truth <- arguments$truth
  always <- c(lapply(unname(response), hazards_required), list(right_side(arguments$formula)))
  events <- hazards_borrowed_formulas(arguments$misclassification)
  second <- if (!is.null(truth)) list(right_side(truth))
  if (arguments$missed_events) always <- c(always, second)
  if (arguments$method %in% c("ml", "plugin")) events <- c(events, second)
  hazards_frame(
    data, always, events, second, response$cause, if (!is.null(truth)) left_side(truth),
    arguments$weights, arguments$cluster
  )
}

hazards_internal_fit <- function(arguments, response, data) {
  formula <- arguments$truth
  formula[[2L]] <- response$cause[[2L]]
  fit <- function() {
    do.call(vb_misclassification, list(
      formula, arguments$truth, plain_frame(lapply(data, `attr<-`, "as_given", NULL), nrow(data)),
      weights = arguments$weights, cluster = arguments$cluster, subset = .subset2(data, subset_column)
    ))
  }
  suppressMessages(fit(), "veribias_rows_dropped")
}

hazards_add_validation <- function(problem, arguments, response) {
  recorded <- problem$recorded
  data <- problem$frame$data
  validation <- hazards_validation(
    left_side(arguments$truth), problem$frame, recorded, arguments$missed_events
  )
  design <- hazards_design(arguments$truth, data, "truth")
  problem$validation <- validation
  problem$core$truth <- validation$truth
  core <- problem$core[c("sample", "recorded", "truth")]
  if (arguments$method == "predictive") {
    problem$core$predictive <- hazards_predictive(core, design, recorded, validation)
    problem$predictive <- hazards_predictive_part(problem$core, design, recorded$causes)
    if (any(colSums(validation$table) < recorded$events)) hazards_check_covered(problem$design, design, data)
    return(problem)
  }
  hazards_check_support(core, design, recorded, hazards_doubted(validation), warn)
  outcomes <- hazards_outcomes(validation$table > 0)
  problem$core$classification <- list(outcomes = outcomes, columns = design$columns)
  blocks <- hazards_blocks(outcomes, recorded$causes)
  problem$parts$classification <- hazards_part("classification model", "truth", blocks, design)
  if (arguments$missed_events && !is.null(problem$core$entry)) {
    abort(
      "delayed_entry", "`missed_events = TRUE` does not allow delayed entry: a subject may have had a ",
      "missed event before `", hazards_label(response$entry), "`. Count time from each subject's entry."
    )
  }
  if (validation$missed > 0) {
    design <- hazards_without_time(design, all.vars(response$exit))
    hazards_check_support(core, design, recorded, 0L, warn)
    problem$core$missed_columns <- design$columns
    problem$parts$missed <- hazards_part("model of missed events", "truth", "missed", design)
  }
  problem
}

# The time of a missed event is unknown, so the chance of missing it cannot depend on time.
hazards_without_time <- function(design, time) {
  timed <- vapply(term_variables(design$terms), function(variable) any(all.vars(variable) %in% time), NA)
  if (any(timed)) {
    factors <- attr(design$terms, "factors")
    terms <- which(colSums(factors[rowSums(factors) > 0, , drop = FALSE][timed, , drop = FALSE]) > 0)
    inform("unused", "The chance of missing an event is modelled without ", backticked(names(terms)), ".")
    design$columns <- design$columns[!design$assign %in% terms]
    if (length(design$columns) == 0L) design$columns <- list(`(Intercept)` = 1)
  }
  design
}

hazards_knots <- function(core, df) {
  events <- which(core$recorded > 0L)
  events <- events[order(core$exit[events])]
  reached <- cumsum(core$sample$counts[events] %||% rep(1, length(events)))
  targets <- seq(0.05, 0.95, length.out = df + 1L) * reached[[length(reached)]]
  knots <- core$exit[events[findInterval(targets, reached, left.open = TRUE) + 1L]]
  if (anyDuplicated(log(knots))) {
    abort(
      "not_identified", "The event times have too few distinct values for a spline with `df = ", df,
      "`. Lower `df`, or use the Weibull baseline."
    )
  }
  knots
}
