#' Methods for disease subtypes
#'
#' These report the covariates' coefficients, or with `model` those of the intercepts or of the traits'
#' being missing. A coefficient is `NA` if it was left out or has no finite estimate. `confint()` and
#' `tidy()` ([vb_regression]) also take `model`.
#'
#' `summary()` sets each coefficient beside its uncorrected value, from the complete cases. It also tests
#' heterogeneity, and lists the levels of each trait and the patterns of missing traits.
#'
#' The plots show, for each covariate, the reference subtype's odds ratio and the factor by which each trait's
#' levels multiply it, or with `type = "subtypes"` every subtype's odds ratio. Each is beside its uncorrected
#' value.
#'
#' `estfun()` and `bread()` serve the sandwich package. They describe the covariates' coefficients, and
#' allow for the other models and for any adjustment for leverage. `estfun()` has a row for each subject,
#' so a row with a count is repeated.
#'
#' @param object,x A fit from [vb_subtypes()].
#' @param model `"covariates"`, `"intercepts"` or `"missingness"`, the log-odds that a case lacks a trait.
#' @param level The confidence level.
#' @param type `"traits"` or `"subtypes"`; for `plot()`, also `"flow"`, the flow of subjects.
#' @param terms The covariates to show, as named in `formula` or by their columns. The default is all.
#' @param digits Significant digits to print.
#' @param ... For `plot()`, graphical parameters. Otherwise unused.
#' @return As for the generics. `summary()` returns a list with the tables `coefficients`, `tests`,
#'   `levels` and `patterns`. `plot()` returns the data that it drew, invisibly.
#' @seealso [vb_regression] for `logLik()` and `glance()`, whose `verified` counts the complete cases.
#' @examples
#' set.seed(1)
#' fit <- vb_subtypes(case ~ x, ~ trait1 + trait2 + trait3, vb_simulate("miao_subtypes_1a"))
#' tidy(fit, exponentiate = TRUE)
#' coef(fit, "missingness")
#' summary(fit)$patterns
#' plot(fit)
#' @name vb_subtypes_methods
#' @export
coef.vb_subtypes <- function(object, model = c("covariates", "intercepts", "missingness"), ...) {
  found <- subtypes_model(object, model)
  complete_part(found$coefficients, found$coefficients, ...)
}

#' @rdname vb_subtypes_methods
#' @export
vcov.vb_subtypes <- function(object, model = c("covariates", "intercepts", "missingness"), ...) {
  found <- subtypes_model(object, model)
  complete_part(found$covariance, found$coefficients, ...)
}

subtypes_model <- function(fit, model) {
  check_fit(fit, argument = "object")
  switch(check_choice(model, c("covariates", "intercepts", "missingness"), "model"),
    covariates = fit,
    intercepts = subtypes_select(fit, fit$model$covariate == 1L),
    missingness = fit$missingness %||% abort(
      "no_missingness_model", "This fit has no model for missingness. That needs `method = \"pcl\"`, a ",
      "covariate in `missingness`, and a case that lacks a trait."
    )
  )
}

#' @export
first_intercepts.vb_subtypes <- function(fit) { # nolint: object_name_linter.
  subtypes_additive(subtypes_variables(c(fit$arguments$traits)))
}

# A fit keeps its data but not its model matrices, so these two build them again.
subtypes_fit_formulas <- function(fit) {
  given <- check_fit(fit)$arguments
  subtypes_formulas(given$formula, given$traits, given$intercepts, given$missingness, fit$data, list())
}

subtypes_fit_frame <- function(fit) {
  quietly(subtypes_frame(subtypes_fit_formulas(fit), fit_study(fit), fit$method))
}

# The complete-case fit, or `NULL` if `fit` is that or there can be none.
subtypes_naive <- function(fit) {
  if (fit$method != "complete") quietly(rival_fit(fit, method = "complete"))
}

#' @rdname vb_subtypes_methods
#' @exportS3Method sandwich::estfun
estfun.vb_subtypes <- function(x, ...) { # nolint: object_name_linter.
  bread <- subtypes_bread(check_fit(x, argument = "x"))
  study <- quietly(subtypes_study(subtypes_fit_formulas(x), subtypes_fit_frame(x), x$method))
  influence <- call_core("subtypes_fit", c(study$core, list(influence = TRUE)))$influence
  scale <- sqrt(abs(diag(bread)))
  scores <- influence %*% (solve(bread / outer(scale, scale), tol = 0) / outer(scale, scale))
  repeat_by_counts(scores, x)
}

#' @rdname vb_subtypes_methods
#' @exportS3Method sandwich::bread
bread.vb_subtypes <- function(x, ...) { # nolint: object_name_linter.
  subtypes_bread(check_fit(x, argument = "x")) * x$size
}

# The sandwich package needs a symmetric bread. The pseudo-conditional one is not, so this is its
# symmetric part, and estfun() carries the rest.
subtypes_bread <- function(fit) {
  kept <- fit$kept[fit$model$covariate[fit$kept] > 1L]
  names <- fit$model$names[kept]
  if (anyNA(diag(fit$covariance)[names])) {
    abort("not_identified", "The fit has no scores to give: the data do not bound every coefficient.")
  }
  matrix(fit$bread[kept, kept], length(kept), dimnames = list(names, names))
}
