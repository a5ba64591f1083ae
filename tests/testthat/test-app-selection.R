selection_data <- function() {
  withr::local_seed(1)
  data <- habits_data()[c("x", "drug", "case", "record", "time", "noted", "n")]
  data$chance <- c(0.3, 0.8)[data$record + 1]
  data$truth <- ifelse(runif(900) < data$chance, data$case, NA)
  data$arm <- c("a", "b", "c")[data$n]
  data[names(data) != "case"]
}

last_fit_call <- function(outcome) {
  Find(function(step) identical(step[[2L]], quote(fit)), outcome$plan$fit)[[3L]]
}

test_that("known chances and strata reach the fit, and defaults add no argument", {
  source <- local_upload(selection_data())
  run <- function(...) app_try("regress", source, outcome = "truth", covariates = "x", ...)
  expect_false(any(c("sampling", "incomplete", "ignore") %in% names(last_fit_call(run()))))
  fit <- function(sampling) vb_regress(truth ~ x, source$data, truth ~ record, binomial, sampling = sampling)
  expect_equal(log(app_rows(run(chance = "chance"))$estimate), coef(fit(vb_known(~chance)))[[2L]])
  expect_equal(log(app_rows(run(strata = "record"))$estimate), coef(fit(~record))[[2L]])
  expect_app_refusal(run(chance = "chance", strata = "record"), "two_roles")

  run <- function(...) app_try("roc", source, marker = "x", class = "truth", method = "ipw", ...)
  auc <- function(chance) {
    coef(vb_roc(truth ~ x, cbind(source$data, p = chance), "ipw", verification = vb_known(~p)))[[1L]]
  }
  expect_equal(app_rows(run(chance = "chance"))$estimate[[1L]], auc(source$data$chance))
  shares <- ave(!is.na(source$data$truth), source$data$record, FUN = function(x) mean(x))
  expect_equal(app_rows(run(strata = "record"))$estimate[[1L]], auc(shares), tolerance = 1e-6)

  outcome <- app_try(
    "misclass", source, recorded = "record", truth = "truth", exposure = "drug", chance = "chance"
  )
  expect_identical(outcome$made$fit$arguments$sampling$type, "known")
})

test_that("the answer about a left-out column, and weighting, become arguments", {
  chosen <- list(incomplete = "weight", ignore = c("surgery", "a b"))
  expect_identical(app_selection(chosen)[-1L], list(incomplete = "weight", ignore = quote(~ surgery + `a b`)))
  source <- local_upload(selection_data())
  found <- app_attempt(warning(structure(
    list(message = "Left out.", columns = "arm"), class = c("veribias_left_out", "warning", "condition")
  )))
  asked <- function(analysis, ...) app_left_out(found$notes, analysis, list(...), source)
  expect_identical(asked(app_roc()), list(columns = "arm", stages = "verified", field = "covariates"))
  expect_identical(asked(app_hazards(), baseline = "cox")$field, "auxiliary")
  expect_identical(asked(app_hazards(), baseline = "weibull")$field, "covariates")
  page <- as.character(shiny::tagList(app_questions_left_out(asked(app_regress()), shiny::NS("regress"))))
  expect_match(
    page, "known before.*regress-auxiliary\" data-column=\"arm\".*regress-ignore\" data-column=\"arm\""
  )
})

test_that("any group can be the reference, and a number can be categories", {
  source <- local_upload(selection_data())
  outcome <- app_try(
    "regress", source, outcome = "truth", covariates = c("arm", "x", "noted"), groups = c("3", "2")
  )
  fit <- vb_regress(
    truth ~ relevel(factor(arm), "c") + x + relevel(factor(noted), "1"), source$data, truth ~ record, binomial
  )
  rows <- app_rows(outcome)
  expect_equal(log(rows$estimate), unname(coef(fit))[-1L], tolerance = 1e-6)
  expect_identical(
    rows$quantity, c("arm: a vs c", "arm: b vs c", "x, per unit", "noted: 0 vs 1", "noted: 2 vs 1")
  )
  expect_identical(app_rerun(outcome)$effects$estimate[-1L], rows$estimate)
  expect_match(app_report_lines(outcome), "^\\| arm: c +\\| 1 \\(reference\\)", all = FALSE)

  outcome <- app_try("hazards", app_load_example("tracing"), groups = "2")
  expect_identical(app_rows(outcome)$quantity[[1L]], "male: 0 vs 1")
  expect_match(app_report_lines(outcome), "The risk of each cause", all = FALSE)
})

test_that("a reference outlives a change of the other covariates, and a guess can be turned down", {
  field <- app_regress()$fields$groups
  offered <- list(values = c("b", "a"), roles = list(c("number", "1"), c("1", "2")))
  expect_identical(
    app_answered(field, list(a = "2"), c("b", "a"), offered, c("number", "1")), c(b = "number", a = "2")
  )
  expect_null(app_answered(app_regress()$fields$proxy, list(key = NULL), "key", "record", "record"))
})

test_that("the stand-in is guessed, and without one nothing is called corrected", {
  source <- local_upload(selection_data())
  run <- function(...) app_try("regress", source, outcome = "truth", covariates = "drug", ...)
  expect_match(run()$report$lead, "takes \"record\" as true")
  outcome <- run(proxy = "")
  expect_identical(outcome$report$cards[[1L]]$label, "Odds ratio")
  expect_match(outcome$report$lead, "is not corrected")
  expect_no_match(app_shown(outcome, "regress"), "Corrected")
  chosen <- list(partial = "truth", outcome = "truth")
  expect_null(app_guess_stand_in(c("time", "noted", "arm", "drug"), source, chosen))
})

test_that("a merged class takes the name that it is given", {
  source <- app_load_example("stages")
  run <- function(name) app_try("roc", source, levels = c("1", "2", "2"), class_names = name)
  expect_identical(run("")$made$fit$levels, c("None", "Early or Late"))
  expect_identical(app_rerun(run(" <Cancer> "))$fit$levels, c("None", "<Cancer>"))
  expect_app_refusal(run("None"), "bad_argument")
})

test_that("the report has what the reader said and what the page showed", {
  people <- transform(
    screening, biopsy = stage != "None", sex = c("F", "M"), age = replace(age, 1:3, 999),
    marker = ifelse(marker < 0, "<0", round(marker, 2L))
  )
  source <- local_upload(people[c("biopsy", "marker", "age", "sex")])
  run <- function(...) app_try("roc", source, marker = "marker", class = "biopsy", by = "sex", ...)
  text <- paste(app_report_lines(run()), collapse = " ")
  expect_match(text, "\"age\" holds 999 in 3 rows")
  expect_no_match(text, "no warning")
  expect_match(text, paste("marker has", sum(screening$marker < 0), "results past a limit"))
  expect_match(text, "halfway between the verified.*Accuracy by sex")
  expect_match(app_report_lines(run(cut1 = 2.5)), "in advance is not recorded", all = FALSE)
  expect_match(app_report_lines(run(cuts_from = "protocol")), "before the data were seen", all = FALSE)
})

test_that("either answer about a left-out column settles it", {
  source <- local_upload(selection_data()[c("truth", "drug", "record")])
  run <- function(...) app_try("regress", source, outcome = "truth", covariates = "drug", proxy = "", ...)
  expect_identical(run()$left_out, list(columns = "record", stages = "verified", field = "auxiliary"))
  expect_match(app_shown(run(), "regress"), "known before it was decided")
  expect_match(app_report_lines(run()), "Who was verified depends on `record`", all = FALSE)
  expect_no_match(app_report_lines(run()), "^\\| record = ")
  before <- run(auxiliary = "record")
  after <- run(ignore = "record")
  expect_length(c(before$left_out$columns, after$left_out$columns), 0L)
  expect_identical(app_rows(after)$estimate, app_rows(run())$estimate)
  fit <- quietly(vb_regress(truth ~ drug, source$data, family = binomial, auxiliary = ~record))
  expect_equal(log(app_rows(before)$estimate), coef(fit)[[2L]])
})

test_that("every tab can weight for incomplete rows, and its report says so", {
  data <- habits_data()[c("x", "truth", "record", "time", "noted", "cause")]
  data$x[data$record == 0 & data$noted < 2 & seq_len(900) %% 4 == 0] <- NA
  source <- local_upload(data)
  forms <- list(
    roc = list(marker = "x", class = "truth", covariates = "record"),
    regress = list(outcome = "truth", covariates = "x", proxy = "record"),
    misclass = list(recorded = "record", truth = "truth", exposure = "x"),
    hazards = list(time = "time", recorded = "noted", truth = "cause", covariates = "x")
  )
  for (id in names(forms)) {
    run <- function(...) do.call(app_try, c(list(id, source, ...), forms[[id]]))
    outcome <- run(incomplete = "weight")
    expect_false(app_rows(outcome)$estimate[[1L]] == app_rows(run())$estimate[[1L]])
    expect_false(anyNA(app_rows(outcome)$naive.estimate))
    expect_identical(coef(quietly(app_rerun(outcome))$fit), coef(outcome$made$fit))
    expect_match(app_report_lines(outcome), "weighted to stand for those who lacked one", all = FALSE)
    expect_no_match(app_report_lines(run()), "weighted to stand for")
  }
})
