people <- transform(screening, older = age > 60, risk = plogis(-4.6 + 1.3 * marker))
late <- vb_roc(stage == "Late" ~ risk, people, covariates = ~ age + older, ignore = TRUE)

expect_drawn <- function(table, ...) {
  expect_identical(on_null_device(plot(table, ...)), table)
  if (requireNamespace("ggplot2", quietly = TRUE)) {
    expect_no_warning(on_null_device(print(ggplot2::autoplot(table, ...))))
  }
}

test_that("a table is a forest plot, or curves if it runs along an axis", {
  groups <- vb_subgroups(late, ~older)
  expect_identical(levels(table_forest(groups)$term), c("FALSE", "TRUE", "FALSE - TRUE"))
  gains <- vb_net_benefit(late, c(0.3, 0.1, 0.2), differences = TRUE)
  expect_identical(table_picture(gains, curve_axis(gains))$rows$estimate, gains$estimate[c(2, 3, 1)])
  regression <- vb_regress(Surv(time, status == 2) ~ log(bili), survival::pbc)
  for (table in list(
    groups, gains, gains[1, ], vb_auc(late), vb_prevalence(late), quietly(vb_accuracy(late, c(0.1, 0.2))),
    vb_accuracy(late, specificity = 7:9 / 10), tidy(regression, exponentiate = TRUE),
    predict(regression, data.frame(bili = 1:2), type = "survival", times = 1:3 * 1000),
    predict(regression, data.frame(bili = 1:30), type = "survival", times = 1:3 * 1000)
  )) {
    expect_drawn(table)
  }
  expect_error(plot(quietly(vb_accuracy(late, 1:20 / 40))), "Select", class = "veribias_limit")
  expect_no_error(on_null_device(plot(groups[c("estimate", "std.error")])))
})

test_that("the decision curve is scaled to the corrected curves, with or without the others", {
  found <- vb_net_benefit(late)
  shown <- benefit_picture(found, "decision", TRUE)
  expect_named(shown$types, c("Uncorrected", "Treat all", "Treat none"))
  expect_identical(shown$limits$y[[2]], max(found$conf.high[found$term == "net_benefit"]))
  expect_named(benefit_picture(found, "decision", FALSE)$types, c("Treat all", "Treat none"))
  expect_drawn(found, naive = FALSE)
})

test_that("the calibration curve and its band are those of glm(), and the points are means", {
  skip_if_not_installed("sandwich")
  data <- transform(people[!is.na(people$stage), ], y = stage == "Late", odds = qlogis(risk))
  found <- vb_performance(vb_roc(y ~ risk, data), inference = "sandwich", knots = 4)
  shown <- performance_picture(found, "calibration", TRUE)
  knots <- quantile(data$odds, c(0.05, 0.35, 0.65, 0.95), type = 1)
  basis <- function(x) cbind(1, splines::ns(x, knots = knots[2:3], Boundary.knots = range(knots)))
  peer <- glm(y ~ 0 + basis(odds), binomial, data, epsilon = 1e-13)
  at <- basis(qlogis(shown$rows$x))
  half <- qnorm(0.975) * sqrt(rowSums(at %*% sandwich::sandwich(peer) * at))
  expect_within(
    shown$rows[c("conf.low", "estimate", "conf.high")], plogis(drop(at %*% coef(peer)) + half %o% -1:1), 1e-6
  )
  groups <- nrow(shown$points)
  group <- findInterval(data$risk, sort(data$risk)[floor(1:(groups - 1) / groups * nrow(data)) + 1])
  expect_within(
    shown$points[c("x", "estimate")], c(tapply(data$risk, group, mean), tapply(data$y, group, mean)), 1e-10
  )
})

test_that("the area under the precision-recall steps is the average precision", {
  coarse <- update(late, . ~ round(marker))
  found <- quietly(vb_performance(coarse, ~older))
  rows <- performance_picture(found, "precision_recall", TRUE)$rows
  area <- function(x, y) sum(diff(x) * y[-1], na.rm = TRUE)
  areas <- sapply(
    split(rows, rows$series), function(own) c(area(own$x, own$estimate), area(own$naive_x, own$naive))
  )
  expect_within(t(areas), found[found$term == "average_precision", c("estimate", "naive")], 1e-9)
  expect_error(plot(found), "precision_recall", class = "veribias_nothing_to_plot")
})

test_that("performance is drawn for the markers and groups in the table", {
  found <- quietly(vb_performance(update(late, . ~ . + age + I(risk^2)), ~older))
  expect_length(performance_picture(found, "calibration", TRUE)$series, 4)
  expect_identical(
    performance_picture(found[found$marker == "risk", ], "calibration", TRUE)$series, c("FALSE", "TRUE")
  )
  for (type in c("calibration", "precision_recall")) expect_drawn(found, type)
  expect_drawn(quietly(vb_performance(late, inference = "bootstrap", replicates = 20)), naive = FALSE)
  flat <- quietly(vb_performance(vb_roc(older ~ I(0.3 + 0 * age), people)))
  expect_warning(on_null_device(plot(flat)), class = "veribias_not_identified")
})
