# The calculator for whom to verify in a study of a test's accuracy.

app_roc_design <- function() {
  goal <- function(which, ...) {
    app_number(..., after = "goal", offer = function(source, chosen) if (chosen$goal == which) TRUE)
  }
  list(
    title = "Plan whom to verify", question = "Whom should we verify?",
    intro = "Enter your best guesses. No data are needed.",
    fields = list(
      n = app_number("Patients tested", 5000, 100),
      prevalence = app_number("With the disease (%)", 15, 1),
      auc = app_number(
        "Area under the ROC curve (AUC)", 0.8, 0.01, "0.5 for a useless test, and 1 for a perfect one."
      ),
      goal = app_choice("What is fixed", c(`The budget` = "size", `The precision` = "half_width")),
      size = goal("size", "Patients to verify", 800, 50),
      half_width = goal("half_width", "Margin of the AUC", 0.03, 0.005, "On either side of the estimate."),
      level = app_common_fields()$level
    ),
    controls = c(
      n = "Patients tested", auc = "Area under the ROC curve (AUC)", size = "Patients to verify",
      half_width = "Margin of the AUC"
    ),
    plan = app_roc_design_plan, report = app_roc_design_report
  )
}

app_roc_design_plan <- function(chosen, source) {
  if (chosen$prevalence <= 0 || chosen$prevalence >= 100) {
    abort("bad_argument", "\"With the disease (%)\" must be above 0 and below 100.")
  }
  design <- app_call(
    "vb_design_roc", size = chosen$size, half_width = chosen$half_width, n = chosen$n,
    prevalence = call("/", chosen$prevalence, 100), auc = chosen$auc, level = as.double(chosen$level)
  )
  list(fit = list(app_assign("design", design)), show = "design", plot = quote(plot(design)))
}

app_roc_design_report <- function(made, chosen, source) {
  design <- made$design
  strata <- tidy(design)
  edges <- format_percent(c(0, cumsum(strata$share)))
  bands <- paste(edges[-length(edges)], "to", edges[-1L])
  margins <- paste0("\u00b1", app_format(design$comparison$half_width))
  ways <- c("This design", "At random", "All positives, and some negatives")
  table <- function(title, labels, heads, values, rows) {
    list(
      title = title, labels = labels, heads = heads, cells = lapply(values, function(x) list(value = x)),
      rows = data.frame(table = title, quantity = labels, rows)
    )
  }
  list(
    cards = list(
      list(
        label = "Patients to verify", value = format_count(design$size),
        detail = paste("of", format_count(design$n), "tested")
      ),
      list(
        label = "Margin of the AUC", value = margins[[1L]],
        detail = paste(margins[[2L]], "if they are drawn at random")
      )
    ),
    lead = paste(
      "Rank the patients by the marker, and draw from each band at random with its chance. Keep everyone",
      "in the data, verified or not."
    ),
    tables = list(
      table(
        "Bands of the marker, from its lowest values", bands, c("Chance", "Patients"),
        list(format_percent(strata$probability), format_count(design$n * strata$share * strata$probability)),
        strata[c("share", "probability")]
      ),
      table("With as many verified", ways, "Margin", list(margins), design$comparison["half_width"])
    ),
    assumption = paste(
      "The marker is taken to be normal, with one spread in the ill and the healthy. The margin is only as",
      "good as the guesses, so try pessimistic ones too."
    ),
    alt = "The chance of being verified against the marker's centile"
  )
}
