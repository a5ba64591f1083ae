# The tab for checked labels of unordered classes.

app_confusion <- function() {
  list(
    title = "Checked labels", question = "How often are a classifier's or a coder's labels right?",
    example = "histology", intro = "For classes with no order, when only a sample of the labels was checked.",
    needs = paste(
      "You need a column of labels for every item, and a column with the true class, in the same words, left",
      "empty where it was not checked."
    ),
    fields = c(
      list(
        truth = app_column("True class", "Empty where it was not checked."),
        codes = app_codes_field(
          "Values that mean not checked", "Besides an empty cell.", function(chosen) chosen$truth, "truth"
        ),
        labels = app_column("Labels", "Choose several to compare them.", several = TRUE, needed = TRUE),
        covariates = app_column(
          "Scores and covariates", "Whatever else guided the checking, or says how sure a label is.",
          several = TRUE
        )
      ),
      app_selection_fields("checked")[c("chance", "incomplete", "ignore")], app_common_fields()
    ),
    controls = c(
      unverified = "Values that mean not checked", covariates = "Scores and covariates",
      verification = "Known chance of being checked"
    ),
    guides = "covariates", plan = app_confusion_plan, report = app_confusion_report
  )
}

app_confusion_plan <- function(chosen, source) {
  app_check_covariates(chosen$covariates, source)
  level <- as.double(chosen$level)
  selection <- app_selection(chosen)
  fit <- app_call(
    "vb_confusion", app_formula(chosen$truth, chosen$labels), quote(data),
    covariates = app_optional(chosen$covariates), verification = selection$sampling,
    unverified = chosen$codes, weights = app_optional(chosen$weights), cluster = app_optional(chosen$cluster),
    incomplete = selection$incomplete, ignore = selection$ignore
  )
  list(
    fit = list(app_assign("fit", fit), quote(naive <- update(fit, method = "naive"))),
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
  corrects <- fit$method == "robust"
  tables <- function(own, naive, overall, title) {
    lapply(unique(own$classifier), function(name) {
      part <- function(table) {
        table <- table[table$classifier == name & is.na(table$class) == overall, ]
        table$label <- paste0(if (!overall) paste0(table$class, ": "), measure_labels(table$term))
        replace(table, "term", list(table$label))
      }
      app_comparison(
        paste(title, name), stats::setNames(nm = part(own)$term), part(own), if (!is.null(naive)) part(naive),
        as.double(chosen$level)
      )
    })
  }
  naive <- if (corrects) made$naive_estimates
  overall <- tables(made$estimates, naive, TRUE, "All classes, by")
  list(
    cards = app_cards(overall[[1L]]),
    tables = c(
      overall, tables(made$differences, NULL, TRUE, "Differences:"),
      tables(made$estimates, naive, FALSE, "Each class, by")
    ),
    lead = paste0(
      "The share of the labels of ", fit$classifiers[[1L]], " that are right. Of ",
      count_of(fit$size, "item"), ", the number checked was ", format_count(sum(fit$verified)), ". ",
      app_describe_codes(chosen$codes, "not checked")
    ),
    assumption = if (corrects) assumption_sentence(selection_facts(fit)),
    caption = "The diagonal's shares are the recalls.",
    alt = "A heat map of the labels against the true classes"
  )
}
