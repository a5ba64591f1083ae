test_that("codes and orders are guessed, and what is doubtful is left to the user", {
  guess <- function(values) {
    source <- app_source(data.frame(x = values), "", list())
    stats::setNames(app_guess_ranks(source, "x"), source$values$x)[as.character(stats::na.omit(values))]
  }
  expect_guess <- function(values, ...) expect_identical(unname(guess(values)), c(...))
  expect_guess(c(-1, 0, 1, 999), "none", "1", "2", "none")
  expect_guess(c(-1, 0, 1, NA), "", "1", "2")
  expect_guess(c("Benign", "not done", "Malignant", "Borderline"), "1", "none", "3", "2")
  expect_guess(c("neg", "pos", "Positive", "[Not Evaluated]", "Equivocal"), "1", "2", "2", "none", "")
  expect_guess(c("0", "1+", "2+", "10+"), "1", "2", "3", "4")
  expect_guess(c("-", "+", "++"), "1", "2", "3")
  expect_guess(c("Normal", "Benign", "Cancer"), "", "", "1")
  expect_guess(c("apple", "pear"), "", "")
  expect_guess(factor(c("pear", "apple"), c("pear", "apple")), "1", "2")
  expect_guess(factor(c("Yes", "No"), c("Yes", "No")), "2", "1")
})

test_that("classes merge, and an open value is named", {
  data <- transform(screening, stage = ifelse(is.na(stage), "lost `\\", as.character(stage)))
  source <- local_upload(data)
  run <- function(...) {
    roles <- c(...)[source$values$stage]
    app_try("roc", source, marker = "marker", class = "stage", levels = unname(roles))
  }
  open <- run(None = "1", Early = "2", Late = "3", "lost `\\" = "")
  expect_identical(open$needed, "What each class means: \"lost `\\\"")
  outcome <- run(None = "1", Early = "4", Late = "4", "lost `\\" = "none")
  expect_equal(app_rows(outcome)$estimate[[1L]], coef(vb_roc(stage != "None" ~ marker, screening))[[1L]])
  expect_identical(app_rerun(outcome)$overall$estimate, app_rows(outcome)$estimate[[1L]])
  expect_app_refusal(run(None = "1", Early = "1", Late = "1", "lost `\\" = "none"), "one_class")
})

test_that("a code that differs from a class only in case takes no patient of that class", {
  data <- transform(screening, stage = c("01", "b", "c")[stage])
  data$stage[is.na(data$stage)] <- "B"
  source <- local_upload(data)
  roles <- c(`01` = "1", b = "2", c = "3", B = "none")[source$values$stage]
  outcome <- app_try("roc", source, marker = "marker", class = "stage", levels = unname(roles))
  expect_equal(app_rows(outcome)$estimate[[1L]], coef(vb_roc(stage ~ marker, screening))[[1L]])
})

test_that("a column that is not offered has its reason on the page", {
  source <- app_source(data.frame(id = 1:40, one = "a", empty = NA, two = 0:1), "", list())
  field <- app_column("Class", sizes = 2:app_most_values)
  skip_if_not_installed("shiny")
  page <- as.character(app_field_ui(field, "x", field$offer(source), NULL, source))
  expect_match(page, "3 columns not listed.*Empty: empty.*Only one value: one.*Over 31 different values: id")
})
