# Makes data/screening.rda. Run from the root: Rscript data-raw/screening.R

set.seed(1)
n <- 600
stage <- sample(3L, n, replace = TRUE, prob = c(0.5, 0.3, 0.2))
age <- round(rnorm(n, 55 + 4 * (stage - 1), 9))
marker <- round(rnorm(n, 1.6 * (stage - 1) + 0.02 * (age - 55), 1.2), 2)
rival <- round(rnorm(n, 0.7 * (stage - 1) + 0.3 * marker, 1.3), 2)
chance <- round(plogis(-0.9 + 0.8 * marker + 0.03 * (age - 55)), 3)
true_stage <- factor(stage, labels = c("None", "Early", "Late"))

screening <- data.frame(
  stage = replace(true_stage, runif(n) > chance, NA), marker, rival, age, chance, true_stage
)
save(screening, file = "data/screening.rda", compress = "xz", version = 3)
