# The layout that all fits print in: a title that names the correction, labelled facts from `Subjects`
# to `Assumes` and any `Warning`, then tables.

write_wrapped <- function(text) {
  if (length(text) > 0L) writeLines(strwrap(text, getOption("width")))
}

# Phrases that results keep as they were released, each with the field's term that is printed for it.
printed_terms <- c(
  `(being verified|being checked|verification) does not depend on the class given` =
    "verification is missing at random (MAR) given",
  `being (verified|checked) does not depend on the class` =
    "verification is missing completely at random (MCAR)",
  `being validated does not depend on the true cause given` =
    "the true cause is missing at random (MAR) given",
  `being validated does not depend on the true cause` =
    "the true cause is missing completely at random (MCAR)",
  `being (validated|complete) does not depend on ([^;]+?) given` =
    "values of \\2 are missing at random (MAR) given",
  `being (validated|complete) does not depend on ([^;]+)` =
    "values of \\2 are missing completely at random (MCAR)",
  `^validation depends only on` = "validation is missing at random (MAR) given",
  `the checked items` = "the verified items",
  `is the chance of being checked` = "is the verification probability",
  `the chance of (being|a row) ` = "the probability of \\1 ",
  `the reference errs at its rates in each class, whatever` =
    "the imperfect reference standard has its stated error rates in each class, whatever",
  `^automatic, ` = "penalised splines, chosen automatically: ",
  `^automatic ~` = "penalised splines, chosen automatically, ~",
  `^Overlap: share never reached$` = "Positivity: share with no chance of verification",
  `^Unused columns that guided verification$` = "Omitted predictors of verification"
)

printed_words <- function(text) {
  for (j in seq_along(printed_terms)) {
    text[] <- gsub(names(printed_terms)[[j]], printed_terms[[j]], text, perl = TRUE)
  }
  text
}

# The same for the names of methods, in a legend or a column.
printed_series <- function(series) {
  series <- as.character(series)
  replace(series, series == "Naive", "Uncorrected")
}

# `facts` is a named character vector.
print_header <- function(title, facts) {
  write_wrapped(title)
  facts <- printed_words(facts)
  labels <- paste0("  ", format(paste0(names(facts), ":")), " ")
  indent <- strrep(" ", nchar(labels[[1L]]))
  width <- max(getOption("width"), nchar(indent) + 30L)
  for (j in seq_along(facts)) {
    writeLines(strwrap(facts[[j]], width, initial = labels[[j]], prefix = indent))
  }
}

print_table <- function(table, digits = 4L, title = NULL) {
  if (!is.null(title)) write_wrapped(c("", title))
  print(with_p_text(table), digits = digits, row.names = FALSE)
}

with_p_text <- function(table) {
  table <- plain_frame(.subset(table, names(table)), nrow(table))
  if (is.numeric(table[["p.value"]])) {
    table$p.value <- vapply(table$p.value, format.pval, "", digits = 2L, eps = 1e-4)
  }
  table
}

# A regression's estimates beside their labels, block by block. Its intercept is called `baseline`. A label
# that would push the numbers off the page takes several lines.
print_coefficients <- function(table, fit, digits, title, baseline = "Intercept") {
  labels <- coefficient_labels(fit)
  labels <- labels[match(table$term, labels$term), ]
  shown <- intersect(c("estimate", "conf.low", "conf.high", "p.value"), names(table))
  columns <- Map(c, shown, format(with_p_text(table[shown]), digits = digits))
  numbers <- do.call(paste, lapply(unname(columns), format, justify = "right"))
  room <- max(getOption("width") - max(nchar(numbers)) - 2L, 20L)
  within <- replace(labels$within, table$term == "(Intercept)", baseline)
  wrapped <- lapply(within, strwrap, room, indent = 2L * any(nzchar(labels$block)), exdent = 4L)
  width <- max(nchar(unlist(wrapped), "width"))
  heads <- nzchar(labels$block) & !duplicated(labels$block)
  lines <- Map(function(text, values, block) {
    last <- length(text)
    c(block, text[-last], paste(format(text[[last]], width = width), values))
  }, wrapped, numbers[-1L], Map(`[`, labels$block, heads))
  write_wrapped(c("", title))
  writeLines(paste0(" ", c(paste(strrep(" ", width), numbers[[1L]]), unlist(lines))))
}

# "Baseline odds" for "Odds ratio".
baseline_label <- function(what) {
  if (endsWith(what, " ratio")) paste("Baseline", tolower(sub(" ratio", "", what))) else "Intercept"
}

# "278 in 23 clusters; 178 verified (64%); 2 incomplete rows dropped".
describe_subjects <- function(fit, verified = NULL, word = "verified") {
  clusters <- cluster_count(fit$sample)
  paste0(
    format_count(fit$size), if (!is.null(clusters)) paste(" in", count_of(clusters, "cluster")),
    if (!is.null(verified)) {
      paste0("; ", format_count(verified), " ", word, " (", format_share(verified / fit$size), ")")
    },
    if (!is.null(verified) && isTRUE(fit[["verified_clusters"]] < clusters)) {
      paste(" in", fit$verified_clusters, "of them")
    },
    if (fit$dropped > 0L) paste0("; ", count_of(fit$dropped, "incomplete row"), " dropped")
  )
}

# "95%", "97.5%".
format_level <- function(level) {
  sprintf("%.7g%%", 100 * level)
}

# "Hazard ratios, with 95% intervals".
with_intervals <- function(what, level = 0.95) {
  paste0(what, ", with ", format_level(level), " intervals")
}

# The fact `Warning`, from how each search ended; `NULL` if all converged.
describe_searches <- function(terminations) {
  if (!all_converged(terminations)) {
    "the fit did not converge"
  } else if ("boundary" %in% terminations) {
    "some estimate lies on a boundary"
  }
}

# What summary() returns. `tables` is a named list, printed under `titles` and kept as fields.
new_summary <- function(title, facts, tables, titles, notes = NULL, class = NULL) {
  kept <- lengths(tables) > 0L
  layout <- list(
    title = title, facts = facts, titles = stats::setNames(titles, names(tables))[kept], notes = notes
  )
  structure(c(tables[kept], list(layout = layout)), class = c(class, "vb_summary"))
}

#' @export
print.vb_summary <- function(x, digits = 4L, ...) {
  print_header(x$layout$title, x$layout$facts)
  for (name in names(x$layout$titles)) {
    table <- x[[name]]
    if (is.character(table[["method"]])) table$method <- printed_series(table$method)
    print_table(table, digits, x$layout$titles[[name]])
  }
  if (length(x$layout$notes) > 0L) write_wrapped(c("", x$layout$notes))
  invisible(x)
}
