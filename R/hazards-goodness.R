#' Goodness of fit of the predictive-value model, by cumulative residuals
#'
#' Adds up the model's residuals among the validated events, in the order of its linear predictor
#' and of each covariate. If the model is right, each running total wanders about zero. The test
#' compares its largest excursion with those of paths simulated under the model, which respect the
#' fit's clusters.
#'
#' A small p-value for a covariate points to its functional form: try a transformation or a spline.
#' The row for the linear predictor is the overall test. A covariate with two values has no test,
#' because the fit holds its total at zero.
#'
#' @param fit A fit from [vb_misclassification()] by `"pseudo"`, or from [vb_hazards()] by
#'   `"predictive"`.
#' @param replicates The number of simulated paths, up to 100,000.
#' @param x,object The result of `vb_goodness_of_fit()`.
#' @param ... For `plot()`, graphical parameters. Otherwise unused.
#' @return A data frame with `term` (the recorded cause and what orders its residuals), `statistic`
#'   (the largest excursion over the root of the number validated) and `p.value`. `plot()` and
#'   `autoplot()` draw each observed path among twenty simulated ones.
#' @references
#' Lin DY, Wei LJ, Ying Z (2002). Model-checking techniques based on cumulative residuals. *Biometrics* 58,
#' 1-12.
#'
#' Mpofu PB (2020). *Statistical Methods for Dealing with Outcome Misclassification in Studies with Competing
#' Risks Survival Outcomes*. PhD thesis, Indiana University. Section 4.3.7.1.
#' @concept supremum test
#' @examples
#' set.seed(1)
#' traced <- vb_simulate("mpofu_hazards_tracing")
#' fit <- vb_misclassification(
#'   recorded ~ time + male, truth ~ time + male + cd4, traced, trusted = "death"
#' )
#' tests <- vb_goodness_of_fit(fit)
#' tests
#' plot(tests)
#' @export
vb_goodness_of_fit <- function(fit, replicates = 1000) {
  if (!inherits(fit, "vb_competing") || is.null(check_fit(fit)$models$predictive)) {
    abort(
      "bad_argument", "`fit` must have a predictive-value model: use `vb_misclassification()` by ",
      "\"pseudo\", or `vb_hazards()` by \"predictive\"."
    )
  }
  replicates <- check_count(replicates, "replicates", limit = 1e5)
  problem <- hazards_problem_of(fit)
  tests <- call_core(
    "hazards_residuals", c(problem$core, list(replicates = replicates, seed = draw_seed()))
  )$tests
  if (length(tests) == 0L) {
    abort(
      "nothing_to_test", "The predictive-value model is saturated, so it fits the validated events exactly."
    )
  }
  column <- function(name) vapply(tests, function(test) as.double(test[[name]]), 0)
  axes <- c("(linear predictor)", problem$predictive$columns)[column("column") + 1L]
  terms <- paste0(problem$predictive$blocks[column("predictor")], ":", axes)
  structure(
    plain_frame(list(term = terms, statistic = column("statistic"), p.value = column("p_value"))),
    heading = paste(
      "Supremum tests of the predictive-value model, on", count_of(replicates, "simulated path")
    ),
    paths = stats::setNames(lapply(tests, `[[`, "paths"), terms),
    class = c("vb_goodness_of_fit", "vb_tests", "data.frame")
  )
}

hazards_paths <- function(tests) {
  paths <- attr(tests, "paths")[tests$term]
  if (length(paths) == 0L) abort("nothing_to_plot", "This table has no paths. Plot it as it was returned.")
  stats::setNames(paths, paste0(tests$term, ", p = ", signif(tests$p.value, 2L)))
}

#' @rdname vb_goodness_of_fit
#' @export
plot.vb_goodness_of_fit <- function(x, ...) {
  paths <- hazards_paths(x)
  style <- line_style(plot_colours(1L), ...)
  old <- hazards_panels(length(paths), style$add)
  on.exit(graphics::par(old))
  for (name in names(paths)) {
    path <- paths[[name]]
    new_canvas(
      list(x = range(path[, 1L]), y = range(path[, -1L]), xlab = name, ylab = "Cumulative residual"), ...
    )
    graphics::matlines(path[, 1L], path[, -1L], type = "s", lty = 1L, col = "grey80")
    draw_line(path[, 1L], path[, 2L], style, type = "s")
  }
  invisible(x)
}

#' @rdname vb_goodness_of_fit
#' @exportS3Method ggplot2::autoplot
autoplot.vb_goodness_of_fit <- function(object, ...) { # nolint: object_name_linter.
  paths <- hazards_paths(object)
  data <- do.call(rbind, Map(paths, names(paths), f = function(path, name) {
    data.frame(
      term = factor(name, names(paths)), x = path[, 1L], y = c(path[, -1L]), path = c(col(path[, -1L]))
    )
  }))
  plot <- ggplot2::ggplot(data, ggplot2::aes(.data$x, .data$y, group = .data$path)) +
    ggplot2::geom_step(colour = "grey80") +
    ggplot2::geom_step(data = data[data$path == 1L, ], colour = plot_colours(1L)) +
    ggplot2::facet_wrap(~term, scales = "free_x") +
    ggplot2::labs(x = "Value of the term", y = "Cumulative residual") +
    plot_theme()
  open_to_layers(plot)
}
