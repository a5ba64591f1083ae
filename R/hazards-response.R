# Reading times, recorded causes and true causes. A cause's code counts from 1, and 0 is censoring.

hazards_max_causes <- 30L

hazards_label <- function(formula) {
  expression_label(formula[[2L]])
}

# A logical status counts as 0 and 1.
hazards_cause_values <- function(formula, data) {
  values <- formula_value(formula, data)
  if (is.logical(values)) as.integer(values) else values
}

# Returns `codes`, the labels `causes` and `censored`, the variable's `name`, and whether it was `numbered`.
hazards_read_causes <- function(formula, data) {
  values <- hazards_cause_values(formula, data)
  name <- hazards_label(formula)
  found <- if (is.numeric(values) && is.null(dim(values))) sort(unique(values))
  if (!is.factor(values) && any(is.null(found), !is.finite(found) | found < 0 | found %% 1 != 0)) {
    abort(
      "bad_outcome", "`", name, "` must be a factor whose first level is censoring, or whole numbers ",
      "with 0 for censoring. Convert it with `factor(", name, ", levels = )`."
    )
  }
  levels <- if (is.factor(values)) levels(values) else union(0, found)
  if (length(levels) - 1L > hazards_max_causes) {
    abort(
      "limit", "`", name, "` has ", format_count(length(levels) - 1L), " causes, past the limit of ",
      hazards_max_causes, ". Merge some of them."
    )
  }
  labels <- as.character(levels)
  if (anyNA(labels) || !all(nzchar(trim_spaces(labels)))) {
    abort("bad_outcome", "`", name, "` has a blank level. Name it, or make those values `NA`.")
  }
  check_look_alikes(labels, name)
  codes <- if (is.factor(values)) as.integer(values) else match(values, levels)
  list(
    codes = codes - 1L, causes = labels[-1L], censored = labels[[1L]], name = name,
    numbered = !is.factor(values)
  )
}

# The recorded causes of the rows analysed, with the number of `events` of each. A `timed` cause is the
# status of a Surv().
hazards_recorded <- function(formula, frame, timed = FALSE) {
  recorded <- hazards_read_causes(formula, frame$data)
  if (anyNA(recorded$codes)) {
    abort("bad_outcome", "`", recorded$name, "` is missing in some rows. Remove them.")
  }
  events <- subjects_by(frame$sample, recorded$codes, length(recorded$causes))
  if (sum(events) == 0) {
    abort(
      "no_events", "`", recorded$name, "` has no event: every subject is censored (\"",
      recorded$censored, "\"). Check its coding."
    )
  }
  # Like Surv(), this looks at the rows that were left out too.
  uncensored <- timed && recorded$numbered && all(recorded$codes > 0L) &&
    !0 %in% formula_value(formula, frame$source)
  hazards_check_coding(recorded, uncensored)
  c(recorded, list(events = stats::setNames(events, recorded$causes)))
}

hazards_censoring_words <- "^(cens(or(ed|ing)?)?|alive|living|no[ _-]?event|event[ _-]?free|none)$"

hazards_check_coding <- function(recorded, uncensored) {
  name <- recorded$name
  if (uncensored && identical(recorded$causes, c("1", "2"))) {
    warn(
      "status_coding", "`", name,
      "` holds only 1 and 2, which are taken as two causes with nobody censored. ",
      "`Surv()` would take 1 as censored and 2 as the event. For that use `levels = 1:2`, and for two ",
      "causes `levels = 0:2`."
    )
  }
  suspect <- recorded$causes[grepl(hazards_censoring_words, label_key(recorded$causes))]
  if (length(suspect) > 0L) {
    warn(
      "status_coding", "`", name, "` has ", quoted(suspect), " as a cause of failure, and \"",
      recorded$censored,
      "\" as censoring, because the first level is censoring here as it is in `Surv()`. Put censoring first ",
      "with `levels`."
    )
  }
}

hazards_check_events <- function(recorded) {
  empty <- recorded$events == 0
  if (any(empty)) {
    abort(
      "empty_class", "`", recorded$name, "` has no event of cause ", quoted(recorded$causes[empty]),
      ". Merge it with another cause, or drop it from the levels."
    )
  }
}

# The true causes in the codes of `recorded`, and `NA` where there was no validation.
hazards_read_truth <- function(formula, data, recorded) {
  values <- hazards_cause_values(formula, data)
  read_outcome(values, hazards_label(formula), c(recorded$censored, recorded$causes))$codes - 1L
}

# study_frame() for models that only some rows enter. `always` lists the formulas that every row
# needs, `events` those that the censored do not, and `doubted` those needed only where the recorded
# `cause` has been found wrong. Dropping a row for a value that it does not need would bias the
# hazards, as it would drop the censored and keep the events.
hazards_frame <- function(study, always, events, doubted, cause, truth, ...) {
  data <- study$source
  needed <- formula_names(c(always, list(truth)))
  optional <- intersect(setdiff(formula_names(c(events, doubted)), needed), names(data))
  original <- Filter(anyNA, Map(plain_column, .subset(data, optional), optional))
  if (length(original) > 0L) {
    outcomes <- gather_variables(data, list(cause, truth))
    recorded <- hazards_read_causes(cause, outcomes)
    codes <- recorded$codes
    wrong <- if (!is.null(truth)) codes[which(hazards_read_truth(truth, outcomes, recorded) != codes)]
    data <- plain_frame(as.list(data), nrow(data))
    for (name in names(original)) {
      idle <- codes %in% 0L | (!name %in% formula_names(events) & !codes %in% wrong)
      data[[name]] <- hazards_fill(original[[name]], idle)
    }
  }
  frame <- study_frame(replace(study, "source", list(data)), c(always, events, doubted), list(truth), ...)
  for (name in names(original)) frame$source[[name]] <- original[[name]]
  frame$columns <- study$source
  frame
}

# The stand-ins are spread as the known values are, so that they move no spline's knots.
hazards_fill <- function(column, idle) {
  gaps <- which(idle & is.na(column))
  if (is.null(dim(column)) && !all(is.na(column))) {
    known <- sort(column)
    column[gaps] <- known[ceiling(stats::ppoints(length(gaps)) * length(known))]
  }
  column
}

# Expands `.` in a formula, leaving out what the formulas `others` name, and refuses a cause as a
# covariate. `causes` are one-sided formulas.
hazards_covariates <- function(formula, argument, data, causes, others = list()) {
  formula <- expand_dot(formula, check_data(data), unlist(lapply(c(causes, others), all.vars)))
  used <- unlist(lapply(term_variables(formula_terms(right_side(formula))), all.vars))
  clash <- intersect(used, vapply(causes[lengths(causes) > 0L], hazards_label, ""))
  if (length(clash) > 0L) {
    abort(
      "bad_argument", "`", argument, "` has the cause ", backticked(clash), " on its right. Leave it ",
      "out: each cause gets its own coefficients."
    )
  }
  formula
}

# The arguments that are formulas, with their dots expanded. `others` are the weights and clusters.
hazards_formulas <- function(formula, truth, auxiliary, sampling, data, others) {
  if (!is.null(truth)) check_formula(truth, "truth", 2L, "true_cause ~ 1")
  if (!is.null(auxiliary)) check_formula(auxiliary, "auxiliary", 1L, "~ flag")
  causes <- list(read_surv(formula)$cause, if (!is.null(truth)) left_side(truth))
  expand <- function(given, argument) {
    if (!is.null(given)) hazards_covariates(given, argument, data, causes, others)
  }
  # Validation is modelled within each recorded cause, so naming that adds nothing and does no harm.
  exclude <- unlist(lapply(c(causes, others), all.vars))
  sampling <- expand_model(as_sampling(sampling), "sampling", data, exclude)
  if (!is.null(auxiliary)) auxiliary <- expand_dot(auxiliary, data, exclude)
  list(
    formula = expand(formula, "formula"), truth = expand(truth, "truth"), auxiliary = auxiliary,
    sampling = sampling
  )
}

hazards_design <- function(formula, data, argument) {
  design <- build_design(formula, data, argument)
  if (length(design$columns) == 0L) {
    abort("bad_argument", "`", argument, "` has no term. Write `~ 1` for a model without covariates.")
  }
  design
}
