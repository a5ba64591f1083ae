# Against survey's raking, ipd's estimator of Chen and Chen, asht and optimall.

regress_expect_near <- function(fit, reference, call) {
  expected <- reference[reference$call == call, ]
  expect_identical(names(coef(fit)), expected$term)
  expect_within((coef(fit) - expected$estimate) / expected$se, 0, 0.5)
  expect_within(regress_errors(fit) / expected$se, 1, 0.2)
}

test_that("the Wilms tumour models are within half a standard error of raking, and weighting is survey's", {
  reference <- read_reference("reference/survey_nwtco.csv")
  wilms <- regress_cohort()
  fits <- list(
    `A svyglm` = vb_regress(central ~ late + years + rel, wilms, central ~ local, binomial),
    `B svyglm` = vb_regress(central ~ late + years, wilms, central ~ local, binomial, ~rel),
    `C svycoxph` = vb_regress(Surv(edrel, rel) ~ central + late + years, wilms, central ~ local),
    `D svyglm` = vb_regress(rel ~ central + late + years, wilms, central ~ local, binomial)
  )
  for (name in names(fits)) {
    regress_expect_near(fits[[name]], reference, sub(" ", " raked ", name))
    weighted <- update(fits[[name]], method = "ipw", sampling = ~ rel + local)
    expect_within(coef(weighted), reference$estimate[reference$call == sub(" ", " twophase ", name)], 1e-5)
  }
})

test_that("models' labels as a covariate and as the outcome are near raking's and Chen's estimates", {
  fit <- vb_regress(
    SendOrNot ~ ., read_reference("data/panchen.csv"), countyWrong ~ pred_countyWrong, binomial
  )
  regress_expect_near(fit, read_reference("reference/survey_panchen.csv"), "raking")
  texts <- transform(read_reference("data/politeness.csv"), human = ifelse(labelled == 1, human, NA))
  fit <- vb_regress(human ~ hedge + first_plural, texts, human ~ gpt, binomial)
  regress_expect_near(fit, read_reference("reference/ipd_politeness.csv"), "chen_logistic")
})

test_that("the allocation is optimall's", {
  reference <- read_reference("reference/optimall_nwtco.csv")
  fit <- quietly(vb_regress(rel ~ full + late + years, regress_cohort(), full ~ local, binomial))
  allocation <- vb_design_regress(fit, 400, "full")$allocation
  expect_equal(allocation$subjects, reference$npop)
  expect_within(allocation$sd, reference$sd, 1e-3)
  expect_equal(allocation$add, reference$stratum_size)
})

test_that("prevalences from another study's rates are asht's", {
  reference <- read_reference("reference/asht_prevsesp.csv")
  for (row in split(reference, seq_len(nrow(reference)))) {
    rates <- vb_rates(c(row$tp, row$n_se), c(row$tn, row$n_sp))
    cells <- data.frame(positive = 1:0, n = c(row$pos, row$n - row$pos))
    found <- vb_prevalence(vb_logistic(positive ~ 1, data = cells, weights = n, misclassification = rates))
    expect_within(found$estimate, row$estimate, 1e-8)
    expect_within(found[c("conf.low", "conf.high")], c(row$low, row$high), 0.03)
  }
})
