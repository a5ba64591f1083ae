# Delimited text. The core splits it into a grid, and read-layout.R and read-types.R decide the rest.

read_start_bytes <- 32768L

read_separators <- c(tabs = "\t", semicolons = ";", bars = "|", commas = ",", spaces = " ")

# Returns a table as read_lay_out() does, with its `source` and `sep`.
read_text <- function(path, options) {
  if (file.size(path) > read_most_bytes) {
    abort("limit", "The file is over 2 GB. Use `data.table::fread()`, or keep only the columns you need.")
  }
  decoded <- read_decode(readBin(path, "raw", file.size(path)), options$encoding)
  start <- read_text_start(decoded$bytes)
  directive <- regmatches(start, regexec("^\"?sep=([^\\w\n\"])\"?[,;\t ]*(\n|$)", start, TRUE, TRUE))[[1L]]
  sep <- options$sep %||% (if (length(directive) > 0L) directive[[2L]]) %||%
    read_detect_separator(start, options)
  grid <- read_decode_grid(read_grid(decoded$bytes, sep, options), options$encoding)
  if (length(directive) > 0L) grid$directive <- 1L
  table <- read_lay_out(grid, options)
  name <- c(names(read_separators)[read_separators == sep], quoted(sep))[[1L]]
  table$source <- paste0(
    grid$encoding %||% decoded$encoding, " text", if (length(table$columns) > 1L) paste(" separated by", name)
  )
  table$notes <- c(decoded$notes, grid$notes, table$notes)
  c(table, list(sep = sep))
}

# The first lines, with Unix line ends.
read_text_start <- function(bytes) {
  start <- utils::head(bytes, read_start_bytes)
  if (sum(start %in% as.raw(c(10L, 13L))) < 20L) start <- utils::head(bytes, 64L * read_start_bytes)
  text <- gsub("\r\r\n|\r\n?", "\n", rawToChar(start), perl = TRUE, useBytes = TRUE)
  sub("^\ufeff", "", iconv(text, "UTF-8", "UTF-8", sub = "?"))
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
  records <- records[grepl("^ *[^ #]", records, useBytes = TRUE)]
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

read_grid <- function(bytes, sep, options) {
  split <- function(margin, only = NULL) {
    numeric <- read_is_value(options$na)
    grid <- call_core("read_split", list(
      bytes = bytes, sep = utf8ToInt(sep), margin = margin, only = only,
      marks = paste(options$na[numeric], collapse = "\n"), most_columns = options$max_columns,
      most_cells = min(options$max_bytes / 8, read_most_cells(length(bytes)))
    ))
    read_check_size(length(grid$lines), length(grid$positions), options)
    if (is.null(grid$columns)) read_abort_sparse(length(grid$lines), length(grid$positions))
    grid$columns <- lapply(grid$columns, function(column) {
      column$values <- readBin(column$values, "character", length(column$stands))
      column
    })
    grid
  }
  grid <- split(read_end_rows + (options$skip %||% 0L) + length(options$omit) + 1)
  grid$spell <- function(position) {
    quietly(read_decode_grid(split(Inf, position), options$encoding))$columns[[1L]]
  }
  c(grid, list(sep = sep))
}

# An open quotation mark leaves the cells in doubt. Two stray ones, such as ditto marks, make one cell of
# the rows between them.
read_check_quotes <- function(grid, rows) {
  unpaired <- if (length(grid$unpaired) > 0L) intersect(grid$unpaired, grid$lines[rows])
  if (length(unpaired) > 0L) {
    abort(
      "bad_quotes", "The cells cannot be told apart: line ", format_count(unpaired[[1L]]),
      " has a quotation mark that is not paired. Correct the file, or check `sep`."
    )
  }
  for (column in grid$columns) {
    broken <- grep("\n", column$values, fixed = TRUE, useBytes = TRUE)
    if (length(broken) == 0L) next
    at <- match(broken, column$index)
    breaks <- read_count_fields(column$values[broken], "\n") - 1L
    separators <- read_count_fields(column$values[broken], grid$sep) - 1L
    at <- at[separators > 0L & separators == breaks * (grid$fields[at] - 1L)]
    if (length(at) > 0L) {
      warn(
        "swallowed_rows", "A quoted cell on line ", format_count(grid$lines[[at[[1L]]]]), " runs on into ",
        "what look like further rows. If they are, remove its quotation marks."
      )
    }
  }
}

# write.table() gives the column of row names no place in the header.
read_has_row_names <- function(grid, first, body) {
  width <- grid$fields[[first]] + 1L
  if (grid$fields[[body[[1L]]]] != width || !all(grid$fields[body] == width)) {
    return(FALSE)
  }
  labels <- if (all(c(1L, width) %in% grid$positions)) grid$spell(1L)
  found <- !is.null(labels) && !anyDuplicated(labels$values[labels$index[body]])
  if (found && grid$sep != " ") {
    warn(
      "ambiguous_header", "Every row has one more cell than the header, so the first column was taken as ",
      "row names. Check that each column has the right name."
    )
  }
  found
}

# A separator inside an unquoted cell, or a lost one, moves values into the wrong columns. The header has
# `width` cells, and its last name is at the position `named`.
read_check_fields <- function(grid, first, body, width, named) {
  fields <- grid$fields[body]
  if (min(fields) == width && max(fields) == width) {
    return(invisible())
  }
  beyond <- grid$columns[grid$positions > width]
  spilt <- Reduce(`|`, lapply(beyond, function(column) nzchar(column$values)[column$index[body]]), FALSE)
  describe_lines <- function(bad) {
    paste0(
      "Line ", format_count(grid$lines[body[bad]][[1L]]), " has ", count_of(fields[bad][[1L]], "cell"),
      " where line ", grid$lines[[first]], " has ", width,
      if (sum(bad) > 1L) paste0(" (", count_of(sum(bad), "such line"), ")"), ". "
    )
  }
  broken <- if (grid$sep == " ") spilt | fields < width else spilt
  if (any(broken)) {
    abort(
      "ragged_rows", describe_lines(broken), "Quote any cell that holds the separator, and mark missing ",
      "values; or check `sep` and `skip`, or leave the line out with `omit`."
    )
  }
  odd <- fields < named | (fields > width & fields != read_commonest(fields))
  if (any(odd)) {
    warn(
      "ragged_rows", describe_lines(odd), "Its cells were read from the left. Check them, or leave the line ",
      "out with `omit`."
    )
  }
}
