#' Predict from regression with a partly known variable
#'
#' A prediction is for a subject whose true covariates are given, so it is `NA` for a row that lacks one.
#'
#' @param object A fit from [vb_regress()].
#' @param newdata A data frame. The default is the fit's data, with `NA` for rows that were not analysed.
#' @param type `"link"` for the linear predictor with any offset, and `"response"` for the mean. For a Cox
#'   model those are the log hazard ratio and the hazard ratio against a subject whose indicators are zero and
#'   whose other covariates are the means of the validated, under any design weights, as `coxph()` has with
#'   `reference = "sample"`. Its names for them, `"lp"` and `"risk"`, work too. `"survival"` gives the
#'   probability of no event by each of `times`.
#' @param se.fit Also return standard errors, by the delta method?
#' @param times For `"survival"`: at most 200, divided by the number of strata among the rows. One past the
#'   last exit in a row's stratum gives `NA`.
#' @param level For `"survival"`: the confidence level. Intervals are built on the log of the cumulative
#'   hazard, and allow for the estimated baseline and for the sampling.
#' @param ... Unused.
#' @return A numeric vector, or with `se.fit` a list of `fit` and `se.fit`. For `"survival"`, a table of
#'   [estimates][vb_estimates] with the columns `row` and `time`. `vcov()` works on one of up to 1,000 rows.
#' @seealso [vb_effect()] for the whole cohort's risks and curves.
#' @examples
#' wilms <- transform(survival::nwtco, central = ifelse(in.subcohort | rel == 1, histol, NA))
#' fit <- vb_regress(Surv(edrel, rel) ~ factor(central), wilms, central ~ instit)
#' predict(fit, data.frame(central = 1:2), "survival", times = c(365, 1825))
#' @export
predict.vb_regress <- function(object, newdata = NULL, type = c("link", "response", "survival"),
                               se.fit = FALSE, # nolint: object_name_linter.
                               times = NULL, level = 0.95, ...) {
  check_no_dots(...)
  object <- check_fit(object, argument = "object")
  type <- regress_prediction_type(type, times, object$family == "cox")
  if (!is.null(newdata)) {
    warn_aliased(list(parameters = coef(object), kept = which(!is.na(coef(object)))), seq_along(coef(object)))
  }
  linear <- regress_linear(object, newdata)
  if (type == "survival") {
    return(regress_survival(object, newdata, linear, times, check_level(level)))
  }
  result <- list(fit = unname(linear$value))
  if (check_flag(se.fit, "se.fit")) {
    result$se.fit <- delta_errors(linear$matrix, vcov(object, complete = FALSE))
  }
  if (type == "response") {
    link <- stats::make.link(object$link)
    result <- list(fit = link$linkinv(result$fit), se.fit = result$se.fit * link$mu.eta(result$fit))
  }
  if (is.null(newdata)) result <- lapply(result[c("fit", if (se.fit) "se.fit")], in_all_rows, object)
  if (se.fit) result else result$fit
}

regress_prediction_type <- function(type, times, cox) {
  if (cox && isTRUE(type %in% c("lp", "risk"))) type <- c(lp = "link", risk = "response")[[type]]
  type <- check_choice(type, c("link", "response", "survival"), "type")
  if ((type == "survival") != !is.null(times) || (type == "survival" && !cox)) {
    abort("bad_argument", "`type = \"survival\"` and `times` go only together, and with Cox's model.")
  }
  type
}

# The linear predictor's `value`, and the `matrix` of the columns that have a coefficient.
regress_linear <- function(fit, newdata) {
  matrix <- regression_columns(fit, newdata)
  formula <- regress_parts(fit$arguments$formula, fit$family)$offset
  offset <- regress_offset(formula, gather_variables(newdata %||% fit_rows(fit), list(formula))) %||% 0
  list(value = drop(matrix %*% coef(fit, complete = FALSE)) + offset, matrix = matrix)
}

regress_survival <- function(fit, newdata, linear, times, level) {
  times <- check_numbers(times, "times", 0, size = NULL)
  problem <- regress_fit_problem(fit)
  study <- problem$study
  strata <- regress_new_strata(problem, newdata %||% fit_rows(fit))
  used <- unique(strata[!is.na(strata)])
  check_count(
    length(times) * max(length(used), 1L), "length(times), times the number of strata,", limit = 200L
  )
  check_count(length(times) * length(strata), "length(times), times the number of rows,", limit = 1e7)
  study$hazards_at <- cbind(rep(as.double(used), each = length(times)), rep(times, length(used)))
  found <- regress_call(study)

  row <- rep(seq_along(strata), each = length(times))
  time <- rep(seq_along(times), length(strata))
  own <- seq_along(found$kept)
  place <- length(own) + (match(strata, used)[row] - 1L) * length(times) + time
  last <- tapply(study$times$exit, study$times$strata %||% rep(1L, length(study$codes)), max)
  base <- replace(found$estimates[place], which(times[time] > last[strata[row]]), NA)
  moved <- found$centre - fit$centre
  hazard <- base * exp(linear$value[row] - problem$shift - sum(moved * found$estimates[own]))
  centred <- sweep(linear$matrix, 2L, moved)
  # Of the log of the hazard.
  variance <- delta_errors(centred, found$covariance[own, own, drop = FALSE])[row]^2 +
    2 * rowSums(centred[row, , drop = FALSE] * found$covariance[place, own, drop = FALSE]) / base +
    diag(found$covariance)[place] / base^2
  error <- sqrt(pmax(variance, 0)) * if (anyNA(vcov(fit, complete = FALSE))) NA else 1
  error[is.nan(error)] <- NA_real_
  scale <- hazard * exp(-hazard)
  covariance <- (error * scale)^2
  if (length(row) <= most_joint_rows) {
    slopes <- cbind(centred[row, , drop = FALSE], outer(place, seq_along(found$estimates)[-own], `==`) / base)
    slopes <- slopes * replace(scale, is.na(error), NA)
    covariance <- slopes %*% tcrossprod(found$covariance, slopes)
  }
  new_estimates(
    fit, list(row = if (is.null(newdata)) fit$rows[row] else row, time = times[time], term = "survival"),
    exp(-hazard), covariance, level,
    function(critical) exp(-hazard * exp(outer(error, c(critical, -critical)))),
    heading = with_intervals("Probability of no event", level),
    notes = if (any(base %in% 0)) "There is no interval before the first validated event."
  )
}

# Each row's stratum, by its number in the fit.
regress_new_strata <- function(problem, data) {
  formula <- problem$frame$parts$strata
  if (is.null(formula)) {
    return(rep(1L, nrow(data)))
  }
  values <- variable_values(list(formula), gather_variables(data, list(formula)))
  labels <- do.call(
    paste, c(unname(Map(paste0, names(values), "=", lapply(values, as.character))), sep = ", ")
  )
  unknown <- setdiff(labels[stats::complete.cases(values)], problem$strata)
  if (length(unknown) > 0L) {
    abort(
      "unknown_level", "The fit has no stratum ", quoted(unknown, "or"), ", but ", quoted(problem$strata), "."
    )
  }
  match(labels, problem$strata)
}

#' @export
fitted_values.vb_regress <- function(fit, newdata) { # nolint: object_name_linter.
  stats::make.link(fit$link)$linkinv(regress_linear(fit, newdata)$value)
}

#' @export
true_outcome.vb_regress <- function(fit) { # nolint: object_name_linter.
  if (fit$family != "cox") {
    values <- formula_value(fit$arguments$formula, fit_rows(fit))
    coded <- !is.null(fit$label$levels) && !identical(fit$label$levels, c("0", "1"))
    if (coded) match(as.character(values), fit$label$levels) - 1 else as.double(values)
  }
}

#' @export
model.matrix.vb_regress <- function(object, ...) {
  matrix <- model.matrix.vb_fit(object, ...)
  if (object$family != "cox") {
    matrix
  } else {
    structure(matrix[, -1L, drop = FALSE], assign = object$design$assign[-1L])
  }
}

# A covariate that only the validated have is seen through their weights.
#' @export
cohort_rows.vb_regress <- function(fit) { # nolint: object_name_linter.
  covariates <- .subset(fit_rows(fit), intersect(all.vars(fit$design$terms), names(fit$data)))
  if (!any(vapply(covariates, function(column) any(is_blank(column)), NA))) {
    return(NextMethod())
  }
  problem <- regress_fit_problem(fit, separately = TRUE)
  if (fit$method == "naive") {
    return(
      list(data = regress_naive_rows(problem$frame, fit$arguments$proxies), weights = cohort_weights(fit))
    )
  }
  list(
    data = take_rows(fit_rows(fit), which(problem$frame$validated)),
    weights = regress_row_weights(fit, problem$study)
  )
}

# How much of the cohort each row that enters the model stands for.
regress_row_weights <- function(fit, study) {
  cohort_weights(fit)[study$codes >= 1L] * (regress_call(study)$weights %||% 1)
}
