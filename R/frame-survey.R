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
  code <- function(...) match(paste(...), unique(paste(...)))
  stratum <- code(design$strata[[1L]])
  unit <- code(design$cluster[[1L]])
  drawn <- design$fpc$sampsize[, 1L]
  # A unit that was sure to be drawn is a stratum, within which the next stage's units were.
  sure <- which(NCOL(population) > 1L & drawn == population[, 1L])
  if (length(sure) > 0L) {
    stratum[sure] <- max(stratum) + code(stratum, unit, design$strata[[2L]])[sure]
    unit[sure] <- code(design$cluster[[2L]])[sure]
    drawn[sure] <- design$fpc$sampsize[sure, 2L]
  }
  fraction <- if (length(population) == length(drawn)) drawn / population[, 1L] else 0 * drawn
  if (length(sure) > 0L) fraction[sure] <- drawn[sure] == population[sure, 2L]
  with_column(
    design$variables, design_column, cbind(weight = unname(1 / design$prob), stratum, unit, drawn, fraction)
  )
}

# What `options(survey.lonely.psu)` says of the `lonely` strata, among `count`.
lonely_rule <- function(lonely, count) {
  rules <- c("fail", "adjust", "average", "certainty", "remove")
  rule <- check_choice(getOption("survey.lonely.psu", "fail"), rules, "options(survey.lonely.psu)")
  if (rule == "fail" || (rule != "adjust" && lonely == count)) {
    abort(
      c("bad_design", "bad_argument"), "The design has ", count_of(lonely, "stratum", "strata"),
      " with one sampling unit, which gives no variance. Merge strata, or set ",
      "`options(survey.lonely.psu = \"adjust\")`."
    )
  }
  rule
}

# `what` is a method that cannot take design weights, as the user asked for it.
check_unweighted <- function(sample, what) {
  if (sample_has(sample, "weights")) refuse_weights(what, sample_has(sample, "strata"))
}

refuse_weights <- function(what, survey = FALSE) {
  abort(
    c("bad_design", "bad_argument"), what, " cannot honour ",
    if (survey) "a survey design" else "`incomplete = \"weight\"`", ". The default methods of `vb_roc()`, ",
    "`vb_confusion()`, `vb_regress()` and `vb_logistic()` can, as can `vb_cuminc()` and ",
    "`vb_hazards(baseline = \"cox\")` with `truth`."
  )
}
