# The one rule for clusters. What counts is how many hold verified subjects, since the correction learns from
# no others, and how unequal those are. vignette("methods") has the rule.

# Below the first number, tests that take no degrees of freedom are refused. From the second, Student's t is
# within 1% of the normal.
enough_clusters <- 30L
many_clusters <- 200

# A frame's sample with what its clusters' sizes, and their leverages in the `covariates`, do to a variance.
# The truth is `known` in some rows. Complete data keep the sandwich that other packages give. study_frame()
# names the `rule`s.
with_cluster_rule <- function(frame, rule, covariates, known) {
  unsized <- rule == "counted" && !sample_has(frame$sample, "ids")
  if (any(unsized, !sample_has(frame$sample, "clusters"), has_legacy(frame, "even_clusters"))) {
    return(frame$sample)
  }
  parts <- if (rule != "sized" && !all(known)) list(1)
  for (column in if (!is.null(parts)) plain_values(Filter(length, lapply(covariates, as_variable)))) {
    groups <- if (is_nominal(column)) nominal_variable(column)
    if (is.null(groups) && all(is.finite(column))) {
      parts <- c(parts, list(as.double(column)))
    } else if (length(groups$labels) %in% 2:few_values) {
      parts <- c(parts, list(model_part("levels", codes = groups$codes, count = length(groups$labels))))
    }
  }
  with_cluster_shares(frame$sample, known, utils::head(parts, 50L), many_clusters)
}

# The degrees of freedom between the clusters of a fit or a study; infinite without any.
cluster_df <- function(fit, effective = !has_legacy(fit, "even_clusters")) {
  sample_df(fit$sample, fit[["verified_clusters"]], effective)
}

# Those for critical_value().
few_cluster_df <- function(fit) {
  df <- cluster_df(fit)
  counted <- sample_has(fit$sample, "strata") || has_legacy(fit, "even_clusters")
  limit <- if (counted) enough_clusters else many_clusters
  fit[["cluster_df"]] %||% if (df < limit - 1) df else Inf
}

has_few_clusters <- function(fit) {
  is.finite(few_cluster_df(fit)) && cluster_df(fit, FALSE) + 1 < enough_clusters
}

# The multiple of a standard error that gives an interval, in a fit or a study. With effectively G clusters it
# is Student's on G - 1, for a variance enlarged by G / (G - 1) (Cameron and Miller 2015, Section VI).
critical_value <- function(design, level) {
  df <- few_cluster_df(design)
  stats::qt((1 + level) / 2, df) * sqrt(1 + 1 / df)
}

# A cluster-robust covariance has a rank below the number of clusters, and is too small when they are few.
cluster_check <- function(fit, parameters = 0L) {
  total <- cluster_count(fit$sample)
  held <- min(fit[["verified_clusters"]], total)
  count <- min(held, cluster_df(fit, FALSE) + 1)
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
