test_that("the scan's tests are score tests in plain-R likelihoods", {
  skip_if_not_installed("numDeriv")
  data <- subtypes_data_for(1, 250)
  fit <- vb_subtypes(case ~ x, ~ er + grade, data, "ml")
  model <- subtypes_slow_model(data, list(~ er * grade, ~ er + grade, ~ er + grade))
  null <- c(coef(fit, "intercepts"), coef(fit), double(4))
  # The part of Rao's statistic that the tested parameters add to the others'.
  added <- function(likelihood, free, tested) {
    nearby <- function(step) likelihood(replace(null, c(free, tested), null[c(free, tested)] + step))
    zero <- double(length(c(free, tested)))
    score <- numDeriv::grad(nearby, zero)
    information <- -numDeriv::hessian(nearby, zero, method.args = list(eps = 0.01, r = 2))
    rao <- function(own) sum(score[own] * solve(information[own, own], score[own]))
    rao(seq_along(zero)) - rao(seq_along(free))
  }
  full <- function(parameters) sum(subtypes_slow_likelihood(parameters, model, data$case))
  among_cases <- function(parameters) {
    sum(vapply(which(data$case == 1), function(i) {
      odds <- exp(model$features[[i]] %*% parameters)
      log(sum(odds[model$possible[[i]]]) / sum(odds))
    }, 0))
  }
  found <- vb_subtype_scan(fit, data["z"])
  expect_equal(found[c(1, 2, 4)], data.frame(term = "z", test = c("association", "heterogeneity"), df = 4:3))
  expect_within(found$statistic, c(added(full, 1:10, 11:14), added(among_cases, c(2:6, 8:10), 12:14)), 1e-3)
})

test_that("with one effect for all subtypes, the test of association is glm()'s", {
  data <- subtypes_data_for(2)
  fit <- vb_subtypes(case ~ x, ~1, data, "ml", ~ er * grade)
  small <- glm(case ~ x, binomial, data, control = list(epsilon = 1e-14))
  peer <- anova(small, update(small, ~ . + z), test = "Rao")
  expect_equal(vb_subtype_scan(fit, data$z)$p.value, c(peer[2, "Pr(>Chi)"], NA), tolerance = 1e-6)
})

test_that("a scan follows the fit's rows and counts, whatever an exposure's origin, unit and company", {
  data <- transform(subtypes_data_for(3), n = 0:2, grade = ordered(grade))
  data$x[2] <- NA
  fit_to <- function(data, ...) quietly(vb_subtypes(case ~ x, ~ er + score(grade), data, ...))
  copies <- data[rep(1:600, data$n), ]
  copies <- copies[!is.na(copies$x), ]
  expected <- vb_subtype_scan(fit_to(copies, "ml"), copies$z)$statistic
  fit <- fit_to(data, weights = ~n)
  many <- cbind(1e6 + data$z, 1e-8 * data$z, 1, 2 * data$x, matrix(data$z, 600, 1100))
  found <- vb_subtype_scan(fit, many)
  expect_equal(found$statistic, c(expected, expected, rep(NA, 4), rep(expected, 1100)))
  expect_identical(withr::with_options(list(veribias.threads = 1), vb_subtype_scan(fit, many)), found)
  expect_equal(vb_subtype_scan(fit, data$z, ~ . - er)$df, c(3, 2))

  gaps <- replace(data$z, which(data$case == 0 & data$n > 0)[5:7], NA)
  expect_message(found <- vb_subtype_scan(fit, gaps), "3 missing", class = "veribias_mean_imputed")
  filled <- replace(gaps, is.na(gaps), weighted.mean(gaps[-2], data$n[-2], na.rm = TRUE))
  expect_equal(found, vb_subtype_scan(fit, filled))
})

test_that("a scan's arguments are checked", {
  data <- transform(subtypes_data_for(4), id = 1:50)
  fit <- vb_subtypes(case ~ x, ~ er + grade, data)
  calls <- alist(
    vb_subtype_scan(fit), vb_subtype_scan(fit, "z"), vb_subtype_scan(fit, data$z[-1]),
    vb_subtype_scan(fit, data[0]), vb_subtype_scan(fit, data$z, ~her2), vb_subtype_scan(data, data$z),
    vb_subtype_scan(fit, data$z, ~ score(grade)), vb_subtype_scan(update(fit, cluster = ~id), data$z),
    vb_subtype_scan(update(fit, traits = list(x = ~er)), data$z)
  )
  for (call in calls) expect_error(eval(call), class = "veribias_bad_argument")
  expect_error(vb_subtype_scan(fit, data), "`er` and `grade`", class = "veribias_bad_column")
  expect_error(vb_subtype_scan(fit, 1 / data["z"]), "`z`", class = "veribias_not_finite")
})

test_that("null variants with few carriers give no false hits", {
  withr::local_seed(1)
  fit <- quietly(vb_subtypes(case ~ x, ~ er + pr + her2, sparse_breast(150)))
  p <- vb_subtype_scan(fit, sparse_variants(300, rep(0.02, 3000)))$p.value
  expect_gt(min(p, na.rm = TRUE), 1e-6)
  expect_within(mean(p < 0.05, na.rm = TRUE), 0.045, 0.02)
})

test_that("a large score statistic gives way to a smaller likelihood ratio", {
  data <- subtypes_data_for(1, 900)
  # Carriers gather among the rarer kind of case, which the score test makes too much of.
  data$g <- withr::with_seed(1, rbinom(900, 1, ifelse(data$er %in% "pos" & data$grade %in% "3", 0.4, 0.02)))
  fit <- vb_subtypes(case ~ x, ~ er + grade, data, "ml")
  model <- subtypes_slow_model(transform(data, z = g), list(~ er * grade, ~ er + grade, ~ er + grade))
  loss <- function(parameters) -sum(subtypes_slow_likelihood(parameters, model, data$case))
  null <- c(fit$parameters, double(4))
  start <- quietly(vb_subtypes(case ~ x + g, ~ er + grade, data, "ml"))$parameters
  ratio <- 2 * (loss(null) - nlminb(start, loss, control = list(rel.tol = 1e-7))$objective)
  expect_within(vb_subtype_scan(fit, data$g)$statistic[1], ratio, 1e-3)
})
