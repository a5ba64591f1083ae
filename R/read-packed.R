# Files packed by zip, gzip, bzip2 or xz.

read_data_extensions <- c("csv", "tsv", "txt", "dat", "xlsx", "xls", "dta", "sav", "sas7bdat", "xpt")

read_packers <- function() {
  list(
    list(marks = list(c(0x1f, 0x8b)), open = gzfile), list(marks = list(c(0xfd, 0x37, 0x7a)), open = xzfile),
    list(marks = lapply(paste0("BZh", 1:9, "1AY&SY"), utf8ToInt), open = bzfile)
  )
}

# Returns the `path` of a temporary unpacked copy and `notes`, or `NULL` if the file is not packed.
read_unpack <- function(path, options) {
  packer <- Find(function(packer) read_begins(packer$marks, path), read_packers())
  if (!is.null(packer)) {
    return(list(path = read_unpack_stream(path, packer$open, options)))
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
  copy <- read_copy_out(unz(path, parts$Name[[found]], "rb"), names[[found]], options, parts$Length[[found]])
  list(path = copy, notes = paste0("Unpacked \"", names[[found]], "\"."))
}

# R reads a stream that was cut short as far as it goes, without a word. Each of these formats lets another
# stream follow, so we add one of our own, which comes out only if everything before it was whole.
read_unpack_stream <- function(path, open, options) {
  sealed <- tempfile()
  on.exit(unlink(sealed))
  file.copy(path, sealed, copy.mode = FALSE)
  seal <- charToRaw(strrep("end of file. ", 20L))
  connection <- open(sealed, "ab")
  writeBin(seal, connection)
  close(connection)
  name <- sub("\\.(gz|xz|bz2)$", "", basename(path), ignore.case = TRUE)
  read_copy_out(open(sealed, "rb"), name, options, seal = seal)
}

# Copies in pieces, so that a limit stops it early. The source must have at least `least` bytes, and end with
# the `seal`, which is not copied.
read_copy_out <- function(connection, name, options, least = 0, seal = raw()) {
  damaged <- function(condition) {
    abort("bad_file", "The compressed file is cut short, damaged or protected by a password. Get it again.")
  }
  from <- tryCatch(connection, warning = damaged, error = damaged)
  on.exit(close(from))
  path <- tempfile(fileext = paste0(".", intersect(read_extension(name), read_data_extensions)))
  to <- file(path, "wb")
  done <- FALSE
  on.exit(close(to), add = TRUE)
  on.exit(if (!done) unlink(path), add = TRUE)
  size <- -length(seal)
  held <- raw()
  repeat {
    piece <- tryCatch(readBin(from, "raw", 2^22), warning = damaged, error = damaged)
    if (length(piece) == 0L) break
    size <- size + as.double(length(piece))
    read_check_bytes(size, list(max_bytes = min(options$max_bytes, read_most_bytes)))
    piece <- c(held, piece)
    held <- utils::tail(piece, length(seal))
    writeBin(`length<-`(piece, length(piece) - length(held)), to)
  }
  if (size < least || !identical(held, seal)) damaged()
  read_check_rows(size)
  done <- TRUE
  path
}
