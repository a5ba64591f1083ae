# The variables of the working models, as the automatic models and the checks see them: by rank.

# A variable with at most this many values is treated as groups.
few_values <- 10L

# The values of each of the formulas' variables, by name.
variable_values <- function(formulas, data) {
  values <- list()
  for (formula in formulas[lengths(formulas) > 0L]) {
    plain <- plain_terms(formula, data)
    if (!is.null(plain)) {
      values[names(plain)] <- plain
      next
    }
    variables <- formula_variables(formula)
    for (name in names(variables)[!names(variables) %in% names(values)]) {
      values[[name]] <- evaluate_column(variables[[name]], data, formula_env(formula))
    }
  }
  values
}

# The data's own columns behind the formulas' variables, less any that cannot be ranked.
raw_values <- function(formulas, data) {
  values <- list()
  for (name in formula_names(lapply(formulas, function(formula) formula[[max(length(formula), 1L)]]))) {
    own <- .subset2(data, name)
    if (is.atomic(own) && !anyNA(own)) values[[name]] <- own
  }
  values
}

# The columns of a formula that only adds up plain numbers, as most do; otherwise `NULL`.
plain_terms <- function(formula, data) {
  columns <- .subset(data, added_names(formula))
  for (column in columns) if (!is.numeric(column) || !is.null(attributes(column))) return(NULL)
  if (length(columns) > 0L) columns
}

date_formats <- c(
  "%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%d%b%Y", "%d-%b-%Y"
)

# Any column as a working model can take it: numbers, dates or groups. Text that holds dates is read as those.
# `NULL` if it is not one plain column.
as_variable <- function(column) {
  if (is.null(attributes(column)) && is.numeric(column)) {
    return(column)
  }
  if (any(!is.atomic(column), NCOL(column) != 1L, is.complex(column), is.raw(column))) {
    return(NULL)
  }
  if (is.factor(column) || inherits(column, c("Date", "POSIXct", "difftime"))) {
    return(if (identical(class(column), "factor")) read_dates_in(column) else column)
  }
  column <- as.vector(unclass(plain_column(column, "")))
  if (is.character(column)) read_dates_in(column) else column
}

read_dates_in <- function(column) {
  some <- setdiff(as.character(column[seq_len(min(length(column), 1000L))]), c(NA, ""))
  if (length(some) > few_values &&
    all(grepl("^[0-9]{1,4}[-/.A-Za-z]", some, useBytes = TRUE) & nchar(some, "bytes") >= 8L)) {
    labels <- setdiff(as.character(column), c(NA, ""))
    for (format in date_formats) {
      dates <- as.Date(valid_text(labels), format)
      if (!anyNA(dates) && all(dates > as.Date("1800-01-01"))) {
        return(dates[match(column, labels)])
      }
    }
  }
  column
}

# Describes each of `values` for the subjects `sample`, whose `codes` are their classes from 1, or `NA` if
# they are not verified. For a truth that is a number, give every verified subject the code 1. `ranked`
# has the `values` and `ranking` of any variable that is sorted already; those come first and get the
# most flexible terms.
#
# Each variable has a `name`. One of groups has `codes`, `labels`, and each group's `subjects` and
# `verified`. One with an order has the mid-ranks `shares`, their normal `scores`, `gaps` and knots, and
# if it has many values the `step_shares` and `step_values` at which verification jumps, unless
# `steps` is `FALSE`.
describe_variables <- function(values, sample, codes, ranked = list(), steps = TRUE) {
  verified <- subjects_by(sample, codes, max(codes, na.rm = TRUE))
  knots <- knot_counts(verified)
  variables <- c(ranked, values)
  ordered <- !vapply(variables, is_nominal, NA)
  requests <- variables[ordered]
  for (j in seq_along(requests)) {
    own <- requests[[j]]
    if (!is.list(own)) own <- list(values = as.double(own), labels = value_labels(own))
    own$knots <- if (j <= max(length(ranked), 1L)) knots else pmin.int(knots, 4L)
    requests[[j]] <- own
  }
  found <- call_core("working_order", list(
    variables = requests, sample = sample, classes = codes, verified = verified, few = few_values,
    steps = steps, least_gap = max(10, 0.002 * subjects_in(sample)), level = overlap_level
  ))$variables
  places <- cumsum(ordered)
  for (j in seq_along(variables)) {
    if (ordered[[j]]) {
      own <- label_variable(requests[[places[[j]]]], found[[places[[j]]]])
    } else {
      own <- nominal_variable(variables[[j]])
      own <- c(own, tally_cells(list(own), sample, codes)[c("subjects", "verified")])
    }
    variables[[j]] <- c(list(name = names(variables)[[j]]), own)
  }
  variables
}

is_nominal <- function(values) {
  is.character(values) || (is.object(values) && is.factor(values) && !is.ordered(values))
}

split_matrices <- function(values) {
  for (name in names(Filter(is.matrix, values))) {
    columns <- lapply(seq_len(ncol(values[[name]])), function(j) values[[name]][, j])
    values[[name]] <- NULL
    values[if (length(columns) == 1L) name else paste0(name, "[", seq_along(columns), "]")] <- columns
  }
  values
}

# For the model of the class, and for that of verification. Each spline has one degree of freedom fewer.
knot_counts <- function(verified) {
  as.integer(
    c(min(max(min(verified)^(1 / 3) + 1e-9, 2), 6), min(max(sum(verified)^(1 / 4) + 1 + 1e-9, 3), 8))
  )
}

# What turns a variable's numbers back into what the user sees: labels, or an object of its class.
value_labels <- function(values) {
  if (is.logical(values)) NA else if (is.object(values)) levels(values) %||% values[0L]
}

show_values <- function(values, labels, sign = 1) {
  values <- values * sign
  if (is.character(labels)) {
    return(labels[values])
  }
  attributes(values) <- attributes(labels)
  if (is.null(labels)) {
    vapply(values, format, "", digits = 4L)
  } else {
    format(if (is.logical(labels)) values > 0 else values, trim = TRUE)
  }
}

label_variable <- function(variable, found) {
  found$sign <- variable$sign %||% 1
  for (j in seq_along(found$gaps)) {
    found$gaps[[j]]$labels <- show_values(found$gaps[[j]]$values, variable$labels, found$sign)
  }
  shown <- found$levels %||% found$step_values
  if (length(shown) > 0L) {
    found[[if (is.null(found$codes)) "step_labels" else "labels"]] <- show_values(
      shown, variable$labels, found$sign
    )
  }
  found
}

nominal_variable <- function(values) {
  groups <- if (is.factor(values)) droplevels(values) else factor(values)
  list(codes = as.integer(groups), labels = replace(levels(groups), is.na(levels(groups)), "NA"))
}

# The `subjects`, `verified` and `sums` of `values` in each cell of a table of variables. One without
# groups needs `cuts` on its `shares`.
tally_cells <- function(variables, sample, codes, values = NULL) {
  cells <- call_core(
    "working_tally",
    list(axes = lapply(variables, as_axis), sample = sample, classes = codes, values = values)
  )
  # The shares of a subject's follow-up add up to one but for rounding.
  if (sample_has(sample, "counts")) {
    cells[c("subjects", "verified")] <- lapply(cells[c("subjects", "verified")], round, 6L)
  }
  cells
}

as_axis <- function(variable) {
  list(
    codes = variable$codes, count = length(variable$labels), values = variable$shares, cuts = variable$cuts
  )
}

group_codes <- function(variable) {
  variable$codes %||% (findInterval(variable$shares, variable$cuts) + 1L)
}

# The combinations of `values` that occur: each row's `codes`, and the `labels`.
cross_values <- function(values) {
  groups <- list(codes = 1L, labels = NULL)
  for (name in names(values)) {
    found <- sort(unique(values[[name]]), method = "radix")
    key <- (groups$codes - 1) * length(found) + match(values[[name]], found)
    keys <- sort(unique(key))
    own <- paste0(name, "=", as.character(found))[(keys - 1) %% length(found) + 1]
    before <- groups$labels[(keys - 1) %/% length(found) + 1]
    groups <- list(codes = match(key, keys), labels = if (is.null(before)) own else paste0(before, ", ", own))
  }
  groups
}
