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
#' The terms of a robust fit, or of one with [vb_rates()], get Wald tests. Every other test is by likelihood
#' ratio, and for a robust fit relies on both models as method `"ml"` does. With clusters that ratio has no
#' chi-squared distribution, so all are Wald tests on the cluster-robust covariance.
#'
#' @param object A fit from [vb_logistic()].
#' @param ... Larger fits of the same data.
#' @return A data frame with the columns `term`, `statistic`, `df` and `p.value`.
#' @concept differential misclassification
#' @examples
#' set.seed(1)
#' records <- vb_simulate("gravel_logistic_2")
#' fit <- vb_logistic(truth ~ drug + z1, recorded ~ truth * drug + z1, records)
#' anova(fit)
#' anova(update(fit, recorded = . ~ truth), fit)
#' @export
anova.vb_logistic <- function(object, ...) {
  fits <- lapply(list(object, ...), check_fit, "vb_logistic", "...")
  clustered <- sample_has(object$sample, "clusters")
  heading <- if (clustered) "Cluster-robust Wald tests" else "Likelihood-ratio tests"
  by_wald <- object$method == "robust" || !is.null(object[["rates"]])
  if (length(fits) > 1L) {
    errors <- lapply(fits, function(fit) deparse1(fit$arguments$recorded))
    if (by_wald && length(unique(errors)) == 1L) {
      return(nested_tests(fits, misclass_compare_wald, "Wald tests"))
    }
    fits <- c(list(misclass_as_ml(object, "A test between error models")), lapply(fits[-1L], misclass_as_ml))
    return(nested_tests(fits, misclass_compare, heading))
  }
  misclass_term_tests(object, by_wald, heading)
}

misclass_term_tests <- function(object, by_wald, heading) {
  clustered <- sample_has(object$sample, "clusters")
  terms <- term_sets(object$designs$truth)
  errors <- misclass_error_sets(object)
  likelihood <- misclass_as_ml(object)
  study <- if (!clustered && (!by_wald || length(errors) > 0L)) misclass_fit_study(likelihood)
  test <- function(positions) {
    if (clustered) misclass_wald(likelihood, positions) else misclass_ratio_test(study, likelihood, positions)
  }
  if (!by_wald) {
    return(new_tests(lapply(c(terms, errors), test), heading))
  }
  new_tests(
    c(lapply(terms, misclass_wald, fit = misclass_as_robust(object)), lapply(errors, test)),
    paste0(
      "Wald tests", if (length(errors) > 0L) ". Those of the errors come from the likelihood of method \"ml\""
    )
  )
}

misclass_wald <- function(fit, positions) {
  allow_for_clusters(wald_test(fit$parameters, fit$joint, intersect(positions, fit$kept)), fit)
}

misclass_compare_wald <- function(smaller, larger) {
  misclass_compare(misclass_as_robust(smaller), misclass_as_robust(larger), wald = TRUE)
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
  table <- term_table(design)[!truth$variables, , drop = FALSE]
  table <- table[rowSums(table) > 0, , drop = FALSE]
  terms <- list(`differential error` = !truth$only)
  if (nrow(table) > 1L) terms[paste("differential error:", rownames(table))] <- asplit(table, 1L)
  lapply(terms, function(tested) length(fit$coefficients) + which(tested[design$assign + 1L]))
}

misclass_compare <- function(smaller, larger, wald = sample_has(larger$sample, "clusters")) {
  outcomes <- function(fit) {
    c(misclass_fit_frame(fit)[c("truth", "recorded", "rows")], without_cluster_shares(fit$sample))
  }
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
  nested <- if (!wald) {
    contained("truth") && contained("recorded")
  } else {
    all(keys(smaller)[smaller$kept] %in% keys(larger))
  }
  if (!nested || smaller$df >= larger$df) {
    abort("not_nested", "Each fit must have the terms of the one before, and more. Give the smallest first.")
  }
  if (!wald) {
    deviance_test(larger$log_likelihood, smaller$log_likelihood, larger$df - smaller$df)
  } else {
    misclass_wald(larger, which(!keys(larger) %in% keys(smaller)[smaller$kept]))
  }
}
