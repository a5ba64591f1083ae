test_that("the cuts are the best of all, and give the index back", {
  for (classes in 2:4) {
    data <- roc_study(classes, 80, classes, digits = 0)
    fit <- quietly(roc_fit(data))
    weights <- weights_of(fit)
    costs <- seq_len(classes) / mean(seq_len(classes))
    index <- function(cuts) {
      sum(
        costs * colSums(
          weights * outer(findInterval(data$x, cuts), seq_len(classes) - 1, "==")
        ) / colSums(weights)
      ) - 1
    }
    all_cuts <- expand.grid(rep(list(c(sort(unique(data$x)), Inf)), classes - 1))
    best <- max(apply(all_cuts[!apply(all_cuts, 1, is.unsorted), , drop = FALSE], 1, index))
    found <- vb_cutpoints(fit, seq_len(classes), "sandwich", folds = NULL)
    expect_within(c(found$estimate[classes], index(found$estimate[-classes])), best, 1e-12)
    expect_equal(is.na(found$std.error), found$term != "youden")
  }
})

test_that("bootstrap intervals hold the estimates, and a falling marker mirrors a rising one", {
  data <- roc_study(1)
  run <- function(...) {
    set.seed(1)
    vb_cutpoints(roc_fit(...), replicates = 100, folds = NULL)
  }
  rising <- run(data)
  falling <- run(transform(data, x = -x), direction = ">")
  expect_true(all(rising$conf.low <= rising$estimate & rising$estimate <= rising$conf.high))
  expect_equal(falling$estimate, rising$estimate * c(-1, -1, 1))
  expect_equal(falling$conf.low[1:2], -rising$conf.high[1:2])
  expect_error(vb_cutpoints(roc_fit(data), c(1, 0, 1)), class = "veribias_bad_argument")
  expect_error(vb_cutpoints(roc_fit(data), c(a = 1, b = 1, c = 1)), class = "veribias_bad_argument")
})

test_that("the index of a useless marker has an interval that reaches zero", {
  set.seed(1)
  lower <- replicate(20, {
    fit <- quietly(vb_roc(y ~ x, data.frame(x = rnorm(200), y = 0:1)))
    quietly(vb_cutpoints(fit, replicates = 200, folds = NULL))$conf.low[[2]]
  })
  expect_gte(mean(lower == 0), 0.75)
})
