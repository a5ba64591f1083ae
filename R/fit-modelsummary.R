# modelsummary, which reads a fit through parameters and glance(), and then calls the first two; and
# gtsummary.

# It exponentiates every row for itself, be that a sensitivity or an area.
#' @exportS3Method modelsummary::tidy_custom
tidy_custom.vb_fit <- function(x, ...) { # nolint: object_name_linter.
  request <- request_from("modelsummary", c("models", "exponentiate"))
  if (inherits(x, "vb_regression") || !isTRUE(any(request$exponentiate))) {
    return(NULL)
  }
  # `exponentiate` may have a value for each model of a plain list.
  own <- vapply(request$models, identical, NA, x)
  if (length(own) != length(request$exponentiate) || !any(own) || any(request$exponentiate[own])) {
    abort(
      "not_supported", "`exponentiate` would apply to every estimate from `", x$maker, "()`, and not all ",
      "are logarithms. Leave it out",
      if (inherits(x, "vb_2x2")) ", or tabulate `tidy(fit, exponentiate = TRUE)` for the ratios", "."
    )
  }
  NULL
}

# It prints every digit of a statistic that it does not know.
#' @exportS3Method modelsummary::glance_custom
glance_custom.vb_fit <- function(x, ...) { # nolint: object_name_linter.
  statistics <- Filter(is.double, glance(x))
  unknown <- statistics[!names(statistics) %in% modelsummary::gof_map$raw]
  if (length(unknown) > 0L) plain_frame(lapply(unknown, function(value) round(value, 3L)))
}

# It stacks the statistics in one column, which cannot hold the name of the method as well.
#' @exportS3Method gtsummary::glance_fun_s3
glance_fun_s3.vb_fit <- function(x, ...) { # nolint: object_name_linter.
  function(x, ...) Filter(function(value) is.numeric(value) && !is.na(value), glance(x))
}
