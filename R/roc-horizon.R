# An event by a horizon. Being censored before it is being unverified, and the core models both hazards.

# How follow-up ended, as the core numbers it from 0.
horizon_exits <- c("censored", "case", "competing", "reached")

# There is a warning if fewer than this reach the horizon, or if more than this share could not have.
horizon_limits <- c(reached = 10, stranded = 0.02)

# Returns the last horizon.
check_horizon <- function(arguments, given) {
  if (is.null(arguments$horizon)) {
    abort("bad_argument", "With `Surv()`, give the `horizon`: the time by which the event makes a case.")
  }
  horizons <- check_numbers(arguments$horizon, "horizon", 0, size = NULL)
  formula <- arguments$formula
  method <- arguments$method
  response <- read_surv(formula)
  types <- vapply(given, function(model) model$type %||% "", "")
  refuse_together("horizon", c(
    `\`Surv(start, stop, status)\`` = !is.null(response$entry),
    `\`reference\`` = !is.null(arguments$reference),
    `\`nonignorable\`` = !isFALSE(arguments$nonignorable), `nearest neighbours` = "knn" %in% c(method, types),
    `the methods "fi" and "msi"` = any(method %in% c("fi", "msi")),
    `\`vb_known()\` as \`disease\`` = types[["disease"]] == "known",
    `a \`link\`` = any(unlist(lapply(given, `[[`, "link")) != "logit")
  ))
  arguments$horizon[[which.max(horizons)]]
}

# Those who ask for Kaplan and Meier's weights, and no model of the event, mean weighting alone.
horizon_method <- function(given) {
  if (is_constant_model(given$verification) && is.null(given$disease)) "ipw" else "spe"
}

is_constant_model <- function(model) {
  identical(model$type, "glm") && length(all.vars(model$formula)) == 0L
}

# The `codes` and `levels` of a status, whose first level is censoring; the place of the `event`; and the
# codes `before` any rows were dropped.
read_status <- function(formula, frame, levels, event) {
  name <- expression_label(formula[[2L]])
  levels <- levels %||% status_levels(formula_value(formula, frame$source), name, event)
  read <- function(data) read_outcome(formula_value(formula, data), name, levels)
  status <- read(frame$data)
  if (anyNA(status$codes)) abort("bad_outcome", "`", name, "` is blank in some rows. Remove them.")
  before <- if (!is.null(frame$before)) read(frame$before$data)$codes
  c(status, list(event = 1L + choose_event(event, status$levels[-1L], name), name = name, before = before))
}

# Without a 0, Surv() would take 1 as censored, and a list of causes would not.
status_levels <- function(values, name, event) {
  found <- levels(values) %||% distinct_labels(values)
  if (length(event) == 1L && all(length(found) == 2L, as_labels(event) %in% as_labels(found[found != 0]))) {
    return(c(setdiff(as_labels(found), as_labels(event)), as_labels(event)))
  }
  if (is.factor(values)) {
    quiet <- grepl(paste0("^(", graded_words[[1L]], ")\\b"), label_key(levels(values)))
    if (all(!quiet[[1L]], any(quiet))) {
      warn(
        "status_coding", "`", name, "` has ", quoted(levels(values)[quiet]), " as an event, and \"",
        levels(values)[[1L]], "\" as censoring, because that is its first level. Put censoring first."
      )
    }
    return(levels(values))
  }
  if (is.logical(values)) {
    return(c(FALSE, TRUE))
  }
  if (!is.numeric(values) || !all(found >= 0, found %% 1 == 0, 0 %in% found | found == 1)) {
    abort(
      "bad_outcome", "`", name, "` holds ", quoted(found), ", so it is not clear which means censored. Code ",
      "that as 0, make it a factor's first level, or put it first in `levels`."
    )
  }
  union(0, found)
}

choose_event <- function(event, causes, name) {
  place <- match(as.character(event %||% causes[1L]), causes)
  if (length(place) != 1L || is.na(place)) {
    abort(
      "unknown_level", "`event` must be one of the events in `", name, "`, which has ",
      if (length(causes) > 0L) quoted(causes) else "none", "."
    )
  }
  if (is.null(event) && length(causes) > 1L) {
    inform(
      "first_event", "The event is \"", causes[[1L]], "\", and ", quoted(causes[-1L]),
      " competes with it. For another, use `event`."
    )
  }
  place
}

# What read_classes() gives, with each row's `exits` and `times`, the fit's field `horizon`, and what the
# `frame` could not know of the unverified.
read_horizon <- function(formula, frame, horizon, levels, event) {
  response <- read_surv(formula)
  times <- read_times(response, frame$data, discrete = TRUE, tie = FALSE)$exit
  status <- read_status(response$cause, frame, levels, event)
  exits <- c(0L, 1L + (seq_along(status$levels)[-1L] != status$event))[status$codes]
  # A time that misses the horizon only by rounding is at it.
  times[abs(times - horizon) <= 1e-9 * horizon] <- horizon
  exits[times > horizon | (times == horizon & exits == 0L)] <- 3L
  counts <- stats::setNames(subjects_by(frame$sample, exits + 1L, 4L), horizon_exits)
  time <- expression_label(response$exit[[2L]])
  unfollowed <- counts[["reached"]] == 0 && (counts[["censored"]] > 0 || counts[["competing"]] == 0)
  if (counts[["case"]] == 0 || unfollowed) {
    abort(
      c("bad_horizon", "empty_class"), "Nobody ",
      if (counts[["case"]] == 0) "has the event by" else "is followed to",
      " the `horizon` of ", format_number(horizon, 7L), ". `", time, "` runs from ",
      enumerate(vapply(range(times), format_number, "", 7L), last = "to"),
      ": check that both are in the same unit."
    )
  }
  label <- status$levels[[status$event]]
  name <- paste(
    if (grepl("^([0-9]+|TRUE)$", label)) "event" else label, "by time", format_number(horizon, 7L)
  )
  codes <- c(NA, 2L, 1L, 1L)[exits + 1L]
  list(
    codes = codes, levels = c("no", "yes"), name = name, exits = exits, times = pmin(times, horizon),
    verified = c(no = counts[["competing"]] + counts[["reached"]], yes = counts[["case"]]),
    horizon = list(
      time = horizon, counts = counts, status = status$name, event = label, censored = status$levels[[1L]],
      competing = status$levels[-c(1L, status$event)]
    ),
    frame = list(
      verified_clusters = cluster_count(frame$sample, !is.na(codes)),
      lost = if (!is.null(frame$before)) {
        censored_lost(frame, status$before == 1L & formula_value(response$exit, frame$before$data) < horizon)
      }
    )
  )
}

# For check_unverified_kept().
censored_lost <- function(frame, censored) {
  before <- frame$before
  list(
    rows = sum(censored & !before$complete, na.rm = TRUE), unverified = sum(censored, na.rm = TRUE),
    of = length(censored), column = before$gappy[[1L]]
  )
}

follow_up_order <- function(outcome, sample) {
  ranking <- call_core("roc_rank", list(
    values = outcome$times, sample = sample, classes = outcome$codes, verified = outcome$verified
  ))$ranking
  list(ranking = ranking, exits = outcome$exits)
}

# What fit_working_models() returns.
fit_horizon_models <- function(models, estimator, frame, outcome, selection) {
  selection$units <- NULL
  horizon <- follow_up_order(outcome, frame$sample)
  model <- models$verification
  if (is_automatic(model)) {
    horizon$censoring <- automatic_chances(selection, model$formula)
  } else if (model$type == "known") {
    horizon$known <- prepare_model(model, "verification", frame, outcome)$columns[[1L]]
    if (any(horizon$known[!is.na(outcome$codes)] == 0)) {
      abort(
        "bad_probability", "`verification` gives a probability of 0 to a known outcome. Correct it."
      )
    }
  } else if (!is_constant_model(model)) {
    horizon$censoring <- prepare_model(model, "verification", frame, outcome)
  }
  if (!is.null(models$disease)) {
    horizon$outcome <- shrinkable(prepare_disease(models$disease, frame, outcome, selection, TRUE))
  }
  weighting <- c(new_weighting(estimator, frame$sample, outcome), list(horizon = horizon))
  found <- estimate_working_models(weighting)
  parts <- c(disease = "outcome", verification = "censoring")[names(models)]
  working <- Map(models, parts, f = function(own, part) {
    list(
      type = own$type, formula = portable_formula(own$formula, names(frame$data)),
      chosen = horizon[[part]]$chosen
    )
  })
  list(
    weighting = found$weighting, working = working, mix = 1,
    effective_size = class_sizes(found, outcome$levels),
    largest_weight = 1 / min(found$smallest_verified_chances), selection = selection
  )
}

with_followed <- function(horizon, followed) {
  for (name in names(Filter(length, followed$bases))) horizon[[name]]$basis <- followed$bases[[name]]
  horizon$followed <- followed[names(followed) != "bases"]
  horizon
}

describe_hazard <- function(model) {
  if (model$type == "glm") paste("~", deparse1(model$formula[[2L]])) else printed_words(describe_model(model))
}

horizon_facts <- function(fit) {
  horizon <- fit$horizon
  counts <- format_count(horizon$counts)
  model <- fit$working$verification
  c(
    Horizon = paste0(
      counts[[2L]], " with ", horizon$status, " = ", horizon$event, "; ",
      if (length(horizon$competing) > 0L) {
        paste0(counts[[3L]], " with ", enumerate(horizon$competing, last = "or"), ", as controls; ")
      },
      counts[[4L]], " free of events; ", counts[[1L]], " censored before it (", horizon$status, " = ",
      horizon$censored, ")"
    ),
    Events = if (!is.null(fit$working$disease)) {
      paste("proportional hazards,", describe_hazard(fit$working$disease))
    },
    Censoring = if (!is.null(model)) {
      by_strata <- model$type != "known" && !is_constant_model(model)
      paste0(
        if (model$type != "known") "Kaplan-Meier", if (by_strata) " in strata of its hazard, ",
        if (!is_constant_model(model)) describe_hazard(model)
      )
    }
  )
}

horizon_assumption <- function(fit, selection) {
  model <- fit$working$verification
  if (model$type == "known") {
    return(
      paste0(
        "`", deparse1(model$formula[[2L]]), "` is the chance of being followed until the event or the horizon"
      )
    )
  }
  names <- union(formula_names(model_formulas(fit$working)), selection$added)
  paste0(
    "censoring does not depend on the outcome",
    if (length(names) > 0L) {
      paste0(
        " given ", enumerate(paste0("`", names, "`"), most = 30L), ", and ",
        if (fit$method == "spe") "at least one working model is right" else "its model is right"
      )
    }
  )
}
