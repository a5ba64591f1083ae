# What the tab for the accuracy of a test shows.

app_is_share <- function(terms) {
  !terms %in% c("AUC", "VUS", "HUM", "lr_positive", "lr_negative")
}

# The estimates that were made under `name`, beside their naive twin's: a table for each marker, or one with a
# row for each if they have a single term.
app_roc_tables <- function(title, name, made, chosen, note = NULL) {
  own <- made[[name]]
  naive <- if (app_is_corrected(made, chosen)) made[[paste0("naive_", name)]]
  if (!is.null(made$bounds) && name != "detection") title <- paste0(title, ", by extrapolation")
  labels <- measure_labels(own$term, made$fit$levels)
  markers <- if (is.null(chosen$rivals)) character(nrow(own)) else own$marker
  single <- !is.null(chosen$rivals) && !anyDuplicated(markers)
  if (single) labels[] <- paste(labels, "of", markers)
  tables <- split(seq_along(labels), if (single) "" else factor(markers, unique(markers)))
  unname(lapply(tables, function(rows) {
    part <- function(table) if (!is.null(table)) replace(table[rows, ], "term", list(unname(labels[rows])))
    app_comparison(
      paste(c(title, if (!single) setdiff(markers[rows], "")), collapse = ": "),
      stats::setNames(nm = unname(labels[rows])), part(own), part(naive), as.double(chosen$level),
      app_is_share(own$term[rows]), note
    )
  }))
}

# The differences at the cuts in each class's fraction, as the report has them.
app_difference_tables <- function(made) {
  table <- made$differences_at_cuts
  if (!is.null(table)) {
    table <- table[grepl("^(sensitivity|specificity|TCF\\d)$", table$term), ]
    app_estimate_tables("Differences at the cut-offs", table, made$fit, app_is_share)
  }
}

app_bounds_table <- function(title, bounds, made, chosen, note = NULL) {
  percent <- app_is_share(bounds$term)
  between <- function(low, high) format_range(app_format(low, percent), app_format(high, percent))
  labels <- paste0(
    measure_labels(bounds$term, made$fit$levels), if (!is.null(chosen$rivals)) paste(" of", bounds$marker)
  )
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
  binary <- app_all_binary(source, chosen)
  shown <- if (is.null(made$bounds)) app_roc_estimates else app_roc_bounds
  found <- shown(made, chosen, binary)
  classes <- made$fit$levels
  found$lead <- paste(collapse = " ", c(
    if (binary) {
      vapply(app_markers(source, chosen), function(own) {
        paste0(
          "A result of ", quoted(app_positive(source, own)),
          if (!is.null(chosen$rivals)) paste(" on", quoted(own$marker)),
          " counts as positive for ", quoted(classes[[2L]]), "."
        )
      }, "")
    } else {
      paste0(
        "This is the chance that ", if (is.null(chosen$rivals)) quoted(chosen$marker) else "a marker",
        " puts one ", app_noun(chosen), " from each class in the right order: ",
        paste(classes, collapse = ", then "), ". A useless test has ",
        signif(1 / factorial(length(classes)), 3L), "."
      )
    },
    app_horizon_lead(chosen),
    app_describe_sample(made$fit, chosen, if (is.null(chosen[["time"]])) "verified" else "of known outcome"),
    found$lead,
    app_describe_codes(app_codes(chosen$levels), "not verified")
  ))
  c(found, app_roc_caption(made, chosen, binary), list(assumption = assumption_sentence(roc_facts(made$fit))))
}

app_is_corrected <- function(made, chosen) {
  glance(made$fit)$method != "full" || isTRUE(chosen$errs)
}

app_roc_estimates <- function(made, chosen, binary) {
  overall <- app_roc_tables("Overall accuracy", "overall", made, chosen)[[1L]]
  accuracy <- if (binary) app_roc_tables("Accuracy", "accuracy", made, chosen)
  differences <- if (!is.null(made$differences)) {
    app_estimate_tables(paste("Differences in", made$overall$term[[1L]]), made$differences, made$fit)
  }
  cards <- if (binary) app_row_cards(accuracy[[1L]], 1:2) else app_cards(overall)
  if (!is.null(differences)) {
    cards <- c(app_row_cards(overall, 1:2), list(app_card(
      paste("Difference:", made$differences$term[[1L]]), differences[[1L]]$cells[[1L]], 1L, overall$detail
    )))
  }
  list(
    cards = cards,
    tables = c(
      accuracy, if (binary) app_difference_tables(made),
      list(c(overall, list(in_cards = !binary && is.null(differences)))), differences,
      if (!is.null(made$performance)) app_estimate_tables("Performance", made$performance, made$fit)
    ),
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
      if (!is.null(made$overall)) app_roc_tables("Overall accuracy", "overall", made, chosen)
    ),
    lead = paste0(
      "The range lets the risk of disease run from ", format_percent(unreached$low), " to ",
      format_percent(unreached$high), " in the ", format_count(unreached$subjects), " ", app_noun(chosen),
      "s in whom ",
      gsub("`", "\"", unreached$where, fixed = TRUE), ".", recycle0 = TRUE
    )
  )
}

# For the plot's legend.
app_method_names <- c(
  spe = "SPE is the doubly robust (semiparametric efficient) correction.",
  msi = "MSI is mean score imputation.", fi = "FI is full imputation.",
  ipw = "IPW is inverse probability weighting.", knn = "KNN is imputation from the nearest neighbours."
)

app_roc_caption <- function(made, chosen, binary) {
  method <- glance(made$fit)$method
  if (!is.null(made$performance)) {
    return(list(
      caption = "Calibration: a right model follows the diagonal. The spikes show the predicted risks.",
      alt = "The observed risk against the predicted one"
    ))
  }
  if (method == "naive") {
    return(list(caption = "Who was verified, by the test's result.", alt = "The flow diagram"))
  }
  classes <- length(made$fit$levels)
  list(
    caption = paste(collapse = " ", c(
      if (all(classes == 2L, !binary, is.null(chosen$rivals))) "The band holds the whole curve.",
      switch(min(classes, 4L) - 1L,
        "The dot is the accuracy at the cut-off, in its confidence region.",
        c(
          if (is.null(chosen$rivals)) {
            "Drag to rotate."
          } else {
            paste0("The surface of ", quoted(chosen$marker), ".")
          },
          "Each axis is a true class fraction (TCF). The dot is the accuracy at the cut-offs, in its",
          "confidence region."
        ),
        "Each curve compares two neighbouring classes."
      ),
      if (classes != 3L) app_method_names[names(app_method_names) == method],
      if (app_is_corrected(made, chosen)) "Dashes show the uncorrected (naive) result.",
      if (!is.null(made$bounds)) "The plot extrapolates to those who were never verified."
    )),
    alt = paste("The ROC", if (classes == 3L) "surface" else "curve", "of", chosen$marker)
  )
}

app_roc_follow_up <- function(made, chosen, source) {
  cuts <- if (!app_all_binary(source, chosen)) app_all_cuts(source, chosen)
  title <- paste("Accuracy at", if (is.list(cuts)) "the cut-offs" else list_all(as.character(cuts)))
  side <- if (chosen$direction == "<") "at or above" else "at or below"
  note <- if (length(made$fit$levels) == 2L) {
    paste0("A result ", side, " the cut-off counts as positive for ", made$fit$levels[[2L]], ".")
  } else {
    paste(
      "A true class fraction (TCF) is the share of a class that the cut-offs place in it. A result", side,
      "a cut-off goes to the next class."
    )
  }
  ranges <- made$bounds_at_cuts
  groups <- made$groups
  c(
    if (!is.null(made$detection)) {
      app_roc_tables("What the verified positives show", "detection", made, chosen)
    },
    if (!is.null(ranges)) {
      list(app_bounds_table(title, ranges[!ranges$term %in% made$bounds$term, ], made, chosen, note))
    } else if (!is.null(cuts) && !is.null(made$accuracy)) {
      c(app_roc_tables(title, "accuracy", made, chosen, note), app_difference_tables(made))
    },
    if (!is.null(groups)) {
      app_estimate_tables(
        paste0("Accuracy by ", chosen$by, if (!is.null(made$bounds)) ", by extrapolation"),
        groups[groups$group %in% rownames(attr(groups, "counts")), ], made$fit, app_is_share
      )
    }
  )
}
