# From estimates and covariances to intervals. vignette("methods") gives the reasons.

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

# The sample size at which a plain proportion would have this variance. Where no verified subject lies
# on one side of the cut, the variance is blind to that side, and the core's size for that case caps it.
effective_sizes <- function(found) {
  share <- found$estimate
  size <- share * (1 - share) / found$error^2
  unseen <- which(found$rare_side$empty & !found$modelled)
  size[unseen] <- pmin(size, found$rare_side$size)[unseen]
  blind <- which(at_edge(share) | outside_unit(share))
  size[blind] <- found$rare_side$size[blind]
  size
}

# MSI counts the verified subjects as they are. Where none of them fell on one side of the cut, their
# part of the variance is zero, and is replaced by that of the count which the model expects there.
unseen_variance <- function(found) {
  side <- found$rare_side
  counted <- found$mix * side$verified
  expected <- pmin(found$estimate, 1 - found$estimate) * counted / (1 - counted)
  ifelse(side$empty & counted < 1 & expected > 0, found$mix * expected / side$total, 0)
}

# Wilson's interval at the effective size. A disease model's small tail probability errs by a factor,
# not by a count, so below five effective events the logit interval is allowed to widen it.
proportion_limits <- function(found, critical) {
  share <- found$estimate
  found$error <- sqrt(found$error^2 + unseen_variance(found))
  size <- effective_sizes(found)
  limits <- wilson_limits(share, size, critical)
  few <- which(found$modelled & pmin(share, 1 - share) * size < 5)
  limits[few, ] <- widest(limits, logit_limits(share, critical * found$error))[few, ]
  limits
}

# A band's limits lie far out in the tails, where Wilson's fail for a handful of events. They are the
# wider of the logit limits and beta limits, whose shift of 2/3 lies between Jeffreys's 1/2, which covered
# too little in simulations, and Clopper and Pearson's 1, which covered too much.
band_limits <- function(found, critical, shift = 2 / 3) {
  size <- pmax(effective_sizes(found), 1e-6)
  hits <- pmin(pmax(found$estimate, 0), 1) * size
  tail <- stats::pnorm(-critical)
  # qbeta() warns of lost precision at shapes where the limit is as good as 0 or 1.
  beta_end <- function(hits) suppressWarnings(stats::qbeta(tail, hits + 1 - shift, size - hits + shift))
  limits <- widest(
    cbind(beta_end(hits), 1 - beta_end(size - hits)), logit_limits(found$estimate, critical * found$error)
  )
  # Neither kind ever reaches 0 or 1, but no study tells a limit this close from them.
  cbind(ifelse(limits[, 1L] < edge, 0, limits[, 1L]), ifelse(limits[, 2L] > 1 - edge, 1, limits[, 2L]))
}

widest <- function(a, b) {
  cbind(pmin(a[, 1L], b[, 1L], na.rm = TRUE), pmax(a[, 2L], b[, 2L], na.rm = TRUE))
}

is_interior <- function(share) {
  !at_edge(share) & !outside_unit(share)
}

# `half` is the half-width on the plain scale. `NA` where the logit is not finite.
logit_limits <- function(share, half) {
  share[!is_interior(share)] <- NA_real_
  stats::plogis(stats::qlogis(share) + outer(half / (share * (1 - share)), c(-1, 1)))
}

# On the logit scale. At 0 or 1 the variance is zero; but `size` disjoint tuples all fall in order with
# a probability of at most the area to that power, so they bound it as they would a proportion.
area_limits <- function(share, half, size, critical) {
  limits <- logit_limits(share, half)
  outside <- which(outside_unit(share))
  limits[outside, ] <- cbind(share - half, share + half)[outside, ]
  edges <- which(at_edge(share))
  limits[edges, ] <- wilson_limits(share[edges], size, critical)
  limits
}

# Wilson's limit bounds the share of a class that can hide where none was seen among `sizes`; see
# blind_sizes(). An area's interval must reach its value if the marker ranked that share at `chance`.
allow_for_hidden <- function(limits, found, sizes, chance) {
  critical <- stats::qt((1 + found$level) / 2, found$cluster_df)
  diluted <- found$estimate - (found$estimate - chance) * critical^2 / (sizes + critical^2)
  cbind(pmin(limits[, 1L], diluted), pmax(limits[, 2L], diluted))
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
