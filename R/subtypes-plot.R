# Forest plots of a vb_subtypes() fit, by trait or by subtype.

# Each covariate's odds ratio for the reference subtype, then its contrasts trait by trait.
subtypes_trait_rows <- function(fit, terms, level) {
  model <- fit$model
  slopes <- model$covariate > 1L
  against <- function(trait, level) {
    if (is.na(level)) paste(trait, "one higher") else paste(trait, level, "vs", fit$levels[[trait]][[1L]])
  }
  labels <- subtypes_describe(model$rules, fit$levels, against, " by ")
  labels[[1L]] <- "reference subtype"
  labels <- labels[model$contrast]
  labels[tabulate(model$covariate)[model$covariate] == 1L] <- "every subtype"
  table <- tidy(fit, level, exponentiate = TRUE)
  table$term <- make.unique(paste0(fit$design$names[model$covariate], ": ", labels)[slopes])
  table$covariate <- fit$design$names[model$covariate[slopes]]
  table$label <- labels[slopes]
  table[model$covariate[slopes] %in% subtypes_covariates(fit, terms), ]
}

subtypes_subtype_rows <- function(fit, terms, level) {
  table <- vb_subtype_ratios(fit, terms, level)
  labels <- subtypes_labels(fit$levels)
  table <- data.frame(
    .subset(table, estimate_columns), covariate = table$term, label = labels, term = table$term
  )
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
  what <- if (type == "traits") "Odds ratio, or their ratio" else "Odds ratio"
  label <- paste0(what, " (", format_level(level), " CI)")
  list(data = forest_data(tables), rows = tables[[1L]], label = label)
}

# For a narrow page, each covariate gets a row as a heading, and its own rows leave its name out.
subtypes_headed <- function(data, rows) {
  rows <- rows[rows$term %in% data$term, ]
  heads <- !duplicated(rows$covariate)
  places <- seq_len(nrow(rows)) + cumsum(heads)
  labels <- replace(character(max(places)), places, rows$label)
  labels[places[heads] - 1L] <- paste0(rows$covariate[heads], ":")
  # Levels must differ, and a label is set flush right, so leading spaces do not show.
  labels <- paste0(strrep(" ", stats::ave(seq_along(labels), labels, FUN = seq_along) - 1L), labels)
  data$term <- factor(places[match(data$term, rows$term)], seq_along(labels), labels)
  data
}

# The size of text at which the labels fit half the figure's width, and its height.
subtypes_text_size <- function(labels) {
  room <- graphics::par("fin") * c(0.5, 1) - c(0.4, sum(graphics::par("mai")[c(1L, 3L)]))
  needed <- c(max(graphics::strwidth(labels, "inches")), (length(labels) + 1) * graphics::par("csi"))
  graphics::par("cex") * max(min(1, room / needed), 0.4)
}

#' @rdname vb_subtypes_methods
#' @export
plot.vb_subtypes <- function(x, type = c("traits", "subtypes"), terms = NULL, level = 0.95, ...) {
  if (wants_flow(type = type)) {
    return(plot_flow(x, ...))
  }
  shown <- subtypes_forest(x, type, terms, level)
  headed <- subtypes_headed(shown$data, shown$rows)
  old <- graphics::par(c("cex", "mar"))
  on.exit(graphics::par(old))
  graphics::par(cex = subtypes_text_size(levels(headed$term)))
  plot_forest(headed, shown$label, ...)
  invisible(shown$data)
}

#' @rdname vb_subtypes_methods
#' @exportS3Method ggplot2::autoplot
autoplot.vb_subtypes <- function(object, type = c("traits", "subtypes"), # nolint: object_name_linter.
                                 terms = NULL, level = 0.95, ...) {
  shown <- subtypes_forest(object, type, terms, level)
  autoplot_forest(shown$data, shown$label)
}
