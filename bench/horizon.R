# Accuracy for an event by a horizon. The row against riskRegression needs it installed.

source("bench/common.R")
library(survival)

draw <- function(n) {
  data <- data.frame(marker = stats::rnorm(n), age = stats::rnorm(n), dose = stats::rnorm(n))
  event <- stats::rexp(n, 0.3 * exp(data$marker + data$age / 2))
  lost <- stats::rexp(n, 0.4 * exp(data$marker / 2 - data$dose / 3))
  cbind(data, time = pmin(event, lost), status = as.integer(event <= lost))
}
default <- function(data, horizon = 1) {
  vb_auc(vb_roc(Surv(time, status) ~ marker, data, covariates = ~ age + dose, horizon = horizon))
}

large <- draw(1e6)
report(
  "Default AUC at a horizon with its interval and checks, a million rows", "one `coxph()`",
  seconds(function() default(large)),
  seconds(function() coxph(Surv(time, status) ~ marker + age + dose, large)), at_most = 0.5
)

fit <- vb_roc(Surv(time, status) ~ marker, large, covariates = ~ age + dose, horizon = 1)
report(
  "Uno's C with the default model of censoring, a million rows", "`concordance()`, by Kaplan-Meier weights",
  seconds(function() concordance(fit)),
  seconds(function() concordance(Surv(time, status) ~ marker, large, timewt = "n/G2", ymax = 1)), at_most = 2
)

if (requireNamespace("riskRegression", quietly = TRUE)) {
  library(prodlim)
  some <- draw(1e4)
  score <- function(formula, times = 1) {
    seconds(function() {
      riskRegression::Score(
        list(some$marker), formula, some, metrics = "auc", times = times, null.model = FALSE
      )
    })
  }
  report(
    "Default AUC at a horizon, 10,000 rows", "`riskRegression::Score()`, with a Cox model of censoring",
    seconds(function() default(some)), score(Hist(time, status) ~ marker + age + dose), times_faster = 20
  )
  horizons <- c(0.5, 1, 1.5)
  report(
    "The same at three horizons", "`riskRegression::Score()`, with a Cox model of censoring",
    seconds(function() default(some, horizons)), score(Hist(time, status) ~ marker + age + dose, horizons),
    times_faster = 20
  )
  plain <- function() {
    vb_auc(suppressWarnings(
      vb_roc(Surv(time, status) ~ marker, some, verification = ~1, ignore = TRUE, horizon = 1)
    ))
  }
  report(
    "One horizon by Kaplan-Meier weights, with its checks", "`riskRegression::Score()`, by those weights",
    seconds(plain), score(Hist(time, status) ~ 1), times_faster = 20
  )
}
