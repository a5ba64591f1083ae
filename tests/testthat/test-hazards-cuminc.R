test_that("a tiny case with ties comes out as by hand", {
  data <- data.frame(time = c(1, 1, 2, 2, 3, 4), cause = c(1, 2, 2, 0, 1, 0))
  # Half of cause 1 is recorded as 2, so each recorded 1 counts twice and takes one from cause 2.
  fit <- vb_cuminc(Surv(time, cause) ~ 1, data, rbind(c(0.5, 0.5), 0:1), times = c(0, 1, 2, 3, 5))
  expect_equal(unname(coef(fit)), c(0, 0, 2 / 6, 0, 2 / 6, 1 / 6, 2 / 6 + 2 / 4, 1 / 6 - 1 / 4, NA, NA))
  expect_within(tidy(fit, 1)$std.error, sqrt(c(4 - 4 / 6, 2)) / 6, 1e-12)
  expect_identical(unname(confint(fit, 8L)[, 1L]), 0)
})

test_that("estimates and borrowed uncertainty match a slow version, with delayed entry", {
  skip_if_not_installed("numDeriv")
  data <- transform(hazards_example(150), start = time * (count - 1) / 4)
  errors <- vb_misclassification(recorded ~ z2, truth ~ z2, hazards_example(2000, seed = 2))
  slow <- function(beta, counts = rep(1, 150L)) {
    survival <- 1
    incidence <- 0
    for (i in intersect(order(data$time), which(data$recorded > 0 & data$time <= 1))) {
      wrong <- stats::plogis(c(1, data$z2[[i]]) %*% matrix(beta, 2L))
      step <- counts[[i]] / sum(counts[data$start < data$time[[i]] & data$time >= data$time[[i]]])
      inverse <- solve(rbind(c(1 - wrong[[1L]], wrong[[1L]]), c(wrong[[2L]], 1 - wrong[[2L]])))
      incidence <- incidence + survival * step * inverse[data$recorded[[i]], ]
      survival <- survival * (1 - step)
    }
    incidence
  }
  fit <- quietly(vb_cuminc(Surv(start, time, recorded) ~ 1, data, errors, cluster = ~cluster, times = 1))
  expect_within(coef(fit), slow(coef(errors)), 1e-12)
  slopes <- numDeriv::jacobian(slow, coef(errors))
  influence <- vapply(0:39, function(id) {
    (
      slow(
        coef(errors), 1 + 1e-5 * (data$cluster == id)
      ) - slow(coef(errors), 1 - 1e-5 * (data$cluster == id))
    ) / 2e-5
  }, double(2L))
  expect_within(vcov(fit), tcrossprod(influence) + slopes %*% vcov(errors) %*% t(slopes), 1e-9)
})

test_that("with its own constant rates and no censoring, the variance is that of double sampling", {
  data <- subset(hazards_example(), recorded > 0)
  data <- rbind(data, transform(data[1L, ], recorded = 0, truth = NA, time = 99))
  fit <- vb_cuminc(
    Surv(time, recorded) ~ 1, data, vb_misclassification(recorded ~ 1, truth ~ 1, data), times = 98
  )
  share <- c(table(data$recorded)) / nrow(data)
  first <- c(0, tapply(data$truth == 1, data$recorded, mean, na.rm = TRUE)[-1L])
  validated <- c(1, table(data$recorded[!is.na(data$truth)]))
  estimate <- sum(share * first)
  variance <- sum(share * (first - estimate)^2) / nrow(data) + sum(share^2 * first * (1 - first) / validated)
  expect_within(c(coef(fit)[[1L]], vcov(fit)[[1L]]), c(estimate, variance), 1e-10)
})

test_that("groups are crossed and labelled, and the summary shows the naive estimate", {
  data <- hazards_traced()
  known <- rbind(c(0.5, 0.5), 0:1)
  fit <- vb_cuminc(Surv(time, recorded) ~ male + (cd4 > 2), data, known)
  expect_identical(fit$groups[[2L]], "male=0, cd4 > 2=TRUE")
  alone <- vb_cuminc(Surv(time, recorded) ~ 1, data[data$male == 0 & data$cd4 > 2, ], known)
  expect_within(tidy(fit, 2)[3:4, 4:7], tidy(alone, 2)[4:7], 1e-12)
  table <- summary(fit, times = 2)$incidence
  expect_within(table$estimate[table$term == "death"], 2 * table$naive[table$term == "death"], 1e-12)
  expect_output(print(fit), "taken as known")
  expect_identical(glance(fit)$groups, 4L)
})

test_that("what cannot be estimated is warned of or refused", {
  data <- hazards_example()
  fit <- function(...) vb_cuminc(Surv(time, recorded) ~ 1, data, ...)
  expect_error(fit(matrix(0.5, 2L, 2L)), class = "veribias_not_identified")
  expect_warning(fit(rbind(c(0.51, 0.49), 0.5)), class = "veribias_unstable")
  expect_error(fit(times = 1:501), class = "veribias_limit")
  expect_error(fit(method = "plugin"), class = "veribias_bad_argument")
  expect_error(vb_cuminc(Surv(time, recorded) ~ z1, data), class = "veribias_limit")
  expect_error(vb_cuminc(Surv(time, recorded) ~ poly(z1, 2), data), class = "veribias_bad_column")
  gap <- data.frame(start = c(0, 2, 2), stop = c(1, 3, 4), cause = 1)
  expect_warning(vb_cuminc(Surv(start, stop, cause) ~ 1, gap), class = "veribias_empty_risk_set")
})

test_that("before a cause's first event there is no upper limit", {
  skip_if_not_installed("MASS")
  formula <- Surv(time, factor(status, c(2, 1, 3))) ~ ulcer
  table <- tidy(vb_cuminc(formula, MASS::Melanoma), times = 300)
  expect_identical(table$estimate[[1L]], 0)
  expect_identical(is.na(table$conf.high), table$estimate == 0)
  early <- predict(vb_hazards(formula, MASS::Melanoma, "naive", baseline = "cox"), data.frame(ulcer = 0), 100)
  expect_identical(is.na(early$conf.high), c(TRUE, FALSE))
})

test_that("an incidence far below its error does not get an upper limit near one", {
  limits <- function(fit) hazards_risk_limits(fit, c(0.0006, 0.2), c(0.004, 0.03), 0.95, "logit", 1:2)
  z <- qnorm(0.975)
  found <- limits(list())
  expect_equal(found$high, plogis(qlogis(c(0.004, 0.2)) + z * c(1 / 0.996, 0.03 / 0.16)))
  expect_equal(found$low, limits(list(legacy = "early_limits"))$low)
  expect_gt(limits(list(legacy = "early_limits"))$high[[1L]], 0.99)
})
