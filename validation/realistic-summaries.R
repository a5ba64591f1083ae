# The tests, cuts, comparisons and warnings that are built on a fit. The methods were tuned on the studies of
# the table "Tuned", and not on those of "Untuned", which differ from them in design.

source("validation/common.R")
use_helpers("designs", "studies")
start_study()
quietly <- veribias:::quietly

# `one()` gives a named vector. Its names start with the kind of measure, which sets the target.
study <- function(replicates, one, tuned = TRUE) list(replicates = replicates, one = one, tuned = tuned)
targets <- list(
  coverage = c(0.92, 0.98), size = c(0, 0.075), power = c(0.5, 1), alarm = c(0, 0.05), caught = c(0.85, 1)
)
covers <- function(table, truth) table$conf.low <= truth & truth <= table$conf.high
named <- function(kind, values, what) stats::setNames(values, paste(kind, what, sep = "_"))

# A random design of one complete row for each subject, whose rule sees few covariates.
plain_design <- function(family, n) {
  repeat {
    design <- random_design(family, n)
    settings <- design$settings
    if (settings$rows == "one" && settings$gaps == "none" && settings$covariates <= 4L) {
      return(design)
    }
  }
}
design_fit <- function(design, formula = truth ~ marker, more = NULL) {
  covariates <- stats::reformulate(c(paste0("x", seq_len(design$settings$covariates)), more))
  quietly(vb_roc(formula, design$data, covariates = covariates))
}
accuracy_in <- function(population, cut, marker = population$marker) {
  c(mean(marker[population$full == 1] >= cut), mean(marker[population$full == 0] < cut))
}

# Subgroups ----

# Each argument has a value for each group.
grouped <- function(n, prevalence, shift = 1.3, share = 1, floor = 0.15) {
  groups <- data.frame(prevalence, shift, share, floor)
  group <- sample(nrow(groups), n, TRUE, groups$share)
  full <- rbinom(n, 1, groups$prevalence[group])
  marker <- exp(rnorm(n, groups$shift[group] * full))
  hide(data.frame(full, marker, group = factor(group)), ifelse(marker > 2.5, 0.9, groups$floor[group]))
}
equal_groups <- function(fit, cut, kind = "size") {
  p <- anova(quietly(vb_subgroups(fit, ~group, cuts = cut)))$p.value[1:3]
  named(kind, p < 0.05, c("auc", "sensitivity", "specificity"))
}
subgroups <- function(..., kind = "size", tuned = TRUE) {
  study(250, tuned = tuned, function() {
    found <- equal_groups(quietly(vb_roc(truth ~ marker, grouped(...), covariates = ~group)), 1.92, kind)
    if (kind == "power") found[1:2] else found
  })
}

# Cuts and combinations ----

cut_accuracy <- function(fit, accuracy) {
  found <- quietly(vb_cutpoints(fit, inference = "adjusted"))
  truth <- accuracy(found$estimate[[1L]])
  truth <- c(sum(truth) - 1, truth)
  c(
    named("coverage", covers(found[3:5, ], truth), c("youden", "sensitivity", "specificity")),
    bias_youden = found$estimate[[3L]] - truth[[1L]], bias_apparent = found$estimate[[2L]] - truth[[1L]]
  )
}
screened_cuts <- function(n) {
  study(300, function() {
    cut_accuracy(
      quietly(vb_roc(truth ~ marker, screened(n))), function(cut) pnorm(c(1.3 - log(cut), log(cut)))
    )
  })
}

# The gain is that of the fitted score over the marker that was chosen, in new subjects.
combination <- function(n, shifts, tuned = TRUE) {
  study(200, tuned = tuned, function() {
    full <- rbinom(n, 1, 0.25)
    d <- data.frame(full, m = full %o% shifts + rnorm(n * length(shifts)))
    d <- hide(d, ifelse(d$m.1 > 0.7, 0.9, 0.25))
    found <- quietly(vb_combine(quietly(vb_roc(truth ~ ., d[-1L])), folds = 5))
    area <- function(slopes) pnorm(sum(slopes * shifts) / sqrt(2 * sum(slopes^2)))
    truth <- c(area(coef(found)), area(names(coef(found)) == found$best))
    named("coverage", covers(tidy(found)[-2L, ], c(truth[[1L]], -diff(truth))), c("combination", "gain"))
  })
}

at_cuts <- function() {
  design <- plain_design("roc", 2000)
  population <- design$population
  noise <- function(marker) marker + rnorm(length(marker), 0, stats::IQR(population$marker))
  design$data$rival <- noise(design$data$marker)
  fit <- design_fit(design, truth ~ marker + rival)
  cut <- unname(stats::quantile(population$marker, 0.6, type = 1L))
  own <- accuracy_in(population, cut)
  rival_at <- function(cut) {
    reached <- pnorm((population$marker - cut) / stats::IQR(population$marker))
    c(mean(reached[population$full == 1]), 1 - mean(reached[population$full == 0]))
  }
  rival <- rival_at(cut)
  wanted <- stats::uniroot(function(cut) rival_at(cut)[[1L]] - 0.8, cut + 0:1, extendInt = "yes")$root
  specificity <- rival_at(wanted)[[2L]]
  quietly(named("coverage", c(
    covers(vb_compare(fit, cuts = cut)[c(1L, 2L, 5L), ], c(own - rival, own[[1L]] / rival[[1L]])),
    covers(vb_accuracy(fit, cut, prevalence = 0.05)[3L, ], own[[1L]] / (own[[1L]] + 19 * (1 - own[[2L]]))),
    covers(vb_accuracy(fit, sensitivity = 0.8)[2L, ], specificity)
  ), c("sensitivity_gap", "specificity_gap", "sensitivity_ratio", "moved_ppv", "specificity_at_sensitivity")))
}

# Warnings ----

direction <- function(draw, kind, ...) {
  study(150, function() {
    fit <- quietly(vb_roc(truth ~ marker, draw(), ..., ignore = TRUE))
    named(kind, "direction" %in% fit$warnings$cause, "direction")
  })
}
disagrees <- function(fit) isFALSE(fit$checks$ok[startsWith(fit$checks$check, "Agreement")])
likelihood <- function(baseline) {
  study(200, function() {
    fit <- quietly(vb_hazards(
      Surv(time, record) ~ age + spike, progression(2000), truth = truth ~ time + age + spike,
      baseline = baseline
    ))
    c(caught_misfit = disagrees(fit))
  })
}
sound_likelihood <- function(n, validated, method = "ml", tuned = TRUE) {
  study(150, tuned = tuned, function() {
    d <- data.frame(x = rbinom(n, 1, 0.5), z = rnorm(n))
    times <- cbind(runif(n, 0, 3), rweibull(n, 1.3, 2 * exp(-0.4 * d$x)), rweibull(n, 1.3, exp(0.3 * d$z)))
    d <- transform(d, time = apply(times, 1L, min), full = max.col(-times) - 1)
    d$record <- ifelse(d$full > 0 & runif(n) < plogis(-1 - 0.5 * d$full + 0.4 * d$z), 3 - d$full, d$full)
    d <- hide(d, (d$record > 0) * validated)
    c(
      alarm_misfit = disagrees(
        quietly(vb_hazards(Surv(time, record) ~ x + z, d, method, truth ~ time + x + z))
      )
    )
  })
}

# Tables ----

rare_table <- function(n, risk, chance) {
  drug <- rbinom(n, 1, 0.4)
  full <- rbinom(n, 1, risk * (1 + drug))
  d <- data.frame(drug, full, record = flip(full, 0.85, 0.99))
  d <- hide(d, chance(d$record))
  fit <- quietly(vb_2x2(truth ~ drug, record ~ truth * drug, d))
  c(
    alarm_any = nrow(fit$warnings) > 0L,
    coverage_odds_ratio = covers(tidy(fit)[1L, ], qlogis(2 * risk) - qlogis(risk))
  )
}
clustered_table <- function(count, method) {
  site <- rep(seq_len(count), each = 4000 / count)
  drug <- site %% 2
  full <- rbinom(4000, 1, (0.2 + 0.1 * drug) * runif(count, 0.3, 1.7)[site])
  d <- hide(data.frame(site, drug, full, record = flip(full, runif(count, 0.7, 1)[site], 0.92)), 0.25)
  fit <- quietly(vb_2x2(truth ~ drug, record ~ truth * drug, d, method, cluster = site))
  c(
    named("coverage", covers(tidy(fit)[c(3L, 6L), ], c(0.1, 0.85)), c("risk_difference", "sensitivity")),
    alarm_any = nrow(fit$warnings) > 0L
  )
}

studies <- list(
  two_groups = subgroups(600, c(0.2, 0.2)),
  two_unequal = subgroups(1000, c(0.08, 0.35)),
  eight_groups = subgroups(1500, rep(0.2, 8)),
  ten_unequal = subgroups(2500, seq(0.08, 0.4, length.out = 10)),
  four_differ = subgroups(2000, 0.2, c(0.7, 1.3, 1.3, 1.9), kind = "power"),
  five_uneven = subgroups(
    2000, 0.2, share = c(1, 1, 2, 4, 8), floor = c(0.08, 0.6, 0.15, 0.3, 0.1), tuned = FALSE
  ),
  random_groups = study(200, tuned = FALSE, function() {
    design <- plain_design("roc", 2000)
    design$data$group <- factor(sample(sample(2:10, 1L), 2000, TRUE))
    equal_groups(design_fit(design, more = "group"), stats::median(design$population$marker) + 1e-6)
  }),
  cuts_400 = screened_cuts(400),
  cuts_2000 = screened_cuts(2000),
  random_cuts = study(200, tuned = FALSE, function() {
    design <- plain_design("roc", 1000)
    cut_accuracy(design_fit(design), function(cut) accuracy_in(design$population, cut))
  }),
  useless_additions = combination(600, c(1, 0, 0, 0)),
  useful_additions = combination(600, c(0.8, 0.7, 0.4)),
  many_weak_markers = combination(500, c(0.4, 0.4, 0.2, 0.2, 0, 0), tuned = FALSE),
  random_comparisons = study(200, at_cuts, tuned = FALSE),
  four_stages = direction(function() four_stages(800), "alarm", covariates = ~ bili + platelet),
  reversed_marker = direction(function() screened(400), "caught", direction = ">"),
  progression_spline = likelihood("spline"),
  progression_weibull = likelihood("weibull"),
  sound_likelihood = sound_likelihood(1500, 0.25),
  sound_predictive = sound_likelihood(800, 0.15, "predictive", tuned = FALSE),
  rare_table = study(200, function() rare_table(20000, 0.01, function(x) quota(x, c(`0` = 400, `1` = 200)))),
  rare_random_review = study(200, function() rare_table(5000, 0.025, function(x) 0.15), tuned = FALSE),
  clustered_table = study(200, function() clustered_table(40, "ml"), tuned = FALSE),
  clustered_matrix = study(200, function() clustered_table(20, "matrix"), tuned = FALSE)
)

run_study <- function(own, name) {
  found <- stack_replicates(replicates_or(own$replicates), function(j) data.frame(t(own$one())))
  table <- if (own$tuned) "Tuned" else "Untuned"
  do.call(rbind, Map(found, names(found), f = function(values, measure) {
    failures <- length(attr(found, "failures")) + sum(is.na(values))
    values <- values[!is.na(values)]
    kind <- sub("_.*", "", measure)
    if (kind == "bias") {
      return(result_rows(table, name, measure, NA, mean(values), stats::sd(values) / sqrt(length(values))))
    }
    cell <- paste0(name, ", ", sub("^[a-z]+_", "", measure))
    share_row(
      table, cell, if (kind %in% c("alarm", "caught")) "share_that_warn" else kind, values, targets[[kind]],
      failures
    )
  }))
}

causes <- c(
  many_weak_markers = "Probably because the allowance for training omits the choice of the best marker.",
  `cuts_400|rare_table` = "Above the target by less than one Monte Carlo error."
)

chosen <- asked_or_all(studies)
rows <- do.call(rbind, Map(run_study, chosen, names(chosen)))
save_results(rows, "Realistic", "realistic-summaries", causes)
