# Curves with their bands, drawn alike by base graphics and by ggplot2.

# `rows` have `series`, `x`, `estimate`, its limits and any `naive`, at `naive_x` if not at `x`. `points` are
# like them, and are drawn with bars. `references` are named lines of `x` and `estimate`. `spikes` have
# `series`, `x` and a `height` of at most one, and go under the curves. `limits` are those of the two axes,
# which may be `square`.
new_picture <- function(rows, labels, limits, references = list(), points = NULL, spikes = NULL,
                        square = FALSE) {
  if (!any(is.finite(c(rows$estimate, points$estimate)))) {
    abort("nothing_to_plot", "The table has no finite estimate to plot.")
  }
  series <- unique(c(rows$series, points$series))
  coded <- function(own) if (!is.null(own)) replace(own, "series", list(factor(own$series, series)))
  if (all(is.na(rows[["naive"]])) || identical(rows$naive, rows$estimate)) rows[c("naive", "naive_x")] <- NULL
  if (!is.null(rows$naive)) rows$naive_x <- rows$naive_x %||% rows$x
  if (!is.null(spikes)) {
    # Each series has a strip of its own, below zero.
    depth <- diff(limits$y) * min(0.08, 0.2 / length(series))
    spikes$low <- limits$y[[1L]] - depth * match(spikes$series, series)
    spikes$high <- spikes$low + 0.85 * depth * spikes$height
    limits$y[[1L]] <- min(spikes$low)
  }
  types <- c(
    if (!is.null(rows$naive)) c(Uncorrected = 2L),
    stats::setNames(c(1L, 3L)[seq_along(references)], names(references))
  )
  list(
    rows = coded(rows), points = coded(points), spikes = coded(spikes), series = series, labels = labels,
    limits = limits, references = references, types = types, square = square,
    # More would repeat their colours.
    crowded = length(series) > 7L
  )
}

draw_picture <- function(shown, ...) {
  count <- length(shown$series)
  style <- line_style(plot_colours(count), ..., .width = if (shown$crowded) 1 else 2)
  if (shown$square && !style$add) {
    old <- graphics::par(pty = "s")
    on.exit(graphics::par(old))
  }
  new_canvas(picture_axes(shown, ...names()), ...)
  for (name in names(shown$references)) {
    graphics::lines(shown$references[[name]][c("x", "estimate")], lty = shown$types[[name]])
  }
  for (j in seq_len(count)[!shown$crowded]) {
    rows <- shown$rows[as.integer(shown$rows$series) == j, ]
    draw_ribbon(rows$x, rows$conf.low, rows$conf.high, style$col[[j]])
  }
  for (j in seq_len(count)) draw_series(shown, j, style)
  if (!style$add && !shown$crowded) {
    legend_above(
      c(shown$series, names(shown$types)),
      col = c(style$col, ifelse(is_naive_series(names(shown$types)), naive_colour, "black")),
      lwd = c(style$lwd, rep(1, length(shown$types))),
      lty = line_types(c(as.list(style$lty), unname(shown$types))),
      seg.len = 1.4, x.intersp = 0.4
    )
  }
}

# Equal axes share their scale and their ticks, unless limits were `given`.
picture_axes <- function(shown, given) {
  axes <- list(xlab = shown$labels[[1L]], ylab = shown$labels[[2L]], las = 1L)
  if (shown$square && !any(c("xlim", "ylim") %in% given)) {
    ticks <- pretty(shown$limits$x)
    axes[c("asp", "xaxp", "yaxp")] <- c(1, rep(list(c(range(ticks), length(ticks) - 1)), 2L))
  }
  c(shown$limits, axes)
}

draw_series <- function(shown, j, style) {
  own <- function(part) part[as.integer(part$series) == j, ]
  colour <- style$col[[j]]
  rows <- own(shown$rows)
  if (!is.null(rows$naive)) {
    alone <- length(shown$series) == 1L
    graphics::lines(rows$naive_x, rows$naive, col = if (alone) naive_colour else colour, lty = 2L)
  }
  draw_line(rows$x, rows$estimate, style, j)
  if (!is.null(shown$points)) {
    points <- own(shown$points)
    graphics::segments(points$x, points$conf.low, points$x, points$conf.high, col = colour)
    graphics::points(points$x, points$estimate, col = colour, pch = 16L, cex = 0.8)
  }
  if (!is.null(shown$spikes)) {
    spikes <- own(shown$spikes)
    graphics::segments(spikes$x, spikes$low, spikes$x, spikes$high, col = colour, lwd = 1.5, lend = 1L)
  }
}

# Line types by name, since names and numbers cannot share a vector.
line_types <- function(types) {
  names <- c("blank", "solid", "dashed", "dotted", "dotdash", "longdash", "twodash")
  vapply(types, function(type) if (is.numeric(type)) names[[type + 1L]] else type, "")
}

autoplot_picture <- function(shown) {
  aes <- ggplot2::aes
  references <- lapply(names(shown$references), function(name) {
    ggplot2::geom_line(aes(linetype = name), shown$references[[name]], na.rm = TRUE)
  })
  bars <- aes(ymin = .data$conf.low, ymax = .data$conf.high, colour = .data$series)
  spike <- aes(y = .data$low, xend = .data$x, yend = .data$high, colour = .data$series)
  layers <- list(
    if (!shown$crowded && !all(is.na(shown$rows$conf.low))) {
      band <- aes(ymin = .data$conf.low, ymax = .data$conf.high, fill = .data$series)
      ggplot2::geom_ribbon(band, alpha = 0.2, na.rm = TRUE, show.legend = FALSE)
    },
    if (!is.null(shown$rows$naive)) {
      ggplot2::geom_path(
        aes(.data$naive_x, .data$naive, colour = .data$series, linetype = "Uncorrected"), na.rm = TRUE
      )
    },
    ggplot2::geom_path(aes(colour = .data$series), na.rm = TRUE),
    if (!is.null(shown$points)) {
      ggplot2::geom_pointrange(bars, shown$points, size = 0.2, na.rm = TRUE, show.legend = FALSE)
    },
    if (!is.null(shown$spikes)) ggplot2::geom_segment(spike, shown$spikes, show.legend = FALSE),
    if (length(shown$types) > 0L) ggplot2::scale_linetype_manual(values = shown$types, name = NULL)
  )
  coordinates <- if (shown$square) ggplot2::coord_fixed else ggplot2::coord_cartesian
  colours <- stats::setNames(plot_colours(length(shown$series)), shown$series)
  ggplot2::ggplot(shown$rows, aes(.data$x, .data$estimate)) + references + layers +
    ggplot2::scale_colour_manual(
      values = colours, aesthetics = c("colour", "fill"), name = NULL,
      guide = if (shown$crowded) "none" else "legend"
    ) +
    coordinates(xlim = shown$limits$x, ylim = shown$limits$y) +
    ggplot2::labs(x = shown$labels[[1L]], y = shown$labels[[2L]]) +
    plot_theme() +
    ggplot2::theme(legend.box = "vertical", legend.spacing.y = ggplot2::unit(0, "pt"))
}
