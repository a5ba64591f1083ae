# Writes docs/validation.md and its picture from validation/results/.

results <- do.call(rbind, lapply(
  Sys.glob("validation/results/*.csv"), utils::read.csv,
  colClasses = c(table = "character", note = "character")
))
papers <- c("To Duc", "Alonzo", "Gravel", "Mpofu", "Miao")
measures <- c(
  mean = "Mean", bias = "Bias", sd = "SD", mean_se = "Mean SE", coverage = "Coverage",
  published_interval_coverage = "Coverage of the published interval"
)

# To the place of the Monte Carlo error's leading digit, and one more.
show_number <- function(value, error = rep(NA, length(value))) {
  places <- ifelse(is.na(error) | error <= 0, NA, pmax(0, 1 - floor(log10(error))))
  text <- vapply(value, format, "", digits = 5L, scientific = FALSE)
  text[!is.na(places)] <- sprintf("%.*f", as.integer(places[!is.na(places)]), value[!is.na(places)])
  text
}

show_figure <- function(rows, notes) {
  error <- ifelse(is.na(rows$mc_error), "", paste0(" (", show_number(rows$mc_error, rows$mc_error), ")"))
  ours <- paste0(show_number(rows$ours, rows$mc_error), error)
  mark <- ifelse(nzchar(rows$note), paste0("<sup>", match(rows$note, notes), "</sup>"), "")
  ours <- ifelse(rows$agrees %in% FALSE, paste0("**", ours, "**", mark), ours)
  paste0(ifelse(is.na(rows$published), "", paste(show_number(rows$published), "/ ")), ours)
}

markdown_table <- function(columns) {
  line <- function(cells) paste("|", do.call(paste, c(cells, sep = " | ")), "|")
  c(line(as.list(names(columns))), line(as.list(rep("---", length(columns)))), line(unname(columns)), "")
}

# The paper's tables by number, and then our own studies.
table_order <- function(tables) {
  xtfrm(numeric_version(ifelse(grepl("^[0-9.]+$", tables), tables, "99")))
}

# A row for each cell of the paper's tables, and a column for each measure.
paper_section <- function(paper) {
  rows <- results[results$paper == paper, ]
  rows <- rows[order(table_order(rows$table)), ]
  notes <- unique(rows$note[nzchar(rows$note)])
  rows$figure <- show_figure(rows, notes)
  known <- rows$measure %in% names(measures)
  rows$figure[!known] <- paste0(gsub("_", " ", rows$measure[!known]), ": ", rows$figure[!known])
  rows$column <- ifelse(known, measures[rows$measure], "Other")
  id <- factor(paste(rows$table, rows$cell), unique(paste(rows$table, rows$cell)))
  collect <- function(values, keep) {
    as.vector(tapply(values[keep], id[keep], paste, collapse = "; ", default = ""))
  }
  shown <- intersect(c(measures, "Other"), rows$column)
  columns <- c(
    list(
      Table = rows$table[!duplicated(id)], Cell = gsub("|", "\\|", rows$cell[!duplicated(id)], fixed = TRUE)
    ),
    lapply(stats::setNames(nm = shown), function(name) collect(rows$figure, rows$column == name)),
    list(
      Failed = collect(
        paste0(rows$failures, "/", rows$replicates), !duplicated(id) & (rows$failures > 0) %in% TRUE
      )
    )
  )
  c(
    paste("##", paper), "", markdown_table(columns), paste0(seq_along(notes), ". ", notes, recycle0 = TRUE),
    ""
  )
}

overview <- function() {
  judged <- results[!is.na(results$agrees), ]
  count <- function(keep) {
    paper <- factor(judged$paper[keep], papers)
    paste(tapply(judged$agrees[keep], paper, sum, default = 0L), "of", table(paper))
  }
  coverage <- judged$measure == "coverage" & !is.na(judged$nominal)
  markdown_table(list(
    Work = paste0("[", papers, "](#", tolower(sub(" ", "-", papers)), ")"),
    `Figures that agree with the paper` = count(!coverage), `Coverages within their target` = count(coverage)
  ))
}

# Coverage less its nominal level, in every cell that has a target.
draw_coverage <- function(path) {
  key <- paste(results$paper, results$table, results$cell)
  rerun <- results$measure == "published_interval_coverage"
  cells <- results[results$measure == "coverage", ]
  own_run <- results$ours[rerun][match(key[results$measure == "coverage"], key[rerun])]
  cells$published <- ifelse(is.na(cells$published), own_run, cells$published)
  cells <- cells[!is.na(cells$agrees) & !is.na(cells$nominal), ]
  cells$panel <- paste0(cells$paper, ", ", cells$table)
  cells <- cells[order(match(cells$paper, papers), table_order(cells$table)), ]
  data <- data.frame(
    panel = factor(cells$panel, rev(unique(cells$panel))),
    gap = 100 * (c(cells$published, cells$ours) - cells$nominal),
    interval = factor(rep(c("Published", "veribias default"), each = nrow(cells)))
  )
  set.seed(1)
  plot <- ggplot2::ggplot(data, ggplot2::aes(data$gap, data$panel, colour = data$interval)) +
    ggplot2::geom_vline(xintercept = 0, colour = "grey40") +
    ggplot2::geom_point(
      position = ggplot2::position_jitterdodge(0.2, dodge.width = 0.7), alpha = 0.7, size = 1.4
    ) +
    ggplot2::scale_colour_manual(values = c("#D55E00", "#0072B2")) +
    ggplot2::labs(
      x = "Coverage less the nominal level, in percentage points", y = "Table", colour = "Interval"
    ) +
    ggplot2::theme_bw() +
    ggplot2::theme(legend.position = "top")
  suppressWarnings(
    ggplot2::ggsave(path, plot, width = 7.5, height = 1.5 + 0.3 * nlevels(data$panel), dpi = 110)
  )
}

draw_coverage("docs/coverage.png")
writeLines(con = "docs/validation.md", c(
  readLines("validation/introduction.md"), "", overview(), unlist(lapply(papers, paper_section))
))
