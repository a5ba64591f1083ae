# A regression's weights, for vb_weights() and vb_survey().

#' @export
weight_table.vb_regress <- function(fit) { # nolint: object_name_linter.
  if (!fit$method %in% c("robust", "ipw")) {
    return(NextMethod())
  }
  study <- regress_fit_problem(fit, separately = TRUE)$study
  found <- regress_call(study)
  verified <- study$codes == 1L
  weight <- replace(double(length(verified)), verified, found$weights %||% 1) * (fit$sample$weights %||% 1)
  list(verified = verified, probability = found$selection$chances %||% rep(1, length(verified)), weight = weight)
}

#' @export
weighted_groups.vb_regress <- function(fit) { # nolint: object_name_linter.
  if (!fit$method %in% c("robust", "ipw")) {
    return(NextMethod())
  }
  study <- regress_fit_problem(fit)$study
  if (!is.null(study$sampling)) {
    columns <- regress_call(study, by_row = TRUE)$rows$raked_to
    list(c(study[intersect(c("sampling", "codes", "strata", "members"), names(study))], list(columns = columns)))
  }
}
