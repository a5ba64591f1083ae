# Forest plots of a vb_subtypes() fit, by trait or by subtype.

subtypes_trait_rows <- function(fit, terms, level) {
  labels <- coefficient_labels(fit)
  table <- tidy(fit, level, exponentiate = TRUE)
  table <- data.frame(.subset(table, estimate_columns), labels[c("block", "within")], term = labels$label)
  table[fit$model$covariate[fit$model$covariate > 1L] %in% subtypes_covariates(fit, terms), ]
}

subtypes_subtype_rows <- function(fit, terms, level) {
  table <- vb_subtype_ratios(fit, terms, level)
  within <- subtypes_labels(fit$levels)
  block <- subtypes_covariate_labels(fit)[match(table$term, fit$design$names)]
  term <- if (nrow(table) > length(within)) paste0(block, "; ", within) else within
  data.frame(.subset(table, estimate_columns), block, within, term)
}

subtypes_forest <- function(fit, type, terms, level) {
  check_fit(fit)
  type <- check_choice(type, c("traits", "subtypes"), "type")
  rows <- function(one) {
    tabulate <- if (type == "traits") subtypes_trait_rows else subtypes_subtype_rows
    if (!is.null(one)) tabulate(one, terms, check_level(level))
  }
  tables <- list(Corrected = rows(fit), Naive = rows(subtypes_naive(fit)))
  if (!subtypes_corrects(fit)) {
    tables <- stats::setNames(tables[1L], if (fit$method == "complete") "Naive" else "Estimate")
  }
  what <- if (type == "traits") "Odds ratio, or their ratio" else "Odds ratio"
  label <- paste0(what, " (", format_level(level), " CI)")
  list(data = forest_data(tables), rows = tables[[1L]], label = label)
}

#' @rdname vb_subtypes_methods
#' @export
plot.vb_subtypes <- function(x, type = c("traits", "subtypes"), terms = NULL, level = 0.95, ...) {
  flow_or(x, subtypes_plot(subtypes_forest(x, type, terms, level), ...), type = type, ...)
}

subtypes_plot <- function(shown, ...) {
  plot_forest(forest_headed(shown$data, shown$rows), shown$label, ...)
  invisible(shown$data)
}

#' @rdname vb_subtypes_methods
#' @exportS3Method ggplot2::autoplot
autoplot.vb_subtypes <- function(object, type = c("traits", "subtypes"), # nolint: object_name_linter.
                                 terms = NULL, level = 0.95, ...) {
  shown <- subtypes_forest(object, type, terms, level)
  autoplot_forest(shown$data, shown$label)
}
