# Survey designs. A design travels as a matrix column of its data, so that it follows the rows that are kept.

# The variables of a design from survey::svydesign(), with each row's `weight`, `stratum` and sampling `unit`,
# and the number of units `drawn` in that stratum and their `fraction` of it.
survey_data <- function(design) {
  plain <- inherits(design, "survey.design2") && is.data.frame(design$variables) && !isTRUE(design$pps)
  if (!plain) {
    abort(
      c("bad_design", "bad_argument"), "`data` must be a design from `survey::svydesign()` that holds its ",
      "variables, without `pps`, not one of class \"", class(design)[[1L]], "\"."
    )
  }
  population <- design$fpc$popsize
  unused <- c(
    if (NCOL(population) > 1L) "finite-population corrections of several stages",
    if (!is.null(design$postStrata)) "calibration"
  )
  if (length(unused) > 0L) {
    inform("design_simplified", "Standard errors take no credit for the design's ", enumerate(unused), ".")
  }
  code <- function(values) match(values, unique(values))
  stratum <- code(design$strata[[1L]])
  drawn <- design$fpc$sampsize[, 1L]
  with_column(design$variables, design_column, cbind(
    weight = unname(1 / design$prob), stratum, unit = code(design$cluster[[1L]]), drawn,
    fraction = if (length(population) == length(drawn)) drawn / population[, 1L] else 0
  ))
}

refuse_weights <- function(what) {
  abort(
    c("bad_design", "bad_argument"), what,
    " cannot honour a survey design or `incomplete = \"weight\"`. The ",
    "default methods of `vb_roc()`, `vb_confusion()`, `vb_regress()` and `vb_logistic()` can, as can ",
    "`vb_cuminc()` and `vb_hazards(baseline = \"cox\")` with `truth`."
  )
}

# The `weights`, `clusters` and `strata` of a sample, from the rows of a `design`. Sampling a large fraction
# of a stratum does not lessen the error of verifying only some, so it counts only if the data are `complete`.
survey_sample <- function(design, complete) {
  key <- design[, "stratum"] + max(design[, "stratum"]) * (design[, "unit"] - 1)
  clusters <- match(key, unique(key))
  units <- design[!duplicated(clusters), , drop = FALSE]
  strata <- units[!duplicated(units[, "stratum"]), , drop = FALSE]
  lonely <- strata[, "drawn"] == 1 & strata[, "fraction"] < 1
  if (any(lonely) && getOption("survey.lonely.psu", "fail") == "fail") {
    abort(
      c("bad_design", "bad_argument"), "The design has ", count_of(sum(lonely), "stratum", "strata"),
      " with one sampling unit, which gives no variance. Merge strata, or set ",
      "`options(survey.lonely.psu = \"adjust\")`."
    )
  }
  # A lone unit is measured from zero, as it would be beside one that had no rows.
  sizes <- unname(pmax(strata[, "drawn"], 2))
  list(weights = unname(design[, "weight"]), clusters = clusters, strata = list(
    codes = match(units[, "stratum"], strata[, "stratum"]), sizes = sizes,
    scales = sizes / (sizes - 1) * (1 - complete * unname(strata[, "fraction"]))
  ))
}

# The frame of a family that knows better than study_frame() whether its data are `complete`.
with_survey_complete <- function(frame, complete) {
  design <- .subset2(frame$data, design_column)
  if (!is.null(design)) frame$sample$strata <- survey_sample(design, complete)$strata
  frame
}

# A table of counts has rows that stand for few, and no row twice. A survey's weights, rounded, have neither.
warn_unlikely_counts <- function(counts, data, label) {
  if (length(counts) < 100L || min(counts) < 5) {
    return(invisible())
  }
  some <- utils::head(Filter(function(column) is.null(dim(column)), data[names(data) != label]), 2000L)
  measured <- vapply(
    some, function(column) is.numeric(column) && length(unique(column)) > min(100, 0.3 * nrow(some)), NA
  )
  if (any(measured) || mean(duplicated(some)) > 0.5) {
    warn(
      "unlikely_counts", "`weights` are frequency counts, so each row is taken for at least ", min(counts),
      " identical subjects, and the data for ", format_count(sum(counts)), ". If `", label,
      "` is a survey's ",
      "weight, the intervals are far too short: give `data = survey::svydesign(~ 1, weights = ~ ", label,
      ", data = )`, with any strata and clusters."
    )
  }
}
