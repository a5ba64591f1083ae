# Calls that went wrong, with their right values. Those that every family shares are in test-habits.R.
wilms <- transform(survival::nwtco, truth = ifelse(in.subcohort, histol - 1, NA), local = instit - 1)

test_that("a table's limits are its own", {
  table <- tidy(vb_2x2(truth ~ rel, local ~ truth * rel, wilms), exponentiate = TRUE)
  expect_within(confint(table)["odds_ratio", ], c(3.56, 7.56), 0.005)
})

test_that("cuts of an ordered marker with numeric labels are those labels", {
  her2 <- expand.grid(score = ordered(0:3), fish = c(0, 1, NA))
  her2$n <- c(18, 76, 138, 5, 0, 3, 36, 23, 43, 193, 25, 62)
  fit <- vb_roc(fish ~ score, her2, weights = ~n)
  found <- vb_accuracy(fit, cuts = 3)
  expect_within(c(found$estimate[1:2], found$cut[1]), c(0.589, 0.968, 3), 5e-4)
  expect_equal(vb_accuracy(fit, cuts = 2.5)$estimate, found$estimate)
  expect_equal(vb_cutpoints(fit, inference = "sandwich")$estimate[1], 2)
  expect_equal(vb_curve(fit)$cut, c(0:3, Inf))
})

test_that("a marker that misses a cut only by rounding is at it", {
  data <- data.frame(y = c(0, 0, 1, 1), x = c(0.1, 0.2, 0.7 - 0.4, 0.5))
  expect_equal(quietly(vb_accuracy(vb_roc(y ~ x, data), 0.3))$estimate[1], 1)
})

test_that("an expression that erases NA warns, and one that keeps it does not", {
  expect_warning(vb_roc(stage %in% c("Early", "Late") ~ marker, screening), class = "veribias_erased_missing")
  expect_no_condition(vb_roc(stage != "None" ~ marker, screening))
})

test_that("labels in alphabetical order are reported, and look-alikes warned of", {
  data <- roc_study(1, 90, 3)
  labelled <- function(...) vb_roc(y ~ x, transform(data, y = c(...)[y]))
  expect_silent(labelled("stage 1", "stage 2", "stage 3"))
  expect_message(labelled("a", "b", "c"), "\"a\" < \"b\" < \"c\"", class = "veribias_label_order")
  for (labels in list(c("low", "medium", "high"), paste("grade", c(2, 3, 10)), c("none", "early", "late"))) {
    expect_true("veribias_label_order" %in% habit_warnings(labelled(labels)))
  }
  expect_warning(suppressMessages(labelled("neg", "pos", "positive")), class = "veribias_look_alike_labels")
  expect_no_warning(suppressMessages(labelled("I", "II", "III")))
  expect_no_warning(vb_roc(y ~ x, transform(data, y = truth - 2), levels = -1:1))
})

test_that("coeftest() tests an area against chance, and pROC takes what it can hold", {
  for (package in c("lmtest", "pROC")) skip_if_not_installed(package)
  fit <- vb_roc(truth ~ age, wilms)
  expect_gt(lmtest::coeftest(fit)[1, 4], 0.3)
  expect_error(lmtest::coeftest(vb_prevalence(fit)), class = "veribias_not_supported")
  expect_error(pROC::roc(fit), class = "veribias_not_supported")
  naive <- vb_roc(truth ~ I(-age), wilms, "naive", direction = ">") |> quietly()
  expect_within(
    c(pROC::auc(pROC::roc(naive)), pROC::var(pROC::roc(naive))), c(coef(naive), vcov(naive)), 1e-12
  )
})

test_that("a curve can be added to a plot", {
  fit <- vb_roc(truth ~ local, wilms)
  path <- withr::local_tempfile()
  withr::with_pdf(path, compress = FALSE, {
    plot(fit)
    lines(fit, col = "red")
  })
  drawn <- readLines(path, warn = FALSE)
  expect_true(
    any(grepl("^1.000 0.000 0.000 SCN", drawn, useBytes = TRUE)) &&
      any(grepl("/Count 1 ", drawn, useBytes = TRUE))
  )
})

test_that("a time limit is an error that can be caught", {
  fit <- vb_roc(stage ~ marker, screening)
  limited <- function() {
    on.exit(setTimeLimit())
    setTimeLimit(elapsed = 0.3, transient = TRUE)
    vb_vus(fit, inference = "bootstrap", replicates = 1e6)
  }
  expect_error(limited(), "time limit")
  expect_length(coef(fit), 1L)
})

test_that("bcROCsurface's looser forms work", {
  verified <- as.integer(!is.na(screening$stage))
  expected <- unname(coef(glm(verified ~ marker, binomial, screening)))
  forms <- list(
    psglm(verified ~ screening$marker, trace = FALSE), psglm("verified ~ marker", screening, trace = FALSE),
    psglm(verified ~ marker, as.list(screening), trace = FALSE)
  )
  for (form in forms) expect_within(form$coeff, expected, 1e-6)
  class <- as.double(screening$stage)
  expect_identical(rho_mlogit(class ~ screening$marker)$D, stats::setNames(class, 1:600))
  neighbours <- function(type) rho_knn(screening[c("marker", "age")], diag(3)[class, ], verified, 1, type)
  expect_identical(neighbours("mah"), neighbours("mahala"))
})

test_that("the clinic's files warn of their codes, and then give the right result", {
  file <- function(name) read_reference(file.path("cases", "files", name))
  minus <- file("minus1.csv")
  expect_true("veribias_suspicious_code" %in% habit_warnings(vb_roc(biopsy ~ marker, minus)))
  typed <- function(formula, data, ...) {
    coef(quietly(vb_roc(formula, data, disease = ~marker, verification = ~marker, ...)))
  }
  expect_within(typed(biopsy ~ marker, minus, unverified = -1), 0.8488, 5e-5)
  expect_within(typed(histology ~ marker, file("not_done.csv"), unverified = "not done"), 0.5777, 5e-5)
  merged <- list(
    no = setdiff(file("pos_positive.csv")$histology, c("pos", "positive", "", NA)), yes = c("pos", "positive")
  )
  expect_within(typed(histology ~ marker, file("pos_positive.csv"), levels = merged), 0.8726, 5e-5)
})

test_that("padded labels survive a code for the unverified", {
  padded <- transform(screening, code = ifelse(is.na(stage), "none", paste0("0", as.integer(stage))))
  fit <- vb_roc(code ~ marker, padded, unverified = "none", levels = c("01", "02", "03"))
  expect_equal(coef(fit), coef(vb_roc(stage ~ marker, screening)))
})
