# How a fit by vb_regress() is printed, summarised and plotted.

regress_names <- list(
  gaussian = c("Linear regression", "Coefficients", "Coefficient"),
  binomial = c("Logistic regression", "Log odds ratios", "Odds ratio"),
  poisson = c("Poisson regression", "Log rate ratios", "Rate ratio"),
  cox = c("Cox regression", "Log hazard ratios", "Hazard ratio")
)

# Whether anything but the model's own covariates is known of those who lack the outcome. If not, they add
# nothing, and the fit is that of the validated.
regress_corrects <- function(fit) {
  given <- fit$arguments
  sampling <- as_sampling(given$sampling)$formula
  helpers <- unlist(lapply(c(lapply(given$proxies, right_side), given$auxiliary, sampling), all.vars))
  outcome_only <- identical(fit$partial, fit$label$name) && fit$family != "cox"
  idle <- outcome_only && all(helpers %in% all.vars(given$formula))
  length(fit$partial) > 0L && fit$method != "naive" && !idle
}

regress_title <- function(fit) {
  how <- if (fit$method == "naive" || regress_corrects(fit)) {
    regress_methods[[fit$method]]
  } else if (length(fit$partial) == 0L) {
    "on complete data"
  } else {
    "of the validated, with no proxy to correct it"
  }
  paste0(regress_names[[fit$family]][[1L]], ", ", how)
}

#' @rdname vb_regress_methods
#' @export
print.vb_regress <- function(x, digits = 4L, ...) {
  table <- tidy(x, exponentiate = x$family != "gaussian")
  what <- regress_names[[x$family]][[3L]]
  print_header(regress_title(x), regress_facts(x))
  print_coefficients(table, x, digits, with_intervals(paste0(what, "s")), baseline_label(what))
  invisible(x)
}

# Those of the two uncorrected fits that can be made, and that differ from this one.
regress_rivals <- function(fit) {
  methods <- if (length(fit$partial) > 0L) setdiff(c("naive", "validated"), fit$method)
  Filter(
    length, lapply(stats::setNames(nm = methods), function(method) quietly(rival_fit(fit, method = method)))
  )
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
  if (!regress_corrects(fit)) series[c("robust", "ipw")] <- "Estimate"
  tables <- lapply(stats::setNames(fits, series[names(fits)]), function(one) {
    table <- tidy(one, check_level(level), ratios)
    with_labels(table[!is.na(table$std.error) & (table$term != "(Intercept)" | nrow(table) == 1L), ], one)
  })
  label <- paste(regress_names[[fit$family]][[3L]], "with", format_level(level), "interval")
  draw(forest_data(tables), label, ratios, ...)
}

#' @rdname vb_regress_methods
#' @export
plot.vb_regress <- function(x, level = 0.95, ...) {
  flow_or(x, regress_forest(x, level, plot_forest, ...), ...)
}

#' @rdname vb_regress_methods
#' @exportS3Method ggplot2::autoplot
autoplot.vb_regress <- function(object, level = 0.95, ...) { # nolint: object_name_linter.
  regress_forest(object, level, autoplot_forest)
}
