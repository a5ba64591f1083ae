# Gravel's Table 4.3.4: his ten-parameter model on 10,000 records, of which 2,000 are validated.

source("validation/common.R")
start_study()

kappa <- paste0("kappa_", c("11", "01", "10", "00"))
terms <- c("alpha", "beta", "psi_1", "psi_2", kappa, "tau_1", "tau_2")
truth <- c(attr(vb_simulate("gravel_logistic_1", 10), "truth"), stats::qlogis(c(0.9, 0.92, 0.1, 0.08)), 0, 0)
names(truth) <- terms

# The thesis has an intercept for each drug group and true outcome.
error_model <- recorded ~ 0 + I(drug * truth) + I((1 - drug) * truth) + I(drug * (1 - truth)) +
  I((1 - drug) * (1 - truth)) + z1 + z2

estimator <- function(method) {
  function(data) {
    fit <- vb_logistic(truth ~ drug + z1 + z2, error_model, data, method)
    table <- rbind(tidy(tidy(fit)), if (method == "ml") tidy(tidy(fit, model = "recorded")))
    table$term <- terms[seq_len(nrow(table))]
    # An infinite coefficient counts as a failure of that term alone.
    table$estimate[is.na(table$std.error)] <- NA
    table
  }
}

# The text has z2 gamma with shape 2 and rate 1, but the program in Appendix C takes both numbers as
# shapes, so half its values have shape 1. The table's standard errors are those of that mixture.
run <- function(method, share = NULL) {
  vb_study("gravel_logistic_1", estimator(method), 1000, share = share, shape = 2:1, truth = truth)
}
compare <- function(study, design, ...) {
  note <- ifelse(
    study$term == "kappa_01",
    paste(
      "This rests on fewer than ten missed events, so its tail is heavy. The thesis leaves out simulations",
      "with very thin cells; we leave out only infinite estimates."
    ),
    "The printed errors are roots of variances rounded to four places: 0.03 stands for 0.0292 to 0.0308."
  )
  compare_study(study, "4.3.4", paste0(design, ", ", study$term), ..., note = note)
}

naive <- run("naive")
rows <- rbind(
  compare(
    naive, "naive", mean = c(-1.6259, 0.7781, 0.0001, -0.001), mean_se = c(0.0554, 0.0491, 0.049, 0.0182)
  ),
  result_rows(
    "4.3.4", paste0("naive, ", terms[1:2]), "coverage", 0, naive$coverage[1:2], naive$coverage_mcse[1:2],
    naive$coverage[1:2] < 0.005, replicates = 1000, failures = naive$failures[1:2]
  ),
  compare(naive[3:4, ], "naive", coverage = c(0.946, 0.952)),
  compare(
    run("ml"), "random",
    mean = c(-2.2004, 1.098, 0.0026, -0.0002, 2.2186, 2.5243, -2.1981, -2.4416, -0.0022, -0.0035),
    mean_se = c(0.1122, 0.1, 0.0917, 0.0346, 0.2296, 0.4055, 0.1463, 0.1404, 0.1241, 0.0458),
    sd = c(0.1127, 0.103, 0.0906, 0.0332, 0.2435, 0.4251, 0.151, 0.14, 0.1269, 0.0458),
    coverage = c(0.951, 0.946, 0.944, 0.95, 0.944, 0.962, 0.946, 0.95, 0.942, 0.953)
  ),
  compare(
    run("ml", 0.2), "share 0.2",
    mean = c(-2.1926, 1.0938, -0.0004, -0.0026, 2.224, 2.5167, -2.2085, -2.4538, 0.0024, -0.0006),
    mean_se = c(0.1175, 0.1044, 0.0949, 0.0346, 0.2289, 0.3961, 0.1552, 0.1483, 0.1296, 0.048),
    sd = c(0.1187, 0.1086, 0.0917, 0.0346, 0.2371, 0.4044, 0.1597, 0.1503, 0.1269, 0.05),
    coverage = c(0.946, 0.931, 0.965, 0.959, 0.944, 0.965, 0.939, 0.931, 0.958, 0.942)
  ),
  compare(
    run("ml", 0.4), "share 0.4",
    mean = c(-2.1967, 1.0961, -0.0004, -0.0008, 2.2268, 2.5572, -2.2001, -2.4425, 0.0013, -0.0021),
    mean_se = c(0.0964, 0.0872, 0.0787, 0.03, 0.2482, 0.4497, 0.12, 0.1166, 0.1063, 0.0387),
    sd = c(0.0985, 0.0866, 0.0775, 0.03, 0.2528, 0.444, 0.1187, 0.1166, 0.1063, 0.0387),
    coverage = c(0.94, 0.956, 0.955, 0.953, 0.95, 0.969, 0.951, 0.951, 0.95, 0.952)
  )
)

save_results(rows, "Gravel", "gravel-logistic")
