# A cohort of the size of Miao et al.'s, with 72 subtypes, against one logistic glm() on its rows.

source("bench/common.R")

traits <- ~ grade + stage + histology + er + pr

race <- function(job, data, formula, ...) {
  ours <- seconds(function() vb_subtypes(formula, traits, data, ...))
  theirs <- seconds(function() stats::glm(formula, stats::binomial, data))
  report(paste("`vb_subtypes()`, 41,014 rows,", job), "one logistic `glm()`", ours, theirs, at_most = 10)
}

cohort <- vb_simulate("miao_subtypes_cohort")
race("weighted pseudo-conditional", cohort, case ~ weight_gain)
race("maximum likelihood", cohort, case ~ weight_gain, "ml")
cohort$others <- matrix(stats::rnorm(5 * nrow(cohort)), ncol = 5L)
race("weighted, six covariates", cohort, case ~ weight_gain + others)

weighted <- function(data) vb_subtypes(case ~ weight_gain, ~ grade + stage + histology + er + pr, data)
million <- vb_simulate("miao_subtypes_cohort", 1e6)
report(
  "`vb_subtypes()` peak memory, 1,000,000 rows", "one matrix of subjects by subtypes",
  peak_megabytes(weighted, million), 8 * 72, at_most = 0.25, unit = "MB", internal = TRUE
)

null <- weighted(cohort)
variants <- matrix(as.double(stats::rbinom(1000 * nrow(cohort), 2L, 0.3)), ncol = 1000L)
cohort$variant <- variants[, 1L]
report(
  "`vb_subtype_scan()`, 1,000 exposures, 41,014 rows", "20 fits by maximum likelihood",
  seconds(function() vb_subtype_scan(null, variants)),
  20 * seconds(function() vb_subtypes(case ~ weight_gain + variant, traits, cohort, "ml")), at_most = 1
)
