followed <- withr::with_seed(1, {
  n <- 400
  x <- rnorm(n)
  z <- rbinom(n, 1, 0.5)
  event <- ceiling(20 * rexp(n, 0.5 * exp(x))) / 20
  lost <- ceiling(20 * rexp(n, 0.2 * exp(2 * z))) / 20
  data.frame(
    x, z, event, grade = round(x + rnorm(n)), time = pmin(event, lost), status = as.integer(event <= lost),
    cause = (event <= lost) * (1 + rbinom(n, 1, 0.3)), site = rep(1:80, 5), n = 1 + z
  )
})
timed <- function(formula, ..., data = followed, horizon = 1) {
  quietly(vb_roc(formula, data, ..., ignore = TRUE, horizon = horizon))
}

# Over all pairs, with Kaplan-Meier weights within `strata`. An event comes before censoring at its time.
slow_concordance <- function(time, cause, marker, strata, horizon) {
  staying <- function(until, stratum) {
    own <- strata == stratum
    steps <- vapply(unique(time[own & cause == 0 & time < until]), FUN.VALUE = 0, function(at) {
      lost <- sum(own & time == at & cause == 0)
      1 - lost / (lost + sum(own & time > at))
    })
    prod(steps)
  }
  own <- mapply(staying, time, strata)
  pairs <- vapply(which(cause == 1 & time <= horizon), FUN.VALUE = double(2), function(i) {
    then <- vapply(0:max(strata), staying, 0, until = time[[i]])[strata + 1]
    later <- time > time[[i]] | (time == time[[i]] & cause == 0)
    weight <- ifelse(later, 1 / then, (cause == 2) / own) / own[[i]]
    c(sum(weight * (sign(marker[[i]] - marker) + 1) / 2), sum(weight))
  })
  sum(pairs[1, ]) / sum(pairs[2, ])
}

test_that("with Kaplan-Meier weights C is survival's, ties and all", {
  found <- survival::concordance(timed(Surv(time, status) ~ x + grade, verification = ~1))
  peers <- lapply(c(Surv(time, status) ~ x, Surv(time, status) ~ grade), function(formula) {
    survival::concordance(formula, followed, timewt = "n/G2", ymax = 1, reverse = TRUE, influence = 1)
  })
  expect_within(coef(found), lapply(peers, coef), 1e-10)
  expect_within(sqrt(vcov(found) / crossprod(sapply(peers, `[[`, "dfbeta"))), 1, 0.05)
})

test_that("without censoring it is Harrell's, and a naive fit leaves out the censored", {
  found <- survival::concordance(timed(Surv(event, event > 0) ~ grade, cluster = site))
  peer <- survival::concordance(Surv(event) ~ grade, followed, ymax = 1, reverse = TRUE, cluster = site)
  expect_within(coef(found), coef(peer), 1e-10)
  expect_within(sqrt(vcov(found) / vcov(peer)), 1, 0.05)
  known <- followed[followed$status == 1 | followed$time >= 1, ]
  expect_within(
    coef(survival::concordance(timed(Surv(time, status) ~ x, "naive"))),
    coef(survival::concordance(Surv(time, status) ~ x, known, ymax = 1, reverse = TRUE)), 1e-10
  )
})

test_that("with strata of censoring and competing events it is the weighted sum over pairs", {
  fit <- timed(Surv(time, cause) ~ grade, verification = ~z)
  expect_within(
    coef(survival::concordance(fit)), with(followed, slow_concordance(time, cause, grade, z, 1)), 1e-10
  )
})

test_that("its error with competing events is the jackknife's", {
  data <- followed[1:150, ]
  each <- vapply(1:150, FUN.VALUE = 0, function(i) {
    with(data[-i, ], {
      pairs <- (cause == 1 & event <= 1) * (outer(event, event, "<") | rep(cause != 1, each = 149))
      sum(pairs * outer(x, x, ">")) / sum(pairs)
    })
  })
  found <- survival::concordance(timed(Surv(event, ifelse(cause == 1, 1, 2)) ~ x, levels = 0:2, data = data))
  expect_within(found$std.error / sqrt(149 * mean((each - mean(each))^2)), 1, 0.05)
})

test_that("counts equal replication, and a falling marker its negative", {
  expected <- survival::concordance(
    timed(Surv(time, cause) ~ x, verification = ~z, data = followed[rep(1:400, followed$n), ])
  )
  found <- survival::concordance(
    timed(Surv(time, cause) ~ I(-x), verification = ~z, weights = ~n, direction = ">")
  )
  expect_within(found[estimate_columns], expected[estimate_columns], 1e-10)
})

test_that("its limits are as many errors away as the AUC's", {
  fit <- timed(Surv(time, status) ~ x + grade, covariates = ~z)
  multiples <- function(table, error = table$std.error) {
    abs(qlogis(confint(table)) - qlogis(table$estimate)) * table$estimate * (1 - table$estimate) / error
  }
  expected <- pmax(multiples(vb_auc(fit), vb_auc(fit, inference = "sandwich")$std.error), qnorm(0.975))
  expect_within(multiples(survival::concordance(fit)), expected, 1e-8)
})

test_that("C is refused where it has no weights", {
  expect_error(
    survival::concordance(vb_roc(status ~ x, followed)), "vb_auc", class = "veribias_not_supported"
  )
  known <- timed(Surv(time, status) ~ x, verification = vb_known(~ I(0.7 + 0 * x)))
  expect_error(survival::concordance(known), "vb_known", class = "veribias_not_supported")
})

test_that("several horizons give what each would alone", {
  fit <- timed(Surv(time, status) ~ x + grade, covariates = ~z, horizon = c(1, 0.25, 0.5))
  alone <- lapply(
    c(0.25, 0.5, 1), function(at) timed(Surv(time, status) ~ x + grade, covariates = ~z, horizon = at)
  )
  found <- vb_auc(fit)
  expect_identical(found$horizon, rep(c(0.25, 0.5, 1), each = 2))
  columns <- c(estimate_columns, "p.value")
  expect_within(
    found[columns], do.call(rbind, lapply(alone, function(own) tidy(vb_auc(own))[columns])), 1e-10
  )
  expect_within(vb_auc(alone[[3]], horizon = 0.5)$estimate, found$estimate[3:4], 1e-10)
  expect_within(coef(fit), coef(alone[[3]]), 1e-10)
  expect_output(print(vb_prevalence(fit)), "last horizon, 1")
  questions <- list(
    vb_vus, vb_compare, vb_prevalence, vb_performance, survival::concordance,
    function(...) vb_accuracy(..., cuts = 0),
    function(...) vb_subgroups(..., by = ~z), function(...) vb_adjusted(..., covariates = ~z), vb_curve,
    function(...) withr::with_seed(1, vb_cutpoints(..., inference = "adjusted")),
    function(...) withr::with_seed(1, tidy(vb_combine(...)))
  )
  for (ask in questions) {
    expect_equal(
      as.list(quietly(ask(fit, horizon = 0.5))), as.list(quietly(ask(alone[[2]]))), ignore_attr = TRUE
    )
  }
  expect_no_error(on_null_device(plot(found)))
  expect_s3_class(vb_report(fit, compare = FALSE), "vb_report")
})

test_that("the covariance between horizons is that of placement values", {
  found <- vb_auc(timed(Surv(event, event > 0) ~ x, horizon = c(0.5, 1)))
  placements <- vapply(c(0.5, 1), FUN.VALUE = double(400), function(at) {
    case <- followed$event <= at
    above <- outer(followed$x[case], followed$x[!case], ">")
    unsplit(
      list(
        (colMeans(above) - mean(above)) / sqrt(sum(!case) * (sum(!case) - 1)),
        (rowMeans(above) - mean(above)) / sqrt(sum(case) * (sum(case) - 1))
      ), case
    )
  })
  expect_within(vcov(found), crossprod(placements), 1e-12)
})

test_that("a horizon's troubles are reported as its own", {
  fit <- timed(Surv(time, status) ~ x, horizon = c(0.01, 1))
  expect_error(vb_auc(fit), "0.01", class = "veribias_bad_horizon")
  late <- sort(followed$time, TRUE)[[5]]
  expect_match(with_warnings(vb_vus(fit, horizon = late))$warnings, "^At the horizon of")
  expect_error(vb_vus(fit, horizon = 1:2), class = "veribias_bad_argument")
  expect_error(vb_auc(vb_roc(status ~ x, followed), horizon = 1), "Surv", class = "veribias_bad_argument")
  expect_error(timed(Surv(time, status) ~ x, horizon = c(1, NA)), class = "veribias_bad_argument")
})
