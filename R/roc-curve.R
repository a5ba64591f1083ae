#' The points of the ROC curve or surface
#'
#' For two classes, sensitivity and specificity at every cut-off; for three, the true class fractions at every
#' pair of cut-offs.
#'
#' The confidence band is simultaneous over specificities from 0.05 to 0.95. It widens the intervals of
#' [vb_accuracy()] by a critical value simulated from the estimates' correlation, so call `set.seed()` to make
#' it repeatable.
#'
#' @inheritParams vb_vus
#' @param fit A fit from [vb_roc()] with two or three classes, or a result of [vb_adjusted()], whose cut-offs
#'   are residuals.
#' @param concave Let the band assume that risk never falls as the marker rises? Few subjects with a low
#'   marker are verified, and without that assumption nothing rules out many cases among them.
#' @param monotone Smooth each class's distribution by isotonic regression? Doubly robust weights can be
#'   negative, which makes the raw curve double back and leave the unit square.
#' @param band For two classes: return the curve on a grid of specificities, with a simultaneous
#'   confidence band?
#' @param points The most cut-offs to use, spread evenly over the classes. The default is all of them for a
#'   curve and 500 for a surface, where the limit is 3,000.
#' @return A data frame with the column `marker`, and then `cut`, `sensitivity` and `specificity`; or
#'   `cut1`, `cut2` and `TCF1` to `TCF3`; or, for a band, `specificity`, `sensitivity`, `std.error`,
#'   `conf.low` and `conf.high`.
#' @concept simultaneous confidence band
#' @concept isotonic regression
#' @examples
#' fit <- vb_roc(stage ~ marker, screening, covariates = ~age)
#' head(vb_curve(fit, points = 20))
#' set.seed(1)
#' head(vb_curve(update(fit, stage != "None" ~ .), band = TRUE))
#' @export
vb_curve <- function(fit, monotone = FALSE, band = FALSE, inference = c("adjusted", "sandwich", "bootstrap"),
                     level = 0.95, replicates = 1000, points = NULL, concave = FALSE, horizon = NULL) {
  fit <- check_fit(adjusted_fit(at_horizon(fit, horizon)), "vb_roc")
  check_flag(concave, "concave")
  check_class_count(fit, 2:3, "`vb_curve()`", "Use `vb_accuracy()`, or `plot()` for the pairwise curves.")
  check_flag(monotone, "monotone")
  settings <- check_inference(inference, level, replicates)
  surface <- length(fit$levels) == 3L
  if (surface) points <- points %||% 500L
  if (!is.null(points)) points <- check_count(points, "points", 2L, if (surface) 3000L else 1e9)
  if (check_flag(band, "band")) check_class_count(fit, 2L, "A band", "Use `vb_region()` at chosen cut-offs.")
  pieces <- lapply(fit$markers, function(marker) {
    if (band) {
      return(curve_band(fit, marker, settings, monotone, concave))
    }
    shares <- class_shares(fit, marker, monotone, points)
    shares$cuts <- shown_cuts(shares$cuts, marker, fit$direction)
    if (surface) surface_points(shares) else curve_points(shares)
  })
  stack_pieces(pieces, "marker")
}

# Joins a named list of lists of columns, with their names as the column `key`.
stack_pieces <- function(pieces, key) {
  columns <- do.call(Map, c(list(c), unname(pieces)))
  sizes <- vapply(pieces, function(piece) length(piece[[1L]]), 0L)
  plain_frame(c(stats::setNames(list(rep(names(pieces), sizes)), key), columns))
}

# `cuts`, on the core's scale, and `below`: for each class, its share below each.
class_shares <- function(fit, marker, monotone = FALSE, points = NULL, cuts = NULL) {
  call_core("roc_distribution", list(
    weighting = fit$weighting, marker = core_marker(marker), monotone = monotone, points = points, cuts = cuts
  ))
}

curve_points <- function(shares, pair = 1:2) {
  list(
    cut = shares$cuts, sensitivity = 1 - shares$below[[pair[[2L]]]], specificity = shares$below[[pair[[1L]]]]
  )
}

# Every pair of cuts in order, the first varying slowest. `gap` is 1 to leave out equal cuts.
surface_points <- function(shares, gap = 0L) {
  firsts <- seq_len(length(shares$cuts) - gap)
  low <- rep(firsts, rev(firsts))
  high <- sequence(rev(firsts), firsts + gap)
  below <- shares$below
  list(
    cut1 = shares$cuts[low], cut2 = shares$cuts[high], TCF1 = below[[1L]][low],
    TCF2 = below[[2L]][high] - below[[2L]][low], TCF3 = 1 - below[[3L]][high]
  )
}

band_grid <- seq(2L, 38L) / 40

describe_band <- function(level, concave) {
  paste0(
    format_level(level), " band for all specificities from ", min(band_grid), " to ", max(band_grid),
    if (concave) ", if risk rises with the marker"
  )
}

curve_band <- function(fit, marker, settings, monotone, concave) {
  found <- analyse(fit, sensitivity_summaries(list(marker), band_grid), settings)
  estimate <- found$estimate
  critical <- stats::qt(stats::pnorm(band_critical(found)), found$cluster_df)
  limits <- if (settings$inference == "adjusted") {
    band_limits(found, critical)
  } else {
    estimate + outer(critical * found$error, c(-1, 1))
  }
  limits[is.na(limits) | found$no_variance] <- NA_real_
  if (monotone) estimate <- pmin(pmax(-stats::isoreg(-estimate)$yf, 0), 1)
  # The true curve never rises with specificity, so each limit also binds its neighbours on one side.
  low <- rev(cummax(rev(pmax(limits[, 1L], 0))))
  high <- cummin(pmin(limits[, 2L], 1))
  if (concave) low <- concave_limits(low, high)
  list(
    specificity = band_grid, sensitivity = estimate, std.error = found$error,
    conf.low = pmin(low, estimate), conf.high = pmax(high, estimate)
  )
}

# A concave curve lies above every chord between its lower limits and its two ends.
concave_limits <- function(low, high) {
  x <- c(0, band_grid, 1)
  y <- c(1, low, 0)
  corners <- if (!anyNA(low)) sort(grDevices::chull(c(x, 0), c(y, 0)))
  corners <- corners[corners <= length(x) & y[corners] >= 1 - x[corners]]
  raised <- if (!anyNA(low)) pmax(low, stats::approx(x[corners], y[corners], band_grid)$y) else low
  if (any(raised > high, na.rm = TRUE)) {
    warn("not_concave", "The band shows that the curve is not concave, so it does not assume that.")
    return(low)
  }
  raised
}

# The quantile of the largest standardised error, for normal errors with the estimates' correlation.
band_critical <- function(found, draws = 2000L) {
  pointwise <- stats::qnorm((1 + found$level) / 2)
  varying <- which(found$error > 1e-12)
  if (length(varying) < 2L) {
    return(pointwise)
  }
  parts <- eigen(stats::cov2cor(found$covariance[varying, varying]), symmetric = TRUE)
  root <- parts$vectors %*% (t(parts$vectors) * sqrt(pmax(parts$values, 0)))
  errors <- abs(matrix(stats::rnorm(draws * length(varying)), draws) %*% root)
  largest <- errors[cbind(seq_len(draws), max.col(errors, "first"))]
  max(pointwise, stats::quantile(largest, found$level, names = FALSE))
}
