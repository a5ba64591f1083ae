#' Sample size for the validation of a two-by-two table
#'
#' Finds how many records must be validated for intervals of a given half-width, if they are drawn at
#' random or with a chosen share from the recorded events. The analysis is taken to be [vb_2x2()] by
#' maximum likelihood with differential error. Sizes come from the expected information, so there is
#' no simulation error.
#'
#' The defaults are Gravel's: both risks are to be within `half_width`, by Bonferroni intervals over
#' the table's six parameters. For an ordinary interval for the odds ratio, use
#' `terms = "log_odds_ratio"` and `family_size = 1`.
#'
#' @param risk,sensitivity,specificity The expected true risk and the record's accuracy, each as
#'   `c(exposed, unexposed)`. One value serves for both groups.
#' @param n The number of records in each group, likewise.
#' @param half_width The largest half-width allowed.
#' @param share The parts of the validation sample to draw from recorded events; one design for each.
#' @param cost The cost of validating a recorded event, and a recorded non-event.
#' @param level The joint confidence level.
#' @param family_size The number of intervals that share that level.
#' @param terms What must meet `half_width`: any of `"risk_exposed"`, `"risk_unexposed"`,
#'   `"log_odds_ratio"`, `"log_risk_ratio"` and `"risk_difference"`.
#' @return A table of designs; see [vb_design].
#' @references
#' Gravel CA (2015). *On the Correction for Misclassification Bias in Electronic Health Data Using Validation
#' Sample Approaches*. PhD thesis, Carleton University. Chapter 3.
#' @seealso [vb_draw()] to pick the rows, and [vb_design_logistic()] for covariates.
#' @concept validation study design
#' @concept two-phase sampling
#' @examples
#' design <- vb_design_2x2(
#'   risk = c(0.1, 0.2), sensitivity = c(0.95, 0.85), specificity = c(0.95, 0.9),
#'   n = c(5000, 5000), half_width = 0.05
#' )
#' design
#' plot(design)
#' @export
vb_design_2x2 <- function(risk, sensitivity, specificity, n, half_width, share = 1:9 / 10,
                          cost = c(1, 1), level = 0.95, family_size = 6,
                          terms = c("risk_exposed", "risk_unexposed")) {
  pair <- function(value, argument, ...) rep_len(check_numbers(value, argument, size = 1:2, ...), 2L)
  risk <- pair(risk, "risk", 0, 1, open = TRUE)
  sensitivity <- pair(sensitivity, "sensitivity", 0, 1)
  specificity <- pair(specificity, "specificity", 0, 1)
  n <- pair(n, "n", low = 1)
  if (any(sensitivity + specificity < 1 | sensitivity == 0 | specificity == 0)) {
    abort(
      "bad_argument", "`sensitivity` and `specificity` must be above 0 and add to at least 1 in each ",
      "group. Was one given as an error rate?"
    )
  }
  association <- misclass_association(risk)
  slopes <- rbind(diag(2L), association$slopes)
  rownames(slopes) <- c("risk_exposed", "risk_unexposed", names(association$estimates))
  slopes <- slopes[misclass_check_terms(terms, rownames(slopes)), , drop = FALSE]
  recorded <- risk * sensitivity + (1 - risk) * (1 - specificity)
  positive <- risk * sensitivity / recorded
  missed <- risk * (1 - sensitivity) / (1 - recorded)
  # The risk is recorded * positive + (1 - recorded) * missed, in three independent proportions.
  variance <- function(events, non_events) {
    each <- recorded * (1 - recorded) * (positive - missed)^2 +
      recorded * positive * (1 - positive) / events + (1 - recorded) * missed * (1 - missed) / non_events
    max(slopes^2 %*% (each / n))
  }
  cohort <- list(
    size = sum(n), recorded_events = sum(n * recorded),
    false_positives = sum(n * (1 - risk) * (1 - specificity)),
    false_negatives = sum(n * risk * (1 - sensitivity))
  )
  misclass_new_design(variance, cohort, misclass_goal(half_width, share, cost, level, family_size), terms)
}

misclass_check_terms <- function(terms, known) {
  if (!is.character(terms) || length(terms) == 0L || !all(terms %in% known)) {
    abort("bad_argument", "`terms` must be among ", quoted(known), ", not ", describe(terms), ".")
  }
  terms
}

misclass_goal <- function(half_width, share, cost, level, family_size) {
  if (missing(half_width)) half_width <- NULL
  check_count(max(length(share), 1L), "length(share)", limit = 1000L)
  list(
    half_width = check_numbers(half_width, "half_width", 0, open = TRUE),
    share = sort(unique(check_numbers(share, "share", 0, 1, size = NULL, open = TRUE))),
    cost = rep_len(check_numbers(cost, "cost", 0, size = 1:2, open = TRUE), 2L),
    level = check_level(level), family_size = check_count(family_size, "family_size")
  )
}

# `variance(events, non_events)` is the largest variance of the `terms` if those fractions of the
# recorded events and non-events are validated. `cohort` has the expected counts.
misclass_new_design <- function(variance, cohort, goal, terms) {
  z <- stats::qnorm((1 - goal$level) / (2 * goal$family_size), lower.tail = FALSE)
  available <- c(cohort$recorded_events, cohort$size - cohort$recorded_events)
  share <- c(available[[1L]] / cohort$size, goal$share)
  m <- vapply(share, function(part) {
    misclass_smallest(function(m) {
      z * sqrt(variance(m * part / available[[1L]], m * (1 - part) / available[[2L]])) <= goal$half_width
    }, 100 * ceiling(cohort$size))
  }, 0)
  stratified <- seq_along(share) > 1L
  events <- ifelse(stratified, pmin(pmax(round(m * share), 1), m - 1), m * share)
  rest <- ifelse(is.finite(m), m - events, Inf)
  fits <- events <= available[[1L]] + 1e-6 & rest <= available[[2L]] + 1e-6
  table <- plain_frame(list(
    design = ifelse(stratified, "stratified", "random"), share = share, m = m,
    cost = goal$cost[[1L]] * events + goal$cost[[2L]] * rest, feasible = fits,
    best = logical(length(m)), events = events,
    false_positives = ifelse(is.finite(m), events * cohort$false_positives / available[[1L]], NA_real_),
    false_negatives = ifelse(is.finite(m), rest * cohort$false_negatives / available[[2L]], NA_real_)
  ))
  table$best[misclass_best(table)] <- TRUE
  floor <- z * sqrt(variance(1, 1))
  if (!any(fits)) {
    warn(
      "infeasible", "No design reaches a half-width of ", goal$half_width, " with the records that exist. ",
      "Validating all of them gives ", signif(floor, 3L), ". Raise `half_width`."
    )
  }
  plan <- c(goal[names(goal) != "share"], cohort[c("size", "recorded_events")], list(terms = terms))
  structure(table, plan = plan, class = c("vb_design", "data.frame"))
}

# The smallest whole number from 2 to `most` that is `enough`, or `Inf`.
misclass_smallest <- function(enough, most) {
  if (!enough(most)) {
    return(Inf)
  }
  low <- 1
  high <- most
  # Past 2^53 the midpoint can equal an end, so the steps are counted.
  for (step in seq_len(ceiling(log2(most)))) {
    middle <- ceiling((low + high) / 2)
    if (enough(middle)) high <- middle else low <- middle
  }
  high
}

# The row of the cheapest feasible design, if there is one.
misclass_best <- function(design) {
  rows <- which(design$feasible)
  rows[which.min(design$cost[rows])]
}
