# vb_roc()'s default on studies like real ones. Its models and intervals were tuned on the studies of the
# table "Accuracy", with other seeds. Those of "Untuned accuracy" were written afterwards, and nothing was
# changed for them.

source("validation/roc-common.R")
start_study()

tuned <- c(
  "psa_smooth", "psa_rule", "troponin", "ca125", "rare_ordinal", "linear_logits", "pbc_bilirubin",
  "rotterdam_nodes"
)
untuned <- c("d_dimer", "grey_zone", "faecal_blood", "flchain_death", "mgus_spike", "gbsg_grade")
linear <- ~ marker + age

with_warned <- function(fit, rows) {
  stack_rows(c(rows, list(list(
    term = "warns", estimate = !all(fit$checks$ok), std.error = NA, conf.low = NA, conf.high = NA
  ))))
}

warning_row <- function(study, table, cell, agrees) {
  row <- study[study$term == "warns", ]
  result_rows(
    table, cell, "share_that_warn", NA, row$mean, row$bias_mcse, agrees(row$mean), NA, row$replicates,
    row$failures
  )
}

run_default <- function(table, scenario, n) {
  cuts <- attr(attr(vb_simulate(scenario, 1), "truth"), "cuts")
  at_cuts <- lapply(1:2, function(j) attr(vb_simulate(scenario, 1, cuts = cuts[j, ]), "truth"))
  fractions <- unlist(lapply(1:2, function(j) {
    stats::setNames(at_cuts[[j]][-1L], paste(names(at_cuts[[j]])[-1L], "at", toString(cuts[j, ])))
  }))
  truth <- c(at_cuts[[1L]][1L], fractions)
  study <- vb_study(scenario, replicates = 1000, n = n, truth = truth, function(data) {
    fit <- vb_roc(class ~ marker, data, covariates = ~age)
    accuracy <- as.list(vb_accuracy(fit, cuts))
    accuracy <- lapply(accuracy, `[`, accuracy$term %in% names(at_cuts[[1L]]))
    with_warned(fit, list(vb_vus(fit), replace(accuracy, "term", list(names(fractions)))))
  })
  label <- paste0(scenario, ", n = ", n)
  own <- study[study$term != "warns", ]
  draws <- attr(study, "draws")
  width <- stats::median(
    (draws$conf.high - draws$conf.low)[draws$term == own$term[[1L]]]
  ) / (3.92 * own$sd[[1L]])
  rbind(
    compare_study(
      own, table, paste0(label, ", ", own$term), bias = NA, coverage = NA,
      target = if (n == 500) c(0.92, 1) else c(0.93, 0.975)
    ),
    result_rows(
      table, paste0(label, ", ", own$term[[1L]]), "relative_width", NA, width, NA,
      width <= if (n == 500) 1.6 else 1.35
    ),
    warning_row(study, table, label, function(share) NA)
  )
}

# Logits that are linear in the marker must cover 80% or warn, and seldom warn where they are right.
run_linear <- function(table, scenario, n) {
  study <- vb_study(scenario, replicates = 300, n = n, function(data) {
    fit <- vb_roc(class ~ marker, data, disease = linear, verification = linear)
    with_warned(fit, list(vb_vus(fit)))
  })
  cell <- paste0(scenario, ", n = ", n, ", linear models")
  judge <- function(share) {
    if (scenario == "linear_logits") share <= 0.05 else study$coverage[[1L]] >= 0.8 || share >= 0.9
  }
  rows <- compare_study(study[1L, ], table, cell, bias = NA, coverage = NA)
  rbind(transform(rows, agrees = NA), warning_row(study, table, cell, judge))
}

run_cutoff <- function(n) {
  truth <- attr(vb_simulate("psa_cutoff", 1), "truth")[["AUC"]]
  study <- vb_study("psa_cutoff", replicates = 300, n = n, function(data) {
    fit <- vb_roc(class ~ marker, data, covariates = ~age)
    area <- vb_bounds(fit)[1L, ]
    row <- function(term, ends) {
      list(term = term, estimate = diff(ends), std.error = NA, conf.low = ends[[1L]], conf.high = ends[[2L]])
    }
    with_warned(
      fit, list(row("AUC", c(area$conf.low, area$conf.high)), row("bounds", c(area$low, area$high)))
    )
  }, truth = c(AUC = truth, bounds = truth))
  cell <- paste0("psa_cutoff, n = ", n)
  rbind(
    result_rows(
      "Accuracy", paste0(cell, c(", limits of the bounds", ", bounds")), "share_that_hold_the_truth", NA,
      study$coverage[1:2],
      study$coverage_mcse[1:2], c(study$coverage[[1L]] >= 0.95, NA), NA, study$replicates[1:2],
      study$failures[1:2]
    ),
    warning_row(study, "Accuracy", cell, function(share) share == 1)
  )
}

# The band, as one interval for the true curve's largest excess over it. Its tails are not concave in
# troponin.
run_band <- function(scenario, concave) {
  everyone <- vb_simulate(scenario, 1e6)
  curve <- vb_curve(vb_roc(true_class ~ marker, everyone), points = 5000)
  study <- vb_study(scenario, replicates = 400, n = 2000, truth = c(band = 0), function(data) {
    band <- vb_curve(vb_roc(class ~ marker, data, covariates = ~age), band = TRUE, concave = concave)
    truth <- stats::approx(curve$specificity, curve$sensitivity, band$specificity, ties = mean)$y
    miss <- max(0, truth - band$conf.high, band$conf.low - truth)
    data.frame(term = "band", estimate = 0, conf.low = miss, conf.high = miss)
  })
  compare_study(
    study, "Accuracy", paste0(scenario, ", n = 2000, ", if (concave) "concave ", "band"), coverage = NA,
    target = c(0.93, 1)
  )
}

# Table 4.1's designs, whose chances of verification reach a millionth: the default must give an answer.
run_extreme <- function(case) {
  study <- vb_study(paste0("toduc_vus_", case), replicates = 400, n = 200, function(data) {
    stack_rows(lapply(list(automatic = NULL, typed = both), function(model) {
      c(
        list(method = if (is.null(model)) "automatic" else "typed"),
        vb_vus(vb_roc(class ~ marker, data, NULL, model, model, covariates = if (is.null(model)) ~covariate))
      )
    }))
  })
  cell <- paste0("toduc_vus_", case, ", n = 200, ", study$method)
  result_rows(
    "Accuracy", cell, "failures", NA, study$failures, NA, study$failures == 0, NA, study$replicates,
    study$failures
  )
}

causes <- c(
  linear_logits = "The allowance for unseen events is cautious. The excess is within a Monte Carlo error.",
  d_dimer = paste(
    "Below the threshold there are hardly any cases and few subjects are verified. The interval allows for a",
    "case there that verification missed, which the data cannot rule out, so it is wide."
  ),
  `linear models` = paste(
    "With 500 subjects the tests of misfit lack the power, at a level that spares right models.",
    "Linear logits cover 77% there."
  )
)

each <- function(run, ...) do.call(rbind, .mapply(run, expand.grid(..., stringsAsFactors = FALSE), NULL))
save_results(paper = "Realistic", study = "realistic-roc", causes = causes, rbind(
  each(run_default, table = "Accuracy", n = c(500, 5000), scenario = tuned),
  each(run_default, table = "Untuned accuracy", n = c(500, 5000), scenario = untuned),
  each(run_linear, table = "Accuracy", n = c(500, 5000), scenario = tuned),
  each(run_cutoff, n = c(500, 5000)),
  each(run_band, scenario = c("psa_smooth", "troponin"), concave = c(FALSE, TRUE)),
  each(run_extreme, case = 1:3)
))
