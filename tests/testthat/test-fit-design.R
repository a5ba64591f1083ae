# Whatever takes a fit keeps its design: its survey weights, weights for incomplete rows, counts, clusters and
# subset. test-habits.R holds the fits themselves to that.
cohort <- withr::with_seed(1, {
  n <- 400
  x <- rnorm(n)
  z <- rnorm(n)
  full <- rbinom(n, 1, plogis(x + z - 0.3))
  m <- full + rnorm(n) + 0.3 * z
  record <- ifelse(runif(n) < 0.15, 1 - full, full)
  data.frame(
    x, z, m, full, record, y = ifelse(runif(n) < 0.35 + 0.35 * record, full, NA), risk = plogis(x),
    rating = findInterval(m, c(-0.5, 0.3, 1, 1.8)), g = sample(c("a", "b"), n, TRUE),
    w = 1 + 3 * (x > 0) * rbinom(n, 1, 0.7) + 2 * full * (m > 1), time = rexp(n), cause = sample(0:2, n, TRUE)
  )
})
surveyed <- function(data) survey::svydesign(~1, weights = ~w, data = data)
repeated <- function(data) data[rep(seq_len(nrow(data)), data$w), ]
profiles <- data.frame(x = 0:1, z = 0:1, y = 0:1)

# Each has a `fit`, the `summaries` that describe the cohort, and the `plans` that describe the sample.
design_cases <- list(
  markers = list(
    fit = function(data, ...) vb_roc(y ~ m + risk, data, covariates = ~ z + g + record, ...),
    summaries = alist(
      summary(fit)$classes[c("prevalence", "naive_prevalence")], summary(fit)$estimates$estimate,
      coef(vb_auc(fit, c(0, 0.3))), vb_accuracy(fit, specificity = 0.8)[c("estimate", "cut")],
      coef(vb_compare(fit, cuts = 0.5)), coef(vb_subgroups(fit, ~g, 0.5)), vb_curve(fit, points = 12),
      coef(predict(vb_adjusted(fit, ~z), profiles)), coef(vb_adjusted(fit, ~z, ranks = TRUE)),
      coef(vb_cutpoints(fit, inference = "sandwich", folds = NULL)), attr(vb_region(fit, 0.5), "centre")
    ),
    plans = alist(vb_design_roc(fit, 150)[c("strata", "half_width")], coef(vb_tipping(fit, -1)))
  ),
  risk = list(
    fit = function(data, ...) vb_roc(y ~ risk, data, covariates = ~record, ...),
    summaries = alist(
      vb_net_benefit(fit, c(0.2, 0.4))[c("estimate", "naive")],
      attr(vb_net_benefit(fit, 0.2), "calibration")[c("risk", "estimate", "naive")]
    )
  ),
  rating = list(
    fit = function(data, ...) vb_roc(y ~ rating, data, ...), summaries = alist(coef(vb_binormal(fit)))
  ),
  labels = list(
    fit = function(data, ...) vb_confusion(y ~ record, data, covariates = ~x, ...),
    summaries = alist(coef(fit), proportions(as.table(fit))), plans = alist(vb_design_roc(fit, 150)$strata)
  ),
  outcome = list(
    fit = function(data, ...) vb_logistic(y ~ x, record ~ y, data, ...),
    summaries = alist(coef(vb_prevalence(fit)), predict(fit, profiles))
  ),
  exposure = list(
    fit = function(data, ...) vb_regress(m ~ y + x, data, y ~ record, ...),
    summaries = alist(summary(fit)$coefficients$estimate, predict(fit, profiles)),
    plans = alist(vb_design_regress(fit, 100)[c("allocation", "precision")])
  ),
  incidence = list(
    fit = function(data, ...) vb_cuminc(Surv(time, factor(cause)) ~ g, data, times = 1, ...),
    summaries = alist(summary(fit)$incidence$estimate)
  )
)

for (name in names(design_cases)) {
  test_that(paste("summaries of", name, "agree between weights, counts, repeated rows and subsets"), {
    case <- design_cases[[name]]
    fit <- function(...) quietly(case$fit(...))
    agree <- function(one, other, calls) {
      for (call in calls) {
        value <- function(fit) quietly(eval(call))
        expect_equal(value(one), value(other), tolerance = 1e-5, ignore_attr = TRUE, label = deparse1(call))
      }
    }
    verified <- transform(cohort, y = full)
    agree(fit(surveyed(verified)), fit(verified, weights = ~w), case$summaries)
    calls <- c(case$summaries, case$plans)
    agree(fit(cohort, weights = ~w, subset = ~ z > -1), fit(repeated(cohort[cohort$z > -1, ])), calls)
  })
}

test_that("quantiles of counts are those of the repeated rows", {
  values <- c(3, -Inf, 1, 7, 2)
  counts <- c(4, 1, 2, 1, 2)
  for (type in c(1L, 7L)) {
    expected <- quantile(rep(values, counts), 0:8 / 8, names = FALSE, type = type)
    expect_equal(subject_quantiles(new_sample(5L, counts), values, 0:8 / 8, type), expected)
  }
})

test_that("a gap in a grouping leaves the weights for incomplete rows", {
  gappy <- transform(cohort, m = replace(m, z > 0 & x > -0.5, NA), g = replace(g, 1:40, NA))
  fit <- function(data) quietly(vb_roc(full ~ m, data, covariates = ~ z + x + g, incomplete = "weight"))
  whole <- fit(gappy)
  expect_message(found <- vb_subgroups(whole, "g"), paste("Dropped", sum(!is.na(gappy$m[1:40])), "rows"))
  expect_equal(coef(found), coef(vb_subgroups(fit(gappy[-(1:40), ]), "g")))
  by <- ~ cut(m, c(-1, 0.5, 2))
  expect_error(vb_subgroups(whole, by), class = "veribias_bad_column")
})

test_that("cross-validation keeps the strata and the rows of neighbours", {
  gappy <- transform(cohort, z = replace(z, 1:100, NA))
  fit <- quietly(vb_roc(y ~ m + x, gappy, disease = vb_knn(~ m + z, k = 3, strata = ~record)))
  model <- vb_auto(~ m + z + record)
  by_hand <- quietly(vb_roc(y ~ m + x, gappy[-(1:100), ], disease = model, verification = model))
  combined <- function(fit) withr::with_seed(1, coef(quietly(vb_combine(fit, 3))$estimates))
  expect_equal(combined(fit), combined(by_hand))
})

test_that("cross-validation of counts keeps a subset by position", {
  cuts <- function(...) {
    withr::with_seed(1, coef(vb_cutpoints(quietly(vb_roc(full ~ m, ...)), inference = "sandwich")))
  }
  expect_equal(cuts(cohort, weights = ~w, subset = ~ 1:150), cuts(repeated(cohort[1:150, ])))
})

test_that("a tipping analysis does not lose rows to a model that the fit lacked", {
  gappy <- transform(cohort, z = replace(z, 1:100, NA))
  fit <- quietly(vb_roc(y ~ m, gappy, "msi", disease = ~m, covariates = ~z))
  expect_error(vb_tipping(fit, 0), "100 rows", class = "veribias_not_supported")
  expect_within(coef(vb_tipping(quietly(update(fit, verification = ~m)), 0)), coef(fit), 1e-6)
})

test_that("a weighted combination has a standard deviation of 1 in the cohort", {
  withr::local_seed(1)
  scores <- rep(predict(vb_combine(vb_roc(full ~ m + x, surveyed(cohort)), 3)), cohort$w)
  expect_equal(mean((scores - mean(scores))^2), 1)
})

test_that("bounds keep their columns, their design weights and their counts", {
  men <- transform(cohort, y = ifelse(m > 0.5, full, NA), high = m > 1.5)
  both <- vb_bounds(quietly(vb_roc(y ~ high + m, men)), risk = c(0, 0.2))
  expect_true(all(is.na(both$cut[both$marker == "m"])))
  expect_true(all(both$conf.low <= both$low & both$low <= both$high & both$high <= both$conf.high))

  # All above the threshold are verified, so the default risk is the weighted share among the nearest.
  men <- transform(men, w = 1 + 2 * (x > 0), chance = as.double(m > 0.5))
  above <- men[men$m > 0.5, ]
  near <- head(above[order(above$m), ], ceiling(max(30, nrow(above)^(2 / 3))))
  bounds <- function(...) vb_bounds(quietly(vb_roc(y ~ m, ..., method = "naive")))
  expect_equal(attr(bounds(surveyed(men)), "unreached")$high, weighted.mean(near$y, near$w), tolerance = 1e-4)
  expect_equal(bounds(men, weights = ~w), bounds(repeated(men)), tolerance = 1e-5)
})

test_that("the binormal curve keeps what automatic models learnt from the design", {
  clinics <- transform(cohort, site = rep(1:100, 4))
  clinics$y <- ifelse(clinics$site %% 2 == 0, clinics$full, NA)
  by_gray <- function(...) {
    grepl("maximum likelihood", attr(quietly(vb_binormal(vb_roc(y ~ rating, ...))), "heading"))
  }
  expect_false(by_gray(surveyed(cohort), "msi"))
  expect_false(by_gray(clinics, "msi", cluster = ~site))
  expect_true(by_gray(surveyed(cohort), "msi", disease = ~rating))
  expect_true(by_gray(surveyed(transform(cohort, w = 2)), "msi"))
})

test_that("a weighted pilot promises the error that survey gives on complete data", {
  design <- surveyed(cohort)
  expect_no_warning(plan <- vb_design_regress(vb_regress(m ~ x, design), 100))
  peer <- vcov(survey::svyglm(m ~ x, design))[[2L, 2L]]
  expect_equal(plan$precision$complete, sqrt(peer * 399 / 400), ignore_attr = TRUE)
  plan <- function(unit, formula, ...) {
    pilot <- quietly(vb_regress(formula, surveyed(transform(cohort, w = w * unit)), y ~ record, ...))
    vb_design_regress(pilot, 100)[c("allocation", "precision")]
  }
  for (model in list(list(m ~ y + x), list(y ~ x, family = binomial), list(m ~ y + x, method = "ipw"))) {
    expect_equal(do.call(plan, c(1, model)), do.call(plan, c(1000, model)), tolerance = 1e-5)
  }
})

test_that("a weighted fit has no likelihood", {
  gappy <- transform(cohort, x = replace(x, cause == 1 & z > 0, NA))
  fit <- quietly(
    vb_hazards(Surv(time, cause) ~ x + m, gappy, "naive", baseline = "cox", incomplete = "weight")
  )
  expect_error(logLik(fit), class = "veribias_no_likelihood")
  expect_identical(glance(fit)$AIC, NA_real_)
  own <- endsWith(names(coef(fit)), ":m")
  expect_equal(drop1(fit)$statistic[[2L]], sum(coef(fit)[own] * solve(vcov(fit)[own, own], coef(fit)[own])))
})

test_that("an ROC fit's few clusters reach other packages and designs", {
  fit <- quietly(vb_roc(y ~ m, transform(cohort, site = rep_len(1:6, 400)), cluster = ~site))
  expect_identical(df.residual(fit), 5)
  expect_equal(quietly(vb_survey(fit, replicates = 20))$degf, 5)
  expect_warning(vb_design_roc(fit, 150), class = "veribias_clusters_ignored")
  skip_if_not_installed("insight")
  expect_equal(insight::get_varcov(fit), vcov(fit))
})

test_that("the unit of a survey's weights changes no error", {
  errors <- function(unit) {
    design <- surveyed(transform(cohort, w = w * unit))
    fit <- quietly(vb_roc(y ~ m + x, design, covariates = ~record))
    combined <- withr::with_seed(1, quietly(vb_combine(fit, 3)))
    c(
      fit$effective_size, vb_accuracy(fit, specificity = 0.8)$std.error, vb_adjusted(fit, ~record)$std.error,
      predict(vb_adjusted(fit, ~record), data.frame(record = 1))$std.error, combined$estimates$std.error
    )
  }
  expect_equal(errors(0.001), errors(1000), tolerance = 1e-6)
})

test_that("weighted fits of hazards are compared by Wald's test", {
  gappy <- transform(cohort, m = replace(m, cause == 1 & x > 0, NA))
  fit <- function(formula) {
    quietly(vb_hazards(formula, gappy, "naive", baseline = "cox", incomplete = "weight"))
  }
  large <- fit(Surv(time, cause) ~ m + x + m:x)
  own <- endsWith(names(coef(large)), "m:x")
  expect_equal(
    anova(fit(Surv(time, cause) ~ m + x), large)$statistic,
    sum(coef(large)[own] * solve(vcov(large)[own, own], coef(large)[own]))
  )
})

test_that("only complete data take credit for a finite population", {
  whole <- transform(cohort, w = 4 / 3, population = 400 * 4 / 3, found = replace(cause, cause == 0, NA))
  # Sampling three quarters halves an error.
  credit <- function(data, fit, table = tidy) {
    error <- function(...) {
      table(quietly(fit(survey::svydesign(~1, weights = ~w, data = data, ...))))$std.error
    }
    unique(round(error(fpc = ~population) / error(), 6L))
  }
  gappy <- transform(whole, x = replace(x, which(z > 0)[1:60], NA))
  linear <- function(data, ...) vb_regress(m ~ full + x + z, data, full ~ record, ...)
  expect_equal(credit(gappy, linear), 0.5)
  expect_equal(credit(gappy, function(data) linear(data, incomplete = "weight")), 1)

  rates <- vb_rates(sensitivity = 0.95, specificity = 0.95)
  expect_equal(credit(whole, function(data) vb_roc(full ~ m, data, reference = rates)), 1)
  timed <- function(data) vb_roc(Surv(time, record) ~ m, data, horizon = 1)
  expect_equal(credit(whole, timed), 1)
  expect_equal(credit(transform(whole, record = 1), timed), 0.5)

  cox <- function(data, ...) vb_hazards(Surv(time, cause) ~ x, data, truth = found ~ 1, baseline = "cox", ...)
  expect_equal(credit(whole, cox), 0.5)
  expect_equal(credit(whole, cox, function(fit) predict(fit, profiles, 1)), 0.5)
  expect_equal(credit(transform(whole, found = replace(found, 1:100, NA)), cox), 1)
  expect_equal(credit(gappy, function(data) cox(data, incomplete = "weight")), 1)
  expect_equal(credit(whole, function(data) vb_cuminc(Surv(time, cause) ~ 1, data, truth = found ~ 1)), 0.5)
})

test_that("a survey's Cox model is centred as coxph() centres it", {
  fit <- vb_regress(Surv(time, record) ~ x + full, surveyed(cohort))
  peer <- survival::coxph(Surv(time, record) ~ x + full, cohort, weights = w)
  linear <- unname(predict(peer, cohort, reference = "sample"))
  expect_equal(predict(fit, type = "lp"), linear, tolerance = 1e-6)
  curves <- summary(survival::survfit(peer, cohort[1:2, ]), times = 1)
  expect_equal(predict(fit, cohort[1:2, ], "survival", times = 1)$estimate, c(curves$surv), tolerance = 1e-6)
})

test_that("the report of a single cause gives the share of its records that are true", {
  events <- transform(cohort, found = ifelse(record == 1, full, NA))
  fit <- quietly(
    vb_cuminc(Surv(time, record) ~ 1, surveyed(events), truth = found ~ 1, false_events = TRUE, times = 1)
  )
  table <- record_blocks(fit, 0.95)[[1L]]$content
  own <- table[[1L]] == "Positive predictive value"
  share <- weighted.mean(events$found, events$w, na.rm = TRUE)
  expect_within(as.double(sub(" .*", "", table$Estimate[own])), share, 0.005)
})

test_that("the check of unused columns reads counts as repeated rows", {
  p <- function(data, ...) {
    checks <- vb_check(quietly(vb_roc(y ~ m, data, covariates = ~record, ...)))
    checks$p.value[startsWith(checks$check, "Unused")]
  }
  guided <- transform(cohort, y = replace(y, x > 1 & z > 0, NA))[c("y", "m", "record", "x", "w")]
  counted <- p(guided, weights = ~w)
  expect_lt(counted, 0.5)
  expect_equal(log(counted), log(p(repeated(guided), ignore = ~w)), tolerance = 1e-4)
})
