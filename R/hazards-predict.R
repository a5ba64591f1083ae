hazards_max_predictions <- 1e7

#' Predicted cumulative incidence, hazard and survival
#'
#' Intervals come from the delta method, on the log scale for a hazard and the complementary log-log
#' scale for a probability. They include the uncertainty of the correction. If the baseline failed its
#' check, a warning says when a prediction is more than half a standard error from a spline's.
#'
#' A Cox fit gives an incidence with the infinitesimal jackknife's standard errors, and no hazard. It gives
#' `NA` past a stratum's follow-up, and no upper limit before the first event. An event's share can be
#' negative, so a corrected curve may step down, most of all where few are at risk. Each value takes a pass
#' over the fit's rows, so values times rows may not pass 10 billion.
#'
#' @section Tied times:
#' A Cox fit uses Efron's rule for each cause's coefficients and hazard, as `coxph()` and `survfit()` do for
#' one cause at a time. With one cause, or with no ties, its incidence is therefore that of
#' `survival::survfit()`. With several causes and tied times it is not, because a multi-state `coxph()` and
#' its `survfit()` default to Breslow's rule, which understates a hazard where many events tie. The gap grows
#' with the ties, and is several points of incidence if times are rounded to years.
#'
#' @param object A fit from [vb_hazards()].
#' @param newdata A data frame of covariates. The default is the rows of the fit, or one for each stratum if
#'   the model has no covariate. A missing covariate gives `NA`.
#' @param times Times from 0, each of which is used for every row. The default is a few round times
#'   within the follow-up.
#' @param type Each cause's cumulative incidence or hazard, or survival free of all causes.
#' @param level The confidence level.
#' @param ... Unused.
#' @return A [table of estimates][vb_estimates] with the columns `row` (of `newdata`), `time` and
#'   `term` (the cause, or `"survival"`). `vcov()` works on tables of up to 1,000 rows (for a Cox fit
#'   to n rows, `sqrt(2e9 / n)` if that is less), and the limit is ten million rows.
#' @examples
#' set.seed(1)
#' traced <- vb_simulate("mpofu_hazards_tracing")
#' fit <- vb_hazards(
#'   Surv(time, recorded) ~ male + cd4, traced,
#'   truth = truth ~ 1, baseline = "cox", trusted = "death"
#' )
#' predict(fit, data.frame(male = 0:1, cd4 = 2), times = c(1, 3))
#' @export
predict.vb_hazards <- function(object, newdata = NULL, times = NULL,
                               type = c("cuminc", "hazard", "survival"), level = 0.95, ...) {
  check_fit(object, argument = "object")
  check_no_dots(...)
  type <- check_choice(type, c("cuminc", "hazard", "survival"), "type")
  times <- times %||% round_times(object$last_time)
  times <- check_numbers(times, "times", 0, size = NULL, open = type == "hazard")
  terms <- if (type == "survival") "survival" else object$causes
  new <- hazards_new_rows(object, newdata, length(times) * length(terms))
  keys <- list(
    row = rep(seq_len(new$rows), each = length(times) * length(terms)),
    time = rep(times, each = length(terms)), term = terms
  )
  if (hazards_is_cox(object)) {
    return(hazards_cox_predict(object, new, times, type, keys, check_level(level)))
  }
  table <- hazards_smooth_predict(object, new, times, type, keys, level)
  if (!is.null(object[["spline"]])) {
    object[c("knots", "working")] <- object$spline[c("knots", "working")]
    hazards_heed_spline(table, hazards_smooth_predict(object, new, times, type, keys, level), type)
  }
  table
}

hazards_quantities <- c(cuminc = "cumulative incidence", hazard = "hazard", survival = "survival")

# For a fit whose baseline failed its check.
hazards_heed_spline <- function(table, spline, type) {
  gaps <- abs(table$estimate - spline$estimate) / table$std.error
  worst <- which.max(gaps)
  if (isTRUE(gaps[worst] > least_shift)) {
    warn(
      "misfit", "The baseline does not fit. The ", hazards_quantities[[type]], " at time ",
      signif(table$time[[worst]], 3L),
      " is ", signif(table$estimate[[worst]], 3L), " by it, and ", signif(spline$estimate[[worst]], 3L),
      " by a spline, which is ", signif(gaps[[worst]], 2L),
      " standard errors away. Refit with a `baseline` that ",
      "`vb_check()` advises."
    )
  }
}

hazards_smooth_predict <- function(object, new, times, type, keys, level) {
  rows <- rep(seq_len(new$rows), each = length(times))
  found <- call_core("hazards_predict", c(object$working, list(
    columns = lapply(new$columns, function(column) if (length(column) == 1L) column else column[rows]),
    times = rep(replace(times, times == 0, 1), new$rows), type = type,
    joint = length(keys$row) <= most_joint_rows, exponential = object$baseline == "exponential",
    knots = if (!is.null(object$knots)) log(object$knots)
  )))$table
  found[rep_len(keys$time == 0, nrow(found)), 1L] <- -Inf
  found[!new$complete[keys$row], ] <- NA_real_
  scale <- switch(type,
    hazard = list(link = found[, 1L], slope = 1, inverse = exp),
    survival = list(link = -found[, 1L], slope = 1, inverse = function(x) exp(-exp(-x))),
    cuminc = hazards_cloglog(pmin(exp(found[, 1L]), 1))
  )
  # The derivative of the estimate in the log that the core gives.
  change <- if (type == "survival") -exp(found[, 1L] - exp(found[, 1L])) else exp(found[, 1L])
  hazards_prediction_table(object, keys, found, scale, change, level, hazards_quantities[[type]])
}

# A scale for intervals: the `link` of the estimate, its `slope` in the estimate's log, and `inverse`.
hazards_cloglog <- function(p) {
  cumulative <- -log1p(-p)
  list(link = log(cumulative), slope = p / ((1 - p) * cumulative), inverse = function(x) -expm1(-exp(x)))
}

hazards_prediction_table <- function(fit, keys, found, scale, change, level, what) {
  if (length(fit$single) > 0L) found[, -1L] <- NA_real_
  error <- replace(sqrt(found[, 2L]) * scale$slope, is.infinite(scale$link), 0)
  found[which(change == 0), -1L] <- 0
  loadings <- found[, -(1:2), drop = FALSE]
  covariance <- if (ncol(loadings) > 0L) tcrossprod(change * loadings) else change^2 * found[, 2L]
  limits <- function(critical) scale$inverse(scale$link + c(-critical * error, critical * error))
  new_estimates(
    fit, keys, scale$inverse(scale$link), covariance, check_level(level), limits,
    heading = with_intervals(paste("Predicted", what), level)
  )
}

# Returns `data`, `rows`, `columns` and `complete`, for `each` predictions a row.
hazards_new_rows <- function(fit, newdata, each) {
  newdata <- newdata %||% hazards_default_rows(fit)
  rows <- nrow(check_data(newdata, "newdata"))
  if (rows == 0L) abort("no_data", "`newdata` has no rows.")
  if (as.double(rows) * each > hazards_max_predictions) {
    abort(
      "limit", "That is ", format_count(as.double(rows) * each), " predictions, past the limit of ",
      format_count(hazards_max_predictions), ". Ask for fewer rows or times."
    )
  }
  columns <- design_columns(fit$design, newdata)
  complete <- rep_len(Reduce(`&`, lapply(columns, Negate(is.na))), rows)
  columns <- lapply(columns, function(column) replace(column, is.na(column), 0))
  list(data = newdata, rows = rows, columns = hazards_check_columns(columns, fit$design), complete = complete)
}

# The rows of the fit, or without covariates one for each stratum.
hazards_default_rows <- function(fit) {
  data <- fit$data[fit$rows, , drop = FALSE]
  if (length(attr(fit$design$terms, "term.labels")) > 0L) {
    return(data)
  }
  strata <- hazards_groups(fit[["strata"]]$formula %||% ~1, data, Inf)
  data[match(seq_along(strata$labels), strata$codes), , drop = FALSE]
}

# Limits for a fit's risks that step at each event. They are symmetric unless a risk lies inside 0 to 1 and
# there is a `scale`. Before the first event the variance of zero says nothing of how high the risk may be,
# and likewise once all have failed.
hazards_risk_limits <- function(fit, risk, error, level, scale, times) {
  half <- critical_value(fit, level) * error
  inside <- if (!is.null(scale)) which(risk > 0 & risk < 1)
  # Shares of events can leave a risk far below its own error, from where a ratio would reach to one. So
  # the upper limit starts from no less than the error.
  least <- if (has_legacy(fit, "early_limits")) 0 else pmin(error[inside], 0.5)
  limit <- function(side) {
    p <- pmax(risk[inside], least * (side > 0), na.rm = TRUE)
    link <- if (identical(scale, "cloglog")) {
      hazards_cloglog(p)
    } else {
      list(link = stats::qlogis(p), slope = 1 / (1 - p), inverse = stats::plogis)
    }
    limits <- replace(
      risk + side * half, inside, link$inverse(link$link + side * half[inside] / p * link$slope)
    )
    replace(
      pmin(pmax(limits, 0), 1), which(half < 1e-12 & abs(risk - (side < 0)) < 1e-12 & times > 0), NA_real_
    )
  }
  list(low = limit(-1), high = limit(1))
}

#' Predicted classification probabilities
#'
#' The probability of each recorded cause given each true one, with intervals on the logit scale.
#' A warning says when a covariate lies outside the range that the model was fitted on.
#'
#' @param object A fit from [vb_misclassification()].
#' @inheritParams predict.vb_hazards
#' @return A [table of estimates][vb_estimates] with the columns `row` (of `newdata`), `truth` and
#'   `term` (the recorded cause).
#' @examples
#' set.seed(1)
#' traced <- vb_simulate("mpofu_hazards_tracing")
#' fit <- vb_misclassification(
#'   recorded ~ time + male, truth ~ time + male + cd4, traced, trusted = "death"
#' )
#' predict(fit, data.frame(time = 1, male = 0:1))
#' @export
predict.vb_misclassification <- function(object, newdata = NULL, level = 0.95, ...) {
  check_fit(object, argument = "object")
  check_no_dots(...)
  causes <- object$causes
  new <- hazards_new_rows(object, newdata, length(causes)^2)
  if (!is.null(newdata)) hazards_check_ranges(object$ranges, newdata, new$complete, "row")
  keys <- list(
    row = rep(seq_len(new$rows), each = length(causes)^2), truth = rep(causes, each = length(causes)),
    term = causes
  )
  found <- call_core("hazards_predict_classification", list(
    model = list(
      outcomes = object$outcomes, columns = new$columns, coefficients = object$working$coefficients
    ),
    root = if (length(object$coefficients) > 0L) object$working$root, rows = new$rows,
    joint = length(keys$row) <= most_joint_rows
  ))$table
  found[!new$complete[keys$row], ] <- NA_real_
  log_p <- pmin(found[, 1L], 0)
  scale <- list(link = stats::qlogis(log_p, log.p = TRUE), slope = -1 / expm1(log_p), inverse = stats::plogis)
  what <- "probability of each recorded cause (term) given the true one"
  hazards_prediction_table(object, keys, found, scale, exp(log_p), level, what)
}
