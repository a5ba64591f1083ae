wilms <- with(survival::nwtco, data.frame(
  central = ifelse(in.subcohort | rel == 1, histol - 1, NA), sub = ifelse(in.subcohort, histol - 1, NA),
  local = instit - 1, late = factor(stage > 2), rel, edrel, study
))
logistic <- vb_regress(rel ~ late + central, wilms, central ~ local, binomial, ignore = TRUE)
refused <- function(code, advice) expect_error(code, advice, class = "veribias_not_supported")

test_enhanced("marginaleffects", "a Cox fit has coxph()'s meaning, or is refused with what to call", {
  cox <- vb_regress(Surv(edrel, rel) ~ late + central, wilms, central ~ local, ignore = TRUE)
  refused(marginaleffects::avg_predictions(cox, variables = "late"), "predict")
  refused(marginaleffects::avg_comparisons(cox, variables = "late", vcov = FALSE), "predict")
  refused(marginaleffects::predictions(cox, newdata = wilms[4L, ], type = "survival"), "predict")
  causes <- vb_hazards(Surv(edrel, rel) ~ late, wilms, "naive", baseline = "cox")
  refused(marginaleffects::avg_predictions(causes), "emmeans")
  ours <- vb_regress(Surv(edrel, rel) ~ late + local, wilms)
  peer <- survival::coxph(Surv(edrel, rel) ~ late + local, wilms)
  for (type in c("lp", "risk")) {
    effect <- function(fit) marginaleffects::avg_comparisons(fit, newdata = wilms, type = type, vcov = FALSE)
    expect_equal(effect(ours)$estimate, effect(peer)$estimate, tolerance = 1e-6)
  }
})

test_enhanced("marginaleffects", "a bootstrap of the repeated rows is refused, and the advice works", {
  plain <- vb_regress(rel ~ late + sub, wilms, sub ~ 1, binomial, ignore = TRUE)
  withr::local_seed(1)
  bootstrap <- function(fit) {
    effect <- marginaleffects::avg_comparisons(fit, variables = "late")
    suppressWarnings(marginaleffects::inferences(effect, method = "boot", R = 5))
  }
  refused(bootstrap(plain), "simulation")
  # The resampled rows lack the proxy, so marginaleffects stops before it asks anything that could say why.
  expect_error(bootstrap(logistic), "refit")
  for (fit in list(logistic, plain)) {
    effect <- marginaleffects::avg_comparisons(fit, variables = "late")
    simulated <- marginaleffects::inferences(effect, method = "simulation", R = 400)
    expect_within((simulated$conf.high - simulated$conf.low) / (effect$conf.high - effect$conf.low), 1, 0.15)
  }
  resampled <- replicate(50L, {
    again <- update(plain, data = wilms[sample(nrow(wilms), replace = TRUE), ])
    marginaleffects::avg_comparisons(again, variables = "late", vcov = FALSE)$estimate
  })
  expect_within(sd(resampled) / effect$std.error, 1, 0.3)
})

test_that("the cohort has the data's other columns, if they are as they were", {
  skip_if_not_installed("insight")
  withr::defer(rm("wilms_for_test", envir = globalenv()))
  assign("wilms_for_test", cbind(wilms, copy = wilms$central), globalenv())
  fit <- evalq(
    vb_regress(rel ~ late + central, wilms_for_test, central ~ local, binomial, ignore = TRUE), globalenv()
  )
  cohort <- insight::get_data(fit, additional_variables = TRUE)
  expect_identical(cohort[c("rel", "late", "central")], insight::get_data(fit))
  expect_identical(cohort$copy, cohort$central)
  expect_named(insight::get_data(fit, additional_variables = "study"), c("rel", "late", "central", "study"))
  assign("wilms_for_test", wilms[order(wilms$study, wilms$edrel), ], globalenv())
  expect_false("study" %in% names(insight::get_data(fit, additional_variables = TRUE)))
})

test_enhanced("marginaleffects", "effects can be grouped by a column outside the formula, as for glm()", {
  withr::defer(rm("wilms_for_test", envir = globalenv()))
  assign("wilms_for_test", cbind(wilms, group = 1, type = 1:2), globalenv())
  by_study <- function(call) {
    marginaleffects::avg_comparisons(eval(call, globalenv()), variables = "late", by = "study")$estimate
  }
  expect_equal(
    by_study(quote(vb_regress(rel ~ late + local, wilms_for_test, family = binomial))),
    by_study(quote(glm(rel ~ late + local, binomial, wilms_for_test[1:7]))), tolerance = 1e-6
  )
})

test_enhanced("modelsummary", "modelsummary exponentiates only what is a logarithm", {
  cells <- expand.grid(truth = c(1, 0, NA), recorded = 1:0, drug = 1:0)
  cells$n <- c(66, 74, 310, 3, 347, 4200, 146, 14, 360, 2, 338, 4140)
  table <- vb_2x2(truth ~ drug, recorded ~ truth * drug, cells, weights = ~n)
  roc <- vb_roc(stage != "None" ~ marker, screening, covariates = ~age)
  shown <- function(...) modelsummary::modelsummary(..., output = "data.frame", statistic = NULL)
  refused(shown(table, exponentiate = TRUE), "tidy")
  refused(shown(list(logistic, roc), exponentiate = TRUE), "Leave it out")
  refused(shown(list(logistic, roc), exponentiate = c(FALSE, TRUE)), "Leave it out")
  refused(modelsummary::modelplot(table, exponentiate = TRUE, draw = FALSE), "tidy")
  both <- shown(list(a = logistic, b = roc), exponentiate = c(TRUE, FALSE))
  expect_within(as.double(both$a[both$term == "central"]), exp(coef(logistic)[["central"]]), 5e-4)
  expect_within(as.double(both$b[both$part == "estimates" & nzchar(both$b)]), coef(roc), 5e-4)
  expect_match(both$b[both$term == "effective_size"], "^[0-9]+[.][0-9]{1,3}$")
})

test_that("compare_parameters() lines a fit's parameters up with glm()'s", {
  skip_if_not_installed("parameters")
  formula <- rel ~ late + local
  ours <- parameters::model_parameters(vb_regress(formula, wilms, family = binomial))
  found <- parameters::compare_parameters(ours = ours, peer = glm(formula, binomial, wilms))
  expect_equal(found$Coefficient.ours, found$Coefficient.peer, tolerance = 1e-6)
})
