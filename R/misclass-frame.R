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

# The rows to analyse and their two outcomes. A row must also have the variables of the formulas `helpers`.
misclass_frame <- function(formula, recorded, data, weights = NULL, cluster = NULL, helpers = list(),
                           weighs = FALSE) {
  formulas <- misclass_formulas(formula, recorded, data, c(list(weights, cluster), helpers))
  frame <- study_frame(
    data, c(list(right_side(formulas$formula), formulas$recorded), helpers),
    list(left_side(formulas$formula)), weights, cluster, weighs = weighs
  )
  counts <- frame$sample$counts
  truth <- read_binary(formulas$formula, frame$data)
  verified <- check_verified(truth, truth$name, counts)
  record <- read_known_binary(formulas$recorded, frame$data, truth$levels)
  check_varies(truth, counts)
  check_varies(record, counts)
  c(frame, list(
    formulas = formulas, truth = truth$codes, recorded = record$codes, verified = verified,
    labels = list(truth = truth[c("name", "levels")], recorded = record[c("name", "levels")])
  ))
}
