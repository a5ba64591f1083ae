# Any table of estimates in a report: its sentences, its table and its figure.

# What a family adds to the general rule for one of its `table`s: `sentences` for the methods, the `lead`
# rows to quote, its `estimates` with other words, the `table` as it is to be drawn and its figure's `caption`
# and `inches`, `blocks` to follow it, and a `title` and `guideline` for the whole report.
result_parts <- function(fit, table) {
  UseMethod("result_parts")
}

#' @export
result_parts.default <- function(fit, table) {
  NULL
}

refuse_other_fit <- function() {
  abort("bad_argument", "Each of `results` must be made from `fit`, and one is from another fit.")
}

check_results <- function(results) {
  if (is.data.frame(results)) results <- list(results)
  for (table in results) {
    if (!inherits(table, "vb_estimates")) {
      abort(
        "bad_argument",
        "`results` must be a list of tables of estimates, such as `vb_compare()` returns, and ",
        "holds ", describe(table), "."
      )
    }
    if (is.null(attr(table, "level")) || !is_whole_table(table) || nrow(table) == 0L) {
      abort(
        "bad_argument",
        "Each of `results` needs a row, and all its columns. Choose rows by `table[rows, ]`, ",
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
    own <- result_parts(fit, table)
    table <- own[["estimates"]] %||% table
    c(
      own[names(own) != "estimates"],
      list(
        estimates = table, heading = result_heading(table, fit), name = if (nzchar(name)) name, drawn = drawn
      )
    )
  }))
}

result_heading <- function(table, fit) {
  level <- format_level(attr(table, "level"))
  unheaded <- if (isTRUE(attr(table, "ratios"))) "Exponentiated coefficients" else "Further parameters"
  heading <- plain_message(attr(table, "heading")[1L] %||% unheaded, fit)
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

# The `methods` and the `blocks` of the `results`, which follow `before` tables.
result_sections <- function(results, fit, before) {
  headings <- lapply(results, `[[`, "heading")
  subjects <- vapply(headings, `[[`, "", "what")
  subjects <- paste0(ifelse(startsWith(subjects, "Uno"), "", "the "), in_sentence(subjects))
  ways <- vapply(headings, function(own) paste0(own$how, ", with ", own$intervals), "")
  methods <- c(
    vapply(unique(ways), function(way) {
      paste0("We also estimated ", list_all(unique(subjects[ways == way])), way, ".")
    }, ""),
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
  named <- c("marker", "classifier", if (inherits(table, "vb_compare")) "term")
  for (name in intersect(named, names(table))) {
    table[[name]] <- column_words(fit, table[[name]])
  }
  current <- grDevices::dev.cur()
  grDevices::pdf(NULL)
  on.exit({
    grDevices::dev.off()
    if (current > 1L) grDevices::dev.set(current)
  })
  if (!inherits(tryCatch(quietly(plot(table)), veribias_error = identity), "error")) {
    forest <- all(is.null(curve_axis(table)), is.null(result[["caption"]]), !inherits(table, "vb_tipping"))
    caption <- result[["caption"]] %||% paste0(
      what, ". ", if (forest) "Bars are " else "Any limits are pointwise ",
      format_level(attr(table, "level")), " confidence intervals."
    )
    inches <- result[["inches"]] %||% if (forest) c(6, min(1.4 + 0.25 * nrow(table), 7.5)) else c(5, 4.2)
    figure_block(paste0("result", place + 1L), caption, plot, list(table), inches)
  }
}
