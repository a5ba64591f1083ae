# Reading and sorting the markers. The core always sees a marker that rises with the class, so under
# `direction = ">"` values and cuts change sign on the way in and out.

# For each marker: `values`, `ranking`, the classes' `medians`, whether the verified are `disordered`,
# whether it is `logical`, and `labels` if it is an ordered factor.
read_markers <- function(formula, frame, outcome, direction) {
  markers <- formula_variables(formula)
  if (length(markers) == 0L || has_products(formula)) {
    abort(
      "bad_argument", "`formula` must list markers joined by `+`, not `", deparse1(formula[[3L]]),
      "`. Put arithmetic inside `I()`, and covariates in `disease` and `verification`."
    )
  }
  for (name in names(markers)) {
    values <- evaluate_column(markers[[name]], frame$data, formula_env(formula))
    markers[[name]] <- read_marker(values, name, frame$sample, outcome, direction)
  }
  markers
}

read_marker <- function(values, name, sample, outcome, direction) {
  if (NCOL(values) != 1L || !(is.numeric(values) || is.logical(values) || is.ordered(values))) {
    abort(
      "bad_marker", "The marker `", name, "` must be one numeric, logical or ordered column, not ",
      describe(values), ". Say which result is positive, as in `I(test == \"Positive\")`, or give ",
      "`ordered()` its `levels` from the lowest."
    )
  }
  labels <- levels(values)
  logical <- is.logical(values)
  if (direction == "<") warn_event_first(labels, name, "Give `ordered()` its `levels` from the lowest.")
  values <- orient(as.double(values), direction)
  sorted <- call_core("roc_rank", list(
    values = values, sample = sample, classes = outcome$codes, verified = outcome$verified
  ))
  list(
    values = values, ranking = sorted$ranking, medians = orient(sorted$medians, direction), labels = labels,
    logical = logical,
    disordered = is.unsorted(sorted$medians, na.rm = TRUE) || is.unsorted(sorted$mean_ranks, na.rm = TRUE)
  )
}

# The chance that a marker is said to run the wrong way when it is useless.
direction_level <- 0.025

# The verified can be out of order by chance, or by how they were chosen. So that only prompts a test, of the
# corrected AUC of each pair of classes against one half.
warn_direction <- function(fit) {
  markers <- fit$markers
  for (name in names(markers)) {
    if (!markers[[name]]$disordered) next
    pairs <- ordered_pairs(length(fit$levels))
    summaries <- area_summaries(list(markers = fit$markers[name]), pairs, c(0, 1))
    found <- analyse_once(fit, summaries, list(inference = "adjusted", level = 0.95), NULL, NULL)
    p <- 1 - area_tests(found, 0.5)$p.value
    # With no variance there is nothing to say that it is chance.
    reversed <- which(found$estimate < 0.5 & (is.na(p) | p < direction_level / ncol(pairs)))
    if (length(reversed) == 0L) next
    worst <- reversed[[which.min(found$estimate[reversed])]]
    medians <- fit$markers[[name]]$medians
    warn(
      "direction", "`", name, "` does not ", if (fit$direction == "<") "rise" else "fall", " with `",
      fit$outcome,
      "`: its AUC for ", quoted(fit$levels[pairs[, worst]], "against"), " is ",
      signif(found$estimate[[worst]], 2L),
      ", and its medians among the verified are ",
      enumerate(paste0(signif(medians, 3L), " (", fit$levels, ")")),
      ". The results are for the order as given. Check `direction` and `levels`.",
      suggest_order(orient(medians, fit$direction))
    )
  }
}

# For three classes whose middle one lies beyond both others.
suggest_order <- function(medians) {
  if (length(medians) == 3L && isTRUE(prod(diff(medians)) < 0)) {
    order <- if (medians[[2L]] > medians[[1L]]) "umbrella" else "tree"
    paste0(" If the middle class is meant to lie beyond both others, use `vb_vus(order = \"", order, "\")`.")
  }
}

orient <- function(values, direction) {
  if (direction == "<") values else -values
}

# An ordered marker's labels as numbers, if they are numbers in order. Its cuts are then on their scale.
label_numbers <- function(marker) {
  numbers <- suppressWarnings(as.double(marker$labels))
  if (length(numbers) > 1L && !anyNA(numbers) && (all(diff(numbers) > 0) || all(diff(numbers) < 0))) numbers
}

# Takes cuts from those labels' positions to their numbers, or `back`. One between two stays between them.
convert_cuts <- function(cuts, numbers, back = FALSE) {
  steps <- diff(numbers)
  span <- c(numbers[[1L]] - steps[[1L]], numbers, numbers[[length(numbers)]] + steps[[length(steps)]])
  scales <- list(seq_along(span) - 1, span)[if (back) 2:1 else 1:2]
  found <- stats::approx(scales[[1L]], scales[[2L]], cuts, rule = 2L)$y
  replace(cuts, TRUE, ifelse(is.infinite(cuts), cuts * sign(steps[[1L]]), found))
}

# The core's cuts as the user sees them.
shown_cuts <- function(cuts, marker, direction) {
  numbers <- label_numbers(marker)
  if (is.null(numbers)) orient(cuts, direction) else convert_cuts(orient(cuts, direction), numbers)
}

# A marker that falls short of a cut only by rounding, as 0.7 - 0.4 does of 0.3, is at it.
lenient_cuts <- function(cuts, marker) {
  ends <- marker_range(marker)
  cuts - ifelse(is.finite(cuts), pmin(1e-11 * abs(cuts), 1e-9 * diff(ends), na.rm = TRUE), 0)
}

# What the core needs of a marker.
core_marker <- function(marker) {
  marker[c("values", "ranking")]
}

marker_range <- function(marker) {
  marker$values[abs(marker$ranking[c(1L, length(marker$ranking))])]
}

# The marker's lowest values that have more than these `shares` of the subjects at or below them.
marker_quantiles <- function(marker, sample, shares) {
  places <- if (sample_has(sample, "counts")) {
    findInterval(shares * subjects_in(sample), cumsum(subject_counts(sample)[abs(marker$ranking)]))
  } else {
    floor(shares * subjects_in(sample))
  }
  marker$values[abs(marker$ranking[places + 1L])]
}

# A marker's values in other rows, as numbers. An ordered one has its `labels`.
marker_numbers <- function(values, labels, name) {
  if (!is.null(labels)) {
    return(as.double(recode_factor(values, labels, name)))
  }
  if (!is.numeric(values) && !is.logical(values)) {
    abort("bad_marker", "The marker `", name, "` must be a number, not ", describe(values), ".")
  }
  as.double(values)
}

count_distinct <- function(marker) {
  sum(marker$ranking > 0L)
}

# The names of the markers that `marker` picks; all of them if it is `NULL`.
choose_markers <- function(fit, marker) {
  known <- names(fit$markers)
  chosen <- if (is.numeric(marker)) known[marker] else marker %||% known
  if (length(chosen) == 0L || !all(chosen %in% known)) {
    abort("bad_argument", "`marker` must pick among ", quoted(known), ", not ", describe(marker), ".")
  }
  chosen
}

check_class_count <- function(fit, allowed, what, remedy) {
  if (!length(fit$levels) %in% allowed) {
    abort(
      "class_count", what, " needs ", enumerate(allowed, last = "or"), " classes, and `", fit$outcome,
      "` has ", length(fit$levels), ". ", remedy
    )
  }
}
