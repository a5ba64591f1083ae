# What a call names came before verification, and so the automatic models use it if it predicts who was
# chosen: the column behind an expression or a subset, a survey's strata, the cluster, its size, a row's rank
# in it, and the levels of a number that may be a code.

# The `columns` that a frame's call names, in some `rows`, and the label of its `cluster`. `NULL` for a fit
# that was saved before those were used.
named_columns <- function(frame, rows = NULL, data = frame$data) {
  if (!has_legacy(frame, "named_unused")) {
    columns <- .subset(data, frame$named[!frame$named %in% frame$outcomes])
    list(columns = if (is.null(rows)) columns else take_rows(columns, rows), cluster = frame$cluster)
  }
}

# `describe(values)`, with whichever of the `named` pass a score test, the best first. Those are `added`.
add_named <- function(describe, values, named, sample, ranked) {
  selection <- describe(values)
  candidates <- named$columns[!names(named$columns) %in% c(names(values), names(ranked), named$cluster)]
  if (length(candidates) > 0L) candidates <- Filter(length, lapply(candidates, as_variable))
  if (sample_has(sample, "clusters")) {
    candidates <- c(
      candidates, design_candidates(selection, sample, c(lapply(ranked, `[[`, "values"), values), named)
    )
  }
  added <- character()
  repeat {
    codes <- possible_codes(values, names(named$columns))
    if (length(candidates) + length(codes) == 0L) break
    best <- best_candidate(with_chances(choose_chances(selection, NULL)), candidates, codes, named$cluster)
    if (is.null(best)) break
    more <- replace(values, best, list(candidates[[best]] %||% factor(values[[best]])))
    candidates[[best]] <- NULL
    if (sum(vapply(Filter(is_nominal, more), function(own) length(unique(own)), 0L)) > most_added_groups) {
      warn_too_many_groups(best, more[[best]])
      if (best %in% names(codes)) break
    } else {
      added <- union(added, best)
      selection <- describe(values <- more, added)
    }
  }
  selection
}

# Groups may take this many of a model's columns.
most_added_groups <- 450L

warn_too_many_groups <- function(name, values) {
  warn(
    c("left_out_for_limit", "limit"), "Who was verified depends on `", name, "`, but its ",
    count_of(length(unique(values)), "value"),
    " are more than the penalised spline models can take, so they leave it ",
    "out and the result may be biased. Name what distinguishes its groups, or give the probabilities with ",
    "`vb_known()`."
  )
}

# Those of the `named` columns among the `values` that hold whole numbers: more than a few, but not so many
# that none repeats.
possible_codes <- function(values, named) {
  codes <- list()
  for (name in named) {
    own <- values[[name]]
    whole <- is.numeric(own) && !any(is.object(own), is.array(own)) && all(own[1:30] %% 1 == 0, na.rm = TRUE)
    distinct <- if (whole) length(unique(own[seq_len(min(length(own), 2e4))])) else 0L
    if (distinct > few_values && distinct <= min(max_design_columns, length(own) / 10)) codes[[name]] <- own
  }
  codes
}

design_candidates <- function(selection, sample, values, named) {
  strata <- row_groups(sample, "strata")
  clusters <- row_groups(sample)
  candidates <- list(`survey stratum` = if (any(strata > 1L)) factor(strata))
  if (is.null(selection$units) && anyDuplicated(clusters) > 0L) {
    candidates$`cluster's size` <- subjects_by(sample, clusters, max(clusters))[clusters]
    first <- Position(function(own) is.numeric(own) && is.null(dim(own)) && !anyNA(own), values)
    if (!is.na(first)) {
      candidates[[paste("rank of", names(values)[[first]], "in its cluster")]] <- rank_within(
        values[[first]], clusters
      )
    }
    if (has_large_clusters(sample) && !any(named$cluster %in% names(Filter(is_nominal, values)))) {
      candidates[[named$cluster %||% "sampling unit"]] <- factor(clusters)
    }
  }
  Filter(length, candidates)
}

# Only then can each cluster have a chance of its own.
has_large_clusters <- function(sample) {
  cluster_count(sample) <= subjects_in(sample) / 10
}

# 1 for the highest of the `values` in each cluster, 2 for the next, and so on.
rank_within <- function(values, clusters) {
  rows <- order(clusters, -values)
  starts <- !duplicated(clusters[rows])
  steps <- cumsum(starts | c(TRUE, values[rows][-1L] != values[rows][-length(rows)]))
  replace(steps, rows, steps - steps[starts][cumsum(starts)] + 1L)
}

# The name of the one to add, if any passes after Bonferroni. The `codes` are in the model as numbers already,
# so only their levels are tested. The cluster would explain whatever its size does, less well, and so comes
# last.
best_candidate <- function(selection, candidates, codes, cluster) {
  ready <- testable_columns(c(candidates, codes), selection, seq_along(selection$codes))
  found <- score_tests(ready$columns, ready$nominal, ready$level)
  logs <- c(found$log_p[seq_along(candidates)], found$levels[length(candidates) + seq_along(codes)])
  names(logs) <- names(ready$columns)
  last <- which(names(logs) %in% c(cluster, "sampling unit") & ready$nominal)
  logs[last] <- vapply(ready$columns[last], cluster_test, 0, ready$level)
  passed <- which(logs + log(length(logs)) < log(selection_levels[["suspect"]]))
  if (any(!passed %in% last)) passed <- setdiff(passed, last)
  if (length(passed) > 0L) names(which.min(logs[passed]))
}

# The log of the p-value that the `clusters` differ in how many they verify. If some were left out altogether,
# as when a sample of them is drawn first, it asks only whether the others differ.
cluster_test <- function(clusters, level) {
  held <- clusters %in% clusters[!is.na(level$codes)]
  counts <- subject_counts(level$sample)
  none <- rowsum((counts * log1p(-pmin(level$chances, 1 - 1e-9)))[!held], clusters[!held])
  if (any(none < log(selection_levels[["alone"]] / max(clusters)))) {
    chances <- level$chances[held] * sum(counts[!is.na(level$codes)]) / sum((counts * level$chances)[held])
    level <- list(
      sample = sample_rows(level$sample, which(held)), codes = level$codes[held], chances = chances
    )
    clusters <- clusters[held]
  }
  score_tests(list(clusters), TRUE, level)$log_p
}

# For print(): what was added at any stage.
describe_added <- function(fit) {
  added <- unique(unlist(lapply(fit[["stages"]], `[[`, "added")))
  if (length(added) > 0L) paste0(enumerate(added), ", found to predict selection")
}
