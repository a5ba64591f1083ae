# A regression's part in vb_tipping(): its coefficients if the unvalidated differ from the like validated.

#' @export
departures.vb_regress <- function(fit, settings) { # nolint: object_name_linter.
  refuse <- function(...) abort(c("not_supported", "bad_argument"), "`vb_tipping()` ", ...)
  if (length(fit$partial) != 1L) {
    refuse(
      "needs one partly known variable, and this fit has ",
      if (length(fit$partial) > 0L) backticked(fit$partial) else "none", "."
    )
  }
  if (fit$method != "robust") refuse("needs a fit by method \"robust\", not \"", fit$method, "\".")
  problem <- regress_fit_problem(fit)
  study <- problem$study
  if (!is.null(study$members) || !is.null(study$shares)) {
    refuse("needs rows that were validated one by one. Here whole clusters or subjects were validated.")
  }
  if (any(study$partial < 0L)) refuse("cannot move `", fit$partial, "`, which is a time of follow-up.")
  moving <- regress_departure(problem, fit, refuse)
  known <- !is.na(coef(fit))
  at <- function(lambda) {
    if (lambda != 0) study$departure <- moving$departure(lambda)
    found <- regress_call(study)
    settled <- all_converged(found$convergence$termination) & found$determined
    covariance <- matrix(found$covariance, sum(known)) * ifelse(is.na(vcov(fit)[known, known]), NA, 1)
    limits <- NULL
    if (settings$inference == "bootstrap") {
      drawn <- regress_bootstrap(fit, study, sum(known), settings$replicates, settings$level)
      covariance <- stats::cov(drawn$draws)
      limits <- drawn$limits
    }
    keys <- list(term = names(which(known)))
    table <- new_estimates(fit, keys, found$estimates, covariance, settings$level, limits)
    table[!settled, estimate_columns] <- NA_real_
    table
  }
  c(moving[names(moving) != "departure"], list(
    at = at, variable = fit$partial, first = c(names(study$columns)[study$partial], NA)[[1L]]
  ))
}

# The core's `departure` as a function of lambda, with the `event` whose log odds it raises or else its
# `unit`.
regress_departure <- function(problem, fit, refuse) {
  study <- problem$study
  rows <- problem$frame$validated
  outcome <- identical(study$partial, 0L)
  data <- regress_model_rows(problem$frame, fit$arguments)
  values <- if (outcome) study$outcome else data[[fit$partial]]
  seen <- if (is.null(dim(values))) sorted_values(values[rows])
  if (length(seen) == 2L) {
    labels <- (if (outcome) fit$label$levels) %||% as.character(seen)
    return(list(
      event = paste(fit$partial, "=", labels[[2L]]),
      departure = regress_odds_departure(study, rows, values[rows] == seen[2L], fit$partial, refuse)
    ))
  }
  if (!all(is.numeric(values), length(seen) > 2L, !outcome | fit$family == "gaussian")) {
    refuse(
      "can move a variable of two values, a numeric covariate or a linear model's outcome, and `",
      fit$partial, "` is none of those."
    )
  }
  shares <- proportions(row_masses(study$sample)[rows])
  unit <- sqrt(sum(shares * (values[rows] - sum(shares * values[rows]))^2))
  list(unit = unit, departure = function(lambda) {
    shifted <- study[intersect(c("family", "columns", "outcome", "times"), names(study))]
    if (outcome) {
      return(replace(shifted, "outcome", list(values + lambda * unit)))
    }
    moved <- with_column(data, fit$partial, values + lambda * unit)
    shifted$columns <- suppressWarnings(design_columns(problem$design, moved))
    check_finite_columns(shifted$columns, "formula")
    shifted
  })
}

# The core moves the odds of the higher number in a column, so that must tell which validated `rows` have the
# `event`.
regress_odds_departure <- function(study, rows, event, name, refuse) {
  gap <- function(place) {
    own <- lapply(split(regress_values(place, study)[rows], event), unique)
    if (all(lengths(own) == 1L)) own[[2L]] - own[[1L]] else 0
  }
  gaps <- vapply(study$partial, gap, 0)
  main <- which(gaps != 0)[1L]
  if (is.na(main)) refuse("needs `", name, "` as a term of its own in `formula`.")
  function(lambda) list(place = study$partial[[main]], lambda = lambda * sign(gaps[[main]]))
}
