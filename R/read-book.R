# What readxl does not tell of a workbook: which sheets are hidden, where their filled cells are, and which
# of those are merged or shown as per cents.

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
# `outline(sheet)`: the `rows` and `columns` of the filled cells, the `errors` among them, which are
# shown as a `percent`, and the top row, left column and bottom row of each `merged` range in turn.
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
  tags <- function(file, name) read_xml_tags(rawToChar(part(file)), name)
  value <- read_xml_attribute
  sheets <- tags("workbook.xml", "sheet")
  links <- tags("workbook.xml.rels", "Relationship")
  targets <- sub("^/", "", value(links, "Target")[match(value(sheets, "\\w+:id"), value(links, "Id"))])
  styled <- any(endsWith(parts$Name, "styles.xml"))
  percents <- if (styled) read_percent_styles(rawToChar(part("styles.xml")))
  list(
    sheets = readxl::excel_sheets(path), hidden = value(sheets, "state") %in% c("hidden", "veryHidden"),
    origin = if (any(value(tags("workbook.xml", "workbookPr"), "date1904") %in% c("1", "true"))) "1904-01-01",
    outline = function(sheet) {
      outline <- call_core("read_outline", list(xml = read_or_abort(part(targets[[sheet]]), "excel")))
      c(outline, list(percent = outline$styles %in% percents))
    }
  )
}

read_xml_tags <- function(xml, name) {
  pattern <- paste0("<(\\w+:)?", name, "\\s(\"[^\"]*\"|'[^']*'|[^>])*>")
  regmatches(xml, gregexpr(pattern, xml, perl = TRUE, useBytes = TRUE))[[1L]]
}

read_xml_attribute <- function(tags, name) {
  sub(paste0("(?s).*\\s", name, "=[\"']([^\"']*).*"), "\\1", tags, perl = TRUE)
}

# The styles, counted from 0, that show a number times 100. The formats 9 and 10 are built in, and a sign that
# is quoted or escaped is only a label.
read_percent_styles <- function(xml) {
  formats <- read_xml_tags(xml, "numFmt")
  codes <- gsub("&quot;.*?&quot;|\\\\.", "", read_xml_attribute(formats, "formatCode"), perl = TRUE)
  percents <- c("9", "10", read_xml_attribute(formats, "numFmtId")[grepl("%", codes, fixed = TRUE)])
  styles <- read_xml_tags(sub("(?s).*<(\\w+:)?cellXfs", "", xml, perl = TRUE, useBytes = TRUE), "xf")
  which(read_xml_attribute(styles, "numFmtId") %in% percents) - 1L
}

# The merged ranges of an .xls sheet. A MergeCells record is e5 00, its length, a count, and for each range
# its first and last row and column from 0. It belongs to the sheet whose BOF record came last.
read_xls_merged <- function(bytes, sheet) {
  word <- function(at) as.integer(bytes[at]) + 256L * as.integer(bytes[at + 1L])
  find <- function(...) grepRaw(as.raw(c(...)), bytes, fixed = TRUE, all = TRUE)
  starts <- find(0xe5, 0)
  starts <- starts[word(starts + 2L) == 2L + 8L * word(starts + 4L)]
  starts <- starts[findInterval(starts, find(9, 8, 0x10, 0, 0, 6, 0x10, 0)) == sheet]
  ranges <- sequence(word(starts + 4L), starts + 6L, 8L)
  c(rbind(word(ranges), word(ranges + 4L), word(ranges + 2L))) + 1L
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
      list(
        rows = as.integer(unlist(rows, use.names = FALSE)), columns = rep(seq_along(rows), lengths(rows)),
        merged = read_xls_merged(bytes, sheet)
      )
    }
  )
}
