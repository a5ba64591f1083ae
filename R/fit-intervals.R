# From estimates and covariances to intervals. vignette("methods") gives the reasons.

# What was missed skews an estimate, but much of that cancels in a difference of two on the same
# subjects.
unseen_share <- c(estimate = 0.2, difference = 0.05)

# The automatic model may be this much too sure of where an unseen subject cannot lie.
plausible_margin <- 2

# `found$unseen` has how far one more verified subject could make each term `fall` and `rise`, and the `share`
# of that subject to allow for.
#
# The `centre` and `error` of the lower limit (first column) and of the upper, for terms that lie between
# `least` and `most`.
limit_sides <- function(found, least = -Inf, most = Inf) {
  unseen <- found$unseen %||% list(fall = 0, rise = 0, share = 0)
  estimate <- pmin.int(pmax.int(found$estimate, least), most)
  effects <- c(pmax.int(unseen$fall, least - estimate), pmin.int(unseen$rise, most - estimate))
  dim(effects) <- c(length(estimate), 2L)
  list(centre = estimate + unseen$share * effects, error = sqrt(found$error^2 + unseen$share * effects^2))
}

# Each side's centre, less or plus `critical` errors.
plain_limits <- function(sides, critical) {
  sides$centre + critical * sides$error * rep(c(-1, 1), each = dim(sides$centre)[[1L]])
}

# A two-column matrix. `scales` says what each term is: "plain", "positive", "proportion", or "area"
# for one that lies between 0 and `most`.
confidence_limits <- function(found, scales, most = 1) {
  if (!is.null(found$profile)) {
    return(Reduce(widest, lapply(Filter(length, found$profile), confidence_limits, scales, most)))
  }
  scales <- rep_len(scales, length(found$estimate))
  tail <- (1 + found$level) / 2
  critical <- stats::qt(tail, found$df)
  if (found$inference == "bootstrap") {
    limits <- t(apply(found$draws, 2L, percentile_limits, c(1 - tail, tail)))
  } else {
    if (found$inference != "adjusted") scales[] <- "plain"
    limits <- array(NA_real_, c(length(scales), 2L))
    for (scale in unique.default(scales)) {
      limits[scales == scale, ] <- switch(scale,
        plain = plain_limits(limit_sides(found), critical),
        positive = log_limits(limit_sides(found, 0), critical),
        proportion = proportion_limits(found, stats::qt(tail, found$cluster_df)),
        area = area_limits(found, most, critical)
      )[scales == scale, ]
    }
  }
  limits[is.na(limits) | found$no_variance] <- NA_real_
  limits
}

log_limits <- function(sides, critical) {
  exp(plain_limits(list(centre = log(sides$centre), error = sides$error / sides$centre), critical))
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

# For each side, the sample size at which a plain proportion would have its variance. At 0 or 1 that is
# the limit as the share of an unseen subject vanishes.
effective_sizes <- function(found, sides) {
  size <- sides$centre * (1 - sides$centre) / sides$error^2
  largest <- pmax(found$unseen$own, -found$unseen$fall, found$unseen$rise)
  ifelse(at_edge(sides$centre), 1 / largest, size)
}

# The lower limit of one side and the upper of the other, which hold the estimate between them.
wilson_sides <- function(found, sides, size, critical) {
  limit <- function(side) wilson_limits(sides$centre[, side], size[, side], critical)[, side]
  cbind(pmin(limit(1L), found$estimate), pmax(limit(2L), found$estimate))
}

# Wilson's interval at the effective size. A typed disease model's small tail probability errs by a factor,
# not by a count, so below five effective events the logit interval is allowed to widen it.
proportion_limits <- function(found, critical) {
  sides <- limit_sides(found, 0, 1)
  size <- effective_sizes(found, sides)
  limits <- wilson_sides(found, sides, size, critical)
  few <- which(found$modelled & pmin(found$estimate, 1 - found$estimate) * size[, 1L] < 5)
  limits[few, ] <- widest(limits, logit_limits(found$estimate, critical * found$error))[few, ]
  limits
}

# A band's limits lie far out in the tails, where Wilson's fail for a handful of events. They are the
# wider of the logit limits and beta limits, whose shift of 2/3 lies between Jeffreys's 1/2, which covered
# too little in simulations, and Clopper and Pearson's 1, which covered too much.
band_limits <- function(found, critical, shift = 2 / 3) {
  sides <- limit_sides(found, 0, 1)
  size <- pmax(effective_sizes(found, sides), 1e-6)
  hits <- sides$centre * size
  tail <- stats::pnorm(-critical)
  # qbeta() warns of lost precision at shapes where the limit is as good as 0 or 1.
  beta_end <- function(hits, size) suppressWarnings(stats::qbeta(tail, hits + 1 - shift, size - hits + shift))
  limits <- widest(
    cbind(beta_end(hits[, 1L], size[, 1L]), 1 - beta_end((size - hits)[, 2L], size[, 2L])),
    logit_limits(found$estimate, critical * found$error)
  )
  # Neither kind ever reaches 0 or 1, but no study tells a limit this close from them.
  cbind(ifelse(limits[, 1L] < edge, 0, limits[, 1L]), ifelse(limits[, 2L] > 1 - edge, 1, limits[, 2L]))
}

widest <- function(a, b) {
  cbind(pmin(a[, 1L], b[, 1L], na.rm = TRUE), pmax(a[, 2L], b[, 2L], na.rm = TRUE))
}

is_interior <- function(share) {
  share >= edge & share <= 1 - edge
}

# `half` is the half-width on the plain scale. `NA` where the logit is not finite.
logit_limits <- function(share, half) {
  share[!is_interior(share)] <- NA_real_
  stats::plogis(stats::qlogis(share) + outer(half / (share * (1 - share)), c(-1, 1)))
}

# The sides of an area as shares of `most`, and on the logit scale.
area_sides <- function(found, most) {
  sides <- limit_sides(found, 0, most)
  if (most != 1) sides <- lapply(sides, `/`, most)
  sides$logit <- list(
    centre = stats::qlogis(sides$centre), error = sides$error / (sides$centre * (1 - sides$centre))
  )
  sides
}

# On the logit scale, or the plain one for an estimate out of range. At 0 or 1 the variance is zero;
# but as many disjoint tuples as the smallest class has subjects all fall in order with a probability of at
# most the area to that power, so they bound it as they would a proportion.
area_limits <- function(found, most, critical) {
  share <- found$estimate / most
  sides <- found$sides %||% area_sides(found, most)
  limits <- stats::plogis(plain_limits(sides$logit, critical))
  if (!all(is_interior(share), na.rm = TRUE)) {
    outside <- which(outside_unit(share))
    limits[outside, ] <- plain_limits(limit_sides(found), critical)[outside, ] / most
    edges <- which(at_edge(share))
    size <- pmin(sides$centre * (1 - sides$centre) / sides$error^2, found$smallest_class)
    size[at_edge(sides$centre)] <- found$smallest_class
    critical <- stats::qt((1 + found$level) / 2, found$cluster_df)
    limits[edges, ] <- wilson_sides(list(estimate = share), sides, size, critical)[edges, ]
  }
  most * limits
}

# The distance from a `null` value in errors, from the side that faces it, so that test and interval agree.
side_statistic <- function(sides, null) {
  each <- standardise(sides$centre - null, sides$error)
  pmax.int(each[, 1L], 0) + pmin.int(each[, 2L], 0)
}

# No difference with no variance, as from a constant marker, is no evidence.
standardise <- function(difference, error) {
  statistic <- difference / error
  statistic[abs(difference) < 1e-12 & error < 1e-12] <- 0
  statistic
}

# The `statistic` with its `p.value`, which for a bootstrap is from the draws.
tests_of_zero <- function(found, statistic, alternative) {
  tails <- if (found$inference == "bootstrap") {
    (1 + cbind(colSums(found$draws <= 0), colSums(found$draws >= 0))) / (1 + nrow(found$draws))
  } else {
    cbind(stats::pt(-statistic, found$df), stats::pt(statistic, found$df))
  }
  tails[is.na(statistic), ] <- NA_real_
  p <- switch(alternative,
    greater = tails[, 1L], less = tails[, 2L], two.sided = pmin(1, 2 * tails[, 1L], 2 * tails[, 2L])
  )
  list(statistic = statistic, p.value = p)
}

# A column for each pair of 1 to `count`.
ordered_pairs <- function(count) {
  firsts <- seq_len(count - 1L)
  rbind(rep(firsts, rev(firsts)), sequence(rev(firsts), firsts + 1L))
}
