test_that("the app is local by default, and states its limits", {
  skip_if_not_installed("shiny")
  withr::local_options(shiny.host = "0.0.0.0")
  expect_identical(vb_app(run = FALSE)$options$host, "127.0.0.1")
  page <- as.character(app_page(app_test_limits))
  expect_match(page, "Up to 1 MB (10 MB unpacked) and 20 columns", fixed = TRUE)
  expect_false(grepl("(src|href)=\"(https?:)?//", page))
  for (bad in list(list(port = -1), list(host = 1), list(max_upload_mb = 0), list(run = NA))) {
    expect_error(do.call(vb_app, bad), class = "veribias_bad_argument")
  }
})

test_that("uploads are read, read again with settings, and refused by kind and size", {
  skip_if_not_installed("shiny")
  sent <- function(path, name = basename(path)) data.frame(name = name, datapath = path)
  path <- local_lines(c("ill;x", "0;1.234", "1;999"))
  wide <- local_lines(rep(paste0("v", 1:21, collapse = ","), 2L))
  saveRDS(screening, rds <- withr::local_tempfile(fileext = ".rds"))
  shiny::testServer(app_data_server, args = list(limits = app_test_limits), {
    expect_match(output$preview$html, "How it works")
    session$setInputs(file = sent(path, "mine.csv"))
    expect_match(output$preview$html, "mine.csv.*needs your attention.*1.234")
    expect_match(output$settings$html, "Decimal mark")
    session$setInputs(decimal = ",", na = "999; ?", sep = "semicolons", omit = "", skip = NA, header = TRUE)
    session$elapse(500)
    expect_identical(source()$data$x, c(1234, NA))
    expect_identical(source()$calls[[1L]][[3L]]$decimal, ",")
    refused <- list(
      `not accepted` = sent(rds), `not accepted` = sent(rds, "x.csv"), `past the limit of 20` = sent(wide),
      `Upload one file` = list(name = "x.csv", datapath = path)
    )
    for (j in seq_along(refused)) {
      session$setInputs(file = refused[[j]])
      expect_match(output$preview$html, names(refused)[[j]])
      expect_null(source()$data)
    }
    session$setInputs(example = "wilms")
    expect_match(output$preview$html, "4,028</td>.*first and last 5 of 4,028 rows")
  })
})

test_that("a tab goes from empty to results, survives an error, and downloads what it shows", {
  skip_if_not_installed("shiny")
  fit <- vb_roc(stage ~ marker, screening)
  shiny::testServer(app_server(app_test_limits), {
    set <- function(...) {
      values <- list(...)
      do.call(session$setInputs, stats::setNames(values, paste0("roc-", names(values))))
      session$elapse(300)
    }
    expect_match(output$`roc-headline`$html, "No data yet")
    set(example = 1)
    expect_match(output$`roc-headline`$html, "Still to fill in")
    expect_match(output$`roc-field_class`$html, "<option value=\"stage\" selected>")
    expect_match(output$`roc-source`$html, "600 rows")
    set(marker = "marker", class = "stage", levels = c("1", "2", "3"), direction = "<", method = "spe",
        models = "auto", level = "0.95", incomplete = "drop", covariates = "stage", cut1 = 1, cut2 = 3)
    expect_identical(output$`roc-state`, "failed")
    expect_match(output$`roc-headline`$html, "only one role")
    set(covariates = NULL)
    expect_match(output$`roc-headline`$html, sprintf("%.3f", coef(fit)))
    expect_match(output$`roc-field_cut2`$html, "data-stops")
    expect_match(output$`roc-follow_up`$html, "Accuracy at 1 and 3")
    expect_match(output$`roc-assumption`$html, "missing at random \\(MAR\\) given marker")
    expect_match(output$`roc-plot`$src, "^data:image/png")
    scene <- output$`roc-surface`
    expect_equal(unlist(scene$centre), coef(vb_accuracy(fit, c(1, 3)))[c(1, 3, 2)], ignore_attr = TRUE)
    expect_identical(scene$region$z, vb_region(fit, c(1, 3))$TCF2)
    expect_identical(output$`roc-rotatable`, "TRUE")
    expect_equal(utils::read.csv(output$`roc-csv`)$estimate[[1L]], coef(fit)[[1L]])
    expect_match(readLines(output$`roc-script`), "vb_roc(stage ~ marker, data", fixed = TRUE, all = FALSE)
    expect_gt(file.size(output$`roc-png`), 10000)
    expect_match(readLines(output$`roc-md`), "We cut marker at 1 and 3", all = FALSE)
  })
})
