# Zipped and gzipped files.

read_data_extensions <- c("csv", "tsv", "txt", "dat", "xlsx", "xls", "dta", "sav", "sas7bdat", "xpt")

# Returns the `path` of a temporary unpacked copy and `notes`, or `NULL` if the file is not packed.
read_unpack <- function(path, options) {
  gzipped <- read_begins(list(c(0x1f, 0x8b)), path)
  if (gzipped || read_begins(list(c(0xfd, 0x37, 0x7a), c(utf8ToInt("BZh9"), 0x31, 0x41)), path)) {
    # A gzip file ends with its unpacked size, and R does not notice when one is cut short.
    end <- if (gzipped) as.integer(utils::tail(readBin(path, "raw", file.size(path)), 4L))
    name <- sub("\\.(gz|xz|bz2)$", "", basename(path), ignore.case = TRUE)
    return(list(path = read_copy_out(gzfile(path, "rb"), name, sum(end * 256^(0:3)), options)))
  }
  parts <- if (read_begins(list(c(0x50, 0x4b, 3, 4)), path)) {
    read_or_abort(utils::unzip(path, list = TRUE), "excel")
  }
  if (is.null(parts) || any(grepl("(^|/)workbook\\.(xml|bin)$", parts$Name, useBytes = TRUE))) {
    return(NULL)
  }
  names <- valid_text(parts$Name)
  files <- which(!grepl("/$|^__MACOSX/|(^|/)\\.", names))
  found <- files[read_extension(names[files]) %in% read_data_extensions]
  if (length(found) > 1L) found <- found[!grepl("^(read_?me|licen[cs]e)", basename(names[found]), TRUE)]
  if (length(found) != 1L) {
    abort(
      "bad_file", "A zip file must hold one data file, but this holds ",
      if (length(files) > 0L) quoted(names[files]) else "none", ". Unpack it, or save the table as CSV."
    )
  }
  copy <- read_copy_out(unz(path, parts$Name[[found]], "rb"), names[[found]], parts$Length[[found]], options)
  list(path = copy, notes = paste0("Unpacked \"", names[[found]], "\"."))
}

# Copies in pieces, so that a limit stops it early. The copy must have at least `least` bytes.
read_copy_out <- function(connection, name, least, options) {
  damaged <- function(condition) {
    abort("bad_file", "The compressed file is damaged, or protected by a password. Unpack it first.")
  }
  from <- tryCatch(connection, warning = damaged, error = damaged)
  on.exit(close(from))
  path <- tempfile(fileext = paste0(".", intersect(read_extension(name), read_data_extensions)))
  to <- file(path, "wb")
  done <- FALSE
  on.exit(close(to), add = TRUE)
  on.exit(if (!done) unlink(path), add = TRUE)
  size <- 0
  repeat {
    piece <- tryCatch(readBin(from, "raw", 2^22), warning = damaged, error = damaged)
    if (length(piece) == 0L) break
    size <- size + length(piece)
    read_check_bytes(size, list(max_bytes = min(options$max_bytes, read_most_bytes)))
    writeBin(piece, to)
  }
  if (size < least) damaged()
  read_check_rows(size)
  done <- TRUE
  path
}
