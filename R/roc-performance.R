#' Validate a prediction model: discrimination, calibration and Brier score
#'
#' Discrimination, calibration and overall error of one or more models' predicted risks, when the outcome is
#' known for only some subjects, is censored, or comes from an imperfect reference standard. Each measure is
#' computed under the fit's class weights, so it is corrected as the AUC is.
#'
#' The risks are taken as given. **The results are optimistic for a model that was fitted to these same
#' subjects**, and no interval here allows for that: use new subjects, or cross-validated risks.
#'
#' | `term` | Is | Ideal |
#' |---|---|---|
#' | `auc` | The area under the ROC curve, as from [vb_auc()] | 1 |
#' | `average_precision` | The area under the precision-recall curve, without interpolation | 1 |
#' | `brier` | The Brier score: the mean squared difference between outcome and risk | 0 |
#' | `scaled_brier` | One less its ratio to the score of giving everyone the prevalence | 1 |
#' | `oe_ratio` | Observed over expected cases, both under the class weights | 1 |
#' | `calibration_intercept` | That of a logistic regression with the risk's log odds as an offset | 0 |
#' | `calibration_slope` | That of a logistic regression on the log odds | 1 |
#' | `ici` | The integrated calibration index: the risks' mean distance from the calibration curve | 0 |
#'
#' A marker that is not a probability gets the first two, with a message. Risks of exactly 0 or 1 have no log
#' odds, so such a marker lacks the last three, with a warning. A regression with no finite solution gives
#' `NA`, with a warning.
#'
#' The calibration curve is a logistic regression on a restricted cubic spline of the log odds. Noise alone
#' puts it off the diagonal, so the ICI is biased upwards, most of all for a good model in a small study. Its
#' lower limit, and both limits and the test of a difference, therefore use Scheffe's critical value for the
#' spline's coefficients, whatever the `inference`. They are conservative.
#'
#' @inheritParams vb_subgroups
#' @param fit A fit from [vb_roc()] with two classes, whose markers are the models' predicted probabilities of
#'   the second. With a `horizon`, they are the risks of the event by that time.
#' @param by A grouping, as in [vb_subgroups()], which also tests whether groups differ in accuracy.
#' @param differences If `TRUE`, give the paired differences between markers, with their tests.
#' @param knots The number of the spline's knots, from 3 to 7. They lie at evenly spaced quantiles of the
#'   risk, from 10% to 90% for three and otherwise from 5% to 95%. More can follow a more winding curve, and
#'   need more events.
#' @return A [table of estimates][vb_estimates] with a row for each `marker`, any `group`, and `term`, and the
#'   uncorrected estimate in `naive`. With `differences`, `marker` reads `"first - second"`, for the terms
#'   that both have. [plot()][plot.vb_performance] draws the calibration or precision-recall curves.
#' @references
#' Van Calster B, McLernon DJ, van Smeden M, Wynants L, Steyerberg EW (2019). Calibration: the Achilles heel
#' of predictive analytics. *BMC Medicine* 17, 230.
#'
#' Austin PC, Steyerberg EW (2019). The Integrated Calibration Index (ICI) and related metrics for quantifying
#' the calibration of logistic regression models. *Statistics in Medicine* 38, 4051-4065.
#'
#' Gerds TA, Schumacher M (2006). Consistent estimation of the expected Brier score in general survival models
#' with right-censored event times. *Biometrical Journal* 48, 1029-1040.
#' @seealso [vb_net_benefit()] for the decision curve.
#' @concept external validation
#' @concept calibration slope
#' @concept calibration-in-the-large
#' @concept integrated calibration index (ICI)
#' @concept average precision
#' @examples
#' people <- transform(screening, new = plogis(-4.6 + 1.3 * marker), old = plogis(-3 + rival))
#' fit <- vb_roc(stage == "Late" ~ new + old, people, covariates = ~age)
#' vb_performance(fit)
#' vb_performance(fit, differences = TRUE)
#' @export
vb_performance <- function(fit, by = NULL, differences = FALSE,
                           inference = c("adjusted", "sandwich", "bootstrap"), level = 0.95,
                           replicates = 1000, knots = 3, horizon = NULL) {
  fit <- check_fit(at_horizon(fit, horizon), "vb_roc")
  check_class_count(fit, 2L, "`vb_performance()`", "Merge some with `levels`.")
  settings <- check_inference(inference, level, replicates)
  knots <- check_count(knots, "knots", 3L, 7L)
  if (check_flag(differences, "differences") && length(fit$markers) < 2L) {
    abort(
      "bad_argument", "`differences` are between markers, and `fit` has one. List those to compare, as in ",
      "`class ~ m1 + m2`. To compare groups, use `vb_subgroups()`."
    )
  }
  given <- tryCatch(by, error = identity)
  groups <- NULL
  if (!is.null(given)) {
    by <- read_grouping(substitute(by), given, parent.frame())
    fit <- complete_for(fit, by)
    groups <- read_groups(fit, by, covariate_rows(fit, by, "by", parent.frame()))
  }
  model <- list(fit = fit, groups = groups, settings = settings, knots = knots)
  asked <- performance_request(model)
  what <- if (differences) "Difference in performance" else "Performance"
  if (!is.null(groups)) what <- paste0(what, " by `", expression_label(by[[2L]]), "`")
  table <- performance_table(model, asked, if (differences) paired_places(asked$keys), what)
  if (!is.null(groups)) attr(table, "counts") <- count_groups(fit, groups)
  if (differences) table else structure(table, model = model, class = c("vb_performance", class(table)))
}

# The terms of each of the core's summaries, with the scales of their intervals.
performance_terms <- list(
  volume = c(auc = "area"), average_precision = c(average_precision = "area"),
  errors = c(brier = "area", scaled_brier = "plain", oe_ratio = "positive"),
  calibration = c(calibration_intercept = "plain", calibration_slope = "plain", ici = "plain")
)

has_log_odds <- function(name, fit) {
  is_risk(fit, name) && !any(marker_range(fit$markers[[name]]) %in% 0:1)
}

# The names of the summaries that a marker can have. It says why any are left out.
performance_kinds <- function(name, fit) {
  marker <- fit$markers[[name]]
  ends <- marker_range(marker)
  kinds <- names(performance_terms)
  if (!is_risk(fit, name)) {
    percent <- fit$direction == "<" && is.null(marker$labels) && ends[[1L]] >= 0 && ends[[2L]] <= 100
    inform(
      "not_risk", "`", name, "` is not a probability that rises with the class: it runs from ",
      enumerate(signif(sort(orient(ends, fit$direction)), 3L), last = "to"),
      ". So it gets only `auc` and `average_precision`.",
      if (percent) paste0(" If it is in per cent, use `I(", name, " / 100)`.")
    )
    return(kinds[1:2])
  }
  if (!has_log_odds(name, fit)) {
    warn(
      "certain_risk", "`", name, "` is exactly 0 or 1 for ",
      count_of(subjects_in(fit$sample, marker$values %in% 0:1), "subject"),
      ", whose log odds are infinite. So it has no calibration intercept, slope, curve or `ici`. Use the ",
      "unrounded risks, or bound them, as in `pmin(pmax(", name, ", 0.001), 0.999)`."
    )
    return(kinds[1:3])
  }
  kinds
}

# A piece for each marker and group: its `marker` and `group` by name, the `sample` of its subjects, and
# `within()`, which confines summaries to them.
performance_parts <- function(model, markers = names(model$fit$markers)) {
  sample <- model$fit$weighting$sample
  codes <- as.integer(model$groups)
  part <- function(group, marker) {
    if (is.null(model$groups)) {
      return(list(marker = marker, sample = sample, within = identity))
    }
    list(
      marker = marker, group = levels(model$groups)[[group]], sample = recount(sample, codes == group),
      within = function(summaries) within_groups(model$groups, summaries)[group]
    )
  }
  groups <- seq_len(max(nlevels(model$groups), 1L))
  Map(part, rep(groups, length(markers)), rep(markers, each = length(groups)))
}

# On the scale of log odds. Where ties leave too few, the curve is a straight line through the two ends.
calibration_knots <- function(marker, sample, count) {
  outer <- if (count == 3L) 0.1 else 0.05
  # Just short of each share, so that rounding in the weights cannot choose between two neighbours.
  shares <- seq(outer, 1 - outer, length.out = count) - 1e-9
  knots <- unique(stats::qlogis(marker_quantiles(marker, cohort_sample(sample), shares)))
  if (length(knots) >= 3L) knots else stats::qlogis(marker_range(marker))
}

# The `summaries`, and the `keys` of their terms.
performance_request <- function(model) {
  fit <- model$fit
  kinds <- lapply(stats::setNames(nm = names(fit$markers)), performance_kinds, fit)
  pieces <- lapply(performance_parts(model), function(part) {
    marker <- fit$markers[[part$marker]]
    own <- kinds[[part$marker]]
    shared <- list(
      marker = core_marker(marker), classes = 1:2, rule = "exact", risks = marker$values,
      knots = if ("calibration" %in% own) calibration_knots(marker, part$sample, model$knots)
    )
    terms <- unlist(lapply(performance_terms[own], names), use.names = FALSE)
    list(
      summaries = part$within(lapply(own, function(type) c(list(type = type), shared))),
      keys = data.frame(c(part[names(part) %in% c("marker", "group")], list(term = terms)))
    )
  })
  keys <- do.call(rbind, lapply(pieces, `[[`, "keys"))
  check_term_count(nrow(keys), if (is.null(model$groups)) "fit" else "by")
  list(summaries = do.call(c, lapply(pieces, `[[`, "summaries")), keys = as.list(keys))
}

# A column for each two places whose `keys` differ in the marker alone.
paired_places <- function(keys) {
  places <- split(seq_along(keys$marker), factor(keys$marker, unique(keys$marker)))
  rest <- paste(keys$term, keys$group)
  pairs <- lapply(asplit(ordered_pairs(length(places)), 2L), function(pair) {
    first <- places[[pair[[1L]]]]
    second <- places[[pair[[2L]]]]
    rbind(first, second[match(rest[first], rest[second])], deparse.level = 0L)
  })
  pairs <- do.call(cbind, pairs)
  pairs <- pairs[, !is.na(pairs[2L, ]), drop = FALSE]
  check_term_count(ncol(pairs), "differences")
  pairs
}

performance_table <- function(model, asked, pairs, what) {
  fit <- model$fit
  keys <- asked$keys
  scales <- unlist(unname(performance_terms))[keys$term]
  if (!is.null(pairs)) {
    keys <- lapply(keys, `[`, pairs[1L, ])
    keys$marker <- paste(keys$marker, "-", asked$keys$marker[pairs[2L, ]])
    scales <- "plain"
  }
  found <- without_unsolved(analyse(fit, asked$summaries, model$settings, pairs), keys)
  extra <- list(naive = naive_estimates(fit, asked$summaries, found, pairs))
  if (!is.null(pairs) && !is_corrected(fit) && !sample_has(fit$sample, "clusters")) found$df[] <- Inf
  limits <- confidence_limits(found, scales)
  index <- keys$term == "ici"
  # The ICI is the largest of many linear functions of the curve, one for each choice of the gaps' signs.
  critical <- sqrt(model$knots * stats::qf(found$level, model$knots, found$cluster_df))
  limits[index, ] <- widest(limits, index_limits(found, critical, !is.null(pairs)))[index, ]
  if (is.null(pairs)) {
    limits[index, 1L] <- pmax(limits[index, 1L], 0)
    warn_bounds(found$estimate[scales == "area"], keys$term[scales == "area"], found$inference)
  } else {
    extra <- c(extra, difference_tests(found, "two.sided"))
    cautious <- stats::pf(extra$statistic^2 / model$knots, model$knots, found$cluster_df, lower.tail = FALSE)
    extra$p.value[index] <- pmax(extra$p.value, cautious)[index]
  }
  limits[is.na(found$estimate), ] <- NA_real_
  notes <- if (any(index)) "Noise raises the ICI, and its limits allow for that."
  roc_estimates(fit, found, keys, limits, what, extra, notes)
}

index_limits <- function(found, critical, both_sides) {
  limits <- plain_limits(limit_sides(found), critical)
  if (!both_sides) limits[, 2L] <- NA_real_
  limits
}

# The uncorrected estimates of what was `found`.
naive_estimates <- function(fit, summaries, found, pairs = NULL) {
  if (!is_corrected(fit)) {
    return(found$estimate)
  }
  estimates <- call_analysis(as_naive(fit), summaries, "none")$estimates
  if (!is.null(pairs)) estimates <- estimates[pairs[1L, ]] - estimates[pairs[2L, ]]
  replace(estimates, is.nan(estimates), NA_real_)
}

# A term whose regression had no solution has no variance either. Replicates without one are counted.
without_unsolved <- function(found, keys) {
  unsolved <- is.na(found$estimate)
  labels <- estimate_labels(plain_frame(c(keys, list(estimate = found$estimate))))
  if (any(unsolved)) {
    warn(
      "not_identified", "There is no estimate of ", backticked(labels[unsolved], "or"),
      ", because the logistic regression on the risk has no finite solution. The risk may be constant or ",
      "separate the classes, or too few cases were verified in part of its range. Try fewer `knots`, larger ",
      "groups, or another `method`."
    )
  }
  if (!is.null(found$draws)) {
    lost <- colSums(is.na(found$draws)) * !unsolved
    if (any(lost > 0.05 * found$replicates)) {
      warn(
        "bootstrap_failures", "Up to ", format_count(max(lost)), " of ", format_count(found$replicates),
        " replicates had no value for ", backticked(labels[lost > 0.05 * found$replicates]),
        ". Those intervals rest on the others and may be too narrow. Use `inference = \"adjusted\"`."
      )
    }
    if (!found$no_variance) found$covariance <- stats::cov(found$draws, use = "pairwise")
  }
  found$covariance[unsolved, ] <- found$covariance[, unsolved] <- NA_real_
  found$error <- standard_errors(found$covariance)
  found
}
