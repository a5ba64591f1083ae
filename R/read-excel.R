# Excel workbooks, through readxl. Each cell is read with its own type, since readxl would otherwise
# guess a column's from its first rows and blank the cells that disagree.

# Returns a table as read_lay_out() does, with its `source`.
read_workbook <- function(path, options) {
  check_installed("readxl", "Reading an Excel file")
  zipped <- identical(readBin(path, "raw", 2L), charToRaw("PK"))
  # readxl lists sheets by the extension, which may be wrong, and cannot open every path.
  copy <- tempfile(fileext = if (zipped) ".xlsx" else ".xls")
  on.exit(unlink(copy))
  file.copy(path, copy)
  parts <- if (zipped) read_or_abort(utils::unzip(copy, list = TRUE), "excel")
  read_check_bytes(sum(parts$Length), options)
  sheets <- read_or_abort(readxl::excel_sheets(copy), "excel")
  best <- list(width = -1L)
  # A cover sheet has at most one column.
  for (sheet in read_choose_sheets(options$sheet, sheets)) {
    found <- read_sheet(copy, parts, sheet, options)
    if (found$width > best$width) best <- found
    if (best$width > 1L) break
  }
  sheet <- best$sheet
  read_warn_error_cells(best$errors)
  columns <- best$columns
  grid <- list(cells = lapply(columns, `[[`, "text"), numbers = lapply(columns, `[[`, "numbers"))
  table <- read_lay_out(grid, options)
  table$source <- paste0("the Excel sheet \"", sheets[[sheet]], "\"")
  if (length(sheets) > 1L) {
    table$notes <- c(paste0("Other sheets: ", quoted(sheets[-sheet]), "."), table$notes)
  }
  table
}

# Returns the `sheet`, its `columns`, the `width` of what they hold, and the addresses of its `errors`.
read_sheet <- function(path, parts, sheet, options) {
  errors <- if (!is.null(parts)) {
    read_inspect_sheet(read_or_abort(read_sheet_xml(path, parts, sheet), "excel"), options)
  }
  cells <- read_or_abort(format = "excel", readxl::read_excel(
    path, sheet, readxl::cell_limits(c(1L, 1L)), col_names = FALSE, col_types = "list", trim_ws = FALSE,
    progress = FALSE, .name_repair = "minimal"
  ))
  read_check_size(nrow(cells), ncol(cells), options)
  columns <- lapply(unname(as.list(cells)), read_sheet_column)
  width <- sum(vapply(columns, function(column) any(nzchar(column$text)), NA))
  list(sheet = sheet, columns = columns, width = width, errors = errors)
}

# The positions of the sheets to try.
read_choose_sheets <- function(sheet, sheets) {
  if (is.null(sheet)) {
    return(seq_along(sheets))
  }
  position <- match(sheet, if (is.numeric(sheet)) seq_along(sheets) else sheets)
  if (length(position) != 1L || is.na(position)) {
    abort(
      "bad_argument", "`sheet` must be ", quoted(sheets, "or"), ", or its position, not ", describe(sheet),
      "."
    )
  }
  position
}

read_sheet_xml <- function(path, parts, sheet) {
  part <- function(name) {
    row <- which(endsWith(parts$Name, name))[[1L]]
    connection <- unz(path, parts$Name[[row]], "rb")
    on.exit(close(connection))
    rawToChar(readBin(connection, "raw", parts$Length[[row]]))
  }
  tags <- function(xml, name) {
    regmatches(xml, gregexpr(paste0("<(\\w+:)?", name, "\\s[^>]*>"), xml, perl = TRUE, useBytes = TRUE))[[1L]]
  }
  value <- function(tags, name) sub(paste0("(?s).*\\s", name, "=[\"']([^\"']*).*"), "\\1", tags, perl = TRUE)
  id <- value(tags(part("workbook.xml"), "sheet")[[sheet]], "\\w+:id")
  links <- tags(part("workbook.xml.rels"), "Relationship")
  part(sub("^/", "", value(links[value(links, "Id") == id], "Target")))
}

# Finds what readxl does not tell: how far the cells reach, before it allocates them all, and which
# hold errors, which it reads as empty. Returns the addresses of those.
read_inspect_sheet <- function(xml, options) {
  addresses <- function(rest) {
    pattern <- paste0("<(?:\\w+:)?c\\s", rest, "[^>]*?\\br=[\"']\\K[A-Z]+\\d+")
    regmatches(xml, gregexpr(pattern, xml, perl = TRUE, useBytes = TRUE))[[1L]]
  }
  if (is.finite(min(options$max_columns, options$max_bytes))) {
    filled <- addresses("(?![^>]*/>)")
    letters <- unique(sub("\\d+", "", filled, perl = TRUE))
    position <- function(name) Reduce(function(sum, code) 26 * sum + code - 64, utf8ToInt(name), 0)
    rows <- max(as.double(sub("[A-Z]+", "", filled, perl = TRUE)), 0)
    read_check_size(rows, max(vapply(letters, position, 0), 0), options)
  }
  addresses("(?=[^>]*\\bt=[\"']e[\"'])(?![^>]*>(?:<f[^<]*(?:</f>)?)?<v>#N/A<)")
}

read_warn_error_cells <- function(errors) {
  if (length(errors) > 0L) {
    warn(
      "ambiguous_value", "The sheet has an error such as #DIV/0! in ",
      if (length(errors) > 1L) "cells " else "cell ",
      enumerate(errors, most = 5L), ", which was read as missing. Correct it if it is not."
    )
  }
}

# A list of cells as their `text`, and the exact `numbers` among them.
read_sheet_column <- function(cells) {
  timed <- vapply(cells, is.object, NA)
  numeric <- vapply(cells, is.numeric, NA)
  other <- !timed & !numeric
  numbers <- replace(rep(NA_real_, length(cells)), numeric, as.double(unlist(cells[numeric])))
  text <- character(length(cells))
  text[numeric] <- sprintf("%.15g", numbers[numeric])
  text[other] <- vapply(cells[other], as.character, "")
  times <- format(.POSIXct(round(as.double(unlist(cells[timed]))), "UTC"), "%Y-%m-%d %H:%M:%S")
  text[timed] <- sub("^1899-12-31 | 00:00:00$", "", times)
  list(text = read_tidy_text(replace(text, is.na(text), "")), numbers = numbers)
}
