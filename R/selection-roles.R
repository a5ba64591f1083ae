# The table of roles: what became of each of the user's columns at each stage of selection.

role_words <- c(
  model = "in the model", added = "tested, and added to the model", tested = "tested, not needed",
  harmless = "predicts selection, but does not move the result", omitted = "omitted predictor",
  decides = "omitted, and decides selection outright", ignored = "set aside by `ignore`",
  outcome = "not examined: what was selected, or its outcome", counts = "not examined: frequency counts",
  known = "not examined: the probabilities are known", constant = "not examined: does not vary enough",
  identifier = "not examined: an identifier or free text", type = "not examined: not one plain column",
  after = "not examined: can only have followed selection", record = "not examined: records who was selected",
  limit = "not examined: past the limit", failed = "not examined: there is no fit with it"
)

# A test reads this many columns, and this many rows each of those chosen and the rest.
examined_limits <- c(columns = 2000L, rows = 10000L)

# The `roles` of the frame's columns at a `stage`, by their keys in `role_words`. Those that predict it have
# the role "suspect" or "decides", and are given as `columns`, most suspect first, with their `p` after
# Bonferroni.
examine_columns <- function(stage, frame, arguments) {
  names <- names(frame$columns)
  known <- identical(stage$type, "known")
  ignore <- arguments$ignore
  whole <- sample_has(stage$sample, "clusters") && !(is.null(stage$units) && has_large_clusters(stage$sample))
  # A column takes the first role that it has. An automatic model has tested what the call names.
  settled <- list(
    added = stage$added, model = variable_sources(chosen_level(stage)$variables),
    identifier = if (whole) formula_names(list(arguments$cluster, arguments$id)),
    counts = if (!is.null(arguments$weights)) all.vars(arguments$weights),
    outcome = c(frame$outcomes, stage$gappy),
    type = c(NA, ""), hidden = hidden_columns,
    ignored = if (isTRUE(ignore)) names else if (!is.null(ignore)) all.vars(ignore),
    known = if (known) names, tested = if (!is.null(stage$added)) c(frame$named, frame$cluster)
  )
  first <- match(names, c(settled, recursive = TRUE, use.names = FALSE))
  roles <- rep.int(names(settled), lengths(settled))[first]
  roles[is.na(roles) & duplicated.default(names)] <- "type"
  tested <- seq_along(names)[is.na(roles)]
  roles[tested] <- "limit"
  tested <- tested[seq_along(tested) <= examined_limits[["columns"]]]
  found <- list(p = double())
  if (length(tested) > 0L) {
    if (is.null(stage$model)) stage <- choose_chances(stage, NULL)
    columns <- .subset(frame$columns, tested)
    found <- test_columns(columns, with_chances(stage), stage$places %||% frame$rows, frame$cluster)
    roles[tested] <- found$roles
  }
  names(roles) <- names
  found$roles <- roles[roles != "hidden"]
  found
}

# Plain `columns` as the core tests them, for the `level` of a selection that was chosen. `rows` are the
# selection's in them. Those that are `nominal` are codes.
testable_columns <- function(columns, selection, rows) {
  level <- thin_level(modelled_level(selection, !is.null(selection$units)))
  if (!is.null(selection$units)) {
    columns <- lapply(columns, function(column) by_unit(column[rows], level)[level$kept %||% TRUE])
  } else if (length(rows) < length(columns[[1L]]) || !is.null(level$kept)) {
    columns <- lapply(columns, `[`, rows[level$kept %||% TRUE])
  }
  nominal <- logical(length(columns))
  for (j in seq_along(columns)) {
    own <- columns[[j]]
    if (is.null(attributes(own)) && !is.character(own)) next
    nominal[[j]] <- is_nominal(own)
    columns[[j]] <- if (nominal[[j]]) match(own, setdiff(own, c(NA, ""))) else as.double(own)
  }
  list(columns = columns, nominal = nominal, level = level)
}

# Score tests of any `columns` against being chosen, given the `selection`'s chances.
test_columns <- function(columns, selection, rows, cluster) {
  columns <- lapply(columns, as_variable)
  plain <- lengths(columns) > 0L
  roles <- c("type", "tested")[1L + plain]
  if (!any(plain)) {
    return(list(roles = roles))
  }
  own <- columns
  ready <- testable_columns(columns[plain], selection, rows)
  level <- ready$level
  own[plain] <- ready$columns
  nominal <- plain
  nominal[plain] <- ready$nominal
  for (j in seq_along(own)[nominal]) {
    if (max(own[[j]], 0L, na.rm = TRUE) > most_groups(level$sample)) roles[[j]] <- "identifier"
  }
  tested <- seq_along(roles)[roles == "tested"]
  found <- score_tests(own[tested], nominal[tested], level)
  for (j in if (!is.null(cluster)) which(names(columns)[tested] %in% cluster)) {
    found$p[[j]] <- exp(cluster_test(row_groups(level$sample), level))
    found$doubt_left[[j]] <- 1
  }
  roles[tested[is.na(found$p)]] <- "constant"
  p <- pmin.int(found$p * sum(!is.na(found$p)), 1)
  for (j in seq_along(p)[p < selection_levels[["suspect"]] & !is.na(p)]) {
    k <- tested[[j]]
    roles[[k]] <- suspect_role(own[[k]], names(columns)[[k]], level, found$doubt_left[[j]])
  }
  names(p) <- names(columns)[tested]
  p <- p[roles[tested] %in% c("tested", "suspect", "decides")]
  suspects <- p[p < selection_levels[["suspect"]]]
  list(roles = roles, p = p, columns = if (length(suspects) > 0L) columns[names(sort(suspects))])
}

# For each of the `columns`, the least `p` of its tests after Bonferroni, which is `NA` if it has none; that
# of its own `levels`, as a logarithm; and the share of `doubt_left` if it alone decided who was chosen.
score_tests <- function(columns, nominal, level) {
  found <- call_core("selection_left_out", list(
    columns = columns, nominal = as.integer(nominal), sample = level$sample, classes = level$codes,
    chances = level$chances
  ))
  dim(found$df) <- dim(found$statistics) <- c(3L, length(columns))
  made <- .colSums(found$df > 0, 3L, length(columns))
  logs <- stats::pchisq(
    found$statistics * (found$df > 0), found$df + (found$df == 0), lower.tail = FALSE, log.p = TRUE
  )
  least <- pmin.int(logs[1L, ], logs[2L, ], logs[3L, ]) + log(made)
  least[made == 0] <- NA_real_
  list(p = exp(least), log_p = least, levels = logs[3L, ], doubt_left = found$doubt_left)
}

most_groups <- function(sample) {
  min(max_design_columns, max(subjects_in(sample) / 10, few_values))
}

by_unit <- function(column, units) {
  if (is_nominal(column)) column[units$last] else unit_summaries(list(column), units$members)[[1L]]$greatest
}

# A level of many rows with only evenly spread ones `kept`, and the `chances` that they have among themselves.
thin_level <- function(level) {
  if (length(level$codes) <= examined_limits[["rows"]]) {
    return(level)
  }
  verified <- !is.na(level$codes)
  sides <- list(which(!verified), which(verified))
  shares <- pmin(examined_limits[["rows"]] / pmax(lengths(sides), 1), 1)
  spread <- function(rows, share) rows[ceiling(seq_len(floor(length(rows) * share)) / share - 1e-6)]
  kept <- unlist(Map(spread, sides, shares))
  chances <- level$chances[kept] * shares[[2L]]
  level$chances <- chances / (chances + (1 - level$chances[kept]) * shares[[1L]])
  level[c("kept", "sample", "codes", "truth")] <- list(
    kept, sample_rows(level$sample, kept), level$codes[kept], level$truth[kept]
  )
  level
}

identifier_names <- "(^|[._ ])(id|no|nr|number|seqno|mrn|key|row)$|^(pat|patient|subject|record|study|p)id$"

# What to make of a column whose `values` predict being chosen.
suspect_role <- function(values, name, level, doubt_left) {
  chosen <- !is.na(level$codes)
  usual <- unique.default(values[!chosen])
  own <- values[chosen]
  if (all(is.na(own)) || (length(usual) == 1L && any(is.na(usual), !any(own == usual, na.rm = TRUE)))) {
    "record"
  } else if (length(usual) > 100L && is_serial(values, name)) {
    "identifier"
  } else if (is_spent_count(values)) {
    "counts"
  } else if (doubt_left > 0.02) {
    "suspect"
  } else if (length(usual) > 2L || predicts_truth(values, level, which(chosen & level$chances > 0.98))) {
    # It is a rule, and no mere record or random draw.
    "decides"
  } else {
    "record"
  }
}

# The counts of a table that has been written out as rows.
is_spent_count <- function(values) {
  distinct <- unique(values)
  isTRUE(max(distinct) > 10 && min(distinct) >= 1 && all(tabulate(match(values, distinct)) %% distinct == 0))
}

is_serial <- function(values, name) {
  distinct <- length(unique(values))
  distinct > 200L && all(values == trunc(values), na.rm = TRUE) &&
    (distinct == length(values) || grepl(identifier_names, tolower(valid_text(name)), perl = TRUE))
}

# Whether a `column` has one value among the unverified of all the `stages`, which the verified of some class
# never depart from, though chance would have many do so. Surgery after a positive biopsy is like that.
followed_selection <- function(column, stages, rows) {
  pooled <- function(read) unlist(lapply(unname(stages), read))
  values <- column[pooled(function(stage) stage$places %||% rows)]
  classes <- pooled(function(stage) stage$truth %||% stage$codes)
  usual <- unique(values[is.na(classes)])
  counts <- pooled(function(stage) rep_len(subject_counts(stage$sample), length(stage$codes)))
  totals <- rowsum(cbind(counts, counts * !values %in% usual)[!is.na(classes), ], classes[!is.na(classes)])
  expected <- totals[, 1L] * sum(totals[, 2L]) / sum(totals[, 1L])
  length(usual) == 1L && any(totals[, 2L] == 0 & expected > -log(selection_levels[["alone"]]))
}

# Whether the `values` go with the truth among the `rows`, by Fisher's test of their lower and upper halves.
predicts_truth <- function(values, level, rows) {
  sides <- list(values[rows], (level$truth %||% level$codes)[rows])
  if (anyNA(sides, TRUE) || any(lengths(lapply(sides, unique)) < 2L)) {
    return(FALSE)
  }
  upper <- lapply(sides, function(side) rank(side) > (length(side) + 1) / 2)
  cells <- subjects_by(sample_rows(level$sample, rows), 1L + upper[[1L]] + 2L * upper[[2L]], 4L)
  stats::fisher.test(matrix(round(cells), 2L))$p.value < selection_levels[["suspect"]]
}

# The attribute "columns" of vb_check().
role_table <- function(fit) {
  stages <- Filter(function(stage) !is.null(stage$roles), c(list(), fit[["stages"]]))
  roles <- unlist(lapply(unname(stages), `[[`, "roles"))
  labels <- vapply(stages, function(stage) paste(c(stage$stage, stage$among), collapse = ": "), "")
  plain_frame(rows = length(roles), list(
    column = as.character(names(roles)), stage = rep(unname(labels), lengths(lapply(stages, `[[`, "roles"))),
    role = unname(role_words[as.character(roles)])
  ))
}

print_roles <- function(table) {
  for (stage in unique(table$stage)) {
    own <- table[table$stage == stage, ]
    columns <- split(valid_text(own$column), factor(own$role, intersect(role_words, own$role)))
    cat("\n")
    print_header(
      paste0("Columns, for being ", stage),
      `names<-`(vapply(columns, enumerate, ""), upper_first(sub(":", ",", names(columns))))
    )
  }
}
