# The search for silent failures in vb_confusion(): 2 to 20 classes and 100 to 1,000 labels, beside the fit
# with the true chances. The method was settled on the kinds "random", "equal" and "unsure", with other seeds.
# The usual measures are of the accuracy. Those of the other terms give each design the same weight.

source("validation/common.R")
use_helpers("confusion")
start_study()

set.seed(26)
found <- stack_replicates(500L, function(j) cbind(design = j, judge_confusion(random_confusion())))
failures <- length(attr(found, "failures"))
errors <- function(estimate) (estimate - found$target) / found$true_error
found <- transform(
  found, error = errors(estimate), true = errors(true_estimate), silent = warnings == "",
  covered = conf.low <= target & target <= conf.high,
  # A rare class's standard error can be zero, so here an error is read from the side of the interval.
  reach = stats::qnorm(0.975) * (target - estimate) /
    (ifelse(target > estimate, conf.high, conf.low) - estimate)
)
main <- found[found$term == "accuracy" & found$classifier == "label", ]
finite <- is.finite(main$error + main$true)

table <- "Untuned random designs"
share <- function(measure, hits, target) share_row(table, "confusion", measure, hits, target, failures)
by_design <- function(measure, rows, hits, target) {
  share(measure, tapply(hits[rows], found$design[rows], mean), target)
}
ratio <- with(main[finite, ], sqrt(mean(error^2) / mean(true^2)))
covers <- c(0.93, 0.975)
rare <- c(0, 0.00499)
causes <- strsplit(main$warnings, " ", fixed = TRUE)

rows <- rbind(
  share("coverage", main$covered, covers),
  share("four_errors_out_silently", finite & abs(main$error) > 4 & main$silent, rare),
  result_rows(table, "confusion", "error_ratio", NA, ratio, NA, ratio <= 1.15),
  share("share_that_warn", !main$silent, c(0, 0.05)),
  do.call(rbind, lapply(sort(unique(unlist(causes))), function(cause) {
    share(paste0("warns_of_", cause), vapply(causes, is.element, NA, el = cause), c(0, 0.05))
  })),
  share("coverage_in_new_kinds", main$covered[main$kind %in% c("root", "disputed", "sites")], covers),
  do.call(rbind, lapply(setdiff(unique(found$term), "accuracy"), function(term) {
    by_design(paste0("coverage_of_", term), found$term == term, found$covered, covers)
  })),
  by_design("any_term_four_errors_out_silently", TRUE, (abs(found$error) > 4 & found$silent) %in% TRUE, rare),
  by_design("the_same_by_its_interval", TRUE, with(found, (reach > 4 & silent) %in% TRUE), rare)
)
save_results(rows, "Realistic", "random-confusion", c(
  coverage_of_difference = paste(
    "Most of these are differences within one class, whose limits are conservative where it has few",
    "labels."
  ),
  any_term_four = paste(
    "A class in which few or no errors were found has a standard error near zero. Its interval does not",
    "rest on that alone, and misses that far in about one case in 10,000."
  )
))
