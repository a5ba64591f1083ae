# What vb_prevalence() returns for a regression of a binary outcome.

# `label` has the outcome's `name` and `levels`. Without `limits`, they are Wald's on the logit scale.
prevalence_estimates <- function(fit, label, estimate, variance, level, limits = NULL, how = "intervals") {
  estimate <- c(estimate)
  on_logit <- function(critical) {
    stats::plogis(
      stats::qlogis(estimate) + c(-1, 1) * critical * sqrt(c(variance)) / (estimate * (1 - estimate))
    )
  }
  new_estimates(
    fit, list(term = "prevalence"), estimate, matrix(variance), level, limits %||% on_logit,
    heading = paste0(
      "Prevalence of ", label$name, " = ", label$levels[[2L]], ", by method \"", fit$method, "\"; ",
      format_level(level), " ", how
    )
  )
}
