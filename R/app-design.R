# The calculator for the size of a validation sample.

app_design <- function() {
  pair <- function(id, label, values, step, ...) {
    fields <- Map(
      app_number, paste0(label, c(", exposed", ", unexposed")), values, step, MoreArgs = list(...)
    )
    stats::setNames(fields, paste0(id, 1:2))
  }
  terms <- c(
    `Odds ratio` = "log_odds_ratio", `Risk ratio` = "log_risk_ratio", `Risk difference` = "risk_difference"
  )
  margin <- function(ratio, label, value, help) {
    app_number(label, value, 0.1, help, after = "term", offer = function(source, chosen) {
      if (startsWith(chosen$term, "log_") == ratio) TRUE
    })
  }
  list(
    title = "Plan a validation study", question = "How many records must be validated?",
    form_class = "vb-pairs",
    intro = "Enter your best guesses for each group. With a loaded file you can also get a list.",
    fields = c(
      list(
        from = app_plan_source_field(),
        recorded = app_column(
          "Recorded outcome", sizes = 2:app_most_values, when = app_plans_from_file, after = "from"
        ),
        said = app_binary_meanings("What each record means", "recorded", c("No event", "Event", "Missing")),
        exposure = app_column(
          "Exposure", sizes = 2:app_most_values, when = app_plans_from_file, after = "from"
        ),
        exposed = app_binary_meanings(
          "What each exposure means", "exposure", c("Unexposed", "Exposed", "Missing")
        )
      ),
      pair(
        "n", "Records", c(1400, 2600), 100, after = "from",
        offer = function(source, chosen) if (!app_plans_from_file(chosen)) TRUE
      ),
      pair("risk", "True risk (%)", c(15, 10), 1),
      pair("sensitivity", "Sensitivity (%)", c(80, 70), 1),
      pair("specificity", "Specificity (%)", c(95, 98), 1),
      list(
        term = app_choice("To estimate", terms),
        factor = margin(
          TRUE, "Within a factor of", 1.4, "With 1.4, a ratio of 2 has the interval 1.43 to 2.8."
        ),
        points = margin(FALSE, "Within (points)", 4, "Percentage points on either side."),
        cost = app_number(
          "Cost of checking a recorded event", 1, 0.5, "A recorded non-event costs 1.", place = "more"
        ),
        level = app_common_fields()$level
      )
    ),
    plan = app_design_plan, report = app_design_report
  )
}

app_plan_source_field <- function() {
  offer <- function(source, chosen) {
    c(Guesses = "guesses", if (length(source$data) > 0L) c(`The loaded file` = "file"))
  }
  app_field("one", "Plan from", NULL, offer, function(...) "guesses", needed = TRUE)
}

app_plans_from_file <- function(chosen) {
  identical(chosen$from, "file")
}

# The steps that make `whom`: every row of the data, with whether it is among the `drawn` and its
# `probability`.
app_list_steps <- function(drawn, probability) {
  list(
    quote(set.seed(1)), app_assign("drawn", call("%in%", quote(seq_len(nrow(data))), drawn)),
    bquote(whom <- data.frame(
      row = seq_len(nrow(data)), data, verification_probability = .(probability),
      to_verify = ifelse(drawn, "yes", "no"), check.names = FALSE
    ))
  )
}

app_design_plan <- function(chosen, source) {
  pair <- function(id) unlist(chosen[paste0(id, 1:2)], use.names = FALSE)
  share <- function(id) {
    if (any(pair(id) <= 0 | pair(id) > 100)) {
      abort("bad_argument", "Each ", id, " must be a percentage above 0.")
    }
    call("/", pair(id), 100)
  }
  if (isTRUE(chosen$factor <= 1)) abort("bad_argument", "The factor must be above 1.")
  n <- pair("n")
  steps <- NULL
  if (app_plans_from_file(chosen)) {
    app_check_classes(chosen$said, chosen$recorded)
    app_check_classes(chosen$exposed, chosen$exposure)
    n <- rev(tabulate(app_class_codes(source$data[[chosen$exposure]], chosen$exposed), 2L))
    record <- app_recode_classes(chosen$recorded, chosen$said, labels = c("no event", "event"))[[3L]]
    steps <- c(
      app_assign("records", call("data.frame", recorded = record)),
      app_list_steps(
        quote(vb_draw(design, records, ~recorded)), quote(ave(as.double(drawn), records$recorded))
      )
    )
  }
  design <- app_call(
    "vb_design_2x2", risk = share("risk"), sensitivity = share("sensitivity"),
    specificity = share("specificity"),
    n = n,
    half_width = if (is.null(chosen$factor)) call("/", chosen$points, 100) else call("log", chosen$factor),
    cost = c(chosen$cost, 1), level = as.double(chosen$level), family_size = 1, terms = chosen$term
  )
  list(
    fit = list(app_assign("design", design)), follow_up = steps, show = "design", plot = quote(plot(design))
  )
}

app_design_report <- function(made, chosen, source) {
  design <- made$design
  random <- design$design == "random"
  count <- function(values) ifelse(design$feasible, format_count(values), "\u2013")
  size <- ifelse(design$feasible, format_count(design$m), "not possible")
  card <- function(label, row) {
    detail <- if (random[[row]]) {
      "records, drawn at random"
    } else {
      misclass_describe_strata(design$events[[row]], design$m[[row]])
    }
    list(label = label, value = size[[row]], detail = if (design$feasible[[row]]) detail)
  }
  best <- which(design$best)
  list(
    cards = c(lapply(best, card, label = "Best design"), list(card("Simple random sample", which(random)))),
    lead = paste(
      "Recorded events are usually rare, so checking more than their share of them saves work.",
      if (any(c(design$false_positives[best], design$false_negatives[best]) < 5)) {
        "The best design should find under five wrong records of one kind, so take its size as a minimum."
      }
    ),
    tables = list(list(
      title = "Designs, by the share drawn from recorded events",
      labels = ifelse(random, "At random", format_percent(design$share)),
      heads = c("Records", "Of which events", "Cost"),
      cells = lapply(
        list(size, count(design$events), count(design$cost)), function(value) list(value = value)
      ),
      rows = plain_frame(.subset(design, names(design)))
    )),
    assumption = "The sizes are approximate, and only as good as the guesses. Try pessimistic ones too.",
    alt = "The number of records to check against the share drawn from recorded events"
  )
}
