# Files whose columns come with types: Stata, SPSS and SAS through haven, and RDS.

# Returns `columns`, `source` and `notes`.
read_labelled_file <- function(path, format, options) {
  check_installed("haven", paste("Reading", read_formats[[format]]))
  read <- function(rows) {
    read_or_abort(format = format, switch(format,
      stata = haven::read_dta(path, encoding = options$encoding, n_max = rows),
      spss = haven::read_sav(path, encoding = options$encoding, user_na = TRUE, n_max = rows),
      sas = haven::read_sas(path, encoding = options$encoding, n_max = rows),
      xpt = haven::read_xpt(path, n_max = rows)
    ))
  }
  rows <- Inf
  if (is.finite(min(options$max_columns, options$max_bytes))) {
    if (is.finite(options$max_bytes) && identical(readBin(path, "raw", 4L), charToRaw("$FL3"))) {
      abort("limit", "The unpacked size of a compressed SPSS file cannot be checked. Save it as .sav.")
    }
    width <- ncol(read(1L))
    read_check_size(1L, width, options)
    rows <- floor(options$max_bytes / 8 / width) + 1
  }
  data <- read(rows)
  read_check_size(nrow(data), ncol(data), options)
  read_check_rows(nrow(data))
  read_check_named(names(options$types), names(data))
  typed <- Map(read_labelled_column, data, names(data), list(options))
  marks <- unique(unlist(lapply(typed, `[[`, "marks")))
  list(
    columns = lapply(typed, `[[`, "values"), source = read_formats[[format]],
    notes = c(
      if (length(marks) > 0L) paste0("Took ", quoted(marks), " as missing."),
      read_note_kinds(lapply(typed, `[[`, "kinds"))
    )
  )
}

# Returns `values`, the `kinds` of note, and the missing-value `marks` that were met.
read_labelled_column <- function(column, name, options) {
  values <- haven::zap_widths(haven::zap_formats(haven::zap_label(haven::zap_labels(column))))
  kinds <- if (sum(is.na(values)) > sum(is.na(unclass(column)))) "declared"
  if (is.numeric(values)) values <- as.double(values)
  if (is.character(values)) values <- read_tidy_text(values)
  marks <- if (!is.object(values)) {
    options$na[options$na %in% if (is.numeric(values)) unique(values) else values]
  }
  if (is.character(values)) values[values %in% c("", options$na)] <- NA
  values <- read_missing_codes(values, options$na)
  if (name %in% names(options$types)) {
    text <- as.character(values)
    cells <- list(values = text, index = seq_along(text), rows = TRUE, exact = if (is.numeric(values)) values)
    cells$written <- if (is.numeric(values)) rep(NA_character_, length(text)) else text
    return(list(values = read_as_asked(cells, name, options)$values, kinds = kinds, marks = marks))
  }
  labelled <- read_apply_labels(values, column, name, options$na)
  list(values = labelled$values, kinds = c(kinds, labelled$kinds), marks = marks)
}

# A label that nobody has stays a level, because the first level of a cause means censoring.
read_apply_labels <- function(values, column, name, na) {
  labels <- sort(attr(column, "labels", exact = TRUE))
  range <- attr(column, "na_range") %||% c(NA, NA)
  inside <- (labels >= range[1L] & labels <= range[2L]) %in% TRUE
  labels <- labels[!inside & !labels %in% c(attr(column, "na_values"), na)]
  if (length(labels) == 0L) {
    return(list(values = values, kinds = if (is.character(values)) "text"))
  }
  if (!all(values %in% labels | is.na(values)) || anyDuplicated(names(labels))) {
    read_check_labelled_codes(values, labels, name)
    return(list(values = values, kinds = "partial"))
  }
  names <- read_tidy_text(names(labels))
  marked <- names %in% c("", na)
  list(
    values = factor(match(values, labels[!marked]), seq_len(sum(!marked)), names[!marked]),
    kinds = c("labelled", if (any(values %in% labels[marked])) "declared")
  )
}

# Among measurements, a value with a label is usually none. A short scale that is labelled at its two ends is
# another matter.
read_check_labelled_codes <- function(values, labels, name) {
  used <- labels[labels %in% values]
  if (!is.numeric(values) || length(used) == 0L || all(values %in% labels | is.na(values))) {
    return(invisible())
  }
  ends <- range(labels)
  if (diff(ends) > 10 || !all(values %in% c(NA, seq(ends[[1L]], ends[[2L]])))) {
    warn(
      "missing_code", "`", name, "` holds ", enumerate(paste0(used, " (\"", names(used), "\")")), " in ",
      count_of(sum(values %in% used), "row"), ", among numbers with no label. Each was kept as a number. If ",
      "it means missing, make it `NA` in that column, or give it in `na` if no column has it as a value."
    )
  }
}

read_saved_frame <- function(path, options) {
  if (is.finite(options$max_bytes)) {
    abort("limit", "The unpacked size of an RDS file cannot be checked. Save the data as CSV.")
  }
  data <- read_or_abort(readRDS(path), "rds")
  if (!is.data.frame(data)) abort("bad_file", "The RDS file holds ", describe(data), ", not a data frame.")
  read_check_size(nrow(data), ncol(data), options)
  read_check_rows(nrow(data) * ncol(data))
  list(columns = .subset(data, seq_along(data)), source = read_formats[["rds"]])
}
