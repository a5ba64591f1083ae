# From the core's averages to vb_effect()'s table.

effect_table <- function(plan, times, level) {
  found <- effect_levels(plan, times)
  base <- found$keys
  count <- length(plan$values)
  # Each row is a level, `own`, or its contrast with that of the first value, `first`.
  levels <- seq_along(found$estimate)
  later <- levels[base$place > 1L]
  ratios <- later[base$term[later] != "restricted_mean"]
  own <- c(levels, later, ratios)
  kind <- rep(c("level", "difference", "ratio"), c(length(levels), length(later), length(ratios)))
  sorted <- order(base$group[own], match(kind, kind), own)
  own <- own[sorted]
  kind <- kind[sorted]
  first <- (own - 1L) %% (length(levels) / count) + 1L

  # The log of a linear model's mean is far from normal unless the mean is well clear of zero.
  positive <- found$estimate > if (plan$model$link == "identity") 5 * standard_errors(found$covariance) else 0
  ratio <- ifelse(positive[own] & positive[first], found$estimate[own] / found$estimate[first], NA_real_)
  pick <- function(level, difference, ratio) {
    ifelse(kind == "level", level, ifelse(kind == "difference", difference, ratio))
  }
  estimate <- pick(found$estimate[own], found$estimate[own] - found$estimate[first], ratio)
  slopes <- cbind(pick(1, 1, ratio / found$estimate[own]), pick(0, -1, -ratio / found$estimate[first]))
  combine <- function(rows) {
    slopes[, 1L] * rows[own, , drop = FALSE] + slopes[, 2L] * rows[first, , drop = FALSE]
  }
  covariance <- combine(t(combine(found$covariance)))

  term <- ifelse(kind == "level", base$term[own], kind)
  term[base$term[own] == "restricted_mean" & kind != "level"] <- "restricted_mean_difference"
  logged <- term == "ratio" | (term == "mean" & plan$model$link == "log")
  # Before the first event, a variance of zero says nothing of how high a risk may be.
  eventless <- found$eventless[own] | (kind != "level" & found$eventless[first])
  error <- replace(standard_errors(covariance), eventless, NA_real_)
  tests <- z_tests(
    plan$fit, pick(NA, estimate, log(ratio)), replace(pick(NA, error, error / ratio), which(error == 0), NA)
  )
  keys <- list(
    time = base$time[own], cause = base$cause[own], value = plan$values[base$place[own]], term = term
  )
  new_estimates(
    plan$fit, Filter(length, keys), estimate, covariance, level,
    function(critical) effect_limits(estimate, critical * error, term, logged, keys$time),
    if (count > 1L) tests, heading = effect_heading(plan, level),
    notes = effect_notes(plan, any(eventless), anyNA(estimate))
  )
}

# The risks or means and the restricted means, value by value: their `estimate`, `covariance` and `keys`, and
# which are `eventless`. Among the keys, `place` is the value's, and a `group` differs only by value.
effect_levels <- function(plan, times) {
  model <- plan$model
  reached <- if (!is.null(times)) time_slack(times, model$times$exit)$high
  found <- model$averages(c(plan$effect, list(times = reached)))
  count <- length(found$estimates)
  covariance <- matrix(found$covariance, count)
  if (plan$undetermined || anyNA(covariance)) {
    warn(
      "boundary", "The fit has no standard error for a coefficient that the effect of `", plan$variable,
      "` needs, so there are no intervals. Merge small groups, or validate more."
    )
    covariance[] <- NA_real_
  }
  each <- count / length(plan$values)
  keys <- list(place = rep(seq_along(plan$values), each = each), group = rep_len(seq_len(each), count))
  if (is.null(times)) {
    keys$term <- rep(if (model$link == "logit") "risk" else "mean", count)
    return(list(estimate = found$estimates, covariance = covariance, keys = keys, eventless = logical(count)))
  }
  causes <- length(model$causes)
  keys$time <- rep_len(rep(times, each = causes + 1L), count)
  keys$term <- rep_len(c(rep("risk", causes), "restricted_mean"), count)
  keys$cause <- if (causes > 1L) rep_len(c(model$causes, "any"), count)
  # The core gives the mean of T 1(T <= t), to which those who are still free of events add t.
  means <- which(keys$term == "restricted_mean")
  map <- diag(count)
  for (back in seq_len(causes)) map[cbind(means, means - back)] <- -keys$time[means]
  eventless <- found$estimates == 0 & keys$time > 0
  list(
    estimate = drop(map %*% found$estimates) + keys$time * (keys$term == "restricted_mean"),
    covariance = map %*% tcrossprod(covariance, map), keys = keys, eventless = eventless
  )
}

# `half` is the half-width on the plain scale. Shares of events can leave a risk outside 0 to 1.
effect_limits <- function(estimate, half, term, logged, time) {
  sides <- outer(half, c(-1, 1))
  limits <- estimate + sides
  limits[logged, ] <- (estimate * exp(sides / estimate))[logged, ]
  risks <- term == "risk"
  limits[risks, ] <- pmin(pmax(limits[risks, ], 0), 1)
  inside <- which(risks & is_interior(estimate))
  limits[inside, ] <- logit_limits(estimate, half)[inside, ]
  means <- term == "restricted_mean"
  limits[means, ] <- pmin(pmax(limits[means, ], 0), pmax(time[means], estimate[means]))
  limits
}

effect_heading <- function(plan, level) {
  what <- if (plan$model$link == "logit" || !is.null(plan$reach)) "risk" else "mean"
  with_intervals(
    paste0("Standardised ", what, " of ", plan$model$outcome, ", had everyone each value of ", plan$variable),
    level
  )
}

effect_notes <- function(plan, eventless, no_ratio) {
  fit <- plan$fit
  first <- min(plan$model$times$entry %||% 0)
  dropping <- !weights_incomplete(fit)
  paste(collapse = " ", c(
    if (length(plan$values) > 1L) paste0("The reference is ", plan$variable, " = ", plan$values[[1L]], "."),
    if (!is.null(plan$reach)) "A restricted mean is the time spent free of any event.",
    if (fit$method == "naive" && dropping) "The fit is not corrected.",
    if (all(plan$effect$over_validated, fit$method == "validated")) "The averages are over the validated.",
    if (fit$dropped * dropping > 0L) paste0("The cohort lacks ", count_of(fit$dropped, "dropped row"), "."),
    if (!is.null(plan$effect$scenarios[[1L]]$offset)) "Each subject keeps its own offset.",
    if (first > 0) paste0("Nobody entered before ", signif(first, 4L), ", so no risk accrues until then."),
    if (eventless) "There is no interval before the first event.",
    if (no_ratio) "A ratio needs both of its terms to be clearly above zero.",
    "A causal reading needs no unmeasured confounding."
  ))
}
