# The heat map of a confusion matrix.

# Past this many classes there is no room for numbers.
confusion_most_written <- 12L

confusion_shades <- c("#FFFFFF", "#0072B2")

# The `cells`, each with its place, `count`, `share` of its true class and `text`; the axes' `labels` and
# `titles`; and the `caption`.
confusion_map <- function(fit, classifier) {
  counts <- as.table(fit, classifier)
  share <- c(prop.table(counts, 2L))
  share[is.nan(share)] <- 0
  text <- paste0(format_count(c(counts)), "\n", format_percent(share))
  cells <- data.frame(
    x = c(col(counts)), y = nrow(counts) + 1L - c(row(counts)), count = c(counts), share,
    text = ifelse(c(counts) > 0 & ncol(counts) <= confusion_most_written, text, ""),
    ink = ifelse(share > 0.7, "white", "black"), right = c(row(counts) == col(counts))
  )
  list(
    cells = cells, labels = list(x = colnames(counts), y = rev(rownames(counts))),
    titles = paste0(c("True class (", "Label ("), rev(names(dimnames(counts))), ")"),
    caption = paste(
      if (fit$method == "robust") "Corrected counts," else "Counts,",
      "shaded by their share of the true class"
    )
  )
}

#' @rdname summary.vb_confusion
#' @export
plot.vb_confusion <- function(x, classifier = 1, type = c("matrix", "flow"), ...) {
  flow_or(x, confusion_plot(x, classifier, ...), type = check_choice(type, c("matrix", "flow"), "type"), ...)
}

confusion_plot <- function(x, classifier, ...) {
  map <- confusion_map(x, classifier)
  cells <- map$cells
  style <- line_style("black", ..., .width = 1.5)
  if (style$add) not_supported(x, "lines", "A heat map cannot be drawn over another.")
  sizes <- lengths(map$labels)
  page <- graphics::par("fin")
  side <- fitted_text(map$labels$y, page * c(0.25, 0.6 / sizes[["y"]]))
  upright <- sizes[["x"]] > 6L
  across <- 0.9 * (page[[1L]] - side$size[[1L]] - 0.8) / sizes[["x"]]
  foot <- fitted_text(map$labels$x, if (upright) c(page[[2L]] / 4, across) else c(across, 0.3))
  margins <- c(foot$size[[2L - upright]], side$size[[1L]]) + 0.25
  old <- graphics::par(mai = c(margins + 0.35, 0.6, 0.2))
  on.exit(graphics::par(old))
  new_canvas(list(
    x = c(0, sizes[["x"]]) + 0.5, y = c(0, sizes[["y"]]) + 0.5, xaxs = "i", yaxs = "i", axes = FALSE,
    xlab = "", ylab = ""
  ), ...)
  draw <- function(own, ...) graphics::rect(own$x - 0.5, own$y - 0.5, own$x + 0.5, own$y + 0.5, ...)
  shades <- grDevices::rgb(grDevices::colorRamp(confusion_shades)(sqrt(cells$share)), maxColorValue = 255)
  draw(cells, col = shades, border = "grey90")
  draw(cells[cells$right, ], border = style$col, lwd = style$lwd, lty = style$lty, xpd = NA)
  room <- 0.8 * graphics::par("pin") / sizes
  needed <- c(max(graphics::strwidth(cells$text, "inches")), max(graphics::strheight(cells$text, "inches")))
  graphics::text(cells$x, cells$y, cells$text, col = cells$ink, cex = min(1, room / needed))
  write <- function(text, side, inches, cex = 1, ...) {
    line <- inches * graphics::par("mar")[[1L]] / graphics::par("mai")[[1L]]
    graphics::mtext(text, side, line, cex = cex * graphics::par("cex"), ...)
  }
  write(foot$text, 1L, 0.05 * upright, foot$cex, at = seq_len(sizes[["x"]]), las = 1L + upright, padj = 0.5)
  write(side$text, 2L, 0.05, side$cex, at = seq_len(sizes[["y"]]), las = 1L)
  write(ifelse(c("xlab", "ylab") %in% ...names(), "", map$titles), 1:2, margins)
  write(map$caption, 3L, 0.05, 0.8)
  invisible(as.table(x, classifier))
}

#' @rdname summary.vb_confusion
#' @exportS3Method ggplot2::autoplot
autoplot.vb_confusion <- function(object, classifier = 1, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  map <- confusion_map(object, classifier)
  axis <- function(scale, labels, title) {
    scale(title, seq_along(labels), NULL, labels = labels, expand = c(0, 0))
  }
  upright <- if (length(map$labels$x) > 6L) ggplot2::element_text(angle = 90, hjust = 1, vjust = 0.5)
  ggplot2::ggplot(map$cells, ggplot2::aes(.data$x, .data$y)) +
    ggplot2::geom_tile(ggplot2::aes(fill = .data$share), colour = "grey90") +
    ggplot2::geom_tile(data = map$cells[map$cells$right, ], fill = NA, colour = "black") +
    ggplot2::geom_text(ggplot2::aes(label = .data$text), colour = map$cells$ink, size = 3) +
    ggplot2::scale_fill_gradient(
      "Share of the true class", low = confusion_shades[[1L]], high = confusion_shades[[2L]], limits = 0:1,
      trans = "sqrt", breaks = c(0, 0.1, 0.4, 1), labels = format_percent
    ) +
    axis(ggplot2::scale_x_continuous, map$labels$x, map$titles[[1L]]) +
    axis(ggplot2::scale_y_continuous, map$labels$y, map$titles[[2L]]) +
    ggplot2::labs(caption = map$caption) +
    plot_theme() +
    (if (!is.null(upright)) ggplot2::theme(axis.text.x = upright))
}
