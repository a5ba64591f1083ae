# A confusion matrix of ten classes, with every interval, against a glm() for a label's being right.

source("bench/common.R")

rows <- 1e6
items <- data.frame(truth = factor(sample(letters[1:10], rows, TRUE, 1 / 1:10)), score = stats::runif(rows))
items$right <- stats::runif(rows) < 0.7 + 0.29 * items$score
items$label <- replace(items$truth, !items$right, sample(letters[1:10], sum(!items$right), TRUE))
checked <- items[c("truth", "label", "score")]
checked$truth[stats::runif(rows) > ifelse(items$label == "a", 0.05, 0.2)] <- NA

race <- function(job, covariates, formula) {
  ours <- seconds(function() tidy(vb_confusion(truth ~ label, checked, covariates)))
  report(job, "`glm()`", ours, seconds(function() stats::glm(formula, stats::binomial, items)), at_most = 0.3)
}

race("`vb_confusion()`, 10 classes, 1,000,000 rows", NULL, right ~ label)
race("The same, with a score", ~score, right ~ label + score)
