# Plots of vb_tipping().

# The table's settings, with axis labels for its one or two lambdas.
tipping_layout <- function(table) {
  setting <- attr(table, "setting")
  levels <- setting$levels
  free <- max(length(levels) - 1L, 1L)
  sizes <- vapply(table[startsWith(names(table), "lambda")], function(x) length(unique(x)), 0L)
  if (is.null(setting) || free > 2L || any(sizes < 2L) || prod(sizes) != nrow(table)) {
    abort("nothing_to_plot", "A plot needs two or three classes and a full grid of `lambda`.")
  }
  term <- paste(c(if (is.null(levels)) "Coefficient of", table$term[[1L]]), collapse = " ")
  labels <- if (!is.null(levels)) {
    paste0("Lambda: log odds of verification, ", levels[seq_len(free)], " against ", levels[[free + 1L]])
  } else if (is.null(setting$unit)) {
    paste0("Lambda: log odds of ", setting$event, ", unvalidated against validated")
  } else {
    paste0("Lambda: standard deviations of ", setting$variable, ", unvalidated less validated")
  }
  c(setting, list(labels = labels, term = term, point = attr(table, "tipping")))
}

#' @rdname vb_tipping
#' @export
plot.vb_tipping <- function(x, ...) {
  rows <- followed_rows(x)
  layout <- tipping_layout(rows)
  draw <- if (length(layout$labels) == 1L) plot_tipping_curve else plot_tipping_contours
  draw(rows, layout, ...)
  invisible(x)
}

plot_tipping_curve <- function(table, layout, ...) {
  table <- tidy(table)[order(table$lambda1), ]
  style <- line_style(plot_colours(1L), ...)
  new_canvas(list(
    x = range(table$lambda1),
    y = range(table[c("estimate", "conf.low", "conf.high")], layout$value, finite = TRUE),
    xlab = layout$labels,
    ylab = paste(layout$term, "with", format_level(layout$level), "interval")
  ), ...)
  draw_ribbon(table$lambda1, table$conf.low, table$conf.high, style$col)
  draw_line(table$lambda1, table$estimate, style)
  graphics::abline(v = 0, lty = 3L, col = naive_colour)
  graphics::abline(h = layout$value, lty = 2L, col = plot_colours(2L)[[2L]])
  if (!is.null(layout$point)) {
    graphics::points(layout$point$lambda1, layout$value, pch = 16L, cex = 1.4, col = plot_colours(2L)[[2L]])
  }
}

plot_tipping_contours <- function(table, layout, ...) {
  axes <- list(x = sort(unique(table$lambda1)), y = sort(unique(table$lambda2)))
  surface <- function(values) matrix(values[order(table$lambda2, table$lambda1)], length(axes$x))
  plot_with(graphics::contour, c(axes, list(
    z = surface(table$estimate), col = plot_colours(1L), labcex = 0.8, xlab = layout$labels[[1L]],
    ylab = layout$labels[[2L]], las = 1L
  )), ...)
  graphics::abline(h = 0, v = 0, lty = 3L, col = naive_colour)
  accent <- plot_colours(2L)[[2L]]
  for (limit in list(table$conf.low, table$conf.high)) {
    for (line in contour_lines(axes$x, axes$y, surface(limit), layout$value)) {
      graphics::lines(line, col = accent, lwd = 2, lty = 2L)
    }
  }
  if (!is.null(layout$point)) {
    graphics::points(layout$point$lambda1, layout$point$lambda2, pch = 16L, cex = 1.4, col = accent)
  }
  graphics::legend(
    "bottom", c(layout$term, paste(format_level(layout$level), "interval reaches", signif(layout$value, 3L))),
    col = plot_colours(2L), lty = 1:2, lwd = 1:2, horiz = TRUE, bty = "n", inset = c(0, 1), xpd = TRUE
  )
}

#' @rdname vb_tipping
#' @exportS3Method ggplot2::autoplot
autoplot.vb_tipping <- function(object, ...) { # nolint: object_name_linter.
  object <- followed_rows(object)
  layout <- tipping_layout(object)
  table <- tidy(object)
  colours <- plot_colours(2L)
  if (length(layout$labels) == 1L) {
    return(
      ggplot2::ggplot(table, ggplot2::aes(.data$lambda1, .data$estimate)) +
        ggplot2::geom_ribbon(
          ggplot2::aes(ymin = .data$conf.low, ymax = .data$conf.high), fill = tint(colours[[1L]])
        ) +
        ggplot2::geom_line(colour = colours[[1L]]) +
        ggplot2::geom_hline(yintercept = layout$value, linetype = 2L, colour = colours[[2L]]) +
        ggplot2::labs(x = layout$labels, y = layout$term) +
        plot_theme()
    )
  }
  reaching <- table[which(table$conf.low <= layout$value & layout$value <= table$conf.high), ]
  ggplot2::ggplot(table, ggplot2::aes(.data$lambda1, .data$lambda2)) +
    ggplot2::geom_contour_filled(ggplot2::aes(z = .data$estimate), bins = 8L) +
    ggplot2::geom_point(data = reaching, shape = 21L, fill = "white") +
    ggplot2::labs(
      x = layout$labels[[1L]], y = layout$labels[[2L]], fill = layout$term,
      caption = paste("Dots: the", format_level(layout$level), "interval holds", signif(layout$value, 3L))
    ) +
    ggplot2::theme_bw()
}
