# The columns that formulas name, and their rows.

is_blank <- function(values) {
  if (!is.null(dim(values))) {
    return(!stats::complete.cases(values))
  }
  if (is.character(values) || "" %in% levels(values)) is.na(values) | values %in% "" else is.na(values)
}

# The rows in which none of the partly known variables `names` is known.
is_unverified <- function(data, names) {
  blank <- function(column) if (is.null(dim(column))) is_blank(column) else FALSE
  Reduce(`&`, lapply(.subset(data, intersect(names, names(data))), blank), rep(TRUE, nrow(data)))
}

check_data <- function(data, argument = "data") {
  if (missing(data) || !inherits(data, "data.frame")) {
    found <- if (missing(data) || is.null(data)) "missing" else describe(data)
    abort("bad_argument", "`", argument, "` must be a data frame, not ", found, ".")
  }
  data
}

plain_frame <- function(columns, rows = NROW(columns[[1L]])) {
  attributes(columns) <- list(
    names = as.character(names(columns)), class = "data.frame",
    row.names = if (rows > 0L) c(NA_integer_, -as.integer(rows)) else integer()
  )
  columns
}

# `data` with those of the `columns` that it lacks.
with_columns <- function(data, columns) {
  added <- .subset(columns, !names(columns) %in% names(data))
  `attr<-`(plain_frame(c(as.list(data), added), nrow(data)), "hints", attr(data, "hints"))
}

# The columns that the formulas name, with any vectors of the same length from their environments.
gather_variables <- function(data, formulas) {
  rows <- .row_names_info(check_data(data), 2L)
  places <- match(formula_names(formulas), names(data))
  if (!anyNA(places) && anyDuplicated.default(names(data)) == 0L) {
    columns <- .subset(data, places)
    for (j in seq_along(columns)) {
      if (!is.null(attributes(columns[[j]]))) columns[[j]] <- plain_column(columns[[j]], names(columns)[[j]])
    }
    return(plain_frame(columns, rows))
  }
  find_variables(data, formulas, rows)
}

# The same where some are not columns of the data, and may be found beside the formulas.
find_variables <- function(data, formulas, rows) {
  columns <- list()
  unknown <- character()
  for (formula in formulas) {
    wanted <- all.vars(formula)
    for (name in wanted[!wanted %in% names(columns)]) {
      value <- find_variable(name, data, formula_env(formula))
      if (!is.function(value) && NROW(value) == rows) columns[[name]] <- plain_column(value, name)
      if (!is_constant(value)) unknown <- union(unknown, setdiff(name, "."))
    }
  }
  hint <- if (length(unknown) > 0L) unlist(lapply(stats::setNames(nm = unknown), near_match, names(data)))
  # structure() would write out the row names.
  `attr<-`(plain_frame(columns, rows), "hints", if (any(nzchar(hint))) hint)
}

find_variable <- function(name, data, env) {
  if (sum(names(data) == name, na.rm = TRUE) > 1L) {
    abort("bad_column", "`data` has several columns named `", name, "`. Rename all but one.")
  }
  .subset2(data, name) %||% get0(name, env) %||% .subset2(data, picked_name(name))
}

# Strips the classes that file readers put on ordinary numbers, and the dimension that tapply() leaves.
plain_column <- function(column, name) {
  if (length(dim(column)) == 1L) {
    return(c(unname(column)))
  }
  if (inherits(column, "haven_labelled")) {
    values <- as.vector(unclass(column))
    range <- attr(column, "na_range") %||% c(NA, NA)
    values[which(values %in% attr(column, "na_values") | values >= range[1] & values <= range[2])] <- NA
    return(structure(values, label = attr(column, "label", exact = TRUE)))
  }
  if (inherits(column, "hardhat_case_weights")) {
    return(as.vector(unclass(column)))
  }
  if (inherits(column, "integer64")) {
    check_installed("bit64", paste0("Column `", name, "`"))
    return(as.double(column))
  }
  column
}

# The value of an expression, with one element or row for each row of `data`.
evaluate_column <- function(expression, data, env) {
  value <- if (is.name(expression)) .subset2(data, as.character(expression))
  value <- value %||% tryCatch(eval(expression, data, env), error = identity)
  if (inherits(value, "error") || is.function(value)) {
    unknown <- setdiff(all.vars(expression), names(data))
    unknown <- unknown[vapply(unknown, function(name) !is_constant(get0(name, env)), NA)]
    if (length(unknown) > 0L) {
      hints <- c(attr(data, "hints"), vapply(unknown, near_match, "", names(data)))
      abort(
        "unknown_column", "`data` has no column ", backticked(unknown, "or"), ". Check the name.",
        hints[[unknown[[1L]]]]
      )
    }
    reason <- if (is.function(value)) "it is a function" else conditionMessage(value)
    abort("bad_column", "Cannot compute `", expression_label(expression), "`: ", reason)
  }
  if (!is.atomic(value) || NROW(value) != .row_names_info(data, 2L)) {
    abort(
      "bad_column", "`", expression_label(expression), "` must give one plain value for each of the ",
      count_of(nrow(data), "row"), ", not ", describe(value), "."
    )
  }
  if (length(dim(value)) == 1L) plain_column(value, "") else value
}

is_constant <- function(value) {
  !is.null(value) && !is.function(value)
}

# The value of a one-sided formula's right side, or of a two-sided formula's left.
formula_value <- function(formula, data) {
  evaluate_column(formula[[2L]], data, formula_env(formula))
}

# take_rows() for `rows` that are in order, and may be all.
some_rows <- function(data, rows) {
  if (length(rows) == .row_names_info(data, 2L)) data else take_rows(data, rows)
}

take_rows <- function(data, rows) {
  take <- function(column) if (is.null(dim(column))) column[rows] else column[rows, , drop = FALSE]
  `attr<-`(plain_frame(lapply(data, take), length(rows)), "hints", attr(data, "hints"))
}
