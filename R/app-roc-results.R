# What the tab for the accuracy of a test shows.

app_is_share <- function(terms) {
  !terms %in% c("AUC", "VUS", "HUM", "lr_positive", "lr_negative")
}

# The estimates that were made under `name`, beside their naive twin's.
app_roc_table <- function(title, name, made, chosen, note = NULL) {
  terms <- made[[name]]$term
  if (!is.null(made$bounds) && name != "detection") title <- paste0(title, ", by extrapolation")
  app_comparison(
    title, measure_labels(terms, made$fit$levels), made[[name]],
    if (app_is_corrected(made, chosen)) made[[paste0("naive_", name)]], as.double(chosen$level),
    app_is_share(terms), note
  )
}

app_bounds_table <- function(title, bounds, made, chosen, note = NULL) {
  percent <- app_is_share(bounds$term)
  between <- function(low, high) format_range(app_format(low, percent), app_format(high, percent))
  labels <- unname(measure_labels(bounds$term, made$fit$levels))
  list(
    title = title, note = note, labels = labels, heads = "Possible range",
    detail = paste(format_level(as.double(chosen$level)), "limits"),
    cells = list(list(
      value = between(bounds$low, bounds$high), detail = between(bounds$conf.low, bounds$conf.high)
    )),
    rows = data.frame(
      table = title, quantity = labels, .subset(bounds, c("low", "high", "conf.low", "conf.high")),
      conf.level = as.double(chosen$level)
    )
  )
}

app_roc_report <- function(made, chosen, source) {
  facts <- glance(made$fit)
  binary <- app_is_binary(source, chosen)
  shown <- if (is.null(made$bounds)) app_roc_estimates else app_roc_bounds
  found <- shown(made, chosen, binary)
  classes <- made$fit$levels
  found$lead <- paste(collapse = " ", c(
    if (binary) {
      paste0(
        "A result of ", quoted(app_positive(source, chosen)), " counts as positive for ",
        quoted(classes[[2L]]), "."
      )
    } else {
      paste0(
        "This is the chance that ", quoted(chosen$marker), " puts one patient from each class in the right ",
        "order: ", paste(classes, collapse = ", then "), ". A useless test has ",
        signif(1 / factorial(length(classes)), 3L), "."
      )
    },
    app_horizon_lead(chosen),
    app_describe_sample(
      facts$nobs, facts$verified, if (is.null(chosen[["time"]])) "verified" else "of known outcome"
    ),
    found$lead,
    app_describe_codes(app_codes(chosen$levels), "not verified")
  ))
  c(found, app_roc_caption(made, chosen, binary), list(assumption = app_roc_assumption(facts$method, chosen)))
}

app_is_corrected <- function(made, chosen) {
  glance(made$fit)$method != "full" || isTRUE(chosen$errs)
}

app_roc_estimates <- function(made, chosen, binary) {
  overall <- app_roc_table("Overall accuracy", "overall", made, chosen)
  accuracy <- if (binary) app_roc_table("Accuracy", "accuracy", made, chosen)
  list(
    cards = if (binary) app_row_cards(accuracy, 1:2) else app_cards(overall),
    tables = if (binary) list(accuracy, overall) else list(c(overall, list(in_cards = TRUE))),
    lead = if (!app_is_corrected(made, chosen)) {
      "There is nothing to correct."
    } else {
      paste0(
        "The uncorrected result uses only those",
        if (isTRUE(chosen$errs)) ", and takes their classes as true", "."
      )
    }
  )
}

app_roc_bounds <- function(made, chosen, binary) {
  bounds <- app_bounds_table("What the data allow", made$bounds, made, chosen)
  unreached <- attr(made$bounds, "unreached")
  list(
    cards = app_row_cards(
      bounds, if (binary) match(c("sensitivity", "specificity"), made$bounds$term) else 1L
    ),
    tables = c(
      list(bounds),
      if (!is.null(made$overall)) list(app_roc_table("Overall accuracy", "overall", made, chosen))
    ),
    lead = paste0(
      "The range lets the risk of disease run from ", format_percent(unreached$low), " to ",
      format_percent(unreached$high), " in the ", format_count(unreached$subjects), " patients in whom ",
      gsub("`", "\"", unreached$where, fixed = TRUE), ".", recycle0 = TRUE
    )
  )
}

app_roc_assumption <- function(method, chosen) {
  models <- switch(method,
    spe = "that either the model for the class or the model for being verified is right",
    ipw = "that the model for being verified is right", knn = "that patients with similar values are alike",
    naive = "that the verified stand for those who are like them",
    "that the model for the class is right"
  )
  word <- if (is.null(chosen[["time"]])) "verified" else "censored"
  sentences <- c(
    if (method != "full") {
      paste0(
        "The correction assumes that who was ", word, " depended only on ",
        app_guides(chosen, chosen$marker, chosen$covariates, chosen$by, chosen$reference), ", and ",
        sub("verified", word, models), "."
      )
    },
    if (isTRUE(chosen$errs)) {
      "Given the true class, the reference is taken to err at the rates given, whatever the marker."
    }
  )
  if (length(sentences) > 0L) paste(sentences, collapse = " ")
}

# For the plot's legend.
app_method_names <- c(
  spe = "SPE is the doubly robust (semiparametric efficient) correction.",
  msi = "MSI is mean score imputation.", fi = "FI is full imputation.",
  ipw = "IPW is inverse probability weighting.", knn = "KNN is imputation from the nearest neighbours."
)

app_roc_caption <- function(made, chosen, binary) {
  method <- glance(made$fit)$method
  if (method == "naive") {
    return(list(caption = "Who was verified, by the test's result.", alt = "The flow of patients"))
  }
  classes <- length(made$fit$levels)
  list(
    caption = paste(collapse = " ", c(
      if (classes == 2L && !binary) "The band holds the whole curve.",
      switch(min(classes, 4L) - 1L,
        "The dot is the accuracy at the cut, in its confidence region.",
        c(
          "Drag to rotate. Each axis is a true class fraction (TCF). The dot is the accuracy at the cuts,",
          "in its orange confidence region."
        ),
        "Each curve compares two neighbouring classes."
      ),
      if (classes != 3L) app_method_names[names(app_method_names) == method],
      if (app_is_corrected(made, chosen)) "Dashes show the uncorrected (naive) result.",
      if (!is.null(made$bounds)) "The plot extrapolates to the patients who were never verified."
    )),
    alt = paste("The ROC", if (classes == 3L) "surface" else "curve", "of", chosen$marker)
  )
}

app_roc_follow_up <- function(made, chosen, source) {
  cuts <- app_cuts(chosen)
  title <- paste("Accuracy at", enumerate(as.character(cuts)))
  side <- if (chosen$direction == "<") "at or above" else "at or below"
  note <- if (length(cuts) == 1L) {
    paste0("A result ", side, " the cut counts as positive for ", made$fit$levels[[2L]], ".")
  } else {
    paste(
      "A true class fraction (TCF) is the share of a class that the cuts place in it. A result", side,
      "a cut goes to the next class."
    )
  }
  ranges <- made$bounds_at_cuts
  c(
    if (!is.null(made$detection)) {
      list(app_roc_table("What the verified positives show", "detection", made, chosen))
    },
    if (!is.null(ranges)) {
      list(app_bounds_table(title, ranges[!ranges$term %in% made$bounds$term, ], made, chosen, note))
    } else if (!is.null(cuts) && !is.null(made$accuracy)) {
      list(app_roc_table(title, "accuracy", made, chosen, note))
    },
    if (!is.null(made$tests)) app_subgroup_tables(made, chosen)
  )
}

# A table for the volume and for each class's fraction, with the test that the groups are equal.
app_subgroup_tables <- function(made, chosen) {
  terms <- unique(made$groups$term)
  labels <- measure_labels(terms, made$fit$levels)
  lapply(which(!terms %in% c("ppv", "npv")), function(j) {
    rows <- lapply(unclass(made$groups), `[`, made$groups$term == terms[[j]])
    rows$term <- rows$group
    app_comparison(
      paste0(labels[[j]], ", by ", chosen$by, if (!is.null(made$bounds)) ", by extrapolation"),
      stats::setNames(nm = rows$group), rows, NULL, as.double(chosen$level), app_is_share(terms[[j]]),
      paste0(
        "The p-value for a difference between the groups is ", app_format_p(made$tests$p.value[[j]]), "."
      )
    )
  })
}
