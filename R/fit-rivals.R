# Other fits that are shown beside a fit.

# refit(), without the rows that the fit dropped, which other models might bring back. Weighting for
# incomplete rows needs those rows.
refit_on_rows <- function(fit, ...) {
  if (fit$dropped > 0L && !weights_incomplete(fit)) refit(fit, ..., subset = fit$rows) else refit(fit, ...)
}

# Whether each row of the fit's data is in its subset.
in_subset <- function(fit) {
  as.vector(.subset2(fit$data, subset_column) %||% rep(TRUE, nrow(fit$data)))
}

# The fit with some arguments changed, on the same subjects and without its checks. `NULL` if there is none.
rival_fit <- function(fit, ...) {
  changes <- list(...)
  attempt <- function(...) {
    tryCatch(
      without_checks(do.call(refit_on_rows, c(list(fit), changes, list(...)))),
      veribias_error = function(e) NULL
    )
  }
  # An uncorrected fit that cannot weight for them is only the more uncorrected.
  attempt() %||% if (weights_incomplete(fit) && identical(changes$method, "naive")) {
    attempt(incomplete = "drop")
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
