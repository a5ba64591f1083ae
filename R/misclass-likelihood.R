# Fitting the likelihood that vb_2x2() and vb_logistic() share.
#
# A `study` is what the core needs: `columns` (`truth`, and `base` and `shift` if there is an error
# model), the codes `truth` and `recorded`, `strata` and `sample`. Its coefficients are the truth's
# and then the error model's.

# Past this many subjects for each one validated, rounding in the cohort's sums hides what the
# validated say.
misclass_max_ratio <- 1e7

misclass_check_ratio <- function(frame, method) {
  if (method == "ml" && frame$size > misclass_max_ratio * sum(frame$verified)) {
    abort(
      "limit", "There are ", count_of(frame$size, "subject"), " and ", format_count(sum(frame$verified)),
      " validated, past the limit of ", format_count(misclass_max_ratio), " to one. Check the counts."
    )
  }
}

# The study that `method` fits. The other two are logistic regressions on part of it.
misclass_for_method <- function(study, method) {
  if (method == "ml") {
    return(study)
  }
  study$columns <- study$columns["truth"]
  if (method == "naive") {
    study$truth <- study$recorded
  } else {
    study$sample <- recount(study$sample, !is.na(study$truth))
  }
  study
}

# Maximises the likelihood, and estimates the rows of `contrasts` (default: the coefficients).
# `covariance` is cluster-robust if there are clusters. `boundary` says that the observed
# information cannot be trusted, because some probability was estimated as 0 or 1.
misclass_maximise <- function(study, contrasts = NULL) {
  found <- call_core("misclass_fit", c(study, list(contrasts = contrasts)))
  boundary <- found$convergence$termination == "boundary"
  determined <- found$contrasts$determined & (boundary | found$identified)
  blank <- function(covariance) {
    covariance <- matrix(covariance, length(determined))
    covariance[!determined, ] <- covariance[, !determined] <- NA_real_
    covariance
  }
  list(
    estimates = found$contrasts$estimates, covariance = blank(found$robust %||% found$contrasts$covariance),
    model_covariance = blank(found$contrasts$covariance), determined = determined,
    identified = found$identified, coefficients = found$coefficients, kept = found$kept,
    convergence = found$convergence, boundary = boundary || !all(found$identified)
  )
}

# A row of ends for each row of `contrasts`. `inflation` is each one's design effect. With `measures`, a
# table's log risk ratio and risk difference follow, with the design effect of the first row.
misclass_profile <- function(study, coefficients, contrasts, level, design, inflation = 1,
                             measures = FALSE) {
  critical <- critical_value(design, level) * sqrt(rep_len(inflation, nrow(contrasts)))
  arguments <- list(coefficients = coefficients, contrasts = contrasts, critical = critical)
  if (measures) arguments$measures <- critical[[1L]]
  ends <- call_core("misclass_profile", c(study, arguments))$ends
  if (anyNA(ends)) {
    warn(
      "no_convergence", "The profile likelihood could not be followed to ",
      count_of(sum(is.na(ends)), "interval end"), ", shown as `NA`. Try a simpler model."
    )
    ends[is.na(ends)] <- NA_real_
  }
  ends
}

# The likelihood-ratio test that the coefficients at `positions` are zero. `full` has the fit's
# `kept` and `convergence`.
misclass_ratio_test <- function(study, full, positions) {
  width <- length(study$columns$truth)
  dropped <- c(positions, setdiff(seq_len(width + length(study$columns$base)), full$kept))
  study$columns$truth[dropped[dropped <= width]] <- list(0)
  for (part in intersect(c("base", "shift"), names(study$columns))) {
    study$columns[[part]][dropped[dropped > width] - width] <- list(0)
  }
  study$sample <- unclustered(study$sample)
  reduced <- misclass_maximise(study)
  warn_unconverged(reduced$convergence, "A reduced model")
  deviance_test(
    full$convergence$log_likelihood, reduced$convergence$log_likelihood,
    length(full$kept) - length(reduced$kept)
  )
}

# Which estimates need a profile interval by default. An error probability of 0 or 1 has no
# curvature, so Wald's interval for whatever rests on it would treat it as known. Nor is a likelihood
# near quadratic if a cell has nobody validated.
misclass_needs_profile <- function(fit, std_error, method) {
  if (!is.null(method)) {
    return(rep(check_choice(method, c("wald", "profile"), "method") == "profile", length(std_error)))
  }
  if (fit$method == "robust" || !is.null(fit[["rates"]])) {
    return(logical(length(std_error)))
  }
  thin <- fit$boundary || (inherits(fit, "vb_2x2") && any(misclass_unvalidated(fit$counts)))
  is.na(std_error) | (thin && fit$method == "ml" && sum(fit$verified) < fit$size)
}

misclass_method_names <- c(
  ml = "corrected by maximum likelihood", ivw = "corrected by inverse-variance weighting",
  matrix = "corrected by the matrix method", validated = "from the validated alone", naive = "not corrected",
  robust = "corrected by the robust method", rates = "corrected with rates from another study"
)

misclass_title <- function(fit) {
  what <- if (isTRUE(fit[["rates"]]$ratios_only)) "Log-linear regression" else "Logistic regression"
  if (inherits(fit, "vb_2x2")) what <- "Two-by-two table"
  paste0(what, " of a misclassified outcome, ", misclass_method_names[[fit$method]])
}

# The facts that both families print first.
misclass_facts <- function(fit) {
  if (!is.null(fit[["rates"]])) {
    return(misclass_rated_facts(fit))
  }
  events <- vapply(fit$labels[c("truth", "recorded")], event_label, "")
  assumes <- c(
    robust = "validation depends only on the record and the other variables given",
    ml = "validation depends only on the recorded outcome and the modelled covariates",
    ivw = "a random validation sample", matrix = "a random validation sample",
    validated = "validation does not depend on either outcome", naive = "no misclassification"
  )
  c(
    Subjects = describe_subjects(fit, sum(fit$verified), "validated"),
    Event = paste0(events[[1L]], ", recorded as ", events[[2L]]),
    selection_facts(fit, assumes[[fit$method]]),
    Checks = format_checks(fit[["checks"]]),
    Warning = describe_searches(
      fit[["robust"]]$convergence$termination %||%
        c(fit$convergence$termination, if (fit$boundary) "boundary")
    )
  )
}
