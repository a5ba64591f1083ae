# One test for each kind of awkward input that vb_subtypes() can meet.

test_that("traits and status may be numbers, logicals, ordered, text, labelled or expressions", {
  data <- subtypes_data_for(1)
  expected <- subtypes_numbers(subtypes_fit_to(data))
  variants <- list(
    transform(data, er = er == "pos", grade = as.integer(grade), case = case == 1, z = z == 1),
    transform(data, er = as.character(er), grade = ordered(grade), case = factor(case, 0:1, c("well", "ill")))
  )
  for (variant in variants) expect_within(subtypes_numbers(subtypes_fit_to(variant)), expected, 1e-10)
  fit <- vb_subtypes(case > 0 ~ x + z, ~ I(er == "pos") + factor(grade), data)
  expect_within(subtypes_numbers(fit), expected, 1e-10)

  for (package in c("haven", "tibble", "data.table")) skip_if_not_installed(package)
  codes <- replace(as.double(data$grade), is.na(data$grade), 888)
  data$grade <- haven::labelled_spss(codes, c(unknown = 888), na_values = 888)
  expect_within(subtypes_numbers(subtypes_fit_to(tibble::as_tibble(data))), expected, 1e-10)
  expect_within(subtypes_numbers(subtypes_fit_to(data.table::as.data.table(data))), expected, 1e-10)
})

test_that("the controls' traits are ignored, and a code for unknown is a level that summary() shows", {
  data <- subtypes_data_for(2)
  filled <- transform(
    data, er = factor(ifelse(case == 0, "absent", as.character(er))), grade = ifelse(case == 0, x, grade)
  )
  expect_equal(coef(subtypes_fit_to(filled)), coef(subtypes_fit_to(data)))
  data$grade <- replace(as.integer(data$grade), is.na(data$grade), 888L)
  expect_warning(fit <- subtypes_fit_to(data), "888", class = "veribias_suspicious_code")
  levels <- summary(fit)$levels
  expect_equal(levels$level, c("neg", "pos", NA, "1", "2", "3", "888"))
  expect_equal(levels$cases[7], sum(data$case == 1 & data$grade == 888))
})

test_that("odd names, `.`, transformations and interactions work, in predict() too", {
  data <- subtypes_data_for(3)
  fit <- subtypes_fit_to(data)
  odd <- stats::setNames(data, c("dose 100%", "\u00e2ge", "is case", "term", "tumour grade"))
  odd$n <- 1
  other <- vb_subtypes(`is case` ~ ., ~ term + `tumour grade`, odd, weights = ~n)
  expect_within(subtypes_numbers(other), subtypes_numbers(fit), 1e-10)
  expect_within(anova(other)$statistic, anova(fit)$statistic, 1e-8)
  expect_equal(unname(predict(other, odd, "posterior")), unname(predict(fit, type = "posterior")))
  expect_equal(vb_subtype_ratios(other, "dose 100%")$estimate, vb_subtype_ratios(fit, "x")$estimate)
  expect_length(coef(update(other, traits = list(`dose 100%` = ~1, ~ term + `tumour grade`))), 5)
  expect_equal(coef(vb_subtypes(case ~ x + z, ~., data)), coef(fit))

  skip_if_not_installed("splines")
  for (formula in list(case ~ poly(x, 2) + z, case ~ splines::ns(x, 2), case ~ log(x + 5) * factor(z))) {
    fit <- vb_subtypes(formula, ~ er + grade, data)
    expect_equal(predict(fit, data[1:3, ]), predict(fit)[1:3, ])
  }
})

test_that("a missing covariate or status drops the row from every model, and a missing trait does not", {
  data <- subtypes_data_for(4)
  gaps <- data
  gaps$x[1:2] <- gaps$case[[3]] <- NA
  expect_message(fit <- subtypes_fit_to(gaps), "3 rows", class = "veribias_rows_dropped")
  expect_equal(c(nobs(fit), fit$dropped), c(597, 3))
  expect_equal(subtypes_numbers(fit), subtypes_numbers(subtypes_fit_to(data[-(1:3), ])))
  expect_equal(which(is.na(predict(fit)[, 1])), 1:3)
})

test_that("a blank trait is missing, and look-alike labels are shown", {
  data <- subtypes_data_for(5)
  text <- transform(data, er = ifelse(is.na(er), "", as.character(er)))
  expect_equal(coef(subtypes_fit_to(text)), coef(subtypes_fit_to(data)))
  expect_equal(coef(subtypes_fit_to(transform(text, er = factor(er)))), coef(subtypes_fit_to(data)))
  text$er[which(text$er == "pos")[1]] <- "Pos "
  expect_error(subtypes_fit_to(text), "\"Pos \"", class = "veribias_look_alike_labels")
})

test_that("a level with no case, no cases, no controls and a trait that nobody has are errors", {
  data <- subtypes_data_for(6)
  refused <- function(class, pattern, ...) {
    expect_error(subtypes_fit_to(transform(data, ...)), pattern, class = paste0("veribias_", class))
  }
  refused("empty_class", "level \"4\"", grade = factor(data$grade, 1:4))
  refused("empty_class", "`case`", case = 0)
  refused("empty_class", "`case`", case = 1)
  refused("empty_class", "`er`", er = "pos")
  refused("nobody_verified", "`er`", er = NA)
  expect_warning(
    refused("nobody_verified", "second level", case = ifelse(data$case == 1, "case", "control")),
    class = "veribias_label_order"
  )
  refused("bad_outcome", "two values", case = 1:3)
  refused("bad_outcome", "blank", case = c("a", "b", ""))
  refused("unknown_column", "`grade`", grade = NULL)
  refused("not_finite", "`x`", x = replace(data$x, 1, Inf))
  expect_error(vb_subtypes(case ~ x, ~ cbind(er, grade), data), class = "veribias_bad_outcome")
})

test_that("a level with one case has its estimate, no standard error and a warning", {
  data <- subtypes_data_for(7)
  levels(data$grade)[4] <- "4"
  data$grade[which(data$case == 1 & !is.na(data$er) & abs(data$x - 1) < 0.5)[1]] <- "4"
  for (method in subtypes_all_methods) {
    expect_warning(
      fit <- vb_subtypes(case ~ x, ~ er + grade, data, method), "`x:grade4`",
      class = "veribias_single_subject"
    )
    expect_true(all(is.finite(coef(fit))))
    expect_equal(which(is.na(tidy(fit)$std.error)), 5)
    expect_equal(which(is.na(vb_subtype_ratios(fit)$std.error)), 7:8)
    expect_equal(is.na(anova(fit)$p.value), c(TRUE, TRUE, FALSE, TRUE))
  }
})

test_that("a sandwich that rests on a few cases is warned of", {
  data <- subtypes_data_for(7)
  levels(data$grade)[4] <- "4"
  data$grade[which(data$case == 1)[1:9]] <- "4"
  expect_warning(vb_subtypes(case ~ x, ~grade, data), "determine `x:grade4`,", class = "veribias_few_cases")
  expect_silent(vb_subtypes(case ~ x, ~grade, data, "ml"))
})

test_that("an unused level and a collinear column are dropped and named", {
  data <- transform(subtypes_data_for(8), twice = 2 * x + 1, site = factor(z, 0:2))
  expected <- subtypes_numbers(subtypes_fit_to(data))
  expect_message(
    fit <- vb_subtypes(case ~ x + twice + z, ~ er + grade, data), "`twice`", class = "veribias_aliased"
  )
  expect_within(na.omit(subtypes_numbers(fit)), expected, 1e-9)
  expect_true(all(is.na(c(coef(fit)[5:8], vb_subtype_ratios(fit, "twice")$estimate))))
  expect_warning(predict(fit, data), class = "veribias_aliased")
  expect_message(fit <- vb_subtypes(case ~ x + site, ~ er + grade, data), class = "veribias_level_dropped")
  expect_within(subtypes_numbers(fit), expected, 1e-9)
  expect_error(quietly(vb_subtypes(case ~ I(0 * x), ~er, data)), class = "veribias_not_identified")
})

test_that("a covariate's origin and unit change nothing else", {
  data <- subtypes_data_for(9)
  for (method in subtypes_all_methods) {
    expected <- subtypes_numbers(subtypes_fit_to(data, method))
    expect_within(subtypes_numbers(subtypes_fit_to(transform(data, x = x + 1e6), method)), expected, 1e-7)
    scaled <- subtypes_numbers(subtypes_fit_to(transform(data, x = x * 1e-6), method))
    expect_within(scaled * rep(c(1e-6, 1), each = 4), expected, 1e-9)
  }
})

test_that("separation in a model for missingness gives the limit and finite standard errors", {
  data <- subtypes_data_for(10)
  data$grade[is.na(data$er)] <- NA
  typed <- subtypes_data_for(10, missing = -Inf)
  data$er[data$z == 1] <- typed$er[data$z == 1]
  fit <- expect_silent(subtypes_fit_to(data))
  expect_true(all(is.finite(subtypes_numbers(fit))))
  expect_true(all(is.na(diag(vcov(fit, "missingness"))[c("er:z", "grade:is.na(er)")])))
})

test_that("a stratum in which a trait is never known, or a level never occurs, is warned of", {
  data <- subtypes_data_for(11, 1000)
  untyped <- transform(data, er = replace(er, z == 1, NA))
  absent <- data[!(data$z == 1 & data$grade %in% "3"), ]
  for (method in c("pcl", "ml")) {
    expect_warning(fit <- subtypes_fit_to(untyped, method), "`z:erpos`", class = "veribias_not_estimable")
    expect_equal(which(is.na(tidy(fit)$std.error)), 6)
    expect_equal(which(is.na(vb_subtype_ratios(fit)$estimate)), 7:12)
    expect_warning(fit <- subtypes_fit_to(absent, method), "`z:grade3`", class = "veribias_boundary")
    expect_equal(which(is.na(tidy(fit)$std.error)), 8)
    expect_equal(fit$convergence$termination, "boundary")
    expect_equal(which(is.na(vb_subtype_ratios(fit)$estimate)), 11:12)
    expect_output(print(fit), "do not determine")
  }
})

test_that("a covariate that separates cases from controls gives no silent number", {
  data <- transform(subtypes_data_for(12), z = case * z)
  for (method in subtypes_all_methods) {
    suppressWarnings(classes = "veribias_no_convergence", {
      expect_warning(fit <- subtypes_fit_to(data, method), "`z`", class = "veribias_boundary")
    })
    expect_true(is.na(coef(fit)[["z"]]))
  }
})

test_that("a fit made in a function works in a new process, without its caller's frame", {
  skip_if_not_installed("callr")
  make <- function(data) {
    ballast <- runif(1e6)
    top <- "3"
    traits <- list(x = ~ er + I(grade == top), z = ~er)
    vb_subtypes(case ~ x + z, traits, data, intercepts = ~ .^2, missingness = ~.)
  }
  fit <- quietly(make(subtypes_data_for(13)))
  expect_lt(length(serialize(fit, NULL)), 2e5)
  use <- function(fit) {
    library(veribias)
    list(summary(fit)$tests, predict(fit, type = "posterior"), coef(update(fit, method = "ml")))
  }
  environment(use) <- globalenv()
  expect_equal(callr::r(use, list(fit)), quietly(use(fit)))
})

test_that("row order and the number of threads do not matter, and forked children work", {
  data <- subtypes_data_for(14, 9000)
  shuffled <- data[withr::with_seed(1, sample(9000)), ]
  on_threads <- function(threads, ...) {
    withr::with_options(list(veribias.threads = threads), subtypes_numbers(subtypes_fit_to(...)))
  }
  for (method in subtypes_all_methods) {
    expected <- on_threads(2, data, method)
    expect_identical(on_threads(1, data, method), expected)
    expect_within(on_threads(2, shuffled, method), expected, 1e-10)
  }
  cores <- if (.Platform$OS.type == "unix") 2L else 1L
  children <- parallel::mclapply(1:2, function(j) on_threads(2, data, "complete"), mc.cores = cores)
  expect_identical(children, list(expected, expected))
})

test_that("counts equal replication, zero counts are ignored, and huge counts are exact", {
  data <- transform(subtypes_data_for(15), n = 0:3, id = 1:50)
  data$x[1] <- Inf
  expanded <- data[rep(1:600, data$n), ]
  for (method in subtypes_all_methods) {
    for (cluster in list(NULL, ~id)) {
      fit <- subtypes_fit_to(data, method, weights = ~n, cluster = cluster)
      replicated <- subtypes_fit_to(expanded, method, cluster = cluster)
      expect_within(subtypes_numbers(fit), subtypes_numbers(replicated), 1e-10)
    }
  }
  expect_equal(nobs(fit), 900)
  scaled <- function(factor, method) {
    fit <- quietly(subtypes_fit_to(transform(data, n = n * factor), method, weights = ~n))
    subtypes_numbers(fit) * rep(c(1, sqrt(factor)), each = 8)
  }
  expect_within(scaled(1e15, "ml"), scaled(1, "ml"), 1e-9)
  # A case is a member of its own matched set, which matters less as the controls multiply.
  expect_within(scaled(1e15, "pcl"), scaled(1e8, "pcl"), 1e-8)
  for (bad in c(-1, NA, 0.5)) {
    expect_error(subtypes_fit_to(transform(data, n = bad), weights = ~n), class = "veribias_bad_counts")
  }
})

test_that("a request past a limit is refused", {
  data <- subtypes_data_for(16, 3000)
  data$size <- data$other <- seq_len(3000)
  expect_error(quietly(vb_subtypes(case ~ x, ~ er + size, data)), "`size`", class = "veribias_limit")
  expect_error(vb_subtypes(case ~ factor(size %% 400), ~grade, data), "1,000", class = "veribias_limit")
  expect_error(vb_subtypes(case ~ factor(size), ~er, data), class = "veribias_limit")
  expect_error(
    vb_subtypes(case ~ factor(size %% 400), ~1, data, intercepts = ~ er + I(other %% 101)), "running sums",
    class = "veribias_limit"
  )
})

test_that("arguments are checked", {
  data <- subtypes_data_for(17)
  calls <- alist(
    vb_subtypes(case ~ x, data = data), vb_subtypes(traits = ~er, data = data), vb_subtypes(case ~ x, ~er),
    vb_subtypes(case ~ x, "er", data), vb_subtypes(case ~ x, list(), data), vb_subtypes(case ~ ., ~., data),
    vb_subtypes(case ~ 1, ~er, data), vb_subtypes(case ~ 0 + x + z, ~er, data),
    vb_subtypes(case ~ er, ~er, data), subtypes_fit_to(data, "em"),
    subtypes_fit_to(data, missingness = ~grade),
    subtypes_fit_to(data, missingness = "x"), subtypes_fit_to(data, intercepts = "saturated")
  )
  for (call in calls) expect_error(eval(call), class = "veribias_bad_argument")
})
