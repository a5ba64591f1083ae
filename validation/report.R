# Writes docs/validation.md and its picture from validation/results/.

results <- do.call(rbind, lapply(Sys.glob("validation/results/*.csv"), function(path) {
  rows <- utils::read.csv(path, colClasses = c(table = "character", note = "character"))
  cbind(rows, file = sub("\\.csv$", "", basename(path)), study = sub(",.*", "", rows$cell))
}))
results$judged <- !is.na(results$agrees)
results$covers <- results$measure == "coverage" & results$judged & !is.na(results$nominal)
results$untuned <- startsWith(results$table, "Untuned")
papers <- c("To Duc", "Alonzo", "Gravel", "Mpofu", "Miao")
topics <- c(
  `random-designs` = "Random designs", `random-confusion` = "Random designs", `realistic-roc` = "Accuracy",
  `realistic-designs` = "Designs", `realistic-precision` = "Precision",
  `realistic-questions` = "Further questions",
  `realistic-performance` = "Prediction models", `random-performance` = "Prediction models",
  `realistic-regression` = "Regression", `random-effects` = "Effects",
  `realistic-hazards` = "Competing risks", `realistic-subtypes` = "Subtypes",
  `random-calls` = "Random calls", `random-sparse` = "Sparse data",
  `realistic-summaries` = "Tests, cuts and warnings"
)
results$part <- factor(
  ifelse(results$paper %in% papers, results$paper, topics[results$file]), c(unique(topics), papers)
)

# `describe` gives the named cells of one row, from one group of `rows`.
markdown_table <- function(rows, by, describe) {
  cells <- lapply(split(rows, factor(by, unique(by))), describe)
  line <- function(cells) paste("|", paste(gsub("|", "\\|", cells, fixed = TRUE), collapse = " | "), "|")
  c(line(names(cells[[1L]])), line(rep("---", length(cells[[1L]]))), vapply(cells, line, ""), "")
}

span <- function(values, show = function(x) sprintf("%.1f", 100 * x)) {
  if (length(values) == 0L) "" else paste(unique(show(range(values))), collapse = " to ")
}

score <- function(agrees) {
  if (length(agrees) == 0L) "" else paste(sum(agrees), "of", length(agrees))
}

overview <- function(rows) {
  c(
    Work = rows$paper[[1L]],
    `Figures that agree with the paper` = score(rows$agrees[rows$judged & !rows$covers]),
    `Coverages within their target` = score(rows$agrees[rows$covers])
  )
}

study_name <- function(rows) {
  paste0(rows$study[[1L]], if (rows$untuned[[1L]]) " (untuned)")
}

accuracy_study <- function(rows) {
  at <- function(n, keep) rows$ours[keep & grepl(paste0("n = ", n, "(,|$)"), rows$cell)]
  both <- function(keep, format, scale = 1) {
    toString(sprintf(format, scale * c(at(500, keep), at(5000, keep))))
  }
  linear <- endsWith(rows$cell, "linear models")
  c(
    Study = study_name(rows), `Covers at 500` = span(at(500, rows$covers)),
    `At 5,000` = span(at(5000, rows$covers)), Width = both(rows$measure == "relative_width", "%.2f"),
    Warns = both(!linear & rows$measure == "share_that_warn", "%.0f", 100),
    `Linear logits cover` = both(linear & rows$measure == "coverage", "%.0f", 100),
    `And warn` = both(linear & rows$measure == "share_that_warn", "%.0f", 100)
  )
}

random_family <- function(rows) {
  at <- function(measure) rows$ours[rows$measure == measure]
  c(
    Family = rows$cell[[1L]], Designs = rows$replicates[rows$measure == "share_that_warn"],
    Covers = span(at("coverage")), `Error ratio` = sprintf("%.2f", at("error_ratio")),
    `Silently out` = span(at("four_errors_out_silently")), Warns = span(at("share_that_warn"))
  )
}

call_family <- function(rows) {
  at <- function(measure) span(rows$ours[rows$measure == measure])
  c(
    Family = rows$cell[[1L]], Covers = at("coverage"), `After advice` = at("coverage_after_advice"),
    `Silently out` = at("four_errors_out_silently"), `Sound calls warn` = at("sound_share_that_warn")
  )
}

effect_cell <- function(rows) {
  at <- function(measure) span(rows$ours[rows$measure == measure])
  c(
    Search = sub("^Untuned ", "", rows$table[[1L]]), Of = rows$cell[[1L]], Studies = rows$replicates[[1L]],
    Covers = at("coverage"), `Silently out` = at("four_errors_out_silently")
  )
}

sparse_study <- function(rows) {
  at <- function(measure) rows$ours[rows$measure == measure]
  c(
    Study = study_name(rows), Covers = span(at("coverage")), Warns = span(at("share_that_warn")),
    `Silently out` = span(at("four_errors_out_silently")),
    `Standardised error` = span(at("standardised_error"), function(x) sprintf("%.2f", x))
  )
}

null_scan <- function(rows) {
  at <- function(measure) rows$ours[rows$measure == measure]
  c(
    Tests = rows$cell[[1L]], `Below 0.05` = sprintf("%.3f", at("size_at_5%")),
    `Below 0.0001` = sprintf("%.6f", at("size_at_1e-4"))
  )
}

topic <- function(rows) {
  c(
    Topic = as.character(rows$part[[1L]]), `Covers, tuned` = span(rows$ours[rows$covers & !rows$untuned]),
    `Covers, untuned` = span(rows$ours[rows$covers & rows$untuned]), `Targets met` = score(rows$agrees)
  )
}

shortfall <- function(rows) {
  if (!nzchar(rows$note[[1L]])) stop("No cause is given for ", rows$file[[1L]], ": ", toString(rows$cell))
  realistic <- !rows$paper[[1L]] %in% papers
  figures <- vapply(split(rows, rows$measure), function(own) {
    values <- if (own$measure[[1L]] == "coverage") {
      span(own$ours)
    } else if (realistic) {
      span(own$ours, function(x) as.character(signif(x, 3L)))
    }
    paste0(nrow(own), " ", gsub("_", " ", own$measure[[1L]]), if (!is.null(values)) paste0(" (", values, ")"))
  }, "")
  c(
    Where = paste0(rows$part[[1L]], ": ", toString(unique(if (realistic) rows$study else rows$table))),
    Cells = paste(figures, collapse = "; "), Cause = rows$note[[1L]]
  )
}

# Coverage less its nominal level, in every cell that has a target, beside what was there before.
draw_coverage <- function(path) {
  key <- paste(results$file, results$table, results$cell)
  rerun <- results$measure == "published_interval_coverage"
  results$published <- ifelse(
    is.na(results$published), results$ours[rerun][match(key, key[rerun])], results$published
  )
  cells <- results[results$covers, ]
  linear <- results[results$measure == "coverage" & endsWith(results$cell, "linear models"), ]
  points <- rbind(
    transform(cells, interval = "veribias"),
    transform(cells, ours = cells$published, interval = "Published interval"),
    transform(linear, interval = "Linear logits")
  )
  points <- points[order(points$part, points$untuned), ]
  panel <- paste0(points$part, ifelse(points$untuned, ", untuned", ""))
  points$panel <- factor(panel, rev(unique(panel)))
  points$gap <- 100 * (points$ours - points$nominal)
  points <- points[!is.na(points$gap), ]
  set.seed(1)
  plot <- ggplot2::ggplot(
    points, ggplot2::aes(pmax(points$gap, -30), points$panel, colour = points$interval)
  ) +
    ggplot2::geom_vline(xintercept = 0, colour = "grey40") +
    ggplot2::geom_point(
      position = ggplot2::position_jitterdodge(0.25, dodge.width = 0.7), alpha = 0.6, size = 1.2
    ) +
    ggplot2::scale_colour_manual(values = c("#CC79A7", "#D55E00", "#0072B2")) +
    ggplot2::labs(
      x = "Coverage less the nominal level, in points (-30 stands for anything lower)", y = NULL,
      colour = NULL
    ) +
    ggplot2::theme_bw() +
    ggplot2::theme(legend.position = "top")
  suppressWarnings(ggplot2::ggsave(path, plot, width = 7.5, height = 7, dpi = 100))
}

results <- results[order(results$part, results$untuned), ]
published <- results[results$paper %in% papers, ]
accuracy <- results[results$part == "Accuracy", ]
accuracy <- accuracy[accuracy$study %in% accuracy$study[accuracy$measure == "relative_width"], ]
random <- results[results$part == "Random designs", ]
random <- random[order(random$cell == "confusion"), ]
others <- results[results$judged & !results$part %in% c(papers, "Random designs", "Random calls"), ]
others <- others[others$part != "Effects", ]
effects <- results[results$part == "Effects", ]
calls <- results[results$part == "Random calls", ]
sparse <- results[results$part == "Sparse data" & !results$table %in% c("Null scan", "Power"), ]
scan <- results[results$table == "Null scan" & results$cell != "all", ]
short <- results[results$agrees %in% FALSE, ]
tables <- list(
  "{papers}" = markdown_table(published, published$paper, overview),
  "{accuracy}" = markdown_table(accuracy, accuracy$study, accuracy_study),
  "{random}" = markdown_table(random, random$cell, random_family),
  "{calls}" = markdown_table(calls, calls$cell, call_family),
  "{effects}" = markdown_table(effects, effects$cell, effect_cell),
  "{sparse}" = markdown_table(sparse, sparse$cell, sparse_study),
  "{scan}" = markdown_table(scan, scan$cell, null_scan),
  "{topics}" = markdown_table(others, others$part, topic),
  "{shortfalls}" = markdown_table(short, paste(short$part, short$note), shortfall)
)

draw_coverage("docs/coverage.png")
page <- lapply(readLines("validation/page.md"), function(line) {
  if (line %in% names(tables)) utils::head(tables[[line]], -1L) else line
})
writeLines(unlist(page), "docs/validation.md")
