# Gravel's Chapter 3 and Section 4.4: validation sample sizes, and whether they deliver.

source("validation/common.R")
start_study()

truth_of <- function(scenario) attr(vb_simulate(scenario, 10), "truth")
label <- function(design) ifelse(design$design == "random", "random", paste("share", design$share))

size_rows <- function(table, design, half_width, published, note = "") {
  shown <- !is.na(published)
  agrees <- design$feasible & abs(design$m - published) <= pmax(1, 0.03 * published)
  cell <- paste0("half-width ", half_width, ", ", label(design))
  result_rows(table, cell, "m", published, design$m, agrees = agrees, note = note)[shown, ]
}

plan_table <- function(case, half_width) {
  truth <- truth_of(paste0("gravel_2x2_", case))
  vb_design_2x2(truth[4:5], truth[6:7], truth[8:9], 5000, half_width)
}

# The package's tests hold every entry of these tables. Rows are random, then shares 0.1 to 0.9.
at_five_points <- list(
  c(168, 163, 108, 94, 93, 99, 114, 142, 201, 385),
  c(484, 769, 478, 399, 380, 394, 440, 538, 751, 1416),
  c(504, 1132, 650, 505, 450, 440, 467, 543, 725, 1311)
)
rows <- lapply(1:3, function(case) {
  size_rows(paste0("3.4.", 3 + case), plan_table(case, 0.05), 0.05, at_five_points[[case]])
})
rows$unreachable <- size_rows(
  "3.4.4", suppressWarnings(plan_table(1, 0.01)), 0.01, c(5498, rep(NA, 9)),
  paste(
    "No sample reaches 0.01: with every record validated, the unexposed risk's half-width is 0.0112.",
    "The printed size bounds the exposed risk alone, for which we get 5,511."
  )
)

plan_logistic <- function(half_width) {
  cohort <- expand.grid(drug = 0:1, z1 = c(0, 0, 1, 1, 1), z2 = stats::qgamma(stats::ppoints(1000), 2))
  kappa <- stats::qlogis(c(0.08, 0.92, 0.1, 0.9))
  vb_design_logistic(
    truth ~ drug + z1 + z2, recorded ~ 0 + factor(truth):factor(drug) + z1 + z2, cohort,
    truth_of("gravel_logistic_1"), c(0, 0, kappa), half_width, terms = "drug"
  )
}

# Every fifth row of Table 4.4.1: the half-width, random, then shares 0.1 to 0.9.
table_441 <- matrix(ncol = 11L, byrow = TRUE, c(
  0.2, 4056, 9158, 4925, 3870, 3380, 3202, 3266, NA, NA, NA,
  0.25, 2479, 4921, 2903, 2192, 1833, 1738, 1773, 2052, 2623, NA,
  0.3, 1619, 3351, 1884, 1401, 1212, 1146, 1173, 1314, 1713, NA,
  0.35, 1166, 2387, 1318, 993, 856, 809, 830, 934, 1201, 2105,
  0.4, 875, 1780, 986, 740, 635, 601, 619, 698, 904, 1593,
  0.45, 680, 1372, 765, 573, 495, 468, 481, 542, 705, 1245,
  0.5, 544, 1100, 611, 459, 396, 375, 386, 436, 566, 1002,
  0.55, 445, 900, 499, 375, 324, 307, 317, 358, 465, 826,
  0.6, 372, 750, 416, 313, 270, 257, 265, 300, 391, 693,
  0.65, 315, 634, 352, 265, 229, 218, 225, 255, 333, 592
))
double_counted <- paste(
  "The thesis's program adds the validated records to all n records, not to the other n - m as (3.6)",
  "says, which matters when m is large. Its own Table 4.3.4 needs 2,000 for 0.281, as we do, against 1,919",
  "for 0.28 here."
)
simulated <- paste(
  "The thesis solves for m on simulated information matrices, and its columns are not smooth (share 0.1",
  "goes 8,122, 7,237, 5,789, 5,335). Ours use the exact expectation, and attain their half-width in",
  "simulation."
)
for (j in seq_len(nrow(table_441))) {
  rows[[length(rows) + 1L]] <- size_rows(
    "4.4.1", plan_logistic(table_441[j, 1L]), table_441[j, 1L], table_441[j, -1L],
    c(double_counted, rep(simulated, 9L))
  )
}

# The half-width that the estimates' actual spread implies, for the widest of `terms`.
attained <- function(table, scenario, design, estimator, terms, replicates) {
  goal <- attr(design, "plan")
  share <- if (design$design == "stratified") design$share
  study <- vb_study(scenario, estimator, replicates, m = design$m, share = share)
  study <- study[study$term %in% terms, ]
  study <- study[which.max(study$sd), ]
  z <- stats::qnorm(1 - 0.025 / goal$family_size)
  result_rows(
    table, paste0(label(design), ", m = ", design$m, ", simulated"), "half-width", goal$half_width,
    z * study$sd, z * study$sd_mcse, abs(z * study$sd - goal$half_width) <= 3 * z * study$sd_mcse,
    replicates = replicates, failures = study$failures,
    note = "The sample finds only a few missed events, so the large-sample variance is approximate."
  )
}

fit_table <- function(data) tidy(vb_2x2(truth ~ drug, recorded ~ truth * drug, data), method = "wald")
for (case in 1:3) {
  design <- plan_table(case, 0.03)
  for (row in c(1L, which(design$best))) {
    rows[[length(rows) + 1L]] <- attained(
      paste0("3.4.", 3 + case), paste0("gravel_2x2_", case), design[row, ], fit_table,
      c("risk_exposed", "risk_unexposed"), 1000
    )
  }
}

fit_logistic <- function(data) {
  fit <- vb_logistic(truth ~ drug + z1 + z2, recorded ~ truth * drug + z1 + z2, data, "ml")
  tidy(fit, method = "wald")
}
for (half_width in c(0.25, 0.5)) {
  design <- plan_logistic(half_width)
  for (row in c(1L, which(design$best))) {
    rows[[length(rows) + 1L]] <- attained(
      "4.4.1", "gravel_logistic_1", design[row, ], fit_logistic, "drug", 600
    )
  }
}

save_results(do.call(rbind, rows), "Gravel", "gravel-design")
