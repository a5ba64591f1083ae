# Miao et al.'s Tables 1 and 3, on 5,000 subjects with eight subtypes, and the bias of their estimator
# when missingness depends on the covariate.

source("validation/common.R")
start_study()

additive <- ~ trait1 + trait2 + trait3
methods <- list(
  complete = list(method = "complete"), ML = list(method = "ml"),
  `published PCL` = list(missingness = ~1), `weighted PCL` = list()
)

# The paper's intercepts are additive throughout, and it reports the first-order contrasts.
run <- function(scenario, replicates, ..., chosen = names(methods)[1:3], traits = additive) {
  estimator <- function(data) {
    do.call(rbind, lapply(chosen, function(method) {
      fit <- do.call(vb_subtypes, c(list(case ~ x, traits, data, intercepts = additive), methods[[method]]))
      cbind(method, tidy(tidy(fit))[1:4, ])
    }))
  }
  vb_study(scenario, estimator, replicates, ...)
}
cells <- function(study, design) paste0(design, ", ", study$method, ", ", study$term)
compare <- function(study, table, design, ..., note = "") {
  compare_study(study, table, cells(study, design), ..., replicates = 2000, note = note)
}
errors_note <- paste(
  "Our mean standard errors are up to 1.4% below the paper's, or 3.5% for the third trait by PCL. The cause",
  "was not found. The standard deviations agree, and the sandwich equals Appendix B's written out in plain R."
)

# The text has a missingness slope of 0.5, but the tables are those of a slope of 0: at 0.5 the
# complete-case estimate of `x` is biased by -0.3, and Table 1 shows no such bias.
table_1a <- compare(
  run("miao_subtypes_1a", 2000, slope = 0), "1", "1a, slope 0",
  mean = c(0.357, 0.149, 0, 0.497, 0.354, 0.147, 0.001, 0.498, 0.351, 0.148, 0.002, 0.5),
  sd = c(0.161, 0.152, 0.153, 0.158, 0.126, 0.128, 0.125, 0.126, 0.129, 0.132, 0.128, 0.128),
  mean_se = c(0.163, 0.153, 0.152, 0.159, 0.129, 0.125, 0.124, 0.129, 0.131, 0.128, 0.128, 0.133),
  coverage = c(0.948, 0.955, 0.952, 0.949, 0.958, 0.949, 0.948, 0.956, 0.95, 0.948, 0.951, 0.963),
  note = errors_note
)

allowed <- function(study, error) 3 * error * sqrt(1 + study$replicates / 2000) + 5e-4

# A coverage that is meant to fall short is judged against the paper's, not against 95%.
published_coverage <- function(study, table, design, published) {
  rows <- compare(study, table, design, coverage = published)
  rows$agrees <- abs(study$coverage - published) <= allowed(study, study$coverage_mcse)
  transform(rows, measure = "coverage_under_a_wrong_model", nominal = NA)
}
wrong <- run("miao_subtypes_1b", 2000, slope = 0)
table_1b <- rbind(
  compare(
    wrong, "1", "1b, slope 0",
    mean = c(0.475, 0.027, -0.077, 0.456, 0.476, 0.023, -0.076, 0.459, 0.383, 0.122, -0.017, 0.482),
    sd = c(0.148, 0.15, 0.152, 0.152, 0.117, 0.122, 0.124, 0.122, 0.133, 0.128, 0.13, 0.127),
    mean_se = c(0.159, 0.149, 0.149, 0.155, 0.126, 0.122, 0.122, 0.125, 0.136, 0.128, 0.127, 0.132),
    note = errors_note
  ),
  published_coverage(
    wrong[1:8, ], "1", "1b, slope 0", c(0.898, 0.86, 0.916, 0.942, 0.858, 0.812, 0.898, 0.942)
  ),
  compare(wrong[9:12, ], "1", "1b, slope 0", coverage = c(0.954, 0.946, 0.946, 0.954))
)

table_3 <- function(study, design, bias, rmse, note = "") {
  draws <- attr(study, "draws")
  id <- match(cells(draws, design), cells(study, design))
  squares <- split((draws$estimate - study$truth[id])^2, id)
  ours <- sqrt(vapply(squares, mean, 0))
  error <- vapply(squares, stats::sd, 0) / sqrt(study$replicates) / (2 * ours)
  agrees <- abs(ours - rmse) <= allowed(study, error)
  rbind(
    compare(study, "3", design, bias = bias, note = note),
    result_rows(
      "3", cells(study, design), "RMSE", rmse, ours, error, agrees,
      replicates = study$replicates, failures = study$failures, note = note
    )
  )
}
upper <- list(
  bias = c(0.099, -0.248, -0.078, 0.096, 0.1, -0.25, -0.078, 0.095, 0.001, -0.137, 0, 0.103),
  rmse = c(0.179, 0.287, 0.168, 0.184, 0.157, 0.277, 0.145, 0.158, 0.139, 0.188, 0.131, 0.168)
)
# The lower panel has the second-order contrasts of the text. The upper has the first two exchanged.
exchanged <- table_3(
  run("miao_subtypes_1c", 1000, slope = 0, second_order = c(-0.2, 0, 0.2)),
  "additive, contrasts -0.2, 0, 0.2", upper$bias, upper$rmse
)
as_written <- table_3(
  run("miao_subtypes_1c", 1000, slope = 0, chosen = "published PCL"), "additive, contrasts 0, -0.2, 0.2",
  upper$bias[9:12], upper$rmse[9:12],
  note = paste(
    "These are the second-order contrasts of the text, which give Table 3's lower panel. Its upper panel is",
    "reproduced with the first two exchanged: -0.2 for traits 1 and 2, and 0 for traits 1 and 3."
  )
)
lower <- table_3(
  run("miao_subtypes_1c", 1000, slope = 0, traits = ~ (trait1 + trait2 + trait3)^2), "second-order",
  c(-0.09, 0.023, 0.022, 0.371, -0.08, 0.016, 0.02, 0.363, 0.015, -0.012, 0.004, -0.001),
  c(0.224, 0.256, 0.25, 0.447, 0.191, 0.219, 0.217, 0.419, 0.211, 0.266, 0.272, 0.248)
)

stated <- compare(
  run("miao_subtypes_1a", 500, slope = 0.5), "1", "1a, slope 0.5",
  mean = table_1a$published[table_1a$measure == "mean"],
  note = paste(
    "The text gives missingness a slope of 0.5, which biases the complete cases and the published PCL. The",
    "paper's tables show no such bias, and are reproduced with a slope of 0."
  )
)

# An estimator counts as unbiased within three Monte Carlo errors.
steep <- run("miao_subtypes_1a", 2000, slope = 1.5, chosen = names(methods)[3:4])
dependent <- compare(steep, "Missingness", "slope 1.5", bias = NA, sd = NA, mean_se = NA, coverage = NA)
dependent$agrees[dependent$measure == "bias"] <- abs(steep$bias) <= 3 * steep$bias_mcse
dependent$agrees[grepl("published", dependent$cell)] <- NA

rows <- rbind(table_1a, stated, table_1b, exchanged, as_written, lower, dependent)
save_results(rows, "Miao", "miao-tables")
