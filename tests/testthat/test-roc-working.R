study <- transform(roc_study(1, 240), g = factor(id %% 3))

test_that("collinear columns and unused levels are dropped and named", {
  expect_message(
    fit <- vb_roc(y ~ x, study, "fi", ~ x + I(2 * x) + z), "I\\(2 \\* x\\)", class = "veribias_aliased"
  )
  expect_equal(vb_vus(fit), vb_vus(roc_fit(study, "fi")))
  expect_equal(names(which(is.na(coef(fit, "disease")))), c("1:I(2 * x)", "2:I(2 * x)"))
  study$g <- factor(study$g, 0:3)
  expect_message(vb_roc(y ~ x, study, "fi", ~ x + g), "\"3\"", class = "veribias_level_dropped")
})

test_that("a fully verified stratum has probability one, silently", {
  study$y[study$g == 0] <- study$truth[study$g == 0]
  expect_silent(fit <- vb_roc(y ~ x, study, "ipw", verification = ~g))
  expect_within(vb_weights(fit)$probability, ave(!is.na(study$y), study$g), 1e-9)
  linear <- update(fit, verification = vb_glm(~g, "identity"))
  expect_within(roc_numbers(vb_vus(fit)), roc_numbers(vb_vus(linear)), 1e-8)
})

test_that("a marker that splits the classes gives the limit, with a warning", {
  split <- transform(study, x = truth + x / 100)
  expect_warning(fit <- vb_roc(y ~ x, split, "msi", ~x), class = "veribias_separation")
  expect_warning(found <- vb_vus(fit), class = "veribias_boundary")
  expect_within(found[c("estimate", "std.error", "conf.high")], c(1, 0, 1), 1e-6)
  expect_true(found$conf.low > 0.8 && found$conf.low < 0.99)
  expect_equal(fit$working$disease$convergence$termination, "boundary")
})

test_that("a stratum with nobody verified warns, or stops where nothing identifies it", {
  study$y[study$g == 0] <- NA
  vb_roc(y ~ x, study, "spe", ~x, ~g) |>
    expect_warning("largest weight.*effective sizes", class = "veribias_extreme_weights") |>
    expect_warning("none of the 72 subjects in whom `g` is \"0\"", class = "veribias_no_overlap")
  expect_error(vb_roc(y ~ x, study, "ipw", verification = ~g), class = "veribias_not_identified")
  expect_error(vb_roc(y ~ x, study, "fi", ~ x + g), "`g2`", class = "veribias_not_identified")
  expect_error(
    vb_roc(y ~ x, study, disease = vb_knn(~x, strata = ~g)), "\"0\"", class = "veribias_not_identified"
  )
})

test_that("a tiny probability warns with the weight, and zero is an error", {
  study$p <- replace(rep(0.6, 240), which(!is.na(study$y))[1], 0.002)
  (fit <- vb_roc(y ~ x, study, "ipw", verification = vb_known(~p))) |>
    expect_warning("500", class = "veribias_extreme_weights") |>
    expect_warning("add up to 3.2 times", class = "veribias_extreme_weights") |>
    expect_warning(class = "veribias_misfit") |>
    expect_warning("count as 1.3", class = "veribias_few_verified")
  weights <- weights_of(fit)
  expect_within(fit$effective_size, colSums(weights)^2 / colSums(weights^2), 1e-9)
  expect_error(update(fit, verification = vb_known(~ I(p - 0.002))), class = "veribias_bad_probability")
  expect_error(update(fit, verification = vb_known(~ I(p * 100))), class = "veribias_bad_probability")
})

test_that("a search that stops short is warned of", {
  stalled <- list(disease = list(convergence = list(termination = "stalled", iterations = 7)))
  expect_warning(
    check_separate_models(stalled), "disease model.*7 iterations", class = "veribias_no_convergence"
  )
})
