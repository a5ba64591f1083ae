# Whatever is asked of a fit starts from the study that it holds.
referred <- withr::with_seed(3, {
  n <- 1500
  full <- rbinom(n, 1, 0.25)
  m <- rnorm(n, 1.8 * full)
  p <- ifelse(m > 1, 0.85, 0.12)
  data.frame(m, sex = sample(c("f", "m"), n, TRUE), site = 1:6, p, y = ifelse(runif(n) < p, full, NA))
})
referred$label <- +(referred$m > 1)
linear <- function(data = referred, ...) quietly(vb_roc(y ~ m, data, disease = ~m, verification = ~m, ...))

test_that("update() works after `ignore`, in every family", {
  timed <- transform(referred, time = seq_along(m), cause = 1 + label, found = 1 + y)
  fits <- quietly(list(
    vb_roc(y ~ m, referred, ignore = ~sex), vb_confusion(y ~ label, referred, ignore = ~sex),
    vb_regress(y ~ m, referred, y ~ label, binomial, ignore = ~sex),
    vb_logistic(y ~ m, label ~ y, referred, ignore = ~sex),
    vb_hazards(Surv(time, cause) ~ m, timed, truth = found ~ 1, baseline = "cox", ignore = ~sex),
    vb_cuminc(Surv(time, cause) ~ 1, timed, truth = found ~ 1, ignore = ~sex)
  ))
  for (fit in fits) expect_equal(coef(quietly(update(fit))), coef(fit))
  known <- referred[!is.na(referred$y), ]
  expect_equal(coef(update(fits[[1L]], method = "naive")), coef(vb_roc(y ~ m, known, ignore = TRUE)))
})

test_that("no limit depends on whether the checks ran", {
  fit <- linear()
  expect_equal(quietly(vb_accuracy(refit(fit), 0.5)), quietly(vb_accuracy(fit, 0.5)))
  expect_equal(
    quietly(vb_tipping(fit, 0, cuts = 0.5))$conf.low[[1L]], quietly(vb_accuracy(fit, 0.5))$conf.low[[1L]],
    tolerance = 1e-6
  )
})

test_that("a working model's limits and lambda's allow for few clusters", {
  widths <- function(table) with(table, (conf.high - estimate) / std.error)
  student <- qt(0.975, 5) * sqrt(6 / 5)
  expect_within(widths(tidy(linear(cluster = ~site), model = "disease")), student, 1e-8)
})

test_that("a survey has no likelihood", {
  fit <- quietly(vb_roc(y ~ m, survey::svydesign(~1, weights = ~site, data = referred)))
  expect_error(logLik(fit), class = "veribias_no_likelihood")
})

test_that("tipping with known probabilities starts from the fit, and moves as lambda says", {
  fit <- vb_roc(y ~ m, referred, verification = vb_known(~p))
  found <- quietly(vb_tipping(fit, c(-1, 0, 1)))
  expect_within(found$estimate[[2L]], coef(fit), 0.1 * sqrt(vcov(fit)))
  expect_true(all(diff(found$estimate) < 0))
})

test_that("a fit does not keep its caller's environment", {
  make <- function(other) {
    force(other)
    quietly(vb_roc(y ~ m, referred, reference = vb_rates(list(f = 0.95, m = 0.9), 0.98, by = ~sex)))
  }
  expect_equal(length(serialize(make(double(1e6)), NULL)), length(serialize(make(1), NULL)))
})

test_that("arithmetic in Surv(), a stored Surv and a named event of two give one answer", {
  lung <- survival::lung[c("time", "status", "age")]
  area <- function(formula, data = lung, horizon = 365, ...) {
    unname(coef(vb_roc(formula, data, horizon = horizon, ignore = TRUE, ...)))
  }
  expected <- area(Surv(time, dead) ~ age, transform(lung, dead = status - 1))
  expect_equal(area(Surv(time / 365, status == 2) ~ age, horizon = 1), expected)
  expect_equal(area(Surv(time * 12, status %in% 2:3) ~ age, horizon = 365 * 12), expected)
  expect_equal(area(Surv(time, status) ~ age, event = 2), expected)
  lung$stored <- survival::Surv(lung$time, lung$status)
  expect_equal(area(stored ~ age), expected)
  expect_equal(
    coef(vb_regress(stored ~ age, lung)), coef(survival::coxph(stored ~ age, lung)), tolerance = 1e-6
  )
})

test_that("what cannot be fitted says why, in the user's terms", {
  nobody <- transform(referred, y = NA_real_, m = replace(m, 1:80, NA))
  expect_error(quietly(vb_roc(y ~ m, nobody)), class = "veribias_nobody_verified")
  expect_error(
    vb_roc(y ~ m + p, referred, direction = c("<", ">")), "I(-b)", fixed = TRUE,
    class = "veribias_bad_argument"
  )
  capped <- with(survival::pbc, data.frame(years = pmin(time, 1826) / 365.25, dead = status == 2, bili))
  expect_error(
    vb_roc(Surv(years, dead) ~ bili, capped, horizon = 5), "4.9993", class = "veribias_bad_horizon"
  )
})

test_that("an unused column of any class or name never stops a fit", {
  skip_if_not_installed("hardhat")
  odd <- referred[c("m", "y")]
  expected <- coef(vb_roc(y ~ m, odd))
  odd$u <- hardhat::importance_weights(rev(abs(odd$m)))
  odd$l <- as.list(odd$m)
  odd$z <- complex(real = odd$m)
  expect_equal(coef(vb_roc(y ~ m, odd)), expected)
  for (name in c(".", "gr\xf6\xdfe")) {
    guided <- stats::setNames(referred[c("site", "y", "m")], c("site", "y", name))
    expect_warning(vb_regress(y ~ 1, guided, y ~ 1, binomial), class = "veribias_left_out")
  }
})

test_that("one code is one class, whatever its type", {
  map <- data.frame(label = rep(c(100000L, 110000L, 120000L), 100))
  map$truth <- replace(as.double(map$label), 151:300, NA)
  expect_equal(coef(quietly(vb_confusion(truth ~ label, map)))[[1L]], 1)
  fit <- vb_confusion(y ~ label, referred, ignore = TRUE)
  expect_equal(unname(coef(vb_confusion(y ~ I(m > 1), referred[c("y", "m")])))[[1L]], coef(fit)[[1L]])
  by_label <- tapply(referred$y, referred$label, mean, na.rm = TRUE)
  expect_equal(vb_prevalence(fit)$estimate[[2L]], mean(by_label[referred$label + 1L]), tolerance = 1e-6)
})

test_that("a constant may stand on both sides of a confusion matrix", {
  both <- transform(referred, lab = m + y, y = NULL)
  breaks <- c(-Inf, 0, 2, Inf)
  made <- data.frame(truth = cut(both$lab, breaks), label = cut(both$m, breaks), m = both$m)
  expect_equal(
    unname(coef(quietly(vb_confusion(cut(lab, breaks) ~ cut(m, breaks), both)))),
    unname(coef(quietly(vb_confusion(truth ~ label, made, covariates = ~m))))
  )
})

test_that("a marker that a survey's stratum lacks is weighted within the strata", {
  people <- withr::with_seed(1, {
    s <- rbinom(8000, 1, 0.5)
    y <- rbinom(8000, 1, 0.3)
    x <- rnorm(8000, y * ifelse(s == 1, 0.3, 2))
    data.frame(y, s, w = 1 + 8 * s, x = replace(x, runif(8000) < 0.05 + 0.75 * s, NA))
  })
  design <- survey::svydesign(~1, strata = ~s, weights = ~w, data = people)
  found <- quietly(tidy(vb_roc(y ~ x, design, incomplete = "weight")))
  people$w <- people$w / ave(!is.na(people$x), people$s)
  complete <- survey::svydesign(~1, strata = ~s, weights = ~w, data = na.omit(people))
  expect_within(found$estimate, coef(vb_roc(y ~ x, complete)), 0.002)
  expect_within(found$estimate, 0.9 * pnorm(0.3 / sqrt(2)) + 0.1 * pnorm(2 / sqrt(2)), 1.96 * found$std.error)
})

test_that("a lonely sampling unit follows survey's option, and a certain one adds no variance", {
  people <- withr::with_seed(1, data.frame(
    st = rep(1:20, each = 40), psu = rep(1:40, each = 20), w = 100, y = rnorm(800), units = 50
  ))
  people$psu[people$st <= 6] <- 100 + people$st[people$st <= 6]
  agree <- function(design) {
    peer <- as.vector(survey::SE(survey::svymean(~y, design)))
    expect_equal(quietly(tidy(vb_regress(y ~ 1, design)))$std.error, peer, tolerance = 1e-6)
  }
  for (rule in c("average", "adjust", "certainty", "remove")) {
    withr::local_options(survey.lonely.psu = rule)
    agree(survey::svydesign(~psu, strata = ~st, weights = ~w, data = people))
  }
  withr::local_options(survey.lonely.psu = "fail")
  people$units[people$st <= 6] <- 1
  agree(survey::svydesign(~psu, strata = ~st, weights = ~w, fpc = ~units, data = people))
  few <- survey::svydesign(~psu, strata = ~st, weights = ~w, data = people[people$st > 12, ])
  expect_warning(vb_regress(y ~ 1, few), "The design has only 8 degrees of freedom")
})

test_that("a unit that was sure to be drawn in the first of two stages is a stratum of the second's", {
  api <- new.env()
  utils::data("api", package = "survey", envir = api)
  schools <- transform(api$apiclus2, sure = dnum == 200, districts = ifelse(dnum == 200, 1, 756))
  design <- function(...) survey::svydesign(~ dnum + snum, strata = ~sure, data = schools, ...)
  whole <- design(fpc = ~ districts + fpc2)
  expect_message(fit <- vb_regress(api00 ~ meals, whole), class = "veribias_design_simplified")
  expect_equal(coef(fit), coef(survey::svyglm(api00 ~ meals, whole)))
  # By hand, with no credit for the finite populations.
  schools <- transform(schools, unit = ifelse(sure, -snum, dnum), weight = stats::weights(whole))
  plain <- survey::svydesign(~unit, strata = ~sure, weights = ~weight, data = schools)
  expect_equal(vcov(fit), vcov(survey::svyglm(api00 ~ meals, plain)), tolerance = 1e-6)
})

test_that("gtsummary's table of a fit's statistics is given numbers alone", {
  fit <- vb_regress(mpg ~ wt, mtcars)
  expect_identical(
    as.list(glance_fun_s3.vb_fit(fit)(fit)), list(nobs = 32L, verified = 32L, dropped = 0L, df = 2L)
  )
})

test_that("a variance that rounding took below zero gives no NaN", {
  expect_identical(standard_errors(diag(c(-1e-36, 4))), c(0, 2))
})

test_that("an old fit with too large an error for its few clusters says so once, and keeps it", {
  old <- linear(cluster = ~site)
  old[c("format_version", "headline", "legacy")] <- list(2L, NULL, NULL)
  withr::defer(session$upgraded <- NULL)
  expect_warning(first <- vb_auc(old), "update(fit)", fixed = TRUE, class = "veribias_old_fit")
  expect_no_warning(expect_equal(vb_auc(old), first), class = "veribias_old_fit")
  expect_lt(quietly(vb_auc(update(old)))$std.error, first$std.error)
})

test_that("a survey's detection rates and plan are those of its weights", {
  tests <- withr::with_seed(1, {
    full <- rbinom(2000, 1, 0.2)
    a <- rbinom(2000, 1, 0.05 + 0.7 * full)
    b <- rbinom(2000, 1, 0.1 + 0.5 * full)
    data.frame(a, b, w = 1 + 3 * a, y = ifelse(a | b, full, NA))
  })
  rates <- function(data, ...) vb_detection(y ~ a + b, data, ...)
  design <- survey::svydesign(~1, weights = ~w, data = transform(tests, found = +(a & y %in% 1)))
  found <- rates(design)
  expect_equal(found$estimate, rates(tests, weights = ~w)$estimate)
  peer <- survey::svymean(~found, design)
  expect_within(c(found$estimate[[2L]], found$std.error[[2L]]) / c(coef(peer), survey::SE(peer)), 1, 1e-3)
  plan <- function(unit) {
    pilot <- survey::svydesign(~1, weights = ~ I(site * unit), data = cbind(referred, unit))
    vb_design_roc(quietly(vb_roc(y ~ m, pilot, ignore = TRUE)), 400)[c("strata", "half_width")]
  }
  expect_equal(plan(1), plan(1000), tolerance = 1e-6)
})

test_that("known error rates correct a survey's prevalence, with its design's error", {
  people <- withr::with_seed(1, data.frame(
    psu = 1:50, st = 1:2, w = runif(1000, 50, 400), x = rnorm(1000),
    test = rbinom(1000, 1, 0.1 + 0.2 * 1:2 %% 2)
  ))
  design <- survey::svydesign(~psu, strata = ~st, weights = ~w, data = people)
  peer <- survey::svymean(~test, design)
  found <- vb_prevalence(vb_logistic(test ~ 1, data = design, misclassification = vb_rates(0.85, 0.97)))
  expect_within(c(found$estimate, found$std.error), c(coef(peer) - 0.03, survey::SE(peer)) / 0.82, 1e-6)
  fit <- vb_logistic(test ~ x, data = design, misclassification = vb_rates(1, 1))
  peer <- survey::svyglm(test ~ x, design, family = quasibinomial)
  expect_within(c(coef(fit), sqrt(diag(vcov(fit)))), c(coef(peer), survey::SE(peer)), 1e-5)
})

test_that("a complete column inside an incomplete variable still predicts being complete", {
  gappy <- transform(referred, m = replace(m, site == 1 & seq_along(m) %% 12 == 1, NA), shift = +(site == 1))
  fit <- quietly(vb_roc(y ~ I(m + shift), gappy, incomplete = "weight", ignore = TRUE))
  expect_within(design_weights(fit$sample), 1 + gappy$shift[fit$rows], 0.05)
})
