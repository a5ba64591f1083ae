# Two causes, and censoring that follows the marker. `full` is the event by time 1.
followed <- function(n, censoring = function(marker) 0.6 * exp(marker)) {
  marker <- rnorm(n)
  age <- rnorm(n)
  times <- cbind(rexp(n, censoring(marker)), rexp(n, 0.3 * exp(marker + age / 2)), rexp(n, 0.2))
  data.frame(
    time = do.call(pmin, asplit(times, 2L)), status = max.col(-times, "first") - 1, marker, age,
    full = times[, 2L] <= pmin(times[, 3L], 1)
  )
}

by_one <- function(data, ..., formula = Surv(time, status) ~ marker) {
  vb_roc(formula, data, horizon = 1, event = 1, ignore = TRUE, ...)
}

test_that("Kaplan-Meier weights give riskRegression's AUCs and their differences", {
  paquid <- read_reference("data/paquid.csv")
  expected <- read_reference("reference/riskregression_paquid.csv")
  for (horizon in c(3, 5, 10)) {
    fit <- quietly(vb_roc(
      Surv(time, status) ~ MMSE + DSST, paquid, verification = ~1, direction = ">", horizon = horizon
    ))
    found <- lapply(list(vb_auc, vb_compare), function(summary) summary(fit, inference = "sandwich"))
    own <- expected[expected$horizon == horizon, ][c(2L, 1L, 3L), ]
    expect_within(unlist(lapply(found, `[[`, "estimate")), own$auc, 1e-6)
    expect_within(unlist(lapply(found, `[[`, "std.error")) / own$se, rep(1, 3), 0.03)
  }
})

test_that("in a tie the event comes first, and one censored at the horizon has reached it", {
  tiny <- data.frame(time = c(0.2, 0.5, 0.5, 0.7, 1, 1, 2), status = c(1, 1, 0, 2, 1, 0, 1), marker = 7:1)
  weights <- vb_weights(quietly(by_one(tiny, verification = ~1)))
  expect_equal(weights$weight_yes, c(1, 1, 0, 0, 1.25, 0, 0))
  expect_equal(weights$weight_no, c(0, 0, 0, 1.25, 0, 1.25, 1.25))
})

test_that("the incidence and its error are Aalen and Johansen's, with ties and counts", {
  set.seed(1)
  study <- transform(followed(400), time = ceiling(20 * time) / 20, n = rpois(400, 1) + 1)
  long <- study[rep(seq_len(400), study$n), ]
  expected <- summary(survival::survfit(survival::Surv(time, factor(status)) ~ 1, long), times = 1)
  found <- vb_prevalence(quietly(by_one(study, verification = ~1, weights = ~n)), inference = "sandwich")
  expect_equal(
    c(found$estimate[[2L]], found$std.error[[2L]]), c(expected$pstate[[2L]], expected$std.err[[2L]])
  )
  # Without covariates, the censored tell the augmented estimator nothing more.
  expect_equal(vb_prevalence(quietly(by_one(long, verification = ~1, disease = ~1)))$estimate, found$estimate)
  expect_equal(coef(by_one(study, weights = ~n)), coef(by_one(long)), tolerance = 1e-6)
})

test_that("without censoring it is the fit to the known classes", {
  set.seed(2)
  study <- followed(300, function(marker) 1e-9)
  study$status <- factor(study$status, 0:2)
  columns <- c("estimate", "std.error", "conf.low", "conf.high")
  expect_identical(
    .subset(vb_auc(by_one(study)), columns), .subset(vb_auc(vb_roc(full ~ marker, study)), columns)
  )
})

test_that("the default is right where censoring follows the marker, if either model is", {
  set.seed(3)
  study <- followed(20000, function(marker) ifelse(marker > 0.3, 1.5, 0.2))
  columns <- c("estimate", "std.error")
  wanted <- function(fit) rbind(tidy(vb_auc(fit))[columns], tidy(vb_prevalence(fit))[2L, columns])
  truth <- wanted(vb_roc(full ~ marker, study))$estimate
  distance <- function(...) with(wanted(quietly(by_one(study, ...))), max(abs(estimate - truth) / std.error))
  expect_lt(distance(covariates = ~age), 2.5)
  expect_lt(distance(disease = ~1), 2.5)
  expect_lt(distance(method = "ipw"), 2.5)
  expect_lt(distance(verification = ~1, disease = ~ marker + age), 2.5)
  expect_gt(distance(verification = ~1), 5)
  expect_warning(by_one(study, verification = ~1), "who was censored", class = "veribias_misfit")
})

test_that("the censored count for the time that they were seen to survive", {
  set.seed(4)
  study <- followed(3000, function(marker) 0.5)
  weights <- vb_weights(expect_no_warning(by_one(study, verification = ~1, disease = ~marker)))
  expect_equal(weights$weight_no + weights$weight_yes, rep(1, 3000))
  alike <- !weights$verified & abs(study$marker) < 0.2
  expect_lt(cor(study$time[alike], weights$weight_yes[alike]), -0.8)
})

test_that("a marker from a case-cohort sample gives the cohort's accuracy", {
  set.seed(5)
  study <- followed(20000, function(marker) 0.7)
  truth <- vb_roc(full ~ marker, study)
  study$marker[study$status != 1 & runif(20000) > 0.25] <- NA
  fit <- quietly(by_one(study, incomplete = "weight"))
  for (summary in list(vb_auc, vb_prevalence)) {
    expect_lt(max(abs(coef(summary(fit)) - coef(summary(truth))) / summary(fit)$std.error), 2.5)
  }
  expect_true("incomplete" %in% quietly(by_one(study))$warnings$cause)
})

test_that("the bootstrap agrees with the sandwich, in clusters too, on any number of threads", {
  set.seed(6)
  study <- cbind(followed(500), id = 1:500)[rep(1:500, 2L), ]
  for (method in c("spe", "ipw")) {
    fit <- by_one(study, method = method, verification = ~marker, disease = ~marker, cluster = ~id)
    drawn <- lapply(1:2, function(threads) {
      withr::local_options(veribias.threads = threads)
      suppressWarnings(
        withr::with_seed(1, vb_auc(fit, inference = "bootstrap", replicates = 200)),
        "veribias_small_bootstrap"
      )
    })
    expect_identical(drawn[[1L]], drawn[[2L]])
    expect_equal(drawn[[1L]]$std.error / vb_auc(fit)$std.error, 1, tolerance = 0.15)
  }
})

test_that("a horizon that too few reach is warned of, or refused", {
  set.seed(7)
  study <- followed(1500, function(marker) 0.3)
  last <- sort(study$time, decreasing = TRUE)
  late <- function(horizon) quietly(vb_roc(Surv(time, status) ~ marker, study[1:3], horizon = horizon))
  expect_true("late_horizon" %in% late(last[[6L]])$warnings$cause)
  expect_error(late(last[[1L]] + 1), class = "veribias_bad_horizon")
  expect_error(late(1e-9), class = "veribias_bad_horizon")
  # Those who entered late could not have been followed for long.
  limit <- ifelse(study$age > 0.5, 0.6, 9)
  study <- transform(study, status = status * (time <= limit), time = pmin(time, limit))
  expect_true("late_horizon" %in% quietly(by_one(study, covariates = ~age))$warnings$cause)
})

test_that("a status is read in each of its forms, and never guessed", {
  set.seed(8)
  study <- followed(300)
  fit <- function(values, ...) {
    vb_roc(Surv(time, status) ~ marker, transform(study[1:3], status = values), horizon = 1, ...)
  }
  expected <- coef(fit(study$status, event = 1))
  words <- c("lost", "relapse", "died")
  expect_equal(coef(fit(factor(words[study$status + 1], words[c(1, 3, 2)]), event = "relapse")), expected)
  expect_message(
    expect_equal(coef(fit(words[study$status + 1], levels = words)), expected), "\"died\" competes"
  )
  expect_equal(coef(fit(1 + (study$status == 1), levels = 1:2)), coef(fit(study$status == 1)))
  expect_error(fit(1 + (study$status == 1)), class = "veribias_bad_outcome")
  expect_error(quietly(fit(words[study$status + 1])), class = "veribias_bad_outcome")
  expect_error(fit(study$status, event = 0), class = "veribias_unknown_level")
  expect_true(
    "status_coding" %in% quietly(
      fit(factor(study$status == 1, c(TRUE, FALSE), c("ill", "censored")))
    )$warnings$cause
  )
})

test_that("what cannot go with a horizon is refused", {
  set.seed(9)
  study <- followed(300)
  fit <- by_one(study)
  changes <- list(
    list(method = "knn"), list(method = "msi"), list(nonignorable = TRUE), list(reference = vb_rates(0.9, 1)),
    list(verification = vb_glm(~marker, "probit")), list(formula = Surv(time / 2, time, status) ~ marker)
  )
  for (change in changes) {
    expect_error(do.call(update, c(list(fit), change)), class = "veribias_not_supported")
  }
  expect_error(vb_tipping(fit), class = "veribias_not_supported")
  expect_error(vb_bounds(fit), class = "veribias_not_supported")
  expect_error(update(fit, horizon = NULL), "give the `horizon`")
  expect_error(update(fit, horizon = c(1, -2)), class = "veribias_bad_argument")
  expect_error(update(fit, covariates = ~time), "part of the outcome")
  expect_error(vb_roc(full ~ marker, study, horizon = 1), "Surv")
  study$chance <- ifelse(study$status > 0 | study$time > 1, 0.5, NA)
  expect_error(
    quietly(by_one(study, verification = vb_known(~chance))), class = "veribias_unverified_dropped"
  )
})

test_that("print() and the report say what was done", {
  set.seed(10)
  study <- followed(500)
  fit <- by_one(study)
  expect_output(print(fit), "corrected for censoring by doubly robust.*censoring does not depend")
  path <- withr::local_tempfile(fileext = ".md")
  vb_report(fit, file = path)
  text <- paste(readLines(path), collapse = " ")
  expect_match(text, paste("Since", sum(study$status == 0 & study$time < 1), "were censored"))
  expect_no_match(text, "verification bias|logistic")
})

test_that("a case-cohort study's interval is about as wide as its estimates vary", {
  set.seed(1)
  found <- replicate(25, {
    marker <- rnorm(6000)
    event <- rexp(6000, 0.04 * exp(0.7 * marker))
    data <- data.frame(time = pmin(event, runif(6000, 0.4, 1.6)), marker)
    data$status <- data$time == event
    data$marker[!data$status & runif(6000) > 0.06] <- NA
    area <- quietly(vb_auc(vb_roc(Surv(time, status) ~ marker, data, horizon = 1, incomplete = "weight")))
    c(area$estimate, area$conf.high - area$conf.low)
  })
  expect_within(log(median(found[2, ]) / (3.92 * sd(found[1, ]))), 0, log(1.6))
})
