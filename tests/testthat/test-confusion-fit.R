# 1,000 items: 100 labelled "a", of which 20 were checked, and 900 labelled "b", of which 30 were.
coded <- data.frame(
  label = rep(c("a", "b"), each = 3L), truth = c("a", "b", NA), n = c(16, 4, 80, 3, 27, 870)
)

scored <- withr::with_seed(1, {
  items <- labelled_items(4000, 4L, 0.5, 1.2)
  items$chance <- ifelse(items$score < 0.3, 0.5, 0.1)
  transform(items, full = truth, truth = replace(truth, runif(4000) > chance, NA))
})
study <- scored[c("truth", "label", "rival", "score")]

test_that("a stratified table matches the calculation by hand", {
  fit <- vb_confusion(truth ~ label, coded, weights = n)
  expect_equal(unclass(as.table(fit)), matrix(c(80, 90, 20, 810), 2L), ignore_attr = TRUE)
  expect_equal(
    coef(fit)[c("accuracy", "kappa", "a:prevalence", "a:precision", "a:recall", "a:f1")],
    c(0.89, (0.89 - 0.764) / 0.236, 0.17, 0.8, 8 / 17, 16 / 27), ignore_attr = TRUE
  )
  within <- 0.1^2 * 0.16 / 20 + 0.9^2 * 0.09 / 30
  between <- (0.1 * 0.09^2 + 0.9 * 0.01^2) / 1000
  expect_equal(vcov(fit, inference = "sandwich")[["accuracy", "accuracy"]], within + between)
  expect_equal(coef(update(fit, method = "naive"))[["accuracy"]], 43 / 50)
})

test_that("Olofsson's example matches mapaccuracy", {
  classes <- c("deforestation", "gain", "forest", "nonforest")
  fit <- vb_confusion(reference ~ map, read_reference("data/olofsson2014.csv"), weights = n, levels = classes)
  terms <- split(tidy(tidy(fit, inference = "sandwich")), ~term)
  expect_within(terms$prevalence$estimate, c(0.02351, 0.01298, 0.31752, 0.64598), 1e-5)
  expect_within(terms$recall$estimate, c(0.7487, 0.8472, 0.9345, 0.9616), 1e-4)
  expect_within(terms$precision$estimate, c(0.8800, 0.7333, 0.9273, 0.9631), 1e-4)
  expect_within(terms$accuracy$estimate, 0.9465, 1e-4)
  errors <- c(terms$prevalence$std.error, terms$accuracy$std.error)
  expect_within(errors / c(0.003491, 0.002129, 0.008792, 0.009230, 0.00943), rep(1, 5L), 0.03)
})

test_that("full data give the plain table, the delta method and Wilson's interval", {
  fit <- vb_confusion(full ~ label, scored)
  counts <- table(scored$label, scored$full)
  expect_identical(fit$method, "full")
  expect_equal(unname(coef(fit)), slow_confusion_terms(counts))
  slopes <- numDeriv::jacobian(function(cells) slow_confusion_terms(matrix(cells, 4L)), c(counts))
  expect_equal(unname(vcov(fit)), slopes %*% (c(counts) * t(slopes)), tolerance = 1e-6)
  expect_equal(c(confint(fit, "accuracy")), c(prop.test(sum(diag(counts)), 4000, correct = FALSE)$conf.int))
})

test_that("the class weights are doubly robust, and add up to the table", {
  fit <- vb_confusion(truth ~ label + rival, study, ~score)
  weights <- as.matrix(vb_weights(fit)[-(1:3)])
  expect_equal(rowSums(weights), rep(1, 4000))
  expect_equal(rowsum(weights, study$label), unclass(as.table(fit)), ignore_attr = TRUE)
  expect_equal(rowSums(as.table(fit, "rival")), c(table(study$rival)))
  expect_equal(unname(coef(fit)[1:20]), slow_confusion_terms(as.table(fit)))
  full <- coef(vb_confusion(full ~ label + rival, scored))
  distance <- function(one) max(abs(coef(one) - full) / sqrt(diag(vcov(one))))
  expect_lt(distance(fit), 3)
  expect_gt(distance(update(fit, method = "naive")), 6)
  expect_warning(wrong <- update(fit, verification = ~1), class = "veribias_misfit")
  expect_lt(abs(coef(wrong)[[1L]] - full[[1L]]), 3 * sqrt(vcov(wrong)[[1L]]))
})

test_that("the bootstrap agrees with the sandwich, on any number of threads", {
  fit <- vb_confusion(truth ~ label + rival, study, ~score)
  draw <- function(threads, run, replicates) {
    withr::local_options(veribias.threads = threads)
    withr::with_seed(1, run(fit, inference = "bootstrap", replicates = replicates))
  }
  expect_identical(draw(1, tidy, 20), draw(2, tidy, 20))
  for (run in c(tidy, vb_compare)) {
    expect_within(mean(draw(2, run, 150)$std.error / run(fit, inference = "sandwich")$std.error), 1, 0.1)
  }
  rare <- vb_confusion(truth ~ label, transform(coded, n = c(1, 19, 80, 0, 30, 870)), weights = n)
  expect_warning(
    withr::with_seed(1, tidy(rare, inference = "bootstrap", replicates = 100)),
    class = "veribias_bootstrap_failures"
  )
})

test_that("on full data a comparison of accuracies is the paired one", {
  fit <- vb_confusion(full ~ label + rival, scored)
  gains <- with(scored, (label == full) - (rival == full))
  found <- vb_compare(fit, "greater", "sandwich")
  expect_equal(found$estimate[[1L]], mean(gains))
  expect_equal(found$std.error[[1L]], sqrt(mean((gains - mean(gains))^2) / 4000))
  expect_equal(found$p.value[[1L]], pnorm(-found$estimate[[1L]] / found$std.error[[1L]]))
  adjusted <- vb_compare(fit)
  expect_within(confint(adjusted, 1L), confint(found, 1L), 1e-3)
  expect_identical(adjusted$p.value < 0.05, adjusted$conf.low > 0 | adjusted$conf.high < 0)
  expect_identical(unique(found$classifier), "label - rival")
  expect_error(vb_compare(fit, cuts = 1), class = "veribias_bad_argument")
  expect_error(vb_compare(update(fit, . ~ label)), "one classifier", class = "veribias_bad_argument")
})

test_that("two classifiers in which no error was found may still differ", {
  data <- data.frame(label = c("a", "b"), rival = c("a", "b"), truth = c("a", "b", NA, NA))
  data$n <- c(20, 20, 480, 480)
  found <- vb_compare(vb_confusion(truth ~ label + rival, data, weights = n))
  expect_identical(found$estimate[[1L]], 0)
  # Newcombe's limits for none of 40 against none of 40 are 0.088 either way.
  expect_within(c(confint(found, 1L)), c(-0.088, 0.088), 0.02)
})

test_that("surveys and clusters match the survey package", {
  items <- transform(scored, weight = 1 + 3 * score, unit = rep(1:200, 20L), right = 1 * (label == full))
  design <- survey::svydesign(~unit, strata = ~ I(unit %% 2), weights = ~weight, data = items)
  peer <- survey::svymean(~right, design)
  found <- tidy(vb_confusion(full ~ label, design))[1L, ]
  expect_equal(c(found$estimate, found$std.error), unname(c(coef(peer), survey::SE(peer))))
  fit <- vb_confusion(truth ~ label, design, ~score, ignore = TRUE)
  expect_lt(abs(coef(fit)[[1L]] - coef(peer)), 3 * sqrt(vcov(fit)[[1L]]))
  once <- vb_confusion(truth ~ label, study, ignore = TRUE)
  twice <- update(once, data = cbind(rbind(study, study), item = 1:4000), cluster = item)
  expect_equal(vcov(twice), vcov(once), tolerance = 1e-6)
})

test_that("vb_survey() stands for all the items", {
  fit <- vb_confusion(truth ~ label, coded[rep(1:6, coded$n), 1:2])
  peer <- survey::svymean(~truth, withr::with_seed(1, vb_survey(fit, replicates = 20)))
  expect_equal(unname(coef(peer)), c(0.17, 0.83), tolerance = 1e-6)
})

test_that("a class that may hide in a large stratum keeps its coverage", {
  # 2% are labelled rare, and 90 of 100 of those were right. Of the others, 100 were checked.
  limits <- lapply(0:20, function(seen) {
    counts <- transform(coded, n = c(90, 10, 19900, seen, 100 - seen, 979900))
    confint(vb_confusion(truth ~ label, counts, weights = n), c("a:prevalence", "a:recall"))
  })
  coverage <- vapply(seq(0.001, 0.06, 0.001), FUN.VALUE = double(2L), function(hidden) {
    target <- c(0.018 + 0.98 * hidden, 0.018 / (0.018 + 0.98 * hidden))
    vapply(limits, function(own) own[, 1L] <= target & target <= own[, 2L], logical(2L)) %*%
      dbinom(0:20, 100, hidden)
  })
  expect_gt(min(coverage[, -(1:3)]), 0.88)
  expect_within(rowMeans(coverage), c(0.955, 0.955), 0.025)
  # No wider than the exact limit for none of 100.
  expect_lt(limits[[1L]][[1L, 2L]], 0.018 + 0.98 * binom.test(0, 100)$conf.int[[2L]])
})

test_that("a class that nobody was found in, or whose label nobody checked, says so", {
  more <- function(truth, n) rbind(coded, data.frame(label = "c", truth, n))
  expect_message(
    fit <- vb_confusion(truth ~ label, more(c("a", NA), c(5, 20)), weights = n), "in class \"c\"",
    class = "veribias_empty_class"
  )
  expect_identical(names(which(is.na(coef(fit)))), c("balanced_accuracy", "macro_f1", "c:recall", "c:f1"))
  expect_identical(coef(fit)[["c:prevalence"]], 0)
  expect_gt(confint(fit)[["c:prevalence", 2L]], 0.05)
  expect_output(print(fit), "No verified item")
  expect_length(coef(fit, complete = FALSE), 12L)
  unchecked <- quietly(vb_confusion(truth ~ label, more(NA, 500), weights = n))
  expect_identical(unchecked$warnings$cause, "no_overlap")
  expect_true(is.na(coef(unchecked)[["c:precision"]]))
  expect_gt(diff(c(confint(unchecked, "accuracy"))), 0.25)
})

test_that("an abstention counts as wrong, and a missing label is an incomplete row", {
  for (word in c("unsure", "")) {
    data <- rbind(coded, data.frame(label = word, truth = c("a", NA), n = c(10, 90)))
    expect_message(
      fit <- vb_confusion(truth ~ label, data, levels = c("a", "b"), weights = n),
      class = "veribias_abstention"
    )
    expect_equal(unname(coef(fit)[c("accuracy", "a:recall")]), c(890 / 1100, 80 / 270))
    expect_equal(as.table(fit)["(none)", ], c(a = 100, b = 0))
  }
  shy <- transform(study, label = replace(label, score < 0.4 & seq_along(score) %% 4L > 0L, NA))
  expect_true("incomplete" %in% quietly(vb_confusion(truth ~ label, shy, ~score))$warnings$cause)
  fit <- quietly(vb_confusion(truth ~ label, shy, ~score, incomplete = "weight"))
  expect_lt(abs(coef(fit)[[1L]] - mean(scored$label == scored$full)), 3 * sqrt(vcov(fit)[[1L]]))
})

test_that("a score that guided the checking and was left out is found", {
  expect_warning(vb_confusion(truth ~ label, study), "`score`.*`covariates`", class = "veribias_left_out")
  expect_no_warning(vb_confusion(truth ~ label, scored, verification = vb_known(~chance)))
})

test_that("one class in two spellings warns, until they are merged", {
  spelt <- transform(coded, label = sub("a", "alpha", label))
  fit <- quietly(vb_confusion(truth ~ label, spelt, weights = n))
  expect_identical(fit$warnings$cause, "look_alike_labels")
  merged <- vb_confusion(truth ~ label, spelt, levels = list(a = c("a", "alpha"), "b"), weights = n)
  expect_equal(coef(merged)[["accuracy"]], 0.89)
})

test_that("bad input gets a classed error", {
  refused <- function(class, ...) expect_error(vb_confusion(...), class = paste0("veribias_", class))
  refused("limit", truth ~ score, study)
  refused("limit", truth ~ label, data.frame(truth = 1:101, label = 1:101))
  refused("limit", truth ~ label, data.frame(truth = 1:101, label = 1:101), levels = 1:101)
  refused("bad_argument", truth ~ 1, study)
  refused("bad_argument", truth ~ label * rival, study)
  refused("bad_argument", truth ~ label, study, ~truth)
  refused("bad_argument", truth ~ label, study, verification = vb_knn(~score))
  refused("unknown_level", truth ~ label, transform(study, label = letters[label]))
  refused("look_alike_labels", truth ~ label, transform(coded, label = toupper(label)))
  refused("nobody_verified", truth ~ label, transform(coded, truth = NA))
  refused("empty_class", truth ~ label, data.frame(truth = c("a", NA), label = "a"))
  refused("bad_probability", truth ~ label, transform(coded, p = 0), verification = vb_known(~p))
  expect_error(as.table(vb_confusion(truth ~ label, coded), "other"), class = "veribias_bad_argument")
})

test_that("a hundred classes work on a few hundred labels", {
  items <- withr::with_seed(1, labelled_items(5000, 100L, 0, 2))
  fit <- quietly(vb_confusion(replace(truth, -(1:300), NA) ~ label, items, ~score, ignore = TRUE))
  expect_gte(min(as.table(fit)), 0)
  expect_equal(unname(rowSums(as.table(fit))[levels(items$label)]), tabulate(items$label))
  expect_lt(abs(coef(fit)[[1L]] - mean(items$label == items$truth)), 3 * sqrt(vcov(fit)[[1L]]))
})

test_that("a design beats checking at random, keeps its promise, and can be drawn", {
  withr::local_seed(1)
  items <- labelled_items(20000, 4L, 2, 2)
  pilot <- vb_confusion(checked ~ label, transform(items, checked = replace(truth, -(1:4000), NA)), ~score,
                        ignore = TRUE)
  design <- vb_design_roc(pilot, size = 2000)
  items$chance <- predict(design, items)
  rows <- vb_draw(design, items)
  expect_within(c(length(rows), sum(items$chance)), c(2000, 2000), 1.01)
  reach <- function(rows, chance) {
    data <- data.frame(items[c("label", "score")], chance, truth = replace(items$truth, -rows, NA))
    table <- tidy(vb_confusion(truth ~ label, data, ~score, vb_known(~chance)))
    1.96 * sqrt(mean(table$std.error[table$term %in% c("accuracy", "precision", "recall")]^2))
  }
  expect_within(reach(rows, items$chance) / design$half_width, 1, 0.15)
  expect_lt(reach(rows, items$chance), reach(1:2000, 0.1))
  expect_true(all(design$comparison$efficiency <= 1))
  expect_identical(on_null_device(plot(design)), design)
  expect_error(vb_design_roc(pilot, size = 500, by = ~site), class = "veribias_not_modelled")
  expect_error(vb_design_roc(pilot, size = 500, cuts = 1), class = "veribias_bad_argument")
})

test_that("the report and the heat map have the fit's numbers", {
  fit <- vb_confusion(truth ~ label, coded, weights = n)
  text <- paste(format(vb_report(fit)), collapse = "\n")
  expect_match(text, "accuracy was 0.89 .*against 0.86")
  expect_match(text, "\\| b +\\| +90 +\\| +810 +\\|")
  expect_equal(ggplot2::autoplot(fit)$data$share, c(80 / 170, 90 / 170, 20 / 830, 810 / 830))
  expect_identical(on_null_device(plot(fit)), as.table(fit))
  expect_equal(summary(fit)$overall$naive[[1L]], 0.86)
  paired <- vb_confusion(truth ~ label + rival, study, ~score)
  expect_match(format(vb_report(paired)), "label - rival", all = FALSE)
})

test_that("an ordered truth has a weighted kappa, with its delta-method error", {
  grades <- c("low", "mid", "high")
  graded <- expand.grid(label = c(grades, ""), truth = ordered(grades, grades))
  graded$n <- c(30, 8, 2, 1, 6, 20, 7, 2, 1, 5, 18, 0)
  kappa <- function(n) {
    shares <- matrix(n / sum(n), 4)
    agreement <- rbind(1 - outer(1:3, 1:3, "-")^2 / 4, 0)
    chance <- sum(agreement * outer(rowSums(shares), colSums(shares)))
    (sum(agreement * shares) - chance) / (1 - chance)
  }
  slopes <- vapply(1:12, function(j) (kappa(graded$n + 1e-6 * (1:12 == j)) - kappa(graded$n)) / 1e-6, 0)
  for (levels in list(NULL, grades[c(2, 3, 1)])) {
    fit <- quietly(vb_confusion(truth ~ label, graded, weights = n, levels = levels))
    found <- subset(tidy(fit, inference = "sandwich"), term == "weighted_kappa")
    expect_within(found[c("estimate", "std.error")], c(kappa(graded$n), sqrt(sum(graded$n * slopes^2))), 1e-6)
  }
  expect_output(print(summary(fit)), "eighted.kappa")
  expect_false(
    "weighted_kappa" %in% tidy(quietly(vb_confusion(as.character(truth) ~ label, graded, weights = n)))$term
  )
  graded$label <- c("low", "mid", "high", "other")
  expect_message(
    suppressMessages(vb_confusion(truth ~ label, graded, weights = n), "veribias_empty_class"),
    class = "veribias_unordered"
  )
})

test_that("a weighted kappa is corrected, compared and resampled as the other terms are", {
  fit <- vb_confusion(ordered(truth) ~ label + rival, study, covariates = ~score)
  counts <- unclass(as.table(fit))
  costs <- (row(counts) - col(counts))^2
  own <- function(table) table[table$term == "weighted_kappa", ]
  found <- own(tidy(fit))
  expect_within(
    found$estimate[[1]],
    1 - sum(costs * counts) / sum(costs * rowSums(counts) %o% colSums(counts)) * sum(counts), 1e-10
  )
  expect_within(own(vb_compare(fit))$estimate, -diff(found$estimate), 1e-12)
  drawn <- own(withr::with_seed(1, tidy(fit, inference = "bootstrap", replicates = 200)))
  expect_within(drawn$std.error / found$std.error, 1, 0.2)
  expect_s3_class(vb_report(fit, compare = FALSE), "vb_report")
})
