# Table 1 by a true exposure: the model's other covariates in each of its groups, with standardised
# differences.

# A data frame of text, with the column `Characteristic`, one for each value of the `variable`, and
# `Standardised difference`. Where only the validated have a covariate, they stand for the cohort by the fit's
# weights. The attribute "numbers" has the same figures unrounded, and "notes" says what they are.
effect_balance <- function(fit, variable) {
  fit <- check_fit(fit)
  model <- standard_model(fit)
  others <- other_covariates(model, variable)
  if (length(others) == 0L) abort("bad_argument", "The model has no covariate but `", variable, "`.")
  cohort <- cohort_rows(fit)
  first <- first_periods(model, others)
  if (length(first) > nrow(cohort$data)) first <- first[model$known]
  cohort$weights <- cohort$weights * (first %||% 1)
  groups <- factor(cohort$data[[variable]])
  if (!nlevels(groups) %in% 2:few_values) {
    abort("bad_argument", "A table by `", variable, "` needs 2 to ", few_values, " groups.")
  }
  sizes <- drop(rowsum(cohort$weights, groups))
  average <- function(values) drop(rowsum(cohort$weights * values, groups)) / sizes

  rows <- unlist(
    lapply(others, function(name) balance_rows(cohort$data[[name]], column_words(fit, name))), FALSE
  )
  share <- vapply(rows, is.logical, NA)
  means <- t(vapply(rows, average, sizes))
  variances <- t(vapply(rows, function(own) average((own - average(own)[groups])^2), sizes))
  differences <- lapply(lapply(asplit(ordered_pairs(nlevels(groups)), 2L), rev), function(pair) {
    unname(standardised_difference(means[, pair, drop = FALSE], variances[, pair, drop = FALSE]))
  })
  differences <- if (nlevels(groups) == 2L) differences[[1L]] else do.call(pmax, lapply(differences, abs))

  # A mean and its standard deviation get the decimals that show three digits of the latter.
  decimals <- pmin(pmax(2 - floor(log10(sqrt(apply(variances, 1L, max)))), 0), 8)
  text <- function(values) sprintf("%.*f", decimals, values)
  cells <- ifelse(
    matrix(share, length(rows), length(sizes)), format_percent(means, 1L),
    paste0(text(means), " (", text(sqrt(variances)), ")")
  )
  table <- data.frame(
    c("Subjects", paste0(names(rows), ifelse(share, "", ", mean (SD)"))), rbind(format_count(sizes), cells),
    c("", format_difference(differences))
  )
  names(table) <- c(
    "Characteristic", paste(column_words(fit, variable), "=", levels(groups)), "Standardised difference"
  )
  structure(
    table, numbers = list(sizes = sizes, means = means, sds = sqrt(variances), differences = differences),
    notes = paste(collapse = " ", c(
      if (nrow(cohort$data) < length(fit$rows) && fit$method != "validated") {
        "The figures are estimates for the cohort, from the weighted validated subjects."
      },
      if (length(sizes) > 2L) "Each standardised difference is the largest between any two groups."
    ))
  )
}

# A named list with numbers to average, or a flag for each group to count. Of two groups only the second is
# shown.
balance_rows <- function(column, name) {
  if (!is.null(dim(column))) {
    return(stats::setNames(asplit(column, 2L), paste(name, colnames(column) %||% seq_len(ncol(column)))))
  }
  seen <- sorted_values(column)
  if (!is.character(column) && !is.factor(column) && length(seen) > 2L) {
    return(stats::setNames(list(as.double(column)), name))
  }
  if (length(seen) == 2L) seen <- seen[2L]
  stats::setNames(lapply(seq_along(seen), function(j) column == seen[j]), paste(name, "=", seen))
}
