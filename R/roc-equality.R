# The test that a term is the same in every group.
#
# A small group in which verification found no missed case has both an extreme estimate and a small variance,
# so Wald's test rejects far too often. This one takes each group's variance as it would be if the groups were
# alike, as a score test does, and gives way to the group's own as its information grows.

# A group with this many effective events has its own variance and the pooled one in equal parts.
pooling_events <- 30

# For each term, the covariance of the groups' estimates as the tests take it. `summaries` are one group's.
pooled_covariances <- function(fit, found, groups, summaries) {
  shapes <- variance_shapes(fit, groups, summaries)
  lapply(seq_len(ncol(shapes)), function(term) {
    places <- term + ncol(shapes) * (seq_len(nrow(shapes)) - 1L)
    pool_covariance(found$estimate[places], found$covariance[places, places], shapes[, term])
  })
}

# If the groups are alike, their variances are proportional to `shape`.
pool_covariance <- function(estimates, covariance, shape) {
  variances <- diag(covariance)
  pooled <- shape * stats::weighted.mean(variances / shape, 1 / shape)
  share <- min(max(stats::weighted.mean(estimates, 1 / shape), 0), 1)
  events <- share * (1 - share) * min(share, 1 - share) / pooled
  errors <- sqrt(pooled + (variances - pooled) * events / (events + pooling_events))
  correlation <- covariance / sqrt(tcrossprod(variances))
  correlation[!is.finite(correlation)] <- 0
  diag(correlation) <- 1
  correlation * tcrossprod(errors)
}

# The errors of the differences between these `pairs` of groups, with the terms varying fastest.
pooled_errors <- function(covariances, pairs) {
  each <- lapply(
    covariances, function(own) diag(own)[pairs[1L, ]] + diag(own)[pairs[2L, ]] - 2 * own[t(pairs)]
  )
  sqrt(pmax(as.vector(do.call(rbind, each)), 0))
}

# `keys` are one group's. `paired` are the tests of the table's rows, whose difference serves two groups.
equality_tests <- function(found, covariances, keys, paired) {
  terms <- length(covariances)
  count <- nrow(covariances[[1L]])
  contrasts <- cbind(-1, diag(count - 1L))
  tests <- lapply(seq_len(terms), function(term) {
    if (count == 2L) {
      place <- 2L * terms + term
      return(list(statistic = paired$statistic[[place]]^2, df = 1, p.value = paired$p.value[[place]]))
    }
    gaps <- drop(contrasts %*% found$estimate[term + terms * (seq_len(count) - 1L)])
    test <- wald_test(gaps, contrasts %*% covariances[[term]] %*% t(contrasts), seq_along(gaps))
    replace(
      test, "p.value", stats::pf(test$statistic / test$df, test$df, found$cluster_df, lower.tail = FALSE)
    )
  })
  labels <- estimate_labels(plain_frame(c(keys, list(estimate = double(terms)))))
  new_tests(stats::setNames(tests, gsub("NA:", "", labels, fixed = TRUE)), "Tests that all groups are equal")
}

# A row for each group and a column for each term that is kept.
variance_shapes <- function(fit, groups, summaries) {
  axis <- group_axis(groups)
  shares <- call_analysis(fit, within_groups(groups, list(list(type = "prevalence"))), "none")$estimates
  subjects <- tally_cells(list(axis), fit$weighting$sample, fit$weighting$classes)$subjects
  sizes <- pmax(subjects * matrix(shares, nlevels(groups), byrow = TRUE), 2)
  do.call(cbind, lapply(summaries, function(summary) {
    cells <- function(cuts) group_cells(fit, axis, summary$marker, cuts, sizes)
    if (summary$type == "volume") {
      quartiles <- cells(unique(marker_quantiles(summary$marker, fit$sample, 1:3 / 4)))
      each <- lapply(seq_along(fit$levels), class_mean_shape, quartiles, seq_len(nrow(quartiles$mass)))
      return(Reduce(`+`, each))
    }
    sets <- asplit(matrix(summary$cuts, length(fit$levels) - 1L), 2L)
    do.call(cbind, lapply(sets, function(cuts) accuracy_shapes(cells(as.vector(cuts)))))
  }))
}

# The cells between `cuts`: each group's `subjects` in them and how many a verified one `stands` for, and each
# class's `mass` in them among everyone. `sizes` are the groups' class totals.
group_cells <- function(fit, axis, marker, cuts, sizes) {
  tally <- tally_cells(
    list(axis, list(shares = marker$values, cuts = cuts)), fit$weighting$sample, fit$weighting$classes
  )
  below <- matrix(unlist(class_shares(fit, marker, cuts = cuts)$below), length(cuts))
  subjects <- matrix(tally$subjects, nrow(sizes))
  list(
    subjects = subjects, stands = (subjects + 1) / (tally$verified + 1), sizes = sizes,
    mass = pmax(diff(rbind(0, below, 1)), 1e-6)
  )
}

# The variance in each group of a class's mean of `scores`, one for each cell. A subject's doubly robust
# weight has the mean `risk` and the mean square `risk * (risk + (1 - risk) * stands)`.
class_mean_shape <- function(class, cells, scores) {
  mass <- cells$mass[, class]
  risk <- cells$sizes[, class] %o% mass / tcrossprod(cells$sizes, cells$mass)
  spread <- mass * (scores - stats::weighted.mean(scores, mass))^2
  drop((risk + (1 - risk) * cells$stands) %*% spread) / cells$sizes[, class]
}

# In the order of accuracy_terms(), without the likelihood ratios.
accuracy_shapes <- function(cells) {
  classes <- seq_len(ncol(cells$mass))
  fractions <- do.call(
    cbind, lapply(classes, function(class) class_mean_shape(class, cells, 1 * (classes == class)))
  )
  if (length(classes) > 2L) fractions else cbind(fractions[, 2:1], (cells$stands / cells$subjects)[, 2:1])
}
