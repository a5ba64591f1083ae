test_that("the cross-validated accuracy is that of a loop over the folds", {
  data <- roc_study(1, 200, 2, digits = 1)
  fit <- roc_fit(data, "ipw")
  weights <- weights_of(fit)
  folds <- withr::with_seed(1, draw_folds(fit, 5L))
  found <- withr::with_seed(1, vb_cutpoints(fit, c(1, 3), "sandwich", folds = 5))
  accuracy <- function(positive, rows = TRUE) {
    c(weighted.mean(positive[rows], weights[rows, 2]), weighted.mean(!positive[rows], weights[rows, 1]))
  }
  index <- function(rates) sum(c(1.5, 0.5) * rates) - 1
  best <- function(rows) {
    cuts <- c(sort(unique(data$x[rows])), Inf)
    cuts[which.max(round(vapply(cuts, function(cut) index(accuracy(data$x >= cut, rows)), 0), 10))]
  }
  held_out <- accuracy(data$x >= vapply(1:5, function(fold) best(folds != fold), 0)[folds])
  expect_equal(found$term, c("cut", "youden", "youden_cv", "sensitivity_cv", "specificity_cv"))
  expect_equal(found$estimate[3:5], c(index(held_out), held_out))
  expect_equal(found$apparent[3:5], c(found$estimate[2], accuracy(data$x >= best(TRUE))))
  expect_equal(dim(vcov(found)), c(5, 5))
})

test_that("a useless marker's index is flattered, and its cross-validated index is not", {
  set.seed(1)
  found <- replicate(40, {
    fit <- quietly(vb_roc(y ~ x, data.frame(y = 0:1, x = rnorm(100))))
    vb_cutpoints(fit, inference = "sandwich")$estimate[2:3]
  })
  expect_gt(mean(found[1, ]), 0.08)
  expect_within(mean(found[2, ]), 0, 3 * sd(found[2, ]) / sqrt(40))
})

test_that("counts are dealt as subjects, and too few subjects give a note", {
  cells <- data.frame(y = rep(0:1, each = 3), x = 1:3, n = c(200, 30, 10, 10, 40, 100))
  found <- vb_cutpoints(vb_roc(y ~ x, cells, weights = ~n), inference = "sandwich")
  expect_equal(found$estimate[4:5], c(140 / 150, 200 / 240))
  lone <- quietly(vb_cutpoints(vb_roc(y ~ x, data.frame(y = c(0, 0, 0, 1), x = 1:4)), inference = "sandwich"))
  expect_equal(lone$term, c("cut", "youden"))
  expect_match(attr(lone, "notes"), "could not be cross-validated")
})
