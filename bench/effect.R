# vb_effect() against coxph() and riskRegression's ate(), and its memory.

source("bench/common.R")

times <- function(data) stats::quantile(data$time[data$coded_event == 1], 1:5 / 6, names = FALSE)
cohort <- function(rows) vb_simulate("chart_review", rows, m = rows / 10)
corrected <- function(data) vb_regress(Surv(time, coded_event) ~ smoker + age, data, smoker ~ coded_smoker)
naive <- Surv(time, coded_event) ~ coded_smoker + age

charts <- cohort(1e5)
fits <- list(`10% validated` = corrected(charts), `complete data` = vb_regress(naive, charts))
at <- times(charts)
one_fit <- seconds(function() survival::coxph(naive, charts))
for (name in names(fits)) {
  variable <- names(coef(fits[[name]]))[[1L]]
  report(
    paste0("`vb_effect()`, Cox, five times, 100,000 rows, ", name), "naive `coxph()`",
    seconds(function() vb_effect(fits[[name]], variable, at)), one_fit, at_most = 2
  )
}

memory <- function(data) {
  job <- function(given) vb_effect(given$fit, "smoker", given$times)
  peak_megabytes(job, list(fit = corrected(data), times = times(data)))
}
report(
  "`vb_effect()`, Cox, five times, memory at 400,000 rows", "the same at 100,000",
  memory(cohort(4e5)), memory(charts), at_most = 4.4, unit = "MB"
)

if (!requireNamespace("riskRegression", quietly = TRUE)) {
  message("riskRegression is not installed, so its row is left out.")
  quit()
}

# ate() needs a factor, and a fit that keeps its columns. Neither fit is timed.
small <- transform(cohort(5000), coded_smoker = factor(coded_smoker))
at <- times(small)
ours <- vb_regress(naive, small)
theirs <- survival::coxph(survival::Surv(time, coded_event) ~ coded_smoker + age, small, x = TRUE)
report(
  "`vb_effect()`, Cox, five times, 5,000 rows", "riskRegression's `ate()`",
  seconds(function() vb_effect(ours, "coded_smoker", at)),
  seconds(function() {
    riskRegression::ate(theirs, treatment = "coded_smoker", data = small, times = at, verbose = FALSE)
  }),
  times_faster = 20
)
