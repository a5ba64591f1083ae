test_that("with everyone verified a guessed design has Hanley and McNeil's variance", {
  design <- vb_design_roc(n = 1000, size = 1000, prevalence = 0.2, auc = 0.8)
  shift <- sqrt(2) * qnorm(0.8)
  placements <- integrate(function(z) pnorm(z + shift)^2 * dnorm(z), -Inf, Inf)$value - 0.8^2
  expect_within(design$half_width, qnorm(0.975) * sqrt(placements * (1 / 200 + 1 / 800)), 1e-5)
  expect_equal(design$strata$probability, rep(1, nrow(design$strata)))
})

test_that("a design spends its budget, keeps its floor and beats its rivals", {
  pilot <- vb_roc(stage ~ marker, screening, covariates = ~age)
  designs <- list(
    vb_design_roc(n = 5000, size = 600, prevalence = 0.1, auc = 0.85, floor = 0.08),
    vb_design_roc(
      n = 5000, size = 600, prevalence = c(0.6, 0.3, 0.1), auc = 0.5, cuts = c(0.6, 0.9), floor = 0.08
    ),
    vb_design_roc(pilot, size = 600, n = 5000, cuts = c(1, 3), floor = 0.08)
  )
  for (design in designs) {
    expect_within(5000 * sum(tidy(design)$share * tidy(design)$probability), 600, 1e-5)
    expect_gte(min(design$strata$probability), 0.08)
    expect_true(all(design$comparison$efficiency <= 1 + 1e-9))
    expect_output(print(design), "at random")
    expect_no_error(on_null_device(plot(design)))
  }
  wanted <- vb_design_roc(pilot, half_width = 0.05, n = 5000)
  expect_true(wanted$half_width <= 0.05 && vb_design_roc(pilot, wanted$size - 1, n = 5000)$half_width > 0.05)
  expect_error(vb_design_roc(pilot, half_width = 0.001), class = "veribias_infeasible")
  expect_error(vb_design_roc(pilot), class = "veribias_bad_argument")
})

test_that("rows get their stratum's chance, and the study that follows has the promised error", {
  set.seed(1)
  pilot <- vb_roc(true_class ~ log(marker), vb_simulate("psa_smooth", 4000), covariates = ~age)
  design <- vb_design_roc(pilot, size = 5000, n = 20000)
  men <- vb_simulate("psa_smooth", 20000)
  men$p <- predict(design, men)
  expect_equal(mean(predict(design, pilot$data)), 0.25)
  rows <- vb_draw(design, men)
  expect_within(length(rows), sum(men$p), 1)
  men$class <- replace(men$true_class, -rows, NA)
  found <- vb_auc(vb_roc(class ~ marker, men, verification = vb_known(~p), covariates = ~age))
  expect_within(qnorm(0.975) * found$std.error / design$half_width, 1, 0.1)

  guessed <- vb_design_roc(n = 100, size = 30, prevalence = 0.2, auc = 0.8, marker = "-x")
  expect_equal(
    predict(guessed, data.frame(x = c(1:100, NA)))[c(100, 1, 101)],
    c(guessed$strata$probability[c(1, nrow(guessed$strata))], NA)
  )
})

test_that("a design at a cut-off gives each quantity its own width", {
  design <- vb_design_roc(n = 1000, size = 1000, prevalence = 0.2, auc = 0.8, cuts = 0.7)
  shift <- sqrt(2) * qnorm(0.8)
  cut <- uniroot(function(cut) 0.8 * pnorm(cut) + 0.2 * pnorm(cut - shift) - 0.7, c(-3, 3))$root
  rates <- c(pnorm(shift - cut), pnorm(cut))
  widths <- qnorm(0.975) * sqrt(rates * (1 - rates) / c(200, 800))
  expect_within(design$half_widths, widths, 2e-4)
  expect_output(
    print(design), paste0(signif(widths, 2), " for\\s+", c("sensitivity", "specificity"), collapse = ".*")
  )
})
