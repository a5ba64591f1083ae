draw <- function(study, ...) {
  set.seed(1)
  study(...)
}

errors <- function(fit) sqrt(diag(vcov(fit)))

near <- function(row, truth) expect_lt(abs(row$estimate - truth), 3 * row$std.error)

test_that("a ratio with a floor gets weights near the true ones, whatever the family", {
  d <- draw(psa_density, 15000)[c("truth", "marker", "volume")]
  fit <- expect_no_warning(vb_roc(truth ~ marker, d, covariates = ~volume))
  near(tidy(fit), 0.708)
  expect_lt(fit$largest_weight, 2 / 0.08)
  expect_match(fit$selection$assumes, "given `marker` and `volume`", fixed = TRUE)
  regression <- vb_regress(truth ~ 1, d, family = binomial, proxies = truth ~ marker, auxiliary = ~volume)
  expect_lt(max(vb_weights(regression)$weight), 2 / 0.08)
  expect_equal(sum(vb_weights(regression)$weight), 15000, tolerance = 0.01)
})

test_that("those whom a score never reached are found, and bounded", {
  d <- draw(risk_score, 2000, 0)
  expect_warning(
    fit <- vb_roc(truth ~ marker, d, covariates = ~ age + size + grade + pgr, ignore = TRUE),
    class = "veribias_no_overlap"
  )
  bounds <- vb_bounds(fit)
  expect_gt(sum(attr(bounds, "unreached")$subjects), 0.3 * 2000)
  truth <- coef(vb_roc(full ~ marker, recurrences))
  expect_true(bounds$low[[1L]] < truth && truth < bounds$high[[1L]])
})

test_that("splitting a subject's follow-up changes no estimate", {
  set.seed(1)
  for (family in c("cox", "hazards", "cuminc")) {
    design <- random_design(family, 1500, "flchain")
    design$settings[c("rows", "gaps")] <- list("one", "none")
    whole <- design_gaps(design_rows(resample(design$population, 1500), design$settings), design$settings)
    fit <- quietly(fit_design_study(design, whole))
    for (cuts in list(1000, c(300, 900, 2500))) {
      split <- quietly(fit_design_study(design, split_follow_up(whole, cuts), id = ~id))
      expect_equal(coef(split), coef(fit), tolerance = 1e-5)
      expect_equal(errors(split), errors(fit), tolerance = 0.02)
    }
  }
})

test_that("periods without their subjects warn, and late entry does not", {
  d <- draw(split_cohort, 1500)[c("id", "start", "time", "status", "truth", "record")]
  call <- function(d, ...) vb_regress(Surv(start, time, status) ~ truth, d, truth ~ record, ...)
  expect_true("needs_id" %in% quietly(call(d))$warnings$cause)
  expect_true("needs_id" %in% quietly(call(d[sample(nrow(d)), ]))$warnings$cause)
  expect_equal(coef(expect_no_warning(call(d, id = id))), coef(call(d, cluster = id)))
  expect_equal(coef(call(d, id = id, sampling = ~status)), coef(call(d, id = id)), tolerance = 0.05)
  last <- d[!duplicated(d$id, fromLast = TRUE), ]
  expect_no_warning(call(transform(last, start = time * runif(1500, 0, 0.5))))
  expect_error(vb_regress(truth ~ 1, d, id = id), "Surv", class = "veribias_bad_argument")
  expect_error(call(d, id = id, cluster = status), "one cluster", class = "veribias_bad_cluster")
})

test_that("whole patients are modelled and checked as patients", {
  d <- draw(visits, 400)[c("truth", "bili", "age", "record", "id")]
  fit <- expect_no_warning(vb_regress(truth ~ bili + age, d, truth ~ record, binomial, cluster = id))
  near(vb_prevalence(fit), mean(survival::pbcseq$edema > 0))
  chances <- vb_weights(fit)$probability
  expect_equal(chances, ave(chances, d$id))
  expect_within(tapply(chances, ave(d$record, d$id, FUN = max), mean), c(0.1, 0.6), 0.1)
  expect_output(print(fit), "whole clusters")
  area <- expect_no_warning(vb_roc(truth ~ bili, d, covariates = ~record, cluster = id))
  expect_equal(coef(area), coef(update(area, truth ~ exp(bili))), ignore_attr = TRUE)
  expect_equal(coef(area), coef(update(area, truth ~ I(-bili), direction = ">")), ignore_attr = TRUE)
  expect_gt(vb_vus(area, inference = "bootstrap", replicates = 50)$std.error, 0)
})

test_that("a gap in a working model's variable drops no row", {
  d <- draw(gappy_creatinine, 2000)
  fit <- expect_no_condition(vb_roc(truth ~ marker, d, covariates = ~ age + creatinine))
  expect_identical(nobs(fit), 2000L)
  near(vb_accuracy(fit, 1.5)[2L, ], 0.741)
  expect_message(groups <- vb_subgroups(fit, ~ I(creatinine > 1)), class = "veribias_rows_dropped")
  expect_false(anyNA(groups$estimate))
  d <- draw(abstaining, 2000)
  near(vb_prevalence(vb_regress(truth ~ 1, d, truth ~ label, binomial)), 0.35)
  near(vb_prevalence(vb_logistic(truth ~ 1, label ~ truth, d)), 0.35)
})

test_that("dropping rows that biases the result warns, and weighting mends it", {
  d <- draw(gappy_model, 3000)[c("truth", "age", "pgr", "record")]
  fit <- quietly(vb_regress(truth ~ age + pgr, d, truth ~ record, binomial))
  expect_identical(fit$warnings$cause, "incomplete")
  expect_warning(vb_prevalence(fit), class = "veribias_incomplete")
  weighted <- expect_no_warning(suppressMessages(update(fit, incomplete = "weight")))
  near(vb_prevalence(weighted), mean(recurrences$full))
  expect_output(print(weighted), "values of `pgr` are missing at random", width = 300)
  d$pgr <- ifelse(runif(3000) < plogis((d$age - 75) / 10), NA, rnorm(3000))
  expect_identical(nrow(quietly(update(fit, data = d))$warnings), 0L)
})

test_that("a marker from a case-cohort sample is weighted by its strata", {
  d <- with(survival::nwtco, data.frame(rel, histology = ifelse(in.subcohort | rel == 1, histol, NA)))
  expect_identical(quietly(vb_roc(rel ~ histology, d))$warnings$cause, "incomplete")
  fit <- suppressMessages(vb_roc(rel ~ histology, d, incomplete = "weight"))
  weight <- ifelse(d$rel == 1, 1, sum(d$rel == 0) / sum(d$rel == 0 & !is.na(d$histology)))
  high <- which(d$histology == 2)
  expect_equal(vb_accuracy(fit, 2)$estimate[[3L]], weighted.mean(d$rel[high], weight[high]), tolerance = 1e-6)
  expect_no_match(capture.output(print(fit)), "full data")
})

test_that("gaps that follow the hidden outcome warn that weighting cannot help", {
  d <- draw(screened, 4000)
  d$marker[d$full == 1 & runif(4000) < 0.5] <- NA
  d$truth <- ifelse(runif(4000) < 0.4, d$full, NA)
  fit <- quietly(vb_roc(truth ~ marker, d[c("truth", "marker")], incomplete = "weight"))
  expect_identical(fit$warnings$cause, "incomplete_by_outcome")
})

test_that("a column that guided verification is named, and those that only record it are not", {
  d <- draw(left_out, 4000)[c("truth", "marker", "size", "meno")]
  verified <- !is.na(d$truth)
  d <- transform(
    d[order(verified), ], patient = 1:4000, done = sort(verified),
    cores = sort(verified) * sample(6:12, 4000, TRUE),
    day = as.Date("2020-01-01") + ifelse(sort(verified), 1:4000, NA), note = paste("case", 1:4000)
  )
  condition <- expect_warning(fit <- vb_roc(truth ~ marker, d), "ignore = ~size", class = "veribias_left_out")
  expect_identical(list(condition$columns, fit$selection$left_out), list("size", "size"))
  expect_no_warning(update(fit, covariates = ~size))
  for (ignore in list(~size, TRUE)) {
    expect_identical(coef(expect_no_warning(vb_roc(truth ~ marker, d, ignore = ignore))), coef(fit))
  }
  expect_error(vb_roc(truth ~ marker, d, ignore = ~sise), "`size`", class = "veribias_unknown_column")
  d$record <- as.integer(d$marker >= 3)
  expect_warning(vb_regress(truth ~ meno, d[-2L], truth ~ record, binomial), class = "veribias_left_out")
  expect_warning(
    vb_logistic(truth ~ meno, record ~ truth, d[-2L]), "`auxiliary`", class = "veribias_left_out"
  )
})

test_that("the review of a code that the call leaves out warns", {
  d <- read_reference("cases/files/no_standin.csv")
  expect_match(quietly(vb_regress(chart ~ drug, d, family = binomial))$warnings$message, "`code`")
})

test_that("a site that is covariate and cluster keeps a sound interval", {
  d <- draw(hospitals)[c("truth", "marker", "site")]
  fit <- vb_roc(truth ~ marker, d, covariates = ~site, cluster = site)
  set.seed(1)
  resampled <- quietly(vb_vus(fit, inference = "bootstrap", replicates = 200))
  expect_lt(vb_vus(fit)$std.error, 1.5 * resampled$std.error)
})

test_that("those whom a nested case-control study cannot draw raise no alarm", {
  set.seed(1)
  d <- data.frame(x = rbinom(2000, 1, 0.3), end = runif(2000, 0, 10))
  d$event <- 2 + rexp(2000, 0.02 * exp(d$x))
  d <- with(d, data.frame(x, time = pmin(end, event), status = 1 * (event < end)))
  misses <- vapply(
    d$time[d$status == 1], function(time) 1 - 2 * (d$time >= time) / sum(d$time >= time), d$time
  )
  d$p <- ifelse(d$status == 1, 1, 1 - apply(pmax(misses, 0), 1L, prod))
  d$x[runif(2000) >= d$p] <- NA
  expect_gt(sum(d$p == 0), 300)
  expect_no_warning(vb_regress(Surv(time, status) ~ x, d, x ~ 1, sampling = vb_known(~p)))
})

test_that("a small chance is no alarm if the effective sizes are large", {
  set.seed(1)
  big <- data.frame(t = rnorm(1e5))
  big$y <- ifelse(runif(1e5) < plogis(1.3 * big$t), rbinom(1e5, 1, plogis(big$t)), NA)
  expect_no_warning(vb_roc(y ~ t, big, disease = ~t, verification = ~t))
})
