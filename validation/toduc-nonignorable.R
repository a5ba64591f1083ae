# To Duc's Tables 5.1 and 5.2: the VUS and the joint model under non-ignorable verification.

source("validation/roc-common.R")
start_study()

methods <- c(FI = "fi", MSI = "msi", IPW = "ipw", PDR = "spe")
fits <- c(with_models(methods, nonignorable = TRUE), with_models(c(`SPE as if ignorable` = "spe")))
parameters <- c(
  "lambda1", "lambda2", paste("verification", c("(Intercept)", "marker", "covariate")),
  paste0("disease ", rep(1:2, each = 3L), ":", c("(Intercept)", "marker", "covariate"))
)

# A fit that does not converge counts as failed. The joint model is the same for all four methods.
summarise <- function(fit) {
  if (!glance(fit)$converged) stop(errorCondition("no convergence", class = "veribias_error"))
  rows <- list(vb_vus(fit))
  if (fit$method == "fi") {
    estimates <- unlist(lapply(c("lambda", "verification", "disease"), coef, object = fit), use.names = FALSE)
    # An estimate that runs to infinity has no place in a mean, so it is a failure of that parameter.
    if (length(fit$working$lambda$undetermined) > 0L) estimates[] <- NA
    rows[[2L]] <- list(term = parameters, estimate = estimates, std.error = NA, conf.low = NA, conf.high = NA)
  }
  stack_rows(rows)
}

# Scenario, n, and then the means, standard deviations and coverages of the five fits.
table_5_1 <- rbind(
  c(1, 250, 772, 770, 770, 766, 771, 56, 57, 70, 85, 73, 899, 906, 881, 908, 932),
  c(1, 500, 783, 782, 782, 782, 771, 35, 36, 47, 53, 47, 933, 934, 922, 940, 930),
  c(1, 1500, 790, 789, 788, 789, 771, 16, 16, 25, 25, 27, 950, 952, 944, 952, 894),
  c(2, 250, 368, 367, 377, 369, 346, 64, 65, 84, 86, 63, 874, 879, 876, 895, 845),
  c(2, 500, 379, 379, 380, 381, 345, 45, 46, 60, 60, 44, 909, 913, 912, 920, 765),
  c(2, 1500, 388, 388, 388, 389, 346, 23, 23, 34, 33, 26, 942, 943, 949, 932, 765)
)
table_5_2 <- rbind(
  c(-1.01, -0.45, 1.25, 0.65, -1.24, 15.53, -3.41, -0.89, 10.03, -1.79, -0.40),
  c(-1.76, -0.87, 1.80, 0.55, -1.22, 15.28, -3.36, -0.78, 9.71, -1.73, -0.34),
  c(-1.95, -0.98, 1.95, 0.51, -1.21, 15.10, -3.32, -0.72, 9.57, -1.71, -0.31),
  c(-2.09, -0.99, 1.17, 1.39, -1.25, 4.44, -3.29, -6.94, 4.12, -1.77, -3.62),
  c(-2.30, -0.96, 1.00, 1.28, -1.40, 4.58, -3.33, -6.70, 4.11, -1.76, -3.42),
  c(-2.50, -0.97, 1.00, 1.22, -1.51, 4.66, -3.34, -6.48, 4.05, -1.73, -3.25)
)
flat <- paste(
  "At these sizes the likelihood is flat in lambda and has several peaks, so the result depends on the",
  "search. Ours keeps the highest of seven starts, and leaves infinite estimates out of Table 5.2's means."
)

rows <- lapply(seq_len(nrow(table_5_1)), function(j) {
  setting <- table_5_1[j, 1:2]
  published <- matrix(table_5_1[j, -(1:2)] / 1000, 5L)
  study <- vb_study(
    paste0("toduc_nonignorable_", setting[[1L]]), each_fit(fits, summarise), 1000, setting[[2L]]
  )
  where <- paste0("Scenario ", utils::as.roman(setting[[1L]]), ", n = ", setting[[2L]], ", ")
  vus <- pick(study, names(fits), "VUS")
  cell <- paste0(where, names(fits))
  # At n = 250 the aim is to beat the published coverage.
  coverage <- lapply(1:4, function(k) {
    least <- if (setting[[2L]] == 250) published[k, 3L] else 0.92
    compare_study(
      vus[k, ], "5.1", cell[[k]], coverage = published[k, 3L], target = c(least, 0.98),
      note = "The interval is too cautious here, where lambda is barely determined."
    )
  })
  rbind(
    compare_study(vus, "5.1", cell, mean = published[, 1L], sd = published[, 2L], note = flat),
    do.call(rbind, coverage),
    compare_study(
      study[match(parameters, study$term), ], "5.2", paste0(where, parameters), mean = table_5_2[j, ],
      rounding = 5e-3, note = flat
    )
  )
})
save_results(do.call(rbind, rows), "To Duc", "toduc-nonignorable")
