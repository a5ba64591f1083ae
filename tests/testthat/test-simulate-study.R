draw_normal <- function(n, centre = 0) data.frame(x = rnorm(n, centre))
estimate_mean <- function(data) {
  test <- t.test(data$x)
  data.frame(
    term = "mean", estimate = mean(data$x), std.error = test$stderr,
    conf.low = test$conf.int[1], conf.high = test$conf.int[2]
  )
}

test_that("a normal mean has its textbook bias, spread and coverage", {
  set.seed(1)
  study <- vb_study(draw_normal, estimate_mean, 600, 25, centre = 3, truth = c(mean = 3))
  expect_lt(abs(study$bias), 4 * 0.2 / sqrt(600))
  expect_within(study[c("sd", "mean_se")], 0.2, 0.02)
  expect_within(study$coverage, 0.95, 4 * sqrt(0.95 * 0.05 / 600))
  expect_equal(study$sd_mcse, 0.2 / sqrt(2 * 599), tolerance = 0.3)
})

test_that("failures and warnings are counted and the run goes on", {
  set.seed(1)
  fragile <- function(data) {
    if (data$x[1] > 1) stop("too large")
    if (data$x[1] < 0) warning("negative")
    data.frame(term = "first", estimate = data$x[1])
  }
  expect_silent(study <- vb_study(draw_normal, fragile, 100, 2))
  draws <- attr(study, "draws")
  expect_gt(study$failures, 0)
  expect_equal(study$failures, 100 - nrow(draws))
  expect_equal(attr(study, "errors")[["too large"]], study$failures)
  expect_equal(study$warnings, sum(draws$estimate < 0))
  expect_true(is.na(study$coverage))
  expect_error(vb_study(draw_normal, function(d) stop("no"), 3, 2), "no", class = "veribias_study_failed")
})

test_that("bad scenarios, estimators and truths are refused", {
  expect_error(vb_study("nope", identity), class = "veribias_unknown_scenario")
  expect_error(vb_study(draw_normal, 1), class = "veribias_bad_argument")
  expect_error(vb_study(draw_normal, identity, truth = 1), class = "veribias_bad_argument")
  expect_error(vb_study(draw_normal, identity, 2, 5), "`term`", class = "veribias_study_failed")
})

test_that("results are identical on a cluster of workers, each of which uses one thread", {
  skip_on_cran()
  skip_if_not_installed("future.apply")
  # future 1.31 loses touch with its cluster whenever covr is loaded, whatever it runs.
  skip_on_covr()
  models <- ~ marker + covariate
  estimator <- function(data) {
    if (data$marker[1] > 6) stop("a failed replicate")
    found <- vb_vus(vb_roc(class ~ marker, data, "msi", models), inference = "bootstrap", replicates = 10)
    data.frame(term = c("VUS", "threads"), estimate = c(found$std.error, getOption("veribias.threads")))
  }
  run <- function() {
    set.seed(1)
    study <- vb_study("toduc_vus_2", estimator, 12, 80)
    list(study = study, draws = attr(study, "draws"), next_draw = runif(1), kind = RNGkind())
  }
  withr::local_options(veribias.threads = 2)
  alone <- run()
  workers <- parallel::makeCluster(2)
  withr::defer(parallel::stopCluster(workers))
  before <- future::plan(future::cluster, workers = workers)
  withr::defer(future::plan(before))
  spread <- run()
  expect_gt(alone$study$failures[1], 0)
  expect_identical(spread$draws[spread$draws$term == "VUS", ], alone$draws[alone$draws$term == "VUS", ])
  expect_identical(spread[c("next_draw", "kind")], alone[c("next_draw", "kind")])
  expect_equal(c(alone$study$mean[2], spread$study$mean[2]), c(2, 1))
})

test_that("progress is signalled through progressr", {
  skip_if_not_installed("progressr")
  withr::local_options(progressr.enable = TRUE)
  steps <- 0
  withCallingHandlers(
    vb_study(draw_normal, estimate_mean, 7, 5),
    progression = function(condition) steps <<- steps + (condition$type == "update")
  )
  expect_equal(steps, 7)
})
