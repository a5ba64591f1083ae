hazards_max_groups <- 50L
# One event should not count for more than this many, for or against a cause.
hazards_largest_share <- 20

#' Cumulative incidence with misclassified causes
#'
#' The Aalen-Johansen estimate of each cause's cumulative incidence, with each event shared among the true
#' causes. Given `truth`, the shares are the doubly robust ones of a Cox model in [vb_hazards()]. Given
#' `misclassification`, they come from the inverse of each event's own classification matrix, so the
#' probabilities may depend on time and covariates.
#'
#' Standard errors are the infinitesimal jackknife's, and include the uncertainty of the
#' correction. Intervals are built on the logit scale; the upper limit of an incidence that is below its
#' standard error is that of one equal to it. Those from `misclassification` are symmetric and
#' then cut to lie between 0 and 1, because that correction adds noise that does not shrink with the
#' incidence. Before a cause's first event there is no upper limit. Times that differ only by rounding are
#' tied, and an exit may be at time zero.
#'
#' A share can be negative, so a corrected curve may step down, or fall below zero where a cause is
#' rare. It is reported as it is. If the records barely tell the causes apart, the inverse is
#' unstable and there is a warning; [vb_hazards()] then does better.
#'
#' @param formula `Surv(time, cause) ~ group`, or `Surv(start, stop, cause)` for delayed entry, with
#'   `~ 1` for a single group. Several variables are crossed, up to 50 groups.
#' @param misclassification A fit from [vb_misclassification()], a known matrix or published
#'   coefficients, as in [vb_hazards()]. Without it or `truth` the estimate is not corrected.
#' @param times The times to report. The default is the fit's, or a few round times. Past a group's
#'   last follow-up the estimate is `NA`. There may be up to 1,000 estimates in all.
#' @param method `"robust"` for `truth`, `"plugin"` for `misclassification`, or `"naive"`. The default
#'   follows from which is given.
#' @param truth `true_cause ~ 1`, with `NA` for those not validated. Variables on its right join `auxiliary`.
#' @param false_events May a recorded event be no event? Its true cause is then the censoring value, and the
#'   subject counts as censored at that time.
#' @inheritParams vb_misclassification
#' @inheritParams vb_input
#' @inheritParams vb_hazards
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
#' fit <- vb_cuminc(Surv(time, recorded) ~ male, traced, truth = truth ~ cd4, trusted = "death")
#' summary(fit, times = c(1, 3))
#' @export
vb_cuminc <- function(formula, data, misclassification = NULL, weights = NULL, cluster = NULL,
                      times = NULL, method = NULL, subset = NULL, levels = NULL, truth = NULL,
                      auxiliary = NULL, sampling = NULL, false_events = FALSE, trusted = NULL,
                      unverified = NULL, incomplete = c("drop", "weight"), ignore = NULL, id = NULL) {
  keeping_warnings({
    reading <- read_input("truth", "formula")
    read_surv(if (!missing(formula)) formula)
    arguments <- c(hazards_formulas(formula, truth, auxiliary, sampling, data, list(weights, cluster)), list(
      misclassification = misclassification, weights = weights, cluster = cluster, times = times,
      method = method, false_events = check_flag(false_events, "false_events"), trusted = trusted
    ), reading)
    estimate_study.vb_cuminc(NULL, arguments, open_study(data, weights, cluster, match.call()))
  })
}

#' @export
estimate_study.vb_cuminc <- function(family, arguments, study) { # nolint: object_name_linter.
  problem <- hazards_cuminc_problem(arguments, study)
  recorded <- problem$recorded
  single <- hazards_single(problem)
  if (length(single) > 0L) hazards_warn_single(single)
  fields <- list(
    method = problem$method, causes = recorded$causes, censored = recorded$censored,
    events = recorded$events, groups = problem$groups, borrowed = problem$borrowed, single = single,
    shares = problem$robust$shares, chosen = problem$robust$chosen, checks = problem$robust$checks
  )
  if (problem$method == "robust") fields <- c(fields, hazards_validation_fields(problem$validation))
  warn_checks(fields$checks)
  times <- arguments$times %||% round_times(max(problem$core$exit))
  found <- hazards_incidence(fields, problem$core, times)
  hazards_check_incidence(found, problem)
  fields <- c(fields, list(
    incidence = found$incidence, curves = hazards_curves(found$curves, fields),
    last_times = vapply(found$curves, `[[`, 0, "end")
  ))
  fit <- new_fit(fields, "vb_cuminc", "vb_cuminc", arguments, study$call, problem$frame)
  hazards_with_selection(fit, problem)
}

hazards_cuminc_method <- function(arguments) {
  sources <- c(robust = "truth", plugin = "misclassification")
  given <- names(sources)[lengths(arguments[sources]) > 0L]
  if (is.null(arguments$method) && length(given) > 1L) {
    abort("bad_argument", "Give `truth` or `misclassification`, or choose between them with `method`.")
  }
  method <- check_choice(
    arguments$method %||% c(given, "naive")[[1L]], c("plugin", "naive", "robust"), "method"
  )
  if (!method %in% c(given, "naive")) {
    abort("bad_argument", "Method \"", method, "\" needs `", sources[[method]], "`.")
  }
  # The first two can also serve the model of being complete.
  idle <- c(
    if (method != "naive" || arguments$incomplete != "weight") c("auxiliary", "sampling"), "false_events",
    "trusted"
  )
  idle <- Filter(function(value) length(value) > 0L && !isFALSE(value), arguments[idle])
  if (length(idle) > 0L && !"robust" %in% given) {
    abort("bad_argument", "Without `truth` there is no use for ", backticked(names(idle)), ".")
  }
  method
}

# `shares` are those that a fit kept.
hazards_cuminc_problem <- function(arguments, study, shares = NULL) {
  method <- hazards_cuminc_method(arguments)
  response <- read_surv(arguments$formula)
  groups <- list(right_side(arguments$formula))
  needed <- list(
    c(lapply(unname(response), as_response), groups),
    hazards_borrowed_formulas(arguments$misclassification)
  )
  frame <- hazards_study_frame(arguments, study, c(needed, list(NULL)), groups, method != "plugin")
  recorded <- hazards_recorded(response$cause, frame, timed = TRUE)
  if (method != "robust") hazards_check_events(recorded)
  groups <- hazards_groups(right_side(arguments$formula), frame$data)
  core <- c(read_times(response, frame$data, discrete = TRUE), list(
    sample = frame$sample, recorded = recorded$codes, causes = length(recorded$causes), groups = groups$codes,
    shares = shares
  ))
  problem <- list(method = method, core = core, frame = frame, recorded = recorded, groups = groups$labels)
  if (method == "plugin") {
    borrowed <- hazards_borrow(arguments$misclassification, frame, recorded, study$source)
    problem$core$borrowed <- borrowed$core
    problem[c("frame", "borrowed")] <- borrowed[c("frame", "about")]
  } else if (method == "robust" && is.null(shares)) {
    problem <- hazards_add_robust(problem, arguments, list(arguments$formula))
  }
  problem
}

# Returns `codes` and `labels` for the combinations of a formula's variables that occur.
hazards_groups <- function(formula, data, limit = hazards_max_groups) {
  codes <- rep(1L, nrow(data))
  labels <- NULL
  for (variable in term_variables(formula_terms(formula))) {
    values <- evaluate_column(variable, data, formula_env(formula))
    name <- expression_label(variable)
    if (!is.null(dim(values))) abort("bad_column", "`", name, "` must be a single column of groups.")
    levels <- sort(unique(values))
    crossed <- (codes - 1) * length(levels) + match(values, levels)
    present <- sort(unique(crossed))
    if (length(present) > limit) {
      abort(
        "limit", "`", name, "` makes ", format_count(length(present)), " groups, past the limit of ",
        limit, ". Cut it into fewer, or model it with `vb_hazards()`."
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
  if (joint && size > most_joint_rows) {
    abort(
      "limit", "`times` asks for ", format_count(size), " estimates, past the limit of ",
      format_count(most_joint_rows), ". Ask for fewer; the field `curves` has the estimate at every time."
    )
  }
  reached <- time_slack(times, core$exit)
  found <- call_core("hazards_incidence", c(core, list(times = reached$high, joint = joint)))
  # The core goes time by time; tables go group by group.
  index <- expand.grid(term = seq_along(fit$causes), group = seq_along(fit$groups), time = seq_along(times))
  order <- order(index$group)
  index <- index[order, ]
  keys <- list(group = fit$groups[index$group], time = times[index$time], term = fit$causes[index$term])
  late <- reached$low[index$time] > vapply(found$curves, `[[`, 0, "end")[index$group]
  unknown <- ifelse(late | keys$term %in% fit$single, NA_real_, 1)
  covariance <- if (joint) {
    found$covariance[order, order, drop = FALSE] * outer(unknown, unknown)
  } else {
    found$covariance[order] * unknown
  }
  estimate <- replace(found$estimates[order], late, NA_real_)
  c(found, list(incidence = list(keys = keys, estimate = estimate, covariance = covariance)))
}

hazards_check_incidence <- function(found, problem) {
  groups <- problem$groups
  if (problem$method == "plugin" && found$largest_share > hazards_largest_share) {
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
    hazards_incidence(fit, hazards_problem_of(fit)$core, times, joint)$incidence
  }
  errors <- sqrt(if (joint) diag(found$covariance) else found$covariance)
  limits <- hazards_risk_limits(
    fit, found$estimate, errors, level, if (fit$method != "plugin") "logit", found$keys$time
  )
  heading <- with_intervals("Cumulative incidence", level)
  new_estimates(
    fit, found$keys, found$estimate, found$covariance, level, c(limits$low, limits$high), heading = heading
  )
}
