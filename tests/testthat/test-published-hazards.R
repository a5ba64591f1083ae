# With no misclassification, the fits are those of the survival package.

real_data <- function(name) {
  if (name == "follic") {
    follic <- read_reference("data/follic.csv")
    follic[c("cause", "group")] <- lapply(follic[c("status", "clinstg")], factor)
    return(follic)
  }
  mgus <- survival::mgus2
  data.frame(
    time = ifelse(mgus$pstat == 1, mgus$ptime, mgus$futime), age = mgus$age, group = mgus$sex,
    cause = factor(ifelse(mgus$pstat == 1, 1, 2 * mgus$death), 0:2, c("censored", "progression", "death"))
  )
}

for (name in c("mgus2", "follic")) {
  test_that(paste("every method equals survreg on", name), {
    data <- transform(real_data(name), true = cause)
    for (baseline in c("weibull", "exponential")) {
      peers <- lapply(levels(data$cause)[-1L], function(level) {
        control <- survival::survreg.control(rel.tolerance = 1e-13)
        survival::survreg(Surv(time, cause == level) ~ age + group, data, dist = baseline, control = control)
      })
      expected <- lapply(peers, function(peer) {
        estimates <- -coef(peer) / peer$scale
        slopes <- cbind(rbind(diag(-1 / peer$scale, 3L), 0), c(-estimates, -1))
        own <- seq_len(nrow(vcov(peer)))
        slopes <- slopes[own, own]
        cbind(c(estimates, -log(peer$scale))[own], sqrt(diag(slopes %*% vcov(peer) %*% t(slopes))))
      })
      expected <- do.call(rbind, expected)
      naive <- hazards_unchecked(
        vb_hazards(Surv(time, cause) ~ age + group, data, "naive", baseline = baseline)
      )
      fits <- hazards_unchecked(list(
        naive, update(naive, method = "plugin", misclassification = diag(2)),
        update(naive, method = "ml", truth = true ~ 1, data = data),
        update(naive, method = "predictive", truth = true ~ 1, data = data)
      ))
      for (fit in fits) expect_within(tidy(fit)[c("estimate", "std.error")], expected, 1e-7)
      for (fit in fits[1:3]) expect_within(logLik(fit), sum(vapply(peers, logLik, 0)), 1e-7)
    }
  })
}

for (name in c("mgus2", "follic")) {
  test_that(paste("the incidence is survfit's Aalen-Johansen estimate on", name), {
    data <- real_data(name)
    times <- unname(stats::quantile(data$time, c(0.1, 0.5, 0.8), type = 1L))
    peer <- survival::survfit(Surv(time, cause) ~ group, data)
    expected <- summary(peer, times)
    for (misclassification in list(NULL, diag(2))) {
      fit <- vb_cuminc(Surv(time, cause) ~ group, data, misclassification, times = times)
      expect_within(coef(fit), t(expected$pstate[, -1L]), 1e-12)
      expect_within(tidy(fit)$std.error, t(expected$std.err[, -1L]), 1e-10)
    }
    steps <- fit$curves[fit$curves$time > 0 & fit$curves$term == fit$causes[[1L]], ]
    expect_within(steps$estimate, summary(peer)$pstate[, 2L], 1e-12)
  })
}

for (name in c("mgus2", "follic")) {
  test_that(paste("the unit of time changes no hazard ratio on", name), {
    data <- real_data(name)
    withr::local_seed(1)
    data$true <- replace(data$cause, stats::runif(nrow(data)) < 0.5, NA)
    slipped <- as.integer(data$cause) > 1L & stats::runif(nrow(data)) < 0.2
    data$cause[slipped] <- levels(data$cause)[5L - as.integer(data$cause[slipped])]
    ratios <- function(fit) grepl(":(age|group)", names(coef(fit)))
    for (method in c("ml", "predictive", "plugin", "naive")) {
      for (baseline in c("weibull", "exponential", "spline")) {
        # On follic one of a spline's shapes can run to zero, which leaves the ratios determined.
        fits <- lapply(c(1, 365.25), function(unit) {
          suppressWarnings(classes = c("veribias_boundary", "veribias_misfit"), vb_hazards(
            Surv(time, cause) ~ age + group, transform(data, time = unit * time), method,
            true ~ time + age + group, baseline = baseline
          ))
        })
        hazards_expect_same(fits[[1L]], fits[[2L]], 1e-8, ratios(fits[[1L]]))
      }
    }
  })
}
