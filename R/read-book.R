# What readxl does not tell of a workbook: which sheets are hidden, and where their filled cells are.

# A data frame of a workbook's sheets: `name`, `hidden`, and the counts of `rows`, `columns` and `cells`
# that are filled.
read_sheets <- function(path, max_bytes = Inf) {
  read_with_book(read_check_path(path), list(max_bytes = max_bytes), read_sheet_sizes)
}

read_sheet_sizes <- function(book) {
  sizes <- vapply(seq_along(book$sheets), function(sheet) {
    outline <- book$outline(sheet)
    used <- lengths(lapply(outline[c("rows", "columns")], unique))
    c(used, cells = length(outline$rows))
  }, integer(3L))
  data.frame(name = book$sheets, hidden = book$hidden, t(sizes))
}

# Calls `use(book)`. A book has a `path`, its `sheets`, which are `hidden`, the `origin` of its dates, and
# `outline(sheet)`: the `rows` and `columns` of the filled cells, and the `errors` among them.
read_with_book <- function(path, options, use) {
  check_installed("readxl", "Reading an Excel file")
  zipped <- read_begins(list(utf8ToInt("PK")), path)
  # readxl lists sheets by the extension, which may be wrong, and cannot open every path.
  copy <- tempfile(fileext = if (zipped) ".xlsx" else ".xls")
  on.exit(unlink(copy))
  file.copy(path, copy)
  book <- read_or_abort(if (zipped) read_xlsx_book(copy, options) else read_xls_book(copy), "excel")
  use(c(book, list(path = copy)))
}

read_xlsx_book <- function(path, options) {
  parts <- utils::unzip(path, list = TRUE)
  read_check_bytes(sum(parts$Length), options)
  part <- function(name) {
    row <- which(endsWith(parts$Name, name))[[1L]]
    connection <- unz(path, parts$Name[[row]], "rb")
    on.exit(close(connection))
    readBin(connection, "raw", parts$Length[[row]])
  }
  tags <- function(file, name) {
    xml <- rawToChar(part(file))
    pattern <- paste0("<(\\w+:)?", name, "\\s(\"[^\"]*\"|'[^']*'|[^>])*>")
    regmatches(xml, gregexpr(pattern, xml, perl = TRUE, useBytes = TRUE))[[1L]]
  }
  value <- function(tags, name) sub(paste0("(?s).*\\s", name, "=[\"']([^\"']*).*"), "\\1", tags, perl = TRUE)
  sheets <- tags("workbook.xml", "sheet")
  links <- tags("workbook.xml.rels", "Relationship")
  targets <- sub("^/", "", value(links, "Target")[match(value(sheets, "\\w+:id"), value(links, "Id"))])
  list(
    sheets = readxl::excel_sheets(path), hidden = value(sheets, "state") %in% c("hidden", "veryHidden"),
    origin = if (any(value(tags("workbook.xml", "workbookPr"), "date1904") %in% c("1", "true"))) "1904-01-01",
    outline = function(sheet) {
      call_core("read_outline", list(xml = read_or_abort(part(targets[[sheet]]), "excel")))
    }
  )
}

# An .xls sheet has at most 65,536 rows and 256 columns, so it can be read whole for its outline.
read_xls_book <- function(path) {
  sheets <- readxl::excel_sheets(path)
  bytes <- readBin(path, "raw", file.size(path))
  # Each sheet has a BoundSheet8 record: 85 00, its length, an offset, the state, the kind, then the name's
  # length and the width of its letters.
  starts <- grepRaw(as.raw(c(0x85, 0)), bytes, fixed = TRUE, all = TRUE)
  field <- function(offset) as.integer(bytes[starts + offset])
  sound <- field(3L) == 0L & field(10L) > 0L & field(11L) < 2L &
    field(2L) == 8L + field(10L) * (1L + field(11L))
  list(
    sheets = sheets,
    hidden = if (sum(sound) == length(sheets)) field(8L)[sound] %% 4L > 0L else logical(length(sheets)),
    # The Date1904 record.
    origin = if (length(grepRaw(as.raw(c(0x22, 0, 2, 0, 1, 0, 0x0e, 0)), bytes, fixed = TRUE))) "1904-01-01",
    outline = function(sheet) {
      rows <- lapply(read_sheet_cells(path, sheet, "text"), function(column) which(!is.na(column)))
      list(rows = as.integer(unlist(rows, use.names = FALSE)), columns = rep(seq_along(rows), lengths(rows)))
    }
  )
}
