test_that("on random designs, intervals cover and nothing is far out without a warning", {
  withr::local_seed(1)
  found <- do.call(rbind, lapply(rep(confusion_kinds, 4L), function(kind) {
    judge_confusion(random_confusion(kind, rows = 3000))
  }))
  expect_within(mean(found$conf.low <= found$target & found$target <= found$conf.high), 0.96, 0.03)
  expect_gt(mean(found$warnings == ""), 0.9)
  main <- found[found$term == "accuracy" & found$warnings == "", ]
  expect_lt(max(abs(main$estimate - main$target) / main$true_error), 4)
  expect_lt(sqrt(sum((found$estimate - found$target)^2) / sum((found$true_estimate - found$target)^2)), 1.15)
})

# Angelopoulos, Duchi and Zrnic's estimator of a mean, with the weight on the predictions that is tuned
# for the least variance.
prediction_powered <- function(truth, predicted) {
  known <- !is.na(truth)
  weight <- cov(truth[known], predicted[known]) / ((1 + sum(known) / sum(!known)) * var(predicted))
  mean(truth[known]) + weight * (mean(predicted[!known]) - mean(predicted[known]))
}

test_that("a class's share is as precise as by tuned prediction-powered inference", {
  withr::local_seed(1)
  population <- labelled_items(1e5, 4L, 0.5, 1.5)
  shares <- tabulate(population$truth) / 1e5
  errors <- replicate(200L, {
    data <- population[sample.int(1e5, 3000, TRUE), c("truth", "label")]
    data$truth[-(1:300)] <- NA
    own <- colSums(as.table(quietly(vb_confusion(truth ~ label, data)))) / 3000
    rival <- vapply(1:4, function(class) prediction_powered(data$truth == class, data$label == class), 0)
    c(sum((own - shares)^2), sum((rival - shares)^2))
  })
  expect_lte(mean(errors[1L, ]), mean(errors[2L, ]))
})
