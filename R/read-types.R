# Giving each column of text its type. A column changes type only if every value does.

# Types the columns of a table from read_lay_out(), and adds to its notes.
read_finish <- function(table, options) {
  read_check_named(options$types, names(table$columns))
  read_check_total(table)
  text <- vapply(table$columns, is.list, NA)
  marks <- intersect(options$na, c(table$marks, unlist(lapply(table$columns[text], function(column) {
    column$values[column$values %in% options$na]
  }))))
  table$columns[text] <- lapply(table$columns[text], function(column) {
    column$values[column$values %in% c("", options$na)] <- NA
    column$written <- if (is.null(column$exact)) {
      column$values
    } else {
      replace(column$values, !is.na(column$exact), NA)
    }
    column$mark <- read_decisive_mark(column$written)
    column
  })
  evidence <- unique(c(table$evidence, unlist(lapply(table$columns[text], `[[`, "mark"))))
  context <- c(options, list(lines = table$lines, evidence = evidence, found_sep = table$sep))
  typed <- Map(read_column, table$columns[text], names(table$columns)[text], list(context))
  table$columns[text] <- Map(read_expand, typed, table$columns[text])
  table$columns <- lapply(table$columns, read_missing_codes, options$na)
  kinds <- lapply(typed, `[[`, "kinds")
  if (identical(table$decimal, ",")) kinds[names(text)[!text]] <- "comma"
  table$notes <- c(
    table$notes, if (length(marks) > 0L) paste0("Took ", quoted(marks), " as missing."),
    read_note_kinds(kinds[intersect(names(text), names(kinds))])
  )
  table
}

# The typed distinct values, spread over their rows.
read_expand <- function(typed, column) {
  if (identical(typed$values, column$original)) {
    column$text
  } else if (is.null(column$rows)) {
    typed$values[column$index]
  } else {
    replace(column$text, column$rows, typed$values[column$index[column$rows]])
  }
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

read_check_named <- function(types, columns) {
  unknown <- setdiff(names(types), columns)
  if (length(unknown) > 0L) {
    abort(
      "unknown_column", "`types` names ", backticked(unknown), ", but the columns are ", backticked(columns),
      "."
    )
  }
}

read_check_total <- function(table) {
  last <- length(table$lines)
  for (column in Filter(is.list, table$columns)) {
    value <- column$values[[column$index[[last]]]]
    words <- "^((grand )?totals?|totale|totaal|sum|summe|gesamt|mean|average)\\b"
    if (grepl(words, value, TRUE, TRUE) && last > 1L && sum((column$values == value)[column$index]) == 1L) {
      line <- table$lines[[last]]
      return(warn(
        "total_row", "The last row (line ", format_count(line), " of the file) says \"", read_shorten(value),
        "\". If it is not a subject, leave it out with `omit = ", sprintf("%d", line), "`."
      ))
    }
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
  rows <- which(bad[column$index])
  paste0(
    "Row ", format_count(rows[[1L]]), " of `", name, "`",
    if (!is.null(lines)) paste0(" (line ", format_count(lines[[rows[[1L]]]]), " of the file)"), " holds \"",
    read_shorten(column$values[[column$index[[rows[[1L]]]]]]), "\""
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
  numbers <- read_numbers(column, context)
  if (!anyNA(numbers$values[present])) {
    if (any(grepl("^(0\\d+|-?\\d{16,})$", column$written, perl = TRUE))) {
      return(list(values = column$values, kinds = "code"))
    }
    read_check_mark(numbers, column, name, context)
    return(numbers)
  }
  if (!anyNA(read_logicals(column$values[present]))) {
    return(list(values = read_logicals(column$values), kinds = "logical"))
  }
  dates <- read_dates(column, name, context)
  if (!is.null(dates) && !anyNA(dates[present])) {
    return(list(values = dates, kinds = "date"))
  }
  read_check_strays(column, present & is.na(numbers$values), name, context)
  list(values = column$values, kinds = "text")
}

read_as_asked <- function(column, name, context) {
  type <- context$types[[name]]
  typed <- switch(type,
    text = list(values = column$values),
    number = read_numbers(column, context),
    logical = list(values = read_logicals(column$values, c("T", "1"), c("F", "0"))),
    date = list(values = read_dates(column, name, context) %||% rep(NA, length(column$values)))
  )
  bad <- is.na(typed$values) & !is.na(column$values)
  if (any(bad)) {
    abort(
      "bad_value", read_point_at(column, bad, name, context$lines), ", which cannot be read as a ", type,
      ". Correct it, ", if (type == "date") "give `date_format`, ", "or add it to `na`."
    )
  }
  if (type == "number") read_check_mark(typed, column, name, context)
  typed
}

read_logicals <- function(text, true = NULL, false = NULL) {
  true <- c("TRUE", "True", "true", true)
  match(text, c(true, "FALSE", "False", "false", false)) <= length(true)
}

# Warns of a column that is numbers but for a few values, or for values past a limit of detection.
read_check_strays <- function(column, stray, name, context) {
  counts <- if (!all(stray | is.na(column$values))) tabulate(column$index, length(stray))
  numbers <- sum(counts[!stray & !is.na(column$values)])
  strays <- sum(counts[stray])
  if (numbers > 0L && (numbers >= strays || any(grepl("^[<>\u2264\u2265]", column$values[stray])))) {
    warn(
      "ambiguous_value", read_point_at(column, stray, name, context$lines), ", which is not a number",
      if (any(read_is_number(column$values[stray], ".") | read_is_number(column$values[stray], ","))) {
        " with the column's decimal mark"
      },
      if (strays > 1L) paste0(" (", count_of(strays, "such row"), ")"), ", so the column was kept as text. ",
      "Correct it in the file, add it to `na` if it means missing, or leave the line out with `omit`."
    )
  }
}

read_date_formats <- c("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%m-%d-%Y")

# "31 Jan 2024" and "31JAN2024" as "2024-1-31". strptime() knows only the months of the user's language.
read_number_months <- function(text) {
  pattern <- "^(\\d\\d?)[- ]?([A-Za-z]{3,9})[- ]?(\\d{4})$"
  named <- grep(pattern, text, perl = TRUE)
  part <- function(which) sub(pattern, which, text[named], perl = TRUE)
  month <- (match(tolower(part("\\2")), tolower(c(month.abb, month.name))) - 1L) %% 12L + 1L
  replace(text, named, paste(part("\\3"), month, part("\\1"), sep = "-"))
}

# The dates under the format that fits the most values, or `NULL` if none fits or two disagree.
read_dates <- function(column, name, context) {
  text <- column$values
  # strptime() ignores whatever follows a date, unless the format goes on too.
  parse <- function(format, text) as.Date(paste0(substr(text, 1L, 100L), "|"), paste0(format, "|"))
  if (!is.null(context$date_format)) {
    iso <- replace(text, !grepl("^\\d{4}-\\d\\d-\\d\\d$", text, perl = TRUE), NA)
    dates <- parse(context$date_format, text)
    return(if (all(is.na(dates))) parse("%Y-%m-%d", iso) else dates)
  }
  text <- read_number_months(text)
  shape <- "^(\\d{4}[-/]\\d\\d?[-/]\\d\\d?|\\d\\d?[-/.]\\d\\d?[-/.]\\d{4})$"
  shaped <- grepl(shape, text, perl = TRUE)
  if (!any(shaped)) {
    return(NULL)
  }
  formats <- read_date_formats[startsWith(read_date_formats, "%Y") == grepl("^\\d{4}", text[shaped][[1L]])]
  readings <- lapply(formats, parse, replace(text, !shaped, NA))
  fitted <- vapply(readings, function(dates) sum(!is.na(dates)), 0L)
  best <- unique(readings[fitted == max(fitted)])
  if (length(best) > 1L && max(fitted) == sum(!is.na(text))) {
    warn(
      "ambiguous_value", read_point_at(column, shaped & best[[1L]] != best[[2L]], name, context$lines),
      ", and no date in the column shows whether the day or the month comes first. It was kept as text. ",
      "Give `date_format`, such as \"%d/%m/%Y\"."
    )
    return(NULL)
  }
  best[[1L]]
}
