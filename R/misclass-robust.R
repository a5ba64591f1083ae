# vb_logistic()'s robust fit, which is vb_regress()'s, and the two ways to see it.

# The fit by vb_regress(), or if there is none the reason as text.
misclass_robust_fit <- function(given, study) {
  formulas <- given[c("formula", "recorded")]
  truth <- formulas$formula[[2L]]
  record <- formulas$recorded[[2L]]
  proxy <- formulas$recorded
  proxy[2:3] <- list(truth, if (is.name(record)) record else call("I", record))
  auxiliary <- misclass_error_covariates(formulas)
  arguments <- c(given[c("sampling", "weights", "cluster", "subset", "incomplete", "ignore")], list(
    formula = formulas$formula, proxies = list(proxy), family = "binomial",
    auxiliary = join_formulas(auxiliary, given$auxiliary, names(study$source))
  ))
  fit <- tryCatch(
    suppressMessages(
      suppressWarnings(
        do.call(fit_by, c(list("vb_regress", study), arguments)), classes = "veribias_warning"
      ),
      c("veribias_aliased", "veribias_level_dropped")
    ),
    veribias_not_identified = conditionMessage
  )
  if (is.character(fit)) {
    return(fit)
  }
  if (fit$convergence$termination != "converged") {
    "The outcome is perfectly predicted for some subjects."
  } else {
    fit
  }
}

# What says which rows a fit stands on.
misclass_row_fields <- c("size", "rows", "dropped", "sample")

# A robust fit keeps rows that the likelihood must drop, and any column that it suspects.
misclass_robust_frame <- function(frame, robust) {
  frame[c(misclass_row_fields, "opened", "stages")] <- robust[c(misclass_row_fields, "opened", "stages")]
  frame$verified_clusters <- robust[["verified_clusters"]]
  for (name in setdiff(names(robust$data), names(frame$source))) frame$source[[name]] <- robust$data[[name]]
  frame
}

# The error model's variables that the truth's model lacks.
misclass_error_covariates <- function(formulas) {
  variables <- function(formula) term_variables(formula_terms(right_side(formula)))
  env <- formula_env(formulas$recorded)
  known <- all.vars(formulas$formula)
  others <- lapply(variables(formulas$recorded), function(variable) {
    names <- setdiff(all.vars(variable), known)
    if (length(names) > 0L && !any(all.vars(formulas$formula[[2L]]) %in% all.vars(variable))) variable
  })
  sum_formula(Filter(length, others), env)
}

misclass_robust_fields <- function(frame, robust) {
  fields <- suppressWarnings(misclass_likelihood_fields(frame, "ml"), "veribias_warning")
  fields[c("method", "coefficients", "covariance")] <- robust[c("method", "coefficients", "covariance")]
  if (misclass_has_singleton(frame, "robust")) fields$covariance[] <- NA_real_
  # new_fit() makes the check of clusters.
  checks <- robust[["checks"]]
  fields$checks <- if (!is.null(checks)) checks[checks$cause != "few_clusters", ]
  warn_checks(fields$checks, columns = robust$selection$left_out)
  own <- list(robust = robust, selection = robust$selection)
  if (!identical(frame$rows, robust$rows)) own$likelihood_rows <- frame[misclass_row_fields]
  c(fields[names(fields) != "study"], own)
}

# A robust fit as the fit by "ml" that it holds. `what` is named in a message that says so.
misclass_as_ml <- function(fit, what = NULL) {
  if (!identical(fit$method, "robust")) {
    return(fit)
  }
  if (!is.null(what)) {
    if (sample_has(fit$sample, "weights")) refuse_weights(paste(what, "comes from a likelihood, which"))
    inform(
      "from_likelihood", what,
      " comes from the likelihood of method \"ml\", which needs both models to be right."
    )
    warn_unconverged(fit$convergence, "That likelihood")
  }
  own <- seq_along(fit$coefficients)
  fit[c("method", "coefficients", "covariance")] <- list(
    "ml", misclass_estimates(fit, own), fit$joint[own, own, drop = FALSE]
  )
  fit[names(fit$likelihood_rows)] <- fit$likelihood_rows
  fit$robust <- fit$checks <- fit$selection <- NULL
  fit
}

# A robust fit with its own estimates at the head of `parameters` and `joint`.
misclass_as_robust <- function(fit) {
  if (fit$method == "robust") {
    own <- seq_along(fit$coefficients)
    fit$parameters[own] <- replace(fit$coefficients, is.na(fit$coefficients), 0)
    fit$joint[own, own] <- fit$covariance
  }
  fit
}

# Whichever of the two answers for `model` and the intervals' `method`.
misclass_view <- function(fit, model, method = NULL, what = "The model of the record") {
  fit <- check_fit(fit, argument = "object")
  if (identical(model, "recorded")) {
    misclass_as_ml(fit, what)
  } else if (identical(method, "profile")) {
    misclass_as_ml(fit, "A profile interval, with its estimate,")
  } else {
    misclass_as_robust(fit)
  }
}

#' @export
weight_table.vb_logistic <- function(fit) { # nolint: object_name_linter.
  if (is.null(fit[["robust"]])) NextMethod() else weight_table(check_fit(fit$robust))
}

#' @export
weighted_groups.vb_logistic <- function(fit) { # nolint: object_name_linter.
  if (is.null(fit[["robust"]])) NextMethod() else weighted_groups(check_fit(fit$robust))
}
