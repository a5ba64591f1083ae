# What checking one more item would tell, for vb_design_roc().

# A stratum's shares of the classes are drawn towards its label's, and those towards all labels', by this many
# items. One in which no error was found would otherwise never be checked again.
confusion_prior_items <- 2

confusion_planned <- c("accuracy", "precision", "recall")

#' @export
classifier_pilot.vb_confusion <- function(fit, classifier) { # nolint: object_name_linter.
  place <- confusion_classifier(fit, classifier, "marker")
  formula <- fit$arguments$formula
  list(
    formula = one_sided(term_variables(formula_terms(right_side(formula)))[[place]], formula_env(formula)),
    moments = function(strata, labels) confusion_moments(fit, place, strata, labels)
  )
}

# `strata` has each row's stratum, and `labels` each stratum's value in the classifier's column.
confusion_moments <- function(fit, place, strata, labels) {
  problem <- fit$problem
  classes <- problem$classes
  guesses <- problem$classifiers[[place]]$guesses[match(labels, labels[strata])]
  tally <- function(values = NULL) {
    axes <- list(
      list(codes = strata, labels = labels),
      list(codes = pmax(problem$truth, 1L, na.rm = TRUE), labels = fit$levels)
    )
    lapply(tally_cells(axes, fit$sample, problem$truth, values), matrix, length(labels))
  }
  weights <- design_weights(fit$sample) / mean_weight(fit$sample)
  cells <- tally(ifelse(is.na(problem$truth), 0, weights / (problem$chances %||% 1)))
  shrink <- function(totals, checked, prior) {
    own <- checked * totals / pmax(rowSums(totals), 1e-300)
    (own + confusion_prior_items * prior) / (checked + confusion_prior_items)
  }
  table <- fit$found$tables[[place]]
  right <- (sum(cells$verified[cbind(seq_along(labels), guesses)[guesses <= classes, , drop = FALSE]]) + 1) /
    (sum(cells$verified) + 2)
  hits <- diag(1, classes + 1L, classes)
  errors <- prop.table((1 - hits) * rep(colSums(table) + mean(table), each = classes + 1L), 1L)
  by_label <- shrink(table, fit$checked[[place]], prop.table(right * hits + (1 - right) * errors, 1L))
  chances <- shrink(cells$sums, rowSums(cells$verified), by_label[guesses, , drop = FALSE])
  share <- rowSums(cells$subjects) / fit$size
  smoothed <- crossprod(
    diag(classes + 1L)[guesses, , drop = FALSE], rowSums(tally(weights)$sums) / fit$size * chances
  )
  slopes <- call_core("confusion_slopes", list(table = smoothed))
  keys <- confusion_keys(fit)
  wanted <- which(keys$term[keys$classifier == fit$classifiers[[1L]]] %in% confusion_planned)
  squares <- replace(rowSums(tally(weights^2)$sums) / rowSums(cells$subjects), share == 0, 1)
  moments <- vapply(seq_along(labels), FUN.VALUE = double(2L), function(stratum) {
    own <- slopes$labels[[guesses[[stratum]]]][, wanted]
    expected <- mean(colSums(chances[stratum, ] * own)^2)
    c(expected, mean(colSums(chances[stratum, ] * own^2)) - expected) * squares[[stratum]]
  })
  list(
    share = share, variance = pmax(moments[2L, ], 0), fixed = sum(share * moments[1L, ]),
    target = paste0("the accuracy, precisions and recalls of ", fit$classifiers[[place]])
  )
}
