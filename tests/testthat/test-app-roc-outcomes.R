test_that("a follow-up time gives the R call's accuracy at the horizon", {
  liver <- survival::pbc[c("time", "status", "bili")]
  source <- local_upload(liver)
  run <- function(...) {
    app_try("roc", source, marker = "bili", class = "status", time = "time", horizon = 1826, ...)
  }
  outcome <- run(levels = c("1", "1", "2"), competing = "1")
  fit <- vb_roc(Surv(time, status) ~ bili, liver, horizon = 1826, event = 2)
  expect_equal(app_rows(outcome)$estimate[[1L]], unname(coef(fit)))
  expect_equal(coef(app_rerun(outcome)$fit), coef(fit))
  expect_match(app_shown(outcome), "by time 1,826")
  expect_app_refusal(run(levels = c("1", "2", "3")), "class_count")
})

test_that("a reference that errs gives the R call's accuracy", {
  set.seed(1)
  study <- two_references(1000)[-1L]
  outcome <- app_try(
    "roc", local_upload(study), marker = "marker", class = "truth", errs = TRUE, sensitivity = 0.6,
    cases = 50,
    reference = "reference", exact = "biopsy"
  )
  rates <- vb_rates(list(biopsy = 1, `follow-up` = c(30, 50)), 1, by = ~reference)
  expected <- vb_auc(vb_roc(truth ~ marker, study, reference = rates))
  expect_equal(app_rows(outcome)$conf.low[[1L]], expected$conf.low, tolerance = 1e-6)
  expect_equal(app_rerun(outcome)$overall$estimate, expected$estimate, tolerance = 1e-6)
  expect_match(app_shown(outcome), "takes their classes as true")
})
