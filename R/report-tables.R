# How a table of estimates is laid out, in a report and on the page.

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
    if (name == "value") {
      shown <- paste(column_words(fit, attr(table, "setting")$variable), "=", shown)
    } else if (is.numeric(values) || name %in% names(key_words)) {
      shown <- paste(upper_first(label_terms(name, key_words)), shown)
    }
    replace(shown, is.na(values), NA)
  })
  held <- lapply(words, function(own) unique(cbind(who, own)[!is.na(own), , drop = FALSE]))
  same <- vapply(held, function(pairs) !anyDuplicated(pairs[, 1L]), NA)
  fixed <- lapply(held[same], function(pairs) {
    alike <- length(unique(pairs[, 2L])) == 1L
    if (alike) pairs[[1L, 2L]] else paste(pairs[, 2L], "for", pairs[, 1L], recycle0 = TRUE)
  })
  group <- Reduce(function(all, own) paste0(all, ifelse(is.na(own), "", paste0(", ", own))), words[!same], "")
  measure <- if (inherits(table, "vb_compare")) {
    column_words(fit, table$term)
  } else if (inherits(fit, "vb_regression") && all(table$term %in% names(coef(fit)))) {
    with_labels(table, fit)$term
  } else if (all(table$term %in% fit[["causes"]])) {
    paste("Cause", table$term)
  } else {
    unname(measure_labels(as.character(table$term), if (is.character(fit[["levels"]])) fit$levels))
  }
  structure(
    data.frame(who, group = substring(group, 3L), measure),
    fixed = paste0(unlist(fixed, use.names = FALSE), ".", recycle0 = TRUE)
  )
}

# How a table is laid out, as a list of grids. Each has the `block` and `row` of its lines, and in `places` a
# column of the table's rows for each of its own. Groups are the rows and measures the columns. Where there
# are no groups the measures are the rows, unless several were assessed on the same few.
result_grids <- function(words) {
  several <- vapply(words, function(column) length(unique(column)) > 1L, NA)
  crossed <- all(several[c("who", "measure")], table(words$who, words$measure) == 1L)
  few <- length(unique(words$measure)) <= 4L
  by_who <- several[["who"]] && (crossed && few || !several[["measure"]])
  down <- if (several[["group"]]) "group" else if (by_who) "who" else "measure"
  block <- if (several[["who"]] && down != "who") words$who else character(nrow(words))
  across <- if (down == "measure" || !several[["measure"]]) rep("Estimate", nrow(words)) else words$measure
  line <- paste(match(block, block), match(words[[down]], words[[down]]))
  if (anyDuplicated(cbind(line, across))) line <- paste(line, seq_along(line))
  # Measures that share no line, as those of each class and of all the classes, get a grid each.
  start <- across[match(line[match(across, across)], line)]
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
    listed <- points[seq(1L, length(points), ceiling(length(points) / most_curve_rows))]
    table <- table[table[[axis]] %in% listed, ]
    note <- c(note, paste0("Only some of the ", length(points), " points are listed."))
  }
  words <- result_words(table, fit)
  grids <- result_grids(words)
  # What all the rows share is said once, unless it names them.
  alone <- Filter(function(own) all(own == own[[1L]], nzchar(own), own != grids[[1L]]$row[[1L]]), words)
  note <- c(
    if (length(alone) > 0L) paste0("All rows: ", paste(unlist(alone[1L, ]), collapse = "; "), "."),
    attr(words, "fixed"), plain_message(attr(table, "notes"), fit),
    if (!is.null(group_tests(table))) "The last row of each block tests that its groups are equal.",
    if (sum(!is.na(table[["p.value"]])) > 1L) "The p-values are not adjusted for multiplicity.", note
  )
  unlist(recursive = FALSE, lapply(seq_along(grids), function(j) {
    grid <- with_group_lines(c(grids[[j]], list(cells = grid_cells(grids[[j]], table))), table)
    headed_blocks(
      grid, grid$cells, if (j == 1L) caption else continued(caption), if (j == length(grids)) note, most = 6L
    )
  }))
}

# A grid's columns of text. Beside a single one go the table's tests and other single numbers.
grid_cells <- function(grid, table) {
  places <- table_places(table)
  shown <- format_estimates(table, places = places)
  p <- format_p_values(table[["p.value"]] %||% rep(NA_real_, nrow(table)))
  pick <- function(text, rows) replace(text[rows], is.na(rows), "")
  if (length(grid$places) > 1L) {
    tested <- ifelse(nzchar(p), paste0(shown, "; p", ifelse(startsWith(p, "<"), " ", " = "), p), shown)
    return(lapply(grid$places, pick, text = tested))
  }
  columns <- c(stats::setNames(list(shown), names(grid$places)), beside_columns(table, places), list(p = p))
  Filter(function(column) any(nzchar(column)), lapply(columns, pick, grid$places[[1L]]))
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
      list(replace(shown[rows], is.na(rows), "")),
      paste0(colnames(counts)[[1L]], " (", colnames(counts)[[2L]], ")")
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
