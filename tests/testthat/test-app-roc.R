test_that("each method gives the R call's estimates beside the naive ones", {
  source <- app_load_example("stages")
  for (method in c("spe", "msi", "fi", "ipw", "knn")) {
    outcome <- app_try("roc", source, method = method, cut1 = 3, cut2 = 1, level = "0.9")
    fit <- vb_roc(stage ~ marker, screening, method, covariates = ~age)
    naive <- update(fit, method = "naive")
    rows <- app_rows(outcome)
    expect_equal(rows$estimate, unname(c(coef(fit), coef(vb_accuracy(fit, c(1, 3))))))
    expect_equal(rows$naive.conf.low[[1L]], vb_vus(naive, level = 0.9)$conf.low)
    made <- app_rerun(outcome)
    expect_identical(rows$conf.low, c(made$overall$conf.low, made$accuracy$conf.low))
  }
})

test_that("a table of counts with a text test gives Begg and Greenes's accuracy", {
  source <- local_upload(data.frame(
    scan = rep(c("pos", "neg"), each = 3), disease = c(1, 0, NA), n = c(231, 32, 166, 27, 54, 140)
  ))
  outcome <- app_try("roc", source, marker = "scan", class = "disease", weights = "n")
  rows <- app_rows(outcome)
  expect_within(rows$estimate[1:2], c(0.8364667, 0.7383980), 1e-4)
  expect_within(rows$naive.estimate[1:2], c(231 / 258, 54 / 86), 1e-12)
  expect_identical(app_card_values(outcome), c("83.6%", "73.8%"))
  expect_identical(app_rerun(outcome)$accuracy$estimate, rows$estimate[1:6])
})

test_that("bounds lead where verification never reached some patients", {
  withr::local_seed(1)
  men <- vb_simulate("psa_cutoff", 3000)[c("class", "marker")]
  outcome <- app_try("roc", local_upload(men), marker = "marker", class = "class", cut1 = 4)
  bounds <- vb_bounds(quietly(vb_roc(class ~ marker, men)), cuts = 4)
  expect_identical(app_card_values(outcome), sprintf("%.3f to %.3f", bounds$low[[1L]], bounds$high[[1L]]))
  expect_equal(outcome$follow_up[[1L]]$rows$high, bounds$high[-(1:2)], tolerance = 1e-8)
  expect_match(app_shown(outcome), "cannot give a single answer.*failed.*by extrapolation")
  expect_identical(suppressWarnings(app_rerun(outcome))$bounds$low, app_rows(outcome)$low[1:2])
})

test_that("a binary test with no verified negative gives its bounds and its detection rate", {
  source <- local_upload(data.frame(scan = c(1, 1, 0), ill = c("yes", "no", NA), n = c(30, 70, 900)))
  outcome <- app_try("roc", source, marker = "scan", class = "ill", weights = "n")
  rows <- app_rows(outcome)
  expect_match(outcome$report$cards[[1L]]$label, "range of the sensitivity")
  # The negatives' risk lies between none and the positives' 30%.
  expect_identical(app_card_values(outcome)[[1L]], "10.0% to 100.0%")
  expect_equal(rows$estimate[!is.na(rows$estimate)], c(0.3, 0.03, 0.07))
  expect_identical(suppressWarnings(app_rerun(outcome))$detection$estimate, outcome$made$detection$estimate)
  expect_match(app_report_lines(outcome), "only a range", all = FALSE)
})

test_that("subgroups are the R call's, and one that fails leaves the rest", {
  data <- transform(screening, older = age > 60, rare = seq_along(age) %% 150L == 0L)
  source <- local_upload(data)
  run <- function(by) app_try("roc", source, marker = "marker", class = "stage", by = by, cut1 = 1, cut2 = 3)
  groups <- vb_subgroups(vb_roc(stage ~ marker, data, covariates = ~older), ~older, c(1, 3))
  outcome <- run("older")
  shown <- outcome$follow_up[[2L]]
  expect_equal(shown$rows$estimate, groups$estimate[groups$group != "FALSE - TRUE"])
  expect_identical(shown$labels, c("FALSE", "TRUE"))
  expect_identical(
    shown$cells[[5L]]$value[[2L]], sprintf("%d (%d)", sum(data$older), sum(data$older[!is.na(data$stage)]))
  )
  expect_match(shown$note, app_format_p(anova(groups)$p.value[[4L]]), fixed = TRUE)
  outcome <- run("rare")
  expect_match(app_shown(outcome), "Accuracy at 1 and 3.*fewer than two verified")
  expect_null(suppressWarnings(app_rerun(outcome))$groups)
})

test_that("falling markers and many classes work", {
  pbc <- survival::pbc[!is.na(survival::pbc$stage), c("stage", "albumin")]
  outcome <- app_try(
    "roc", local_upload(pbc), marker = "albumin", class = "stage", direction = ">", cut1 = 3.3, cut2 = 3.7,
    cut3 = 3.5
  )
  rows <- app_rows(outcome)
  expect_equal(rows$estimate[[5L]], mean(pbc$albumin[pbc$stage == 4] <= 3.3))
  expect_true(all(is.na(rows$naive.estimate)))
  expect_match(outcome$report$lead, "nothing to correct")
})

test_that("warnings come in plain words, once", {
  outcome <- app_try("roc", app_load_example("disease"), direction = ">")
  page <- as.character(app_headline(outcome, app_roc(), identity))
  expect_length(gregexpr("Check their order and the direction", page)[[1L]], 1L)
  expect_match(page, "Check their order.*does not fall with")
})

test_that("a marker that was read as text is refused with the cell at fault", {
  source <- local_upload(transform(screening, marker = replace(marker, 7L, "haemolysed")))
  outcome <- app_try("roc", source, marker = "marker", class = "stage")
  expect_app_refusal(outcome, "bad_marker")
  expect_match(outcome$notes[[1L]]$text, "Row 7 of `marker`")
  outcome <- app_try("roc", source, marker = "marker", class = "stage", missing = "haemolysed")
  expect_equal(
    app_rows(outcome)$estimate[[1L]], coef(quietly(vb_roc(stage ~ marker, screening[-7L, ])))[[1L]]
  )
})
