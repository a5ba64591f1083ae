# The stages that selected a study's rows: a survey or a sample with known probabilities, being complete, and
# being verified or followed up. Each of the last two is a selection, with the `stage` that it is. All have
# one stated assumption and the same checks.

# Those of one `kind`, in a study or a fit.
stages_of <- function(study, kind) {
  stages <- .subset2(study, "stages")
  own <- if (length(stages) > 0L) vapply(stages, `[[`, "", "stage") == kind
  if (any(own)) stages[own]
}

earlier_stages <- function(study) {
  stages <- study[["stages"]]
  if (length(stages) > 0L) stages[vapply(stages, `[[`, "", "stage") != "verified"]
}

# If nobody is unverified, the rows are a sample alone, and a `model` of known chances says how it was drawn.
# Rows that are `exempt` may lack a chance.
weigh_sampled <- function(frame, model, argument, exempt = FALSE) {
  if (!identical(model$type, "known") || length(stages_of(frame, "sampled")) > 0L) {
    return(frame)
  }
  chances <- formula_value(model$formula, frame$data)
  chances <- replace(as.double(chances), exempt & is.na(chances), 1)
  label <- expression_label(model$formula[[2L]])
  if (!isTRUE(all(chances > 0 & chances <= 1))) {
    abort(
      "bad_probability", "`", label,
      "` must hold each row's probability of having been sampled, above 0 and at ",
      "most 1, for `", argument, "`. Is it in percent, or a weight?"
    )
  }
  if (any(chances < 1)) {
    inform(
      "sampled_rows", "No row is unverified, so the rows are taken for a sample that was drawn with the ",
      "probabilities `", label, "`, and are weighted by their inverses."
    )
    frame$sample <- reweigh(frame$sample, 1 / chances)
    assumes <- paste0("the rows are a sample, drawn with the probabilities `", label, "`")
    frame$stages <- c(frame$stages, list(list(stage = "sampled", weighs = TRUE, assumes = assumes)))
  }
  frame
}

stage_weights <- c(
  survey = "the survey design", sampled = "the inverse of the sampling probability",
  complete = "the chance of a row being complete"
)

# The selection of the verified that a study has already, if it has just one.
known_selection <- function(study) {
  stages <- stages_of(study, "verified")
  if (length(stages) == 1L) stages[[1L]]
}

# The selections of the verified in a fit. One that was saved without them has them made again.
fit_selections <- function(fit) {
  stages_of(if (length(fit[["legacy"]]) > 0L) quietly(refit(fit)) else fit, "verified")
}

# The fit with its `stages` and the field `selection`, after the checks that need the whole of it.
# `selections` are those of the verified, each with its `rows` among the frame's if it has only some.
with_selection <- function(fit, frame, selections = list(), assumes = NULL) {
  weighted <- NULL
  for (stage in fit$stages) {
    if (stage$weighs) weighted <- union(weighted, stage_weights[[stage$stage]])
    assumes <- c(assumes, stage$assumes)
  }
  fit$selection <- list(
    assumes = if (length(assumes) > 1L) paste(assumes, collapse = "; ") else assumes, weighted = weighted
  )
  for (j in seq_along(selections)) {
    own <- selections[[j]]
    own$stage <- "verified"
    own$formula <- portable_formula(own$formula, names(frame$data))
    if (!is.null(own[["rows"]])) own$places <- frame$rows[own$rows]
    selections[[j]] <- own
  }
  fit$stages <- c(fit$stages, selections)
  if (all(frame$checked, length(selections) > 0L)) fit <- with_omitted_check(fit, frame, "verified")
  if (!is.null(frame$before) && all(frame$checked, length(stages_of(fit, "complete")) > 0L)) {
    fit <- with_omitted_check(with_incomplete_checks(fit, frame), frame, "complete")
  }
  fit
}

# The facts `Weighted by`, `Added` and `Assumes` of print_header(). `otherwise` is the assumption of a fit
# that has none.
selection_facts <- function(fit, otherwise = NULL) {
  weighted <- fit[["selection"]]$weighted
  assumes <- fit[["selection"]]$assumes %||% otherwise
  c(
    `Weighted by` = if (length(weighted) > 0L) enumerate(weighted), Added = describe_added(fit),
    Assumes = if (!is.null(assumes)) printed_words(assumes)
  )
}
