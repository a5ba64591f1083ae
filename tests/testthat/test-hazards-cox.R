myeloma <- transform(
  survival::mgus2, time = ifelse(pstat == 1, ptime, futime), cause = ifelse(pstat == 1, 1, 2 * death)
)
myeloma <- transform(myeloma, true = cause, entry = pmin(id %% 5, time / 2), site = id %% 50)
peer_formula <- function(formula) {
  `environment<-`(formula, list2env(list(strata = survival::strata), parent = parent.frame()))
}

test_that("with no error the fit is coxph()'s, with ties, strata, delayed entry and clusters", {
  fit <- vb_hazards(
    Surv(entry, time, cause) ~ age + strata(sex) + I(id > 700), myeloma, "naive", baseline = "cox"
  )
  validated <- update(fit, method = "robust", truth = true ~ 1, data = myeloma)
  clustered <- update(validated, cluster = site, data = myeloma)
  total <- 0
  for (k in 1:2) {
    formula <- peer_formula(Surv(entry, time, cause == k) ~ age + strata(sex) + I(id > 700))
    peer <- survival::coxph(formula, myeloma, eps = 1e-11, cluster = site)
    own <- paste0(k, ":", names(coef(peer)))
    for (ours in list(fit, validated)) {
      expect_within(coef(ours)[own], coef(peer), 1e-8)
      expect_within(vcov(ours)[own, own], peer$naive.var, 1e-8)
    }
    expect_within(vcov(clustered)[own, own], vcov(peer), 1e-8)
    total <- total + peer$loglik[[2L]]
  }
  expect_within(logLik(fit), total, 1e-7)
  expect_identical(colnames(model.matrix(fit)), names(coef(peer)))
  expect_equal(coef(update(fit, . ~ . + 0)), coef(fit))
})

test_that("with no error, and one cause or no ties, the predictions are survfit()'s", {
  data <- transform(myeloma, time = time + id / 1e4)
  new <- data.frame(age = c(60, 80), sex = c("F", "M"))
  peer <- survival::coxph(Surv(time, factor(cause)) ~ age + sex, data, id = id, eps = 1e-11, ties = "breslow")
  states <- summary(survival::survfit(peer, new), times = c(24, 120))$pstate
  fit <- vb_hazards(Surv(time, cause) ~ age + sex, data, truth = true ~ 1, baseline = "cox")
  expect_within(predict(fit, new, c(24, 120))$estimate, c(aperm(states[, , -1L], c(3L, 1L, 2L))), 1e-8)
  expect_within(predict(fit, new, c(120, 24), "survival")$estimate, c(states[2:1, , 1L]), 1e-8)

  formula <- peer_formula(Surv(time, cause > 0) ~ age + strata(sex))
  tied <- summary(survival::survfit(survival::coxph(formula, myeloma, eps = 1e-11), new), times = c(24, 120))
  ours <- predict(vb_hazards(formula, myeloma, "naive", baseline = "cox"), new, c(24, 120), "survival")
  expect_within(ours$estimate, tied$surv, 1e-8)
  # The jackknife and the model's variance estimate the same thing.
  expect_within(ours$std.error / tied$std.err, 1, 0.15)
})

test_that("with several causes and ties, the incidence comes from each cause's hazard by Efron's rule", {
  data <- transform(myeloma, time = time %/% 24 + 1)
  new <- data.frame(age = 80)
  steps <- sapply(1:2, function(k) {
    peer <- survival::coxph(Surv(time, cause == k) ~ age, data, eps = 1e-11, ties = "efron", model = TRUE)
    diff(c(0, survival::survfit(peer, new, ctype = 2)$cumhaz[1:4]))
  })
  expected <- colSums(-diff(exp(-cumsum(c(0, rowSums(steps))))) * proportions(steps, 1L))
  ours <- predict(vb_hazards(Surv(time, cause) ~ age, data, "naive", baseline = "cox"), new, 4)$estimate
  expect_within(ours, expected, 1e-8)
  states <- survival::coxph(Surv(time, factor(cause)) ~ age, data, id = id, ties = "breslow")
  expect_gt(ours[[2L]], summary(survival::survfit(states, new), times = 4)$pstate[1L, 1L, 3L] + 0.01)
})

test_that("predictions are missing where nothing is known, and refuse what has no meaning", {
  fit <- vb_hazards(Surv(time, cause) ~ age + strata(sex), myeloma, "naive", baseline = "cox")
  new <- data.frame(age = c(70, NA, 70), sex = c("F", "F", NA))
  table <- predict(fit, new, c(0, 12, 500))
  expect_identical(which(!is.na(table$estimate)), 1:4)
  expect_equal(table$conf.high[1:2], c(0, 0))
  many <- predict(fit, new[rep(1L, 501L), ], 12)
  expect_equal(tidy(many)[1:2, ], tidy(predict(fit, new[1L, ], 12)))
  expect_error(predict(fit, data.frame(age = 70, sex = "X"), 12), class = "veribias_unknown_level")
  expect_error(predict(fit, new, 12, "hazard"), "spline", class = "veribias_bad_argument")
  expect_error(predict(fit, times = 1:3000), class = "veribias_limit")
  expect_error(update(fit, baseline = "weibull"), class = "veribias_special_term")
  bare <- update(fit, . ~ strata(sex))
  expect_output(print(bare), "no covariates")
  expect_identical(levels(on_null_device(plot(bare))$group), c("sex=F", "sex=M"))
  expect_equal(anova(bare, fit)$statistic, deviance(bare) - deviance(fit))
  expect_error(anova(update(fit, . ~ 1), fit), class = "veribias_not_nested")
})

test_that("arguments that a baseline cannot use are refused, and update() can change the baseline", {
  fit <- vb_hazards(
    Surv(time, recorded) ~ male, hazards_traced(), truth = truth ~ time + male, trusted = "death"
  )
  expect_identical(update(fit, baseline = "cox")$method, "robust")
  refused <- function(pattern, ...) expect_error(update(fit, ...), pattern, class = "veribias_bad_argument")
  refused("only with each other", baseline = "cox", method = "ml")
  refused("only with each other", method = "robust")
  refused("time of every event", baseline = "cox", missed_events = TRUE)
  refused("`auxiliary`", auxiliary = ~male)
  refused("`sampling` takes", baseline = "cox", sampling = vb_knn(~male))
})

test_that("vb_check() finds hazards that are not proportional, as cox.zph() does", {
  fit <- vb_hazards(Surv(time, cause) ~ age + sex, myeloma, "naive", baseline = "cox")
  peer <- function(k) {
    survival::cox.zph(survival::coxph(Surv(time, cause == k) ~ age + sex, myeloma), "rank")$table[3L, 3L]
  }
  expect_identical(vb_check(fit)$ok, c(peer(1), peer(2)) > 0.005)
  expect_identical(vb_check(fit)$ok, c(TRUE, FALSE))
})

test_that("a study large enough for a pilot fit still equals coxph()", {
  data <- withr::with_seed(1, vb_simulate("traced_dropouts", 70000))
  fit <- vb_hazards(Surv(time, true_cause == 1) ~ x + z, data, "naive", baseline = "cox")
  expect_within(coef(fit), coef(survival::coxph(Surv(time, true_cause == 1) ~ x + z, data)), 1e-6)
})
