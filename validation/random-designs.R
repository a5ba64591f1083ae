# The search for silent failures: every family's default on designs that nobody chose, beside the fit with the
# true chances. The methods were tuned on such designs of three cohorts. These use the four others, and other
# seeds.

source("validation/common.R")
use_helpers("designs")
start_study()

untuned <- c("gbsg", "mgus2", "nafld1", "pbc")

run_family <- function(family) {
  set.seed(match(family, design_families))
  found <- stack_replicates(if (family == "roc") 1000L else 500L, function(j) {
    judge_design(random_design(family, sample(c(1000, 2500, 20000), 1L, prob = c(9, 9, 1)), untuned))
  })
  failures <- length(attr(found, "failures"))
  errors <- function(estimate) (estimate - found$target) / found$true_error
  finite <- is.finite(errors(found$estimate) + errors(found$true_estimate) + found$conf.low)
  share <- function(measure, hits, target) {
    share_row("Untuned random designs", family, measure, hits, target, failures)
  }
  ratio <- sqrt(mean(errors(found$estimate)[finite]^2) / mean(errors(found$true_estimate)[finite]^2))
  covered <- found$conf.low <= found$target & found$target <= found$conf.high
  causes <- strsplit(found$warnings, " ", fixed = TRUE)
  worst <- found[which(abs(errors(found$estimate)) > 4), ]
  if (nrow(worst) > 0L) print(worst, digits = 2L)
  rbind(
    share("coverage", covered[finite], c(0.93, 0.975)),
    share(
      "four_errors_out_silently", finite & abs(errors(found$estimate)) > 4 & found$warnings == "",
      c(0, 0.00499)
    ),
    result_rows("Untuned random designs", family, "error_ratio", NA, ratio, NA, ratio <= 1.15),
    share("share_that_warn", found$warnings != "", c(0, 0.05)),
    do.call(rbind, lapply(sort(unique(unlist(causes))), function(cause) {
      share(paste0("warns_of_", cause), vapply(causes, is.element, NA, el = cause), c(0, 0.05))
    }))
  )
}

rows <- do.call(rbind, lapply(asked_or_all(stats::setNames(nm = design_families)), run_family))
save_results(rows, "Realistic", "random-designs", causes = c(
  `logistic: coverage` = "The allowance for unseen errors is cautious where records are seldom wrong.",
  `horizon: coverage` = "Above the target by less than one Monte Carlo error.",
  `reference: four` = paste(
    "Three fits in 500, with high estimates and small standard errors.", "Their intervals hold the truth."
  ),
  `(hazards|cuminc): share_that_warn` = paste(
    "Only events are validated, so a rare cause often has few, or a kind of event has none.",
    "No one warning passes 5%."
  )
))
