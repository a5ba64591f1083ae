# Every summary on designs that nobody chose, at 200 to 5,000 subjects, who in half of them come from 6 to 200
# unequal clusters. Each target is the same summary of the design's whole population. vb_effect(), the
# subtypes and the misclassified outcomes have searches of their own.

source("validation/common.R")
use_helpers("designs")
start_study()
quietly <- veribias:::quietly
cohorts <- if (tuning) c("rotterdam", "flchain", "colon") else c("gbsg", "mgus2", "nafld1", "pbc")

# Each cluster draws a third of its subjects from a band of the population that is like them in risk, and all
# of them from one exposure. Its size is drawn apart from both, so the clusters together are still like the
# population.
draw_rows <- function(population, n, clusters) {
  if (is.na(clusters)) {
    return(population[sample(nrow(population), n, TRUE), ])
  }
  sizes <- 2 + stats::rmultinom(1L, n - 2 * clusters, stats::rlnorm(clusters, 0, stats::runif(1, 0.3, 1)))
  order <- rank(population$event + stats::rnorm(nrow(population)))
  rows <- lapply(sizes, function(size) {
    centre <- sample(nrow(population), 1L)
    own <- population$exposure == population$exposure[[centre]]
    near <- which(own & ceiling(4 * order / length(order)) == ceiling(4 * order[[centre]] / length(order)))
    pick <- function(rows) rows[sample.int(length(rows), size, TRUE)]
    ifelse(stats::runif(size) < 1 / 3, pick(near), pick(which(own)))
  })
  cbind(population[unlist(rows), ], clinic = rep(seq_len(clusters), sizes))
}

# Each family has its `fit` of a truth, and its `summaries` of such a fit and the population.
middle <- function(everyone) stats::quantile(everyone$time[everyone$cause > 0], c(0.3, 0.7), names = FALSE)
profile <- function(everyone) everyone[order(everyone$x1)[nrow(everyone) %/% 2L], ]
families <- list(
  roc = list(
    fit = function(d, ...) vb_roc(truth ~ risk + simple, d, covariates = ~ marker + x1 + x2 + small, ...),
    summaries = list(
      vb_auc = function(fit, all) vb_auc(fit), `partial AUC` = function(fit, all) vb_auc(fit, c(0, 0.2)),
      vb_accuracy = function(fit, all) vb_accuracy(fit, stats::quantile(all$risk, 0.6) + 1e-9),
      `at a specificity` = function(fit, all) vb_accuracy(fit, specificity = 0.9),
      `at a sensitivity` = function(fit, all) vb_accuracy(fit, sensitivity = 0.9),
      vb_cutpoints = function(fit, all) subset(vb_cutpoints(fit, replicates = 200), !endsWith(term, "_cv")),
      vb_net_benefit = function(fit, all) vb_net_benefit(fit, mean(all$full) * c(0.5, 1.2)),
      `gain in net benefit` = function(fit, all) {
        vb_net_benefit(fit, mean(all$full) * c(0.5, 1.2), differences = TRUE)
      },
      vb_compare = function(fit, all) vb_compare(fit),
      vb_prevalence = function(fit, all) vb_prevalence(fit)[2L, ],
      vb_subgroups = function(fit, all) vb_subgroups(fit, ~small),
      `performance by subgroup` = function(fit, all) vb_performance(fit, ~small),
      vb_adjusted = function(fit, all) vb_adjusted(fit, ~x2)
    )
  ),
  surface = list(
    base = "roc", fit = function(d, ...) vb_roc(truth ~ risk, d, covariates = ~ marker + x1 + x2, ...),
    summaries = list(
      vb_vus = function(fit, all) vb_vus(fit),
      `class fractions` = function(fit, all) vb_accuracy(fit, stats::quantile(all$risk, c(0.4, 0.75)) + 1e-9)
    )
  ),
  grades = list(
    base = "roc", fit = function(d, ...) {
      d[c("truth", "grade")] <- lapply(d[c("truth", "grade")], ordered, 0:2)
      vb_confusion(truth ~ grade, d, covariates = ~ marker + x1 + x2, ...)
    },
    summaries = list(`weighted kappa` = function(fit, all) subset(tidy(fit), term == "weighted_kappa"))
  ),
  logistic = list(
    fit = function(d, ...) {
      vb_regress(truth ~ exposure + x1, d, truth ~ record, binomial, auxiliary = ~x2, ...)
    },
    summaries = list(
      `logistic coefficients` = function(fit, all) tidy(fit),
      `a regression's prevalence` = function(fit, all) vb_prevalence(fit)
    )
  ),
  cox = list(
    fit = function(d, ...) {
      vb_regress(Surv(time, cause > 0) ~ truth + x1, d, truth ~ record, auxiliary = ~x2, ...)
    },
    summaries = list(
      `Cox coefficients` = function(fit, all) tidy(fit),
      `predicted survival` = function(fit, all) {
        predict(fit, profile(all), type = "survival", times = middle(all))
      }
    )
  ),
  hazards = list(
    fit = function(d, ...) {
      vb_hazards(
        Surv(time, record) ~ exposure + x1, d, truth = truth ~ 1, baseline = "cox", auxiliary = ~ marker + x2,
        ...
      )
    },
    summaries = list(
      `cause-specific hazards` = function(fit, all) tidy(fit),
      `predicted incidence` = function(fit, all) predict(fit, profile(all), times = middle(all))
    )
  ),
  cuminc = list(
    fit = function(d, ...) {
      vb_cuminc(
        Surv(time, record) ~ exposure, d, truth = truth ~ x1, auxiliary = ~ marker + x2, times = d$at[[1L]],
        ...
      )
    },
    summaries = list(vb_cuminc = function(fit, all) tidy(fit))
  )
)

draw_population <- function(name) {
  everyone <- design_truth(design_population(sample(cohorts, 1L), 2L), families[[name]]$base %||% name)
  predicted <- function(formula) stats::fitted(stats::glm(formula, stats::binomial, everyone))
  everyone$risk <- predicted(event ~ rank(marker) + rank(xtfrm(x1)) + stats::rnorm(nrow(everyone)))
  everyone$simple <- predicted(event ~ rank(marker))
  if (name %in% c("surface", "grades")) {
    everyone$full <- everyone$full + (everyone$full & everyone$time < middle(everyone)[[1L]] * 1.5)
  }
  everyone$small <- rank(
    xtfrm(everyone$x2), ties.method = "random"
  ) > stats::runif(1, 0.5, 0.9) * nrow(everyone)
  everyone$grade <- findInterval(rank(everyone$risk) / nrow(everyone), c(0.55, 0.8))
  everyone$at <- middle(everyone)[[2L]]
  floor <- sample(c(0.1, 0.2, 0.3), 1L) * if (name %in% c("hazards", "cuminc")) 2 else 1
  referred <- sample(design_rules, 1L)[[1L]](everyone$guide, everyone[c("x1", "x2")])
  cbind(everyone, chance = floor + (0.9 - floor) * referred, truth = everyone$full)
}

# A row for each estimate, with how far its target lies towards a limit: past 1 it is not covered.
judge_summaries <- function(name) {
  everyone <- draw_population(name)
  n <- round(200 * 25^stats::runif(1))
  clusters <- if (stats::runif(1) < 0.5) round(6 * (min(200, n / 5) / 6)^stats::runif(1)) else NA
  data <- draw_rows(everyone, n, clusters)
  data$truth[stats::runif(n) > data$chance & (data$cause > 0 | !name %in% c("hazards", "cuminc"))] <- NA
  family <- families[[name]]
  fit <- quietly(family$fit(data, cluster = if (!is.na(clusters)) ~clinic, ignore = TRUE))
  whole <- quietly(family$fit(everyone, ignore = TRUE))
  do.call(rbind, Map(family$summaries, names(family$summaries), f = function(summary, cell) {
    own <- tryCatch(veribias:::with_warnings(summary(fit, everyone)), veribias_error = function(error) NULL)
    target <- quietly(summary(whole, everyone))
    if (identical(own$value$term, target$term)) {
      table <- own$value
      error <- target$estimate - table$estimate
      room <- ifelse(error > 0, table$conf.high, table$conf.low) - table$estimate
      data.frame(
        cell, term = table$term, n, clusters, warned = length(own$warnings) + nrow(fit$warnings) > 0L,
        reach = ifelse(abs(error) < 1e-12, 0, abs(error / room))
      )
    }
  }))
}

`%||%` <- veribias:::`%||%`
order <- if (length(asked) > 0L) asked else c("roc", names(families))
found <- stack_replicates(replicates_or(1600), function(j) {
  cbind(judge_summaries(order[[1L + j %% length(order)]]), design = j)
})
print(table(substr(attr(found, "failures"), 1L, 80L)))
found <- found[!is.na(found$reach), ]

rows <- do.call(rbind, lapply(split(found, factor(found$cell, unique(found$cell))), function(own) {
  quiet <- own[!own$warned, ]
  # The factor by which the intervals could shrink, and still cover 95%.
  width <- 1 / stats::quantile(quiet$reach, 0.95, names = FALSE)
  rows <- rbind(
    share_row("Untuned summaries", own$cell[[1L]], "coverage", quiet$reach <= 1, c(0.92, 0.985)),
    result_rows("Untuned summaries", own$cell[[1L]], "relative_width", NA, width, NA, width <= 1.6),
    share_row("Untuned summaries", own$cell[[1L]], "share_that_warn", own$warned, NULL)
  )
  # The estimates of one design are not independent.
  misses <- rowsum((quiet$reach <= 1) - rows$ours[[1L]], quiet$design)
  rows$mc_error[[1L]] <- signif(sqrt(sum(misses^2)) / nrow(quiet), 2L)
  transform(rows, replicates = length(unique(own$design)))
}))
causes <- c(
  `at a sensitivity` = "Few verified cases lie below such a cut-off, and the interval allows for one more."
)
save_results(rows, "Realistic", "random-summaries", causes)
