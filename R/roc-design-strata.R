# The strata of vb_design_roc(), and what a subject of each adds to the variance.

# A pilot is a `fit` with one marker and a model for the class; the `covariates` of its rows; and the `recipe`
# that makes the marker and those for other rows. `guessed` says that the marker is a centile.
fitted_pilot <- function(fit, marker, by) {
  if (is_formula(by, 1L)) fit <- complete_for(fit, by)
  name <- choose_markers(fit, marker)[[1L]]
  variables <- fit_selection(fit)$variables
  data <- if (is.null(by)) {
    fit_rows(fit)
  } else {
    covariate_rows(fit, check_formula(by, "by", 1L, "~ sex"), "by", parent.frame(2L))
  }
  env <- formula_env(by %||% fit$arguments$formula)
  if (is.null(by)) {
    by <- sum_formula(
      intersect(setdiff(names(variables), names(fit$markers)), names(Filter(Negate(anyNA), data))), env
    )
  }
  covariates <- variable_values(list(by), data)
  variables <- c(
    variables,
    describe_variables(
      split_matrices(covariates[setdiff(names(covariates), names(variables))]), fit$sample,
      fit$weighting$classes
    )
  )
  # A group's own rate may be zero by chance, which would plan to verify nobody there.
  smooth <- lapply(variables, function(variable) replace(variable, "verified", list(0 * variable$verified)))
  model <- automatic_model("truth", smooth, fit$sample, fit$weighting$classes)
  fit <- with_models(fit, method = "fi", sample = fit$sample, disease = model, verification = NULL)
  markers <- term_variables(formula_terms(right_side(fit$arguments$formula)))
  own <- one_sided(markers[[match(name, names(fit$markers))]], formula_env(fit$arguments$formula))
  list(
    fit = with_markers(fit, name), covariates = covariates,
    recipe = variable_recipe(join_formulas(own, by, names(data)), data)
  )
}

# A confusion matrix's pilot has its `strata` already, as design_strata() would give them.
labelled_pilot <- function(fit, marker, by, cuts) {
  if (!is.null(cuts)) abort("bad_argument", "A classifier has no `cuts`.")
  own <- classifier_pilot(fit, marker)
  data <- fit_rows(fit)
  known <- raw_values(list(fit$arguments$covariates), data)
  by <- if (is.null(by)) sum_formula(names(known)) else check_formula(by, "by", 1L, "~ score")
  if (!all(all.vars(by) %in% names(known))) {
    abort(
      c("not_modelled", "bad_argument"), "`by` uses ", backticked(setdiff(all.vars(by), names(known))),
      ", which must be among the fit's `covariates`, and have no missing values."
    )
  }
  recipe <- variable_recipe(join_formulas(own$formula, by, names(data)), data)
  values <- recipe_values(recipe, data)
  axes <- lapply(values[1L], function(labels) nominal_variable(labels)["labels"])
  rule <- list(axes = with_covariate_axes(axes, values[-1L], fit), nominal = TRUE)
  labels <- stratum_labels(rule)
  moments <- own$moments(stratum_codes(rule, values[[1L]], values), as.integer(labels[[1L]]))
  list(recipe = recipe, strata = c(moments, list(labels = labels, rule = rule)))
}

# Returns the `formula` of one classifier, and a function from each row's stratum and each stratum's label to
# the `share`, `variance`, `fixed` and `target` of design_strata().
classifier_pilot <- function(fit, classifier) {
  UseMethod("classifier_pilot")
}

# Returns, for each stratum, its `labels`, `share`, the `variance` of a subject's influence and whether it is
# `positive`; the `fixed` part of the variance; the `target` in words; and the `rule` for find_strata(). The
# two parts of the variance are means over the quantities, each of which has its own in `parts`.
design_strata <- function(pilot, cuts) {
  fit <- pilot$fit
  marker <- fit$markers[[1L]]
  count <- length(fit$levels)
  sets <- if (!is.null(cuts)) read_cuts(names(fit$markers), fit, cuts)
  if (NROW(sets) > 1L) abort("bad_cuts", "A design is for one set of `cuts`.")
  summary <- if (is.null(sets)) volume_summaries(fit)[[1L]] else fraction_summary(marker, sets)
  terms <- if (is.null(sets)) 1L else count
  # The core adds the moments of the first so many terms.
  added <- lapply(seq_len(terms), function(first) {
    call_core(
      "roc_influence_moments", list(weighting = fit$weighting, summary = summary, terms = first)
    )$table * design_weights(fit$sample)^2
  })
  youden <- cutpoint_summary(marker, rep(1, count))
  positive <- (sets %||% call_analysis(fit, list(youden), "none")$estimates)[[1L]]
  rule <- strata_rule(pilot, c(positive, sets))
  codes <- stratum_codes(rule, marker$values, pilot$covariates)
  labels <- stratum_labels(rule)
  cells <- function(values) {
    tally_cells(
      list(list(codes = codes, labels = seq_len(nrow(labels)))), fit$sample, fit$weighting$classes, values
    )
  }
  subjects <- cells(added[[1L]][, 1L])$subjects
  range <- as.integer(labels[[1L]])
  parts <- Map(function(upto, before) {
    moments <- upto - before
    sums <- cells(moments[, 2L])$sums
    # A stratum that the pilot lacks is taken to be like its range of the marker.
    usual <- (rowsum(sums, range) / rowsum(subjects, range))[range]
    list(
      variance = pmax(ifelse(subjects > 0, sums / subjects, usual), 0, na.rm = TRUE) * fit$size^2,
      fixed = sum(cells(moments[, 1L])$sums) * fit$size
    )
  }, added, c(0, added[-terms]))
  names(parts) <- if (is.null(sets)) volume_term(fit) else utils::head(accuracy_terms(fit), count)
  average <- function(field) Reduce(`+`, lapply(parts, `[[`, field)) / terms
  list(
    labels = labels, share = subjects / fit$size, variance = average("variance"), fixed = average("fixed"),
    parts = parts,
    positive = c(-Inf, rule$axes[[1L]]$cuts)[range] >= positive,
    target = if (is.null(sets)) paste("the", names(parts)) else enumerate(names(parts)), rule = rule
  )
}

# `axes` has the marker and then each covariate, with its `labels` and, for a measurement, its `cuts`.
strata_rule <- function(pilot, needed) {
  fit <- pilot$fit
  marker <- fit$markers[[1L]]
  cuts <- c(0.1, 1:4 / 5, 0.9, 0.95)
  if (count_distinct(marker) <= few_values) {
    cuts <- marker$values[marker$ranking[marker$ranking > 0L]]
  } else if (!isTRUE(pilot$guessed)) {
    cuts <- marker_quantiles(marker, fit$sample, cuts)
  } else {
    # No stratum may fall between two points of the guess's grid.
    below <- function(cuts) findInterval(cuts, marker$values, left.open = TRUE)
    cuts <- cuts[!below(cuts) %in% below(needed)]
  }
  cuts <- sort(unique(c(cuts, needed)))
  cuts <- cuts[cuts > marker_range(marker)[[1L]] & cuts <= marker_range(marker)[[2L]]]
  shown <- if (isTRUE(pilot$guessed)) {
    format_percent(cuts, 1L)
  } else {
    show_values(cuts, marker$labels, orient(1, fit$direction))
  }
  axes <- stats::setNames(list(range_axis(cuts, shown, fit$direction)), names(fit$markers))
  axes <- with_covariate_axes(axes, pilot$covariates, fit)
  list(axes = axes, direction = fit$direction, labels = marker$labels, guessed = isTRUE(pilot$guessed))
}

with_covariate_axes <- function(axes, covariates, fit) {
  for (name in names(covariates)) {
    values <- covariates[[name]]
    middle <- if (is.numeric(values) && length(unique(values)) > 4L) {
      subject_quantiles(fit$sample, values, 0.5)
    }
    axis <- if (is.null(middle)) {
      nominal_variable(values)["labels"]
    } else {
      range_axis(middle, show_values(middle, NULL), "<")
    }
    if (20 * length(axis$labels) * prod(lengths(lapply(axes, `[[`, "labels"))) <= fit$size) {
      axes[[name]] <- axis
    }
  }
  axes
}

stratum_labels <- function(rule) {
  expand.grid(lapply(rule$axes, function(axis) factor(axis$labels, axis$labels)), KEEP.OUT.ATTRS = FALSE)
}

range_axis <- function(cuts, shown, direction) {
  words <- if (direction == "<") c("below", "from") else c("above", "down from")
  labels <- if (length(cuts) == 0L) "any" else c(paste(words[[1L]], shown[[1L]]), paste(words[[2L]], shown))
  list(cuts = cuts, labels = make.unique(labels))
}

stratum_codes <- function(rule, marker, covariates) {
  values <- c(list(marker), covariates[names(rule$axes)[-1L]])
  codes <- 0L
  for (j in rev(seq_along(values))) {
    axis <- rule$axes[[j]]
    own <- if (is.null(axis$cuts)) {
      as.integer(recode_factor(values[[j]], axis$labels, names(rule$axes)[[j]])) - 1L
    } else {
      findInterval(values[[j]], axis$cuts)
    }
    codes <- codes * length(axis$labels) + own
  }
  codes + 1L
}

find_strata <- function(rule, data) {
  values <- recipe_values(rule$recipe, data)
  if (isTRUE(rule$nominal)) {
    return(stratum_codes(rule, values[[1L]], values))
  }
  marker <- orient(marker_numbers(values[[1L]], rule$labels, names(values)[[1L]]), rule$direction)
  if (isTRUE(rule[["binary"]]) && !all(marker %in% c(0, 1, NA))) {
    abort("bad_marker", "`", names(values)[[1L]], "` must be 1 or `TRUE` if positive, and else 0 or `FALSE`.")
  }
  if (rule$guessed) marker <- (rank(marker, "keep") - 0.5) / sum(!is.na(marker))
  stratum_codes(rule, marker, values)
}
