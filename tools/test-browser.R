# Uses vb_app() in headless Chromium, on the installed build: tools/run Rscript tools/test-browser.R

library(testthat)
library(veribias)
source("tools/webdriver.R")

folder <- tempfile()
dir.create(folder)

# As Excel saves a CSV file on a Windows set to German.
write_windows <- function(data, name) {
  path <- file.path(folder, name)
  connection <- file(path, "w", encoding = "windows-1252")
  on.exit(close(connection))
  writeLines("Biopsy study;;", connection, sep = "\r\n")
  utils::write.table(
    data, connection, sep = ";", dec = ",", na = "", row.names = FALSE, eol = "\r\n", quote = FALSE
  )
  path
}

# Runs a downloaded script in a fresh R beside the uploaded file, and returns what it made.
run_script <- function(path) {
  callr::r(args = list(path), wd = dirname(path), function(path) {
    grDevices::pdf(NULL)
    source(path, encoding = "UTF-8")
    as.list(globalenv())
  })
}

read_table <- function(path) {
  utils::read.csv(path, fileEncoding = "UTF-8-BOM")
}

shown <- function(value) {
  sprintf(if (value < 1) "%.3f" else "%.2f", value)
}

study <- transform(screening[c("stage", "marker", "age")], marker = round(marker, 4L))
levels(study$stage) <- c("Gesund", "Fr\u00fch", "Sp\u00e4t")

check_upload <- function(page) {
  page$keys("#data-file", write_windows(study, "study.csv"))
  page$shows("#data-preview", "600 rows and 3 columns from Windows-1252 text separated by semicolons")
  page$click("#data-preview [data-go=roc]")
  page$choose("roc-marker", "marker")
  page$choose("roc-class", "stage")
  page$shows("#roc-headline", "What each class means")
  for (class in 1:3) page$means("roc-levels", levels(study$stage)[[class]], class)
  page$choose("roc-covariates", "age")
  page$choose("roc-method", "ipw")
  fit <- vb_roc(stage ~ marker, study, "ipw", covariates = ~age)
  page$shows("#roc-headline .vb-card:first-child", shown(coef(fit)))
  page$shows("#roc-headline .vb-card:last-child", shown(coef(update(fit, method = "naive"))))

  page$type("#roc-cut1", "1")
  page$type("#roc-cut2", "3")
  page$shows("#roc-follow_up", "Accuracy at 1 and 3")
  page$keys("#roc-field_cut2 [type=range]", strrep("\ue014", 3L))
  cuts <- c(1, as.double(page$run("return $('#roc-cut2').val()")))
  expect_gt(cuts[[2L]], 3)
  accuracy <- vb_accuracy(fit, cuts)
  page$shows("#roc-follow_up", paste("Accuracy at 1 and", cuts[[2L]]))
  page$shows("#roc-follow_up", sprintf("%.1f%%", 100 * accuracy$estimate[[3L]]))
  page$settle()
  picture <- function() page$run("return $('#roc-surface')[0].toDataURL()")
  before <- picture()
  page$drag("#roc-surface", 60L)
  expect_true(nchar(before) > 20000L && picture() != before)

  table <- read_table(page$download("#roc-csv", "veribias-roc.csv"))
  expect_equal(table$estimate, unname(c(coef(fit), accuracy$estimate)), tolerance = 1e-10)
  made <- run_script(page$download("#roc-script", "veribias-roc.R"))
  expect_equal(table$conf.low, c(made$overall$conf.low, made$accuracy$conf.low), tolerance = 1e-12)
  expect_identical(readBin(page$download("#roc-png", "veribias-roc.png"), "raw", 4L)[-1L], charToRaw("PNG"))
}

# The HER2 scores of The Cancer Genome Atlas, as they come. The figures are Begg and Greenes's.
check_report <- function(page) {
  path <- file.path(Sys.getenv("VERIBIAS_REFERENCE_DIR"), "data", "tcga_brca_her2.csv")
  skip_if_not(file.exists(path), "VERIBIAS_REFERENCE_DIR is not set")
  page$click("#tab [data-value=data]")
  page$keys("#data-file", path)
  page$shows("#data-preview", "her2_fish_status")
  page$click("#data-preview [data-go=roc]")
  page$choose("roc-marker", "her2_ihc_score")
  page$choose("roc-class", "her2_fish_status")
  page$shows("#roc-headline", "What each class means: \"Equivocal\" and \"Indeterminate\"")
  for (value in c("Equivocal", "Indeterminate")) page$means("roc-levels", value, "none")
  page$shows("#roc-headline .vb-card:first-child", "0.877")
  page$choose("roc-step1", "3+")
  for (share in c("58.9%", "96.8%")) page$shows("#roc-follow_up", share)
  page$shows("#roc-checks", "passed")
  report <- paste(readLines(page$download("#roc-html", "veribias-roc.html")), collapse = " ")
  expect_match(gsub("\\s+", " ", report), "sensitivity was 0.5(9|89) .*data:image/png.*tcga_brca_her2.csv")
  word <- utils::unzip(page$download("#roc-docx", "veribias-roc.docx"), list = TRUE)
  expect_true("word/document.xml" %in% word$Name)
}

# A chart review whose exposure is text and whose stage is a number.
check_groups <- function(page) {
  set.seed(1)
  review <- data.frame(drug = sample(c("NSAID", "Paracetamol"), 2000L, TRUE), stage = sample(3L, 2000L, TRUE))
  injured <- stats::rbinom(2000L, 1L, stats::plogis(review$stage / 2 - 2 + (review$drug == "NSAID")))
  review$code <- ifelse(stats::runif(2000L) < 0.1, 1L - injured, injured)
  found <- ifelse(injured == 1L, sample(c("mild", "severe"), 2000L, TRUE), "none")
  review$chart <- ifelse(stats::runif(2000L) < 0.2 + review$code / 2, found, NA)
  page$click("#tab [data-value=data]")
  page$keys("#data-file", write_windows(review, "review.csv"))
  page$shows("#data-preview", "2,000 rows")
  page$click("#tab [data-value=regress]")
  page$choose("regress-family", "binomial")
  page$choose("regress-outcome", "chart")
  for (value in c("mild", "severe")) page$means("regress-events", value, 2L)
  page$means("regress-events", "none", 1L)
  page$keys("#regress-event_names input", "Injury\t")
  page$choose("regress-covariates", "drug")
  page$shows("#regress-headline", "takes \"code\" as true")
  page$means("regress-groups", "drug", 2L)
  page$shows("#regress-headline", "being \"Injury\" of drug: NSAID vs Paracetamol")
  page$choose("regress-covariates", "drug", "stage")
  page$means("regress-groups", "stage", 1L)
  page$shows("#regress-tables", "stage: 3 vs 1")
  review$chart <- as.integer(review$chart != "none")
  fit <- vb_regress(chart ~ relevel(factor(drug), 2L) + factor(stage), review, chart ~ code, binomial)
  page$shows("#regress-headline .vb-card:first-child", shown(exp(coef(fit)[[2L]])))

  page$choose("regress-proxy", "")
  page$shows("#regress-headline .vb-lead", "is not corrected")
  page$click("#regress-headline [data-add-to=regress-auxiliary]")
  page$shows("#regress-headline .vb-card:first-child", "Corrected odds ratio")
  page$shows("#regress-tables", "stage: 3 vs 1")
}

# `expected` is the headline of the tab's example. The package's own tests run its script.
check_example <- function(page, id, expected) {
  page$click(paste0("#tab [data-value=", id, "]"))
  page$click(paste0("#", id, "-example"))
  page$shows(paste0("#", id, "-headline .vb-card:first-child"), shown(expected))
  page$settle()
  expect_gt(page$run("return $(arguments[0])[0].naturalWidth", paste0("#", id, "-plot img")), 200)
  table <- read_table(page$download(paste0("#", id, "-csv"), paste0("veribias-", id, ".csv")))
  expect_equal(table$estimate[[1L]], expected, tolerance = 1e-8)
}

check_design <- function(page) {
  page$click("#misclass_tab [data-value=design]")
  page$type("#design-factor", "1.5")
  design <- vb_design_2x2(
    c(0.15, 0.1), c(0.8, 0.7), c(0.95, 0.98), c(1400, 2600), log(1.5), family_size = 1,
    terms = "log_odds_ratio"
  )
  page$shows("#design-headline .vb-card:first-child strong", as.character(design$m[design$best]))
  expect_equal(run_script(page$download("#design-script", "veribias-design.R"))$design, design)
  page$click("#misclass_tab [data-value=misclass]")
}

check_odd_names <- function(page) {
  set.seed(1)
  records <- vb_simulate("gravel_logistic_1", 3000)[c("truth", "recorded", "drug", "z1", "z2")]
  records$z2 <- round(records$z2, 4L)
  fit <- vb_logistic(truth ~ drug + z1 + z2, recorded ~ truth * drug + z1 + z2, records)
  odd <- c("<img src=x>", "=1+1", "a`b")
  page$click("#tab [data-value=data]")
  page$keys("#data-file", write_windows(stats::setNames(records, c("truth", "recorded", odd)), "odd.csv"))
  for (name in odd) page$shows("#data-preview thead", name)
  page$click("#tab [data-value=misclass]")
  page$choose("misclass-exposure", odd[[1L]])
  page$choose("misclass-recorded", "recorded")
  page$choose("misclass-truth", "truth")
  page$choose("misclass-covariates", odd[[2L]], odd[[3L]])
  page$shows("#misclass-tables", shown(exp(coef(fit)[["z2"]])))
  for (name in odd) page$shows("#misclass-tables", name)
  table <- read_table(page$download("#misclass-csv", "veribias-misclass.csv"))
  expect_identical(table$quantity[1:3], c("<img src=x>: 1 vs 0", "'=1+1: 1 vs 0", "a`b, per unit"))
  made <- run_script(page$download("#misclass-script", "veribias-misclass.R"))
  expect_equal(unname(coef(made$fit)), unname(coef(fit)), tolerance = 1e-6)

  page$click("#tab [data-value=data]")
  page$keys("#data-file", write_windows(stats::setNames(study, odd[c(3L, 1L, 2L)]), "odder.csv"))
  page$click("#tab [data-value=roc]")
  page$choose("roc-class", odd[[3L]])
  page$choose("roc-marker", odd[[1L]])
  page$choose("roc-covariates", odd[[2L]])
  for (class in 1:3) page$means("roc-levels", levels(study$stage)[[class]], class)
  fit <- vb_roc(stage ~ marker, study, covariates = ~age)
  page$shows("#roc-headline .vb-card:first-child", shown(coef(fit)))
  page$shows("#roc-headline .vb-lead", odd[[1L]])
  expect_identical(page$run("return $('img[src=x]').length"), 0L)
}

check_refusals <- function(page) {
  page$click("#tab [data-value=data]")
  page$shows("#data-file_progress, .vb-side", "Up to 1 MB (200 MB unpacked) and 500 columns")
  saveRDS(study, rds <- file.path(folder, "study.rds"))
  page$keys("#data-file", rds)
  page$shows("#data-preview", "(RDS) are not accepted")
  page$keys("#data-file", write_windows(as.data.frame(diag(501L)[1:3, ]), "wide.csv"))
  page$shows("#data-preview", "501 columns, past the limit of 500")
  page$keys("#data-file", write_windows(data.frame(x = seq_len(2e5)), "long.csv"))
  page$shows("#data-file_progress", "Maximum upload size exceeded")

  page$keys("#data-file", write_windows(data.frame(ill = 0:1, x = c("lost", 1:7)), "limit.csv"))
  page$shows("#data-preview .vb-warning", "Row 1 of \"x\" (line 3 of the file)")
  page$choose("roc-marker", "x")
  page$click("#data-preview .vb-open")
  page$type("#data-na", "lost")
  page$shows("#data-preview", "Took \"lost\" as missing")
  page$settle()
  expect_identical(page$run("return $('#roc-marker').val()"), "x")

  page$choose("data-example", "disease")
  page$click("#tab [data-value=roc]")
  page$shows("#roc-follow_up", "Sensitivity")
  page$choose("roc-covariates", "marker")
  page$shows("#roc-headline .vb-error", "only one role")
  page$choose("roc-covariates", "rival")
  fit <- vb_roc(stage != "None" ~ marker, screening, covariates = ~rival, ignore = TRUE)
  page$shows("#roc-headline .vb-card:first-child", shown(coef(fit)))
}

check_examples <- function(page) {
  page$choose("data-example", "stages")
  wilms <- survival::nwtco
  wilms$truth <- ifelse(wilms$in.subcohort, wilms$histol, NA)
  wilms$late <- wilms$stage > 2
  odds_ratio <- exp(coef(vb_2x2(truth ~ late, instit ~ truth * late, wilms))[[1L]])
  check_example(page, "misclass", odds_ratio)
  check_design(page)
  wilms$truth <- factor(ifelse(wilms$in.subcohort | wilms$rel == 1, wilms$histol, NA))
  wilms$years <- round(wilms$age / 12, 1)
  fit <- vb_regress(Surv(edrel, rel) ~ truth + factor(late) + years, wilms, truth ~ factor(instit))
  page$click("#tab [data-value=regress]")
  page$click("#regress-example")
  page$shows("#regress-headline .vb-card:first-child", shown(exp(coef(fit)[[1L]])))
  set.seed(1)
  traced <- vb_simulate("mpofu_hazards_tracing", 5000)
  fit <- vb_hazards(
    Surv(time, recorded) ~ male + cd4, traced, truth = truth ~ 1, baseline = "cox", trusted = "death"
  )
  check_example(page, "hazards", exp(coef(fit)[["death:male"]]))
  set.seed(1)
  fit <- vb_subtypes(case ~ weight_gain, ~ grade + stage + er + pr, vb_simulate("miao_subtypes_cohort"))
  check_example(page, "subtypes", exp(coef(fit)[[1L]]))
}

# `ward` guided who was verified, and `surgery` followed from it. `spare` did neither.
guided <- withr::with_seed(1, local({
  n <- 1600L
  draw <- function(logit) stats::rbinom(n, 1L, stats::plogis(logit))
  x <- round(stats::rnorm(n), 2L)
  ill <- draw(x / 2)
  ward <- draw(3 * ill - 1.5)
  seen <- draw(ward * (1.5 + 2 * x) - 0.7) == 1L
  record <- draw(2 * ill - 1)
  data.frame(
    x, truth = ifelse(seen, ill, NA), record, ward, surgery = draw(seen * (2 + 2 * ill * x + 2 * ill) - 2),
    spare = round(stats::rnorm(n), 2L), time = round(stats::rexp(n), 3L) + 0.01, case = draw(1)
  )
}))
guided <- transform(
  guided, noted = case * (record + 1L), cause = ifelse(case == 1L, truth + 1L, NA),
  trait = ifelse(case == 1L, truth, NA)
)

# For each tab that asks: its `form`, the `field` that takes the answer "Before", the field to which the spare
# column is `added`, and the headline that is `expected` with any `more` columns.
asking <- list(
  roc = list(
    form = list(marker = "x", class = "truth"), field = "covariates", added = "covariates",
    expected = function(more) {
      coef(vb_roc(truth ~ x, guided, covariates = reformulate(c("ward", more)), ignore = TRUE))
    }
  ),
  confusion = list(
    form = list(truth = "truth", labels = "record"), field = "covariates", added = "covariates",
    expected = function(more) {
      coef(vb_confusion(truth ~ record, guided, reformulate(c("ward", more)), ignore = TRUE))
    }
  ),
  misclass = list(
    form = list(recorded = "record", truth = "truth", exposure = "x"), field = "auxiliary",
    added = "covariates",
    expected = function(more) {
      model <- reformulate(c("x", more), "truth")
      exp(coef(vb_logistic(model, record ~ truth, guided, auxiliary = ~ward, ignore = TRUE))[-1L])
    }
  ),
  regress = list(
    form = list(family = "binomial", outcome = "truth", covariates = "x", proxy = "record"),
    field = "auxiliary",
    added = "covariates",
    expected = function(more) {
      model <- reformulate(c("x", more), "truth")
      exp(coef(vb_regress(model, guided, truth ~ record, binomial, ~ward, ignore = TRUE))[-1L])
    }
  ),
  hazards = list(
    form = list(time = "time", recorded = "noted", truth = "cause", covariates = "x"), field = "auxiliary",
    added = "covariates",
    expected = function(more) {
      model <- reformulate(c("x", more), quote(Surv(time, noted)))
      exp(
        coef(vb_hazards(model, guided, truth = cause ~ 1, baseline = "cox", auxiliary = ~ward, ignore = TRUE))
      )
    }
  ),
  subtypes = list(
    form = list(status = "case", factors = "x", traits = "trait"), field = "missingness", added = "factors",
    expected = function(more) {
      model <- reformulate(c("x", more), "case")
      exp(coef(vb_subtypes(model, ~trait, guided, "ml", missingness = ~ward, ignore = TRUE)))
    }
  )
)

check_questions <- function(page, id, tab) {
  at <- function(name) paste0(id, "-", name)
  headline <- paste0("#", at("headline"))
  # Waits until the page asks about just these columns.
  asks <- function(...) {
    script <- "return $(arguments[0]).map((i, e) => e.dataset.column).get()"
    buttons <- paste0(headline, " [data-add-to=", at("ignore"), "]")
    page$until(
      function() setequal(unlist(page$run(script, buttons)), c(...)), paste(id, "to ask", toString(c(...)))
    )
  }
  answer <- function(column, field) {
    page$click(paste0(headline, " [data-add-to=", at(field), "][data-column=", column, "]"))
  }
  gives <- function(more = NULL) {
    asks()
    page$shows(
      paste(headline, ".vb-card:first-child strong"), shown(suppressMessages(tab$expected(more))[[1L]])
    )
    page$shows(paste(headline, ".vb-card:last-child"), "Uncorrected")
  }
  page$click(paste0("#tab [data-value=", id, "]"))
  page$shows(paste0("#", at("source")), "guided.csv")
  others <- as.list(setdiff(names(guided), c(unlist(tab$form), "ward", "surgery", "spare")))
  for (field in names(tab$form)) page$choose(at(field), tab$form[[field]])
  answers <- c(ward = tab$field, surgery = "ignore")
  for (order in list(1:2, 2:1)) {
    page$choose(at(tab$field))
    do.call(page$choose, c(at("ignore"), others))
    asks("ward", "surgery")
    answer(names(answers)[[order[[1L]]]], answers[[order[[1L]]]])
    asks(names(answers)[[order[[2L]]]])
    answer(names(answers)[[order[[2L]]]], answers[[order[[2L]]]])
    gives()
  }
  page$run("document.getElementById(arguments[0]).selectize.addItem('spare')", at(tab$added))
  page$shows(paste0("#", at("assumption")), if (id == "subtypes") "ward" else "spare")
  gives("spare")
}

check_phone <- function(page, send) {
  metrics <- list(width = 375L, height = 740L, deviceScaleFactor = 1L, mobile = TRUE)
  send("/goog/cdp/execute", list(cmd = "Emulation.setDeviceMetricsOverride", params = metrics))
  for (tab in unlist(page$run("return $('#tab a').map((i, e) => e.dataset.value).get()"))) {
    page$click(paste0("#tab [data-value=", tab, "]"))
    page$settle()
    expect_lte(
      page$run("return document.documentElement.scrollWidth"), 375L, label = paste("The width of", tab)
    )
  }
}

with_reporter(MultiReporter$new(list(SummaryReporter$new(), FailReporter$new())), local({
  url <- local_app(max_upload_mb = 1)
  send <- local_browser(folder)
  page <- page_actions(send, folder)
  page$open(url)
  test_that("an uploaded Windows file gives the R call's estimates, as do its table and script", {
    check_upload(page)
  })
  test_that("each other tab runs on its example", {
    check_examples(page)
  })
  test_that("odd column names stay text in the page, the formula, the table and the script", {
    check_odd_names(page)
  })
  test_that("a public file with codes for no result goes from upload to a report", {
    check_report(page)
  })
  test_that("the page takes reference groups, a class's name, and an answer about an unused column", {
    check_groups(page)
  })
  page$click("#tab [data-value=data]")
  page$keys("#data-file", write_windows(guided, "guided.csv"))
  for (id in names(asking)) {
    test_that(paste(id, "takes both answers about unused columns in either order, and keeps them"), {
      check_questions(page, id, asking[[id]])
    })
  }
  test_that("refusals and errors show a message and leave the page usable", {
    check_refusals(page)
  })
  test_that("no tab is wider than a phone", {
    check_phone(page, send)
  })
  test_that("the page asked no other host for anything, and nothing failed unseen", {
    loaded <- unlist(page$run("return performance.getEntriesByType('resource').map(entry => entry.name)"))
    expect_true(length(loaded) > 5L && all(startsWith(loaded, url)))
    log <- send("/se/log", list(type = "browser"))
    expect_identical(lapply(Filter(function(entry) entry$level == "SEVERE", log), `[[`, "message"), list())
    expect_identical(grep("Error", readLines(attr(url, "log")), value = TRUE), character())
  })
}))
