test_that("the example gives the R call's estimates, and its script gives them again", {
  source <- app_load_example("histology")
  outcome <- app_try("confusion", source)
  fit <- vb_confusion(central ~ local, source$data, ~relapse)
  rows <- app_rows(outcome)
  expect_equal(rows$estimate, unname(coef(fit)))
  expect_equal(rows$naive.estimate, unname(coef(update(fit, method = "naive"))))
  expect_identical(rows$quantity[c(1L, 7L)], c("Accuracy", "favourable: Recall"))
  expect_identical(app_rerun(outcome)$estimates$conf.low, rows$conf.low)
  expect_match(app_report_lines(outcome), "Cohen's kappa", all = FALSE)
})

test_that("two classifiers are compared, with a code for the unchecked", {
  items <- withr::with_seed(1, labelled_items(1000, 3L))
  data <- data.frame(lapply(items[1:3], function(codes) c("<b>", "x y", "z")[codes]))
  data$truth[-(1:200)] <- "not done"
  outcome <- app_try("confusion", local_upload(data), truth = "truth", labels = c("label", "rival"))
  rows <- app_rows(outcome)
  expected <- vb_compare(vb_confusion(truth ~ label + rival, data, unverified = "not done"))
  expect_equal(rows$estimate[rows$table == "Differences: label - rival"], expected$estimate[1:4])
})
