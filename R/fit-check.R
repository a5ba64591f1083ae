# The table of checks that a fit carries in its field `checks`, and vb_check().

#' Check the assumptions that the data can test
#'
#' Every fit runs the checks that could change its answer, warns of those that fail, and shows them in
#' `print()`. `vb_check()` gives all of them, with those that are too slow to run each time.
#'
#' | Check | Fails if | Warning's class |
#' |---|---|---|
#' | Overlap (positivity) | A range or group has fewer verified than chance explains | `veribias_no_overlap` |
#' | Fit of a model | The result relies on a model that fits badly | `veribias_misfit` |
#' | Omitted predictors | An unused column predicts selection, and moves the result | `veribias_left_out` |
#' | Incomplete rows | Dropping them moves the result | `veribias_incomplete` |
#' | | Among the verified, their outcomes differ | `veribias_incomplete_by_outcome` |
#' | Information | The correction rests on a handful of subjects | `veribias_few_verified` |
#' | Power | The result rests on an assumption that the data can hardly test | `veribias_untestable` |
#' | Clusters | Few clusters hold verified subjects | `veribias_few_clusters` |
#'
#' Two checks of a Cox model are the same with complete data, so they are made only here and in a report, and
#' give no warning: proportional hazards, and whether a covariate's outliers can decide its coefficient.
#'
#' A check that passes does not prove its assumption, and none can tell whether verification was missing not
#' at random (MNAR), by depending on something that is not in the data. One that could not run has `NA` in
#' `ok`, and `print()` of the fit says so.
#'
#' @param fit A fit.
#' @param x A table from `vb_check()`.
#' @param digits Significant digits to print.
#' @param ... For `plot()`, graphical parameters.
#' @return A data frame with a row for each check and the columns `check`, `statistic`, `p.value`
#'   (`NA` if the check is not a test), `ok`, `advice` and `id`, a stable name for the check. Its attribute
#'   `"columns"` gives the `role` of each `column` of the data at each `stage` of selection (see
#'   [vb_selection]). `plot()` draws the share verified along each variable, against the working model; for a
#'   fit that has no such picture, each test's p-value.
#' @concept diagnostics
#' @concept positivity
#' @concept omitted predictor of verification
#' @concept model misspecification
#' @examples
#' fit <- vb_roc(stage ~ marker, screening, covariates = ~age)
#' vb_check(fit)
#' plot(vb_check(fit))
#' @export
vb_check <- function(fit) {
  fit <- check_fit(fit)
  table <- bind_checks(fit[["checks"]], further_checks(fit))
  structure(
    table[c("check", "statistic", "p.value", "ok", "advice", "id")],
    panels = check_panels(fit), columns = role_table(fit), class = c("vb_check", "data.frame")
  )
}

# A family's checks that do not run on every fit, as rows of check_row().
further_checks <- function(fit) {
  UseMethod("further_checks")
}

#' @export
further_checks.default <- function(fit) {
  NULL
}

# What plot() draws of a family's checks: a list of new_panel().
check_panels <- function(fit) {
  UseMethod("check_panels")
}

#' @export
check_panels.default <- function(fit) {
  NULL
}

# `check` is its label, named by its stable `id`. `advice` says in full sentences what was found and what to
# do, and is kept only if the check fails. `cause` is the class of its warning. `ok` is `NA` if the check
# could not be made. Several checks may be given at once, with the same advice.
check_row <- function(check, statistic, p.value, ok, advice, cause = "misfit") { # nolint: object_name_linter.
  row <- list(
    check = as.character(check), statistic = as.double(statistic), p.value = as.double(p.value),
    ok = as.logical(ok), advice = rep("", length(check)), cause = rep(cause, length(check)),
    id = names(check) %||% cause
  )
  if (!all(ok, na.rm = TRUE)) row$advice[ok %in% FALSE] <- advice
  plain_frame(row, length(check))
}

no_checks <- list(
  check = character(), statistic = double(), p.value = double(), ok = logical(), advice = character(),
  cause = character(), id = character()
)

# rbind() for tables of checks, some of which may be `NULL`, and much quicker.
bind_checks <- function(...) {
  columns <- NULL
  for (table in list(...)) {
    attributes(table) <- NULL
    if (length(table) == 0L) next
    for (j in seq_along(columns)) table[[j]] <- c(columns[[j]], table[[j]])
    columns <- table
  }
  if (is.null(columns)) columns <- no_checks else names(columns) <- names(no_checks)
  plain_frame(columns, length(columns$ok))
}

failed_checks <- function(checks) {
  failed <- which(!as.logical(.subset2(checks, "ok")))
  if (length(failed) > 1L) failed[!duplicated(checks$advice[failed])] else failed
}

# `...` are further fields of the conditions.
warn_checks <- function(checks, ...) {
  for (j in failed_checks(checks)) warn(checks$cause[[j]], checks$advice[[j]], ...)
}

# The fact `Checks` of print_header(); `NULL` if none was made.
format_checks <- function(checks) {
  failed <- failed_checks(checks)
  if (length(failed) > 0L) {
    paste("FAILED.", paste(checks$advice[failed], collapse = " "))
  } else if (anyNA(checks$ok)) {
    labels <- printed_words(checks$check[is.na(checks$ok)])
    paste0("none failed, but these could not run: ", enumerate(tolower(labels)), ".")
  } else if (any(checks$ok %in% TRUE)) {
    "none failed; see `vb_check()`"
  }
}

#' @rdname vb_check
#' @export
print.vb_check <- function(x, digits = 3L, ...) {
  if (nrow(x) == 0L) {
    write_wrapped("This fit rests on no assumption that the data can test.")
    return(invisible(x))
  }
  write_wrapped("Checks of what the data can test")
  table <- x[!names(x) %in% c("advice", "id")]
  if (!is.null(table[["check"]])) table$check <- printed_words(table$check)
  print_table(table, digits)
  print_roles(attr(x, "columns"))
  for (advice in setdiff(x[["advice"]], "")) write_wrapped(c("", advice))
  invisible(x)
}

# Points `observed` at `x`, with their limits, against a model's `fitted` values. `x` is a factor or
# numbers; `flagged` points are drawn in the colour of a warning.
new_panel <- function(x, observed, low, high, fitted, xlab, ylab, flagged = FALSE) {
  list(points = data.frame(x, observed, low, high, fitted, flagged), xlab = xlab, ylab = ylab)
}

#' @rdname vb_check
#' @export
plot.vb_check <- function(x, ...) {
  panels <- utils::head(attr(x, "panels"), 9L)
  if (length(panels) == 0L) {
    return(plot_tests(x, ...))
  }
  old <- graphics::par(mfrow = rev(grDevices::n2mfrow(length(panels))), mar = c(4.2, 4.2, 2.2, 1))
  on.exit(graphics::par(old))
  for (panel in panels) plot_panel(panel, ...)
  invisible(x)
}

plot_panel <- function(panel, ...) {
  points <- panel$points
  at <- as.double(points$x)
  grouped <- is.factor(points$x)
  colours <- plot_colours(2L)
  plot_with(graphics::plot, list(
    x = range(at) + grouped * c(-0.5, 0.5), type = "n", xlab = panel$xlab, ylab = panel$ylab,
    y = range(points[c("observed", "low", "high", "fitted")], finite = TRUE), xaxt = if (grouped) "n" else "s"
  ), ...)
  if (grouped) graphics::axis(1L, at, as.character(points$x))
  graphics::segments(at, points$low, at, points$high, col = naive_colour)
  graphics::lines(at, points$fitted, col = colours[[1L]], lwd = 2, type = if (grouped) "p" else "l", pch = 3L)
  graphics::points(at, points$observed, pch = 16L, col = ifelse(points$flagged, colours[[2L]], "black"))
  shown <- c(TRUE, !all(is.na(points$fitted)), any(points$flagged))
  legend_above(
    c("Observed", "Model", "Failed")[shown], col = c("black", colours)[shown],
    pch = c(16L, if (grouped) 3L else NA, 16L)[shown], lty = c(0L, if (grouped) 0L else 1L, 0L)[shown]
  )
}

plot_tests <- function(checks, ...) {
  tests <- rev(which(is.finite(checks$p.value)))
  if (length(tests) == 0L) abort("nothing_to_plot", "None of this fit's checks is a test. Print them.")
  evidence <- -log10(pmax(checks$p.value[tests], 1e-10))
  plot_with(graphics::dotchart, list(
    x = evidence, labels = printed_words(checks$check[tests]), pch = 16L, xlim = c(0, max(3, evidence)),
    color = ifelse(checks$ok[tests] %in% FALSE, plot_colours(2L)[[2L]], "black"),
    xlab = "Evidence against the assumption (-log10 p, at most 10)"
  ), ...)
  invisible(checks)
}
