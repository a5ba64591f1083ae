study <- selective_study()
fits <- selective_fits(study)

# What each package says of a fit: a column of estimates, and one of their standard errors. `but` names the
# models that a line does not suit. A new package joins by a line.
answer <- function(package, ask, but = NULL) list(package = package, ask = ask, but = but)
grid_means <- function(fit, ...) as.data.frame(emmeans::emmeans(fit, ~arm, ...))[2:3]
with_errors <- function(fit, values) cbind(values, sqrt(diag(vcov(fit))))
answers <- list(
  # A Cox model has no mean, so its grid and its contrasts are compared.
  means = answer("emmeans", grid_means, "cox"),
  responses = answer("emmeans", function(fit) grid_means(fit, type = "response"), "cox"),
  proportional = answer("emmeans", function(fit) grid_means(fit, weights = "proportional"), "cox"),
  medians = answer("emmeans", function(fit) grid_means(fit, cov.reduce = stats::median), "cox"),
  contrasts = answer("emmeans", function(fit) as.data.frame(pairs(emmeans::emmeans(fit, ~arm)))[2:3]),
  risks = answer("numDeriv", averaged_risks, "cox"),
  differences = answer("numDeriv", function(fit) averaged_risks(fit, diff), "cox"),
  ratios = answer("numDeriv", function(fit) averaged_risks(fit, function(risks) diff(log(risks))), "cox"),
  parameters = answer("parameters", function(fit) parameters::model_parameters(fit)[c("Coefficient", "SE")]),
  errors = answer("parameters", function(fit) cbind(coef(fit), parameters::standard_error(fit)$SE)),
  limits = answer("parameters", function(fit) with_errors(fit, parameters::ci(fit, method = NULL)$CI_low)),
  insight = answer("insight", function(fit) with_errors(fit, insight::get_parameters(fit)$Estimate)),
  varcov = answer("insight", function(fit) cbind(coef(fit), sqrt(diag(insight::get_varcov(fit))))),
  lmtest = answer("lmtest", function(fit) lmtest::coeftest(fit)[, 1:2]),
  car = answer("car", function(fit) car::deltaMethod(fit, "exp(arm2)")[1:2]),
  sandwich = answer("sandwich", function(fit) cbind(coef(fit), sqrt(diag(sandwich::vcovHC(fit)))), "cox"),
  mice = answer("mice", function(fit) summary(mice::pool(list(fit, fit)))[c("estimate", "std.error")])
)

two_columns <- function(table) as.data.frame(table)[c("estimate", "std.error")]
marginal <- function(average, ...) {
  function(fit) two_columns(getExportedValue("marginaleffects", average)(fit, ...))
}
# The mean of `w` in each arm, from the design's replicates or from the complete data.
survey_means <- function(fit) {
  design <- if (inherits(fit, "vb_fit")) {
    srvyr::as_survey_rep(withr::with_seed(1, vb_survey(fit, cbind(fit$data, whole = study$w))))
  } else {
    srvyr::as_survey_design(cbind(study, whole = study$w))
  }
  srvyr::summarise(srvyr::group_by(design, arm), mean = srvyr::survey_mean(whole))[2:3] # nolint.
}
enhanced_answers <- list(
  predictions = answer("marginaleffects", marginal("avg_predictions", variables = "arm"), "cox"),
  comparisons = answer("marginaleffects", marginal("avg_comparisons", variables = "arm"), "cox"),
  slopes = answer("marginaleffects", marginal("avg_slopes", variables = "w"), c("factor", "cox")),
  hazards = answer(
    "marginaleffects", marginal("avg_comparisons", variables = "arm", type = "lp"),
    setdiff(names(fits), "cox")
  ),
  modelsummary = answer("modelsummary", function(fit) {
    table <- modelsummary::modelsummary(fit, "data.frame", fmt = 8, exponentiate = TRUE, gof_map = NA)
    matrix(as.double(gsub("[()]", "", table[[4L]])), ncol = 2L, byrow = TRUE)
  }, c("linear", "factor")),
  broom.helpers = answer("broom.helpers", function(fit) {
    two_columns(broom.helpers::tidy_plus_plus(fit, add_reference_rows = FALSE))
  }),
  # These fail on a glm() with an offset.
  `marginal contrasts` = answer("broom.helpers", function(fit) {
    contrasts <- broom.helpers::tidy_marginal_contrasts
    two_columns(broom.helpers::tidy_plus_plus(fit, contrasts, include = "arm", add_reference_rows = FALSE))
  }, c("offset", "cox")),
  srvyr = answer("srvyr", survey_means)
)

expect_cohort_answer <- function(line) {
  for (kind in setdiff(names(fits), line$but)) {
    ours <- as.matrix(suppressMessages(line$ask(fits[[kind]]$ours)))
    # marginaleffects warns that coxph()'s standard errors leave out the baseline hazard's.
    full <- as.matrix(suppressMessages(suppressWarnings(line$ask(fits[[kind]]$full))))
    expect_identical(dim(ours), dim(full), label = kind)
    expect_lt(max(abs(ours[, 1L] - full[, 1L]) / ours[, 2L]), 3, label = kind)
    # A sample of one in seven can have no more than seven times the variance, and none can have less.
    expect_true(all(ours[, 2L] / full[, 2L] > 0.9 & ours[, 2L] / full[, 2L] < sqrt(7)), label = kind)
  }
}

for (name in names(answers)) {
  test_that(paste("other packages get the cohort's answer:", name), {
    for (package in c("insight", answers[[name]]$package)) skip_if_not_installed(package)
    expect_cohort_answer(answers[[name]])
  })
}

for (name in names(enhanced_answers)) {
  test_enhanced(enhanced_answers[[name]]$package, paste("other packages get the cohort's answer:", name), {
    expect_cohort_answer(enhanced_answers[[name]])
  })
}

test_that("the grid holds a covariate at the cohort's mean", {
  skip_if_not_installed("emmeans")
  error <- sqrt(7 * var(study$w - study$w_record) / nrow(study))
  for (trio in fits[c("linear", "covariate", "outcome", "offset", "cox")]) {
    expect_within(summary(emmeans::ref_grid(trio$ours))$w, mean(study$w), 3 * error)
  }
})

test_that("the study is selective enough for the validated alone to fail that test", {
  skip_if_not_installed("emmeans")
  for (trio in fits) {
    means <- suppressMessages(lapply(trio, grid_means, weights = "proportional"))
    expect_gt(max(abs(means$biased[[1L]] - means$full[[1L]]) / means$ours[[2L]]), 6)
  }
})

test_that("on complete data the reference grid is glm()'s, with offsets and counts", {
  skip_if_not_installed("emmeans")
  formula <- count ~ arm + w + offset(log(years))
  fit <- vb_regress(formula, study, family = poisson, weights = site)
  peer <- glm(formula, poisson, study[rep(seq_len(nrow(study)), study$site), ])
  expect_equal(
    grid_means(fit, type = "response")[[1L]], grid_means(peer, type = "response")[[1L]], tolerance = 1e-7
  )
  expect_equal(grid_means(fit, offset = 0)[[1L]], grid_means(peer, offset = 0)[[1L]], tolerance = 1e-7)
  expect_error(
    recover_data.vb_regression(fits$linear$ours, data = transform(study, w = w_true)), "missing values in `w`"
  )
})

test_that("the cohort is the validated as often as their weights say, whatever the order of the rows", {
  skip_if_not_installed("insight")
  expect_identical(insight::get_data(fits$outcome$ours)$w, study$w)
  study$chance <- ifelse(study$w_record > 0.5, 0.8, 0.15)
  fit <- vb_regress(
    out ~ arm + w_true, study, w_true ~ w_record, sampling = vb_known(~chance), method = "ipw"
  )
  cohort <- insight::get_data(fit)
  expect_identical(nrow(cohort), nrow(study))
  expect_within(mean(cohort$w_true), weighted.mean(study$w_true, 1 / study$chance, na.rm = TRUE), 2e-3)
  expect_identical(insight::get_data(update(fit, data = study[rev(seq_len(nrow(study))), ])), cohort)
  expect_identical(insight::get_data(update(fit, method = "naive"))$w_true, study$w_record)
  expect_equal(colMeans(insight::get_modelmatrix(fit))[["w_true"]], mean(cohort$w_true))
})

test_that("design weights count in the cohort beside frequency counts", {
  fit <- vb_regress(out ~ w, study, weights = site)
  fit$sample$weights <- exp(study$w / 2)
  expect_within(mean(cohort_frame(fit)$w), weighted.mean(study$w, study$site * exp(study$w / 2)), 1e-4)
})

test_that("every test allows for few clusters", {
  for (package in c("car", "lmtest", "sandwich", "parameters", "emmeans")) skip_if_not_installed(package)
  expect_warning(few <- vb_regress(out ~ y + w, study, cluster = site), class = "veribias_few_clusters")
  peer <- lm(out ~ y + w, study)
  covariance <- sandwich::vcovCL(peer, study$site, type = "HC0", cadjust = TRUE)
  tests <- lmtest::coeftest(peer, covariance, df = 5)
  same <- function(p, rows = 2:3) expect_within(log(p), log(tests[rows, 4L]), 1e-6)
  same(drop1(few)$p.value)
  same(car::Anova(few)[["Pr(>F)"]])
  same(car::linearHypothesis(few, "y")[2L, "Pr(>F)"], 2L)
  same(lmtest::coeftest(few)[-1L, 4L])
  same(lmtest::coeftest(few, sandwich::vcovHC)[-1L, 4L])
  same(parameters::p_value(few)$p[-1L])
  same(summary(emmeans::emtrends(few, ~1, "w"), infer = TRUE)$p.value, 3L)
  expect_within(lmtest::coefci(few), lmtest::coefci(peer, vcov. = covariance, df = 5), 1e-8)
  expect_equal(c(df.residual(few), insight::get_df(few, "wald")), c(5, 5))
  expect_warning(
    expect_within(get_vcov.vb_fit(few), covariance, 1e-10), "df = 5", class = "veribias_few_clusters"
  )
  for (refused in list(lmtest::waldtest, lmtest::lrtest, car::deltaMethod)) {
    expect_error(refused(few, "w"), class = "veribias_not_supported")
  }
})

test_that("degrees of freedom, families and robust covariances are glm()'s", {
  for (package in c("sandwich", "insight")) skip_if_not_installed(package)
  for (trio in fits[names(fits) != "cox"]) {
    expect_equal(df.residual(trio$ours), df.residual(trio$full))
    expect_identical(family(trio$ours)[1:2], family(trio$full)[1:2])
    flags <- c("is_logit", "is_linear", "is_count", "link_function", "n_obs")
    expect_equal(insight::model_info(trio$ours)[flags], insight::model_info(trio$full)[flags])
  }
  expect_true(insight::model_info(fits$cox$ours)$is_survival)
  plain <- vb_regress(y ~ arm + w, study, family = binomial, method = "validated")
  expect_equal(sandwich::vcovHC(plain), sandwich::vcovHC(fits$outcome$full, "HC0"), tolerance = 1e-4)
})

test_that("lmtest compares nested fits as it does glm()'s", {
  skip_if_not_installed("lmtest")
  ours <- vb_logistic(y ~ arm + w, y_record ~ y, study, method = "naive")
  peer <- glm(y_record ~ arm + w, binomial, study)
  smaller <- glm(y_record ~ arm, binomial, study)
  for (test in list(lmtest::lrtest, function(...) lmtest::waldtest(..., test = "Chisq"))) {
    expect_equal(test(update(ours, . ~ arm), ours)$Chisq, test(smaller, peer)$Chisq, tolerance = 1e-4)
  }
})

test_that("parameters picks, names and labels the rows of every fit", {
  skip_if_not_installed("parameters")
  attr(study$arm, "label") <- "Treatment"
  fit <- vb_regress(Surv(time, status) ~ arm + w_true, study, w_true ~ w_record)
  table <- parameters::model_parameters(
    fit, exponentiate = TRUE, keep = "arm", vcov = NULL, effects = "fixed"
  )
  expect_equal(table$Coefficient, exp(coef(fit)[["arm2"]]))
  expect_identical(attr(table, "pretty_labels"), c(arm2 = "Treatment [2]"))
  expect_identical(attr(table, "coefficient_name"), "Hazard Ratio")
  expect_identical(parameters::model_parameters(fit, drop = "arm")$Parameter, "w_true")
  roc <- vb_roc(y ~ w, study)
  expect_equal(parameters::model_parameters(roc)$SE, tidy(roc)$std.error)
  expect_equal(parameters::standard_error(roc)$SE, tidy(roc)$std.error)
})

test_that("what cannot describe the cohort is refused, with what can", {
  for (package in c("sandwich", "parameters")) skip_if_not_installed(package)
  refused <- function(code, advice = NULL) expect_error(code, advice, class = "veribias_not_supported")
  fit <- fits$outcome$ours
  refused(survival::survfit(fits$cox$ours), "predict")
  refused(survival::concordance(fits$cox$ours), "vb_survey")
  refused(family(fits$cox$ours))
  refused(sandwich::vcovHC(fit, "HC3"), "HC0")
  refused(parameters::standard_error(fit, vcov = "HC3"), "cluster")
  refused(parameters::bootstrap_model(fit), "inference")
  refused(insight::get_residuals(fit), "vb_check")
  refused(get_coef.vb_fit(vb_hazards(Surv(time, status) ~ arm, study, "naive", baseline = "cox")), "emmeans")
  ratios <- suppressMessages(
    vb_logistic(y_record ~ arm, data = study, misclassification = vb_rates(ppv = 0.8))
  )
  refused(emm_basis.vb_regression(ratios, grid = study), "risk ratios")
})

test_that("broom.helpers is given the cohort's N, reference levels and headings", {
  fit <- fits$factor$ours
  counts <- colSums(
    model_compute_terms_contributions.vb_regression(fit) * model_get_weights.vb_regression(fit)
  )
  expect_equal(
    counts[c("(Intercept)", "arm1", "arm2")], c(4000, 2000, 2000), tolerance = 0.05, ignore_attr = TRUE
  )
  expect_equal(
    counts[c("gradehigh", "gradelow")], c(table(study$grade)), tolerance = 0.05, ignore_attr = TRUE
  )
  expect_identical(model_get_xlevels.vb_regression(fit), fits$factor$full$xlevels)
  expect_identical(model_get_contrasts.vb_regression(fits$cox$ours), fits$cox$full$contrasts)
  types <- vapply(fits[c("linear", "logistic", "offset", "cox")], function(trio) {
    model_get_coefficients_type.vb_regression(trio$ours)
  }, "")
  expect_identical(unname(types), c("generic", "logistic", "poisson", "prop_hazard"))
})

test_that("broom.helpers is given each cause's own variables, named as tidy() names them", {
  study$cause <- factor(study$status * (1 + study$y), 0:2, c("censored", "death", "relapse"))
  attr(study$arm, "label") <- "Treatment"
  fit <- vb_hazards(Surv(time, cause) ~ arm * w, study, "naive", baseline = "cox")
  expect_setequal(colnames(model_get_model_matrix.vb_regression(fit))[-1L], tidy(fit)$term)
  expect_identical(
    attr(model_get_model_frame.vb_regression(fit)[["relapse:arm"]], "label"), "relapse: Treatment"
  )
  expect_identical(colSums(model_compute_terms_contributions.vb_regression(fit))[["death:arm1"]], 2000)
  study[["my arm"]] <- study$arm
  expect_error(
    model_get_model.vb_regression(update(fit, . ~ `my arm`, data = study)), class = "veribias_not_supported"
  )
})

test_that("Cox's predictions answer to coxph()'s names", {
  fit <- vb_regress(Surv(time, status) ~ arm + w, study)
  for (type in c("lp", "risk")) {
    expect_within(predict(fit, type = type), predict(fits$cox$full, type = type), 1e-6)
  }
  expect_error(predict(fits$linear$ours, type = "lp"), class = "veribias_bad_argument")
})

test_that("attaching the package loads neither survival nor Matrix, until Surv() is used", {
  skip_if_not_installed("callr")
  found <- callr::r(function() {
    library(veribias)
    model.frame(vb_regress(mpg ~ wt, datasets::mtcars))
    early <- intersect(c("survival", "Matrix"), loadedNamespaces())
    list(early, identical(Surv, survival::Surv), getOption("marginaleffects_model_classes"))
  })
  expect_identical(found, list(character(), TRUE, "vb_fit"))
})
