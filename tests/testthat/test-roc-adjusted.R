test_that("the adjusted AUC of the PSA data is ROCnReg's", {
  men <- read_reference("data/psa.csv")
  men <- men[!duplicated(men$id, fromLast = TRUE), ]
  expect_within(vb_adjusted(vb_roc(status ~ log(marker1), men), ~age)$estimate, 0.8975855, 1e-7)
})

test_that("adjusted and specific volumes are those of weighted regressions' residuals", {
  for (classes in 2:3) {
    data <- transform(roc_study(1, 36, classes, digits = 8), x = x + z)
    fit <- quietly(roc_fit(data, "msi"))
    weights <- weights_of(fit)
    lines <- lapply(seq_len(classes), function(k) lm(x ~ z, data, weights = weights[, k]))
    adjusted <- vb_adjusted(fit, ~z)
    expect_within(adjusted$estimate, slow_volume(residuals(lines[[1]]), weights), 1e-12)
    moved <- lapply(lines, function(line) residuals(line) + predict(line, data.frame(z = 0.7)))
    ordered <- Reduce(`&`, Map(`<`, expand.grid(moved)[-classes], expand.grid(moved)[-1]))
    expected <- weighted.mean(ordered, Reduce(`*`, expand.grid(asplit(weights, 2))))
    expect_within(predict(adjusted, data.frame(z = c(0, 0.7)))$estimate[2], expected, 1e-12)
  }
})

test_that("their errors allow for the regressions, as the bootstrap does", {
  set.seed(1)
  data <- data.frame(z = rnorm(1500))
  data$truth <- rbinom(1500, 1, plogis(1.5 * data$z))
  data$x <- rnorm(1500, data$truth + 2 * data$z)
  data$y <- ifelse(runif(1500) < plogis(1 + data$x / 3), data$truth, NA)
  fit <- roc_fit(data)
  errors <- function(inference) {
    adjusted <- vb_adjusted(fit, ~z, inference, replicates = 600)
    c(adjusted$std.error, predict(adjusted, data.frame(z = 1.5))$std.error)
  }
  expect_within(errors("sandwich") / errors("bootstrap"), 1, 0.12)
})

test_that("a marker whose spread follows the covariates warns, until it is logged or ranked", {
  men <- withr::with_seed(1, transform(vb_simulate("psa_smooth", 5000), marker = marker * exp(age / 20)))
  fit <- vb_roc(class ~ marker, men, covariates = ~age)
  expect_warning(vb_adjusted(fit, ~age), "spread", class = "veribias_misfit")
  expect_no_warning(ranked <- vb_adjusted(fit, ~age, ranks = TRUE))
  # The classes lie one standard deviation apart at every age.
  complete <- vb_adjusted(update(fit, true_class ~ ., data = men), ~age, ranks = TRUE)
  expect_within(complete$estimate, pnorm(sqrt(0.5)), 3 * complete$std.error)
  curve <- vb_curve(ranked)
  area <- sum(diff(curve$specificity) * (curve$sensitivity[-1] + rev(rev(curve$sensitivity)[-1])) / 2)
  expect_within(area, vb_vus(adjusted_fit(ranked), "trapezoid")$estimate, 1e-10)
  expect_equal(vb_vus(adjusted_fit(ranked))$estimate, ranked$estimate)
  expect_no_error(on_null_device(plot(ranked)))
  expect_error(vb_adjusted(vb_roc(class ~ marker, men, ignore = TRUE), ~age), class = "veribias_not_modelled")
})
