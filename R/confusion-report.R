# What vb_report() says of a confusion matrix.

# The diagram has room for a few labels and classes. Past that it says only whether a label was right.
#' @export
study_flow.vb_confusion <- function(fit, cuts = NULL) { # nolint: object_name_linter.
  truth <- fit$problem$truth
  tests <- Map(column_words(fit, fit$classifiers), fit$problem$classifiers, f = function(name, own) {
    flow <- if (length(fit$levels) <= 4L) {
      list(
        group = droplevels(coded_factor(own$guesses, paste(name, "=", confusion_label_names(fit$levels)))),
        truth = coded_factor(truth, paste(column_words(fit, fit$outcome), "=", fit$levels))
      )
    } else {
      list(
        group = one_group(paste("Labelled by", name), rep(TRUE, length(truth))),
        truth = coded_factor(1L + (truth != own$guesses), c("Label right", "Label wrong"))
      )
    }
    c(flow, list(words = c("Verified", "Not verified"), hidden = all.vars(fit$arguments$formula[[2L]])))
  })
  c(tests[[1L]], if (length(tests) > 1L) list(tests = tests))
}

#' @export
report_parts.vb_confusion <- function(fit, cuts, level, ...) { # nolint: object_name_linter.
  words <- c(robust = "Doubly robust", naive = "Verified items only")
  named <- replace(
    fit, c("classifiers", "outcome"), lapply(fit[c("classifiers", "outcome")], column_words, fit = fit)
  )
  robust <- fit$method == "robust"
  differences <- if (length(fit$classifiers) > 1L) quietly(vb_compare(fit, level = level))
  counts <- unlist(lapply(named$classifiers, confusion_count_blocks, named), recursive = FALSE)
  list(
    title = paste("Accuracy of", enumerate(named$classifiers), "for", named$outcome),
    facts = confusion_facts(fit), guideline = "STARD", holds = if (length(counts) > 0L) "crossed",
    sentences = confusion_sentences(fit),
    counts = plain_message(confusion_gaps(fit)),
    intervals = c(
      paste(
        "We give Wilson confidence intervals at the effective sample size, from sandwich standard errors",
        "with corrections for small samples."
      ),
      own_intervals_sentence
    ),
    estimates = function(one) confusion_rows(tidy(one, level), fit), what = "Agreement with the truth",
    note = "Balanced accuracy is the mean of the classes' recalls, and macro F1 the mean of their F1 scores.",
    methods = if (fit$method != "full") method_changes(words), corrected = robust,
    uncorrected = words[["naive"]], meaning = "uses the verified items alone", figure = list(named),
    inches = c(6, 5),
    caption = paste0(confusion_map(fit, 1L)$caption, ", for ", named$classifiers[[1L]], "."),
    results = list(differences[is.na(differences$class), ]),
    further = c(further_table("Each class", fit, confusion_class_table(fit, tidy(fit, level))), counts)
  )
}

# The rows of the fit's `table` that are of single classes, with the numbers that each class rests on.
confusion_class_table <- function(fit, table) {
  sizes <- colSums(fit$found$tables[[1L]])[seq_along(fit$levels)]
  heads <- c(if (fit$method == "robust") "Estimated size" else "Size", "verified")
  counts <- matrix(c(sizes, fit$verified), ncol = 2L, dimnames = list(fit$levels, heads))
  structure(table[!is.na(table$class), ], counts = counts)
}

#' @export
result_parts.vb_confusion <- function(fit, table) { # nolint: object_name_linter.
  if (!all(table[["classifier"]] %in% fit$classifiers)) {
    first <- utils::head(which(table$term == "accuracy"), 3L)
    phrase <- paste0("difference in accuracy (", column_words(fit, table$classifier), ")")
    list(
      sentences = "A difference's limits combine those of its two classifiers, with their covariance.",
      lead = report_rows(table, phrase, phrase, places = table_places(table))[first, ]
    )
  }
}

confusion_sentences <- function(fit) {
  c(
    paste0(
      "We compared the labels of ", list_all(column_words(fit, fit$classifiers)), " with the true class (",
      column_words(fit, fit$outcome), "), in a confusion matrix of ", length(fit$levels), " classes."
    ),
    if (any(vapply(fit$found$tables, function(table) sum(table[nrow(table), ]) > 0, NA))) {
      "An abstention counted as a wrong label."
    },
    switch(fit$method,
      naive = "Only the verified items were used.",
      robust = c(
        paste0("Since only some items were verified, we corrected the matrix ", doubly_robust_words, "."),
        selection_sentence(
          "The sampling probability",
          described_model(fit$verification$described, as_model(fit$arguments[["verification"]])), fit,
          known_selection(fit)
        ),
        paste0(
          "The true class was predicted from the verified items with the same label",
          if (any(lengths(lapply(fit$problem$classifiers, `[[`, "axes")) > 0L)) {
            ", divided by any other labels and groups where each part had 10 verified"
          },
          if (any(lengths(lapply(fit$problem$classifiers, `[[`, "model")) > 0L)) {
            ", and by a penalised logistic regression of a label's being wrong on the labels and covariates"
          },
          "."
        )
      )
    )
  )
}

# report_rows() of the terms of all the classes together.
confusion_rows <- function(table, fit) {
  table <- table[is.na(table$class), ]
  labels <- unname(measure_labels(table$term))
  block <- if (length(fit$classifiers) > 1L) column_words(fit, table$classifier) else ""
  whose <- ifelse(nzchar(block), paste(" of", block), "")
  phrase <- paste0(sub("^Cohen's ", "", in_sentence(labels)), whose)
  report_rows(table, paste0(labels, whose), phrase, block = block, within = labels, row = labels)
}

confusion_count_blocks <- function(classifier, fit) {
  counts <- as.table(fit, classifier)
  if (ncol(counts) <= confusion_most_written) {
    wide_table_blocks(
      c(list(Label = rownames(counts)), lapply(asplit(counts, 2L), format_count)),
      paste0(
        if (fit$method == "robust") "Corrected counts" else "Counts", " of the labels of ", classifier,
        " in each true class."
      ),
      most = 6L
    )
  }
}
