# A likelihood reads any misfit of its hazards as news about the errors, and a larger likelihood may misfit in
# the same way. So its hazard ratios are set against the robust Cox fit's, which do not rest on either model.

hazards_agreement_name <- c(cox_agreement = "Agreement with the robust Cox fit")

# The fit fails if some gap is significant at `level` after Bonferroni, and is over `shift` of its standard
# errors.
hazards_agreement <- c(level = 0.02, shift = 1)

hazards_cox_advice <- "Use `baseline = \"cox\"`, which needs no model of the hazards' shape or of the errors."

# A Cox model needs the time of every event, and borrows no probabilities.
hazards_allows_cox <- function(problem) {
  is.null(problem$parts$missed) && (problem$method == "naive" || isTRUE(problem$own_validation))
}

hazards_agreement_check <- function(fitted, arguments) {
  problem <- fitted$problem
  if (!problem$own_validation || !any(problem$design$assign > 0L)) {
    return(NULL)
  }
  cox <- if (hazards_allows_cox(problem)) hazards_cox_rival(arguments, reopened(unchecked(problem$frame)))
  places <- match(paste("main", names(cox$coefficients), recycle0 = TRUE), names(fitted$coefficients))
  gaps <- unname(fitted$coefficients[places]) - cox$coefficients
  own <- diag(fitted$covariance)[places]
  # Hausman's variance of the gap, held away from zero, where it is all noise.
  z <- gaps / sqrt(pmax(cox$variances - own, own / 4))
  if (!any(is.finite(z))) {
    return(hazards_unmade_check(hazards_agreement_name))
  }
  p <- pmin(2 * sum(is.finite(z)) * stats::pt(-abs(z), cox$df), 1)
  failed <- which(p < hazards_agreement[["level"]] & abs(gaps) > hazards_agreement[["shift"]] * sqrt(own))
  worst <- if (length(failed) > 0L) failed[[which.max(abs(z[failed]))]] else which.max(abs(z))
  check_row(
    hazards_agreement_name, abs(z[[worst]]), p[[worst]], length(failed) == 0L,
    paste0(
      "The likelihood gives ", signif(fitted$coefficients[[places[[worst]]]], 2L), " for `",
      names(gaps)[[worst]],
      "` and the robust Cox fit ", signif(cox$coefficients[[worst]], 2L), " (p ", format_p(p[[worst]]),
      "), so the likelihood's models do not fit and its estimates are biased. ", hazards_cox_advice
    )
  )
}

# The robust Cox fit's `coefficients`, `variances` and `df`, or `NULL` if there is none.
hazards_cox_rival <- function(arguments, study) {
  arguments[c("baseline", "method", "missed_events")] <- list("cox", "robust", FALSE)
  fit <- function() {
    problem <- hazards_problem(arguments, study)
    found <- hazards_solve(problem)
    fields <- hazards_fit_fields(problem, found, arguments)
    list(
      coefficients = fields$coefficients, variances = diag(fields$covariance), df = cluster_df(problem$frame)
    )
  }
  tryCatch(quietly(fit()), veribias_error = function(error) NULL)
}

hazards_unmade_check <- function(check) {
  check_row(check, NA, NA, NA, "")
}
