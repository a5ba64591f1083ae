# Writes docs/validation.md, its picture and docs/source-works.md from validation/results/. In their
# templates, `{name}` is a table and `{=name}` a figure.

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
  `realistic-summaries` = "Tests, cut-offs and warnings", `random-clusters` = "Clusters",
  `random-summaries` = "Summaries", `realistic-intervals` = "Hard intervals", `realistic-plans` = "Plans",
  `realistic-misfit` = "Misspecified survival models"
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

versions <- function(rows) {
  paste(sort(unique(rows$version)), collapse = " and ")
}

script <- function(rows) {
  c(Version = rows$version[[1L]], Studies = toString(paste0("`", sort(unique(rows$file)), "`")))
}

overview <- function(rows) {
  c(
    Work = rows$paper[[1L]], Version = versions(rows),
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
    Study = study_name(rows), `Coverage at 500` = span(at(500, rows$covers)),
    `At 5,000` = span(at(5000, rows$covers)), Width = both(rows$measure == "relative_width", "%.2f"),
    Warned = both(!linear & rows$measure == "share_that_warn", "%.0f", 100),
    `Linear logits: coverage` = both(linear & rows$measure == "coverage", "%.0f", 100),
    `Linear logits: warned` = both(linear & rows$measure == "share_that_warn", "%.0f", 100)
  )
}

analyses <- c(
  all = "All", roc = "ROC analysis", logistic = "Logistic regression", linear = "Linear regression",
  cox = "Cox regression", hazards = "Cause-specific hazards", cuminc = "Cumulative incidence",
  reference = "Imperfect reference standard", horizon = "Time-dependent ROC analysis",
  confusion = "Confusion matrix"
)

random_family <- function(rows) {
  at <- function(measure) rows$ours[rows$measure == measure]
  c(
    Analysis = analyses[[rows$cell[[1L]]]], Designs = rows$replicates[rows$measure == "share_that_warn"],
    Coverage = span(at("coverage")), `RMSE ratio` = sprintf("%.2f", at("error_ratio")),
    `Silent failures` = span(at("four_errors_out_silently")), Warned = span(at("share_that_warn"))
  )
}

call_family <- function(rows) {
  at <- function(measure) span(rows$ours[rows$measure == measure])
  c(
    Analysis = analyses[[rows$cell[[1L]]]], Coverage = at("coverage"),
    `After advice` = at("coverage_after_advice"), `Silent failures` = at("four_errors_out_silently"),
    `Sound calls warned` = at("sound_share_that_warn")
  )
}

effect_cell <- function(rows) {
  at <- function(measure) span(rows$ours[rows$measure == measure])
  c(
    Search = sub("^Untuned ", "", rows$table[[1L]]), Of = rows$cell[[1L]], Studies = rows$replicates[[1L]],
    Coverage = at("coverage"), `Silent failures` = at("four_errors_out_silently")
  )
}

sparse_study <- function(rows) {
  at <- function(measure) rows$ours[rows$measure == measure]
  c(
    Study = study_name(rows), Coverage = span(at("coverage")), Warned = span(at("share_that_warn")),
    `Silent failures` = span(at("four_errors_out_silently")),
    `Standardised error` = span(at("standardised_error"), function(x) sprintf("%.2f", x))
  )
}

# A row of random-clusters or random-summaries.
width_cell <- function(rows) {
  at <- function(measure) rows$ours[rows$measure == measure]
  c(
    Analysis = rows$cell[[1L]], Studies = rows$replicates[rows$measure == "coverage"],
    Coverage = span(at("coverage")), Width = sprintf("%.2f", at("relative_width")),
    if ("share_that_warn" %in% rows$measure) c(Warned = span(at("share_that_warn")))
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
    Topic = as.character(rows$part[[1L]]), Version = versions(rows),
    `Coverage, tuned` = span(rows$ours[rows$covers & !rows$untuned]),
    `Coverage, untuned` = span(rows$ours[rows$covers & rows$untuned]), `Targets met` = score(rows$agrees)
  )
}

# The results' names of measures, and some phrases of their notes, in the field's terms.
field_terms <- c(
  `four errors out silently` = "silent failures", `share that warn` = "share warned",
  `error ratio` = "RMSE ratio", `mean se` = "mean standard error", `\\bsd\\b` = "standard deviation",
  `allowance for (unseen \\w+|an unseen one)` = "small-sample correction for rare events",
  `the two allowances` = "the two small-sample corrections",
  `the limits' allowance` = "the limits' small-sample correction",
  `allowance for training` = "correction for training", `The cut leaves` = "The cut-off leaves",
  `\\bSPE\\b` = "AIPW (SPE)"
)

in_field_terms <- function(text) {
  for (old in names(field_terms)) text <- gsub(old, field_terms[[old]], text, perl = TRUE)
  text
}

shortfall <- function(rows) {
  if (is.na(rows$note[[1L]]) || !nzchar(rows$note[[1L]])) {
    warning("No cause is given for ", rows$file[[1L]], ": ", toString(rows$cell), call. = FALSE)
    rows$note <- "No cause has been established."
  }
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
    Cells = in_field_terms(paste(figures, collapse = "; ")), Cause = in_field_terms(rows$note[[1L]])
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
others <- others[!others$part %in% c("Effects", "Clusters", "Summaries"), ]
effects <- results[results$part == "Effects", ]
calls <- results[results$part == "Random calls", ]
sparse <- results[results$part == "Sparse data" & !results$table %in% c("Null scan", "Power"), ]
scan <- results[results$table == "Null scan" & results$cell != "all", ]
short <- results[results$agrees %in% FALSE & !results$paper %in% papers, ]
differ <- published[published$agrees %in% FALSE, ]
by_version <- results[order(results$version), ]
tables <- list(
  "{papers}" = markdown_table(published, published$paper, overview),
  "{accuracy}" = markdown_table(accuracy, accuracy$study, accuracy_study),
  "{random}" = markdown_table(random, random$cell, random_family),
  "{calls}" = markdown_table(calls, calls$cell, call_family),
  "{effects}" = markdown_table(effects, effects$cell, effect_cell),
  "{sparse}" = markdown_table(sparse, sparse$cell, sparse_study),
  "{scan}" = markdown_table(scan, scan$cell, null_scan),
  "{topics}" = markdown_table(others, others$part, topic),
  "{shortfalls}" = markdown_table(short, paste(short$part, short$note), shortfall),
  "{differences}" = markdown_table(differ, paste(differ$part, differ$note), shortfall),
  "{versions}" = markdown_table(by_version, by_version$version, script)
)
for (file in c("random-clusters", "random-summaries")) {
  rows <- results[results$file == file, ]
  tables[[paste0("{", file, "}")]] <- markdown_table(rows, rows$cell, width_cell)
}

# The range, in per cent, of a `measure` over the cells of a study that match the pattern `cell`.
figure <- function(file, cell = "", measure = "coverage", judged = FALSE) {
  rows <- results[results$file %in% file & grepl(cell, results$cell) & results$measure == measure, ]
  span(rows$ours[rows$judged | !judged])
}

warned <- function(file, cell) figure(file, cell, "share_that_warn")
designs <- c("random-designs", "random-confusion")
neighbours <- results$covers & results$file == "toduc-surface" & grepl(", [13]NN$", results$cell)
figures <- c(
  designs = figure(designs), designs_silent = figure(designs, measure = "four_errors_out_silently"),
  calls = figure("random-calls", "^all$"), advice = figure("random-calls", "^all$", "coverage_after_advice"),
  advice_linear = figure("random-calls", "^linear$", "coverage_after_advice"),
  roc = span(accuracy$ours[accuracy$covers]),
  prediction = figure(c("realistic-performance", "random-performance"), judged = TRUE),
  regression = figure("realistic-regression", judged = TRUE),
  subtypes = figure("realistic-subtypes", judged = TRUE),
  effects = span(effects$ours[effects$covers & !grepl("tipping", effects$table)]),
  linear = figure("realistic-roc", "n = 5000, linear models$"),
  linear_small = figure("realistic-roc", "^psa_smooth, n = 500, linear models$"),
  linear_warned = warned("realistic-roc", "^psa_smooth, n = 500, linear models$"),
  bounds = figure("realistic-roc", "^psa_cutoff.*limits", "share_that_hold_the_truth"),
  positivity_warned = warned("realistic-roc", "^psa_cutoff"),
  likelihood = figure("realistic-hazards", "^errors by z, ML without z"),
  likelihood_warned = warned("realistic-hazards", "^errors by z, ML without z"),
  likelihood_cox = figure("realistic-hazards", "^errors by z, Cox"),
  differential = figure("random-sparse", "^unequal sensitivities$"),
  differential_warned = warned("random-sparse", "^unequal sensitivities$"),
  differential_advised = figure("random-sparse", "^unequal sensitivities; as advised$"),
  one_subtype = figure("random-sparse", "^one subtype affected$"),
  one_subtype_warned = warned("random-sparse", "^one subtype affected$"),
  pairs = figure("random-sparse", "pairs of traits$"),
  pairs_warned = warned("random-sparse", "pairs of traits$"),
  matched = figure("random-sparse", "^matched pairs$"),
  matched_warned = warned("random-sparse", "^matched pairs$"),
  skewed = figure("random-effects", "^numeric exposure, Cox"),
  neighbours = span(results$ours[neighbours]), gain = figure("realistic-summaries", "weak_markers, gain$"),
  promised = figure("realistic-plans", measure = "promised_over_spread"),
  power = figure("realistic-plans", measure = "power"),
  wave = figure("realistic-plans", measure = "spread_over_equal_allocation"),
  bootstrap = figure("realistic-intervals", "^bootstrap at 200, AUC", "coverage_warned_or_not"),
  bootstrap_warned = warned("realistic-intervals", "^bootstrap at 200, AUC"),
  outliers = figure("realistic-misfit", "(lambda|creat) by", "coverage_warned_or_not"),
  outliers_warned = warned("realistic-misfit", "(lambda|creat) by"),
  curved = figure("realistic-misfit", "^errors", "coverage_warned_or_not"),
  curved_safe = figure("realistic-misfit", "^errors", "covers_or_warns"),
  few_clusters = figure("random-clusters", "6 to 10"),
  clustered_hazards = figure("random-clusters", "^vb_hazards, Cox, (11|30)"),
  clusters = figure("random-clusters"), summaries = figure("random-summaries"),
  vapply(split(results, paste("version of", results$file)), versions, "")
)

write_page <- function(template, path) {
  lines <- readLines(template)
  for (name in names(figures)[nzchar(figures)]) {
    lines <- gsub(paste0("{=", name, "}"), figures[[name]], lines, fixed = TRUE)
  }
  unknown <- grep("{=", lines, fixed = TRUE, value = TRUE)
  if (length(unknown) > 0L) stop("The results lack a figure for: ", unknown[[1L]])
  page <- lapply(lines, function(line) {
    if (line %in% names(tables)) utils::head(tables[[line]], -1L) else line
  })
  writeLines(unlist(page), path)
}

draw_coverage("docs/coverage.png")
write_page("validation/page.md", "docs/validation.md")
write_page("validation/source-works.md", "docs/source-works.md")
