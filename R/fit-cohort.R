# The cohort that a fit describes, for whatever averages over its subjects.

# How much of the cohort each row analysed stands for: its count times its design weight.
cohort_weights <- function(fit) {
  (fit$sample$counts %||% rep(1, length(fit$rows))) * (fit$sample[["weights"]] %||% 1)
}

# Rows of `data` on which all the covariates of the first formula are known, and the `weights` by which they
# stand for the cohort.
cohort_rows <- function(fit) {
  UseMethod("cohort_rows")
}

#' @export
cohort_rows.default <- function(fit) {
  list(data = fit_rows(fit), weights = cohort_weights(fit))
}

# Where the weights are uneven, the cohort may have this many more rows than subjects, to hold the lightest.
cohort_most_added <- 1e6

# The cohort with a row for each subject, for packages that average over rows and take no weights. Whole weights
# are repeats. Others are rounded along their running total, with like rows together, so that the errors cancel.
cohort_frame <- function(fit) {
  fit <- check_fit(fit, argument = "object")
  check_count(fit$size, "nobs(fit)", limit = 1e8)
  cohort <- cohort_rows(fit)
  rows <- seq_along(cohort$weights)
  repeats <- cohort$weights
  if (any(repeats != round(repeats))) {
    covariates <- .subset(cohort$data, intersect(all.vars(right_side(stats::formula(fit))), names(cohort$data)))
    keys <- Filter(function(column) is.null(dim(column)), unname(covariates))
    keys <- keys[order(lengths(lapply(keys, unique)))]
    rows <- do.call(order, c(keys, list(repeats, method = "radix")))
    needed <- ceiling(sum(repeats) / min(repeats[repeats > 0]))
    size <- if (is.null(fit$sample[["weights"]])) fit$size else min(max(needed, fit$size), fit$size + cohort_most_added)
    repeats <- diff(floor(c(0, cumsum(repeats[rows])) * size / sum(repeats) + 0.5))
  }
  rows <- rep(rows, repeats)
  take <- function(column) if (is.null(dim(column))) column[rows] else column[rows, , drop = FALSE]
  columns <- lapply(cohort$data, function(column) `attr<-`(take(column), "as_given", NULL))
  for (name in names(columns)) attr(columns[[name]], "label") <- attr(fit$data[[name]], "label", exact = TRUE)
  plain_frame(columns, length(rows))
}

# The `counts`, if repeating each row that often is within reach.
check_counts_expand <- function(counts) {
  check_count(sum(counts), "nobs(fit)", limit = 1e8)
  counts
}
