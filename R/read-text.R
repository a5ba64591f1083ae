# Delimited text, through data.table::fread(). Left to itself fread() skips lines and retypes cells
# without a word, so it is asked for a grid of text, and read-layout.R and read-types.R decide the rest.
# A large file whose start is regular lets fread() parse the numbers, unless anything then looks odd.

read_start_bytes <- 16384L

read_separators <- c(tabs = "\t", semicolons = ";", bars = "|", commas = ",", spaces = " ")

# Returns a table as read_lay_out() does, with its `source`.
read_text <- function(path, options) {
  check_installed("data.table", "Reading a text file")
  size <- file.size(path)
  large <- size > 8 * read_start_bytes
  table <- if (large && is.null(options$encoding)) read_regular_text(path, options)
  decoded <- table$decoded
  if (is.null(table)) {
    if (size >= 2^31) {
      abort("limit", "A text file over 2 GB must be regular UTF-8. Use `data.table::fread()`.")
    }
    decoded <- read_decode(readBin(path, "raw", size), options$encoding)
    if (large) table <- read_with_file(decoded$text, function(copy) read_regular_text(copy, options))
    table <- table %||% read_any_text(decoded$text, options)
  }
  name <- c(names(read_separators)[read_separators == table$sep], quoted(table$sep))[[1L]]
  table$source <- paste0(
    decoded$encoding, " text", if (length(table$columns) > 1L) paste(" separated by", name)
  )
  table$notes <- c(decoded$notes, table$notes)
  table
}

read_with_file <- function(lines, use) {
  path <- tempfile()
  on.exit(unlink(path))
  connection <- file(path, "wb")
  writeLines(lines, connection, useBytes = TRUE)
  close(connection)
  use(path)
}

read_fread <- function(path, ...) {
  as.list(data.table::fread(
    file = path, ..., quote = "\"", encoding = "UTF-8", blank.lines.skip = FALSE, data.table = FALSE,
    showProgress = FALSE, verbose = FALSE, logical01 = FALSE
  ))
}

read_any_text <- function(text, options) {
  start <- substr(text, 1L, read_start_bytes)
  directive <- regmatches(start, regexec("^\"?sep=([^\\w\n\"])\"?[,;\t ]*(\n|$)", start, TRUE, TRUE))[[1L]]
  sep <- options$sep %||% (if (length(directive) > 0L) directive[[2L]]) %||%
    read_detect_separator(start, options)
  grid <- read_grid(text, sep, options)
  if (length(directive) > 0L) grid$directive <- 1L
  c(read_lay_out(grid, options), list(sep = sep))
}

# The records of `text`, with each quoted cell blanked so that its separators and line ends do not count.
read_records <- function(text, separators) {
  edge <- paste0("[\n", paste0("\\", separators, collapse = ""), "]")
  cell <- paste0("(?:^|(?<=", edge, ")) *+\"(?:[^\"]++|\"\")*+\"(?= *(?:", edge, "|$))")
  strsplit(gsub(cell, "q", text, perl = TRUE, useBytes = TRUE), "\n", fixed = TRUE, useBytes = TRUE)[[1L]]
}

read_count_fields <- function(records, sep) {
  if (sep == " ") records <- gsub("^ | $", "", gsub("[ \t]+", " ", records, useBytes = TRUE), useBytes = TRUE)
  nchar(records, "bytes") - nchar(gsub(sep, "", records, fixed = TRUE, useBytes = TRUE), "bytes") + 1L
}

read_commonest <- function(counts) {
  tally <- tabulate(counts)
  max(which(tally == max(tally)))
}

# The separator that splits the most lines into the same number of cells.
read_detect_separator <- function(text, options) {
  records <- read_records(text, read_separators)
  lines <- seq_along(records)
  records <- records[lines > (options$skip %||% 0L) & !lines %in% options$omit]
  records <- records[grepl("[^ ]", records, useBytes = TRUE)]
  agreement <- vapply(read_separators, function(sep) {
    lines <- if (sep == " ") gsub(" *([,;|]) *", "\\1", records, useBytes = TRUE) else records
    fields <- read_count_fields(lines, sep)
    agreed <- max(tabulate(fields)[-1L], 0L)
    if (agreed >= min(2L, length(records)) && (sep != " " || agreed > length(records) / 2)) agreed else 0L
  }, 0L)
  # One column of numbers with decimal commas has a comma in nearly every line but its header.
  lone <- options$header && !grepl("[,;|\t]", records[1L], useBytes = TRUE) &&
    all(read_is_number(records[-1L], ",") | records[-1L] %in% options$na)
  if (lone) ";" else if (max(agreement) == 0L) "," else read_separators[[which.max(agreement)]]
}

# Returns `cells` (a list of text columns with a row for each record) and each record's count of `fields`.
read_grid <- function(text, sep, options) {
  if (sep == " ") text <- gsub("(?<!\\S)\"[^\"]*\"(*SKIP)(*FAIL)|\t", " ", text, perl = TRUE, useBytes = TRUE)
  read_check_bytes(8 * nchar(gsub("[^\n]+", "", text, perl = TRUE, useBytes = TRUE), "bytes"), options)
  fields <- read_count_fields(read_records(text, sep), sep)
  width <- max(fields, 1L)
  read_check_size(length(fields), width, options)
  # A full-width line at each end makes fread() keep every line between them.
  frame <- paste(rep("x", width + 1L), collapse = sep)
  problems <- character()
  framed <- c(frame, sub("\n\\z", "", text, perl = TRUE, useBytes = TRUE), frame)
  cells <- read_with_file(framed, function(path) {
    withCallingHandlers(
      read_or_abort(format = "text", read_fread(
        path, sep = sep, dec = if (sep == ".") "," else ".", header = TRUE, skip = 0L, fill = TRUE,
        colClasses = "character", na.strings = NULL
      )),
      warning = function(warning) {
        problems <<- c(problems, conditionMessage(warning))
        invokeRestart("muffleWarning")
      }
    )
  })
  if (length(problems) > 0L || length(cells[[1L]]) != length(fields) + 1L) {
    read_abort_quotes(text, sep, fields)
  }
  cells <- lapply(unname(cells[seq_len(width)]), function(column) read_cell_text(column[seq_along(fields)]))
  read_check_swallowed(cells, fields, sep)
  list(cells = cells, fields = fields, sep = sep)
}

# Two stray quotation marks, such as ditto marks, make one cell of the rows between them.
read_check_swallowed <- function(cells, fields, sep) {
  for (column in cells) {
    lines <- grep("\n", column, fixed = TRUE)
    breaks <- read_count_fields(column[lines], "\n") - 1L
    separators <- read_count_fields(column[lines], sep) - 1L
    lines <- lines[separators > 0L & separators == breaks * (fields[lines] - 1L)]
    if (length(lines) > 0L) {
      warn(
        "swallowed_rows", "A quoted cell on line ", format_count(lines[[1L]]), " runs on into what look ",
        "like further rows. If they are, remove its quotation marks."
      )
    }
  }
}

read_abort_quotes <- function(text, sep, fields) {
  if (length(fields) == 0L) read_check_rows(0L)
  line <- grep("\"", read_records(text, sep), fixed = TRUE, useBytes = TRUE)
  abort(
    "bad_quotes", "The cells cannot be told apart",
    if (length(line) > 0L) {
      paste0(": line ", format_count(line[[1L]]), " has a quotation mark that is not paired")
    },
    ". Correct the file, or check `sep`."
  )
}

# Some versions of fread() leave the doubled quotation marks of a quoted cell doubled.
read_cell_text <- function(text) {
  text[is.na(text)] <- ""
  doubled <- grep("\"\"", text, fixed = TRUE)
  if (length(doubled) > 0L && data.table::fread(text = "a,b\n\"x\"\"y\",1\n")$a != "x\"y") {
    text[doubled] <- gsub("\"\"", "\"", text[doubled], fixed = TRUE)
  }
  read_tidy_text(text)
}
