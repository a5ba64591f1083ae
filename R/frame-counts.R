# Reading frequency counts and clusters.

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

# A table of counts has rows that stand for few, and no row twice. A survey's weights, rounded, have neither.
warn_unlikely_counts <- function(sample, data, label) {
  counts <- subject_counts(sample)
  # A survey's weights take a few values, one for each stratum.
  if (length(counts) < min(100, 5 * length(unique(counts)) + 10) || min(counts) < 5) {
    return(invisible())
  }
  some <- utils::head(Filter(function(column) is.null(dim(column)), data[names(data) != label]), 2000L)
  measured <- vapply(
    some, function(column) is.numeric(column) && length(unique(column)) > min(100, 0.3 * nrow(some)), NA
  )
  if (any(measured) || mean(duplicated(some)) > 0.5) {
    warn(
      "unlikely_counts", "`weights` are frequency counts, so each row is taken for at least ", min(counts),
      " identical subjects, and the data for ", format_count(sum(counts)), ". If `", label,
      "` is a survey's ",
      "weight, the intervals are far too short: give `data = survey::svydesign(~ 1, weights = ~ ", label,
      ", data = )`, with any strata and clusters."
    )
  }
}

# Each row's cluster as `codes`, the rows that are `lacking` one, which count as one more, and its `label`.
read_clusters <- function(cluster, data) {
  variables <- formula_variables(cluster)
  if (length(variables) != 1L) {
    abort("bad_argument", "`cluster` must name one variable. Combine several with `interaction()`.")
  }
  ids <- as.vector(unclass(evaluate_column(variables[[1L]], data, formula_env(cluster))))
  # Sorted, so that a bootstrap draws the same clusters whatever the order of the rows.
  codes <- match(ids, sort(unique(ids), na.last = TRUE, method = "radix"))
  list(codes = codes, lacking = is.na(ids), label = names(variables))
}

# A row that is not `kept` need have no cluster.
check_grouping <- function(grouping, kept) {
  if (any(grouping$lacking[kept])) {
    abort(
      "bad_cluster", "The cluster `", grouping$label, "` is missing in ",
      count_of(sum(grouping$lacking[kept]), "row"), ". Give each row a cluster, or remove those rows."
    )
  }
  if (diff(range(grouping$codes[kept])) == 0L) {
    abort("bad_cluster", "`", grouping$label, "` has one cluster, and a variance needs at least two.")
  }
}
