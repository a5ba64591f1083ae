test_that("the example gives the R call's ratios and tests", {
  source <- app_load_example("cohort")
  outcome <- app_try("subtypes", source)
  fit <- vb_subtypes(case ~ weight_gain, ~ grade + stage + er + pr, source$data)
  rows <- app_rows(outcome)
  expect_equal(log(rows$estimate[1:6]), unname(coef(fit)))
  expect_equal(log(rows$naive.estimate[1:6]), unname(coef(update(fit, method = "complete"))))
  expect_equal(rows$p.value[-(1:6)], anova(fit)$p.value)
  expect_identical(rows$quantity[1:2], c("Reference subtype", "grade: Moderate vs Well"))
  expect_identical(app_rerun(outcome)$ratios$conf.low, rows$conf.low[1:6])
})

test_that("the page can follow the advice of both checks", {
  withr::local_seed(1)
  data <- vb_simulate("triple_negative")
  coded <- transform(data, er = ifelse(is.na(er), 888, as.integer(factor(er))))
  outcome <- app_try(
    "subtypes", local_upload(coded), status = "case", factors = "x", traits = c("er", "pr", "her2"),
    method = "ml", related = "threes"
  )
  fit <- vb_subtypes(case ~ x, ~ er + pr + her2, data, "ml", ~ .^3)
  expect_equal(log(app_rows(outcome)$estimate[1:4]), unname(coef(fit)))
})

test_that("odd names, numbered traits and a text risk factor keep their own rows", {
  withr::local_seed(1)
  data <- with(vb_simulate("miao_subtypes_1a", 20000), data.frame(
    case, x = ifelse(x > 0, "high", "low"), trait1 = ifelse(case == 1, as.integer(trait1), 0), trait2
  ))
  fit <- vb_subtypes(case ~ x, ~ trait1 + trait2, data, "ml")
  names(data) <- c("case", "a`b", "=1+1", "<img src=x>")
  rows <- app_rows(app_try(
    "subtypes", local_upload(data), status = "case", factors = "a`b", traits = names(data)[3:4], method = "ml"
  ))
  expect_equal(log(rows$estimate[1:3]), unname(coef(fit)), tolerance = 1e-6)
  expect_identical(rows$quantity[2:4], c("=1+1: 2 vs 1", "<img src=x>: B vs A", "a`b: association"))
})

test_that("a correction is shown even if no case is complete enough for the naive analysis", {
  withr::local_seed(1)
  data <- vb_simulate("miao_subtypes_1a", 20000)[c("case", "x", "trait1", "trait2")]
  data$trait2[which(data$trait1 == "B")] <- NA
  outcome <- app_try(
    "subtypes", local_upload(data), status = "case", factors = "x", traits = c("trait1", "trait2")
  )
  rows <- app_rows(outcome)
  expect_identical(outcome$notes[[1L]]$cause, "no_naive")
  expect_true(all(is.na(rows$naive.estimate)))
  expect_identical(suppressWarnings(app_rerun(outcome))$ratios$estimate, rows$estimate[1:3])
})
