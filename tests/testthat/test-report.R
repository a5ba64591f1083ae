liver <- data.frame(scan = rep(c(1, 0), each = 3), disease = c(1, 0, NA), n = c(231, 32, 166, 27, 54, 140))
liver_fit <- vb_roc(disease ~ scan, liver, weights = ~n)

# The cells of the first table row that starts with `first`.
report_row <- function(report, first) {
  cells <- lapply(strsplit(grep("^\\|", format(report), value = TRUE), "(?<!\\\\)\\|", perl = TRUE), trimws)
  Find(function(row) identical(row[2L], first), cells)[-(1:2)]
}

test_that("a binary test leads with Begg and Greenes's sensitivity and specificity", {
  report <- vb_report(liver_fit)
  lines <- format(report)
  # 231 * 429 / 263 over that plus 27 * 221 / 81 is 0.836, and 231 / 258 is 0.895.
  expect_match(lines[match("## Results", lines) + 2L], "^- Sensitivity: 0.836 .*against 0.895 ")
  expect_match(lines[match("## Results", lines) + 3L], "^- Specificity: 0.74 .*against 0.63 ")
  expect_identical(report_row(report, "scan = 1"), c("429", "166", "263", "32", "231"))
  expect_identical(report_row(report, "scan = 0"), c("221", "140", "81", "54", "27"))
  expect_match(report_row(report, "Full imputation (FI)")[[1L]], "^0.836 ")
  expect_match(lines, "Alonzo \\(2000\\)", all = FALSE)
  expect_match(lines, "fit <- vb_roc(formula = disease ~ scan", fixed = TRUE, all = FALSE)
  expect_output(print(report), "## Methods")
})

test_that("the verified are compared with the unverified as by hand, with counts too", {
  verified <- !is.na(screening$stage)
  age <- split(screening$age, !verified)
  row <- report_row(vb_report(vb_roc(stage ~ marker, screening, covariates = ~age)), "age")
  numbers <- lapply(regmatches(row, gregexpr("-?[0-9.]+", row)), as.double)
  for (j in 1:2) expect_equal(numbers[[j]], signif(unname(quantile(age[[j]], c(2, 1, 3) / 4, type = 2)), 3))
  spread <- sqrt(mean(vapply(age, function(x) mean((x - mean(x))^2), 0)))
  expect_equal(numbers[[3L]], round((mean(age[[1L]]) - mean(age[[2L]])) / spread, 2))

  counted <- transform(screening, n = rep(1:3, 200))
  long <- counted[rep(1:600, counted$n), ]
  expect_identical(
    report_row(vb_report(vb_roc(stage ~ marker, counted, weights = n)), "marker"),
    report_row(vb_report(vb_roc(stage ~ marker, long)), "marker")
  )
})

test_that("the flow splits at the cuts, and tells of rows left out", {
  people <- transform(screening, marker = replace(marker, 1:3, NA), falling = -marker)
  fit <- suppressMessages(vb_roc(stage ~ marker, people, subset = seq_len(600) <= 500))
  counts <- count_flow(fit, study_flow(fit, c(1, 3)))
  kept <- people[4:500, ]
  ranges <- cut(kept$marker, c(-Inf, 1, 3, Inf), right = FALSE)
  expect_identical(counts$groups, c("marker < 1", "marker >= 1 and < 3", "marker >= 3"))
  expect_equal(counts$found, unclass(table(ranges, kept$stage)), ignore_attr = TRUE)
  expect_equal(counts$unverified, as.vector(table(ranges[is.na(kept$stage)])))
  expect_match(format(vb_report(fit)), "3 incomplete rows and 100 rows not selected", all = FALSE)
  fit <- vb_roc(stage != "None" ~ falling, people, direction = ">")
  counts <- count_flow(fit, study_flow(fit, -2))
  expect_identical(counts$groups, c("falling > -2", "falling <= -2"))
  expect_equal(counts$subjects, as.vector(table(people$falling <= -2)))
})

test_that("an extrapolated estimate is not the headline", {
  withr::local_seed(1)
  fit <- suppressWarnings(vb_roc(class ~ marker, vb_simulate("psa_cutoff", 2000)))
  lines <- format(vb_report(fit))
  results <- lines[match("## Results", lines):match("## Checks and warnings", lines)]
  expect_match(results[[3L]], "only a range")
  expect_match(grep("AUC", results, value = TRUE)[[1L]], "\\| 0\\.[0-9]+ to 0\\.[0-9]+ ")
  expect_match(lines, "^- Verification reached none", all = FALSE)

  positives <- data.frame(scan = c(1, 1, 0), ill = c(1, 0, NA), n = c(30, 70, 900))
  report <- vb_report(vb_roc(ill ~ scan, positives, "naive", weights = n))
  # The 900 negatives hold from none to 30% of 900 cases, so sensitivity is from 30 / 300 to 1.
  expect_identical(report_row(report, "Sensitivity")[[1L]], "0.10 to 1.00")
})

test_that("every family has a report and a flow, whose counts are the fit's", {
  data <- habits_data()
  for (name in names(habit_families)) {
    fit <- quietly(habit_fit(habit_families[[name]], data))
    counts <- count_flow(fit, study_flow(fit))
    expect_equal(c(sum(counts$subjects), sum(counts$found)), c(900, sum(fit$verified)), label = name)
    expect_no_condition(on_null_device(plot(fit, type = "flow")))
    expect_no_condition(lines <- format(vb_report(fit)))
    sections <- c("Methods", "Subjects", "Results", "Checks and warnings", "To reproduce this", "References")
    expect_identical(setdiff(paste("##", sections), lines), character(), label = name)
    expect_no_match(lines, "\\bNA\\b|NULL|character\\(0\\)")
  }
})

test_that("a report tells of a warning that was not a check", {
  fit <- suppressWarnings(vb_roc(stage ~ marker, screening, direction = ">"))
  expect_match(format(vb_report(fit)), "^- `marker` does not fall", all = FALSE)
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
})

test_that("users' text stays text in all three formats", {
  skip_if_not_installed("rmarkdown")
  skip_if_not(rmarkdown::pandoc_available("2.11"))
  labels <- c(
    "<script>a()</script> | *b* &amp;", "[c](http://d) ![e](f) $g$ `r 1 + 1` \\input{h} ``` :smile:"
  )
  people <- data.frame(class = factor(labels[(screening$stage != "None") + 1L], labels), screening$marker)
  names(people)[[2L]] <- "1. <b>m</b> _%d_ \u00b5g"
  fit <- vb_roc(class ~ ., people)
  folder <- withr::local_tempdir()
  for (format in c("md", "html", "docx")) {
    path <- file.path(folder, paste0("a 100% (report).", format))
    expect_invisible(vb_report(fit, path, code = c("x <- '```'", "<i>")))
    from <- c(md = "gfm", html = "html", docx = "docx")[[format]]
    read <- function(to) {
      rmarkdown::pandoc_convert(path, to, from, file.path(folder, "out"), options = "--wrap=none")
      paste(readLines(file.path(folder, "out"), encoding = "UTF-8"), collapse = "\n")
    }
    tree <- read("json")
    expect_no_match(tree, "\"(RawInline|RawBlock|Link|Math|Emph|Strong|OrderedList)\"")
    expect_length(gregexpr("\"Image\"", tree)[[1L]], 2L)
    text <- gsub("\\s+", " ", read("plain"))
    for (label in c(labels, names(people)[[2L]], "<i>")) expect_match(text, label, fixed = TRUE)
  }
  expect_true(all(file.exists(file.path(folder, paste0("a 100% (report)-", c("flow", "result"), ".png")))))
})

test_that("bad arguments are refused before any work", {
  expect_error(vb_report(liver), class = "veribias_bad_argument")
  expect_error(vb_report(liver_fit, "report.pdf"), "docx", class = "veribias_bad_argument")
  expect_error(vb_report(liver_fit, file.path(tempfile(), "a.md")), class = "veribias_bad_file")
  expect_error(vb_report(liver_fit, code = 1), class = "veribias_bad_argument")
  expect_error(
    vb_report(vb_roc(stage != "None" ~ marker, screening), cuts = 1:2), class = "veribias_bad_cuts"
  )
  table <- habit_fit(habit_families$table, habits_data())
  expect_error(vb_report(table, cuts = 1), class = "veribias_bad_argument")
})
