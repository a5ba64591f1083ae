# The checks of working models that every design-based correction shares, but for overlap.

# For the automatic model of misfit_test(). Steps were placed where they fit best, so a test of them would
# reject too often; a spline sees them well enough.
without_steps <- function(variables) {
  for (j in seq_along(variables)) variables[[j]][c("step_labels", "bends")] <- list(NULL, TRUE)
  variables
}

# The score test of a `typed` model against one that also has the `automatic` model's columns. Its
# `coefficients` are `NA` where aliased. `class_count` is `NULL` for a model of verification.
misfit_test <- function(typed, coefficients, automatic, sample, codes, class_count = NULL) {
  # A column given twice would keep a large factor from being handled by its codes.
  columns <- typed$columns
  factors <- lapply(columns[vapply(columns, is.list, NA)], `[[`, "codes")
  for (part in automatic$columns[-1L]) {
    if (is.null(part$codes) || !any(vapply(factors, identical, NA, part$codes))) {
      columns <- c(columns, list(part))
    }
  }
  # The test has an intercept, whether or not the model has.
  if (!identical(columns[[1L]], 1)) columns <- append(columns, list(1), length(typed$columns))
  for (j in which(vapply(columns, is.list, NA))) columns[[j]]$penalty <- 0
  found <- call_core("working_misfit", list(
    model = list(columns = columns, link = typed$link), sample = sample, classes = codes,
    coefficients = replace(coefficients, is.na(coefficients), 0), class_count = class_count
  ))
  chi_squared_test(found$statistic, found$df)
}

# `effective` and `verified` are the sizes of the groups, named, whose weights carry a correction.
information_check <- function(effective, verified) {
  thin <- effective < 5 & effective < verified / 2
  check_row(
    c(effective_size = "Smallest effective size"), min(effective), NA, !any(thin),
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
