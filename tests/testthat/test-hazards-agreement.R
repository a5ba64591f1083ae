agreement <- function(fit) as.list(fit$checks[fit$checks$check == "Agreement with the robust Cox fit", ])

test_that("a likelihood that reads misfit as error is caught, and only Cox is advised", {
  set.seed(1)
  data <- progression(6000)
  fit <- function(...) {
    quietly(vb_hazards(Surv(time, record) ~ age + spike, data, truth = truth ~ time + age + spike, ...))
  }
  cox <- coef(fit(baseline = "cox"))
  for (baseline in c("spline", "weibull")) {
    found <- fit(baseline = baseline)
    said <- paste0(
      signif(coef(found)[names(cox)], 2), " for `", names(cox), "` and the robust Cox fit ", signif(cox, 2)
    )
    expect_match(agreement(found)$advice, paste(said, collapse = "|"))
    expect_true("misfit" %in% found$warnings$cause)
    expect_false(any(grepl("\"spline\"", found$warnings$message)))
  }
})

test_that("a sound likelihood passes, and one with missed events says that it was not checked", {
  set.seed(1)
  traced <- vb_simulate("mpofu_hazards_tracing")
  for (method in c("ml", "predictive", "plugin")) {
    fit <- quietly(
      vb_hazards(
        Surv(time, recorded) ~ male + cd4, traced, method, truth ~ time + male + cd4, trusted = "death"
      )
    )
    expect_true(agreement(fit)$ok)
  }
  records <- vb_simulate("missed_causes")
  missed <- quietly(
    vb_hazards(Surv(time, recorded) ~ x + z, records, truth = truth ~ x + z, missed_events = TRUE)
  )
  expect_identical(agreement(missed)$ok, NA)
  expect_match(format_checks(missed$checks), "could not run: agreement")
})
