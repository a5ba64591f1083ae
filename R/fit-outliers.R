# Covariates that a model takes as straight lines.

# The places in a `design`'s columns of the numbers that enter by one column, apart from any products.
straight_columns <- function(design) {
  single <- which(attr(design$terms, "order") == 1L)
  used <- lapply(attr(design$terms, "term.labels")[single], function(label) all.vars(str2lang(label)))
  all <- unlist(used)
  alone <- single[vapply(used, function(own) !any(own %in% all[duplicated(all)]), NA)]
  which(design$assign %in% setdiff(alone, design$assign[duplicated(design$assign)]))
}

# A Cox model's hazard is exponential in a covariate, so a few values far out in the direction of risk can
# decide its coefficient. Another sample has other such values or none, which no standard error shows. Far out
# is three interquartile ranges past a quartile (Tukey), and the check fails if the log hazard rises by more
# than one beyond there.
#
# `estimates` are the coefficients of the `columns` at `places`. The `partial` columns are `known` in some
# rows. There is no check if nothing is far out.
outlier_check <- function(design, columns, places, estimates, sample, partial = NULL, known = NULL) {
  judged <- which(places %in% straight_columns(design) & is.finite(estimates))
  rises <- vapply(judged, function(j) {
    values <- estimates[[j]] * columns[[places[[j]]]]
    if (max(values) - min(values) <= 1) {
      return(0)
    }
    if (places[[j]] %in% partial) {
      values <- values[known]
      sample <- sample_rows(sample, which(known))
    }
    quartiles <- subject_quantiles(sample, values, c(0.25, 0.75), 1L)
    if (diff(quartiles) > 0) max(values) - quartiles[[2L]] - 3 * diff(quartiles) else 0
  }, 0)
  if (!any(rises > 0)) {
    return(NULL)
  }
  far <- unique(names(columns)[places[judged[rises > 1]]])
  check_row(
    c(outliers = "Log hazard that outlying covariates add"), max(rises), NA, length(far) == 0L,
    paste0(
      "A few extreme values of ", backticked(far), " have up to ", signif(exp(max(rises)), 2L), " times the ",
      "hazard of any that is not an outlier. Such values can decide a hazard ratio, and its interval is ",
      "then too narrow. Take logarithms, cap the values, or use a spline."
    )
  )
}
