# A clinician's jobs on files as they come, with the answers that R gives or that the files were made to have.

job_source <- function(name) {
  skip_if_not_installed("shiny")
  folder <- Sys.getenv("VERIBIAS_REFERENCE_DIR")
  skip_if(!nzchar(folder), "VERIBIAS_REFERENCE_DIR is not set")
  sent <- data.frame(name = name, datapath = file.path(folder, "cases", "files", name))
  app_load_upload(sent, list(), app_test_limits)
}

prostate <- function(source, ...) {
  app_try("roc", source, marker = "psa", class = "biopsy", ...)
}

headline <- function(outcome) {
  app_rows(outcome)$estimate[[1L]]
}

# Runs `code` in a tab's server, where answer(...) sets fields and, as a browser would, sends back what the
# others are then drawn with. It returns the form's values.
with_form <- function(tab, source, code) {
  analysis <- app_analyses()[[tab]]
  code <- substitute(code)
  caller <- parent.frame()
  server <- function(input, output, session) {
    for (id in names(analysis$fields)) app_field_server(
      id, analysis, tab, function() source, input, output, session
    )
  }
  input <- output <- NULL
  shiny::testServer(server, {
    drawn <- list()
    answer <- function(...) {
      session$setInputs(...)
      for (id in names(analysis$fields)) {
        html <- as.character(output[[paste0("field_", id)]]$html)
        if (length(html) > 0L && !identical(html, drawn[[id]]) && !id %in% ...names()) {
          pattern <- "(?<=<option value=\")[^\"]*(?=\" selected)|<input[^>]* value=\"\\K[^\"]*"
          values <- sub("&lt;", "<", regmatches(html, gregexpr(pattern, html, perl = TRUE))[[1L]])
          if (analysis$fields[[id]]$type %in% c("number", "slider")) values <- as.double(values[[1L]])
          do.call(session$setInputs, stats::setNames(list(if (length(values) > 0L) values), id))
        }
        drawn[id] <<- list(html)
      }
      app_choices(analysis$fields, input, source)$chosen
    }
    eval(code, list(answer = answer), caller)
  })
}

test_that("an answer about surgery leaves the uncorrected result and the question about the examination", {
  source <- job_source("dre2_surgery.csv")
  outcome <- prostate(source, covariates = "age", ignore = "surgery")
  expect_identical(outcome$left_out$columns, "DRE")
  expect_length(app_card_values(outcome), 2L)
  outcome <- prostate(source, covariates = c("age", "DRE"), ignore = "surgery")
  expect_within(headline(outcome), 0.786, 5e-4)
  expect_length(outcome$left_out$columns, 0L)
})

test_that("the page takes the hospital or the date that it asks about, and a hospital's number", {
  for (name in c("sites.csv", "dates.csv")) {
    source <- job_source(name)
    asked <- prostate(source, covariates = "age")$left_out$columns
    expect_within(headline(prostate(source, covariates = c("age", asked))), 0.80, 0.01)
  }
  source <- job_source("sites_num20.csv")
  expect_within(headline(prostate(source, covariates = c("age", "hospital"))), 0.79, 0.01)
  outcome <- prostate(source, covariates = c("age", "hospital"), groups = c("number", "groups"))
  expect_equal(
    headline(outcome), coef(vb_roc(biopsy ~ psa, source$data, covariates = ~ age + factor(hospital)))[[1L]]
  )
})

test_that("rows that are weighted for are not called uncorrected", {
  outcome <- app_try(
    "roc", job_source("incomplete.csv"), marker = "new", class = "biopsy", covariates = c("psa", "age"),
    incomplete = "weight"
  )
  expect_no_match(
    c(app_shown(outcome), format(vb_report(outcome$made$fit, compare = FALSE))), "not corrected"
  )
})

test_that("two markers are compared, overall and at their own cut-offs", {
  source <- job_source("three.csv")
  classes <- c("Benign", "Borderline", "Malignant")
  outcome <- app_try(
    "roc", source, marker = "CA125", rivals = "HE4", class = "histology", covariates = "age", cut1 = 30,
    cut2 = 60,
    rival_cuts = "40; 80"
  )
  fit <- vb_roc(histology ~ CA125 + HE4, source$data, covariates = ~age, levels = classes)
  rows <- app_rows(outcome)
  expect_equal(rows$estimate[startsWith(rows$table, "Differences in VUS")], vb_compare(fit)$estimate)
  paired <- vb_compare(fit, cuts = list(CA125 = c(30, 60), HE4 = c(40, 80)))
  expect_equal(rows$conf.low[startsWith(rows$table, "Differences at")], paired$conf.low[1:3])
  expect_identical(app_rerun(outcome)$differences$estimate, outcome$made$differences$estimate)
})

test_that("the page and the report state one assumption, and a rate that was rounded is shown", {
  outcome <- prostate(
    job_source("errs2.csv"), covariates = "age", errs = TRUE, sensitivity = 0.95, cases = 10,
    reference = "kind",
    exact = "surgery"
  )
  expect_match(
    report_text(vb_report(outcome$made$fit, compare = FALSE)), outcome$report$assumption, fixed = TRUE
  )
  expect_match(outcome$report$assumption, "the verification model is right")
  expect_match(app_shown(outcome), "0.95 among 10 was taken as 10 of 10, which is 100.0%", fixed = TRUE)
})

test_that("a word for not checked is no class, unless a label has it too", {
  accuracy <- function(name, ...) headline(app_try("confusion", job_source(name), ...))
  expect_within(
    accuracy("labels_nc.csv", truth = "gold", labels = "gpt", covariates = "confidence"), 0.79, 0.005
  )
  expect_within(accuracy("icd_nd.csv", truth = "truth", labels = "pred"), 0.80, 0.005)
  expect_within(accuracy("odd.csv", truth = "truth", labels = "pred"), 0.90, 0.005)
})

test_that("a chart review asks about admission, and keeps the record's accuracy and the risks with it", {
  source <- job_source("guided.csv")
  run <- function(...) {
    app_try("misclass", source, recorded = "record", truth = "chart", exposure = "exposed", ...)
  }
  expect_true("admitted" %in% run()$left_out$columns)
  outcome <- run(auxiliary = "admitted")
  expect_within(app_rows(outcome, record = TRUE)$estimate[[1L]], 0.70, 0.02)
  rows <- app_rows(outcome)
  expect_within(rows$estimate[endsWith(rows$quantity, ": Risk")], c(0.12, 0.21), 0.015)
})

test_that("a treatment's effect is R's, and its report has the groups' covariates", {
  source <- app_load_example("relapse")
  outcome <- app_try("regress", source, treatment = "central", at = 1000)
  fit <- vb_regress(Surv(days, relapse) ~ central + stage + age_years, source$data, central ~ local)
  rows <- app_rows(outcome)
  expect_equal(
    rows$conf.low[startsWith(rows$table, "Had everyone")], vb_effect(fit, "central", 1000)$conf.low
  )
  expect_match(paste(app_report_lines(outcome), collapse = " "), "g-formula.*each group of central")
})

test_that("answers stay when a trait or a covariate is added", {
  source <- job_source("subtypes.csv")
  with_form("subtypes", source, {
    answer(status = "status", factors = "bmi", traits = "gradenum")
    answer(missing = c("", "888"))
    chosen <- answer(traits = c("gradenum", "ER"))
    expect_identical(chosen$missing, c(bmi = "", gradenum = "888", ER = "unknown"))
    outcome <- app_outcome(app_subtypes(), list(chosen = chosen, source = source))
    fit <- quietly(vb_subtypes(
      status ~ bmi, ~ gradenum + ER, source$data, unverified = c("888", "unknown"), event = "case"
    ))
    expect_equal(log(headline(outcome)), coef(fit)[[1L]])
  })
  with_form("regress", job_source("cont.csv"), {
    answer(outcome = "death", covariates = "age_lab")
    chosen <- answer(covariates = c("age_lab", "pgr_lab"))
    expect_identical(chosen[c("partial", "proxy")], list(partial = "age_lab", proxy = "age_q"))
  })
})

test_that("a stage can be categories, and an unknown smoker can be missing", {
  source <- job_source("tstage.csv")
  outcome <- app_try(
    "regress", source, outcome = "death", covariates = c("T_path", "age"), groups = c("2", "number")
  )
  data <- transform(source$data, path = relevel(factor(T_path), "2"), clinical = relevel(factor(T_clin), "2"))
  rows <- app_rows(outcome)
  expect_equal(
    log(rows$estimate), unname(coef(vb_regress(death ~ path + age, data, path ~ clinical, binomial))[-1L])
  )
  expect_equal(
    log(rows$naive.estimate), unname(coef(glm(death ~ clinical + age, binomial, data))[-1L]), tolerance = 1e-6
  )

  source <- job_source("smk.csv")
  run <- function(...) {
    app_try(
      "misclass", source, recorded = "Record says", truth = "Chart review", exposure = "smoker",
      reference = "no", ...
    )
  }
  expect_identical(app_rows(run())$quantity[[1L]], "smoker: yes vs no")
  outcome <- run(missing = "unknown")
  fit <- vb_2x2(
    `Chart review` ~ smoker, `Record says` ~ `Chart review` * smoker,
    subset(source$data, smoker != "unknown"),
    unverified = "not reviewed"
  )
  expect_equal(log(headline(outcome)), coef(fit)[[1L]])
  expect_identical(coef(quietly(app_rerun(outcome))$fit), coef(outcome$made$fit))
  expect_app_refusal(run(missing = "dunno"), "unknown_value")
})

test_that("a cut-off stays, and is fixed in advance only while it is the one of which that was said", {
  skip_if_not_installed("shiny")
  with_form("roc", app_load_example("disease"), {
    answer()
    answer(cut1 = 2)
    answer(cuts_from = "protocol")
    expect_identical(
      answer(direction = ">", covariates = "rival")[c("cut1", "cuts_from")],
      list(cut1 = 2, cuts_from = "protocol")
    )
    expect_identical(answer(marker = "age")$cuts_from, "unknown")
  })
})

test_that("a risk's performance is R's, and rows in clusters are not called patients", {
  data <- transform(
    screening, ill = stage == "Late", risk = plogis(1.3 * marker - 4.6), eye = (1:600 + 1) %/% 2
  )
  source <- local_upload(data[c("ill", "risk", "eye")])
  outcome <- app_try("roc", source, marker = "risk", class = "ill", risk = TRUE, cluster = "eye")
  rows <- app_rows(outcome)
  expected <- vb_performance(vb_roc(ill ~ risk, source$data, cluster = eye))
  expect_equal(rows$conf.low[startsWith(rows$table, "Performance")], expected$conf.low)
  expect_match(app_report_lines(outcome), "TRIPOD", all = FALSE)
  expect_no_match(app_shown(outcome), "patient")
})

test_that("the planners give the sample size, and a list from the loaded file", {
  outcome <- app_try(
    "roc_design", list(), aim = "binary", goal = "n", prevalence = 10, half_width = 0.05, verified = 100
  )
  # With everyone verified it is the usual formula for the sensitivity.
  expect_within(outcome$made$design$n, qnorm(0.975)^2 * 0.85 * 0.15 / 0.05^2 / 0.1, 1)

  data <- data.frame(
    `=a b` = -screening$marker, code = 1 * (screening$rival > 2), old = screening$age > 55,
    check.names = FALSE
  )
  source <- local_upload(data)
  outcome <- app_try("roc_design", source, from = "file", marker = "=a b", direction = ">", size = 200)
  design <- vb_design_roc(size = 200, n = 600, prevalence = 0.15, auc = 0.8)
  whom <- utils::read.csv(text = app_csv(outcome$made$whom), check.names = FALSE)
  expect_equal(whom$verification_probability, predict(design, screening))
  expect_within(sum(whom$to_verify == "yes"), 200, 1.01)
  expect_identical(names(whom)[[2L]], "'=a b")
  expect_identical(app_rerun(outcome)$whom, outcome$made$whom)

  outcome <- app_try("design", source, from = "file", recorded = "code", exposure = "old", factor = 2)
  design <- vb_design_2x2(
    c(0.15, 0.1), c(0.8, 0.7), c(0.95, 0.98), rev(c(table(data$old))), log(2), family_size = 1,
    terms = "log_odds_ratio"
  )
  drawn <- outcome$made$whom$to_verify == "yes"
  expect_equal(
    c(sum(drawn), sum(data$code[drawn])), unlist(design[design$best, c("m", "events")]), ignore_attr = TRUE
  )
})
