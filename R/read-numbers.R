# Numbers as text, with either decimal mark and any thousands separator.

read_minus <- "\u2212"
read_group_marks <- " '\u2019\u00a0\u202f\u2009"

read_other_mark <- function(decimal) {
  if (decimal == ".") "," else "."
}

read_is_plain_number <- function(text) {
  grepl("^[-+]?(\\d+\\.?\\d*|\\.\\d+)([eE][-+]?\\d+)?$", text, perl = TRUE, useBytes = TRUE)
}

read_is_number <- function(text, decimal) {
  grouped <- paste0("[1-9]\\d{0,2}([", read_other_mark(decimal), read_group_marks, "])\\d{3}(?:\\1\\d{3})*")
  pattern <- paste0(
    "^[-+", read_minus, "]?(?:(?:\\d+|", grouped, ")(?:\\", decimal, "\\d*)?(?:[eE][-+]?\\d+)?|\\", decimal,
    "\\d+(?:[eE][-+]?\\d+)?|[Ii]nf(?:inity)?)$"
  )
  # Matching in UTF-8 is slow, and most text is ruled out by its first byte.
  found <- grepl("^[-+.,0-9Ii\\xe2]", text, perl = TRUE, useBytes = TRUE)
  found[found] <- grepl(pattern, text[found], perl = TRUE)
  found
}

# The decimal mark under which all of `text` is numbers, if there is just one.
read_decisive_mark <- function(text) {
  text <- text[!is.na(text)]
  fits <- function(decimal) {
    all(read_is_number(utils::head(text, 20L), decimal)) && all(read_is_number(text, decimal))
  }
  marks <- Filter(fits, c(".", ","))
  if (length(marks) == 1L) marks
}

# Returns the `values` (`NA` where there is no number), their `decimal` mark, whether that was `guessed`,
# and the `kinds` of note.
read_numbers <- function(column, context) {
  text <- column$written
  decimal <- context$decimal %||% column$mark
  guessed <- FALSE
  if (is.null(decimal)) {
    fitted <- vapply(c(".", ","), function(mark) sum(read_is_number(text, mark)), 0L)
    guessed <- fitted[[1L]] == fitted[[2L]] && length(context$evidence) != 1L
    decimal <- if (fitted[[1L]] != fitted[[2L]]) {
      names(which.max(fitted))
    } else if (guessed) {
      if (identical(context$found_sep, ";") && any(grepl(",", text, fixed = TRUE))) "," else "."
    } else {
      context$evidence
    }
  }
  numeric <- which(read_is_number(text, decimal))
  written <- text[numeric]
  bare <- gsub(paste0("[", read_other_mark(decimal), read_group_marks, "]"), "", written, perl = TRUE)
  values <- column$exact %||% rep(NA_real_, length(text))
  values[numeric] <- as.double(sub(",", ".", sub(read_minus, "-", bare, fixed = TRUE), fixed = TRUE))
  values[is.na(column$values)] <- NA
  kinds <- c(
    if (decimal == "," && any(grepl(",", written, fixed = TRUE))) "comma",
    if (any(bare != written)) "thousands"
  )
  list(values = values, decimal = decimal, guessed = guessed, kinds = kinds)
}

# A point is taken as decimal without a word, unless the file shows signs of decimal commas.
read_check_mark <- function(numbers, column, name, context) {
  continental <- identical(context$found_sep, ";") || "," %in% context$evidence
  doubtful <- if (numbers$guessed) grepl(if (continental) "[.,]" else ",", column$written)
  if (any(doubtful)) {
    index <- read_index(column)
    first <- index[[which.max(doubtful[index])]]
    warn(
      "ambiguous_value", read_point_at(column, doubtful, name, context$lines), ", which was read as ",
      format(numbers$values[[first]], digits = 15L),
      ". Nothing in the file shows whether the mark is decimal ",
      "or separates thousands. Give `decimal = \".\"` or `decimal = \",\"`."
    )
  }
}
