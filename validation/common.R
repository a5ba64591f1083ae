# Sourced by every study. A study writes one file of results, and report.R makes docs/validation.md
# from them. Run from the root: tools/run Rscript validation/<study>.R

library(veribias)

# A trial prints its results and does not save them. It runs only the parts that the command line `asked` for,
# or VERIBIAS_REPLICATES replicates, or with VERIBIAS_TUNING=true the cohorts that are tuned on.
asked <- commandArgs(trailingOnly = TRUE)
tuning <- nzchar(Sys.getenv("VERIBIAS_TUNING"))
trial <- length(asked) > 0L || tuning || nzchar(Sys.getenv("VERIBIAS_REPLICATES"))
asked_or_all <- function(parts) if (length(asked) > 0L) parts[asked] else parts
replicates_or <- function(usual) as.integer(Sys.getenv("VERIBIAS_REPLICATES", usual))

# Every study starts from this one seed.
start_study <- function() {
  set.seed(1)
  future::plan("multicore", workers = as.integer(Sys.getenv("VERIBIAS_WORKERS", "2")))
}

# Rows that set the results of vb_study() beside a paper's.
#
# `cell` labels each row of `study`. `...` gives the published figures, a vector for each of `mean`,
# `bias`, `sd`, `mean_se` and `coverage` that should be shown; `NA` shows ours alone. The paper's own
# Monte Carlo error is taken to be ours, scaled to its `replicates`, and `rounding` is half its last
# digit. Coverage is judged against the range `target`, and the rest against the paper.
compare_study <- function(study, table, cell, ..., replicates = 1000, rounding = 5e-4,
                          nominal = 0.95, target = c(0.93, 0.97), note = "") {
  published <- list(...)
  errors <- c(
    mean = "bias_mcse", bias = "bias_mcse", sd = "sd_mcse", mean_se = "mean_se_mcse",
    coverage = "coverage_mcse"
  )
  rows <- lapply(names(published), function(measure) {
    ours <- study[[measure]]
    error <- study[[errors[[measure]]]]
    allowed <- 3 * error * sqrt(1 + study$replicates / replicates) + rounding
    agrees <- if (measure == "coverage") {
      ours >= target[[1L]] & ours <= target[[2L]]
    } else {
      abs(ours - published[[measure]]) <= allowed
    }
    result_rows(
      table, cell, measure, published[[measure]], ours, error, agrees,
      nominal = if (measure == "coverage") nominal else NA,
      replicates = study$replicates, failures = study$failures, note = note
    )
  })
  do.call(rbind, rows)
}

# Rows for any other figure. `agrees` is `NA` where there is nothing to judge it against. `note`
# explains a cell that does not agree.
result_rows <- function(table, cell, measure, published, ours, mc_error = NA, agrees = NA,
                        nominal = NA, replicates = NA, failures = NA, note = "") {
  data.frame(
    table, cell, measure, published,
    ours = signif(ours, 5L), mc_error = signif(mc_error, 2L), agrees, nominal, replicates, failures,
    note = ifelse(agrees %in% FALSE, note, ""), row.names = NULL
  )
}

# Gives each row that falls short the last of the `causes` whose name matches its "table: cell: measure".
explain <- function(rows, causes) {
  key <- paste(rows$table, rows$cell, rows$measure, sep = ": ")
  for (pattern in names(causes)) rows$note[rows$agrees %in% FALSE & grepl(pattern, key)] <- causes[[pattern]]
  rows
}

with_version <- function(rows) {
  if (is.null(rows[["version"]])) rows$version <- as.character(utils::packageVersion("veribias"))
  rows
}

# `paper` is one of "To Duc", "Alonzo", "Gravel", "Mpofu", "Miao" and "Realistic". Each row names the version
# that it ran on, which is the installed one unless `rows` says otherwise.
save_results <- function(rows, paper, study, causes = NULL) {
  if (trial) {
    return(print(rows[c("table", "cell", "measure", "ours", "mc_error", "failures")], row.names = FALSE))
  }
  rows <- with_version(explain(rows, causes))
  path <- file.path("validation", "results", paste0(study, ".csv"))
  utils::write.csv(cbind(paper, rows), path, row.names = FALSE, na = "")
  short <- rows[rows$agrees %in% FALSE, c("table", "cell", "measure", "published", "ours", "mc_error")]
  cat(study, ": ", nrow(rows), " figures, of which ", nrow(short), " fall short\n", sep = "")
  if (nrow(short) > 0L) print(short, row.names = FALSE)
}

# Attaches helpers of the tests, such as "designs" for tests/testthat/helper-designs.R.
use_helpers <- function(...) {
  helpers <- new.env(parent = asNamespace("veribias"))
  for (name in c(...)) sys.source(paste0("tests/testthat/helper-", name, ".R"), helpers)
  attach(helpers, warn.conflicts = FALSE)
}

# The data frames that `one()` returns in each of some `replicates`, stacked. The attribute "failures" has the
# messages of those that gave an error.
stack_replicates <- function(replicates, one) {
  safely <- function(j) {
    options(veribias.threads = 1L)
    tryCatch(one(j), veribias_error = conditionMessage)
  }
  found <- future.apply::future_lapply(
    seq_len(replicates), safely, future.seed = TRUE, future.globals = FALSE
  )
  structure(do.call(rbind, Filter(is.data.frame, found)), failures = unlist(Filter(is.character, found)))
}

# The estimates and limits of a table, and whether making it `warned`.
limits_of <- function(table) {
  found <- veribias:::with_warnings(table)
  data.frame(
    as.list(found$value)[c("term", "estimate", "conf.low", "conf.high")], warned = length(found$warnings) > 0L
  )
}

# A row for a share of the replicates, which should lie in the range `target`.
share_row <- function(table, cell, measure, hits, target, failures = 0L) {
  share <- mean(hits)
  result_rows(
    table, cell, measure, NA, share, sqrt(share * (1 - share) / length(hits)),
    if (is.null(target)) NA else share >= target[[1L]] & share <= target[[2L]],
    nominal = if (measure == "coverage") 0.95 else NA, replicates = length(hits), failures = failures
  )
}
