# The tab for competing risks.

app_hazards <- function() {
  sizes <- 2:app_most_values
  list(
    title = "Competing risks", question = "What drives each cause, if the recorded cause can be wrong?",
    example = "tracing", intro = "For follow-up studies in which the true cause was validated for a sample.",
    needs = paste(
      "You need columns with everyone's follow-up time and recorded outcome, and one with the true cause,",
      "left empty where it was not validated."
    ),
    fields = app_with_missing(c(
      list(
        time = app_column("Follow-up time", numeric = TRUE),
        recorded = app_column("Recorded outcome", "Each cause, and one value for no event.", sizes = sizes),
        said = app_meanings(
          "What each record means", "recorded", app_record_roles, app_guess_causes,
          "Values given one cause are merged."
        ),
        cause_names = app_class_names("said", "recorded"),
        truth = app_column("True cause", "An empty cell means not validated.", sizes = c(1L, sizes)),
        meant = app_meanings(
          "What each true value means", "truth", app_cause_roles,
          function(source, column, chosen) app_guess_like(source, column, chosen$said),
          after = c("recorded", "said")
        ),
        covariates = app_column("Covariates", several = TRUE),
        trusted = app_field(
          "several", "Records that cannot be wrong", "Such as a recorded death. These need no tracing.",
          function(source, chosen) app_causes(chosen), after = c("recorded", "said"), also = "cause_names"
        ),
        baseline = app_choice(
          "Model",
          c(
            `Cox (recommended)` = "cox", Weibull = "weibull", `Flexible (spline)` = "spline",
            `Constant hazard` = "exponential"
          )
        ),
        auxiliary = app_column(
          "What else guided tracing", "Or predicts the true cause. It stays out of the hazard ratios.",
          several = TRUE, after = "baseline", when = function(chosen) chosen$baseline == "cox"
        ),
        groups = app_groups_field("covariates", "auxiliary"),
        treatment = app_treatment_field("baseline", function(chosen) chosen$baseline == "cox"),
        method = app_field(
          "one", "Method", NULL,
          function(source, chosen) {
            if (chosen$baseline != "cox") c(`Maximum likelihood` = "ml", `Predictive values` = "predictive")
          },
          function(...) "ml", after = "baseline", needed = TRUE
        ),
        missed = app_field(
          "flag", "Events may have been missed",
          "Then some with no event must have been validated too, and the model cannot be Cox.",
          place = "more"
        ),
        false = app_field(
          "flag", "Recorded events may be false", "Their true cause is then the value that means no event.",
          place = "more"
        )
      ),
      app_selection_fields("validated", after = "baseline", when = function(chosen) chosen$baseline == "cox"),
      app_common_fields(),
      list(
        at = app_time_field(),
        figure = app_choice(
          "Plot", c(`Risk over time` = "cuminc", `Hazard ratios` = "ratios"), place = "figure"
        )
      )
    )),
    guides = c("auxiliary", "covariates"),
    controls = c(
      missed_events = "Events may have been missed", false_events = "Recorded events may be false",
      levels = "What each record means", sampling = "Known probability of being validated"
    ),
    remedies = c(
      bad_outcome = "Check what each value means, and the option \"Recorded events may be false\".",
      missed_events = "Check what each value means, and the option \"Events may have been missed\"."
    ),
    plan = app_hazards_plan, report = app_hazards_report, wide = TRUE,
    follow_up = function(...) c(app_hazards_risks(...), app_regression_follow_up(...))
  )
}

app_record_roles <- function(values, ...) {
  labels <- c("No event", paste("Cause", seq_along(values)), "Missing")
  stats::setNames(c(seq_len(length(values) + 1L), "none"), labels)
}

app_cause_roles <- function(values, chosen, ...) {
  roles <- sort(as.integer(setdiff(chosen$said, "none")))
  stats::setNames(c(roles, "none"), c(names(app_classes(chosen$said)), "Not validated"))
}

# No event is the value that says so, or else the first of a column that has an order. A record such as
# "unknown" may be a cause, so the user must say.
app_guess_causes <- function(source, column, chosen) {
  values <- source$values[[column]]
  plain <- is.na(app_guess_codes(source, column))
  censored <- grepl("^(censor|alive|none$|no[ _]event|event[ _-]free|in[ _]care|0$)", label_key(values))
  if (!any(censored) && app_has_order(source, column)) censored <- plain & cumsum(plain) == 1L
  keys <- label_key(values)
  roles <- ifelse(censored, 1L, 1L + match(keys, unique(keys[plain & !censored])))
  ifelse(plain & any(censored), as.character(roles), "")
}

app_causes <- function(chosen) {
  names <- names(app_classes(chosen$said))
  if ("1" %in% chosen$said) names[-1L] else names
}

# Each covariate's median, or its commonest category.
app_typical_patient <- function(columns, source) {
  lapply(source$data[columns], function(column) {
    if (inherits(column, c("Date", "POSIXt"))) {
      return(sort(column)[ceiling(sum(!is.na(column)) / 2)])
    }
    if (is.numeric(column)) {
      return(signif(as.double(stats::quantile(column, 0.5, TRUE, FALSE, type = 1L)), 4L))
    }
    commonest <- names(which.max(table(column)))
    if (is.logical(column)) as.logical(commonest) else commonest
  })
}

app_hazards_plan <- function(chosen, source) {
  if (isTRUE(chosen$missed) && chosen$baseline == "cox") {
    abort(
      "bad_argument",
      "A Cox model cannot allow for missed events. Under \"Model\", choose \"Flexible (spline)\"."
    )
  }
  if (length(app_causes(chosen)) == 0L) {
    abort("one_class", "Under \"What each record means\", make at least one value a cause.")
  }
  coding <- app_paired_coding(chosen$truth, chosen$meant, chosen$recorded, chosen$said, naming = chosen$said)
  # The first level is censoring, even if nobody has it.
  if (!"1" %in% chosen$said) coding$levels <- c("(no event)", coding$levels)
  level <- as.double(chosen$level)
  selection <- app_selection(chosen)
  response <- call("Surv", as.name(chosen$time), as.name(chosen$recorded))
  fit <- app_call(
    "vb_hazards", app_formula(response, chosen$covariates), quote(data), method = chosen$method,
    truth = app_formula(chosen$truth, if (chosen$baseline != "cox") c(chosen$time, chosen$covariates)),
    auxiliary = app_optional(chosen$auxiliary), trusted = chosen$trusted,
    false_events = if (isTRUE(chosen$false)) TRUE,
    missed_events = if (isTRUE(chosen$missed)) TRUE, baseline = chosen$baseline,
    levels = coding$levels, unverified = coding$unverified,
    weights = app_optional(chosen$weights), cluster = app_optional(chosen$cluster),
    sampling = selection$sampling,
    incomplete = selection$incomplete, ignore = selection$ignore
  )
  typical <- app_typical_patient(chosen$covariates, source)
  patient <- if (length(typical) > 0L) quote(patient)
  plan <- list(
    fit = c(
      coding$steps, app_group_steps(chosen$groups, source), app_assign("fit", fit),
      quote(naive <- update(fit, method = "naive")),
      if (length(typical) > 0L) quote(patient <- data.frame(row.names = 1)),
      unname(Map(function(name, value) call("<-", call("[[", patient, name), value), names(typical), typical))
    ),
    summaries = app_pair("ratios", app_call("tidy", quote(fit), conf.level = level, exponentiate = TRUE)),
    follow_up = c(
      if (!is.null(chosen$at)) {
        app_pair(
          "risks",
          app_call(
            "predict", quote(fit), newdata = patient, times = chosen$at, type = "cuminc", level = level
          )
        )
      },
      if (length(app_causes(chosen)) <= 6L) app_record_step(chosen)
    ),
    show = c("fit", "ratios", "naive_ratios", "risks", "naive_risks", "accuracy"),
    report = if (!is.null(chosen$at)) list(times = chosen$at, newdata = patient),
    plot = app_call(
      "plot", quote(fit), type = chosen$figure, newdata = if (chosen$figure == "cuminc") patient,
      level = level
    )
  )
  app_with_effect(plan, chosen$treatment, chosen)
}

app_hazards_report <- function(made, chosen, source) {
  causes <- app_causes(chosen)
  tables <- unname(Map(function(labels, cause) {
    app_comparison(
      paste("Hazard ratios for", cause), labels, made$ratios, made$naive_ratios, as.double(chosen$level)
    )
  }, app_effect_labels(made$fit), causes[!is.null(chosen$covariates)]))
  list(
    cards = if (length(tables) > 0L) app_cards(tables[[1L]], "hazard ratio"), tables = tables,
    lead = paste(
      if (length(tables) > 0L) {
        paste0("This compares the rate of ", quoted(causes[[1L]]), " by ", tables[[1L]]$labels[[1L]], ".")
      },
      app_describe_sample(made$fit, chosen, "validated"),
      "The uncorrected result takes the records as true.",
      app_describe_codes(app_codes(chosen$meant), "not validated")
    ),
    assumption = paste(
      assumption_sentence(hazards_facts(made$fit)),
      "Tracing is taken to be always right, and hazards proportional."
    ),
    caption = "Bands and bars are confidence intervals.",
    alt = paste(
      "Corrected and uncorrected", if (chosen$figure == "ratios") "hazard ratios" else "cumulative incidence"
    )
  )
}

app_hazards_risks <- function(made, chosen, source) {
  if (is.null(made$risks)) {
    return(NULL)
  }
  typical <- app_typical_patient(chosen$covariates, source)
  patient <- if (length(typical) > 0L) {
    paste0(", for ", enumerate(paste(names(typical), "=", typical), most = 50L))
  }
  list(app_comparison(
    paste0("Risk by time ", chosen$at, patient), stats::setNames(nm = as.character(made$risks$term)),
    made$risks,
    made$naive_risks, as.double(chosen$level), percent = TRUE,
    note = if (!is.null(patient)) "The risks and their curves are at these typical values."
  ))
}
