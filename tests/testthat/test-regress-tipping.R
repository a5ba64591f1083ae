departing <- withr::with_seed(1, {
  n <- 1200
  record <- rbinom(n, 1, 0.4)
  y <- rbinom(n, 1, 0.3 + 0.2 * record)
  validated <- runif(n) < 0.3 + 0.2 * y
  hidden <- function(values) ifelse(validated, values, NA)
  data.frame(
    record, y, time = ceiling(50 * rexp(n)), x = hidden(rbinom(n, 1, 0.2 + 0.4 * record + 0.1 * y)),
    level = hidden(rnorm(n, record + y))
  )
})
unvalidated <- is.na(departing$x)

test_that("at zero a tipping analysis is the fit, and near zero it is close to it", {
  fits <- quietly(list(
    vb_logistic(x ~ y, record ~ x, departing), vb_regress(Surv(time, y) ~ x, departing, x ~ record),
    vb_regress(level ~ y, departing, level ~ record),
    vb_regress(Surv(time, y) ~ level, departing, level ~ record)
  ))
  for (fit in fits) {
    found <- tidy(vb_tipping(fit, c(0, 1e-7), value = 50))
    own <- tidy(fit)[length(coef(fit)), ]
    expect_identical(found$term[[1L]], own$term)
    expect_within(found[1L, estimate_columns], own[estimate_columns], 1e-10)
    expect_within(found[2L, estimate_columns], own[estimate_columns], 1e-5)
  }
})

test_that("a binary variable's odds are multiplied in each cell of the unvalidated", {
  cells <- interaction(departing$record, departing$y)
  seen <- ave(departing$x, cells, FUN = function(x) mean(x, na.rm = TRUE))
  filled <- ifelse(unvalidated, plogis(qlogis(seen) + 1.5), departing$x)
  slow <- diff(qlogis(tapply(filled, departing$y, mean)))
  # An odds ratio is the same either way round. The predictions are penalised, and so not quite the cells'
  # shares.
  coded <- transform(departing, x = factor(x, 0:1, c("no", "yes")))
  for (formula in list(x ~ y, y ~ x)) {
    fit <- quietly(vb_regress(formula, coded, x ~ record, binomial, sampling = ~ record * y))
    found <- vb_tipping(fit, 1.5, value = 50)
    expect_within((found$estimate - slow) / found$std.error, 0, 0.1)
    expect_match(attr(found, "heading"), "x = yes")
  }
  withr::local_options(contrasts = c("contr.sum", "contr.poly"))
  expect_within(
    (-2 * vb_tipping(quietly(update(fit)), 1.5, value = 50)$estimate - slow) / found$std.error, 0, 0.1
  )
})

test_that("a number is shifted in those whom the validated stand for", {
  rows <- departing[!unvalidated, ]
  shift <- 0.5 * sqrt(mean((rows$level - mean(rows$level))^2))
  fit <- quietly(vb_regress(level ~ y, departing, level ~ record))
  found <- vb_tipping(fit, 0.5, value = 50)
  expect_within(found$shift, shift, 1e-12)
  expect_within(found$estimate, coef(fit)[[2L]] + shift * coef(lm(unvalidated ~ departing$y))[[2L]], 1e-8)
  fit <- quietly(vb_regress(y ~ level + I(level^2), departing, level ~ record, binomial))
  weights <- c(rep(1, nrow(rows)), vb_weights(fit)$weight[!unvalidated] - 1)
  both <- rbind(rows, transform(rows, level = level + shift))
  slow <- glm(y ~ level + I(level^2), quasibinomial, both, weights)
  expect_within(vb_tipping(fit, 0.5, value = 50)$estimate, coef(slow)[[2L]], 1e-6)
})

test_that("standard errors away from zero are the bootstrap's", {
  withr::local_seed(1)
  for (formula in list(x ~ y, Surv(time, y) ~ x, Surv(time, y) ~ level)) {
    proxy <- reformulate("record", intersect(all.vars(formula), c("x", "level")))
    fit <- quietly(vb_regress(formula, departing, proxy, if (identical(formula[[2L]], quote(x))) binomial))
    drawn <- vb_tipping(fit, 1, value = 50, inference = "bootstrap", replicates = 300)
    # Three Monte Carlo errors.
    expect_within(vb_tipping(fit, 1, value = 50)$std.error / drawn$std.error, 1, 3 / sqrt(600))
  }
})

test_that("the tipping point is where the interval reaches the value", {
  fit <- quietly(vb_regress(level ~ y, departing, level ~ record))
  found <- vb_tipping(fit, c(0, 3, 6), value = 0.5)
  expect_within(vb_tipping(fit, attr(found, "tipping")$lambda1, value = 50)$conf.low, 0.5, 1e-4)
  expect_output(print(found), "higher\\s+in\\s+the\\s+unvalidated")
  expect_identical(on_null_device(plot(found)), found)
})

test_that("what has no lambda is refused", {
  refused <- function(fit, pattern) {
    expect_error(vb_tipping(quietly(fit), 0), pattern, class = "veribias_not_supported")
  }
  refused(vb_regress(y ~ record, departing), "has none")
  refused(vb_regress(level ~ x, departing, list(x ~ record, level ~ 1)), "one partly known")
  refused(vb_regress(y ~ x, departing, x ~ record, method = "ipw"), "robust")
  refused(vb_logistic(x ~ y, record ~ x, departing, "ml"), "robust")
  refused(vb_regress(round(level^2) ~ y, departing, family = poisson), "none of those")
  refused(vb_regress(y ~ x:time, departing, x ~ record), "term of its own")
  refused(vb_regress(Surv(abs(level), y) ~ record, departing, level ~ 1), "time of follow-up")
  paired <- transform(departing[rep(1:600, 2), ], id = 1:600)
  refused(vb_regress(y ~ x, paired, x ~ record, cluster = id), "one by one")
  fit <- quietly(vb_regress(y ~ log(level + 4), departing, level ~ record))
  expect_warning(
    found <- vb_tipping(fit, c(0, -4), value = 50), "1 of the 2", class = "veribias_no_convergence"
  )
  expect_identical(is.na(found$estimate), c(FALSE, TRUE))
  expect_error(vb_tipping(fit, term = "x"), "`term`", class = "veribias_bad_argument")
  expect_error(vb_tipping(fit, cuts = 1), "`cuts`", class = "veribias_bad_argument")
})
