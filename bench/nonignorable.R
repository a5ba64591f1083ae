# The joint model for non-ignorable verification, with its VUS and interval.

source("bench/common.R")
source("tests/testthat/helper-roc-slow.R")

ours <- function(data) {
  models <- ~ marker + covariate
  vb_vus(suppressWarnings(vb_roc(class ~ marker, data, "spe", models, models, nonignorable = TRUE)))
}

plain <- function(data) {
  stats::optim(
    double(11L), slow_joint_likelihood, x = cbind(1, data$marker, data$covariate), class = data$class,
    method = "BFGS", control = list(fnscale = -1, maxit = 1000)
  )
}

# Both searches take more steps on some data sets than on others, so each is timed over ten.
small <- replicate(10L, vb_simulate("toduc_nonignorable_1", 1500), simplify = FALSE)
each <- function(fit) seconds(function() lapply(small, fit)) / length(small)
job <- "Non-ignorable fit from seven starts with its VUS interval"
report(
  paste0(job, ", n = 1,500"), "`optim()` from one start on a plain-R likelihood",
  each(ours), each(plain), times_faster = 30, internal = TRUE
)

large <- vb_simulate("toduc_nonignorable_1", 1e6)
report(
  paste0(job, ", a million rows"), "one logistic `glm()`", seconds(function() ours(large)),
  seconds(function() stats::glm(!is.na(class) ~ marker + covariate, stats::binomial(), large)),
  at_most = 3
)
