# Which errors the validation found. One that it never found gets probability zero and no
# coefficients, so error that runs one way only needs no setting.

# With fewer validated subjects than this, finding no error leaves room for a rate above 5%.
hazards_convincing <- 60L

# Returns `truth` (codes, completed for the causes taken as correct), `table` (subjects by true and
# recorded cause), `validated` (their number), `assumed` (the recorded causes taken as correct),
# `single` (the true causes seen once) and `missed` (the number of missed events that were found).
hazards_validation <- function(formula, frame, recorded, missed_events = FALSE) {
  truth <- hazards_read_truth(formula, frame$data, recorded)
  name <- hazards_label(formula)
  causes <- recorded$causes
  size <- length(causes) + 1L
  cells <- truth + size * recorded$codes + 1L
  full <- matrix(count_codes(cells, size^2, frame$sample$counts), size)
  hazards_check_pairs(full, name, recorded, missed_events)
  table <- matrix(full[-1L, -1L], size - 1L, dimnames = list(truth = causes, recorded = causes))
  validated <- sum(table) + if (missed_events) sum(full[, 1L]) else 0
  if (validated == 0) {
    abort(
      "nobody_verified", "`", name, "` is missing for every event, so nobody is validated. A ",
      "correction needs the true cause of some subjects, or a `misclassification` from elsewhere."
    )
  }
  assumed <- unname(which(colSums(table) == 0 & recorded$events > 0))
  if (length(assumed) > 0L) {
    if (length(causes) > 1L) {
      inform(
        "taken_as_correct", "Nobody recorded as ", quoted(causes[assumed], "or"),
        " was validated, so those records are taken as correct."
      )
    }
    trusted <- which(recorded$codes %in% assumed)
    truth[trusted] <- recorded$codes[trusted]
    table[cbind(assumed, assumed)] <- recorded$events[assumed]
  }
  if (any(rowSums(table) == 0)) {
    abort(
      "empty_class", "`", name, "` has no validated event of cause ", quoted(causes[rowSums(table) == 0]),
      ". Merge it with another cause, or drop it from the levels."
    )
  }
  for (j in which(colSums(table) < recorded$events & colSums(table == 0) > 0)) {
    among <- paste0("recorded as \"", causes[[j]], "\"")
    hazards_report_unseen(sum(table[, j]), among, paste("was truly", quoted(causes[table[, j] == 0], "or")))
  }
  if (missed_events && sum(full[-1L, 1L]) == 0) hazards_report_unseen(full[[1L]], "censored", "had failed")
  list(
    truth = truth, table = table, validated = validated, assumed = causes[assumed],
    single = causes[rowSums(table) == 1], missed = sum(full[-1L, 1L])
  )
}

hazards_check_pairs <- function(full, name, recorded, missed_events) {
  if (sum(full[1L, -1L]) > 0) {
    abort(
      "bad_outcome", "`", name, "` is censored (\"", recorded$censored, "\") for ",
      count_of(sum(full[1L, -1L]), "recorded event"), ". These methods take every recorded event to be ",
      "real. If that value means not validated, make it `NA`."
    )
  }
  if (!missed_events && sum(full[-1L, 1L]) > 0) {
    abort(
      "missed_events", "`", name, "` has an event for ", count_of(sum(full[-1L, 1L]), "subject"),
      " recorded as censored (\"", recorded$censored, "\"). Use `vb_hazards()` with ",
      "`missed_events = TRUE`, or check that censoring is the first level."
    )
  }
  if (missed_events && sum(full[, 1L]) == 0) {
    abort(
      "nobody_verified", "`", name, "` is known for no censored subject, so nothing shows how often ",
      "events are missed. Validate some of them, or set `missed_events = FALSE`."
    )
  }
}

hazards_report_unseen <- function(validated, among, finding) {
  signal <- if (validated < hazards_convincing) warn else inform
  signal(
    "unseen_error", "Of the ", count_of(validated, "validated subject"), " ", among, ", none ", finding,
    ", so that probability is fixed at 0. It could be up to ",
    format_percent(1 - 0.05^(1 / validated), 1L), ", which the intervals do not allow for."
  )
}

# For each row of a logical matrix, the columns that are possible. The reference comes last: it is
# the row's own cause, or else the first.
hazards_outcomes <- function(possible) {
  lapply(seq_len(nrow(possible)), function(row) {
    found <- unname(which(possible[row, ]))
    reference <- if (row %in% found || length(found) == 0L) row else found[[1L]]
    as.double(c(setdiff(found, reference), reference))
  })
}

# A label for each linear predictor. With two causes, the given cause says it all.
hazards_blocks <- function(outcomes, causes, link = "as") {
  given <- rep(causes, lengths(outcomes) - 1L)
  other <- causes[unlist(lapply(outcomes, utils::head, -1L))]
  if (length(causes) <= 2L) given else paste(given, link, other, recycle0 = TRUE)
}

hazards_names <- function(blocks, terms) {
  paste0(rep(blocks, each = length(terms)), ":", terms, recycle0 = TRUE)
}

# Signals if a covariate marks a stratum in which nobody was validated. `core` holds `sample`,
# `recorded` and `truth`, and `codes` are the recorded causes whose truth is in doubt.
hazards_check_support <- function(core, design, recorded, codes, signal) {
  for (code in codes) {
    found <- call_core("hazards_unsupported", c(core, list(columns = design$columns, code = code)))$columns
    if (length(found) > 0L) {
      signal(
        "not_identified", "Among those recorded as \"", c(recorded$censored, recorded$causes)[[code + 1L]],
        "\", the validated subjects say nothing about ", backticked(names(design$columns)[found]),
        " in `truth`. Merge the stratum in which nobody was validated, or drop the term."
      )
    }
  }
}

hazards_doubted <- function(validation) {
  which(colSums(validation$table > 0) > 1L)
}

# The core's predictive-value model, for the true cause given each recorded one.
hazards_predictive <- function(core, design, recorded, validation) {
  hazards_check_support(core, design, recorded, hazards_doubted(validation), abort)
  list(outcomes = hazards_outcomes(t(validation$table > 0)), columns = design$columns)
}
