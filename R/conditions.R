# Every condition has the class `veribias_<cause>` and one of `veribias_error`, `veribias_warning`
# and `veribias_message`. Text is pasted, never used as a format, so users' names stay text.
#
# A message says what was found, and then what to do about it in R. The web page shows only the first part. So
# one that cannot say it without code has a field `finding` that does, or else the `argument` at fault and
# what it `must` be.

# The pieces of `...` that have names are fields, and the others make the message.
new_condition <- function(cause, type, ...) {
  pieces <- list(...)
  condition <- if (any(nzchar(names(pieces)))) {
    fields <- nzchar(names(pieces))
    c(list(message = do.call(paste0, pieces[!fields]), call = NULL), pieces[fields])
  } else {
    list(message = paste0(...), call = NULL)
  }
  class(condition) <- c(sprintf("veribias_%s", c(cause, type)), type, "condition")
  condition
}

abort <- function(cause, ...) {
  stop(new_condition(cause, "error", ...))
}

warn <- function(cause, ...) {
  warning(new_condition(cause, "warning", ...))
}

inform <- function(cause, ...) {
  message(new_condition(cause, "message", ..., "\n"))
}

# Runs `code` without the package's warnings and messages, for a fit that the user did not ask for.
quietly <- function(code) {
  suppressMessages(suppressWarnings(code, "veribias_warning"), "veribias_message")
}

# "a, b and c", cut short past `most` items.
enumerate <- function(items, quote = "", last = "and", most = 8L) {
  count <- length(items)
  shown <- if (count > most) items[seq_len(most)] else items
  if (nzchar(quote) || !is.character(shown) || count == 0L) shown <- paste0(quote, shown, quote)
  if (count > most) shown <- c(shown, paste(count - most, "more"))
  count <- length(shown)
  if (count == 1L) {
    shown[[1L]]
  } else {
    sprintf("%s %s %s", paste(shown[-count], collapse = ", "), last, shown[[count]])
  }
}

backticked <- function(names, last = "and") {
  enumerate(names, "`", last)
}

quoted <- function(values, last = "and") {
  enumerate(values, "\"", last)
}

format_count <- function(count) {
  digits <- sprintf("%.0f", as.double(count))
  if (any(nchar(digits) > 3L)) gsub("(?<=\\d)(?=(\\d{3})+$)", ",", digits, perl = TRUE) else digits
}

# "1 row", "2,500 rows".
count_of <- function(count, noun, plural = paste0(noun, "s")) {
  paste(format_count(count), if (count == 1) noun else plural)
}

format_percent <- function(share, digits = 0L) {
  paste0(formatC(100 * share, format = "f", digits = digits), "%")
}

# A percentage that reads as 0% or 100% only if it is.
format_share <- function(share) {
  margin <- min(share, 1 - share)
  format_percent(share, if (margin > 0 && margin < 0.01) ceiling(-log10(100 * margin)) else 0L)
}

# "= 0.03", "< 0.0001".
format_p <- function(p) {
  if (p < 1e-4) "< 0.0001" else paste("=", format(signif(p, 2L), scientific = FALSE))
}

# A value as a message should show it.
describe <- function(value) {
  if ((is.null(value) || is.atomic(value)) && length(value) <= 6L && !is.object(value)) {
    return(deparse1(value))
  }
  paste0("an object of class \"", class(value)[[1L]], "\" and length ", length(value))
}

# " Did you mean `x`?" if one of `names` is a slip of the keyboard away from `name`, and otherwise "".
near_match <- function(name, names) {
  simple <- function(text) tolower(gsub("[[:punct:][:space:]]", "", valid_text(text)))
  names <- names[!is.na(names)]
  distances <- utils::adist(simple(name[[1L]]), simple(names))
  close <- which(distances <= min(2, nchar(simple(name[[1L]])) %/% 3))
  if (length(close) == 0L) {
    ""
  } else {
    paste0(" Did you mean `", names[close][[which.min(distances[close])]], "`?")
  }
}
