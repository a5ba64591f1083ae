# The defaults on studies whose subjects were chosen by a rule, have gaps, have several rows, or come from a
# survey. The selection, the allowance for unseen events and a cluster's leverage were tuned on these.

source("validation/common.R")
use_helpers("designs", "studies")
start_study()

area <- function(given = NULL) {
  function(d, covariates = given, ...) vb_roc(truth ~ marker, d, covariates = covariates, ...)
}
first <- function(fit) tidy(fit)[1L, ]
complete_area <- function(d) coef(vb_roc(full ~ marker, d))
proxied <- function(formula) function(d, ...) vb_regress(formula, d, truth ~ record, binomial, ...)
as_survey <- function(d) survey::svydesign(~1, strata = ~ I(age >= 75), weights = ~weight, data = d)

# Each study has its `draw`, `fit`, the `estimate` from that, and its `truth`. One that `warns` names the
# cause; it is then judged by that, and by its coverage after the `advised` arguments. `widest` is a target
# for the median width over 3.92 standard deviations.
study <- function(draw, fit, truth, estimate = first, warns = NULL, advised = NULL, widest = NULL,
                  least = 0.92) {
  mget(names(formals()))
}

# Sites are drawn from a population in which both the prevalence and the marker's accuracy vary.
few_sites <- function(sites, each) {
  site <- rep(seq_len(sites), each = each)
  effects <- matrix(stats::rnorm(2L * sites, 0, 0.4), sites)[site, ]
  age <- stats::rnorm(length(site))
  full <- stats::rbinom(length(site), 1L, stats::plogis(-0.7 + 0.6 * age + effects[, 1L]))
  marker <- (1.1 + effects[, 2L] / 2) * full + 0.3 * age + effects[, 2L] + stats::rnorm(length(site))
  hide(data.frame(site, age, marker, full), stats::plogis(marker - 0.3))
}
by_site <- function(sites, each, method) {
  fit <- function(d) vb_roc(truth ~ marker, d, method, covariates = ~age, cluster = ~site)
  truth <- withr::with_seed(2, complete_area(few_sites(1e5, 5L)))
  study(function() few_sites(sites, each), fit, truth, widest = 1.75)
}

studies <- list(
  psa_density = study(function() psa_density(15000), area(~volume), 0.708),
  site_thresholds = study(function() site_thresholds(3000), area(~site), 0.776),
  risk_score = study(
    function() risk_score(2000), area(~ age + size + grade + pgr), complete_area(recurrences)
  ),
  risk_score_no_floor = study(
    function() risk_score(2000, 0), area(~ age + size + grade + pgr), complete_area(recurrences),
    function(fit) vb_bounds(fit)[1L, ], "no_overlap", list()
  ),
  left_out = study(
    function() left_out(2000), area(), complete_area(recurrences), first, "left_out", list(covariates = ~size)
  ),
  nothing_left_out = study(function() left_out(2000, FALSE), area(), complete_area(recurrences)),
  gappy_creatinine = study(
    function() gappy_creatinine(2000), area(~ age + creatinine),
    with(ten_years, mean(marker[full == 0] < 1.5)), function(fit) vb_accuracy(fit, 1.5)[2L, ]
  ),
  abstaining = study(
    function() abstaining(2000), function(d) vb_regress(truth ~ 1, d, truth ~ label, binomial), 0.35,
    vb_prevalence
  ),
  gappy_model = study(
    function() gappy_model(3000), proxied(truth ~ age + pgr), mean(recurrences$full), vb_prevalence,
    "incomplete",
    list(incomplete = "weight")
  ),
  case_cohort_marker = study(
    case_cohort_marker,
    function(d, ...) vb_roc(rel ~ histology, d, ...), with(survival::nwtco, mean(rel[histol == 2])),
    function(fit) vb_accuracy(fit, 2)[3L, ], "incomplete", list(incomplete = "weight")
  ),
  split_cohort = study(
    function() split_cohort(4000),
    function(d) vb_regress(Surv(start, time, status) ~ truth, d, truth ~ record, cluster = id), 1
  ),
  visits = study(
    function() visits(400), function(d) proxied(truth ~ bili + age)(d, cluster = ~id),
    mean(survival::pbcseq$edema > 0), vb_prevalence
  ),
  health_survey = study(
    function() health_survey(1500), function(d, survey = FALSE) {
      if (survey) area(~record)(as_survey(d)) else area(~record)(d, weights = ~weight)
    },
    complete_area(ten_years), first, "unlikely_counts", list(survey = TRUE)
  ),
  hospitals = study(hospitals, function(d) area(~site)(d, cluster = ~site), 0.786, widest = 1.5),
  strong_marker = study(function() strong_marker(1000), area(), 0.976, widest = 2.5),
  detection_limit = study(
    function() detection_limit(1000), area(), complete_area(detection_limit(2e6)), least = 0.93
  ),
  rare_cause_incidence = study(
    function() progression(2000),
    function(d) vb_cuminc(Surv(time, record) ~ 1, d, truth = truth ~ age + spike, times = 10),
    coef(vb_cuminc(Surv(time, full) ~ 1, progression_cohort, times = 10))[[1L]]
  ),
  rare_cause_cox = study(
    function() progression(2000),
    function(d) vb_hazards(Surv(time, record) ~ age + spike, d, truth = truth ~ 1, baseline = "cox"),
    coef(survival::coxph(Surv(time, full == 1) ~ age + spike, progression_cohort))[[1L]]
  ),
  six_sites = by_site(6L, 100L, "spe"), six_sites_imputed = by_site(6L, 100L, "msi"),
  twelve_sites = by_site(12L, 60L, "spe"), twelve_sites_imputed = by_site(12L, 60L, "msi")
)

run_study <- function(own, name, replicates) {
  found <- stack_replicates(replicates, function(j) {
    d <- own$draw()
    d$full <- NULL
    fit <- veribias:::quietly(own$fit(d))
    causes <- fit$warnings$cause
    if (length(own$advised) > 0L) fit <- veribias:::quietly(do.call(own$fit, c(list(d), own$advised)))
    row <- veribias:::quietly(own$estimate(fit))
    data.frame(
      estimate = row$estimate %||% NA, low = row$conf.low, high = row$conf.high,
      warns = if (is.null(own$warns)) length(causes) > 0L else own$warns %in% causes
    )
  })
  failures <- length(attr(found, "failures"))
  width <- stats::median(found$high - found$low) / (3.92 * stats::sd(found$estimate))
  rbind(
    share_row(
      "Designs", name, "coverage", found$low <= own$truth & own$truth <= found$high, c(own$least, 1), failures
    ),
    share_row(
      "Designs", name, "share_that_warn", found$warns, if (is.null(own$warns)) c(0, 0.05) else c(0.9, 1)
    ),
    result_rows(
      "Designs", name, c("bias", "sd", "relative_width"), NA,
      c(mean(found$estimate) - own$truth, stats::sd(found$estimate), width), NA,
      c(NA, NA, width <= own$widest %||% NA)
    )
  )
}

`%||%` <- veribias:::`%||%`
chosen <- asked_or_all(studies)
rows <- do.call(rbind, Map(run_study, chosen, names(chosen), replicates_or(500)))
save_results(rows, "Realistic", "realistic-designs")
