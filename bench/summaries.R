# What can be asked of an ROC fit of a million rows, each with its interval.

source("bench/common.R")

n <- 1e6
men <- vb_simulate("psa_smooth", n)
ill <- as.integer(men$true_class) - 1L
men$sex <- sample(c("F", "M"), n, replace = TRUE)
men$risk <- stats::plogis(-2.2 + 1.1 * log(men$marker))
men[paste0("other", 1:4)] <- lapply(1:4 / 5, function(shift) stats::rnorm(n, shift * ill))
glm_time <- seconds(function() stats::glm(!is.na(class) ~ log(marker) + age + sex, stats::binomial(), men))

fit <- vb_roc(class ~ log(marker), men, covariates = ~ age + sex)
risks <- update(fit, . ~ risk)
five <- update(fit, . ~ . + other1 + other2 + other3 + other4)
three <- vb_roc(class ~ marker, vb_simulate("ca125", n), covariates = ~age)
jobs <- list(
  "`vb_subgroups()`" = function() vb_subgroups(fit, ~sex),
  "`vb_adjusted()`" = function() vb_adjusted(fit, ~age),
  "An umbrella volume" = function() vb_vus(three, order = "umbrella"),
  "`vb_net_benefit()` at 25 thresholds, with calibration" = function() vb_net_benefit(risks),
  "`vb_performance()`, all eight terms" = function() vb_performance(risks),
  "`vb_design_roc()`" = function() vb_design_roc(fit, size = n / 5)
)
for (job in names(jobs)) {
  report(
    paste0(job, ", a million rows"), "one logistic `glm()`", seconds(jobs[[job]], 3L), glm_time, at_most = 1
  )
}
report(
  "`vb_combine()` of five markers, a million rows", "one logistic `glm()`",
  seconds(function() vb_combine(five), 1L), glm_time, at_most = 10
)
