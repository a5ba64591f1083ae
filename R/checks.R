# Checks of single arguments. Each returns the value that it passed.

`%||%` <- function(value, otherwise) {
  if (is.null(value)) otherwise else value
}

# Like match.arg(), without partial matching.
check_choice <- function(value, choices, argument) {
  if (identical(value, choices)) {
    return(choices[[1L]])
  }
  if (!is.character(value) || length(value) != 1L || !value %in% choices) {
    abort(
      "bad_argument", "`", argument, "` must be ", quoted(choices, "or"), ", not ",
      describe(value), "."
    )
  }
  value
}

check_flag <- function(value, argument) {
  if (!isTRUE(value) && !isFALSE(value)) {
    abort("bad_argument", "`", argument, "` must be TRUE or FALSE, not ", describe(value), ".")
  }
  value
}

# Finite numbers in [low, high], or in (low, high) if `open`. `size = NULL` allows any length but 0.
check_numbers <- function(value, argument, low = -Inf, high = Inf, size = 1L, open = FALSE) {
  sized <- if (is.null(size)) length(value) > 0L else length(value) %in% size
  if (is.numeric(value) && sized && all(is.finite(value))) {
    inside <- if (open) value > low & value < high else value >= low & value <= high
    if (all(inside)) {
      return(as.double(value))
    }
  }
  abort(
    "bad_argument", "`", argument, "` must be ", describe_numbers(low, high, size, open), ", not ",
    describe(value), ".", argument = argument, must = describe_numbers(low, high, size, open)
  )
}

describe_numbers <- function(low, high, size, open) {
  amount <- if (identical(as.integer(size), 1L)) {
    "a finite number"
  } else {
    paste(c(if (!is.null(size)) enumerate(size, last = "or"), "finite numbers"), collapse = " ")
  }
  words <- if (open) c("above", "below") else c("at least", "at most")
  limits <- paste(words, c(low, high))[is.finite(c(low, high))]
  if (length(limits) == 0L) amount else paste0(amount, ", ", enumerate(limits))
}

# A whole number from `low`. Past `limit` the error has the class of a documented limit.
check_count <- function(value, argument, low = 1L, limit = .Machine$integer.max) {
  value <- check_numbers(value, argument, low = low)
  if (value != round(value)) {
    abort(
      "bad_argument", "`", argument, "` must be a whole number, not ", describe(value), ".",
      argument = argument, must = "a whole number"
    )
  }
  if (value > limit) {
    abort(
      "limit", "`", argument, "` is ", format_count(value), ", past the limit of ",
      format_count(limit), ". Ask for fewer.", argument = argument,
      must = paste("at most", format_count(limit))
    )
  }
  as.integer(value)
}

check_level <- function(level, argument = "level") {
  check_numbers(level, argument, 0, 1, open = TRUE)
}

check_formula <- function(formula, argument, sides, example) {
  if (!inherits(formula, "formula") || length(formula) != sides + 1L) {
    abort(
      "bad_argument", "`", argument, "` must be a ", c("one", "two")[[sides]],
      "-sided formula such as `", example, "`."
    )
  }
  formula
}

check_installed <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort(
      "missing_package", purpose, " needs the ", package, " package. Run `install.packages(\"",
      package, "\")`."
    )
  }
  invisible(package)
}

# What other packages pass to a generic, with the values at which it asks for nothing that we do not do.
standard_arguments <- list(
  conf.int = c(TRUE, FALSE), exponentiate = FALSE, effects = "fixed", parametric = TRUE, complete = TRUE,
  coef_rename = c(TRUE, FALSE)
)

# The arguments that are not standard, or `allowed` in the same way.
other_arguments <- function(..., allowed = list()) {
  arguments <- list(...)
  allowed <- c(allowed, standard_arguments)
  harmless <- function(value, name) {
    # modelsummary passes these two on, and acts on them itself.
    name == "gof_map" || (name == "vcov" && is.null(value)) ||
      (is.atomic(value) && length(value) == 1L && value %in% allowed[[name]])
  }
  named <- names(arguments) %||% character(length(arguments))
  arguments[!as.logical(Map(harmless, arguments, replace(named, named == "", " ")))]
}

# A misspelt argument would otherwise vanish into `...`.
check_no_dots <- function(..., allowed = list()) {
  others <- other_arguments(..., allowed = allowed)
  if (length(others) > 0L) {
    names <- setdiff(names(others), c("", NA))
    abort(
      "bad_argument", "Unknown argument", if (length(names) > 0L) paste0(" ", backticked(names)),
      ". See the function's help page for those that it takes."
    )
  }
}
