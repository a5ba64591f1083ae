clinic_file <- function(...) {
  skip_if_not_installed("shiny")
  skip_if_not_installed("readxl")
  skip_if(!nzchar(Sys.getenv("VERIBIAS_REFERENCE_DIR")), "VERIBIAS_REFERENCE_DIR is not set")
  path <- file.path(Sys.getenv("VERIBIAS_REFERENCE_DIR"), ...)
  data.frame(name = basename(path), datapath = path)
}

# Uploads a file, sets the Data tab's controls to `...`, and returns the source and what the tab showed.
upload_case <- function(file, ...) {
  sent <- clinic_file("cases", "files", file)
  controls <- list(...)
  found <- new.env()
  shiny::testServer(app_data_server, args = list(limits = app_test_limits), {
    session$setInputs(file = sent)
    parts <- lapply(c("preview", "sheets", "columns"), function(id) session$getOutput(session$ns(id))$html)
    found$first <- paste(parts, collapse = " ")
    do.call(session$setInputs, controls)
    session$elapse(500)
    found$source <- source()
  })
  found
}

# The known results are those of linear models.
case_outcome <- function(case, class = "histology", ...) {
  app_try("roc", case$source, marker = "marker", class = class, models = "linear", ...)
}

expect_volume <- function(outcome, volume, size = 60) {
  expect_within(app_rows(outcome)$estimate[[1L]], volume, 5e-5)
  expect_equal(nobs(outcome$made$fit), size)
}

test_that("clinics' files give their known results with the page's own guesses", {
  plain <- c(
    "reference.csv", "not_done.csv", "total_blank.csv", "mean_sd.csv", "total.xlsx", "hidden.xlsx",
    "sheets.xlsx", "merged.xlsx", "unitrow.csv", "unitcell.csv"
  )
  for (name in plain) {
    case <- upload_case(name)
    columns <- names(case$source$data)
    outcome <- app_try(
      "roc", case$source, marker = grep("marker", columns, TRUE, value = TRUE),
      class = grep("histology", columns, TRUE, value = TRUE), models = "linear"
    )
    expect_volume(outcome, 0.5777)
  }
  expect_volume(case_outcome(upload_case("pos_positive.csv")), 0.8726)
  expect_volume(case_outcome(upload_case("lod.csv")), 0.5815)
  case <- upload_case("minus1.csv")
  outcome <- case_outcome(case, "biopsy")
  expect_volume(outcome, 0.8488, nrow(case$source$data))
  expect_match(outcome$report$lead, "\"-1\" counted as not verified")
  outcome <- case_outcome(upload_case("sexcase.csv"), levels = c("1", "2", "3"), covariates = "sex")
  expect_match(app_shown(outcome), "spelt in two ways")
})

test_that("each of the reader's warnings names a control that mends it", {
  case <- upload_case("marker999.csv", na = "999")
  expect_match(case$first, "holds 999 in 3 rows[^<]*See \"More marks for missing\"")
  expect_volume(case_outcome(case), 0.6080, 57)
  case <- upload_case("redcap_long.csv", merge_by = "record_id")
  expect_match(case$first, "See \"Merge rows by\".*<option value=\"record_id\">")
  outcome <- case_outcome(case)
  expect_volume(outcome, 0.5777)
  expect_identical(app_rerun(outcome)$overall$estimate, app_rows(outcome)$estimate[[1L]])
  case <- upload_case("serial.csv", as_date = "visit_date")
  expect_identical(case$source$data$visit_date[[1L]], as.Date("2023-11-18"))
  case <- upload_case("hidden.xlsx", sheet = "Data")
  expect_match(case$first, "rows?, hidden\\)</option>")
  expect_identical(case$source$calls[[1L]][[3L]]$sheet, "Data")
})

test_that("a column of mixed units is kept as text, and the page says so", {
  skip_if_not_installed("shiny")
  path <- local_lines(c("ill,dose", "0,1 mg", "1,2 g", "1,3 mg"))
  shiny::testServer(app_data_server, args = list(limits = app_test_limits), {
    session$setInputs(file = data.frame(name = "x.csv", datapath = path))
    expect_match(output$preview$html, "kept as text")
    expect_identical(source()$data$dose, c("1 mg", "2 g", "3 mg"))
  })
})
