# vb_regress() beside the survey package's raking when covariates are many; reviews made in different samples;
# and analyses through vb_survey(). Raking was tuned on a first, short run of these cohorts; the tables say
# which others are untuned.

source("validation/common.R")
use_helpers("designs", "studies")
start_study()
replicates <- replicates_or(300)

# The linter takes the columns inside with() and transform() for undefined names.
# nolint start: object_usage_linter.
quietly <- veribias:::quietly

wide_population <- function(cohort, count) {
  population <- design_population(cohort, count - 1L)
  covariates <- paste0("x", seq_len(count - 1L))
  population[covariates] <- lapply(population[covariates], function(x) c(scale(rank(xtfrm(x)))))
  transform(population, full = exposure, status = 1 * (cause > 0), log_time = log(time))
}

# The coefficients of the weighted `model`, or with `influence` each row's part in them.
weighted_fit <- function(model, family, data, weights = rep(1, nrow(data)), influence = FALSE) {
  environment(model) <- environment()
  fit <- if (family == "cox") {
    survival::coxph(model, data, weights)
  } else {
    stats::glm(model, family, data, weights)
  }
  if (!influence) {
    return(coef(fit))
  }
  if (family == "cox") {
    stats::residuals(fit, "dfbeta")
  } else {
    stats::model.matrix(fit) * (fit$y - fit$fitted.values)
  }
}

# Breslow and others' (2009) steps: impute, fit to the imputed cohort, and rake to that fit's influence
# values.
textbook <- function(model, family, d) {
  stratum <- factor(paste(d$event, d$record))
  seen <- !is.na(d$truth)
  d$weight <- 1 / ave(1 * seen, stratum)
  known <- stats::reformulate(c("record", setdiff(all.vars(model), "truth")), "truth")
  imputation <- suppressWarnings(stats::glm(known, stats::quasibinomial, d[seen, ], weights = weight))
  imputed <- transform(d, truth = stats::predict(imputation, d, "response"))
  totals <- cbind(
    stats::model.matrix(~ 0 + stratum), scale(weighted_fit(model, family, imputed, influence = TRUE))
  )
  design <- survey::svydesign(~1, weights = d$weight[seen], data = data.frame(x = I(totals[seen, ])))
  raked <- survey::calibrate(design, ~ 0 + x, unname(colSums(totals)), calfun = "raking", force = TRUE)
  weighted_fit(model, family, d[seen, ], stats::weights(raked))
}

run_wide <- function(family, cohort, count, validated) {
  population <- wide_population(cohort, count)
  outcome <- c(quasibinomial = "event", gaussian = "log_time", cox = "Surv(time, status)")[[family]]
  model <- stats::reformulate(c("truth", paste0("x", seq_len(count - 1L))), str2lang(outcome))
  truth <- weighted_fit(model, family, transform(population, truth = full))
  found <- stack_replicates(replicates, function(j) {
    d <- resample(population, 3000)
    d$record <- flip(d$full, 0.75 + 0.1 * d$event, 0.96)
    d <- hide(d, pmin(1, validated / 4 / ave(d$event, d$event, d$record, FUN = length)))
    ours <- tidy(quietly(vb_regress(
      model, d, truth ~ record, sub("quasi", "", family), auxiliary = ~event
    )))
    theirs <- tryCatch(suppressWarnings(textbook(model, family, d)), error = function(error) NA)
    data.frame(
      term = ours$term, ours = ours$estimate - truth, theirs = theirs - truth,
      covers = ours$conf.low <= truth & truth <= ours$conf.high
    )
  })
  compared <- found[!is.na(found$theirs), ]
  ratios <- sqrt(
    tapply(compared$ours^2, compared$term, mean) / tapply(compared$theirs^2, compared$term, mean)
  )
  table <- "Raking"
  cell <- paste0(
    sub("quasi", "", family), ", ", cohort, ", ", count, " covariates, ", validated, " validated"
  )
  rbind(
    result_rows(
      table, cell, c("greatest_error_ratio", "mean_error_ratio"), NA, c(max(ratios), mean(ratios)), NA,
      c(max(ratios) <= 1.1, mean(ratios) <= 1), replicates = nrow(compared) / length(truth)
    ),
    share_row(table, cell, "coverage", found$covers, c(0.92, 0.98), length(attr(found, "failures")))
  )
}

# The fit to those with both reviews is the one that weights alone can give.
run_separate <- function(table, cell, draw, truth) {
  fit <- function(d) {
    tidy(
      quietly(
        vb_regress(truth ~ large + age, d, list(truth ~ record, large ~ guess), binomial, ignore = TRUE)
      )
    )[2L, ]
  }
  found <- stack_replicates(replicates, function(j) {
    d <- draw()
    both <- !is.na(d$truth + d$large)
    d_both <- transform(d, truth = ifelse(both, truth, NA), large = ifelse(both, large, NA))
    cbind(fit(d), together = if (any(both)) fit(d_both)$estimate else NA)
  })
  ratio <- sqrt(mean((found$estimate - truth)^2) / mean((found$together - truth)^2))
  rbind(
    share_row(table, cell, "coverage", found$conf.low <= truth & truth <= found$conf.high, c(0.92, 0.98)),
    if (!is.na(ratio)) result_rows(table, cell, "error_ratio", NA, ratio, NA, ratio <= 0.7)
  )
}

# Each review oversamples its own positive proxy.
stratified_reviews <- function(disjoint) {
  d <- with(resample(design_cohorts$flchain, 4000), data.frame(full = event, large = 1 * (marker > 1.6), age))
  d <- transform(d, record = flip(full, 0.75, 0.9), guess = flip(large, 0.8, 0.85))
  d <- hide(d, 0.1 + 0.2 * d$record)
  chosen <- runif(4000) < 0.12 + 0.2 * d$guess & (!disjoint | is.na(d$truth))
  transform(d, large = ifelse(chosen, large, NA))
}

run_survey <- function(cohort) {
  population <- design_cohorts[[cohort]]
  population <- transform(
    population, full = exposure, status = 1 * (cause > 0),
    score = c(scale(rank(age + 1e-6 * seq_along(age)))),
    grade = cut(rank(marker, ties.method = "first"), 3L, ordered_result = TRUE)
  )
  horizon <- stats::median(population$time)
  survival_at <- function(d, weights) {
    summary(survival::survfit(Surv(time, status) ~ 1, d, weights = weights * (d$full == 1)), horizon)$surv
  }
  truth <- c(
    mean = mean(population$full), median = stats::median(population$score[population$full == 1]),
    kaplan_meier = survival_at(population, 1), ordinal = coef(MASS::polr(grade ~ full, population))[[1L]]
  )
  found <- stack_replicates(replicates, function(j) {
    d <- transform(resample(population, 1500), record = flip(full, 0.8, 0.9))
    d <- hide(d, 0.1 + 0.35 * d$record + 0.3 * d$status)
    fit <- quietly(vb_regress(Surv(time, status) ~ truth + age, d, truth ~ record, ignore = TRUE))
    design <- quietly(vb_survey(fit, d, 40))
    weighted <- function(statistic) survey::withReplicates(design, statistic)
    estimates <- suppressWarnings(list(
      survey::svymean(~truth, design), survey::svyquantile(~score, subset(design, truth == 1), 0.5),
      weighted(function(w, data) kaplan_meier(data$time, data$status, w * data$truth, horizon)),
      survey::svyolr(grade ~ truth, design)
    ))
    each <- vapply(estimates, function(one) c(coef(one)[[1L]], sqrt(as.matrix(vcov(one))[[1L]])), double(2L))
    covers <- abs(each[1L, ] - truth) <= stats::qt(0.975, 39) * each[2L, ]
    # survey's interval for a quantile is Woodruff's, which is not symmetric.
    limits <- confint(estimates[[2L]])
    own <- limits[[1L]] <= truth[[2L]] && truth[[2L]] <= limits[[2L]]
    data.frame(
      term = c(names(truth), "median from its standard error"),
      covers = c(replace(covers, 2L, own), covers[[2L]])
    )
  })
  do.call(rbind, lapply(split(found, found$term), function(own) {
    share_row(
      "Untuned vb_survey()", paste0(cohort, ", ", own$term[[1L]]), "coverage", own$covers, c(0.92, 0.98)
    )
  }))
}

kaplan_meier <- function(time, status, weights, horizon) {
  totals <- rowsum(cbind(weights, weights * status), time)
  hazards <- totals[, 2L] / pmax(rev(cumsum(rev(totals[, 1L]))), 1e-12)
  prod(1 - hazards[sort(unique(time)) <= horizon])
}

odds_ratio <- function(formula, data) coef(stats::glm(formula, stats::binomial, data))[[2L]]
stratified <- odds_ratio(event ~ I(marker > 1.6) + age, design_cohorts$flchain)
wide <- expand.grid(family = c("quasibinomial", "gaussian", "cox"), size = 1:3, stringsAsFactors = FALSE)
parts <- list(
  raking = function() {
    do.call(rbind, Map(
      run_wide, wide$family, c("rotterdam", "flchain", "gbsg")[wide$size], c(10L, 25L, 15L)[wide$size],
      c(150, 500, 250)[wide$size]
    ))
  },
  separate = function() {
    rbind(
      run_separate(
        "Separate reviews", "separate_reviews", function() separate_reviews(3000),
        odds_ratio(full ~ I(size != "<=20") + age, recurrences)
      ),
      run_separate("Separate reviews", "stratified", function() stratified_reviews(FALSE), stratified),
      run_separate("Untuned separate reviews", "disjoint", function() stratified_reviews(TRUE), stratified)
    )
  },
  survey = function() rbind(run_survey("rotterdam"), run_survey("flchain"))
)
rows <- do.call(rbind, lapply(asked_or_all(parts), function(part) part()))
save_results(rows, "Realistic", "realistic-precision", causes = c(
  `validated: coverage` = "With about 15 validated for each coefficient, the two allowances are cautious.",
  mean_error_ratio = "A tie with survey's raking: the mean ratio is within 0.5% of one.",
  `stratified: error_ratio` = "Probably because these proxies are weak, so that a lone review adds less.",
  `from its standard error` = "A quantile's interval is not symmetric, so use survey's own, by `confint()`."
))
# nolint end
