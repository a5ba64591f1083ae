test_that("the example gives the R call's hazard ratios, and a report", {
  source <- app_load_example("relapse")
  outcome <- app_try("regress", source)
  fit <- vb_regress(Surv(days, relapse) ~ central + stage + age_years, source$data, central ~ local)
  naive <- survival::coxph(Surv(days, relapse == "yes") ~ local + stage + age_years, source$data)
  rows <- app_rows(outcome)
  expect_equal(log(rows$estimate), unname(coef(fit)))
  expect_equal(log(rows$naive.estimate), unname(coef(naive)), tolerance = 1e-6)
  expect_identical(rows$quantity[[1L]], "central: unfavourable vs favourable")
  expect_identical(app_rerun(outcome)$effects$conf.low, rows$conf.low)
  expect_match(app_report_lines(outcome), "Cox regression of relapse.*generalised raking", all = FALSE)
})

test_that("codes, stand-ins spelt otherwise and a missing stand-in work", {
  wilms <- app_load_example("relapse")$data
  coded <- transform(
    wilms, central = ifelse(is.na(central), "not done", c("neg", "pos")[central]), local = as.integer(local)
  )
  source <- local_upload(coded)
  run <- function(...) app_try("regress", source, ...)
  rows <- app_rows(run(outcome = "central", covariates = "stage", proxy = "local", auxiliary = "relapse"))
  fit <- vb_regress(central ~ stage, wilms, central ~ local, binomial, ~relapse)
  expect_equal(log(rows$estimate), coef(fit)[[2L]], tolerance = 1e-6)
  expect_equal(log(rows$naive.estimate), coef(glm(local ~ stage, binomial, wilms))[[2L]], tolerance = 1e-6)

  outcome <- run(
    family = "gaussian", outcome = "age_years", covariates = "central", auxiliary = "relapse", proxy = ""
  )
  fit <- vb_regress(age_years ~ central, wilms, central ~ 1, auxiliary = ~relapse)
  rows <- app_rows(outcome)
  expect_equal(rows$estimate, coef(fit)[[2L]], tolerance = 1e-6)
  expect_equal(rows$naive.estimate, coef(lm(age_years ~ central, wilms))[[2L]], tolerance = 1e-6)
  expect_identical(rows$quantity, "central: pos vs neg")
  expect_app_refusal(run(outcome = "days", covariates = "central", proxy = ""), "bad_column")
})

test_that("a covariate's stand-in is paired with its categories", {
  wilms <- app_load_example("relapse")$data
  source <- local_upload(transform(wilms, local = c("z", "a")[local]))
  run <- function(...) {
    app_try("regress", source, outcome = "relapse", covariates = "central", proxy = "local", ...)
  }
  expect_identical(run()$needed, "What each stand-in means: \"a\" and \"z\"")
  naive <- app_rows(run(proxy_values = c("2", "1")))$naive.estimate
  expect_equal(log(naive), coef(glm(relapse ~ local, binomial, wilms))[[2L]], tolerance = 1e-6)
})

test_that("an extrapolated effect is not the headline", {
  wilms <- app_load_example("relapse")$data
  wilms$central[wilms$age_years > 6] <- NA
  outcome <- app_try(
    "regress", local_upload(wilms), outcome = "central", covariates = "age_years", proxy = "local",
    events = c("1", "2")
  )
  expect_identical(app_card_values(outcome), "Not settled by these data")
})
