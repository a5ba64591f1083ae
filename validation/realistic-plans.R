# Whether a plan keeps its word, when a study follows it. A promised half-width should be within 15% of 1.96
# simulated standard deviations, and of the interval that the study then gets. A planned power of 80% should
# give 75% to 87%, and a second wave should be at least as precise as one shared equally among its strata.
# vb_design_regress() was tuned on the Wilms pilot, and nothing on the other studies.

source("validation/common.R")
use_helpers("designs")
start_study()
quietly <- veribias:::quietly

# `found` has each replicate's `promised` half-width, and the estimate and limits that it got.
promise_rows <- function(table, label, found) {
  failures <- length(attr(found, "failures"))
  do.call(rbind, lapply(split(found, found$term), function(own) {
    real <- c(1.96 * stats::sd(own$estimate), stats::median(own$conf.high - own$conf.low) / 2)
    ratios <- stats::median(own$promised) / real
    result_rows(
      table, paste0(label, ", ", own$term[[1L]]), c("promised_over_spread", "promised_over_interval"), NA,
      ratios, c(ratios[[1L]] / sqrt(2 * nrow(own)), NA), abs(ratios - 1) <= 0.15, replicates = nrow(own),
      failures = failures
    )
  }))
}

# The analysis of a `cohort` that is verified as the `design` says.
follow <- function(design, cohort, formula = event ~ marker) {
  cohort$chance <- predict(design, cohort)
  cohort$event[-vb_draw(design, cohort)] <- NA
  quietly(vb_roc(formula, cohort, verification = vb_known(~chance)))
}

# `plan()` gives a design, and `draw()` a cohort of a given size. With a `cut` it is for accuracy there.
roc_plan <- function(label, plan, draw, cut = NULL) {
  promise_rows("Untuned plans for accuracy", label, stack_replicates(replicates_or(300), function(j) {
    design <- plan()
    fit <- follow(design, draw(design$n))
    found <- limits_of(if (is.null(cut)) vb_auc(fit) else vb_accuracy(fit, cut)[1:2, ])
    cbind(found, promised = unname(design$half_widths))
  }))
}

resample <- function(population, n) population[sample(nrow(population), n, TRUE), ]

# A pilot of 500, in which the higher markers were verified more, plans to verify 600 of 2,000.
piloted <- function(name, at_cut) {
  population <- design_cohorts[[name]][c("marker", "event")]
  cut <- if (at_cut) stats::quantile(population$marker, 0.6, names = FALSE)
  plan <- function() {
    pilot <- resample(population, 500)
    pilot$event[stats::runif(500) > ifelse(pilot$marker > stats::median(pilot$marker), 0.7, 0.3)] <- NA
    quietly(vb_design_roc(vb_roc(event ~ marker, pilot), size = 600, n = 2000, cuts = cut))
  }
  roc_plan(paste(name, "pilot"), plan, function(n) resample(population, n), cut)
}

binormal <- function(n, prevalence, auc, correlation = 0) {
  event <- stats::rbinom(n, 1L, prevalence)
  noise <- matrix(stats::rnorm(2 * n), n) %*% chol(diag(1 - correlation, 2L) + correlation)
  markers <- noise + outer(event, sqrt(2) * stats::qnorm(rep_len(auc, 2L)))
  data.frame(event, marker = markers[, 1L], other = markers[, 2L])
}
for_auc <- vb_design_roc(prevalence = 0.15, auc = 0.8, half_width = 0.04, verified = 0.3)
for_test <- vb_design_roc(
  prevalence = 0.2, sensitivity = 0.8, specificity = 0.9, half_width = 0.06, verified = 0.4
)
binary <- function(n) {
  event <- stats::rbinom(n, 1L, 0.2)
  data.frame(event, marker = flip(event, 0.8, 0.9))
}

power_row <- function(auc, prevalence, correlation, verified) {
  design <- vb_design_roc(
    prevalence = prevalence, auc = auc, correlation = correlation, power = 0.8, verified = verified
  )
  found <- stack_replicates(replicates_or(500), function(j) {
    cohort <- binormal(design$n, prevalence, auc, correlation)
    fit <- if (verified < 1) {
      follow(design, cohort, event ~ marker + other)
    } else {
      vb_roc(event ~ marker + other, cohort)
    }
    data.frame(rejects = quietly(vb_compare(fit))$p.value < 0.05)
  })
  cell <- sprintf("AUCs of %s and %s, %s%% of %s verified", auc[[1L]], auc[[2L]], 100 * verified, design$n)
  share_row("Untuned power", cell, "power", found$rejects, c(0.75, 0.87), length(attr(found, "failures")))
}

# A cohort of `n` from the `population`, whose `full` value is known as `truth` in a `pilot`. The next wave is
# of a given `size`, or else for a wanted `half_width` of the `term`.
waves <- function(table, label, population, fit, term, n, pilot, size, half_width) {
  found <- stack_replicates(replicates_or(250), function(j) {
    cohort <- resample(population, n)
    known <- function(rows) {
      cbind(cohort[names(cohort) != "full"], truth = replace(cohort$full, -c(seq_len(pilot), rows), NA))
    }
    first <- quietly(fit(known(NULL)))
    finish <- function(wave, design, rows = vb_draw(design, known(NULL))) {
      table <- tidy(quietly(fit(cbind(known(rows), stratum = predict(design)), sampling = ~stratum)))
      cbind(limits_of(table[table$term == term, ]), wave, promised = 1.96 * design$precision$after)
    }
    sized <- vb_design_regress(first, size, term)
    # Each stratum gives its first subject, then each its second, and so on.
    open <- seq(pilot + 1, n)
    turns <- stats::ave(open, predict(sized)[open], FUN = seq_along)
    rbind(
      finish("size", sized), finish("equal", sized, open[order(turns)][seq_len(size)]),
      finish("width", vb_design_regress(first, terms = term, half_width = half_width))
    )
  })
  own <- lapply(split(found, found$wave), structure, failures = attr(found, "failures"))
  squares <- sapply(own[c("size", "equal")], function(wave) (wave$estimate - mean(wave$estimate))^2)
  ratio <- sqrt(mean(squares[, 1L]) / mean(squares[, 2L]))
  error <- ratio * stats::sd(proportions(squares, 2L) %*% c(1, -1)) * sqrt(nrow(squares)) / 2
  rbind(
    promise_rows(table, paste0(label, ", a wave of ", size), own$size),
    promise_rows(table, paste0(label, ", a half-width of ", half_width), own$width),
    result_rows(
      table, label, "spread_over_equal_allocation", NA, ratio, error, ratio <= 1, replicates = nrow(squares)
    )
  )
}

wilms <- with(survival::nwtco, data.frame(
  full = histol - 1, record = instit - 1, event = rel, late = 1 * (stage > 2), age = age / 12
))
recorded <- function(name, full, columns, record = function(full) flip(full, 0.85, 0.95)) {
  population <- design_cohorts[[name]]
  population <- population[rep_len(seq_len(nrow(population)), 2e4), ]
  full <- eval(substitute(full), population)
  cbind(population[columns], full, record = record(full))
}
untuned <- "Untuned second waves"

rows <- rbind(
  piloted("gbsg", FALSE), piloted("mgus2", FALSE), piloted("pbc", TRUE), piloted("mgus2", TRUE),
  roc_plan("a guessed AUC", function() for_auc, function(n) binormal(n, 0.15, 0.8)),
  roc_plan("a guessed binary test", function() for_test, binary, 1),
  power_row(c(0.85, 0.78), 0.3, 0.5, 1), power_row(c(0.85, 0.78), 0.3, 0.5, 0.4),
  power_row(c(0.7, 0.75), 0.15, 0.7, 0.25),
  waves(
    "Second waves", "Wilms", wilms, term = "truth", n = 4028, pilot = 150, size = 250, half_width = 0.4,
    function(data, ...) vb_regress(event ~ truth + late + age, data, truth ~ record, binomial, ...)
  ),
  waves(
    untuned, "gbsg outcome", recorded("gbsg", event, c("exposure", "age")), term = "exposure", n = 2000,
    pilot = 150, size = 300, half_width = 0.3,
    function(data, ...) vb_regress(truth ~ exposure + age, data, truth ~ record, binomial, ...)
  ),
  waves(
    untuned, "mgus2 exposure in a Cox model", recorded("mgus2", exposure, c("time", "cause", "age")),
    term = "truth", n = 2000, pilot = 150, size = 300, half_width = 0.17,
    function(data, ...) vb_regress(Surv(time, cause > 0) ~ truth + age, data, truth ~ record, ...)
  ),
  waves(
    untuned, "pbc numeric exposure", term = "truth", n = 2000, pilot = 100, size = 200, half_width = 0.17,
    recorded("pbc", log(marker), c("event", "age"), function(full) stats::rnorm(length(full), full, 0.6)),
    function(data, ...) vb_regress(event ~ truth + age, data, truth ~ record, binomial, ...)
  )
)

save_results(rows, "Realistic", "realistic-plans")
