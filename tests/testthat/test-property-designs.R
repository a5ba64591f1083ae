test_that("on random designs, no family's default is four errors out without a warning", {
  set.seed(1)
  found <- do.call(rbind, lapply(rep(design_families, 4L), function(family) {
    judge_design(random_design(family, 1500))
  }))
  out <- abs(found$estimate - found$target) / found$true_error
  expect_lt(max(out[found$warnings == ""]), 4)
  expect_gt(mean(found$warnings == ""), 0.75)
  expect_lt(sqrt(mean(out^2) / mean(((found$true_estimate - found$target) / found$true_error)^2)), 1.3)
})

test_that("however the call is written, it is not four errors out without a warning, nor after its advice", {
  set.seed(1)
  found <- do.call(
    rbind, lapply(rep(call_families, 4L), function(family) judge_call(random_call(family, 1500)))
  )
  quiet <- found[found$warnings == "", ]
  expect_lt(max(abs(quiet$estimate - quiet$target) / quiet$std.error), 4)
  expect_gt(nrow(quiet), 20L)
  expect_true(any(quiet$advised))
})
