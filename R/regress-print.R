# How a fit by vb_regress() is printed, summarised and plotted.

regress_names <- list(
  gaussian = c("Linear regression", "Coefficients", "Coefficient"),
  binomial = c("Logistic regression", "Log odds ratios", "Odds ratio"),
  poisson = c("Poisson regression", "Log rate ratios", "Rate ratio"),
  cox = c("Cox regression", "Log hazard ratios", "Hazard ratio")
)

regress_title <- function(fit) {
  complete <- length(fit$partial) == 0L && fit$method != "naive"
  paste0(
    regress_names[[fit$family]][[1L]], ", ",
    if (complete) "on complete data" else regress_methods[[fit$method]]
  )
}

#' @rdname vb_regress_methods
#' @export
print.vb_regress <- function(x, digits = 4L, ...) {
  table <- tidy(x)[1:5]
  print_header(regress_title(x), regress_facts(x))
  print_table(table, digits, with_intervals(regress_names[[x$family]][[2L]]))
  invisible(x)
}

# Those of the two uncorrected fits that can be made, and that differ from this one.
regress_rivals <- function(fit) {
  methods <- if (length(fit$partial) > 0L) setdiff(c("naive", "validated"), fit$method)
  fits <- lapply(stats::setNames(nm = methods), function(method) {
    tryCatch(quietly(without_checks(refit(fit, method = method))), veribias_error = function(error) NULL)
  })
  Filter(length, fits)
}

#' @rdname vb_regress_methods
#' @export
summary.vb_regress <- function(object, level = 0.95, exponentiate = FALSE, ...) {
  table <- tidy(object, check_level(level), exponentiate, ...)
  rivals <- regress_rivals(object)
  table[names(rivals)] <- lapply(rivals, function(rival) {
    found <- tidy(rival, exponentiate = exponentiate)
    found$estimate[match(table$term, found$term)]
  })
  names <- regress_names[[object$family]]
  new_summary(
    regress_title(object), regress_facts(object), list(coefficients = table),
    with_intervals(if (exponentiate) paste0(names[[3L]], "s") else names[[2L]], level), attr(table, "heading")
  )
}

regress_forest <- function(fit, level, draw, ...) {
  ratios <- fit$family != "gaussian"
  fits <- c(stats::setNames(list(fit), fit$method), regress_rivals(fit))
  series <- c(robust = "Corrected", ipw = "Corrected", validated = "Validated only", naive = "Naive")
  tables <- lapply(stats::setNames(fits, series[names(fits)]), function(one) {
    table <- tidy(one, check_level(level), ratios)
    table[!is.na(table$std.error) & (table$term != "(Intercept)" | nrow(table) == 1L), ]
  })
  label <- paste(regress_names[[fit$family]][[3L]], "with", format_level(level), "interval")
  draw(forest_data(tables), label, ratios, ...)
}

#' @rdname vb_regress_methods
#' @export
plot.vb_regress <- function(x, level = 0.95, ...) {
  if (wants_flow(...)) {
    return(plot_flow(x, ...))
  }
  regress_forest(x, level, plot_forest, ...)
}

#' @rdname vb_regress_methods
#' @exportS3Method ggplot2::autoplot
autoplot.vb_regress <- function(object, level = 0.95, ...) { # nolint: object_name_linter.
  regress_forest(object, level, autoplot_forest)
}
