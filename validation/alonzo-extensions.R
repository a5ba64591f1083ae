# What Alonzo's thesis leaves open, on its designs: bands, clustered intervals and paired comparison.

source("validation/roc-common.R")
start_study()

corrected <- function(disease = both, ...) {
  with_models(parametric, vb_glm(disease, "probit"), ~ I(chance == 1), ...)
}
loadings <- c("1, 1", "0.5, 0.5", "1, 0", "0, 0")
judge <- function(study, table, cell, ...) {
  compare_study(study, table, cell, ..., coverage = NA, target = c(0.92, 0.98))
}

# As one interval for the largest excess of the true curve over the band, which should be zero or less.
bands <- lapply(1:4, function(j) {
  scenario <- paste0("alonzo_auc_", j)
  curve <- attr(attr(vb_simulate(scenario, 1), "truth"), "curve")
  summarise <- function(fit) {
    band <- vb_curve(fit, band = TRUE)
    truth <- stats::approx(curve$specificity, curve$sensitivity, band$specificity)$y
    miss <- max(0, truth - band$conf.high, band$conf.low - truth)
    list(term = "band", estimate = 0, std.error = NA, conf.low = miss, conf.high = miss)
  }
  fits <- c(list(`Full data` = list(formula = true_class ~ marker)), corrected())
  study <- vb_study(scenario, each_fit(fits, summarise), 1000, truth = c(band = 0))
  judge(study, "Simultaneous bands", paste0("Loadings ", loadings[[j]], "; ", study$method))
})

clustered <- lapply(c(4, 20), function(size) {
  cut <- attr(vb_simulate("alonzo_auc_2", 1), "truth")[["cut"]]
  summarise <- function(fit) {
    stack_rows(list(vb_auc(fit), vb_accuracy(fit, cut)[1:2, ], vb_prevalence(fit)[2L, ]))
  }
  study <- vb_study(
    "alonzo_auc_2", each_fit(corrected(cluster = ~cluster), summarise), 1000, cluster_size = size
  )
  term <- sub("^2$", "prevalence", study$term)
  judge(
    study, "Clusters", paste0(1000 / size, " clusters of ", size, "; ", term, ", ", study$method), sd = NA,
    mean_se = NA
  )
})

# The two markers are equally good, so one less the coverage is the size of the test.
compared <- lapply(1:2, function(j) {
  estimator <- each_fit(corrected(~ marker + rival + covariate), vb_compare, class ~ marker + rival)
  study <- vb_study(paste0("alonzo_auc_", j), estimator, 1000)
  judge(
    study, "Paired comparison", paste0("Loadings ", loadings[[j]], "; ", study$method), sd = NA, mean_se = NA
  )
})

at_specificity <- local({
  estimator <- each_fit(corrected(), function(fit) vb_accuracy(fit, specificity = 0.8))
  study <- vb_study("alonzo_auc_2", estimator, 1000)
  judge(
    study, "Sensitivity at specificity 0.8", paste("Loadings 0.5, 0.5;", study$method), sd = NA, mean_se = NA
  )
})

causes <- c(bands = "Cautious, by less than one Monte Carlo error.")
save_results(
  do.call(rbind, c(bands, clustered, compared, list(at_specificity))), "Alonzo", "alonzo-extensions",
  causes
)
