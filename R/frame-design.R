# Model matrices, as lists of columns. Plain numeric columns reach the core without a copy, and the
# intercept is the single number 1.

max_design_columns <- 500L

# A design as a fit keeps it, with only the `names` of its columns.
stored_design <- function(design) {
  c(design[names(design) != "columns"], list(names = names(design$columns)))
}

# Returns `columns` (named), and what design_columns() needs to make them for other rows: `terms`,
# `levels`, `contrasts`; and `assign`, each column's term. `argument` is named in messages.
build_design <- function(formula, data, argument) {
  terms <- formula_terms(portable_formula(right_side(formula), names(data)))
  plain <- plain_columns(terms, data)
  design <- if (is.null(plain)) general_design(terms, data, argument) else plain
  check_finite_columns(design$columns, argument)
  inputs <- .subset(data, intersect(all.vars(terms), names(data)))
  binary <- function(x) is.numeric(x) && x[1L] %in% 0:1 && all(utils::head(x, 1000L) %in% 0:1)
  design$binary <- names(inputs)[vapply(inputs, binary, NA)]
  units <- lapply(Filter(function(x) inherits(x, "difftime"), inputs), units)
  if (length(units) > 0L) design$units <- units
  if (is.null(plain)) freeze_design(design, data) else design
}

plain_columns <- function(terms, data) {
  variables <- term_variables(terms)
  if (any(attr(terms, "order") > 1L) || !all(vapply(variables, is.name, NA))) {
    return(NULL)
  }
  columns <- .subset(data, vapply(variables, as.character, ""))
  if (!all(vapply(columns, function(x) is.numeric(x) && is.null(dim(x)), NA))) {
    return(NULL)
  }
  check_design_width(length(columns), terms)
  # Terms can come in another order than their variables, as in `~ a - a + b + a`.
  labels <- attr(terms, "term.labels")
  if (!identical(labels, rownames(attr(terms, "factors")) %||% character())) {
    return(NULL)
  }
  columns <- lapply(columns, as.double)
  names(columns) <- unquote_picked(labels)
  intercept <- attr(terms, "intercept") == 1L
  list(
    columns = c(if (intercept) list(`(Intercept)` = 1), columns), terms = terms,
    assign = c(if (intercept) 0L, seq_along(labels))
  )
}

general_design <- function(terms, data, argument) {
  frame <- design_frame(terms, data)
  levels <- list()
  for (name in names(frame)[vapply(frame, function(x) is.factor(x) || is.character(x), NA)]) {
    groups <- as.factor(frame[[name]])
    levels[[name]] <- levels(groups)[tabulate(groups, nlevels(groups)) > 0L]
    unused <- setdiff(levels(frame[[name]]), levels[[name]])
    if (length(unused) > 0L) {
      inform(
        "level_dropped", "Dropped the unused level ", quoted(unused), " of `", name, "` from `",
        argument, "`."
      )
    }
  }
  widths <- vapply(names(frame), function(name) max(NCOL(frame[[name]]), length(levels[[name]]) - 1), 0)
  factors <- attr(terms, "factors")
  if (length(factors) > 0L) check_design_width(sum(apply(widths^(factors > 0), 2L, prod)), terms)
  design <- list(terms = attr(frame, "terms"), levels = levels)
  matrix <- design_matrix(design, frame)
  c(design, list(
    columns = matrix_columns(matrix), assign = attr(matrix, "assign"),
    contrasts = attr(matrix, "contrasts")
  ))
}

check_design_width <- function(width, terms) {
  if (width > max_design_columns) {
    abort(
      "limit", "`", strtrim(deparse1(stats::formula(terms)), 80L), "` makes ", format_count(width),
      " columns, past the limit of ", max_design_columns, ". Is a number stored as text, or an ",
      "identifier used as a covariate?"
    )
  }
}

design_frame <- function(terms, data) {
  frame <- tryCatch(
    stats::model.frame(terms, data, na.action = stats::na.pass),
    error = function(error) {
      for (variable in term_variables(terms)) evaluate_column(variable, data, environment(terms))
      abort("bad_column", "Cannot build `", deparse1(terms[[2L]]), "`: ", conditionMessage(error))
    }
  )
  # A level made by addNA() is a group like any other.
  for (name in names(frame)[vapply(frame, function(x) anyNA(levels(x)), NA)]) {
    attr(frame[[name]], "levels")[is.na(levels(frame[[name]]))] <- "NA"
  }
  frame
}

design_matrix <- function(design, frame) {
  for (name in names(design$levels)) {
    frame[[name]] <- recode_factor(frame[[name]], design$levels[[name]], name)
  }
  stats::model.matrix(design$terms, frame, contrasts.arg = design$contrasts)
}

recode_factor <- function(values, levels, name) {
  if (length(levels) > 1L && identical(levels(values), levels)) {
    return(values)
  }
  recoded <- factor(as.character(values), levels, ordered = is.ordered(values))
  unknown <- unique(as.character(values[is.na(recoded) & !is.na(values)]))
  if (length(unknown) > 0L) {
    abort(
      "unknown_level", "`", name, "` holds ", quoted(unknown), ", which the model was not fitted ",
      "on. Its levels are ", quoted(levels), "."
    )
  }
  # model.matrix() refuses a factor of one level. As a constant it is dropped for being aliased.
  if (length(levels) > 1L) recoded else as.double(recoded)
}

matrix_columns <- function(matrix) {
  names <- unquote_picked(colnames(matrix))
  dimnames(matrix) <- NULL
  columns <- lapply(seq_along(names), function(j) if (names[[j]] == "(Intercept)") 1 else matrix[, j])
  stats::setNames(columns, names)
}

check_finite_columns <- function(columns, argument) {
  for (j in seq_along(columns)) {
    if (!is.finite(sum(columns[[j]])) && !all(is.finite(columns[[j]]))) {
      abort(
        "not_finite", "`", names(columns)[[j]], "` is not finite in ",
        count_of(sum(!is.finite(columns[[j]])), "row"), ", so it cannot enter `", argument,
        "`. Transform it, or leave it out of that model."
      )
    }
  }
}

# The design's columns for other rows, as in predict(). Missing covariates give `NA`.
design_columns <- function(design, data) {
  data <- gather_variables(check_data(data, "newdata"), list(design$terms))
  for (name in intersect(names(design$units), names(data))) {
    if (inherits(data[[name]], "difftime")) units(data[[name]]) <- design$units[[name]]
  }
  check_frozen(design, data)
  frame <- design_frame(design$terms, data)
  for (name in setdiff(names(frame), names(design$levels))) {
    frame[[name]] <- as_fitted_type(frame[[name]], name, design)
  }
  matrix_columns(design_matrix(design, frame))
}

# Logicals and the numbers 0 and 1 stand for each other.
as_fitted_type <- function(values, name, design) {
  logical <- name %in% names(design$contrasts)
  numbers <- if (logical) {
    !all(unclass(values) %in% c(0, 1, NA))
  } else {
    is.logical(values) && !all(is.na(values)) && !name %in% (design$binary %||% name)
  }
  if (any(is.character(values), is.factor(values), numbers)) {
    abort(
      "bad_column", "`", name, "` was ", if (logical) "TRUE or FALSE" else "a number", " in the fit, but is ",
      if (is.numeric(values)) "another number" else if (is.logical(values)) "TRUE or FALSE" else "text",
      " here. Convert it to that type."
    )
  }
  if (logical) as.logical(values) else if (is.logical(values)) values + 0 else values
}

columns_matrix <- function(columns, rows) {
  values <- unlist(lapply(columns, rep_len, rows), use.names = FALSE)
  matrix(as.double(values), rows, length(columns), dimnames = list(NULL, names(columns)))
}

# Names the columns that the core left out; `kept` are the positions of the others.
report_aliased <- function(design, kept, argument) {
  aliased <- names(design$columns)[!seq_along(design$columns) %in% kept]
  if (length(aliased) > 0L) {
    inform(
      "aliased", "Dropped ", backticked(aliased), " from `", argument,
      "`: constant, or a combination of earlier columns."
    )
  }
  invisible(aliased)
}
