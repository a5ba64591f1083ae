# What insight and parameters read from a fit. Their default methods would take the complete rows for the
# data, and a fit's first numbers for its standard errors.

#' @rdname vb_ecosystem
#' @exportS3Method insight::get_data
get_data.vb_fit <- function(x, ..., additional_variables = FALSE) { # nolint: object_name_linter.
  check_marginal_request(x)
  x <- check_fit(x, argument = "x")
  more <- marginal_groups() %||% additional_variables
  others <- if (isTRUE(more) || (is.character(more) && !all(more %in% names(x$data)))) original_columns(x)
  cohort <- cohort_frame(x, others)
  if (isTRUE(more)) more <- setdiff(names(cohort), hidden_columns)
  cohort[intersect(c(all.vars(stats::formula(x)), more), names(cohort))]
}

# The plain columns that a fit did not keep, if its data frame can be found by name and is unchanged.
original_columns <- function(fit) {
  tryCatch(error = function(error) NULL, {
    data <- fitted_data(fit, get(as.character(fit$call$data), formula_env(stats::formula(fit))))
    kept <- setdiff(names(fit$data), hidden_columns)
    others <- Filter(function(x) is.atomic(x) && is.null(dim(x)), .subset(data, setdiff(names(data), kept)))
    if (is.name(fit$call$data) && all(kept %in% names(data))) others
  })
}

#' @exportS3Method insight::get_modelmatrix
get_modelmatrix.vb_fit <- function(x, data = NULL, ...) { # nolint: object_name_linter.
  if (is.null(fit_design(x))) not_supported(x, "get_modelmatrix", "It is not a regression.")
  x$data <- data %||% cohort_frame(x)
  x$rows <- seq_len(nrow(x$data))
  stats::model.matrix(x)
}

# The rows of get_data() are one subject each.
#' @exportS3Method insight::get_weights
get_weights.vb_fit <- function(x, null_as_ones = FALSE, ...) { # nolint: object_name_linter.
  if (null_as_ones) rep(1, nrow(cohort_frame(x)))
}

# marginaleffects reads its trial coefficients back through this.
#' @exportS3Method insight::get_parameters
get_parameters.vb_fit <- function(x, ...) { # nolint: object_name_linter.
  estimates <- x[["trial_coefficients"]] %||% coef(x)
  plain_frame(list(Parameter = names(estimates), Estimate = unname(estimates)))
}

#' @exportS3Method insight::get_varcov
get_varcov.vb_fit <- function(x, ...) { # nolint: object_name_linter.
  check_own_covariance(list(...)[["vcov"]])
  test_covariance(x)
}

check_own_covariance <- function(asked) {
  if (!is.null(asked) && !isTRUE(asked)) {
    abort(
      c("not_supported", "bad_argument"), "A fit has its own covariance. For another, refit with `cluster`."
    )
  }
}

#' @exportS3Method insight::get_df
get_df.vb_fit <- function(x, type = "residual", ...) { # nolint: object_name_linter.
  switch(type,
    model = x[["df"]] %||% sum(!is.na(coef(x))), residual = stats::df.residual(x), few_cluster_df(x)
  )
}

#' @exportS3Method insight::get_statistic
get_statistic.vb_fit <- function(x, ...) { # nolint: object_name_linter.
  structure(
    parameter_columns(x, c(Statistic = "statistic")), statistic = paste0(statistic_name(x), "-statistic")
  )
}

statistic_name <- function(fit) {
  if (is.finite(few_cluster_df(fit))) "t" else "z"
}

#' @exportS3Method insight::get_deviance
get_deviance.vb_fit <- function(x, ...) { # nolint: object_name_linter.
  stats::deviance(x)
}

#' @exportS3Method insight::get_residuals
get_residuals.vb_fit <- function(x, ...) { # nolint: object_name_linter.
  residuals <- stats::residuals(x)
  if (anyNA(residuals) || any(cohort_weights(x) != 1)) {
    abort(
      "not_supported", "The rows that have a residual do not stand for the cohort without their weights. ",
      "Use `residuals()` to see them, and `vb_check()` to check the fit."
    )
  }
  residuals
}

#' @exportS3Method insight::get_predicted
get_predicted.vb_fit <- function(x, ...) { # nolint: object_name_linter.
  not_supported(x, "get_predicted", "Use `predict()`, or emmeans or marginaleffects for averages.")
}

#' @exportS3Method insight::link_function
link_function.vb_regression <- function(x, ...) { # nolint: object_name_linter.
  stats::make.link(fit_link(x))$linkfun
}

#' @exportS3Method insight::link_inverse
link_inverse.vb_regression <- function(x, ...) { # nolint: object_name_linter.
  stats::make.link(fit_link(x))$linkinv
}

# The list of properties changes with insight's version, so it is asked about an ordinary model of the same
# kind.
#' @exportS3Method insight::model_info
model_info.vb_regression <- function(x, ...) { # nolint: object_name_linter.
  rows <- data.frame(y = c(1, 0, 1, 1), time = 1:4, x = c(0, 1, 1, 0))
  like <- if (fit_scale(x) == "hazard") {
    survival::coxph(survival::Surv(time, y) ~ x, rows, model = TRUE)
  } else {
    stats::glm(y ~ 1, fit_family(x), rows)
  }
  replace(insight::model_info(like, verbose = FALSE), "n_obs", x$size)
}

# Some `columns` of tidy(), under their new names.
parameter_columns <- function(fit, columns, ...) {
  table <- tidy(fit, ...)
  chosen <- lapply(columns, function(name) table[[name]] %||% rep(NA_real_, nrow(table)))
  plain_frame(c(list(Parameter = estimate_labels(table)), chosen), nrow(table))
}

# What parameters and its users pass, at the values that ask for nothing else.
check_parameters_dots <- function(..., vcov = NULL) {
  check_own_covariance(vcov)
  arguments <- Filter(Negate(is.null), list(...))
  allowed <- list(
    verbose = c(TRUE, FALSE), effects = c("fixed", "all"), component = c("all", "conditional"),
    pretty_names = c(TRUE, FALSE), ci_random = c(TRUE, FALSE), coef_rename = c(TRUE, FALSE), bootstrap = FALSE
  )
  do.call(check_no_dots, c(arguments, list(allowed = allowed)))
}

#' @rdname vb_ecosystem
#' @exportS3Method parameters::standard_error
standard_error.vb_fit <- function(model, ...) { # nolint: object_name_linter.
  check_parameters_dots(...)
  parameter_columns(model, c(SE = "std.error"))
}

#' @exportS3Method parameters::p_value
p_value.vb_fit <- function(model, ...) { # nolint: object_name_linter.
  check_parameters_dots(...)
  parameter_columns(model, c(p = "p.value"))
}

#' @exportS3Method parameters::ci
ci.vb_fit <- function(x, ci = 0.95, ...) { # nolint: object_name_linter.
  check_parameters_dots(...)
  do.call(rbind, lapply(ci, function(level) {
    limits <- parameter_columns(x, c(CI_low = "conf.low", CI_high = "conf.high"), conf.level = level)
    cbind(limits[1L], CI = level, limits[-1L])
  }))
}

#' @rdname vb_ecosystem
#' @exportS3Method parameters::model_parameters
model_parameters.vb_regression <- function(model, ci = 0.95, # nolint: object_name_linter.
                                           exponentiate = FALSE, ..., keep = NULL, drop = NULL) {
  check_parameters_dots(...)
  columns <- c(
    Coefficient = "estimate", SE = "std.error", CI_low = "conf.low", CI_high = "conf.high",
    stats::setNames("statistic", statistic_name(model)), p = "p.value"
  )
  table <- parameter_columns(model, columns, conf.level = ci %||% 0.95, exponentiate = exponentiate)
  if (exponentiate) table$SE <- table$SE * table$Coefficient
  table <- cbind(table[1:3], CI = ci %||% 0.95, table[4:6], df_error = few_cluster_df(model), table[7L])
  matches <- function(patterns) grepl(paste(patterns, collapse = "|"), table$Parameter, perl = TRUE)
  table <- table[matches(keep) & (is.null(drop) | !matches(drop)), ]
  regression <- inherits(model, "vb_regression")
  heading <- if (regression) fit_scales[[fit_scale(model)]][[if (exponentiate) "ratio" else "coefficient"]]
  structure(
    table,
    row.names = seq_len(nrow(table)), class = c("parameters_model", "see_parameters_model", "data.frame"),
    ci = ci %||% 0.95, exponentiate = exponentiate, coefficient_name = heading %||% "Coefficient",
    model_class = class(model)[[1L]], n_obs = nobs(model),
    pretty_names = parameter_labels(model, table$Parameter, labelled = FALSE),
    pretty_labels = parameter_labels(model, table$Parameter)
  )
}

#' @exportS3Method parameters::model_parameters
model_parameters.vb_fit <- model_parameters.vb_regression # nolint: object_name_linter.

# `names` of coefficients in words, as "Arm [placebo]", by the labels of the data's columns.
parameter_labels <- function(fit, names, labelled = TRUE) {
  design <- fit_design(fit)
  words <- character()
  for (variable in attr(design$terms, "term.labels")) {
    label <- (if (labelled) attr(fit$data[[variable]], "label", exact = TRUE)) %||% variable
    levels <- design$levels[[variable]] %||% if (variable %in% names(design$contrasts)) c("FALSE", "TRUE")
    words[paste0(variable, levels)] <- if (is.null(levels)) label else paste0(label, " [", levels, "]")
  }
  vapply(stats::setNames(strsplit(names, ":", fixed = TRUE), names), function(parts) {
    paste(ifelse(parts %in% names(words), words[parts], parts), collapse = ":")
  }, "")
}

# It would refit the model to resampled rows of get_data(), as if all had been verified.
#' @exportS3Method parameters::bootstrap_model
bootstrap_model.vb_fit <- function(model, ...) { # nolint: object_name_linter.
  not_supported(model, "bootstrap_model", "Where a fit has a bootstrap, ask for it by `inference`.")
}
