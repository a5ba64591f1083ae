# Saves one fit of each kind, with what it gave, for test-saved-fits.R. Run it once for each new format:
# tools/run Rscript data-raw/saved-fits.R

library(veribias)
set.seed(1)

models <- ~ marker + age
study <- transform(screening[1:200, ], clinic = rep(1:40, 5L), n = rep(1:2, 100L))
records <- vb_simulate("gravel_logistic_1", 600)
traced <- vb_simulate("mpofu_hazards_tracing", 300, traced = 0.6)
errors <- vb_misclassification(recorded ~ male, truth ~ time + male, traced, trusted = "death")
cohort <- vb_simulate("miao_subtypes_1a", 2000)

men <- vb_simulate("psa_rule", 600)
wilms <- with(survival::nwtco[1:1200, ], data.frame(
  central = ifelse(in.subcohort | rel == 1, histol - 1, NA), local = instit - 1, years = age / 12, rel, edrel
))
rates <- vb_rates(c(90, 100), c(195, 200))

fits <- list(
  automatic = vb_roc(class ~ marker, men, covariates = ~age, subset = age > 50),
  matched = vb_roc(stage ~ marker, study, disease = vb_knn(models, 3, correct = TRUE)),
  spe = vb_roc(stage ~ marker + rival, study, "spe", models, vb_glm(models, "probit"), cluster = ~clinic),
  knn = vb_roc(I(stage != "None") ~ marker, study, disease = vb_knn(models, 3), weights = ~n),
  nonignorable = vb_roc(stage ~ marker, study, "spe", models, models, nonignorable = c(-1, -0.5)),
  reference = vb_roc(class ~ marker, men, reference = vb_rates(c(90, 100), c(199, 200))),
  horizon = vb_roc(Surv(edrel, rel) ~ years, wilms, horizon = 1000),
  incomplete = vb_roc(rel ~ central, wilms, incomplete = "weight"),
  confusion = vb_confusion(central ~ local, wilms, covariates = ~ rel + years),
  table = vb_2x2(truth ~ drug, recorded ~ truth, records),
  logistic = vb_logistic(truth ~ drug + poly(z2, 2), recorded ~ truth, records),
  likelihood = vb_logistic(truth ~ drug, recorded ~ truth, records, "ml"),
  rated = vb_logistic(recorded ~ drug, data = records, misclassification = rates),
  regression = vb_regress(central ~ years, wilms, central ~ local, binomial, auxiliary = ~rel),
  survival = vb_regress(Surv(edrel, rel) ~ central + years, wilms, central ~ local),
  misclassification = errors,
  hazards = vb_hazards(
    Surv(time, recorded) ~ male + cd4, traced, truth = truth ~ 1, baseline = "spline", trusted = "death"
  ),
  cox = vb_hazards(
    Surv(time, recorded) ~ male, traced, truth = truth ~ 1, baseline = "cox", trusted = "death"
  ),
  validated = vb_cuminc(Surv(time, recorded) ~ male, traced, truth = truth ~ 1, trusted = "death"),
  plugin = vb_hazards(Surv(time, recorded) ~ male, traced, misclassification = errors),
  cuminc = vb_cuminc(Surv(time, recorded) ~ male, traced, errors),
  subtypes = vb_subtypes(case ~ x, ~ trait1 + trait2 + trait3, cohort)
)

path <- sprintf("tests/testthat/fixtures/fits-%d.rds", fits$spe$format_version)
if (file.exists(path)) stop(path, " holds fits of a released version, and must not be replaced.")
saved <- lapply(fits, function(fit) {
  list(fit = fit, table = as.data.frame(tidy(fit)), summary = names(summary(fit)), glance = glance(fit))
})
saveRDS(saved, path, compress = "xz")
