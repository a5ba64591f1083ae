# What counted rates add to the uncertainty of an estimate.

# `inputs` has the `value` and size `of` of independent proportions. `at` takes a list of their values and
# gives a column of estimates for each. These two give the estimates' slopes and covariance, and their limits.
misclass_delta <- function(inputs, at) {
  step <- 1e-5 * ifelse(is.finite(inputs$of), 1, NA)
  moved <- misclass_move(inputs, at, cbind(inputs$value - step, inputs$value + step))
  slopes <- (moved$high - moved$low) / 2e-5
  variances <- binomial_variance(round(inputs$value * inputs$of), inputs$of)[is.finite(inputs$of)]
  list(slopes = slopes, covariance = slopes %*% (variances * t(slopes)))
}

misclass_limits <- function(inputs, at, estimates, slopes, level, half = 0) {
  ends <- wilson_limits(inputs$value, inputs$of, stats::qnorm((1 + level) / 2))
  moved <- misclass_move(inputs, at, ends)
  # Where there is no finite estimate, it has run off the way that it was going.
  low <- ifelse(is.na(moved$low), -Inf * sign(slopes), moved$low - estimates)
  high <- ifelse(is.na(moved$high), Inf * sign(slopes), moved$high - estimates)
  reach <- function(shifts) sqrt(half^2 + rowSums(replace(shifts, is.na(shifts), Inf)^2))
  limits <- estimates + cbind(-reach(pmin(low, high, 0)), reach(pmax(low, high, 0)))
  limits[!is.finite(estimates), ] <- NA_real_
  limits
}

# The estimates with each counted input in turn at its `low` and its `high` end.
misclass_move <- function(inputs, at, ends) {
  counted <- which(is.finite(inputs$of))
  values <- lapply(1:2, function(side) lapply(counted, function(k) replace(inputs$value, k, ends[k, side])))
  found <- at(c(list(inputs$value), values[[1L]], values[[2L]]))
  side <- function(first) found[, first + seq_along(counted), drop = FALSE]
  list(low = side(1L), high = side(1L + length(counted)))
}
