# What vb_report() says of an ROC fit.

#' @export
study_flow.vb_roc <- function(fit, cuts = NULL) { # nolint: object_name_linter.
  names <- column_words(fit, names(fit$markers))
  everyone <- function(names) one_group(paste("Tested for", enumerate(names)), rep(TRUE, length(fit$rows)))
  timed <- !is.null(fit[["horizon"]])
  flow <- list(
    group = everyone(names), truth = coded_factor(fit$weighting$classes, class_words(fit)),
    words = if (timed) c("Of known outcome", "Censored") else c("Verified", "Not verified"),
    hidden = all.vars(fit$arguments$formula[[2L]])
  )
  groups <- Map(names(fit$markers), fit$markers, names, f = function(key, marker, name) {
    if (!is.null(cuts)) {
      sets <- unique(one_set_of_cuts(with_markers(fit, key), cuts))
      shown <- cut_labels(sets, marker, fit$direction)
      signs <- if (fit$direction == "<") c("<", "\u2265") else c(">", "\u2264")
      labels <- paste0(c("", paste(signs[[2L]], shown)), c("", rep(" and ", length(shown) - 1L), ""))
      labels <- paste(name, paste0(labels, c(paste(signs[[1L]], shown), "")))
      coded_factor(findInterval(marker$values, lenient_cuts(sets, marker)) + 1L, labels)
    } else if (count_distinct(marker) <= 5L) {
      values <- orient(marker$values, fit$direction)
      flow_factor(name, if (is.null(marker$labels)) values else factor(marker$labels[values], marker$labels))
    }
  })
  if (all(lengths(groups) == 0L)) {
    return(flow)
  }
  tests <- Map(
    names, groups, f = function(name, group) replace(flow, "group", list(group %||% everyone(name)))
  )
  c(tests[[1L]], if (length(tests) > 1L) list(tests = tests))
}

# "biopsy = negative" for each class.
class_words <- function(fit) {
  if (is.null(fit[["horizon"]])) {
    paste(column_words(fit, fit$outcome), "=", fit$levels)
  } else {
    paste(c("No event", "Event"), "by time", format_number(fit$horizon$time, 7L))
  }
}

# The fit as its figures name it.
with_marker_words <- function(fit, words = fit) {
  altered(fit, markers = stats::setNames(fit$markers, column_words(words, names(fit$markers))))
}

one_set_of_cuts <- function(fit, cuts) {
  sets <- read_cuts(names(fit$markers)[[1L]], fit, cuts)
  if (nrow(sets) > 1L) abort("bad_cuts", "Give one set of `cuts`, not ", nrow(sets), ".")
  sets[1L, ]
}

# The core's cuts as text. One at a category of an ordered marker is named after it.
cut_labels <- function(cuts, marker, direction) {
  named <- marker$labels[match(orient(cuts, direction), seq_along(marker$labels))]
  shown <- vapply(shown_cuts(cuts, marker, direction), format, "", digits = 12L)
  if (is.null(named)) shown else ifelse(is.na(named), shown, named)
}

roc_method_words <- c(
  spe = "Doubly robust (SPE)", msi = "Mean score imputation (MSI)", fi = "Full imputation (FI)",
  ipw = "Inverse probability weighting (IPW)", knn = "Nearest neighbours (KNN)",
  naive = "Verified subjects only"
)

# report_rows() of a summary. Several markers each have a block.
roc_rows <- function(table, fit) {
  labels <- measure_labels(table$term, fit$levels)
  if (!is.null(fit[["horizon"]])) labels[labels == "Prevalence"] <- "Risk of the event"
  several <- length(fit$markers) > 1L
  block <- if (several) column_words(fit, table[["marker"]] %||% "") else ""
  whose <- ifelse(nzchar(block), paste(" of", block), "")
  report_rows(
    table, paste0(labels, whose), block = block, within = labels, row = labels,
    compared = !several | !grepl("^(ppv|npv|lr_)", table$term)
  )
}

roc_report_estimates <- function(fit, cuts, level, graded) {
  prevalence <- named_prevalence(fit, level)
  tables <- list(vb_vus(fit, level = level), if (!is.null(cuts)) vb_accuracy(fit, cuts, level = level))
  rows <- do.call(rbind, lapply(Filter(length, if (graded) rev(tables) else tables), roc_rows, fit))
  rows <- rows[order(match(rows$block, rows$block)), ]
  rbind(rows, roc_rows(prevalence[if (length(fit$levels) == 2L) 2L else TRUE, ], fit))
}

#' @export
report_parts.vb_roc <- function(fit, cuts, level, cuts_from = NULL, by = NULL, ...) { # nolint.
  if (!is.null(cuts)) {
    lapply(names(fit$markers), function(name) one_set_of_cuts(with_markers(fit, name), cuts))
  }
  # A test with a result for each class has only one set of cuts.
  graded <- all(vapply(fit$markers, count_distinct, 0L) == length(fit$levels))
  at <- cuts %||% if (graded) {
    Map(function(marker, name) {
      c(shown_cuts(read_cuts(name, fit, NULL), marker, fit$direction))
    }, fit$markers, names(fit$markers))
  }
  methods <- roc_method_words[if (fit$method == "full") 0L else TRUE]
  uncorrected <- uncorrected_words(fit)
  if (!has_plain_classes(fit)) {
    methods <- c(
      methods[names(methods) %in% c("spe", "ipw", if (is.null(fit[["horizon"]])) c("msi", "fi"))],
      naive = uncorrected[[1L]]
    )
    if (fit$method == "full") methods <- c(full = "Corrected for the imperfect reference", methods)
  }
  if (!is.null(fit$working$lambda)) methods[["spe"]] <- "Pseudo doubly robust (PDR)"
  bounds <- roc_report_bounds(fit, cuts, level)
  lambda <- lambda_tables(fit, level)
  c(roc_figure(fit, at, level, graded, !is.null(bounds)), list(
    title = roc_report_title("Accuracy of", fit), facts = roc_facts(fit),
    takes = c("cuts", if (!is.null(cuts)) "cuts_from", "by"), guideline = "STARD",
    holds = if (!is.null(at)) c("cuts", "crossed"),
    sentences = roc_sentences(fit, c(cut_sentence(fit, at), cut_origin(fit, cuts, cuts_from))),
    intervals = roc_interval_sentences(fit, at),
    counts = c(
      roc_counts_sentence(fit),
      lambda_sentence(lambda$lambda, level), if (!is.null(fit[["horizon"]])) follow_up_sentence(fit)
    ),
    estimates = function(one) roc_report_estimates(one, at, level, graded), what = "Accuracy",
    note = c(
      if (length(fit$levels) > 2L && !is.null(at)) {
        "A true class fraction is the share of a class that the cut-offs place in it."
      },
      if (!is.null(fit[["horizon"]])) paste0("All are at time ", format_number(fit$horizon$time, 7L), ".")
    ),
    methods = method_changes(methods, mix = 1), corrected = is_corrected(fit),
    uncorrected = uncorrected[[1L]], meaning = uncorrected[[2L]],
    rival = function(fit, method, ...) {
      if (method == "naive") as_naive(fit) else rival_fit(fit, method = method, ...)
    },
    bounds = bounds, results = roc_results(fit, by, at, level, graded),
    further = c(
      lambda_blocks(lambda, fit, level), if (!is.null(bounds) && graded) detection_blocks(fit, level)
    )
  ))
}

roc_report_title <- function(start, fit) {
  outcome <- column_words(fit, fit[["horizon"]]$status %||% fit$outcome)
  paste(start, enumerate(column_words(fit, names(fit$markers))), "for", outcome)
}

roc_counts_sentence <- function(fit) {
  classes <- class_words(fit)
  if (!is.null(fit[["horizon"]])) classes <- sub("^event", "the event", lower_first(classes))
  paste0("Among them, ", list_all(paste(format_count(fit$verified), "had", classes)), ".")
}

# The name of the uncorrected analysis, and what it does.
uncorrected_words <- function(fit) {
  if (!is.null(fit[["reference"]])) {
    c("Labels taken as true", "uses the verified subjects alone and takes their labels as true")
  } else if (!is.null(fit[["horizon"]])) {
    c("Known outcomes only", "leaves out those who were censored before the horizon")
  } else {
    c(roc_method_words[["naive"]], "uses the verified subjects alone")
  }
}

roc_figure <- function(fit, cuts, level, graded, unreached) {
  classes <- length(fit$levels)
  one <- length(fit$markers) == 1L
  # On very many rows a band is slow, and too narrow to see.
  band <- all(
    classes == 2L, one, !graded, length(fit$lone_classes) == 0L, length(fit$rows) <= many_report_rows
  )
  if (classes > 3L) cuts <- NULL
  if (is.list(cuts) && !is.data.frame(cuts)) names(cuts) <- column_words(fit, names(cuts))
  fit <- with_marker_words(fit)
  caption <- c(
    switch(min(classes, 4L) - 1L,
      paste0("The ROC curve", if (!one) "s", " of ", list_all(names(fit$markers)), "."),
      paste0("The ROC surface of ", names(fit$markers)[[1L]], ". Each axis is a true class fraction (TCF)."),
      "An ROC curve for each pair of neighbouring classes."
    ),
    if (is_corrected(fit)) {
      paste0(
        "The colour marked ", method_legend(fit),
        " is corrected for ", corrected_for(fit), ", and the dashes are uncorrected."
      )
    } else if (fit$method == "naive") {
      "It is uncorrected, and of the verified subjects alone."
    },
    if (band) paste("The shading is a simultaneous", format_level(level), "confidence band."),
    if (!is.null(cuts)) {
      paste0(
        "The dot is the accuracy at the cut-off", if (classes == 3L) "s", ", inside any joint ",
        format_level(level),
        " confidence region."
      )
    },
    if (unreached && is_corrected(fit)) "It extrapolates to those who had no chance of verification."
  )
  list(figure = list(fit, cuts = cuts, band = band, level = level), caption = caption, inches = c(4.3, 3.9))
}
