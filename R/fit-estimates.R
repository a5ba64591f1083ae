# The table that every summary returns.

estimate_columns <- c("estimate", "std.error", "conf.low", "conf.high")

# `design` is the fit or the study, and brings the rule for few clusters. `keys` are the columns that identify
# a row, `term` among them. `extra` columns come last. `heading` is printed above the table and `notes` below
# it.
#
# By default the limits are Wald's, with tests against zero. Otherwise `limits` is a function from the
# critical value to their two columns, or those columns if a method of their own made them.
new_estimates <- function(design, keys, estimate, covariance, level, limits = NULL, extra = list(),
                          heading = NULL, notes = NULL) {
  rows <- length(estimate)
  error <- standard_errors(covariance)
  if (is.null(limits)) {
    limits <- function(critical) estimate + outer(error, c(-critical, critical))
    extra <- c(z_tests(design, estimate, error), extra)
  }
  if (is.function(limits)) limits <- limits(critical_value(design, level))
  dim(limits) <- c(rows, 2L)
  columns <- c(
    keys, list(estimate = estimate, std.error = error, conf.low = limits[, 1L], conf.high = limits[, 2L]),
    extra
  )
  for (j in seq_along(columns)) {
    if (length(columns[[j]]) != rows || !is.null(attributes(columns[[j]]))) {
      columns[j] <- list(rep(unname(columns[[j]]), length.out = rows))
    }
  }
  table <- plain_frame(columns, rows)
  class(table) <- c("vb_estimates", "data.frame")
  attr(table, "joint") <- if (is.matrix(covariance)) {
    list(covariance = covariance, estimate = columns$estimate, keys = names(keys))
  }
  attr(table, "heading") <- heading
  attr(table, "notes") <- notes
  attr(table, "level") <- level
  table
}

# From a covariance or its diagonal. Rounding can leave a variance of zero just below it.
standard_errors <- function(covariance) {
  size <- dim(covariance)[1L]
  variance <- if (length(dim(covariance)) == 2L) covariance[seq_len(size) * (size + 1) - size] else covariance
  sqrt(pmax.int(variance, 0))
}

# Tests against zero that agree with critical_value().
z_tests <- function(design, estimate, error) {
  df <- few_cluster_df(design)
  statistic <- estimate / (error * sqrt(1 + 1 / df))
  list(statistic = statistic, p.value = 2 * stats::pt(-abs(statistic), df))
}

alternative_note <- function(alternative) {
  sides <- c(greater = "one-sided, for the first being greater", less = "one-sided, for the first being less")
  paste0("The p-values are ", c(sides, two.sided = "two-sided")[[alternative]], ".")
}

# A name for each row: its term, with whichever other keys differ between rows.
estimate_labels <- function(table) {
  keys <- setdiff(names(table)[seq_len(match("estimate", names(table)) - 1L)], "term")
  varying <- Filter(function(column) length(unique(column)) > 1L, .subset(table, keys))
  labels <- function(keys) do.call(paste, c(unname(keys), list(table$term, sep = ":")))
  # A term of all the classes together has none.
  whole <- is.na(rep_len(varying[["class"]] %||% "", nrow(table)))
  make.unique(replace(labels(varying), whole, labels(varying[names(varying) != "class"])[whole]))
}

#' Tables of estimates
#'
#' Every summary of a fit is a data frame with the columns `term`, `estimate`, `std.error`,
#' `conf.low` and `conf.high`, and any others that identify a row. `vcov()` gives the joint
#' covariance of its rows, also after some rows have been selected. `confint()` and `tidy()` give the
#' table's own limits: for another level, make the table again. [plot()][plot.vb_estimates] draws it.
#'
#' @param x,object A table of estimates.
#' @param digits Significant digits to print.
#' @param parm Rows, by name or position. The default is all.
#' @param level,conf.level Must be the table's own, if given.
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
  check_no_dots(..., allowed = list(complete = c(TRUE, FALSE)))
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
  complete_part(stats::setNames(object$estimate, estimate_labels(object)), object$estimate, ...)
}

#' @rdname vb_estimates
#' @export
tidy.vb_estimates <- function(x, ..., conf.level = NULL) { # nolint: object_name_linter.
  check_no_dots(...)
  own_level(x, conf.level, "conf.level")
  for_pooling(plain_frame(.subset(x, names(x)), nrow(x)), ...)
}

#' @rdname vb_estimates
#' @export
confint.vb_estimates <- function(object, parm = NULL, level = NULL, ...) {
  check_no_dots(...)
  interval_matrix(object, own_level(object, level, "level"), parm)
}

own_level <- function(table, asked, argument) {
  level <- attr(table, "level")
  if (!is.null(asked) && !isTRUE(all.equal(check_level(asked, argument), level))) {
    abort(
      "bad_argument", "This table's limits are fixed", if (!is.null(level)) paste(" at", format_level(level)),
      ". For another `", argument, "`, give it to the function that made the table."
    )
  }
  level
}

# mice asks for `effects = "fixed"`, and pools the rows that share a `term`.
for_pooling <- function(table, ...) {
  if ("effects" %in% ...names()) table$term <- estimate_labels(table)
  table
}

# The estimates or their covariance, without the aliased ones if `...` has `complete = FALSE`.
complete_part <- function(values, estimates, ...) {
  check_no_dots(..., allowed = list(complete = c(TRUE, FALSE)))
  kept <- !is.na(estimates) | !isFALSE(list(...)$complete)
  if (is.matrix(values)) values[kept, kept, drop = FALSE] else values[kept]
}

# The intervals of a table as confint() gives them, for the rows `parm`.
interval_matrix <- function(table, level, parm = NULL) {
  tails <- paste(format(100 * c(1 - level, 1 + level) / 2, trim = TRUE, digits = 3L), "%")
  if (is.null(level)) tails <- c("conf.low", "conf.high")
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
