# The rows of a vb_subtypes() fit's checks. Each is `NULL` where the data cannot make the test.

subtypes_check_level <- 0.01

subtypes_check_intercepts <- function(test, further) {
  if (!isTRUE(test$df > 0)) {
    return(NULL)
  }
  p <- chi_squared_test(test$statistic, test$df)$p.value
  advice <- paste0(
    "The traits are associated in ways that the intercepts leave out, which can pass for heterogeneity. Use ",
    "`intercepts = ~ .^", further$order, "`."
  )
  check_row("association of the traits", test$statistic, p, p >= subtypes_check_level, advice)
}

# Only the pseudo-conditional likelihood needs missingness to be free of the known traits.
subtypes_check_missingness <- function(study) {
  core <- study$core
  if (is.null(core$missingness) || length(core$levels) < 2L) {
    return(NULL)
  }
  core$columns <- c(core$columns, core$missingness[!names(core$missingness) %in% names(core$columns)])
  tests <- call_core("subtypes_missingness_tests", core)
  p <- pmin(chi_squared_test(tests$statistic, tests$df)$p.value * sum(tests$df > 0), 1)
  worst <- which.min(p)
  if (length(worst) == 0L) {
    return(NULL)
  }
  failed <- union(worst, which(p < subtypes_check_level))
  advice <- paste0(
    "Whether a case lacks ", backticked(names(core$levels)[sort(failed)], "or"), " depends on its other ",
    "traits, which biases the pseudo-conditional likelihood. Use maximum likelihood, `method = \"ml\"`."
  )
  p <- p[[worst]]
  check_row("missingness free of the traits", tests$statistic[[worst]], p, p >= subtypes_check_level, advice)
}
