# vb_regress() against survey's raking, and against the naive glm() and coxph() on a million rows.

source("bench/common.R")

wilms <- with(survival::nwtco, data.frame(
  id = seqno, central = ifelse(in.subcohort | rel == 1, histol - 1, NA), local = instit - 1,
  late = 1 * (stage > 2), years = age / 12, rel, edrel
))
raked <- function(naive, influence, refit) {
  data <- wilms
  data$influence <- influence(naive(transform(wilms, central = local)))
  design <- survey::twophase(
    list(~id, ~id), strata = list(NULL, ~ interaction(rel, local)), subset = ~ !is.na(central), data = data
  )
  refit(survey::calibrate(design, ~ influence + interaction(rel, local), phase = 2, calfun = "raking"))
}
relapse <- rel ~ central + late + years
report(
  "`vb_regress()`, logistic, Wilms tumour cohort", "survey's raking",
  seconds(function() vb_regress(relapse, wilms, central ~ local, binomial)),
  seconds(function() {
    raked(
      function(data) stats::glm(relapse, binomial, data), sandwich::estfun,
      function(design) survey::svyglm(relapse, design, family = quasibinomial)
    )
  }),
  times_faster = 60
)
time <- Surv(edrel, rel) ~ central + late + years
report(
  "`vb_regress()`, Cox, Wilms tumour cohort", "survey's raking",
  seconds(function() vb_regress(time, wilms, central ~ local)),
  seconds(function() {
    raked(
      function(data) survival::coxph(time, data, x = TRUE), function(fit) stats::resid(fit, "dfbeta"),
      function(design) survey::svycoxph(time, design)
    )
  }),
  times_faster = 60
)

x <- matrix(stats::rnorm(5e6), ncol = 50L, dimnames = list(NULL, paste0("x", 1:50)))
wide <- data.frame(x, truth = stats::rbinom(1e5, 1L, stats::plogis(-1 + rowSums(x[, 1:5]) / 3)))
wide$record <- abs(wide$truth - (stats::runif(1e5) < 0.1))
wide$y <- stats::rbinom(1e5, 1L, stats::plogis(-1 + wide$truth + x[, 2L] / 3))
wide$truth[stats::runif(1e5) > 0.05 + 0.1 * wide$record] <- NA
models <- list(
  `the outcome` = function(name) stats::reformulate(colnames(x), name),
  `a covariate` = function(name) stats::reformulate(c(name, colnames(x)[-1L]), "y")
)
for (part in names(models)) {
  report(
    paste0("`vb_regress()`, logistic, ", part, ", 50 covariates, 100,000 rows, 8% validated"),
    "naive `glm()`",
    seconds(function() vb_regress(models[[part]]("truth"), wide, truth ~ record, binomial)),
    seconds(function() stats::glm(models[[part]]("record"), binomial, wide)), at_most = 0.5
  )
}

race <- function(job, against, ours, theirs) {
  job <- paste0("`vb_regress()`, ", job, ", 1,000,000 rows, 2% validated")
  report(job, against, seconds(ours, 3L), seconds(theirs, 3L), at_most = 0.5)
}
records <- vb_simulate("curved_risk", 1e6, m = 2e4)
race(
  "logistic, the outcome", "naive `glm()`",
  function() vb_regress(truth ~ drug + age, records, truth ~ record, binomial),
  function() stats::glm(record ~ drug + age, binomial, records)
)
charts <- vb_simulate("chart_review", 1e6, m = 2e4)
race(
  "logistic, a covariate", "naive `glm()`",
  function() vb_regress(coded_event ~ smoker + age, charts, smoker ~ coded_smoker, binomial),
  function() stats::glm(coded_event ~ coded_smoker + age, binomial, charts)
)
cox <- function(data) vb_regress(Surv(time, coded_event) ~ smoker + age, data, smoker ~ coded_smoker)
race(
  "Cox, a covariate", "naive `coxph()`", function() cox(charts),
  function() survival::coxph(Surv(time, coded_event) ~ coded_smoker + age, charts)
)
