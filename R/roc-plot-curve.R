# ROC curves, in base graphics and ggplot2, from one description.

# Data frames of `lines`, `bands`, `regions` and `centres`, each with the factor `series`.
curves_data <- function(fit, others, cuts, band, naive, binormal, level, concave) {
  check_flag(naive, "naive")
  if (any(check_flag(band, "band"), check_flag(binormal, "binormal"), !is.null(cuts))) {
    check_class_count(fit, 2L, "Each of `band`, `binormal` and `cuts`", "Leave them out.")
  }
  series <- curve_series(fit, others)
  lines <- function(series, kind) {
    stack_series(series, function(one) {
      shares <- class_shares(one$fit, one$fit$markers[[1L]], monotone = TRUE, points = 2000L)
      cbind(plain_frame(curve_points(shares, one$pair)[c("specificity", "sensitivity")]), kind = kind)
    })
  }
  first <- Filter(function(one) one$first, series)
  uncorrected <- if (naive && is_corrected(fit)) {
    lapply(first, function(one) replace(one, "fit", list(as_naive(one$fit))))
  }
  smooth <- if (binormal) stack_series(first, binormal_points)
  regions <- if (!is.null(cuts)) lapply(series, function(one) region_or_point(one$fit, cuts, level))
  parts <- list(
    lines = rbind(lines(series, "Estimate"), lines(uncorrected, "Uncorrected"), smooth),
    bands = if (band) {
      stack_series(series, function(one) {
        whole_band(vb_curve(one$fit, TRUE, TRUE, level = level, concave = concave), concave)
      })
    },
    regions = stack_series(regions, identity),
    centres = stack_series(regions, function(region) as.data.frame(as.list(attr(region, "centre"))))
  )
  parts <- lapply(Filter(Negate(is.null), parts), function(part) {
    replace(part, "series", list(factor(part$series, names(series))))
  })
  c(parts, if (band) list(caption = describe_band(level, concave)))
}

# Past its last point on either side, the band is all that a rising or a `concave` curve allows.
whole_band <- function(band, concave) {
  ends <- band[c(1L, 1L, nrow(band), nrow(band)), ]
  ends$specificity[c(1L, 4L)] <- 0:1
  ends$conf.high[1:2] <- 1
  ends$conf.low[if (concave) 4L else 3:4] <- 0
  if (concave) ends$conf.low[[1L]] <- 1
  rbind(ends[1:2, ], band, ends[3:4, ])
}

stack_series <- function(series, rows) {
  do.call(rbind, unname(Map(function(one, name) cbind(series = name, rows(one)), series, names(series))))
}

# One entry for each fit, marker and pair of neighbouring classes, named by whatever tells them apart.
curve_series <- function(fit, others) {
  fits <- c(list(fit), if (inherits(others, "vb_roc")) list(others) else others)
  given <- names(fits) %||% character(length(fits))
  series <- list()
  for (j in seq_along(fits)) {
    one <- check_fit(fits[[j]], "vb_roc", "y")
    check_class_count(one, length(fit$levels), "Each overlaid fit", "Plot it on its own.")
    label <- if (nzchar(given[[j]])) given[[j]] else method_legend(one)
    name_markers <- length(fits) == 1L || length(union(names(fit$markers), names(one$markers))) > 1L
    series <- c(series, fit_series(one, label, name_markers, first = j == 1L))
  }
  stats::setNames(series, make.unique(names(series), " "))
}

fit_series <- function(fit, label, name_markers, first) {
  series <- list()
  for (marker in names(fit$markers)) {
    for (lower in seq_len(length(fit$levels) - 1L)) {
      pair <- if (length(fit$levels) > 2L) paste(fit$levels[lower + 0:1], collapse = " vs ")
      name <- toString(c(if (name_markers) marker, pair, label))
      series[[name]] <- list(fit = with_markers(fit, marker), pair = lower + 0:1, first = first)
    }
  }
  series
}

binormal_points <- function(one) {
  parameters <- vb_binormal(one$fit)$estimate
  z <- c(-Inf, seq(-4, 4, 0.05), Inf)
  data.frame(
    specificity = stats::pnorm(z), sensitivity = stats::pnorm(parameters[[1L]] - parameters[[2L]] * z),
    kind = "Binormal"
  )
}

# The joint region, or the estimate alone where there is none.
region_or_point <- function(fit, cuts, level) {
  tryCatch(vb_region(fit, cuts, level = level), veribias_singular_region = function(error) {
    warn("singular_region", conditionMessage(error))
    centre <- coef(quietly(vb_accuracy(fit, cuts)))[seq_along(fit$levels)]
    structure(as.data.frame(as.list(centre)), centre = centre)
  })
}

line_kinds <- c(Estimate = 1L, Uncorrected = 2L, Binormal = 3L)

# The axes stay on the square whatever the device's shape, so that more can be drawn on it afterwards.
draw_unit_square <- function() {
  graphics::rect(0, 0, 1, 1, border = "grey60")
  graphics::segments(0, 0, 1, 1, col = "grey85")
  for (side in 1:2) graphics::axis(side, 0:5 / 5, pos = -0.02, las = 1L)
}

plot_curves <- function(parts, ...) {
  series <- levels(parts$lines$series)
  style <- line_style(plot_colours(length(series)), ...)
  colours <- style$col
  new_canvas(
    list(x = 0:1, y = 0:1, xlab = "1 - specificity", ylab = "Sensitivity", las = 1L, asp = 1, axes = FALSE),
    ...
  )
  if (!style$add) draw_unit_square()
  each <- function(part, draw, by = part$series) {
    if (!is.null(part)) for (rows in split(part, by, drop = TRUE)) draw(rows, colours[rows$series[[1L]]])
  }
  each(
    parts$bands,
    function(rows, colour) draw_ribbon(1 - rows$specificity, rows$conf.low, rows$conf.high, colour)
  )
  each(parts$lines, by = parts$lines[c("series", "kind")], function(rows, colour) {
    kind <- rows$kind[[1L]]
    graphics::lines(
      1 - rows$specificity, rows$sensitivity,
      col = if (kind == "Uncorrected" && length(series) == 1L) naive_colour else colour,
      lty = if (kind == "Estimate") style$lty[rows$series[[1L]]] else line_kinds[[kind]],
      lwd = if (kind == "Uncorrected") 1 else style$lwd[rows$series[[1L]]]
    )
  })
  each(
    parts$regions,
    function(rows, colour) graphics::lines(1 - rows$specificity, rows$sensitivity, col = colour)
  )
  each(
    parts$centres,
    function(rows, colour) graphics::points(1 - rows$specificity, rows$sensitivity, col = colour, pch = 16L)
  )
  if (!style$add) curves_legend(series, setdiff(parts$lines$kind, "Estimate"), style, parts$caption)
}

curves_legend <- function(series, kinds, style, caption) {
  room <- 0.8 / max(graphics::strwidth(series))
  graphics::legend(
    1, 0, c(series, kinds), col = c(style$col, rep(naive_colour, length(kinds))), bty = "n", xjust = 1,
    yjust = 0, lty = line_types(c(as.list(style$lty), line_kinds[kinds])),
    lwd = c(style$lwd, ifelse(kinds == "Uncorrected", 1, 2)), cex = min(1, room)
  )
  if (!is.null(caption)) {
    # The square need not lie in the middle of the figure.
    centre <- graphics::grconvertX(0.5, "user", "nfc")
    room <- 1.8 * min(centre, 1 - centre) * graphics::par("fin")[[1L]] / graphics::strwidth(caption, "inches")
    graphics::text(0.5, 1, caption, pos = 3L, offset = 0.8, cex = min(0.8, room), xpd = NA)
  }
}

autoplot_curves <- function(parts) {
  colours <- plot_colours(nlevels(parts$lines$series))
  layer <- function(geom, data, ...) if (!is.null(data)) geom(data = data, show.legend = FALSE, ...)
  ribbon <- ggplot2::aes(ymin = .data$conf.low, ymax = .data$conf.high, fill = .data$series)
  plot <- ggplot2::ggplot(
    parts$lines, ggplot2::aes(1 - .data$specificity, .data$sensitivity, colour = .data$series)
  ) +
    ggplot2::geom_abline(colour = "grey85") +
    layer(ggplot2::geom_ribbon, parts$bands, mapping = ribbon, colour = NA, alpha = 0.2) +
    ggplot2::geom_path(ggplot2::aes(linetype = .data$kind)) +
    layer(ggplot2::geom_polygon, parts$regions, fill = NA) +
    layer(ggplot2::geom_point, parts$centres) +
    ggplot2::scale_colour_manual(values = colours, aesthetics = c("colour", "fill")) +
    ggplot2::scale_linetype_manual(values = line_kinds[unique(parts$lines$kind)]) +
    ggplot2::coord_equal() +
    ggplot2::labs(x = "1 - specificity", y = "Sensitivity", colour = NULL, fill = NULL, linetype = NULL) +
    ggplot2::labs(caption = parts$caption) +
    ggplot2::theme_bw()
  open_to_layers(plot)
}
