# The terms of a design, and tests and predictions from their coefficients.

# Which variables (rows) each term (column) of a design is made of. The intercept is the first term.
term_table <- function(design) {
  factors <- attr(design$terms, "factors")
  if (length(factors) == 0L) matrix(FALSE, 0L, 1L) else cbind(FALSE, factors > 0)
}

# For each term, its columns and those of the terms that contain it.
term_sets <- function(design) {
  table <- term_table(design)
  labels <- attr(design$terms, "term.labels")
  lapply(stats::setNames(seq_along(labels), labels), function(term) {
    containing <- colSums(!table[table[, term + 1L], , drop = FALSE]) == 0
    which(containing[design$assign + 1L])
  })
}

# A Wald `test` that agrees with critical_value() if there are few clusters.
allow_for_clusters <- function(test, fit) {
  df <- few_cluster_df(fit)
  if (is.finite(df) && test$df > 0) {
    test$p.value <- stats::pf(test$statistic / (test$df * (1 + 1 / df)), test$df, df, lower.tail = FALSE)
  }
  test
}

# The covariance of the estimates that are not aliased, enlarged as critical_value() enlarges it. That of an
# ROC fit allows for its clusters' leverage already.
test_covariance <- function(fit, covariance = vcov(fit)[!is.na(coef(fit)), !is.na(coef(fit)), drop = FALSE]) {
  if (inherits(fit, "vb_roc")) covariance else covariance * (1 + 1 / few_cluster_df(fit))
}

# The test of each of several nested `fits` against the one before, by `compare(smaller, larger)`.
nested_tests <- function(fits, compare, heading) {
  later <- seq_along(fits)[-1L]
  tests <- lapply(later, function(j) compare(fits[[j - 1L]], fits[[j]]))
  new_tests(stats::setNames(tests, paste("model", later, "against", later - 1L)), heading)
}

# The standard error of each row of `slopes` times the coefficients. It is `NA` if the row involves one
# that has no variance.
delta_errors <- function(slopes, covariance) {
  unknown <- rowSums(slopes[, is.na(diag(covariance)), drop = FALSE] != 0) > 0
  covariance[is.na(covariance)] <- 0
  unname(ifelse(unknown, NA_real_, sqrt(pmax(rowSums((slopes %*% covariance) * slopes), 0))))
}

# `values` of the rows analysed, with `NA` for the other rows of the fit's data.
in_all_rows <- function(values, fit) {
  replace(rep(NA_real_, nrow(fit$data)), fit$rows, values)
}

# Predictions of up to this many rows carry their joint covariance.
most_joint_rows <- 1000L

# How `low` and how `high` each of `times` may be, if it differs only by rounding from one of `exit`.
time_slack <- function(times, exit) {
  slack <- sqrt(.Machine$double.eps) * mean(exit)
  list(low = times - slack, high = times + slack)
}

round_times <- function(last) {
  times <- pretty(c(0, last))
  times[times > 0 & times <= last]
}
