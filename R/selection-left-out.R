# Columns that the call left out. The commonest mistake is to leave out what guided verification, and it is
# usually in the data frame.

# The check reads this many columns, this many each of the verified and the unverified, and refits for this
# many.
left_out_limits <- c(columns = 200L, rows = 10000L, refits = 3L)

check_ignore <- function(ignore, data) {
  if (is.null(ignore) || isTRUE(ignore) || isFALSE(ignore)) {
    return(ignore)
  }
  columns <- gather_variables(data, list(check_formula(ignore, "ignore", 1L, "~ surgery")))
  for (name in setdiff(all.vars(ignore), ".")) evaluate_column(as.name(name), columns, emptyenv())
  if ("." %in% all.vars(ignore)) TRUE else ignore
}

# Returns the `check`, the columns that are `moving` the result, and the fit's `data` with those added.
left_out_check <- function(fit, data, selections) {
  names <- unused_columns(fit, data)
  selections <- Filter(function(one) !identical(one$type, "known") && anyNA(one$codes), selections)
  if (length(names) == 0L || length(selections) == 0L) {
    return(NULL)
  }
  columns <- Map(plain_column, .subset(data, utils::head(names, left_out_limits[["columns"]])), "")
  p <- unlist(lapply(unname(selections), column_p_values, columns, fit$rows))
  if (length(p) == 0L) {
    return(NULL)
  }
  p <- sort(pmin(p * length(p), 1))
  suspects <- utils::head(unique(names(p)[p < selection_levels[["suspect"]]]), left_out_limits[["refits"]])
  wider <- function(names) {
    plain_frame(c(as.list(fit$data), columns[setdiff(names, names(fit$data))]), nrow(data))
  }
  shifts <- vapply(suspects, FUN.VALUE = 0, function(name) {
    shift_on_refit(fit, c(list(data = wider(name)), adding_column(fit, name)$changes))
  })
  moving <- suspects[which(shifts >= least_shift)]
  check <- check_row(
    "Unused columns that guided verification", length(suspects), p[[1L]],
    length(moving) == 0L & (!anyNA(shifts) | NA), left_out_advice(fit, moving, p, shifts), "left_out"
  )
  list(check = check, moving = if (length(moving) > 0L) moving, data = if (length(moving) > 0L) wider(moving))
}

left_out_advice <- function(fit, names, p, shifts) {
  paste0(
    "Who was verified depends on ", backticked(names), " (p ", format_p(min(p[names])),
    "), which the call leaves ",
    "out, and adding ", if (length(names) > 1L) "one" else "it", " moves the result by ",
    in_errors(max(shifts[names])), ". If a column was known before verification, add it to `",
    adding_column(fit, names[[1L]])$argument,
    "`. If it came after, as a treatment does, it must stay out: say so ",
    "with `ignore = ", deparse1(sum_formula(c(all.vars(fit$arguments$ignore), names))), "`."
  )
}

# Returns the `changes` to a fit's arguments that give its automatic models one more column, and the
# `argument` that takes it.
adding_column <- function(fit, name) {
  UseMethod("adding_column")
}

#' @export
adding_column.default <- function(fit, name) {
  given <- list(fit$arguments$auxiliary, as_sampling(fit$arguments$sampling)$formula)
  list(argument = "auxiliary", changes = list(auxiliary = with_variables(name, given, fit), sampling = NULL))
}

with_variables <- function(name, formulas, fit) {
  Reduce(
    function(all, one) join_formulas(one, all, names(fit$data)), Filter(length, formulas), sum_formula(name)
  )
}

unused_columns <- function(fit, data) {
  if (isTRUE(fit$arguments$ignore)) {
    return(NULL)
  }
  used <- character()
  map_formulas(fit$arguments, function(formula) used <<- c(used, all.vars(formula)))
  names <- setdiff(names(data), c(used, hidden_columns, "", NA, names(data)[duplicated(names(data))]))
  names[vapply(.subset(data, names), function(column) is.atomic(column) && is.null(dim(column)), NA)]
}

# The p-value of each of `columns` that could have guided a selection. `rows` are the frame's in them.
column_p_values <- function(selection, columns, rows) {
  if (is.null(selection$model)) selection <- choose_chances(selection, NULL)
  level <- modelled_level(with_chances(selection), !is.null(selection$units))
  thinned <- thin_selection(level)
  rows <- rows[selection$rows %||% TRUE]
  candidates <- Filter(length, Map(columns, names(columns), f = function(column, name) {
    own <- if (is.null(selection$units)) {
      column[rows[thinned$kept]]
    } else {
      by_unit(column[rows], level)[thinned$kept]
    }
    as_candidate(own, name, !is.na(thinned$classes))
  }))
  if (length(candidates) > 0L) {
    found <- call_core("selection_left_out", c(thinned, list(columns = unname(candidates))))
    p <- pmin(chi_squared_test(found$statistic, found$df)$p.value, chi_squared_test(found$trend, 1)$p.value)
    stats::setNames(2 * p, names(candidates))[found$df > 0 & found$doubt_left > 0.02]
  }
}

by_unit <- function(column, units) {
  if (is_nominal(column)) column[units$last] else unit_summaries(list(column), units$members)[[1L]]$greatest
}

# Evenly spread rows that are `kept`, with the `chances` that they have among themselves.
thin_selection <- function(level) {
  verified <- !is.na(level$codes)
  sides <- list(which(!verified), which(verified))
  shares <- pmin(left_out_limits[["rows"]] / pmax(lengths(sides), 1), 1)
  spread <- function(rows, share) rows[ceiling(seq_len(floor(length(rows) * share)) / share - 1e-6)]
  kept <- unlist(Map(spread, sides, shares))
  chances <- level$chances[kept]
  list(
    kept = kept, sample = list(rows = length(kept), counts = level$sample$counts[kept]),
    classes = level$codes[kept],
    chances = chances * shares[[2L]] / (chances * shares[[2L]] + (1 - chances) * shares[[1L]])
  )
}

identifier_names <- "(^|[._ ])(id|no|nr|number|seqno|mrn|key|row)$|^(pat|patient|subject|record|study|p)id$"

# A column as the core tests it. `NULL` for an identifier, and for what only one of the two sides has.
as_candidate <- function(column, name, verified) {
  blank <- is_blank(column)
  if (typeof(column) %in% c("complex", "raw") || all(blank[verified]) || all(blank[!verified])) {
    return(NULL)
  }
  distinct <- unique(column)
  if (is_nominal(column)) {
    few <- length(distinct) <= min(200, length(column) / 10)
    return(if (few) list(codes = match(column, distinct), count = length(distinct)))
  }
  if (!is_serial(column, name, length(distinct))) as.double(column)
}

is_serial <- function(column, name, distinct) {
  distinct > 200L && !is.object(column) &&
    (distinct == length(column) || grepl(identifier_names, tolower(valid_text(name)), perl = TRUE)) &&
    all(column == trunc(column), na.rm = TRUE)
}
