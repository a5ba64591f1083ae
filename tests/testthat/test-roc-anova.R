measured <- withr::with_seed(1, {
  n <- 500
  full <- rbinom(n, 1, 0.4)
  age <- rnorm(n)
  site <- factor(sample(letters[1:3], n, TRUE))
  a <- full * (1 + 0.5 * age) + age + rnorm(n)
  data.frame(
    full, age, site, a, b = a + rnorm(n), c = full + rnorm(n), stage = full * (1 + rbinom(n, 1, 0.5)),
    y = ifelse(runif(n) < plogis(0.5 + a / 2), full, NA)
  )
})

test_that("the test of three areas is DeLong's", {
  case <- measured$full == 1
  above <- lapply(measured[c("a", "b", "c")], function(m) outer(m[case], m[!case], ">"))
  covariance <- cov(sapply(above, rowMeans)) / sum(case) + cov(sapply(above, colMeans)) / sum(!case)
  contrast <- rbind(c(1, -1, 0), c(0, 1, -1))
  expected <- mahalanobis(
    drop(contrast %*% sapply(above, mean)), c(0, 0), contrast %*% covariance %*% t(contrast)
  )
  found <- anova(vb_compare(vb_roc(full ~ a + b + c, measured)))
  expect_within(found[-1], c(expected, 2, pchisq(expected, 2, lower.tail = FALSE)), 1e-9)
  expect_within(anova(vb_compare(vb_roc(full ~ a + exp(a) + b + c + exp(c), measured)))[-1], found[-1], 1e-7)
  expect_identical(anova(vb_compare(vb_roc(full ~ a + exp(a), measured)))$p.value, 1)
})

test_that("it is the paired test for two markers, and ignores the order of three", {
  paired <- vb_compare(vb_roc(y ~ a + b, measured, ignore = TRUE), "greater")
  expect_within(anova(paired)$p.value, 2 * min(paired$p.value, 1 - paired$p.value), 1e-12)
  each <- lapply(c(y ~ a + b + c, y ~ c + a + b), function(formula) {
    anova(vb_compare(vb_roc(formula, measured, disease = ~ a + b + c, verification = ~a, ignore = TRUE)))
  })
  expect_within(each[[1]]$statistic, each[[2]]$statistic, 1e-6)
  each <- lapply(c(y ~ a + b + c, y ~ c + a + b), function(formula) {
    anova(
      vb_compare(
        vb_roc(formula, measured, disease = vb_auto(~ a + b + c), verification = vb_auto(~a), ignore = TRUE)
      )
    )
  })
  expect_within(each[[1]]$statistic, each[[2]]$statistic, 1e-6)
})

test_that("a covariate's effect on accuracy is its interaction with the class", {
  skip_if_not_installed("sandwich")
  for (class in c("full", "stage")) {
    data <- transform(measured, class = factor(measured[[class]]))
    found <- anova(quietly(vb_adjusted(vb_roc(class ~ a, data), ~ age + site, "sandwich")))
    peer <- lm(a ~ class * (age + site), data)
    names <- outer(
      c("age", "siteb", "sitec"), levels(data$class)[-1], function(x, k) paste0("class", k, ":", x)
    )
    covariance <- sandwich::sandwich(peer)
    expect_within(coef(found), coef(peer)[names], 1e-9)
    expect_within(vcov(attr(found, "coefficients")), covariance[names, names], 1e-9)
    wald <- function(own) mahalanobis(coef(peer)[own], 0 * seq_along(own), covariance[own, own, drop = FALSE])
    expect_within(found$statistic, c(wald(names[1, ]), wald(c(names[-1, ]))), 1e-7)
    expect_identical(found$df, c(1, 2) * ncol(names))
  }
  expect_output(print(found), "does not depend.*sitec")
})

test_that("it is weighted as the fit is, and passes over an aliased column", {
  fit <- quietly(vb_roc(y ~ a, measured, "ipw", verification = ~ a + age, ignore = TRUE))
  found <- anova(quietly(vb_adjusted(fit, ~ age + I(2 * age))))
  chances <- fitted(glm(!is.na(y) ~ a + age, binomial, measured))
  expect_within(coef(found)[[1]], coef(lm(a ~ y * age, measured, weights = 1 / chances))[["y:age"]], 1e-7)
  expect_within(found$p.value[[1]], attr(found, "coefficients")$p.value[[1]], 1e-12)
  expect_identical(is.na(found$p.value), c(FALSE, TRUE))
})
