test_that("the scenarios have Gravel's parameters and validation samples", {
  withr::local_seed(1)
  for (case in 1:3) {
    data <- vb_simulate(paste0("gravel_2x2_", case), 1e5, m = 1000, share = 0.3)
    expect_within(exp(attr(data, "truth")[[1]]), c(0.4737, 0.4444, 1.7143)[[case]], 5e-5)
    expect_within(mean(data$recorded), c(0.097, 0.195, 0.3)[[case]], 0.005)
    expect_equal(tabulate(data$recorded[!is.na(data$truth)] + 1), c(700, 300))
  }
  data <- vb_simulate("gravel_logistic_8", 1e5, m = 1e5)
  expect_within(attr(data, "truth"), c(-2.197, 1.099, 0.154, 0.049), 1e-3)
  found <- tidy(misclass_fit_records(data), model = "recorded")
  kappa <- c(-2.944, 2.442 + 2.944, -1.735 + 2.944, 0.1, 0.05, 2.197 - 2.442 + 1.735 - 2.944)
  expect_lt(max(abs(found$estimate - kappa) / found$std.error), 3.5)
})
