test_that("each method gives the R call's estimates beside the naive ones", {
  source <- app_load_example("stages")
  for (method in c("spe", "msi", "fi", "ipw", "knn")) {
    outcome <- app_try("roc", source, method = method, cut1 = 3, cut2 = 1, level = "0.9")
    fit <- vb_roc(stage ~ marker, screening, method, ~ marker + age, ~ marker + age)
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
  expect_identical(app_try("roc", source, marker = "scan", class = "disease")$needed, "Marker order")
  outcome <- app_try(
    "roc", source, marker = "scan", marker_order = c("neg", "pos"), class = "disease", weights = "n"
  )
  rows <- app_rows(outcome)
  expect_within(rows$estimate[2:3], c(0.8364667, 0.7383980), 1e-6)
  expect_within(rows$naive.estimate[2:3], c(231 / 258, 54 / 86), 1e-12)
  expect_identical(app_rerun(outcome)$accuracy$estimate, rows$estimate[-1L])
})

test_that("text classes need an order, and falling markers and many classes work", {
  source <- local_upload(screening)
  expect_identical(app_try("roc", source, marker = "marker", class = "stage")$needed, "Class order")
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
  outcome <- app_try("roc", source, marker = "marker", class = "stage", levels = levels(screening$stage))
  expect_app_refusal(outcome, "bad_column")
  expect_match(outcome$notes[[1L]]$text, "Row 7 of `marker`")
})
