test_that("maximum likelihood gives TOP's odds ratios and intervals", {
  top <- read_reference("data/top_simulated.csv")
  top[top == 888] <- NA
  fit <- vb_subtypes(case.control ~ SNP + PC1, ~ ER + PR + HER2, top, "ml", intercepts = ~ ER * PR * HER2)
  table <- tidy(fit, exponentiate = TRUE)
  expect_equal(table$term, paste0(rep(c("SNP", "PC1"), each = 4), c("", ":ER1", ":PR1", ":HER21")))
  expect_within(table$estimate, c(0.97, 0.98, 1.06, 1.15, 1.13, 1.01, 0.95, 0.94), 0.005)
  expect_within(table$conf.low, c(0.84, 0.87, 0.93, 0.99, 1.03, 0.93, 0.88, 0.86), 0.005)
  expect_within(table$conf.high, c(1.13, 1.11, 1.20, 1.33, 1.24, 1.08, 1.03, 1.03), 0.005)
})

test_that("a trend over grade gives TOP's odds ratios, intervals and p-values", {
  top <- read_reference("data/top_simulated.csv")
  peer <- read_reference("reference/top_additive_ordinal_grade.csv")
  top[top == 888] <- NA
  # The peer's figures are those without the 11 complete cases of three subtypes that have ten or fewer.
  subtype <- do.call(paste, top[c("ER", "PR", "HER2", "grade")])
  top <- top[!complete.cases(top) | table(subtype)[subtype] > 10, ]
  fit <- vb_subtypes(case.control ~ SNP + PC1, ~ ER + PR + HER2 + score(grade), top, "ml", intercepts = ~ .^4)
  table <- tidy(fit, exponentiate = TRUE)
  expect_equal(table$term[1:5], paste0("SNP", c("", ":ER1", ":PR1", ":HER21", ":score(grade)")))
  expect_within(table[c("estimate", "conf.low", "conf.high")], peer[3:5], 0.005)
  expect_within(table$p.value, peer[[6]], 0.001)
})

test_that("with one complete trait, maximum likelihood is nnet's multinomial regression", {
  skip_if_not_installed("nnet")
  data <- subtypes_data_for(1, missing = -Inf)
  data$class <- factor(ifelse(data$case == 1, as.character(data$grade), "0"))
  peer <- nnet::multinom(class ~ x + z, data, trace = FALSE, reltol = 1e-15, maxit = 1000, Hess = TRUE)
  fit <- vb_subtypes(case ~ x + z, ~grade, data, "ml")
  ratios <- vb_subtype_ratios(fit, exponentiate = FALSE)
  expect_within(ratios$estimate, coef(peer)[, -1], 1e-6)
  expect_within(ratios$std.error, t(matrix(sqrt(diag(vcov(peer))), 3))[, -1], 1e-6)
  expect_within(logLik(fit), logLik(peer), 1e-8)
  expect_equal(AIC(fit), AIC(peer))
  expect_within(predict(fit, type = "response"), fitted(peer)[, -1], 1e-6)
})

# Scenario 1 as a table of expected counts over a fine grid of x, so that a fit is the estimator's limit.
subtypes_population <- function(intercepts, slope) {
  binary <- c("A", "B")
  cases <- expand.grid(
    trait3 = binary, trait2 = binary, trait1 = binary, lacks1 = 0:1, lacks2 = 0:1, lacks3 = 0:1,
    x = seq(-7, 7, 0.25)
  )
  odds <- exp(intercepts + cases$x * (0.35 + 0.15 * (cases$trait1 == "B") + 0.5 * (cases$trait3 == "B")))
  healthy <- 1e12 * dnorm(cases$x) / (1 + ave(odds, cases$x, FUN = sum) / 8)
  cases$n <- healthy * odds
  for (k in 1:3) {
    lacks <- cases[[paste0("lacks", k)]]
    cases$n <- cases$n * dbinom(lacks, 1, plogis(-1.5 + slope * cases$x))
    cases[[paste0("trait", k)]][lacks == 1] <- NA
  }
  controls <- transform(cases, n = healthy, case = 0)[!duplicated(cases$x), ]
  table <- rbind(transform(cases, case = 1), controls)
  table$n <- round(table$n)
  table
}

test_that("the published estimator has its known limits, and the weighted one the truth", {
  limit <- function(alpha, slope, intercepts = ~., ...) {
    population <- subtypes_population(alpha, slope)
    traits <- ~ trait1 + trait2 + trait3
    coef(quietly(vb_subtypes(case ~ x, traits, population, intercepts = intercepts, weights = ~n, ...)))
  }
  truth <- c(0.35, 0.15, 0, 0.5)
  expect_within(limit(-5, 0, missingness = ~1), truth, 1e-6)
  expect_within(limit(-5, 0.5, missingness = ~1), c(0.331, 0.161, 0, 0.534), 5e-4)
  expect_within(limit(-5, 1.5, missingness = ~1), c(0.256, 0.206, 0, 0.646), 5e-4)
  expect_within(limit(-5, 1.5), truth, 1e-6)
  expect_within(limit(-5, 1.5, method = "ml"), truth, 1e-6)
  uneven <- c(-5.193, -4.477, -5.297, -5.033, -5.170, -5.160, -4.340, -5.330)
  expect_within(limit(uneven, 0, missingness = ~1), c(0.378, 0.125, -0.013, 0.485), 5e-4)
  expect_within(limit(uneven, 1.5, intercepts = ~ .^3), truth, 1e-6)
})
