# An ROC fit's weights, for vb_weights() and vb_survey().

#' @export
weight_table.vb_roc <- function(fit) { # nolint: object_name_linter.
  found <- subject_weights(fit$weighting)
  weights <- lapply(seq_along(fit$levels), function(class) found$weights[, class])
  chance <- if (is.null(fit$working$verification)) rep(NA_real_, length(fit$rows)) else found$chance
  c(
    list(verified = !is.na(fit$weighting$classes), probability = chance),
    stats::setNames(weights, paste0("weight_", fit$levels))
  )
}

# The matrices `weights` and `imputed`, and the vector `chance` of being verified.
subject_weights <- function(weighting) {
  table <- call_core("roc_weights", list(weighting = weighting))$table
  classes <- seq_len(weighting$class_count)
  list(
    weights = table[, classes, drop = FALSE], imputed = table[, length(classes) + classes, drop = FALSE],
    chance = table[, ncol(table)]
  )
}

#' @export
weighted_groups.vb_roc <- function(fit) { # nolint: object_name_linter.
  if (fit$method == "naive" || !is.null(fit$working$lambda)) {
    return(NextMethod())
  }
  if (fit$method != "full") {
    if (!is.null(fit[["horizon"]])) check_plain_classes(fit, "`vb_survey()`")
    model <- fit$weighting$verification %||% automatic_chances(fit_selection(fit))
    list(list(sampling = model, codes = fit$weighting$classes, members = model$members))
  }
}
