# Sparse studies of subtypes and of misclassified outcomes, drawn at random. validation/random-sparse.R runs
# many. Each has its `settings`, its `data`, a function that `fit`s them, one that gives the `estimate` by
# which the fit is judged, and that estimate's `target`. It is `sound` if the call's assumptions hold.

sparse_between <- function(low, high) {
  exp(stats::runif(1, log(low), log(high)))
}

sparse_one_of <- function(values, ...) {
  values[[sample.int(length(values), 1L, ...)]]
}

# A case-control study with correlated traits, the last of which may have three levels. The exposure's log
# odds ratio is judged in one subtype, drawn from those with 2% of the cases.
random_subtypes <- function(traits = 2:4, cases = round(sparse_between(100, 3000))) {
  settings <- list(
    cases = cases, traits = sparse_one_of(traits), exposure = sparse_one_of(c("normal", "binary")),
    effect = sparse_one_of(c("common", "additive", "confined"), prob = c(2, 5, 1)),
    missing = sparse_one_of(c("at random", "by exposure", "by trait", "by size", "by undeclared size"))
  )
  sizes <- c(rep(2L, settings$traits - 1L), sparse_one_of(2:3))
  grid <- expand.grid(stats::setNames(lapply(sizes, seq_len), paste0("t", seq_along(sizes))))
  main <- stats::model.matrix(~., data.frame(lapply(grid, factor)))[, -1L]
  pairs <- utils::combn(ncol(grid), 2L, function(j) (grid[[j[[1L]]]] - 1.5) * (grid[[j[[2L]]]] - 1.5))
  shares <- proportions(exp(drop(
    main %*% stats::runif(ncol(main), -2, 0.5) + pairs %*% stats::rnorm(ncol(pairs), 0, 0.8)
  )))
  common <- which(shares >= 0.02)
  slopes <- switch(settings$effect,
    common = rep(stats::runif(1, 0, 0.6), nrow(grid)),
    additive = stats::runif(1, 0, 0.5) + drop(main %*% stats::rnorm(ncol(main), 0, 0.25)),
    confined = stats::runif(1, 0.3, 0.8) * (seq_along(shares) == sample(common, 1L, prob = shares[common]))
  )
  type <- c(sample(nrow(grid), cases, TRUE, shares), rep(NA, round(cases * sparse_between(1, 4))))
  tilt <- ifelse(is.na(type), 0, slopes[type])
  x <- if (settings$exposure == "normal") {
    stats::rnorm(length(type), tilt)
  } else {
    stats::rbinom(length(type), 1, stats::plogis(stats::runif(1, -1.7, 0) + tilt))
  }
  data <- data.frame(case = 1 * !is.na(type), x, age = stats::rnorm(length(type), 0.3 * !is.na(type)))
  data <- sparse_lose_traits(cbind(data, grid[type, ], row.names = NULL), names(grid), settings$missing)
  judged <- sparse_one_of(common)
  list(
    settings = settings, data = data, target = slopes[[judged]],
    sound = settings$effect != "confined" && settings$missing != "by undeclared size",
    fit = function(data) {
      vb_subtypes(
        case ~ x + age, stats::reformulate(names(grid)), data,
        method = if (settings$missing == "by trait") "ml" else "pcl",
        missingness = if (settings$missing == "by size") ~ . + size
      )
    },
    estimate = function(fit) vb_subtype_ratios(fit, "x", exponentiate = FALSE)[judged, ]
  )
}

# Each case has a `size`, as a measurement or a stage, which follows its first trait and the exposure.
sparse_lose_traits <- function(data, traits, missing) {
  rows <- nrow(data)
  size <- stats::rnorm(rows) + stats::runif(1, 0.4, 1.2) * (data$t1 - 1) + stats::runif(1, -0.6, 0.6) * data$x
  data$size <- if (stats::runif(1) < 0.5) exp(size / 2) else cut(size, c(-Inf, -0.3, 0.8, Inf))
  driver <- switch(missing,
    `at random` = 0, `by exposure` = 0.7 * data$x, `by trait` = data$t1 - 1, -1.2 * size
  )
  if (is.factor(data$size) && endsWith(missing, "size")) driver <- 2.4 - 1.2 * as.integer(data$size)
  lacks <- function() stats::runif(rows) < stats::plogis(stats::runif(1, -2, -0.7) + driver)
  tissue <- if (stats::runif(1) < 0.5) lacks()
  for (trait in setdiff(traits, if (missing == "by trait") "t1")) {
    data[which(tissue %||% lacks()), trait] <- NA
  }
  data
}

# A cohort with a rare outcome, in which some recorded events are reviewed, and perhaps some other subjects. A
# table is judged by its log risk ratio, and a regression by the exposure's coefficient or by age's.
random_claims <- function(risk = sparse_between(0.002, 0.08), events = sparse_between(100, 3000)) {
  call <- sparse_one_of(c("differential", "non-differential", "regression", "ppv", "ppv regression"))
  by_ppv <- startsWith(call, "ppv")
  # No data can show that sensitivity differs if only predictive values are given.
  chances <- c(nothing = 2, specificity = 1, sensitivity = 1)[seq_len(3L - by_ppv)]
  adjusted <- endsWith(call, "regression")
  settings <- list(
    call = call, risk = risk, events = round(events),
    differs = sparse_one_of(names(chances), prob = chances),
    others = if (by_ppv || stats::runif(1) < 0.15) 0 else round(sparse_between(200, 5000))
  )
  n <- min(round(events / risk), if (adjusted) 5e4 else 5e5)
  slopes <- c(drug = stats::runif(1, -0.3, 0.9), age = adjusted * stats::runif(1, 0.2, 0.7))
  age <- pmin(pmax(stats::rnorm(n), -2), 2)
  drug <- stats::rbinom(n, 1, stats::plogis(stats::runif(1, -1.7, 0) + slopes[["age"]] * age))
  linear <- log(risk) + slopes[["drug"]] * (drug - mean(drug)) + slopes[["age"]] * age
  full <- stats::rbinom(n, 1, if (call == "regression") stats::plogis(linear) else exp(linear))
  by_drug <- function(rate, draw) if (settings$differs == rate) c(draw(), draw())[drug + 1L] else draw()
  record <- flip(
    full, by_drug("sensitivity", function() stats::runif(1, 0.6, 0.95)),
    by_drug("specificity", function() 1 - risk * sparse_between(0.05, 0.7))
  )
  some <- function(rows, size) rows[sample.int(length(rows), min(size, length(rows)))]
  reviewed <- c(some(which(record == 1), sparse_between(100, 600)), some(which(record == 0), settings$others))
  data <- data.frame(drug, age, record, truth = replace(full, -reviewed, NA))
  term <- if (adjusted) sparse_one_of(c("drug", "age")) else "log_risk_ratio"
  pooled <- settings$differs == "nothing" && stats::runif(1) < 0.5
  list(
    settings = settings, data = data, target = slopes[[if (term == "age") "age" else "drug"]],
    sound = (by_ppv || settings$others > 0) && (call != "non-differential" || settings$differs == "nothing"),
    fit = function(data) sparse_fit_claims(data, call, pooled),
    estimate = function(fit) (function(table) table[table$term == term, ])(tidy(fit))
  )
}

sparse_fit_claims <- function(data, call, pooled) {
  count <- function(truth) c(sum(truth, na.rm = TRUE), sum(!is.na(truth)))
  rates <- function() {
    vb_rates(ppv = if (pooled) count(data$truth) else lapply(split(data$truth, data$drug), count))
  }
  switch(call,
    differential = vb_2x2(truth ~ drug, record ~ truth * drug, data),
    `non-differential` = vb_2x2(truth ~ drug, record ~ truth, data),
    regression = vb_logistic(truth ~ drug + age, record ~ truth * drug, data),
    ppv = vb_2x2(record ~ drug, data = data, misclassification = rates()),
    vb_logistic(record ~ drug + age, data = data, misclassification = rates())
  )
}

# A fit's estimate beside the target. `out` is their distance in the standard errors that the interval implies
# on that side. A refusal has the cause of its error in `warnings`.
judge_sparse <- function(design) {
  fit <- tryCatch(quietly(design$fit(design$data)), veribias_not_identified = function(error) NULL)
  found <- if (is.null(fit)) rep(NA_real_, 3L) else quietly(design$estimate(fit))[sparse_columns]
  found <- stats::setNames(unlist(as.list(found)), sparse_columns)
  reach <- abs(found[[if (isTRUE(design$target < found[[1L]])) 2L else 3L]] - found[[1L]])
  data.frame(
    design$settings, design[c("sound", "target")], t(found),
    out = stats::qnorm(0.975) * (found[[1L]] - design$target) / reach,
    warnings = if (is.null(fit)) "refused" else paste(unique(fit$warnings$cause), collapse = " ")
  )
}

sparse_columns <- c("estimate", "conf.low", "conf.high")

# Breast cancers by three receptors, each missing in a fifth, and as many controls. `slopes` are the log odds
# ratios of `x`, by subtype from the triple-negative.
sparse_receptors <- expand.grid(er = 0:1, pr = 0:1, her2 = 0:1)

sparse_breast <- function(cases, slopes = 0.5 - 0.4 * sparse_receptors$er) {
  type <- sample(8L, cases, TRUE, c(0.12, 0.1, 0.01, 0.6, 0.05, 0.03, 0.005, 0.085))
  traits <- lapply(sparse_receptors[type, ], function(x) c(replace(x, stats::runif(cases) < 0.2, NA), x * NA))
  data.frame(case = rep(1:0, each = cases), x = stats::rnorm(2 * cases, c(slopes[type], 0 * type)), traits)
}

sparse_variants <- function(rows, frequencies) {
  matrix(stats::rbinom(rows * length(frequencies), 2L, rep(frequencies, each = rows)), rows)
}

# A cohort in which `x` has a log odds ratio of 0.3, and `gap` more for ER-positive tumours.
sparse_tumours <- function(x, offset, gap) {
  grid <- expand.grid(er = 0:1, her2 = 0:1)
  odds <- exp(offset + outer(x, 0.3 + gap * grid$er) + rep(c(0, -1.2, -1.5, -2), each = length(x)))
  limits <- odds %*% upper.tri(diag(4L), TRUE)
  type <- 1L + rowSums(limits < stats::runif(length(x)) * (1 + limits[, 4L]))
  data.frame(case = 1 * (type < 5L), x, er = grid$er[type], her2 = grid$her2[type])
}

# Small tumours often leave no tissue to type.
sparse_small_tumours <- function(n = 6000) {
  data <- sparse_tumours(stats::rbinom(n, 1, 0.4), -0.7, 0)
  data$small <- 1 * (stats::runif(n) < stats::plogis(-0.3 - 1.5 * data$er + 1.2 * data$x))
  data[stats::runif(n) < ifelse(data$small %in% 1, 0.6, 0.05), c("er", "her2")] <- NA
  data
}

# A case and a control from each of some sets, which differ in exposure and in risk.
sparse_matched_pairs <- function(n = 12000) {
  set <- sample(600L, n, TRUE)
  shared <- stats::rnorm(600L)[set]
  data <- cbind(sparse_tumours(stats::rnorm(n, shared), -3.2 + 0.5 * shared, 0.4), set)
  data <- data[!duplicated(data[c("set", "case")]) & set %in% set[data$case == 1], ]
  for (trait in c("er", "her2")) data[stats::runif(nrow(data)) < 0.2, trait] <- NA
  data
}

# Claims with risks of 1% and 2%. Two hundred recorded events are reviewed, and some `others`.
sparse_claims <- function(others, sensitivity = c(0.8, 0.8), specificity = 0.997, n = 50000) {
  drug <- stats::rbinom(n, 1, 0.3)
  truth <- stats::rbinom(n, 1, 0.01 * (1 + drug))
  recorded <- flip(truth, sensitivity[drug + 1L], specificity)
  reviewed <- c(sample(which(recorded == 1), 200L), sample(which(recorded == 0), others))
  data.frame(drug, record = recorded, truth = replace(truth, -reviewed, NA))
}

# Claims in which the drug has a log odds ratio of 0.5, and age one of 0.8.
sparse_aged_claims <- function(n = 10000) {
  age <- stats::rnorm(n)
  drug <- stats::rbinom(n, 1, stats::plogis(-1 + 0.7 * age))
  truth <- stats::rbinom(n, 1, stats::plogis(-3.8 + 0.5 * drug + 0.8 * age))
  record <- flip(truth, 0.75, 0.99)
  data.frame(drug, age, record, truth = replace(truth, -sample(which(record == 1), 200L), NA))
}

# A rare event with a log hazard ratio of 0.5, which is missed less often in the exposed.
sparse_missed_events <- function(n = 10000, share = 0.04) {
  x <- stats::rbinom(n, 1, 0.4)
  time <- stats::rexp(n, 0.005 * exp(0.5 * x))
  end <- stats::runif(n, 3, 10)
  record <- 1 * (time < end & stats::runif(n) > 0.35 - 0.2 * x)
  cause <- ifelse(record == 1 | stats::runif(n) < share, 1 * (time < end), NA)
  data.frame(x, time = ifelse(record == 1, time, end), record, cause)
}
