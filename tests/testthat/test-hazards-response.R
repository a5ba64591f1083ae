naive <- function(data, formula = Surv(time, recorded) ~ z1, ...) {
  vb_hazards(formula, data, "naive", ...)
}

test_that("causes may be numbers, factors or logical, and times integers or durations", {
  data <- hazards_example()
  fit <- naive(data)
  hazards_expect_same(naive(data, survival::Surv(time, event = factor(recorded), type = "mstate") ~ z1), fit)
  hazards_expect_same(naive(transform(data, time = as.difftime(time, units = "days"))), fit)
  expect_within(coef(naive(data, Surv(time, recorded == 1) ~ z1)), coef(fit)[1:3], 1e-9)
  expect_identical(naive(transform(data, recorded = 5L * recorded))$causes, c("5", "10"))
  days <- transform(data, time = ceiling(100 * time))
  hazards_expect_same(naive(transform(days, time = as.integer(time))), naive(days))
  expect_identical(
    nobs(naive(transform(data[data$recorded > 0, ], recorded = factor(recorded, 0:2)))),
    sum(data$recorded > 0)
  )
})

test_that("a response that cannot be read is refused", {
  data <- hazards_example()
  change <- function(name, value) naive(replace(data, name, list(replace(data[[name]], 3L, value))))
  for (time in c(0, -1, Inf)) {
    expect_error(change("time", time), "1 row does not", class = "veribias_bad_time")
  }
  for (cause in list(-1, 1.5, "1")) expect_error(change("recorded", cause), class = "veribias_bad_outcome")
  expect_error(naive(data, Surv(time, time, recorded) ~ 1), "below `time`", class = "veribias_bad_time")
  formulas <- c(
    time ~ z1, Surv(time) ~ z1, Surv(time, time, type = "interval2") ~ 1, Surv(time, recorded) ~ strata(z1)
  )
  for (formula in formulas) {
    expect_error(naive(data, formula), class = "veribias_bad_argument")
  }
  labelled <- function(...) {
    naive(transform(data, recorded = factor(recorded, seq_along(c(...)) - 1L, c(...))))
  }
  expect_error(labelled("none", "death", "Death "), class = "veribias_look_alike_labels")
  expect_error(labelled("none", "", "death"), "blank", class = "veribias_bad_outcome")
  expect_error(labelled("none", "a", "b", "c"), "\"c\"", class = "veribias_empty_class")
  expect_error(naive(transform(data, recorded = 0)), class = "veribias_no_events")
  expect_error(naive(transform(data, recorded = seq_along(time))), class = "veribias_limit")
})

test_that("a missing value drops its row only if some model needs it there", {
  data <- hazards_traced()
  data$truth <- replace(as.character(data$truth), is.na(data$truth), "")
  data$visits <- withr::with_seed(1, stats::rpois(nrow(data), 3))
  fit <- quietly(vb_hazards(Surv(time, recorded) ~ male, data, "predictive", truth ~ male + poly(visits, 2)))
  data$visits[data$recorded != "dropout"] <- NA
  gapped <- quietly(update(fit, data = data))
  hazards_expect_same(gapped, fit)
  expect_identical(gapped$data$visits, data$visits)
  data$visits[which(data$recorded == "dropout")[1:2]] <- NA
  data$time[which(data$recorded == "death")[1L]] <- NA
  data$recorded[which(data$recorded == "in care")[1L]] <- NA
  suppressMessages(
    expect_message(
      dropped <- update(fit, data = data, trusted = "death"), "4 rows", class = "veribias_rows_dropped"
    )
  )
  expect_identical(c(dropped$dropped, nobs(dropped)), c(4L, 1496L))
  expect_within(
    summary(dropped)$baseline$naive,
    coef(naive(data[dropped$rows, ], Surv(time, recorded) ~ male))[-c(2L, 5L)], 1e-12
  )
})

test_that("odd names, dots and other kinds of table work", {
  data <- hazards_example()[c("time", "recorded", "truth", "z1")]
  fit <- vb_hazards(Surv(time, recorded) ~ z1, data, "plugin", truth ~ time + z1)
  hazards_expect_same(vb_hazards(Surv(time, recorded) ~ ., data, "plugin", truth ~ .), fit)
  odd <- stats::setNames(data, c("follow up", "100% coded", "v\u00e9rit\u00e9", "z %s"))
  truth <- stats::as.formula(call("~", as.name(names(odd)[[3L]]), quote(.)))
  other <- vb_hazards(Surv(`follow up`, `100% coded`) ~ `z %s`, odd, "plugin", truth)
  hazards_expect_same(other, fit)
  expect_equal(predict(other, odd[1:2, ], 1), predict(fit, data[1:2, ], 1))
  for (package in c("tibble", "data.table", "haven")) skip_if_not_installed(package)
  labelled <- data
  labelled[2:3] <- lapply(data[2:3], haven::labelled, c(death = 1L))
  for (table in list(tibble::as_tibble(data), data.table::as.data.table(data), labelled)) {
    hazards_expect_same(update(fit, data = table), fit)
  }
})

test_that("a status of 1 and 2, or a cause that sounds like censoring, warns of what Surv() would do", {
  lung <- survival::lung
  expect_warning(
    vb_cuminc(Surv(time, status) ~ sex, lung, times = 365), "1 as censored", class = "veribias_status_coding"
  )
  expect_warning(
    vb_hazards(Surv(time, status) ~ sex, lung, "naive", baseline = "cox"), class = "veribias_status_coding"
  )
  expect_within(
    coef(vb_cuminc(Surv(time, status) ~ sex, lung, times = 365, levels = 1:2)), c(0.664, 0.474), 5e-4
  )
  expect_silent(vb_cuminc(Surv(time, status) ~ sex, lung, levels = 0:2))
  lung$state <- factor(lung$status, 2:1, c("Died", "Alive"))
  expect_warning(
    suppressWarnings(vb_cuminc(Surv(time, state) ~ 1, lung), classes = "veribias_label_order"),
    "\"Alive\" as a cause", class = "veribias_status_coding"
  )
})

test_that("times that differ only by rounding are tied, the requested ones too", {
  data <- withr::with_seed(2, data.frame(
    a = round(runif(300, 40, 80), 1), k = sample(1:10, 300, TRUE) / 10, cause = sample(0:2, 300, TRUE)
  ))
  fit <- vb_cuminc(Surv(round(a + k, 1) - a, cause) ~ 1, data, times = c(0.3, 0.95))
  expect_within(coef(fit)[c(1L, 3L)], c(0.0693, 0.3946), 5e-5)
  exact <- vb_cuminc(Surv(k, cause) ~ 1, data, times = c(0.3, 1))
  cox <- function(formula) predict(vb_hazards(formula, data, "naive", baseline = "cox"), times = c(0.3, 1))
  for (nudge in c(-1e-12, 1e-12)) {
    expect_within(coef(update(exact, Surv(k + nudge, cause) ~ 1)), coef(exact), 1e-12)
    expect_within(cox(Surv(k + nudge, cause) ~ 1)$estimate, cox(Surv(k, cause) ~ 1)$estimate, 1e-12)
  }
})

test_that("an exit at time zero is accepted where survival accepts it", {
  data <- survival::transplant
  peer <- summary(survival::survfit(Surv(futime, event) ~ 1, data), times = c(0, 100))
  table <- tidy(vb_cuminc(Surv(futime, event) ~ 1, data, times = c(0, 100)))
  expect_within(table$estimate, c(t(peer$pstate[, -1L])), 1e-12)
  expect_within(table$std.error[4:6], peer$std.err[2L, -1L], 1e-10)
  fit <- vb_hazards(Surv(futime, event) ~ sex, data, "naive", baseline = "cox")
  expect_within(coef(fit)[[1L]], coef(survival::coxph(Surv(futime, event == "death") ~ sex, data)), 1e-7)
  expect_error(update(fit, baseline = "weibull"), class = "veribias_bad_time")
})
