# Studies like real ones, for regression with a partly known variable. A true value is what the model in the
# description gives on complete data: by construction, from the whole cohort, or by quadrature.

regress_scenarios <- function() {
  scenario <- function(description, n, truth, generate) {
    new_scenario("A realistic study", description, n, truth, generate)
  }
  effects <- function(...) c(`(Intercept)` = ..1, unlist(list(...)[-1L]))
  list(
    wilms_subcohort = scenario(
      "truth ~ late + years in resamples of the Wilms tumour cohort, with a random subcohort read centrally",
      4028,
      function(...) stats::coef(stats::glm(true_outcome ~ late + years, stats::binomial, regress_wilms())),
      function(n, m = 668, all_relapses = FALSE) {
        cohort <- regress_wilms()[sample.int(4028L, n, TRUE), ]
        chance <- pmax(check_numbers(m, "m", 1) / n, check_flag(all_relapses, "all_relapses") * cohort$rel)
        regress_hide(cohort, chance, truth = "true_outcome")
      }
    ),
    curved_risk = scenario(
      "truth ~ drug + age, where the risk curves with age and the errors may drift with it", 8000,
      regress_curved_truth, regress_curved_draw
    ),
    flagged_review = scenario(
      "truth ~ drug + age, where reviews follow the record and a flag that the event causes", 8000,
      effects(-2.2, drug = 0.5, age = 0.5), regress_flagged_draw
    ),
    three_hospitals = scenario(
      "truth ~ drug in 40 hospitals that record differently, with reviews in 3", 8000,
      effects(-1.8, drug = 0.5),
      regress_hospitals_draw
    ),
    diet_biomarker = scenario(
      "outcome ~ intake + age, linear, where intake is measured in a sample and reported with bias by all",
      3000,
      effects(1, intake = 0.5, age = 0.3), regress_diet_draw
    ),
    counted_visits = scenario(
      "visits ~ drug + age + offset(log(years)), Poisson, where claims miss and invent visits", 4000,
      effects(0, drug = -0.3, age = 0.25), regress_visits_draw
    ),
    chart_review = scenario(
      "Surv(time, event) ~ smoker + age, where codes get both the event and smoking wrong", 5000,
      c(smoker = 0.6, age = 0.4), regress_chart_draw
    )
  )
}

regress_wilms <- function() {
  cohort <- survival::nwtco
  data.frame(
    true_outcome = cohort$histol - 1, record = cohort$instit - 1, late = as.double(cohort$stage > 2),
    years = cohort$age / 12, rel = cohort$rel, edrel = cohort$edrel
  )
}

regress_coin <- function(chance, n = length(chance)) {
  as.double(stats::runif(n) < chance)
}

# `columns` with copies, named in `...`, that are `NA` but for those validated at each one's `chance`.
regress_hide <- function(columns, chance, ...) {
  data <- plain_frame(as.list(columns))
  hidden <- regress_coin(chance, nrow(data)) == 0
  plain_frame(c(lapply(list(...), function(name) replace(data[[name]], hidden, NA)), data))
}

# The chances that give each stratum, numbered from 1, its share of `m` on average.
regress_quota <- function(stratum, shares, m) {
  pmin(1, check_numbers(m, "m", 1) * shares / sum(shares) / tabulate(stratum, length(shares)))[stratum]
}

regress_curved_risk <- function(drug, age, curve) {
  stats::plogis(-2.2 + 0.5 * drug + 0.5 * age + check_numbers(curve, "curve") * age^2)
}

regress_curved_draw <- function(n, m = 600, curve = 0.25, drift = 0) {
  age <- stats::rnorm(n)
  drug <- regress_coin(stats::plogis(-0.5 + 0.6 * age))
  outcome <- regress_coin(regress_curved_risk(drug, age, curve))
  slope <- check_numbers(drift, "drift") * age
  record <- regress_coin(
    stats::plogis(ifelse(outcome == 1, 0.8 + 0.5 * drug - slope, -3.3 + 0.3 * drug + slope))
  )
  regress_hide(
    list(record = record, drug = drug, age = age, true_outcome = outcome), regress_quota(record + 1, 2:1, m),
    truth = "true_outcome"
  )
}

regress_curved_truth <- function(curve = 0.25, ...) {
  grid <- expand.grid(drug = 0:1, age = seq(-7, 7, 0.05))
  mass <- stats::dnorm(grid$age) * stats::dbinom(grid$drug, 1L, stats::plogis(-0.5 + 0.6 * grid$age))
  stats::glm.fit(
    cbind(`(Intercept)` = 1, as.matrix(grid)), regress_curved_risk(grid$drug, grid$age, curve), mass,
    family = stats::quasibinomial()
  )$coefficients
}

regress_flagged_draw <- function(n, m = 600) {
  age <- stats::rnorm(n)
  drug <- regress_coin(stats::plogis(-0.5 + 0.4 * age))
  outcome <- regress_coin(stats::plogis(-2.2 + 0.5 * drug + 0.5 * age))
  flag <- regress_coin(stats::plogis(-2.8 + 2.5 * outcome + 0.8 * drug))
  record <- regress_coin(ifelse(outcome == 1, 0.65 + 0.1 * drug, 0.03))
  regress_hide(
    list(record = record, drug = drug, age = age, flag = flag, true_outcome = outcome),
    regress_quota(1 + flag + 2 * record, c(2, 2, 1, 1), m), truth = "true_outcome"
  )
}

regress_hospitals_draw <- function(n, reviewed = 3) {
  hospital <- rep_len(1:40, n)
  effect <- function() stats::rnorm(40L, 0, 0.5)[hospital]
  drug <- regress_coin(stats::plogis(-0.4 + effect()))
  outcome <- regress_coin(stats::plogis(-1.8 + 0.5 * drug))
  record <- regress_coin(stats::plogis(ifelse(outcome == 1, 0.8 + 0.4 * drug + effect(), -3 + effect())))
  regress_hide(
    list(record = record, drug = drug, hospital = hospital, true_outcome = outcome),
    hospital <= check_count(reviewed, "reviewed"), truth = "true_outcome"
  )
}

# Those with a high outcome report less than they take, and are measured more often.
regress_diet_draw <- function(n, m = 400) {
  age <- stats::rnorm(n)
  intake <- exp(stats::rnorm(n, 0.1 * age, 0.5))
  outcome <- 1 + 0.5 * intake + 0.3 * age + stats::rnorm(n, 0, 0.6 + 0.3 * intake)
  reported <- intake^0.8 * exp(stats::rnorm(n, -0.08 * outcome, 0.3))
  regress_hide(
    list(outcome = outcome, reported = reported, age = age, true_intake = intake),
    regress_quota(1 + (outcome > 2.5), c(3, 2), m), intake = "true_intake"
  )
}

regress_visits_draw <- function(n, m = 400) {
  age <- stats::rnorm(n)
  drug <- regress_coin(0.4, n)
  years <- stats::runif(n, 0.3, 3)
  visits <- stats::rnbinom(n, size = 2, mu = years * exp(-0.3 * drug + 0.25 * age))
  claims <- stats::rbinom(n, visits, 0.65 + 0.2 * drug) + stats::rpois(n, 0.2 * years)
  regress_hide(
    list(claims = claims, drug = drug, age = age, years = years, true_visits = visits),
    regress_quota(1 + (claims > 2), c(3, 2), m), visits = "true_visits"
  )
}

regress_chart_draw <- function(n, m = 600) {
  age <- stats::rnorm(n)
  smoker <- regress_coin(stats::plogis(-1 - 0.3 * age))
  onset <- stats::rweibull(n, 1.3, 12 * exp(-(0.6 * smoker + 0.4 * age) / 1.3))
  time <- pmin(onset, stats::runif(n, 1, 6))
  event <- as.double(time == onset)
  coded_event <- regress_coin(ifelse(event == 1, 0.85, 0.04))
  coded_smoker <- regress_coin(ifelse(smoker == 1, 0.6 + 0.2 * event, 0.03))
  regress_hide(
    list(
      time = time, coded_event = coded_event, coded_smoker = coded_smoker, age = age, true_event = event,
      true_smoker = smoker
    ),
    regress_quota(1 + coded_smoker + 2 * coded_event, c(2, 1, 2, 1), m), event = "true_event",
    smoker = "true_smoker"
  )
}
