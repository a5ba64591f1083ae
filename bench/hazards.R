# Corrected competing-risks fits at a million rows, against the uncorrected fits of survival and stats.

source("bench/common.R")

data <- vb_simulate("mpofu_misclassification_mcar", 1e6)
errors <- vb_misclassification(recorded ~ time + z1 + z2, truth ~ time + z1 + z2, data)

report(
  "Two doubly robust Cox models (1,000,000 rows)", "`coxph()`, one naive cause",
  seconds(function() {
    vb_hazards(Surv(time, recorded) ~ z1 + z2, data, truth = truth ~ 1, baseline = "cox")
  }, 3L),
  seconds(function() survival::coxph(Surv(time, recorded == 1) ~ z1 + z2, data)), at_most = 1
)

one_cause <- seconds(function() survival::survreg(Surv(time, recorded == 1) ~ z1 + z2, data))
corrections <- list(
  `maximum likelihood` = list(method = "ml", truth = truth ~ time + z1 + z2),
  `the study's own probabilities` = list(misclassification = errors)
)
for (name in names(corrections)) {
  arguments <- c(list(Surv(time, recorded) ~ z1 + z2, data), corrections[[name]])
  ours <- seconds(function() suppressWarnings(do.call(vb_hazards, arguments), "veribias_extrapolation"))
  job <- paste("Two Weibull causes by", name, "(1,000,000 rows)")
  report(job, "`survreg()`, one naive cause", ours, one_cause, at_most = 1)
}
