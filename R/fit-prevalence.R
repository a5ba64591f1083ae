# What vb_prevalence() returns for a regression of a binary outcome.

# `label` has the outcome's `name` and `levels`. Without `limits`, they are Wald's on the logit scale.
prevalence_estimates <- function(fit, label, estimate, variance, level, limits = NULL, how = "intervals") {
  half <- critical_value(level, few_cluster_df(fit)) * sqrt(variance) / (estimate * (1 - estimate))
  limits <- limits %||% stats::plogis(stats::qlogis(estimate) + c(-half, half))
  new_estimates(
    list(term = "prevalence"), estimate, matrix(variance), limits[[1L]], limits[[2L]], level = level,
    heading = paste0(
      "Prevalence of ", label$name, " = ", label$levels[[2L]], ", by method \"", fit$method, "\"; ",
      format_level(level), " ", how
    )
  )
}
