# Cases are N(shift, 1) and the others N(0, 1). Few are verified below a marker of 0.8.
rule_out_study <- function(n, prevalence = 0.15, shift = 1.5) {
  y <- rbinom(n, 1, prevalence)
  x <- rnorm(n, shift * y)
  data.frame(
    x, risk = plogis(qlogis(prevalence) + shift * x - shift^2 / 2),
    y = ifelse(runif(n) < ifelse(x > 0.8, 0.85, 0.15), y, NA)
  )
}

test_that("specificity at a high sensitivity, and the gain at a low threshold, are covered", {
  withr::local_seed(1)
  cut <- (qlogis(0.03) - qlogis(0.15) + 1.5^2 / 2) / 1.5
  truth <- c(pnorm(1.5 - qnorm(0.95)), 0.85 * pnorm(cut) * 0.03 / 0.97 - 0.15 * pnorm(cut - 1.5))
  covered <- replicate(60, quietly({
    fit <- vb_roc(y ~ risk, rule_out_study(600))
    limits <- rbind(
      confint(vb_accuracy(fit, sensitivity = 0.95)), confint(vb_net_benefit(fit, 0.03, differences = TRUE))
    )
    limits[, 1] <= truth & truth <= limits[, 2]
  }))
  expect_gte(min(rowSums(covered)), qbinom(0.005, 60, 0.95))
})

test_that("in a large study the interval at a fixed rate has the binormal width", {
  quantiles <- qnorm(ppoints(5000))
  fit <- vb_roc(y ~ x, data.frame(y = rep(0:1, each = 5000), x = c(quantiles, quantiles + 1)))
  other <- pnorm(1 - qnorm(0.8))
  error <- sqrt((other * (1 - other) + (dnorm(1 - qnorm(0.8)) / dnorm(qnorm(0.8)))^2 * 0.16) / 5000)
  for (found in list(vb_accuracy(fit, sensitivity = 0.8), vb_accuracy(fit, specificity = 0.8))) {
    expect_within(confint(found), other + c(-1, 1) * qnorm(0.975) * error, 0.03 * qnorm(0.975) * error)
  }
})

test_that("a binary test of a million subjects has the delta method's interval", {
  cells <- data.frame(y = c(0, 0, 1, 1), x = c(0, 1, 0, 1), n = c(72, 18, 3, 7) * 1e4)
  found <- vb_accuracy(vb_roc(y ~ x, cells, weights = n), sensitivity = 0.9)
  half <- qnorm(0.975) * 0.8 / 3 * sqrt(0.2 / 72e4 + 0.7 / 3e4)
  expect_within(confint(found), 0.8 / 3 + c(-half, half), 0.03 * half)
})

test_that("a band's section is that of its ellipses along a straight curve", {
  rate <- seq(0, 1, 0.05)
  ellipses <- cbind(
    rate, fall = 0.1, rise = 0.1, other = 1 - rate / 2, other_fall = 0.03, other_rise = 0.03,
    correlation = -0.4
  )
  expect_within(
    band_section(ellipses, 0.52), 0.74 + c(-1, 1) * sqrt(0.03^2 + 0.05^2 - 0.8 * 0.03 * 0.05), 1e-5
  )
})

test_that("a rate's interval does not depend on the others asked for, and a saved fit keeps its own", {
  withr::local_seed(2)
  fit <- quietly(vb_roc(y ~ x + risk, rule_out_study(800)))
  limits <- function(fit, rates) unname(confint(quietly(vb_accuracy(fit, sensitivity = rates))))
  expect_equal(limits(fit, c(0.5, 0.9, 0.95))[c(2, 5), ], limits(fit, 0.9))
  expect_equal(limits(fit, 0.9)[1, ], limits(fit, 0.9)[2, ])
  expect_gt(diff(limits(fit, 0.95)[1, ]), diff(limits(altered(fit, legacy = "local_rule_out"), 0.95)[1, ]))
})

test_that("with no case below the threshold the gain has Wilson's limit, and its test agrees", {
  people <- data.frame(risk = rep(c(0.01, 0.5, 0.5), c(40, 30, 30)), y = rep(c(0, 0, 1), c(40, 30, 30)))
  fit <- vb_roc(y ~ risk, people)
  gain <- function(...) vb_net_benefit(fit, c(0.05, 0.005), differences = TRUE, ...)
  found <- gain()
  missed <- qnorm(0.975)^2 / (40 + qnorm(0.975)^2)
  untreated <- qnorm(0.975) * sqrt(0.4 * 0.6 / 100)
  expect_equal(found$estimate, c(0.4 * 0.05 / 0.95, 0))
  expect_within(found$conf.low[1], (0.02 - sqrt((0.4 * missed)^2 + (0.05 * untreated)^2)) / 0.95, 2e-4)
  expect_within(gain(level = 1 - found$p.value[1])$conf.low[1], 0, 1e-7)
  expect_within(c(found$conf.low[2], found$conf.high[2], found$p.value[2]), c(-0.0196, 0.0196, 1), 3e-4)
  expect_lt(gain(prevalence = 0.3)$conf.low[1], 0)
})

test_that("a proportion past 1 is truncated, with a warning and a note", {
  # No case is verified below the cut-off, and the verified there have more than their share of the weight.
  people <- data.frame(x = rep(1:4, each = 20), p = rep(c(0.25, 1), each = 40))
  people$y <- c(rep(c(0, NA), 20), rep(0:1, c(14, 6)), rep(0:1, c(4, 16)))
  fit <- quietly(vb_roc(y ~ x, people, disease = ~x, verification = vb_known(~p)))
  expect_gt(quietly(vb_accuracy(altered(fit, legacy = "untruncated"), 3))$estimate[1], 1)
  expect_warning(found <- vb_accuracy(fit, 3), class = "veribias_out_of_range")
  expect_equal(found$estimate[c(1, 4, 6)], c(1, 1, 0))
  expect_equal(found$estimate[5], 1 / (1 - found$estimate[2]))
  expect_true(all(found$conf.low <= found$estimate & found$estimate <= found$conf.high))
  expect_true(all(found$conf.high[1:4] <= 1) && found$conf.low[1] < 0.95)
  expect_output(print(found), "Truncated")
})

test_that("the bootstrap warns where few were verified, and not in an ample study", {
  withr::local_seed(4)
  warns <- function(data) {
    fit <- quietly(vb_roc(y ~ x, data))
    tryCatch(
      is.null(vb_auc(fit, inference = "bootstrap", replicates = 20)),
      veribias_small_bootstrap = Negate(is.null)
    )
  }
  expect_gt(mean(replicate(20, warns(rule_out_study(250)))), 0.5)
  expect_no_warning(
    vb_auc(
      vb_roc(stage != "None" ~ marker, screening, covariates = ~age), inference = "bootstrap", replicates = 20
    )
  )
})
