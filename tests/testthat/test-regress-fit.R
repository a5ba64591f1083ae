strata <- survival::strata

test_that("on complete data it is lm() and glm(), with their sandwich", {
  skip_if_not_installed("sandwich")
  data <- regress_complete()
  for (case in list(c("number", "gaussian"), c("binary", "binomial"), c("count", "poisson"))) {
    formula <- stats::reformulate(c("poly(x, 2) * g", "offset(o)"), case[[1L]])
    peer <- stats::glm(formula, case[[2L]], data, epsilon = 1e-14)
    fit <- vb_regress(formula, data, family = case[[2L]])
    expect_equal(coef(fit), coef(peer), tolerance = 1e-8)
    expect_equal(vcov(fit), sandwich::sandwich(peer), tolerance = 1e-6)
    expect_equal(vcov(update(fit, method = "validated")), vcov(peer), tolerance = 1e-6)
    expect_equal(fitted(fit), fitted(peer), tolerance = 1e-7)
    expect_equal(residuals(fit), residuals(peer, "response"), tolerance = 1e-7)
    clustered <- sandwich::vcovCL(peer, data$site, type = "HC0", cadjust = FALSE)
    expect_equal(vcov(update(fit, cluster = site)), clustered, tolerance = 1e-6)
  }
})

test_that("on complete data it is coxph(), with ties, strata, entry, an offset and exits at zero", {
  data <- regress_complete()
  formulas <- list(
    Surv(start, stop, binary) ~ x + g + strata(s) + offset(o), Surv(stop - start - 1, binary + 1) ~ x * g
  )
  for (formula in formulas) {
    peer <- survival::coxph(formula, data, id = seq_len(300), robust = TRUE, eps = 1e-11)
    fit <- vb_regress(formula, data)
    expect_equal(coef(fit), coef(peer), tolerance = 1e-7)
    expect_equal(vcov(fit), vcov(peer), tolerance = 1e-6)
    expect_equal(vcov(update(fit, method = "naive")), peer$naive.var, tolerance = 1e-6, ignore_attr = TRUE)
    expect_identical(colnames(model.matrix(fit)), names(coef(peer)))
  }
})

test_that("the naive and validated fits are glm()'s, whatever the proxy's labels", {
  wilms <- transform(regress_cohort(), said = factor(central, 0:1, c("no", "yes")), code = local + 1)
  fit <- vb_regress(rel ~ said + years, wilms, said ~ code, binomial, method = "naive")
  expect_within(coef(fit), coef(stats::glm(rel ~ local + years, binomial, wilms)), 1e-7)
  expect_named(coef(fit), c("(Intercept)", "saidyes", "years"))
  expect_warning(fit <- update(fit, method = "validated"), "`rel`", class = "veribias_stratified_validation")
  expect_within(coef(fit), coef(stats::glm(rel ~ central + years, binomial, wilms)), 1e-7)
  expect_error(update(fit, proxies = said ~ 1, method = "naive"), class = "veribias_no_proxy")
})

test_that("weighting by known chances is the weighted fit, with its sandwich", {
  wilms <- transform(regress_cohort(), p = ifelse(rel == 1, 1, 668 / 4028))
  fit <- vb_regress(
    Surv(edrel, rel) ~ central + years, wilms, central ~ local, sampling = vb_known(~p), method = "ipw"
  )
  peer <- survival::coxph(
    Surv(edrel, rel) ~ central + years, wilms, weights = 1 / p, robust = TRUE, eps = 1e-11
  )
  expect_equal(coef(fit), coef(peer), tolerance = 1e-7)
  expect_equal(vcov(fit), vcov(peer), tolerance = 1e-6)
})

test_that("a saturated model splits each cell as its validated subjects do", {
  cells <- misclass_cells()
  risk <- c(40 / 62 * 602 + 6 / 336 * 3436, 71 / 89 * 889 + 9 / 411 * 4061) / c(4038, 4950)
  fit <- vb_regress(truth ~ drug, cells, truth ~ recorded, binomial, weights = n)
  expect_within(cumsum(coef(fit)), stats::qlogis(rev(risk)), 1e-8)
  expect_within(vb_prevalence(fit)$estimate, stats::weighted.mean(risk, c(4038, 4950)), 1e-8)
})

test_that("counts equal replication, and neither row order, units nor threads matter", {
  data <- transform(regress_complete(900), x = ifelse(seq_len(900) %% 3 == 0, x, NA))
  numbers <- function(formula, rows, ...) {
    fit <- vb_regress(formula, rows, x ~ proxy, ..., ignore = TRUE)
    c(coef(fit)[["x"]], regress_errors(fit)[["x"]])
  }
  for (formula in list(number ~ x + o, Surv(start, stop, binary) ~ x + o + strata(s))) {
    plain <- numbers(formula, data)
    expect_equal(
      numbers(formula, data, weights = ~n), numbers(formula, data[rep(1:900, data$n), ]), tolerance = 1e-6
    )
    expect_equal(numbers(formula, data[900:1, ]), plain, tolerance = 1e-8)
    expect_equal(
      numbers(formula, transform(data, o = o * 1e-6, proxy = proxy + 1e6)), plain, tolerance = 1e-6
    )
  }
  large <- regress_draw("chart_review", 20000)
  fits <- lapply(1:2, function(threads) {
    withr::local_options(veribias.threads = threads)
    vb_regress(Surv(time, event) ~ smoker + age, large, list(event ~ coded_event, smoker ~ coded_smoker))
  })
  expect_identical(tidy(fits[[1L]]), tidy(fits[[2L]]))
})

test_that("a variable of two values is predicted alike, whichever two they are", {
  cohort <- regress_cohort()
  coded <- transform(cohort, central = 3 * central + 1)
  covariate <- function(data) vb_regress(rel ~ central + years, data, central ~ local, binomial)
  expect_equal(3 * coef(covariate(coded))[[2L]], coef(covariate(cohort))[[2L]])
  expect_equal(9 * vcov(covariate(coded))[2L, 2L], vcov(covariate(cohort))[2L, 2L])
  outcome <- function(data) vb_regress(central ~ years, data, central ~ local, auxiliary = ~rel)
  expect_equal(coef(outcome(coded)), 3 * coef(outcome(cohort)) + c(1, 0))
  expect_equal(vcov(outcome(coded)), 9 * vcov(outcome(cohort)))

  coded$central[which(coded$central == 4)[-(1:5)]] <- NA
  expect_match(vb_check(quietly(covariate(coded)))$advice, "validated with central = 4", all = FALSE)
})

test_that("it recovers the truth with any kind of proxy, and a good one sharpens it", {
  data <- withr::with_seed(2, within(data.frame(z = rnorm(8000)), {
    g <- cut(z + rnorm(8000), c(-Inf, -0.5, 0.5, Inf), c("low", "mid", "high"))
    noted <- replace(g, runif(8000) < 0.1, "mid")
    time <- rexp(8000, exp(0.5 * (g == "high") + 0.3 * z))
    reported <- time * exp(rnorm(8000, 0, 0.2))
    status <- rep(1, 8000)
    y <- (g == "mid") * z + rnorm(8000)
    checked <- runif(8000) < ifelse(y > 1, 0.3, 0.1)
  }))
  hidden <- transform(data, g = replace(g, !checked, NA))
  near <- function(fit, expected) expect_lt(max(abs(coef(fit) - expected) / regress_errors(fit)), 3.5)
  near(good <- vb_regress(y ~ g * z, hidden, g ~ noted), c(0, 0, 0, 0, 1, 0))
  near(none <- vb_regress(y ~ g * z, hidden, g ~ 1, ignore = ~noted), c(0, 0, 0, 0, 1, 0))
  expect_true(all(regress_errors(good) < regress_errors(none)))
  hidden$time[!data$checked] <- NA
  timed <- vb_regress(Surv(time, status) ~ g + z, hidden, list(time ~ reported, g ~ noted), auxiliary = ~y)
  near(timed, c(0, 0.5, 0.3))
  expect_true(all(regress_errors(timed) < 0.8 * regress_errors(update(timed, method = "ipw"))))
})

test_that("what is partly known is found and said, and other gaps drop rows", {
  wilms <- regress_cohort()
  wilms$years[1:3] <- NA
  said <- capture_messages(fit <- vb_regress(rel ~ central + years, wilms, family = binomial))
  expect_match(paste(said, collapse = ""), "Took `central` as known for only a sample.*Dropped 3 rows")
  expect_identical(c(fit$partial, nobs(fit)), c("central", "4025"))
  wilms <- transform(regress_cohort(), second = replace(late, is.na(central) | seq_along(late) %% 9 == 0, NA))
  expect_message(
    fit <- vb_regress(rel ~ central + second, wilms, list(central ~ local, second ~ 1), binomial),
    class = "veribias_partly_validated"
  )
  expect_equal(fit$verified, sum(!is.na(wilms$second)))
  wilms$coded <- replace(wilms$central, is.na(wilms$central), -1)
  expect_equal(
    unname(coef(vb_regress(rel ~ coded, wilms, coded ~ local, binomial, unverified = -1))),
    unname(coef(vb_regress(rel ~ central, wilms, central ~ local, binomial)))
  )
})

test_that("bad input gets a classed error", {
  wilms <- transform(regress_cohort(), none = NA, word = "a", positive = ifelse(local == 1, central, NA))
  refused <- function(cause, ...) {
    expect_error(vb_regress(data = wilms, ...), class = paste0("veribias_", cause))
  }
  refused("bad_argument", central ~ late, family = binomial("probit"))
  refused("bad_argument", Surv(edrel, rel) ~ late, family = poisson)
  refused("bad_argument", Surv(edrel, rel) ~ 1)
  refused("bad_argument", rel ~ late, central ~ local)
  refused("bad_argument", rel ~ central, central ~ local, auxiliary = ~central)
  refused("bad_argument", rel ~ central, central ~ local, sampling = ~edrel)
  refused("bad_argument", rel ~ central, central ~ local, event = 1)
  refused("special_term", rel ~ strata(late))
  refused("nobody_verified", rel ~ none, none ~ local)
  refused("bad_outcome", word ~ late)
  refused("bad_outcome", cbind(rel, 1 - rel) ~ late, family = binomial)
  refused("bad_outcome", I(-years) ~ late, family = poisson)
  refused("empty_class", I(0 * central) ~ late, central ~ local, family = binomial)
  refused("no_overlap", positive ~ late, positive ~ local, family = binomial)
  refused("not_identified", central ~ I(is.na(full + 0) | seq_along(late) == 1), central ~ local)
})

test_that("an aliased column is named, and separation gets no standard error", {
  wilms <- transform(regress_cohort(), months = 12 * years, spared = full == 0 & years > 10)
  expect_message(
    fit <- vb_regress(central ~ years + months, wilms, central ~ local, binomial, ~rel), "`months`"
  )
  expect_identical(is.na(coef(fit)), c(`(Intercept)` = FALSE, years = FALSE, months = TRUE))
  expect_warning(predict(fit, wilms[1, ]), class = "veribias_aliased")
  expect_warning(
    fit <- vb_regress(central ~ spared, wilms, central ~ local, binomial, ~rel), class = "veribias_boundary"
  )
  expect_identical(unname(is.na(regress_errors(fit))), c(FALSE, TRUE))
})

test_that("calls are taken as glm() and coxph() take them", {
  lung <- transform(survival::lung, status = status - 1, group = replace(sex, 1:20, NA))
  strata <- survival::strata
  for (right in c(~ age + strata(group, na.group = TRUE), ~ age * strata(sex))) {
    formula <- update(right, Surv(time, status) ~ .)
    expect_equal(coef(vb_regress(formula, lung)), coef(survival::coxph(formula, lung)), ignore_attr = TRUE)
    expect_equal(
      coef(vb_hazards(formula, lung, "naive", baseline = "cox")), coef(vb_regress(formula, lung)),
      ignore_attr = TRUE
    )
  }
  fit <- vb_regress(status ~ age, lung, family = poisson, offset = log(time))
  expect_equal(coef(fit), coef(glm(status ~ age, poisson, lung, offset = log(time))), tolerance = 1e-7)
  expect_equal(coef(update(fit)), coef(fit))
})

test_that("a variable that has a proxy but no gap warns", {
  wilms <- transform(regress_cohort(), box = ifelse(is.na(central), 0, central))
  expect_warning(
    vb_regress(box ~ late, wilms, box ~ local, binomial), "`unverified`", class = "veribias_never_missing"
  )
  expect_warning(vb_regress(rel ~ box, wilms, box ~ local, binomial), class = "veribias_never_missing")
})

test_that("sites with nobody validated cost their own coefficients and no other", {
  set.seed(1)
  d <- data.frame(w = rnorm(3000), site = factor(rep(1:250, 12)))
  d$out <- d$w + 10 * (d$site %in% 11:13) + rnorm(3000)
  d <- transform(
    d, rough = out + rnorm(3000), exact = ifelse(seq_len(3000) <= 1000 & !site %in% 11:13, out, NA)
  )
  fit <- quietly(vb_regress(exact ~ w + site, d, exact ~ rough, ignore = TRUE))
  expect_match(fit$warnings$message, "`site11`, `site12` or `site13`", all = FALSE)
  expect_identical(names(which(is.na(coef(fit)))), paste0("site", 11:13))
  expect_within(coef(fit)[["w"]], 1, 0.1)
})
