# Few clusters. What counts is how many hold verified subjects: the correction learns from no others.

# From this many the sandwich needs no help.
enough_clusters <- 30L

# The degrees of freedom between the clusters of a fit or a study; infinite without any.
cluster_df <- function(fit) {
  sample_df(fit$sample, fit[["verified_clusters"]])
}

# Those for critical_value().
few_cluster_df <- function(fit) {
  df <- cluster_df(fit)
  fit[["cluster_df"]] %||% if (df < enough_clusters - 1L) df else Inf
}

# The multiple of a standard error that gives an interval, in a fit or a study. With G clusters it is
# Student's on G - 1, for a variance enlarged by G / (G - 1) (Cameron and Miller 2015, Section VI).
critical_value <- function(design, level) {
  df <- few_cluster_df(design)
  stats::qt((1 + level) / 2, df) * sqrt(1 + 1 / df)
}

# A cluster-robust covariance has a rank below the number of clusters, and is too small when they are few.
cluster_check <- function(fit, parameters = 0L) {
  total <- cluster_count(fit$sample)
  held <- min(fit[["verified_clusters"]], total)
  count <- min(held, cluster_df(fit) + 1)
  check_row(
    c(clusters = "Clusters that hold verified subjects"), count, NA, count > max(10L, parameters),
    paste0(
      if (count < held) {
        paste("The design has only", count_of(count - 1, "degree"), "of freedom")
      } else if (held < total) {
        paste("Only", format_count(held), "of the", count_of(total, "cluster"), "hold verified subjects")
      } else {
        paste("There are only", count_of(count, "cluster"))
      },
      ". The intervals are widened for that, but are rough, and joint tests are unreliable.",
      if (count == held) {
        if (held < total) {
          " Verify subjects in more clusters."
        } else {
          " Consider the clusters as a covariate instead."
        }
      }
    ),
    "few_clusters"
  )
}

# The fit with `cluster_df`, and with that check among its own.
check_clusters <- function(fit) {
  if (sample_has(fit$sample, "clusters")) {
    check <- cluster_check(fit, sum(!is.na(fit[["coefficients"]])))
    warn_checks(check)
    fit$checks <- bind_checks(fit[["checks"]], check)
    if (is.finite(few_cluster_df(fit))) fit$cluster_df <- cluster_df(fit)
  }
  fit
}

# For a design, which takes the subjects of its pilot `fit` to be independent. Those of a survey may each be a
# cluster, and then they are.
warn_clusters_ignored <- function(fit) {
  if (isTRUE(cluster_count(fit$sample) < fit$size)) {
    warn("clusters_ignored", "The design ignores the pilot's clusters, so it may promise too much.")
  }
}
