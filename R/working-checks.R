# The checks of working models that every design-based correction shares, but for overlap.

# For misfit_tests(): a `typed` model, against one that also has the `automatic` model's columns without their
# penalties. Its `coefficients` are `NA` where aliased. `class_count` is `NULL` for a model of verification.
misfit_problem <- function(typed, coefficients, automatic, sample, codes, class_count = NULL) {
  # The test has an intercept, whether or not the model has.
  more <- if (identical(typed$columns[[1L]], 1)) automatic$columns[-1L] else automatic$columns
  # A column given twice would keep a large factor from being handled by its codes.
  for (part in typed$columns) {
    if (is.list(part) && !is.null(part$codes)) {
      more <- Filter(function(own) !is.list(own) || !identical(own$codes, part$codes), more)
    }
  }
  coefficients[is.na(coefficients)] <- 0
  list(
    model = list(columns = c(typed$columns, more), link = typed$link), sample = sample, classes = codes,
    coefficients = coefficients, class_count = class_count
  )
}

# The score test of each of the `problems`, which run side by side. One may bring a `total` of its own, which
# adds a degree of freedom.
misfit_tests <- function(problems) {
  found <- call_core("working_misfit", list(problems = problems))
  for (j in seq_along(problems)) {
    total <- problems[[j]]$total
    problems[[j]] <- chi_squared_test(found$statistic[[j]] + sum(total), found$df[[j]] + length(total))
  }
  problems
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
