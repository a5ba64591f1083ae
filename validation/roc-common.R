# What the studies of vb_roc() share.

source("validation/common.R")

both <- ~ marker + covariate
parametric <- c(FI = "fi", MSI = "msi", IPW = "ipw", SPE = "spe")

# An estimator for vb_study() that applies `summarise` to several fits. `fits` is a named list of
# arguments for vb_roc(). A fit that fails leaves out its own rows, which are then counted as failures.
each_fit <- function(fits, summarise, formula = class ~ marker) {
  function(data) {
    rows <- Map(function(arguments, name) {
      arguments <- utils::modifyList(list(formula = formula, data = data), arguments)
      tryCatch(
        c(list(method = name), summarise(do.call(vb_roc, arguments))),
        veribias_error = function(error) NULL
      )
    }, fits, names(fits))
    stack_rows(Filter(Negate(is.null), rows))
  }
}

# Joins lists of columns, recycling within each. It is much quicker than rbind() on data frames.
stack_rows <- function(pieces) {
  kept <- intersect(
    c("method", "group", "term", "estimate", "std.error", "conf.low", "conf.high"), names(pieces[[1L]])
  )
  columns <- lapply(stats::setNames(nm = kept), function(name) {
    unlist(lapply(pieces, function(piece) rep_len(piece[[name]], length(piece$estimate))), use.names = FALSE)
  })
  list2DF(columns)
}

with_models <- function(methods, disease = both, verification = both, ...) {
  lapply(methods, function(method) list(method = method, disease = disease, verification = verification, ...))
}

# The rows of a study in the order of `methods`, for one term.
pick <- function(study, methods, term = study$term[[1L]]) {
  study <- study[study$term == term, ]
  study[match(methods, study$method), ]
}

# A^(2/3), which the thesis applies to negative numbers too.
two_thirds <- function(x) {
  abs(x)^(2 / 3)
}

# The coverage of a paper's own interval, run here because the paper does not report it.
rerun_coverage <- function(study, table, cell) {
  result_rows(
    table, cell, "published_interval_coverage", NA, study$coverage, study$coverage_mcse,
    nominal = 0.95, replicates = study$replicates, failures = study$failures
  )
}
