# Tests of a fit by vb_regress(), and what other packages read from it.

#' @rdname vb_regress_methods
#' @export
anova.vb_regress <- function(object, ...) {
  fits <- lapply(list(object, ...), check_fit, "vb_regress", "...")
  test <- function(fit, positions) allow_for_clusters(wald_test(coef(fit), vcov(fit), positions), fit)
  if (length(fits) == 1L) {
    sets <- lapply(term_sets(object$design), `-`, object$family == "cox")
    return(new_tests(lapply(sets, test, fit = object), "Wald tests"))
  }
  nested_tests(fits, heading = "Wald tests", function(smaller, larger) {
    shared <- function(fit) {
      c(
        fit[c("method", "family", "label", "rows")], without_cluster_shares(fit$sample),
        fit$arguments$formula[[2L]]
      )
    }
    own <- names(stats::na.omit(coef(smaller)))
    added <- which(!names(coef(larger)) %in% own)
    if (!identical(shared(smaller), shared(larger)) || !all(own %in% names(coef(larger))) || !length(added)) {
      abort(
        "not_nested", "Each fit must have the method, rows and outcome of the one before, its coefficients, ",
        "and more. Give the smallest first."
      )
    }
    test(larger, added)
  })
}

#' @rdname vb_regress_methods
#' @exportS3Method sandwich::estfun
estfun.vb_regress <- function(x, ...) { # nolint: object_name_linter.
  influence <- regress_call(regress_fit_problem(x, separately = TRUE)$study, by_row = TRUE)$rows$influence
  repeat_by_counts(influence %*% solve(x$inverse_information, tol = 0), x)
}

#' @rdname vb_regress_methods
#' @exportS3Method sandwich::bread
bread.vb_regress <- function(x, ...) { # nolint: object_name_linter.
  check_fit(x, argument = "x")$size * x$inverse_information
}

#' @exportS3Method emmeans::recover_data
recover_data.vb_regress <- recover_data.vb_regression # nolint: object_name_linter.

#' @exportS3Method emmeans::emm_basis
emm_basis.vb_regress <- emm_basis.vb_regression # nolint: object_name_linter.
