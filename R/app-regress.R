# The tab for a regression whose outcome or covariates are known for only a sample.

app_regress <- function() {
  kinds <- c(
    `Yes or no` = "binomial", `A measurement` = "gaussian", `A count` = "poisson", `Time to an event` = "cox"
  )
  words <- c("No event", "Event", "Not known")
  two_valued <- function(source, chosen) chosen$family %in% c("binomial", "cox")
  variables <- function(source, chosen) c(chosen$outcome, chosen$covariates)
  gappiest <- function(offered, source, chosen) {
    gaps <- vapply(offered, function(column) {
      mean(is.na(source$data[[column]]) | source$data[[column]] %in% app_plain_codes(source, column))
    }, 0)
    if (any(gaps > 0.05)) offered[[which.max(gaps)]]
  }
  unvalidated <- function(source, column, chosen) {
    if (column %in% c(chosen$partial, chosen[["second"]])) app_plain_codes(source, column)
  }
  model <- c("outcome", "covariates")
  list(
    title = "Regression", question = "What is the effect, if a variable is known for only a sample?",
    example = "relapse",
    intro = "For an outcome or a covariate that was measured well in a sample, and roughly in everyone.",
    needs = paste(
      "You need the outcome and the covariates, left empty where they were not validated, and if possible",
      "a column that stands in for what is missing."
    ),
    fields = app_with_missing(guess = unvalidated, c(
      list(
        family = app_choice("Kind of outcome", kinds),
        time = app_column(
          "Follow-up time", numeric = TRUE, after = "family", when = function(chosen) chosen$family == "cox"
        ),
        outcome = app_column("Outcome"),
        events = app_binary_meanings(
          "What each outcome means", "outcome", words, after = "family", when = two_valued
        ),
        event_names = app_class_names("events", c("family", "outcome")),
        covariates = app_column("Covariates", "The first is the headline.", several = TRUE, needed = TRUE),
        partial = app_field(
          "one", "Known for only a sample", "The outcome or a covariate.", variables, gappiest, model, TRUE,
          settles = TRUE
        ),
        proxy = app_column(
          "Stands in for it", "Known for everyone, but sometimes wrong. Check the page's guess.",
          needed = FALSE,
          default = app_guess_stand_in, after = c(model, "partial"), follows = "partial", settles = TRUE
        ),
        proxy_events = app_binary_meanings(
          "What each stand-in means", "proxy", words, "events", c("family", model, "partial"),
          when = app_has_proxy_events
        ),
        proxy_values = app_meanings(
          "What each stand-in means", "proxy", app_proxy_roles, app_guess_proxy, after = c(model, "partial"),
          when = app_has_proxy_values
        ),
        auxiliary = app_column(
          "What else guided validation", "Or predicts the truth. It stays out of the model.", several = TRUE
        ),
        second = app_field(
          "one", "Also known for only a sample", NULL,
          function(source, chosen) setdiff(chosen$covariates, chosen$partial),
          after = c(model, "partial"), optional = TRUE
        ),
        second_proxy = app_column(
          "Stands in for that", needed = FALSE, after = c(model, "partial", "second"), follows = "second"
        ),
        groups = app_groups_field("covariates", "auxiliary"), treatment = app_treatment_field(),
        at = app_time_field("treatment", function(chosen) !is.null(chosen$treatment))
      ),
      app_selection_fields("validated"),
      app_common_fields()
    )),
    guides = "auxiliary",
    remedies = c(partly_known = "Name it under \"Also known for only a sample\", with any stand-in."),
    controls = c(
      proxies = "Known for only a sample", family = "Kind of outcome",
      unverified = "Values that mean missing",
      sampling = "Known probability of being validated"
    ),
    plan = app_regress_plan, report = app_regress_report, follow_up = app_regression_follow_up
  )
}

# When a `step` orders the categories of a partly known covariate, a stand-in without a list of meanings must
# follow: by its values if they are the same, and otherwise by their order.
app_follow_groups <- function(step, chosen, source) {
  column <- step[[2L]][[3L]]
  proxy <- if (identical(column, chosen$second)) {
    chosen$second_proxy
  } else if (identical(column, chosen$partial) && is.null(chosen$proxy_values)) {
    chosen$proxy
  }
  levels <- step[[3L]]$levels
  own <- if (!is.null(proxy) && !is.null(levels)) source$values[[proxy]]
  if (length(own) > 0L && all(own %in% levels)) {
    app_recode(proxy, levels)
  } else if (length(own) > 0L && length(own) == length(levels)) {
    app_recode(proxy, own[match(levels, source$values[[column]])], levels)
  }
}

# The column, known for nearly everyone, that agrees best with the validated values, if any agrees well.
app_guess_stand_in <- function(offered, source, chosen) {
  partial <- chosen$partial
  known <- function(column) {
    codes <- source$values[[column]][app_is_code(source, column)]
    !is_blank(source$data[[column]]) & !source$data[[column]] %in% codes
  }
  validated <- known(partial)
  kind <- function(column) {
    size <- length(app_categories(source, column))
    if (size %in% 2:6) size else if (is.numeric(source$data[[column]])) 0L else NA
  }
  agreement <- vapply(setdiff(offered, c(chosen$outcome, chosen$covariates)), function(column) {
    both <- known(column)
    alike <- isTRUE((kind(column) > 0L) == (kind(partial) > 0L))
    if (all(validated) || !alike || mean(both[!validated]) < 0.9) {
      return(0)
    }
    pair <- lapply(source$data[c(partial, column)], `[`, utils::head(which(validated & both), 10000L))
    if (any(lengths(lapply(pair, unique)) < 2L)) {
      return(0)
    }
    if (kind(partial) == 0L) {
      return(abs(stats::cor(pair[[1L]], pair[[2L]], method = "spearman")))
    }
    # Cramer's V.
    counts <- table(lapply(pair, as.character))
    sqrt(max(sum(counts^2 / outer(rowSums(counts), colSums(counts))) - 1, 0) / (min(dim(counts)) - 1))
  }, 0)
  if (any(agreement > 0.5)) names(which.max(agreement))
}

app_partial_covariates <- function(chosen) {
  intersect(c(chosen$partial, chosen[["second"]]), chosen$covariates)
}

# A score that stands in for a yes-or-no outcome is used as it is.
app_has_proxy_events <- function(source, chosen) {
  chosen$partial == chosen$outcome &&
    (!is.numeric(source$data[[chosen$proxy]]) || length(source$values[[chosen$proxy]]) <= 3L)
}

# A covariate's categories, but for codes of no result.
app_categories <- function(source, column) {
  source$values[[column]][!app_is_code(source, column)]
}

# The uncorrected fit puts the stand-in in a covariate's place, so their categories must be paired.
app_has_proxy_values <- function(source, chosen) {
  sizes <- lengths(lapply(c(chosen$partial, chosen$proxy), app_categories, source = source))
  chosen$partial != chosen$outcome && !is.numeric(source$data[[chosen$partial]]) && sizes[[1L]] == sizes[[2L]]
}

app_proxy_roles <- function(values, chosen, source) {
  categories <- app_categories(source, chosen$partial)
  stats::setNames(c(seq_along(categories), "none"), c(categories, "Not known"))
}

app_guess_proxy <- function(source, column, chosen) {
  categories <- app_categories(source, chosen$partial)
  app_guess_like(source, column, stats::setNames(as.character(seq_along(categories)), categories))
}

app_regress_plan <- function(chosen, source) {
  coding <- app_regress_coding(chosen, source)
  paired <- if (!is.null(chosen$proxy_values)) {
    roles <- sort(as.integer(setdiff(chosen$proxy_values, "none")))
    labels <- app_categories(replace(source, "values", source["given"]), chosen$partial)[roles]
    app_recode_classes(chosen$proxy, chosen$proxy_values, labels = labels)
  }
  groups <- app_group_steps(chosen$groups, source)
  selection <- app_selection(chosen)
  outcome <- as.name(chosen$outcome)
  cox <- chosen$family == "cox"
  proxies <- c(
    app_formula(chosen$partial, chosen$proxy),
    if (!is.null(chosen$second)) app_formula(chosen$second, chosen$second_proxy)
  )
  fit <- app_call(
    "vb_regress",
    app_formula(if (cox) call("Surv", as.name(chosen$time), outcome) else outcome, chosen$covariates),
    quote(data), proxies = if (length(proxies) == 1L) proxies[[1L]] else as.call(c(quote(list), proxies)),
    family = if (!cox) chosen$family, auxiliary = app_optional(chosen$auxiliary), levels = coding$levels,
    unverified = coding$unverified, weights = app_optional(chosen$weights),
    cluster = app_optional(chosen$cluster), sampling = selection$sampling, incomplete = selection$incomplete,
    ignore = selection$ignore
  )
  level <- as.double(chosen$level)
  naive <- app_call("update", quote(fit), method = if (app_has_proxies(chosen)) "naive" else "validated")
  plan <- list(
    fit = c(
      coding$steps, groups, paired, unlist(lapply(groups, app_follow_groups, chosen, source)),
      app_assign("fit", fit), app_assign("naive", naive)
    ),
    summaries = app_pair(
      "effects", app_call("tidy", quote(fit), conf.level = level, exponentiate = chosen$family != "gaussian")
    ),
    follow_up = if (app_has_record(chosen, source)) list(app_record_step(chosen)),
    show = c("fit", "effects", "naive_effects", "accuracy"),
    plot = app_call("plot", quote(fit), level = level)
  )
  app_with_effect(plan, chosen$treatment, chosen)
}

# Whether a yes-or-no variable has a stand-in that is one too.
app_has_record <- function(chosen, source) {
  pair <- function(truth, proxy) {
    !is.null(proxy) && all(lengths(lapply(c(truth, proxy), app_categories, source = source)) == 2L)
  }
  !is.null(chosen$proxy_events) || pair(chosen$partial, chosen$proxy) || pair(
    chosen$second, chosen$second_proxy
  )
}

app_has_proxies <- function(chosen) {
  !is.null(chosen$proxy) && (is.null(chosen$second) || !is.null(chosen$second_proxy))
}

# `unverified` acts on the outcome and the partly known covariates alike, so the outcome may use it only
# alone.
app_regress_coding <- function(chosen, source) {
  if (is.null(chosen$events)) {
    if (chosen$family %in% c("binomial", "cox") || !is.numeric(source$data[[chosen$outcome]])) {
      abort(
        "bad_column", "`", chosen$outcome, "` does not suit what is chosen under \"Kind of outcome\". If it ",
        "should be numbers, the Data tab shows which cell is not."
      )
    }
    return(list())
  }
  app_check_classes(chosen$events, chosen$outcome)
  coding <- app_coding(chosen$outcome, chosen$events, free = length(app_partial_covariates(chosen)) == 0L)
  if (!is.null(chosen$proxy_events)) {
    app_check_classes(chosen$proxy_events, chosen$proxy)
    labels <- names(app_classes(chosen$events))
    coding$steps <- c(coding$steps, app_recode_classes(chosen$proxy, chosen$proxy_events, labels = labels))
  }
  coding
}

app_regress_report <- function(made, chosen, source) {
  what <- regress_names[[chosen$family]][[3L]]
  corrects <- regress_corrects(made$fit)
  table <- app_comparison(
    paste0(what, "s"), app_effect_labels(made$fit)[[1L]], made$effects, if (corrects) made$naive_effects,
    as.double(chosen$level)
  )
  proxies <- c(chosen$proxy, chosen$second_proxy)
  outcome <- quoted(chosen$outcome)
  if (!is.null(chosen$events)) {
    outcome <- paste(outcome, "being", quoted(names(app_classes(chosen$events))[[2L]]))
  }
  compared <- if (length(made$fit$partial) == 0L) {
    "There is nothing to correct."
  } else if (!corrects) {
    "Nothing stands in for the rest, so the estimate uses only those, and is not corrected."
  } else if (is.null(made$naive)) {
    NULL
  } else if (app_has_proxies(chosen)) {
    paste("The uncorrected result takes", quoted(proxies), "as true.")
  } else {
    "The uncorrected result uses only those."
  }
  list(
    cards = app_cards(table, tolower(what)), tables = list(table),
    lead = paste(collapse = " ", c(
      paste0("This is the effect on ", outcome, " of ", table$labels[[1L]], "."),
      app_describe_sample(made$fit, chosen, "validated"), compared,
      app_describe_codes(app_codes(chosen$events), "not known")
    )),
    assumption = paste(
      assumption_sentence(regress_facts(made$fit)), "The validated values are taken to be right."
    ),
    caption = if (corrects && app_has_proxies(chosen)) "Uncorrected, the surrogate is taken as true.",
    alt = paste(if (corrects) "Corrected and uncorrected effects" else "The effects", "with their intervals")
  )
}
