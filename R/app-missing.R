# The values that mean missing, for each of the chosen columns.

# `fields` with that field after them. It lists the columns that they have chosen, but for those whose values
# have meanings already. `guess(source, column, chosen)` gives the values that it starts with.
app_with_missing <- function(fields, guess = function(...) NULL) {
  ids <- setdiff(names(Filter(function(field) !is.null(field$unfit), fields)), "ignore")
  maps <- unlist(lapply(fields, `[[`, "explains"))
  offer <- function(source, chosen) {
    explained <- chosen[maps[lengths(chosen[names(maps)]) > 0L]]
    columns <- setdiff(unlist(chosen[ids]), unlist(explained))
    if (length(columns) > 0L) list(values = columns, hint = "none")
  }
  default <- function(offered, source, chosen) {
    vapply(offered$values, function(column) paste(guess(source, column, chosen), collapse = "; "), "")
  }
  missing <- app_field(
    "texts", "Values that mean missing", "Besides an empty cell, such as 999; unknown.", offer, default,
    also = c(ids, names(maps))
  )
  c(fields, list(missing = missing))
}

# The values of a column, however many, that are plainly codes of no result.
app_plain_codes <- function(source, column) {
  values <- source$data[[column]]
  if (!is.null(source$values[[column]])) {
    setdiff(source$values[[column]][app_is_code(source, column)], "")
  } else if (is.character(values) || is.factor(values)) {
    missing_codes(as.character(distinct_labels(values)), TRUE)
  }
}

# The source after the calls that make the `marks` missing, with sentences on what they `took`. The form's
# fields know each column by the values that it was `given`.
app_marked <- function(source, marks) {
  source$given <- source$values
  for (column in names(marks)[nzchar(marks)]) {
    values <- source$data[[column]]
    cell <- call("[[", quote(data), column)
    text <- marks[[column]]
    typed <- if (text %in% as.character(unique(values))) {
      text
    } else {
      setdiff(trimws(strsplit(text, ";")[[1L]]), "")
    }
    codes <- if (is.numeric(values)) suppressWarnings(as.double(chartr(",", ".", typed))) else typed
    held <- if (is.numeric(values)) values else as.character(values)
    counts <- tabulate(match(held, codes, incomparables = NA), length(codes))
    if (any(counts == 0L & !duplicated(codes, NA))) {
      abort(
        "unknown_value", "`", column, "` has no value ", quoted(typed[counts == 0L], "or"),
        ". Correct that under \"Values that mean missing\", with a semicolon between values."
      )
    }
    step <- call(
      "replace", cell, call("%in%", if (is.numeric(values)) cell else call("as.character", cell), codes), NA
    )
    if (is.factor(values)) step <- call("droplevels", step)
    # A stray word keeps a measurement as text.
    rest <- if (is.character(values) && is.null(source$values[[column]])) setdiff(values, c(codes, NA))
    if (length(rest) > 0L && !anyNA(suppressWarnings(as.double(rest)))) step <- call("as.double", step)
    source$data[[column]] <- eval(step, app_workspace(source$data))
    source$calls <- c(source$calls, call("<-", cell, step))
    tally <- app_tally(source$data[[column]])
    source$values[column] <- list(tally$values)
    source$counts[column] <- list(tally$counts)
    source$took <- c(source$took, app_taken_sentence(column, typed[counts > 0L], counts[counts > 0L]))
  }
  source
}

app_taken_sentence <- function(column, values, counts) {
  codes <- paste0("\"", values, "\" (", vapply(counts, count_of, "", "row"), ")")
  paste0("In ", column, ", we took ", list_all(codes), " as no result.")
}
