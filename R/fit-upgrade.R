# Fits that an earlier version saved. Each keeps its numbers: the field `legacy` names the old rules that made
# them, and its summaries follow those. update() gives today's.

upgrade_fit <- function(fit) {
  format <- fit$format_version
  if (format < 2L) fit <- with_first_defaults(fit)
  defaults <- default_arguments(fit$maker)
  fit$arguments <- c(fit$arguments, defaults[!names(defaults) %in% names(fit$arguments)])
  # The automatic models have only the terms that the formulas give.
  fit$legacy <- "named_unused"
  # A rate at a fixed other, and the gain over treating all, have limits from their own standard errors. A
  # proportion may lie past 0 or 1.
  fit$legacy <- c(fit$legacy, "local_rule_out", "untruncated")
  # Clusters count by their number alone, and from 30 are taken for many.
  fit$legacy <- c(fit$legacy, "even_clusters")
  # Two subgroups allow for an unseen subject as two markers do, and a case-cohort study as a cohort does.
  fit$legacy <- c(fit$legacy, "one_unseen_share")
  # Youden's index has percentile limits, which are too high.
  fit$legacy <- c(fit$legacy, "percentile_index")
  if (format < 3L) {
    fit$legacy <- c(
      fit$legacy,
      # A cluster's leverage is the sum of its rows'.
      "summed_leverage",
      # An unseen subject may lie wherever it would do most harm, however implausible.
      "implausible_unseen",
      # The working models of a regression see no design, and are not recalibrated.
      "plain_chances",
      # An early incidence's upper limit starts from its estimate.
      "early_limits"
    )
  }
  if (fit$dropped > 0L) {
    opened <- open_study(fit$data, fit$arguments[["weights"]], fit$arguments[["cluster"]])
    fit$opened <- opened[c("rows", "sample")]
  }
  weighed <- c(if (sample_has(fit$sample, "strata")) "survey", if (weights_incomplete(fit)) "complete")
  fit$stages <- lapply(weighed, function(stage) list(stage = stage, weighs = TRUE))
  checks <- fit[["checks"]]
  if (!is.null(checks)) fit$checks$id <- gsub("[^a-z]+", "_", tolower(checks$check))
  if (inherits(fit, "vb_roc")) {
    fit$refuted <- any(checks$p.value[checks$check == "Fit of the verification model"] < refuting_misfit)
    if (format < 3L) warn_summed_leverage(fit)
  } else {
    # 0.1.0 had normal intervals, however few the clusters.
    fit$cluster_df <- fit[["cluster_df"]] %||% Inf
  }
  fit$format_version <- fit_format
  fit
}

# A fit of format 1 with the defaults that made it written out, so that update() gives its numbers again.
with_first_defaults <- function(fit) {
  freeze <- function(design) if (is.null(design$terms)) design else freeze_design(design, fit_rows(fit))
  if (!is.null(fit[["design"]])) fit$design <- freeze(fit$design)
  if (!is.null(fit[["designs"]])) fit$designs[] <- lapply(fit$designs, freeze)
  given <- fit$arguments
  for (name in if (inherits(fit, "vb_roc")) c("disease", "verification")) {
    # Logits that are linear in the markers.
    given[[name]] <- given[[name]] %||% right_side(given$formula)
    if (!is.null(fit$weighting[[name]])) fit$weighting[[name]]$names <- names(fit$weighting[[name]]$columns)
  }
  # One miss rate for all causes, and trust in any record that nobody validated.
  if (isTRUE(given[["missed_events"]])) given$missed_events <- "common"
  if (length(fit[["assumed"]]) > 0L) given$trusted <- fit$assumed
  if (inherits(fit, "vb_subtypes")) given$intercepts <- given$intercepts %||% first_intercepts(fit)
  fit$arguments <- given
  fit
}

first_intercepts <- function(fit) {
  UseMethod("first_intercepts")
}

# Once in an R session for each fit, which its coefficients tell from others.
warn_summed_leverage <- function(fit) {
  key <- toString(c(fit$size, sum(unlist(fit$weighting$coefficients))))
  if (!is.null(fit$working$disease) && is.finite(few_cluster_df(fit)) && !key %in% session$upgraded) {
    session$upgraded <- c(session$upgraded, key)
    warn(
      "old_fit",
      "This fit was saved by veribias 0.2.0 or earlier, whose standard errors can be far too large ",
      "with as few as its ", count_of(cluster_count(fit$sample), "cluster"),
      ". It keeps them. `update(fit)` ",
      "gives the right ones."
    )
  }
}

has_legacy <- function(fit, rule) {
  any(.subset2(fit, "legacy") == rule)
}
