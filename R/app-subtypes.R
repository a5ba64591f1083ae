# The tab for disease subtypes with missing traits.

app_subtypes <- function() {
  methods <- c(`Pseudo-conditional likelihood` = "pcl", `Maximum likelihood` = "ml")
  unknown <- function(source, column, chosen) if (column %in% chosen$traits) app_plain_codes(source, column)
  list(
    title = "Subtypes", question = "Does a risk factor act differently on a disease's subtypes?",
    example = "cohort", intro = "For cohort and case-control studies in which some cases lack some traits.",
    needs = paste(
      "You need a column that tells cases from controls, the risk factors, and a column for each trait,",
      "such as grade, left empty where it is unknown."
    ),
    fields = app_with_missing(guess = unknown, c(
      list(
        status = app_column("Case or control", sizes = 2:app_most_values),
        case = app_binary_meanings("What each value means", "status", c("Control", "Case", "Missing")),
        factors = app_column("Risk factors", several = TRUE, needed = TRUE),
        traits = app_column(
          "Traits", "Such as grade or a receptor.", sizes = 2:app_most_values, several = TRUE, needed = TRUE
        ),
        missingness = app_column(
          "What else guided typing", "Such as a tumour's size. The fit is then by likelihood.", several = TRUE
        ),
        groups = app_groups_field("factors", "missingness"),
        method = app_choice(
          "Method", methods, "Take the second if one trait decides whether another is measured."
        ),
        related = app_choice(
          "Traits may be related", c(`In pairs` = "pairs", `In threes` = "threes"),
          "Take threes if a warning says that the traits are associated in further ways."
        )
      ),
      app_selection_fields("typed")["ignore"], app_common_fields()
    )),
    guides = "missingness",
    controls = c(unverified = "Values that mean missing", intercepts = "Traits may be related"),
    plan = app_subtypes_plan, report = app_subtypes_report, follow_up = app_subtypes_tests
  )
}

app_subtypes_plan <- function(chosen, source) {
  app_check_classes(chosen$case, chosen$status)
  level <- as.double(chosen$level)
  fit <- app_call(
    "vb_subtypes", app_formula(chosen$status, chosen$factors), app_formula(NULL, chosen$traits), quote(data),
    method = if (is.null(chosen$missingness)) chosen$method else "ml",
    intercepts = if (chosen$related == "threes") quote(~ .^3), missingness = app_optional(chosen$missingness),
    levels = app_levels(app_classes(chosen$case)), ignore = app_optional(chosen$ignore),
    weights = app_optional(chosen$weights), cluster = app_optional(chosen$cluster)
  )
  list(
    fit = c(
      app_coding(chosen$status, chosen$case, free = FALSE)$steps, app_group_steps(chosen$groups, source),
      app_assign("fit", fit), quote(naive <- update(fit, method = "naive"))
    ),
    summaries = app_pair("ratios", app_call("tidy", quote(fit), conf.level = level, exponentiate = TRUE)),
    follow_up = list(quote(tests <- anova(fit))),
    show = c("fit", "ratios", "naive_ratios", "tests"), plot = app_call("plot", quote(fit), level = level)
  )
}

app_subtypes_report <- function(made, chosen, source) {
  traits <- made$fit$levels
  corrects <- subtypes_corrects(made$fit)
  labels <- app_effect_labels(made$fit)
  tables <- unname(Map(function(labels, factor) {
    app_comparison(
      paste("Odds ratios and their ratios for", factor), labels, made$ratios, if (corrects) made$naive_ratios,
      as.double(chosen$level),
      note = "Each trait's row is the factor by which it multiplies the reference subtype's odds ratio."
    )
  }, labels, names(labels)))
  reference <- enumerate(paste(names(traits), vapply(traits, `[[`, "", 1L)), most = 12L)
  list(
    cards = app_cards(tables[[1L]], "odds ratio"),
    tables = tables,
    lead = paste0(
      "The odds ratio for ", names(labels)[[1L]], ", in the reference subtype: ", reference,
      ". Of the cases, ",
      format_count(glance(made$fit)$verified),
      " had every trait, ",
      if (corrects) "and the uncorrected result uses only those." else "so there is nothing to correct."
    ),
    assumption = paste0(
      assumption_sentence(subtypes_facts(made$fit)), " The traits are taken to be related only in ",
      chosen$related, "."
    ),
    caption = if (corrects) "The uncorrected analysis has only the cases with every trait.",
    alt = "Odds ratios and their ratios for each trait, with their intervals"
  )
}

app_subtypes_tests <- function(made, chosen, source) {
  tests <- made$tests
  if (is.null(tests)) {
    return(NULL)
  }
  labels <- without_backticks(tests$term)
  shown <- app_format_p(tests$p.value)
  list(list(
    title = "Tests", labels = labels, heads = "p-value", cells = list(list(value = shown)),
    note = "A small p-value for heterogeneity says that the effect differs between subtypes.",
    rows = data.frame(table = "Tests", quantity = labels, .subset(tests, c("statistic", "df", "p.value")))
  ))
}
