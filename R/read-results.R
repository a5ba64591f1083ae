# Laboratory results: numbers with a unit, past a limit of detection, or that are a code for missing.

# How far past its limit each sign puts a result, in steps.
read_limit_signs <- stats::setNames(
  c(-1, -0.5, -0.5, -0.5, 1, 0.5, 0.5, 0.5), c("<", "<=", "=<", "\u2264", ">", ">=", "=>", "\u2265")
)

# A sign, a number and a unit, of which the first and last may be absent.
read_result_pattern <- paste0(
  "^(<=|=<|>=|=>|[<>\u2264\u2265]|)\\h*([-+\u2212]?[.,]?\\d(?:[\\d.,'\u2019]|\\h(?=\\d{3}))*+",
  "(?:[eE][-+]?\\d+)?+)(\\h*(?:[\\p{L}%\u00b0/\u00d7\u2191\u2193].{0,24}|\\([HL]+\\))?)$"
)

read_unit_pattern <- local({
  base <- paste0(
    "(?:[kdcmunpf\u00b5\u03bc]?(?:g|l|m|mol|i?u|ui|ie|eq|s|pa|gy|bq|kat|osm)|mcg|mmhg|cmh2o|bpm|cc|lbs?|",
    "kcal|cells|copies|%|\u00b0 ?[cf]|(?:year|yr|month|week|wk|day|hour|hr|min|minute|sec)s?|mo|[yhd]|",
    "[x\u00d7]? ?10[e^*]?\\d+)\\^?[23\u00b2\u00b3]?"
  )
  paste0("^(?:", base, ")?(?:/[\\d. ]*", base, ")*$")
})

read_is_unit <- function(text) {
  nzchar(text) & (grepl(read_unit_pattern, text, TRUE, TRUE) | grepl("^[[(].*[])]$", text))
}

read_is_result <- function(text) {
  read_is_value(text) | grepl(read_result_pattern, text, perl = TRUE) & !read_is_unit(text)
}

read_is_past_limit <- function(text) {
  grepl("^[<>\u2264\u2265]|^(below|above|undetect|not detect|[bu]?l+o[dq]$|b[ld][qdl]$)", text, TRUE, TRUE)
}

# What laboratories print after a result that is outside its reference range.
read_flag_pattern <- "^(\\h+(HH?|LL?)|\\h*(\\((HH?|LL?)\\)|[\u2191\u2193]))$"

# Takes signs, units and `flags` off what is `written`, into each value's `steps` and `units`. A column that
# cannot hold a number or a date is marked as `words`, which spares a million identifiers every other rule.
read_unwrap <- function(column) {
  starts <- grepl("^(?:[-+.,0-9<>=\\xe2]|[Ii]nf)", column$values, perl = TRUE, useBytes = TRUE)
  column$words <- !any(starts)
  at <- which(starts & !is.na(column$written))
  at <- at[grepl("[^-+.,0-9]", column$written[at], perl = TRUE, useBytes = TRUE)]
  at <- at[grepl(read_result_pattern, column$written[at], perl = TRUE)]
  if (length(at) == 0L) {
    return(column)
  }
  part <- function(which) sub(read_result_pattern, which, column$written[at], perl = TRUE)
  steps <- unname(read_limit_signs[part("\\1")])
  suffixes <- part("\\3")
  rows <- sum(column$counts[!is.na(column$values)])
  column$flags <- read_flags(suffixes, column$counts[at], rows)
  if (!is.null(column$flags)) suffixes[] <- ""
  units <- read_cell_units(suffixes, column$counts[at], rows)
  # Bands such as "<65" and ">=65", with no plain result, are labels.
  if (anyNA(steps) || any(read_is_value(utils::head(column$values[replace(starts, at, FALSE)], 1000L)))) {
    known <- !is.na(units)
    column$written[at[known]] <- part("\\2")[known]
    column$steps <- replace(rep(NA_real_, length(starts)), at[known], steps[known])
    column$units <- replace(character(length(starts)), at[known], units[known])
  }
  column
}

# The flags that follow some numbers, if nothing else does. The same letter in all the `rows` is a unit: hours
# or litres.
read_flags <- function(suffixes, counts, rows) {
  given <- nzchar(suffixes)
  flags <- unique(trim_spaces(suffixes[given]))
  unit <- length(flags) == 1L && sum(counts[given]) == rows && flags %in% c("H", "L")
  if (any(given) && !unit && all(grepl(read_flag_pattern, suffixes[given], perl = TRUE))) flags
}

# The units among what follows some numbers, and `NA` for other text. Most of the column's `rows` must have
# one. "2a" is a stage and "1 Benign" a label, so a unit must be a known one, with a space before a single
# letter, or else be the same word after every number.
read_cell_units <- function(suffixes, counts, rows) {
  distinct <- unique(suffixes)
  units <- trim_spaces(distinct)
  shared <- length(distinct) == 1L && length(suffixes) > 4L && units != distinct
  known <- shared | (grepl(read_unit_pattern, units, TRUE, TRUE) & !grepl("^[A-Za-z]$", distinct))
  units <- replace(units, !known, NA)[match(suffixes, distinct)]
  given <- !units %in% c("", NA)
  if (sum(counts[given]) > rows / 2) units else replace(units, given, NA)
}

# The one unit of a column of numbers, from its cells or its header.
read_unit <- function(column) {
  Find(nzchar, column$units) %||% column$header_unit
}

# Says where a column first changes its unit; `NULL` if it never does.
read_describe_mixed_units <- function(column, name, context) {
  distinct <- setdiff(column$units, "")
  plain <- gsub("\u00b5|\u03bc|^mc(?=g)", "u", tolower(distinct), perl = TRUE)
  plain <- sub("(?<=[a-z]{2})s$", "", plain, perl = TRUE)
  if (length(unique(plain)) > 1L) {
    other <- column$units %in% distinct[plain != plain[[1L]]]
    paste0(read_point_at(column, other, name, context$lines), ", but other rows are in ", distinct[[1L]])
  }
}

read_note_units <- function(columns) {
  units <- unlist(lapply(columns, attr, "units"))
  if (length(units) > 0L) paste0("Units: ", enumerate(paste0("`", names(units), "` in ", units)), ".")
}

# Moves each result that is past a limit by a step in the limit's fourth digit, or by less if that would
# reach another value. Returns the `values` and `notes`.
read_place_limits <- function(values, column, name) {
  if (all(is.na(column$steps))) {
    return(list(values = values))
  }
  index <- read_index(column)
  rows <- which((!is.na(column$steps))[index])
  rows <- rows[!is.na(values[rows])]
  steps <- column$steps[index[rows]]
  limits <- values[rows]
  grid <- c(-Inf, sort(unique(values[is.finite(values)])), Inf)
  room <- abs(grid[match(limits, grid) + sign(steps)] - limits)
  size <- 10^(floor(log10(ifelse(limits == 0, 1, abs(limits)))) - 3)
  values[rows] <- limits + steps * pmin(size, room / 4)
  shown <- !duplicated(values[rows])
  texts <- column$values[index[rows]]
  overlaps <- is.finite(room)
  if (any(overlaps)) {
    warn(
      "ambiguous_limit", "`", name, "` holds ", quoted(unique(texts[overlaps])), ", and also values beyond ",
      "that limit, so their order is not known. Each was put just past its own limit. To tie them, recode ",
      "every value beyond the limit."
    )
  }
  list(values = values, notes = paste0(
    "`", name, "` has ", count_of(length(rows), "result"), " past a limit, read as just past it: ",
    enumerate(paste0("\"", texts[shown], "\" as ", signif(values[rows][shown], 10L))),
    ". Ranks are kept, but a model takes these numbers as exact.", recycle0 = TRUE
  ))
}

# Codes for missing, as people choose them.
read_usual_codes <- local({
  nines <- 10^(2:8) - 1
  codes <- c(nines, nines - 1, nines - 2, nines * 8 / 9, nines * 7 / 9, nines[-1L] + 0.9, 999.99)
  c(codes, -codes, -(1:9))
})

# Warns of codes that lie far outside a column's other values: by half their range if they are repeated,
# and by three times it if not. Below values that are never negative, a repeated code is always far.
read_check_codes <- function(values, name) {
  ends <- if (is.numeric(values)) suppressWarnings(c(min(values, na.rm = TRUE), max(values, na.rm = TRUE)))
  if (!any(ends %in% read_usual_codes)) {
    return(invisible())
  }
  coded <- values %in% read_usual_codes[abs(read_usual_codes) > 9 | read_usual_codes == ends[[1L]]]
  others <- values[!coded & is.finite(values)]
  if (length(others) < 5L) {
    return(invisible())
  }
  codes <- sort(unique(values[coded]))
  counts <- tabulate(match(values[coded], codes))
  beyond <- pmax(codes - max(others), min(others) - codes)
  far <- beyond > diff(range(others)) * ifelse(counts > 1L, 0.5, 3) |
    (counts > 1L & codes < 0 & min(others) >= 0)
  # Classes and scores such as -1, 0 and 1 are for the analysis to judge.
  if (length(unique(utils::head(others, 1000L))) < 10L) far <- far & abs(codes) > 8
  if (any(far)) {
    shown <- vapply(codes[far], format, "", scientific = FALSE, digits = 10L)
    warn(
      "missing_code", "`", name, "` holds ", enumerate(shown), " in ", count_of(sum(counts[far]), "row"),
      ", far outside its other values (", signif(min(others), 6L), " to ", signif(max(others), 6L), "). ",
      "If that means missing, give `na = ", deparse1(c("NA", shown)), "`."
    )
  }
}
