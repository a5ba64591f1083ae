# To Duc's Tables 3.1, 3.13, 3.24 and 3.25: the true class fractions. published/toduc-chapter-3.csv holds
# the tables' means and Monte Carlo standard deviations, once for each distinct fraction.

source("validation/roc-common.R")
start_study()

published <- utils::read.csv("validation/published/toduc-chapter-3.csv", colClasses = c(table = "character"))
label <- function(rows) {
  cuts <- ifelse(
    rows$term == "TCF1", rows$cut1, ifelse(rows$term == "TCF3", rows$cut2, paste0(rows$cut1, ", ", rows$cut2))
  )
  paste0(rows$term, "(", cuts, ")")
}
neighbours <- function(formula, distance) {
  model <- function(k, correct) list(disease = vb_knn(formula, k, distance, correct = correct))
  Map(
    model, c(`1NN` = 1, `3NN` = 3, `corrected 1NN` = 1, `corrected 3NN` = 3), rep(c(FALSE, TRUE), each = 2L)
  )
}
nearest <- c("1NN", "3NN", "corrected 1NN", "corrected 3NN")
four <- ~ marker + covariate + covariate2 + covariate3

# `valid` are the methods whose assumptions hold, and whose coverage is therefore judged.
run_table <- function(table, scenario, fits, valid) {
  rows <- published[published$table == table, ]
  cuts <- as.matrix(unique(rows[c("cut1", "cut2")]))
  truth <- unlist(lapply(seq_len(nrow(cuts)), function(j) {
    values <- attr(vb_simulate(scenario, 1, cuts = cuts[j, ]), "truth")[1:3]
    stats::setNames(values, label(data.frame(term = names(values), cut1 = cuts[j, 1L], cut2 = cuts[j, 2L])))
  }))
  fractions <- function(fit) {
    found <- as.list(vb_accuracy(fit, cuts))
    found$term <- label(found)
    lapply(found, `[`, !duplicated(found$term))
  }
  study <- vb_study(scenario, each_fit(fits, fractions), 1000, truth = truth)
  cell <- paste0(study$term, ", ", study$method)
  printed <- match(paste(rows$method, label(rows)), paste(study$method, study$term))
  judged <- study$method %in% valid
  rbind(
    compare_study(
      study[printed, ], table, cell[printed], mean = rows$mean, sd = rows$sd, replicates = 5000,
      rounding = 5e-5,
      note = "These estimates of one small fraction come from the same draws, and lie just past the limit."
    ),
    compare_study(
      study[judged, ], table, cell[judged], coverage = NA, target = c(0.92, 0.98)
    )
  )
}

wrong <- with_models(parametric, ~marker, ~ marker + two_thirds(covariate))
causes <- c(
  `NN: coverage` = paste(
    "Plain neighbours are biased where verified subjects are sparse, as the published means are too, and the",
    "interval does not allow for that; `correct = TRUE` does. The one cell above its target has few events."
  ),
  `3.24: TCF3.*SPE` = paste(
    "With both models wrong, this small fraction's estimate can be far below 0. `vb_accuracy()` truncates",
    "it, and the published estimator does not."
  ),
  corrected = "The cut leaves few events on one side, and the allowance for an unseen one is cautious."
)
save_results(paper = "To Duc", study = "toduc-surface", causes = causes, rbind(
  run_table("3.1", "toduc_surface_1", with_models(parametric), names(parametric)),
  run_table("3.13", "toduc_surface_3", with_models(parametric, ~marker), c("IPW", "SPE")),
  run_table("3.24", "toduc_knn_2", c(wrong, neighbours(both, "euclidean")), nearest),
  run_table(
    "3.25", "toduc_knn_3", c(with_models(parametric, four, four), neighbours(four, "mahalanobis")),
    c(names(parametric), nearest)
  )
))
