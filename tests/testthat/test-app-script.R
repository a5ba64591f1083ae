test_that("odd names and labels stay text in the formula, the page, the table and the script", {
  withr::local_seed(1)
  data <- vb_simulate("gravel_logistic_1", 3000)[c("truth", "recorded", "drug", "z1", "z2")]
  fit <- vb_logistic(truth ~ drug + z1 + z2, recorded ~ truth * drug + z1 + z2, data)
  data$z1 <- c("\"); stop(1) #", "<b>\\")[data$z1 + 1L]
  names(data) <- odd <- c("stop(1)", "data", "<img src=x>", "=1+1", "a`b")
  outcome <- app_try(
    "misclass", local_upload(data, "it's `odd` \u00e9.csv", environment()),
    truth = odd[[1L]], recorded = odd[[2L]], exposure = odd[[3L]], covariates = odd[4:5]
  )
  rows <- subset(app_rows(outcome), table == "Odds ratios")
  expect_equal(log(rows$estimate), unname(coef(fit)[-1L]), tolerance = 1e-6)
  expect_identical(app_rerun(outcome)$ratios$estimate[-1L], rows$estimate)
  expect_identical(rows$quantity, c("<img src=x>: 1 vs 0", "=1+1: <b>\\ vs \"); stop(1) #", "a`b, per unit"))
  page <- as.character(shiny::tagList(
    app_headline(outcome, app_misclass(), identity), lapply(outcome$report$tables, app_table),
    app_preview(outcome$source)
  ))
  expect_match(page, "&lt;img src=x&gt;", fixed = TRUE)
  expect_false(grepl("<img|<b>", page))
})

test_that("no cell of the table starts a spreadsheet formula", {
  text <- c("=1+1", "+a", "-a", "@a", " =a", "a;=b", "a\n=b", "a-b \"c\"")
  found <- utils::read.csv(text = app_csv(data.frame(text, number = c(-1 / 3, NA))))
  expect_identical(found[[1L]], c("'=1+1", "'+a", "'-a", "'@a", "' =a", "a;'=b", "a\n'=b", "a-b \"c\""))
  expect_equal(found$number, rep(c(-1 / 3, NA), 4L), tolerance = 1e-14)
})

test_that("the app's calls see only exported functions, and leave the random numbers alone", {
  expect_true(app_run(list(quote(abort("x"))), app_workspace())$notes[[1L]]$cause == "simpleError")
  withr::local_seed(5)
  seed <- .Random.seed
  app_load_example("tracing")
  expect_identical(.Random.seed, seed)
})
