#' Plot a table of estimates
#'
#' A table that runs over times, horizons, thresholds or fixed sensitivities or specificities is drawn as
#' curves, which join its estimates and their pointwise limits. Any other is a forest plot, of at most 60
#' rows.
#' Select rows first to draw only some, as where terms are on different scales.
#'
#' @param x,object A [table of estimates][vb_estimates].
#' @param ... For `plot()`, graphical parameters. Otherwise unused.
#' @return `plot()` returns the table invisibly, and `autoplot()` a ggplot.
#' @examples
#' people <- transform(screening, older = age > 60)
#' plot(vb_subgroups(vb_roc(stage ~ marker, people, covariates = ~ age + older), ~older))
#' @export
plot.vb_estimates <- function(x, ...) {
  if (!is_whole_table(x)) {
    return(NextMethod())
  }
  axis <- curve_axis(x)
  if (is.null(axis)) {
    plot_forest(table_forest(x), table_label(x), isTRUE(attr(x, "ratios")), ...)
  } else {
    draw_picture(table_picture(x, axis), ...)
  }
  invisible(x)
}

#' @rdname plot.vb_estimates
#' @exportS3Method ggplot2::autoplot
autoplot.vb_estimates <- function(object, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  if (!is_whole_table(object)) abort("nothing_to_plot", "Keep the table's `term`, `estimate` and limits.")
  axis <- curve_axis(object)
  if (is.null(axis)) {
    autoplot_forest(table_forest(object), table_label(object), isTRUE(attr(object, "ratios")))
  } else {
    autoplot_picture(table_picture(object, axis))
  }
}

most_forest_rows <- 60L

curve_axes <- c(
  time = "Time", horizon = "Horizon", threshold = "Threshold risk", specificity = "Specificity",
  sensitivity = "Sensitivity"
)

is_whole_table <- function(table) {
  all(c("term", "estimate", "conf.low", "conf.high") %in% names(table))
}

# The name of the column along which the table is a curve, if there is one.
curve_axis <- function(table) {
  runs <- function(name) {
    is.numeric(table[[name]]) && !anyNA(table[[name]]) && length(unique(table[[name]])) > 1L
  }
  Find(runs, intersect(names(curve_axes), names(table)))
}

table_label <- function(table) {
  if (length(unique(table$term)) > 1L) {
    "Estimate"
  } else {
    upper_first(chartr("_", " ", unname(measure_labels(table$term[1L]))))
  }
}

# Each row in words, from the keys that differ between rows, other than the `axis`.
row_words <- function(table, axis = NULL) {
  keys <- setdiff(names(table)[seq_len(match("estimate", names(table)) - 1L)], axis)
  varying <- Filter(function(name) length(unique(table[[name]])) > 1L, union("term", keys))
  if (length(varying) == 0L) varying <- intersect(c("marker", "term"), keys)[[1L]]
  parts <- lapply(varying, function(name) {
    values <- table[[name]]
    words <- if (name == "term") unname(measure_labels(values)) else as.character(values)
    if (is.numeric(values)) words <- paste(name, signif(values, 7L))
    ifelse(is.na(values), "", paste0(", ", words))
  })
  substring(do.call(paste0, parts), 3L)
}

table_forest <- function(table) {
  if (nrow(table) > most_forest_rows) {
    abort(
      "limit", "A forest plot holds ", most_forest_rows, " rows, and the table has ",
      format_count(nrow(table)),
      ". Select some, as in `plot(table[1:20, ])`."
    )
  }
  rows <- replace(tidy(table), "term", list(make.unique(row_words(table), " ")))
  rows <- rows[order(match(table$term, table$term)), ]
  naive <- if (!is.null(rows[["naive"]]) && !identical(rows$naive, rows$estimate)) {
    data.frame(term = rows$term, estimate = rows$naive, conf.low = NA_real_, conf.high = NA_real_)
  }
  forest_data(list(Estimate = rows, Uncorrected = naive))
}

table_picture <- function(table, axis) {
  rows <- data.frame(
    series = row_words(table, axis), x = table[[axis]], .subset(table, c("estimate", "conf.low", "conf.high"))
  )
  rows <- rows[order(match(rows$series, rows$series), rows$x), ]
  values <- unlist(rows[-(1:2)], use.names = FALSE)
  limits <- list(
    x = range(rows$x[is.finite(rows$x)]), y = if (any(is.finite(values))) range(values[is.finite(values)])
  )
  dots <- replace(rows, c("conf.low", "conf.high"), rows["estimate"])
  few <- length(unique(rows$x)) <= 10L && nrow(rows) <= 70L
  new_picture(rows, c(curve_axes[[axis]], table_label(table)), limits, points = if (few) dots)
}
