# The design object: what each row stands for. It has the number of `rows`, and any frequency `counts`,
# `clusters`, subjects' `ids`, design `weights` and a survey's `strata`. Clusters have their `effective`
# number and `scales`, from with_cluster_shares().
#
# Only this file and the core read those fields, so that no estimate can forget one. What counts subjects
# leaves out the weights, and says so by its name.

new_sample <- function(rows, counts = NULL, clusters = NULL) {
  list(rows = rows, counts = counts, clusters = clusters)
}

with_ids <- function(sample, ids) {
  sample$ids <- ids
  sample
}

check_nested <- function(sample) {
  if (any(sample$clusters != sample$clusters[match(sample$ids, sample$ids)])) {
    abort("bad_cluster", "Each subject of `id` must lie in one cluster. Make the identifiers unique.")
  }
  sample
}

# From a matrix with each row's `weight`, `stratum` and sampling `unit`, the number of units `drawn` in that
# stratum, and their `fraction` of it. A stratum of one unit is treated as the survey package treats it.
survey_sample <- function(design) {
  key <- design[, "stratum"] + max(design[, "stratum"]) * (design[, "unit"] - 1)
  clusters <- match(key, unique(key))
  units <- design[!duplicated(clusters), , drop = FALSE]
  strata <- units[!duplicated(units[, "stratum"]), , drop = FALSE]
  fractions <- unname(strata[, "fraction"])
  lonely <- unname(strata[, "drawn"] == 1 & fractions < 1)
  rule <- if (any(lonely)) lonely_rule(sum(lonely), length(lonely)) else "adjust"
  if (rule %in% c("certainty", "remove")) fractions[lonely] <- 1
  # A lone unit is measured from zero, as it would be beside one that had no rows.
  sizes <- unname(pmax(strata[, "drawn"], 2))
  unlimited <- sizes / (sizes - 1) * if (rule == "average") (!lonely) / mean(!lonely) else 1
  list(
    rows = nrow(design), counts = NULL, clusters = clusters, weights = unname(design[, "weight"]),
    strata = list(
      codes = match(units[, "stratum"], strata[, "stratum"]), sizes = sizes, scales = unlimited,
      unlimited = unlimited, fractions = fractions
    )
  )
}

# Whether it has any of these `features`, which are the names of its fields.
sample_has <- function(sample, features) {
  for (feature in features) if (length(sample[[feature]]) > 0L) return(TRUE)
  FALSE
}

row_count <- function(sample) {
  sample$rows
}

# Some of the `rows`, which may repeat. Their clusters are numbered afresh, in the same order.
sample_rows <- function(sample, rows) {
  renumber <- function(codes) cumsum(tabulate(codes) > 0L)[codes]
  sample$rows <- length(rows)
  for (name in c("counts", "weights", "clusters", "ids")) {
    if (!is.null(sample[[name]])) sample[[name]] <- sample[[name]][rows]
  }
  if (!is.null(sample$strata)) {
    codes <- sample$strata$codes[tabulate(sample$clusters, length(sample$strata$codes)) > 0L]
    sample$strata <- lapply(sample$strata, `[`, which(tabulate(codes) > 0L))
    sample$strata$codes <- renumber(codes)
  }
  if (!is.null(sample$scales)) sample$scales <- sample$scales[which(tabulate(sample$clusters) > 0L)]
  for (name in c("clusters", "ids")) if (!is.null(sample[[name]])) sample[[name]] <- renumber(sample[[name]])
  sample
}

# The sample with a row for each subject, and the `rows` that those were.
single_subjects <- function(sample) {
  rows <- rep(seq_len(sample$rows), subject_counts(sample))
  sample["counts"] <- list(NULL)
  list(sample = sample_rows(sample, rows), rows = rows)
}

# Each row holds `factors` times as many subjects; none, if that is zero.
recount <- function(sample, factors) {
  sample$counts <- (sample$counts %||% 1) * as.double(factors)
  sample
}

# Each subject stands for `factors` times as many. So much is then unknown that no stratum is a census.
reweigh <- function(sample, factors) {
  sample$weights <- (sample$weights %||% 1) * factors
  if (!is.null(sample$strata$fractions)) sample$strata$fractions[] <- 0
  with_census(sample, FALSE)
}

# Sampling a large fraction of a stratum does not lessen the error of verifying only some, so it counts only
# if the data are `complete`.
with_census <- function(sample, complete) {
  if (!is.null(sample$strata$fractions)) {
    sample$strata$scales <- sample$strata$unlimited * (1 - complete * sample$strata$fractions)
  }
  sample
}

# For a working model, which sees no design weight.
unweighted <- function(sample) {
  list(rows = sample$rows, counts = sample$counts, clusters = sample$clusters)
}

# For a variance that takes the subjects as independent, to set beside the true one.
unclustered <- function(sample) {
  sample[c("clusters", "strata")] <- list(NULL)
  sample
}

# With the design weights in the counts, for routines that read only those. They are scaled to a mean of one,
# so that their unit does not matter. A variance is then right only by a survey's units, which it can `keep`.
cohort_sample <- function(sample, keep = FALSE) {
  if (is.null(sample$weights)) {
    return(sample)
  }
  counted <- new_sample(sample$rows, row_masses(sample) / mean_weight(sample))
  if (keep) counted[c("clusters", "strata")] <- list(sample$clusters, sample$strata)
  counted
}

subject_counts <- function(sample) {
  sample$counts %||% rep(1, sample$rows)
}

# The number of subjects in some `rows`, given as positions or flags, or in all.
subjects_in <- function(sample, rows = NULL) {
  if (!is.null(sample$counts)) {
    return(sum(sample$counts[rows %||% TRUE]))
  }
  if (is.null(rows)) sample$rows else if (is.logical(rows)) sum(rows) else length(rows)
}

# The number of subjects with each of the codes 1 to `size`. The shares of a subject's follow-up add up to one
# but for rounding.
subjects_by <- function(sample, codes, size) {
  if (is.null(sample$counts)) {
    return(as.double(tabulate(codes, size)))
  }
  rows <- which(codes >= 1L & codes <= size)
  sums <- rowsum(sample$counts[rows], codes[rows])
  replace(double(size), as.integer(rownames(sums)), round(sums, 6L))
}

# quantile() of the subjects' `values`. `type` is 1 or 7.
subject_quantiles <- function(sample, values, shares, type = 7L) {
  if (is.null(sample$counts)) {
    return(stats::quantile(values, shares, names = FALSE, type = type))
  }
  rows <- order(values)
  reached <- cumsum(sample$counts[rows])
  nth <- function(places) values[rows[findInterval(places, reached, left.open = TRUE) + 1L]]
  if (type == 1L) {
    return(nth(shares * sum(sample$counts) * (1 - 4 * .Machine$double.eps)))
  }
  places <- 1 + shares * (sum(sample$counts) - 1)
  low <- nth(floor(places))
  high <- nth(ceiling(places))
  ifelse(low == high, low, (1 - places %% 1) * low + places %% 1 * high)
}

design_weights <- function(sample) {
  sample$weights %||% rep(1, sample$rows)
}

mean_weight <- function(sample) {
  if (is.null(sample$weights)) 1 else sum(row_masses(sample)) / subjects_in(sample)
}

# How much of the cohort each row stands for: its count times its design weight.
row_masses <- function(sample) {
  subject_counts(sample) * (sample$weights %||% 1)
}

# The covariance of totals to which each subject adds its row of `influence`, its design weight included.
total_variance <- function(sample, influence) {
  influence <- as.matrix(influence)
  columns <- lapply(seq_len(ncol(influence)), function(j) as.double(influence[, j]))
  call_core("frame_variance", list(sample = sample, columns = columns))$covariance
}

# Each row's cluster, subject or survey stratum, from 1; `NULL` if there are none. Without `ids`, a cluster
# may be a subject.
row_groups <- function(sample, kind = "clusters") {
  switch(kind,
    clusters = sample$clusters, subjects = sample$ids %||% sample$clusters,
    strata = sample$strata$codes[sample$clusters]
  )
}

# The number of clusters, or of those that hold any of the `rows`; `NULL` without clusters.
cluster_count <- function(sample, rows = TRUE) {
  if (!is.null(sample$clusters)) sum(tabulate(sample$clusters[rows]) > 0L)
}

# Unequal clusters count for fewer. Their `effective` number is Kish's, among all the subjects or those whose
# truth is `known`, whichever is less. With the `parts` of a model of those, the clusters' totals also get
# `scales` for their leverage. A survey keeps the rules of the survey package.
with_cluster_shares <- function(sample, known, parts, many) {
  subjects <- if (is.null(sample$ids)) rep(TRUE, sample$rows) else !duplicated(sample$ids)
  sizes <- function(rows) subjects_by(sample, sample$clusters * rows, max(sample$clusters))
  if (is.null(sample$strata) && any(sizes(subjects) > 1) && any(known)) {
    kish <- function(sizes) ceiling(sum(sizes)^2 / sum(sizes^2) - 1e-9)
    sample$effective <- min(kish(sizes(subjects)), kish(sizes(subjects & known)), na.rm = TRUE)
    sample$scales <- if (length(parts) > 0L) {
      call_core("frame_cluster_scales", list(
        sample = sample, rows = as.integer(known & subjects), model = list(columns = parts), many = many
      ))$scales
    }
  }
  sample
}

# What each cluster's total is multiplied by; `NULL` for none.
cluster_scales <- function(sample) {
  sample$scales
}

with_scales <- function(sample, scales) {
  sample$scales <- scales
  sample
}

# What two fits of the same rows share, whatever their models.
without_cluster_shares <- function(sample) {
  sample[!names(sample) %in% c("effective", "scales")]
}

# The degrees of freedom between clusters, of which only so many are `informative`: by their number, or if
# asked their `effective` number. Each of a survey's strata costs one.
sample_df <- function(sample, informative = NULL, effective = FALSE) {
  if (is.null(sample$clusters)) {
    return(Inf)
  }
  units <- min(informative, if (effective) sample$effective, Inf)
  max(min(units - 1, max(sample$clusters) - max(length(sample$strata$sizes), 1L)), 1)
}

# Each row's fold. The rows of each of the `classes` are dealt evenly, or else whole clusters are.
sample_folds <- function(sample, folds, classes) {
  clusters <- sample$clusters
  units <- if (is.null(clusters)) order(classes, stats::runif(sample$rows)) else sample.int(max(clusters))
  replace(units, units, rep_len(seq_len(folds), length(units)))[clusters %||% TRUE]
}
