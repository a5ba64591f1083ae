#' Tables of validation designs
#'
#' [vb_design_2x2()] and [vb_design_logistic()] return a data frame with a row for random sampling
#' and one for each stratified design:
#'
#' * `design`: `"random"` or `"stratified"`.
#' * `share`: the part of the sample that comes from recorded events. For random sampling it is
#'   their expected share of the cohort.
#' * `m`: the number of records to validate. It is `Inf` if even a hundred times the cohort would not
#'   do, because the records themselves limit the precision.
#' * `cost`: what validating them costs.
#' * `feasible`: `FALSE` if the design asks for more recorded events, or more non-events, than the
#'   cohort is expected to have.
#' * `best`: `TRUE` for the cheapest feasible design. Give a finer `share` to refine it.
#' * `events`: the number of recorded events among the `m`.
#' * `false_positives`, `false_negatives`: how many wrong records the sample is expected to find. The
#'   sizes are large-sample results, and less sure if either number is below five.
#'
#' The plots show `m` against `share`, with random sampling as a line and the best design ringed.
#'
#' @param x,object A table of designs.
#' @param what `"m"` or `"cost"`, for the vertical axis.
#' @param ... For `plot()`, graphical parameters. Otherwise unused.
#' @return `print()` and `plot()` return `x` invisibly, and `autoplot()` a ggplot.
#' @examples
#' design <- vb_design_2x2(c(0.3, 0.2), 0.9, 0.9, 5000, half_width = 0.04, cost = c(3, 1))
#' design[design$best, ]
#' plot(design, "cost")
#' @name vb_design
#' @export
print.vb_design <- function(x, ...) {
  if (!misclass_is_design(x)) {
    return(NextMethod())
  }
  plan <- attr(x, "plan")
  best <- x[misclass_best(x), ]
  print_header("Validation designs", c(
    Cohort = paste0(
      count_of(plan$size, "record"), "; about ", format_count(plan$recorded_events), " recorded events"
    ),
    Goal = paste0(
      "half-width ", format(plan$half_width), " for ", enumerate(plan$terms),
      " at ", format_level(plan$level),
      if (plan$family_size > 1L) paste(", Bonferroni over", plan$family_size)
    ),
    Best = misclass_describe_design(best)
  ))
  shown <- plain_frame(list(
    design = x$design, share = round(x$share, 3L), m = format_count(x$m),
    cost = format(signif(x$cost, 7L), big.mark = ",", digits = 3L, scientific = FALSE), feasible = x$feasible,
    false_positives = round(x$false_positives, 1L), false_negatives = round(x$false_negatives, 1L)
  ), nrow(x))
  print_table(shown, title = "Sizes, and the wrong records that each sample should find")
  if (any(c(best$false_positives, best$false_negatives) < 5)) {
    write_wrapped(c("", paste(
      "The best design should find fewer than five wrong records of one kind. If it finds none in some",
      "group, intervals will be wider than planned."
    )))
  }
  invisible(x)
}

# Picking columns from a data frame keeps its class but not what these methods need.
misclass_is_design <- function(design) {
  needed <- c("design", "share", "m", "cost", "feasible", "events", "false_positives", "false_negatives")
  inherits(design, "vb_design") && !is.null(attr(design, "plan")) && all(needed %in% names(design))
}

misclass_check_design <- function(design, argument) {
  if (!misclass_is_design(design) || nrow(design) == 0L) {
    abort(
      "bad_argument", "`", argument, "` must be a table from `vb_design_2x2()` or `vb_design_logistic()`, ",
      "or some of its rows, not ", describe(design), "."
    )
  }
  design
}

misclass_describe_design <- function(design) {
  if (nrow(design) == 0L) {
    "none of these is feasible"
  } else if (design$design == "random") {
    paste("validate", count_of(design$m, "record"), "at random")
  } else {
    paste("validate", misclass_describe_strata(design$events, design$m))
  }
}

misclass_describe_strata <- function(events, size) {
  paste(count_of(events, "recorded event"), "and", count_of(size - events, "recorded non-event"))
}

misclass_design_kinds <- c("Stratified", "Random", "Not feasible", "Best")

# The finite designs as `points`, with the vertical axis's `label`.
misclass_design_points <- function(design, what) {
  what <- check_choice(what, c("m", "cost"), "what")
  kind <- ifelse(design$feasible, ifelse(design$design == "random", "Random", "Stratified"), "Not feasible")
  points <- data.frame(
    share = design$share, value = design[[what]], random = design$design == "random",
    kind = factor(kind, misclass_design_kinds), best = seq_len(nrow(design)) %in% misclass_best(design)
  )
  points <- points[is.finite(points$value), ]
  if (nrow(points) == 0L) abort("nothing_to_plot", "No design reaches the half-width. Raise `half_width`.")
  list(points = points, label = c(m = "Records to validate", cost = "Cost")[[what]])
}

misclass_share_label <- "Share drawn from recorded events"
misclass_design_shapes <- c(16L, 17L, 4L, 1L)

misclass_design_colours <- function() {
  c(plot_colours(1L), naive_colour, plot_colours(3L)[2:3])
}

#' @rdname vb_design
#' @export
plot.vb_design <- function(x, what = c("m", "cost"), ...) {
  found <- misclass_design_points(misclass_check_design(x, "x"), what)
  points <- found$points
  colours <- misclass_design_colours()
  style <- line_style(colours[[1L]], ..., .width = 1)
  colours[[1L]] <- style$col
  new_canvas(list(x = 0:1, y = c(0, max(points$value)), xlab = misclass_share_label, ylab = found$label), ...)
  graphics::abline(h = points$value[points$random], lty = 2L, col = naive_colour)
  draw_line(points$share[!points$random], points$value[!points$random], style)
  graphics::points(points[1:2], pch = misclass_design_shapes[points$kind], col = colours[points$kind])
  graphics::points(points[points$best, 1:2], cex = 2.2, lwd = 2, col = colours[[4L]])
  used <- misclass_design_kinds %in% c(as.character(points$kind), if (any(points$best)) "Best")
  if (!style$add) {
    legend_above(misclass_design_kinds[used], pch = misclass_design_shapes[used], col = colours[used])
  }
  invisible(x)
}

#' @rdname vb_design
#' @exportS3Method ggplot2::autoplot
autoplot.vb_design <- function(object, what = c("m", "cost"), ...) { # nolint: object_name_linter.
  found <- misclass_design_points(misclass_check_design(object, "object"), what)
  points <- found$points
  best <- points[points$best, ]
  best$kind[] <- "Best"
  colours <- stats::setNames(misclass_design_colours(), misclass_design_kinds)
  marks <- ggplot2::aes(colour = .data$kind, shape = .data$kind)
  plot <- ggplot2::ggplot(points, ggplot2::aes(.data$share, .data$value)) +
    ggplot2::geom_hline(yintercept = points$value[points$random], linetype = 2L, colour = naive_colour) +
    ggplot2::geom_line(data = points[!points$random, ], colour = colours[[1L]]) +
    ggplot2::geom_point(marks, size = 2.5) +
    ggplot2::geom_point(marks, data = best, size = 5) +
    ggplot2::scale_colour_manual(values = colours) +
    ggplot2::scale_shape_manual(values = stats::setNames(misclass_design_shapes, misclass_design_kinds)) +
    ggplot2::expand_limits(x = 0:1, y = 0) +
    ggplot2::labs(x = misclass_share_label, y = found$label, colour = NULL, shape = NULL) +
    plot_theme()
  open_to_layers(plot)
}
