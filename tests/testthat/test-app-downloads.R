test_that("each analysis has a report that holds its script and its level", {
  examples <- c(roc = "disease", misclass = "wilms", hazards = "tracing", subtypes = "cohort")
  for (id in names(examples)) {
    outcome <- app_try(id, app_load_example(examples[[id]]), level = "0.9")
    lines <- app_report_lines(outcome)
    expect_true(all(app_script(outcome$plan, outcome$source) %in% lines))
    expect_match(lines, "with 90% confidence intervals", all = FALSE)
    expect_match(app_shown(outcome, id), "Checks of the assumptions")
  }
})

test_that("a format that cannot be made is not offered, and the page says why", {
  skip_if_not_installed("shiny")
  page <- as.character(app_reports_ui(identity, c(docx = "It needs pandoc.", md = "")))
  expect_match(page, "id=\"md\".*It needs pandoc")
  expect_false(grepl("id=\"docx\"", page))
  expect_identical(app_report_obstacles()[["md"]], "")
})
