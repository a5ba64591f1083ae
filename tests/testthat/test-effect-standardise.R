treated <- withr::with_seed(1, {
  n <- 240
  z <- rnorm(n)
  a <- rbinom(n, 1, plogis(z))
  ending <- rexp(n, 0.3 * exp(0.5 * a + 0.6 * z))
  time <- ceiling(20 * pmin(ending, runif(n, 1, 6))) / 20
  dead <- as.double(ending <= time)
  reviewed <- runif(n) < 0.4 + 0.3 * dead
  data.frame(
    z, a, time, dead, site = rep(c("p", "q"), n / 2), cause = dead * (1 + rbinom(n, 1, plogis(z - a))),
    count = rpois(n, time * exp(0.3 * a)), record = abs(a - (runif(n) < 0.1)), seen = ifelse(reviewed, a, NA),
    chance = 0.4 + 0.3 * dead, entry = time * runif(n) * rbinom(n, 1, 0.3)
  )
})
levels_of <- function(table) table[table$term %in% c("risk", "mean", "restricted_mean"), ]

# Each cause's incidence at `end`, and then the restricted mean, from coxph() and each subject's own steps.
slow_curves <- function(right, data, end, weights = rep(1, nrow(data)), causes = 1, status = data$dead) {
  unlist(lapply(0:1, function(value) {
    steps <- lapply(causes, function(cause) {
      data$response <- survival::Surv(data$entry, data$time, status == cause)
      formula <- stats::as.formula(paste("response ~", right), list2env(list(strata = survival::strata)))
      data$weights <- weights
      fit <- survival::coxph(formula, data, weights, robust = FALSE, eps = 1e-11, model = TRUE)
      # Its warning is about the curve at the means, which this is not.
      base <- suppressWarnings(survival::basehaz(fit, centered = FALSE))
      new <- transform(data, a = value)
      grid <- sort(unique(data$time[data$time <= end]))
      own <- if (is.null(base$strata)) list(base) else split(base, base$strata)
      rises <- sapply(own, function(part) diff(c(0, c(0, part$hazard)[findInterval(grid, part$time) + 1L])))
      second <- if (endsWith(right, "strata(a)")) new$a == 1 else new$site == "q" & length(own) > 1L
      t(rises[, 1L + second]) * exp(predict(fit, new, "lp", reference = "zero"))
    })
    total <- Reduce(`+`, steps)
    alive <- cbind(1, exp(-t(apply(total, 1L, cumsum))))
    falls <- alive[, -ncol(alive)] - alive[, -1L]
    widths <- diff(c(0, sort(unique(data$time[data$time <= end])), end))
    risks <- lapply(steps, function(step) rowSums(falls * step / total, na.rm = TRUE))
    vapply(c(risks, list(alive %*% widths)), weighted.mean, 0, weights)
  }))
}
by_value <- function(table) with(levels_of(table), data.frame(estimate, std.error)[order(value), ])

# The infinitesimal jackknife of `estimate(weights)` for some `groups`, by moving each one's weight.
slow_errors <- function(estimate, groups) {
  slopes <- sapply(unique(groups), function(group) estimate(1 + 1e-5 * (groups == group)))
  sqrt(rowSums(((slopes - estimate(rep(1, length(groups)))) / 1e-5)^2))
}

test_that("with complete data, means are those of glm(), with the infinitesimal jackknife's errors", {
  cases <- list(
    binomial = dead ~ a * z + site, gaussian = time ~ a * poly(z, 2),
    poisson = count ~ a + z + offset(log(time))
  )
  data <- transform(treated, group = rep(1:12, 20))
  for (family in names(cases)) {
    slow <- function(weights) {
      formula <- `environment<-`(cases[[family]], environment())
      fit <- glm(formula, sub("^(b|p)", "quasi\\1", family), data, weights, control = list(epsilon = 1e-13))
      means <- sapply(0:1, function(value) {
        weighted.mean(predict(fit, transform(data, a = value), "response"), weights)
      })
      c(means, diff(means), means[[2L]] / means[[1L]])
    }
    found <- vb_effect(vb_regress(cases[[family]], data, family = family, cluster = group), "a")
    expect_identical(
      found$term, c(rep(if (family == "binomial") "risk" else "mean", 2L), "difference", "ratio")
    )
    expect_within(found$estimate, slow(rep(1, 240)), 1e-7)
    expect_within(found$std.error / slow_errors(slow, data$group), 1, 1e-3)
    expect_within(sqrt(c(-1, 1) %*% vcov(found)[1:2, 1:2] %*% c(-1, 1)), found$std.error[[3L]], 1e-12)
  }
})

test_that("with complete data, curves are those of coxph(), with ties, strata and late entry", {
  data <- transform(treated[1:120, ], group = rep(1:4, 30))
  for (right in c("a * z + strata(site)", "z + strata(a)")) {
    fit <- quietly(vb_regress(as.formula(paste("Surv(entry, time, dead) ~", right)), data, cluster = group))
    found <- by_value(vb_effect(fit, "a", 2))
    slow <- function(weights) slow_curves(right, data, 2, weights)
    expect_within(found$estimate, slow(rep(1, 120)), 1e-7)
    expect_within(found$std.error / slow_errors(slow, data$group), 1, 1e-3)
  }
  fit <- quietly(
    vb_hazards(Surv(entry, time, cause) ~ a + z, data, "naive", baseline = "cox", cluster = group)
  )
  table <- vb_effect(fit, "a", 2)
  slow <- function(weights) slow_curves("a + z", data, 2, weights, 1:2, data$cause)
  expect_identical(unique(table$cause), c("1", "2", "any"))
  expect_within(by_value(table)$estimate, slow(rep(1, 120)), 1e-7)
  expect_within(by_value(table)$std.error / slow_errors(slow, data$group), 1, 1e-3)
})

test_that("shared steps leave a risk exact, and move the rest by under a hundredth of its error", {
  data <- withr::with_seed(2, transform(treated[rep(1:240, 4), ], time = time + runif(960) / 20, entry = 0))
  found <- by_value(vb_effect(vb_regress(Surv(time, dead) ~ a + z, data), "a", 3))
  gaps <- (found$estimate - slow_curves("a + z", data, 3)) / found$std.error
  expect_within(gaps[c(1L, 3L)], 0, 1e-6)
  expect_within(gaps, 0, 0.01)
})

test_that("a partly known confounder is averaged over the weighted validated, with their variance", {
  data <- transform(treated, group = rep(1:30, 8), a = record, z = ifelse(is.na(seen), NA, z), entry = 0)
  fit <- quietly(vb_regress(
    Surv(time, dead) ~ a + z, data, z ~ 1, sampling = vb_known(~chance), method = "ipw", cluster = group
  ))
  rows <- !is.na(data$z)
  slow <- function(weights) slow_curves("a + z", data[rows, ], 2, (weights / data$chance)[rows])
  found <- by_value(vb_effect(fit, "a", 2))
  expect_within(found$estimate, slow(rep(1, 240)), 1e-7)
  expect_within(found$std.error / slow_errors(slow, data$group), 1, 1e-3)
  robust <- quietly(update(fit, method = "robust"))
  weights <- vb_weights(robust)$weight[rows]
  expect_within(
    by_value(vb_effect(robust, "a", 2))$estimate, slow_curves("a + z", data[rows, ], 2, weights), 1e-7
  )
})

test_that("without other covariates, risks and their errors are the fit's own predictions", {
  fits <- quietly(list(
    vb_regress(seen ~ dead, treated, seen ~ record, binomial),
    vb_logistic(seen ~ dead, record ~ seen, treated), vb_logistic(seen ~ dead, record ~ seen, treated, "ml"),
    vb_logistic(record ~ dead, data = treated, misclassification = vb_rates(c(90, 100), c(180, 200)))
  ))
  for (fit in fits) {
    found <- vb_effect(fit, "dead")
    expect_within(
      found[1:2, c("estimate", "std.error")], predict(fit, data.frame(dead = 0:1), "response", TRUE), 1e-8
    )
  }
})

test_that("variables that were validated apart give the weighted average of the fit's predictions", {
  data <- transform(treated, found = ifelse(seq_along(a) %% 3 > 0, dead, NA), coded = abs(dead - (z > 1.3)))
  fit <- quietly(vb_regress(found ~ seen + site, data, list(found ~ coded, seen ~ record), binomial))
  risk <- function(rows, weights = rep(1, nrow(rows))) weighted.mean(predict(fit, rows, "response"), weights)
  expect_within(vb_effect(fit, "seen")$estimate[[2L]], risk(transform(data, seen = 1)), 1e-8)
  cohort <- cohort_rows(fit)
  expect_within(
    vb_effect(fit, "site")$estimate[[2L]], risk(transform(cohort$data, site = "q"), cohort$weights), 1e-8
  )
})

test_that("split follow-up counts each subject once, and a changing covariate is refused", {
  data <- transform(treated, id = seq_along(a), entry = NULL)
  split <- survival::survSplit(data = data, cut = c(0.52, 1.52), end = "time", event = "dead")
  whole <- vb_effect(vb_regress(Surv(time, dead) ~ a + z, data), "a", 2)
  fit <- vb_regress(Surv(tstart, time, dead) ~ a + z, split, id = id)
  expect_within(vb_effect(fit, "a", 2)[c("estimate", "std.error")], whole[c("estimate", "std.error")], 1e-7)
  split$z <- split$z + (split$tstart > 1) * split$a
  expect_error(vb_effect(update(fit, data = split), "a", 2), "`z` changes", class = "veribias_not_supported")
  unnamed <- quietly(vb_regress(Surv(tstart, time, dead) ~ a + z, split))
  expect_error(vb_effect(unnamed, "a", 2), class = "veribias_needs_id")
})

test_that("the variable may be coded in any way, and the first value is the reference", {
  plain <- vb_effect(vb_regress(dead ~ a + z, treated, family = binomial), "a", values = 1:0)
  data <- transform(treated, flag = a == 1, word = c("no", "yes")[a + 1])
  cases <- list(
    flag = list(dead ~ flag + z, c(TRUE, FALSE)), word = list(dead ~ word + z, c("yes", "no")),
    a = list(dead ~ relevel(factor(a), "1") + z, 1:0), a = list(dead ~ I(a - mean(a)) + scale(z), 1:0)
  )
  for (j in seq_along(cases)) {
    fit <- vb_regress(cases[[j]][[1L]], data, family = binomial)
    found <- vb_effect(fit, names(cases)[[j]], values = cases[[j]][[2L]])
    expect_equal(found$value, cases[[j]][[2L]][c(1L, 2L, 2L, 2L)])
    expect_within(found[estimate_columns], plain[estimate_columns], 1e-7)
  }
  expect_identical(plain$estimate[[3L]], plain$estimate[[2L]] - plain$estimate[[1L]])
})

test_that("what cannot be estimated is refused, or has no interval", {
  fit <- vb_regress(Surv(time, dead) ~ a + z + site, treated)
  expect_error(vb_effect(fit), "\"a\", \"z\" and \"site\"", class = "veribias_bad_argument")
  expect_error(vb_effect(fit, "sites"), "Did you mean `site`", class = "veribias_bad_argument")
  expect_error(vb_effect(fit, "z"), "values = c", class = "veribias_bad_argument")
  expect_error(vb_effect(fit, "site", values = "r"), class = "veribias_unknown_level")
  expect_error(vb_effect(fit, "a", values = c(1, 1)), class = "veribias_bad_argument")
  expect_error(vb_effect(fit, "a", 100), "ends at", class = "veribias_bad_argument")
  expect_error(vb_effect(fit, "a", 1:300 / 100), class = "veribias_limit")
  expect_warning(vb_effect(fit, "z", 1, c(0, 9)), "at 9", class = "veribias_extrapolation")
  expect_true(all(is.na(vb_effect(fit, "a", 0.01)$conf.high)))
  expect_error(vb_effect(vb_regress(time ~ a, treated), "a", 1), "`times`", class = "veribias_bad_argument")
  expect_identical(vb_effect(vb_regress(z ~ a, treated), "a")$estimate[[4L]], NA_real_)
  expect_error(
    vb_effect(quietly(vb_regress(z ~ a + I(2 * a), treated)), "a"), class = "veribias_not_identified"
  )
  separated <- quietly(vb_regress(I(dead * a) ~ a + z, treated, family = binomial))
  expect_warning(found <- vb_effect(separated, "a"), class = "veribias_boundary")
  expect_true(all(is.na(found$conf.low)))
  expect_error(vb_effect(vb_roc(dead ~ z, treated), "z"), class = "veribias_not_supported")
  smooth <- quietly(vb_hazards(Surv(time, cause) ~ a, treated, "naive"))
  expect_error(vb_effect(smooth, "a"), "baseline", class = "veribias_not_supported")
  expect_error(survival::survfit(fit), "vb_effect", class = "veribias_not_supported")
  expect_error(marginal_type(fit, NULL), "vb_effect", class = "veribias_not_supported")
})

test_that("a variable that the other covariates determine is warned of, until they are dropped", {
  data <- transform(treated, sum = z + a + time / 20, high = ifelse(z > 0, "yes", "no"))
  fit <- vb_regress(dead ~ sum + z + a, data, family = binomial)
  expect_warning(vb_effect(fit, "sum", values = 0:1), "positivity", class = "veribias_no_overlap")
  expect_silent(vb_effect(update(fit, . ~ . - z), "sum", values = 0:1))
  fit <- vb_regress(time ~ high + I(z > 0.03), data)
  expect_warning(vb_effect(fit, "high"), class = "veribias_no_overlap")
})

test_that("dropped rows that change the cohort are warned of, and weighting for them mends it", {
  data <- treated[rep(1:240, 5), ]
  whole <- vb_effect(quietly(vb_regress(dead ~ seen + z + site, data, seen ~ record, binomial)), "seen")
  data$site[data$z > 0.3 & seq_len(1200) > 240] <- NA
  fit <- quietly(vb_regress(dead ~ seen + z + site, data, seen ~ record, binomial))
  expect_warning(vb_effect(fit, "seen"), "incomplete = ", class = "veribias_incomplete")
  mended <- vb_effect(quietly(update(fit, incomplete = "weight")), "seen")
  expect_within((mended$estimate - whole$estimate) / mended$std.error, 0, 0.5)
})

test_that("saved fits give the average of their own predictions, or a refusal", {
  saved <- unlist(lapply(Sys.glob(test_path("fixtures", "fits-*.rds")), readRDS), recursive = FALSE)
  for (case in Filter(function(case) inherits(case$fit, "vb_regression"), saved)) {
    fit <- check_fit(case$fit)
    name <- all.vars(fit_design(fit)$terms)[1L]
    value <- stats::na.omit(fit_rows(fit)[[name]])[[1L]]
    found <- tryCatch(
      quietly(vb_effect(case$fit, name, values = value)), veribias_not_supported = function(error) NULL
    )
    expect_true(all(is.finite(found$std.error)))
    if (!is.null(found) && is.null(found[["time"]])) {
      cohort <- cohort_rows(fit)
      own <- predict(fit, with_column(cohort$data, name, rep(value, nrow(cohort$data))), "response")
      expect_within(found$estimate, weighted.mean(own, cohort$weights), 1e-6)
    }
  }
})

test_that("plots show the table's numbers beside the uncorrected ones", {
  fit <- quietly(vb_regress(Surv(time, dead) ~ seen + z, treated, seen ~ record))
  effect <- vb_effect(fit, "seen", c(1, 2))
  shown <- effect_picture(effect, "survival")$points
  naive <- vb_effect(vb_regress(Surv(time, dead) ~ record + z, treated), "record", c(1, 2))
  risks <- function(table, column) with(table[table$term == "risk", ], get(column)[order(value)])
  expect_within(
    1 - shown[c("estimate", "conf.low")], c(risks(effect, "estimate"), risks(effect, "conf.high")), 1e-8
  )
  expect_within(1 - shown$naive, risks(naive, "estimate"), 1e-8)
  odds <- vb_effect(quietly(vb_regress(dead ~ seen + z, treated, seen ~ record, binomial)), "seen")
  expect_identical(levels(effect_forest(odds, "risk")$series), c("Corrected", "Uncorrected"))
  expect_error(plot(odds, "survival"), class = "veribias_bad_argument")
  for (table in list(effect, odds, effect[effect$term == "ratio", ])) {
    expect_identical(on_null_device(plot(table)), table)
  }
  skip_if_not_installed("ggplot2")
  for (table in list(effect, odds)) expect_s3_class(ggplot2::autoplot(table, "difference"), "ggplot")
})

test_that("survival predictions have a joint covariance", {
  data <- transform(treated, entry = 0, group = rep(1:12, 20))
  fit <- vb_regress(Surv(time, dead) ~ a, data, cluster = group)
  found <- predict(fit, data.frame(a = 0:1), "survival", times = c(1, 2))
  slow <- function(weights) {
    own <- survival::coxph(Surv(time, dead) ~ a, cbind(data, weights), weights, robust = FALSE, model = TRUE)
    curves <- summary(survival::survfit(own, data.frame(a = 0:1), se.fit = FALSE), 1:2)$surv
    c(curves[2L, 2L] - curves[1L, 1L], sum(curves))
  }
  contrasts <- rbind(c(-1, 0, 0, 1), 1)
  expect_within(delta_errors(contrasts, vcov(found)) / slow_errors(slow, data$group), 1, 1e-3)
})

test_that("Table 1 has each group's figures and their standardised differences", {
  data <- data.frame(
    a = rep(0:1, each = 4), z = c(1, 3, 1, 3, 2, 6, 2, 6), s = c("f", "m")[c(1, 1, 1, 2, 1, 2, 2, 2)]
  )
  table <- effect_balance(vb_regress(y ~ a + z + s, cbind(data, y = c(1, 4, 2, 8, 5, 7, 1, 3))), "a")
  expect_identical(table$Characteristic, c("Subjects", "z, mean (SD)", "s = m"))
  expect_identical(table$`a = 1`, c("4", "4.00 (2.00)", "75.0%"))
  expect_within(attr(table, "numbers")$differences, c(2 / sqrt(2.5), 0.5 / sqrt(3 / 16)), 1e-12)
  fit <- quietly(vb_regress(time ~ seen + z, treated, seen ~ record))
  weights <- vb_weights(fit)$weight * (treated$seen %in% 1)
  found <- attr(effect_balance(fit, "seen"), "numbers")
  expect_within(
    c(found$sizes[[2L]], found$means[1L, 2L]), c(sum(weights), weighted.mean(treated$z, weights)), 1e-8
  )
  expect_error(effect_balance(fit, "z"), class = "veribias_bad_argument")
})
