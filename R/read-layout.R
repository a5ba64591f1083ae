# Finding the table in a grid of cells, from a text file or a sheet.
#
# A grid has only the rows and `columns` with a filled cell: `lines` and `positions` say where they are in
# the file, of `line_count` lines. A column has `values` as text, and each row's `index` among them, so
# that the rules work on values and not on rows. A sheet's column has the `exact` number of each value.
#
# A text file's grid has `sep`, and each row's count of `fields`. In a long one, one value stands for all
# the plain numbers of its shape: `stands` has each value's number, and `numbers` each row's. Then
# `spell(position)` gives a column with every text.

# So many rows at each end of a grid are searched for the table's edges, and keep their own texts.
read_end_rows <- 200L

# Returns the named `columns`, each row's line in `lines`, and `notes`.
read_lay_out <- function(grid, options) {
  omitted <- read_check_omit(options$omit, grid$line_count)
  rows <- seq_along(grid$lines)
  unwanted <- if (length(c(omitted, grid$directive)) > 0L) which(grid$lines %in% c(omitted, grid$directive))
  if (length(unwanted) > 0L) rows <- rows[-unwanted]
  top <- utils::head(rows, (options$skip %||% 0L) + 100L)
  below <- top[grid$lines[top] > (options$skip %||% 0L)]
  read_check_rows(length(below))
  first <- if (is.null(options$skip)) read_find_start(grid, below, options) else below[[1L]]
  header <- read_header(grid, below, first, options)
  start <- match(max(header$rows, first), top) + options$header
  read_check_rows(max(length(rows) - start + 1L, 0L))
  ends <- read_find_end(grid, utils::tail(rows, min(read_end_rows, length(rows) - start + 1L)), options)
  body <- seq.int(start, length(rows) - length(ends))
  if (length(unwanted) > 0L) body <- rows[body]
  if (!is.null(grid$sep)) header <- read_check_text_rows(grid, header, first, body)
  others <- c(unwanted, rows[seq_len(start - 1L)], ends)
  columns <- lapply(seq_along(grid$columns), read_take_rows, grid, body, others)
  for (j in which(nzchar(header$units))) columns[[j]]$header_unit <- header$units[[j]]
  kept <- nzchar(header$names) | vapply(columns, function(column) any(nzchar(column$values)), NA)
  columns <- stats::setNames(columns[kept], read_column_names(header$names[kept], grid$positions[kept]))
  span <- c(first, body[[length(body)]])
  lines <- grid$lines[span]
  empty <- diff(lines) - diff(span)
  unnamed <- if (options$header) names(columns)[!nzchar(header$names[kept])]
  list(columns = columns, lines = grid$lines[body], notes = c(
    read_note_left_out(grid, top[top < min(header$rows, first)], "above"), header$notes,
    read_note_left_out(grid, ends, "below"),
    if (empty > 0L) paste0("Left out ", count_of(empty, "empty row"), "."),
    if (length(omitted) > 0L) paste0("Left out ", read_name_lines(omitted), ", as asked."),
    if (length(unnamed) > 0L) paste0("The header has no name for ", backticked(unnamed), ".")
  ))
}

# Returns the header, moved along by one if the rows have names.
read_check_text_rows <- function(grid, header, first, body) {
  read_check_quotes(grid, c(first, body))
  shift <- as.integer(read_has_row_names(grid, first, body))
  from <- match(grid$positions - shift, grid$positions)
  header[c("names", "units")] <- lapply(header[c("names", "units")], function(cells) {
    replace(cells[from], is.na(from), "")
  })
  named <- max(grid$positions[nzchar(header$names)], if (is.null(header$rows)) grid$fields[[first]], 1L)
  read_check_fields(grid, first, body, max(grid$fields[c(first, header$rows)]) + shift, named)
  header
}

# The text of some rows, as a matrix.
read_cells <- function(grid, rows) {
  cells <- vapply(grid$columns, function(column) column$values[column$index[rows]], character(length(rows)))
  matrix(cells, length(rows))
}

# The grid's column `j` for the table's `rows`, with the `counts` of its values. Those that only the `others`
# have become empty.
read_take_rows <- function(j, grid, rows, others) {
  take <- function(column) {
    count <- function(index) tabulate(index, length(column$values))
    column$counts <- count(column$index) - count(column$index[others])
    column$values[column$counts == 0L] <- ""
    c(column, list(rows = rows))
  }
  column <- take(grid$columns[[j]])
  if (!is.null(column$numbers)) column$spell <- function() take(grid$spell(grid$positions[[j]]))
  column
}

# Each of the table's rows, as a position among the column's values.
read_index <- function(column) {
  column$index[column$rows]
}

read_name_lines <- function(lines) {
  paste(if (length(lines) == 1L) "line" else "lines", enumerate(format_count(lines), most = 5L))
}

read_check_omit <- function(omit, count) {
  if (any(omit > count)) {
    abort(
      "bad_argument", "`omit` has ", format_count(max(omit)), ", but the file has ", count_of(count, "line"),
      "."
    )
  }
  sort(unique(omit))
}

# The header is the first of the fullest lines of words alone, if it is fuller than every line above it.
# Failing that, the table starts at the first line that is over half full.
read_find_start <- function(grid, rows, options) {
  lines <- grid$lines[rows]
  cells <- read_cells(grid, rows)
  cells <- cells[, colSums(cells != "") > 0L, drop = FALSE]
  values <- matrix(read_is_value(cells), length(lines))
  filled <- rowSums(cells != "")
  # A title's words count as cells when spaces separate them.
  width <- if (identical(grid$sep, " ")) read_commonest(filled) else max(filled)
  usual <- if (identical(grid$sep, " ")) width else read_commonest(filled)
  filled[filled > width] <- 0L
  # R and pandas leave the name of their first column empty.
  reach <- filled + (cells[, 1L] == "" & filled > 0L)
  wordy <- rowSums(values | cells %in% options$na) == 0L & reach > usual / 2
  # A title with a word for each column is still set apart from a header that has numbers under it.
  titles <- which(identical(grid$sep, " ") & diff(lines) > 1L & wordy[-1L] & !c(wordy[-(1:2)], TRUE))
  filled[titles] <- reach[titles] <- 0L
  best <- which.max(reach * wordy)
  if (options$header && wordy[[best]] && all(filled[seq_len(best - 1L)] < reach[[best]])) {
    return(rows[[best]])
  }
  start <- which(filled > usual / 2)[[1L]]
  if (options$header) read_check_header(cells[start, ], values[start, ], lines[[start]])
  rows[[start]]
}

read_is_value <- function(text) {
  read_is_number(text, ".") | read_is_number(text, ",") | grepl("^\\d{4}-\\d\\d-\\d\\d", text, perl = TRUE)
}

read_check_header <- function(cells, values, line) {
  if (any(values)) {
    warn(
      "ambiguous_header", "Line ", line, " was taken as the column names, but it holds ",
      quoted(utils::head(cells[values], 3L)), ". If it is data, give `header = FALSE`; if the names are ",
      "elsewhere, give `skip`."
    )
  }
}

read_note_left_out <- function(grid, rows, side) {
  if (length(rows) > 0L) {
    shown <- apply(read_cells(grid, utils::head(rows, 3L)), 1L, function(cells) {
      read_shorten(paste(cells[nzchar(cells)], collapse = " "))
    })
    paste0(
      "Left out ", read_name_lines(grid$lines[rows]), " ", side, " the table (",
      paste0("\"", shown, "\"", collapse = ", "), if (length(rows) > 3L) " and so on", ")."
    )
  }
}

read_shorten <- function(text) {
  ifelse(nchar(text) > 40L, paste0(substr(text, 1L, 37L), "..."), text)
}

read_column_names <- function(names, positions) {
  names <- gsub("\\h*\\v[\\h\\v]*", " ", names, perl = TRUE)
  names[!nzchar(names)] <- paste0("column_", positions[!nzchar(names)])
  unique <- make.unique(names, "_")
  if (anyDuplicated(names)) {
    warn(
      "duplicate_names", "Several columns are named ", backticked(unique(names[duplicated(names)]), "or"),
      ". The later ones are now ", backticked(unique[unique != names]), "."
    )
  }
  unique
}
