# Cause-specific Cox models: their terms, their predictions and their test of proportional hazards.

# Each predicted value's standard error takes a pass over the fit's rows.
hazards_cox_work <- c(estimates = 1e10, covariances = 2e9)

# The `covariates`, with the intercept that only centres them, and any `strata`, as one-sided formulas.
hazards_cox_terms <- function(formula, data) {
  terms <- split_strata(formula)
  covariates <- check_specials(terms$covariates, data, NULL)
  if (attr(formula_terms(covariates), "intercept") == 0L) covariates[[2L]] <- call("+", covariates[[2L]], 1)
  c(list(covariates = covariates), if (!is.null(terms$strata)) terms["strata"])
}

hazards_add_cox <- function(problem, arguments, terms, shares) {
  frame <- problem$frame
  causes <- problem$recorded$causes
  if (!is.null(terms$strata)) {
    strata <- hazards_groups(terms$strata, frame$data, Inf)
    problem$core$strata <- strata$codes
    problem$strata <- list(
      formula = portable_formula(terms$strata, names(frame$data)), labels = strata$labels
    )
  }
  if (problem$method == "robust" && is.null(shares)) {
    problem <- hazards_add_robust(problem, arguments, terms)
  } else {
    problem$core$shares <- shares %||% hazards_known_shares(problem$recorded$codes, causes)
  }
  main <- hazards_part("hazard model", "formula", causes, list(columns = problem$design$columns[-1L]))
  c(problem, list(routine = "hazards_cox", parts = list(main = main)))
}

hazards_is_cox <- function(fit) {
  identical(fit[["baseline"]], "cox")
}

# `new` is from hazards_new_rows(), and `keys` are the table's.
hazards_cox_predict <- function(fit, new, times, type, keys, level) {
  if (type == "hazard") {
    abort(
      "bad_argument", "A Cox model has no estimate of the hazard itself. Use `baseline = \"spline\"` for one."
    )
  }
  core <- hazards_problem_of(fit)$core
  size <- as.double(length(keys$row))
  if (size * length(core$exit) > hazards_cox_work[["estimates"]]) {
    abort(
      "limit", "That is ", format_count(size), " predictions, past the limit of ",
      format_count(hazards_cox_work[["estimates"]] / length(core$exit)), " for a Cox fit of this size. Give ",
      "`newdata` with fewer rows, or fewer `times`."
    )
  }
  strata <- hazards_new_strata(fit, new)
  distinct <- sort(unique(times))
  reached <- time_slack(distinct, core$exit)
  found <- call_core("hazards_cox_predict", c(core, list(
    profiles = list(
      columns = new$columns, strata = replace(strata, is.na(strata), 1L), times = reached$high,
      total = type == "survival"
    ),
    joint = size <= most_joint_rows && size^2 * length(core$exit) <= hazards_cox_work[["covariances"]]
  )))
  # The core goes cause by cause, and tables go time by time.
  time <- match(rep_len(keys$time, size), distinct)
  places <- time +
    length(distinct) * (rep_len(seq_along(keys$term), size) - 1L + length(keys$term) * (keys$row - 1L))
  ends <- vapply(split(core$exit, core$strata %||% 1L), max, 0)
  known <- ifelse(new$complete[keys$row] & reached$low[time] <= ends[strata[keys$row]], 1, NA_real_)
  risk <- found$estimates[places] * known
  if (length(fit$single) > 0L) known[] <- NA_real_
  variance <- found$variances[places] * known
  limits <- hazards_risk_limits(fit, risk, sqrt(variance), level, "cloglog", keys$time)
  covariance <- if (is.null(found$covariance)) {
    variance
  } else {
    found$covariance[places, places, drop = FALSE] * outer(known, known)
  }
  heading <- with_intervals(paste("Predicted", hazards_quantities[[type]]), level)
  if (type == "survival") {
    return(
      new_estimates(fit, keys, 1 - risk, covariance, level, 1 - c(limits$high, limits$low), heading = heading)
    )
  }
  new_estimates(fit, keys, risk, covariance, level, c(limits$low, limits$high), heading = heading)
}

hazards_new_strata <- function(fit, new) {
  if (is.null(fit$strata)) {
    return(rep(1L, new$rows))
  }
  groups <- hazards_groups(fit$strata$formula, gather_variables(new$data, list(fit$strata$formula)), Inf)
  unknown <- if (!all(is.na(groups$codes))) setdiff(groups$labels, fit$strata$labels)
  if (length(unknown) > 0L) {
    abort(
      "unknown_level", "The fit has no stratum ", quoted(unknown, "or"), ". Its strata are ",
      quoted(fit$strata$labels), "."
    )
  }
  match(groups$labels, fit$strata$labels)[groups$codes]
}

# A Cox fit estimates what coxph() would on the true causes, however well that model fits, so these wait to be
# asked for.
hazards_cox_checks <- function(fit) {
  if (all(is.na(fit$coefficients))) {
    return(NULL)
  }
  problem <- hazards_problem_of(fit)
  core <- problem$core
  tests <- call_core("hazards_cox_trend", c(core, list(cuts = hazards_event_quantiles(core, 1:4 / 5))))$tests
  trends <- unname(Map(tests, fit$causes, f = function(test, cause) {
    p <- chi_squared_test(test$statistic, test$df)$p.value
    check_row(
      c(proportional_hazards = paste0("Proportional hazards (", cause, ")")), test$statistic, p,
      p >= 0.01 / length(tests),
      paste0(
        "The hazard ratios for \"", cause, "\" change with time (p ", format_p(p),
        "). They are averages over ",
        "the follow-up, and predictions may be off. Use `strata()`, or `vb_cuminc()`."
      )
    )
  }))
  columns <- problem$design$columns
  places <- rep(seq_along(columns)[-1L], length(fit$causes))
  do.call(bind_checks, c(trends, list(outlier_check(problem$design, columns, places, coef(fit), fit$sample))))
}

#' @export
model.matrix.vb_hazards <- function(object, ...) {
  matrix <- NextMethod()
  if (hazards_is_cox(object)) {
    structure(matrix[, -1L, drop = FALSE], assign = hazards_assign(object))
  } else {
    matrix
  }
}

# A Cox model's linear predictors have no origin of their own, so they are centred on the subjects analysed.
#' @export
fitted_values.vb_hazards <- function(fit, newdata) { # nolint: object_name_linter.
  linear <- NextMethod()
  if (!hazards_is_cox(fit)) {
    return(linear)
  }
  own <- if (is.null(newdata)) linear else fitted_values.default(fit, NULL)
  sweep(linear, 2L, colSums(proportions(cohort_weights(fit)) * own))
}
