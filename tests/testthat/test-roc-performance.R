predicted <- withr::with_seed(1, {
  n <- 600
  x <- rnorm(n)
  z <- rbinom(n, 1, 0.5)
  full <- rbinom(n, 1, plogis(-1 + x + 0.5 * z))
  chance <- plogis(0.5 + x)
  event <- rexp(n, 0.4 * exp(x))
  lost <- rexp(n, 0.4)
  data.frame(
    x, z, full, chance, y = ifelse(runif(n) < chance, full, NA), new = plogis(-0.5 + 1.3 * x),
    old = round(plogis(-1 + 0.5 * x + rnorm(n, 0, 0.5)), 2), time = pmin(event, lost),
    status = as.integer(event <= lost), cause = (event <= lost) * (1 + rbinom(n, 1, 0.3))
  )
})

slow_knots <- function(risk) unname(quantile(qlogis(risk), c(0.1, 0.5, 0.9), type = 1))

# Each subject has the weight `mass`, of which the share `y` is as a case. That may lie outside 0 to 1.
slow_performance <- function(risk, y, mass = rep(1, length(y)), knots = slow_knots(risk)) {
  logistic <- function(columns, offset = 0) {
    beta <- double(ncol(columns))
    for (step in 1:25) {
      p <- plogis(drop(columns %*% beta) + offset)
      beta <- beta + solve(
        crossprod(columns, mass * p * (1 - p) * columns), crossprod(columns, mass * (y - p))
      )
    }
    list(beta = beta, fitted = p)
  }
  odds <- qlogis(risk)
  spline <- splines::ns(odds, knots = knots[-c(1, length(knots))], Boundary.knots = range(knots))
  above <- outer(risk, risk, ">=")
  prevalence <- weighted.mean(y, mass)
  brier <- weighted.mean(y * (1 - risk)^2 + (1 - y) * risk^2, mass)
  precision <- colSums(above * mass * y) / pmax(colSums(above * mass), 1e-300)
  c(
    sum(mass * y * precision) / sum(mass * y), brier, 1 - brier / (prevalence * (1 - prevalence)),
    prevalence / weighted.mean(risk, mass), logistic(cbind(odds * 0 + 1), odds)$beta,
    logistic(cbind(1, odds))$beta[[2]], weighted.mean(abs(logistic(cbind(1, spline))$fitted - risk), mass)
  )
}

test_that("a tiny case with a tie is as worked by hand", {
  data <- data.frame(y = c(1, 0, 1, 1, 0, 0), risk = c(0.9, 0.6, 0.6, 0.3, 0.5, 0.1))
  found <- quietly(vb_performance(vb_roc(y ~ risk, data)))
  expect_within(found$estimate[1:5], c(6.5 / 9, (1 + 2 / 3 + 3 / 5) / 3, 1.28 / 6, 1 - 1.28 / 1.5, 1), 1e-12)
})

test_that("with complete data the terms are those of glm(), with its sandwich errors", {
  fit <- vb_roc(full ~ old, predicted)
  found <- vb_performance(fit, inference = "sandwich", knots = 5)
  odds <- qlogis(predicted$old)
  knots <- quantile(odds, c(0.05, 0.275, 0.5, 0.725, 0.95), type = 1)
  regress <- function(formula) glm(formula, binomial, predicted, epsilon = 1e-13)
  level <- regress(full ~ offset(odds))
  line <- regress(full ~ odds)
  curve <- regress(full ~ splines::ns(odds, knots = knots[2:4], Boundary.knots = range(knots)))
  expect_within(
    found$estimate[6:8], c(coef(level), coef(line)[[2]], mean(abs(fitted(curve) - predicted$old))), 1e-7
  )
  expect_identical(found$naive, found$estimate)
  expect_within(vb_performance(fit)[1, estimate_columns], vb_auc(fit)[estimate_columns], 1e-12)
  skip_if_not_installed("sandwich")
  expect_within(found$std.error[6:7]^2, c(sandwich::sandwich(level), sandwich::sandwich(line)[2, 2]), 1e-7)
})

test_that("many rows, whose regressions start from a pilot, equal their counts", {
  many <- vb_performance(vb_roc(full ~ old, predicted[rep(1:600, 120), ]))
  counted <- vb_performance(quietly(vb_roc(full ~ old, predicted, weights = rep(120, 600))))
  expect_within(many[estimate_columns], counted[estimate_columns], 1e-7)
})

test_that("a wildly overconfident model has glm()'s slope", {
  found <- quietly(vb_performance(vb_roc(full ~ I(new^60), predicted)))
  expect_within(found$estimate[[7]], coef(glm(full ~ qlogis(new^60), binomial, predicted))[[2]], 1e-7)
})

test_that("each method's terms are those of its class weights", {
  seen <- !is.na(predicted$y)
  y <- ifelse(seen, predicted$y, 0)
  inverse <- seen / fitted(glm(seen ~ x, binomial, predicted))
  risk <- predict(glm(y ~ x + z, binomial, predicted), predicted, type = "response")
  expected <- list(
    ipw = list(y, inverse), fi = list(risk), msi = list(ifelse(seen, y, risk)),
    spe = list(risk + inverse * (y - risk))
  )
  for (method in names(expected)) {
    fit <- quietly(vb_roc(y ~ new, predicted, method, ~ x + z, ~x, ignore = TRUE))
    found <- vb_performance(fit)
    expect_within(
      found$estimate[-1], do.call(slow_performance, c(list(predicted$new), expected[[method]])), 1e-6
    )
    expect_within(found$naive[-1], slow_performance(predicted$new, y, 1 * seen), 1e-6)
  }
})

test_that("the sandwich is that of numerical influence values, working models included", {
  data <- predicted[1:120, ]
  seen <- !is.na(data$y)
  at <- function(mass) {
    inverse <- seen / fitted(glm(seen ~ x, quasibinomial, data, mass, epsilon = 1e-14))
    risk <- predict(glm(y ~ x, quasibinomial, data, mass, epsilon = 1e-14), data, type = "response")
    slow_performance(data$old, risk + inverse * ifelse(seen, data$y - risk, 0), mass)
  }
  centre <- at(rep(1, 120))
  influence <- vapply(1:120, function(i) (at(1 + 1e-5 * (1:120 == i)) - centre) / 1e-5, centre)
  fit <- quietly(vb_roc(y ~ old, data, "spe", ~x, ~x, ignore = TRUE))
  found <- vb_performance(fit, inference = "sandwich")[-1, ]
  expect_within((vcov(found) - tcrossprod(influence)) / tcrossprod(found$std.error), 0, 1e-3)
})

test_that("under Kaplan-Meier weights the Brier score is riskRegression's", {
  # From riskRegression 2022.11.28: Score(list(new, old), Hist(time, status) ~ 1, metrics = "brier",
  # summary = "ipa", times = 1, cause = 1). `gap` is the contrast of old with new, and its standard error.
  peers <- list(
    status = list(
      brier = c(0.189739228188, 0.236809603851), error = c(0.0093386, 0.010195),
      scaled = c(0.215557366076, 0.0209533834528), gap = c(0.0470703756633, 0.0085048)
    ),
    cause = list(
      brier = c(0.200972140242, 0.201269490804), error = c(0.0097304, 0.009398),
      scaled = c(0.0160042303156, 0.0145483484428), gap = c(0.000297350562817, 0.0089499)
    )
  )
  for (column in names(peers)) {
    peer <- peers[[column]]
    data <- transform(predicted, status = predicted[[column]])
    fit <- quietly(
      vb_roc(Surv(time, status) ~ new + old, data, verification = ~1, ignore = TRUE, horizon = 1)
    )
    found <- vb_performance(fit, inference = "sandwich")
    expect_within(found$estimate[found$term == "brier"], peer$brier, 1e-10)
    expect_within(found$estimate[found$term == "scaled_brier"], peer$scaled, 1e-10)
    expect_within(found$std.error[found$term == "brier"] / peer$error, 1, 0.05)
    gap <- vb_performance(fit, differences = TRUE, inference = "sandwich")[3, ]
    expect_within(-gap$estimate, peer$gap[[1]], 1e-10)
    expect_within(gap$std.error / peer$gap[[2]], 1, 0.05)
  }
})

test_that("a group's terms are those of its own rows", {
  found <- vb_performance(vb_roc(full ~ new + old, predicted), z, inference = "sandwich")
  expect_identical(names(found)[1:3], c("marker", "group", "term"))
  for (group in 0:1) {
    alone <- vb_performance(vb_roc(full ~ new + old, predicted, subset = z == group), inference = "sandwich")
    expect_within(found[found$group == group, estimate_columns], alone[estimate_columns], 1e-6)
  }
  fit <- vb_roc(y ~ new, predicted, ignore = TRUE)
  expect_error(vb_performance(fit, ~z), class = "veribias_not_modelled")
})

test_that("differences are paired, within groups, for the terms that both markers have", {
  fit <- vb_roc(y ~ new + x + old, predicted, covariates = ~z, ignore = TRUE)
  each <- quietly(vb_performance(fit, ~z))
  found <- quietly(vb_performance(fit, ~z, differences = TRUE))
  expect_identical(c(table(found$marker)), c(`new - old` = 16L, `new - x` = 4L, `x - old` = 4L))
  contrast <- diag(nrow(each))[each$marker == "new", ] - diag(nrow(each))[each$marker == "old", ]
  found <- found[found$marker == "new - old", ]
  expect_within(found[c("estimate", "naive")], contrast %*% cbind(each$estimate, each$naive), 1e-12)
  expect_within(vcov(found), contrast %*% vcov(each) %*% t(contrast), 1e-10)
  expect_identical(found$p.value < 0.05, found$conf.low > 0 | found$conf.high < 0)
  whole <- quietly(vb_performance(fit, differences = TRUE))
  columns <- c(estimate_columns, "p.value")
  expect_within(whole[whole$term == "auc", columns], vb_compare(fit)[columns], 1e-10)
})

test_that("the ICI's lower limit is Scheffe's, and the bootstrap agrees with the sandwich", {
  fit <- vb_roc(full ~ I(new^2), predicted)
  found <- vb_performance(fit, inference = "sandwich")
  expect_within(
    found[8, c("conf.low", "conf.high")],
    found$estimate[[8]] + c(-sqrt(qchisq(0.95, 3)), qnorm(0.975)) * found$std.error[[8]], 1e-10
  )
  drawn <- withr::with_seed(1, vb_performance(fit, inference = "bootstrap", replicates = 400))
  expect_within(drawn$std.error / found$std.error, 1, 0.15)
})

test_that("what is not a usable risk is said to be so", {
  terms <- function(formula, ...) vb_performance(vb_roc(formula, predicted, ...))$term
  expect_message(found <- terms(full ~ I(100 * new)), "per cent", class = "veribias_not_risk")
  expect_identical(found, c("auc", "average_precision"))
  expect_message(terms(full ~ I(1 - new), direction = ">"), class = "veribias_not_risk")
  certain <- sum(round(predicted$new, 1) %in% 0:1)
  expect_warning(
    found <- terms(full ~ round(new, 1)), paste(certain, "subjects"), class = "veribias_certain_risk"
  )
  expect_identical(found, c("auc", "average_precision", "brier", "scaled_brier", "oe_ratio"))
  expect_error(
    vb_performance(vb_roc(stage ~ marker, screening, ignore = TRUE)), class = "veribias_class_count"
  )
  fit <- vb_roc(full ~ new, predicted)
  expect_error(vb_performance(fit, differences = TRUE), class = "veribias_bad_argument")
  expect_error(vb_performance(fit, knots = 2), class = "veribias_bad_argument")
  expect_error(vb_performance(fit, absent), class = "veribias_error")
})

test_that("a regression without a solution gives NA and a warning", {
  data <- transform(predicted, flat = 0.3, sure = plogis(4 * full - 2 + x / 10))
  for (formula in c(full ~ flat, full ~ sure)) {
    for (inference in inference_kinds) {
      fit <- quietly(vb_roc(formula, data))
      expect_warning(
        found <- suppressWarnings(
          vb_performance(fit, inference = inference, replicates = 20), "veribias_boundary"
        ),
        "calibration_slope", class = "veribias_not_identified"
      )
      expect_true(all(is.na(found[7:8, estimate_columns])) && !anyNA(found[3:6, estimate_columns]))
    }
  }
})
