# Forest plots of a vb_subtypes() fit, by trait or by subtype.

# Each covariate's odds ratio for the reference subtype, then its contrasts trait by trait.
subtypes_trait_rows <- function(fit, terms, level) {
  model <- fit$model
  slopes <- model$covariate > 1L
  against <- function(trait, level) paste(trait, level, "vs", fit$levels[[trait]][[1L]])
  labels <- subtypes_describe(model$rules, fit$levels, against, " by ")
  labels[[1L]] <- "reference subtype"
  labels <- labels[model$contrast]
  labels[tabulate(model$covariate)[model$covariate] == 1L] <- "every subtype"
  table <- tidy(fit, level, exponentiate = TRUE)
  table$term <- make.unique(paste0(fit$design$names[model$covariate], ": ", labels)[slopes])
  table[model$covariate[slopes] %in% subtypes_covariates(fit, terms), ]
}

subtypes_subtype_rows <- function(fit, terms, level) {
  table <- vb_subtype_ratios(fit, terms, level)
  labels <- subtypes_labels(fit$levels)
  table$term <- if (nrow(table) > length(labels)) paste0(table$term, ": ", labels) else labels
  table
}

subtypes_forest <- function(fit, type, terms, level) {
  check_fit(fit)
  type <- check_choice(type, c("traits", "subtypes"), "type")
  rows <- function(one) {
    tabulate <- if (type == "traits") subtypes_trait_rows else subtypes_subtype_rows
    if (!is.null(one)) tabulate(one, terms, check_level(level))
  }
  tables <- list(Corrected = rows(fit), Naive = rows(subtypes_naive(fit)))
  if (fit$method == "complete") tables <- list(Naive = tables$Corrected)
  what <- if (type == "traits") "Odds ratio, or ratio of odds ratios," else "Odds ratio"
  list(data = forest_data(tables), label = paste(what, "with", format_level(level), "interval"))
}

#' @rdname vb_subtypes_methods
#' @export
plot.vb_subtypes <- function(x, type = c("traits", "subtypes"), terms = NULL, level = 0.95, ...) {
  shown <- subtypes_forest(x, type, terms, level)
  plot_forest(shown$data, shown$label, ...)
}

#' @rdname vb_subtypes_methods
#' @exportS3Method ggplot2::autoplot
autoplot.vb_subtypes <- function(object, type = c("traits", "subtypes"), # nolint: object_name_linter.
                                 terms = NULL, level = 0.95, ...) {
  shown <- subtypes_forest(object, type, terms, level)
  autoplot_forest(shown$data, shown$label)
}
