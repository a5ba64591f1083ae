# Fitting a prepared study, as the public functions do and as a fit's checks, summaries and rivals do again.

# The fit of `study` with these `arguments`, which have been checked. `family` has the class of the fit.
estimate_study <- function(family, arguments, study) {
  UseMethod("estimate_study")
}

# The fit with some arguments replaced, on the same subjects and without its checks.
refit <- function(fit, ..., study = fit_study(fit)) {
  fit <- check_fit(fit)
  estimate_study(fit, replace(fit$arguments, ...names(), list(...)), study)
}

# A fit of `study` by another family, with the defaults of its `maker` for the arguments that are not given.
fit_by <- function(maker, study, ...) {
  study$call <- call(maker)
  estimate_study(
    structure(list(), class = maker), replace(default_arguments(maker), ...names(), list(...)), study
  )
}

default_arguments <- function(maker) {
  defaults <- Filter(Negate(is.name), as.list(formals(maker)))
  lapply(defaults[names(defaults) != "data"], function(own) if (is.call(own)) eval(own)[[1L]] else own)
}

# refit(), or `NULL` if there is none.
rival_fit <- function(fit, ...) {
  fit <- check_fit(fit)
  attempt <- function(...) tryCatch(refit(fit, ...), veribias_error = function(error) NULL)
  # An uncorrected fit that cannot weight for incomplete rows is only the more uncorrected.
  attempt(...) %||% if (weights_incomplete(fit) && identical(list(...)$method, "naive")) {
    attempt(..., incomplete = "drop", study = reopened(fit_study(fit)))
  }
}

weights_incomplete <- function(fit) {
  fit$dropped > 0L && identical(fit$arguments[["incomplete"]], "weight")
}

# The `value` of `code`, and the messages of the `warnings` that it gave.
with_warnings <- function(code) {
  warnings <- character()
  keep <- function(found) {
    warnings <<- c(warnings, conditionMessage(found))
    invokeRestart("muffleWarning")
  }
  value <- withCallingHandlers(suppressMessages(code, "veribias_message"), veribias_warning = keep)
  list(value = value, warnings = unique(warnings))
}
