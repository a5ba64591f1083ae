#' Plot an ROC curve, surface or the weights
#'
#' For two classes, `plot()` draws each marker's curve, with the uncorrected one dashed. For three it draws
#' the surface in perspective on any graphics device, and `autoplot()` gives a contour view beside the
#' uncorrected surface. For more, both draw the curves of neighbouring classes. Curves and surfaces are made
#' monotone for drawing; see [vb_curve()].
#'
#' @param x,object A fit from [vb_roc()].
#' @param y Further fits whose curves to overlay: one, or a list, whose names go into the legend.
#' @param type `"roc"`, or `"weights"` for the subjects' weights along the marker. `plot()` also takes
#'   `"flow"` for who was tested, verified and found in each class, and for a fit with `reference`, `"rates"`
#'   for the AUC as each rate moves.
#' @param cuts One set of cut-offs at which to draw the accuracy with its joint confidence region.
#' @param band For two classes, draw a simultaneous confidence band?
#' @param concave Let the band assume that risk rises with the marker, as its caption says? See [vb_curve()].
#' @param naive Draw the uncorrected result too?
#' @param binormal For two classes, add the curve of [vb_binormal()]?
#' @param marker The markers to draw, by name or number. A surface shows the first.
#' @param level The confidence level of the band and the region.
#' @param interactive For a surface that can be rotated: `"plotly"`, `"rgl"`, or `TRUE` for the first of
#'   those that is installed.
#' @param ... Graphical parameters, such as `main`; for a surface also `theta` and `phi`, the angles of
#'   view in [graphics::persp()].
#' @return `plot()` returns `x` invisibly, a plotly widget, or for `"rates"` the table drawn.
#'   `autoplot()` returns a ggplot.
#' @examples
#' fit <- vb_roc(stage ~ marker, screening, covariates = ~age)
#' plot(fit, cuts = c(1, 3))
#' plot(fit, type = "weights")
#'
#' two <- update(fit, stage != "None" ~ .)
#' plot(two, update(two, method = "msi"), band = TRUE)
#' @export
plot.vb_roc <- function(x, y = NULL, type = c("roc", "weights"), cuts = NULL, band = FALSE, naive = TRUE,
                        binormal = FALSE, marker = NULL, level = 0.95, interactive = FALSE, ...,
                        concave = TRUE) {
  flow_or(x, type = type, cuts = cuts, ..., .figure = {
    fit <- with_markers(check_fit(x, "vb_roc", "x"), marker)
    if (identical(type, "rates")) {
      invisible(plot_rates(rates_table(fit, check_level(level)), fit, ...))
    } else if (check_choice(type, c("roc", "weights"), "type") == "weights") {
      plot_weights(weights_data(fit), ...)
      invisible(x)
    } else if (length(fit$levels) == 3L) {
      check_surface_options(y, band, binormal)
      widget <- plot_surface(surface_scene(fit, cuts, naive, level), interactive, ...)
      if (is.null(widget)) invisible(x) else widget
    } else {
      if (!isFALSE(interactive)) check_class_count(fit, 3L, "`interactive`", "Leave it out.")
      plot_curves(curves_data(fit, y, cuts, band, naive, binormal, level, concave), ...)
      invisible(x)
    }
  })
}

#' @rdname plot.vb_roc
#' @exportS3Method ggplot2::autoplot
autoplot.vb_roc <- function(object, y = NULL, type = c("roc", "weights"), # nolint: object_name_linter.
                            cuts = NULL, band = FALSE, naive = TRUE, binormal = FALSE, marker = NULL,
                            level = 0.95, ..., concave = TRUE) {
  check_no_dots(...)
  fit <- with_markers(check_fit(object, "vb_roc", "object"), marker)
  if (check_choice(type, c("roc", "weights"), "type") == "weights") {
    return(autoplot_weights(weights_data(fit)))
  }
  if (length(fit$levels) == 3L) {
    check_surface_options(y, band, binormal)
    return(autoplot_surface(surface_scene(fit, cuts, naive, level)))
  }
  autoplot_curves(curves_data(fit, y, cuts, band, naive, binormal, level, concave))
}

check_surface_options <- function(others, band, binormal) {
  if (!is.null(others) || !isFALSE(band) || !isFALSE(binormal)) {
    abort("class_count", "`y`, `band` and `binormal` are for curves, and this fit has a surface.")
  }
}

# contourLines() warns of a flat or empty surface, which simply has none.
contour_lines <- function(x, y, z, levels) {
  if (length(unique(z[!is.na(z)])) > 1L) grDevices::contourLines(x, y, z, levels = levels)
}

# The subjects' weights for their own class (for the unverified, their likeliest) along the first marker.
weights_data <- function(fit) {
  most <- 5000L
  table <- vb_weights(fit)
  weights <- as.matrix(table[-(1:3)])
  class <- ifelse(table$verified, fit$weighting$classes, max.col(weights, "first"))
  weight <- weights[cbind(seq_along(class), class)]
  shown <- which(weight != 0 & is.finite(fit$markers[[1L]]$values))
  if (length(shown) > most) {
    # The heaviest matter, so all of those stay, with an even spread of the rest.
    shown <- shown[order(weight[shown], decreasing = TRUE)]
    shown <- shown[unique(c(seq_len(most / 5), round(seq(1, length(shown), length.out = most))))]
  }
  data <- data.frame(
    marker = orient(fit$markers[[1L]]$values[shown], fit$direction), weight = weight[shown],
    class = factor(
      class[shown], seq_along(fit$levels), paste0(fit$levels, " (", round(fit$effective_size), ")")
    ),
    status = factor(table$verified[shown], c(TRUE, FALSE), c("Verified", "Imputed"))
  )
  list(
    data = data, x = names(fit$markers)[[1L]],
    y = paste(method_legend(fit), "weight for the subject's class")
  )
}

weights_legend <- "Class (effective size)"

plot_weights <- function(weights, ...) {
  data <- weights$data
  colours <- line_style(plot_colours(nlevels(data$class)), ...)$col
  new_canvas(
    list(x = range(data$marker), y = range(0, 1, data$weight), xlab = weights$x, ylab = weights$y, las = 1L),
    ...
  )
  graphics::points(
    data$marker, data$weight, col = colours[data$class], pch = c(16L, 1L)[data$status], cex = 0.8
  )
  imputed <- any(data$status == "Imputed")
  graphics::legend(
    "topright", c(levels(data$class), if (imputed) "Imputed"), col = c(colours, naive_colour),
    pch = c(rep(16L, length(colours)), 1L), title = weights_legend, bg = "white", box.col = "grey80",
    inset = 0.02
  )
}

autoplot_weights <- function(weights) {
  plot <- ggplot2::ggplot(
    weights$data, ggplot2::aes(.data$marker, .data$weight, colour = .data$class, shape = .data$status)
  ) +
    ggplot2::geom_point() +
    ggplot2::scale_colour_manual(values = plot_colours(nlevels(weights$data$class))) +
    ggplot2::scale_shape_manual(values = c(16L, 1L)) +
    ggplot2::labs(x = weights$x, y = weights$y, colour = weights_legend, shape = NULL) +
    ggplot2::theme_bw()
  open_to_layers(plot)
}
