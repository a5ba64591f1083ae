# Any table of estimates in a report: its sentences, its table and its figure.

# What a family adds to the general rule for one of its `table`s: `sentences` for the methods, the `lead`
# rows to quote, the `table` as it is to be drawn and its figure's `caption`, `blocks` to follow it, and a
# `title` and `guideline` for the whole report.
result_parts <- function(fit, table) {
  UseMethod("result_parts")
}

#' @export
result_parts.default <- function(fit, table) {
  NULL
}

check_results <- function(results) {
  if (is.data.frame(results)) results <- list(results)
  for (table in results) {
    if (!inherits(table, "vb_estimates")) {
      abort(
        "bad_argument", "`results` must be a list of tables of estimates, such as `vb_compare()` returns, and ",
        "holds ", describe(table), "."
      )
    }
    if (is.null(attr(table, "level")) || !is_whole_table(table) || nrow(table) == 0L) {
      abort(
        "bad_argument", "Each of `results` needs a row, and all its columns. Choose rows by `table[rows, ]`, ",
        "since `subset()` drops the heading and the confidence level."
      )
    }
  }
  results
}

# Each of the `tables` with its result_parts(), and its `heading` in pieces: `what` was estimated, `how`, and
# the `intervals`. A table's name in the list stands for the first. Only those that are `drawn` get a figure.
read_results <- function(tables, fit, drawn, differences) {
  unname(Map(tables, names(tables) %||% character(length(tables)), f = function(table, name) {
    grouped <- table[["group"]] %in% rownames(attr(table, "counts"))
    if (!differences && any(grouped)) table <- table[grouped, ]
    heading <- result_heading(table, fit)
    own <- result_parts(fit, table)
    c(own, list(estimates = table, heading = heading, name = if (nzchar(name)) name, drawn = drawn))
  }))
}

result_heading <- function(table, fit) {
  level <- format_level(attr(table, "level"))
  heading <- plain_message(attr(table, "heading")[1L] %||% "Further estimates", fit)
  start <- regexpr(paste0("(;|, with) ", level, " "), heading)
  what <- if (start > 0L) substr(heading, 1L, start - 1L) else heading
  how <- if (start > 0L) substring(heading, start + attr(start, "match.length")) else "intervals"
  at <- attr(table, "horizon")
  corrected <- regexpr(", corrected .*$", what)
  list(
    what = if (corrected > 0L) substr(what, 1L, corrected - 1L) else what,
    how = paste(collapse = "", c(
      regmatches(what, corrected), if (!is.null(at)) paste(", at time", format_number(at, 7L))
    )),
    intervals = paste(level, sub("(confidence )?intervals", "confidence intervals", how))
  )
}

key_words <- c(
  cut = "Cut-off", cut1 = "Cut-off 1:", cut2 = "Cut-off 2:", cut3 = "Cut-off 3:", row = "Row", time = "Time",
  horizon = "Time", threshold = "Threshold", cause = "Cause", lambda1 = "Lambda", lambda2 = "Lambda 2:"
)

# The rows of a table in words: `who` was assessed, such as a marker; the `group`, from the other keys that
# tell rows apart; and the `measure`. The attribute "fixed" has sentences on the keys that do not.
result_words <- function(table, fit) {
  keys <- .subset(table, seq_len(match("estimate", names(table)) - 1L))
  who <- keys[["record"]] %||% column_words(fit, keys[["marker"]] %||% keys[["classifier"]] %||% "")
  who <- rep_len(who, nrow(table))
  keys <- keys[!names(keys) %in% c("record", "marker", "classifier", "term")]
  words <- Map(names(keys), keys, f = function(name, values) {
    shown <- if (is.numeric(values)) vapply(values, format_number, "", 6L) else as.character(values)
    if (is.numeric(values) || name %in% names(key_words)) {
      shown <- paste(upper_first(label_terms(name, key_words)), shown)
    }
    replace(shown, is.na(values), NA)
  })
  same <- vapply(words, function(own) !anyDuplicated(unique(cbind(who, own)[!is.na(own), , drop = FALSE])[, 1L]), NA)
  fixed <- lapply(words[same], function(own) {
    pairs <- unique(cbind(who, own)[!is.na(own), , drop = FALSE])
    alike <- length(unique(pairs[, 2L])) == 1L
    if (alike) pairs[[1L, 2L]] else paste(pairs[, 2L], "for", pairs[, 1L], recycle0 = TRUE)
  })
  group <- Reduce(function(all, own) paste0(all, ifelse(is.na(own), "", paste0(", ", own))), words[!same], "")
  measure <- if (inherits(table, "vb_compare")) {
    column_words(fit, table$term)
  } else if (inherits(fit, "vb_regression") && all(table$term %in% names(coef(fit)))) {
    with_labels(table, fit)$term
  } else {
    unname(measure_labels(as.character(table$term), if (is.character(fit[["levels"]])) fit$levels))
  }
  structure(
    data.frame(who, group = substring(group, 3L), measure),
    fixed = paste0(unlist(fixed, use.names = FALSE), ".", recycle0 = TRUE)
  )
}

# How a table is laid out, as a list of grids. Each has the `block` and `row` of its lines, and in `places` a
# column of the table's rows for each of its own. Groups are the rows and measures the columns. Where there are
# no groups the measures are the rows, unless several were assessed on the same few.
result_grids <- function(words) {
  several <- vapply(words, function(column) length(unique(column)) > 1L, NA)
  crossed <- all(several[c("who", "measure")], table(words$who, words$measure) == 1L)
  few <- length(unique(words$measure)) <= 4L
  down <- if (several[["group"]]) "group" else if (several[["who"]] && (crossed && few || !several[["measure"]])) {
    "who"
  } else {
    "measure"
  }
  block <- if (several[["who"]] && down != "who") words$who else character(nrow(words))
  across <- if (down == "measure" || !several[["measure"]]) rep("Estimate", nrow(words)) else words$measure
  line <- paste(match(block, block), match(words[[down]], words[[down]]))
  if (anyDuplicated(cbind(line, across))) line <- paste(line, seq_along(line))
  # Measures that start on different lines, as those of each class and of all do, get a grid each.
  start <- line[match(across, across)]
  unname(lapply(split(seq_along(line), factor(start, unique(start))), function(rows) {
    first <- rows[!duplicated(line[rows])]
    first <- first[order(match(block[first], block[first]))]
    places <- lapply(stats::setNames(nm = unique(across[rows])), function(name) {
      own <- rows[across[rows] == name]
      own[match(line[first], line[own])]
    })
    list(block = block[first], row = words[[down]][first], places = places)
  }))
}

# Of a curve, a table has room for this many points.
most_curve_rows <- 10L

result_table_blocks <- function(table, fit, caption, note = NULL) {
  axis <- curve_axis(table)
  points <- if (!is.null(axis)) sort(unique(table[[axis]]))
  if (length(points) > most_curve_rows) {
    table <- table[table[[axis]] %in% points[seq(1L, length(points), ceiling(length(points) / most_curve_rows))], ]
    note <- c(note, paste0("Only some of the ", length(points), " points are listed."))
  }
  words <- result_words(table, fit)
  places <- table_places(table)
  shown <- format_estimates(table, places = places)
  p <- format_p_values(table[["p.value"]] %||% rep(NA_real_, nrow(table)))
  grids <- result_grids(words)
  # What all the rows share is said once, unless it names them.
  alone <- Filter(function(own) all(own == own[[1L]], nzchar(own), own != grids[[1L]]$row[[1L]]), words)
  note <- c(
    if (length(alone) > 0L) paste0("All rows: ", paste(unlist(alone[1L, ]), collapse = "; "), "."), attr(words, "fixed"),
    plain_message(attr(table, "notes"), fit),
    if (!is.null(group_tests(table))) "The last row of each block tests that its groups are equal.",
    if (sum(nzchar(p)) > 1L) "The p-values are not adjusted for multiplicity.", note
  )
  unlist(recursive = FALSE, lapply(seq_along(grids), function(j) {
    grid <- grids[[j]]
    pick <- function(text, rows) replace(text[rows], is.na(rows), "")
    cells <- if (length(grid$places) > 1L) {
      tested <- ifelse(nzchar(p), paste0(shown, "; p", ifelse(startsWith(p, "<"), " ", " = "), p), shown)
      lapply(grid$places, pick, text = tested)
    } else {
      columns <- c(stats::setNames(list(shown), names(grid$places)), beside_columns(table, places), list(p = p))
      Filter(function(column) any(nzchar(column)), lapply(columns, pick, grid$places[[1L]]))
    }
    grid <- with_group_lines(c(grid, list(cells = cells)), table)
    headed_blocks(
      grid, grid$cells, if (j == 1L) caption else continued(caption), if (j == length(grids)) note, most = 6L
    )
  }))
}

# The single numbers that a table has beside its estimates.
beside_columns <- function(table, places) {
  after <- names(table)[-seq_len(match("estimate", names(table)))]
  heads <- c(naive = "Uncorrected", apparent = "Apparent", cut = "Cut-off")
  own <- Filter(function(name) !identical(table[[name]], table$estimate), intersect(names(heads), after))
  lapply(stats::setNames(own, heads[own]), function(name) {
    values <- table[[name]]
    shown <- if (name == "cut") vapply(values, format_number, "", 6L) else round_for_print(values, places)
    replace(shown, is.na(values), "")
  })
}

# A grid with a first column of the table's `counts`, and after each block the test that its groups are equal.
with_group_lines <- function(grid, table) {
  counts <- group_counts(table, grid$row)
  grid$cells <- c(counts, grid$cells)
  equal <- group_tests(table)
  if (is.null(equal)) {
    return(grid)
  }
  firsts <- which(!duplicated(grid$block))
  order <- order(match(c(grid$block, grid$block[firsts]), grid$block))
  tests <- lapply(grid$places, function(rows) format_p_values(equal[rows[firsts]]))
  cells <- Map(names(grid$cells), grid$cells, f = function(name, column) {
    c(column, tests[[name]] %||% character(length(firsts)))[order]
  })
  list(
    block = c(grid$block, grid$block[firsts])[order], cells = cells,
    row = c(grid$row, rep("p\u00a0(equal)", length(firsts)))[order]
  )
}

# A list with one column of text, "600 (210)", if the table has two counts for its `groups`.
group_counts <- function(table, groups) {
  counts <- attr(table, "counts")
  rows <- match(groups, rownames(counts))
  if (!all(is.na(rows))) {
    shown <- paste0(format_count(counts[, 1L]), " (", format_count(counts[, 2L]), ")")
    stats::setNames(
      list(replace(shown[rows], is.na(rows), "")), paste0(colnames(counts)[[1L]], " (", colnames(counts)[[2L]], ")")
    )
  }
}

# For each row of a table of all its groups, the p-value that they are equal in that measure.
group_tests <- function(table) {
  tests <- attr(table, "tests")
  rows <- suppressWarnings(as.integer(row.names(table)))
  whole <- inherits(table, "vb_subgroups") && all(rownames(attr(table, "counts")) %in% table$group) &&
    identical(attr(table, "joint")$estimate[rows], table$estimate)
  if (whole) tests$p.value[(rows - 1L) %% nrow(tests) + 1L]
}

# A table for the supplement, which `code` gives. If it cannot, the reason.
further_table <- function(what, fit, code) {
  found <- tryCatch(with_warnings(code), veribias_error = identity)
  if (inherits(found, "error")) {
    return(paragraph(paste0(what, ": not estimated."), plain_message(conditionMessage(found), fit)))
  }
  caption <- interval_caption(what, attr(found$value, "level"))
  result_table_blocks(found$value, fit, caption, warning_note(found$warnings))
}

# The `methods` and the `blocks` of the `results`, which follow `before` tables.
result_sections <- function(results, fit, before) {
  headings <- lapply(results, `[[`, "heading")
  subjects <- vapply(headings, function(own) paste0("the "[!startsWith(own$what, "Uno")], in_sentence(own$what)), "")
  ways <- vapply(headings, function(own) paste0(own$how, ", with ", own$intervals), "")
  methods <- c(
    vapply(unique(ways), function(way) paste0("We also estimated ", list_all(unique(subjects[ways == way])), way, "."), ""),
    unlist(lapply(results, `[[`, "sentences"))
  )
  blocks <- NULL
  for (j in seq_along(results)) {
    result <- results[[j]]
    heading <- result$heading
    what <- result$name %||% paste0(heading$what, heading$how)
    tables <- result_table_blocks(
      result$estimates, fit, paste0(what, ", with ", heading$intervals, "."),
      warning_note(attr(result$estimates, "warnings"))
    )
    number <- paste("Table", before + sum(vapply(blocks, `[[`, "", "type") == "table") + 1L)
    said <- if (NROW(result[["lead"]]) > 0L) {
      estimate_sentences(result$lead, attr(result$estimates, "level"), number)
    } else {
      paste0(number, " gives ", subjects[[j]], ".")
    }
    blocks <- c(
      blocks, paragraph(said), tables, if (result$drawn) result_plot(result, fit, what, j), result[["blocks"]]
    )
  }
  list(methods = unique(methods), blocks = blocks)
}

# The table's own plot, if it has one.
result_plot <- function(result, fit, what, place) {
  table <- result[["table"]] %||% result$estimates
  for (name in intersect(c("marker", "classifier", if (inherits(table, "vb_compare")) "term"), names(table))) {
    table[[name]] <- column_words(fit, table[[name]])
  }
  grDevices::pdf(NULL)
  current <- grDevices::dev.prev()
  on.exit({
    grDevices::dev.off()
    if (current %in% grDevices::dev.list()) grDevices::dev.set(current)
  })
  if (!inherits(tryCatch(quietly(plot(table)), veribias_error = identity), "error")) {
    forest <- is.null(curve_axis(table)) && is.null(result[["caption"]])
    caption <- result[["caption"]] %||% paste0(
      what, ". ", if (forest) "Bars are " else "The limits are pointwise ",
      format_level(attr(table, "level")), " confidence intervals."
    )
    inches <- if (forest) c(6, min(1.4 + 0.25 * nrow(table), 7.5)) else c(5, 4.2)
    figure_block(paste0("result", place + 1L), caption, plot, list(table), inches)
  }
}
