hazards_max_groups <- 50L
# One event should not count for more than this many, for or against a cause.
hazards_largest_share <- 20

#' Cumulative incidence with misclassified causes
#'
#' The Aalen-Johansen estimate of each cause's cumulative incidence, corrected by classification
#' probabilities. Each event is shared among the true causes by the inverse of its own
#' classification matrix, so the probabilities may depend on time and covariates.
#'
#' Standard errors are the infinitesimal jackknife's, and include the uncertainty of the
#' probabilities as in [vb_hazards()]. Uncorrected intervals are built on the logit scale. Corrected
#' ones are symmetric and then cut to lie between 0 and 1, because the correction adds noise that
#' does not shrink with the incidence.
#'
#' A share can be negative, so a corrected curve may step down, or fall below zero where a cause is
#' rare. It is reported as it is. If the records barely tell the causes apart, the inverse is
#' unstable and there is a warning; [vb_hazards()] then does better.
#'
#' @param formula `Surv(time, cause) ~ group`, or `Surv(start, stop, cause)` for delayed entry, with
#'   `~ 1` for a single group. Several variables are crossed, up to 50 groups.
#' @param misclassification A fit from [vb_misclassification()], a known matrix or published
#'   coefficients, as in [vb_hazards()]. Without it the estimate is not corrected.
#' @param times The times to report. The default is the fit's, or a few round times. Past a group's
#'   last follow-up the estimate is `NA`. There may be up to 1,000 estimates in all.
#' @param method `"plugin"`, the default if there is a `misclassification`, or `"naive"`.
#' @inheritParams vb_misclassification
#' @inheritParams vb_input
#' @return A fit of class `vb_cuminc`. Its field `curves` is a data frame of `group`, `time`, `term`
#'   (the cause) and `estimate` at every event time. `tidy()` returns a [table of
#'   estimates][vb_estimates], on which `coef()`, `vcov()` and `confint()` draw. `summary()` adds the
#'   naive estimates, in its field `incidence`.
#' @references Mpofu PB (2020). *Statistical Methods for Dealing with Outcome Misclassification in
#'   Studies with Competing Risks Survival Outcomes*. PhD thesis, Indiana University. Section 2.6.
#' @seealso [plot.vb_cuminc()], and `vignette("competing-risks")`.
#' @examples
#' set.seed(1)
#' traced <- vb_simulate("mpofu_hazards_tracing")
#' errors <- vb_misclassification(recorded ~ time + male, truth ~ time + male + cd4, traced)
#' fit <- vb_cuminc(Surv(time, recorded) ~ male, traced, errors)
#' summary(fit, times = c(1, 3))
#' @export
vb_cuminc <- function(formula, data, misclassification = NULL, weights = NULL, cluster = NULL,
                      times = NULL, method = NULL, subset = NULL, levels = NULL) {
  reading <- read_input(NULL, "formula")
  response <- read_surv(if (!missing(formula)) formula)
  chosen <- check_choice(
    method %||% if (is.null(misclassification)) "naive" else "plugin", c("plugin", "naive"), "method"
  )
  if (chosen == "plugin" && is.null(misclassification)) {
    abort("bad_argument", "Method \"plugin\" needs `misclassification`.")
  }
  arguments <- list(
    formula = hazards_covariates(formula, "formula", data, list(response$cause), list(weights, cluster)),
    misclassification = misclassification, weights = weights, cluster = cluster, times = times,
    method = method
  )
  problem <- hazards_cuminc_problem(arguments, data)
  recorded <- problem$recorded
  single <- union(problem$borrowed$single, recorded$causes[recorded$events == 1])
  if (length(single) > 0L) hazards_warn_single(single)
  fields <- list(
    method = chosen, causes = recorded$causes, censored = recorded$censored, events = recorded$events,
    groups = problem$groups, borrowed = problem$borrowed, single = single
  )
  found <- hazards_incidence(fields, problem$core, times %||% hazards_round_times(max(problem$core$exit)))
  hazards_check_incidence(found, problem$groups)
  fields <- c(fields, list(
    incidence = found$incidence, curves = hazards_curves(found$curves, fields),
    last_times = vapply(found$curves, `[[`, 0, "end")
  ))
  new_fit(fields, "vb_cuminc", "vb_cuminc", c(arguments, reading), match.call(), problem$frame)
}

hazards_cuminc_problem <- function(arguments, data) {
  response <- read_surv(arguments$formula)
  frame <- hazards_frame(
    data, c(lapply(unname(response), hazards_required), list(right_side(arguments$formula))),
    hazards_borrowed_formulas(arguments$misclassification), NULL, response$cause, NULL,
    arguments$weights, arguments$cluster
  )
  recorded <- hazards_recorded(response$cause, frame)
  hazards_check_events(recorded)
  groups <- hazards_groups(right_side(arguments$formula), frame$data)
  core <- c(read_times(response, frame$data), list(
    sample = frame$sample, recorded = recorded$codes, causes = length(recorded$causes), groups = groups$codes
  ))
  corrected <- !is.null(arguments$misclassification) && !identical(arguments$method, "naive")
  borrowed <- if (corrected) hazards_borrow(arguments$misclassification, frame, recorded, data)
  core$borrowed <- borrowed$core
  list(
    core = core, frame = borrowed$frame %||% frame, recorded = recorded, groups = groups$labels,
    borrowed = borrowed$about
  )
}

# Returns `codes` and `labels` for the combinations of a formula's variables that occur.
hazards_groups <- function(formula, data) {
  codes <- rep(1L, nrow(data))
  labels <- NULL
  for (variable in term_variables(formula_terms(formula))) {
    values <- evaluate_column(variable, data, formula_env(formula))
    name <- expression_label(variable)
    if (!is.null(dim(values))) abort("bad_column", "`", name, "` must be a single column of groups.")
    levels <- sort(unique(values))
    crossed <- (codes - 1) * length(levels) + match(values, levels)
    present <- sort(unique(crossed))
    if (length(present) > hazards_max_groups) {
      abort(
        "limit", "`", name, "` makes ", format_count(length(present)), " groups, past the limit of ",
        hazards_max_groups, ". Cut it into fewer, or model it with `vb_hazards()`."
      )
    }
    codes <- match(crossed, present)
    own <- paste0(name, "=", levels[(present - 1) %% length(levels) + 1])
    labels <- if (is.null(labels)) own else paste0(labels[(present - 1) %/% length(levels) + 1], ", ", own)
  }
  list(codes = codes, labels = make.unique(labels %||% "all"))
}

# The core's answer, with `incidence`: the `keys`, `estimate` and `covariance` at `times`. Unless
# `joint`, the covariance is only its diagonal.
hazards_incidence <- function(fit, core, times, joint = TRUE) {
  times <- sort(unique(check_numbers(times, "times", 0, size = NULL)))
  size <- length(times) * length(fit$groups) * length(fit$causes)
  if (joint && size > hazards_max_joint) {
    abort(
      "limit", "`times` asks for ", format_count(size), " estimates, past the limit of ",
      format_count(hazards_max_joint), ". Ask for fewer; the field `curves` has the estimate at every time."
    )
  }
  found <- call_core("hazards_incidence", c(core, list(times = times, joint = joint)))
  # The core goes time by time; tables go group by group.
  index <- expand.grid(term = seq_along(fit$causes), group = seq_along(fit$groups), time = seq_along(times))
  order <- order(index$group)
  index <- index[order, ]
  keys <- list(group = fit$groups[index$group], time = times[index$time], term = fit$causes[index$term])
  late <- keys$time > vapply(found$curves, `[[`, 0, "end")[index$group]
  unknown <- ifelse(late | keys$term %in% fit$single, NA_real_, 1)
  covariance <- if (joint) {
    found$covariance[order, order, drop = FALSE] * outer(unknown, unknown)
  } else {
    found$covariance[order] * unknown
  }
  estimate <- replace(found$estimates[order], late, NA_real_)
  c(found, list(incidence = list(keys = keys, estimate = estimate, covariance = covariance)))
}

hazards_check_incidence <- function(found, groups) {
  if (found$largest_share > hazards_largest_share) {
    warn(
      "unstable", "The classification matrix is nearly singular for some events: one of them counts ",
      signif(found$largest_share, 2L), " times. The estimates are unreliable; use `vb_hazards()`."
    )
  }
  emptied <- lapply(found$curves, `[[`, "emptied")
  for (group in which(lengths(emptied) > 0L)) {
    warn(
      "empty_risk_set", "In group \"", groups[[group]], "\" everybody at risk failed at time ",
      signif(emptied[[group]], 3L), ", so those who enter later count for nothing. Start at a later time."
    )
  }
}

hazards_curves <- function(curves, fit) {
  steps <- vapply(curves, function(curve) length(curve$times), 0L)
  count <- length(fit$causes)
  plain_frame(list(
    group = factor(rep(seq_along(steps), steps * count), labels = fit$groups),
    time = unlist(lapply(curves, function(curve) rep(curve$times, count))),
    term = factor(rep(rep(seq_len(count), length(steps)), rep(steps, each = count)), labels = fit$causes),
    estimate = unlist(lapply(curves, `[[`, "incidence"))
  ))
}

hazards_incidence_table <- function(fit, times, level, joint = TRUE) {
  found <- if (is.null(times)) {
    fit$incidence
  } else {
    hazards_incidence(
      fit, quietly(hazards_cuminc_problem(fit$arguments, fit$data))$core, times, joint
    )$incidence
  }
  estimate <- found$estimate
  half <- stats::qnorm((1 + level) / 2) * sqrt(if (joint) diag(found$covariance) else found$covariance)
  limit <- function(side) {
    limits <- estimate + side * half
    inside <- if (fit$method == "naive") which(estimate > 0 & estimate < 1)
    p <- estimate[inside]
    limits[inside] <- stats::plogis(stats::qlogis(p) + side * half[inside] / (p * (1 - p)))
    pmin(pmax(limits, 0), 1)
  }
  heading <- with_intervals("Cumulative incidence", level)
  new_estimates(found$keys, estimate, found$covariance, limit(-1), limit(1), heading = heading)
}
