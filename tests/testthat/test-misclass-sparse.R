test_that("with only recorded events reviewed, a table finds the maximum and names the call that works", {
  withr::local_seed(1)
  for (study in 1:5) {
    data <- sparse_claims(0)
    fit <- quietly(vb_2x2(truth ~ drug, record ~ truth, data))
    cells <- cbind(expand.grid(truth = c(0, 1, NA), recorded = 0:1, drug = 0:1), n = c(fit$counts))
    cells <- cells[cells$n > 0, ]
    rows <- misclass_slow_rows(truth ~ drug, recorded ~ truth, cells)
    best <- min(vapply(c(-4.6, -2, -1), FUN.VALUE = 0, function(risk) {
      start <- c(risk, 0.7, -5.8, 5.8 + qlogis(0.008 / plogis(risk)))
      nlminb(start, function(x) -sum(cells$n * rows(x)))$objective
    }))
    expect_gt(fit$log_likelihood, -best - 1e-3)
    expect_equal(fit$warnings$cause, "weakly_identified")
  }
  expect_identical(vb_check(fit)$ok, NA)
  advised <- sub("data = ,", "data = data,", sub(".*Use `([^`]*)`.*", "\\1", fit$warnings$message))
  found <- fit$counts[2, 2, ] / colSums(fit$counts[1:2, 2, ]) * tapply(data$record, data$drug, mean)
  expect_within(coef(quietly(eval(str2lang(advised))))[[2]], diff(log(found)), 1e-9)
  expect_error(update(fit, recorded = . ~ . * drug), "vb_rates\\(ppv", class = "veribias_not_identified")
})

test_that("one predictive value for all removes a common rate of false positives", {
  claims <- data.frame(code = c(1, 0), drug = c(1, 1, 0, 0), n = c(330, 14670, 490, 34510))
  # The share recorded is false + (sensitivity - false) * risk, and the false positives fall on non-events.
  ratio <- function(inputs, sensitivity = 1) {
    all <- sum(inputs[1:2] * c(0.3, 0.7))
    false <- (1 - inputs[3]) * all / (1 - inputs[3] * all / sensitivity)
    -diff(log(inputs[1:2] - false))
  }
  inputs <- c(0.022, 0.014, 0.64)
  slopes <- vapply(1:3, function(j) (ratio(inputs + 1e-7 * (1:3 == j)) - ratio(inputs)) / 1e-7, 0)
  rated <- function(fitter, ...) {
    rates <- vb_rates(ppv = c(128, 200), ...)
    quietly(fitter(code ~ drug, data = claims, weights = ~n, misclassification = rates))
  }
  for (fit in lapply(c(vb_2x2, vb_logistic), rated)) {
    expect_within(coef(fit)[[2]], ratio(inputs), 1e-8)
    expect_within(vcov(fit)[2, 2], sum(slopes^2 * inputs * (1 - inputs) / c(15000, 35000, 200)), 1e-6)
    expect_output(print(fit), "specificity is the same")
  }
  expect_within(coef(rated(vb_2x2, sensitivity = 0.8))[[2]], ratio(inputs, 0.8), 1e-8)

  unequal <- rated(vb_2x2, sensitivity = list(exposed = 0.9, unexposed = 0.6))
  risks <- unequal$estimates[4:5]
  expect_within(sum(risks * c(0.9, 0.6) * c(15000, 35000)), 0.64 * 820, 1e-6)
  expect_within(diff((inputs[1:2] - risks * c(0.9, 0.6)) / (1 - risks)), 0, 1e-10)
  expect_within(vb_prevalence(unequal)$estimate, sum(risks * c(0.3, 0.7)), 1e-10)
  expect_error(rated(vb_logistic, sensitivity = 0.012), class = "veribias_not_identified")
})

test_that("predictive values by exposure correct the other covariates too", {
  cells <- expand.grid(code = 1:0, drug = 0:1, age = 0:2)
  risk <- 0.01 * exp(0.5 * cells$drug + 0.8 * cells$age)
  recorded <- risk + c(0.01, 0.02)[cells$drug + 1] * (1 - risk)
  cells$n <- round(1e9 * ifelse(cells$code == 1, recorded, 1 - recorded))
  rates <- vb_rates(ppv = as.list(tapply(risk, cells$drug, sum) / tapply(recorded, cells$drug, sum)))
  fit <- quietly(vb_logistic(code ~ drug + age, data = cells, weights = n, misclassification = rates))
  expect_within(coef(fit)[-1], c(0.5, 0.8), 1e-6)
})

test_that("an assumption that the data can hardly test is named, with the estimate that does without it", {
  data <- withr::with_seed(1, sparse_claims(200, c(0.6, 0.9)))
  free <- quietly(vb_2x2(truth ~ drug, record ~ truth * drug, data))
  ratio <- signif(exp(c(coef(free)[[1]], confint(free, 1, method = "profile"))), 3)
  shown <- sprintf("is %s (95%% interval %s to %s)", ratio[1], ratio[2], ratio[3])
  expect_warning(
    fit <- suppressMessages(vb_2x2(truth ~ drug, record ~ truth, data)), shown, fixed = TRUE,
    class = "veribias_untestable"
  )
  expect_output(print(fit), "FAILED")
  expect_true("untestable" %in% quietly(vb_logistic(truth ~ drug, record ~ truth, data, "ml"))$warnings$cause)
  expect_equal(nrow(free$warnings), 0)
  expect_silent(vb_2x2(truth ~ drug, record ~ truth, withr::with_seed(1, sparse_claims(30000))))
})
