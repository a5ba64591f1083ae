# The Wilms tumour cohort, with the central histology known for the subcohort and every relapse.
regress_cohort <- function() {
  cohort <- survival::nwtco
  data.frame(
    full = cohort$histol - 1, central = ifelse(cohort$in.subcohort | cohort$rel == 1, cohort$histol - 1, NA),
    local = cohort$instit - 1, late = 1 * (cohort$stage > 2), years = cohort$age / 12, rel = cohort$rel,
    edrel = cohort$edrel, study = cohort$study
  )
}

# Complete data with ties, delayed entry, strata and an outcome for each family.
regress_complete <- function(n = 300) {
  withr::local_seed(1)
  data <- data.frame(
    x = rnorm(n), g = sample(c("a", "b", "c"), n, TRUE), s = rbinom(n, 1, 0.5), o = runif(n),
    n = sample(3, n, TRUE), site = sample(40, n, TRUE), start = sample(0:2, n, TRUE),
    binary = rbinom(n, 1, 0.6)
  )
  data$number <- 1e4 * (data$x + rexp(n))
  data$count <- rpois(n, exp(data$o + data$x / 2))
  data$stop <- data$start + ceiling(rexp(n, exp(data$x / 2) / 4))
  data$proxy <- data$x + rnorm(n, 0, 0.5)
  data
}

regress_draw <- function(scenario, ..., seed = 1) {
  withr::with_seed(seed, vb_simulate(scenario, ...))
}

regress_errors <- function(fit) {
  sqrt(diag(vcov(fit)))
}
