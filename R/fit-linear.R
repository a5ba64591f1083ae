# A regression as linear predictors. These are the hooks through which a family joins the generics of
# fit-generics.R and the packages of fit-ecosystem.R. Most need no method of their own.

# The design of the first formula, as build_design() made it; `NULL` if the fit is no regression.
fit_design <- function(fit) {
  fit <- check_fit(fit, argument = "object")
  fit[["design"]] %||% fit[["designs"]]$truth
}

# The model matrix of `newdata`, or of the rows analysed. `generic` is named in the refusal.
fit_matrix <- function(fit, newdata, generic) {
  design <- fit_design(fit)
  if (is.null(design)) not_supported(fit, generic, "It is not a regression.")
  data <- newdata %||% fit_rows(check_fit(fit))
  matrix <- columns_matrix(design_columns(design, data), nrow(data))
  rownames(matrix) <- if (is.null(newdata)) fit$rows else row.names(newdata)
  matrix
}

# Returns `coefficients`, their `covariance`, the `link` and `maps`: for each linear predictor, the matrix
# that takes the coefficients to those of the model matrix's `columns` (names). Several are named, and are
# the levels of `outcome`.
linear_predictors <- function(fit, columns) {
  UseMethod("linear_predictors")
}

# Coefficients are named after their columns, or `block:column` if the fit has `blocks`.
#' @export
linear_predictors.default <- function(fit, columns) {
  coefficients <- coef(fit)
  blocks <- fit[["blocks"]]
  prefixes <- if (is.null(blocks)) "" else stats::setNames(paste0(blocks, ":"), blocks)
  maps <- lapply(prefixes, function(prefix) outer(paste0(prefix, columns), names(coefficients), `==`) + 0)
  list(
    coefficients = coefficients, covariance = vcov(fit), maps = maps, outcome = "cause", link = fit_link(fit)
  )
}

# Whether a regression has a linear predictor for each of several causes or subtypes.
has_blocks <- function(fit) {
  inherits(fit, c("vb_competing", "vb_subtypes"))
}

# The columns of fit_matrix() that have a coefficient, from the origin of the fit's one linear predictor.
regression_columns <- function(fit, newdata) {
  matrix <- fit_matrix(fit, newdata, "predict")[, names(coef(fit, complete = FALSE)), drop = FALSE]
  if (is.null(fit[["centre"]])) matrix else sweep(matrix, 2L, fit$centre)
}

# What a regression's coefficients are the logs of, with the words that tables use: for a `coefficient`
# and its `ratio`, and the `type` by which broom.helpers picks a heading.
fit_scales <- list(
  identity = c(coefficient = "Coefficient", ratio = "Ratio", type = "generic"),
  odds = c(coefficient = "Log-Odds", ratio = "Odds Ratio", type = "logistic"),
  risk = c(coefficient = "Log-Risk", ratio = "Risk Ratio", type = "relative_risk"),
  rate = c(coefficient = "Log-Mean", ratio = "IRR", type = "poisson"),
  hazard = c(coefficient = "Log-Hazard", ratio = "Hazard Ratio", type = "prop_hazard")
)

fit_scale <- function(fit) {
  if (inherits(fit, "vb_hazards") || identical(fit[["family"]], "cox")) {
    "hazard"
  } else if (isTRUE(fit[["rates"]]$ratios_only)) {
    "risk"
  } else {
    c(identity = "identity", logit = "odds", log = "rate")[[fit[["link"]] %||% "logit"]]
  }
}

# "identity", "log" or "logit".
fit_link <- function(fit) {
  switch(fit_scale(fit), identity = "identity", odds = "logit", "log")
}

fit_family <- function(fit) {
  switch(fit_scale(fit),
    identity = stats::gaussian(), rate = stats::poisson(), stats::binomial(fit_link(fit))
  )
}

# What fitted() gives, for `newdata` or the rows analysed.
fitted_values <- function(fit, newdata) {
  UseMethod("fitted_values")
}

#' @export
fitted_values.default <- function(fit, newdata) {
  matrix <- fit_matrix(fit, newdata, "fitted")
  model <- linear_predictors(fit, colnames(matrix))
  coefficients <- replace(model$coefficients, is.na(model$coefficients), 0)
  linear <- matrix %*% array(
    as.double(unlist(lapply(model$maps, `%*%`, coefficients))), c(ncol(matrix), length(model$maps))
  )
  if (is.null(names(model$maps))) {
    stats::make.link(model$link)$linkinv(linear[, 1L])
  } else {
    `colnames<-`(linear, names(model$maps))
  }
}

# The truth of the rows analysed, on the scale of fitted(); `NULL` if a residual has no meaning.
true_outcome <- function(fit) {
  UseMethod("true_outcome")
}

# A binary truth is described by the field `labels$truth`.
#' @export
true_outcome.default <- function(fit) {
  label <- fit[["labels"]]$truth
  if (!is.null(label) && !is.null(fit_design(fit))) {
    read_outcome(formula_value(fit$arguments$formula, fit_rows(fit)), label$name, label$levels)$codes - 1
  }
}

# The columns that augment() adds.
added_columns <- function(fit, newdata) {
  UseMethod("added_columns")
}

#' @export
added_columns.default <- function(fit, newdata) {
  if (is.null(fit_design(fit))) not_supported(fit, "augment", "Use `tidy()` for its estimates.")
  fitted <- fitted_values(fit, newdata)
  if (is.matrix(fitted)) {
    return(stats::setNames(matrix_columns(fitted), paste0(".fitted_", colnames(fitted), recycle0 = TRUE)))
  }
  truth <- if (is.null(newdata)) true_outcome(fit)
  c(list(.fitted = unname(fitted)), if (!is.null(truth)) list(.resid = unname(truth - fitted)))
}

# What vb_prevalence() gives.
corrected_prevalence <- function(fit, inference, level, replicates) {
  UseMethod("corrected_prevalence")
}

#' @export
corrected_prevalence.default <- function(fit, inference, level, replicates) {
  abort(
    c("not_supported", "bad_argument"),
    "`vb_prevalence()` needs an ROC fit or a regression of a binary outcome, ",
    "not a fit from `", fit$maker, "()`."
  )
}
