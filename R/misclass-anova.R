#' Test terms, and differential error, in logistic regression with a misclassified outcome
#'
#' With one fit, tests each term of the model for the truth, together with any interactions that
#' contain it. The row `differential error` tests the error model against `recorded ~ truth`, and
#' with several covariates there is a row for the terms that use each. These rows need an error
#' model with an intercept and the truth as a term of its own.
#'
#' With several fits, nested and in order of size, tests each against the one before. Either model
#' may grow.
#'
#' Tests are by likelihood ratio. With clusters that ratio has no chi-squared distribution, so they
#' are Wald tests on the robust covariance.
#'
#' @param object A fit from [vb_logistic()].
#' @param ... Larger fits of the same data.
#' @return A data frame with the columns `term`, `statistic`, `df` and `p.value`.
#' @examples
#' set.seed(1)
#' records <- vb_simulate("gravel_logistic_2")
#' fit <- vb_logistic(truth ~ drug + z1, recorded ~ truth * drug + z1, records)
#' anova(fit)
#' anova(update(fit, recorded = . ~ truth), fit)
#' @export
anova.vb_logistic <- function(object, ...) {
  fits <- lapply(list(object, ...), check_fit, "vb_logistic", "...")
  clustered <- !is.null(object$sample$clusters)
  heading <- if (clustered) "Cluster-robust Wald tests" else "Likelihood-ratio tests"
  if (length(fits) > 1L) {
    later <- seq_along(fits)[-1L]
    tests <- lapply(later, function(j) misclass_compare(fits[[j - 1L]], fits[[j]]))
    return(new_tests(stats::setNames(tests, paste("model", later, "against", later - 1L)), heading))
  }
  study <- if (!clustered) misclass_fit_study(object)
  test <- function(positions) {
    if (clustered) misclass_wald(object, positions) else misclass_ratio_test(study, object, positions)
  }
  new_tests(lapply(c(misclass_term_sets(object), misclass_error_sets(object)), test), heading)
}

misclass_wald <- function(fit, positions) {
  wald_test(fit$parameters, fit$joint, intersect(positions, fit$kept))
}

# For each term of the truth's model, its coefficients and those of the terms that contain it.
misclass_term_sets <- function(fit) {
  design <- fit$designs$truth
  table <- misclass_term_table(design)
  labels <- attr(design$terms, "term.labels")
  lapply(stats::setNames(seq_along(labels), labels), function(term) {
    containing <- colSums(!table[table[, term + 1L], , drop = FALSE]) == 0
    which(containing[design$assign + 1L])
  })
}

# The coefficients that make error differential: all of them, and those of each covariate.
misclass_error_sets <- function(fit) {
  design <- fit$designs$recorded
  if (is.null(design)) {
    return(list())
  }
  truth <- misclass_truth_terms(design, fit$designs$values)
  if (all(truth$only) || !any(truth$only[-1L]) || attr(design$terms, "intercept") == 0L) {
    return(list())
  }
  table <- misclass_term_table(design)[!truth$variables, , drop = FALSE]
  table <- table[rowSums(table) > 0, , drop = FALSE]
  terms <- list(`differential error` = !truth$only)
  if (nrow(table) > 1L) terms[paste("differential error:", rownames(table))] <- asplit(table, 1L)
  lapply(terms, function(tested) length(fit$coefficients) + which(tested[design$assign + 1L]))
}

misclass_compare <- function(smaller, larger) {
  outcomes <- function(fit) misclass_fit_frame(fit)[c("truth", "recorded", "rows", "sample")]
  if (smaller$method != larger$method || !identical(outcomes(smaller), outcomes(larger))) {
    abort(
      "not_nested", "The fits must have the same method, rows, outcomes, counts and clusters. If a ",
      "covariate has missing values, remove those rows before fitting either."
    )
  }
  keys <- function(fit) paste(seq_along(fit$parameters) > length(fit$coefficients), names(fit$parameters))
  contained <- function(model) {
    all(all.vars(smaller$designs[[model]]$terms) %in% all.vars(larger$designs[[model]]$terms))
  }
  nested <- if (is.null(larger$sample$clusters)) {
    contained("truth") && contained("recorded")
  } else {
    all(keys(smaller)[smaller$kept] %in% keys(larger))
  }
  if (!nested || smaller$df >= larger$df) {
    abort("not_nested", "Each fit must have the terms of the one before, and more. Give the smallest first.")
  }
  if (is.null(larger$sample$clusters)) {
    deviance_test(larger$log_likelihood, smaller$log_likelihood, larger$df - smaller$df)
  } else {
    misclass_wald(larger, which(!keys(larger) %in% keys(smaller)[smaller$kept]))
  }
}
