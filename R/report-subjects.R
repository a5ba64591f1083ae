# A report's account of its subjects: their flow, and the verified against the unverified.

subject_blocks <- function(fit, found) {
  flow <- found$flow
  nouns <- paste0(subject_noun(fit), "s")
  boxes <- flow_boxes(fit, flow, found$left_out)
  caption <- c(
    paste0("The flow of ", nouns, "."),
    if (length(found$left_out) > 0L) "Those in the shaded box were left out.",
    if (length(drawn_flows(flow)) > 1L) "The same ones appear under each test.",
    if (!is.null(flow$truth)) {
      "Each box in the last row divides the group above it by what is known of the truth."
    }
  )
  parts <- flow_lines(found$counts, flow)$parts
  cells <- do.call(cbind, lapply(unname(flow[["tests"]] %||% list(flow)), function(own) {
    counts <- count_flow(fit, own)
    `colnames<-`(rbind(Analysed = counts$subjects, flow_lines(counts, own)$counts), counts$groups)
  }))
  if (is.null(flow[["tests"]]) && ncol(cells) > 1L) cells <- cbind(cells, All = rowSums(cells))
  height <- min(0.6 * length(unique(boxes$tier)) + 0.18 * (nrow(cells) + length(found$left_out)), 7)
  c(
    report_block("heading", "Subjects"), figure_block("flow", caption, draw_flow, list(boxes), c(6, height)),
    wide_table_blocks(
      c(list(rownames(cells)), lapply(asplit(cells, 2L), format_count)), paste0("Numbers of ", nouns, "."),
      if (any(parts)) "Indented rows add up to the row above them.", c(FALSE, parts), most = 6L
    ),
    lapply(compare_subjects(fit, flow), c, list(describes = TRUE))
  )
}

compare_subjects <- function(fit, flow) {
  data <- fit_rows(fit)
  side <- if (!is.null(flow$truth)) replace(1L + is.na(flow$truth), !(flow$eligible %||% TRUE), 0L)
  if (!all(tabulate(c(side, 0L), 2L) > 0L)) side <- NULL
  weights <- stats::weights(fit)
  rows <- do.call(rbind, lapply(known_columns(fit, flow), function(name) {
    if (is.null(dim(data[[name]]))) compare_variable(column_words(fit, name), data[[name]], side, weights)
  }))
  if (length(rows) == 0L) {
    return(NULL)
  }
  sizes <- c(fit$size, if (!is.null(side)) subjects_by(fit$sample, side, 2L))
  heads <- paste0(c("All", flow$words)[seq_along(sizes)], " (n\u00a0=\u00a0", format_count(sizes), ")")
  columns <- stats::setNames(lapply(asplit(rows, 2L), c), c("", heads, "Standardised difference"))
  note <- c(
    "Cells give the median (quartiles) or the number (share).",
    if (!is.null(side)) {
      paste0(
        "The standardised difference is of the means, between the last two groups",
        if (any(side == 0L)) paste(", which hold only the", format_count(sum(sizes[-1L])), flow$noun),
        ". One beyond 0.1 is commonly read as an imbalance."
      )
    }
  )
  caption <- paste0("Characteristics of the ", subject_noun(fit), "s.")
  table_block(columns[seq_len(if (is.null(side)) 2L else 5L)], caption, note)
}

# Rows of text: a label, everyone, any two sides, and their standardised difference.
compare_variable <- function(name, values, side, weights) {
  gaps <- is_blank(values)
  rbind(
    if (is.numeric(values) && !is_few(values, 5L)) {
      compare_numbers(name, as.double(values), side, weights)
    } else if (is_few(values, 12L)) {
      compare_groups(flow_factor(name, values), side, weights)
    },
    if (any(gaps)) {
      compare_groups(coded_factor(2L - gaps, c(paste(name, "missing"), "")), side, weights)[1L, ]
    }
  )
}

# For each row of the `means` and `variances`, which have a column for each of two groups.
standardised_difference <- function(means, variances) {
  standardise(means[, 1L] - means[, 2L], sqrt(pmax(rowMeans(variances), 0)))
}

format_difference <- function(difference) {
  ifelse(is.finite(difference), sprintf("%.2f", round(difference, 2L) + 0), "")
}

# The median and then the outer quartiles of the `rows`, which are in order. Where one falls between two
# subjects it is their mean.
quartiles <- function(values, rows, weights) {
  below <- cumsum(weights[rows])
  shares <- c(2, 1, 3) / 4 * below[length(below)]
  end <- function(open) values[rows[findInterval(shares, below, left.open = open) + 1L]]
  if (length(rows) > 0L) (end(TRUE) + end(FALSE)) / 2 else rep(NA_real_, 3L)
}

compare_numbers <- function(name, values, side, weights) {
  rows <- order(values, na.last = NA)
  sorted <- side[rows]
  groups <- c(list(rows), if (!is.null(side)) list(rows[sorted == 1L], rows[sorted == 2L]))
  found <- vapply(groups, function(rows) quartiles(values, rows, weights), double(3L))
  spread <- c(setdiff(c(diff(found[2:3, 1L]), abs(found[[1L]])), 0), 1)[[1L]]
  places <- if (all(found %% 1 == 0, na.rm = TRUE)) {
    0L
  } else {
    as.integer(min(max(1 - floor(log10(spread)), 1), 8))
  }
  shown <- matrix(round_for_print(found, if (is.na(places)) 2L else places), 3L)
  cells <- ifelse(is.na(found[1L, ]), "", paste0(shown[1L, ], " (", shown[2L, ], " to ", shown[3L, ], ")"))
  if (is.null(side)) {
    return(c(name, cells, character(3L)))
  }
  moments <- vapply(1:2, function(j) {
    own <- which(side == j & !is.na(values))
    centred <- values[own] - found[[1L]]
    weighted <- weights[own] * centred
    c(sum(weighted), sum(weighted * centred)) / sum(weights[own])
  }, double(2L))
  means <- moments[1L, , drop = FALSE]
  c(name, cells, format_difference(standardised_difference(means, moments[2L, ] - means^2)))
}

compare_groups <- function(values, side, weights) {
  size <- nlevels(values)
  counts <- matrix(
    subjects_by(new_sample(length(weights), weights), as.integer(values) + size * (side %||% 0L), 3L * size),
    size
  )
  counts[, 1L] <- rowSums(counts)
  shares <- sweep(counts, 2L, pmax(colSums(counts), 1), "/")
  cells <- paste0(format_count(c(counts)), " (", vapply(shares, format_share, ""), ")")
  sides <- shares[, 2:3, drop = FALSE]
  differences <- standardised_difference(sides, sides * (1 - sides))
  cbind(levels(values), matrix(cells, size), format_difference(differences))
}
