# vb_performance() and Uno's C, for a calibrated model and for one that is too extreme and too high. Either
# 90% are verified above a risk of 0.35 and 10% below it, or censoring depends on the risk.

source("validation/common.R")
start_study()
quietly <- veribias:::quietly

# `risk` is the true one by time 1. The first model knows it, and the second sees it through noise.
cohort <- function(n) {
  score <- -1.6 + 1.1 * rnorm(n)
  risk <- plogis(score)
  data.frame(
    score, risk, calibrated = risk, extreme = plogis(1 + 1.3 * (score + rnorm(n, 0, 0.6))),
    event = rexp(n, -log1p(-risk))
  )
}
designs <- list(
  verification = function(data) {
    data$truth <- ifelse(runif(nrow(data)) < ifelse(data$risk > 0.35, 0.9, 0.1), data$event <= 1, NA)
    vb_roc(truth ~ calibrated + extreme, data)
  },
  censoring = function(data) {
    lost <- rexp(nrow(data), 0.8 * exp(data$score / 3))
    data <- transform(data, time = pmin(data$event, lost), status = data$event <= lost)
    vb_roc(Surv(time, status) ~ calibrated + extreme, data, horizon = 1)
  }
)

population <- cohort(3e5)
true_terms <- function(p, y = population$risk) {
  odds <- qlogis(p)
  regress <- function(formula) glm(formula, quasibinomial)
  knots <- quantile(odds, c(0.1, 0.5, 0.9))
  spline <- splines::ns(odds, knots = knots[[2L]], Boundary.knots = knots[-2L])
  curve <- fitted(glm.fit(cbind(1, spline), y, family = quasibinomial()))
  ranked <- y[order(-p)]
  brier <- mean(y * (1 - p)^2 + (1 - y) * p^2)
  c(
    auc = sum((1 - ranked) * cumsum(ranked)) / (sum(y) * sum(1 - y)),
    average_precision = weighted.mean(cumsum(ranked) / seq_along(y), ranked), brier = brier,
    scaled_brier = 1 - brier / (mean(y) * mean(1 - y)), oe_ratio = mean(y) / mean(p),
    calibration_intercept = coef(regress(y ~ offset(odds)))[[1L]],
    calibration_slope = coef(regress(y ~ odds))[[2L]], ici = round(mean(abs(curve - p)), 6L)
  )
}
models <- c("calibrated", "extreme")
truth <- lapply(population[models], true_terms)
truth$difference <- truth$calibrated - truth$extreme
true_c <- vapply(population[models], FUN.VALUE = 0, function(p) {
  coef(survival::concordance(Surv(pmin(population$event, 1), population$event <= 1) ~ p, reverse = TRUE))
})

run_cell <- function(design, n, replicates) {
  wanted <- c(unlist(truth), if (design == "censoring") stats::setNames(true_c, paste0(models, ".C")))
  found <- stack_replicates(replicates, function(j) {
    fit <- quietly(designs[[design]](cohort(n)))
    tables <- quietly(list(
      vb_performance(fit), vb_performance(fit, differences = TRUE),
      if (design == "censoring") survival::concordance(fit)
    ))
    limits <- do.call(rbind, lapply(Filter(length, tables), confint))
    data.frame(t(stats::setNames(limits[, 1L] <= wanted & wanted <= limits[, 2L], names(wanted))))
  })
  do.call(rbind, Map(found, names(found), f = function(hits, term) {
    # The ICI's limits are meant to be conservative.
    share_row(
      paste0("Performance under ", design, ", n = ", n), sub(".", ", ", term, fixed = TRUE), "coverage",
      hits[!is.na(hits)], c(0.92, if (endsWith(term, "ici")) 1 else 0.98),
      length(attr(found, "failures")) + sum(is.na(hits))
    )
  }))
}

rows <- do.call(rbind, Map(
  run_cell, rep(names(designs), each = 2L), c(500, 3000), lapply(c(500, 300), replicates_or)
))
save_results(rows, "Realistic", "realistic-performance", causes = c(
  `difference, brier` = "Below the target by less than one Monte Carlo error.",
  `calibrated, .*(slope|precision)` = "Above the target by less than one Monte Carlo error."
))
