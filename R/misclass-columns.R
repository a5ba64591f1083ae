# The error model's columns, which are needed at both values of the truth.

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
  plain <- function(variable) {
    column <- if (is.name(variable)) c(values, data)[[as.character(variable)]]
    is.numeric(column) && is.null(dim(column)) && !is.object(column)
  }
  numeric <- all(vapply(term_variables(formula_terms(right_side(formulas$recorded))), plain, NA))
  build <- if (numeric) misclass_product_columns else misclass_general_columns
  error <- build(formulas$recorded, data, values)
  check_finite_columns(c(error$base, error$shift), "recorded")
  list(
    designs = list(truth = misclass_recipe(truth), recorded = misclass_recipe(error), values = values),
    columns = list(truth = truth$columns, base = error$base, shift = error$shift)
  )
}

misclass_recipe <- function(design) {
  design[!names(design) %in% c("columns", "base", "shift")]
}

# Each row is seen once as an event and once as a non-event. The first differs from the rest so that
# the design meets both values of the truth.
misclass_general_columns <- function(recorded, data, values) {
  codes <- c(2L, rep(1L, nrow(data) - 1L))
  design <- build_design(recorded, misclass_impute(data, values, codes), "recorded")
  base <- design$columns
  event <- design_columns(design, misclass_impute(data, values, 3L - codes))
  shift <- lapply(base, function(column) 0)
  for (j in which(misclass_truth_terms(design, values)$any[design$assign + 1L])) {
    shift[[j]] <- event[[j]] - base[[j]]
    shift[[j]][[1L]] <- -shift[[j]][[1L]]
    base[[j]][[1L]] <- event[[j]][[1L]]
  }
  c(design, list(base = base, shift = shift))
}

# Terms of plain numbers are products, which a large cohort gets without a model matrix or a copy.
misclass_product_columns <- function(recorded, data, values) {
  first <- plain_frame(lapply(data, function(column) 1), 1L)
  design <- build_design(recorded, misclass_impute(first, values, 1L), "recorded")
  variables <- vapply(as.list(attr(design$terms, "variables"))[-1L], deparse1, "", backtick = FALSE)
  terms <- lapply(design$assign + 1L, function(term) variables[term_table(design)[, term]])
  names(terms) <- names(design$columns)
  product <- function(term, scale) {
    pair <- Reduce(`*`, values[intersect(term, names(values))], c(1, 1))
    parts <- lapply(.subset(data, setdiff(term, names(values))), as.double)
    if (scale(pair) == 0) 0 else Reduce(`*`, c(parts, if (scale(pair) != 1) scale(pair))) %||% 1
  }
  base <- lapply(terms, product, function(pair) pair[[1L]])
  c(design, list(base = base, shift = lapply(terms, product, diff)))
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

# Which of the error model's `variables` are the truth, and which terms use `any` or `only` those.
misclass_truth_terms <- function(design, values) {
  variables <- as.list(attr(design$terms, "variables"))[-1L]
  is_truth <- vapply(variables, function(variable) any(all.vars(variable) %in% names(values)), NA)
  is_pure <- vapply(variables, function(variable) all(all.vars(variable) %in% names(values)), NA)
  table <- term_table(design)
  list(
    variables = is_pure, any = colSums(table[is_truth, , drop = FALSE]) > 0,
    only = colSums(table[!is_pure, , drop = FALSE]) == 0
  )
}
