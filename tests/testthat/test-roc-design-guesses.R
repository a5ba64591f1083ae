test_that("a binary test needs Buderer's cohort, or with partial verification Begg and Greenes's", {
  plan <- function(...) vb_design_roc(prevalence = 0.1, sensitivity = 0.85, specificity = 0.9, ...)
  expect_equal(plan(half_width = 0.05, verified = 1)$n, ceiling(qnorm(0.975)^2 * 0.85 * 0.15 / 0.05^2 / 0.1))
  design <- plan(half_width = 0.05, verified = 0.3, marker = "test")
  chances <- predict(design, data.frame(test = c(FALSE, TRUE)))
  shares <- c(0.825, 0.175)
  risks <- c(0.015, 0.085) / shares
  logit_variance <- 1 / prod(shares) + sum((1 - risks) / (risks * shares * chances))
  expect_equal(sum(shares * chances), 0.3)
  expect_equal(design$n, ceiling(qnorm(0.975)^2 * (0.85 * 0.15)^2 * logit_variance / 0.05^2))
  expect_lte(max(plan(half_width = 0.05, n = 4000)$half_widths), 0.05)
  expect_output(print(design), "negative")
  expect_no_error(on_null_device(plot(design)))
  expect_error(predict(design, data.frame(test = 1:2)), class = "veribias_bad_marker")
})

test_that("the cohort for an AUC is the least that gives the width", {
  plan <- function(...) vb_design_roc(prevalence = 0.2, auc = 0.8, ...)
  design <- plan(half_width = 0.03, verified = 0.3)
  expect_lte(design$half_width, 0.03)
  expect_gt(plan(n = design$n - 1, size = 0.3 * (design$n - 1))$half_width, 0.03)
  expect_lte(max(plan(half_width = 0.05, verified = 0.3, cuts = 0.7)$half_widths), 0.05)
})

test_that("with everyone verified a paired comparison has DeLong's variance", {
  for (correlation in c(-0.3, 0.5, 0.98)) {
    shift <- sqrt(2) * qnorm(c(0.85, 0.75))
    # The mean product of the two placement values, which is the same in both classes.
    product <- function(a, b, r) {
      integrate(
        function(z) pnorm(z + a) * pnorm((b + r * z) / sqrt(2 - r^2)) * dnorm(z), -Inf, Inf, rel.tol = 1e-10
      )$value
    }
    variance <- product(shift[1], shift[1], 1) + product(shift[2], shift[2], 1) -
      2 * product(shift[1], shift[2], correlation) - 0.1^2
    design <- vb_design_roc(
      prevalence = 0.3, auc = c(0.85, 0.75), correlation = correlation, power = 0.9, verified = 1
    )
    expect_within(design$n, (qnorm(0.975) + qnorm(0.9))^2 * variance / (0.3 * 0.7) / 0.1^2 + 0.5, 0.6)
    expect_gte(design$power, 0.9)
  }
  expect_output(print(design), "Power")
})

test_that("that size is the mean of pROC's two, which take the null variance from either curve", {
  skip_if_not_installed("pROC")
  withr::local_seed(1)
  y <- rep(1:0, c(3e4, 7e4))
  noise <- matrix(rnorm(2e5), ncol = 2L) %*% chol(diag(0.5, 2L) + 0.5)
  curves <- lapply(1:2, function(j) pROC::roc(y, noise[, j] + y * c(1.45, 1.1)[[j]], quiet = TRUE))
  theirs <- vapply(list(curves, rev(curves)), function(pair) {
    with(pROC::power.roc.test(pair[[1L]], pair[[2L]], power = 0.8, method = "delong"), ncases + ncontrols)
  }, 0)
  design <- vb_design_roc(
    prevalence = 0.3, auc = vapply(curves, pROC::auc, 0), correlation = 0.5, power = 0.8, verified = 1
  )
  expect_within(design$n / mean(theirs), 1, 0.03)
})

test_that("no guess leaves a stratum empty, wherever Youden's cut-off falls", {
  for (prevalence in c(0.15, 0.3, 0.5)) {
    for (auc in c(0.7, 0.76, 0.85)) {
      design <- vb_design_roc(
        prevalence = prevalence, auc = c(auc, 0.8), correlation = 0.7, power = 0.8, verified = 0.25
      )
      expect_true(all(design$strata$share > 0))
      expect_within(sum(design$strata$share * design$strata$probability), 0.25, 1e-8)
    }
  }
})

test_that("a paired study that follows its plan has the promised error", {
  withr::local_seed(1)
  design <- vb_design_roc(
    prevalence = 0.25, auc = c(0.8, 0.7), correlation = 0.4, half_width = 0.015, verified = 0.35, marker = "a"
  )
  y <- rbinom(design$n, 1, 0.25)
  shared <- rnorm(design$n)
  people <- data.frame(
    a = shared + sqrt(2) * qnorm(0.8) * y,
    b = 0.4 * shared + rnorm(design$n, sqrt(2) * qnorm(0.7) * y, sqrt(0.84))
  )
  people$p <- predict(design, people)
  people$y <- replace(y, -vb_draw(design, people), NA)
  found <- vb_compare(vb_roc(y ~ a + b, people, verification = vb_known(~p)))
  expect_within(qnorm(0.975) * found$std.error / 0.015, 1, 0.1)
})

test_that("a sample size refuses guesses and goals that do not go together", {
  refuses <- function(..., prevalence = 0.2) {
    expect_error(vb_design_roc(prevalence = prevalence, ...), class = "veribias_bad_argument")
  }
  refuses(auc = 0.8, half_width = 0.05, verified = 0.3, n = 100)
  refuses(auc = 0.8, half_width = 0.05, verified = 30)
  refuses(auc = 0.8, half_width = 0.05, verified = 0.1, floor = 0.2)
  refuses(auc = 0.8, power = 0.8, verified = 1)
  refuses(auc = c(0.8, 0.7), power = 0.8, verified = 1)
  refuses(auc = c(0.8, 0.8), correlation = 0.5, power = 0.8, verified = 1)
  refuses(auc = c(0.8, 0.7), correlation = 1, power = 0.8, verified = 1)
  refuses(auc = c(0.8, 0.7), correlation = 0.5, power = 80, verified = 1)
  refuses(sensitivity = 0.8, half_width = 0.05, verified = 1)
  refuses(sensitivity = 0.8, specificity = 0.8, auc = 0.8, half_width = 0.05, verified = 1)
  expect_error(
    vb_design_roc(n = 50, prevalence = 0.2, auc = c(0.8, 0.7), correlation = 0.5, power = 0.8),
    "lower `power`",
    class = "veribias_infeasible"
  )
})
