# The joint model for non-ignorable verification, with its VUS and interval.

source("bench/common.R")
source("tests/testthat/helper-roc-slow.R")

ours <- function(data) {
  models <- ~ marker + covariate
  vb_vus(suppressWarnings(vb_roc(class ~ marker, data, "spe", models, models, nonignorable = TRUE)))
}

small <- vb_simulate("toduc_nonignorable_1", 1500)
x <- cbind(1, small$marker, small$covariate)
plain <- function() {
  control <- list(fnscale = -1, maxit = 1000)
  stats::optim(
    double(11L), slow_joint_likelihood, x = x, class = small$class, method = "BFGS", control = control
  )
}
job <- "Non-ignorable fit from seven starts with its VUS interval"
report(
  paste0(job, ", n = 1,500"), "`optim()` from one start on a plain-R likelihood",
  seconds(function() ours(small)), seconds(plain, 3L), times_faster = 30
)

large <- vb_simulate("toduc_nonignorable_1", 1e6)
report(
  paste0(job, ", a million rows"), "one logistic `glm()`", seconds(function() ours(large), 3L),
  seconds(function() stats::glm(!is.na(class) ~ marker + covariate, stats::binomial(), large), 3L),
  at_most = 3
)
