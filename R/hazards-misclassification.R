#' Model how causes are misclassified
#'
#' Estimates the probability of each recorded cause given the true cause and covariates, from a
#' study in which some events were validated. [vb_hazards()] and [vb_cuminc()] can then use it to
#' correct this study or another.
#'
#' The pseudo-likelihood first fits a logistic model of the true cause, for each recorded cause, to the
#' validated events. Its predictions replace the true causes that are unknown, and the standard errors allow
#' for that step. Validation must be missing at random (MAR) given the recorded cause and the covariates of
#' `truth`. Give `truth` every covariate of `formula`, and check it with [vb_goodness_of_fit()].
#'
#' An error that the validation never found has its probability fixed at 0. If nobody with some recorded cause
#' was validated, those records are taken as correct, with a warning unless `trusted` names them. So when a
#' recorded death is always true and only drop-outs are validated, give `trusted = "death"`. Censoring is
#' taken as correct, and the censored take no part.
#'
#' @param formula `recorded ~ covariates`. The recorded cause is a factor whose first level is
#'   censoring, or a whole number with 0 for censoring. There may be up to 30 causes. A cause that
#'   only validation reveals needs a level of its own in the factor.
#' @param truth `true_cause ~ covariates`, with `NA` for those not validated. For `"pseudo"` the right
#'   side is the predictive-value model, which may add auxiliary variables. For `"ml"` it models the
#'   true cause without regard to the record, and any added variable must not affect the errors.
#' @param data A data frame. A covariate may be `NA` in rows that its model does not use, such as
#'   the censored.
#' @param method `"pseudo"` for the pseudo-likelihood, `"ml"` for maximum likelihood (the limit of the
#'   EM algorithm, found by Newton's method), or `"validated"` for the validated events alone. The
#'   last is biased if validation depends on the recorded cause or on an auxiliary variable.
#' @param trusted The recorded causes that cannot be wrong, and so need no validation.
#' @inheritParams vb_input
#' @return A fit of class `vb_misclassification`, with the methods in [vb_competing]. With two
#'   causes, the coefficients `<true cause>:<term>` are log-odds of being recorded wrongly. With
#'   more, `<true cause> as <recorded cause>:<term>` are log-odds against being recorded rightly, or
#'   against the first possible record for a cause that never is. The field `table` counts the events
#'   whose true cause is known.
#' @references
#' Mpofu PB (2020). *Statistical Methods for Dealing with Outcome Misclassification in Studies with Competing
#' Risks Survival Outcomes*. PhD thesis, Indiana University. Chapter 2.
#' @seealso [predict.vb_misclassification()], and `vignette("competing-risks")`.
#' @concept misclassification probabilities
#' @concept pseudo-likelihood
#' @concept double sampling
#' @examples
#' set.seed(1)
#' traced <- vb_simulate("mpofu_hazards_tracing")
#' fit <- vb_misclassification(
#'   recorded ~ time + male, truth ~ time + male + cd4, traced, trusted = "death"
#' )
#' summary(fit)
#' @export
vb_misclassification <- function(formula, truth, data, method = c("pseudo", "ml", "validated"),
                                 weights = NULL, cluster = NULL, subset = NULL, unverified = NULL,
                                 levels = NULL, trusted = NULL) {
  keeping_warnings({
    reading <- read_input("truth", "formula")
    method <- check_choice(method, c("pseudo", "ml", "validated"), "method")
    check_formula(if (!missing(formula)) formula, "formula", 2L, "recorded ~ time + age")
    check_formula(if (!missing(truth)) truth, "truth", 2L, "true_cause ~ time + age")
    causes <- list(left_side(formula), left_side(truth))
    arguments <- list(
      formula = hazards_covariates(formula, "formula", data, causes, list(weights, cluster)),
      truth = hazards_covariates(truth, "truth", data, causes, list(weights, cluster)),
      method = method, weights = weights, cluster = cluster, trusted = trusted
    )
    estimate_study.vb_misclassification(
      NULL, c(arguments, reading), open_study(data, weights, cluster, match.call())
    )
  })
}

#' @export
estimate_study.vb_misclassification <- function(family, arguments, study) { # nolint.
  method <- arguments$method
  problem <- hazards_error_problem(arguments, study)
  found <- hazards_solve(problem)
  validation <- problem$validation
  causes <- problem$recorded$causes
  outcomes <- problem$core$classification$outcomes
  fields <- hazards_fields(found, problem$parts, problem$predictive)
  fields <- hazards_flag_single(fields, validation$single, rep(causes, lengths(outcomes) - 1L))
  informative <- if (method == "validated") problem$core$truth > 0L else problem$core$recorded > 0L
  fields <- c(fields, list(
    method = method, causes = causes, censored = problem$recorded$censored, outcomes = outcomes,
    events = problem$recorded$events, table = validation$table, verified = validation$validated,
    assumed = validation$assumed, design = stored_design(problem$design),
    ranges = hazards_ranges(all.vars(problem$design$terms), problem$frame$data, which(informative)),
    log_likelihood = if (method != "pseudo") found$convergence$log_likelihood
  ))
  if (method == "pseudo") fields$checks <- hazards_covered_check(problem)
  warn_checks(fields[["checks"]])
  class <- c("vb_misclassification", "vb_competing", "vb_regression")
  new_fit(fields, class, "vb_misclassification", arguments, study$call, problem$frame)
}

hazards_error_problem <- function(arguments, study) {
  method <- arguments$method
  cause <- left_side(arguments$formula)
  second <- list(right_side(arguments$truth))
  frame <- hazards_frame(
    study, list(as_response(cause)), c(list(right_side(arguments$formula)), if (method == "ml") second),
    if (method != "ml") second, cause, left_side(arguments$truth)
  )
  recorded <- hazards_recorded(cause, frame)
  causes <- recorded$causes
  if (length(causes) < 2L) {
    abort(
      "bad_outcome", "`", recorded$name, "` has one cause, \"", causes, "\", besides censoring (\"",
      recorded$censored, "\"), so it cannot be misclassified. Check that censoring is the first level."
    )
  }
  validation <- hazards_validation(arguments, frame, recorded)
  frame$verified_clusters <- validation$clusters
  design <- hazards_design(arguments$formula, frame$data, "formula")
  truth_design <- hazards_design(arguments$truth, frame$data, "truth")
  outcomes <- hazards_outcomes(validation$table > 0)
  core <- list(sample = frame$sample, recorded = recorded$codes, truth = validation$truth)
  parts <- list(
    main = hazards_part("classification model", "formula", hazards_blocks(outcomes, causes), design)
  )
  added <- setdiff(all.vars(truth_design$terms), all.vars(design$terms))
  if (method == "pseudo") {
    core$predictive <- hazards_predictive(core, truth_design, recorded, validation)
  } else if (method == "ml") {
    hazards_check_support(core, truth_design, recorded, hazards_doubted(validation), warn)
    core$cause_columns <- truth_design$columns
    parts$truth <- hazards_part("model of the true cause", "truth", causes[-1L], truth_design)
    if (length(added) > 0L) {
      inform(
        "auxiliary", "Method \"ml\" assumes that the errors do not depend on ", backticked(added, "or"),
        ". If they may, use \"pseudo\"."
      )
    }
  } else {
    hazards_check_proportional(validation, recorded)
  }
  core$classification <- list(outcomes = outcomes, columns = design$columns)
  list(
    routine = "hazards_classification", core = core, frame = frame, recorded = recorded,
    validation = validation, design = design, error_design = truth_design, parts = parts,
    predictive = hazards_predictive_part(core, truth_design, causes)
  )
}

hazards_check_proportional <- function(validation, recorded) {
  events <- recorded$events[recorded$events > 0]
  known <- colSums(validation$table)[recorded$events > 0]
  share <- sum(known) / sum(events)
  statistic <- sum((known - share * events)^2 / (share * (1 - share) * events))
  if (isTRUE(chi_squared_test(statistic, length(events) - 1L)$p.value < 0.001)) {
    warn(
      "selective_validation", "The true cause is known for ",
      enumerate(paste0(format_percent(known / events), " of those recorded as \"", names(events), "\"")),
      ", so the validated events alone give biased probabilities. Use \"pseudo\" or \"ml\"."
    )
  }
}

# The range of each numeric variable among some rows.
hazards_ranges <- function(names, data, rows) {
  numeric <- function(column) is.numeric(unclass(column)) && !is.factor(column) && is.null(dim(column))
  lapply(Filter(numeric, .subset(data, intersect(names, names(data)))), function(x) range(unclass(x)[rows]))
}
