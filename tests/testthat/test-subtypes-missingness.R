# Grade goes missing by a `size` that only cases have.
subtypes_sized <- function(seed, n = 600) {
  data <- subtypes_data_for(seed, n, missing = -2)
  withr::local_seed(seed)
  data$size <- ifelse(data$case == 1, rnorm(n) + data$grade %in% "3" + 0.3 * data$x, NA)
  data$grade[which(runif(n) < plogis(-0.5 - data$size))] <- NA
  data
}

test_that("the mean score solves plain-R equations, and has their stacked sandwich", {
  skip_if_not_installed("numDeriv")
  data <- subtypes_sized(1, 400)
  fit <- quietly(subtypes_fit_to(data, missingness = ~size))
  model <- subtypes_slow_model(data, list(~ er * grade, ~ er + grade, ~ er + grade))
  main <- model.matrix(~ er + grade, expand.grid(er = levels(data$er), grade = levels(data$grade)))[, -1]
  cases <- which(data$case == 1)
  wide <- lapply(cases, function(i) cbind(model$features[[i]][, -c(1, 7, 11)], data$size[i] * main))
  shares <- function(features, own, among = TRUE) proportions(among * exp(drop(features %*% own)))
  terms <- function(both) {
    found <- matrix(0, nrow(data), 28)
    found[, 1:14] <- t(vapply(model$features, function(own) {
      odds <- exp(drop(own %*% both[1:14]))
      -drop(odds %*% own) / (1 + sum(odds))
    }, double(14)))
    for (j in seq_along(cases)) {
      i <- cases[j]
      imputed <- shares(wide[[j]], both[15:28], model$possible[[i]])
      found[i, ] <- found[i, ] +
        c(imputed %*% model$features[[i]], (imputed - shares(wide[[j]], both[15:28])) %*% wide[[j]])
    }
    found
  }
  loss <- function(own) {
    -sum(log(mapply(function(x, i) sum(shares(x, own)[model$possible[[i]]]), wide, cases)))
  }
  slope <- function(own) -colSums(terms(c(double(14), own)))[15:28]
  both <- c(fit$parameters, nlminb(double(14), loss, slope, control = list(rel.tol = 1e-14))$par)
  expect_within(colSums(terms(both)), 0, 1e-3)
  equations <- function(both) colSums(terms(both))
  jacobian <- numDeriv::jacobian(equations, both, "simple", method.args = list(eps = 1e-6))
  influence <- t(solve(jacobian, t(terms(both))))[, 7:14]
  leverage <- rowSums(influence %*% solve(crossprod(influence)) * influence) / 2
  expect_within(vcov(fit), crossprod(influence / (1 - pmin(leverage, 0.5))), 1e-4)
})

test_that("a variable of the cases drops no control, however they are coded and whatever the method", {
  data <- subtypes_sized(2)
  fit <- subtypes_fit_to(data, missingness = ~ . + size)
  expect_equal(glance(fit)[c("method", "nobs")], data.frame(method = "mean_score", nobs = 600))
  expect_error(logLik(fit), class = "veribias_no_likelihood")
  expect_output(print(summary(fit)), "mean score.*known traits\\s+and `size`")
  expect_equal(coef(update(fit, method = "ml")), coef(fit))
  expect_equal(coef(update(fit, data = transform(data, size = ifelse(case == 1, size, 0)))), coef(fit))
  expect_equal(coef(update(fit, method = "complete")), coef(subtypes_fit_to(data, "complete")))
  expect_equal(sandwich::sandwich(fit), vcov(fit), tolerance = 1e-6)
  expect_match(attr(anova(update(fit, traits = ~er, intercepts = ~ er * grade), fit), "heading"), "Wald")
  expect_match(paste(capture.output(quietly(vb_report(fit))), collapse = " "), "mean\\s+score\\s+method")
  expect_warning(vb_subtype_scan(fit, data$x^2), "`size`", class = "veribias_unused_argument")
  expect_equal(nobs(update(fit, data = transform(data, size = replace(size, 1:60, NA)))), 600)
  expect_error(update(fit, data = transform(data, size = NA)), "`size`", class = "veribias_bad_column")

  counted <- transform(data, n = 1:3)
  expect_equal(
    subtypes_numbers(quietly(update(fit, data = counted, weights = ~n))),
    subtypes_numbers(quietly(update(fit, data = counted[rep(1:600, counted$n), ]))), tolerance = 1e-6
  )
})

test_that("an unused column that decides who is typed is named, and the advice removes the bias", {
  withr::local_seed(1)
  data <- transform(sparse_small_tumours(40000), noise = rnorm(40000), typed = !is.na(er))
  expect_warning(
    fit <- vb_subtypes(case ~ x, ~ er + her2, data),
    "typed depends on `small` \\(p.*add it to `missingness` and use `method = \"ml\"`.*`ignore = ~small`",
    class = "veribias_left_out"
  )
  advised <- expect_silent(update(fit, missingness = ~small, method = "ml"))
  distance <- function(fit) max(abs(coef(fit) - c(0.3, 0, 0)) / sqrt(diag(vcov(fit))))
  expect_gt(distance(fit), distance(advised))
  expect_lt(distance(advised), 3)
  expect_silent(update(expect_silent(update(fit, ignore = ~small, data = data))))
  expect_silent(update(fit, ignore = TRUE, data = data))
  expect_error(update(fit, ignore = ~smal), class = "veribias_unknown_column")
})

test_that("columns that were made from the traits are not taken for omitted predictors", {
  data <- withr::with_seed(1, sparse_breast(1500))
  lacking <- is.na(data[c("er", "pr", "her2")])
  data <- transform(
    data, er_known = !is.na(er), typed = rowSums(lacking) == 0, gaps = rowSums(lacking),
    luminal = er + pr > 0, id = seq_along(x)
  )
  fit <- expect_silent(vb_subtypes(case ~ x, ~ er + pr + her2, data))
  roles <- attr(vb_check(fit), "columns")
  expect_setequal(roles$stage, paste("verified:", c("er", "pr", "her2")))
  own <- roles[roles$stage == "verified: er", ]
  expect_match(own$role[own$column %in% c("er_known", "typed", "gaps", "luminal")], "records who")
})

test_that("a harmless predictor of typing that some lack gives no warning, and the mean score keeps them", {
  for (seed in 1:4) {
    withr::local_seed(seed)
    data <- transform(sparse_breast(1000), bmi = rnorm(2000))
    data$her2[runif(2000) < plogis(data$bmi - 1)] <- NA
    data$bmi[1:500 * 4] <- NA
    fit <- quietly(vb_subtypes(case ~ x, ~ er + pr + her2, data))
    expect_false("left_out" %in% fit$warnings$cause)
  }
  expect_equal(nobs(quietly(update(fit, missingness = ~bmi, method = "ml", data = data))), 2000)
  expect_equal(nobs(quietly(update(fit, missingness = ~bmi, data = data))), 1500)
})

test_that("a kind of case that is never typed gets a warning", {
  data <- withr::with_seed(1, sparse_small_tumours(2000))
  data[data$small %in% 1, c("er", "her2")] <- NA
  expect_warning(vb_subtypes(case ~ x, ~er, data, missingness = ~small), class = "veribias_no_overlap")
})

test_that("a saturated imputation model shares out each stratum as its typed cases are", {
  data <- withr::with_seed(1, sparse_small_tumours(3000))
  data$stage <- factor(ifelse(data$case == 0, "none", ifelse(data$small == 1, "I", "II")))
  cases <- data[data$case == 1, ]
  imputed <- ave(cases$er, cases$x, cases$stage, FUN = function(er) mean(er, na.rm = TRUE))
  fit <- vb_subtypes(case ~ x, ~er, data, missingness = ~ x * stage)
  expect_within(coef(fit)[["x:er1"]], diff(qlogis(tapply(imputed, cases$x, mean))), 1e-6)
})
