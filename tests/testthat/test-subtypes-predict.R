test_that("predictions and their errors follow the model written out", {
  skip_if_not_installed("numDeriv")
  data <- subtypes_data_for(1)
  fit <- subtypes_fit_to(data, "ml")
  row <- which(data$case == 1 & is.na(data$er) & !is.na(data$grade))[1]
  model <- subtypes_slow_model(data[row, ], list(~ er * grade, ~ er + grade, ~ er + grade))
  for (type in c("link", "response", "posterior")) {
    for (trait in list(NULL, "er")) {
      slow <- function(parameters) {
        odds <- exp(drop(model$features[[1]] %*% parameters))
        if (type == "posterior") odds <- odds * model$possible[[1]]
        own <- if (is.null(trait)) odds else rowsum(odds, rep(1:2, 3))
        switch(type, link = log(own), response = own / (1 + sum(odds)), posterior = own / sum(odds))
      }
      found <- predict(fit, data[row, ], type, se.fit = TRUE, trait = trait)
      expect_within(found$fit, slow(fit$parameters), 1e-12)
      slopes <- numDeriv::jacobian(slow, fit$parameters)
      expect_within(found$se.fit, sqrt(diag(slopes %*% fit$joint %*% t(slopes))), 1e-8)
    }
  }
})

test_that("a posterior respects what is known, and is missing for a control", {
  data <- subtypes_data_for(2)
  fit <- subtypes_fit_to(data)
  posterior <- predict(fit, type = "posterior", trait = "grade")
  expect_equal(colnames(posterior), c("1", "2", "3"))
  expect_equal(is.na(posterior[, 1]), data$case == 0)
  expect_within(rowSums(posterior[data$case == 1, ]), 1, 1e-12)
  known <- which(!is.na(data$grade))
  expect_within(posterior[cbind(known, as.integer(data$grade[known]))], 1, 1e-12)
  new <- data.frame(x = c(0, NA), z = 1)
  risks <- predict(fit, new, "response")
  expect_equal(predict(fit, new, "posterior"), risks / rowSums(risks))
  expect_equal(colnames(risks)[2], "er = pos, grade = 1")
  expect_equal(dim(predict(fit, data[0, ], "posterior")), c(0, 6))
})

test_that("the pseudo-conditional fit's controls have odds that add up to the cases", {
  data <- subtypes_data_for(3)
  expect_equal(sum(exp(predict(subtypes_fit_to(data))[data$case == 0, ])), sum(data$case))
})

test_that("bad requests are refused", {
  fit <- subtypes_fit_to(subtypes_data_for(4))
  expect_error(predict(fit, data.frame(x = 0, z = 0, er = 8), "posterior"), class = "veribias_unknown_level")
  expect_error(predict(fit, trait = "stage"), class = "veribias_bad_argument")
  expect_error(predict(fit, trait = c("er", "grade")), class = "veribias_bad_argument")
  expect_error(predict(fit, kind = "link"), class = "veribias_bad_argument")
  expect_error(predict(fit, plain_frame(list(), 2e7)), class = "veribias_limit")
})
