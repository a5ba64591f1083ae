# Few clusters. What counts is how many hold verified subjects: the correction learns from no others.

# From this many the sandwich needs no help.
enough_clusters <- 30L

informative_clusters <- function(fit) {
  clusters <- fit$sample$clusters
  # Each of a survey's strata costs a degree of freedom.
  strata <- max(length(fit$sample$strata$sizes), 1L)
  if (!is.null(clusters)) max(min(fit[["verified_clusters"]], max(clusters) - strata + 1L), 1L)
}

# The degrees of freedom for critical_value(). A fit from 0.1.0 keeps its normal intervals.
few_cluster_df <- function(fit) {
  # An ROC fit does not store them.
  count <- if (inherits(fit, "vb_roc")) informative_clusters(fit)
  fit[["cluster_df"]] %||% if (isTRUE(count < enough_clusters)) max(count - 1, 1) else Inf
}

# The multiple of a standard error that gives an interval. With G clusters it is Student's on `df = G - 1`,
# for a variance enlarged by G / (G - 1) (Cameron and Miller 2015, Section VI).
critical_value <- function(level, df = Inf) {
  stats::qt((1 + level) / 2, df) * sqrt(1 + 1 / df)
}

# A cluster-robust covariance has a rank below the number of clusters, and is too small when they are few.
cluster_check <- function(count, total, parameters = 0L) {
  check_row(
    "Clusters that hold verified subjects", count, NA, count > max(10L, parameters),
    paste0(
      if (count < total) {
        paste("Only", format_count(count), "of the", count_of(total, "cluster"), "hold verified subjects")
      } else {
        paste("There are only", count_of(count, "cluster"))
      },
      ". The intervals are widened for that, but are rough, and joint tests are unreliable. ",
      if (count < total) {
        "Verify subjects in more clusters."
      } else {
        "Consider the clusters as a covariate instead."
      }
    ),
    "few_clusters"
  )
}

# The fit with `cluster_df`, and with that check among its own.
check_clusters <- function(fit) {
  count <- informative_clusters(fit)
  if (!is.null(count)) {
    check <- cluster_check(count, max(fit$sample$clusters), sum(!is.na(fit[["coefficients"]])))
    warn_checks(check)
    fit$checks <- bind_checks(fit[["checks"]], check)
    if (count < enough_clusters) fit$cluster_df <- max(count - 1, 1)
  }
  fit
}

# For a design, which takes the subjects of its pilot `fit` to be independent. Those of a survey may each be a
# cluster, and then they are.
warn_clusters_ignored <- function(fit) {
  if (!is.null(fit$sample$clusters) && max(fit$sample$clusters) < fit$size) {
    warn("clusters_ignored", "The design ignores the pilot's clusters, so it may promise too much.")
  }
}
