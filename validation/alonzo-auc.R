# Alonzo's Tables 6.3, 6.5, 6.8 and 6.12. BG, MS and SP are FI, MSI and SPE. K and E mean known and
# estimated verification probabilities, and A that the disease model uses the covariate.

source("validation/roc-common.R")
start_study()

disease <- list(`-A` = vb_glm(both, "probit"), vb_glm(~marker, "probit"))
verification <- list(K = vb_known(~chance), E = ~ I(chance == 1))
variants <- function(name, method, verification = NULL) {
  fits <- lapply(disease, function(model) list(method = method, disease = model, verification = verification))
  stats::setNames(fits, paste0(name, names(disease)))
}
fits <- c(
  list(`Full data` = list(formula = true_class ~ marker), CC = list(method = "naive")),
  variants("BG", "fi"), variants("MS", "msi"),
  list(`IPW-K` = list(method = "ipw", verification = verification$K)),
  list(`IPW-E` = list(method = "ipw", verification = verification$E)),
  variants("SP-K", "spe", verification$K), variants("SP-E", "spe", verification$E)
)

# A row for each of `fits`, and a column for each marker.
by_fit <- function(...) matrix(c(...), ncol = 4L, byrow = TRUE)
table_6_3 <- by_fit(
  100, 100, 100, 100, 257, 210, 184, 100, 100, 100, 100, 99, rep(100, 20L),
  100, 99, 100, 100, 100, 99, 100, 100, 100, 100, 100, 100, 100, 99, 100, 100
) / 1000
table_6_5 <- by_fit(
  960, 876, 810, 499, 913, 826, 774, 499, 960, 876, 812, 501, 960, 877, 813, 502, 960, 876, 812, 501,
  960, 877, 813, 502, 961, 879, 813, 502, 961, 879, 813, 502, 961, 878, 812, 501, 961, 879, 813, 502,
  961, 878, 812, 500, 961, 879, 813, 501
) / 1000
table_6_8_simulated <- by_fit(
  NA, NA, NA, NA, 494, 435, 407, 233, 99, 128, 155, 202, 102, 152, 191, 323, 99, 129, 156, 202,
  102, 153, 191, 323, 148, 215, 242, 362, 121, 199, 232, 363, 114, 155, 178, 222, 119, 191, 226, 364,
  114, 155, 178, 222, 119, 191, 226, 365
) / 1e6
table_6_8_estimated <- by_fit(
  NA, NA, NA, NA, 529, 461, 417, 249, 107, 143, 162, 224, 111, 169, 204, 341, 106, 141, 161, 222,
  111, 168, 203, 341, 152, 217, 257, 379, 128, 205, 251, 380, 118, 158, 179, 228, 124, 198, 243, 381,
  136, 210, 248, 362, 124, 212, 261, 434
) / 1e6
table_6_12 <- by_fit(
  rep(NA, 8L), 916, 908, 903, 908, 929, 924, 906, 900, 905, 904, 902, 897, 939, 917, 913, 902,
  482, 862, 875, 906, 547, 854, 879, 892, 565, 856, 887, 881, 489, 857, 878, 893, 558, 857, 886, 882,
  481, 854, 878, 893
) / 1000

overstated <- paste(
  "Her variance estimate exceeds her own simulated variance, most of all for SP with estimated",
  "probabilities. Ours is close to the simulated one."
)
unseen <- paste(
  "In a sixth of these studies no diseased subject below the 80th centile is verified. The interval",
  "then allows for unseen ones, and is cautious."
)

rows <- lapply(1:4, function(j) {
  scenario <- paste0("alonzo_auc_", j)
  cut <- attr(vb_simulate(scenario, 1), "truth")[["cut"]]
  summarise <- function(fit) {
    first <- function(table, row) lapply(table, `[`, row)
    stack_rows(list(
      vb_auc(fit), first(vb_prevalence(fit, "sandwich"), 2L), first(vb_accuracy(fit, cut, level = 0.9), 1L)
    ))
  }
  study <- vb_study(scenario, each_fit(fits, summarise), 1000)
  cell <- paste0("Loadings ", c("1, 1", "0.5, 0.5", "1, 0", "0, 0")[[j]], "; ", names(fits))
  prevalence <- pick(study, names(fits), "2")
  area <- pick(study, names(fits), "AUC")
  # The square root of the mean variance estimate, to compare as a standard error.
  draws <- attr(study, "draws")
  own <- draws[draws$term == "2", ]
  prevalence$mean_se <- sqrt(tapply(own$std.error^2, own$method, mean))[names(fits)]
  corrected <- -(1:2)
  rbind(
    compare_study(prevalence, "6.3", cell, mean = table_6_3[, j]),
    compare_study(area, "6.5", cell, mean = table_6_5[, j]),
    compare_study(
      area[-2L, ], "6.5", cell[-2L], coverage = NA, target = c(0.92, 0.98),
      note = unseen
    ),
    compare_study(
      prevalence[-1L, ], "6.8", cell[-1L], sd = sqrt(table_6_8_simulated[-1L, j]),
      mean_se = sqrt(table_6_8_estimated[-1L, j]), rounding = 3e-5, note = overstated
    ),
    compare_study(
      pick(study, names(fits), "sensitivity")[corrected, ], "6.12", cell[corrected],
      coverage = table_6_12[corrected, j], nominal = 0.9, target = c(0.87, 1)
    )
  )
})
save_results(do.call(rbind, rows), "Alonzo", "alonzo-auc")
