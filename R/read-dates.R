# Dates as text, and as a spreadsheet's counts of days.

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

# Dates that were asked for may be serial numbers from `context$origin`. Years alone are not: some serial
# must have five digits. Those before March 1900 are refused, since Excel counts a leap day there.
read_asked_dates <- function(column, name, context) {
  serial <- grepl("^\\d{2,5}([.,]\\d+)?$", column$values) & !is.null(context$origin)
  days <- as.double(sub("[.,].*", "", replace(column$values, !serial, NA)))
  serial <- serial & days > 60 & any(days >= 10000, na.rm = TRUE)
  if (is.null(context$date_format)) column$values[serial] <- NA
  dates <- read_dates(column, name, context) %||% .Date(rep(NA_real_, length(days)))
  serial <- serial & is.na(dates)
  if (any(serial)) dates[serial] <- as.Date(context$origin) + days[serial]
  dates
}
