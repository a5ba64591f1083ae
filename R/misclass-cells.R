# Finding and naming the cells of a validation sample that are too thin.

# Counts by truth (non-event, event, not validated), recorded outcome and group (coded from 1).
misclass_cell_counts <- function(study, group = 1L, groups = 1L) {
  truth <- study$truth
  truth[is.na(truth)] <- 3L
  cell <- truth + 3L * (study$recorded - 1L) + 6L * (group - 1L)
  array(subjects_by(study$sample, cell, 6L * groups), c(3L, 2L, groups))
}

# The covariates of `formulas` that take few values, as a named list of factors.
misclass_groupings <- function(formulas, data, truth) {
  groupings <- list()
  for (formula in formulas) {
    for (variable in term_variables(formula_terms(right_side(formula)))) {
      if (any(all.vars(variable) %in% truth)) next
      values <- evaluate_column(variable, data, formula_env(formula))
      if (misclass_is_discrete(values)) groupings[[expression_label(variable)]] <- factor(values)
    }
  }
  groupings
}

misclass_is_discrete <- function(values) {
  is.null(dim(values)) && (is.factor(values) || is.character(values) || length(unique(values)) <= 5L)
}

# Describes the first cell that `describe_cell(counts)` finds, in the whole sample, then by each of
# the `groupings`, then by all of them together. That function returns `NULL`, or `group` and `text`.
misclass_find_cell <- function(study, groupings, describe_cell) {
  sets <- c(list(list()), lapply(seq_along(groupings), function(j) groupings[j]))
  for (set in c(sets, if (length(groupings) > 1L) list(groupings))) {
    group <- 1L
    for (values in set) {
      key <- (group - 1) * nlevels(values) + as.integer(values)
      group <- match(key, sort(unique(key)))
    }
    found <- describe_cell(misclass_cell_counts(study, group, max(group)))
    if (!is.null(found)) {
      row <- match(found$group, group)
      where <- vapply(set, function(values) as.character(values[[row]]), "")
      return(paste(c(found$text, sprintf("`%s` is \"%s\"", names(set), where)), collapse = " and "))
    }
  }
  NULL
}

# For each recorded outcome and group of some `counts`, whether it has subjects and none is validated.
misclass_unvalidated <- function(counts) {
  matrix(counts[1L, , ] + counts[2L, , ] == 0 & counts[3L, , ] > 0, 2L)
}

# What a table can tell if only recorded events were validated, and the call that tells it. Otherwise `NULL`.
misclass_ppv_advice <- function(table) {
  if (table$method == "naive" || !all(misclass_unvalidated(table$counts)[1L, ])) {
    return(NULL)
  }
  labels <- table$labels
  reviewed <- rbind(table$counts[2L, 2L, ], colSums(table$counts[1:2, 2L, ]))
  ppv <- if (all(reviewed > 0)) lapply(asplit(reviewed, 2L), as.double) else rowSums(reviewed)
  paste0(
    "A review of recorded events alone gives positive predictive values. They identify the risk ratio if ",
    "sensitivity is the same for everyone, which these data cannot test, and say almost nothing of the ",
    "risks, the odds ratio or the risk difference. Use `vb_2x2(", labels$recorded$name, " ~ ",
    labels$exposure$name, ", data = , misclassification = vb_rates(ppv = ", deparse1(ppv), "))`, with a ",
    "`sensitivity` in the rates if one is known."
  )
}

misclass_unvalidated_cell <- function(study, labels, groupings) {
  misclass_find_cell(study, groupings, function(counts) {
    empty <- which(misclass_unvalidated(counts), arr.ind = TRUE)
    if (nrow(empty) > 0L) {
      subjects <- count_of(counts[3L, empty[1L, 1L], empty[1L, 2L]], "subject")
      list(group = empty[1L, 2L], text = paste(
        "Nobody was validated among the", subjects, "for whom", describe_level(labels$recorded, empty[1L, 1L])
      ))
    }
  })
}

misclass_empty_cell <- function(study, labels, groupings) {
  misclass_find_cell(study, groupings, function(counts) {
    empty <- which(counts[1:2, , , drop = FALSE] == 0, arr.ind = TRUE)
    if (nrow(empty) > 0L) {
      list(group = empty[1L, 3L], text = paste(
        "There is no validated subject for whom", describe_level(labels$truth, empty[1L, 1L]), "and",
        describe_level(labels$recorded, empty[1L, 2L])
      ))
    }
  })
}

# Raises what a maximum calls for. `wanted` picks the estimates of interest, and `groupings` is
# evaluated only if a cell must be named. Cells of `always` are examined even if all seems well. A boundary
# is `ordinary` if only an error rate lies on it, as in most sound studies of a rare outcome. `advice`
# replaces the usual remedy for a cell in which nobody was validated.
misclass_diagnose <- function(found, wanted, study, labels, groupings, always = list(), ordinary = FALSE,
                              advice = NULL) {
  joint <- !is.null(study$columns$base)
  cell <- if (!all(found$identified[wanted])) misclass_unvalidated_cell(study, labels, groupings)
  if (!is.null(cell)) {
    abort(
      "not_identified", cell, ", so the model for the truth is not identified. ",
      advice %||% "Validate some of them, or simplify `recorded`."
    )
  }
  warn_unconverged(found$convergence, "The likelihood")
  cell <- if (joint) misclass_unvalidated_cell(study, labels, always)
  if (!is.null(cell)) {
    warn(
      "weakly_identified", cell, ". Their correction rests on the form of the two models alone. ",
      advice %||% "Validate some of them if you can."
    )
  }
  if (found$boundary) {
    cell <- if (joint) misclass_empty_cell(study, labels, groupings)
    (if (ordinary) inform else warn)(
      "boundary", cell %||% "The outcome is perfectly predicted for some subjects",
      ", so some probability is estimated as 0 or 1. Intervals that depend on it come from the ",
      "profile likelihood; prefer them to the standard errors."
    )
  }
}

# Whether a class has a single validated subject, from whom no variance can be estimated.
misclass_has_singleton <- function(frame, method) {
  single <- which(frame$verified == 1)
  if (method == "naive" || length(single) == 0L) {
    return(FALSE)
  }
  warn(
    "single_verified", "There is one validated subject for whom ",
    describe_level(frame$labels$truth, single[[1L]]), ", so standard errors are `NA`. Validate more."
  )
  TRUE
}

# Warns if validation depends on the recorded outcome within groups, by the G test at the 0.1% level.
# `inflation` is its design effect.
misclass_check_random <- function(counts, labels, method, inflation = 1) {
  validated <- matrix(counts[1L, , ] + counts[2L, , ], 2L)
  observed <- rbind(validated, matrix(counts[3L, , ], 2L))
  all <- observed[1:2, , drop = FALSE] + observed[3:4, , drop = FALSE]
  rate <- rep(colSums(validated) / colSums(all), each = 2L)
  expected <- rbind(all * rate, all * (1 - rate))
  statistic <- 2 * sum((observed * log(observed / expected))[observed > 0])
  if (statistic / inflation > stats::qchisq(0.999, ncol(all))) {
    rates <- format_percent(rowSums(validated) / rowSums(all), 1L)
    warn(
      "stratified_validation", "Validation is plainly not random: it covers ", rates[[2L]],
      " of the subjects for whom ", describe_level(labels$recorded, 2L), " and ", rates[[1L]],
      " of the rest. Method \"", method, "\" is then biased. Use `method = \"ml\"`."
    )
  }
}
