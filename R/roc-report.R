# What vb_report() says of an ROC fit.

#' @export
study_flow.vb_roc <- function(fit, cuts = NULL) { # nolint: object_name_linter.
  name <- names(fit$markers)[[1L]]
  marker <- fit$markers[[1L]]
  group <- if (!is.null(cuts)) {
    sets <- unique(one_set_of_cuts(fit, cuts))
    shown <- cut_labels(sets, marker, fit$direction)
    signs <- if (fit$direction == "<") c("<", "\u2265") else c(">", "\u2264")
    labels <- paste0(c("", paste(signs[[2L]], shown)), c("", rep(" and ", length(shown) - 1L), ""))
    labels <- paste(name, paste0(labels, c(paste(signs[[1L]], shown), "")))
    coded_factor(findInterval(marker$values, lenient_cuts(sets, marker)) + 1L, labels)
  } else if (count_distinct(marker) <= 5L) {
    values <- orient(marker$values, fit$direction)
    flow_factor(name, if (is.null(marker$labels)) values else factor(marker$labels[values], marker$labels))
  } else {
    one_group(paste("Tested for", enumerate(names(fit$markers))), rep(TRUE, length(fit$rows)))
  }
  list(
    group = group,
    truth = coded_factor(fit$weighting$classes, paste(fit$outcome, "=", fit$levels)),
    words = if (is.null(fit[["horizon"]])) {
      c("Verified", "Not verified")
    } else {
      c("Of known outcome", "Censored")
    },
    hidden = all.vars(fit$arguments$formula[[2L]])
  )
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
  spe = "Semiparametric efficient (SPE)", msi = "Mean score imputation (MSI)", fi = "Full imputation (FI)",
  ipw = "Inverse probability weighting (IPW)", knn = "Nearest neighbours (KNN)",
  naive = "Verified subjects only"
)

# report_rows() of a summary. Several markers each have a block.
roc_rows <- function(table, fit) {
  labels <- measure_labels(table$term, fit$levels)
  block <- if (length(fit$markers) > 1L) table[["marker"]] %||% "" else ""
  whose <- ifelse(nzchar(block), paste(" of", block), "")
  report_rows(table, paste0(labels, whose), block = block, within = labels, row = labels)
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
    if (fit$method == "full") methods <- c(full = "Corrected for the reference's errors", methods)
  }
  if (!is.null(fit$working$lambda)) methods[["spe"]] <- "Pseudo doubly robust (PDR)"
  found <- if (is.null(fit[["reference"]])) "in class" else "labelled"
  bounds <- roc_report_bounds(fit, cuts, level)
  lambda <- lambda_tables(fit, level)
  c(roc_figure(fit, at, level, graded, !is.null(bounds)), list(
    title = paste("Accuracy of", enumerate(names(fit$markers)), "for", fit$outcome), facts = roc_facts(fit),
    takes = c("cuts", if (!is.null(cuts)) "cuts_from", "by"), guideline = "STARD",
    lacking = if (is.null(at)) c("12a", "23"),
    sentences = roc_sentences(fit, methods, c(cut_sentence(fit, at), cut_origin(fit, cuts, cuts_from))),
    intervals = roc_interval_sentences(fit, at),
    references = if (corrects_selection(fit) && is.null(fit[["horizon"]])) roc_source(fit)[["author"]],
    counts = c(
      paste0("They were ", list_all(paste(format_count(fit$verified), found, fit$levels)), "."),
      lambda_sentence(lambda$lambda, level), if (!is.null(fit[["horizon"]])) follow_up_sentence(fit)
    ),
    estimates = function(one) roc_report_estimates(one, at, level, graded), what = "Accuracy",
    note = if (length(fit$levels) > 2L && !is.null(at)) {
      "A true class fraction is the share of a class that the cuts place in it."
    },
    methods = method_changes(methods, mix = 1), corrected = is_corrected(fit),
    uncorrected = uncorrected[[1L]], meaning = uncorrected[[2L]],
    rival = function(fit, method, ...) {
      if (method == "naive") as_naive(fit) else rival_fit(fit, method = method, ...)
    },
    bounds = bounds,
    further = c(
      if (!is.null(by)) subgroup_blocks(fit, by, at, level),
      lambda_blocks(lambda, fit, level), if (!is.null(bounds) && graded) detection_blocks(fit, level)
    )
  ))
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
  caption <- c(
    switch(min(classes, 4L) - 1L,
      paste0("The ROC curve", if (!one) "s", " of ", list_all(names(fit$markers)), "."),
      paste0("The ROC surface of ", names(fit$markers)[[1L]], ". Each axis is a true class fraction (TCF)."),
      "An ROC curve for each pair of neighbouring classes."
    ),
    if (is_corrected(fit)) {
      paste0(
        "The colour marked ", method_label(fit),
        " is corrected for ", corrected_for(fit), ", and the dashes marked Naive are uncorrected."
      )
    } else if (fit$method == "naive") {
      "Naive means that it is of the verified subjects alone."
    },
    if (band) paste("The shading is a simultaneous", format_level(level), "confidence band."),
    if (!is.null(cuts)) {
      paste0(
        "The dot is the accuracy at the cut", if (classes == 3L) "s", ", inside any joint ",
        format_level(level),
        " confidence region."
      )
    },
    if (unreached && is_corrected(fit)) "It extrapolates to those whom verification never reached."
  )
  list(figure = list(fit, cuts = cuts, band = band, level = level), caption = caption, inches = c(5.2, 5))
}
