# The same study, however it is written, gets the same answer or a warning.
seen <- function(y, chance) replace(y, runif(length(y)) >= chance, NA)
role <- function(fit, column) {
  table <- attr(vb_check(fit), "columns")
  table$role[table$column == column]
}
expect_near <- function(table, expected) {
  expect_within(table$estimate[[1L]], expected, 3 * table$std.error[[1L]])
}
screened <- withr::with_seed(2, {
  age <- round(runif(8000, 45, 80))
  full <- rbinom(8000, 1, plogis((age - 80) / 12))
  data.frame(age, full, psa = exp(rnorm(8000, 0.5 + full, 0.7)))
})

test_that("the column behind an expression or a subset is used as if it had been listed", {
  withr::local_seed(1)
  men <- with(screened, data.frame(age, psa, y = seen(full, plogis(2 * log(psa) - 2 + (age - 62) / 8))))
  fit <- expect_no_warning(vb_roc(y ~ I(psa >= 4), men, subset = age >= 50))
  expect_equal(coef(fit), coef(vb_roc(y ~ I(psa >= 4), men[men$age >= 50, ], covariates = ~ psa + age)))
  expect_identical(c(role(fit, "psa"), role(fit, "age")), rep("tested, and added to the model", 2L))
  expect_output(print(fit), "found to predict selection")
  men$y <- seen(screened$full, ifelse(men$psa >= 4, 0.9, 0.3))
  expect_identical(role(vb_roc(y ~ I(psa >= 4), men, subset = age >= 50), "age"), "tested, not needed")
})

test_that("so is a column in a regression's response", {
  withr::local_seed(1)
  risks <- data.frame(risk = plogis(rnorm(8000, -1.5)))
  full <- rbinom(8000, 1, risks$risk)
  risks$y <- seen(full, plogis(qlogis(risks$risk) + 1))
  expect_near(tidy(vb_regress(I((y - risk)^2) ~ 1, risks, y ~ 1)), mean((full - risks$risk)^2))
  risks$done <- !is.na(risks$y)
  expect_equal(
    coef(vb_regress(ifelse(done, y, NA) ~ 1, risks, y ~ 1, ignore = TRUE)),
    coef(vb_regress(y ~ 1, risks, y ~ 1, ignore = TRUE))
  )
})

test_that("a cluster, its size and a row's rank in it are used when they guided verification", {
  withr::local_seed(1)
  sensitivity <- function(data) vb_accuracy(expect_no_warning(vb_roc(y ~ x, data, cluster = id)), 1)
  id <- rep(1:20, each = 300)
  full <- rbinom(6000, 1, ifelse(id %% 3 == 0, 0.4, 0.1))
  x <- rnorm(6000, 1.2 * full)
  sites <- data.frame(id, x, y = seen(full, ifelse(x > 1, 0.9, ifelse(id %% 3 == 0, 0.6, 0.1))))
  expect_near(sensitivity(sites), mean(x[full == 1] >= 1))

  size <- 1 + rpois(3000, 1.5)
  id <- rep(1:3000, size)
  full <- rbinom(length(id), 1, plogis(0.5 - 0.7 * size[id]))
  x <- rnorm(length(id), 1.2 * full) + rnorm(3000)[id]
  lesions <- data.frame(id, x, y = seen(full, ifelse(x == ave(x, id, FUN = max), 0.9, 0.15)))
  expect_near(sensitivity(lesions), mean(x[full == 1] >= 1))
  lesions$y <- seen(full, 1 / size[id])
  expect_near(tidy(vb_regress(y ~ 1, lesions, y ~ 1, cluster = id, ignore = TRUE)), mean(full))
})

test_that("a number that is a code gets its levels, and an age does not", {
  withr::local_seed(1)
  site <- sample(24, 9000, TRUE, rep(c(1, 10, 10, 1), 6))
  full <- rbinom(9000, 1, 0.4)
  coded <- data.frame(site, x = rnorm(9000, full * ifelse(site %% 4 < 2, 0.2, 2)))
  coded$y <- seen(full, 40 / tabulate(site)[site])
  expect_equal(
    coef(vb_roc(y ~ x, coded, covariates = ~site)), coef(vb_roc(y ~ x, coded, covariates = ~ factor(site)))
  )
  men <- with(screened, data.frame(age, psa, y = seen(full, plogis((age - 62) / 8))))
  expect_identical(role(vb_roc(y ~ psa, men, covariates = ~age), "age"), "in the model")
})

test_that("a named factor of many levels is used, or its loss is warned of", {
  withr::local_seed(1)
  study <- function(sites) {
    site <- sample(sites, 15000, TRUE)
    full <- rbinom(15000, 1, 0.1 + 0.5 * site %% 2)
    data.frame(site = factor(site), y = seen(full, 0.2 + 0.5 * site %% 2))
  }
  expect_near(tidy(vb_regress(y ~ 1, study(250), y ~ 1, auxiliary = ~site)), 0.35)
  expect_warning(vb_regress(y ~ 1, study(1200), y ~ 1, auxiliary = ~site), "`site`", class = "veribias_limit")
})

test_that("a column that decides verification outright warns, and the advice ends the warning", {
  withr::local_seed(1)
  tests <- data.frame(full = rbinom(8000, 1, 0.1))
  tests[c("new", "old")] <- lapply(1:2, function(test) rnorm(8000, 1.8 * tests$full) > 1.6)
  tests <- transform(tests, y = ifelse(new | old, full, NA), full = NULL)
  expect_warning(fit <- vb_roc(y ~ new, tests), "`old` decides it outright", class = "veribias_left_out")
  expect_no_warning(
    expect_warning(update(fit, covariates = ~old), class = "veribias_no_overlap"), class = "veribias_left_out"
  )
})

test_that("dates as text, scaled columns and the last of many are examined", {
  withr::local_seed(1)
  men <- with(screened[1:3000, ], data.frame(psa, y = seen(full, plogis((age - 62) / 5))))
  age <- screened$age[1:3000]
  warns <- function(data) {
    expect_warning(vb_roc(y ~ psa, data), "depends on `born`", class = "veribias_left_out")
  }
  warns(cbind(men, born = format(as.Date("2020-01-01") - round(365 * age + runif(3000, 0, 364)))))
  warns(`$<-`(men, "born", scale(age)))
  warns(cbind(men, matrix(rnorm(3000 * 250), 3000), born = -age))
})

test_that("what can only have followed verification, or is a site's own noise, does not warn", {
  withr::local_seed(1)
  men <- with(screened, data.frame(psa, y = seen(full, ifelse(psa > 3, 0.9, 0.2))))
  men$surgery <- rbinom(8000, 1, 0.6 * men$y %in% 1)
  men$grade <- ifelse(is.na(men$y), -1, men$y)
  fit <- expect_no_warning(vb_roc(y ~ psa, men))
  expect_match(role(fit, "surgery"), "can only have followed")
  expect_match(role(fit, "grade"), "records who was selected")
  site <- rep(1:40, each = 200)
  men <- transform(men[1L], site, noise = rnorm(40)[site], y = seen(screened$full, plogis(rnorm(40))[site]))
  expect_no_warning(vb_roc(y ~ psa, men, cluster = site), class = "veribias_left_out")
})

test_that("being complete is checked against unused columns, and the advice gives the answer", {
  withr::local_seed(1)
  record <- rbinom(8000, 1, 0.3)
  treated <- rbinom(8000, 1, 0.1 + 0.7 * record)
  time <- rexp(8000, 0.03 * exp(1.5 * record))
  charts <- data.frame(record, time = pmin(time, 6), dead = +(time < 6))
  charts$treated <- seen(treated, pmax(0.1, 0.7 * record, 0.4 * charts$dead))
  expect_warning(
    fit <- suppressMessages(vb_cuminc(Surv(time, dead) ~ treated, charts, times = 5, incomplete = "weight")),
    "depends on `record`.*add it to `auxiliary`", class = "veribias_left_out"
  )
  advised <- expect_no_warning(suppressMessages(update(fit, auxiliary = ~record)))
  expect_near(tidy(advised), mean(time[treated == 0] <= 5))
})

test_that("a file of the sampled rows alone is weighted by its known probabilities", {
  sampled <- subset(survival::nwtco, in.subcohort | rel == 1, c(edrel, rel, histol))
  sampled$p <- ifelse(sampled$rel == 1, 1, 583 / 3457)
  peer <- survival::coxph(Surv(edrel, rel) ~ histol, sampled, weights = 1 / p)
  expect_message(fit <- vb_regress(Surv(edrel, rel) ~ histol, sampled, sampling = vb_known(~p)), "weighted")
  expect_within(c(coef(fit), sqrt(vcov(fit))), c(coef(peer), sqrt(vcov(peer))), 1e-3)
  map <- data.frame(
    label = rep(c("a", "b"), each = 100), truth = rep(c("a", "b", "a", "b"), c(95, 5, 50, 50))
  )
  map$p <- rep(100 / c(90000, 10000), each = 100)
  expect_equal(coef(quietly(vb_confusion(truth ~ label, map, verification = vb_known(~p))))[[1L]], 0.905)
  map$w <- 1 / map$p
  expect_warning(vb_confusion(truth ~ label, map[1:200 %% 5 == 0, ], weights = w), "svydesign")
})

test_that("an outcome that may be misread warns, and print() names the event", {
  lung <- with(survival::lung, data.frame(
    time, age, os = factor(c("LIVING", "DECEASED")[status]), CNSR = 2 - status
  ))
  warnings <- function(code) suppressWarnings(code)$warnings$cause
  expect_true("label_order" %in% warnings(vb_regress(Surv(time, os) ~ age, lung[-4L])))
  expect_true("label_order" %in% warnings(vb_roc(Surv(time, os) ~ age, lung[-4L], horizon = 365)))
  expect_warning(vb_regress(Surv(time, CNSR) ~ age, lung[-3L]), "CNSR == 0", class = "veribias_status_coding")
  men <- transform(screened, y = factor(full, 1:0, c("Positive", "Negative")))
  expect_warning(
    vb_roc(y ~ I(-psa), men), "\"Negative\" is taken as the event", class = "veribias_label_order"
  )
  expect_output(print(vb_roc(y ~ psa, men, event = "Positive")), "Event: +y = Positive")
  labels <- data.frame(
    label = rep(letters[1:4], 100), truth = rep(c(letters[1:4], "skipped"), c(1, 1, 1, 1, 4))
  )
  expect_warning(
    vb_confusion(truth ~ label, labels), "unverified = \"skipped\"", class = "veribias_suspicious_code"
  )
})

test_that("comment lines above a header are left out", {
  path <- withr::local_tempfile(fileext = ".csv")
  writeLines(
    c("# Exported: today", "# Source: Lab", "id,name,m", paste0(1:60, ",Sample no ", 1:60, ",2")), path
  )
  expect_identical(dim(suppressMessages(vb_read(path))), c(60L, 3L))
})

test_that("a table and a likelihood warn of an omitted predictor, and their advice gives the answer", {
  withr::local_seed(1)
  claims <- data.frame(drug = rbinom(8000, 1, 0.4))
  claims$ward <- rbinom(8000, 1, 0.1 + 0.35 * claims$drug)
  full <- rbinom(8000, 1, plogis(-2.5 + 1.5 * claims$ward))
  claims[c("record", "y")] <- list(rbinom(8000, 1, 0.05 + 0.65 * full), seen(full, 0.08 + 0.45 * claims$ward))
  expect_warning(
    vb_2x2(y ~ drug, record ~ y * drug, claims), "`ward`.*`auxiliary` in `vb_logistic",
    class = "veribias_left_out"
  )
  expect_no_warning(vb_2x2(y ~ drug, record ~ y * drug, claims, ignore = ~ward))
  expect_warning(
    fit <- vb_logistic(y ~ drug, record ~ y * drug, claims, "ml"), "\"robust\"", class = "veribias_left_out"
  )
  advised <- expect_no_warning(update(fit, method = "robust", auxiliary = ~ward))
  expect_near(tidy(advised), qlogis(mean(full[claims$drug == 0])))
  expect_identical(role(advised, "ward"), "in the model")
})

test_that("a time of follow-up is never taken for a code", {
  withr::local_seed(1)
  months <- sample(300, 6000, TRUE)
  charts <- data.frame(months, dead = rbinom(6000, 1, 0.5), record = rbinom(6000, 1, 0.3))
  charts$treated <- seen(flip(charts$record, 0.8, 0.9), 0.2 + 0.5 * months %% 2)
  fit <- quietly(vb_regress(Surv(months, dead) ~ treated, charts, treated ~ record))
  expect_identical(role(fit, "months"), "in the model")
})
