test_that("the test of further intercepts is Rao's, in a plain-R likelihood", {
  skip_if_not_installed("numDeriv")
  data <- subtypes_data_for(1, 400)
  fit <- subtypes_fit_to(data, "ml", ~.)
  model <- subtypes_slow_model(data, list(~ er * grade, ~ er + grade, ~ er + grade))
  null <- c(coef(fit, "intercepts"), 0, 0, coef(fit))
  nearby <- function(step) sum(subtypes_slow_likelihood(null + step, model, data$case))
  score <- numDeriv::grad(nearby, 0 * null)
  information <- -numDeriv::hessian(nearby, 0 * null, method.args = list(eps = 0.01, r = 2))
  statistic <- sum(score * solve(information, score))
  expect_within(vb_check(fit)[1, 2:3], c(statistic, pchisq(statistic, 2, lower.tail = FALSE)), 1e-4)
  expect_equal(vb_check(update(fit, method = "pcl"))$statistic[1], vb_check(fit)$statistic[1])
  expect_false("association of the traits" %in% vb_check(update(fit, intercepts = NULL))$check)
})

test_that("the test of missingness is glm()'s score test, for the worst trait", {
  data <- subtypes_data_for(2, 1500)
  cases <- data[data$case == 1, ]
  peer <- function(own, other) {
    levels <- model.matrix(~ addNA(other))[, 2:nlevels(other)]
    small <- glm(is.na(own) ~ x + z + is.na(other), binomial, cases, control = list(epsilon = 1e-14))
    anova(small, update(small, ~ . + levels), test = "Rao")[2, c("Rao", "Pr(>Chi)")]
  }
  tests <- rbind(peer(cases$er, cases$grade), peer(cases$grade, cases$er))
  worst <- tests[which.min(tests[[2]]), ]
  expect_within(vb_check(subtypes_fit_to(data))[1, 2:3], c(worst[[1]], min(1, 2 * worst[[2]])), 1e-5)
})

test_that("wrong intercepts and missingness that follows a trait are warned of, with what mends them", {
  withr::local_seed(1)
  fit_to <- function(data, ...) vb_subtypes(case ~ x, ~ er + pr + her2 + grade, data, ...)
  data <- vb_simulate("correlated_traits")
  expect_equal(vb_check(expect_silent(fit_to(data)))$ok, c(TRUE, TRUE, TRUE))
  for (method in subtypes_all_methods) {
    expect_warning(fit <- fit_to(data, method, ~.), "~ .^2", fixed = TRUE, class = "veribias_misfit")
  }
  expect_output(print(fit), "FAILED")
  data <- vb_simulate("correlated_traits", missing = "by er")
  expect_warning(fit_to(data), "`pr` or `her2`.*\"ml\"", class = "veribias_misfit")
  expect_silent(fit_to(data, "ml"))
  data <- vb_simulate("triple_negative", 10000)
  expect_warning(fit_to(data, "ml"), "~ .^3", fixed = TRUE, class = "veribias_misfit")
})

test_that("the checks count subjects, and allow for clusters", {
  data <- transform(subtypes_data_for(3), n = 4, id = 1:600)
  statistics <- function(data, ...) {
    checks <- vb_check(quietly(subtypes_fit_to(data, intercepts = ~., ...)))
    # The row of omitted predictors holds a count of columns.
    scored <- !checks$check %in% c("controls not matched", omitted_checks)
    checks$statistic[!is.na(checks$p.value) & scored]
  }
  copies <- data[rep(1:600, 4), ]
  expect_equal(statistics(data, weights = ~n), statistics(copies))
  # Four copies of a subject are worth one.
  expect_within(statistics(copies, cluster = ~id) / statistics(copies), 0.25, 0.06)
})

test_that("matched sets given as clusters get a warning, and other clusters do not", {
  data <- withr::with_seed(1, sparse_matched_pairs())
  fit_to <- function(data) vb_subtypes(case ~ x, ~ er * her2, data, cluster = set)
  expect_warning(fit <- fit_to(data), "clogit", class = "veribias_matched_sets")
  expect_output(print(fit), "in [0-9]+ clusters\n")
  data$set <- withr::with_seed(1, sample(data$set))
  checks <- vb_check(expect_silent(fit_to(data)))
  peer <- suppressWarnings(chisq.test(table(data$set, data$case)))
  expect_within(checks$statistic[checks$check == "controls not matched"], peer$statistic, 1e-8)
})

test_that("cases without controls are refused, with a call that works", {
  cases <- subset(subtypes_data_for(1), case == 1)
  expect_error(subtypes_fit_to(cases), "controls.*`vb_regress\\(\\)`", class = "veribias_empty_class")
  expect_named(coef(quietly(vb_regress(er ~ x, cases, family = binomial))), c("(Intercept)", "x"))
})
