# Nearest neighbours as the model for the class.

prepare_neighbours <- function(prepared, model, frame, outcome) {
  prepared[c("distance", "ties")] <- model[c("distance", "ties")]
  strata <- NULL
  if (!is.null(model$strata)) {
    variables <- term_variables(formula_terms(model$strata))
    groups <- lapply(variables, evaluate_column, frame$data, formula_env(model$strata))
    strata <- if (length(groups) > 0L) interaction(groups, drop = TRUE, sep = ", ")
    prepared$strata <- if (!is.null(strata)) as.integer(strata)
  }
  lenders <- smallest_pool(strata, outcome$codes, frame$sample)
  prepared$k <- model$k
  if (identical(model$k, "cv")) {
    most <- min(ceiling(sum(outcome$verified) / 2), 100, lenders)
    prepared$k <- which.min(neighbour_losses(prepared, frame$sample, outcome, most))
  }
  if (prepared$k > lenders) {
    abort(
      "too_few_neighbours", "`k` is ", prepared$k, ", but only ", count_of(lenders, "verified subject"),
      if (!is.null(strata)) paste0(" in stratum \"", names(lenders), "\""), " can lend a class. Lower `k`."
    )
  }
  prepared
}

# The fewest verified subjects that any unverified one can borrow from, named by stratum.
smallest_pool <- function(strata, codes, sample) {
  verified <- !is.na(codes)
  subjects <- verified * subject_counts(sample)
  if (is.null(strata)) {
    return(sum(subjects))
  }
  pools <- vapply(split(subjects, strata), sum, 0)[tabulate(strata[!verified], nlevels(strata)) > 0L]
  if (any(pools == 0)) {
    abort(
      "not_identified", "Nobody is verified in stratum ", quoted(names(pools)[pools == 0]),
      ", so there is no neighbour to borrow from. Merge it with another stratum."
    )
  }
  pools[which.min(pools)]
}

neighbour_losses <- function(search, sample, outcome, most) {
  losses <- call_core("roc_cross_validate", list(
    search = search, sample = sample, classes = outcome$codes, class_count = length(outcome$levels),
    k = most
  ))$losses
  # Rounding must not choose between equal losses.
  signif(losses, 12L)
}
