#' Read a data file as people save it
#'
#' Reads delimited text, Excel, Stata, SPSS, SAS and RDS files into a plain data frame. One message
#' says what was detected and what was left out, and an argument overrides each guess. Whatever is
#' ambiguous gets a warning that names its row and column.
#'
#' @section Text and Excel files:
#' * **Encoding.** UTF-8, UTF-16 and UTF-32 are recognised. Anything else is read as Windows-1252, and
#'   the message shows a word to check. Give `encoding` for other code pages.
#' * **Layout.** The separator is a comma, semicolon, tab, bar or run of spaces, or what a first line
#'   such as `sep=;` says. Title rows above the header, empty rows, empty unnamed columns and the spaces
#'   around a cell are left out. A row with more cells than the header is an error. The header may have
#'   a second row of names, and a row of units.
#' * **Totals, means and footnotes** in the last 50 rows are left out and named. They are known by a
#'   label, by a gap above a row with no identifier, or by their arithmetic. A doubtful row is kept,
#'   with a warning.
#' * **Sheets.** Up to ten cells that lie over 1,000 rows or 100 columns past the rest are left out and
#'   named. A file whose cells are scattered more widely is refused.
#' * **Numbers** become doubles, and may have a decimal comma, thousands separators and full-width
#'   digits. A column in which every value could be read both ways, such as `1,234`, follows the other
#'   columns; if they do not settle it there is a warning.
#' * **Results past a limit**, such as `<8` and `>150`, become numbers just past it (7.999 and 150.1), so
#'   they rank and tie rightly. A model takes those numbers as exact. If the column also has values
#'   beyond a limit, their order is unknown and there is a warning.
#' * **A unit** in the cells or the header becomes the column's attribute `"units"`. A column of mixed units
#'   stays text, with a warning. A laboratory's flag for high or low, as in `12 H`, is left out.
#' * **Per cents in Excel** are the fractions that the sheet stores, and among them `>50%` is `>0.5`.
#' * **A cell merged down a column** gives its value to each of its rows.
#' * **A column becomes numbers only if every value is one.** With a value such as `high` or `#DIV/0!`
#'   it stays text, with a warning. Codes with leading zeros or over 15 digits stay text too.
#' * **A code such as 999 or -99** far outside a column's other values gets a warning. Give it in `na`.
#' * **Dates** become `Date` if only one order of day and month fits the whole column. Times stay text.
#'   A spreadsheet's serial numbers, such as 45248, become dates if `types` asks.
#'   `TRUE` and `FALSE` become logical; `T` and `F` do not.
#' * Excel's own error cells are missing, with a warning in an `.xlsx` file. In an `.xls` file they
#'   cannot be told from empty cells.
#'
#' @section Stata, SPSS, SAS and RDS files:
#' A column whose values all have labels becomes a factor, in the order of its codes. A labelled code
#' among measurements stays a number, with a warning that quotes its label. Values that the
#' file declares missing become `NA`. An RDS file must hold a data frame, which is returned as it was
#' saved. Read RDS files only from sources that you trust, because they can hold code.
#'
#' @section Packages:
#' Excel needs readxl, and Stata, SPSS and SAS need haven.
#'
#' @param path The path of a file on this computer. It may be packed by gzip, bzip2 or xz, or be the one
#'   data file in a zip file. An archive that was cut short is an error.
#' @param format `"text"`, `"excel"`, `"stata"`, `"spss"`, `"sas"`, `"xpt"` (SAS transport) or `"rds"`.
#'   The default goes by the file's first bytes and its extension; for RDS, by the extension alone.
#' @param sheet An Excel sheet's name or position. The default is the largest visible table, and one
#'   named as a codebook comes last.
#' @param encoding An encoding that [iconv()] knows, such as `"windows-1251"`.
#' @param sep The separator, one character. `" "` stands for any run of spaces and tabs.
#' @param decimal The decimal mark, `"."` or `","`. The other may then separate thousands.
#' @param skip The number of lines above the header, empty ones included.
#' @param header Does the table start with a row of names? If not, they are `column_1` and so on.
#' @param omit The numbers of further lines to leave out, such as a subtotal. Lines are
#'   numbered as a spreadsheet shows the file.
#' @param na The marks for a missing value. An empty cell is always missing, and `"."` brings with it
#'   Stata's `.a` to `.z`.
#' @param types A named vector that fixes the type of some columns, such as `c(id = "text")`. The types
#'   are `"text"`, `"number"`, `"logical"` and `"date"`. A value that does not fit is an error. For a
#'   labelled column, `"number"` keeps the codes.
#' @param date_format The format of dates, as in [strptime()], such as `"%d/%m/%Y"`.
#' @param max_columns,max_bytes Refuse a file with more columns, or that is larger when unpacked. A cell
#'   counts as at least eight bytes. For files from strangers.
#' @param merge_by A column that identifies subjects, to merge the rows of each into one, as a REDCap
#'   export with a row for each event needs. A column in which a subject has several values becomes one
#'   for each REDCap event, or is an error in other files.
#' @return A data frame. Its names are the file's, made unique if they were not.
#' @seealso [vb_app()], and `vignette("files-and-app")`.
#' @examples
#' path <- tempfile(fileext = ".csv")
#' writeLines(c("Biopsy study", "", "stage;marker", "Early;1,5", "N/A;0,25", "Late;1.204,5"), path)
#' vb_read(path)
#' unlink(path)
#' @export
vb_read <- function(path, format = NULL, sheet = NULL, encoding = NULL, sep = NULL, decimal = NULL,
                    skip = NULL, header = TRUE, omit = NULL,
                    na = c("NA", "N/A", "n/a", "#N/A", ".", "NULL", "null", "NaN"), types = NULL,
                    date_format = NULL, max_columns = Inf, max_bytes = Inf, merge_by = NULL) {
  path <- read_check_path(if (!missing(path)) path)
  options <- read_options(list(
    sheet = sheet, encoding = encoding, sep = sep, decimal = decimal, skip = skip, header = header,
    omit = omit, na = na, types = types, date_format = date_format, max_columns = max_columns,
    max_bytes = max_bytes, merge_by = merge_by
  ))
  read_check_bytes(file.size(path), options)
  if (!is.null(format)) format <- check_choice(format, names(read_formats), "format")
  if (is.null(format) && read_extension(path) == "rds") format <- "rds"
  unpacked <- if (!identical(format, "rds")) read_unpack(path, options)
  on.exit(unlink(unpacked$path))
  path <- unpacked$path %||% path
  format <- format %||% read_detect_format(path)
  read_check_applicable(options, format)
  table <- switch(format,
    text = read_finish(read_text(path, options), options),
    excel = read_finish(read_workbook(path, options), options),
    rds = read_saved_frame(path, options),
    read_labelled_file(path, format, options)
  )
  if (format != "rds") Map(read_check_codes, table$columns, names(table$columns))
  table <- read_records_once(table, merge_by)
  data <- plain_frame(table$columns)
  inform(
    "read", "Read ", count_of(nrow(data), "row"), " and ", count_of(ncol(data), "column"), " from ",
    table$source, ".", paste0("\n* ", c(unpacked$notes, table$notes), collapse = "", recycle0 = TRUE)
  )
  data
}

read_formats <- c(
  text = "a text file", excel = "an Excel file", stata = "a Stata file", spss = "an SPSS file",
  sas = "a SAS file", xpt = "a SAS transport file", rds = "an RDS file"
)

read_check_path <- function(path) {
  read_check_string(path %||% NA, "path")
  if (!file.exists(path) || dir.exists(path)) {
    abort("no_file", "There is no file \"", path, "\". Check the name, and the folder `getwd()`.")
  }
  if (file.access(path, 4L) != 0L) abort("no_file", "There is no permission to read \"", path, "\".")
  if (file.size(path) == 0) abort("empty_file", "The file is empty. Export it again.")
  normalizePath(path)
}

read_check_string <- function(value, argument) {
  if (!is.null(value) && !(is.character(value) && length(value) == 1L && !is.na(value) && nzchar(value))) {
    abort("bad_argument", "`", argument, "` must be one string, not ", describe(value), ".")
  }
}

read_options <- function(options) {
  for (name in c("encoding", "sep", "date_format", "merge_by")) read_check_string(options[[name]], name)
  if (!is.null(options$sep) && !grepl("^[\t !#-/:-@[-`{-~]$", options$sep, perl = TRUE)) {
    abort(
      "bad_argument", "`sep` must be a tab, a space or a punctuation mark, not ", describe(options$sep), "."
    )
  }
  if (!is.null(options$decimal)) options$decimal <- check_choice(options$decimal, c(".", ","), "decimal")
  if (!is.null(options$skip)) check_count(options$skip, "skip", low = 0L)
  lapply(options$omit, check_count, "omit")
  check_flag(options$header, "header")
  limits <- Filter(function(limit) !identical(limit, Inf), options[c("max_columns", "max_bytes")])
  Map(check_numbers, limits, names(limits), low = 1)
  read_check_types(options$types)
  if (!is.null(options$na) && !is.atomic(options$na)) {
    abort("bad_argument", "`na` must be a vector of marks, not ", describe(options$na), ".")
  }
  options$na <- setdiff(trim_spaces(enc2utf8(as.character(options$na))), c("", NA))
  # Stata's other missing values.
  if ("." %in% options$na) options$na <- union(options$na, paste0(".", letters))
  options
}

read_check_types <- function(types) {
  if (length(types) > 0L && (is.null(names(types)) || !all(nzchar(names(types))))) {
    abort("bad_argument", "`types` must name its columns, as in `c(id = \"text\")`.")
  }
  for (type in types) check_choice(type, c("text", "number", "logical", "date"), "types")
}

# An override that does nothing would let the user believe that it had.
read_check_applicable <- function(options, format) {
  layout <- c("decimal", "skip", "omit", "types", "date_format")
  used <- switch(format,
    text = c(layout, "encoding", "sep"), excel = c(layout, "sheet"), rds = NULL, xpt = "types",
    c("types", "encoding")
  )
  unused <- setdiff(c(layout, "encoding", "sep", "sheet"), used)
  unused <- c(unused[lengths(options[unused]) > 0L], if (!options$header && !"skip" %in% used) "header")
  if (length(unused) > 0L) {
    abort("bad_argument", backticked(unused), " cannot be used with ", read_formats[[format]], ".")
  }
}

read_extension <- function(path) {
  tolower(sub("^.*\\.|^[^.]*$", "", basename(path)))
}

# Does the file start with any of these `marks`?
read_begins <- function(marks, path) {
  connection <- file(path, "rb", raw = TRUE)
  on.exit(close(connection))
  start <- readBin(connection, "raw", 32L)
  any(vapply(marks, function(mark) identical(utils::head(start, length(mark)), as.raw(mark)), NA))
}

read_detect_format <- function(path) {
  extension <- read_extension(path)
  if (read_begins(list(utf8ToInt("RDX"), c(0x58, 0x0a, 0, 0)), path)) {
    abort("bad_file", "The file is R's own. If it is RDS, and you trust it, give `format = \"rds\"`.")
  }
  marks <- list(
    excel = list(c(0x50, 0x4b, 3, 4), c(0xd0, 0xcf, 0x11, 0xe0)), stata = list(utf8ToInt("<stata_dta>")),
    spss = lapply(c("$FL2", "$FL3"), utf8ToInt), sas = list(c(integer(12L), 0xc2, 0xea, 0x81, 0x60)),
    xpt = list(utf8ToInt("HEADER RECORD*******LIB"))
  )
  found <- names(which(vapply(marks, read_begins, NA, path)))
  c(found, switch(extension, dta = "stata", sav = "spss", sas7bdat = "sas", xpt = "xpt", "text"))[[1L]]
}

read_check_bytes <- function(bytes, options) {
  if (bytes > options$max_bytes) {
    abort(
      "limit", "Unpacked, the file is larger than the limit of ", format(options$max_bytes / 1e6), " MB. ",
      "Keep only the rows and columns that you need."
    )
  }
}

read_most_bytes <- 2^31 - 1

# A full table takes a byte or more for each cell, so one with far more cells than that is mostly gaps.
read_most_cells <- function(bytes) {
  max(2e7, 20 * bytes)
}

read_abort_sparse <- function(rows, columns) {
  abort(
    "limit", "The cells are scattered over ", count_of(rows, "row"), " and ", count_of(columns, "column"),
    ", nearly all empty. Delete what lies outside the table, or copy the table to a new file."
  )
}

read_check_size <- function(rows, columns, options) {
  if (columns > options$max_columns) {
    abort(
      "limit", "The file has ", format_count(columns), " columns, past the limit of ",
      format_count(options$max_columns), ". Keep only those that you need."
    )
  }
  read_check_bytes(8 * rows * columns, options)
}

# Runs another package's reader, and makes its failure one of ours.
read_or_abort <- function(code, format) {
  tryCatch(code, error = function(error) {
    if (inherits(error, "veribias_error")) stop(error)
    abort(
      "bad_file", "Cannot read this as ", read_formats[[format]], ". It may be damaged, protected by a ",
      "password or of another kind. The reader says: ", trimws(gsub("\\s+", " ", conditionMessage(error)))
    )
  })
}

read_check_rows <- function(rows) {
  if (rows == 0L) abort("empty_file", "The file has no rows of data.")
}
