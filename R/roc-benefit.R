#' Decision curve analysis: the net benefit of a risk model
#'
#' An area says nothing of what errors cost. Someone who would treat at a risk of `t` counts a needless
#' treatment as `t / (1 - t)` of a needed one, so the net benefit of treating those whose risk is at least
#' `t` is the share of true positives less that multiple of the share of false positives (Vickers and Elkin
#' 2006). A risk is of use where its curve lies above both treating everyone and treating nobody, which is 0.
#'
#' The risk is taken as given. If it was fitted to these subjects, its curve is optimistic.
#'
#' @inheritParams vb_vus
#' @param fit A fit from [vb_roc()] with two classes, whose markers are probabilities of the second.
#' @param thresholds The risks at which to treat, from 0 to 1. Nothing is defined at 1, which is left out.
#' @param prevalence The share with the disease in another population, taken as known. The curves are then for
#'   that population, if sensitivity and specificity are the same there. The calibration stays the study's.
#' @param differences If `TRUE`, give differences in net benefit, with their tests, in place of the curves.
#'   The gain over treating all hangs on the few cases below the threshold, so its adjusted interval and test
#'   come from the interval of the negative predictive value, or with `prevalence` from that of sensitivity.
#' @param x,object A result of `vb_net_benefit()`.
#' @param type `"decision"` for the curves, or `"calibration"` for the corrected share with the disease
#'   against the mean risk, in up to ten groups. [vb_performance()] gives a smooth curve.
#' @param naive Draw the uncorrected curves too? The axes are scaled to the corrected ones.
#' @param ... For `plot()`, graphical parameters. Otherwise unused.
#' @return A [table of estimates][vb_estimates] with, for each `marker` and `threshold`, the terms
#'   `net_benefit` and `treat_all`. Its attribute `"calibration"` is such a table for the groups, with their
#'   mean `risk`. Both have the uncorrected estimate in `naive`. With `differences`, the term is `net_benefit`
#'   and `marker` reads `"first - second"`, for each pair of markers and for each against `treat_all`.
#' @references
#' Vickers AJ, Elkin EB (2006). Decision curve analysis: a novel method for evaluating prediction models.
#' *Medical Decision Making* 26, 565-574.
#' @concept clinical utility
#' @concept prediction model
#' @examples
#' people <- transform(screening, risk = plogis(-4.6 + 1.3 * marker))
#' benefit <- vb_net_benefit(vb_roc(stage == "Late" ~ risk, people, covariates = ~age))
#' plot(benefit)
#' plot(benefit, "calibration")
#' vb_net_benefit(vb_roc(stage == "Late" ~ risk, people, covariates = ~age), 0.1, differences = TRUE)
#' @export
vb_net_benefit <- function(fit, thresholds = 1:25 / 50, inference = c("adjusted", "sandwich", "bootstrap"),
                           level = 0.95, replicates = 1000, prevalence = NULL, differences = FALSE,
                           horizon = NULL) {
  fit <- check_fit(at_horizon(fit, horizon), "vb_roc")
  check_class_count(fit, 2L, "`vb_net_benefit()`", "Merge some with `levels`.")
  settings <- check_inference(inference, level, replicates)
  thresholds <- read_thresholds(thresholds)
  prevalence <- read_prevalence(prevalence, fit)
  markers <- names(fit$markers)
  check_term_count((if (is.null(prevalence)) 2L else 6L) * length(thresholds) * length(markers), "thresholds")
  for (name in markers) check_risk(fit, name)
  if (check_flag(differences, "differences")) {
    return(benefit_differences(fit, thresholds, prevalence, settings))
  }
  keys <- list(
    marker = rep(markers, each = 2L * length(thresholds)), threshold = rep(thresholds, each = 2L),
    term = c("net_benefit", "treat_all")
  )
  table <- beside_naive(
    fit, benefit_summaries(fit, thresholds, prevalence), settings, keys, "plain",
    at_prevalence("Net benefit", prevalence),
    if (is.null(prevalence)) identity else function(found) move_net_benefit(found, thresholds, prevalence)
  )
  structure(table, calibration = calibration_table(fit, settings), class = c("vb_net_benefit", class(table)))
}

read_thresholds <- function(thresholds) {
  thresholds <- check_numbers(thresholds, "thresholds", 0, 1, size = NULL)
  certain <- thresholds > 1 - 1e-9
  reason <- "a threshold of 1, at which a needless treatment has no finite cost"
  if (all(certain)) abort("bad_argument", "`thresholds` has only ", reason, ". Give a lower one.")
  if (any(certain)) inform("unused", "Left out ", reason, ".")
  thresholds[!certain]
}

benefit_summaries <- function(fit, thresholds, prevalence) {
  if (!is.null(prevalence)) {
    return(lapply(fit$markers, fraction_summary, cbind(thresholds)))
  }
  lapply(fit$markers, function(marker) {
    list(
      type = "net_benefit", marker = core_marker(marker), thresholds = thresholds,
      cuts = lenient_cuts(thresholds, marker)
    )
  })
}

benefit_differences <- function(fit, thresholds, prevalence, settings) {
  strategies <- c(names(fit$markers), "treat_all")
  pairs <- ordered_pairs(length(strategies))
  check_term_count(length(thresholds) * ncol(pairs), "thresholds")
  width <- 2L * length(thresholds) * length(fit$markers)
  places <- cbind(matrix(seq(1L, width, 2L), length(thresholds)), 2L * seq_along(thresholds))
  ends <- rbind(as.vector(places[, pairs[1L, ]]), as.vector(places[, pairs[2L, ]]))
  found <- analyse(
    fit, benefit_summaries(fit, thresholds, prevalence), settings, if (is.null(prevalence)) ends
  )
  if (!is.null(prevalence)) {
    found <- linear_terms(
      move_net_benefit(found, thresholds, prevalence),
      selector(ends[1L, ], width) - selector(ends[2L, ], width)
    )
  }
  keys <- list(
    marker = rep(paste(strategies[pairs[1L, ]], "-", strategies[pairs[2L, ]]), each = length(thresholds)),
    threshold = thresholds, term = "net_benefit"
  )
  adjusted <- settings$inference == "adjusted" & !has_legacy(fit, "local_rule_out")
  # Two strategies may treat all the subjects alike, but not one more, who would gain or lose this much.
  one_more <- pmax(1, thresholds / (1 - thresholds)) / fit$size
  widened <- replace(found, "error", list(sqrt(found$error^2 + adjusted * one_more^2)))
  limits <- confidence_limits(widened, "plain")
  tests <- difference_tests(widened, "two.sided")
  if (adjusted) {
    gains <- which(rep(pairs[2L, ] == length(strategies), each = length(thresholds)))
    own <- do.call(gain_inference, c(list(found, gains), missed_cases(fit, thresholds, prevalence, settings)))
    if (!is.null(found$profile)) {
      own$limits <- widest(own$limits, limits[gains, , drop = FALSE])
      own$statistic <- sign(own$statistic) * pmin(abs(own$statistic), abs(tests$statistic[gains]))
    }
    # Where everyone is treated there is no missed case to count.
    known <- !is.na(own$statistic)
    limits[gains[known], ] <- own$limits[known, ]
    found$df[gains[known]] <- found$cluster_df
    tests <- tests_of_zero(found, replace(tests$statistic, gains[known], own$statistic[known]), "two.sided")
  }
  roc_estimates(fit, found, keys, limits, at_prevalence("Difference in net benefit", prevalence), tests)
}

is_risk <- function(fit, name) {
  ends <- marker_range(fit$markers[[name]])
  fit$direction == "<" && ends[[1L]] >= 0 && ends[[2L]] <= 1
}

check_risk <- function(fit, name) {
  if (!is_risk(fit, name)) {
    ends <- marker_range(fit$markers[[name]])
    abort(
      "bad_marker", "`", name, "` must be a risk, from 0 to 1 and rising with the class, but runs from ",
      enumerate(signif(sort(orient(ends, fit$direction)), 3L), last = "to"),
      ". Use a model's predicted probability."
    )
  }
}

# `derive` takes the summaries' terms to those that are wanted.
beside_naive <- function(fit, summaries, settings, keys, scale, what, derive = identity) {
  found <- derive(analyse(fit, summaries, settings))
  naive <- derive(analyse_once(as_naive(fit), summaries, list(inference = "sandwich"), NULL, NULL))
  roc_estimates(fit, found, keys, confidence_limits(found, scale), what, list(naive = naive$estimate))
}

calibration_table <- function(fit, settings) {
  groups <- min(10L, max(3L, sum(fit$verified) %/% 30L))
  sample <- cohort_sample(fit$weighting$sample)
  bins <- lapply(fit$markers, function(marker) {
    cuts <- class_shares(fit, marker, points = groups + 1L)$cuts
    risk_bins(fit, marker, sample, cuts[-c(1L, length(cuts))])
  })
  keys <- c(stack_pieces(lapply(bins, `[`, "risk"), "marker"), list(term = "observed"))
  quietly(beside_naive(fit, bins, settings, keys, "proportion", "Calibration"))
}

# The summary of the `sample` between `cuts` of a risk, with each cell's mean `risk`.
risk_bins <- function(fit, marker, sample, cuts) {
  cells <- tally_cells(
    list(list(shares = marker$values, cuts = cuts)), sample, fit$weighting$classes, marker$values
  )
  list(type = "risks", marker = core_marker(marker), cuts = cuts, risk = cells$sums / cells$subjects)
}

benefit_picture <- function(table, type, naive) {
  drawn <- function(own, x) {
    rows <- data.frame(series = own$marker, x = own[[x]], .subset(own, c(estimate_columns, "naive")))
    rows[order(match(rows$series, rows$series), rows$x), names(rows) != "naive" | check_flag(naive, "naive")]
  }
  if (check_choice(type, c("decision", "calibration"), "type") == "calibration") {
    groups <- attr(table, "calibration") %||% abort("nothing_to_plot", "Plot the table as it was returned.")
    rows <- drawn(groups, "risk")
    ends <- c(0, max(rows$x, rows$conf.high, na.rm = TRUE))
    return(new_picture(
      rows, c("Predicted risk", "Observed risk"),
      list(x = ends, y = ends), list(Ideal = data.frame(x = 0:1, estimate = 0:1)), square = TRUE
    ))
  }
  rows <- drawn(table[table$term == "net_benefit", ], "threshold")
  everyone <- drawn(table[table$term == "treat_all" & table$marker == table$marker[[1L]], ], "threshold")
  top <- max(rows$conf.high, rows$estimate, everyone$estimate, 0.01, na.rm = TRUE)
  new_picture(
    rows, c("Threshold risk", "Net benefit"), list(x = range(table$threshold), y = c(-0.15, 1) * top),
    list(`Treat all` = everyone, `Treat none` = data.frame(x = 0:1, estimate = 0))
  )
}

#' @rdname vb_net_benefit
#' @export
plot.vb_net_benefit <- function(x, type = c("decision", "calibration"), ..., naive = TRUE) {
  draw_picture(benefit_picture(x, type, naive), ...)
  invisible(x)
}

#' @rdname vb_net_benefit
#' @exportS3Method ggplot2::autoplot
autoplot.vb_net_benefit <- function(object, # nolint: object_name_linter.
                                    type = c("decision", "calibration"), ..., naive = TRUE) {
  check_no_dots(...)
  autoplot_picture(benefit_picture(object, type, naive))
}
