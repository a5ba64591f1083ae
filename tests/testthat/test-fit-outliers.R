light_chains <- function() {
  data <- withr::with_seed(1, {
    rows <- survival::flchain[sample(which(survival::flchain$futime > 0), 1500), ]
    checked <- stats::runif(1500) < 0.4
    cause <- rows$death * (2 - rows$chapter %in% "Circulatory")
    male <- 1 * (rows$sex == "M")
    wrong <- stats::runif(1500) < 0.1
    data.frame(
      rows[c("futime", "death", "age", "lambda")], male = ifelse(checked, male, NA), noted = abs(male - wrong),
      cause = ifelse(checked | cause == 0, cause, NA), record = ifelse(wrong & cause > 0, 3 - cause, cause)
    )
  })
  transform(data, falling = -lambda, assayed = ifelse(is.na(male), NA, lambda), rough = rank(lambda + age / 50))
}

test_that("outliers that can decide a Cox coefficient are warned of, whichever way the covariate runs", {
  data <- light_chains()
  regress <- function(formula, proxies = male ~ noted) vb_regress(formula, data, proxies, ignore = TRUE)
  rise <- function(fit) fit$checks$statistic[fit$checks$id == "outliers"]
  by_hand <- function(values) {
    quartiles <- stats::quantile(values, c(0.25, 0.75), names = FALSE, type = 1)
    max(values) - (4 * quartiles[[2L]] - 3 * quartiles[[1L]])
  }
  expect_warning(fit <- regress(Surv(futime, death) ~ male + lambda), "`lambda`", class = "veribias_outliers")
  expect_equal(rise(fit), coef(fit)[["lambda"]] * by_hand(data$lambda))
  expect_warning(regress(Surv(futime, death) ~ male + falling), "`falling`", class = "veribias_outliers")
  partly <- quietly(regress(Surv(futime, death) ~ assayed, assayed ~ rough))
  expect_equal(rise(partly), coef(partly)[["assayed"]] * by_hand(stats::na.omit(data$assayed)))
  expect_no_warning(regress(Surv(futime, death) ~ male + age + splines::ns(log(lambda), 3)))

  hazards <- function(formula) vb_hazards(formula, data, truth = cause ~ 1, baseline = "cox", ignore = TRUE)
  expect_warning(fit <- hazards(Surv(futime, record) ~ age + lambda), "`lambda`", class = "veribias_outliers")
  expect_equal(rise(fit), max(coef(fit)[c("1:lambda", "2:lambda")]) * by_hand(data$lambda))
  expect_no_warning(hazards(Surv(futime, record) ~ age + pmin(lambda, 3)))
})

test_that("complete data get coxph()'s answer without that check", {
  expect_no_warning(vb_regress(Surv(futime, death) ~ lambda, light_chains(), ignore = TRUE))
})
