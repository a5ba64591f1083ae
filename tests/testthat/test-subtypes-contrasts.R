test_that("contrasts are those of model.matrix(), with the first levels as reference", {
  levels <- list(a = c("p", "q"), b = c("u", "v", "w"), c = c("0", "1"))
  for (formula in list(~1, ~ a + b + c, ~ (a + b + c)^2, ~ a * b * c, ~ a / b, ~ b + a:c)) {
    found <- subtypes_contrast_matrix(subtypes_rules(formula, lengths(levels), "traits"), levels)
    expect_equal(found, model.matrix(formula, expand.grid(levels)), ignore_attr = TRUE)
  }
  fit <- vb_subtypes(case ~ x + z, list(x = ~ er * grade, z = ~1), subtypes_data_for(1), intercepts = ~ .^2)
  expect_named(
    coef(fit), c("x", "x:erpos", "x:grade2", "x:grade3", "x:erpos:grade2", "x:erpos:grade3", "z")
  )
  expect_equal(coef(update(fit, intercepts = ~ er:grade)), coef(fit))
})

test_that("a subtype with no case is normal, and a contrast that needs it is named and left out", {
  data <- subtypes_data_for(2, 1500)
  data <- data[!(data$er %in% "pos" & data$grade %in% "3"), ]
  for (method in subtypes_all_methods) {
    for (intercepts in list(NULL, ~ er * grade)) {
      fit <- expect_silent(subtypes_fit_to(data, method, intercepts = intercepts))
      expect_true(all(is.finite(c(subtypes_numbers(fit), vb_subtype_ratios(fit)$std.error))))
    }
    expect_warning(
      larger <- update(fit, traits = ~ er * grade), "`x:erpos:grade3` and `z:erpos:grade3`",
      class = "veribias_not_estimable"
    )
    expect_equal(names(which(is.na(coef(larger)))), c("x:erpos:grade3", "z:erpos:grade3"))
    expect_equal(which(is.na(vb_subtype_ratios(larger, "x")$estimate)), 6)
    expect_equal(anova(fit, larger)$df, 2)
  }
})

test_that("an empty subtype under saturated intercepts drops out of the likelihood", {
  data <- subtypes_data_for(3, 1500, -Inf)
  data <- data[!(data$er %in% "neg" & data$grade %in% "1"), ]
  data$both <- interaction(data$er, data$grade, drop = TRUE)
  for (method in c("pcl", "ml")) {
    fit <- suppressWarnings(vb_subtypes(case ~ x, ~ er * grade, data, method, ~ er * grade))
    found <- vb_subtype_ratios(fit)
    expect_true(is.na(found$estimate[1]))
    expected <- vb_subtype_ratios(vb_subtypes(case ~ x, ~both, data, method))
    expect_within(found[-1, c("estimate", "std.error")], expected[c("estimate", "std.error")], 1e-7)
  }
})

test_that("a trait that repeats another is left out", {
  data <- transform(subtypes_data_for(4), copy = er)
  for (method in subtypes_all_methods) {
    expect_warning(
      fit <- vb_subtypes(case ~ x, ~ er + copy, data, method, ~ er * copy), "`x:copypos`",
      class = "veribias_not_estimable"
    )
    expect_within(coef(fit)[1:2], coef(vb_subtypes(case ~ x, ~er, data, method)), 1e-6)
  }
})

test_that("two traits that are never known together still have additive contrasts", {
  data <- subtypes_data_for(5, 1500, -Inf)
  data$er[1:750] <- data$grade[751:1500] <- NA
  expect_message(fit <- subtypes_fit_to(data), "`er:grade`", class = "veribias_unpaired")
  expect_equal(subtypes_numbers(fit), subtypes_numbers(subtypes_fit_to(data, intercepts = ~.)))
  expect_true(all(is.finite(subtypes_numbers(fit))))
  expect_output(print(fit), "pairwise, less er:grade")
  expect_output(print(summary(fit)), "too few for an uncorrected")
  expect_error(update(fit, method = "complete"), "no complete case", class = "veribias_empty_class")
})

test_that("second-stage formulas are checked", {
  data <- subtypes_data_for(6)
  refused <- function(pattern, ...) {
    expect_error(vb_subtypes(case ~ x + z, data = data, ...), pattern, class = "veribias_bad_argument")
  }
  refused("lacks `z`", list(x = ~er))
  refused("Check \"y\"", list(y = ~er, ~grade))
  refused("Check \"x\"", list(x = ~er, x = ~grade, z = ~1))
  refused("intercept", ~ 0 + er)
  refused("intercept", ~er, intercepts = ~ 0 + er)
  refused("no trait", ~1)
})

test_that("a score is a trend in a number's own units, or over an ordered factor's levels", {
  skip_if_not_installed("numDeriv")
  data <- transform(subtypes_data_for(7, 250), size = c(10, 12, 17)[grade])
  stages <- list(~ er + grade, ~ er + I(c(0, 2, 7)[grade]), ~ er + I(c(0, 2, 7)[grade]))
  models <- lapply(c(FALSE, TRUE), subtypes_slow_model, data = data, stages = stages)
  fit <- vb_subtypes(case ~ x + z, ~ er + score(size), data, intercepts = ~., missingness = ~1)
  expect_equal(names(coef(fit))[1:3], c("x", "x:erpos", "x:score(size)"))
  slow <- function(p) subtypes_slow_conditional(c(0, p), NULL, data, models[[1]], models[[2]])
  found <- c(coef(fit, "intercepts")[-1], coef(fit))
  expect_within(slow(found)$equations, 0, 1e-8)
  inverse <- solve(numDeriv::jacobian(function(p) slow(p)$equations, found, method.args = list(r = 2)))
  expect_within(vcov(fit), crossprod(slow(found)$phi %*% t(inverse[-(1:3), ])), 1e-7)
  ratios <- vb_subtype_ratios(fit, "x", exponentiate = FALSE)$estimate
  expect_within(ratios[c(1, 3, 5)], coef(fit)[[1]] + c(0, 2, 7) * coef(fit)[[3]], 1e-12)

  trend <- vb_subtypes(case ~ x, ~ score(ordered(size)), data, "ml")
  expect_within(coef(trend), coef(vb_subtypes(case ~ x, ~ score(as.integer(grade)), data, "ml")), 1e-10)
  free <- quietly(update(trend, traits = ~ . + ordered(size)))
  expect_equal(anova(trend, free)$df, 1)
  expect_within(logLik(free), logLik(vb_subtypes(case ~ x, ~grade, data, "ml")), 1e-8)
})

test_that("a number of many values is a trend in silence, and categories with a message", {
  data <- transform(subtypes_data_for(8), size = rep_len(1:60, 600))
  fit <- expect_silent(vb_subtypes(case ~ x, ~ score(size), data))
  expect_true(all(is.finite(subtypes_numbers(fit))))
  expect_message(
    vb_subtypes(case ~ x, ~size, transform(data, size = size %% 6)), "score(size)", fixed = TRUE,
    class = "veribias_many_categories"
  )
})

test_that("scores are checked", {
  data <- transform(subtypes_data_for(9), code = replace(as.integer(grade), is.na(grade), 750))
  expect_warning(vb_subtypes(case ~ x, ~ score(code), data), "750", class = "veribias_far_score")
  expect_error(vb_subtypes(case ~ x, ~ score(grade), data), "ordered", class = "veribias_bad_column")
  expect_error(vb_subtypes(case ~ x, ~ score(code, 1:4), data), class = "veribias_bad_argument")
  expect_error(quietly(vb_subtypes(case ~ x, ~ code:score(code), data)), class = "veribias_bad_argument")
})
