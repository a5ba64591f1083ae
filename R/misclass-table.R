#' Correct a two-by-two table for a misclassified outcome
#'
#' Estimates the odds ratio, risk ratio and risk difference of a binary exposure when the outcome is
#' recorded with error and its true value is known for a validation sample.
#'
#' @section Methods:
#' * `"ml"` maximises the likelihood of all the data. Validation must be missing at random (MAR) given the
#'   recorded outcome and the exposure, as it is when recorded events are oversampled.
#' * `"matrix"` corrects the unvalidated subjects' counts with the validation sample's sensitivity
#'   and specificity. A group in which everyone is validated keeps its observed risk.
#' * `"ivw"` averages the matrix and validated-only estimates of each measure, with weights that
#'   are their inverse variances.
#' * `"validated"` uses the validated subjects alone.
#' * `"naive"` takes the recorded outcome as true.
#'
#' `"matrix"`, `"ivw"` and `"validated"` need a validation sample that is random within each exposure
#' group, and warn when it is plainly not (a G test at the 0.1% level). A fit that takes the errors to be
#' non-differential, or additive, warns if the data refute that (a likelihood-ratio test at the 1% level).
#'
#' It also warns, with the class `veribias_untestable`, if they could hardly have done so, and gives the odds
#' ratio without the assumption. That is when the assumption more than halves the interval, or narrows it by a
#' fifth while fewer than ten missed events were found. With a rare outcome this is usual.
#'
#' @section Sparse validation samples:
#' An empty cell, such as no missed event in a group, puts a probability at 0 or 1. The fit then
#' says so, or warns if it is a risk, and gives profile-likelihood intervals, which allow for errors that the
#' sample happened not to show. The standard errors do not. `"matrix"` and `"ivw"` have no likelihood, and add
#' two subjects to each side of such a proportion in its variance. If nobody was validated in a cell of
#' exposure by recorded outcome, the risks are not identified under differential error, and the error names
#' the cell.
#'
#' If only recorded events were validated, non-differential error identifies the risk ratio, and the other
#' measures barely. The fit warns, and gives the call with [vb_rates()] that estimates the risk ratio alone.
#'
#' @section Clusters:
#' With `cluster` the estimates are the same, and every variance is a sandwich over the clusters. Profile and
#' Wilson intervals and likelihood-ratio tests are scaled by their design effects. With `misclassification`,
#' use [vb_logistic()] for clusters.
#'
#' @param formula `truth ~ exposure`. The truth is `NA` where it was not validated. The second level
#'   (or 1, or `TRUE`) is the event and the exposure. With `misclassification`, `recorded ~ exposure`.
#' @param recorded `recorded ~ truth * exposure` for differential error, or `recorded ~ truth` for
#'   non-differential error. With `"ml"`, `recorded ~ truth + exposure` lets exposure shift the odds
#'   of being recorded by the same factor for events and non-events.
#' @param data A data frame with a row for each subject, or for each cell with `weights`.
#' @param method The estimator; see Methods.
#' @param weights Frequency counts: a column, a vector or a one-sided formula. `"ml"` allows up to ten
#'   million subjects for each one validated.
#' @param misclassification In place of `recorded` and a validation sample: error rates from [vb_rates()].
#' @inheritParams vb_input
#' @return A fit of class `vb_2x2`; see [vb_2x2_methods]. Its field `counts` is the table of truth
#'   by recorded outcome by exposure, or with `misclassification` of the last two.
#' @references
#' Gravel CA (2015). *On the Correction for Misclassification Bias in Electronic Health Data Using Validation
#' Sample Approaches*. PhD thesis, Carleton University. Chapter 2.
#' @seealso [vb_logistic()] for covariates, [vb_design_2x2()] to plan the validation,
#'   and `vignette("misclassified-outcomes")`.
#' @concept outcome misclassification
#' @concept differential misclassification
#' @concept internal validation sample
#' @concept matrix method
#' @concept odds ratio
#' @examples
#' cells <- expand.grid(truth = c(1, 0, NA), recorded = 1:0, drug = 1:0)
#' cells$n <- c(66, 74, 310, 3, 347, 4200, 146, 14, 360, 2, 338, 4140)
#' fit <- vb_2x2(truth ~ drug, recorded ~ truth * drug, cells, weights = ~n)
#' summary(fit)
#' plot(fit)
#' @export
vb_2x2 <- function(formula, recorded, data, method = c("ml", "ivw", "matrix", "validated", "naive"),
                   weights = NULL, subset = NULL, unverified = NULL, event = NULL, levels = NULL,
                   misclassification = NULL, cluster = NULL, ignore = NULL) {
  keeping_warnings({
    reading <- read_input("formula", "recorded")
    given <- c(reading, list(
      formula = if (!missing(formula)) formula, recorded = if (!missing(recorded)) recorded,
      method = check_choice(method, c("ml", "ivw", "matrix", "validated", "naive"), "method"),
      weights = weights, misclassification = misclassification, cluster = cluster
    ))
    estimate_study.vb_2x2(NULL, given, open_study(data, weights, cluster, match.call()))
  })
}

#' @export
estimate_study.vb_2x2 <- function(family, arguments, study) { # nolint: object_name_linter.
  frame <- misclass_frame(arguments, study, "ml")
  arguments[names(frame$formulas)] <- frame$formulas
  fields <- if (is.null(frame$rates)) {
    misclass_table_fields(frame, arguments$method)
  } else {
    misclass_rated_table(frame)
  }
  with_ignored_selection(new_fit(fields, "vb_2x2", "vb_2x2", arguments, study$call, frame), frame)
}

misclass_table_fields <- function(frame, method) {
  misclass_check_ratio(frame, method)
  exposure <- misclass_exposure(frame)
  labels <- c(frame$labels, list(exposure = exposure[c("name", "levels")]))
  counts <- misclass_cell_counts(frame, exposure$codes, 2L)
  dimnames(counts) <- list(
    truth = c(labels$truth$levels, "(not validated)"), recorded = labels$recorded$levels,
    exposure = exposure$levels
  )
  table <- list(
    method = method, error = misclass_error_form(frame$formulas, exposure$name), counts = counts,
    labels = labels, verified = frame$verified
  )
  table$by_cluster <- misclass_cluster_counts(frame, exposure$codes)
  table$cluster_scales <- cluster_scales(frame$sample)
  if (method %in% c("ivw", "matrix", "validated")) {
    misclass_check_random(counts, labels, method, misclass_validation_inflation(table))
  }
  found <- if (method %in% c("ivw", "matrix")) misclass_matrix_fit(table) else misclass_table_fit(table)
  if (misclass_has_singleton(frame, method)) found$joint[] <- NA_real_
  dimnames(found$joint) <- rep(list(names(found$estimates)), 2L)
  fields <- c(table, found, list(coefficients = found$estimates[1:3], covariance = found$joint[1:3, 1:3]))
  fields$checks <- if (frame$checked) misclass_error_check(table)
  warn_checks(fields$checks)
  fields
}

misclass_exposure <- function(frame) {
  formula <- right_side(frame$formulas$formula)
  terms <- formula_terms(formula)
  variables <- term_variables(terms)
  if (length(variables) != 1L || attr(terms, "intercept") == 0L) {
    abort(
      "bad_argument", "`formula` must have one exposure, as in `truth ~ drug`. For covariates, use ",
      "`vb_logistic()`."
    )
  }
  name <- expression_label(variables[[1L]])
  values <- factor(evaluate_column(variables[[1L]], frame$data, formula_env(formula)))
  if (nlevels(values) != 2L || length(values) != nrow(frame$data)) {
    abort(
      "bad_column", "The exposure `", name, "` must have two values, but has ",
      quoted(levels(values)), ". For more, use `vb_logistic()`."
    )
  }
  list(codes = as.integer(values), name = name, levels = levels(values))
}

misclass_error_form <- function(formulas, exposure) {
  terms <- formula_terms(right_side(formulas$recorded))
  variables <- term_variables(terms)
  truth <- vapply(variables, function(x) all(all.vars(x) %in% all.vars(formulas$formula[[2L]])), NA)
  others <- vapply(variables[!truth], expression_label, "")
  forms <- c(`1` = "non-differential", `11` = "additive", `112` = "differential")
  form <- unname(forms[paste(attr(terms, "order"), collapse = "")])
  if (is.na(form) || sum(truth) != 1L || !all(others == exposure) || attr(terms, "intercept") == 0L) {
    abort(
      "bad_argument", "`recorded` must be like `recorded ~ truth`, `recorded ~ truth + drug` or ",
      "`recorded ~ truth * drug`, with the exposure `", exposure, "`. For others, use `vb_logistic()`."
    )
  }
  form
}

# The table as twelve weighted rows. The error model's coefficients are those of the intercept,
# truth, exposure and their product.
misclass_table_study <- function(table) {
  exposed <- rep(c(0, 1), each = 6L)
  recorded <- rep(1:2, each = 3L, times = 2L)
  columns <- list(
    truth = list(1, exposed),
    base = list(1, 0, if (table$error == "non-differential") 0 else exposed, 0),
    shift = list(0, 1, 0, if (table$error == "differential") exposed else 0)
  )
  study <- list(
    columns = columns, truth = rep(c(1L, 2L, NA), 4L), recorded = recorded, strata = rep(1:4, each = 3L),
    sample = new_sample(12L, as.vector(table$counts))
  )
  misclass_for_method(study, table$method)
}

misclass_table_groupings <- function(table) {
  exposure <- table$labels$exposure
  stats::setNames(list(factor(rep(exposure$levels, each = 6L), exposure$levels)), exposure$name)
}

# The log odds ratio and the logits of the table's probabilities, as functions of the coefficients.
misclass_table_contrasts <- function(method) {
  contrasts <- rbind(
    log_odds_ratio = c(0, 1, 0, 0, 0, 0),
    risk_exposed = c(1, 1, 0, 0, 0, 0), risk_unexposed = c(1, 0, 0, 0, 0, 0),
    sensitivity_exposed = c(0, 0, 1, 1, 1, 1), sensitivity_unexposed = c(0, 0, 1, 1, 0, 0),
    specificity_exposed = c(0, 0, -1, 0, -1, 0), specificity_unexposed = c(0, 0, -1, 0, 0, 0)
  )
  if (method == "ml") contrasts else contrasts[1:3, 1:2]
}

# Returns `estimates` of all the table's quantities, and their covariance `joint`.
misclass_table_fit <- function(table) {
  if (table$method != "naive") misclass_check_groups(table, table$method == "validated")
  study <- misclass_table_study(table)
  contrasts <- misclass_table_contrasts(table$method)
  found <- misclass_maximise(misclass_clustered_study(table), contrasts)
  groupings <- misclass_table_groupings(table)
  misclass_diagnose(
    found, 1:3, study, table$labels, groupings, groupings, ordinary = all(found$determined[1:3]),
    advice = misclass_ppv_advice(table)
  )
  logits <- found$estimates
  loose <- !found$determined
  if (any(loose)) {
    # The side on which the profile is open tells 0 from 1, and both from a probability of nobody.
    open <- is.infinite(
      misclass_profile(study, found$coefficients, contrasts[loose, , drop = FALSE], 0.5, NULL)
    )
    logits[loose] <- ifelse(open[, 1L] & open[, 2L], NA_real_, logits[loose])
    logits[loose] <- ifelse(xor(open[, 1L], open[, 2L]), ifelse(open[, 1L], -Inf, Inf), logits[loose])
  }
  shares <- stats::setNames(stats::plogis(logits[-1L]), rownames(contrasts)[-1L])
  covariance <- found$covariance[-1L, -1L] * tcrossprod(stats::dlogis(logits[-1L]))
  if (table$method == "validated") {
    accuracy <- misclass_accuracy(table)
    shares <- c(shares, accuracy$estimates)
    covariance <- misclass_bind_covariances(covariance, accuracy$covariance)
  }
  c(misclass_measures(shares, covariance), list(
    parameters = found$coefficients, kept = found$kept, convergence = found$convergence,
    boundary = found$boundary, log_likelihood = found$convergence$log_likelihood, df = length(found$kept),
    inflation = if (!is.null(table[["by_cluster"]])) {
      stats::setNames(misclass_design_effects(found$covariance, found$model_covariance), rownames(contrasts))
    }
  ))
}

# Stops if an exposure group has nobody validated and the estimator cannot do without.
misclass_check_groups <- function(table, needed) {
  empty <- which(colSums(table$counts[1:2, , ], dims = 2L) == 0)
  if (length(empty) > 0L && (needed || table$error == "differential")) {
    abort(
      "not_identified", "Nobody was validated among the subjects for whom ",
      describe_level(table$labels$exposure, empty[[1L]]), ", so their risk is not identified. Validate ",
      "some, or use `method = \"ml\"` with non-differential error."
    )
  }
}

misclass_bind_covariances <- function(first, second) {
  between <- matrix(0, nrow(first), nrow(second))
  rbind(cbind(first, between), cbind(t(between), second))
}

# The three measures of association at `risk`, c(exposed, unexposed), and their slopes in it.
misclass_association <- function(risk) {
  risk <- unname(risk)
  list(
    estimates = c(
      log_odds_ratio = -diff(stats::qlogis(risk)), log_risk_ratio = -diff(log(risk)),
      risk_difference = -diff(risk)
    ),
    slopes = rbind(1 / (risk * (1 - risk)), 1 / risk, 1) * rep(c(1, -1), each = 3L)
  )
}

# Puts the measures of association before `shares`, which start with the two risks.
misclass_measures <- function(shares, covariance) {
  association <- misclass_association(shares[1:2])
  across <- association$slopes %*% covariance[1:2, ]
  joint <- rbind(cbind(across[, 1:2] %*% t(association$slopes), across), cbind(t(across), covariance))
  joint[!is.finite(joint)] <- NA_real_
  list(estimates = c(association$estimates, shares), joint = joint)
}
