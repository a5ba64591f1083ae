# What each row analysed stands for: its count, its cluster, its subject and its design weight.

# The rows of the subset, less any that a survey design gives no weight; `NULL` for all.
rows_in_design <- function(hidden, weighs, given) {
  design <- hidden[[design_column]]
  if (is.null(design)) {
    return(hidden[[subset_column]])
  }
  if (!weighs) refuse_weights("This method")
  if (any(lengths(given) > 0L)) {
    abort(
      "bad_argument",
      "A survey design has its own weights and clusters, so leave out `weights` and `cluster`."
    )
  }
  if (!all(is.finite(design[, "weight"]) & design[, "weight"] >= 0)) {
    abort(c("bad_design", "bad_argument"), "The design's weights must be finite, and none negative.")
  }
  (hidden[[subset_column]] %||% TRUE) & design[, "weight"] > 0
}

# The `rows` of a frame, with their `counts`, `clusters`, subjects' `ids`, and a survey's `weights` and
# `strata`.
read_sample <- function(frame, counts, cluster, complete) {
  sample <- list(rows = length(frame$rows), counts = counts[frame$rows], clusters = NULL)
  if (!is.null(cluster)) sample$clusters <- read_clusters(cluster, frame$data)
  design <- .subset2(frame$data, design_column)
  if (!is.null(design)) sample[c("weights", "clusters", "strata")] <- survey_sample(design, complete)
  if (id_column %in% names(frame$data)) {
    sample$ids <- read_clusters(sum_formula(id_column), frame$data)
    if (any(sample$clusters != sample$clusters[match(sample$ids, sample$ids)])) {
      abort("bad_cluster", "Each subject of `id` must lie in one cluster. Make the identifiers unique.")
    }
  }
  sample
}

# A row that is dropped need have no cluster.
earlier_sample <- function(before, counts, cluster) {
  ids <- .subset2(before$data, id_column) %||% if (!is.null(cluster)) formula_value(cluster, before$data)
  list(
    rows = length(before$rows), counts = counts[before$rows],
    clusters = if (!is.null(ids)) match(ids, unique(ids))
  )
}

# Rows that are not `chosen` count zero, whatever they hold.
read_counts <- function(weights, data, chosen = TRUE) {
  counts <- formula_value(weights, data)
  label <- expression_label(weights[[2L]])
  if (!is.numeric(counts) || !is.null(dim(counts))) {
    abort("bad_counts", "`weights` must be numeric counts, but `", label, "` is ", describe(counts), ".")
  }
  counts[!chosen] <- 0
  bad <- which(!is.finite(counts) | counts < 0 | counts != round(counts))
  if (length(bad) > 0L) {
    abort(
      "bad_counts", "`weights` are frequency counts, so `", label, "` must hold whole numbers from ",
      "0. Row ", bad[[1L]], " holds ", counts[[bad[[1L]]]], " (", count_of(length(bad), "such row"),
      "). Correct or remove them. Probabilities of being verified go in `vb_known()`, as `verification` or ",
      "`sampling`."
    )
  }
  as.double(counts)
}

read_clusters <- function(cluster, data) {
  variables <- term_variables(formula_terms(cluster))
  if (length(variables) != 1L) {
    abort("bad_argument", "`cluster` must name one variable. Combine several with `interaction()`.")
  }
  ids <- evaluate_column(variables[[1L]], data, formula_env(cluster))
  label <- expression_label(variables[[1L]])
  if (anyNA(ids)) {
    abort(
      "bad_cluster", "The cluster `", label, "` is missing in ", count_of(sum(is.na(ids)), "row"),
      ". Give each row a cluster, or remove those rows."
    )
  }
  ids <- as.vector(unclass(ids))
  # Sorted, so that a bootstrap draws the same clusters whatever the order of the rows.
  distinct <- sort(unique(ids), method = "radix")
  if (length(distinct) < 2L) {
    abort("bad_cluster", "`", label, "` has one cluster, and a variance needs at least two.")
  }
  match(ids, distinct)
}
