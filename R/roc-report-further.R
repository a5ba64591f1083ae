# What only some ROC fits' reports have: lambda, detection rates and bounds.

lambda_rows <- function(table) {
  report_rows(table, paste("Lambda for class", table$class))
}

lambda_sentence <- function(table, level) {
  if (!is.null(table)) {
    rows <- lambda_rows(table)
    paste0(
      rows$term, " was ", format_estimates(rows, paste(format_level(level), "confidence interval ")), "."
    )
  }
}

lambda_blocks <- function(tables, fit, level) {
  if (!is.null(tables$lambda)) {
    how <- if (sample_has(fit$sample, "clusters")) "cluster-robust." else "from the profile likelihood."
    c(
      estimate_blocks(
        list(Estimate = lambda_rows(tables$lambda)),
        interval_caption("Log odds ratios of being verified, against the last class", level),
        paste("The intervals are", how)
      ),
      tests_block(tables$ignorability, tables$ignorability$term, "The test that verification is ignorable.")
    )
  }
}

# For a binary test of which only the positives were verified.
detection_blocks <- function(fit, level) {
  values <- fit$markers[[1L]]$values
  positive <- values > min(values)
  if (length(fit$levels) > 2L || length(fit$markers) > 1L || !all(is.na(fit$weighting$classes[!positive]))) {
    return(NULL)
  }
  outcome <- list(codes = fit$weighting$classes, name = fit$outcome, levels = fit$levels)
  fit$verified_clusters <- cluster_count(fit$sample, !is.na(outcome$codes))
  further_estimates(
    "What the verified positives show", level,
    roc_rows(fit = fit, detection_estimates(fit, outcome, list(positive = positive), level))
  )
}

roc_report_bounds <- function(fit, cuts, level) {
  if (fit$method == "full" || !is.null(fit$working$lambda) || !has_plain_classes(fit)) {
    return(NULL)
  }
  # An uncorrected fit has no check of overlap.
  if (length(if (is.null(fit[["checks"]])) unreached_regions(fit) else fit[["unreached"]]) == 0L) {
    return(NULL)
  }
  bounds <- quietly(vb_bounds(fit, cuts = cuts, level = level))
  unreached <- attr(bounds, "unreached")
  places <- table_places(bounds, bounds$low)
  between <- function(low, high) format_range(round_for_print(low, places), round_for_print(high, places))
  labels <- paste0(
    measure_labels(bounds$term, fit$levels),
    if (length(fit$markers) > 1L) paste(" of", column_words(fit, bounds$marker))
  )
  columns <- list(
    labels, Range = between(bounds$low, bounds$high), between(bounds$conf.low, bounds$conf.high)
  )
  names(columns)[[3L]] <- paste("With", format_level(level), "confidence limits")
  list(
    sentences = c(
      "Some subjects had no chance of verification (a violation of positivity), so the data give only a",
      "range for each measure (Table 1).",
      paste0("For the ", lower_first(labels[[1L]]), " it is ", columns$Range[[1L]], "."),
      paste0(
        "The ranges let the risk run from ", signif(unreached$low, 2L), " to ", signif(unreached$high, 2L),
        " in the ", format_count(unreached$subjects), " in whom ", plain_message(unreached$where, fit), "."
      ),
      "The single figures of Table 2",
      if (is_corrected(fit)) "extrapolate to those subjects," else "leave those subjects out,",
      "and their intervals do not allow for that."
    ),
    table = table_block(columns, "The range of each measure that the data allow.")
  )
}
