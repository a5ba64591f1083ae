tested <- withr::with_seed(1, {
  ill <- rbinom(1000, 1, 0.3)
  data.frame(
    ill = ifelse(runif(1000) < 0.6, ill, NA), site = sample(LETTERS[1:5], 1000, TRUE),
    a = rnorm(1000, 1.5 * ill), b = rnorm(1000, ill), c = rnorm(1000, ill / 2)
  )
})
three <- vb_roc(ill ~ a + b + c, tested, covariates = ~site)

methods_text <- function(...) {
  sub("## Results.*", "", report_text(vb_report(..., compare = FALSE)))
}

test_that("three tests are compared, each has its flow, and five sites are five rows", {
  report <- vb_report(three, cuts = 0.5, by = ~site, compare = FALSE)
  expect_rounded(report_table(report, "Difference in AUC")$Estimate, vb_compare(three))
  paired <- vb_compare(three, cuts = 0.5)
  shown <- report_table(report, "at the cut-offs")
  expect_rounded(sub(";.*", "", shown$Specificity), paired[paired$term == "specificity", ])
  flow <- report_table(report, "Numbers of subjects")
  counted <- table(tested$ill[tested$c >= 0.5], useNA = "always")
  expect_equal(as.double(flow[["c \u2265 0.5"]][3:5]), as.vector(counted))
  expect_identical(sum(flow_boxes(three, study_flow(three, 0.5), NULL)$tier == 5L), 6L)

  groups <- vb_subgroups(three, ~site, 0.5)
  shown <- report_table(report, "Accuracy by site")
  expect_identical(shown[[1L]][1:6], c("a", LETTERS[1:5]))
  expect_identical(lengths(shown, FALSE), rep(21L, 7L))
  at <- tested$site == "B"
  expect_identical(shown$`n (verified)`[[3L]], sprintf("%d (%d)", sum(at), sum(!is.na(tested$ill[at]))))
  expect_rounded(
    shown$Sensitivity[9:13], groups[groups$marker == "b" & groups$term == "sensitivity", ][1:5, ]
  )
  expect_equal(
    as.double(shown$Sensitivity[[14L]]),
    signif(anova(groups)["b:0.5:sensitivity" == anova(groups)$term, "p.value"], 2L)
  )
  expect_no_match(report_text(report), "A - B")
  expect_match(report_text(vb_report(three, by = ~site, compare = FALSE, differences = TRUE)), "A - B")

  main <- unlist(report_table(report, "Accuracy, with")[-1L])
  expect_identical(unique(nchar(sub(".*\\.", "", unlist(lapply(main, number_texts))))), 3L)
})

test_that("any table of estimates gets its sentence, its table and its figure", {
  fit <- vb_roc(ill ~ a, tested)
  rule_out <- vb_accuracy(fit, sensitivity = c(0.8, 0.9), level = 0.9)
  report <- vb_report(fit, results = list(`<b>Ruling out</b>` = rule_out), compare = FALSE)
  expect_match(report_text(report), "We also estimated the specificity at fixed sensitivity.* with 90% ")
  expect_rounded(report_table(report, "Ruling out")$Estimate, rule_out)
  expect_match(format(report), "^\\*\\*Figure 2", all = FALSE)
  expect_no_match(format(report), "^[^v ].*<b>R")

  other <- vb_auc(vb_roc(ill ~ b, tested))
  for (bad in list(1, list(fit), subset(rule_out, TRUE), rule_out[0L, ], other)) {
    expect_error(vb_report(fit, results = bad, compare = FALSE), class = "veribias_bad_argument")
  }
})

test_that("a model's validation follows TRIPOD+AI, and its code gives it again", {
  data <- transform(tested, risk = plogis(1.5 * a - 2))
  model <- vb_roc(ill ~ risk, data)
  report <- vb_report(model, results = list(vb_performance(model)), compare = FALSE)
  shown <- report_table(report, "Performance")
  expect_rounded(shown$Estimate, vb_performance(model))
  expect_identical(report_table(report, "TRIPOD")$Item, c("11", "12e", "18f", "20a", "20b", "21", "23a"))
  expect_match(report_text(report), "calibration slope of risk was.*Achilles Heel")
  code <- parse(text = report$blocks[[length(report$blocks)]]$content)
  code[[length(code)]][[3L]] <- NULL
  expect_identical(format(eval(code, list2env(list(data = data), parent = globalenv()))), format(report))
})

test_that("columns appear by their labels, which stay text, and values do not", {
  data <- transform(habits_data(), arm = c("x", "arm")[drug + 1L])
  attr(data$x, "label") <- "Glucose \\1 <b>"
  fit <- vb_regress(truth ~ x * arm, data, truth ~ record, binomial)
  report <- vb_report(
    fit, labels = c(arm = "Study *arm*", record = "ICD code", unused = "Other"), compare = FALSE
  )
  expect_identical(
    report_table(report, "Odds ratios")[[1L]][1:3],
    c("Glucose \\1 <b>, per unit", "Study *arm*: arm", "Study *arm*: x")
  )
  text <- sub("## Results.*", "", report_text(report))
  expect_match(text, "given ICD code, Glucose \\1 <b> and Study *arm*", fixed = TRUE)
  expect_no_match(text, "\\b(x|record)\\b")
  expect_no_match(head(format(report), -5L), "<b>|\\*arm\\*")
  for (bad in list("Glucose", c(z = "Glucose"), c(x = NA), c(x = "A", arm = "A"), list(x = 1))) {
    expect_error(vb_report(fit, labels = bad), class = "veribias_bad_argument")
  }
})

test_that("the methods name the estimator that ran, and each model as it was fitted", {
  data <- habits_data()
  text <- methods_text(vb_regress(Surv(time, truth) ~ x, data, truth ~ record, sampling = ~record))
  expect_match(
    text, "generalised raking \\(Breslow et al. 2009\\).*each stratum of record.*missing at random"
  )
  expect_no_match(text, "augment")
  text <- methods_text(vb_regress(truth ~ x, data, truth ~ record, binomial))
  expect_match(
    text, "AIPW; Robins et al. 1994.*record \\(2 groups\\) \\+ x \\(spline of 3 df\\).*software's own"
  )
  expect_no_match(text, "raking")
  text <- methods_text(vb_roc(truth ~ x, data, "ipw", verification = vb_glm(~ x + I(x^2), "probit")))
  expect_match(text, "user-specified regression with the probit link on x + I(x^2).", fixed = TRUE)
  expect_no_match(text, "recalibrated|ridge")
})

test_that("a treatment's effect has its method, its table and the covariates of its groups", {
  data <- habits_data()
  fit <- vb_regress(truth ~ drug + x, data, truth ~ record, binomial)
  effect <- vb_effect(fit, "drug")
  report <- vb_report(
    fit, results = list(effect), labels = c(drug = "Statin", x = "Glucose"), compare = FALSE
  )
  shown <- report_table(report, "Standardised risk")
  expect_identical(shown[[1L]], c("Statin = 0", "Statin = 1"))
  expect_rounded(sub(";.*", "", c(shown$Risk, shown$Difference[[2L]], shown$Ratio[[2L]])), effect)
  expect_match(report_text(report), "regression standardisation \\(the g-formula\\).* with Statin set")
  means <- cell_numbers(report_row(report, "Glucose, mean (SD)")[[2L]])
  expect_within(means[[1L]], mean(data$x[data$drug == 1]), 0.005)
  expect_error(vb_report(update(fit, method = "ipw"), results = effect), class = "veribias_bad_argument")
})

test_that("every work that a saved fit's methods cite is among its references", {
  for (case in readRDS(test_path("fixtures", "fits-3.rds"))) {
    lines <- format(vb_report(case$fit, compare = FALSE))
    methods <- paste(lines[seq_len(match("## Results", lines))], collapse = " ")
    expect_match(methods, "made by an earlier version")
    years <- regmatches(methods, gregexpr("(?<=[a-z.] )(19|20)\\d\\d(?=[;).])", methods, perl = TRUE))[[1L]]
    listed <- lines[match("## References", lines):match("# Supplement", lines)]
    for (year in years) expect_match(listed, paste0("(", year, ")"), fixed = TRUE, all = FALSE)
  }
})

test_that("a checklist claims only what is there", {
  items <- function(...) report_table(vb_report(...), "What this report holds")$Item
  expect_identical(items(three, compare = FALSE), c("12b", "14", "16", "19", "20", "24"))
  record <- items(vb_regress(case ~ x, habits_data(), family = binomial))
  expect_false(any(c("RECORD 6.2", "RECORD 13.1", "STROBE 17") %in% record))
})

test_that("a record's overall accuracy is Begg and Greenes's", {
  liver <- data.frame(scan = rep(c(1, 0), each = 3), disease = c(1, 0, NA), n = c(231, 32, 166, 27, 54, 140))
  fit <- vb_logistic(disease ~ 1, scan ~ disease, liver, weights = n)
  cases <- c(231 * 429 / 263, 27 * 221 / 81)
  expect_equal(vb_accuracy(fit)$estimate[c(1L, 3L)], c(cases[[1L]] / sum(cases), 231 / 263), tolerance = 1e-4)
  expect_error(vb_accuracy(fit, cuts = 1), class = "veribias_bad_argument")
  expect_error(vb_accuracy(update(fit, method = "naive")), class = "veribias_bad_argument")
})

test_that("a forest of ratios has marks on both sides of 1", {
  for (limits in list(c(1.02, 1.04), c(1.2, 2.4), c(0.3, 0.9), c(2, 30), c(1e-5, 0.5), c(1, 1))) {
    ticks <- ratio_ticks(limits)
    expect_true(all(1 %in% ticks, min(ticks) > 0, min(ticks) < 1, max(ticks) > 1, length(ticks) <= 9L))
  }
})
