# To Duc's Tables 4.1 and 4.2, and the coverage of the default and the published interval for the VUS.

source("validation/roc-common.R")
start_study()

# The interval of the thesis, which vus_mar() reports, beside the default.
both_intervals <- function(fit) {
  published <- veribias:::compat_vus_error(fit, boot = FALSE)
  half <- stats::qnorm(0.975) * published
  default <- vb_vus(fit)
  list(
    term = c("VUS", "published"), estimate = rep(default$estimate, 2L),
    std.error = c(default$std.error, published),
    conf.low = c(default$conf.low, default$estimate - half),
    conf.high = c(default$conf.high, default$estimate + half)
  )
}

# Case, n, and then the means and standard deviations of FI, MSI, IPW and SPE.
table_4_1 <- rbind(
  c(1, 200, 0.9471, 0.9466, 0.9498, 0.9461, 0.0251, 0.0252, 0.0377, 0.0323),
  c(1, 500, 0.9470, 0.9468, 0.9480, 0.9467, 0.0144, 0.0144, 0.0244, 0.0228),
  c(1, 1000, 0.9472, 0.9473, 0.9475, 0.9472, 0.0101, 0.0101, 0.0190, 0.0176),
  c(2, 200, 0.7185, 0.7165, 0.7261, 0.7155, 0.0549, 0.0552, 0.0981, 0.1021),
  c(2, 500, 0.7183, 0.7176, 0.7272, 0.7184, 0.0357, 0.0358, 0.0814, 0.0813),
  c(2, 1000, 0.7178, 0.7175, 0.7192, 0.7178, 0.0259, 0.0259, 0.0796, 0.0723),
  c(3, 200, 0.4788, 0.4775, 0.4760, 0.4815, 0.0575, 0.0584, 0.1054, 0.1121),
  c(3, 500, 0.4782, 0.4779, 0.4804, 0.4868, 0.0360, 0.0364, 0.0792, 0.0943),
  c(3, 1000, 0.4780, 0.4776, 0.4781, 0.4785, 0.0246, 0.0253, 0.0615, 0.0810)
)
heavy_tails <- paste(
  "Verification probabilities reach 1e-6 and less in this design, so a few rare, huge weights decide the",
  "moments of IPW and SPE, and the Monte Carlo error understates how much they vary between runs."
)

correct <- lapply(seq_len(nrow(table_4_1)), function(j) {
  row <- table_4_1[j, ]
  scenario <- paste0("toduc_vus_", row[[1L]])
  truth <- attr(vb_simulate(scenario, 1), "truth")[["VUS"]]
  estimator <- each_fit(with_models(parametric), both_intervals)
  study <- vb_study(scenario, estimator, 1000, row[[2L]], truth = c(VUS = truth, published = truth))
  cell <- paste0("Case ", utils::as.roman(row[[1L]]), ", n = ", row[[2L]], ", ", names(parametric))
  default <- pick(study, names(parametric), "VUS")
  rbind(
    compare_study(default, "4.1", cell, mean = row[3:6], sd = row[7:10], rounding = 5e-5, note = heavy_tails),
    compare_study(default, "4.1", cell, coverage = NA, target = c(0.92, 0.98)),
    rerun_coverage(pick(study, names(parametric), "published"), "4.1", cell)
  )
})

# The means of FI, MSI, IPW and SPE at n = 200, 500 and 1,000.
wrong_disease <- ~ marker + I(covariate^3)
wrong_verification <- ~ two_thirds(marker) + log(abs(covariate))
right_fi <- c(0.9471, 0.9470, 0.9472, 0.9466, 0.9468, 0.9473)
wrong_fi <- c(0.9629, 0.9609, 0.9606, 0.9614, 0.9600, 0.9594)
table_4_2 <- list(
  `Wrong verification model` = list(
    both, wrong_verification, c(right_fi, 0.9699, 0.9732, 0.9770, 0.9504, 0.9482, 0.9474)
  ),
  `Wrong disease model` = list(
    wrong_disease, both, c(wrong_fi, 0.9498, 0.9480, 0.9475, 0.9504, 0.9479, 0.9471)
  ),
  `Both wrong` = list(
    wrong_disease, wrong_verification, c(wrong_fi, 0.9699, 0.9732, 0.9770, 0.9602, 0.9750, 0.9795)
  )
)
past_one <- paste(
  "The wrong verification model gives a few huge weights, and up to one SPE estimate in eight then",
  "exceeds 1, with a warning. Those are kept here and decide the mean. The thesis does not say how it",
  "treats them."
)
misspecified <- lapply(names(table_4_2), function(name) {
  setting <- table_4_2[[name]]
  estimator <- each_fit(with_models(parametric, setting[[1L]], setting[[2L]]), vb_vus)
  do.call(rbind, Map(c(200, 500, 1000), 1:3, f = function(n, column) {
    compare_study(
      pick(vb_study("toduc_vus_1", estimator, 500, n), names(parametric)), "4.2",
      paste0(name, ", n = ", n, ", ", names(parametric)), mean = matrix(setting[[3L]], 3L)[column, ],
      rounding = 5e-5, note = past_one
    )
  }))
})

# The thesis gives no variance for the VUS by nearest neighbours.
neighbours <- lapply(c(`1NN` = 1, `3NN` = 3), function(k) list(disease = vb_knn(both, k, "euclidean")))
study <- vb_study("toduc_surface_1", each_fit(neighbours, vb_vus), 1000, 500)
knn <- compare_study(
  study, "VUS by neighbours", paste("Study 1, n = 500,", study$method), bias = NA, sd = NA, mean_se = NA,
  coverage = NA, target = c(0.92, 0.98)
)

save_results(do.call(rbind, c(correct, misspecified, list(knn))), "To Duc", "toduc-vus")
