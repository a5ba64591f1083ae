# Giving each column of text its type. A column changes type only if every value does.

# Types the columns of a table from read_lay_out(), and adds to its notes.
read_finish <- function(table, options) {
  read_check_named(names(options$types), names(table$columns))
  columns <- Map(function(column, type) {
    if (!is.null(column$spell) && !type %in% c(NA, "number")) column <- column$spell()
    read_prepare(column, options$na)
  }, table$columns, c(options$types, character())[names(table$columns)])
  evidence <- unique(unlist(lapply(columns, `[[`, "mark")))
  context <- c(options, list(
    lines = table$lines, evidence = evidence, found_sep = table$sep, origin = table$origin %||% "1899-12-30"
  ))
  typed <- Map(function(column, name) {
    read_expand(read_column(column, name, context), column, name, context)
  }, columns, names(columns))
  table$columns <- lapply(typed, `[[`, "values")
  marks <- intersect(options$na, unlist(lapply(columns, `[[`, "missing")))
  table$notes <- c(
    table$notes, if (length(marks) > 0L) paste0("Took ", quoted(marks), " as missing."),
    read_note_kinds(lapply(typed, `[[`, "kinds")), unlist(lapply(typed, `[[`, "notes")),
    read_note_units(table$columns)
  )
  table
}

# Makes the missing values `NA`, and adds the `missing` marks that were met, the values as `written` for
# read_numbers(), and the decimal `mark` if they settle it.
read_prepare <- function(column, na) {
  missing <- which(column$values %in% c("", na))
  column$missing <- column$values[missing]
  column$values[missing] <- NA
  column$written <- column$values
  if (!is.null(column$exact)) column$written[!is.na(column$exact)] <- NA
  column <- read_unwrap(column)
  column$mark <- read_decisive_mark(column$written)
  column
}

# The typed values, spread over their rows.
read_expand <- function(typed, column, name, context) {
  if (!is.numeric(typed$values)) {
    if (!is.null(column$spell) && is.character(typed$values)) {
      column <- column$spell()
      typed$values <- replace(column$values, column$values %in% c("", context$na), NA)
    }
    typed$values <- typed$values[read_index(column)]
    return(typed)
  }
  values <- read_missing_codes(read_spread_numbers(typed$values, column), context$na)
  placed <- read_place_limits(values, column, name)
  typed$values <- placed$values
  typed$notes <- c(
    placed$notes,
    if (!is.null(column$flags)) paste0("Left out the flag ", quoted(column$flags), " from `", name, "`.")
  )
  attr(typed$values, "units") <- read_unit(column)
  typed
}

read_spread_numbers <- function(values, column) {
  if (is.null(column$numbers)) {
    return(values[read_index(column)])
  }
  numbers <- column$numbers[column$rows]
  # The core parsed only plain numbers, and took every mark as decimal.
  unparsed <- !is.na(values) & is.na(column$stands)
  grouped <- (abs(values) > 2 * abs(column$stands)) %in% TRUE
  if (any(unparsed, grouped)) {
    index <- read_index(column)
    numbers[unparsed[index]] <- values[index[unparsed[index]]]
    numbers[grouped[index]] <- round(1000 * numbers[grouped[index]])
  }
  numbers
}

read_kind_notes <- c(
  comma = "Decimal commas", thousands = "Thousands separators", date = "Dates", logical = "True or false",
  text = "Text", code = "Codes with leading zeros or over 15 digits, kept as text", empty = "No values",
  labelled = "Labels in place of codes",
  partial = "Codes kept, because their labels are incomplete or repeated",
  declared = "Values that the file declares missing"
)

# `kinds` has, for each column, some names of `read_kind_notes`.
read_note_kinds <- function(kinds) {
  columns <- split(
    rep(names(kinds), lengths(kinds)), factor(unlist(kinds), names(read_kind_notes)), drop = TRUE
  )
  paste0(read_kind_notes[names(columns)], ": ", vapply(columns, backticked, ""), ".", recycle0 = TRUE)
}

read_check_named <- function(wanted, columns, argument = "types") {
  unknown <- setdiff(wanted, columns)
  if (length(unknown) > 0L) {
    abort(
      "unknown_column", "`", argument, "` names ", backticked(unknown), ", but the columns are ",
      backticked(columns), ".", near_match(unknown[[1L]], columns)
    )
  }
}

# A numeric mark such as 999 also stands for 999.0.
read_missing_codes <- function(column, na) {
  codes <- as.double(na[read_is_plain_number(na)])
  if (length(codes) > 0L && is.numeric(column)) column[column %in% codes] <- NA
  column
}

# "Row 3 of `marker` (line 4 of the file) holds "<0.5"", for the first row with a `bad` value.
read_point_at <- function(column, bad, name, lines) {
  index <- read_index(column)
  rows <- which(bad[index])
  paste0(
    "Row ", format_count(rows[[1L]]), " of `", name, "`",
    if (!is.null(lines)) paste0(" (line ", format_count(lines[[rows[[1L]]]]), " of the file)"), " holds \"",
    read_shorten(column$values[[index[[rows[[1L]]]]]]), "\""
  )
}

# Returns the typed distinct `values`, and the `kinds` of note that the column earns.
read_column <- function(column, name, context) {
  present <- !is.na(column$values)
  if (name %in% names(context$types)) {
    return(read_as_asked(column, name, context))
  }
  if (!any(present)) {
    return(list(values = rep(NA, length(present)), kinds = "empty"))
  }
  if (column$words) read_words(column, name, context) else read_figures(column, name, context)
}

# For a column in which some value starts as a number does.
read_figures <- function(column, name, context) {
  present <- !is.na(column$values)
  numbers <- read_numbers(column, context)
  if (!anyNA(numbers$values[present])) {
    if (any(grepl("^(0\\d+|-?\\d{16,})$", column$written, perl = TRUE))) {
      return(list(values = column$values, kinds = "code"))
    }
    mixed <- read_describe_mixed_units(column, name, context)
    if (!is.null(mixed)) {
      warn("mixed_units", mixed, ", so the column was kept as text. To analyse it, convert it to one unit.")
      return(list(values = column$values, kinds = "text"))
    }
    read_check_mark(numbers, column, name, context)
    return(numbers)
  }
  read_dates_or_text(column, present & is.na(numbers$values), name, context)
}

# For a column whose `stray` values are not numbers.
read_dates_or_text <- function(column, stray, name, context) {
  dates <- read_dates(column, name, context)
  if (!is.null(dates) && !anyNA(dates[!is.na(column$values)])) {
    return(list(values = dates, kinds = "date"))
  }
  read_check_strays(column, stray, name, context)
  list(values = column$values, kinds = "text")
}

read_words <- function(column, name, context) {
  logical <- function(values) identical(is.na(read_logicals(values)), is.na(values))
  if (logical(utils::head(column$values, 20L)) && logical(column$values)) {
    list(values = read_logicals(column$values), kinds = "logical")
  } else if (is.null(context$date_format)) {
    list(values = column$values, kinds = "text")
  } else {
    read_dates_or_text(column, !is.na(column$values), name, context)
  }
}

read_as_asked <- function(column, name, context) {
  type <- context$types[[name]]
  typed <- switch(type,
    text = list(values = column$values),
    number = read_numbers(column, context),
    logical = list(values = read_logicals(column$values, c("T", "1"), c("F", "0"))),
    date = list(values = read_asked_dates(column, name, context))
  )
  bad <- is.na(typed$values) & !is.na(column$values)
  if (any(bad)) {
    abort(
      "bad_value", read_point_at(column, bad, name, context$lines), ", which cannot be read as a ", type,
      ". ", read_advise(column$values[bad], if (type == "date") "give `date_format`, ")
    )
  }
  if (type == "number") {
    mixed <- read_describe_mixed_units(column, name, context)
    if (!is.null(mixed)) abort("mixed_units", mixed, ". Convert the column to one unit, or keep it as text.")
    read_check_mark(typed, column, name, context)
  }
  typed
}

read_logicals <- function(text, true = NULL, false = NULL) {
  true <- c("TRUE", "True", "true", true)
  match(text, c(true, "FALSE", "False", "false", false)) <= length(true)
}

# Warns of a column that is numbers but for a few values, or for values past a limit of detection.
read_check_strays <- function(column, stray, name, context) {
  numbers <- sum(column$counts[!stray & !is.na(column$values)])
  strays <- sum(column$counts[stray])
  if (numbers > 0L && (numbers >= strays || any(read_is_past_limit(column$values[stray])))) {
    warn(
      "ambiguous_value", read_point_at(column, stray, name, context$lines), ", which is not a number",
      if (any(read_is_value(column$written[stray]))) " with the column's decimal mark",
      if (strays > 1L) paste0(" (", count_of(strays, "such row"), ")"), ", so the column was kept as text. ",
      read_advise(column$values[stray], "leave the line out with `omit`, ")
    )
  }
}

# Making the most extreme results missing would bias every estimate, so it is never advised.
read_advise <- function(values, other) {
  if (any(read_is_past_limit(values))) {
    paste(
      "Write a result past a limit with the limit's number, as in \"<0.5\", on the scale of the others and",
      "with a unit only if they have one. Do not make it missing."
    )
  } else {
    paste0("Correct it in the file, ", other, "or add it to `na` if it means missing.")
  }
}
