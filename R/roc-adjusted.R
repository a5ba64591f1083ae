#' Covariate-adjusted ROC curve, AUC and VUS
#'
#' A marker that rises with age looks better than it is if the disease does too. The adjusted AUC or VUS
#' places each subject in the corrected distribution of the lowest class at that subject's own covariates
#' (Janes and Pepe 2009), so it measures what the marker adds to them. `predict()` gives the AUC or VUS among
#' subjects with given covariates, and `vb_curve()` and `plot()` the adjusted curve or surface.
#' [anova()][vb_accuracy_tests] tests whether accuracy depends on each covariate.
#'
#' The covariates shift the marker by a linear model, fitted by least squares under the class weights, and
#' the residuals keep their own distribution. The result therefore depends on the marker's scale, and there
#' is a warning if the residuals' spread changes with the covariates: take the marker's log, or use `ranks`.
#' For `predict()` each class has a model of its own. Intervals allow for fitting them all.
#'
#' @inheritParams vb_vus
#' @param covariates A one-sided formula. A corrected fit must have its variables in the working models.
#' @param ranks Replace the marker by the normal score of its rank? Its scale then does not matter.
#' @param object,x A result of `vb_adjusted()`.
#' @param newdata A data frame of covariates, with at most 200 rows.
#' @param ... For `plot()`, as for [plot.vb_roc()]. Otherwise unused.
#' @return A [table of estimates][vb_estimates] with a row for each `marker`, and from `predict()` for each
#'   `row` of `newdata`.
#' @references
#' Janes H, Pepe MS (2009). Adjusting for covariate effects on classification accuracy using the
#' covariate-adjusted receiver operating characteristic curve. *Biometrika* 96, 371-382.
#' @concept covariate adjustment
#' @concept covariate-specific AUC
#' @concept placement value
#' @examples
#' adjusted <- vb_adjusted(vb_roc(stage != "None" ~ marker, screening, covariates = ~age), ~age)
#' adjusted
#' predict(adjusted, data.frame(age = c(45, 65)))
#' plot(adjusted)
#' @export
vb_adjusted <- function(fit, covariates, inference = c("adjusted", "sandwich", "bootstrap"), level = 0.95,
                        replicates = 1000, ranks = FALSE, horizon = NULL) {
  fit <- check_fit(at_horizon(fit, horizon), "vb_roc")
  settings <- check_inference(inference, level, replicates)
  check_formula(if (!missing(covariates)) covariates, "covariates", 1L, "~ age")
  fit <- complete_for(fit, covariates)
  data <- covariate_rows(fit, covariates, "covariates", parent.frame())
  design <- build_design(covariates, data, "covariates")
  if (attr(design$terms, "intercept") == 0L) abort("bad_argument", "`covariates` needs its intercept.")
  values <- if (check_flag(ranks, "ranks")) {
    ranked <- describe_variables(list(), cohort_sample(fit$sample), fit$weighting$classes, fit$markers)
    lapply(ranked, `[[`, "scores")
  } else {
    lapply(fit$markers, `[[`, "values")
  }
  check_finite_columns(values, "covariates")
  model <- list(fit = fit, design = design, values = values, settings = settings)
  found <- analyse(fit, adjusted_summaries(model), settings)
  for (name in names(values)) warn_unequal_spread(model, name, ranks)
  keys <- list(marker = names(values), term = paste("adjusted", volume_term(fit)))
  what <- paste0(volume_term(fit), " adjusted for ", deparse1(covariates[[2L]]))
  table <- area_estimates(fit, found, keys, what, chance = 1 / factorial(length(fit$levels)))
  structure(table, model = model, class = c("vb_adjusted", class(table)))
}

adjusted_summaries <- function(model, points = NULL) {
  lapply(model$values, function(values) {
    list(type = "adjusted", values = values, columns = model$design$columns, points = points)
  })
}

marker_residuals <- function(model, name) {
  call_core(
    "roc_residuals",
    list(weighting = model$fit$weighting, values = model$values[[name]], columns = model$design$columns)
  )
}

warn_unequal_spread <- function(model, name, ranks) {
  found <- call_core(
    "roc_spread_test",
    list(weighting = model$fit$weighting, values = model$values[[name]], columns = model$design$columns)
  )
  if (isTRUE(chi_squared_test(found$statistic, found$df)$p.value < 0.001 && found$change > 0.1)) {
    warn(
      "misfit", "In class \"", model$fit$levels[[1L]], "\" the spread of `", name,
      "` changes with the covariates, ",
      "which are taken only to shift it. ",
      if (!ranks) "Take its log, or use `ranks = TRUE`; or compare" else "Compare",
      " groups with `vb_subgroups()`."
    )
  }
}

adjusted_model <- function(table) {
  attr(table, "model") %||% abort("bad_argument", "Give the table as `vb_adjusted()` returned it.")
}

# The fit whose markers are the residuals; any other fit as it is.
adjusted_fit <- function(fit) {
  if (!inherits(fit, "vb_adjusted")) {
    return(fit)
  }
  model <- adjusted_model(fit)
  residuals <- lapply(stats::setNames(nm = names(model$values)), function(name) {
    marker_residuals(model, name)$residuals
  })
  with_new_markers(model$fit, stats::setNames(residuals, paste("adjusted", names(residuals))))
}

#' @rdname vb_adjusted
#' @export
predict.vb_adjusted <- function(object, newdata, level = NULL, ...) {
  check_no_dots(...)
  model <- adjusted_model(object)
  rows <- check_count(nrow(check_data(newdata, "newdata")), "nrow(newdata)", limit = 200L)
  columns <- design_columns(model$design, newdata)
  check_finite_columns(columns, "newdata")
  model$settings$level <- check_level(level %||% model$settings$level)
  found <- analyse(
    model$fit, adjusted_summaries(model, as.vector(t(columns_matrix(columns, rows)))), model$settings
  )
  keys <- list(
    marker = rep(names(model$values), each = rows), row = seq_len(rows), term = volume_term(model$fit)
  )
  area_estimates(
    model$fit, found, keys, paste(keys$term, "at given covariates"), 1 / factorial(length(model$fit$levels))
  )
}

#' @rdname vb_adjusted
#' @export
plot.vb_adjusted <- function(x, ...) {
  plot(adjusted_fit(x), ...)
  invisible(x)
}

#' @rdname vb_adjusted
#' @exportS3Method ggplot2::autoplot
autoplot.vb_adjusted <- function(object, ...) { # nolint: object_name_linter.
  ggplot2::autoplot(adjusted_fit(object), ...)
}
