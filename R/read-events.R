# Exports with a row for each event of a record, as REDCap writes them.

read_event_columns <- c(
  "redcap_event_name", "redcap_repeat_instrument", "redcap_repeat_instance", "Event Name",
  "Repeat Instrument", "Repeat Instance"
)

# Merges the rows that share a value of the column `by`. Without one, warns if an export needs it.
read_records_once <- function(table, by) {
  events <- intersect(read_event_columns, names(table$columns))
  if (!is.null(by)) {
    return(read_merge_rows(table, by, setdiff(events, by)))
  }
  id <- table$columns[[1L]]
  if (length(events) > 0L && !names(table$columns)[[1L]] %in% events && anyDuplicated(id) > 0L) {
    warn(
      "event_rows", "This REDCap export has a row for each event (`", events[[1L]], "`): ",
      count_of(length(id), "row"), " for ", count_of(length(unique(id)), "record"), ". A subject's test and ",
      "outcome may be in different rows, and every analysis needs one row for each subject. ",
      "Give `merge_by = ", deparse1(names(table$columns)[[1L]]), "`."
    )
  }
  table
}

# A column in which some record has two values becomes a column for each event.
read_merge_rows <- function(table, by, events) {
  read_check_named(by, names(table$columns), "merge_by")
  id <- table$columns[[by]]
  if (anyNA(id)) {
    abort("bad_value", "Row ", format_count(which(is.na(id))[[1L]]), " has no `", by, "` to merge by.")
  }
  record <- match(id, unique(id))
  parts <- lapply(unname(table$columns[events]), function(part) ifelse(is.na(part), "", paste0("_", part)))
  event <- do.call(paste0, c(parts, list(character(length(id)))))
  # `NULL` if two of the `rows` of a record disagree.
  gather <- function(rows, column) {
    merged <- column[rows[match(seq_len(max(record)), record[rows])]]
    attr(merged, "units") <- attr(column, "units")
    if (all(merged[record[rows]] == column[rows])) list(merged)
  }
  kept <- table$columns[setdiff(names(table$columns), events)]
  merged <- Map(function(column, name) {
    rows <- which(!is.na(column))
    whole <- gather(rows, column)
    if (!is.null(whole)) {
      return(stats::setNames(whole, name))
    }
    groups <- split(rows, factor(event[rows], unique(event[rows])))
    apart <- if (length(groups) <= 100L) lapply(groups, gather, column)
    if (is.null(apart) || any(lengths(apart) == 0L)) {
      abort(
        "bad_value", "Rows with the same `", by, "` have different values of `", name, "`, so they cannot ",
        "be merged. Keep one value for each subject, or leave the column out of the file."
      )
    }
    stats::setNames(lapply(apart, `[[`, 1L), paste0(name, names(groups)))
  }, kept, names(kept))
  spread <- names(kept)[lengths(merged) > 1L]
  table$columns <- do.call(c, unname(merged))
  names(table$columns) <- read_column_names(names(table$columns), seq_along(table$columns))
  table$notes <- c(
    table$notes, paste0("Merged ", count_of(length(id), "row"), " by `", by, "`."),
    if (length(events) > 0L) paste0("Left out ", backticked(events), "."),
    if (length(spread) > 0L) paste0("A column for each event: ", backticked(spread), ".")
  )
  table
}
