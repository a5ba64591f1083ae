# Which rows of the user's data are analysed, and with what counts and clusters.

# Gathers the variables of all a fit's formulas, and drops incomplete rows from all of them alike.
#
# `complete` is a list of formulas in which `NA` drops the row. `partial` is a list of formulas for
# outcomes in which `NA` means "not verified"; a variable named there drops no row from `complete`.
#
# Returns `data` (the rows kept), `source` (the same variables for all rows), `rows` (the positions
# kept), `sample` (for the core), `size` (the number of subjects), `dropped` (rows with `NA`),
# `chosen` (the rows in the subset, if there is one) and, for new_fit(), `lost` and `verified_clusters`.
study_frame <- function(data, complete, partial = list(), weights = NULL, cluster = NULL) {
  if (!is.null(weights)) check_formula(weights, "weights", 1L, "~ n")
  if (!is.null(cluster)) check_formula(cluster, "cluster", 1L, "~ id")
  chosen <- .subset2(check_data(data), subset_column)
  subset <- if (!is.null(chosen)) {
    sum_formula(c(subset_column, intersect(attr(chosen, "inputs"), names(data))))
  }
  source <- gather_variables(data, c(complete, partial, list(weights, cluster, subset)))
  counts <- if (!is.null(weights)) read_counts(weights, source, chosen %||% TRUE)
  frame <- list(data = source, source = source, rows = seq_len(nrow(source)), dropped = 0L, chosen = chosen)
  if (!is.null(chosen) || any(counts == 0)) {
    frame <- keep_rows(frame, if (is.null(counts)) chosen else counts > 0)
  }
  exempt <- unlist(lapply(partial, all.vars))
  frame <- drop_incomplete(frame, complete, exempt)
  covariates <- unlist(lapply(complete, function(formula) all.vars(formula[[max(length(formula), 1L)]])))
  warn_look_alike_covariates(frame$data, setdiff(covariates, exempt))
  rows <- length(frame$rows)
  if (rows == 0L) {
    abort("no_data", "No row of `data` is left to analyse. Check for empty columns and zero counts.")
  }
  if (rows < nrow(source)) counts <- counts[frame$rows]
  clusters <- if (!is.null(cluster)) read_clusters(cluster, frame$data)
  frame$sample <- list(rows = rows, counts = counts, clusters = clusters)
  if (all(!is.null(clusters), any(exempt %in% names(source)))) {
    frame$verified_clusters <- sum(tabulate(clusters[!is_unverified(frame$data, exempt)]) > 0L)
  }
  frame$size <- if (is.null(counts)) rows else sum(counts)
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
  take <- function(column) if (is.null(dim(column))) column[keep] else column[keep, , drop = FALSE]
  frame$data <- plain_frame(lapply(frame$data, take), length(keep))
  frame$rows <- frame$rows[keep]
  frame
}

drop_incomplete <- function(frame, formulas, exempt) {
  gaps <- list()
  whole <- c("~", "+", names(frame$data)[!vapply(frame$data, function(x) anyNA(x) || !is.atomic(x), NA)])
  # Most formulas only add up complete columns, and need no closer look.
  for (formula in formulas[!vapply(formulas, function(f) all(all.names(f) %in% whole), NA)]) {
    variables <- term_variables(formula_terms(right_side(formula)))
    if (length(formula) == 3L) variables <- c(list(formula[[2L]]), variables)
    for (variable in variables) {
      gap <- missing_rows(variable, frame$data, formula_env(formula), exempt)
      if (any(gap)) gaps[[expression_label(variable)]] <- gap
    }
  }
  if (length(gaps) == 0L) {
    return(frame)
  }
  incomplete <- Reduce(`|`, gaps)
  frame$dropped <- sum(incomplete)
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

# Rows that are not `chosen` count zero, whatever they hold.
read_counts <- function(weights, data, chosen = TRUE) {
  counts <- formula_value(weights, data)
  label <- expression_label(weights[[2L]])
  if (!is.numeric(counts) || !is.null(dim(counts))) {
    abort("bad_counts", "`weights` must be numeric counts, but `", label, "` is ", describe(counts), ".")
  }
  counts[!chosen] <- 0
  bad <- which(!is.finite(counts) | counts < 0 | counts != round(counts))
  if (length(bad) > 0L) {
    abort(
      "bad_counts", "`weights` are frequency counts, so `", label, "` must hold whole numbers from ",
      "0. Row ", bad[[1L]], " holds ", counts[[bad[[1L]]]], " (", count_of(length(bad), "such row"),
      "). Correct or remove them. Probabilities of being verified go in `vb_known()`, as `verification` or ",
      "`sampling`."
    )
  }
  as.double(counts)
}

read_clusters <- function(cluster, data) {
  variables <- term_variables(formula_terms(cluster))
  if (length(variables) != 1L) {
    abort("bad_argument", "`cluster` must name one variable. Combine several with `interaction()`.")
  }
  ids <- evaluate_column(variables[[1L]], data, formula_env(cluster))
  label <- expression_label(variables[[1L]])
  if (anyNA(ids)) {
    abort(
      "bad_cluster", "The cluster `", label, "` is missing in ", count_of(sum(is.na(ids)), "row"),
      ". Give each row a cluster, or remove those rows."
    )
  }
  ids <- as.vector(unclass(ids))
  # Sorted, so that a bootstrap draws the same clusters whatever the order of the rows.
  distinct <- sort(unique(ids), method = "radix")
  if (length(distinct) < 2L) {
    abort("bad_cluster", "`", label, "` has one cluster, and a variance needs at least two.")
  }
  match(ids, distinct)
}
