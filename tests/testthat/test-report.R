liver <- data.frame(scan = rep(c(1, 0), each = 3), disease = c(1, 0, NA), n = c(231, 32, 166, 27, 54, 140))
liver_fit <- vb_roc(disease ~ scan, liver, weights = ~n)

test_that("a binary test leads with Begg and Greenes's sensitivity and specificity", {
  report <- vb_report(liver_fit)
  lines <- format(report)
  # 231 * 429 / 263 over that plus 27 * 221 / 81 is 0.836, and 231 / 258 is 0.895.
  expect_match(
    lines, "^The sensitivity was 0.836 .*against 0.895 .*specificity was 0.738 .*against 0.628 ", all = FALSE
  )
  flow <- report_table(report, "Numbers of subjects")
  expect_identical(flow[[1L]], c("Analysed", "Verified", "disease = 0", "disease = 1", "Not verified"))
  expect_identical(flow[["scan = 1"]], c("429", "263", "32", "231", "166"))
  expect_identical(flow[["scan = 0"]], c("221", "81", "54", "27", "140"))
  expect_match(report_table(report, "by each method")[["Full imputation (FI)"]][[1L]], "^0.836 ")
  expect_match(lines, "Alonzo \\(2000\\)", all = FALSE)
  expect_match(lines, "fit <- vb_roc(formula = disease ~ scan", fixed = TRUE, all = FALSE)
  expect_output(print(report), "## Methods")
})

test_that("the verified are compared with the unverified as by hand, with counts too", {
  verified <- !is.na(screening$stage)
  age <- split(screening$age, !verified)
  row <- report_row(vb_report(vb_roc(stage ~ marker, screening, covariates = ~age)), "age")[-1L]
  numbers <- lapply(regmatches(row, gregexpr("-?[0-9.]+", row)), as.double)
  for (j in 1:2) expect_equal(numbers[[j]], unname(quantile(age[[j]], c(2, 1, 3) / 4, type = 2)))
  spread <- sqrt(mean(vapply(age, function(x) mean((x - mean(x))^2), 0)))
  expect_equal(numbers[[3L]], round((mean(age[[1L]]) - mean(age[[2L]])) / spread, 2))

  counted <- transform(screening, n = rep(1:3, 200))
  long <- counted[rep(1:600, counted$n), ]
  expect_identical(
    report_row(vb_report(vb_roc(stage ~ marker, counted, weights = n, ignore = TRUE)), "marker"),
    report_row(vb_report(vb_roc(stage ~ marker, long, ignore = TRUE)), "marker")
  )
})

test_that("the flow splits at the cuts, and tells of rows left out", {
  people <- transform(screening, marker = replace(marker, 1:3, NA), falling = -marker)
  fit <- suppressMessages(vb_roc(stage ~ marker, people, subset = seq_len(600) <= 500))
  counts <- count_flow(fit, study_flow(fit, c(1, 3)))
  kept <- people[4:500, ]
  ranges <- cut(kept$marker, c(-Inf, 1, 3, Inf), right = FALSE)
  expect_identical(counts$groups, c("marker < 1", "marker \u2265 1 and < 3", "marker \u2265 3"))
  expect_equal(counts$found, unclass(table(ranges, kept$stage)), ignore_attr = TRUE)
  expect_equal(counts$unverified, as.vector(table(ranges[is.na(kept$stage)])))
  expect_match(
    report_text(vb_report(fit)),
    "Of 600 subjects in the data, we left out 100 outside the chosen subset and 3 lacking marker"
  )
  fit <- vb_roc(stage != "None" ~ falling, people, direction = ">")
  counts <- count_flow(fit, study_flow(fit, -2))
  expect_identical(counts$groups, c("falling > -2", "falling \u2264 -2"))
  expect_equal(counts$subjects, as.vector(table(people$falling <= -2)))
})

test_that("an extrapolated estimate is not the headline", {
  withr::local_seed(1)
  fit <- suppressWarnings(vb_roc(class ~ marker, vb_simulate("psa_cutoff", 2000)))
  lines <- format(vb_report(fit))
  results <- lines[match("## Results", lines):match("## Checks and warnings", lines)]
  expect_match(results[[5L]], "^Some subjects had no chance of verification.* only a range")
  expect_match(grep("^\\|.*AUC", results, value = TRUE)[[1L]], "\\| 0\\.[0-9]+ to 0\\.[0-9]+ ")
  expect_match(lines, "^- Verification reached none", all = FALSE)

  positives <- data.frame(scan = c(1, 1, 0), ill = c(1, 0, NA), n = c(30, 70, 900))
  report <- vb_report(vb_roc(ill ~ scan, positives, "naive", weights = n))
  # The 900 negatives hold from none to 30% of 900 cases, so sensitivity is from 30 / 300 to 1.
  expect_identical(report_row(report, "Sensitivity")[[1L]], "0.100 to 1.000")
  expect_match(report_row(report, "True positives, of all subjects"), "^0.030 ")
})

test_that("numbers are rounded to their intervals", {
  table <- data.frame(
    estimate = c(0.78123, 0.50049, 1234.5, 2.5, -0.001, NA), conf.low = c(0.61, 0.4981, 1000, 1.2, -0.3, NA),
    conf.high = c(0.899, 0.5032, 1500.2, Inf, 0.3, NA)
  )
  expect_identical(format_estimates(table), c(
    "0.78 (0.61 to 0.90)", "0.5005 (0.4981 to 0.5032)", "1234 (1000 to 1500)", "2.50 (1.20 to infinity)",
    "0.00 (-0.30 to 0.30)", "not estimable"
  ))
  wide <- data.frame(estimate = 15, conf.low = 0.4, conf.high = 560)
  expect_identical(format_estimates(wide), "15.00 (0.40 to 560.00)")
})

test_that("bad arguments are refused before any work", {
  expect_error(vb_report(liver), class = "veribias_bad_argument")
  expect_error(vb_report(liver_fit, "report.pdf"), "docx", class = "veribias_bad_argument")
  expect_error(vb_report(liver_fit, file.path(tempfile(), "a.md")), class = "veribias_bad_file")
  expect_error(vb_report(liver_fit, code = 1), class = "veribias_bad_argument")
  expect_error(
    vb_report(vb_roc(stage != "None" ~ marker, screening), cuts = 1:2), class = "veribias_bad_cuts"
  )
  expect_error(vb_report(liver_fit, notes = NA), class = "veribias_bad_argument")
  expect_error(vb_report(liver_fit, by = "scan"), class = "veribias_bad_argument")
  expect_error(vb_report(liver_fit, times = 1), "no use for `times`", class = "veribias_bad_argument")
  expect_error(vb_report(liver_fit, cuts_from = "data"), class = "veribias_bad_argument")
  expect_error(vb_report(liver_fit, cuts = 1, cuts_from = "thin air"), class = "veribias_bad_argument")
  table <- habit_fit(habit_families$table, habits_data())
  expect_error(vb_report(table, cuts = 1), class = "veribias_bad_argument")
})

test_that("a report tells of warnings that were not checks, and never denies those that it cannot know", {
  fit <- suppressWarnings(vb_roc(stage ~ marker, screening, direction = ">"))
  report <- vb_report(fit, warnings = "`age` holds 999.")
  expect_match(format(report), "^- `marker` does not fall", all = FALSE)
  expect_match(report_text(report), "Read the [0-9] warnings.*`age` holds 999")
  expect_no_match(report_text(report), "no warning")
  expect_match(report_text(vb_report(liver_fit)), "gave no warning")
  liver_fit$warnings <- NULL
  expect_match(report_text(vb_report(liver_fit)), "did not keep its warnings")
  expect_no_match(report_text(vb_report(liver_fit)), "no warning")
})

test_that("a method that is marked has its warning in the text", {
  records <- transform(habits_data(), truth = replace(truth, record == 0 & n == 1, NA))
  fit <- quietly(vb_2x2(truth ~ drug, record ~ truth * drug, records))
  said <- with_warnings(update(fit, method = "matrix"))$warnings
  expect_gt(length(said), 0L)
  text <- report_text(vb_report(fit))
  expect_match(text, "Matrix method\u2020")
  expect_match(text, paste("Matrix method:", setdiff(said, fit$warnings$message)[[1L]]), fixed = TRUE)
  expect_no_match(text, "as it stands\u2020")
})

test_that("inconclusive results stand apart, and merged classes are compared when rows are dropped", {
  biopsy <- replace(as.character(screening$stage), is.na(screening$stage), "not done")
  biopsy[which(!is.na(screening$stage))[1:12]] <- "Equivocal"
  people <- data.frame(biopsy, marker = replace(screening$marker, 591:600, NA), age = screening$age, n = 2)
  fit <- quietly(vb_roc(
    biopsy ~ marker, people, covariates = ~age, unverified = c("not done", "equivocal"), weights = n,
    levels = list(Benign = "None", Cancer = c("Early", "Late"))
  ))
  report <- vb_report(fit)
  expect_identical(report_row(report, "Inconclusive, coded \"Equivocal\""), "24")
  expect_identical(
    report_row(report, "Coded \"not done\""), format_count(2 * sum(biopsy[1:590] == "not done"))
  )
  expect_match(report_text(report), "Of 1,200 subjects in the data, we left out 20 lacking marker")
  expect_match(report_text(report), "We merged \"Early\" and \"Late\" as Cancer")
  expect_no_match(report_text(report), "Not possible")
})

test_that("a cut says where it came from", {
  fit <- vb_roc(stage != "None" ~ marker, screening, covariates = ~age)
  said <- function(...) report_text(vb_report(fit, ..., compare = FALSE))
  best <- vb_cutpoints(fit, inference = "sandwich")$estimate[[1L]]
  expect_match(said(cuts = best), "maximises Youden's index in these data")
  expect_no_match(said(cuts = best + 1), "Youden")
  expect_match(said(cuts = 2), "at or above 2 counted as positive. Whether .* in advance is not recorded")
  expect_match(said(cuts = 2, cuts_from = "data"), "came from these data")
  expect_match(said(cuts = 2, cuts_from = "protocol"), "before the data were seen")
})

test_that("subgroups, lambda, prevalence and heterogeneity are those of their own functions", {
  people <- transform(screening, old = age > 55)
  fit <- vb_roc(stage != "None" ~ marker, people, covariates = ~old)
  report <- vb_report(fit, cuts = 1.5, by = ~old, compare = FALSE)
  groups <- vb_subgroups(fit, ~old, 1.5)
  shown <- report_table(report, "Accuracy by old")
  expect_rounded(shown$Sensitivity[1:2], groups[groups$term == "sensitivity", ][1:2, ])
  expect_equal(as.double(vapply(shown[-(1:2)], `[[`, "", 3L)), signif(anova(groups)$p.value, 2L))
  expect_rounded(report_row(report, "Prevalence")[[1L]], vb_prevalence(fit)[2L, ])

  fit <- quietly(vb_roc(stage != "None" ~ marker, screening, covariates = ~age, nonignorable = TRUE))
  expect_rounded(
    report_row(vb_report(fit, compare = FALSE), "Lambda for class FALSE"), quietly(summary(fit))$lambda
  )

  fit <- habit_fit(habit_families$subtypes, habits_data())
  report <- vb_report(fit)
  expect_equal(
    as.double(report_table(report, "heterogeneity")$`Chi-squared`), round(anova(fit)$statistic, 2L)
  )
  expect_match(report_text(report), "The ratio of odds ratios \\(x, per unit; er: 1 vs 0\\)")
  expect_identical(
    report_row(report, "Partly typed, and kept")[[2L]],
    format_count(with(habits_data(), sum(xor(is.na(er), is.na(pr)))))
  )
})

test_that("a record's accuracy allows for who was validated", {
  fits <- list(
    vb_regress(disease ~ 1, liver, disease ~ scan, binomial, weights = n),
    vb_logistic(disease ~ 1, scan ~ disease, liver, weights = n)
  )
  cases <- c(231 * 429 / 263, 27 * 221 / 81)
  for (report in lapply(fits, vb_report)) {
    expect_equal(
      cell_numbers(report_row(report, "Sensitivity"))[[1L]], cases[[1L]] / sum(cases), tolerance = 1e-3
    )
    expect_equal(cell_numbers(report_row(report, "Prevalence"))[[1L]], sum(cases) / 650, tolerance = 1e-3)
    expect_match(report_text(report), "258 (among the 344|of the validated)")
  }
})

test_that("nothing is called corrected that nothing could correct", {
  data <- habits_data()
  fits <- quietly(list(
    vb_regress(truth ~ drug, data, family = binomial), vb_regress(case ~ drug, data, family = binomial),
    vb_subtypes(case ~ x, ~er, data[data$case == 0 | !is.na(data$er), ]), vb_roc(case ~ x, data)
  ))
  for (fit in fits) {
    expect_no_match(report_text(vb_report(fit)), "[Cc]orrected")
    expect_no_match(capture.output(print(fit)), "corrected")
  }
  expect_identical(levels(on_null_device(plot(fits[[1L]]))$series)[[1L]], "Estimate")
  expect_match(
    report_text(vb_report(quietly(update(fits[[1L]], auxiliary = ~record, data = data)))), "Corrected"
  )
})

test_that("a factor has a row for its reference, and a row has one number of decimals", {
  data <- transform(habits_data(), arm = c("b", "a", "c")[site %% 3 + 1])
  shown <- report_table(vb_report(vb_regress(truth ~ arm + x, data, truth ~ record, binomial)), "Odds ratios")
  expect_identical(shown[[1L]], c("arm: a", "arm: b", "arm: c", "x, per unit"))
  expect_identical(shown$Uncorrected[[1L]], "1 (reference)")
  naive <- glm(record ~ arm + x, binomial, data)
  limits <- exp(cbind(coef(naive), confint.default(naive)))[-1L, ]
  expect_rounded(
    shown$Uncorrected[-1L], stats::setNames(data.frame(limits), c("estimate", "conf.low", "conf.high"))
  )
  rows <- data.frame(term = "a", estimate = 0.5, conf.low = 0.3, conf.high = 0.7)
  expect_identical(
    format_beside(transform(rows, conf.low = 0.4912, conf.high = 0.5091), rows), "0.50 (0.49 to 0.51)"
  )
})

test_that("the code reproduces the whole report, without the variables that the call used", {
  data <- transform(habits_data(), arm = factor(drug))
  reports <- local({
    model <- truth ~ I(x + shift)
    shift <- 2
    chosen <- vb_glm(~ x + arm, "probit")
    at <- 2.5
    fit <- vb_roc(model, data, verification = chosen, covariates = ~arm, subset = site > 5)
    hazards <- vb_hazards(Surv(time, noted) ~ arm, data, truth = cause ~ 1, baseline = "cox")
    rates <- vb_rates(list(`0` = c(80, 100), `1` = 0.9), c(95, 100), by = ~arm)
    list(
      vb_report(vb_2x2(record ~ arm, data = data, misclassification = rates)),
      vb_report(fit, cuts = at, level = 0.9, by = ~arm, cuts_from = "data", notes = "A note."),
      vb_report(hazards, times = 1:2, newdata = data[1:2, "arm", drop = FALSE])
    )
  })
  for (report in reports) {
    code <- parse(text = report$blocks[[length(report$blocks)]]$content)
    code[[length(code)]][[3L]] <- NULL
    again <- eval(code, list2env(list(data = data), parent = globalenv()))
    expect_identical(format(again), format(report))
  }
})

test_that("a new kind of fit joins with one method", {
  fit <- liver_fit
  class(fit) <- c("vb_mean", "vb_fit")
  estimates <- function(one) report_rows(data.frame(estimate = 2, conf.low = 1, conf.high = 3), "Mean")
  method <- function(fit, ...) list(title = "A mean", sentences = "We took a mean.", estimates = estimates)
  registry <- environment(report_parts)[[".__S3MethodsTable__."]]
  registerS3method("report_parts", "vb_mean", method, environment(report_parts))
  withr::defer(rm("report_parts.vb_mean", envir = registry))
  report <- vb_report(fit, file.path(withr::local_tempdir(), "mean.md"))
  expect_match(
    report_text(report),
    "We analysed 650 subjects.*The mean was 2.00 \\(95% confidence interval \\[CI\\] 1.00 to 3.00\\)"
  )
})

test_that("a method that must drop more rows says how many it has", {
  people <- transform(screening[c("stage", "marker", "age")], age = replace(age, 1:10, NA))
  report <- vb_report(quietly(vb_roc(stage ~ marker, people, covariates = ~age)))
  expect_match(report_text(report), "We analysed 600 subjects.*Nearest neighbours \\(KNN\\) \\(n = 590\\)")
  expect_identical(report_row(report, "age missing")[[1L]], "10 (2%)")
})

test_that("a case is fully typed only if it has every trait of the fit, wherever that is named", {
  data <- subtypes_data_for(1)
  cases <- data[data$case == 1, ]
  fit <- quietly(vb_subtypes(case ~ x, ~er, data, intercepts = ~ er * grade))
  expect_match(
    report_text(vb_report(fit, compare = FALSE)),
    paste0("Of the ", nrow(cases), " cases, ", sum(!is.na(cases$er) & !is.na(cases$grade)), " \\(")
  )
})

test_that("the censored have nothing to validate, even if the status is logical", {
  # Of 200 subjects the even ones have an event, and every fourth is validated.
  row <- 1:200
  data <- data.frame(time = row, x = cos(row), event = row %% 2 == 0)
  data$real <- ifelse(row %% 4 == 0, row %% 20 != 0, NA)
  fit <- quietly(
    vb_hazards(Surv(time, event) ~ x, data, truth = real ~ 1, baseline = "cox", false_events = TRUE)
  )
  text <- report_text(vb_report(fit))
  expect_match(text, "Of the 100 with a recorded event, 50 (50%) were validated.", fixed = TRUE)
  expect_no_match(text, "only in class")
})

test_that("the checklist claims the cross-table only when there is a cut-off", {
  fit <- vb_roc(stage != "None" ~ marker, screening, covariates = ~age)
  claimed <- function(...) any(grepl("^\\| 23 ", format(vb_report(fit, ...))))
  expect_identical(c(claimed(), claimed(cuts = 2)), c(FALSE, TRUE))
})
