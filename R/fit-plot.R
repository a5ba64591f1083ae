# What the plots share: colours, lines and bands, and the forest plot of naive against corrected estimates.

# Okabe and Ito's palette, which colour-blind readers can tell apart.
plot_colours <- function(count) {
  rep_len(c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"), count)
}

naive_colour <- "#7F7F7F"

is_naive_series <- function(series) {
  series %in% c("Naive", "Uncorrected")
}

# A colour for each series; a naive one is always grey.
series_colours <- function(series) {
  colours <- stats::setNames(rep(naive_colour, length(series)), series)
  colours[!is_naive_series(series)] <- plot_colours(sum(!is_naive_series(series)))
  colours
}

# Calls a base plotting function, with the user's `...` overriding our `defaults`.
plot_with <- function(draw, defaults, ...) {
  do.call(draw, utils::modifyList(defaults, list(...)))
}

# The user's `col`, `lwd` and `lty` for each of some series, or else the defaults given.
line_style <- function(.colours, ..., .width = 2, .type = 1L) {
  given <- list(...)
  style <- list(
    col = given[["col"]] %||% .colours, lwd = given[["lwd"]] %||% .width, lty = given[["lty"]] %||% .type
  )
  c(lapply(style, rep_len, length(.colours)), list(add = check_flag(given[["add"]] %||% FALSE, "add")))
}

# Draws an empty plot with the rest of the user's `...`, unless they `add` to the current one.
new_canvas <- function(defaults, ...) {
  given <- list(...)
  if (!isTRUE(given[["add"]])) {
    given[c("col", "lwd", "lty", "add")] <- NULL
    do.call(plot_with, c(list(graphics::plot, c(defaults, type = "n")), given))
  }
}

draw_line <- function(x, y, style, series = 1L, ...) {
  graphics::lines(x, y, col = style$col[[series]], lwd = style$lwd[[series]], lty = style$lty[[series]], ...)
}

# A colour mixed with white. Unlike transparency, it works on every device.
tint <- function(colour, strength = 0.2) {
  grDevices::rgb(t(255 - (255 - grDevices::col2rgb(colour)) * strength), maxColorValue = 255)
}

draw_ribbon <- function(x, low, high, colour, strength = 0.2) {
  known <- !is.na(low + high)
  clear <- isTRUE(grDevices::dev.capabilities("semiTransparency")[[1L]])
  graphics::polygon(
    c(x[known], rev(x[known])), c(low[known], rev(high[known])), border = NA,
    col = if (clear) grDevices::adjustcolor(colour, strength) else tint(colour, strength)
  )
}

# A legend in a row above the plot, with a gap between its entries.
legend_above <- function(labels, ...) {
  labels <- paste0(labels, "    ")
  room <- 0.95 * graphics::par("fin")[[1L]] / sum(graphics::strwidth(paste("-----", labels), "inches"))
  graphics::legend(
    graphics::grconvertX(0.5, if (room < 2) "nfc" else "npc"), graphics::grconvertY(1, "npc"), labels,
    xjust = 0.5, yjust = 0, horiz = TRUE, bty = "n", xpd = NA, text.width = NA, cex = min(1, room), ...
  )
}

#' @rdname vb_generics
#' @export
lines.vb_fit <- function(x, ...) {
  plot(x, ..., add = TRUE)
}

# Moves all but `x` and `y` from a ggplot's mapping into its layers, so that a layer with other data can
# be added.
open_to_layers <- function(plot) {
  moved <- setdiff(names(plot$mapping), c("x", "y"))
  for (layer in Filter(function(layer) layer$inherit.aes, plot$layers)) {
    mapping <- layer$mapping %||% ggplot2::aes()
    for (name in setdiff(moved, names(mapping))) mapping[[name]] <- plot$mapping[[name]]
    layer$mapping <- mapping
  }
  for (name in moved) plot$mapping[[name]] <- NULL
  plot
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
  named <- Filter(function(table) !is.null(table[["coefficient"]]), unname(tables))
  structure(data, labels = unlist(lapply(named, function(own) stats::setNames(own$term, own$coefficient))))
}

# The axis of a forest. A layer that is added may name a row by its coefficient, as well as by its label.
forest_scale <- function(data) {
  plain <- ggplot2::scale_y_discrete(limits = rev(levels(data$term)))
  labels <- attr(data, "labels")
  labels <- labels[!names(labels) %in% levels(data$term)]
  ggplot2::ggproto(NULL, plain, map = function(self, x, ...) {
    if (!is.numeric(x) && length(labels) > 0L) x <- unname(label_terms(as.character(x), labels))
    ggplot2::ggproto_parent(plain, self)$map(x, ...)
  })
}

# For a narrow page, each `block` of `rows` gets a heading, and its own rows are labelled `within` it.
forest_headed <- function(data, rows) {
  rows <- rows[rows$term %in% data$term, ]
  heads <- !duplicated(rows$block) & nzchar(rows$block)
  places <- seq_len(nrow(rows)) + cumsum(heads)
  labels <- replace(character(max(places)), places, rows$within)
  labels[places[heads] - 1L] <- rows$block[heads]
  # Levels must differ, and leading spaces do not show.
  labels <- paste0(strrep(" ", stats::ave(seq_along(labels), labels, FUN = seq_along) - 1L), labels)
  data$term <- factor(places[match(data$term, rows$term)], seq_along(labels), labels)
  data
}

# `labels` wrapped to fit `room`, the inches across and down for each, at the largest size `cex` that does.
fitted_text <- function(labels, room, font = 1L) {
  for (cex in seq(1, 0.3, -0.05)) {
    text <- vapply(labels, wrap_inches, "", room[[1L]] / cex, font, USE.NAMES = FALSE)
    measure <- function(size) max(size(text, "inches", cex = cex, font = font))
    size <- c(measure(graphics::strwidth), measure(graphics::strheight))
    if (all(size <= room)) break
  }
  list(text = text, cex = cex, size = size)
}

# Breaks each line of `text` between words, so that it is at most `inches` wide if it can be.
wrap_inches <- function(text, inches, font = 1L) {
  lines <- lapply(strsplit(strsplit(text, "\n", fixed = TRUE)[[1L]], " +"), function(words) {
    Reduce(function(lines, word) {
      longer <- paste(lines[[length(lines)]], word)
      fits <- graphics::strwidth(longer, "inches", font = font) <= inches
      if (fits) replace(lines, length(lines), longer) else c(lines, word)
    }, words[nzchar(words)]) %||% ""
  })
  paste(unlist(lines), collapse = "\n")
}

# Round marks for a logarithmic axis that covers `limits`: 1, and at least one on each side of it.
ratio_ticks <- function(limits) {
  limits <- range(limits[is.finite(limits) & limits > 0], 1)
  span <- log10(limits[[2L]] / limits[[1L]])
  powers <- (floor(log10(limits[[1L]])) - 1):(ceiling(log10(limits[[2L]])) + 1)
  ticks <- if (span > 2.5) {
    10^(ceiling(span / 6) * powers)
  } else if (span > 0.65) {
    c(outer(c(1, 2, 5), 10^powers))
  } else {
    signif(1 + min(diff(pretty(limits + c(0, 1e-6), 4L))[[1L]], 0.5) * (-20:20), 10L)
  }
  ticks[ticks >= min(limits[[1L]], max(ticks[ticks < 1])) & ticks <= max(limits[[2L]], min(ticks[ticks > 1]))]
}

# `data` comes from forest_data(). With `ratios`, the axis is logarithmic and marked at 1.
plot_forest <- function(data, label, ratios = TRUE, ...) {
  terms <- levels(data$term)
  series <- levels(data$series)
  style <- line_style(series_colours(series), ...)
  colours <- style$col
  shapes <- ifelse(is_naive_series(series), 1L, c(16L, 17L, 15L, 18L))
  group <- as.integer(data$series)
  y <- length(terms) + 1 - as.integer(data$term) - (group - mean(seq_along(series))) * 0.5 / length(series)
  values <- c(data$estimate, data$conf.low, data$conf.high, as.double(ratios))
  limits <- range(values[is.finite(values) & (!ratios | values > 0)])
  ticks <- if (ratios && !any(c("xlim", "xaxt", "axes", "log") %in% ...names())) ratio_ticks(limits)
  room <- graphics::par("fin") * c(0.5, 1) - c(0.3, sum(graphics::par("mai")[c(1L, 3L)]))
  # A term without an estimate is a heading.
  fonts <- ifelse(terms %in% data$term, 1L, 2L)
  labels <- fitted_text(terms, room / c(1, 1.25 * length(terms)), max(fonts))
  old <- graphics::par(mai = replace(graphics::par("mai"), 2L, labels$size[[1L]] + 0.3))
  on.exit(graphics::par(old))
  new_canvas(list(
    x = range(limits, ticks), y = c(0.5, length(terms) + 0.5), log = if (ratios) "x" else "", yaxt = "n",
    xaxt = if (is.null(ticks)) "s" else "n", xlab = label, ylab = ""
  ), ...)
  if (style$add) {
    y <- y - 0.1
  } else {
    if (!is.null(ticks)) graphics::axis(1L, ticks, vapply(ticks, format, ""), gap.axis = 0.25)
    left <- graphics::grconvertX(graphics::grconvertX(0, "npc", "inches") - 0.12, "inches")
    graphics::text(
      left, rev(seq_along(terms)), labels$text, adj = 1, cex = labels$cex, font = fonts, xpd = NA
    )
  }
  graphics::abline(v = as.double(ratios), lty = 3L, col = naive_colour)
  edges <- graphics::grconvertX(0:1, "npc")
  graphics::segments(
    pmax(data$conf.low, edges[[1L]]), y, pmin(data$conf.high, edges[[2L]]), y,
    col = colours[group], lwd = style$lwd[group], lty = style$lty[group]
  )
  graphics::points(data$estimate, y, col = colours[group], pch = shapes[group])
  if (!style$add) {
    legend_above(printed_series(series), col = colours, pch = shapes, lwd = style$lwd, lty = style$lty)
  }
  invisible(data)
}

autoplot_forest <- function(data, label, ratios = TRUE) {
  mapping <- ggplot2::aes(
    .data$estimate, .data$term, xmin = .data$conf.low, xmax = .data$conf.high,
    colour = .data$series, shape = .data$series
  )
  dodge <- ggplot2::position_dodge2(0.5, reverse = TRUE)
  plot <- ggplot2::ggplot(data, mapping) +
    ggplot2::geom_vline(xintercept = as.double(ratios), linetype = 3L, colour = naive_colour) +
    ggplot2::geom_linerange(position = dodge, na.rm = TRUE) +
    ggplot2::geom_point(position = dodge, size = 2.5) +
    (if (ratios) ggplot2::scale_x_log10(
      breaks = ratio_ticks, limits = function(x) range(x, ratio_ticks(x))
    )) +
    forest_scale(data) +
    ggplot2::scale_colour_manual(values = series_colours(levels(data$series)), labels = printed_series) +
    ggplot2::scale_shape_discrete(labels = printed_series) +
    ggplot2::labs(x = label, y = NULL, colour = NULL, shape = NULL) +
    plot_theme()
  open_to_layers(plot)
}

plot_theme <- function() {
  ggplot2::theme_bw() + ggplot2::theme(legend.position = "top")
}
