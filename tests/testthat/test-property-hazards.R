every_fit <- function(data, ...) {
  errors <- hazards_errors(data, ...)
  hazards_unchecked(c(hazards_fits(data, ...), list(
    errors = errors,
    cox = vb_hazards(Surv(time, recorded) ~ z1, data, truth = truth ~ 1, baseline = "cox", ...),
    spline = vb_hazards(Surv(time, recorded) ~ z1, data, truth = truth ~ 1, baseline = "spline", ...),
    cuminc = quietly(vb_cuminc(Surv(time, recorded) ~ I(z2 > 0.5), data, errors, times = c(0.5, 1), ...))
  )))
}

expect_all_same <- function(fits, others, tolerance = 1e-10) {
  for (name in names(fits)) hazards_expect_same(fits[[name]], others[[name]], tolerance)
}

test_that("counts equal replication, and a zero count hides its row", {
  data <- hazards_example()
  expanded <- data[rep(seq_len(nrow(data)), data$count), ]
  data <- rbind(data, transform(data[1L, ], count = 0, time = -1, recorded = 7))
  expect_all_same(every_fit(data, weights = ~count), every_fit(expanded), 1e-9)
  expect_all_same(
    # Repeating rows makes their clusters differ in how many are validated.
    suppressWarnings(every_fit(data, weights = ~count, cluster = ~cluster), "veribias_left_out"),
    suppressWarnings(every_fit(expanded, cluster = ~cluster), "veribias_left_out"), 1e-9
  )
  expect_error(hazards_errors(data, weights = ~ I(-count)), class = "veribias_bad_counts")
})

test_that("huge counts only shrink the standard errors", {
  data <- transform(hazards_example(), count = 1e14)
  # Counts tie the times, and let the automatic models grow.
  small <- utils::modifyList(every_fit(data), list(cox = NULL))
  huge <- quietly(every_fit(data, weights = ~count))
  for (name in names(small)) {
    expect_within(coef(huge[[name]]), coef(small[[name]]), 1e-8)
    expect_within(1e14 * vcov(huge[[name]]), vcov(small[[name]]), 1e-8)
  }
})

test_that("the order of the rows and the number of threads do not matter", {
  data <- hazards_example(12000)
  fits <- withr::with_options(list(veribias.threads = 1L), every_fit(data))
  expect_all_same(withr::with_options(list(veribias.threads = 3L), every_fit(data)), fits, 0)
  expect_all_same(every_fit(data[withr::with_seed(1, sample(nrow(data))), ]), fits)
  skip_on_os("windows")
  forked <- parallel::mclapply(1:2, function(i) coef(update(fits$ml)), mc.cores = 2L)
  expect_identical(forked[[2L]], coef(fits$ml))
})

test_that("shifting or scaling a covariate changes nothing else", {
  data <- hazards_example()
  fits <- every_fit(data)
  shifted <- every_fit(transform(data, z1 = z1 + 1e6))
  scaled <- every_fit(transform(data, z1 = z1 * 1e-6))
  for (name in names(fits)) {
    terms <- names(coef(fits[[name]]))
    hazards_expect_same(shifted[[name]], fits[[name]], 1e-7, !grepl("Intercept", terms))
    if (name != "cox") hazards_expect_same(scaled[[name]], fits[[name]], 1e-9, !grepl("z1", terms))
  }
  expect_within(1e-6 * tidy(scaled$cox)[2:3], tidy(fits$cox)[2:3], 1e-9)
  far <- predict(shifted$plugin, data.frame(z1 = 1e6), 1)
  expect_within(far[4:7], predict(fits$plugin, data.frame(z1 = 0), 1)[4:7], 1e-7)
})

test_that("a fit made in a function is small, and works in a new process", {
  skip_if_not_installed("callr")
  make <- function(data, ballast = double(1e6)) {
    force(ballast)
    errors <- vb_misclassification(recorded ~ log(time), truth ~ log(time) + z1, data)
    list(
      errors, vb_hazards(Surv(time, recorded) ~ poly(z1, 2), data, misclassification = errors),
      vb_hazards(Surv(time, recorded) ~ z1, data, misclassification = list(
        formula = ~ log(time), coefficients = coef(errors), covariance = vcov(errors)
      )),
      quietly(vb_cuminc(Surv(time, recorded) ~ count, data, errors))
    )
  }
  fits <- make(hazards_example())
  expect_lt(length(serialize(fits, NULL)), 1e6)
  use <- function(fits) {
    loadNamespace("veribias")
    suppressWarnings(
      list(
        lapply(fits, summary), lapply(lapply(fits, stats::update), stats::vcov), stats::predict(fits[[2L]])
      )
    )
  }
  expect_identical(callr::r(use, list(fits)), use(fits))
})

test_that("each scenario's true values are recovered", {
  withr::local_seed(1)
  expect_recovered <- function(data, fit) {
    table <- tidy(fit)
    expect_lt(max(abs(table$estimate - attr(data, "truth")[table$term]) / table$std.error), 4)
  }
  for (name in c("mcar", "mar")) {
    data <- vb_simulate(paste0("mpofu_misclassification_", name), 20000, alike = FALSE, cluster_size = 5)
    expect_recovered(
      data,
      vb_misclassification(recorded ~ time + z1 + z2, true_cause ~ 1, data, "validated", cluster = ~cluster)
    )
  }
  external <- vb_simulate("mpofu_hazards_external", 20000)
  errors <- vb_misclassification(recorded ~ time + z1 + z2, truth ~ time + z1 + z2, external, "ml")
  for (data in list(external, vb_simulate("mpofu_hazards_current", 10000))) {
    expect_recovered(
      data, quietly(vb_hazards(Surv(time, recorded) ~ z1 + z2, data, misclassification = errors))
    )
  }
  data <- vb_simulate("mpofu_hazards_tracing", 20000)
  expect_recovered(
    data, quietly(vb_hazards(Surv(time, recorded) ~ male + cd4, data, truth = truth ~ time + male))
  )
  for (name in c("gravel_survival_1", "gravel_survival_2")) {
    data <- vb_simulate(name)
    formula <- Surv(time, recorded) ~ drug + z1 + z2
    expect_recovered(
      data, vb_hazards(formula, data, "ml", truth ~ 1, missed_events = TRUE, baseline = "exponential")
    )
  }
})
