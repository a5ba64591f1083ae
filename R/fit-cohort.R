# The cohort that a fit describes, for whatever averages over its subjects.

# How much of the cohort each row analysed stands for: its count times its design weight.
cohort_weights <- function(fit) {
  row_masses(fit$sample)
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

# The rows among which `weights` are shared out. Design weights may need more than there are subjects, so that
# the lightest keeps one.
cohort_size <- function(fit, weights) {
  needed <- if (sample_has(fit$sample, "weights")) round(sum(weights) / min(weights[weights > 0]))
  min(max(needed, fit$size), fit$size + 1e6)
}

# The cohort with a row for each subject, for packages that average over rows and take no weights. Counts
# are repeats. Other weights are rounded along their running total, with like rows together, so that the
# errors cancel. `others` are further columns of the fit's data.
cohort_frame <- function(fit, others = NULL) {
  fit <- check_fit(fit, argument = "object")
  check_counts_expand(fit$size)
  for (name in names(others)) fit$data <- with_column(fit$data, name, others[[name]])
  cohort <- cohort_rows(fit)
  rows <- seq_along(cohort$weights)
  repeats <- cohort$weights
  whole <- all(repeats == round(repeats)) && !sample_has(fit$sample, "weights")
  if (!whole || (sum(repeats) != fit$size && fit$method != "validated")) {
    keys <- .subset(cohort$data, intersect(right_variables(stats::formula(fit)), names(cohort$data)))
    keys <- Filter(function(column) is.null(dim(column)), unname(keys))
    rows <- do.call(order, c(keys[order(lengths(lapply(keys, unique)))], list(repeats, method = "radix")))
    repeats <- diff(floor(c(0, cumsum(repeats[rows])) * cohort_size(fit, repeats) / sum(repeats) + 0.5))
  }
  rows <- rep(rows, repeats)
  columns <- as.list(as_recoded(take_rows(cohort$data, rows)))
  for (name in names(columns)) attr(columns[[name]], "label") <- attr(fit$data[[name]], "label", exact = TRUE)
  plain_frame(columns, length(rows))
}

# For estfun(): the `scores` of a fit's rows, with one row for each subject.
repeat_by_counts <- function(scores, fit) {
  counts <- check_counts_expand(subject_counts(fit$sample))
  if (sample_has(fit$sample, "counts")) scores[rep(seq_along(counts), counts), , drop = FALSE] else scores
}

# The `counts`, if repeating each row that often is within reach.
check_counts_expand <- function(counts) {
  check_count(sum(counts), "nobs(fit)", limit = 1e8)
  counts
}

# What vb_effect() needs of a model:
# * the rows' `data` and `sample`, the covariates that are `partial`, and the rows in which those are `known`;
# * its `design` and `link`, words for its `outcome`, and `offset_of(data)`;
# * for Cox's model its `times`, its `causes`, and any formula of `strata` with `strata_of(data)`;
# * `averages(effect)`, which gives the core's `estimates` and their `covariance`.
standard_model <- function(fit) {
  UseMethod("standard_model")
}

#' @export
standard_model.default <- function(fit) {
  abort(
    c("not_supported", "bad_argument"), "`vb_effect()` needs a fit from `vb_regress()`, `vb_logistic()` or ",
    "`vb_hazards()`, not one from `", fit$maker, "()`."
  )
}
