set.seed(1)
wilms <- with(survival::nwtco, data.frame(
  central = ifelse(in.subcohort | rel == 1, histol - 1, NA), local = instit - 1, rel, edrel, age, stage
))
raked <- vb_regress(rel ~ central + age, wilms, central ~ local, binomial)

test_that("a regression's weights give its fit, and the survey's errors are near its own", {
  weights <- vb_weights(raked)
  expect_identical(weights$verified, !is.na(wilms$central))
  expect_equal(weights$probability[wilms$rel == 1], rep(1, 571), tolerance = 1e-6)
  by_hand <- glm(rel ~ central + age, quasibinomial, cbind(wilms, weight = weights$weight), weights = weight)
  expect_equal(coef(by_hand), coef(raked), tolerance = 1e-6)
  peer <- survey::svyglm(rel ~ central + age, vb_survey(raked, wilms), family = quasibinomial)
  expect_equal(coef(peer), coef(raked), tolerance = 1e-6)
  expect_within(sqrt(diag(vcov(peer)) / diag(vcov(raked))), 1, 0.15)
})

test_that("stratified weights are the strata's sizes over their validated, in every family", {
  fits <- list(
    vb_roc(central ~ local, wilms, verification = ~rel, ignore = TRUE),
    vb_regress(central ~ age, wilms, central ~ 1, binomial, sampling = ~rel, method = "ipw", ignore = TRUE),
    vb_logistic(central ~ age, local ~ central, wilms, sampling = ~rel, ignore = TRUE)
  )
  for (fit in fits) {
    design <- vb_survey(fit, wilms, 20)
    expect_equal(
      weights(design, "sampling"), ifelse(design$variables$rel == 1, 1, 3457 / 583), ignore_attr = TRUE
    )
    expect_within(colSums(weights(design, "analysis")), 4028, 1)
  }
})

test_that("the censored stand for themselves, and an event's shares add up to one", {
  d <- progression(2000)
  fit <- vb_cuminc(Surv(time, record) ~ 1, d, truth = truth ~ 1, times = 10, ignore = TRUE)
  weights <- vb_weights(fit)
  expect_equal(weights$weight_1 + weights$weight_2, 1 * (d$record > 0))
  design <- vb_survey(fit, d, 50)
  expect_equal(
    coef(survey::svytotal(~ factor(record), design)), c(table(d$record)), ignore_attr = TRUE, tolerance = 1e-4
  )
})

test_that("a survey's own weights and clusters carry over", {
  people <- transform(wilms, w = 5 + 10 * (stage > 2), unit = rep(1:106, 38))
  design <- survey::svydesign(~unit, weights = ~w, data = people)
  fit <- vb_regress(rel ~ central, design, central ~ local, binomial)
  expect_equal(sum(vb_weights(fit)$weight), sum(people$w), tolerance = 0.002)
  total <- survey::svytotal(~rel, vb_survey(fit, design, 400))
  expect_equal(c(survey::SE(total)), c(survey::SE(survey::svytotal(~rel, design))), tolerance = 0.15)
})

test_that("other data, and a fit that does not weight, are refused", {
  expect_error(vb_survey(raked, wilms[order(wilms$age), ]), "order", class = "veribias_data_changed")
  expect_error(vb_survey(raked, wilms[-1L, ]), class = "veribias_data_changed")
  expect_error(vb_weights(update(raked, method = "naive")), class = "veribias_not_supported")
  expect_error(
    vb_survey(vb_2x2(central ~ rel, local ~ central * rel, wilms)), class = "veribias_not_supported"
  )
})

test_that("the design is the one that survey makes of all the weights", {
  for (rows in c(7L, 300L)) {
    data <- data.frame(x = seq_len(rows))
    weights <- matrix(5 + rexp(rows * 13L), rows)
    own <- replicate_design(data, weights)
    whole <- survey::svrepdesign(
      variables = data, weights = weights[, 1L], repweights = weights[, -1L], type = "bootstrap",
      combined.weights = TRUE
    )
    expect_equal(replace(unclass(own), "call", NULL), replace(unclass(whole), "call", NULL))
  }
})

test_that("small clusters beside a large one keep their degrees of freedom", {
  clusters <- c(rep(1L, 990L), 2:11)
  weights <- matrix(5 + rexp(11L * 21L), 11L)[clusters, ]
  expect_equal(replicate_design(data.frame(clusters), weights)$degf, 10)
})

test_that("a design says that it does not correct a reference's errors", {
  fit <- quietly(vb_roc(central ~ local, wilms, covariates = ~rel, reference = vb_rates(0.95, 0.99)))
  expect_warning(vb_survey(fit, replicates = 20), class = "veribias_uncorrected")
})

few_sites <- function() {
  sites <- cbind(wilms, site = seq_len(nrow(wilms)) %% 6)
  fit <- quietly(vb_regress(rel ~ central + age, sites, central ~ local, binomial, cluster = ~site))
  withr::with_seed(1, vb_survey(fit, sites))
}

test_that("a subset keeps the degrees of freedom of six clusters", {
  design <- few_sites()
  every <- subset(design, age >= 0)
  expect_equal(vapply(list(design, every, every[1:500, ]), survey::degf, 0), c(5, 5, 5))
  limits <- function(own) confint(survey::svyglm(age ~ central, own))
  expect_equal(limits(every), limits(design))
})

test_enhanced("srvyr", "srvyr's filters and groups keep them too", {
  design <- srvyr::group_by(srvyr::filter(srvyr::as_survey_rep(few_sites()), age > 12), central)
  found <- srvyr::summarise(design, mean = srvyr::survey_mean(age, vartype = c("se", "ci")))
  expect_equal((found$mean_upp - found$mean) / found$mean_se, rep(qt(0.975, 5), 2L), ignore_attr = TRUE)
})
