# What the plots share: colours, and the forest plot of naive against corrected estimates.

# Okabe and Ito's palette, which colour-blind readers can tell apart.
plot_colours <- function(count) {
  rep_len(c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"), count)
}

naive_colour <- "#7F7F7F"

# A colour for each series; "Naive" is always grey.
series_colours <- function(series) {
  colours <- stats::setNames(rep(naive_colour, length(series)), series)
  colours[series != "Naive"] <- plot_colours(sum(series != "Naive"))
  colours
}

# Calls a base plotting function, with the user's `...` overriding our `defaults`.
plot_with <- function(draw, defaults, ...) {
  do.call(draw, utils::modifyList(defaults, list(...)))
}

# Stacks a named list of tables of estimates. `term` and `series` become factors, in order.
forest_data <- function(tables) {
  tables <- tables[lengths(tables) > 0L]
  column <- function(name) unlist(lapply(tables, `[[`, name), use.names = FALSE)
  data <- data.frame(
    series = factor(rep(names(tables), vapply(tables, nrow, 0L)), names(tables)),
    term = factor(column("term"), unique(column("term"))),
    estimate = column("estimate"), conf.low = column("conf.low"), conf.high = column("conf.high")
  )
  data <- data[is.finite(data$estimate), ]
  if (nrow(data) == 0L) abort("nothing_to_plot", "The fit has no finite estimate to plot.")
  data$term <- droplevels(data$term)
  data
}

# `data` comes from forest_data(). With `ratios`, the axis is logarithmic and marked at 1.
plot_forest <- function(data, label, ratios = TRUE, ...) {
  terms <- levels(data$term)
  series <- levels(data$series)
  colours <- series_colours(series)
  shapes <- ifelse(series == "Naive", 1L, c(16L, 17L, 15L, 18L))
  group <- as.integer(data$series)
  y <- length(terms) + 1 - as.integer(data$term) - (group - mean(seq_along(series))) * 0.5 / length(series)
  values <- c(data$estimate, data$conf.low, data$conf.high, as.double(ratios))
  limits <- range(values[is.finite(values) & (!ratios | values > 0)])
  margin <- min(max(graphics::strwidth(terms, "inches")) + 0.4, 0.5 * graphics::par("fin")[[1L]])
  old <- graphics::par(mai = replace(graphics::par("mai"), 2L, margin))
  on.exit(graphics::par(old))
  plot_with(graphics::plot, list(
    x = limits, y = c(0.5, length(terms) + 0.5), type = "n", log = if (ratios) "x" else "",
    yaxt = "n", xlab = label, ylab = ""
  ), ...)
  graphics::axis(2L, rev(seq_along(terms)), terms, las = 1L, tick = FALSE)
  graphics::abline(v = as.double(ratios), lty = 3L, col = naive_colour)
  edges <- graphics::grconvertX(0:1, "npc")
  graphics::segments(
    pmax(data$conf.low, edges[[1L]]), y, pmin(data$conf.high, edges[[2L]]), y,
    col = colours[group], lwd = 2
  )
  graphics::points(data$estimate, y, col = colours[group], pch = shapes[group])
  graphics::legend(
    "bottom", series, col = colours, pch = shapes, lwd = 2, horiz = TRUE, bty = "n",
    inset = c(0, 1), xpd = TRUE
  )
  invisible(data)
}

autoplot_forest <- function(data, label, ratios = TRUE) {
  mapping <- ggplot2::aes(
    .data$estimate, .data$term, xmin = .data$conf.low, xmax = .data$conf.high,
    colour = .data$series, shape = .data$series
  )
  dodge <- ggplot2::position_dodge2(0.5, reverse = TRUE)
  ggplot2::ggplot(data, mapping) +
    ggplot2::geom_vline(xintercept = as.double(ratios), linetype = 3L, colour = naive_colour) +
    ggplot2::geom_linerange(position = dodge, na.rm = TRUE) +
    ggplot2::geom_point(position = dodge, size = 2.5) +
    (if (ratios) ggplot2::scale_x_log10()) +
    ggplot2::scale_y_discrete(limits = rev(levels(data$term))) +
    ggplot2::scale_colour_manual(values = series_colours(levels(data$series))) +
    ggplot2::labs(x = label, y = NULL, colour = NULL, shape = NULL) +
    plot_theme()
}

plot_theme <- function() {
  ggplot2::theme_bw() + ggplot2::theme(legend.position = "top")
}
