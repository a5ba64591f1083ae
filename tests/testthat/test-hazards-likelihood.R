test_that("each cause has its own miss rate, at the maximum of the likelihood", {
  data <- withr::with_seed(1, vb_simulate("missed_causes", 2000, rates = c(0.4, 0.2)))
  fit <- quietly(
    vb_hazards(
      Surv(time, recorded) ~ 1, data, truth = truth ~ 1, missed_events = TRUE, baseline = "exponential"
    )
  )
  expect_named(coef(fit, "missed"), c("missed:(Intercept)", "missed:2 vs 1"))
  rows <- function(parameters) {
    rates <- exp(parameters[1:2])
    missed <- plogis(cumsum(parameters[5:6]))
    survival <- exp(-sum(rates) * data$time)
    possible <- hazards_possible(data$truth)
    chances <- hazards_chances(parameters[3:4], matrix(1, nrow(data)), data$recorded)
    seen <- survival * (chances * possible) %*% (rates * (1 - missed))
    unseen <- survival * (data$truth %in% c(0, NA)) +
      (1 - survival) * possible %*% (missed * rates / sum(rates))
    log(ifelse(data$recorded > 0, seen, unseen))
  }
  inverse <- hazards_expect_maximum(rows, c(coef(fit), coef(fit, "classification"), coef(fit, "missed")), fit)
  expect_within(vcov(fit, "missed"), inverse[5:6, 5:6], 1e-4)
  expect_identical(anova(quietly(update(fit, missed_events = "common")), fit)$df, 1)
  expect_error(update(fit, missed_events = "yes"), class = "veribias_bad_argument")
})

test_that("a cause that was never found to be missed is taken never to be, and so is a false event", {
  data <- withr::with_seed(1, vb_simulate("missed_causes", 2000, rates = c(0, 0.3)))
  formula <- Surv(time, recorded) ~ x + z
  expect_message(
    fit <- vb_hazards(formula, data, truth = truth ~ 1, missed_events = TRUE), "none had failed from \"1\"",
    class = "veribias_unseen_error"
  )
  expect_named(coef(fit, "missed"), "missed:(Intercept)")
  # Calling the first cause false changes only the names.
  data <- transform(data, recorded = 2 * (recorded > 0), truth = replace(truth, truth == 1, 0))
  false <- quietly(update(fit, data = data, false_events = TRUE))
  data$truth[data$truth == 0 & data$recorded > 0] <- 1
  two <- quietly(update(fit, data = data, levels = 0:2))
  expect_within(c(coef(false, "false_events"), coef(false)), coef(two), 1e-5)
})

test_that("a spline lowers its degrees of freedom when times are heavily tied", {
  data <- transform(hazards_traced(), year = ceiling(time))
  expect_message(
    fit <- vb_hazards(Surv(year, true_cause) ~ male, data, "naive", baseline = "spline", df = 6),
    "`df = 2`", class = "veribias_df_lowered"
  )
  expect_equal(fit$knots, c(1, 2, 4))
  expect_true(all(is.finite(predict(fit, data.frame(male = 1), 2)$estimate)))
})
