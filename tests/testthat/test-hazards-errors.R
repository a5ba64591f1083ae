test_that("one-way error is the same whether the deaths are trusted or their true cause is filled in", {
  data <- hazards_traced()
  filled <- transform(data, truth = replace(truth, recorded == "death", "death"))
  expect_warning(
    fit <- vb_misclassification(recorded ~ 1, truth ~ 1, data), "trusted = \"death\"",
    class = "veribias_taken_as_correct"
  )
  hazards_expect_same(expect_silent(update(fit, trusted = "death")), fit)
  expect_error(update(fit, trusted = "dropout"), "found such records", class = "veribias_bad_argument")
  expect_error(update(fit, trusted = "dead"), "among the recorded causes", class = "veribias_bad_argument")
  expect_silent(other <- vb_misclassification(recorded ~ 1, truth ~ 1, filled))
  hazards_expect_same(fit, other)
  hidden <- sum(data$recorded == "dropout") * mean(data$truth == "death", na.rm = TRUE)
  expect_equal(coef(fit), c(`death:(Intercept)` = log(hidden / sum(data$recorded == "death"))))
  for (method in c("ml", "predictive", "plugin")) {
    expect_silent(
      fit <- vb_hazards(Surv(time, recorded) ~ 1, filled, method, truth ~ 1, baseline = "exponential")
    )
    expect_within(exp(coef(fit)[[1L]]), (hidden + sum(data$recorded == "death")) / sum(data$time), 1e-9)
    hazards_expect_same(fit, quietly(update(fit, data = data)))
  }
})

test_that("an error that a small validation never found is fixed at zero with a warning", {
  data <- hazards_traced()
  data$truth[which(data$recorded == "death")[1:10]] <- "death"
  expect_warning(
    fit <- vb_misclassification(recorded ~ 1, truth ~ 1, data), "25.9%", class = "veribias_unseen_error"
  )
  expect_length(coef(fit), 1L)
  data$truth[data$recorded == "in care"] <- "in care"
  data$truth[data$recorded == "death"] <- "death"
  expect_message(
    fit <- vb_hazards(Surv(time, recorded) ~ male, data, truth = truth ~ 1, missed_events = TRUE),
    "none had failed", class = "veribias_unseen_error"
  )
  hazards_expect_same(fit, update(fit, missed_events = FALSE))
})

test_that("a cause that only validation reveals is estimated", {
  data <- hazards_traced()
  data[c("recorded", "truth")] <- lapply(data[c("recorded", "truth")], factor, c(levels(data$truth), "moved"))
  data$truth[which(data$truth == "dropout")[1:40]] <- "moved"
  moved <- sum(data$recorded == "dropout") * mean(data$truth == "moved", na.rm = TRUE)
  for (method in c("ml", "predictive")) {
    fit <- quietly(vb_hazards(Surv(time, recorded) ~ 1, data, method, truth ~ 1, baseline = "exponential"))
    expect_within(exp(coef(fit)[["moved:(Intercept)"]]), moved / sum(data$time), 1e-9)
  }
  expect_null(summary(fit)$baseline$naive)
  expect_error(quietly(update(fit, method = "plugin")), "\"moved\"", class = "veribias_not_identified")
})

test_that("validation that cannot support the model is refused", {
  data <- hazards_example()
  fit <- function(..., method = "ml", formula = truth ~ 1, missed = FALSE) {
    changed <- utils::modifyList(data, list(...))
    vb_hazards(Surv(time, recorded) ~ 1, changed, method, formula, missed_events = missed)
  }
  expect_error(fit(truth = NA), class = "veribias_nobody_verified")
  expect_error(fit(missed = TRUE), "no censored", class = "veribias_nobody_verified")
  expect_error(fit(truth = replace(data$truth, data$truth == 2, NA)), "\"2\"", class = "veribias_empty_class")
  expect_error(fit(truth = replace(data$truth, is.na(data$truth), 0)), "`NA`", class = "veribias_bad_outcome")
  expect_error(fit(truth = replace(data$truth, data$recorded == 0, 1)), class = "veribias_missed_events")
  expect_error(fit(truth = replace(data$truth, 1L, 9)), "\"9\"", class = "veribias_unknown_level")
  remote <- is.na(data$truth) & data$z1 > 1 & data$recorded == 1
  expect_error(
    fit(remote = remote, method = "predictive", formula = truth ~ remote), "`remoteTRUE`",
    class = "veribias_not_identified"
  )
})

test_that("a cause seen once keeps its estimate and loses its standard error", {
  data <- hazards_traced()
  data$recorded[which(data$recorded == "death")[-1L]] <- "in care"
  expect_warning(
    fit <- vb_hazards(Surv(time, recorded) ~ 1, data, "naive", baseline = "exponential"),
    class = "veribias_single_subject"
  )
  expect_within(coef(fit)[[1L]], -log(sum(data$time)), 1e-8)
  expect_identical(is.na(tidy(fit)$std.error), c(TRUE, FALSE))
  expect_true(all(is.na(predict(fit, times = 1)$std.error)))
  expect_warning(
    curves <- vb_cuminc(Surv(time, recorded) ~ 1, data, times = 4), class = "veribias_single_subject"
  )
  expect_identical(is.na(tidy(curves)$std.error), c(TRUE, FALSE))
})

test_that("separation gives the limit, a warning and finite standard errors elsewhere", {
  data <- transform(hazards_traced(), truth = replace(truth, male == 0 & truth == "death", "dropout"))
  for (method in c("ml", "predictive")) {
    expect_warning(
      fit <- suppressMessages(
        vb_hazards(
          Surv(time, recorded) ~ male, data, method, truth ~ male, baseline = "exponential", trusted = "death"
        )
      ),
      class = "veribias_boundary"
    )
    women <- data[data$male == 0, ]
    expect_within(exp(coef(fit)[[1L]]), sum(women$recorded == "death") / sum(women$time), 1e-8)
    expect_true(all(is.finite(vcov(fit))))
  }
})
