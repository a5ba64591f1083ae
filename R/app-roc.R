# The tab for the accuracy of a test.

app_roc <- function() {
  methods <- c(
    `Doubly robust (SPE)` = "spe", `Mean score imputation (MSI)` = "msi", `Full imputation (FI)` = "fi",
    `Inverse probability weighting (IPW)` = "ipw", `Nearest neighbours (KNN)` = "knn"
  )
  categories <- function(source, chosen) {
    if (!app_is_measured(source, chosen$marker)) source$values[[chosen$marker]]
  }
  cuts <- seq_len(max_classes - 1L)
  list(
    title = "Test accuracy", question = "How accurate is a test?", example = "stages",
    intro = "For studies in which only some patients had the reference standard, such as a biopsy.",
    needs = "You need a column with everyone's test result, and one with the true class, empty if unknown.",
    fields = c(
      list(
        marker = app_column("Marker", "The test result, known for everyone."),
        marker_order = app_order("Marker order", "marker", "Every result, lowest first.", categories),
        class = app_column("True class", "Empty where it was not verified.", sizes = 2:max_classes),
        levels = app_order("Class order", "class", "Every class, healthiest first."),
        direction = app_choice("With more disease, the marker", c(rises = "<", falls = ">")),
        covariates = app_column("Covariates", "Whatever else guided who was verified.", several = TRUE),
        method = app_choice(
          "Method", methods, "If in doubt, keep the first and see whether the others agree."
        )
      ),
      app_common_fields(), stats::setNames(lapply(cuts, app_cut_field), paste0("cut", cuts)),
      stats::setNames(lapply(cuts, app_cut_field, measured = FALSE), paste0("step", cuts))
    ),
    plan = app_roc_plan, report = app_roc_report, follow_up = app_roc_accuracy
  )
}

app_is_measured <- function(source, column) {
  is.numeric(source$data[[column]]) || is.logical(source$data[[column]])
}

# Cut `j` is a slider for a measured marker and a list for one in categories. It starts halfway between the
# medians of two verified classes, which unlike the best cut does not flatter the accuracy there.
app_cut_field <- function(j, measured = TRUE) {
  offer <- function(source, chosen) {
    if (j < length(source$values[[chosen$class]]) && app_is_measured(source, chosen$marker) == measured) {
      if (measured) app_stops(source$data[[chosen$marker]]) else chosen$marker_order
    }
  }
  default <- function(offered, source, chosen) {
    values <- source$data[[chosen$marker]]
    if (!measured) values <- match(values, offered)
    medians <- sort(tapply(as.double(values), source$data[[chosen$class]], stats::median, na.rm = TRUE))
    stops <- if (measured) offered else seq_along(offered)
    # A cut at the healthiest value would call everyone positive.
    if (length(stops) > 1L) stops <- stops[if (chosen$direction == "<") -1L else -length(stops)]
    nearest <- app_nearest(stops, mean(medians[j + 0:1]))
    if (measured) nearest else offered[[nearest]]
  }
  app_field(
    if (measured) "slider" else "one", paste("Cut", j), offer = offer, default = default,
    after = c("marker", if (!measured) "marker_order", "class", "direction"), place = "results"
  )
}

# The cuts in the order that the classes meet them, or `NULL` until all are set.
app_cuts <- function(chosen) {
  count <- length(chosen$levels) - 1L
  cuts <- unlist(
    chosen[paste0(if (is.null(chosen$marker_order)) "cut" else "step", seq_len(count))], use.names = FALSE
  )
  if (length(cuts) == count) {
    positions <- if (is.character(cuts)) match(cuts, chosen$marker_order) else cuts
    cuts[order(positions, decreasing = chosen$direction == ">")]
  }
}

app_roc_plan <- function(chosen, source) {
  app_check_covariates(c(chosen$marker, chosen$covariates), source)
  classes <- length(chosen$levels)
  level <- as.double(chosen$level)
  cuts <- app_cuts(chosen)
  model <- app_formula(NULL, c(chosen$marker, chosen$covariates))
  fit <- app_call(
    "vb_roc", app_formula(chosen$class, chosen$marker), quote(data), method = chosen$method, disease = model,
    verification = model, levels = chosen$levels, direction = chosen$direction,
    weights = app_optional(chosen$weights), cluster = app_optional(chosen$cluster)
  )
  seed <- if (chosen$method == "knn") quote(set.seed(1))
  list(
    fit = c(
      if (!is.null(chosen$marker_order)) app_recode(chosen$marker, chosen$marker_order, source, "ordered"),
      app_assign("fit", fit), quote(naive <- update(fit, method = "naive"))
    ),
    summaries = c(
      seed,
      app_pair("overall", app_call(if (classes == 2L) "vb_auc" else "vb_vus", quote(fit), level = level))
    ),
    follow_up = if (!is.null(cuts)) {
      c(seed, app_pair("accuracy", app_call("vb_accuracy", quote(fit), cuts = cuts, level = level)))
    },
    show = c("fit", "overall", "naive_overall", if (!is.null(cuts)) c("accuracy", "naive_accuracy")),
    plot = app_call(
      "plot", quote(fit), cuts = if (classes <= 3L) cuts, band = if (classes == 2L) TRUE, level = level
    ),
    rotatable = classes == 3L
  )
}

app_roc_report <- function(made, chosen, source) {
  classes <- length(chosen$levels)
  facts <- glance(made$fit)
  corrected <- facts$method != "full"
  term <- made$overall$term
  overall <- app_comparison(
    "Overall accuracy", stats::setNames(term, term), made$overall, if (corrected) made$naive_overall,
    as.double(chosen$level)
  )
  meaning <- paste0(
    "The ", term, " is the chance that ", quoted(chosen$marker),
    " puts one patient from each class in the right order; ",
    "a useless test has ", signif(1 / factorial(classes), 3L), "."
  )
  models <- switch(chosen$method,
    spe = "that either the model for the class or the model for being verified is right",
    ipw = "that the model for being verified is right", knn = "that patients with similar values are alike",
    "that the model for the class is right"
  )
  list(
    cards = app_cards(overall), tables = list(c(overall, list(in_cards = TRUE))),
    lead = paste(
      meaning, app_describe_sample(facts$nobs, facts$verified, "verified"),
      if (corrected) "The uncorrected result uses only those." else "There is nothing to correct."
    ),
    assumption = if (corrected) {
      paste0(
        "The correction assumes that who was verified depended only on ",
        enumerate(c(chosen$marker, chosen$covariates)), ", and ", models, "."
      )
    },
    caption = paste(
      switch(min(classes, 4L) - 1L,
        "The band holds the whole curve. The dot is the accuracy at the cut, in its confidence region.",
        "Drag to rotate. The dot is the accuracy at the cuts, in its orange confidence region.",
        "Each curve compares two neighbouring classes."
      ),
      if (corrected) "Dashes show the uncorrected (naive) result."
    ),
    alt = paste("The ROC", if (classes == 3L) "surface" else "curve", "of", chosen$marker)
  )
}

app_roc_accuracy <- function(made, chosen, source) {
  cuts <- app_cuts(chosen)
  side <- if (chosen$direction == "<") "at or above" else "at or below"
  two <- length(cuts) == 1L
  labels <- if (two) {
    c(
      sensitivity = "Sensitivity", specificity = "Specificity", ppv = "Positive predictive value",
      npv = "Negative predictive value", lr_positive = "Positive likelihood ratio",
      lr_negative = "Negative likelihood ratio"
    )
  } else {
    terms <- paste0("TCF", seq_along(chosen$levels))
    stats::setNames(paste0(chosen$levels, " (", terms, ")"), terms)
  }
  note <- if (two) {
    paste0("A result ", side, " the cut counts as positive for ", chosen$levels[[2L]], ".")
  } else {
    paste(
      "The share of each class that the cuts place in it. A result", side, "a cut goes to the next class."
    )
  }
  list(app_comparison(
    paste("Accuracy at", enumerate(as.character(cuts))), labels, made$accuracy,
    if (glance(made$fit)$method != "full") made$naive_accuracy, as.double(chosen$level),
    percent = !startsWith(names(labels), "lr_"), note = note
  ))
}
