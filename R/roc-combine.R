#' The best linear combination of several markers
#'
#' Finds the combination of a fit's markers that has the largest corrected AUC or VUS. On the subjects that
#' chose it, even useless markers combine to look good, so its accuracy is found by cross-validation: each
#' subject is scored by the combination found without its fold. The best single marker is chosen and judged
#' in the same way. Call `set.seed()` to make the folds repeatable.
#'
#' The score is linear in the markers as they are in the formula, so take the log of a skewed one. The search
#' is local, from least squares and from the best marker. An imputed class has seen every fold, so a fit by
#' FI, MSI or KNN is refitted by the doubly robust method. The intervals allow for the scores having been
#' fitted, in proportion to the optimism that this caused. A row stays in one fold whatever its count, and so
#' does a cluster.
#'
#' @inheritParams vb_vus
#' @param fit A fit from [vb_roc()] with several markers.
#' @param folds The number of folds.
#' @param object,x A result of `vb_combine()`.
#' @param newdata A data frame with the markers. The default is the rows analysed.
#' @param digits Significant digits to print.
#' @param ... For `plot()`, as for [plot.vb_roc()]. Otherwise unused.
#' @return An object of class `vb_combination`. `coef()` gives the markers' coefficients, scaled so that the
#'   score has a standard deviation of 1, and `predict()` the score, which rises with the class. `tidy()`
#'   gives the cross-validated [estimates][vb_estimates] for the `"combination"`, the `"best single"` marker
#'   and their difference. `plot()` draws their cross-validated curves.
#' @concept biomarker combination
#' @concept cross-validation
#' @concept optimism
#' @examples
#' set.seed(1)
#' best <- vb_combine(vb_roc(stage != "None" ~ marker + rival + age, screening))
#' best
#' predict(best, data.frame(marker = 2, rival = 1, age = 60))
#' @export
vb_combine <- function(fit, folds = 10, inference = c("adjusted", "sandwich", "bootstrap"), level = 0.95,
                       replicates = 1000, horizon = NULL) {
  fit <- check_fit(at_horizon(fit, horizon), "vb_roc")
  settings <- check_inference(inference, level, replicates)
  if (length(fit$markers) < 2L) {
    abort("bad_argument", "`fit` has one marker. List those to combine, as in `class ~ m1 + m2`.")
  }
  check_finite_columns(lapply(fit$markers, `[[`, "values"), "vb_combine()")
  fit <- without_imputation(fit)
  found <- call_core("roc_combine", list(
    weighting = fit$weighting,
    markers = lapply(fit$markers, function(marker) list(marker = core_marker(marker))),
    folds = draw_folds(fit, check_count(folds, "folds", 2L, 100L))
  ))
  report_aliased(list(columns = c(list(1), fit$markers)), found$kept, "formula")
  coefficients <- replace(double(length(fit$markers) + 1L), found$kept, found$coefficients)[-1L]
  scores <- Reduce(`+`, Map(function(marker, slope) slope * marker$values, fit$markers, coefficients))
  variance <- stats::cov.wt(cbind(scores), cohort_weights(fit), method = "ML")$cov[[1L]]
  if (variance > 0) coefficients <- coefficients / sqrt(variance)
  validated <- with_new_markers(fit, list(combination = found$combined, `best single` = found$single))
  apparent <- with_new_markers(fit, list(combination = scores, single = fit$markers[[found$best]]$values))
  estimates <- combination_table(validated, apparent, length(found$kept) - 2L, settings, folds)
  structure(class = "vb_combination", list(
    coefficients = stats::setNames(orient(coefficients, fit$direction), names(fit$markers)),
    best = names(fit$markers)[[found$best]], estimates = estimates,
    validated = validated, labels = lapply(fit$markers, `[[`, "labels"),
    recipe = variable_recipe(right_side(fit$arguments$formula), fit_rows(fit))
  ))
}

without_imputation <- function(fit) {
  if (!fit$method %in% c("fi", "msi", "knn")) {
    return(fit)
  }
  inform(
      "refit", "Cross-validation needs weights that rest on the verified classes, so this uses the doubly ",
      "robust estimator (AIPW, or SPE)."
    )
  own <- fit$working$disease
  automatic <- if (own$type != "known") vb_auto(join_formulas(own$formula, own$strata, names(fit$data)))
  disease <- if (fit$method == "knn") automatic else fit$arguments$disease
  verification <- fit$arguments$verification %||% if (is.null(fit$working$lambda)) automatic
  quietly(refit(fit, method = "spe", disease = disease, verification = verification, mix = 1))
}

draw_folds <- function(fit, folds) {
  clustered <- sample_has(fit$sample, "clusters")
  fewest <- most_folds(fit)
  if (fewest < folds) {
    abort(
      "too_few_verified", "`folds` is ", folds, ", but there are only ",
      count_of(
        fewest, if (clustered) "cluster" else "verified row in some class",
        if (clustered) "clusters" else "verified rows in some class"
      ),
      ". Lower it."
    )
  }
  sample_folds(fit$sample, folds, fit$weighting$classes)
}

most_folds <- function(fit) {
  cluster_count(fit$sample) %||% min(tabulate(fit$weighting$classes))
}

# `apparent` has the two scores as everyone chose them, in a direction of `choices` free numbers.
combination_table <- function(validated, apparent, choices, settings, folds) {
  found <- analyse(validated, volume_summaries(validated), settings, cbind(1:2), 1:2)
  optimism <- call_analysis(apparent, volume_summaries(apparent), "none")$estimates - found$estimate[1:2]
  found <- allow_for_training(found, c(optimism, -diff(optimism)), max(choices, 1L))
  keys <- list(
    marker = c(names(validated$markers), "combination - best single"), term = volume_term(validated)
  )
  tests <- lapply(difference_tests(found, "two.sided"), replace, 1:2, NA_real_)
  what <- paste0(volume_term(validated), " by ", folds, "-fold cross-validation")
  roc_estimates(validated, found, keys, confidence_limits(found, c("area", "area", "plain")), what, tests)
}

#' @rdname vb_combine
#' @export
coef.vb_combination <- function(object, ...) {
  check_no_dots(...)
  object$coefficients
}

#' @rdname vb_combine
#' @export
tidy.vb_combination <- function(x, ...) {
  tidy(x$estimates, ...)
  for_pooling(x$estimates, ...)
}

#' @rdname vb_combine
#' @export
predict.vb_combination <- function(object, newdata = NULL, ...) {
  check_no_dots(...)
  values <- recipe_values(object$recipe, newdata %||% fit_rows(object$validated))
  markers <- Map(marker_numbers, values[names(object$labels)], object$labels, names(object$labels))
  unname(Reduce(`+`, Map(`*`, markers, object$coefficients)))
}

#' @rdname vb_combine
#' @export
print.vb_combination <- function(x, digits = 4L, ...) {
  print_header("The best linear score of the markers", c(
    Subjects = describe_subjects(x$validated, sum(x$validated$verified)),
    Score = gsub(
      "+ -", "- ", paste(signif(x$coefficients, digits), names(x$coefficients), collapse = " + "),
      fixed = TRUE
    ),
    `Best single` = x$best
  ))
  cat("\n")
  print(x$estimates, digits)
  invisible(x)
}

#' @rdname vb_combine
#' @export
plot.vb_combination <- function(x, ...) {
  do.call(plot, c(list(x$validated), utils::modifyList(list(naive = FALSE), list(...))))
  invisible(x)
}

#' @rdname vb_combine
#' @exportS3Method ggplot2::autoplot
autoplot.vb_combination <- function(object, ...) { # nolint: object_name_linter.
  do.call(ggplot2::autoplot, c(list(object$validated), utils::modifyList(list(naive = FALSE), list(...))))
}
