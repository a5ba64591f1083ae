test_that("a binary exposure gives the corrected table, with the chosen event and reference", {
  source <- app_load_example("wilms")
  wilms <- transform(survival::nwtco, truth = ifelse(in.subcohort, histol, NA), late = stage > 2)
  rows <- app_rows(app_try("misclass", source))
  expect_equal(
    rows$estimate, tidy(vb_2x2(truth ~ late, instit ~ truth * late, wilms), exponentiate = TRUE)$estimate
  )
  expect_equal(
    rows$naive.estimate[4:5], unname(rev(tapply(wilms$instit == 2, wilms$late, mean))), ignore_attr = TRUE
  )
  expect_identical(rows$quantity[4:5], c("Risk, stage = III-IV", "Risk, stage = I-II"))
  expect_equal(
    app_rows(app_try("misclass", source, said = c("2", "1")))$estimate[[1L]], 1 / rows$estimate[[1L]]
  )
  expect_equal(app_rows(app_try("misclass", source, reference = "III-IV"))$estimate[4:5], rows$estimate[5:4])
  same <- app_rows(app_try("misclass", source, errors = "same"))
  expect_equal(log(same$estimate[[1L]]), coef(quietly(vb_2x2(truth ~ late, instit ~ truth, wilms)))[[1L]])
})

test_that("a truth and its record may each have their own codes", {
  wilms <- with(survival::nwtco, data.frame(
    local = instit, central = ifelse(in.subcohort, histol - 1, -1), late = stage > 2, rel
  ))
  run <- function(...) {
    app_try("misclass", source, recorded = "local", truth = "central", exposure = "late", ...)
  }
  source <- local_upload(wilms)
  wilms <- transform(wilms, local = local - 1, central = replace(central, central < 0, NA))
  outcome <- run()
  fit <- vb_2x2(central ~ late, local ~ central * late, wilms)
  expect_equal(log(app_rows(outcome)$estimate[[1L]]), coef(fit)[[1L]])
  expect_identical(app_rerun(outcome)$ratios$estimate, app_rows(outcome)$estimate)
  fit <- vb_logistic(central ~ late, local ~ central * late, wilms, auxiliary = ~rel)
  expect_equal(log(app_rows(run(auxiliary = "rel"))$estimate[[1L]]), coef(fit)[[2L]], tolerance = 1e-6)
  expect_app_refusal(run(auxiliary = "rel", errors = "same"), "bad_argument")
})
