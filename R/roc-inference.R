# From the core's estimates and covariances to intervals. vignette("methods") gives the reasons.

max_terms <- 3000L

inference_kinds <- c("adjusted", "sandwich", "bootstrap")

check_inference <- function(inference, level, replicates) {
  list(
    inference = check_choice(inference, inference_kinds, "inference"), level = check_level(level),
    replicates = check_count(replicates, "replicates", low = 2L, limit = 1e6)
  )
}

check_term_count <- function(count, argument) {
  if (count > max_terms) {
    abort(
      "limit", "`", argument, "` asks for ", format_count(count), " estimates, past the limit of ",
      format_count(max_terms), ". Ask for fewer, or use `vb_curve()` for all the points."
    )
  }
}

call_analysis <- function(fit, summaries, inference, replicates = NULL, differences = NULL) {
  call_core("roc_analyse", list(
    weighting = fit$weighting, summaries = summaries, inference = inference, replicates = replicates,
    seed = if (inference == "bootstrap") draw_seed(), differences = differences
  ))
}

# The summaries' terms, or with `differences` (a two-row matrix of term numbers) their differences.
# Returns `estimate`, `covariance`, `error`, `df`, `draws` and the settings.
analyse <- function(fit, summaries, settings, differences = NULL) {
  found <- call_analysis(fit, summaries, settings$inference, settings$replicates, differences)
  found$estimate <- found$estimates
  if (!is.null(differences)) found <- keep_differences(found, differences)
  if (settings$inference == "bootstrap") found <- summarise_draws(found, settings$replicates)
  if (settings$inference != "adjusted") found$df <- rep(Inf, length(found$estimate))
  found$covariance[!is.finite(found$covariance)] <- NA_real_
  found$estimate[is.nan(found$estimate)] <- NA_real_
  found$no_variance <- warn_single_subject(fit)
  if (found$no_variance) found$covariance[] <- NA_real_
  found$error <- sqrt(diag(found$covariance))
  clusters <- fit$sample$clusters
  c(found, settings, list(
    cluster_df = if (is.null(clusters)) Inf else max(clusters) - 1,
    weighted = fit$method %in% c("ipw", "spe", "knn"),
    smallest_class = min(fit$effective_size, fit$verified)
  ))
}

keep_differences <- function(found, differences) {
  kept <- length(found$estimate) + seq_len(ncol(differences))
  found$estimate <- found$estimate[differences[1L, ]] - found$estimate[differences[2L, ]]
  if (is.null(found$draws)) {
    found$covariance <- found$covariance[kept, kept, drop = FALSE]
    found$df <- found$df[kept]
  } else if (length(found$draws) > 0L) {
    column <- function(j) found$draws[, differences[j, ], drop = FALSE]
    found$draws <- column(1L) - column(2L)
  }
  found
}

summarise_draws <- function(found, replicates) {
  found$failures <- replicates - nrow(found$draws)
  failed <- paste0(
    format_count(found$failures), " of ", format_count(replicates), " bootstrap replicates failed, ",
    "because they lost a class or a working model did not converge"
  )
  if (nrow(found$draws) < 2L) abort("bootstrap_failed", failed, ". Merge small classes.")
  if (found$failures > 0.05 * replicates) {
    warn("bootstrap_failures", failed, ". The interval rests on the others and may be too narrow.")
  }
  found$covariance <- stats::cov(found$draws)
  found
}

# A two-column matrix. `scales` says what each term is: "plain", "positive", "proportion", or "area"
# for one that lies between 0 and `most`.
confidence_limits <- function(found, scales, most = 1) {
  estimate <- found$estimate
  scales <- rep_len(scales, length(estimate))
  tail <- (1 + found$level) / 2
  half <- stats::qt(tail, found$df) * found$error
  limits <- cbind(estimate - half, estimate + half)
  if (found$inference == "bootstrap") {
    limits <- t(apply(found$draws, 2L, percentile_limits, c(1 - tail, tail)))
  } else if (found$inference == "adjusted") {
    critical <- stats::qt(tail, found$cluster_df)
    adjusted <- list(
      positive = function() estimate * exp(outer(half / estimate, c(-1, 1))),
      proportion = function() proportion_limits(found, critical),
      area = function() most * area_limits(estimate / most, half / most, found$smallest_class, critical)
    )
    for (scale in intersect(names(adjusted), scales)) {
      limits[scales == scale, ] <- adjusted[[scale]]()[scales == scale, ]
    }
  }
  limits[is.na(limits) | found$no_variance] <- NA_real_
  limits
}

# Cuts and likelihood ratios can be infinite in a replicate, which interpolation would turn to NaN.
percentile_limits <- function(draws, tails) {
  type <- if (any(is.infinite(draws))) 1L else 7L
  stats::quantile(draws, tails, na.rm = TRUE, names = FALSE, type = type)
}

# Estimates this close to 0 or 1 are there but for rounding, or for a fit's limiting probabilities.
edge <- 1e-7

at_edge <- function(share) {
  abs(share) < edge | abs(1 - share) < edge
}

outside_unit <- function(share) {
  share < -edge | share > 1 + edge
}

wilson_limits <- function(share, size, critical) {
  inside <- pmin(pmax(share, 0), 1)
  pull <- critical^2 / pmax(size, 1e-12)
  centre <- (inside + pull / 2) / (1 + pull)
  half <- sqrt(pull * inside * (1 - inside) + pull^2 / 4) / (1 + pull)
  cbind(pmin(pmax(centre - half, 0), share), pmax(pmin(centre + half, 1), share))
}

# Wilson's interval at the effective size. Where no verified subject lies on one side of the cut the
# variance is blind to that side, and the core's size for that case caps it.
proportion_limits <- function(found, critical) {
  share <- found$estimate
  size <- share * (1 - share) / found$error^2
  unseen <- which(found$empty_side & found$weighted)
  size[unseen] <- pmin(size, found$boundary_size)[unseen]
  blind <- which(at_edge(share) | outside_unit(share))
  size[blind] <- found$boundary_size[blind]
  wilson_limits(share, size, critical)
}

# On the logit scale. At 0 or 1 the variance is zero; but `size` disjoint tuples all fall in order with
# a probability of at most the area to that power, so they bound it as they would a proportion.
area_limits <- function(share, half, size, critical) {
  limits <- cbind(share - half, share + half)
  inside <- which(!at_edge(share) & !outside_unit(share))
  spread <- (half / (share * (1 - share)))[inside]
  limits[inside, ] <- stats::plogis(stats::qlogis(share[inside]) + outer(spread, c(-1, 1)))
  edges <- which(at_edge(share))
  limits[edges, ] <- wilson_limits(share[edges], size, critical)
  limits
}

# `shares` are the estimates that should lie in [0, 1], and `terms` their names.
warn_bounds <- function(shares, terms, inference) {
  outside <- which(outside_unit(shares))
  if (length(outside) > 0L) {
    warn(
      "out_of_range", "The estimate of ", enumerate(paste0(terms, " (", signif(shares, 4L), ")")[outside]),
      " is outside its possible range, because SPE weights can be negative. Compare with method \"msi\"."
    )
  }
  edges <- which(at_edge(shares))
  if (length(edges) > 0L) {
    warn(
      "boundary", "The estimate of ", enumerate(unique(terms[edges])), " is at the end of its range, ",
      "where the standard error is zero and says nothing. ",
      if (inference == "adjusted") {
        "The interval rests on the number of subjects instead."
      } else {
        "Use `inference = \"adjusted\"` for an interval."
      }
    )
  }
}

# The table of a summary. `what` opens its heading.
roc_estimates <- function(fit, found, keys, limits, what, extra = list(), notes = NULL) {
  how <- switch(found$inference,
    adjusted = "small-sample adjusted intervals",
    sandwich = "Wald intervals",
    bootstrap = paste0(
      "percentile intervals from ", format_count(found$replicates), " bootstrap replicates, of which ",
      format_count(found$failures), " failed"
    )
  )
  heading <- paste0(
    what, ", ", describe_method(fit), "; ", format_level(found$level), " ",
    if (!is.null(fit$sample$clusters)) "cluster-robust ", how
  )
  table <- new_estimates(
    keys, found$estimate, found$covariance, limits[, 1L], limits[, 2L], extra, heading, notes
  )
  attr(table, "failures") <- found$failures
  attr(table, "draws") <- found$draws
  table
}

method_label <- function(fit) {
  if (!is_corrected(fit)) {
    return(c(full = "Full data", naive = "Naive")[[fit$method]])
  }
  if (fit$method == "spe" && !is.null(fit$working$lambda)) "PDR" else toupper(fit$method)
}

describe_method <- function(fit) {
  if (!is_corrected(fit)) {
    return(roc_methods[[fit$method]])
  }
  paste0("corrected by ", method_label(fit), if (!is.null(fit$working$lambda)) " (non-ignorable)")
}
