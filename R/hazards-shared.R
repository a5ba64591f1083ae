# Subjects who took part both in a classification fit and in the analysis that borrows from it.
# Their two contributions are correlated, so they must be added before they are squared.

# `NULL` if `fit` was made from other subjects. Otherwise `influence` (a column for each of its
# coefficients, over the frame's rows), `outside` (a square root of the covariance that its other
# subjects bring) and `columns` (of `data`, which show that the subjects are the same).
hazards_shared <- function(fit, data, frame) {
  names <- intersect(names(fit$data), names(data))
  columns <- Map(plain_column, .subset(data, names), names)
  places <- hazards_same_rows(fit, columns, nrow(data))
  if (is.null(places)) {
    return(NULL)
  }
  # Each of the fit's rows among the frame's.
  among <- rep(NA_integer_, nrow(data))
  among[frame$rows] <- seq_along(frame$rows)
  places <- among[places[fit$rows]]
  inside <- !is.na(places)
  counts <- subject_counts(fit$sample)
  if (any(counts[inside] != subject_counts(frame$sample)[places[inside]])) {
    abort(
      "bad_counts", "`misclassification` was fitted to these subjects with other `weights`. Use the same."
    )
  }
  clusters <- row_groups(fit$sample)
  if (!is.null(clusters) && !sample_has(frame$sample, "clusters")) {
    abort(
      "bad_cluster", "`misclassification` was fitted to these subjects in clusters. Give the same `cluster`."
    )
  }
  influence <- hazards_influence(fit)$influence
  rest <- sqrt(counts[!inside]) * influence[!inside, , drop = FALSE]
  if (!is.null(clusters) && !all(inside)) {
    # A cluster's other subjects are credited to one of its rows in the frame, if it has any.
    rest <- rowsum(sqrt(counts[!inside]) * rest, clusters[!inside])
    hosts <- which(inside)[match(sort(unique(clusters[!inside])), clusters[inside])]
    housed <- hosts[!is.na(hosts)]
    influence[housed, ] <- influence[housed, ] + rest[!is.na(hosts), ] / counts[housed]
    rest <- rest[is.na(hosts), , drop = FALSE]
  }
  kept <- which(!is.na(fit$coefficients))
  outside <- matrix(0, length(fit$coefficients), min(dim(rest)))
  if (nrow(rest) > 0L) outside[kept, ] <- t(qr.R(qr(rest, tol = 0)))
  whole <- identical(places, seq_along(frame$rows))
  values <- rep(list(double(length(frame$rows))), length(fit$coefficients))
  for (j in seq_along(kept)) {
    own <- influence[, j]
    values[[kept[[j]]]] <- if (whole) own else replace(values[[kept[[j]]]], places[inside], own[inside])
  }
  list(influence = values, outside = outside, columns = columns)
}

# For each row of the fit's data, its place among `rows` rows with these `columns`, or `NA`; `NULL`
# if they are other subjects.
#
# The subjects are the same if the events agree in all the fit's variables, in any order. Where the
# shared variables tell nearly all events apart, it is enough that one set holds the other.
hazards_same_rows <- function(fit, columns, rows) {
  complete <- length(columns) == length(fit$data)
  if (complete && identical(columns, as.list(fit$data))) {
    return(seq_len(rows))
  }
  cause <- left_side(fit$arguments$formula)
  if (!all(intersect(all.vars(cause), names(fit$data)) %in% names(columns))) {
    return(NULL)
  }
  sets <- list(fit$data[names(columns)], plain_frame(columns, rows))
  events <- lapply(sets, function(set) which(hazards_read_causes(cause, set)$codes > 0L))
  plain <- vapply(columns, function(column) is.null(dim(column)), NA)
  keys <- Map(function(set, own) lapply(set[plain], function(x) as.vector(x[own])), sets, events)
  if (!hazards_may_hold(keys[order(lengths(events))])) {
    return(NULL)
  }
  ids <- hazards_row_ids(Map(c, keys[[1L]], keys[[2L]]))
  ids <- split(ids, factor(rep(1:2, lengths(events)), 1:2))
  distinct <- all(vapply(ids, function(id) length(id) >= 20L && mean(duplicated(id)) < 0.01, NA))
  # Rows that look alike are paired in turn.
  turns <- lapply(
    ids, function(id) id + (rank(id, ties.method = "first") - rank(id, ties.method = "min")) / 2^26
  )
  found <- match(turns[[1L]], turns[[2L]])
  needed <- if (distinct) min(lengths(events)) else if (complete) max(lengths(events)) else Inf
  if (sum(!is.na(found)) >= needed) {
    replace(rep(NA_integer_, nrow(fit$data)), events[[1L]], events[[2L]][found])
  }
}

# A quick look at whether the second list of columns can hold the rows of the first.
hazards_may_hold <- function(keys) {
  holds <- function(small, large) all(utils::head(small, 20L) %in% large[large %in% utils::head(small, 20L)])
  all(lengths(keys) > 0L) && all(mapply(holds, keys[[1L]], keys[[2L]]))
}

# Equal numbers for equal rows.
hazards_row_ids <- function(columns) {
  ids <- 0
  for (column in columns) {
    pairs <- ids * (length(column) + 1) + match(column, column)
    ids <- match(pairs, pairs)
  }
  ids
}
