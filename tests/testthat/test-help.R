test_that("a search of the help for a standard term finds its page", {
  wanted <- list(
    vb_roc = c(
      "verification bias", "partial verification", "work-up bias", "missing at random",
      "missing not at random", "doubly robust", "augmented inverse probability weighting", "AIPW", "SPE",
      "imperfect reference standard", "gold standard", "time-dependent", "cumulative/dynamic",
      "inverse probability of censoring weights", "IPCW", "uncorrected"
    ),
    vb_selection = c(
      "missing at random", "MAR", "verification probability", "sampling probability", "positivity",
      "omitted predictor of verification", "missing value", "separate category for missing", "case-cohort"
    ),
    vb_regress = c(
      "two-phase sampling", "case-cohort design", "generalised raking", "measurement error", "surrogate",
      "error-prone measurement", "prediction-powered inference", "AIPW"
    ),
    vb_glm = c("user-specified model", "penalised spline model"),
    vb_vus = c(
      "standard errors", "coverage", "small-sample correction for rare events", "time-dependent AUC"
    ),
    vb_accuracy = c("cut-off", "sensitivity", "specificity"),
    vb_cutpoints = "cut-off",
    vb_bounds = c("no chance of verification", "positivity"),
    vb_tipping = c("quantitative bias analysis", "missing not at random", "MNAR"),
    vb_performance = c("calibration", "Brier score"),
    concordance.vb_roc = "C index",
    vb_effect = c("g-formula", "restricted mean survival time"),
    vb_design_roc = "sample size",
    vb_design_regress = "sample size",
    vb_report = c("STARD", "RECORD", "TRIPOD"),
    vb_hazards = c("competing risks", "Fine and Gray")
  )
  help <- utils::hsearch_db("veribias")
  for (page in names(wanted)) {
    id <- help$Aliases$ID[help$Aliases$Alias == page]
    entries <- c(help$Base$Title[help$Base$ID == id], help$Concepts$Concept[help$Concepts$ID == id])
    found <- vapply(wanted[[page]], function(term) {
      any(grepl(paste0("\\b", term), entries, ignore.case = term != toupper(term)))
    }, NA)
    expect_identical(wanted[[page]][!found], character(), label = paste("The terms that miss", page))
  }
})
