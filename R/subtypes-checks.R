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
  tests <- call_core("subtypes_missingness_tests", subtypes_given(core))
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

# A column that the call leaves out matters if it predicts that a trait is missing, and imputing with it moves
# an estimate.
subtypes_check_unused <- function(fit, study, data) {
  core <- study$core
  candidates <- if (subtypes_corrects(fit)) subtypes_candidates(fit, core$groups, data)
  if (length(candidates) == 0L) {
    return(NULL)
  }
  given <- c(subtypes_given(core), list(candidates = lapply(unname(candidates), function(own) {
    list(columns = lapply(own$values, function(x) if (all(x %in% 0:1)) x else x / stats::sd(x)))
  })))
  tests <- call_core("subtypes_predictor_tests", given)
  p <- pmin(chi_squared_test(tests$statistic, tests$df)$p.value * sum(tests$df > 0), 1)
  p <- sort(stats::setNames(p, rep_len(names(candidates), length(p))))
  if (length(p) == 0L) {
    return(NULL)
  }
  suspects <- utils::head(unique(names(p)[p < subtypes_check_level]), 3L)
  slopes <- function(core) {
    found <- call_core("subtypes_fit", c(core[names(core) != "missingness"], list(influence = FALSE)))
    found$coefficients$estimates[fit$model$covariate[fit$kept] > 1L]
  }
  errors <- sqrt(diag(fit$covariance))[which(fit$model$covariate > 1L) %in% fit$kept]
  without <- if (length(suspects) > 0L) slopes(core)
  shifts <- vapply(candidates[suspects], FUN.VALUE = 0, function(added) {
    max(0, abs(slopes(subtypes_imputing(core, added, fit$levels)) - without) / errors, na.rm = TRUE)
  })
  moving <- suspects[shifts >= least_shift]
  check_row(
    c(omitted_verified = "unused columns that predict a missing trait"), length(suspects), p[[1L]],
    length(moving) == 0L,
    paste0(
      "Whether a case lacks a trait depends on ", backticked(moving), " (p ", format_p(min(p[moving])),
      "), which the call leaves out, and allowing for that moves an estimate by ", signif(max(shifts), 2L),
      " standard errors",
      ". Use `missingness = ", deparse1(sum_formula(c(all.vars(fit$arguments$missingness), moving))),
      "` with `method = \"ml\"`. If a column only follows from the typing, as a treatment may, say so with ",
      "`ignore = ", deparse1(sum_formula(c(all.vars(fit$arguments$ignore), moving))), "`."
    ),
    "left_out"
  )
}

# The core, with every column on which missingness may depend.
subtypes_given <- function(core) {
  others <- core$missingness[!names(core$missingness) %in% names(core$columns)]
  core$columns <- c(core$columns, others, core$imputation$columns)
  core
}

# The unused columns that can be tested, by subtypes_case_columns(). A factor may have up to 20 levels. One
# that tells exactly who lacks a trait only restates that.
subtypes_candidates <- function(fit, groups, data) {
  lacking <- fit$observed[groups, , drop = FALSE] == 0L
  complete <- rowSums(lacking) == 0
  lacking <- 1 * cbind(lacking[, colSums(lacking) > 0, drop = FALSE], !complete)
  used <- formula_names(Filter(is_formula, c(fit$arguments, fit$arguments$traits)))
  names <- if (!isTRUE(fit$arguments$ignore)) setdiff(names(data), c(used, hidden_columns, "", NA))
  Filter(length, Map(.subset(data, names), names, f = function(column, name) {
    column <- as_variable(column)[fit$rows[groups > 0L]]
    blank <- is_blank(column)
    distinct <- length(unique(column[!blank]))
    if (any(distinct < 2L, all(blank[complete]), all(blank[!complete]))) {
      return(NULL)
    }
    if (!is_nominal(column) && any(is.infinite(column), is_serial(as.double(column), name))) {
      return(NULL)
    }
    codes <- match(column, unique(column))
    restates <- distinct <= 20L && any(colSums(lacking != lacking[match(codes, codes), ]) == 0)
    if (!is_nominal(column)) column <- as.double(column)
    if (all(!restates, distinct <= 20L | is.numeric(column))) {
      subtypes_case_columns(~column, plain_frame(list(column = column)))
    }
  }))
}
