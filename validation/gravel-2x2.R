# Gravel's Tables 2.5.1 to 2.5.3: the odds ratio from 10,000 records, of which 1,000 are validated.
# Means are of the odds ratio; standard errors and deviations are of its logarithm.

source("validation/common.R")
start_study()

# Each table's rows: naive, ML on a random sample, ML on a stratified one, IVW.
published <- list(
  list(
    mean = c(0.853, 0.476, 0.474, 0.491), mean_se = c(0.0677, 0.1841, 0.1450, 0.1965),
    sd = c(0.0676, 0.1864, 0.1386, 0.1906), coverage = c(0, 0.953, 0.963, 0.955)
  ),
  list(
    mean = c(0.49139, 0.45012, 0.45476, 0.45197), mean_se = c(0.052217, 0.13127, 0.11148, 0.13358),
    sd = c(0.050818, 0.12427, 0.1116, 0.12218), coverage = c(0.522, 0.969, 0.936, 0.97)
  ),
  list(
    mean = c(1.4671, 1.7436, 1.7357, 1.7359), mean_se = c(0.043972, 0.10439, 0.097327, 0.10559),
    sd = c(0.044676, 0.10839, 0.080904, 0.10183), coverage = c(0.062, 0.938, 0.995, 0.968)
  )
)
# The shares at which the tables of Section 2.3.1 have their smallest standard errors.
best_share <- c(0.3, 0.4, 0.5)

# On the stratified row of each table, the only one that differs from ours.
notes <- c(
  paste(
    "The thesis does not say how it treats the fifth of samples that find no missed event in a group.",
    "Without them our mean standard error is 0.144."
  ),
  "With this standard error the mean should be 0.447. The printed one is 5 Monte Carlo errors above that.",
  paste(
    "The printed row disagrees with itself: its deviation is 0.081, its standard error 0.097 and its",
    "coverage 99.5%. Our deviation and standard error agree."
  )
)

odds_ratios <- function(methods) {
  function(data) {
    do.call(rbind, lapply(methods, function(method) {
      row <- tidy(tidy(vb_2x2(truth ~ drug, recorded ~ truth * drug, data, method)))[c(1L, 1L), ]
      row$term[[2L]] <- "odds_ratio"
      row$estimate[[2L]] <- exp(row$estimate[[2L]])
      cbind(method, row)
    }))
  }
}

rows <- lapply(1:3, function(case) {
  scenario <- paste0("gravel_2x2_", case)
  study <- rbind(
    vb_study(scenario, odds_ratios(c("naive", "ml", "ivw")), 1500),
    vb_study(scenario, odds_ratios("ml"), 1500, share = best_share[[case]])
  )
  logs <- study[study$term == "log_odds_ratio", ][c(1L, 2L, 4L, 3L), ]
  ratios <- study[study$term == "odds_ratio", ][c(1L, 2L, 4L, 3L), ]
  table <- paste0("2.5.", case)
  cell <- c("naive", "ML, random", paste("ML, share", best_share[[case]]), "IVW")
  paper <- published[[case]]
  naive_error <- logs$coverage_mcse[[1L]]
  rbind(
    compare_study(ratios, table, cell, mean = paper$mean, note = notes[[case]]),
    compare_study(logs, table, cell, sd = paper$sd, mean_se = paper$mean_se, note = notes[[case]]),
    compare_study(logs[-1L, ], table, cell[-1L], coverage = paper$coverage[-1L]),
    result_rows(
      table, "naive", "coverage", paper$coverage[[1L]], logs$coverage[[1L]], naive_error,
      abs(logs$coverage[[1L]] - paper$coverage[[1L]]) <= 3 * naive_error * sqrt(2.5) + 5e-4,
      replicates = 1500, failures = logs$failures[[1L]]
    )
  )
})

# Not in the thesis: with 300 validated, most samples show no missed event in some group.
fit_table <- function(data) vb_2x2(truth ~ drug, recorded ~ truth * drug, data)
thin <- vb_study("gravel_2x2_1", fit_table, 800, m = 300)
rows$thin <- compare_study(
  thin[1:5, ], "2.5.1", paste("ML, 300 validated,", thin$term[1:5]), coverage = NA,
  note = "Each group's sample expects about one missed event, too few for the chi-squared approximation."
)

save_results(do.call(rbind, rows), "Gravel", "gravel-2x2")
