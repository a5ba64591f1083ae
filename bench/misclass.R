# Gravel's ten-parameter model against the naive glm(), with a fifth of the rows validated.

source("bench/common.R")

corrected <- function(data, method = "ml") {
  vb_logistic(truth ~ drug + z1 + z2, recorded ~ truth * drug + z1 + z2, data, method)
}
naive <- function(data) stats::glm(recorded ~ drug + z1 + z2, stats::binomial, data)

race <- function(job, data, ...) {
  ours <- seconds(function() corrected(data, ...))
  report(job, "naive `glm()`", ours, seconds(function() naive(data)), at_most = 1)
}

million <- vb_simulate("gravel_logistic_1", 1e6)
race("`vb_logistic()` by default, 1,000,000 rows", million, "robust")
race("`vb_logistic()` by `\"ml\"`, 1,000,000 rows", million)
