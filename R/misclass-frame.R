# Reading the two formulas of a misclassified outcome. Codes are 1 for a non-event and 2 for an event.

# Checks the formulas against each other, and replaces `.` in them. `extras` are the formulas of
# counts and clusters, whose columns `.` leaves out.
misclass_formulas <- function(formula, recorded, data, extras) {
  if (missing(formula)) formula <- NULL
  if (missing(recorded)) recorded <- NULL
  check_formula(formula, "formula", 2L, "truth ~ drug")
  check_formula(recorded, "recorded", 2L, "recorded ~ truth * drug")
  check_data(data)
  truth <- all.vars(formula[[2L]])
  record <- all.vars(recorded[[2L]])
  others <- unlist(lapply(Filter(is.call, extras), all.vars))
  formula <- expand_dot(formula, data, c(record, others))
  recorded <- expand_dot(recorded, data, others)
  used <- function(model) unlist(lapply(term_variables(formula_terms(right_side(model))), all.vars))
  circular <- c(intersect(used(formula), c(truth, record)), intersect(used(recorded), record))
  circular <- intersect(circular, names(data))
  if (length(circular) > 0L) {
    abort(
      "bad_argument", "The outcome ", backticked(circular), " cannot be a covariate. Only the truth ",
      "may be one, and only in `recorded`."
    )
  }
  if (!any(truth %in% used(recorded))) {
    abort(
      "bad_argument", "`recorded` must have the truth, `", expression_label(formula[[2L]]),
      "`, on its right side, as in `recorded ~ truth`."
    )
  }
  list(formula = formula, recorded = recorded)
}

# The rows to analyse and their two outcomes, or the record alone if the arguments `given` have its rates.
# `default` is the family's default method.
misclass_frame <- function(given, study, default = "robust", weighs = FALSE) {
  if (!is.null(given$misclassification)) {
    return(misclass_rated_frame(given, study, default, weighs))
  }
  helpers <- misclass_helpers(given)
  formulas <- misclass_formulas(
    given$formula, given$recorded, study$source, c(given[c("weights", "cluster")], helpers)
  )
  frame <- study_frame(
    study, c(list(right_side(formulas$formula), formulas$recorded), helpers),
    list(left_side(formulas$formula)),
    weighs = weighs
  )
  truth <- read_binary(formulas$formula, frame$data)
  verified <- check_verified(truth, truth$name, frame$sample)
  record <- read_known_binary(formulas$recorded, frame$data, truth$levels)
  check_varies(truth, frame$sample)
  check_varies(record, frame$sample)
  c(frame, list(
    formulas = formulas, truth = truth$codes, recorded = record$codes, verified = verified,
    labels = list(truth = truth[c("name", "levels")], recorded = record[c("name", "levels")])
  ))
}

# A likelihood takes validation to follow only its own variables. This is for the check that it does.
with_ignored_selection <- function(fit, frame) {
  if (!frame$checked || !fit$method %in% c("ml", "ivw", "matrix") || !anyNA(frame$truth)) {
    return(fit)
  }
  known <- c(lapply(frame$formulas, right_side), left_side(frame$formulas$recorded))
  values <- .subset(frame$data, setdiff(intersect(formula_names(known), names(frame$data)), frame$outcomes))
  with_selection(fit, frame, list(read_selection(values, frame$sample, frame$truth)))
}

#' @export
adding_column.vb_logistic <- function(fit, name, kind) { # nolint: object_name_linter.
  adding <- NextMethod()
  adding$changes$method <- "robust"
  c(adding, list(also = " and use `method = \"robust\"`"))
}

# A table has no place for a column, and so the logistic model of its formulas stands in.
#' @export
adding_column.vb_2x2 <- function(fit, name, kind) { # nolint: object_name_linter.
  given <- c(fit$arguments[c("formula", "recorded", "weights", "cluster")], method = "ml")
  logistic <- quietly(do.call(fit_by, c(list("vb_logistic", fit_study(fit)), given)))
  replace(
    adding_column(logistic, name, kind), c("fit", "also"),
    list(logistic, " in `vb_logistic()`, which takes the same formulas")
  )
}
