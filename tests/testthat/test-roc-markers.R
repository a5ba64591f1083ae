test_that("a marker that runs against the classes is taken as it is, with a warning", {
  data <- data.frame(y = c(1, 1, 2, 2), x = rep(c(4, 2, 3, 1), 15))
  expect_warning(fit <- vb_roc(y ~ x, data), "`direction` and `levels`", class = "veribias_direction")
  expect_equal(coef(fit), c(AUC = 0.25))
  expect_equal(coef(vb_roc(y ~ x, data, direction = ">")), c(AUC = 0.75))
  expect_equal(coef(vb_roc(y ~ x, data, levels = 2:1)), c(AUC = 0.75))
  equal_medians <- data.frame(y = rep(1:2, each = 3), x = rep(c(0, 0, 1, 0, 0, 0), 15))
  expect_warning(vb_roc(y ~ x, equal_medians), class = "veribias_direction")
})

test_that("an order that chance or the selection explains is not warned of", {
  expect_no_warning(vb_roc(y ~ x, data.frame(y = c(1, 1, 2, 2), x = c(4, 2, 3, 1))))
  # In each ward the test says nothing. The ill ward has more positives, but its negatives were verified.
  cells <- data.frame(y = c(1, 0, NA), test = rep(1:0, each = 3), ward = rep(1:0, each = 6))
  cells$n <- c(40, 10, 750, 160, 40, 0, 40, 160, 0, 10, 40, 750)
  expect_warning(vb_roc(y ~ test, cells, "naive", weights = ~n), class = "veribias_direction")
  expect_no_warning(
    fit <- vb_roc(y ~ test, cells, covariates = ~ward, weights = ~n), class = "veribias_direction"
  )
  expect_within(coef(fit), 0.68, 0.01)
  set.seed(1)
  causes <- replicate(
    20, quietly(vb_roc(truth ~ marker, four_stages(800), covariates = ~ bili + platelet))$warnings$cause
  )
  expect_lte(sum(unlist(causes) == "direction"), 2)
})

test_that("neighbouring doubles are distinct, the two zeros tie, and infinities are ranked", {
  area <- function(low, high) {
    quietly(coef(vb_roc(y ~ x, data.frame(y = c(1, 1, 2, 2), x = c(low, low, high, high)))))
  }
  expect_equal(
    c(area(1, 1 + .Machine$double.eps), area(-0, 0), area(-Inf, Inf), area(Inf, Inf)), c(1, 0.5, 1, 0.5),
    ignore_attr = TRUE
  )
  data <- roc_study(1)
  infinite <- transform(data, x = replace(x, which.max(x), Inf))
  expect_equal(coef(quietly(roc_fit(infinite, models = ~z))), coef(quietly(roc_fit(data, models = ~z))))
  expect_equal(coef(vb_roc(y ~ x, infinite)), coef(vb_roc(y ~ x, data)))
  expect_error(vb_roc(y ~ x, infinite, disease = ~x), "`x`.*1 row", class = "veribias_not_finite")
})

test_that("a constant marker is useless", {
  for (classes in 2:4) {
    data <- transform(roc_study(1, classes = classes), x = 7)
    for (method in c("naive", roc_corrections)) {
      fit <- roc_fit(data, method, models = ~z)
      expect_within(c(coef(fit), coef(fit, rule = "trapezoid")), 1 / factorial(classes), 1e-12)
    }
    expect_false(anyNA(vb_vus(quietly(vb_roc(y ~ x, data)))))
  }
})

test_that("logical and ordered markers are their codes, and unordered ones are refused", {
  data <- transform(
    roc_study(1, classes = 2), flag = x > 1.5,
    grade = cut(x, c(-9, 1, 2, 9), letters[3:1], ordered_result = TRUE)
  )
  fit <- roc_fit(data, formula = y ~ flag + grade + as.numeric(flag) + as.numeric(grade))
  expect_equal(coef(fit)[1:2], coef(fit)[3:4], ignore_attr = TRUE)
  graded <- roc_fit(data, formula = y ~ grade)
  expect_equal(vb_accuracy(graded, "a"), vb_accuracy(graded, 3))
  expect_error(vb_accuracy(graded, "q"), class = "veribias_bad_cuts")
  expect_error(vb_roc(y ~ factor(flag), data), class = "veribias_bad_marker")
})
