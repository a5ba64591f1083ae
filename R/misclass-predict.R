#' Predict from logistic regression with a misclassified outcome
#'
#' @param object A fit from [vb_logistic()].
#' @param newdata A data frame. The default is the fit's data, with `NA` for rows that were not
#'   analysed, so the result can always be added to the data as a column.
#' @param type What to predict:
#'   * `"link"` and `"response"`: the log-odds and probability of a true event, given the covariates.
#'   * `"posterior"`: the probability of a true event given the recorded outcome as well. It is 0 or
#'     1 for a validated subject. If `newdata` has no column for the truth, nobody is validated.
#'   * `"sensitivity"` and `"specificity"`: the record's accuracy, given the covariates.
#'
#'   For a robust fit the last three come from the likelihood, with a message.
#' @param se.fit Also return standard errors, by the delta method? They are `NA` where the
#'   prediction rests on an infinite coefficient.
#' @param ... Unused.
#' @return A numeric vector, or with `se.fit` a list of `fit` and `se.fit`.
#' @examples
#' set.seed(1)
#' records <- vb_simulate("gravel_logistic_2")
#' fit <- vb_logistic(truth ~ drug, recorded ~ truth * drug, records)
#' predict(fit, data.frame(drug = 0:1), type = "response", se.fit = TRUE)
#' records$posterior <- predict(fit, type = "posterior")
#' head(records)
#' @export
predict.vb_logistic <- function(object, newdata = NULL,
                                type = c("link", "response", "posterior", "sensitivity", "specificity"),
                                se.fit = FALSE, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  type <- check_choice(type, c("link", "response", "posterior", "sensitivity", "specificity"), "type")
  check_flag(se.fit, "se.fit")
  with_error <- !type %in% c("link", "response")
  misclass_check_risks(check_fit(object, argument = "object"))
  object <- misclass_view(object, c("truth", "recorded")[[1L + with_error]], what = paste("The", type))
  used <- seq_len(max(misclass_positions(object, if (with_error) "recorded" else "truth")))
  if (!is.null(newdata) || object$method == "validated") warn_aliased(object, used)
  data <- if (is.null(newdata)) fit_rows(object) else check_data(newdata, "newdata")
  columns <- misclass_columns(object$designs, data, with_error)
  found <- misclass_log_odds(object, columns, type, data, se.fit)
  result <- list(fit = found$value, se.fit = if (se.fit) misclass_delta_error(object, found$slopes))
  if (type != "link") {
    result <- list(fit = stats::plogis(found$value), se.fit = result$se.fit * stats::dlogis(found$value))
  }
  if (type == "posterior" && all(all.vars(object$arguments$formula[[2L]]) %in% names(data))) {
    truth <- misclass_new_codes(object$arguments$formula, data, object$labels$truth)
    known <- which(!is.na(truth))
    result$fit[known] <- truth[known] - 1
    if (se.fit) result$se.fit[known] <- 0
  }
  if (is.null(newdata)) result <- lapply(result[c("fit", if (se.fit) "se.fit")], in_all_rows, object)
  if (se.fit) result else result$fit
}

misclass_new_codes <- function(formula, data, label) {
  values <- formula_value(formula, gather_variables(data, list(left_side(formula))))
  read_outcome(values, label$name, label$levels)$codes
}

# The prediction's log-odds, and if `slopes` its derivatives in all the fit's parameters.
misclass_log_odds <- function(fit, columns, type, data, slopes) {
  own <- seq_along(fit$coefficients)
  combine <- function(part, coefficients) {
    Reduce(`+`, Map(`*`, columns[[part]], coefficients), double(nrow(data)))
  }
  truth <- combine("truth", fit$parameters[own])
  if (type %in% c("link", "response")) {
    found <- list(value = truth, truth = 1)
  } else {
    base <- combine("base", fit$parameters[-own])
    event <- base + combine("shift", fit$parameters[-own])
    found <- switch(type,
      sensitivity = list(value = event, base = 1, shift = 1),
      specificity = list(value = -base, base = -1),
      posterior = misclass_posterior(
        truth, base, event, misclass_new_codes(fit$arguments$recorded, data, fit$labels$recorded) - 1
      )
    )
  }
  scaled <- function(part) lapply(columns[[part]], `*`, found[[part]] %||% 0)
  list(value = found$value, slopes = if (slopes) {
    columns_matrix(c(scaled("truth"), Map(`+`, scaled("base"), scaled("shift"))), nrow(data))
  })
}

# Bayes's rule on the log-odds scale, with its slopes in the three predictors.
misclass_posterior <- function(truth, base, event, recorded) {
  log_likelihood <- function(log_odds) stats::plogis((2 * recorded - 1) * log_odds, log.p = TRUE)
  list(
    value = truth + log_likelihood(event) - log_likelihood(base), truth = 1,
    base = stats::plogis(base) - stats::plogis(event), shift = recorded - stats::plogis(event)
  )
}

misclass_delta_error <- function(fit, slopes) {
  kept <- fit$kept[fit$kept <= ncol(slopes)]
  delta_errors(slopes[, kept, drop = FALSE], fit$joint[kept, kept, drop = FALSE])
}

#' @export
fitted_values.vb_logistic <- function(fit, newdata) { # nolint: object_name_linter.
  misclass_check_risks(fit)
  NextMethod()
}
