# Adjusted intervals for summaries that hang on a few missed cases: one rate where the other is fixed, and net
# benefit over treating all. The sandwich cannot see a case that nobody verified, so both are made from the
# intervals of proportions at fixed cut-offs, which allow for one.

# The limits of one rate where the `fixed` one has each of the `rates`. Each point of the curve has a
# confidence ellipse, whose four half-axes reach the limits of its two rates. The ellipses sweep out a band,
# and this is its section. In a large study that is the Wald interval.
limits_at_rate <- function(marker, fit, fixed, rates, settings) {
  curve <- curve_points(class_shares(fit, marker))
  if (fixed == "sensitivity") curve <- lapply(curve, rev)
  other <- setdiff(c("sensitivity", "specificity"), fixed)
  reached <- cummax(curve[[fixed]])
  last <- length(reached)
  around <- function(values, along) {
    before <- findInterval(values, along)
    sort(unique(pmin(pmax(c(before, before + 1L), 1L), last)))
  }
  ellipses <- function(places) {
    found <- rate_ellipses(fit, marker, curve$cut[places], c(fixed, other), settings)
    # The curve's two ends are known exactly.
    found[places %in% c(1L, last), c("fall", "rise", "other_fall", "other_rise")] <- 0
    found
  }
  near <- around(rates, reached)
  spread <- apply(ellipses(near)[, c("fall", "rise"), drop = FALSE], 1L, max)
  if (anyNA(spread)) {
    return(matrix(NA_real_, length(rates), 2L))
  }
  # Cut-offs are spaced evenly along the curve, by a power of two, so that neighbouring rates share them.
  travelled <- cummax(curve[[fixed]] - curve[[other]])
  places <- lapply(rates, function(rate) {
    own <- around(rate, reached)
    ends <- travelled[range(around(rate + c(-2, 2) * max(spread[match(own, near)]), reached))]
    step <- 2^floor(log2(max(diff(ends), edge) / 12))
    stops <- step * seq(floor(ends[[1L]] / step), ceiling(ends[[2L]] / step))
    sort(union(own, around(stops, travelled)))
  })
  needed <- sort(unique(unlist(places)))
  found <- ellipses(needed)
  t(mapply(function(rate, own) band_section(found[match(own, needed), , drop = FALSE], rate), rates, places))
}

# A row for each of the `cuts`: the first of the two `terms`, how far its limits let it `fall` and `rise`, the
# same for the `other`, and their `correlation`. Few cuts go at once, as the core finds all their covariances.
rate_ellipses <- function(fit, marker, cuts, terms, settings) {
  batches <- lapply(split(cuts, (seq_along(cuts) - 1L) %/% 12L), function(own) {
    found <- quietly(analyse(fit, list(fraction_summary(marker, cbind(own))), settings))
    ratio <- rep_len(startsWith(accuracy_terms(fit), "lr_"), length(found$estimate))
    reach <- abs(confidence_limits(found, ifelse(ratio, "plain", "proportion")) - found$estimate)
    at <- outer(6L * (seq_along(own) - 1L), match(terms, accuracy_terms(fit)), `+`)
    correlation <- found$covariance[at] / (found$error[at[, 1L]] * found$error[at[, 2L]])
    on_edge <- rowSums(matrix(!is_interior(found$estimate[at]), ncol = 2L)) > 0
    correlation[!is.finite(correlation) | on_edge] <- 0
    side <- function(j) cbind(found$estimate, reach)[at[, j], , drop = FALSE]
    cbind(side(1L), side(2L), pmin(pmax(correlation, -1), 1))
  })
  found <- do.call(rbind, batches)
  colnames(found) <- c("rate", "fall", "rise", "other", "other_fall", "other_rise", "correlation")
  found
}

# The least and the greatest other rate within the `ellipses` at this `rate`. Between two cut-offs the curve
# is a straight line, and the ellipses change evenly along it.
band_section <- function(ellipses, rate) {
  count <- nrow(ellipses)
  gap <- rate - ellipses[, "rate"]
  crossed <- which(gap[-count] * gap[-1L] < 0)
  crossings <- crossed + gap[crossed] / (gap[crossed] - gap[crossed + 1L])
  # In a large study of a coarse marker, a tiny part of one line holds all the ellipses that reach the rate.
  steps <- 2^seq(0, -20, by = -1 / 32)
  places <- c(seq(1, count, by = 1 / 64), outer(c(crossings, which(gap == 0)), c(0, steps, -steps), `+`))
  at <- function(column) stats::approx(seq_len(count), ellipses[, column], places)$y
  gap <- rate - at("rate")
  used <- standardise(gap, ifelse(gap < 0, at("fall"), at("rise")))
  inside <- which(abs(used) <= 1)
  correlation <- at("correlation")
  left <- sqrt(pmax(1 - used^2, 0) * (1 - correlation^2))
  shift <- correlation * used + cbind(-left, left)
  ends <- at("other") + shift * ifelse(shift < 0, at("other_fall"), at("other_rise"))
  if (length(inside) == 0L) c(NA_real_, NA_real_) else range(ends[inside, ], na.rm = TRUE)
}

# The `limits` and `statistic` of the terms `gains` of `found`. Each is a net benefit over treating all, and
# moves by its `slope` with a proportion that counts the missed cases: the term at its `place` in `missed`.
# That proportion's part of the variance is replaced by the distance to its own limit (Zou and Donner 2008).
gain_inference <- function(found, gains, missed, place, slope) {
  estimate <- found$estimate[gains]
  variance <- found$error[gains]^2
  part <- (slope * missed$error[place])^2
  limits_at <- function(critical) {
    criticals <- replace(double(length(missed$estimate)), place, critical)
    moves <- slope * (proportion_limits(missed, criticals) - missed$estimate)[place, , drop = FALSE]
    moves <- cbind(pmin(moves[, 1L], moves[, 2L]), pmax(moves[, 1L], moves[, 2L]))
    squares <- moves^2 * ifelse(part > variance, variance / part, 1) + critical^2 * pmax(variance - part, 0)
    estimate + sqrt(squares) * rep(c(-1, 1), each = length(gains))
  }
  # The statistic is the critical value at which a limit reaches zero, so that test and interval agree.
  statistic <- double(length(gains))
  for (step in 2^(9:-30)) {
    limits <- limits_at(statistic + step)
    statistic <- statistic + step * (limits[, 1L] > 0 | limits[, 2L] < 0)
  }
  list(
    limits = limits_at(stats::qt((1 + found$level) / 2, found$cluster_df)),
    statistic = sign(estimate) * statistic
  )
}

# For gain_inference(), by threshold within marker. The gain is `untreated * (threshold - risk) / (1 -
# threshold)`, with the share who are untreated and their risk. At a known `prevalence` it moves with
# sensitivity instead.
missed_cases <- function(fit, thresholds, prevalence, settings) {
  count <- length(thresholds) * length(fit$markers)
  if (!is.null(prevalence)) {
    missed <- quietly(analyse(fit, benefit_summaries(fit, thresholds, prevalence), settings))
    return(list(missed = missed, place = 6L * seq_len(count) - 5L, slope = prevalence))
  }
  shares <- call_analysis(fit, list(list(type = "prevalence")), "none")$estimates
  summaries <- list()
  untreated <- double()
  for (marker in fit$markers) {
    cuts <- lenient_cuts(thresholds, marker)
    summaries <- c(summaries, lapply(cuts, function(cut) {
      list(type = "risks", marker = core_marker(marker), cuts = cut)
    }))
    below <- class_shares(fit, marker, cuts = sort(cuts))$below
    untreated <- c(
      untreated, (shares[[1L]] * below[[1L]] + shares[[2L]] * below[[2L]])[rank(cuts, ties.method = "first")]
    )
  }
  list(
    missed = quietly(analyse(fit, summaries, settings)), place = 2L * seq_len(count) - 1L,
    slope = -untreated / (1 - thresholds)
  )
}
