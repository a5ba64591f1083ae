# Whatever the sample, a call ends: with an answer, or with an error of ours that is not an internal one.

# The value of `code`, from a forked process, since neither a hang nor an abort can be caught in this one.
in_time <- function(code, seconds = 120) {
  job <- parallel::mcparallel(code, mc.set.seed = FALSE, silent = TRUE)
  deadline <- Sys.time() + seconds
  while (Sys.time() < deadline) {
    found <- suppressWarnings(parallel::mccollect(job, wait = FALSE, timeout = 1))
    if (!is.null(found)) {
      return(found[[1L]] %||% "R aborted")
    }
  }
  tools::pskill(job$pid, tools::SIGKILL)
  suppressWarnings(parallel::mccollect(job))
  "it did not end"
}

# The `value` of `code` if it has one, and any `fault`.
attempt <- function(code) {
  tryCatch(list(value = suppressMessages(suppressWarnings(code))), error = function(error) {
    ours <- inherits(error, "veribias_error") && !inherits(error, "veribias_internal")
    list(fault = if (!ours) conditionMessage(error))
  })
}

# Each spoils a small sample in one way.
all_but <- function(values, kept, other) replace(values, utils::tail(which(!is.na(values)), -kept), other)
spoilers <- list(
  nothing = identity,
  tiny = function(d) d[seq_len(sample(2:12, 1L)), ],
  few_verified = function(d) transform(d, truth = all_but(truth, 3L, NA), cause = all_but(cause, 3L, NA)),
  rare_class = function(d) {
    transform(d, truth = replace(0 * truth, which(truth == 1)[1:2], 1), case = all_but(case, 8L, 0))
  },
  rare_record = function(d) {
    transform(d, record = all_but(record, 4L, 0), noted = replace(noted, which(noted == 2)[-(1:3)], 1))
  },
  separated = function(d) transform(d, x = x + 100 * case, drug = case, record = case),
  no_errors = function(d) transform(d, record = case, cause = cause * 0 + noted),
  ties = function(d) transform(d, x = as.double(x > 1), time = 1, site = site %% 2),
  outlier = function(d) transform(d, x = replace(x, 1L, 1e12), time = replace(time, 2:3, c(1e-300, 1e300))),
  counts = function(d) transform(d, n = sample(c(0, 1, 1e9), nrow(d), TRUE))
)

resamplers <- list(
  survey = function(fit) vb_survey(fit, replicates = 30),
  prevalence = function(fit) vb_prevalence(fit, inference = "bootstrap", replicates = 30),
  bootstrap = function(fit) {
    if (inherits(fit, "vb_roc")) {
      vb_auc(fit, inference = "bootstrap", replicates = 30)
    } else {
      tidy(fit, inference = "bootstrap", replicates = 30)
    }
  }
)

# With the methods that have searches of their own.
families <- c(habit_families, list(
  nonignorable = habit(vb_roc(truth ~ x, disease = ~ x + drug, verification = ~x, nonignorable = TRUE)),
  horizon = habit(vb_roc(Surv(time, case) ~ x, horizon = 2)),
  robust = habit(vb_hazards(Surv(time, noted) ~ x, truth = cause ~ x, method = "robust", baseline = "cox")),
  spline = habit(vb_hazards(Surv(time, noted) ~ x, truth = cause ~ x, baseline = "spline")),
  covariate = habit(vb_regress(time ~ x + truth, proxies = truth ~ record)),
  subtypes_ml = habit(vb_subtypes(case ~ x, ~ er + pr, method = "ml"))
))

for (name in names(families)) {
  test_that(paste(name, "ends on tiny and degenerate samples, and so do its replicates"), {
    skip_on_os("windows")
    skip_if_not_installed("survey")
    family <- families[[name]]
    cohort <- habits_data()
    run <- function(data, clustered) {
      fit <- attempt(habit_fit(family, data, weights = ~n, cluster = if (clustered) ~site))
      more <- if (!is.null(fit$value)) lapply(resamplers, function(resample) attempt(resample(fit$value)))
      list(fitted = !is.null(fit$value), faults = unlist(lapply(c(list(fit = fit), more), `[[`, "fault")))
    }
    expect_identical(run(cohort, FALSE), list(fitted = TRUE, faults = NULL))
    withr::local_seed(match(name, names(families)))
    for (spoiler in names(spoilers)) {
      data <- spoilers[[spoiler]](transform(cohort[sample(nrow(cohort), sample(30:120, 1L)), ], n = 1))
      clustered <- runif(1L) < 0.3
      found <- in_time(run(data, clustered))
      expect_null(if (is.list(found)) found$faults else found, label = spoiler)
    }
  })
}

test_that("replicates that draw no event of a rare cause are kept", {
  skip_on_os("windows")
  skip_if_not_installed("survey")
  withr::local_seed(1)
  d <- data.frame(time = rexp(1000), x = rnorm(1000), record = c(rep(2, 4), rbinom(996, 1, 0.5)))
  d$truth <- ifelse(d$record > 0 & seq_len(1000) %% 2 == 0, d$record, NA)
  d$truth[which(d$truth == 1)[1:20]] <- 2
  rare_totals <- function(...) {
    fit <- quietly(vb_cuminc(Surv(time, record) ~ 1, d, truth = truth ~ 1, ...))
    design <- in_time(suppressWarnings(vb_survey(fit, replicates = 1000)))
    colSums(weights(design, "analysis")[design$variables$record == 2, ])
  }
  # Of the four events a replicate draws none with probability 0.018.
  expect_within(sum(rare_totals(auxiliary = ~x) == 0), 1000 * 0.996^1000, 3 * sqrt(18))
  # With one sampling probability the total is the number drawn, unless none of those was validated.
  drawn <- 0:30
  share <- proportions(dbinom(drawn, 1000, 0.004) * ifelse(drawn == 0, 1, 1 - 0.5^drawn))
  expected <- sqrt(sum(share * drawn^2) - sum(share * drawn)^2)
  expect_equal(sd(rare_totals(sampling = ~1)), expected, tolerance = 0.1)
})

test_that("more replicate weights than the limit are refused before any is made", {
  skip_on_os("windows")
  skip_if_not_installed("survey")
  withr::local_seed(1)
  m <- rnorm(5e4)
  d <- data.frame(m, y = ifelse(runif(5e4) < 0.9, rbinom(5e4, 1, plogis(m)), NA), p = 0.9)
  fit <- vb_roc(y ~ m, d, verification = vb_known(~p))
  refusal <- in_time(tryCatch(vb_survey(fit, replicates = 10000), error = identity))
  expect_s3_class(refusal, "veribias_limit")
  expect_match(conditionMessage(refusal), format_count(2.5e8 %/% sum(!is.na(d$y))), fixed = TRUE)
})
