# The checks of working models that every design-based correction shares, but for overlap.

# Runs `code` with no checks, for a fit that the package makes on its way to something else.
without_checks <- function(code) {
  old <- session$unchecked
  session$unchecked <- TRUE
  on.exit(session$unchecked <- old)
  code
}

runs_checks <- function() {
  is.null(session$unchecked)
}

# For the automatic model of misfit_test(). Steps were placed where they fit best, so a test of them would
# reject too often; a spline sees them well enough.
without_steps <- function(variables) {
  lapply(variables, function(variable) replace(variable, c("step_labels", "bends"), list(NULL, TRUE)))
}

# The score test of a `typed` model against one that also has the `automatic` model's columns. Its
# `coefficients` are `NA` where aliased. `class_count` is `NULL` for a model of verification.
misfit_test <- function(typed, coefficients, automatic, sample, codes, class_count = NULL) {
  # A column given twice would keep a large factor from being handled by its codes.
  content <- function(part) if (is.list(part)) part$codes %||% part else part
  again <- function(part) any(vapply(typed$columns, function(own) identical(content(own), content(part)), NA))
  columns <- lapply(c(typed$columns, Filter(Negate(again), automatic$columns)), function(part) {
    if (is.list(part)) part$penalty <- 0
    part
  })
  found <- call_core("working_misfit", list(
    model = list(columns = columns, link = typed$link), sample = sample, classes = codes,
    coefficients = unname(replace(coefficients, is.na(coefficients), 0)), class_count = class_count
  ))
  chi_squared_test(found$statistic, found$df)
}

# `effective` and `verified` are the sizes of the groups, named, whose weights carry a correction.
information_check <- function(effective, verified) {
  thin <- effective < pmin(5, verified / 2)
  check_row(
    "Smallest effective size", min(effective), NA, !any(thin),
    paste0(
      "A few heavily weighted subjects carry the correction: ",
      enumerate(paste0(
        "the ", format_count(verified), " verified in \"", names(effective), "\" count as ",
        round(effective, 1L)
      )[thin]),
      ". The interval is wide and rough. Verify more of those who are seldom verified."
    ),
    "few_verified"
  )
}
