# What a family gives to vb_report().

# A new kind of fit joins with a method of this generic, and one of study_flow() if some of it was verified.
# `...` has the other arguments of vb_report() that only some fits take. A method returns:
# * `title`, and `sentences` that describe the method;
# * `estimates`, a function from a fit to its report_rows();
# and any of these, whose defaults are in report_defaults():
# * `takes`, the names of the arguments that it uses;
# * `facts`, as print_header() takes them; `intervals`, sentences on how those were made;
#   and the `guideline` to follow, with what the report `holds` for it;
# * `counts`, sentences on the events and the follow-up;
# * `what` the estimates are, a `note` under their table, and whether they are `ratios`;
# * `methods`, the arguments that give each method, by its name in words; whether this fit is `corrected`;
#   which method is `uncorrected`, and in `meaning` what that does; and `rival`, a quicker rival_fit();
# * `figure`, the arguments of plot(), its `caption` and its `inches`, in place of a forest plot;
# * `bounds`, the `sentences` and `table` that take the lead from the estimates;
# * `results`, tables of estimates that always follow the main one;
# * `further`, blocks for the supplement.
report_parts <- function(fit, cuts, level, ...) {
  UseMethod("report_parts")
}

report_defaults <- function(parts) {
  defaults <- list(what = "Estimates", ratios = FALSE, corrected = FALSE, rival = rival_fit, inches = c(6, 4))
  optional <- c(
    "takes", "facts", "missing", "intervals", "guideline", "holds", "counts", "note", "methods",
    "uncorrected", "meaning", "figure", "caption", "bounds", "results", "further"
  )
  # Every name is there, so that `$` never matches another in part.
  parts <- c(
    Filter(Negate(is.null), parts), defaults, stats::setNames(vector("list", length(optional)), optional)
  )
  parts[!duplicated(names(parts))]
}

method_changes <- function(names, ...) {
  stats::setNames(lapply(names(names), function(method) list(method = method, ...)), names)
}

# Rows of a table of estimates in words. `labels` tell them apart, `phrase` follows "The" in a sentence, and
# only rows that are `drawn` go into a forest plot, and those `compared` into the table of other methods.
# `...` may give the other columns of coefficient_labels().
report_rows <- function(table, labels, phrase = in_sentence(labels), drawn = TRUE, ...) {
  words <- list(
    term = make.unique(unname(labels), " "), phrase = phrase, drawn = drawn, block = "", within = labels,
    compared = TRUE, row = labels, reference = NA_character_
  )
  columns <- c(utils::modifyList(words, list(...)), .subset(table, c("estimate", "conf.low", "conf.high")))
  plain_frame(lapply(columns, function(column) rep_len(unname(column), nrow(table))), nrow(table))
}

# The same for a regression's coefficients, which are each a `what`, such as "odds ratio". Only those of
# covariates are kept, if there are any.
coefficient_rows <- function(table, fit, what) {
  labels <- coefficient_labels(fit)
  if (any(labels$effect)) {
    table <- table[labels$effect, ]
    labels <- labels[labels$effect, ]
  }
  what <- ifelse(labels$product & endsWith(what, " ratio"), paste0("ratio of ", what, "s"), what)
  of <- ifelse(nzchar(labels$block), paste(" for", lower_first(labels$block)), "")
  phrase <- paste0(what, of, " (", labels$within, ")", recycle0 = TRUE)
  if (any(labels$product)) {
    phrase[!labels$product] <- paste0(phrase[!labels$product], ", at the reference of any interaction,")
  }
  if (identical(labels$term, "(Intercept)")) {
    labels[c("label", "within", "row")] <- baseline_label(what)
    phrase <- tolower(labels$label)
  }
  report_rows(
    table, labels$label, phrase, !is.na(table$std.error), block = labels$block, within = labels$within,
    row = labels$row, reference = labels$reference
  )
}

# `type` is "heading", "paragraph", "list", "code", "table" (of text columns) or "figure" (a caption).
report_block <- function(type, content, ...) {
  if (length(content) > 0L) list(list(type = type, content = content, ...))
}

paragraph <- function(...) {
  sentences <- c(...)
  report_block("paragraph", if (length(sentences) > 0L) paste(sentences, collapse = " "))
}

# `indent` flags the rows that are parts of one above. `note` is sentences to go under the table.
table_block <- function(columns, caption, note = NULL, indent = FALSE) {
  if (length(columns[[1L]]) > 0L) {
    report_block(
      "table", lapply(columns, unname), caption = caption, indent = rep_len(indent, length(columns[[1L]])),
      note = if (length(note) > 0L) paste(note, collapse = " ")
    )
  }
}

# The same as several tables, with at most `most` columns after the first.
wide_table_blocks <- function(columns, caption, note = NULL, indent = FALSE, most = 4L) {
  later <- seq_along(columns)[-1L]
  pieces <- unname(split(later, ceiling((later - 1L) * ceiling(length(later) / most) / length(later))))
  unlist(recursive = FALSE, lapply(seq_along(pieces), function(j) {
    table_block(
      columns[c(1L, pieces[[j]])], if (j == 1L) caption else continued(caption),
      if (j == length(pieces)) note, indent
    )
  }))
}

continued <- function(caption) {
  sub("\\.$", " (continued).", caption)
}

# `draw` is called with the list `arguments`, on a device of these `inches`.
figure_block <- function(name, caption, draw, arguments, inches) {
  caption <- paste(caption, collapse = " ")
  report_block("figure", caption, name = name, draw = draw, arguments = arguments, inches = inches)
}
