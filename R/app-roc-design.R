# The calculator for the size of a study of a test's accuracy, and for whom to verify in it.

app_roc_design <- function() {
  loaded <- app_plans_from_file
  number <- function(when, ...) {
    app_number(
      ..., after = "goal", also = c("aim", "from"), offer = function(source, chosen) if (when(chosen)) TRUE
    )
  }
  aims <- function(...) function(chosen) any(chosen$aim %in% c(...))
  precise <- function(chosen) chosen$goal != "size"
  roles <- function(values, ...) {
    app_ranked_roles(min(length(values), max_classes), "Class", "healthiest", "Not verified")
  }
  list(
    title = "Plan a study", question = "How many are needed, and whom should we verify?",
    intro = "Enter your best guesses, or plan from the loaded file and get a list.",
    fields = list(
      from = app_plan_source_field(),
      marker = app_column("Marker", "Known for everyone.", numeric = TRUE, when = loaded, after = "from"),
      direction = app_field(
        "one", "With more disease, the marker", NULL, function(...) c(rises = "<", falls = ">"),
        function(...) "<",
        after = "marker", needed = TRUE
      ),
      class = app_column(
        "True class in a pilot", "If some are verified already, they replace the guesses.",
        sizes = 2:app_most_values, needed = FALSE, when = loaded, after = "from"
      ),
      levels = app_meanings("What each class means", "class", roles, app_guess_ranks),
      covariates = app_column("What else guided the pilot", several = TRUE, after = "class"),
      ignore = app_column("Came after being verified", several = TRUE, after = "class", place = "more"),
      aim = app_field(
        "one", "To estimate", NULL,
        function(source, chosen) {
          if (is.null(chosen$class)) {
            c(
              `A marker's AUC` = "auc", `Sensitivity and specificity` = "binary",
              `A difference in AUC` = "paired"
            )
          }
        },
        function(...) "auc", also = "class", needed = TRUE
      ),
      goal = app_choice(
        "To find",
        c(
          `The precision for a budget` = "size", `The number to verify` = "half_width",
          `The sample size` = "n"
        )
      ),
      n = number(function(chosen) chosen$goal != "n" && !loaded(chosen), "Patients tested", 5000, 100),
      prevalence = number(aims("auc", "binary", "paired"), "With the disease (%)", 15, 1),
      auc = number(
        aims("auc", "paired"), "Area under the ROC curve (AUC)", 0.8, 0.01,
        "0.5 for a useless test, and 1 for a perfect one."
      ),
      other = number(aims("paired"), "AUC of the other marker", 0.75, 0.01),
      correlation = number(aims("paired"), "Their correlation within a class", 0.5, 0.1),
      sensitivity = number(aims("binary"), "Sensitivity (%)", 85, 1),
      specificity = number(aims("binary"), "Specificity (%)", 90, 1),
      size = number(Negate(precise), "Patients to verify", 800, 50),
      verified = number(function(chosen) chosen$goal == "n", "Share that can be verified (%)", 30, 5),
      half_width = number(
        function(chosen) precise(chosen) && !aims("paired")(chosen), "Margin of error", 0.03, 0.005,
        "On either side of the estimate. For a percentage, 0.03 is three points."
      ),
      power = number(function(chosen) precise(chosen) && aims("paired")(chosen), "Power (%)", 80, 5),
      level = app_common_fields()$level
    ),
    controls = c(
      n = "Patients tested", auc = "Area under the ROC curve (AUC)", size = "Patients to verify",
      half_width = "Margin of error", correlation = "Their correlation within a class", power = "Power (%)"
    ),
    guides = "covariates", plan = app_roc_design_plan, report = app_roc_design_report
  )
}

app_roc_design_plan <- function(chosen, source) {
  share <- function(id, least = 0, most = 99.99) {
    if (any(chosen[[id]] <= least, chosen[[id]] > most)) {
      label <- app_roc_design()$fields[[id]]$label
      abort("bad_argument", quoted(label), " must be above ", least, " and at most ", most, ".")
    }
    if (!is.null(chosen[[id]])) call("/", chosen[[id]], 100)
  }
  # Guesses are of a marker that rises, and a binary test is 1 where it is positive.
  marker <- if (!is.null(chosen$marker)) call("[[", quote(data), chosen$marker)
  if (identical(chosen$direction, ">")) marker <- call("-", +identical(chosen$aim, "binary"), marker)
  before <- if (!is.null(chosen$class)) {
    app_check_classes(chosen$levels, chosen$class)
    coding <- app_coding(chosen$class, chosen$levels)
    c(coding$steps, app_assign("pilot", app_call(
      "vb_roc", app_formula(chosen$class, chosen$marker), quote(data), levels = coding$levels,
      unverified = coding$unverified, direction = chosen$direction,
      covariates = app_optional(chosen$covariates), ignore = app_optional(chosen$ignore)
    )))
  } else if (!is.null(chosen$marker)) {
    app_assign("tested", call("data.frame", marker = marker))
  }
  rows <- if (is.null(chosen$class)) quote(tested) else quote(data)
  listed <- all(!is.null(chosen$marker), chosen$goal != "n")
  design <- app_call(
    "vb_design_roc", if (!is.null(chosen$class)) quote(pilot), size = chosen$size,
    half_width = chosen$half_width,
    n = if (listed) sum(!is.na(source$data[[chosen$marker]])) else chosen[["n"]],
    prevalence = share("prevalence"),
    auc = c(chosen$auc, chosen$other), correlation = chosen$correlation, sensitivity = share("sensitivity"),
    specificity = share("specificity"), verified = share("verified", most = 100), power = share("power", 50),
    by = if (!is.null(chosen$covariates)) quote(~1), level = as.double(chosen$level)
  )
  list(
    fit = c(before, app_assign("design", design)), show = "design", plot = quote(plot(design)),
    follow_up = if (listed) {
      app_list_steps(call("vb_draw", quote(design), rows), call("predict", quote(design), rows))
    }
  )
}

app_roc_design_report <- function(made, chosen, source) {
  design <- made$design
  strata <- tidy(design)
  edges <- format_percent(c(0, cumsum(strata$share)))
  binary <- identical(chosen$aim, "binary")
  bands <- if (binary) c("Negative", "Positive") else paste(edges[-length(edges)], "to", edges[-1L])
  margins <- paste0("\u00b1", app_format(design$comparison$half_width))
  ways <- c("This design", "At random", "All positives, and some negatives")
  table <- function(title, labels, heads, values, rows) {
    list(
      title = title, labels = labels, heads = heads, cells = lapply(values, function(x) list(value = x)),
      rows = data.frame(table = title, quantity = labels, rows)
    )
  }
  card <- function(label, value, detail) list(list(label = label, value = value, detail = detail))
  list(
    cards = c(
      if (chosen$goal == "n") card("Sample size", format_count(design$n), "patients to test"),
      card("Patients to verify", format_count(design$size), paste("of", format_count(design$n), "tested")),
      if (binary) {
        widths <- paste0("\u00b1", app_format(design$half_widths))
        rates <- names(design$half_widths)
        card(paste("Margin of the", rates[[1L]]), widths[[1L]], paste(widths[[2L]], "for the", rates[[2L]]))
      } else {
        card(
          paste("Margin of", design$target), margins[[1L]],
          paste(margins[[2L]], "if they are drawn at random")
        )
      },
      if (!is.null(design[["power"]])) card("Power", format_share(design$power), "in a two-sided test")
    ),
    lead = paste(collapse = " ", c(
      "Rank the patients by the marker, and draw from each band at random with its probability. Keep",
      "everyone in the data, verified or not.",
      if (chosen$goal != "n" && !is.null(chosen$class)) {
        "The draw ignores the pilot, so with its probabilities count only the marked rows as verified."
      }
    )),
    tables = list(
      table(
        "Bands of the marker, from its healthiest values", bands, c("Probability", "Patients"),
        list(format_percent(strata$probability), format_count(design$n * strata$share * strata$probability)),
        strata[c("share", "probability")]
      ),
      table(
        "With as many verified", ways, if (binary) "Margin (root mean square)" else "Margin", list(margins),
        design$comparison["half_width"]
      )
    ),
    assumption = paste(collapse = " ", c(
      if (any(chosen$aim %in% c("auc", "paired"))) {
        "A marker is taken to be normal, with one spread in both classes."
      },
      if (is.null(chosen$class)) {
        "The margin is only as good as the guesses, so try pessimistic ones too."
      } else {
        "The margin is only as good as the pilot."
      }
    )),
    alt = "The probability of being verified against the marker's centile"
  )
}
