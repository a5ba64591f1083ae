# Studies in which an interval is hard to get right. Fits that do not warn should cover 92% to 98.5%, with a
# median width of at most 1.6 times 3.92 simulated standard deviations. The intervals were designed with these
# studies in view, so none is untuned.

source("validation/common.R")
start_study()

# `analyse()` draws a study and gives a table with a row for each of the `truth`.
run <- function(table, label, truth, analyse, replicates = 300) {
  found <- stack_replicates(replicates_or(replicates), function(j) {
    cbind(limits_of(analyse()), cell = paste0(label, ", ", names(truth)), truth = unname(truth))
  })
  failures <- length(attr(found, "failures"))
  do.call(rbind, lapply(split(found, factor(found$cell, unique(found$cell))), function(own) {
    cell <- own$cell[[1L]]
    covered <- (own$conf.low <= own$truth & own$truth <= own$conf.high) %in% TRUE
    width <- stats::median(own$conf.high - own$conf.low, na.rm = TRUE) / (3.92 * stats::sd(own$estimate))
    rbind(
      # Under 50 fits say too little of their coverage.
      if (sum(!own$warned) >= 50L) {
        share_row(table, cell, "coverage", covered[!own$warned], c(0.92, 0.985), failures)
      },
      if (any(own$warned)) share_row(table, cell, "coverage_warned_or_not", covered, NULL, failures),
      result_rows(table, cell, "relative_width", NA, width, NA, width <= 1.6),
      share_row(table, cell, "share_that_warn", own$warned, NULL, failures)
    )
  }))
}

# Nine in ten of the `referred` are verified, and a share `rest` of the others.
refer <- function(disease, referred, rest) {
  replace(disease, stats::runif(length(disease)) > ifelse(referred, 0.9, rest), NA)
}

# A standard normal marker that disease raises by `shift`, with referral above 1.
screened <- function(n, prevalence, shift, rest = 0.12) {
  disease <- stats::rbinom(n, 1L, prevalence)
  marker <- stats::rnorm(n, shift * disease)
  data.frame(marker, disease = refer(disease, marker > 1, rest))
}
binormal_auc <- function(shift) stats::pnorm(shift / sqrt(2))

rates <- c(`specificity at 0.9` = 0.9, `specificity at 0.95` = 0.95)
at_rates <- function(data) vb_accuracy(vb_roc(disease ~ marker, data), sensitivity = unname(rates))
ruling_out <- function(n) {
  # The true risk passes 0.02 at this value of the marker.
  cut <- 0.8 + (stats::qlogis(0.02) - stats::qlogis(0.12)) / 1.6
  gain <- 0.88 * stats::pnorm(cut) * 0.02 / 0.98 - 0.12 * stats::pnorm(cut - 1.6)
  label <- paste("rule-out at", n)
  rbind(
    run("Ruling out", label, stats::pnorm(1.6 - stats::qnorm(rates)), function() {
      at_rates(screened(n, 0.12, 1.6))
    }),
    run("Ruling out", label, c(`gain over treating all` = gain), function() {
      data <- screened(n, 0.12, 1.6)
      data$marker <- stats::plogis(stats::qlogis(0.12) + 1.6 * (data$marker - 0.8))
      utils::tail(vb_net_benefit(vb_roc(disease ~ marker, data), 0.02, differences = TRUE), 1L)
    })
  )
}

pima <- with(rbind(MASS::Pima.tr, MASS::Pima.te), data.frame(marker = glu, disease = 1 * (type == "Yes")))
pima_curve <- rbind(0, apply(prop.table(table(pima), 2L), 2L, cumsum))
pima_truth <- vapply(rates, function(rate) {
  ends <- findInterval(1 - rate, pima_curve[, "1"]) + 0:1
  stats::approx(pima_curve[ends, "1"], pima_curve[ends, "0"], 1 - rate)$y
}, 0)

# The marker's shift is 1.4, and `shift` in a tenth of the subjects.
subgroup <- function(label, shift) {
  truth <- c(`difference in AUC` = binormal_auc(1.4) - binormal_auc(shift))
  run("Subgroups", label, truth, function() {
    small <- stats::runif(1200) < 0.1
    data <- cbind(screened(1200, 0.25, ifelse(small, shift, 1.4), 0.15), small)
    vb_subgroups(vb_roc(disease ~ marker, data, covariates = ~small), ~small)[3L, ]
  })
}

# Patients of hospitals, each of which is `exposed` or not and has a `frailty`.
patients <- function(exposed, frailty) {
  n <- length(exposed)
  ends <- cbind(5, stats::rexp(n, 0.1 * exp(0.4 * exposed + 0.6 * frailty)), stats::rexp(n, 0.1))
  data.frame(
    exposed, outcome = stats::rbinom(n, 1L, stats::plogis(0.5 * exposed + frailty - 1)),
    time = do.call(pmin, asplit(ends, 2L)), cause = max.col(-ends, "first") - 1
  )
}
hospitals <- function(count) {
  hospital <- rep(seq_len(count), pmax(round(stats::rlnorm(count, 4)), 10))
  data <- patients(stats::rbinom(count, 1L, 0.3)[hospital], stats::rnorm(count, 0, 0.5)[hospital])
  happens <- function(chance) stats::runif(length(hospital)) < chance
  data$coded <- 1 * happens(0.05 + 0.8 * data$outcome)
  data$certified <- ifelse(data$cause > 0 & happens(0.15), 3 - data$cause, data$cause)
  unseen <- happens(0.7)
  data$outcome[unseen] <- data$cause[unseen & data$cause > 0] <- NA
  cbind(data, hospital)
}
marginal_logit <- function(centre) {
  risk <- function(z) stats::plogis(centre + 0.5 * z) * stats::dnorm(z)
  stats::qlogis(stats::integrate(risk, -Inf, Inf)$value)
}
everyone <- patients(stats::rbinom(4e5, 1L, 0.3), stats::rnorm(4e5, 0, 0.5))
marginal_ratio <- coef(survival::coxph(Surv(time, cause == 1) ~ exposed, everyone, timefix = FALSE))[[1L]]
clustered <- function(count) {
  label <- paste(count, "unequal clusters")
  rbind(
    run("Clusters", label, c(`logistic slope` = marginal_logit(-0.5) - marginal_logit(-1)), function() {
      data <- hospitals(count)[c("outcome", "exposed", "coded", "hospital")]
      tidy(vb_regress(outcome ~ exposed, data, outcome ~ coded, binomial, cluster = ~hospital))[2L, ]
    }),
    run("Clusters", label, c(`Cox hazard` = marginal_ratio), function() {
      data <- hospitals(count)[c("time", "cause", "certified", "exposed", "hospital")]
      tidy(vb_hazards(
        Surv(time, certified) ~ exposed, data, truth = cause ~ 1, baseline = "cox", cluster = ~hospital
      ))[1L, ]
    })
  )
}

# The marker is measured in all who had the event, and in a twentieth of the cohort.
event_rate <- function(marker) 0.003 * exp(0.8 * marker)
case_cohort <- function() {
  marker <- stats::rnorm(8000)
  ends <- cbind(stats::runif(8000, 5, 15), stats::rexp(8000, event_rate(marker)))
  event <- max.col(-ends, "first") - 1
  marker[event == 0 & stats::runif(8000) > 0.05] <- NA
  data <- data.frame(time = pmin(ends[, 1L], ends[, 2L]), event, marker)
  vb_auc(vb_roc(Surv(time, event) ~ marker, data, horizon = 10, incomplete = "weight"))
}
horizon_auc <- local({
  grid <- stats::qnorm(stats::ppoints(1e5))
  risk <- stats::pexp(10, event_rate(grid))
  sum(proportions(risk) * cumsum(proportions(1 - risk)))
})

small_fit <- function(n) vb_roc(disease ~ marker, screened(n, 0.2, 1.4))
bootstrapped <- function(truth, summary) {
  run("Bootstrap", "bootstrap at 200", truth, replicates = 200, function() {
    summary(small_fit(200), inference = "bootstrap", replicates = 400)[1L, ]
  })
}

rows <- rbind(
  ruling_out(500), ruling_out(2000),
  run("Ruling out", "Pima at 400", pima_truth, function() {
    data <- pima[sample(nrow(pima), 400, TRUE), ]
    data$disease <- refer(data$disease, data$marker >= 126, 0.15)
    at_rates(data)
  }),
  subgroup("a like subgroup", 1.4), subgroup("a worse subgroup", 0.7),
  clustered(29), clustered(32), clustered(50),
  run("Case-cohort", "case-cohort", c(`AUC at a horizon` = horizon_auc), case_cohort),
  bootstrapped(c(AUC = binormal_auc(1.4)), vb_auc),
  bootstrapped(c(sensitivity = stats::pnorm(0.4)), function(fit, ...) vb_accuracy(fit, 1, ...)),
  run(
    "Bootstrap", "optimal cut-off at 400", c(`cut-off` = 0.7, `Youden's index` = 2 * stats::pnorm(0.7) - 1),
    function() vb_cutpoints(small_fit(400), replicates = 400, folds = NULL)
  )
)

causes <- c(
  coverage = paste(
    "Few verified cases decide the estimate, and the limits allow for one more. The width is on target."
  ),
  `gain over treating all` = paste(
    "The estimate is skewed, so its standard deviation understates the width that coverage needs."
  ),
  `bootstrap at 200` = "The fits that do not warn are those that found enough cases with a low marker."
)
save_results(rows, "Realistic", "realistic-intervals", causes)
