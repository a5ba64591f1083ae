# From a file's bytes to UTF-8 text with Unix line ends.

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

# Returns `text`, its `encoding` and `notes`.
read_decode <- function(bytes, encoding) {
  declared <- encoding %||% read_marked_encoding(bytes)
  if (!is.null(declared) && declared != "UTF-8") bytes <- read_convert(bytes, declared)
  zeros <- grepRaw(as.raw(0L), bytes, fixed = TRUE, all = TRUE)
  if (length(zeros) > 0L) bytes <- bytes[-zeros]
  if (mean(c(utils::head(as.integer(bytes), 2000L), 32L) %in% c(1:8, 14:25)) > 0.02 || length(bytes) == 0L) {
    abort("bad_file", "The file is not text, nor any other format that can be read. Save it as CSV.")
  }
  if (identical(utils::head(bytes, 3L), as.raw(read_byte_order_marks$`UTF-8`))) bytes <- bytes[-(1:3)]
  # DOS programs end a file with Ctrl-Z.
  if (identical(utils::tail(bytes, 1L), as.raw(0x1a))) bytes <- bytes[-length(bytes)]
  text <- gsub("\r\r\n|\r\n?", "\n", rawToChar(bytes), perl = TRUE, useBytes = TRUE)
  found <- list(text = text, encoding = declared %||% "UTF-8")
  if (!validUTF8(text)) {
    if (!is.null(encoding)) read_abort_encoding(encoding)
    found <- read_code_page(strsplit(text, "\n", fixed = TRUE, useBytes = TRUE)[[1L]])
    found$text <- paste(found$lines, collapse = "\n")
    found$lines <- NULL
  }
  Encoding(found$text) <- "UTF-8"
  if (length(zeros) > 0L) {
    found$notes <- c(found$notes, paste0("Left out ", count_of(length(zeros), "NUL byte"), "."))
  }
  found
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

# Only the stretches that are not UTF-8 are converted, since files get edited on two systems.
read_code_page <- function(lines) {
  foreign <- which(!validUTF8(lines))
  mixed <- grepl("[\\xc2-\\xdf][\\x80-\\xbf]", lines[foreign], perl = TRUE, useBytes = TRUE)
  pieces <- strsplit(lines[foreign[mixed]], "(?<=[,;\t| ])", perl = TRUE, useBytes = TRUE)
  convert <- function(parts) {
    invalid <- !validUTF8(parts)
    parts[invalid] <- iconv(parts[invalid], "windows-1252", "UTF-8")
    if (anyNA(parts)) read_abort_encoding("UTF-8 or Windows-1252")
    Encoding(parts) <- "UTF-8"
    parts
  }
  lines[foreign[mixed]] <- vapply(pieces, function(parts) paste(convert(parts), collapse = ""), "")
  lines <- convert(lines)
  shown <- lines[utils::head(foreign, 100L)]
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
  list(lines = lines, encoding = "Windows-1252", notes = if (!unlikely) advice)
}

# Trims cells, and joins the accents that macOS stores apart from their letters.
read_tidy_text <- function(text) {
  padded <- which(grepl("^[\\h\\v]|[\\h\\v]$", text, perl = TRUE))
  if (length(padded) > 0L) text[padded] <- trim_spaces(text[padded])
  wide <- which(Encoding(text) == "UTF-8")
  # East Asian keyboards type full-width digits.
  digits <- wide[grepl("^[\uff0b-\uff0e\uff10-\uff19.-]+$", text[wide], perl = TRUE)]
  text[digits] <- vapply(text[digits], function(one) intToUtf8(utf8ToInt(one) %% 0xfee0), "")
  apart <- wide[grepl("[\u0300-\u036f]", text[wide], perl = TRUE)]
  if (length(apart) > 0L && requireNamespace("utf8", quietly = TRUE)) {
    text[apart] <- utf8::utf8_normalize(text[apart])
  }
  text
}
