# The table that every summary returns.

# `keys` are the columns that identify a row, `term` among them. `extra` columns come last.
# `heading` is printed above the table and `notes` below it.
new_estimates <- function(keys, estimate, covariance, low, high, extra = list(),
                          heading = NULL, notes = NULL) {
  rows <- length(estimate)
  variance <- if (is.matrix(covariance)) diag(covariance, names = FALSE) else covariance
  columns <- c(
    keys, list(estimate = estimate, std.error = sqrt(variance), conf.low = low, conf.high = high),
    extra
  )
  table <- plain_frame(lapply(columns, function(column) rep(unname(column), length.out = rows)), rows)
  class(table) <- c("vb_estimates", "data.frame")
  attr(table, "joint") <- if (is.matrix(covariance)) {
    list(covariance = covariance, estimate = table$estimate, keys = names(keys))
  }
  attr(table, "heading") <- heading
  attr(table, "notes") <- notes
  table
}

# Wald intervals and tests against zero; `df` is from few_cluster_df().
wald_estimates <- function(keys, estimate, covariance, level, ..., df = Inf) {
  error <- sqrt(diag(covariance, names = FALSE))
  half <- critical_value(level, df) * error
  statistic <- estimate / (error * sqrt(1 + 1 / df))
  tests <- list(statistic = statistic, p.value = 2 * stats::pt(-abs(statistic), df))
  new_estimates(keys, estimate, covariance, estimate - half, estimate + half, tests, ...)
}

# A name for each row: its term, with whichever other keys differ between rows.
estimate_labels <- function(table) {
  keys <- setdiff(names(table)[seq_len(match("estimate", names(table)) - 1L)], "term")
  varying <- Filter(function(column) length(unique(column)) > 1L, .subset(table, keys))
  make.unique(do.call(paste, c(unname(varying), list(table$term, sep = ":"))))
}

#' Tables of estimates
#'
#' Every summary of a fit is a data frame with the columns `term`, `estimate`, `std.error`,
#' `conf.low` and `conf.high`, and any others that identify a row. `vcov()` gives the joint
#' covariance of its rows, also after some rows have been selected.
#'
#' @param x,object A table of estimates.
#' @param digits Significant digits to print.
#' @param ... Unused.
#' @return `vcov()` returns a matrix, `coef()` a named vector and `tidy()` a plain data frame.
#' @examples
#' fit <- vb_roc(stage ~ bili, survival::pbc)
#' vcov(vb_prevalence(fit))
#' @name vb_estimates
#' @export
print.vb_estimates <- function(x, digits = 4L, ...) {
  write_wrapped(attr(x, "heading"))
  print_table(x, digits)
  write_wrapped(attr(x, "notes"))
  invisible(x)
}

#' @rdname vb_estimates
#' @export
vcov.vb_estimates <- function(object, ...) {
  joint <- attr(object, "joint")
  rows <- suppressWarnings(as.integer(row.names(object)))
  if (is.null(joint) || !identical(joint$estimate[rows], object$estimate)) {
    abort(
      "bad_argument", "This table has no joint covariance. Call `vcov()` on a summary as it was ",
      "returned, or on some of its rows."
    )
  }
  labels <- estimate_labels(object)
  matrix(joint$covariance[rows, rows], length(rows), dimnames = list(labels, labels))
}

#' @rdname vb_estimates
#' @export
coef.vb_estimates <- function(object, ...) {
  stats::setNames(object$estimate, estimate_labels(object))
}

#' @rdname vb_estimates
#' @export
tidy.vb_estimates <- function(x, ...) {
  plain_frame(.subset(x, names(x)), nrow(x))
}

# The intervals of a table as confint() gives them, for the rows `parm`.
interval_matrix <- function(table, level, parm = NULL) {
  tails <- paste(format(100 * c(1 - level, 1 + level) / 2, trim = TRUE, digits = 3L), "%")
  labels <- estimate_labels(table)
  limits <- matrix(c(table$conf.low, table$conf.high), ncol = 2L, dimnames = list(labels, tails))
  limits[select_terms(labels, parm), , drop = FALSE]
}

# The positions that `parm` picks, by name or number; all of them if it is `NULL`.
select_terms <- function(labels, parm) {
  chosen <- stats::setNames(seq_along(labels), labels)[parm %||% TRUE]
  if (anyNA(chosen)) {
    abort("bad_argument", "`parm` must pick among ", quoted(labels), ", not ", describe(parm), ".")
  }
  unname(chosen)
}

wilson_limits <- function(share, size, critical) {
  inside <- pmin(pmax(share, 0), 1)
  pull <- critical^2 / pmax(size, 1e-12)
  centre <- (inside + pull / 2) / (1 + pull)
  half <- sqrt(pull * inside * (1 - inside) + pull^2 / 4) / (1 + pull)
  cbind(pmin(pmax(centre - half, 0), share), pmax(pmin(centre + half, 1), share))
}
