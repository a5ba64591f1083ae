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
  expect_identical(rows$quantity[4:5], c("Risk, stage III-IV", "Risk, stage I-II"))
  expect_equal(
    app_rows(app_try("misclass", source, event = "favourable"))$estimate[[1L]], 1 / rows$estimate[[1L]]
  )
  expect_equal(app_rows(app_try("misclass", source, reference = "III-IV"))$estimate[4:5], rows$estimate[5:4])
  same <- app_rows(app_try("misclass", source, errors = "same"))
  expect_equal(log(same$estimate[[1L]]), coef(quietly(vb_2x2(truth ~ late, instit ~ truth, wilms)))[[1L]])
})

test_that("true and recorded outcomes that are spelt differently are refused", {
  source <- local_upload(data.frame(a = c("y", "n"), b = c("yes", "n", NA, NA), x = c(0, 0, 1, 1)))
  expect_app_refusal(
    app_try("misclass", source, recorded = "a", event = "y", truth = "b", exposure = "x"), "unknown_level"
  )
})
