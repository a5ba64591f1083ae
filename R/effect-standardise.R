#' Standardised risks, means and survival curves, with their differences and ratios
#'
#' Gives the cohort's risk or mean had everyone the same value of one variable, by regression standardisation
#' (the g-formula): the fit predicts each subject's outcome at that value, and the predictions are averaged.
#' The exposure, a confounder or the outcome may be the partly known variable. For Cox's model it gives risks
#' and restricted mean survival times, and with competing risks each cause's cumulative incidence.
#'
#' @section Assumptions:
#' A causal reading needs no unmeasured confounding, and that every kind of subject could have had each value
#' (positivity). The other covariates stay as they were, so none should be a consequence of `variable`, or a
#' column computed from it: write `I(dose^2)` in the formula. Unlike a coefficient of [vb_regress()], the
#' result needs the model to be right, including proportional hazards; see [vb_check()]. It warns if the other
#' covariates explain over 90% of the variance of `variable`, or if dropping incomplete rows moved the result.
#'
#' @section Method:
#' The average is over all the subjects analysed, with any counts and design weights, and at each one's own
#' offset. If another covariate is known for only the validated, it is over them, with the fit's weights.
#' A subject whose follow-up is split into periods counts once, and its other covariates must not change.
#'
#' Standard errors come from influence values. They allow for the coefficients, the baseline hazard, the
#' distribution of the covariates, the validation sample, and any clusters or survey design. A likelihood fit
#' from [vb_logistic()] brings its own covariance. Intervals are built on the logit of a risk, and on the log
#' of a ratio or a Poisson mean. A linear model has a ratio only if both means are five standard errors above
#' zero.
#'
#' A Cox model's curves are those of `survival::survfit()` for each subject, with Efron's ties. In a cohort
#' of more than about 500, or 2,000 with competing risks, neighbouring event times may share a step. The risk
#' of any event stays exact, and a restricted mean or a competing cause's incidence moves by about 1% of its
#' standard error at most.
#'
#' @param fit A fit from [vb_regress()], [vb_logistic()], or [vb_hazards()] with `baseline = "cox"`.
#' @param variable The name of a column among the model's covariates or in its `strata()`.
#' @param times For Cox's model: times within the follow-up of every stratum. The default is a few round ones.
#' @param values Values of `variable`, the reference first. The default is all, for groups or for numbers that
#'   have at most ten. The limit is 1,000 for values times `times` times one more than the number of causes.
#' @param level The confidence level.
#' @return A [table of estimates][vb_estimates] of class `vb_effect`, with the columns `value` and `term`. The
#'   terms are `risk`, or `mean` for a linear or Poisson model, and then `difference` and `ratio` against the
#'   first value, with their tests. Cox's model adds a `time`, and the terms `restricted_mean` and
#'   `restricted_mean_difference` for the time spent free of any event up to then. Competing risks add a
#'   `cause`, which is `"any"` for those two. The table holds the fit, from which [plot()][plot.vb_effect]
#'   draws the curves.
#' @references Robins (1986), Mathematical Modelling 7, 1393.
#' @seealso [vb_cuminc()] for curves by group that are not adjusted, and [vb_tipping()].
#' @examples
#' wilms <- with(survival::nwtco, data.frame(
#'   central = ifelse(in.subcohort | rel == 1, histol - 1, NA), local = instit - 1,
#'   late = stage > 2, rel, years = edrel / 365.25
#' ))
#' vb_effect(vb_regress(rel ~ central + late, wilms, central ~ local, binomial), "central")
#' fit <- vb_regress(Surv(years, rel) ~ central + late, wilms, central ~ local)
#' effect <- vb_effect(fit, "central", times = c(1, 5))
#' effect
#' plot(effect)
#' @export
vb_effect <- function(fit, variable, times = NULL, values = NULL, level = 0.95) {
  fit <- check_fit(fit)
  level <- check_level(level)
  plan <- effect_plan(fit, if (!missing(variable)) variable, values)
  times <- effect_times(plan, times)
  table <- effect_table(plan, times, level)
  warn_no_positivity(plan)
  warn_incomplete_effect(table, plan, times)
  attr(table, "setting") <- list(
    fit = fit, variable = variable, values = plan$values, outcome = plan$model$outcome, rows = nrow(table)
  )
  class(table) <- c("vb_effect", class(table))
  table
}

# The `fit` and its `model`, the `variable` and its `values`, the columns that stay `fixed`, and the core's
# `effect`. For Cox's model it has the `reach` of the follow-up.
effect_plan <- function(fit, variable, values) {
  model <- standard_model(fit)
  others <- other_covariates(model, variable)
  if (anyNA(coef(fit))) {
    abort(
      "not_identified", "The fit has no estimate of ", backticked(names(which(is.na(coef(fit))))),
      ", so it cannot predict for everyone. Drop that from the model, or leave out those subjects with ",
      "`subset`."
    )
  }
  chosen <- effect_values(model$data[[variable]], variable, values)
  moved <- variable_columns(model$design, variable)
  scenarios <- list()
  for (j in seq_along(chosen)) {
    data <- with_column(model$data, variable, chosen[rep(j, nrow(model$data))])
    columns <- scenario_columns(model, data, variable)
    check_finite_columns(columns[moved], "values")
    # The columns that stay as they were are held once.
    if (j > 1L) columns[!moved] <- scenarios[[1L]]$columns[!moved]
    strata <- if (variable %in% all.vars(model$strata)) model$strata_of(data) else model$times$strata
    scenarios[[j]] <- list(columns = columns, offset = model$offset_of(data), strata = strata)
  }
  own <- linear_predictors(fit, names(columns)[moved])
  list(
    fit = fit, model = model, variable = variable, fixed = columns[!moved],
    values = if (is.object(chosen)) as.character(chosen) else chosen,
    effect = list(
      scenarios = scenarios, counted = first_periods(model, others),
      over_validated = any(others %in% model$partial)
    ),
    undetermined = anyNA(diag(own$covariance)[colSums(do.call(rbind, own$maps)) > 0]),
    reach = if (!is.null(model$times)) follow_up_reach(model, scenarios)
  )
}

# The model's covariates and strata besides the `variable`, which must be one of them.
other_covariates <- function(model, variable) {
  inputs <- intersect(c(all.vars(model$design$terms), all.vars(model$strata)), names(model$data))
  if (!is.character(variable) || length(variable) != 1L || !variable %in% inputs) {
    abort(
      "bad_argument", "`variable` must name a covariate of the model",
      if (length(inputs) > 0L) paste0(", which has ", quoted(inputs)), ", not ", describe(variable), ".",
      if (is.character(variable) && length(variable) == 1L) near_match(variable, inputs)
    )
  }
  setdiff(inputs, variable)
}

# The `values`, or their default, with the type of the `column`.
effect_values <- function(column, variable, values) {
  if (!is.null(dim(column))) abort("bad_argument", "`", variable, "` must be a single column, not a matrix.")
  seen <- sorted_values(column)
  if (is.null(values) && mode(as.vector(column)) == "numeric" && length(seen) > few_values) {
    quartiles <- signif(stats::quantile(as.double(column), c(0.25, 0.75), names = FALSE), 3L)
    abort(
      "bad_argument", "`", variable, "` has ", count_of(length(seen), "value"), ". Give those to compare in ",
      "`values`", if (!is.object(column)) paste0(", as in `values = ", describe(unique(quartiles)), "`"), "."
    )
  }
  values <- values %||% seen
  if (!is.atomic(values) || anyDuplicated(values) > 0L) {
    abort("bad_argument", "`values` must be distinct values of `", variable, "`, not ", describe(values), ".")
  }
  check_count(length(values), "length(values)", limit = most_effects)
  (if (is.numeric(column)) numeric_values else known_values)(seen, variable, values)
}

most_effects <- 1000L

numeric_values <- function(seen, variable, values) {
  ends <- range(seen)
  values <- check_numbers(if (is.logical(values)) values + 0 else values, "values", size = NULL)
  outside <- values[values < ends[[1L]] | values > ends[[2L]]]
  if (length(outside) > 0L) {
    warn(
      "extrapolation", "`", variable, "` runs from ", signif(ends[[1L]], 4L), " to ", signif(ends[[2L]], 4L),
      " in the data, so the result at ", enumerate(signif(outside, 4L)), " rests on the model's form alone."
    )
  }
  values
}

known_values <- function(seen, variable, values) {
  places <- if (is.logical(seen)) match(values, seen) else match(as.character(values), as.character(seen))
  if (anyNA(places)) {
    abort(
      "unknown_level", "`values` holds ", quoted(values[is.na(places)]), ", but `", variable, "` has only ",
      quoted(seen), "."
    )
  }
  seen[places]
}

# Which of a design's columns are made from the `variable`.
variable_columns <- function(design, variable) {
  uses <- vapply(term_variables(design$terms), function(own) variable %in% all.vars(own), NA)
  unname(colSums(term_table(design)[uses, , drop = FALSE]) > 0)[design$assign + 1L]
}

# A term such as `relevel(factor(x), "b")` can be computed only beside the variable's other values.
scenario_columns <- function(model, data, variable) {
  tryCatch(design_columns(model$design, data), veribias_bad_column = function(error) {
    others <- take_rows(model$data, which(!duplicated(model$data[[variable]])))
    inputs <- intersect(all.vars(model$design$terms), names(data))
    columns <- design_columns(model$design, rbind(data[inputs], others[inputs]))
    lapply(columns, utils::head, nrow(data))
  })
}

# If follow-up is split, one for each subject's first row and zero for the others.
first_periods <- function(model, covariates) {
  times <- model$times
  refuse <- function(found) {
    abort(
      "needs_id", "The rows look like periods of the same subjects, and each subject must count once. Refit ",
      "with `id`."
    )
  }
  tryCatch(warn_unnamed_subjects(model$sample, times, times$events > 0L), veribias_needs_id = refuse)
  members <- row_groups(model$sample, "subjects")
  if (is.null(members) || is.null(follow_up_shares(members, model$sample, times))) {
    return(NULL)
  }
  ordered <- order(times$entry)
  first <- ordered[match(members, members[ordered])]
  changes <- function(name) {
    column <- as.matrix(xtfrm(model$data[[name]]))
    known <- !name %in% model$partial | (model$known & model$known[first])
    any((column != column[first, , drop = FALSE])[known, ])
  }
  changing <- Filter(changes, covariates)
  if (length(changing) > 0L) {
    abort(
      "not_supported", backticked(changing), " changes during a subject's follow-up, so a risk would need a ",
      "model of its course. Refit with its value at entry."
    )
  }
  as.double(first == seq_along(first))
}

# The last time at which the baseline is known in every stratum that the scenarios use.
follow_up_reach <- function(model, scenarios) {
  strata <- model$times$strata
  if (is.null(strata)) {
    return(max(model$times$exit[model$known]))
  }
  used <- unique(unlist(lapply(scenarios, function(own) unique(own$strata))))
  ends <- tapply(model$times$exit[model$known], factor(strata[model$known], used), max)
  if (anyNA(ends)) {
    abort(
      "no_overlap", "Nobody was validated in ", count_of(sum(is.na(ends)), "stratum", "strata"), " of `",
      deparse1(model$strata[[2L]]), "`, so there is no baseline hazard there. Merge strata, or use `subset`."
    )
  }
  min(ends)
}

effect_times <- function(plan, times) {
  if (is.null(plan$reach)) {
    if (!is.null(times)) abort("bad_argument", "`times` is for Cox's model. Leave it out for this fit.")
    return(NULL)
  }
  times <- sort(unique(check_numbers(times %||% round_times(plan$reach), "times", 0, size = NULL)))
  if (any(time_slack(times, plan$model$times$exit)$low > plan$reach)) {
    abort(
      "bad_argument", "`times` goes to ", signif(max(times), 6L), ", but the follow-up ",
      if (!all(plan$model$known)) "of the validated ", "ends at ", signif(plan$reach, 6L),
      if (!is.null(plan$model$strata)) " in one stratum", ". Give earlier times."
    )
  }
  count <- length(times) * effects_per_time(plan)
  check_count(count, "length(times) * length(values) * (causes + 1)", limit = most_effects)
  times
}

effects_per_time <- function(plan) {
  length(plan$values) * (length(plan$model$causes) + 1L)
}
