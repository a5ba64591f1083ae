# The one way out: what R's generics give for any fit. Without these, their default methods would find a
# field by partial matching, or return `NULL`.

#' Standard generics for every fit
#'
#' Each has a row for each row analysed, named by its position in the data. A generic that has no meaning
#' for a fit gives an error of class `veribias_not_supported`.
#'
#' * `model.frame()`, `terms()` and `formula()` are for the first formula. A `Surv()` response is given as
#'   its separate columns.
#' * `model.matrix()` and `fitted()` are for regressions. A model of one outcome gives its fitted means.
#'   One of several causes gives a column of linear predictors for each, and a subtype model each
#'   subtype's probability.
#' * `residuals()` are the truth less its fitted mean, and `NA` where it was not verified.
#' * `augment()` adds `.fitted` and `.resid` to the model frame or `newdata`; to that of an ROC fit, the
#'   columns of [vb_weights()].
#' * `as.data.frame()` is `tidy()` as a plain data frame, and `weights()` gives the frequency counts.
#' * `df.residual()` is the subjects less the estimates, or with fewer than 200 clusters their effective
#'   number less one.
#' * `family()` is for linear, logistic and Poisson models.
#' * `lines()` is `plot(add = TRUE)`. Base plots obey `col`, `lwd` and `lty`.
#'
#' @param x,object,formula A fit.
#' @param type `"response"`.
#' @param data Unused: a fit keeps its data.
#' @param newdata For a regression, other rows to add `.fitted` to.
#' @param row.names,optional As for the generic.
#' @param ... For `as.data.frame()`, passed to `tidy()`, and for `lines()` to `plot()`. Otherwise unused.
#' @return As for the generics.
#' @seealso [vb_ecosystem] for mice, emmeans and others.
#' @examples
#' fit <- vb_roc(stage ~ marker, screening, covariates = ~age)
#' head(augment(fit))
#' as.data.frame(fit)
#' @name vb_generics
NULL

#' @importFrom generics augment
#' @export
generics::augment

not_supported <- function(fit, generic, advice) {
  abort("not_supported", "`", generic, "()` has no meaning for a fit from `", fit$maker, "()`. ", advice)
}

#' @rdname vb_generics
#' @export
formula.vb_fit <- function(x, ...) {
  check_fit(x, argument = "x")$arguments$formula
}

#' @rdname vb_generics
#' @export
terms.vb_fit <- function(x, ...) {
  terms <- stats::terms(stats::formula(x))
  frozen <- fit_design(x)$terms
  variables <- attr(terms, "variables")
  if (!is.null(attr(frozen, "predvars"))) {
    places <- match(as.character(attr(frozen, "variables")), as.character(variables))
    variables[places[!is.na(places)]] <- attr(frozen, "predvars")[!is.na(places)]
  }
  structure(terms, predvars = variables)
}

#' @rdname vb_generics
#' @export
model.frame.vb_fit <- function(formula, ...) {
  check_no_dots(...)
  fit <- check_fit(formula, argument = "formula")
  terms <- stats::terms(fit)
  parts <- function(name) as.list(attr(terms, name))[-(1:2)]
  response <- lapply(surv_parts(terms) %||% list(left_side(terms)), `[[`, 2L)
  data <- fit_rows(fit)
  # A Cox model's strata() works whether or not survival is attached.
  env <- new.env(parent = formula_env(terms))
  delayedAssign("strata", survival::strata, assign.env = env)
  columns <- lapply(c(response, parts("predvars")), evaluate_column, data, env)
  names(columns) <- vapply(c(response, parts("variables")), expression_label, "")
  if (sample_has(fit$sample, "counts")) columns[["(weights)"]] <- subject_counts(fit$sample)
  frame <- as_recoded(columns, nrow(data))
  structure(frame, row.names = fit$rows, terms = terms)
}

#' @rdname vb_generics
#' @export
model.matrix.vb_fit <- function(object, ...) {
  check_no_dots(...)
  structure(fit_matrix(object, NULL, "model.matrix"), assign = fit_design(object)$assign)
}

#' @rdname vb_generics
#' @export
fitted.vb_fit <- function(object, ...) {
  check_no_dots(...)
  fitted_values(check_fit(object, argument = "object"), NULL)
}

#' @rdname vb_generics
#' @export
residuals.vb_fit <- function(object, type = "response", ...) {
  check_no_dots(...)
  check_choice(type, "response", "type")
  truth <- true_outcome(check_fit(object, argument = "object"))
  if (is.null(truth)) not_supported(object, "residuals", "Use `vb_check()` to see whether its models fit.")
  truth - stats::fitted(object)
}

#' @rdname vb_generics
#' @export
augment.vb_fit <- function(x, data = NULL, newdata = NULL, ...) {
  check_no_dots(...)
  if (!is.null(data)) abort("bad_argument", "A fit keeps its own `data`. Give other rows as `newdata`.")
  frame <- newdata %||% structure(stats::model.frame(x), terms = NULL)
  added <- added_columns(check_fit(x, argument = "x"), newdata)
  frame[names(added)] <- added
  frame
}

#' @rdname vb_generics
#' @export
as.data.frame.vb_fit <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint: object_name_linter.
  # data.frame() passes `stringsAsFactors` to every method.
  arguments <- list(...)
  arguments$stringsAsFactors <- NULL
  as.data.frame(tidy(do.call(tidy, c(list(x), arguments))), row.names = row.names)
}

#' @rdname vb_generics
#' @export
weights.vb_fit <- function(object, ...) {
  check_no_dots(...)
  subject_counts(check_fit(object, argument = "object")$sample)
}

#' @rdname vb_generics
#' @export
df.residual.vb_fit <- function(object, ...) {
  object <- check_fit(object, argument = "object")
  df <- few_cluster_df(object)
  if (is.finite(df)) df else max(object$size - sum(!is.na(coef(object))), 1)
}

#' @rdname vb_generics
#' @export
family.vb_fit <- function(object, ...) {
  check_no_dots(...)
  if (is.null(fit_design(object)) || has_blocks(object) || fit_scale(object) == "hazard") {
    not_supported(object, "family", "It is not a linear, logistic or Poisson model.")
  }
  fit_family(object)
}

#' @rdname vb_generics
#' @export
deviance.vb_fit <- function(object, ...) {
  -2 * as.double(logLik(object, ...))
}

#' @export
logLik.vb_fit <- function(object, ...) {
  abort(c("no_likelihood", "not_supported"), "A fit from `", object$maker, "()` has no likelihood.")
}

#' @export
predict.vb_fit <- function(object, ...) {
  not_supported(object, "predict", "Use `tidy()` for its estimates.")
}

#' @export
anova.vb_fit <- function(object, ...) {
  not_supported(object, "anova", "Use `tidy()` and `vcov()` for its estimates and their covariance.")
}
