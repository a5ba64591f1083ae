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
  expect_identical(nobs(naive(data[data$recorded > 0, ])), sum(data$recorded > 0))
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
    expect_message(dropped <- update(fit, data = data), "4 rows", class = "veribias_rows_dropped")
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
