# The variables of the working models, as the automatic models and the checks see them: by rank.

# A variable with at most this many values is treated as groups.
few_values <- 10L

# The values of each of the formulas' variables, by name. With `raw` they are the data's own columns
# rather than the terms made of them, less any that cannot be ranked.
variable_values <- function(formulas, data, raw = FALSE) {
  values <- list()
  for (formula in formulas[lengths(formulas) > 0L]) {
    variables <- if (raw) {
      lapply(intersect(right_variables(formula), names(data)), as.name)
    } else {
      term_variables(formula_terms(right_side(formula)))
    }
    for (variable in variables) {
      found <- evaluate_column(variable, data, formula_env(formula))
      if (!raw || !anyNA(found)) values[[expression_label(variable)]] <- found
    }
  }
  values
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
  verified <- count_codes(codes, max(codes, na.rm = TRUE), sample$counts)
  values <- split_matrices(values[setdiff(names(values), names(ranked))])
  nominal <- vapply(values, is_nominal, NA)
  ordered <- c(ranked, lapply(values[!nominal], function(x) {
    list(values = as.double(x), labels = value_labels(x))
  }))
  knots <- knot_counts(verified)
  requests <- Map(ordered, seq_along(ordered) <= max(length(ranked), 1L), f = function(variable, leading) {
    list(
      values = variable$values, ranking = variable$ranking, knots = if (leading) knots else pmin(knots, 4L)
    )
  })
  found <- call_core("working_order", list(
    variables = unname(requests), sample = sample, classes = codes, verified = verified, few = few_values,
    steps = steps,
    least_gap = max(10, 0.002 * sum(sample$counts %||% sample$rows))
  ))$variables
  variables <- c(Map(label_variable, ordered, found), lapply(values[nominal], nominal_variable))
  variables <- variables[c(names(ranked), names(values))]
  Map(variables, names(variables), f = function(variable, name) {
    totals <- if (!is.null(variable$codes)) {
      tally_cells(list(variable), sample, codes)[c("subjects", "verified")]
    }
    c(list(name = name), variable, totals)
  })
}

is_nominal <- function(values) {
  is.character(values) || (is.factor(values) && !is.ordered(values))
}

split_matrices <- function(values) {
  for (name in names(Filter(is.matrix, values))) {
    columns <- lapply(seq_len(ncol(values[[name]])), function(j) values[[name]][, j])
    values[[name]] <- NULL
    values[if (length(columns) == 1L) name else paste0(name, seq_along(columns))] <- columns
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
  show <- function(values) show_values(values, variable$labels, found$sign)
  found$gaps <- lapply(found$gaps, function(gap) {
    if (gap$p.value < overlap_level) c(gap, list(labels = show(gap$values))) else gap["p.value"]
  })
  if (is.null(found$codes)) {
    found$step_labels <- show(found$step_values)
  } else {
    found$labels <- show(found$levels)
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
  axes <- lapply(unname(variables), function(variable) {
    list(
      codes = variable$codes, count = length(variable$labels), values = variable$shares, cuts = variable$cuts
    )
  })
  cells <- call_core("working_tally", list(axes = axes, sample = sample, classes = codes, values = values))
  # The shares of a subject's follow-up add up to one but for rounding.
  if (!is.null(sample$counts)) {
    cells[c("subjects", "verified")] <- lapply(cells[c("subjects", "verified")], round, 6L)
  }
  cells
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
