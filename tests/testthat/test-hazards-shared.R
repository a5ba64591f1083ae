test_that("a fit to the same subjects is stacked, in any order and for a subset", {
  data <- hazards_example()
  subsets <- list(1:600, 600:1, which(data$z2 > 0.3 & data$cluster > 5))
  for (cluster in list(NULL, ~cluster)) {
    errors <- hazards_errors(data, cluster = cluster)
    for (used in subsets) {
      fit <- vb_hazards(
        Surv(time, recorded) ~ z1, data[used, ], misclassification = errors, cluster = cluster
      )
      rows <- function(parameters) {
        theta <- parameters[15:20]
        own <- hazards_weibull_scores(theta, hazards_posterior(theta, parameters[9:14], data), data)
        cbind(hazards_pseudo_scores(parameters, data), own * (1:600 %in% used))
      }
      estimates <- c(coef(errors, "predictive"), coef(errors), coef(fit))
      expected <- hazards_sandwich(rows, estimates, if (!is.null(cluster)) data$cluster)
      expect_within(vcov(fit), expected[15:20, 15:20], 1e-7)
      hazards_expect_same(update(fit), fit)
    }
  }
  expect_output(print(fit), "stacked")
})

test_that("subjects are recognised from their events alone, with ties, and without the true cause", {
  data <- hazards_example()
  fit <- function(data, errors) vb_hazards(Surv(time, recorded) ~ z1, data, misclassification = errors)
  whole <- fit(data, hazards_errors(data))
  hazards_expect_same(fit(data, hazards_errors(data[data$recorded > 0, ])), whole)
  hazards_expect_same(fit(data[c("time", "recorded", "z1")], hazards_errors(data)), whole)
  constant <- function(data) vb_misclassification(recorded ~ 1, truth ~ 1, data)
  hazards_expect_same(fit(data[600:1, ], constant(data)), fit(data, constant(data)))
  expect_false(fit(data, constant(hazards_example(200, seed = 2)))$borrowed$internal)
})

test_that("the same subjects must have the same counts and clusters", {
  data <- hazards_example()
  fit <- function(...) vb_cuminc(Surv(time, recorded) ~ 1, data, hazards_errors(data, ...))
  expect_error(fit(weights = ~count), class = "veribias_bad_counts")
  expect_error(fit(cluster = ~cluster), class = "veribias_bad_cluster")
})
