# The quick way through a large text file: its start is read with every check, and fread() then parses
# the plain numbers of the whole. Each function here answers `NULL` or `FALSE` to anything irregular,
# and the file is then read cell by cell, so both ways give the same data frame.

read_regular_text <- function(path, options) {
  start <- read_or_null(read_regular_start(path, options))
  columns <- if (!is.null(start)) read_or_null(read_fread(
    path, sep = start$sep, dec = start$decimal, header = TRUE, skip = start$lines[[1L]] - 2L, fill = FALSE,
    na.strings = union(c("", intersect("NA", options$na)), start$marks),
    colClasses = list(character = which(!start$plain)), keepLeadingZeros = TRUE, integer64 = "character"
  ))
  if (is.null(columns) || !read_is_regular(columns, start, path)) {
    return(NULL)
  }
  rows <- length(columns[[1L]])
  read_check_size(rows, length(columns), options)
  start$columns <- stats::setNames(columns, names(start$columns))
  start$lines <- seq.int(start$lines[[1L]], length.out = rows)
  table <- read_or_null(read_regular_columns(start, options))
  if (!is.null(table) && !read_has_empty_row(table$columns, rows)) table
}

# `NULL` if `code` fails or warns. It runs to its end, since fread() must close its memory map.
read_or_null <- function(code) {
  warned <- FALSE
  value <- withCallingHandlers(tryCatch(code, error = function(error) NULL), warning = function(warning) {
    warned <<- TRUE
    invokeRestart("muffleWarning")
  })
  if (!warned) value
}

# Makes fread()'s text what read_lay_out() would have given, beside the `text` and its `original` values.
read_regular_columns <- function(table, options) {
  whole <- vapply(table$columns, is.integer, NA)
  table$columns[whole] <- lapply(table$columns[whole], as.double)
  for (j in which(vapply(table$columns, is.character, NA))) {
    text <- table$columns[[j]]
    typed <- names(table$columns)[[j]] %in% names(options$types) || !is.null(options$date_format)
    column <- if (typed) read_distinct(text) else read_distinct_or_words(text, options$na)
    column[c("text", "original")] <- list(text, column$values)
    if (any(grepl("[\r\n]", column$values, perl = TRUE, useBytes = TRUE))) {
      return(NULL)
    }
    foreign <- !validUTF8(column$values)
    if (any(foreign)) {
      decoded <- read_code_page(column$values[foreign])
      column$values[foreign] <- decoded$lines
      if (table$decoded$encoding == "UTF-8") table$decoded <- decoded[c("encoding", "notes")]
    }
    column$values <- read_cell_text(column$values)
    table$columns[[j]] <- column
  }
  table
}

# In a column of identifiers, the first plain word stands for all of them, since they need no more than
# one look. `rows` are those of the others.
read_distinct_or_words <- function(text, na) {
  if (length(unique(utils::head(text, 1000L))) < 900L) {
    return(read_distinct(text))
  }
  plain <- grepl("^(?![Ii]nf)[A-Za-z][ !#-~]*+(?<! )\\z", text, perl = TRUE, useBytes = TRUE)
  plain[c(length(text), which(data.table::`%chin%`(text, na)))] <- FALSE
  rows <- which(!plain)
  if (length(rows) > length(text) / 2) {
    return(read_distinct(text))
  }
  others <- read_distinct(text[rows])
  list(
    values = c(text[[which.max(plain)]], others$values), rows = rows,
    index = replace(rep.int(1L, length(text)), rows, others$index + 1L)
  )
}

# The table in the file's first lines, with its `decimal` mark, the missing-value `marks` that it uses and
# which columns are `plain` numbers.
read_regular_start <- function(path, options) {
  bytes <- readBin(path, "raw", read_start_bytes)
  if (sum(bytes == 0x0a) < 5L) bytes <- readBin(path, "raw", 64L * read_start_bytes)
  bytes <- bytes[seq_len(max(which(bytes == 0x0a), 1L))]
  if (any(bytes == 0L) || length(options$omit) > 0L) {
    return(NULL)
  }
  decoded <- read_decode(bytes, NULL)
  table <- c(read_any_text(decoded$text, options), list(decoded = decoded))
  values <- lapply(table$columns, function(column) setdiff(column$values, c("", options$na)))
  table$evidence <- unique(unlist(lapply(values, read_decisive_mark)))
  table$decimal <- options$decimal %||% c(table$evidence, if (table$sep != ";") ".", NA)[[1L]]
  if (!table$regular || length(table$evidence) > 1L || table$decimal %in% c(NA, table$sep)) {
    return(NULL)
  }
  plain <- paste0("^-?(0|[1-9][0-9]{0,14})(\\", table$decimal, "[0-9]+)?([eE][-+]?[0-9]+)?$")
  table$plain <- vapply(values, function(one) length(one) > 0L && all(grepl(plain, one, perl = TRUE)), NA) &
    !names(values) %in% names(options$types)
  table$marks <- intersect(options$na, unlist(lapply(table$columns, `[[`, "values")))
  table
}

read_is_regular <- function(columns, start, path) {
  if (length(columns) != length(start$columns)) {
    return(FALSE)
  }
  named <- validUTF8(names(columns)) & !startsWith(names(start$columns), "column_")
  # Past 15 digits a number may be a code that has lost its last ones.
  exact <- function(column) {
    if (is.double(column)) {
      max(-min(column, na.rm = TRUE), column, na.rm = TRUE) < 1e15
    } else {
      !is.logical(column)
    }
  }
  gaps <- vapply(columns, function(column) is.double(column) && anyNA(column), NA)
  identical(read_cell_text(names(columns)[named]), names(start$columns)[named]) &&
    !any(vapply(columns, is.object, NA)) && all(vapply(columns, exact, NA)) &&
    !(any(gaps) && read_hides_errors(columns[gaps], path, start$marks))
}

# fread() takes a spreadsheet's errors, such as #REF! and #DIV/0!, for missing numbers.
read_hides_errors <- function(columns, path, marks) {
  scan <- read_or_null(
    call_core("read_has_errors", list(path = enc2utf8(path), allow_na = "#N/A" %in% marks))
  )
  !isFALSE(scan$found) || any(vapply(columns, function(column) any(is.nan(column)), NA))
}

read_has_empty_row <- function(columns, rows) {
  gappy <- function(column) if (is.list(column)) "" %in% column$values else anyNA(column)
  if (!all(vapply(columns, gappy, NA))) {
    return(FALSE)
  }
  empty <- seq_len(rows)
  for (column in columns) {
    empty <- empty[if (is.list(column)) column$values[column$index[empty]] == "" else is.na(column[empty])]
  }
  length(empty) > 0L
}
