#' Calibration and precision-recall curves
#'
#' The calibration plot has each model's smooth curve with a pointwise band, between the 1st and 99th
#' percentiles of its risks. The points are the share with the outcome in up to ten groups of equal size, at
#' their mean risk. The spikes below zero are the distribution of the risks. The precision-recall curve has a
#' point for each cut-off, and a useless marker's lies at the prevalence. All are corrected as the table is.
#'
#' @param x,object A table from [vb_performance()]. Only the markers and groups in its rows are drawn.
#' @param type `"calibration"` or `"precision_recall"`.
#' @param naive Draw the uncorrected curves too?
#' @param ... For `plot()`, graphical parameters. Otherwise unused.
#' @return `plot()` returns the table invisibly, and `autoplot()` a ggplot.
#' @concept calibration plot
#' @examples
#' people <- transform(screening, risk = plogis(-4.6 + 1.3 * marker))
#' found <- vb_performance(vb_roc(stage == "Late" ~ risk, people, covariates = ~age))
#' plot(found)
#' plot(found, "precision_recall")
#' @export
plot.vb_performance <- function(x, type = c("calibration", "precision_recall"), naive = TRUE, ...) {
  draw_picture(performance_picture(x, type, naive), ...)
  invisible(x)
}

#' @rdname plot.vb_performance
#' @exportS3Method ggplot2::autoplot
autoplot.vb_performance <- function(object, # nolint: object_name_linter.
                                    type = c("calibration", "precision_recall"), naive = TRUE, ...) {
  check_no_dots(...)
  autoplot_picture(performance_picture(object, type, naive))
}

performance_picture <- function(table, type, naive) {
  type <- check_choice(type, c("calibration", "precision_recall"), "type")
  model <- attr(table, "model") %||% abort("nothing_to_plot", "Plot the table with all its columns.")
  if (type == "calibration") {
    calibrated <- vapply(names(model$fit$markers), has_log_odds, NA, model$fit)
    table <- table[table$marker %in% names(which(calibrated)), ]
  }
  drawn <- function(part) {
    any(table$marker == part$marker & (table[["group"]] %||% "") == (part$group %||% ""))
  }
  parts <- Filter(drawn, performance_parts(model))
  if (length(parts) == 0L) {
    abort(
      "nothing_to_plot", "A calibration curve needs risks strictly between 0 and 1. For other markers, use ",
      "`type = \"precision_recall\"`."
    )
  }
  several <- length(unique(table$marker)) > 1L
  names(parts) <- vapply(
    parts, function(part) toString(c(if (several || is.null(part$group)) part$marker, part$group)), ""
  )
  naive <- check_flag(naive, "naive") && is_corrected(model$fit)
  (if (type == "calibration") calibration_picture else precision_picture)(model, parts, naive)
}

calibration_picture <- function(model, parts, naive) {
  each <- function(make, ...) stack_pieces(lapply(parts, make, model, ...), "series")
  rows <- each(calibration_curve, naive)
  unsolved <- unique(rows$series[is.na(rows$estimate)])
  if (length(unsolved) > 0L) {
    warn(
      "not_identified", "There is no curve for ", backticked(unsolved),
      ": its regression has no finite solution."
    )
  }
  points <- each(calibration_points)
  top <- min(1, max(rows$x, rows$estimate, points$x, points$conf.high, na.rm = TRUE))
  new_picture(
    rows, c("Predicted risk", "Observed risk"), list(x = c(0, top), y = c(0, top)),
    list(Ideal = data.frame(x = 0:1, estimate = 0:1)), points, each(risk_spikes, top), square = TRUE
  )
}

# The core gives the spline at its knots, and between them it is the natural spline through those values.
calibration_curve <- function(part, model, naive) {
  fit <- model$fit
  marker <- fit$markers[[part$marker]]
  knots <- calibration_knots(marker, part$sample, model$knots)
  summaries <- part$within(list(list(type = "calibration_curve", risks = marker$values, knots = knots)))
  ends <- marker_quantiles(marker, cohort_sample(part$sample), c(0.01, 0.99))
  x <- seq(ends[[1L]], ends[[2L]], length.out = 101L)
  found <- quietly(analyse(fit, summaries, model$settings))
  none <- rep(NA_real_, length(x))
  curve <- list(x = x, estimate = none, conf.low = none, conf.high = none, naive = none)
  if (anyNA(found$estimate)) {
    return(curve)
  }
  basis <- apply(
    diag(length(knots)), 2L, function(own) stats::splinefun(knots, own, "natural")(stats::qlogis(x))
  )
  if (naive) curve$naive <- drop(basis %*% naive_estimates(fit, summaries, found))
  found <- linear_terms(found, basis)
  limits <- confidence_limits(found, "plain")
  curve[2:4] <- list(found$estimate, limits[, 1L], limits[, 2L])
  c(curve[1L], lapply(curve[-1L], stats::plogis))
}

calibration_points <- function(part, model) {
  fit <- model$fit
  marker <- fit$markers[[part$marker]]
  sample <- cohort_sample(part$sample)
  count <- min(10L, max(3L, subjects_in(part$sample, !is.na(fit$weighting$classes)) %/% 30L))
  cuts <- unique(marker_quantiles(marker, sample, (seq_len(count) - 1L) / count))[-1L]
  bins <- risk_bins(fit, marker, sample, cuts)
  found <- quietly(analyse(fit, part$within(list(bins)), model$settings))
  limits <- confidence_limits(found, "proportion")
  list(x = bins$risk, estimate = found$estimate, conf.low = limits[, 1L], conf.high = limits[, 2L])
}

risk_spikes <- function(part, model, top) {
  edges <- seq(0, top, length.out = 101L)
  axis <- list(shares = model$fit$markers[[part$marker]]$values, cuts = edges[-1L])
  subjects <- tally_cells(list(axis), cohort_sample(part$sample), model$fit$weighting$classes)$subjects[1:100]
  list(x = edges[-1L] - top / 200, height = subjects / max(subjects))
}

precision_picture <- function(model, parts, naive) {
  curves <- lapply(parts, precision_curve, model, naive)
  prevalence <- unique(round(vapply(curves, function(own) own$estimate[[length(own$x)]], 0), 8L))
  new_picture(
    stack_pieces(curves, "series"), c("Recall (sensitivity)", "Precision (positive predictive value)"),
    list(x = 0:1, y = 0:1),
    if (length(prevalence) == 1L) list(Prevalence = data.frame(x = 0:1, estimate = prevalence)),
    square = TRUE
  )
}

# Steps whose area is the average precision, since a straight line between two points cannot be attained.
precision_curve <- function(part, model, naive) {
  marker <- model$fit$markers[[part$marker]]
  cuts <- rev(utils::head(class_shares(model$fit, marker, points = 1000L)$cuts, -1L))
  summaries <- part$within(list(list(type = "fractions", marker = core_marker(marker), cuts = cuts)))
  steps <- function(fit) {
    found <- matrix(call_analysis(fit, summaries, "none")$estimates, ncol = length(cuts))
    recall <- found[accuracy_terms(fit) == "sensitivity", ]
    list(
      x = c(rbind(c(0, utils::head(recall, -1L)), recall)),
      estimate = rep(found[accuracy_terms(fit) == "ppv", ], each = 2L)
    )
  }
  curve <- steps(model$fit)
  none <- rep(NA_real_, length(curve$x))
  uncorrected <- if (naive) stats::setNames(steps(as_naive(model$fit)), c("naive_x", "naive"))
  c(curve, list(conf.low = none, conf.high = none), uncorrected)
}
