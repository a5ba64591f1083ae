test_that("on random sparse designs, no fit is four standard errors out without a warning", {
  withr::local_seed(1)
  judged <- function(draw) {
    do.call(rbind, replicate(14L, judge_sparse(draw())[c("sound", "out", "warnings")], simplify = FALSE))
  }
  found <- rbind(
    judged(function() random_subtypes(cases = round(sparse_between(100, 1000)))),
    judged(function() random_claims(sparse_between(0.02, 0.08), sparse_between(100, 500)))
  )
  silent <- found$warnings == ""
  expect_lt(max(abs(found$out[silent])), 4)
  expect_gt(mean(silent[found$sound]), 0.75)
  expect_within(sqrt(mean(found$out[silent]^2)), 1, 0.4)
})
