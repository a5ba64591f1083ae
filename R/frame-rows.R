# Which rows of the user's data are analysed, and with what counts and clusters.

# Gathers the variables of all a fit's formulas, and drops incomplete rows from all of them alike.
#
# `complete` is a list of formulas in which `NA` drops the row. `partial` is a list of formulas for
# outcomes in which `NA` means "not verified"; a variable named there drops no row from `complete`. Nor do
# those of `optional`, which only automatic working models use. A method that `weighs` can honour a survey
# design.
#
# Returns `data` (the rows kept), `source` (the same variables for all rows), `rows` (the positions
# kept), `sample` (for the core), `size` (the number of subjects), `dropped` (rows with `NA`),
# `chosen` (the rows in the subset, if there is one), for weigh_incomplete() the rows `before` any were
# dropped and, for new_fit(), `lost` and `verified_clusters`.
study_frame <- function(data, complete, partial = list(), weights = NULL, cluster = NULL, optional = list(),
                        weighs = FALSE) {
  if (!is.null(weights)) check_formula(weights, "weights", 1L, "~ n")
  if (!is.null(cluster)) check_formula(cluster, "cluster", 1L, "~ id")
  hidden <- .subset(check_data(data), hidden_columns[hidden_columns %in% names(data)])
  inputs <- intersect(unlist(lapply(hidden, attr, "inputs")), names(data))
  others <- list(weights, cluster, if (length(hidden) > 0L) sum_formula(c(names(hidden), inputs)))
  source <- gather_variables(data, c(complete, partial, optional, others))
  chosen <- rows_in_design(hidden, weighs, list(weights, cluster))
  counts <- if (!is.null(weights)) read_counts(weights, source, chosen %||% TRUE)
  frame <- list(data = source, source = source, rows = seq_len(nrow(source)), dropped = 0L, chosen = chosen)
  if (!is.null(chosen) || any(counts == 0)) {
    frame <- keep_rows(frame, if (is.null(counts)) chosen else counts > 0)
  }
  exempt <- unlist(lapply(partial, all.vars))
  frame <- drop_incomplete(frame, complete, exempt)
  used <- c(complete, optional)
  covariates <- unlist(lapply(used, right_variables))
  warn_look_alike_covariates(frame$data, setdiff(covariates, exempt))
  if (length(frame$rows) == 0L) {
    abort("no_data", "No row of `data` is left to analyse. Check for empty columns and zero counts.")
  }
  if (!is.null(counts)) warn_unlikely_counts(counts[frame$rows], frame$data, expression_label(weights[[2L]]))
  partly <- Filter(function(name) any(is_blank(frame$data[[name]])), intersect(exempt, names(source)))
  frame$sample <- read_sample(frame, counts, cluster, complete = length(partly) == 0L)
  if (!is.null(frame$before)) {
    frame$before$known <- setdiff(intersect(c(unlist(lapply(used, all.vars)), exempt), names(source)), partly)
    frame$before$sample <- earlier_sample(frame$before, counts, cluster)
  }
  if (all(!is.null(frame$sample$clusters), any(exempt %in% names(source)))) {
    frame$verified_clusters <- sum(tabulate(frame$sample$clusters[!is_unverified(frame$data, exempt)]) > 0L)
  }
  frame$size <- sum(frame$sample$counts %||% frame$sample$rows)
  frame
}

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
  if (missing(data) || !is.data.frame(data)) {
    found <- if (missing(data) || is.null(data)) "missing" else describe(data)
    abort("bad_argument", "`", argument, "` must be a data frame, not ", found, ".")
  }
  data
}

plain_frame <- function(columns, rows = NROW(columns[[1L]])) {
  attributes(columns) <- list(
    names = names(columns) %||% character(), class = "data.frame", row.names = .set_row_names(rows)
  )
  columns
}

# The columns that the formulas name, with any vectors of the same length from their environments.
gather_variables <- function(data, formulas) {
  rows <- nrow(check_data(data))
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

# Strips the classes that file readers put on ordinary numbers.
plain_column <- function(column, name) {
  if (inherits(column, "haven_labelled")) {
    values <- as.vector(unclass(column))
    range <- attr(column, "na_range") %||% c(NA, NA)
    values[which(values %in% attr(column, "na_values") | values >= range[1] & values <= range[2])] <- NA
    return(values)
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
  if (!is.atomic(value) || NROW(value) != nrow(data)) {
    abort(
      "bad_column", "`", expression_label(expression), "` must give one plain value for each of the ",
      count_of(nrow(data), "row"), ", not ", describe(value), "."
    )
  }
  value
}

is_constant <- function(value) {
  !is.null(value) && !is.function(value)
}

# The value of a one-sided formula's right side, or of a two-sided formula's left.
formula_value <- function(formula, data) {
  evaluate_column(formula[[2L]], data, formula_env(formula))
}

keep_rows <- function(frame, keep) {
  keep <- which(keep)
  frame$data <- take_rows(frame$data, keep)
  frame$rows <- frame$rows[keep]
  frame
}

take_rows <- function(data, rows) {
  take <- function(column) if (is.null(dim(column))) column[rows] else column[rows, , drop = FALSE]
  `attr<-`(plain_frame(lapply(data, take), length(rows)), "hints", attr(data, "hints"))
}

drop_incomplete <- function(frame, formulas, exempt) {
  gaps <- list()
  gappy <- character()
  whole <- c("~", "+", names(frame$data)[!vapply(frame$data, function(x) anyNA(x) || !is.atomic(x), NA)])
  # Most formulas only add up complete columns, and need no closer look.
  for (formula in formulas[!vapply(formulas, function(f) all(all.names(f) %in% whole), NA)]) {
    variables <- term_variables(formula_terms(right_side(formula)))
    if (length(formula) == 3L) variables <- c(list(formula[[2L]]), variables)
    for (variable in variables) {
      gap <- missing_rows(variable, frame$data, formula_env(formula), exempt)
      if (any(gap)) {
        gaps[[expression_label(variable)]] <- gap
        gappy <- union(gappy, intersect(setdiff(all.vars(variable), exempt), names(frame$data)))
      }
    }
  }
  if (length(gaps) == 0L) {
    return(frame)
  }
  incomplete <- Reduce(`|`, gaps)
  frame$dropped <- sum(incomplete)
  frame$before <- list(data = frame$data, rows = frame$rows, complete = !incomplete, gappy = gappy)
  unverified <- is_unverified(frame$data, exempt) & any(exempt %in% names(frame$data))
  frame$lost <- list(
    rows = sum(incomplete & unverified), unverified = sum(unverified), of = length(unverified),
    column = names(which.max(vapply(gaps, function(gap) sum(gap & unverified), 0L)))
  )
  inform(
    "rows_dropped", "Dropped ", count_of(frame$dropped, "row"), " with a missing value in ",
    enumerate(paste0("`", names(gaps), "` (", format_count(vapply(gaps, sum, 0L)), ")")), "."
  )
  keep_rows(frame, !incomplete)
}

missing_rows <- function(variable, data, env, exempt) {
  names <- all.vars(variable)
  inputs <- function() .subset(data, intersect(setdiff(names, exempt), names(data)))
  values <- if (any(names %in% exempt)) {
    inputs()
  } else if (is.name(variable)) {
    list(evaluate_column(variable, data, env))
  } else {
    # poly() and its kin refuse NA, and then their inputs decide. Warnings come when it is used.
    tryCatch(
      list(suppressWarnings(evaluate_column(variable, data, env))),
      veribias_bad_column = function(error) inputs()
    )
  }
  if (anyNA(values, recursive = TRUE)) !stats::complete.cases(values) else FALSE
}

# A covariate that is known only for the verified takes with it those whom the correction is for. A few
# rows that lack both are just incomplete.
check_unverified_kept <- function(lost) {
  if (is.null(lost) || lost$rows <= max(lost$unverified / 2, 0.05 * lost$of, 2)) {
    return(invisible())
  }
  signal <- if (lost$rows == lost$unverified) abort else warn
  signal(
    "unverified_dropped", "Dropping incomplete rows removes ", format_count(lost$rows), " of the ",
    format_count(lost$unverified), " unverified, mostly for a missing `", lost$column, "`, so the result is ",
    "not corrected for them. Leave it out, or use `vb_regress()`, which allows a covariate that is known ",
    "for only some."
  )
}
