# Finding the table in a grid of text cells, from a text file or a sheet. A grid has `cells`, a list of
# columns with a row for each line. A text file's also has `sep` and each line's count of `fields`, and a
# sheet's has `numbers`, the exact values of its numeric cells.

# Returns the named `columns` (as from read_distinct()), each row's line in `lines`, `notes`, and whether
# the table is `regular`: a header and an unbroken block of equal rows.
read_lay_out <- function(grid, options) {
  filled <- Reduce(`+`, lapply(grid$cells, nzchar), 0L)
  omitted <- read_check_omit(options$omit, length(filled))
  lines <- setdiff(which(filled > 0L), c(omitted, grid$directive))
  read_check_rows(sum(lines > (options$skip %||% 0L)))
  first <- if (is.null(options$skip)) {
    read_find_start(grid, lines, options)
  } else {
    lines[lines > options$skip][[1L]]
  }
  body <- lines[lines >= first + options$header]
  read_check_rows(length(body))
  names <- if (options$header) read_row(grid, first) else character(length(grid$cells))
  if (read_has_row_names(grid, first, body)) {
    names <- c("", names)[seq_along(names)]
    grid$fields[[first]] <- grid$fields[[first]] + 1L
  }
  read_check_fields(grid, first, body)
  kept <- which(nzchar(names) | vapply(grid$cells, function(column) any(nzchar(column[body])), NA))
  columns <- lapply(kept, function(j) read_distinct(grid$cells[[j]][body], grid$numbers[[j]][body]))
  names(columns) <- read_column_names(names[kept], kept)
  empty <- sum(filled[seq(first, max(body))] == 0L)
  list(
    columns = columns, lines = body,
    regular = options$header && length(kept) > 1L && max(body) - first == length(body),
    notes = c(
      read_note_titles(grid, lines[lines < first]),
      if (empty > 0L) paste0("Left out ", count_of(empty, "empty row"), "."),
      if (length(omitted) > 0L) paste0("Left out ", read_name_lines(omitted), ", as asked."),
      if (options$header && !all(nzchar(names[kept]))) {
        paste0("The header has no name for ", backticked(names(columns)[!nzchar(names[kept])]), ".")
      }
    )
  )
}

read_row <- function(grid, line) {
  vapply(grid$cells, `[[`, "", line)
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
read_find_start <- function(grid, lines, options) {
  lines <- utils::head(lines, 100L)
  cells <- matrix(vapply(grid$cells, `[`, character(length(lines)), lines), length(lines))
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
    return(lines[[best]])
  }
  start <- which(filled > usual / 2)[[1L]]
  if (options$header) read_check_header(cells[start, ], values[start, ], lines[[start]])
  lines[[start]]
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

read_note_titles <- function(grid, lines) {
  if (length(lines) > 0L) {
    cells <- read_row(grid, lines[[1L]])
    paste0(
      "Left out ", read_name_lines(lines), " above the table (",
      quoted(read_shorten(paste(cells[nzchar(cells)], collapse = " "))), if (length(lines) > 1L) " and so on",
      ")."
    )
  }
}

read_shorten <- function(text) {
  ifelse(nchar(text) > 40L, paste0(substr(text, 1L, 37L), "..."), text)
}

# write.table() gives the column of row names no place in the header.
read_has_row_names <- function(grid, first, body) {
  if (is.null(grid$fields) || !all(grid$fields[body] == grid$fields[[first]] + 1L)) {
    return(FALSE)
  }
  last <- grid$cells[[grid$fields[[first]] + 1L]]
  found <- any(nzchar(last[body])) && !anyDuplicated(grid$cells[[1L]][body])
  if (found && grid$sep != " ") {
    warn(
      "ambiguous_header", "Every row has one more cell than the header, so the first column was taken as ",
      "row names. Check that each column has the right name."
    )
  }
  found
}

# A separator inside an unquoted cell, or a lost one, moves values into the wrong columns.
read_check_fields <- function(grid, first, body) {
  if (is.null(grid$fields)) {
    return(invisible())
  }
  width <- grid$fields[[first]]
  fields <- grid$fields[body]
  spilt <- Reduce(`|`, lapply(grid$cells[-seq_len(width)], function(column) nzchar(column[body])), FALSE)
  describe_lines <- function(bad) {
    paste0(
      "Line ", format_count(body[bad][[1L]]), " has ", count_of(fields[bad][[1L]], "cell"), " where line ",
      first, " has ", width, if (sum(bad) > 1L) paste0(" (", count_of(sum(bad), "such line"), ")"), ". "
    )
  }
  broken <- spilt | (grid$sep == " " & fields < width)
  if (any(broken)) {
    abort(
      "ragged_rows", describe_lines(broken), "Quote any cell that holds the separator, and mark missing ",
      "values; or check `sep` and `skip`, or leave the line out with `omit`."
    )
  }
  named <- max(which(nzchar(read_row(grid, first))))
  odd <- fields < named | (fields > width & fields != read_commonest(fields))
  if (any(odd)) {
    warn(
      "ragged_rows", describe_lines(odd), "Its cells were read from the left. Check them, or leave the line ",
      "out with `omit`."
    )
  }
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

# A column of text as its distinct `values` and each row's `index` among them, so that the work on it
# grows with the values and not the rows. `exact` is the number that a sheet stores in each cell.
read_distinct <- function(text, exact = NULL) {
  if (!is.null(exact)) {
    return(list(values = text, index = seq_along(text), exact = exact))
  }
  # Most columns of text have a few values, which the first rows all show.
  values <- unique(utils::head(text, 1000L))
  index <- if (requireNamespace("data.table", quietly = TRUE)) {
    data.table::chmatch(text, values)
  } else {
    match(text, values)
  }
  if (anyNA(index)) {
    rest <- which(is.na(index))
    later <- unique(text[rest])
    index[rest] <- length(values) + match(text[rest], later)
    values <- c(values, later)
  }
  list(values = values, index = index)
}
