# The tab for a misclassified binary outcome.

app_misclass <- function() {
  groups <- function(source, chosen) {
    values <- source$values[[chosen$exposure]]
    if (!is.numeric(source$data[[chosen$exposure]]) || length(values) == 2L) values
  }
  first <- function(offered, source, chosen) if (app_has_order(source, chosen$exposure)) offered[[1L]]
  sizes <- 2:app_most_values
  list(
    title = "Correct an analysis", question = "What is the effect, if the recorded outcome can be wrong?",
    example = "wilms", intro = "For a yes-or-no outcome that was validated in a sample of the records.",
    needs = paste(
      "You need a column with everyone's recorded outcome, one with the true outcome, left empty where it",
      "was not validated, and one with the exposure."
    ),
    fields = app_with_missing(c(
      list(
        recorded = app_column("Recorded outcome", "Known for everyone, but sometimes wrong.", sizes = sizes),
        said = app_binary_meanings("What each record means", "recorded", c("No event", "Event", "Missing")),
        truth = app_column("True outcome", "An empty cell means not validated.", sizes = sizes),
        meant = app_binary_meanings(
          "What each true value means", "truth", c("No event", "Event", "Not validated"), "said", "recorded"
        ),
        truth_names = app_class_names("meant", c("recorded", "said", "truth")),
        exposure = app_column("Exposure"),
        reference = app_field(
          "one", "Compared with", NULL, groups, first, "exposure", needed = TRUE, follows = "exposure"
        ),
        covariates = app_column("Adjust for", "Confounders of the exposure's effect.", several = TRUE),
        auxiliary = app_column(
          "What else guided checking", "Or predicts the truth. It stays out of the odds ratios.",
          several = TRUE
        ),
        groups = app_groups_field(
          c("exposure", "covariates"), "auxiliary",
          function(source, chosen) {
            if (!is.null(chosen$exposure) && !is.null(groups(source, chosen))) chosen$exposure
          }
        ),
        errors = app_choice(
          "Recording errors",
          c(`May differ between groups` = "differential", `Are the same for everyone` = "same"),
          "Wrongly taking them as the same can bias the result badly."
        )
      ),
      app_selection_fields("validated"), app_common_fields()
    )),
    guides = "auxiliary",
    controls = c(
      event = "What each record means", levels = "What each true value means",
      sampling = "Known probability of being validated", recorded = "Recording errors"
    ),
    remedies = c(misfit = "Under \"Recording errors\", choose \"May differ between groups\"."),
    plan = app_misclass_plan, report = app_misclass_report, follow_up = app_regression_follow_up
  )
}

app_is_table <- function(chosen, source) {
  length(source$values[[chosen$exposure]]) == 2L &&
    is.null(c(chosen$covariates, chosen$auxiliary, chosen$cluster, chosen$chance, chosen$strata)) &&
    is.null(app_selection(chosen)$incomplete)
}

app_misclass_plan <- function(chosen, source) {
  app_check_classes(chosen$said, chosen$recorded)
  app_check_classes(chosen$meant, chosen$truth)
  selection <- app_selection(chosen)
  if (chosen$errors == "same" && !is.null(c(chosen$auxiliary, selection$sampling))) {
    abort(
      "bad_argument",
      "What else guided checking, or a known way of sampling, cannot be used if the errors are ",
      "the same for everyone. Under \"Recording errors\", choose \"May differ between groups\"."
    )
  }
  coding <- app_paired_coding(chosen$truth, chosen$meant, chosen$recorded, chosen$said)
  errors <- if (chosen$errors == "same") {
    chosen$truth
  } else {
    c(call("*", as.name(chosen$truth), as.name(chosen$exposure)), as.list(chosen$covariates))
  }
  fit <- app_call(
    if (app_is_table(chosen, source)) "vb_2x2" else "vb_logistic",
    app_formula(chosen$truth, c(chosen$exposure, chosen$covariates)), app_formula(chosen$recorded, errors),
    quote(data), auxiliary = app_optional(chosen$auxiliary), levels = coding$levels,
    unverified = coding$unverified, weights = app_optional(chosen$weights),
    cluster = app_optional(chosen$cluster), sampling = selection$sampling, incomplete = selection$incomplete,
    ignore = selection$ignore,
    # Only the likelihood can use an assumption about the errors.
    method = if (chosen$errors == "same" && !app_is_table(chosen, source)) "ml"
  )
  level <- as.double(chosen$level)
  plan <- list(
    fit = c(
      coding$steps, app_group_steps(chosen$groups, source),
      if (!is.null(chosen$reference)) {
        app_recode(chosen$exposure, app_ordered_values(source, chosen$exposure, chosen$reference))
      },
      app_assign("fit", fit), app_unweighted_naive(selection)
    ),
    summaries = app_pair("ratios", app_call("tidy", quote(fit), conf.level = level, exponentiate = TRUE)),
    follow_up = list(app_record_step(chosen)),
    show = c("fit", "ratios", "naive_ratios", "accuracy"), plot = app_call("plot", quote(fit), level = level)
  )
  # A table has its risks already.
  grouped <- !app_is_table(chosen, source) && app_has_few_values(source, chosen$exposure)
  app_with_effect(plan, if (grouped) chosen$exposure, chosen)
}

app_misclass_report <- function(made, chosen, source) {
  compare <- function(title, labels, ..., naive = made$naive_ratios) {
    app_comparison(title, labels, made$ratios, naive, as.double(chosen$level), ...)
  }
  exposure <- made$fit$labels[["exposure"]]
  if (is.null(exposure)) {
    tables <- list(compare("Odds ratios", app_effect_labels(made$fit)[[1L]]))
    first <- tables[[1L]]$labels[[1L]]
  } else {
    labels <- measure_labels(made$ratios$term, exposure = exposure)
    first <- contrast_label(exposure$name, exposure$levels[[2L]], exposure$levels[[1L]])
    tables <- list(
      compare(paste("Effect of", first), labels[1:5], percent = 1:5 > 2L),
      compare("Accuracy of the records in each group", labels[-(1:5)], percent = TRUE, naive = NULL)
    )
  }
  facts <- if (is.null(exposure)) misclass_logistic_facts else misclass_table_facts
  list(
    cards = app_cards(tables[[1L]], "odds ratio"), tables = tables,
    lead = paste(collapse = " ", c(
      paste0(
        "This compares the odds of ", quoted(names(app_classes(chosen$meant))[[2L]]), " by ", first, "."
      ),
      app_describe_sample(made$fit, chosen, "validated"),
      "The uncorrected result takes the records as true.",
      app_describe_codes(app_codes(chosen$meant), "not validated")
    )),
    assumption = paste(collapse = " ", c(
      assumption_sentence(facts(made$fit)), "The check is taken to be always right.",
      if (chosen$errors == "same") "Recording errors are taken to be the same for everyone."
    )),
    caption = "Bars are confidence intervals.",
    alt = "Corrected and uncorrected ratios with their intervals"
  )
}
