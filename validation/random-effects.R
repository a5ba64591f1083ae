# vb_effect() on designs that nobody chose, and vb_tipping() of regressions at a known lambda. An effect's
# target is its value in the design's whole population. No estimator was tuned on these runs. The warning of
# positivity was added after a first run of these designs, so the share that are silently out is not untuned.

source("validation/common.R")
use_helpers("designs")
start_study()
quietly <- veribias:::quietly

# Which of the exposure, the outcome and a confounder is partly known, in which family of designs.
kinds <- data.frame(
  cell = c(
    "logistic, the outcome", "linear, the exposure", "Cox, the exposure", "Cox, a confounder",
    "competing risks, the cause"
  ),
  family = c("logistic", "linear", "cox", "cox", "hazards")
)

effect_of <- function(fit, cell, everyone, truth) {
  times <- if (!startsWith(cell, "l")) stats::median(everyone$time[everyone$cause > 0])
  ends <- unique(sort(everyone$x1)[ceiling(c(0.1, 0.9) * nrow(everyone))])
  found <- switch(cell,
    `linear, the exposure` = vb_effect(fit, truth, values = c(-0.5, 0.5)),
    `Cox, the exposure` = vb_effect(fit, truth, times),
    `Cox, a confounder` = vb_effect(fit, "x1", times, ends),
    vb_effect(fit, "exposure", times)
  )
  tidy(found)[c("term", "estimate", "std.error", "conf.low", "conf.high")]
}

found <- stack_replicates(replicates_or(400), function(j) {
  kind <- kinds[1L + j %% nrow(kinds), ]
  design <- random_design(kind$family, sample(c(1000, 2000, 4000), 1L), c("gbsg", "mgus2", "nafld1", "pbc"))
  everyone <- design$population
  own <- veribias:::with_warnings(effect_of(fit_design_study(design), kind$cell, everyone, "truth"))
  whole <- quietly(effect_of(fit_design_study(design, everyone, "full"), kind$cell, everyone, "full"))
  cbind(
    cell = kind$cell, design = j, own$value, target = whole$estimate, warned = length(own$warnings) > 0L,
    design$settings[c("gaps", "rows", "cohort", "n")]
  )
})
print(table(substr(attr(found, "failures"), 1L, 80L)))

judge <- function(rows, table, cell, failures) {
  failures <- failures + sum(is.na(rows$conf.low))
  rows <- rows[!is.na(rows$conf.low), ]
  covered <- rows$conf.low <= rows$target & rows$target <= rows$conf.high
  far <- abs(rows$estimate - rows$target) > 4 * rows$std.error & !rows$warned
  shares <- rbind(
    share_row(table, cell, "coverage", covered, c(0.93, 0.975), failures),
    share_row(table, cell, "four_errors_out_silently", far, c(0, 0.00499), failures)
  )
  # The estimates of one design are not independent.
  spread <- function(hits) sqrt(sum(rowsum(hits - mean(hits), rows$design)^2)) / length(hits)
  transform(
    shares, mc_error = signif(c(spread(covered), spread(far)), 2L), replicates = length(unique(rows$design))
  )
}
judge_by <- function(found, by, table) {
  parts <- split(found, factor(by, unique(by)))
  do.call(rbind, Map(judge, parts, table, names(parts), length(attr(found, "failures"))))
}
effects <- rbind(
  judge_by(found, found$cell, "Untuned random designs for an effect"),
  judge_by(found, found$term, "Untuned terms of an effect")
)

# The unvalidated differ from the like validated by `lambda`. Validation follows the record, the outcome and a
# covariate, and the truth is drawn last, so that it does so exactly.
departing <- function(kind, lambda, n) {
  z <- stats::rnorm(n)
  record <- if (startsWith(kind, "binary")) stats::rbinom(n, 1, 0.3) else stats::rnorm(n, 0.3 * z)
  ending <- stats::rexp(n, 0.15 * exp(0.6 * record + 0.3 * z))
  time <- pmin(ending, stats::runif(n, 1, 5))
  y <- as.double(time == ending)
  validated <- stats::runif(n) < stats::plogis(-1.7 + 0.7 * y + 0.6 * (record > 0.5))
  if (startsWith(kind, "binary")) {
    x <- stats::rbinom(n, 1, stats::plogis(-2 + 3 * record + 0.4 * y + 0.3 * z + lambda * !validated))
  } else {
    x <- 0.7 * record + 0.3 * y + stats::rexp(n, 1.5)
    x <- x + lambda * stats::sd(x[validated]) * !validated
  }
  data.frame(z, record, time, y, full = x, x = ifelse(validated, x, NA))
}
tipped <- list(
  `binary outcome, logistic` = list(x ~ y + z, family = "binomial"),
  `binary exposure, logistic` = list(y ~ x + z, family = "binomial"),
  `binary exposure, Cox` = list(Surv(time, y) ~ x + z),
  `numeric outcome, linear` = list(x ~ y + z),
  `numeric exposure, logistic` = list(y ~ x + z, family = "binomial"),
  `numeric exposure, Cox` = list(Surv(time, y) ~ x + z)
)
fit_tipped <- function(kind, data) quietly(do.call(vb_regress, c(tipped[[kind]], list(data, x ~ record))))
cells <- expand.grid(kind = names(tipped), lambda = c(-1, 1), stringsAsFactors = FALSE)
cells <- rbind(cells, data.frame(kind = "numeric exposure, Cox", lambda = c(0, 0)))
cells$lambda <- cells$lambda * ifelse(startsWith(cells$kind, "binary"), 1, 0.5)
cells$term <- ifelse(grepl("outcome", cells$kind), "y", "x")
cells$target <- unlist(Map(cells$kind, cells$lambda, cells$term, f = function(kind, lambda, term) {
  everyone <- departing(kind, lambda, 2e5)
  coef(fit_tipped(kind, transform(everyone, x = full)))[[term]]
}))
found <- stack_replicates(replicates_or(980), function(j) {
  cell <- cells[1L + j %% nrow(cells), ]
  fit <- fit_tipped(cell$kind, departing(cell$kind, cell$lambda, 2000)[c("z", "record", "time", "y", "x")])
  # A value that no interval reaches spares the search for a tipping point.
  own <- tidy(vb_tipping(fit, c(cell$lambda, 0), value = 100, term = cell$term))
  cbind(own[1L, 1:6], cell[c("kind", "target")], design = j, warned = FALSE, ignoring = own$estimate[[2L]])
})
print(aggregate(
  cbind(bias = estimate - target, ignoring = ignoring - target, error = std.error) ~ lambda1 + kind,
  found, mean
))
found$kind[found$lambda1 == 0] <- "numeric exposure, Cox, the fit itself at a lambda of zero"
rows <- rbind(effects, judge_by(found, found$kind, "Untuned tipping at the true lambda"))

causes <- c(
  coverage = "Within about one Monte Carlo error of the target.",
  four_errors = "One study in 140.",
  `numeric exposure, Cox.*coverage` = paste(
    "The fit's own standard error is too small for this skewed exposure, in a Cox model that is not true:",
    "it covers no better at a lambda of zero."
  )
)
save_results(rows, "Realistic", "random-effects", causes)
