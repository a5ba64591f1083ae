# Which errors the validation found. One that it never found gets probability zero and no
# coefficients, so error that runs one way only needs no setting.

# With fewer validated subjects than this, finding no error leaves room for a rate above 5%.
hazards_convincing <- 60L

# Reads the true causes as `arguments` say: `truth`, `missed_events`, `false_events` and `trusted`.
#
# Returns `truth` (codes, completed for the records taken as correct), `table` (subjects by true and
# recorded cause), `validated` (their number), `clusters` (those that hold them), `assumed` (the records
# taken as correct), `single` (the true causes seen once), the numbers of events found to be `false` and
# `missed`, and of the latter `missed_causes`. If any were false, that is one more cause in `truth`, `table`
# and `recorded`.
hazards_validation <- function(arguments, frame, recorded) {
  missed_events <- !isFALSE(arguments$missed_events %||% FALSE)
  false_events <- isTRUE(arguments$false_events)
  truth <- hazards_read_truth(left_side(arguments$truth), frame$data, recorded)
  name <- hazards_label(arguments$truth)
  real <- seq_along(recorded$causes)
  false <- if (false_events) which(truth == 0L & recorded$codes > 0L)
  if (length(false) > 0L) {
    truth[false] <- length(real) + 1L
    recorded$causes <- make.unique(c(recorded$causes, "no event"))
    recorded$events <- c(recorded$events, 0)
  }
  causes <- recorded$causes
  size <- length(causes) + 1L
  full <- matrix(subjects_by(frame$sample, truth + size * recorded$codes + 1L, size^2), size)
  hazards_check_pairs(full, name, recorded, missed_events)
  table <- matrix(full[-1L, -1L], size - 1L, dimnames = list(truth = causes, recorded = causes))
  validated <- sum(table) + if (missed_events) sum(full[, 1L]) else 0
  if (validated == 0) {
    abort(
      "nobody_verified", "`", name, "` is missing for every event, so nobody is validated. A ",
      "correction needs the true cause of some subjects, or a `misclassification` from elsewhere."
    )
  }
  assumed <- hazards_trusted(arguments$trusted, table, recorded, length(real) > 1L || false_events)
  if (all(false_events, length(false) == 0L, sum(table) > 0)) {
    hazards_report_unseen(sum(table), "with a recorded event", "was false")
  }
  trusted <- which(recorded$codes %in% assumed)
  truth[trusted] <- recorded$codes[trusted]
  table[cbind(assumed, assumed)] <- recorded$events[assumed]
  hazards_check_seen(table, name, recorded)
  missed <- full[1L + real, 1L]
  if (missed_events) {
    odds <- frame$size / sum(recorded$events) - 1
    hazards_check_seen_missed(missed, full[[1L]], causes, isTRUE(arguments$missed_events), odds)
  }
  doubted <- c(if (missed_events) 0L, which(colSums(table) < recorded$events))
  list(
    truth = truth, table = table, validated = validated, assumed = causes[assumed], recorded = recorded,
    # A cluster counts if it holds a validated subject whose record leaves others in doubt.
    clusters = if (length(doubted) > 0L) {
      cluster_count(frame$sample, !is.na(truth) & recorded$codes %in% doubted)
    },
    single = causes[real][rowSums(table)[real] == 1], false = if (false_events) sum(table[-real, ]),
    missed = sum(missed), missed_causes = missed
  )
}

# What a fit keeps of its validation.
hazards_validation_fields <- function(validation) {
  recordable <- seq_along(validation$missed_causes)
  list(
    table = validation$table[, recordable, drop = FALSE], verified = validation$validated,
    assumed = validation$assumed, false_events = validation$false
  )
}

# The records that are taken as correct: those named, and those that nobody validated.
hazards_trusted <- function(trusted, table, recorded, could_be_wrong) {
  causes <- recorded$causes
  named <- if (is.null(trusted) || is.atomic(trusted)) match(as.character(trusted), causes) else NA
  if (anyNA(named)) {
    abort(
      "bad_argument", "`trusted` must be among the recorded causes ", quoted(causes), ", not ",
      describe(trusted), "."
    )
  }
  refuted <- named[(colSums(table) - diag(table))[named] > 0]
  if (length(refuted) > 0L) {
    abort(
      "bad_argument", "`trusted` names ", quoted(causes[refuted]),
      ", but validation found such records to be ",
      "wrong. Leave it out of `trusted`."
    )
  }
  unseen <- setdiff(which(colSums(table) == 0 & recorded$events > 0), named)
  if (length(unseen) > 0L && could_be_wrong) {
    warn(
      "taken_as_correct", "Nobody recorded as ", quoted(causes[unseen], "or"), " was validated, so those ",
      "records are taken as correct. If some are wrong, the result can be worse than no correction. ",
      "Validate ",
      "some, or if they cannot be wrong, say so with `trusted = ", deparse1(causes[sort(c(named, unseen))]),
      "`."
    )
  }
  sort(union(named, unseen))
}

hazards_check_seen <- function(table, name, recorded) {
  causes <- recorded$causes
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
}

# `odds` is the number censored for each recorded event. If the outcome is rare, finding no missed event says
# little: there must be no room for one to every ten that were recorded.
hazards_check_seen_missed <- function(missed, survivors, causes, by_cause, odds) {
  if (sum(missed) == 0) {
    hazards_report_unseen(survivors, "censored", "had failed", max(hazards_convincing, 30 * odds))
  } else if (by_cause && any(missed == 0)) {
    finding <- paste("had failed from", quoted(causes[which(missed == 0)], "or"))
    hazards_report_unseen(survivors + sum(missed), "censored", finding)
  }
}

hazards_check_pairs <- function(full, name, recorded, missed_events) {
  if (sum(full[1L, -1L]) > 0) {
    abort(
      "bad_outcome", "`", name, "` is censored (\"", recorded$censored, "\") for ",
      count_of(sum(full[1L, -1L]), "recorded event"), ". If that value means not validated, make it `NA`. ",
      "If those events were false, use `false_events = TRUE` in `vb_hazards()` or `vb_cuminc()`."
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

hazards_report_unseen <- function(validated, among, finding, convincing = hazards_convincing) {
  signal <- if (validated < convincing) warn else inform
  signal(
    "unseen_error", "Of the ", count_of(validated, "validated subject"), " ", among, ", none ", finding,
    ", so that probability is fixed at 0. It could be up to ",
    format_percent(1 - 0.05^(1 / validated), 1L), ", which the intervals do not fully allow for."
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
