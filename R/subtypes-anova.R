#' Test association and heterogeneity over disease subtypes
#'
#' With one fit, gives these Wald tests for each term of `formula`:
#' * `association`: the term has no effect on any subtype.
#' * `heterogeneity`: it has the same effect on every subtype.
#' * `heterogeneity by` a trait: its effect does not depend on that trait, given the others. The test
#'   covers every contrast that names the trait, of whatever order.
#'
#' With several fits, nested and in order of size, tests what each adds to the one before: contrasts,
#' covariates or terms of the intercepts. Tests are by likelihood ratio, or are Wald's for `"pcl"`, for the
#' mean score and with clusters. With fewer than 200 clusters a Wald test is an F test.
#'
#' To test a trend against a trait's categories, add `grade` to a formula that has `score(grade)`; one of its
#' contrasts is then redundant, and is left out.
#'
#' Contrasts that were left out do not count towards the degrees of freedom. A Wald test is `NA` if one of
#' its coefficients has no standard error.
#'
#' @param object A fit from [vb_subtypes()].
#' @param ... Larger fits of the same data, with the same traits.
#' @return A data frame with the columns `term`, `statistic`, `df` and `p.value`.
#' @concept aetiological heterogeneity
#' @concept etiologic heterogeneity
#' @examples
#' set.seed(1)
#' cohort <- vb_simulate("miao_subtypes_1c")
#' additive <- vb_subtypes(case ~ x, ~ trait1 + trait2 + trait3, cohort, intercepts = ~ .^3)
#' anova(additive)
#' anova(additive, update(additive, traits = ~ .^2))
#' @export
anova.vb_subtypes <- function(object, ...) {
  fits <- lapply(list(object, ...), check_fit, "vb_subtypes", "...")
  clustered <- sample_has(object$sample, "clusters")
  heading <- if (clustered) "Cluster-robust Wald tests" else "Wald tests"
  if (length(fits) == 1L) {
    return(new_tests(lapply(subtypes_test_sets(object), subtypes_wald, fit = object), heading))
  }
  by_ratio <- !subtypes_has_sandwich(object)
  compare <- function(smaller, larger) subtypes_compare(smaller, larger, by_ratio)
  nested_tests(fits, compare, if (by_ratio) "Likelihood-ratio tests" else heading)
}

# `chosen` flags some of the fit's parameters.
subtypes_wald <- function(chosen, fit) {
  chosen <- chosen & seq_along(chosen) %in% fit$kept
  test <- wald_test(fit$parameters[chosen], subtypes_select(fit, chosen)$covariance, seq_len(sum(chosen)))
  allow_for_clusters(test, fit)
}

subtypes_test_sets <- function(fit) {
  named <- fit$model$rules[fit$model$contrast, , drop = FALSE] > 0L
  labels <- attr(fit$design$terms, "term.labels")
  sets <- list()
  for (term in seq_along(labels)) {
    own <- fit$design$assign[fit$model$covariate] == term
    traits <- which(colSums(named & own) > 0L)
    found <- list(association = own, heterogeneity = own & rowSums(named) > 0L)
    found[sprintf("heterogeneity by %s", names(traits))] <- lapply(traits, function(k) own & named[, k])
    # With one trait, the test by that trait is the test of heterogeneity.
    if (length(traits) < 2L) found$heterogeneity <- NULL
    sets[paste0(labels[[term]], ": ", names(found))] <- found
  }
  sets
}

subtypes_compare <- function(smaller, larger, by_ratio) {
  shared <- intersect(names(smaller$data), names(larger$data))
  sorted <- function(fit) lapply(fit$levels[order(names(fit$levels))], as.vector)
  same <- function(fit) {
    list(
      fit[c("method", "rows", "status")], without_cluster_shares(fit$sample), fit$data[shared], sorted(fit)
    )
  }
  if (!identical(same(smaller), same(larger))) {
    abort(
      "not_nested", "The fits must have the same method, rows, traits, counts and clusters. To keep a trait ",
      "that has no contrasts, name it in `intercepts`. If a covariate has missing values, remove those rows ",
      "before fitting either."
    )
  }
  keys <- function(fit) {
    contrasts <- subtypes_keys(fit$model$rules[, names(sorted(fit)), drop = FALSE])
    paste(fit$design$names[fit$model$covariate], contrasts[fit$model$contrast])
  }
  before <- keys(smaller)[smaller$kept]
  if (!all(before %in% keys(larger)[larger$kept]) || smaller$df >= larger$df) {
    abort("not_nested", "Each fit must have the terms of the one before, and more. Give the smallest first.")
  }
  if (by_ratio) {
    deviance_test(larger$log_likelihood, smaller$log_likelihood, larger$df - smaller$df)
  } else {
    subtypes_wald(!keys(larger) %in% before, larger)
  }
}
