# From a file's bytes to UTF-8 text.

read_byte_order_marks <- list(
  `UTF-32LE` = c(0xff, 0xfe, 0, 0), `UTF-32BE` = c(0, 0, 0xfe, 0xff), `UTF-16LE` = c(0xff, 0xfe),
  `UTF-16BE` = c(0xfe, 0xff), `UTF-8` = c(0xef, 0xbb, 0xbf)
)

# The encoding that a byte-order mark declares, or that the zeros of unmarked UTF-16 betray.
read_marked_encoding <- function(bytes) {
  start <- utils::head(bytes, 2000L)
  marked <- Filter(
    function(mark) identical(utils::head(start, length(mark)), as.raw(mark)), read_byte_order_marks
  )
  zeros <- tabulate(which(start == 0L) %% 2L + 1L, 2L) / length(start)
  if (length(marked) > 0L) {
    names(marked)[[1L]]
  } else if (max(zeros) > 0.2 && min(zeros) < 0.02) {
    c("UTF-16LE", "UTF-16BE")[[which.max(zeros)]]
  }
}

# Returns the `bytes`, converted to UTF-8 if their `encoding` is known to be another, and `notes`.
read_decode <- function(bytes, encoding) {
  declared <- encoding %||% read_marked_encoding(bytes)
  if (!is.null(declared) && declared != "UTF-8") bytes <- read_convert(bytes, declared)
  zeros <- grepRaw(as.raw(0L), bytes, fixed = TRUE, all = TRUE)
  if (length(zeros) > 0L) bytes <- bytes[-zeros]
  if (mean(c(as.integer(utils::head(bytes, 2000L)), 32L) %in% c(1:8, 14:25)) > 0.02 || length(bytes) == 0L) {
    abort("bad_file", "The file is not text, nor any other format that can be read. Save it as CSV.")
  }
  list(
    bytes = bytes, encoding = declared %||% "UTF-8",
    notes = if (length(zeros) > 0L) paste0("Left out ", count_of(length(zeros), "NUL byte"), ".")
  )
}

# Makes the cells of a grid tidy UTF-8. If some were not UTF-8, the grid gains an `encoding` and `notes`.
read_decode_grid <- function(grid, encoding) {
  converted <- character()
  for (j in which(!vapply(grid$columns, `[[`, NA, "ascii"))) {
    values <- grid$columns[[j]]$values
    foreign <- !validUTF8(values)
    if (any(foreign) && !is.null(encoding)) read_abort_encoding(encoding)
    values[foreign] <- read_code_page(values[foreign])
    Encoding(values) <- "UTF-8"
    converted <- c(converted, utils::head(values[foreign], 100L))
    grid$columns[[j]]$values <- read_tidy_text(values)
  }
  if (length(converted) == 0L) {
    return(grid)
  }
  c(grid, list(encoding = "Windows-1252", notes = read_note_code_page(converted)))
}

read_convert <- function(bytes, encoding) {
  # Given raw input, some versions of iconv() return it unchanged when they fail. A substitute that is
  # never valid UTF-8 shows the failure in all of them.
  converted <- tryCatch(
    iconv(list(bytes), encoding, "UTF-8", sub = rawToChar(as.raw(0xff)), toRaw = TRUE)[[1L]],
    error = function(error) {
      abort("bad_argument", "`encoding` must be one of `iconvlist()`, not ", describe(encoding), ".")
    }
  )
  if (is.null(converted) || length(grepRaw(as.raw(0xff), converted, fixed = TRUE)) > 0L) {
    read_abort_encoding(encoding)
  }
  converted
}

read_abort_encoding <- function(encoding) {
  abort(
    "bad_encoding", "The file is not valid ", encoding, ". Give its `encoding`, such as \"windows-1250\" or ",
    "\"Shift_JIS\", or save it as UTF-8."
  )
}

# Only the words that are not UTF-8 are converted, since files get edited on two systems.
read_code_page <- function(cells) {
  convert <- function(parts) {
    invalid <- !validUTF8(parts)
    parts[invalid] <- iconv(parts[invalid], "windows-1252", "UTF-8")
    if (anyNA(parts)) read_abort_encoding("UTF-8 or Windows-1252")
    Encoding(parts) <- "UTF-8"
    parts
  }
  mixed <- grepl("[\\xc2-\\xdf][\\x80-\\xbf]", cells, perl = TRUE, useBytes = TRUE)
  words <- strsplit(cells[mixed], "(?<= )", perl = TRUE, useBytes = TRUE)
  cells[mixed] <- vapply(words, function(parts) paste(convert(parts), collapse = ""), "")
  convert(cells)
}

read_note_code_page <- function(shown) {
  words <- unique(
    unlist(regmatches(shown, gregexpr("[A-Za-z]*[^\001-\177][^,;\t| \"]*", shown, perl = TRUE)))
  )
  advice <- paste0(
    "The file is not UTF-8, and was read as Windows-1252. If ", quoted(utils::head(words, 3L), "or"),
    " is misspelt, give `encoding`."
  )
  # Western languages do not put three accented letters in a row, and other alphabets always do.
  unlikely <- any(grepl("[^\001-\177]{3}", words, perl = TRUE))
  if (unlikely) warn("ambiguous_encoding", advice)
  if (!unlikely) advice
}

# Trims cells, and joins the accents that macOS stores apart from their letters.
read_tidy_text <- function(text) {
  padded <- which(grepl("^[\\h\\v]|[\\h\\v]$", text, perl = TRUE))
  if (length(padded) > 0L) text[padded] <- trim_spaces(text[padded])
  wide <- which(Encoding(text) == "UTF-8")
  full <- wide[grepl("[\uff01-\uff5e\u2266\u2267]", text[wide], perl = TRUE)]
  text[full] <- read_narrow_numbers(text[full])
  apart <- wide[grepl("[\u0300-\u036f]", text[wide], perl = TRUE)]
  if (length(apart) > 0L && requireNamespace("utf8", quietly = TRUE)) {
    text[apart] <- utf8::utf8_normalize(text[apart])
  }
  text
}

# East Asian keyboards type full-width digits and signs. Only numbers are changed, with any limit or unit.
read_narrow_numbers <- function(text) {
  narrow <- chartr(
    intToUtf8(c(0xff01:0xff5e, 0x3000, 0x2266, 0x2267)[-13L]),
    intToUtf8(c(0x21:0x7e, 0x20, 0x2264, 0x2265)[-13L]), text
  )
  # chartr() would take the hyphen for a range.
  narrow <- gsub("\uff0d", "-", narrow, fixed = TRUE)
  rest <- sub("^[<>=\u2264\u2265 ]*[-+\u2212]?[.,]?\\d[-\\d.,/: ]*", "", narrow, perl = TRUE)
  ifelse(rest != narrow & grepl(read_unit_pattern, rest, TRUE, TRUE), narrow, text)
}
