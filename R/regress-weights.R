# A regression's weights, for vb_weights() and vb_survey().

#' @export
weight_table.vb_regress <- function(fit) { # nolint: object_name_linter.
  if (!fit$method %in% c("robust", "ipw")) {
    return(NextMethod())
  }
  if (length(fit$legacy) > 0L) fit <- quietly(refit(fit))
  selection <- stages_of(fit, "verified")[[1L]]
  verified <- !is.na(selection$codes %||% fit$rows)
  list(
    verified = verified, probability = selection$chances %||% rep(1, length(verified)),
    weight = replace(double(length(verified)), verified, fit$raked %||% 1) * design_weights(fit$sample)
  )
}

#' @export
weighted_groups.vb_regress <- function(fit) { # nolint: object_name_linter.
  if (!fit$method %in% c("robust", "ipw")) {
    return(NextMethod())
  }
  study <- regress_fit_problem(fit)$study
  if (!is.null(study$sampling)) {
    columns <- regress_call(study, by_row = TRUE)$rows$raked_to
    list(
      c(study[intersect(c("sampling", "codes", "strata", "members"), names(study))], list(columns = columns))
    )
  }
}
