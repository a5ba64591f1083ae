# What an outcome's values mean: recoding as the user asks, and warning where they may be misread.

# `truths` and `records` are lists of one-sided formulas, and `given` the fitting function's arguments.
read_codings <- function(data, truths, records, given, recode) {
  if (!is.data.frame(data) || length(c(truths, records)) == 0L) {
    return(data)
  }
  orders <- c(!is.null(given$event), !is.null(given$levels))
  if (all(orders)) abort("bad_argument", "Give `event` or `levels`, not both.")
  ordered <- any(orders)
  if (!ordered && is.null(given$unverified) && is_plainly_coded(data, c(truths, records))) {
    return(data)
  }
  data <- recode_outcomes(data, truths, records, given, ordered && recode)
  check_codings(data, truths, records, given, ordered)
  data
}

# One column of bare numbers or logicals, in which `NA` marks the unverified, leaves nothing to misread.
is_plainly_coded <- function(data, outcomes) {
  name <- outcomes[[1L]][[2L]]
  values <- if (length(outcomes) == 1L && is.name(name)) .subset2(data, as.character(name))
  (is.numeric(values) || is.logical(values)) && is.null(attributes(values)) && anyNA(values)
}

recode_outcomes <- function(data, truths, records, given, ordered) {
  for (truth in truths) {
    data <- recode_outcome(data, truth, function(values, name) {
      values <- drop_codes(values, given$unverified)
      if (ordered) as_classes(values, name, given$levels, given$event, truth) else values
    })
  }
  for (record in if (ordered) records) {
    # A record with labels of its own, such as 0 and 1, keeps them.
    data <- recode_outcome(data, record, function(values, name) {
      named <- unlist(c(given$levels, given$event))
      shared <- length(truths) == 0L || any(as.character(unique(values)) %in% named)
      if (shared) as_classes(values, name, given$levels, given$event, record) else values
    })
  }
  data
}

# Every variable of these `formulas` is partly known.
read_partial <- function(data, formulas, unverified) {
  for (formula in if (is.data.frame(data)) formulas) {
    data <- recode_outcome(data, formula, function(values, name) drop_codes(values, unverified))
    for (name in intersect(all.vars(formula), names(data))) {
      warn_missing_codes(data[[name]], name, NULL, "give it another label")
    }
  }
  data
}

# Applies `change` to the columns of an outcome. Each remembers what it was, so that update() can undo it.
recode_outcome <- function(data, formula, change) {
  columns <- gather_variables(data, list(formula))
  for (name in intersect(all.vars(formula), names(columns))) {
    original <- attr(columns[[name]], "as_given") %||% columns[[name]]
    values <- change(original, name)
    if (!identical(values, original)) attr(values, "as_given") <- original
    if (!identical(values, columns[[name]])) data <- with_column(data, name, values)
  }
  data
}

# A data frame of `columns` as read_input() left them, in a form that reading again will not undo.
as_recoded <- function(columns, rows = nrow(columns)) {
  force(rows)
  columns <- as.list(columns)
  recoded <- vapply(columns, function(column) !is.null(attr(column, "as_given")), NA)
  columns[recoded] <- lapply(columns[recoded], `attr<-`, "as_given", NULL)
  plain_frame(columns, rows)
}

label_key <- function(labels) {
  tolower(trim_spaces(as_labels(labels)))
}

drop_codes <- function(values, codes) {
  if (is.null(codes)) {
    return(values)
  }
  if (!is.atomic(codes)) {
    abort("bad_argument", "`unverified` must be a vector of codes, not ", describe(codes), ".")
  }
  found <- if (is.factor(values)) levels(values) else unique(values)
  dropped <- found[label_key(found) %in% label_key(codes)]
  if (is.factor(values)) {
    return(factor(values, setdiff(found, dropped), ordered = is.ordered(values)))
  }
  values[values %in% dropped] <- NA
  # A column of numbers is read as text if one of its codes is a word. Labels such as "01" stay as they are.
  kept <- setdiff(found, c(dropped, "", NA))
  numbers <- !anyNA(suppressWarnings(as.double(kept))) && !any(grepl("^0[0-9]", kept))
  if (is.character(values) && length(dropped) > 0L && numbers) as.double(values) else values
}

as_classes <- function(values, name, levels, event, formula) {
  if (!is.name(formula[[2L]])) {
    abort(
      "bad_argument", "`levels` and `event` need a plain column as the outcome, not `",
      expression_label(formula[[2L]]), "`."
    )
  }
  outcome <- read_outcome(values, name, levels %||% event_levels(values, name, event))
  structure(outcome$codes, levels = outcome$levels, class = "factor")
}

# A binary outcome's two labels, with the event second.
event_levels <- function(values, name, event) {
  labels <- read_outcome(values, name)$levels
  if (length(event) != 1L || !as_labels(event) %in% labels || length(labels) != 2L) {
    abort(
      "bad_argument", "`event` must be one of the two values of `", name, "`, which holds ", quoted(labels),
      ", not ", describe(event), ". To merge values use `levels`, and for codes of no result `unverified`."
    )
  }
  c(setdiff(labels, as_labels(event)), as_labels(event))
}

check_codings <- function(data, truths, records, given, ordered) {
  columns <- gather_variables(data, c(truths, records, list(given$weights)))
  kept <- .subset2(data, subset_column)
  chosen <- function(values) if (is.null(kept)) values else values[kept]
  # What cannot be computed is left to the family, which has the better message.
  value <- function(formula) {
    values <- tryCatch(formula_value(formula, columns), veribias_error = function(error) NULL)
    if (is.null(dim(values))) chosen(values)
  }
  for (truth in truths) {
    values <- value(truth)
    if (!is.name(truth[[2L]])) warn_erased(values, truth, columns)
    for (name in intersect(all.vars(truth), names(columns))) {
      warn_missing_codes(chosen(columns[[name]]), name, unlist(given$levels))
    }
  }
  names <- vapply(c(truths, records), function(formula) expression_label(formula[[2L]]), "")
  outcomes <- if (!ordered) lapply(c(truths, records), value)
  # A record with the truth's labels is matched by them, whatever their order.
  own <- !duplicated(lapply(outcomes, function(values) sort(as_labels(distinct_labels(values)))))
  if (!ordered) Map(check_labels, outcomes[own], names[own])
  if (all(lengths(list(truths, records)) == 1L)) {
    counts <- if (!is.null(given$weights)) value(given$weights)
    warn_opposite(value(truths[[1L]]), value(records[[1L]]), counts, names)
    if (!ordered) warn_unmatched_class(value(truths[[1L]]), list(value(records[[1L]])), names[[1L]])
  }
}

warn_erased <- function(values, truth, columns) {
  gaps <- Filter(anyNA, .subset(columns, intersect(all.vars(truth), names(columns))))
  if (length(values) > 0L && length(gaps) > 0L && !anyNA(values)) {
    warn(
      "erased_missing", "`", names(gaps)[[1L]], "` is `NA` in ", count_of(sum(is.na(gaps[[1L]])), "row"),
      ", but `", expression_label(truth[[2L]]), "` never is, so the unverified count as verified. Use `==` ",
      "or `!=`, which keep `NA`, or merge classes with `levels`."
    )
  }
}

# A record that agrees with the truth less often than not, overall and on average over its values.
warn_opposite <- function(truth, record, counts, names) {
  known <- which(!is_blank(truth))
  labels <- lapply(list(truth[known], record), distinct_labels)
  if (any(lengths(labels) < 2L, lengths(labels) > 30L)) {
    return(invisible())
  }
  same <- all(labels[[1L]] %in% labels[[2L]]) || all(labels[[2L]] %in% labels[[1L]])
  if (!same && any(lengths(labels) != 2L)) {
    return(invisible())
  }
  recorded <- match(record[known], labels[[2L]])
  agree <- match(truth[known], labels[[1L + same]], 0L) == recorded
  counts <- if (is.numeric(counts)) counts[known] else rep(1, length(known))
  share <- sum(counts * agree, na.rm = TRUE) / sum(counts[!is.na(recorded)])
  totals <- if (isTRUE(share < 0.5)) {
    rowsum(cbind(counts * agree, counts)[!is.na(recorded), , drop = FALSE], stats::na.omit(recorded))
  }
  if (NROW(totals) > 1L && isTRUE(mean(totals[, 1L] / totals[, 2L]) < 0.5)) {
    warn(
      "opposite_coding", "`", names[[2L]], "` agrees with `", names[[1L]], "` in only ", format_share(share),
      " of the validated",
      if (!same) paste0(", pairing \"", labels[[2L]][[2L]], "\" with \"", labels[[1L]][[2L]], "\""),
      ". The two may be coded in opposite ways. Name the event with `event`, or recode one."
    )
  }
}
