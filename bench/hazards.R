# Corrected competing-risks fits at a million rows, against the uncorrected fits of survival and stats.

source("bench/common.R")

data <- vb_simulate("mpofu_misclassification_mcar", 1e6)
errors <- vb_misclassification(recorded ~ time + z1 + z2, truth ~ time + z1 + z2, data)
elsewhere <- update(errors, data = vb_simulate("mpofu_misclassification_mcar", 1e5))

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
  `borrowed probabilities` = list(misclassification = elsewhere),
  `the study's own probabilities` = list(misclassification = errors)
)
for (name in names(corrections)) {
  arguments <- c(list(Surv(time, recorded) ~ z1 + z2, data), corrections[[name]])
  ours <- seconds(function() suppressWarnings(do.call(vb_hazards, arguments), "veribias_extrapolation"))
  job <- paste("Two Weibull causes by", name, "(1,000,000 rows)")
  report(job, "`survreg()`, one naive cause", ours, one_cause, at_most = 1)
}

# The point estimate as Mpofu's Section 2.3.4 computes it.
by_glm <- function() {
  events <- data[data$recorded > 0, ]
  first <- as.double(events$truth == 1)
  for (code in 1:2) {
    own <- events$recorded == code
    predictive <- glm(truth == 1 ~ time + z1 + z2, binomial, events[own & !is.na(events$truth), ])
    unknown <- own & is.na(events$truth)
    first[unknown] <- predict(predictive, events[unknown, ], type = "response")
  }
  c(
    coef(glm(recorded == 2 ~ time + z1 + z2, quasibinomial, events, weights = first)),
    coef(glm(recorded == 1 ~ time + z1 + z2, quasibinomial, events, weights = 1 - first))
  )
}
stopifnot(max(abs(by_glm() - coef(errors))) < 1e-6)
report(
  "Pseudo-likelihood with its variance (1,000,000 rows)", "four `glm()` calls, no variance",
  seconds(function() update(errors)), seconds(by_glm, 3L), at_most = 0.5
)
