# The stages that selected a study's rows: a survey, being complete, and being verified or followed up. Each but
# the first is a selection, with the `stage` that it is. All have one stated assumption and the same checks.

# Those of one `kind`, in a study or a fit.
stages_of <- function(study, kind) {
  stages <- study[["stages"]]
  if (length(stages) > 0L) stages[vapply(stages, `[[`, "", "stage") == kind]
}

# The selection of the verified that a study has already, if it has just one.
known_selection <- function(study) {
  stages <- stages_of(study, "verified")
  if (length(stages) == 1L) stages[[1L]]
}

# The selections of the verified in a fit. One that was saved without them has them made again.
fit_selections <- function(fit) {
  stages_of(fit, "verified") %||% stages_of(quietly(refit(fit)), "verified")
}

# The fit with its `stages` and the field `selection`, after the checks that need the whole of it. `selections`
# are those of the verified, each with its `rows` among the frame's if it has only some.
with_selection <- function(fit, frame, selections = list(), assumes = NULL) {
  complete <- fit$stages
  for (j in seq_along(selections)) {
    selections[[j]]$stage <- "verified"
    if (!is.null(selections[[j]][["rows"]])) selections[[j]]$places <- frame$rows[selections[[j]]$rows]
  }
  surveyed <- sample_has(fit$sample, "strata")
  fit$stages <- c(if (surveyed) list(list(stage = "survey")), complete, selections)
  weighs <- FALSE
  for (stage in complete) {
    weighs <- weighs || stage$weighs
    assumes <- c(assumes, stage$assumes)
  }
  fit$selection <- list(
    assumes = if (length(assumes) > 0L) paste(assumes, collapse = "; "),
    weighted = c(if (surveyed) "the survey design", if (weighs) "the chance of a row being complete")
  )
  if (frame$checked) {
    if (length(selections) > 0L) fit <- with_omitted_check(fit, frame, "verified")
    if (length(complete) > 0L) fit <- with_omitted_check(with_incomplete_checks(fit, frame), frame, "complete")
  }
  fit
}

# The facts `Weighted by` and `Assumes` of print_header(). `otherwise` is the assumption of a fit that has
# none.
selection_facts <- function(fit, otherwise = NULL) {
  weighted <- fit[["selection"]]$weighted
  c(
    `Weighted by` = if (length(weighted) > 0L) enumerate(weighted),
    Assumes = fit[["selection"]]$assumes %||% otherwise
  )
}
