flagged <- withr::with_seed(1, vb_simulate("traced_dropouts", 3000, by_flag = TRUE, by_z = 0.4))
robust <- function(data = flagged, ...) {
  vb_hazards(Surv(time, recorded) ~ x + z, data, truth = truth ~ 1, baseline = "cox", trusted = 1, ...)
}

test_that("the shares are augmented inverse weights, and the fit solves Cox's score with them", {
  data <- transform(flagged, chance = ifelse(recorded == 2, 0.15 + 0.45 * flag, NA))
  fit <- robust(data, sampling = vb_known(~chance))
  shares <- fit$shares$values[[1L]]
  expect_within(shares + fit$shares$values[[2L]], data$recorded > 0, 1e-12)
  expect_true(all(shares[data$recorded == 1] == 1))
  # Solving for the prediction gives a probability.
  traced <- data[!is.na(data$truth), ]
  predicted <- ((traced$truth == 1) / traced$chance - shares[!is.na(data$truth)]) / (1 / traced$chance - 1)
  expect_true(all(predicted > 0 & predicted < 1))
  expect_within(sum(predicted), sum(traced$truth == 1), 1e-6)

  order <- order(-data$time)
  x <- as.matrix(data[order, c("x", "z")])
  risk <- drop(exp(x %*% coef(fit)[1:2]))
  expect_within(colSums(shares[order] * (x - apply(risk * x, 2L, cumsum) / cumsum(risk))), 0, 1e-5)
})

test_that("tracing by a flag is corrected given the flag, in whichever argument", {
  data <- withr::with_seed(2, vb_simulate("traced_dropouts", 30000, by_flag = TRUE, by_z = 0.4))
  full <- vb_hazards(Surv(time, true_cause) ~ x + z, data, "naive", baseline = "cox")
  curve <- coef(vb_cuminc(Surv(time, true_cause) ~ 1, data, times = 3))
  near <- function(fit, target) expect_within((coef(fit) - target) / sqrt(diag(vcov(fit))), 0, 3)
  near(robust(data, auxiliary = ~flag), coef(full))
  for (sampling in list(~flag, vb_glm(~flag), vb_auto(~flag))) {
    near(robust(data, sampling = sampling), coef(full))
  }
  incidence <- vb_cuminc(Surv(time, recorded) ~ 1, data, times = 3, truth = truth ~ flag, trusted = 1)
  near(incidence, curve)
  expect_gt(coef(update(incidence, truth = truth ~ 1, ignore = TRUE))[[1L]] - curve[[1L]], 0.03)
  expect_equal(coef(incidence, times = 3), coef(incidence))
  expect_equal(
    summary(incidence)$incidence$naive, unname(coef(vb_cuminc(Surv(time, recorded) ~ 1, data, times = 3)))
  )
})

test_that("a missing auxiliary drops nobody, and sampling must be known", {
  fit <- robust(auxiliary = ~flag)
  data <- transform(flagged, flag = ifelse(recorded == 2, flag, NA))
  hazards_expect_same(robust(data, auxiliary = ~flag), fit)
  data$flag[data$flag == 1] <- NA
  hazards_expect_same(robust(data, auxiliary = ~flag), fit, 1e-6)
  expect_error(robust(data, sampling = ~flag), "`auxiliary`", class = "veribias_bad_column")
  expect_error(robust(sampling = vb_known(~ I(flag / 2))), "of 0", class = "veribias_bad_probability")
  expect_error(robust(sampling = ~z), "vb_auto", class = "veribias_limit")
  expect_error(robust(auxiliary = ~flg), "Did you mean `flag`", class = "veribias_unknown_column")
  expect_output(print(fit), "validation:\\s+penalised")
})

test_that("validation that is scant, never reached some events, or that `sampling` does not explain, warns", {
  late <- transform(flagged, truth = replace(truth, time > 3, NA))
  expect_warning(robust(late, auxiliary = ~flag), "`time` is .* or more", class = "veribias_no_overlap")
  few <- transform(flagged, truth = replace(truth, which(!is.na(truth))[-(1:20)], NA))
  expect_warning(robust(few, ignore = TRUE), "Only 20 of", class = "veribias_few_verified")
  expect_warning(fit <- robust(auxiliary = ~flag, sampling = ~x, ignore = TRUE), class = "veribias_misfit")
  expect_length(attr(vb_check(fit), "panels"), 4L)
})

test_that("a false event counts as censoring", {
  data <- withr::with_seed(3, vb_simulate("traced_dropouts", 4000))
  data$true_cause[data$true_cause == 2 & data$flag == 1] <- 0
  data$truth <- ifelse(data$recorded > 0, data$true_cause, NA)
  formula <- Surv(time, recorded) ~ x + z
  expect_error(vb_hazards(formula, data, truth = truth ~ 1), "false_events", class = "veribias_bad_outcome")
  some <- transform(data, truth = replace(truth, seq_along(truth) %% 2 == 0, NA))
  for (method in c("robust", "ml", "predictive")) {
    baseline <- if (method == "robust") "cox" else "weibull"
    full <- vb_hazards(Surv(time, true_cause) ~ x + z, data, "naive", baseline = baseline)
    fit <- vb_hazards(
      formula, data, method, truth ~ log(time) + x + z, baseline = baseline, false_events = TRUE
    )
    hazards_expect_same(fit, full, 1e-6)
    expect_within(predict(fit, data[1L, ], 2)[4:7], predict(full, data[1L, ], 2)[4:7], 1e-6)
    partly <- expect_silent(update(fit, data = some, trusted = 1))
    expect_within((coef(partly) - coef(full)) / sqrt(diag(vcov(partly))), 0, 3)
  }
  expect_output(print(summary(partly)), "[0-9]+ false")
  expect_identical(dim(partly$table), 3:2)
  curve <- vb_cuminc(Surv(time, recorded) ~ x, data, times = 1:2, truth = truth ~ 1, false_events = TRUE)
  hazards_expect_same(curve, vb_cuminc(Surv(time, true_cause) ~ x, data, times = 1:2))
  expect_error(update(curve, truth = NULL), "`false_events`", class = "veribias_bad_argument")
})

test_that("few clusters with validated subjects widen every interval", {
  data <- transform(flagged, site = seq_along(time) %% 60)
  # Filling in what is not in doubt validates nobody.
  data$truth <- ifelse(data$recorded < 2, data$recorded, ifelse(data$site < 12, data$true_cause, NA))
  factor <- qt(0.975, 11) * sqrt(12 / 11)
  errors <- vb_misclassification(recorded ~ x, truth ~ x + z, data, cluster = site)
  weibull <- vb_hazards(Surv(time, recorded) ~ x, data, truth = truth ~ x, cluster = site)
  cox <- robust(data, cluster = site)
  curve <- vb_cuminc(Surv(time, recorded) ~ 1, data, times = 2, truth = truth ~ 1, cluster = site)
  borrowed <- update(curve, truth = NULL, misclassification = errors, data = data)
  widened <- function(table, link) {
    slope <- (link(table$estimate + 1e-7) - link(table$estimate - 1e-7)) / 2e-7
    expect_within((link(table$conf.high) - link(table$estimate)) / (slope * table$std.error), factor, 1e-5)
  }
  for (fit in list(errors, weibull, cox, borrowed)) widened(tidy(fit), identity)
  for (fit in list(weibull, cox)) widened(predict(fit, data[1L, ], 2), function(p) log(-log1p(-p)))
  widened(predict(errors, data[1L, ])[1:2, ], qlogis)
  widened(tidy(curve), qlogis)
})
