# An ROC fit in the generics that every fit has, and in pROC.

#' @export
added_columns.vb_roc <- function(fit, newdata) { # nolint: object_name_linter.
  if (!is.null(newdata)) {
    not_supported(fit, "augment", "Its weights belong to its own rows: leave out `newdata`.")
  }
  weights <- vb_weights(fit)[-1L]
  stats::setNames(as.list(weights), paste0(".", names(weights)))
}

#' @rdname vb_ecosystem
#' @exportS3Method pROC::roc
roc.vb_roc <- function(object, marker = 1, ...) { # nolint: object_name_linter.
  fit <- check_fit(object, "vb_roc", "object")
  check_class_count(fit, 2L, "pROC's class", "Merge some with `levels`.")
  if (is_corrected(fit) || sample_has(fit$sample, c("clusters", "weights"))) {
    abort(
      "not_supported",
      "pROC's class holds no weights or clusters, so its intervals and tests would be those ",
      "of the uncorrected data. Use `vb_curve()` for the points, or convert a fit by method \"naive\"."
    )
  }
  known <- which(!is.na(fit$weighting$classes))
  rows <- rep(known, check_counts_expand(stats::weights(fit)[known]))
  values <- fit$markers[[choose_markers(fit, marker)[[1L]]]]$values
  pROC::roc(
    factor(fit$weighting$classes[rows], 1:2, fit$levels), orient(values[rows], fit$direction),
    levels = fit$levels, direction = fit$direction, ...
  )
}
