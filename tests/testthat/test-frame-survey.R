set.seed(1)
people <- transform(
  resample(survival::rotterdam, 1200), stratum = rep(1:6, each = 200), unit = rep(1:8, 150),
  w = rep(c(20, 50, 90), each = 400) * runif(1200, 0.5, 2), units = rep(c(10, 40), each = 600),
  cause = factor(ifelse(recur == 1, 1, 2 * death), 0:2), years = ceiling(rtime / 30)
)
clustered <- function(data, ...) {
  survey::svydesign(~unit, strata = ~stratum, weights = ~w, data = data, nest = TRUE, ...)
}
designs <- list(
  survey::svydesign(~1, weights = ~w, data = people), clustered(people), clustered(people, fpc = ~units),
  subset(clustered(people), age > 45 & unit > 2)
)

same_as <- function(fit, peer) {
  expect_equal(coef(fit), coef(peer), tolerance = 1e-6, ignore_attr = TRUE)
  expect_equal(vcov(fit), vcov(peer), tolerance = 1e-5, ignore_attr = TRUE)
}

test_that("with everyone verified, a design gives survey's estimates and errors", {
  for (design in designs) {
    same_as(vb_regress(nodes ~ age + size, design), survey::svyglm(nodes ~ age + size, design))
    same_as(
      vb_regress(recur ~ age + size, design, family = binomial),
      survey::svyglm(recur ~ age + size, design, family = quasibinomial, control = list(epsilon = 1e-12))
    )
    cox <- survey::svycoxph(Surv(years, recur) ~ age + size, design)
    same_as(vb_regress(Surv(years, recur) ~ age + size, design), cox)
    hazards <- vb_hazards(Surv(years, cause) ~ age + size, design, "naive", baseline = "cox")
    expect_equal(vcov(hazards)[1:3, 1:3], vcov(cox), tolerance = 1e-5, ignore_attr = TRUE)
    expect_equal(coef(hazards)[1:3], coef(cox), tolerance = 1e-6, ignore_attr = TRUE)
    same_as(vb_prevalence(vb_roc(recur ~ nodes, design), "sandwich")[2L, ], survey::svymean(~recur, design))
  }
})

test_that("a weighted incidence is survfit()'s, with its robust error", {
  fit <- vb_cuminc(Surv(years, cause) ~ 1, designs[[1L]], times = 60)
  peer <- summary(survival::survfit(Surv(years, cause) ~ 1, people, weights = w, id = seq_len(1200)), 60)
  expect_equal(coef(fit), peer$pstate[2:3], ignore_attr = TRUE)
  expect_equal(sqrt(diag(vcov(fit)) * 1199 / 1200), peer$std.err[2:3], tolerance = 1e-6, ignore_attr = TRUE)
})

test_that("a corrected fit does not depend on the unit of the weights, and its errors are the bootstrap's", {
  partly <- transform(people, record = flip(recur, 0.85, 0.9), guess = flip(chemo, 0.85, 0.9))
  seen <- runif(1200) < 0.3 + 0.4 * partly$record
  partly <- transform(partly, truth = ifelse(seen, recur, NA), drug = ifelse(seen, chemo, NA))
  fits <- list(
    function(design) vb_roc(truth ~ nodes, design, covariates = ~record, ignore = TRUE),
    function(design) vb_regress(truth ~ age, design, truth ~ record, binomial, ignore = TRUE),
    function(design) vb_regress(Surv(years, record) ~ drug + age, design, drug ~ guess, ignore = TRUE)
  )
  for (fit in fits) {
    own <- fit(clustered(partly))
    expect_equal(tidy(own), tidy(fit(clustered(transform(partly, w = w / 1000)))), tolerance = 1e-5)
    expect_equal(tidy(update(own)), tidy(own))
    expect_equal(
      tidy(own, inference = "bootstrap", replicates = 300)$std.error, tidy(own)$std.error, tolerance = 0.15
    )
    expect_output(print(own), "survey design")
  }
  expect_equal(
    coef(vb_logistic(truth ~ age, record ~ truth, clustered(partly), ignore = TRUE)),
    coef(fits[[2L]](clustered(partly)))
  )
})

test_that("what cannot honour a design refuses it", {
  partly <- transform(people, truth = ifelse(runif(1200) < 0.5, recur, NA), record = flip(recur, 0.9, 0.9))
  design <- clustered(partly)
  refused <- function(code) expect_error(quietly(code), class = "veribias_bad_design")
  refused(vb_roc(truth ~ nodes, design, "knn"))
  refused(vb_roc(truth ~ nodes, design, nonignorable = TRUE))
  refused(vb_2x2(truth ~ chemo, record ~ truth, design))
  refused(vb_logistic(truth ~ chemo, record ~ truth, design, "ml"))
  refused(coef(vb_logistic(truth ~ chemo, record ~ truth, design), "recorded"))
  refused(vb_hazards(Surv(years, cause) ~ age, design, "naive"))
  refused(vb_roc(truth ~ nodes, survey::as.svrepdesign(design)))
  refused(vb_roc(truth ~ nodes, clustered(transform(partly, unit = pmin(unit, stratum)))))
  expect_error(vb_roc(truth ~ nodes, design, cluster = unit), "its own", class = "veribias_bad_argument")
})

test_that("weights that cannot be counts warn, and a table's do not", {
  expect_warning(
    vb_roc(recur ~ pgr, people, weights = round(w)), "svydesign", class = "veribias_unlikely_counts"
  )
  table <- expand.grid(age = 20:90, sex = 0:1, ill = 0:1)
  expect_no_warning(vb_regress(ill ~ age + sex, table, family = binomial, weights = 10 + rpois(284, 50)))
})
