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

# The rows to analyse and their two outcomes.
misclass_frame <- function(formula, recorded, data, weights = NULL, cluster = NULL) {
  formulas <- misclass_formulas(formula, recorded, data, list(weights, cluster))
  frame <- study_frame(
    data, list(right_side(formulas$formula), formulas$recorded), list(left_side(formulas$formula)),
    weights, cluster
  )
  counts <- frame$sample$counts
  truth <- misclass_binary(formulas$formula, frame$data)
  verified <- check_verified(truth, truth$name, counts)
  record <- misclass_binary(formulas$recorded, frame$data, truth$levels)
  if (anyNA(record$codes)) {
    abort(
      "bad_outcome", "`", record$name, "` is blank in ", count_of(sum(is.na(record$codes)), "row"),
      ". Fill them in, or make them `NA` to drop them."
    )
  }
  misclass_check_varies(truth, counts)
  misclass_check_varies(record, counts)
  c(frame, list(
    formulas = formulas, truth = truth$codes, recorded = record$codes, verified = verified,
    labels = list(truth = truth[c("name", "levels")], recorded = record[c("name", "levels")])
  ))
}

# A formula's left side (or only side) as a variable with at most two values. If its labels are
# those of `like`, it takes their order.
misclass_binary <- function(formula, data, like = NULL) {
  name <- expression_label(formula[[2L]])
  outcome <- read_outcome(formula_value(formula, data), name)
  if (length(outcome$levels) > 2L) {
    abort(
      "bad_outcome", "`", name, "` must have two values, but has ", quoted(outcome$levels),
      ". Merge some, drop unused levels, or make a value `NA` if it means unknown."
    )
  }
  if (length(like) == 2L && identical(outcome$levels, rev(like))) {
    outcome <- list(codes = 3L - outcome$codes, levels = like)
  }
  c(outcome, list(name = name))
}

misclass_check_varies <- function(variable, counts) {
  seen <- variable$levels[count_codes(variable$codes, length(variable$levels), counts) > 0]
  if (length(seen) < 2L) {
    abort(
      "empty_class", "`", variable$name, "` is ", quoted(seen), " wherever it is known. The ",
      "analysis needs subjects with each of two values."
    )
  }
}

# "`injury` is \"yes\"".
misclass_is <- function(label, code) {
  paste0("`", label$name, "` is \"", label$levels[code], "\"")
}

# What the truth's columns hold at a non-event and at an event: a named list of pairs.
misclass_truth_values <- function(formulas, data, codes) {
  names <- intersect(all.vars(formulas$formula[[2L]]), all.vars(formulas$recorded[[3L]]))
  lapply(.subset(data, intersect(names, names(data))), function(column) {
    pair <- column[match(1:2, codes)]
    if (!is.name(formulas$formula[[2L]]) && !isTRUE(all(column == pair[codes] | is.na(codes)))) {
      abort(
        "bad_outcome", "`recorded` may use the truth only as event or non-event. Store `",
        expression_label(formulas$formula[[2L]]), "` as a column, and name that in both formulas."
      )
    }
    if (is.factor(pair)) droplevels(pair) else pair
  })
}

# `data` with the truth set to `codes`.
misclass_impute <- function(data, values, codes) {
  columns <- as.list(data)
  columns[names(values)] <- lapply(values, function(pair) rep(pair[codes], length.out = nrow(data)))
  plain_frame(columns, nrow(data))
}

# Both models' designs without their columns, which a fit can keep, and the columns for the core.
misclass_designs <- function(formulas, data, values) {
  truth <- build_design(formulas$formula, data, "formula")
  # Each row is seen once as an event and once as a non-event. The first differs from the rest so
  # that the design meets both values of the truth.
  codes <- c(2L, rep(1L, nrow(data) - 1L))
  error <- build_design(formulas$recorded, misclass_impute(data, values, codes), "recorded")
  base <- error$columns
  event <- design_columns(error, misclass_impute(data, values, 3L - codes))
  varies <- misclass_truth_terms(error, values)$any[error$assign + 1L]
  shift <- lapply(base, function(column) 0)
  for (j in which(varies)) {
    shift[[j]] <- event[[j]] - base[[j]]
    shift[[j]][[1L]] <- -shift[[j]][[1L]]
    base[[j]][[1L]] <- event[[j]][[1L]]
  }
  columns <- list(truth = truth$columns, base = base, shift = shift)
  truth$columns <- error$columns <- NULL
  list(designs = list(truth = truth, recorded = error, values = values), columns = columns)
}

# The columns of stored `designs` for other rows.
misclass_columns <- function(designs, data, error = TRUE) {
  columns <- list(truth = design_columns(designs$truth, data))
  if (error) {
    at <- function(code) design_columns(designs$recorded, misclass_impute(data, designs$values, code))
    columns$base <- at(1L)
    columns$shift <- Map(`-`, at(2L), columns$base)
  }
  columns
}

# Which variables (rows) each term (column) of a design is made of. The intercept is the first term.
misclass_term_table <- function(design) {
  factors <- attr(design$terms, "factors")
  if (length(factors) == 0L) matrix(FALSE, 0L, 1L) else cbind(FALSE, factors > 0)
}

# Which of the error model's `variables` are the truth, and which terms use `any` or `only` those.
misclass_truth_terms <- function(design, values) {
  variables <- as.list(attr(design$terms, "variables"))[-1L]
  is_truth <- vapply(variables, function(variable) any(all.vars(variable) %in% names(values)), NA)
  is_pure <- vapply(variables, function(variable) all(all.vars(variable) %in% names(values)), NA)
  table <- misclass_term_table(design)
  list(
    variables = is_pure, any = colSums(table[is_truth, , drop = FALSE]) > 0,
    only = colSums(table[!is_pure, , drop = FALSE]) == 0
  )
}
