test_that("the net benefit on full data is that of dcurves", {
  reference <- read_reference("reference/dcurves_nwtco.csv")
  wilms <- transform(survival::nwtco, y = histol - 1)
  wilms$risk <- fitted(glm(y ~ instit + factor(stage) + age, binomial, wilms))
  found <- vb_net_benefit(vb_roc(y ~ risk, wilms), unique(reference$threshold))
  expect_within(
    found$estimate[found$term == "treat_all"], reference$net_benefit[reference$variable == "all"], 1e-8
  )
  model <- !reference$variable %in% c("all", "none")
  expect_within(found$estimate[found$term == "net_benefit"], reference$net_benefit[model], 1e-8)
})

test_that("net benefit and calibration are means under the class weights", {
  data <- transform(roc_study(1, 400, 2), risk = plogis(x - 1.5))
  fit <- vb_roc(y ~ risk, data, covariates = ~z)
  weights <- weights_of(fit)
  found <- vb_net_benefit(fit, c(0.2, 0.5))
  expect_within(found$estimate[1], mean((weights[, 2] - weights[, 1] / 4) * (data$risk >= 0.2)), 1e-12)
  gains <- ((data$truth == 2) - (data$truth == 1)) * (data$risk >= 0.5)
  full <- vb_net_benefit(vb_roc(truth ~ risk, data), 0.5)
  expect_within(full$std.error[1], sqrt(mean((gains - mean(gains))^2) / 400), 1e-12)

  groups <- attr(found, "calibration")
  lowest <- order(data$risk)[seq_len(which.min(abs(cumsum(sort(data$risk)) / 1:400 - groups$risk[1])))]
  expect_within(groups$estimate[1], mean(weights[lowest, 2]), 1e-12)
  for (type in c("decision", "calibration")) {
    expect_no_error(on_null_device(plot(found, type)))
    skip_if_not_installed("ggplot2")
    expect_s3_class(ggplot2::ggplot_build(ggplot2::autoplot(found, type)), "ggplot_built")
  }
  expect_error(vb_net_benefit(vb_roc(y ~ x, data)), "risk", class = "veribias_bad_marker")
})

test_that("two strategies that treat every subject alike may still differ in the population", {
  data <- data.frame(risk = seq(0.2, 0.6, length.out = 200), y = rep(0:1, 100))
  found <- quietly(vb_net_benefit(vb_roc(y ~ risk, data), 0.1, differences = TRUE))
  expect_within(c(found$estimate, found$conf.high), c(0, 1.96 / 200), 2e-4)
})
