# vb_regress(), whose estimator is also vb_logistic()'s default, on studies like real ones. Its variance and
# checks were designed on the studies of the tables "Tuned". Those of the table "Untuned" were written
# afterwards, and nothing was changed for them.

source("validation/common.R")
start_study()
draws <- 500
columns <- c("term", "estimate", "std.error", "conf.low", "conf.high")

# A study's rows. With `small` samples an interval must cover 92%, or else the fit must warn. `warns` is the
# range in which the share of fits that warn should lie.
run <- function(table, label, scenario, fit, ..., replicates = draws, small = FALSE, warns = c(0, 0.05),
                target = c(0.93, 0.975), note = "") {
  study <- vb_study(scenario, replicates = replicates, ..., estimator = function(data) {
    found <- fit(data)
    warned <- !all(found$checks$ok, na.rm = TRUE) || anyNA(vcov(found))
    rbind(tidy(tidy(found))[columns], stats::setNames(data.frame("warns", warned, NA, NA, NA), columns))
  })
  all <- attr(study, "draws")
  warned <- study[study$term == "warns", ]
  study <- study[study$term != "warns", ]
  cells <- paste0(label, ", ", study$term)
  rows <- compare_study(study, table, cells, bias = NA, coverage = NA, target = target, note = note)
  if (small) {
    quiet <- all[all$replicate %in% all$replicate[all$term == "warns" & all$estimate == 0], ]
    missed <- function(term, truth) {
      sum(quiet$term == term & (quiet$conf.low > truth | quiet$conf.high < truth))
    }
    share <- 1 - mapply(missed, study$term, study$truth) / warned$replicates
    rows[c("agrees", "note")] <- list(NA, "")
    rows <- rbind(rows, result_rows(
      table, cells, "covers_or_warns", NA, share, sqrt(share * (1 - share) / replicates), share >= 0.92,
      replicates = warned$replicates, failures = warned$failures, note = note
    ))
  }
  if (warns[[1L]] > 0 && missing(target)) rows[c("agrees", "note")] <- list(NA, "")
  rbind(rows, result_rows(
    table, label, "share_that_warn", NA, warned$mean, warned$bias_mcse,
    if (small) NA else warned$mean >= warns[[1L]] & warned$mean <= warns[[2L]],
    replicates = warned$replicates, failures = warned$failures
  ))
}

logistic <- function(formula, ...) function(data) vb_regress(formula, data, truth ~ record, binomial, ...)
wilms <- with(survival::nwtco, data.frame(
  truth = histol - 1, record = instit - 1, late = 1 * (stage > 2), years = age / 12, rel, edrel
))
histology <- truth ~ late + years
relapse <- rel ~ truth + late + years
survival <- Surv(edrel, rel) ~ truth + late + years

# The outcome alone is partly known.
outcome <- list(
  wilms_subcohort = logistic(histology), curved_risk = logistic(truth ~ drug + age),
  flagged_review = logistic(truth ~ drug + age, ~flag),
  counted_visits = function(data) {
    vb_regress(visits ~ drug + age + offset(log(years)), data, visits ~ claims, poisson)
  }
)
# A covariate is, or both are.
covariate <- list(
  diet_biomarker = function(data) vb_regress(outcome ~ intake + age, data, intake ~ reported),
  chart_review = function(data) {
    vb_regress(Surv(time, event) ~ smoker + age, data, list(event ~ coded_event, smoker ~ coded_smoker))
  }
)
fits <- c(outcome, covariate)
each <- function(names, run_one) do.call(rbind, lapply(names, run_one))

rows <- rbind(
  each(names(fits), function(name) run("Tuned", name, name, fits[[name]])),
  run(
    "Tuned", "wilms_subcohort, all relapses", "wilms_subcohort", logistic(histology, ~rel),
    all_relapses = TRUE
  ),
  run("Tuned", "curved_risk, drifting errors", "curved_risk", outcome$curved_risk, curve = 0, drift = 0.5),
  run(
    "Tuned", "three_hospitals", "three_hospitals", logistic(truth ~ drug, cluster = ~hospital),
    warns = c(1, 1),
    target = c(0.92, 1)
  ),
  run(
    "Tuned", "Wilms, relapse on histology", "wilms_subcohort", logistic(relapse),
    truth = coef(stats::glm(relapse, binomial, wilms))
  ),
  run(
    "Tuned", "Wilms, case-cohort Cox", "wilms_subcohort",
    function(data) vb_regress(survival, data, truth ~ record),
    all_relapses = TRUE, truth = coef(survival::coxph(survival, wilms))
  ),
  each(c(60, 100), function(m) {
    each(names(fits), function(name) {
      run(
        "Tuned, small", paste0(name, ", ", m), name, fits[[name]], m = m, replicates = 0.4 * draws,
        small = TRUE
      )
    })
  })
)

# The likelihood must warn where its models are wrong, and seldom where they are right.
likelihood <- function(name, scenario, formula, recorded, warns, ...) {
  fit <- function(data) vb_logistic(formula, recorded, data, "ml")
  found <- run("Tuned, method ml", name, scenario, fit, ..., replicates = 0.2 * draws, warns = warns)
  found[found$measure == "coverage", c("agrees", "note")] <- list(NA, "")
  found
}
rows <- rbind(
  rows, likelihood("wilms_subcohort", "wilms_subcohort", histology, record ~ truth + late, c(0.5, 1)),
  likelihood("curved_risk", "curved_risk", truth ~ drug + age, record ~ truth * drug + age, c(0.9, 1)),
  likelihood("right models", "curved_risk", truth ~ drug + age, record ~ truth * drug, c(0, 0.05), curve = 0)
)

# Root mean squared errors about the cohort's own fit, over validation samples redrawn from it. Raking is
# survey's, to the strata and the influence values of the fit with the local histology.
redraw <- function(name, formula, chance, random) {
  cox <- identical(formula, survival)
  plain <- function(data, w = rep(1, nrow(data))) {
    environment(formula) <- environment()
    if (cox) {
      survival::coxph(formula, data, w, robust = FALSE)
    } else {
      stats::glm(formula, quasibinomial, data, w)
    }
  }
  naive <- plain(replace(wilms, "truth", wilms["record"]))
  influence <- if (cox) resid(naive, "dfbeta") else model.matrix(naive) * resid(naive, "response")
  stratum <- interaction(wilms$rel, wilms$record)
  known <- cbind(model.matrix(~stratum), scale(influence))
  draw <- function() replace(wilms, "truth", list(replace(wilms$truth, stats::runif(4028L) > chance, NA)))
  study <- vb_study(draw, replicates = 0.4 * draws, truth = coef(plain(wilms)), estimator = function(data) {
    kept <- !is.na(data$truth)
    first <- 1 / stats::ave(kept + 0, stratum)[kept]
    raked <- first * survey::grake(
      known[kept, ], first, survey::cal.raking, bounds = list(lower = -Inf, upper = Inf),
      population = colSums(known), epsilon = 1e-7, verbose = FALSE, maxit = 50
    )
    ours <- if (cox) vb_regress(formula, data, truth ~ record) else logistic(formula, ~rel)(data)
    found <- lapply(
      list(ours = ours, raking = plain(data[kept, ], c(raked)), validated = plain(data[kept, ])), coef
    )
    data.frame(method = rep(names(found), lengths(found)), term = names(found$ours), estimate = unlist(found))
  })
  error <- split(sqrt(study$bias^2 + study$sd^2), study$method)
  ratio <- function(other, limit) {
    result_rows(
      "Tuned, precision", paste0(name, ", ", unique(study$term)), paste0("rmse_over_", other), NA,
      error$ours / error[[other]], NA, error$ours / error[[other]] <= limit,
      replicates = study$replicates[[1L]],
      failures = study$failures[[1L]]
    )
  }
  rbind(ratio("raking", 1.05), if (random) ratio("validated", 1))
}
models <- list(histology = histology, relapse = relapse, Cox = survival)
rows <- rbind(rows, each(names(models), function(name) {
  rbind(
    redraw(paste0(name, ", random"), models[[name]], 668 / 4028, TRUE),
    redraw(paste0(name, ", case-cohort"), models[[name]], pmax(668 / 4028, wilms$rel), FALSE)
  )
}))

# Rates from another study: a prevalence of 1% in 3,000, with a sensitivity of 85% estimated from 120 and a
# specificity from 400. And an odds ratio of 2 on a risk of 8%.
coin <- function(chance, n = length(chance)) as.double(stats::runif(n) < chance)
borrowed <- function(specificity) {
  vb_rates(c(stats::rbinom(1L, 120L, 0.85), 120), c(stats::rbinom(1L, 400L, specificity), 400))
}
rows <- rbind(rows, each(c(0.98, 0.993, 0.998), function(specificity) {
  draw <- function() {
    positive <- stats::rbinom(1L, 3000L, 0.01 * 0.85 + 0.99 * (1 - specificity))
    data.frame(record = 1:0, n = c(positive, 3000 - positive))
  }
  study <- vb_study(draw, replicates = draws, truth = c(prevalence = 0.01), estimator = function(data) {
    vb_prevalence(
      vb_logistic(record ~ 1, data = data, weights = ~n, misclassification = borrowed(specificity))
    )
  })
  cell <- paste("prevalence of 1%, specificity", specificity)
  compare_study(study, "Rates", cell, bias = NA, coverage = NA, target = c(0.93, 1))
}))
rows <- rbind(rows, run(
  "Rates", "odds ratio", n = 4000, truth = c(`(Intercept)` = stats::qlogis(0.08), drug = log(2)),
  function(n) {
    drug <- coin(0.5, n)
    data.frame(drug, record = coin(0.02 + 0.83 * stats::plogis(stats::qlogis(0.08) + log(2) * drug)))
  },
  function(data) vb_logistic(record ~ drug, data = data, misclassification = borrowed(0.98))
))

# The untuned studies. Each but that of the clinics resamples a real cohort, whose own fit is the truth.
# `prepare` adds proxies to a resample, and hides what is partly known.
hide <- function(data, names, chance) {
  data[coin(chance, nrow(data)) == 0, names] <- NA
  data
}
cohort <- function(name, data, formula, proxies, prepare, ...) {
  data <- stats::na.omit(data)
  fit <- function(rows, proxies) vb_regress(formula, rows, proxies, ...)
  run(
    "Untuned", name, function() prepare(data[sample(nrow(data), replace = TRUE), ]),
    function(rows) fit(rows, proxies), truth = coef(fit(data, NULL))
  )
}
flchain <- with(survival::flchain, data.frame(
  death, futime, age = (age - 65) / 10, male = 1 * (sex == "M"), kappa = log(kappa + 0.1),
  lambda = log(lambda + 0.1)
))[c(TRUE, FALSE), ]
rotterdam <- with(survival::rotterdam, data.frame(
  recur, rtime, size, nodes, age = (age - 55) / 10, er = log1p(er), pgr = log1p(pgr), meno, hormon
))
colon <- with(survival::colon, data.frame(status, rx, obstruct, age = (age - 60) / 10, many = node4))

rows <- rbind(
  rows,
  cohort(
    "Light chains: Cox, a continuous covariate, deaths oversampled", flchain,
    Surv(futime, death) ~ lambda + age + strata(male), lambda ~ kappa,
    function(data) hide(data, "lambda", ifelse(data$death == 1, 0.3, 0.1))
  ),
  cohort(
    "Rotterdam: linear, the outcome, a smooth chance", rotterdam, pgr ~ age + meno + size, pgr ~ er,
    function(data) hide(data, "pgr", stats::plogis(-2.4 + 0.2 * data$er - 0.3 * data$age))
  ),
  cohort(
    "Rotterdam: logistic, a covariate of three classes", rotterdam, recur ~ size + hormon + age, size ~ noted,
    family = binomial, auxiliary = ~nodes, function(data) {
      wrong <- coin(0.15 + 0.15 * data$recur) == 1
      data$noted <- replace(data$size, wrong, sample(data$size, sum(wrong)))
      hide(data, "size", ifelse(data$nodes > 3, 0.35, 0.15))
    }
  ),
  cohort(
    "Rotterdam: Poisson, two covariates with no proxy", rotterdam, nodes ~ er + pgr + age,
    list(er ~ 1, pgr ~ 1),
    family = poisson, function(data) hide(data, c("er", "pgr"), ifelse(data$nodes > 5, 0.5, 0.15))
  ),
  cohort(
    "Colon: logistic, the outcome and a covariate, a model's scores", colon, status ~ rx + many + age,
    list(status ~ score, many ~ code), family = binomial, function(data) {
      data$score <- stats::plogis(stats::rnorm(nrow(data), 3 * data$status - 1.5 + data$obstruct, 1.3))
      data$code <- coin(0.05 + 0.7 * data$many + 0.1 * data$status)
      hide(data, c("status", "many"), 0.1 + 0.8 * data$score * (1 - data$score))
    }
  ),
  run(
    "Untuned", "Clinics: linear, the outcome, whole clinics validated", n = 3000,
    truth = c(`(Intercept)` = 0, treated = 0.3, x = 0.5),
    function(n) {
      clinic <- rep_len(1:100, n)
      effect <- function() stats::rnorm(100L, 0, 0.4)[clinic]
      x <- stats::rexp(n) - 1
      treated <- coin(stats::plogis(2 * effect()))
      y <- 0.3 * treated + 0.5 * x + effect() + stats::rnorm(n)
      record <- round(y + 0.3 * treated + effect() + stats::rnorm(n, 0, 0.5))
      data.frame(y = replace(y, clinic > 20L, NA), record, treated, x, clinic)
    },
    function(data) vb_regress(y ~ treated + x, data, y ~ record, cluster = ~clinic)
  ),
  cohort(
    "Light chains: logistic, the outcome, a register that misses deaths", flchain, death ~ age + male + kappa,
    death ~ register, family = binomial, function(data) {
      data$register <- coin(ifelse(data$death == 1, stats::plogis(1.8 - 0.4 * data$age), 0.005))
      hide(data, "death", ifelse(data$register == 1, 0.15, 0.08))
    }
  ),
  cohort(
    "Rotterdam: logistic, the outcome, claims that overstate it", rotterdam, recur ~ hormon + meno + er,
    recur ~ claim, family = binomial, auxiliary = ~nodes, function(data) {
      data$claim <- coin(ifelse(data$recur == 1, 0.96, 0.1 + 0.15 * data$hormon))
      hide(data, "recur", ifelse(data$claim == 1, 0.2, 0.1))
    }
  ),
  cohort(
    "Colon: risk ratios, the outcome, a random tenth", colon, status ~ rx + many, status ~ code,
    family = poisson, function(data) {
      data$code <- coin(0.04 + 0.88 * data$status)
      hide(data, "status", 0.1)
    }
  )
)

# Its intercept is the hardest case, and 500 draws cannot tell 92.5% from 93.5%.
rows <- rbind(rows, run(
  "Tuned", "flagged_review, 4,000 further draws", "flagged_review", outcome$flagged_review, replicates = 4000
))

save_results(rows, "Realistic", "realistic-regression", c(
  `flagged_review, \\(Intercept` = paste(
    "The largest stratum shows about two events among the unexposed, so the estimate is skewed. In 4,000",
    "further draws the interval is within its target."
  ),
  `ml: right models` = paste(
    "This is the warning that the data can hardly test the assumption on the errors: about 15 missed events",
    "are found, and the assumption halves the interval."
  ),
  `size>50|, meno|, rxLev:` = "Wider than need be: the allowance for unseen errors is cautious here."
))
