# Gravel (2015), Tables 5.7.4 and 5.8.3: exponential hazards with missed and misclassified events.

source("validation/common.R")
start_study()

# A line for each parameter: mean, mean standard error, standard deviation and coverage, for each of
# 500, 1,000 and 2,000 validated subjects.
figures <- function(text) {
  matrix(scan(text = text, quiet = TRUE), ncol = 12L, byrow = TRUE)
}
table_5_7_4 <- figures("
   0.05005 0.00186 0.00179 0.957    0.05003 0.00181 0.00176 0.956    0.05007 0.00173 0.00177 0.947
  -0.00063 0.03141 0.03171 0.941    0.00043 0.03092 0.03110 0.951   -0.00067 0.02999 0.02904 0.956
   0.40022 0.03200 0.03237 0.946    0.39983 0.03150 0.03158 0.951    0.40075 0.03057 0.02940 0.964
   0.00014 0.01088 0.01052 0.960   -0.00034 0.01072 0.01064 0.950   -0.00030 0.01039 0.01044 0.964
   0.90001 0.00693 0.00700 0.949    0.90006 0.00615 0.00613 0.953    0.90010 0.00520 0.00516 0.950")
table_5_8_3 <- figures("
   0.05007 0.00272 0.00273 0.945    0.05002 0.00242 0.00228 0.971    0.04999 0.00220 0.00215 0.955
   0.00109 0.04387 0.04594 0.940   -0.00018 0.04340 0.04350 0.946    0.00035 0.04237 0.04246 0.948
   0.39858 0.04527 0.04405 0.966    0.40022 0.04465 0.04454 0.951    0.40042 0.04349 0.04224 0.953
   0.00040 0.04415 0.04546 0.946   -0.00159 0.04169 0.04146 0.953   -0.00060 0.03936 0.03958 0.951
   0.05991 0.00268 0.00279 0.940    0.06007 0.00237 0.00241 0.944    0.06006 0.00216 0.00216 0.945
   0.00262 0.03723 0.03491 0.965   -0.00113 0.03680 0.03738 0.950    0.00061 0.03598 0.03495 0.959
   0.19982 0.03745 0.03787 0.952    0.19883 0.03689 0.03774 0.951    0.19877 0.03599 0.03529 0.951
   0.50017 0.02180 0.02214 0.941    0.50066 0.02104 0.02162 0.938    0.49996 0.02042 0.02031 0.947
   0.90003 0.00469 0.00463 0.953    0.90001 0.00452 0.00434 0.956    0.89995 0.00425 0.00448 0.939
   0.90044 0.02592 0.02647 0.929    0.89991 0.01863 0.01836 0.946    0.90062 0.01332 0.01331 0.945
   0.95090 0.01616 0.01574 0.922    0.94968 0.01182 0.01210 0.936    0.94990 0.00847 0.00830 0.948")

fit_by <- function(data, method) {
  formula <- Surv(time, recorded) ~ drug + z1 + z2
  vb_hazards(formula, data, method, truth ~ 1, missed_events = "common", baseline = "exponential")
}

# The tables give baseline rates, and the probabilities that an event is seen and rightly classified.
as_published <- function(fit) {
  table <- tidy(tidy(fit))
  rates <- endsWith(table$term, "(Intercept)")
  limits <- c("estimate", "conf.low", "conf.high")
  table[rates, limits] <- exp(table[rates, limits])
  table$std.error[rates] <- table$std.error[rates] * table$estimate[rates]
  table$term <- sub("(Intercept)", "rate", table$term, fixed = TRUE)
  for (model in intersect(c("missed", "classification"), names(fit$models))) {
    chances <- tidy(tidy(fit, model = model))
    chances[limits] <- lapply(chances[c("estimate", "conf.high", "conf.low")], function(x) plogis(-x))
    chances$std.error <- chances$std.error * chances$estimate * (1 - chances$estimate)
    chances$term <- if (model == "missed") "seen" else sub("(Intercept)", "right", chances$term, fixed = TRUE)
    table <- rbind(table, chances)
  }
  table
}

one_table <- function(table, scenario, paper, naive, note = "") {
  truth <- c(
    attr(vb_simulate(scenario, 1), "truth"),
    `1:rate` = 0.05, `2:rate` = 0.06, seen = 0.9, `1:right` = 0.9, `2:right` = 0.95
  )
  run <- function(method, replicates, ...) {
    vb_study(scenario, function(data) as_published(fit_by(data, method)), replicates, ..., truth = truth)
  }
  rows <- Map(c(500, 1000, 2000), c(0, 4, 8), f = function(size, before) {
    study <- run("ml", 1000, validated = size / 10000)
    compare_study(
      study, table, paste0(size, " validated, ", study$term),
      mean = paper[, before + 1], mean_se = paper[, before + 2], sd = paper[, before + 3],
      coverage = paper[, before + 4], rounding = 5e-6
    )
  })
  study <- run("naive", 200)
  cell <- paste("naive,", study$term)
  rbind(do.call(rbind, rows), compare_study(study, table, cell, mean = naive, rounding = 5e-6, note = note))
}

rows <- rbind(
  one_table("5.7.4", "gravel_survival_1", table_5_7_4, c(0.04093, -0.00092, 0.35706, 0.00016)),
  one_table(
    "5.8.3", "gravel_survival_2", table_5_8_3,
    c(0.06103, -0.00212, 0.24838, -0.1209, 0.07723, 0, 0.07142, 0.31063),
    paste(
      "The published naive fit is the one that counts each censored subject as a failure from its latent",
      "cause, so that all 10,000 fail. Ours keeps them censored."
    )
  )
)

save_results(rows, "Gravel", "gravel-survival")
