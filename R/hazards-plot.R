# Plots of corrected against naive estimates.

# Curves are drawn through at most this many points, and their bands through fewer.
hazards_curve_points <- 2000L
hazards_band_points <- 60L

#' Plot corrected against uncorrected competing risks
#'
#' For hazards, the default is a forest plot of the hazard ratios; the other types draw predicted curves. For
#' a classification model it is the log-odds of error, beside those from the validated events alone. For
#' [vb_cuminc()] it is each cause's cumulative incidence. Uncorrected curves are dashed, and bands are
#' pointwise.
#'
#' @param x,object A fit.
#' @param type What to draw, or `"flow"` for the flow of subjects. A model without covariates has no ratios,
#'   and draws its incidence.
#' @param newdata For curves, a data frame with a row for each, labelled by its values. It may be
#'   left out if the model has no covariate.
#' @param level The confidence level.
#' @param ... For `plot()`, graphical parameters; `add = TRUE` needs a plot of one panel. Otherwise unused.
#' @return `plot()` returns the data that it drew, invisibly, and `autoplot()` a ggplot.
#' @examples
#' set.seed(1)
#' traced <- vb_simulate("mpofu_hazards_tracing")
#' fit <- vb_hazards(
#'   Surv(time, recorded) ~ male + cd4, traced,
#'   truth = truth ~ 1, baseline = "cox", trusted = "death"
#' )
#' plot(fit)
#' plot(fit, "cuminc", data.frame(male = 0:1, cd4 = 2))
#' @export
plot.vb_hazards <- function(x, type = c("ratios", "cuminc", "hazard", "survival"), newdata = NULL,
                            level = 0.95, ...) {
  flow_or(x, hazards_plot(hazards_plot_data(x, type, newdata, level), ...), type = type, ...)
}

hazards_plot <- function(shown, ...) {
  if (is.null(shown$forest)) hazards_plot_curves(shown, ...) else plot_forest(shown$forest, shown$label, ...)
}

#' @rdname plot.vb_hazards
#' @exportS3Method ggplot2::autoplot
autoplot.vb_hazards <- function(object, # nolint: object_name_linter.
                                type = c("ratios", "cuminc", "hazard", "survival"), newdata = NULL,
                                level = 0.95, ...) {
  shown <- hazards_plot_data(object, type, newdata, level)
  if (is.null(shown$forest)) hazards_autoplot_curves(shown) else autoplot_forest(shown$forest, shown$label)
}

#' @rdname plot.vb_hazards
#' @export
plot.vb_misclassification <- function(x, level = 0.95, ...) {
  flow_or(x, hazards_error_forest(x, level, plot_forest, ...), ...)
}

#' @rdname plot.vb_hazards
#' @exportS3Method ggplot2::autoplot
autoplot.vb_misclassification <- function(object, level = 0.95, ...) { # nolint: object_name_linter.
  hazards_error_forest(object, level, autoplot_forest)
}

#' @rdname plot.vb_hazards
#' @export
plot.vb_cuminc <- function(x, level = 0.95, ...) {
  flow_or(x, hazards_plot_curves(hazards_step_data(x, level), ...), ...)
}

#' @rdname plot.vb_hazards
#' @exportS3Method ggplot2::autoplot
autoplot.vb_cuminc <- function(object, level = 0.95, ...) { # nolint: object_name_linter.
  hazards_autoplot_curves(hazards_step_data(object, level))
}

# The fit and its comparator, under the names of their series.
hazards_series <- function(fit, comparator = "Naive") {
  if (check_fit(fit, argument = "x")$method %in% c("naive", "validated")) {
    return(stats::setNames(list(fit), comparator))
  }
  Filter(Negate(is.null), stats::setNames(list(fit, hazards_comparator(fit)), c("Corrected", comparator)))
}

hazards_error_forest <- function(fit, level, draw, ...) {
  if (length(fit$coefficients) == 0L) abort("nothing_to_plot", "The fit has no coefficient to plot.")
  tables <- lapply(hazards_series(fit, "Validated only"), tidy, check_level(level))
  draw(hazards_forest(tables, fit), "Log-odds of a wrong record", ratios = FALSE, ...)
}

hazards_forest <- function(tables, fit) {
  forest_data(lapply(tables, function(table) with_labels(table[!is.na(table$std.error), ], fit)))
}

# Returns the axis `label`, and either `forest` or the `lines` and `bands` of curves.
hazards_plot_data <- function(fit, type, newdata, level) {
  type <- check_choice(type, c("ratios", "cuminc", "hazard", "survival"), "type")
  series <- hazards_series(fit)
  if (type == "ratios" && any(hazards_is_ratio(fit)) && is.null(newdata)) {
    tables <- lapply(series, hazards_ratios, check_level(level))
    return(list(forest = hazards_forest(tables, fit), label = "Hazard ratio"))
  }
  hazards_curve_data(series, if (type == "ratios") "cuminc" else type, newdata, level)
}

hazards_curve_data <- function(series, type, newdata, level) {
  fit <- series[[1L]]
  covariates <- any(hazards_is_ratio(fit)) || !is.null(fit[["strata"]])
  if (!any(hazards_is_ratio(fit))) newdata <- newdata %||% hazards_default_rows(fit)
  if (covariates && (!is.data.frame(newdata) || nrow(newdata) > hazards_max_groups)) {
    abort(
      "bad_argument", "`newdata` must give the covariates of each curve, in 1 to ", hazards_max_groups,
      " rows."
    )
  }
  times <- seq(0, fit$last_time, length.out = 101L)[if (type == "hazard") -1L else TRUE]
  tables <- lapply(series, function(one) tidy(predict(one, newdata, times, type, level)))
  values <- .subset(
    newdata, intersect(c(all.vars(fit$design$terms), all.vars(fit[["strata"]]$formula)), names(newdata))
  )
  labels <- Map(
    function(name, value) paste0(name, "=", format(value, trim = TRUE, digits = 3L)), names(values), values
  )
  groups <- if (covariates) make.unique(do.call(paste, c(unname(labels), sep = ", "))) else "all"
  lines <- hazards_stack(lapply(tables, function(table) {
    table$group <- factor(groups[pmin(table$row, length(groups))], groups)
    table$term <- factor(table$term, unique(table$term))
    table[!is.na(table$estimate), ]
  }))
  label <- c(cuminc = "Cumulative incidence", hazard = "Hazard", survival = "Survival")[[type]]
  list(
    lines = lines, bands = lines[lines$series == names(series)[[1L]], ], label = label,
    steps = hazards_is_cox(fit)
  )
}

hazards_stack <- function(tables) {
  stacked <- do.call(rbind, unname(tables))
  stacked$series <- factor(rep(names(tables), vapply(tables, nrow, 0L)), names(tables))
  stacked
}

hazards_step_data <- function(fit, level) {
  lines <- hazards_stack(lapply(hazards_series(fit), function(one) {
    curves <- one$curves
    pieces <- lapply(split(seq_len(nrow(curves)), curves[c("group", "term")]), function(rows) {
      kept <- unique(round(seq(1, length(rows), length.out = hazards_curve_points)))
      piece <- curves[rows[c(kept, length(rows))], ]
      piece$time[[nrow(piece)]] <- one$last_times[[as.integer(piece$group[[1L]])]]
      piece
    })
    do.call(rbind, unname(pieces))
  }))
  # The bands turn where the curves do, and often enough where events are few.
  steps <- sort(unique(lines$time))
  even <- seq(0, max(steps), length.out = hazards_band_points)
  times <- c(steps[round(seq(1, length(steps), length.out = hazards_band_points))], even, fit$last_times)
  bands <- tidy(hazards_incidence_table(fit, times, check_level(level), joint = FALSE))
  bands$group <- factor(bands$group, fit$groups)
  bands$term <- factor(bands$term, fit$causes)
  list(lines = lines, bands = bands, label = "Cumulative incidence", steps = TRUE)
}

# Divides the device, and returns the settings to restore.
hazards_panels <- function(count, add) {
  if (count == 1L) {
    return(list())
  }
  if (add) {
    abort(
      "not_supported", "This plot has ", count, " panels, so it cannot be added to another. Use `autoplot()`."
    )
  }
  graphics::par(mfrow = rev(grDevices::n2mfrow(count)), mar = c(4.1, 4.1, 2.1, 1.1))
}

hazards_plot_curves <- function(shown, ...) {
  lines <- shown$lines
  bands <- hazards_whole_bands(shown)
  style <- line_style(plot_colours(nlevels(lines$group)), ..., .width = 1.5)
  naive <- levels(lines$series) == "Naive" & nlevels(lines$series) > 1L
  old <- hazards_panels(nlevels(lines$term), style$add)
  on.exit(graphics::par(old))
  # The legend goes above the curves, with a line for each group.
  room <- 1 + 0.09 * min(nlevels(lines$group) - 1L, 6L) + 0.15 * (nlevels(lines$group) > 1L)
  for (term in levels(lines$term)) {
    own <- lines[lines$term == term, ]
    band <- bands[bands$term == term, ]
    new_canvas(list(
      x = c(0, max(own$time)), y = room * range(0, own$estimate, band$conf.high), xlab = "Time",
      ylab = shown$label, main = if (nlevels(lines$term) > 1L) term
    ), ...)
    hazards_draw_curves(own, band, style, naive, shown$steps)
    if (term == levels(lines$term)[[1L]] && !style$add) hazards_legend(lines, style, naive, shown$label)
  }
  invisible(lines)
}

hazards_draw_curves <- function(own, band, style, naive, steps) {
  # The corrected curves take the user's line type, and the naive ones are dashed.
  dashed <- utils::modifyList(style, list(lty = rep(2L, length(style$col))))
  for (one in split(band, band$group, drop = TRUE)) {
    draw_ribbon(one$time, one$conf.low, one$conf.high, style$col[one$group[[1L]]], 0.18)
  }
  for (one in split(own, own[c("group", "series")], drop = TRUE)) {
    draw_line(
      one$time, one$estimate, if (naive[one$series[[1L]]]) dashed else style, as.integer(one$group[[1L]]),
      type = if (steps) "s" else "l"
    )
  }
}

hazards_whole_bands <- function(shown) {
  shown$bands[!is.na(shown$bands$conf.low + shown$bands$conf.high), ]
}

hazards_legend <- function(lines, style, naive, label) {
  # Line types may be given as names or as numbers, and a legend needs one kind.
  types <- c(rep(style$lty[[1L]], length(naive)), style$lty)
  types[which(naive)] <- if (is.character(types)) "dashed" else 2L
  groups <- if (nlevels(lines$group) > 1L) levels(lines$group)
  graphics::legend(
    if (label == "Cumulative incidence") "topleft" else "topright",
    c(printed_series(levels(lines$series)), groups),
    col = c(rep(if (is.null(groups)) style$col else "black", length(naive)), style$col), lty = types,
    lwd = c(rep(style$lwd[[1L]], length(naive)), style$lwd), bty = "n",
    cex = min(0.8, 0.75 * graphics::par("pin")[[1L]] / max(graphics::strwidth(c("n", groups), "inches")))
  )
}

hazards_autoplot_curves <- function(shown) {
  lines <- shown$lines
  colours <- plot_colours(nlevels(lines$group))
  guide <- if (nlevels(lines$group) > 1L) "legend" else "none"
  band <- ggplot2::aes(ymin = .data$conf.low, ymax = .data$conf.high, fill = .data$group)
  draw <- if (shown$steps) ggplot2::geom_step else ggplot2::geom_line
  ggplot2::ggplot(lines, ggplot2::aes(.data$time)) +
    ggplot2::geom_ribbon(band, hazards_whole_bands(shown), alpha = 0.18) +
    draw(ggplot2::aes(y = .data$estimate, colour = .data$group, linetype = .data$series)) +
    ggplot2::facet_wrap(~term, scales = "free_y") +
    ggplot2::scale_colour_manual(values = colours, guide = guide, aesthetics = c("colour", "fill")) +
    ggplot2::scale_linetype_discrete(labels = printed_series) +
    ggplot2::labs(x = "Time", y = shown$label, colour = NULL, fill = NULL, linetype = NULL) +
    plot_theme()
}
