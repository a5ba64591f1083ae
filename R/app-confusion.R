# The tab for verified labels of unordered classes.

app_confusion <- function() {
  list(
    title = "Confusion matrix", question = "How often are a classifier's or a coder's labels right?",
    example = "histology",
    intro = "For classes with no order, when only a sample of the labels was verified.",
    needs = paste(
      "You need a column of labels for every item, and a column with the true class, in the same words, left",
      "empty where it was not verified."
    ),
    fields = app_with_missing(guess = app_guess_unchecked, c(
      list(
        truth = app_column("True class", "Empty where it was not verified."),
        labels = app_column("Labels", "Choose several to compare them.", several = TRUE, needed = TRUE),
        covariates = app_column(
          "Scores and covariates", "Whatever else guided the checking, or says how sure a label is.",
          several = TRUE
        ),
        groups = app_groups_field(others = "covariates")
      ),
      app_selection_fields("verified")[c("chance", "incomplete", "ignore")], app_common_fields()
    )),
    controls = c(
      unverified = "Values that mean missing", covariates = "Scores and covariates",
      verification = "Known probability of being verified"
    ),
    guides = "covariates", plan = app_confusion_plan, report = app_confusion_report
  )
}

# A value that some label has too is a class, whatever its word. Of the others, any that most rows have is a
# code.
app_guess_unchecked <- function(source, column, chosen) {
  if (!identical(column, chosen$truth)) {
    return(NULL)
  }
  truth <- source$data[[column]]
  counts <- if (!is.null(chosen$labels) && !any(is_blank(truth))) table(as.character(truth))
  codes <- union(app_plain_codes(source, column), names(counts)[counts > length(truth) / 4])
  setdiff(codes, unlist(lapply(source$data[chosen$labels], function(own) as.character(unique(own)))))
}

app_confusion_plan <- function(chosen, source) {
  level <- as.double(chosen$level)
  selection <- app_selection(chosen)
  fit <- app_call(
    "vb_confusion", app_formula(chosen$truth, chosen$labels), quote(data),
    covariates = app_optional(chosen$covariates), verification = selection$sampling,
    weights = app_optional(chosen$weights), cluster = app_optional(chosen$cluster),
    incomplete = selection$incomplete, ignore = selection$ignore
  )
  list(
    fit = c(
      app_group_steps(chosen$groups, source), app_assign("fit", fit),
      quote(naive <- update(fit, method = "naive"))
    ),
    summaries = c(
      app_pair("estimates", app_call("tidy", quote(fit), conf.level = level)), quote(counts <- as.table(fit)),
      if (length(chosen$labels) > 1L) {
        app_assign("differences", app_call("vb_compare", quote(fit), level = level))
      }
    ),
    show = c("fit", "counts", "estimates", "naive_estimates", if (length(chosen$labels) > 1L) "differences"),
    plot = quote(plot(fit))
  )
}

app_confusion_report <- function(made, chosen, source) {
  fit <- made$fit
  naive <- if (fit$method == "robust") made$naive_estimates
  whole <- is.na(made$estimates$class)
  overall <- lapply(fit$classifiers, function(name) {
    rows <- which(whole & made$estimates$classifier == name)
    app_comparison(
      paste("All classes, by", name), measure_labels(made$estimates$term[rows]), made$estimates[rows, ],
      naive[rows, ], as.double(chosen$level)
    )
  })
  differences <- made$differences
  list(
    cards = app_cards(overall[[1L]]),
    tables = c(
      overall,
      if (!is.null(differences)) {
        app_estimate_tables("Differences", differences[is.na(differences$class), ], fit)
      },
      app_estimate_tables(
        "Each class", confusion_class_table(fit, made$estimates), fit, naive = naive[!whole, ]
      )
    ),
    lead = paste0(
      "The share of the labels of ", fit$classifiers[[1L]], " that are right. Of ",
      count_of(fit$size, "item"), ", the number verified was ", format_count(sum(fit$verified)), "."
    ),
    assumption = assumption_sentence(confusion_facts(fit)),
    caption = "The diagonal's shares are the recalls.",
    alt = "A heat map of the labels against the true classes"
  )
}
