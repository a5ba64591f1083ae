# Other fits that are shown beside a fit.

# The fit with some arguments changed, on the same subjects and without its checks. `NULL` if there is none.
rival_fit <- function(fit, ...) {
  changes <- list(...)
  # Weighting for incomplete rows needs those rows.
  if (fit$dropped > 0L && !weights_incomplete(fit)) changes$subset <- fit$rows
  tryCatch(without_checks(do.call(refit, c(list(fit), changes))), veribias_error = function(error) NULL)
}

weights_incomplete <- function(fit) {
  identical(fit$arguments[["incomplete"]], "weight")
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
