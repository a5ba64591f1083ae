# A report's numbers as text, and its tables of estimates.

# Two digits of an interval's width, and two decimals at least if the estimate or a limit is small.
row_places <- function(table, estimate = table$estimate) {
  width <- table$conf.high - table$conf.low
  places <- ifelse(is.finite(width) & width > 0, 1 - floor(log10(abs(width))), 2)
  least <- pmin(abs(estimate), abs(table$conf.low), abs(table$conf.high), Inf, na.rm = TRUE)
  as.integer(pmin(pmax(places, ifelse(least < 10, 2, 0)), 8))
}

# One number of decimals for a whole table, of at most three. A row has more only if its interval would
# otherwise vanish, and none if it needs none.
table_places <- function(table, estimate = table$estimate) {
  own <- row_places(table, estimate)
  ifelse(own == 0L, 0L, pmax(min(max(own, 0L), 3L), own - 1L))
}

round_for_print <- function(values, places) {
  shown <- ifelse(
    abs(values) >= 1e6, sprintf("%.2g", values), sprintf("%.*f", places, round(values, places) + 0)
  )
  ifelse(is.na(values), "not estimable", sub("Inf", "infinity", shown, fixed = TRUE))
}

# "0.78 (0.71 to 0.84)".
format_estimates <- function(table, prefix = "", places = row_places(table)) {
  shown <- lapply(.subset(table, c("estimate", "conf.low", "conf.high")), round_for_print, places)
  limits <- paste0(" (", prefix, shown$conf.low, " to ", shown$conf.high, ")", recycle0 = TRUE)
  none <- ifelse(is.na(table$estimate), "", " (no interval)")
  paste0(shown$estimate, ifelse(is.na(table$conf.low) & is.na(table$conf.high), none, limits))
}

# "0.71 to 0.84" from two texts, or one of them if they are the same.
format_range <- function(low, high) {
  ifelse(low == high, low, paste(low, "to", high))
}

# The estimates of `other` for the rows of `own`, to the same decimals.
format_beside <- function(other, own, places = table_places(own)) {
  rows <- match(own$term, other$term)
  replace(format_estimates(other[rows, ], places = places), is.na(rows), "not estimated")
}

format_p_values <- function(p) {
  vapply(p, function(one) if (is.na(one)) "" else sub("= ", "", format_p(one)), "")
}

# `tables` is a named list of report_rows(), of which the first gives the rows.
estimate_blocks <- function(tables, caption, note = NULL, null = 1, own = tables[[1L]]) {
  headed_blocks(own, lapply(tables, format_beside, own), caption, note, paste(null, "(reference)"))
}

# A table of the text columns `cells`, for `lines` with a `row`, a `block` and any `reference`. Each block
# gets a heading, and each reference group a row, whose cells are `null`.
headed_blocks <- function(lines, cells, caption, note = NULL, null = "", most = 4L) {
  count <- length(lines$row)
  changes <- function(key) key != c("", key[-count])
  heads <- which(nzchar(lines$block) & changes(lines$block))
  references <- which(!is.na(lines[["reference"]]) & changes(paste(lines$block, lines[["reference"]])))
  order <- order(c(heads - 0.2, references - 0.1, seq_len(count)))
  cells <- lapply(cells, function(own) c(character(length(heads)), rep(null, length(references)), own))
  columns <- c(list(c(lines$block[heads], lines[["reference"]][references], lines$row)), cells)
  indent <- c(logical(length(heads)), nzchar(lines$block[c(references, seq_len(count))]))
  wide_table_blocks(lapply(columns, `[`, order), caption, note, indent[order], most)
}

# A sentence for each of the report_rows() `rows`, of which the last points to the table `number`. They have
# the `places` that they have there, and any `uncorrected` estimates beside them.
estimate_sentences <- function(rows, level, number, uncorrected = NULL) {
  places <- rows[["places"]] %||% table_places(rows)
  paste0(
    "The ", rows$phrase, " was ", format_estimates(rows, paste(format_level(level), "CI "), places),
    if (!is.null(uncorrected)) paste0(", against ", format_beside(uncorrected, rows, places), " uncorrected"),
    c(character(nrow(rows) - 1L), paste0(" (", number, ")")), "."
  )
}

# "Odds ratios, with 95% confidence intervals."
interval_caption <- function(what, level) {
  paste0(what, ", with ", format_level(level), " confidence intervals.")
}

# A further table for the supplement, of the report_rows() that `code` gives. If it cannot, the reason.
further_estimates <- function(what, level, code, note = NULL) {
  found <- tryCatch(with_warnings(code), veribias_error = identity)
  if (inherits(found, "error")) {
    return(paragraph(paste0(what, ": not estimated."), plain_message(conditionMessage(found))))
  }
  estimate_blocks(
    list(Estimate = found$value), interval_caption(what, level), c(note, warning_note(found$warnings))
  )
}

warning_note <- function(warnings) {
  paste("Warning:", plain_message(warnings), recycle0 = TRUE)
}

# One of our messages, without the marks around its names. Those of a `fit`'s columns become their labels.
plain_message <- function(text, fit = NULL) {
  text <- as.character(text)
  names <- gregexpr("`[^`]+`", text)
  regmatches(text, names, invert = TRUE) <- lapply(
    regmatches(text, names, invert = TRUE), gsub, pattern = "`", replacement = "", fixed = TRUE
  )
  names <- gregexpr("`[^`]+`", text)
  regmatches(text, names) <- lapply(regmatches(text, names), column_words, fit = fit)
  text
}

tests_block <- function(tests, labels, caption, note = NULL) {
  table_block(
    list(
      Test = labels, `Chi-squared` = round_for_print(tests$statistic, 2L),
      `Degrees of freedom` = format_count(tests$df), p = format_p_values(tests$p.value)
    ),
    caption, note
  )
}
