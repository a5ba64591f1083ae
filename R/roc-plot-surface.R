# The ROC surface: TCF2 as a height over TCF1 and TCF3.

surface_axis <- seq(0, 1, length.out = 41L)

# What every view draws: the matrices `height` and `naive`, the ellipsoid `region`, and labels.
surface_scene <- function(fit, cuts, naive, level, colours = plot_colours(2L)) {
  fit <- with_markers(fit, 1L)
  list(
    height = surface_height(fit),
    naive = if (check_flag(naive, "naive") && is_corrected(fit)) surface_height(as_naive(fit)),
    region = if (!is.null(cuts)) region_or_point(fit, cuts, level),
    axes = paste0("TCF", 1:3, " (", fit$levels, ")"),
    label = toString(c(names(fit$markers), method_legend(fit))),
    naive_label = "Uncorrected", level = level, colours = colours
  )
}

# Rows follow TCF1 and columns TCF3. The height is the middle class's share between the two cuts.
surface_height <- function(fit) {
  below <- class_shares(fit, fit$markers[[1L]], monotone = TRUE, points = 2000L)$below
  # The least of the middle class that must be given up to reach each share of an outer class.
  lost <- function(outer, middle) {
    step <- pmax(findInterval(surface_axis, outer, left.open = TRUE), 1L)
    part <- (surface_axis - outer[step]) / pmax(outer[step + 1L] - outer[step], 1e-300)
    middle[step] + part * (middle[step + 1L] - middle[step])
  }
  losses <- outer(lost(below[[1L]], below[[2L]]), lost(rev(1 - below[[3L]]), rev(1 - below[[2L]])), `+`)
  pmax(1 - losses, 0)
}

# Returns a plotly widget, or draws and returns `NULL`.
plot_surface <- function(scene, interactive, ..., col = NULL) {
  if (isFALSE(interactive) && (any(c("lwd", "lty") %in% ...names()) || isTRUE(list(...)[["add"]]))) {
    abort(
      c("not_supported", "bad_argument"),
      "A surface takes `col`, but not `lwd`, `lty` or `add`. For curves, ",
      "merge classes with `levels`."
    )
  }
  scene$colours[seq_along(col)] <- col
  if (isTRUE(interactive)) {
    interactive <- if (requireNamespace("plotly", quietly = TRUE)) "plotly" else "rgl"
  }
  if (isFALSE(interactive)) {
    draw_surface(scene, ...)
    return(NULL)
  }
  check_installed(check_choice(interactive, c("plotly", "rgl"), "interactive"), "An interactive surface")
  if (interactive == "plotly") {
    return(plotly_surface(scene))
  }
  rgl_surface(scene, ...)
  NULL
}

# The ellipsoid as matrices `x` (TCF1), `y` (TCF3) and `z` (TCF2); `NULL` if there is none.
region_mesh <- function(region) {
  if (NROW(region) > 1L) lapply(stats::setNames(region[c(1L, 3L, 2L)], c("x", "y", "z")), matrix, region_grid)
}

height_mesh <- function(height) {
  list(
    x = matrix(surface_axis[row(height)], nrow(height)), y = matrix(surface_axis[col(height)], nrow(height)),
    z = height
  )
}

# A mesh's quadrilaterals, a row each with four corners, lit from above and to one side.
mesh_facets <- function(mesh, colour, strength) {
  corners <- lapply(mesh, function(m) {
    rows <- seq_len(nrow(m) - 1L)
    columns <- seq_len(ncol(m) - 1L)
    cbind(
      c(m[rows, columns]), c(m[rows + 1L, columns]), c(m[rows + 1L, columns + 1L]), c(m[rows, columns + 1L])
    )
  })
  a <- vapply(corners, function(m) m[, 3L] - m[, 1L], corners$x[, 1L])
  b <- vapply(corners, function(m) m[, 4L] - m[, 2L], corners$x[, 1L])
  normal <- a[, c(2L, 3L, 1L)] * b[, c(3L, 1L, 2L)] - a[, c(3L, 1L, 2L)] * b[, c(2L, 3L, 1L)]
  light <- abs(drop(normal %*% c(0.55, 0.2, 0.81))) / pmax(sqrt(rowSums(normal^2)), 1e-300)
  shade <- function(extra) {
    mix <- pmin(strength * (1.25 - 0.75 * light) + extra, 1)
    grDevices::rgb(255 - outer(mix, 255 - drop(grDevices::col2rgb(colour))), maxColorValue = 255)
  }
  c(corners, list(fill = shade(0), border = shade(0.12)))
}

# Facets are painted from the back to the front, so no device needs transparency or a depth buffer.
draw_surface <- function(scene, ...) {
  old <- graphics::par(mar = c(2, 2, 3, 1))
  on.exit(graphics::par(old))
  view <- plot_with(graphics::persp, list(
    x = 0:1, y = 0:1, z = matrix(0, 2L, 2L), zlim = 0:1, theta = 130, phi = 22, d = 4, col = "grey97",
    border = "grey70", box = FALSE
  ), ...)
  draw_surface_axes(view, scene$axes)
  facets <- mesh_facets(height_mesh(scene$height), scene$colours[[1L]], 0.55)
  raised <- rowSums(facets$z) > 0
  facets <- lapply(facets, function(part) if (is.matrix(part)) part[raised, , drop = FALSE] else part[raised])
  ellipsoid <- region_mesh(scene$region)
  if (!is.null(ellipsoid)) {
    join <- function(a, b) if (is.matrix(a)) rbind(a, b) else c(a, b)
    facets <- Map(join, facets, mesh_facets(ellipsoid, scene$colours[[2L]], 0.8))
  }
  depth <- cbind(rowMeans(facets$x), rowMeans(facets$y), rowMeans(facets$z), 1) %*% view[, 3L]
  far_first <- order(depth)
  outline <- function(corners) c(t(cbind(corners[far_first, , drop = FALSE], NA)))
  graphics::polygon(
    grDevices::trans3d(outline(facets$x), outline(facets$y), outline(facets$z), view),
    col = facets$fill[far_first], border = facets$border[far_first], lwd = 0.4
  )
  draw_surface_overlay(scene, view)
}

draw_surface_axes <- function(view, labels) {
  at <- function(x, y, z) grDevices::trans3d(x, y, z, view)
  ticks <- seq(0, 1, 0.25)
  for (tick in ticks) {
    graphics::lines(at(c(1, 0, 0), c(0, 0, 1), tick), col = "grey85")
    graphics::lines(at(tick, c(0, 0, 1), c(1, 0, 0)), col = "grey85")
    graphics::lines(at(c(0, 0, 1), tick, c(1, 0, 0)), col = "grey85")
  }
  graphics::lines(at(c(0, 1, 1, 1), c(1, 1, 0, 0), c(0, 0, 0, 1)))
  edges <- list(
    function(t, out) at(t, 1 + out, 0), function(t, out) at(1 + out / 2, -out / 2, t),
    function(t, out) at(1 + out, t, 0)
  )
  for (j in 1:3) {
    shown <- if (j == 2L) ticks[-1L] else ticks
    graphics::text(edges[[j]](shown, 0.09), format(shown), cex = 0.75, xpd = NA)
    ends <- edges[[j]](0:1, 0.24)
    angle <- atan(
      diff(graphics::grconvertY(ends$y, to = "inches")) / diff(graphics::grconvertX(ends$x, to = "inches"))
    )
    graphics::text(edges[[j]](0.5, 0.24), labels[[j]], srt = if (j == 2L) 90 else angle * 180 / pi, xpd = NA)
  }
}

# The naive surface's contours at the same heights as the corrected one's, the estimate, and the legend.
draw_surface_overlay <- function(scene, view) {
  contours <- function(height, ...) {
    for (line in contour_lines(surface_axis, surface_axis, height, c(1e-6, 0.5))) {
      graphics::lines(grDevices::trans3d(line$x, line$y, line$level, view), ...)
    }
    graphics::lines(grDevices::trans3d(surface_axis, 0, height[, 1L], view), ...)
    graphics::lines(grDevices::trans3d(0, surface_axis, height[1L, ], view), ...)
  }
  contours(scene$height, col = scene$colours[[1L]], lwd = 1.5)
  if (!is.null(scene$naive)) contours(scene$naive, col = "grey25", lty = 2L)
  centre <- attr(scene$region, "centre")
  if (!is.null(centre)) {
    graphics::points(grDevices::trans3d(centre[[1L]], centre[[3L]], centre[[2L]], view), pch = 16L)
  }
  shown <- c(TRUE, !is.null(scene$naive), NROW(scene$region) > 1L)
  # A long name would run over the surface.
  label <- wrap_inches(scene$label, 0.3 * graphics::par("pin")[[1L]])
  graphics::legend(
    "topright", c(label, scene$naive_label, paste(format_level(scene$level), "region"))[shown], bty = "n",
    xpd = NA,
    col = c(scene$colours[[1L]], "grey25", scene$colours[[2L]])[shown], lty = c(1L, 2L, NA)[shown],
    pch = c(NA, NA, 16L)[shown], lwd = c(1.5, 1, 1)[shown], cex = 0.85, pt.cex = 1.5
  )
}

rgl_surface <- function(scene, ...) {
  plot_with(rgl::persp3d, list(
    x = surface_axis, y = surface_axis, z = scene$height, zlim = 0:1, col = scene$colours[[1L]], alpha = 0.7,
    xlab = scene$axes[[1L]], ylab = scene$axes[[3L]], zlab = scene$axes[[2L]]
  ), ...)
  if (!is.null(scene$naive)) {
    rgl::surface3d(
      surface_axis, surface_axis, scene$naive, color = naive_colour, front = "lines", back = "lines",
      lit = FALSE
    )
  }
  mesh <- region_mesh(scene$region)
  if (!is.null(mesh)) rgl::surface3d(mesh$x, mesh$y, mesh$z, color = scene$colours[[2L]])
}

# plotly reads its labels as HTML.
plotly_surface <- function(scene) {
  add <- function(widget, mesh, name, colour, opacity) {
    if (is.null(mesh)) {
      return(widget)
    }
    plotly::add_surface(
      widget, x = mesh$x, y = mesh$y, z = mesh$z, name = escape_markup(name), opacity = opacity,
      showscale = FALSE,
      colorscale = list(list(0, tint(colour, 0.5)), list(1, colour)), showlegend = TRUE,
      hovertemplate = "TCF1 %{x:.2f}<br>TCF2 %{z:.2f}<br>TCF3 %{y:.2f}"
    )
  }
  widget <- add(plotly::plot_ly(), height_mesh(scene$height), scene$label, scene$colours[[1L]], 0.9)
  naive <- if (!is.null(scene$naive)) height_mesh(scene$naive)
  widget <- add(widget, naive, scene$naive_label, naive_colour, 0.3)
  widget <- add(
    widget, region_mesh(scene$region), paste(format_level(scene$level), "region"), scene$colours[[2L]], 1
  )
  axes <- lapply(escape_markup(scene$axes[c(1L, 3L, 2L)]), function(title) list(title = title, range = 0:1))
  names(axes) <- c("xaxis", "yaxis", "zaxis")
  camera <- list(eye = list(x = 1.6, y = 1.5, z = 0.8))
  # Debian pairs the package with an older plotly.js, which fails on the toolbar's default buttons.
  widget <- plotly::config(widget, displayModeBar = FALSE)
  plotly::layout(
    widget, scene = c(axes, list(aspectmode = "cube", camera = camera)), legend = list(orientation = "h")
  )
}

autoplot_surface <- function(scene) {
  panels <- c(scene$label, scene$naive_label)
  heights <- Filter(Negate(is.null), stats::setNames(scene[c("height", "naive")], panels))
  data <- stack_series(heights, function(height) plain_frame(lapply(height_mesh(height), as.vector)))
  data$series <- factor(data$series, names(heights))
  outline <- centre <- NULL
  if (!is.null(scene$region)) {
    panel <- factor(scene$label, names(heights))
    shadow <- data.frame(x = scene$region[[1L]], y = scene$region[[3L]], series = panel)
    middle <- attr(scene$region, "centre")
    outline <- ggplot2::geom_polygon(
      data = shadow[grDevices::chull(shadow[1:2]), ], fill = NA, colour = scene$colours[[2L]]
    )
    centre <- ggplot2::geom_point(
      data = data.frame(x = middle[[1L]], y = middle[[3L]], series = panel), colour = scene$colours[[2L]]
    )
  }
  ggplot2::ggplot(data, ggplot2::aes(.data$x, .data$y)) +
    ggplot2::geom_contour_filled(ggplot2::aes(z = .data$z), breaks = c(1e-6, seq(0.2, 0.8, 0.2), 1 + 1e-6)) +
    outline + centre +
    ggplot2::scale_fill_manual(
      values = vapply(c(0.15, 0.3, 0.5, 0.75, 1), tint, "", colour = scene$colours[[1L]]), drop = FALSE,
      labels = paste(seq(0, 0.8, 0.2), "to", seq(0.2, 1, 0.2))
    ) +
    ggplot2::facet_wrap("series") +
    ggplot2::coord_equal(xlim = 0:1, ylim = 0:1) +
    ggplot2::labs(x = scene$axes[[1L]], y = scene$axes[[3L]], fill = scene$axes[[2L]]) +
    ggplot2::theme_bw() +
    ggplot2::theme(panel.spacing = ggplot2::unit(1.2, "lines"))
}
