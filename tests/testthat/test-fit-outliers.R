light_chains <- function() {
  data <- withr::with_seed(1, {
    rows <- survival::flchain[sample(which(survival::flchain$futime > 0), 1500), ]
    checked <- stats::runif(1500) < 0.4
    cause <- rows$death * (2 - rows$chapter %in% "Circulatory")
    male <- 1 * (rows$sex == "M")
    wrong <- stats::runif(1500) < 0.1
    data.frame(
      rows[c("futime", "death", "age", "lambda")], male = ifelse(checked, male, NA),
      noted = abs(male - wrong),
      cause = ifelse(checked | cause == 0, cause, NA), record = ifelse(wrong & cause > 0, 3 - cause, cause)
    )
  })
  cbind(
    data, falling = -data$lambda, assayed = ifelse(is.na(data$male), NA, data$lambda),
    rough = rank(data$lambda + data$age / 50)
  )
}

outliers_of <- function(fit) {
  checks <- vb_check(fit)
  checks[checks$id == "outliers", ]
}

beyond_fence <- function(values) {
  quartiles <- stats::quantile(values, c(0.25, 0.75), names = FALSE, type = 1, na.rm = TRUE)
  max(values, na.rm = TRUE) - (4 * quartiles[[2L]] - 3 * quartiles[[1L]])
}

test_that("outliers that can decide a Cox coefficient are found, whichever way the covariate runs", {
  data <- light_chains()
  regress <- function(formula, proxies = male ~ noted) vb_regress(formula, data, proxies, ignore = TRUE)
  fit <- regress(Surv(futime, death) ~ male + lambda)
  expect_match(outliers_of(fit)$advice, "`lambda`")
  expect_equal(outliers_of(fit)$statistic, coef(fit)[["lambda"]] * beyond_fence(data$lambda))
  expect_false(outliers_of(regress(Surv(futime, death) ~ male + falling))$ok)
  partly <- quietly(regress(Surv(futime, death) ~ assayed, assayed ~ rough))
  expect_equal(outliers_of(partly)$statistic, coef(partly)[["assayed"]] * beyond_fence(data$assayed))
  expect_true(all(outliers_of(regress(Surv(futime, death) ~ male + age + splines::ns(log(lambda), 3)))$ok))
})

test_that("they are found in the hazard of any cause", {
  data <- light_chains()
  hazards <- function(formula) vb_hazards(formula, data, truth = cause ~ 1, baseline = "cox", ignore = TRUE)
  fit <- hazards(Surv(futime, record) ~ age + lambda)
  expect_match(outliers_of(fit)$advice, "`lambda`")
  expect_equal(
    outliers_of(fit)$statistic, max(coef(fit)[c("1:lambda", "2:lambda")]) * beyond_fence(data$lambda)
  )
  expect_true(all(outliers_of(hazards(Surv(futime, record) ~ age + pmin(lambda, 3)))$ok))
})
