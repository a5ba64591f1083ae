# The flow of subjects through a study, and its diagram in the manner of STARD.

# A family's method returns, for each row analysed:
# * `group`, a factor of what was known of everyone, such as the test's result;
# * `truth`, a factor of what verification found, `NA` if there was none; `NULL` in a study without any;
# * `eligible`, whether the row could have been verified, if not all could. The `noun` says who could, and
#   `ineligible` labels the others;
# * `reason`, a factor that divides the unverified, if the codes in the data do not.
# `words` say that a subject was verified and that it was not, and `hidden` names the columns that only the
# verified have. A fit of several tests has the flow of the first, and in `tests` that of each, by name.
study_flow <- function(fit, cuts = NULL) {
  UseMethod("study_flow")
}

#' @export
study_flow.default <- function(fit, cuts = NULL) {
  list(group = one_group("All", rep(TRUE, length(fit$rows))))
}

# The values of a formula's left side, or of a `Surv()`'s status, in the rows analysed.
flow_values <- function(formula, fit) {
  side <- outcome_formula(formula)
  values <- evaluate_column(side[[2L]], fit_rows(fit), formula_env(formula))
  flow_factor(column_words(fit, expression_label(side[[2L]])), values)
}

flow_factor <- function(name, values) {
  found <- distinct_labels(values)
  codes <- if (is.factor(values)) match(levels(values), found)[values] else match(values, found)
  coded_factor(codes, paste(name, "=", found, recycle0 = TRUE))
}

# "relapse = yes", from a binary outcome's `name` and `levels`. It is that group's label in flow_factor().
event_label <- function(label, fit = NULL) {
  paste(if (is.null(fit)) label$name else column_words(fit, label$name), "=", label$levels[[2L]])
}

# Whether a column has at most `most` values, besides blanks.
is_few <- function(values, most) {
  count <- function(values) length(distinct_labels(values))
  is.atomic(values) && is.null(dim(values)) && count(utils::head(values, 1000L)) <= most &&
    count(values) <= most
}

# factor() would turn every code into text.
coded_factor <- function(codes, labels) {
  structure(as.integer(codes), levels = labels, class = "factor")
}

one_group <- function(label, known) {
  coded_factor(c(NA, 1L)[known + 1L], label)
}

# A result that was sought, but settles nothing.
is_inconclusive <- function(values) {
  words <- "equivocal|indetermin|inconclusive|inadequate|insufficient|invalid|uncertain|unclear|unable to"
  grepl(words, values, TRUE)
}

# Divides the unverified by the code that they were given, such as "equivocal". `NULL` if none had one.
unverified_reasons <- function(fit, flow) {
  coded <- Filter(
    length, lapply(.subset(fit$data, intersect(flow$hidden, names(fit$data))), attr, "as_given")
  )
  if (length(coded) == 0L) {
    return(NULL)
  }
  given <- replace(coded[[1L]], !is_blank(fit$data[[names(coded)[[1L]]]]), NA)[fit$rows]
  codes <- as.character(distinct_labels(given))
  if (length(codes) > 0L) {
    labels <- paste0(ifelse(is_inconclusive(codes), "Inconclusive, coded \"", "Coded \""), codes, "\"")
    coded_factor(match(as.character(given), codes, length(codes) + 1L), c(labels, "No entry"))
  }
}

# A row for each group, with its `subjects`, those `unverified`, and matrices of the classes `found` and of
# the `reasons` for having none.
count_flow <- function(fit, flow) {
  groups <- nlevels(flow$group)
  cross <- function(codes, labels) {
    cells <- as.integer(flow$group) + groups * (as.integer(codes) - 1L)
    counts <- subjects_by(fit$sample, cells, groups * length(labels))
    matrix(counts, groups, dimnames = list(NULL, labels))
  }
  counts <- list(groups = levels(flow$group), subjects = c(cross(1L, "")), found = cross(NA, character()))
  if (is.null(flow$truth)) {
    return(counts)
  }
  unverified <- one_group("", is.na(flow$truth) & (flow$eligible %||% TRUE))
  reason <- flow$reason %||% unverified_reasons(fit, flow)
  counts$found <- cross(flow$truth, levels(flow$truth))
  counts$unverified <- c(cross(unverified, ""))
  if (!is.null(reason)) {
    reasons <- cross(as.integer(reason) * as.integer(unverified), levels(reason))
    counts$reasons <- reasons[, colSums(reasons) > 0, drop = FALSE]
  }
  counts
}

# What became of each group: `counts` has a row for each line, and those that are not `parts` of the line
# above add up to the group.
flow_lines <- function(counts, flow) {
  if (is.null(flow$truth)) {
    return(list(counts = t(counts$found), parts = logical()))
  }
  total <- function(label, values) matrix(values, dimnames = list(NULL, label))
  verified <- rowSums(counts$found)
  others <- counts$subjects - verified - counts$unverified
  pieces <- list(
    total(flow$words[[1L]], verified), if (ncol(counts$found) > 1L) counts$found,
    total(flow$words[[2L]], counts$unverified), counts$reasons,
    if (sum(others) > 0) total(flow$ineligible, others)
  )
  widths <- vapply(pieces, function(piece) length(colnames(piece)), 0L)
  list(counts = t(do.call(cbind, pieces)), parts = rep(c(FALSE, TRUE, FALSE, TRUE, FALSE), widths))
}

# The subjects who are in the data but not in the analysis, named by the reason.
count_left_out <- function(fit, flow) {
  if (length(fit$rows) == nrow(fit$data)) {
    return(double())
  }
  out <- seq_len(nrow(fit$data))[-fit$rows]
  weights <- fit$arguments$weights
  counts <- if (is.null(weights)) rep(1, length(out)) else formula_value(weights, fit$data)[out]
  gaps <- lapply(.subset(fit$data, known_columns(fit, flow)), function(column) {
    if (is.null(dim(column))) is.na(column) else !stats::complete.cases(column)
  })
  # A gap that some of the analysed have too is named only if there is no other.
  fatal <- !vapply(gaps, function(gap) any(gap[fit$rows]), NA)
  gaps <- lapply(gaps, `[`, out)
  gaps[!fatal] <- lapply(gaps[!fatal], `&`, !Reduce(`|`, gaps[fatal], FALSE))
  gaps <- Filter(any, gaps)
  patterns <- do.call(paste0, c(lapply(unname(gaps), as.integer), list(character(length(out)))))
  firsts <- which(!duplicated(patterns))
  reasons <- vapply(firsts, function(row) {
    lacking <- column_words(fit, names(gaps)[vapply(gaps, `[[`, NA, row)])
    if (length(lacking) > 0L) paste("lacking", enumerate(lacking)) else "lacking a value that the model needs"
  }, "")[match(patterns, patterns[firsts])]
  reasons[!(.subset2(fit$data, subset_column)[out] %||% TRUE)] <- "outside the chosen subset"
  reasons[.subset2(fit$data, design_column)[out, "weight"] == 0] <- "with no weight in the survey"
  totals <- vapply(split(counts, reasons), sum, 0, na.rm = TRUE)
  totals <- sort(totals[totals > 0], decreasing = TRUE)
  if (length(totals) > 5L) c(totals[1:4], `for other reasons` = sum(totals[-(1:4)])) else totals
}

# The columns of a fit's data that describe everyone.
known_columns <- function(fit, flow) {
  design <- Filter(is.call, fit$arguments[c("weights", "cluster", "id", "ignore")])
  # A fit also keeps any unused column that it suspects.
  others <- c(unlist(lapply(design, all.vars)), hidden_columns, fit[["selection"]]$left_out)
  setdiff(names(fit$data), c(flow$hidden, others))
}

# What a fit's plot() returns: the flow if `...` has `type = "flow"`, and otherwise `.figure`, which is
# evaluated only then. The dots keep the names from matching a graphical parameter.
flow_or <- function(.fit, .figure, ...) {
  if (identical(list(...)[["type"]], "flow")) plot_flow(.fit, ...) else .figure
}

# Each box has its `text`, its `tier` from the top, its centre `x` and `width` as shares of the figure's, and
# the box that it comes `from`. An `aside` leaves the line below that, and the analysis.
flow_boxes <- function(fit, flow, left_out) {
  boxes <- NULL
  add <- function(text, tier, x = 0.5, width = 0.4, from = NA, aside = FALSE) {
    boxes <<- rbind(boxes, data.frame(text = paste(text, collapse = "\n"), tier, x, width, from, aside))
    nrow(boxes)
  }
  counted <- function(label, count) c(label, paste0("n\u00a0=\u00a0", format_count(count)))
  listed <- function(labels, count) paste0(labels, ":\u00a0", format_count(count))
  tests <- lapply(drawn_flows(flow), count_flow, fit = fit)
  size <- sum(tests[[1L]]$subjects)
  top <- NA
  if (length(left_out) > 0L) {
    top <- add(counted("In the data", sum(size, left_out)), 1L)
    add(c("Left out", listed(upper_first(names(left_out)), left_out)), 2L, 0.78, 0.42, top, TRUE)
  }
  top <- add(counted("Analysed", size), 3L, from = top)
  widths <- vapply(tests, function(counts) sum(counts$subjects > 0), 0L)
  step <- 1 / sum(widths)
  for (test in seq_along(tests)) {
    counts <- tests[[test]]
    left <- sum(widths[seq_len(test - 1L)]) * step
    span <- widths[[test]] * step
    own <- top
    if (length(tests) > 1L) {
      own <- add(counted(names(tests)[[test]], size), 4L, left + span / 2, 0.94 * span, top)
    }
    lines <- flow_lines(counts, flow)
    # A box has no room to repeat a long column's name.
    labels <- sub(if (step < 0.2) "^.*? = " else "^.{16,}? = ", "", rownames(lines$counts), perl = TRUE)
    labels <- sub("^([0-9]+)$", "Class \\1", labels)
    sections <- split(seq_along(lines$parts), cumsum(!lines$parts))
    shown <- which(counts$subjects > 0)
    for (j in shown) {
      x <- left + (match(j, shown) - 0.5) * step
      box <- add(counted(counts$groups[[j]], counts$subjects[[j]]), 5L, x, 0.94 * step, own)
      held <- Filter(function(rows) lines$counts[rows[[1L]], j] > 0, sections)
      text <- lapply(held, function(rows) {
        each <- listed(labels[rows], lines$counts[rows, j])
        c(" ", each[[1L]], if (length(rows) > 1L) paste0("(", paste(each[-1L], collapse = ";\n"), ")"))
      })
      if (length(held) > 0L) add(unlist(text)[-1L], 6L, x, 0.94 * step, box)
    }
  }
  boxes
}

# A diagram has room for six results of several tests. With more it divides the subjects by none.
drawn_flows <- function(flow) {
  tests <- flow[["tests"]] %||% list(flow)
  if (length(tests) == 1L || sum(vapply(tests, function(own) nlevels(own$group), 0L)) <= 6L) {
    return(tests)
  }
  everyone <- one_group(paste("Assessed by", enumerate(names(tests))), rep(TRUE, length(flow$group)))
  shared <- all(vapply(tests, function(own) identical(own$truth, flow$truth), NA))
  truth <- if (shared) flow$truth else one_group("", !is.na(flow$truth))
  list(replace(flow, c("group", "truth"), list(everyone, truth)))
}

plot_flow <- function(fit, cuts = NULL, main = NULL, ...) {
  fit <- check_fit(fit, argument = "x")
  flow <- study_flow(fit, cuts)
  draw_flow(flow_boxes(fit, flow, count_left_out(fit, flow)), main)
  invisible(fit)
}

draw_flow <- function(boxes, main = NULL) {
  old <- graphics::par(mar = c(0.3, 0.3, if (is.null(main)) 0.3 else 3, 0.3))
  on.exit(graphics::par(old))
  graphics::plot.new()
  inches <- graphics::par("pin")
  graphics::plot.window(c(0, inches[[1L]]), c(inches[[2L]], 0), xaxs = "i", yaxs = "i")
  graphics::title(main)
  tier <- match(boxes$tier, sort(unique(boxes$tier)))
  for (cex in seq(1, 0.2, -0.05)) {
    pad <- 1.5 * graphics::strwidth("m", "inches", cex)
    text <- mapply(wrap_inches, boxes$text, (boxes$width * inches[[1L]] - pad) / cex, USE.NAMES = FALSE)
    width <- graphics::strwidth(text, "inches", cex) + pad
    height <- graphics::strheight(text, "inches", cex) + pad
    depths <- tapply(height, tier, max)
    gap <- min((inches[[2L]] - 0.02 - sum(depths)) / (length(depths) - 1), 0.6)
    if (gap >= 1.3 * pad && all(width <= boxes$width * inches[[1L]] + 0.01)) break
  }
  x <- boxes$x * inches[[1L]]
  top <- (cumsum(depths + gap) - depths - gap)[tier] + (inches[[2L]] - sum(depths + gap) + gap) / 2
  for (j in which(!is.na(boxes$from))) {
    from <- boxes$from[[j]]
    aside <- boxes$aside[[j]]
    end <- if (aside) c(x[[j]] - width[[j]] / 2, top[[j]] + height[[j]] / 2) else c(x[[j]], top[[j]])
    turn <- if (aside) c(x[[from]], end[[2L]]) else end - c(0, gap / 2)
    graphics::lines(c(x[[from]], x[[from]], turn[[1L]]), c(top[[from]] + height[[from]], turn[c(2L, 2L)]))
    # On a very small device an arrow has no length, of which R warns.
    suppressWarnings(graphics::arrows(turn[[1L]], turn[[2L]], end[[1L]], end[[2L]], length = 0.06 * cex))
  }
  graphics::rect(
    x - width / 2, top + height, x + width / 2, top, col = ifelse(boxes$aside, "grey95", "white")
  )
  graphics::text(x, top + height / 2, text, cex = cex)
}
