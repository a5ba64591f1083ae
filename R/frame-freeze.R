# Terms that depend on the data as a whole, such as `x - mean(x)`, must mean the same for other rows.

# `design` with whatever its terms learn from `data` written into them. A variable that still depends on
# the other rows is listed in `unfrozen`, with a fingerprint of those rows.
freeze_design <- function(design, data) {
  env <- formula_env(design$terms)
  variables <- attr(design$terms, "predvars") %||% attr(design$terms, "variables")
  labels <- vapply(as.list(attr(design$terms, "variables")), expression_label, "")
  for (j in which(vapply(as.list(variables), is.call, NA))) {
    variables[[j]] <- freeze_arguments(variables[[j]], data, env)
    inputs <- intersect(all.vars(variables[[j]]), names(Filter(is.atomic, data)))
    if (length(inputs) > 0L && !is_rowwise(variables[[j]], data[inputs], env)) {
      design$unfrozen[[labels[[j]]]] <- vapply(data[inputs], fingerprint, 0)
    }
  }
  attr(design$terms, "predvars") <- variables
  design
}

try_value <- function(expression, data, env) {
  tryCatch(suppressWarnings(eval(expression, data, env)), error = function(error) NULL)
}

freeze_arguments <- function(expression, data, env) {
  if (called_name(expression) %in% c("function", "quote", "~", "$")) {
    return(expression)
  }
  for (j in which(vapply(as.list(expression), is.call, NA) & seq_along(expression) > 1L)) {
    part <- expression[[j]]
    value <- if (any(all.vars(part) %in% names(data))) try_value(part, data, env)
    if (is.null(value) || !is.atomic(value)) next
    summary <- NROW(value) != nrow(data)
    expression[[j]] <- if (summary) {
      value
    } else {
      stats::makepredictcall(value, freeze_arguments(part, data, env))
    }
  }
  expression
}

# Whether a few rows, each on its own, get the value that they have among all.
is_rowwise <- function(expression, data, env) {
  whole <- try_value(expression, data, env)
  plain <- function(values) if (is.numeric(values)) as.double(values) else as.character(values)
  first <- xtfrm(as.vector(if (is.matrix(data[[1L]])) data[[1L]][, 1L] else data[[1L]]))
  agrees <- function(row) {
    alone <- try_value(expression, data[row, , drop = FALSE], env)
    is.null(alone) ||
      isTRUE(all.equal(plain(alone), plain(if (is.matrix(whole)) whole[row, ] else whole[row])))
  }
  rows <- c(1L, nrow(data), which.min(first), which.max(first))
  is.null(whole) || all(vapply(unique(rows), agrees, NA))
}

fingerprint <- function(column) {
  values <- if (is.character(column)) match(column, column) else as.double(unclass(column))
  sum(values * sqrt(seq_along(values)), na.rm = TRUE)
}

check_frozen <- function(design, data) {
  for (label in names(design$unfrozen)) {
    prints <- design$unfrozen[[label]]
    present <- intersect(names(prints), names(data))
    found <- vapply(.subset(data, present), fingerprint, 0)
    if (!isTRUE(all.equal(prints[present], found, tolerance = 1e-12))) {
      abort(
        "data_dependent_term", "`", label,
        "` depends on the rows that it is computed from, so it would mean ",
        "something else for these. Give it fixed values, such as `cut(x, c(0, 50, Inf))`, or make it a ",
        "column."
      )
    }
  }
}

# What recipe_values() needs to compute a formula's variables for other rows as they were for `data`.
variable_recipe <- function(formula, data) {
  terms <- formula_terms(portable_formula(formula, names(data)))
  freeze_design(list(terms = attr(design_frame(terms, data), "terms")), data)
}

recipe_values <- function(recipe, data) {
  data <- gather_variables(check_data(data, "newdata"), list(recipe$terms))
  check_frozen(recipe, data)
  as.list(design_frame(recipe$terms, data))
}
