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
  check_row(
    c(association = "association of the traits"), test$statistic, p, p >= subtypes_check_level, advice
  )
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
  check_row(
    c(missingness = "missingness free of the traits"), tests$statistic[[worst]], p, p >= subtypes_check_level,
    advice
  )
}

subtypes_check_imputation <- function(found, study) {
  if (study$method == "mean_score") {
    advice <- paste(
      "At some value of the variables in `missingness` no case has a trait known (a violation of",
      "positivity), so the subtypes of those cases are a guess. Merge such levels, or leave those cases out",
      "with `subset`."
    )
    check_row(
      c(overlap = "overlap of typed and untyped cases"), NA, NA, found$determined, advice, "no_overlap"
    )
  }
}

# In matched sets the share of cases varies less than chance would make it.
subtypes_check_matching <- function(study) {
  test <- call_core("subtypes_matching", study$core)
  if (test$df == 0) {
    return(NULL)
  }
  p <- stats::pchisq(test$statistic, test$df)
  advice <- paste(
    "The clusters look like matched sets: their shares of cases are far more alike than chance would make",
    "them. `cluster` does not undo matching, which biases the odds ratios. Put the matching variables in",
    "`formula` and drop `cluster`, or fit each subtype's sets with `survival::clogit()`."
  )
  ok <- p >= 0.001 || test$statistic > 0.8 * test$df
  check_row(c(matching = "controls not matched"), test$statistic, p, ok, advice, "matched_sets")
}
