test_that("the accessors agree with each other", {
  fit <- misclass_fit_cells()
  table <- tidy(fit)
  expect_named(coef(fit), c("log_odds_ratio", "log_risk_ratio", "risk_difference"))
  expect_equal(vcov(table)[1:3, 1:3], vcov(fit))
  expect_within(confint(fit, level = 0.9), stats::confint.default(fit, level = 0.9), 1e-12)
  expect_equal(tidy(fit, exponentiate = TRUE)$conf.low, c(exp(table$conf.low[1:2]), table$conf.low[-(1:2)]))
  expect_equal(glance(fit)[c("nobs", "verified", "df")], data.frame(nobs = 8988, verified = 898, df = 6))
  expect_equal(coef(update(fit, method = "ivw")), coef(misclass_fit_cells(method = "ivw")))
  expect_error(confint(fit, metod = "profile"), class = "veribias_bad_argument")
})

test_that("the ends of a risk ratio and a risk difference have the stated deviance in plain R", {
  # No missed event was found, so the two risks share a sensitivity that is hardly known.
  cells <- misclass_cells(c(80, 12, 200, 0, 30, 14700, 78, 30, 280, 0, 70, 34500))
  for (recorded in c(recorded ~ truth, recorded ~ truth * drug)) {
    fit <- quietly(misclass_fit_cells(cells, recorded = recorded))
    rows <- misclass_slow_rows(truth ~ drug, recorded, cells)
    deviance <- function(exposed) {
      loss <- function(rest) {
        -sum(cells$n * rows(c(rest[1], qlogis(min(exposed(plogis(rest[1])), 0.99)) - rest[1], rest[-1])))
      }
      starts <- lapply(c(6, 9), function(shift) c(-4.5, -6, shift, double(length(fit$kept) - 4)))
      2 * (min(vapply(starts, function(start) nlminb(start, loss)$objective, 0)) + fit$log_likelihood)
    }
    ends <- confint(fit)
    for (end in ends[2, ]) expect_within(deviance(function(risk) risk * exp(end)), qchisq(0.95, 1), 0.005)
    expect_within(deviance(function(risk) risk + ends[3, 2]), qchisq(0.95, 1), 0.005)
  }
})

test_that("profile intervals tend to Wald's in large samples", {
  fit <- quietly(misclass_fit_cells(misclass_cells(misclass_cells()$n * 1e4), recorded = recorded ~ truth))
  width <- function(method) drop(confint(fit, 1:9, method = method) %*% c(-1, 1))
  expect_within(width("profile") / width("wald"), 1, 1e-3)
})

test_that("print, summary and the plots show the naive answer beside the corrected one", {
  fit <- misclass_fit_cells()
  naive <- 602 * 4061 / (3436 * 889)
  expect_output(print(fit), "8,988; 898 validated")
  expect_within(summary(fit)$estimates$naive[[1]], naive, 1e-9)
  expect_output(print(summary(fit)), "differential error")
  for (method in c("ivw", "validated", "naive")) {
    expect_output(print(summary(misclass_fit_cells(method = method))), "risk_difference")
  }
  drawn <- on_null_device(plot(fit))
  expect_within(drawn$estimate[c(1, 3)], c(exp(coef(fit)[[1]]), naive), 1e-9)
  expect_equal(levels(on_null_device(plot(update(fit, method = "naive")))$series), "Naive")
  skip_if_not_installed("ggplot2")
  expect_equal(ggplot2::autoplot(fit)$data, drawn)
})
