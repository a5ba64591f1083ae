positives <- data.frame(test = c(0, 1, 1), class = c(NA, 0, 1), n = c(500, 60, 40))

test_that("the bounds of a binary test are those worked by hand", {
  fit <- vb_roc(class ~ test, positives, "naive", weights = n)
  found <- vb_bounds(fit)
  ends <- function(term, table = found) unlist(table[table$term == term, c("low", "high")], use.names = FALSE)
  # At most the positives' 40% of the 500 negatives are diseased.
  expect_within(ends("sensitivity"), c(40 / 240, 1), 1e-7)
  expect_within(ends("specificity"), c(300 / 360, 500 / 560), 1e-7)
  expect_within(ends("prevalence"), c(40, 240) / 600, 1e-7)
  expect_within(ends("ppv"), 0.4, 1e-7)
  expect_true(all(found$conf.low <= found$low & found$high <= found$conf.high))
  expect_within(ends("sensitivity", vb_bounds(fit, c(0.02, 0.1))), c(40 / 90, 40 / 50), 1e-7)
  expect_output(print(found), "0 to 0.4 in the 500 subjects in whom `test` is 0")
  expect_error(vb_bounds(fit, 2), class = "veribias_bad_argument")
})

test_that("the bounds hold the complete data's answer wherever the gap lies", {
  men <- withr::with_seed(1, vb_simulate("psa_rule", 6000))
  complete <- coef(vb_roc(true_class ~ marker, men))
  men$site <- rep(c("a", "b", "c", "d"), 1500)
  for (gap in list(men$marker < 2.5, men$marker > 8, men$site == "d")) {
    fit <- quietly(
      vb_roc(class ~ marker, transform(men, class = ifelse(gap, NA, true_class)), covariates = ~site)
    )
    area <- vb_bounds(fit)[1, ]
    expect_true(area$low < complete && complete < area$high && area$high - area$low < 0.7)
  }
})

test_that("without a gap the bounds are the estimates, for three classes too", {
  fit <- vb_roc(stage ~ marker, screening)
  expect_message(found <- vb_bounds(fit, cuts = c(1, 3)), class = "veribias_no_gap")
  expect_within(found[1, c("low", "high")], coef(fit), 1e-9)
  gapped <- quietly(update(fit, data = transform(screening, stage = replace(stage, marker < 0.5, NA))))
  expect_identical(vb_bounds(gapped, cuts = c(1, 3))$term[-(1:3)], paste0("TCF", 1:3))
})

test_that("detection rates and their ratios are those of Pepe and Alonzo", {
  table <- expand.grid(new = 1:0, old = 1:0, class = 1:0)
  table$n <- c(30, 6, 14, 500, 20, 25, 45, 360)
  table$class[table$new + table$old == 0] <- NA
  found <- vb_detection(class ~ new + old, table, weights = n)
  expect_within(found$estimate, c(44 / 109, 0.044, 0.065, 36 / 81, 0.036, 0.045, 44 / 36, 65 / 45), 1e-12)
  expect_within(found[1, c("conf.low", "conf.high")], prop.test(44, 109, correct = FALSE)$conf.int, 1e-12)
  # The variance of a log ratio is the discordant count over the product of the margins.
  expect_within((found$std.error / found$estimate)[7:8]^2, c(20 / (44 * 36), 70 / (65 * 45)), 1e-12)
  long <- transform(table[rep(1:8, table$n), ], id = 1:1000)
  expect_equal(vcov(vb_detection(class ~ new + old, long, cluster = id)), vcov(found))

  partly <- rbind(table, data.frame(new = 1, old = 1, class = NA, n = 50))
  expect_within(vb_detection(class ~ new + old, partly, weights = n)$estimate[2], 74 / 1050, 1e-12)
  table$class[table$new == 0] <- NA
  expect_error(
    vb_detection(class ~ new + old, table, weights = n), "`old` alone", class = "veribias_not_identified"
  )
})
