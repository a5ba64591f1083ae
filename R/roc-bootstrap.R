# When percentile intervals are too narrow.

# A replicate holds only subjects who were seen, so the bootstrap lacks the adjusted interval's allowances for
# an unseen one and for few clusters. Where those add `least_shift` to the width, it undercovers.
#
# `adjusted` is the same analysis by the adjusted rule, which is evaluated here as it may fail.
warn_small_bootstrap <- function(adjusted) {
  adjusted <- tryCatch(adjusted, veribias_error = function(error) NULL)
  if (is.null(adjusted)) {
    return(invisible())
  }
  limits <- plain_limits(limit_sides(adjusted), stats::qt(0.975, adjusted$df))
  widths <- limits[, 2L] - limits[, 1L]
  if (any(widths > edge + (2 * stats::qnorm(0.975) + least_shift) * adjusted$error, na.rm = TRUE)) {
    warn(
      "small_bootstrap", "Some estimates rest on few verified subjects or clusters. The bootstrap cannot ",
      "resample what was never seen, so its intervals are likely to be too narrow. Use `inference = ",
      "\"adjusted\"`. Where only the bootstrap gives an interval, as for a cut-off, take it as a rough guide."
    )
  }
}
