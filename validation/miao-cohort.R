# The default method on a study shaped like Miao et al.'s cohort, with 72 subtypes and a tenth of the
# controls: its coverage, and the size of its test of the 19 second-order contrasts, all of which are zero.

source("validation/common.R")
start_study()

estimator <- function(data) {
  data <- data[data$case == 1L | stats::runif(nrow(data)) < 0.1, ]
  small <- vb_subtypes(case ~ weight_gain, ~ grade + stage + histology + er + pr, data)
  rejects <- as.double(anova(small, update(small, traits = ~ .^2))$p.value < 0.05)
  test <- data.frame(term = "test", estimate = rejects, std.error = NA, conf.low = NA, conf.high = NA)
  rbind(tidy(tidy(small))[names(test)], test)
}

study <- vb_study("miao_subtypes_cohort", estimator, 1000)
test <- study[study$term == "test", ]
study <- study[study$term != "test", ]
rows <- rbind(
  compare_study(study, "Cohort", study$term, bias = NA, sd = NA, mean_se = NA, coverage = NA),
  result_rows(
    "Cohort", "test of 19 contrasts", "size_at_5%", NA, test$mean, test$bias_mcse,
    abs(test$mean - 0.05) <= 0.02, replicates = test$replicates, failures = test$failures,
    note = "The Wald test of so many contrasts among sparse subtypes is cautious: it rejects too seldom."
  )
)

save_results(rows, "Miao", "miao-cohort")
