# What a family gives to vb_report().

# A family's method returns:
# * `title`, and `facts` as print_header() takes them;
# * `sentences` that describe the method, and the `references` that they cite, by first author;
# * `estimates`, a function from a fit to a table with `term` in words, `estimate`, `conf.low` and
#   `conf.high`, and `what` they are;
# * `methods`, the arguments that give each method, by its name in words, which is `uncorrected`, and
#   whether this fit is `corrected`;
# * `figure`, the arguments of plot(), and its `caption`;
# * `headline`, blocks that take the lead from the estimates, if any.
report_parts <- function(fit, cuts, level) {
  UseMethod("report_parts")
}

# How the doubly robust estimator corrects `what`, such as "the true outcome".
doubly_robust_words <- function(what) {
  paste(
    "by a doubly robust estimator, which weights the validated subjects by their chance of being chosen",
    "and adds predictions of", what, "for everyone (after Robins et al. 1994)"
  )
}

method_changes <- function(names, ...) {
  stats::setNames(lapply(names(names), function(method) list(method = method, ...)), names)
}

# Rows of a table of estimates, under other names.
report_rows <- function(table, terms = table$term, keep = TRUE) {
  data.frame(term = as.character(terms), as.list(table)[c("estimate", "conf.low", "conf.high")])[keep, ]
}

# To two digits of the interval's width, and two decimals at least for a small number.
round_for_print <- function(values, estimate, width) {
  places <- ifelse(is.finite(width) & width > 0, 1 - floor(log10(abs(width))), 2)
  places <- as.integer(pmin(pmax(places, ifelse(abs(estimate) < 10 & !is.na(estimate), 2, 0)), 8))
  shown <- ifelse(
    abs(values) >= 1e6, sprintf("%.2g", values), sprintf("%.*f", places, round(values, places) + 0)
  )
  ifelse(is.na(values), "not estimable", sub("Inf", "infinity", shown, fixed = TRUE))
}

# "0.78 (0.71 to 0.84)".
format_estimates <- function(table, prefix = "") {
  shown <- lapply(
    table[c("estimate", "conf.low", "conf.high")], round_for_print, table$estimate,
    table$conf.high - table$conf.low
  )
  limits <- paste0(" (", prefix, shown$conf.low, " to ", shown$conf.high, ")", recycle0 = TRUE)
  paste0(shown$estimate, ifelse(is.na(table$conf.low) & is.na(table$conf.high), "", limits))
}

# `type` is "heading", "paragraph", "list", "table" (of text columns), "code" or "figure" (a caption).
report_block <- function(type, content, ...) {
  if (length(content) > 0L) list(list(type = type, content = content, ...))
}

paragraph <- function(...) {
  sentences <- c(...)
  report_block("paragraph", if (length(sentences) > 0L) paste(sentences, collapse = " "))
}

# "Odds ratio for age", from a table of coefficients that are each a `what`.
coefficient_rows <- function(table, what) {
  intercept <- table$term == "(Intercept)"
  terms <- paste(sub("^(.)", "\\U\\1", what, perl = TRUE), "for", table$term, recycle0 = TRUE)
  if (all(intercept)) terms <- rep(paste0("Baseline ", sub(" ratio", "", tolower(what))), length(terms))
  report_rows(table, terms, !intercept | all(intercept))
}
