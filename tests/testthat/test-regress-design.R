test_that("the allocation is the one that taking turns gives", {
  withr::local_seed(1)
  for (case in 1:20) {
    subjects <- sample(c(1, 5, 40, 300), 6, TRUE)
    priority <- subjects * rexp(6)
    have <- stats::rbinom(6, subjects, 0.1)
    sizes <- pmax(have, pmin(subjects, 2))
    for (turn in seq_len(sum(subjects - sizes) %/% 2)) {
      best <- which.max((sizes < subjects) * priority^2 * (1 / sizes - 1 / (sizes + 1)))
      sizes[[best]] <- sizes[[best]] + 1
    }
    expect_equal(regress_allocate(priority, have, subjects, sum(sizes - have)), sizes)
  }
})

test_that("the wave is drawn from those not yet validated, and gives about the precision promised", {
  withr::local_seed(1)
  data <- vb_simulate("diet_biomarker", 6000)
  pilot <- vb_regress(outcome ~ intake + age, data, intake ~ reported)
  design <- vb_design_regress(pilot, 800, "intake")
  expect_output(print(design), "800 more, for intake")
  rows <- vb_draw(design)
  expect_true(all(is.na(data$intake[rows])))
  expect_equal(as.vector(table(predict(design)[rows])), design$allocation$add)
  expect_true(with(design$precision, complete < after && after < random && random < now))
  data$intake[rows] <- data$true_intake[rows]
  after <- update(pilot, data = cbind(data, stratum = predict(design)), auxiliary = ~stratum)
  expect_within(regress_errors(after)[["intake"]] / design$precision$after, 1, 0.25)
})

test_that("a design refuses what it cannot do", {
  wilms <- regress_cohort()
  pilot <- vb_logistic(central ~ late, local ~ central, wilms, auxiliary = ~rel)
  expect_equal(vb_design_regress(pilot, 100)$allocation$add[c(2, 4)], c(0, 0))
  expect_error(vb_design_regress(pilot, 4000), class = "veribias_infeasible")
  expect_error(vb_design_regress(pilot, 100, "age"), class = "veribias_bad_argument")
  expect_error(vb_design_regress(pilot, 100, strata = ~central), class = "veribias_bad_argument")
  expect_error(vb_design_regress(pilot, 100, strata = ~study), "auxiliary", class = "veribias_bad_argument")
  expect_error(vb_design_regress(update(pilot, method = "naive"), 100), class = "veribias_bad_argument")
  expect_error(vb_draw(vb_design_regress(pilot, 100), wilms[-1, ]), class = "veribias_bad_argument")
})

test_that("a draw refuses the pilot's data in another order", {
  set.seed(1)
  data <- transform(survival::nwtco, truth = ifelse(in.subcohort, histol - 1, NA), local = instit - 1)
  design <- vb_design_regress(quietly(vb_regress(rel ~ truth + age, data, truth ~ local, binomial)), 300)
  expect_true(all(is.na(data$truth[vb_draw(design, transform(data, added = 1))])))
  expect_error(vb_draw(design, data[order(data$age), ]), "`age`", class = "veribias_data_changed")
  expect_error(vb_draw(design, data["seqno"]), "none of the pilot's", class = "veribias_data_changed")
})

test_that("a stratum in which the pilot found no error has the variance of an error rate of 1 / (n + 2)", {
  # The influence of a subject on a mean changes by 1 / 1000 when its value flips.
  charts <- data.frame(record = rep(0:1, c(800, 200)), y = NA_real_)
  charts$y[c(1:38, 801:840)] <- rep(c(0, 0, 1), c(38, 10, 30))
  pilot <- quietly(vb_regress(y ~ 1, charts, y ~ record, method = "ipw", sampling = ~record))
  allocation <- vb_design_regress(pilot, 200)$allocation
  expect_within(allocation$sd[[1]], sqrt(1 / 40 * 39 / 40), 1e-4)
  expect_gt(allocation$add[[1]], 100)
})

test_that("an error's effect on each influence is that of a slow logistic fit", {
  withr::local_seed(1)
  data <- data.frame(x = rbinom(400, 1, 0.4), z = rnorm(400), y = rbinom(400, 1, 0.4))
  data$record <- abs(data$x - rbinom(400, 1, 0.1))
  data$x[-(1:150)] <- NA
  fit <- quietly(vb_regress(y ~ x * z, data, x ~ record, binomial))
  seen <- data[1:150, ]
  slow <- glm(y ~ x * z, binomial, seen, control = list(epsilon = 1e-12))
  influence <- function(rows) {
    (model.matrix(~ x * z, rows) * (rows$y - predict(slow, rows, "response"))) %*% vcov(slow)
  }
  expect_within(
    sqrt(regress_error_effects(fit, regress_fit_problem(fit), rep(1, 150))),
    abs(influence(seen) - influence(transform(seen, x = 1 - x))), 1e-5
  )
})

test_that("a wanted half-width gives the least wave that reaches it", {
  pilot <- vb_logistic(central ~ late, local ~ central, regress_cohort(), auxiliary = ~rel)
  reach <- function(...) qnorm(0.95) * vb_design_regress(pilot, ...)$precision$after
  wanted <- reach(300) * (1 + 1e-9)
  expect_equal(sum(vb_design_regress(pilot, half_width = wanted, level = 0.9)$allocation$add), 300)
  enough <- vb_design_regress(pilot, half_width = 10)
  expect_equal(c(sum(enough$allocation$add), length(vb_draw(enough))), c(0, 0))
  expect_error(vb_design_regress(pilot, half_width = 0.001), class = "veribias_infeasible")
  expect_error(vb_design_regress(pilot, 100, half_width = 0.2), class = "veribias_bad_argument")
  expect_error(vb_design_regress(pilot), class = "veribias_bad_argument")
})
