# Clusters in a two-by-two table. Every estimate is a function of its twelve counts, so the field
# `by_cluster`, which has those for each cluster in a row, and any `cluster_scales` for their leverage, are
# all that a variance needs.

misclass_cluster_counts <- function(frame, exposure) {
  clusters <- row_groups(frame$sample)
  if (!is.null(clusters)) {
    t(matrix(misclass_cell_counts(frame, exposure + 2L * (clusters - 1L), 2L * max(clusters)), 12L))
  }
}

# misclass_table_study() with a row for each cell of each cluster.
misclass_clustered_study <- function(table) {
  study <- misclass_table_study(table)
  if (is.null(table[["by_cluster"]])) {
    return(study)
  }
  filled <- which(table$by_cluster > 0, arr.ind = TRUE)
  cell <- unname(filled[, 2L])
  spread <- function(values) if (length(values) == 12L) values[cell] else values
  study$columns <- lapply(study$columns, lapply, spread)
  study[c("truth", "recorded", "strata")] <- lapply(study[c("truth", "recorded", "strata")], spread)
  counts <- table$by_cluster[filled] * (subject_counts(study$sample)[cell] > 0)
  study$sample <- with_scales(
    new_sample(length(cell), counts, unname(filled[, 1L])), table[["cluster_scales"]]
  )
  study
}

# The cluster-robust covariance of proportions. `parts(counts)` gives their `successes` and `trials` in a
# table, and must be linear. One at 0 or 1 has no spread, and keeps its part of the `plain` covariance.
misclass_share_covariance <- function(table, parts, plain) {
  if (is.null(table[["by_cluster"]])) {
    return(plain)
  }
  cells <- lapply(1:12, function(cell) parts(array(1 * (1:12 == cell), c(3L, 2L, 2L))))
  sums <- function(name) table$by_cluster %*% do.call(rbind, lapply(cells, `[[`, name))
  successes <- sums("successes")
  trials <- sums("trials")
  shares <- colSums(successes) / colSums(trials)
  influence <- t((t(successes) - shares * t(trials)) / colSums(trials)) * (table[["cluster_scales"]] %||% 1)
  inside <- which(shares > 0 & shares < 1)
  plain[inside, inside] <- crossprod(influence[, inside, drop = FALSE])
  plain
}

# How much the clusters enlarge each variance. Where that is not known it is the largest that is.
misclass_design_effects <- function(robust, plain) {
  effects <- diag(robust) / diag(plain)
  known <- is.finite(effects) & effects > 1e-8
  replace(effects, !known, max(1, effects[known]))
}

# Rao and Scott's first-order correction: the mean design effect of the rows of `contrasts`.
misclass_test_inflation <- function(table, contrasts) {
  if (is.null(table[["by_cluster"]])) {
    return(1)
  }
  found <- misclass_maximise(misclass_clustered_study(table), contrasts)
  mean(misclass_design_effects(found$covariance, found$model_covariance))
}

# The likelihood-ratio test that a table's coefficients at `positions` are zero.
misclass_table_test <- function(fit, positions) {
  test <- misclass_ratio_test(misclass_table_study(fit), fit, positions)
  contrasts <- diag(length(fit$parameters))[intersect(positions, fit$kept), , drop = FALSE]
  inflation <- if (test$df > 0L) misclass_test_inflation(fit, contrasts) else 1
  allow_for_clusters(chi_squared_test(test$statistic / inflation, test$df), fit)
}

# The design effect of the difference in the share validated between the two records.
misclass_validation_inflation <- function(table) {
  parts <- function(counts) list(successes = c(counts[1L, , ] + counts[2L, , ]), trials = c(colSums(counts)))
  plain <- diag(do.call(binomial_variance, parts(table$counts)))
  contrasts <- diag(2L) %x% rbind(c(1, -1))
  gaps <- function(covariance) contrasts %*% replace(covariance, is.na(covariance), 0) %*% t(contrasts)
  max(1, mean(misclass_design_effects(gaps(misclass_share_covariance(table, parts, plain)), gaps(plain))))
}
