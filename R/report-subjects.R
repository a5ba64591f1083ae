# A report's account of its subjects: their flow, and the verified against the unverified.

subject_blocks <- function(fit, cuts) {
  flow <- study_flow(fit, cuts)
  counts <- count_flow(fit, flow)
  left_out <- describe_left_out(fit)
  verified <- rowSums(counts$found)
  words <- tolower(flow$words)
  columns <- list(Group = counts$groups, Subjects = format_count(counts$subjects))
  if (!is.null(flow$truth)) {
    found <- cbind(counts$unverified, verified, if (ncol(counts$found) > 1L) counts$found)
    headings <- c(flow$words[2:1], colnames(found)[-(1:2)])
    columns <- c(columns, stats::setNames(lapply(asplit(found, 2L), format_count), headings))
  }
  comparison <- if (sum(verified) > 0 && sum(counts$unverified) > 0) compare_subjects(fit, flow)
  c(
    report_block("heading", "Subjects"),
    paragraph(
      if (length(left_out) > 0L) paste0("We left out ", enumerate(left_out), "."),
      paste0("The analysis has ", count_of(fit$size, "subject"), "."),
      if (!is.null(flow$truth)) {
        eligible <- sum(verified, counts$unverified)
        paste0(
          if (eligible < fit$size) paste("Of the", format_count(eligible), flow$noun) else "Of these", ", ",
          format_count(sum(verified)), " (", format_share(sum(verified) / eligible), ") were ", words[[1L]],
          "."
        )
      }
    ),
    report_block("table", columns),
    report_block("figure", "The flow of subjects.", name = "flow", arguments = flow_arguments(fit, cuts)),
    if (!is.null(comparison)) {
      c(
        paragraph(paste0(
          "The table compares those ", words[[1L]], " with those ", words[[2L]], ", by the median and ",
          "quartiles, or the number and share. A standardised difference beyond 0.1 is commonly read as an ",
          "imbalance."
        )),
        report_block("table", comparison)
      )
    }
  )
}

flow_arguments <- function(fit, cuts) {
  c(list(fit, type = "flow"), if (!is.null(cuts)) list(cuts = cuts))
}

compare_subjects <- function(fit, flow) {
  data <- fit_rows(fit)
  hidden <- c(flow$hidden, all.vars(fit$arguments$weights), all.vars(fit$arguments$cluster), "(subset)")
  sides <- lapply(c(FALSE, TRUE), function(side) which(is.na(flow$truth) == side & (flow$eligible %||% TRUE)))
  weights <- stats::weights(fit)
  rows <- lapply(setdiff(names(data), hidden), function(name) {
    values <- data[[name]]
    if (!is.null(dim(values))) {
      return(NULL)
    }
    known <- lapply(sides, function(rows) rows[!is.na(values[rows]) & weights[rows] > 0])
    describe <- if (is.numeric(values) && length(unique(values)) > 5L) compare_numbers else compare_groups
    if (all(lengths(known) > 0L)) describe(name, values, known, weights)
  })
  rows <- do.call(rbind, rows)
  if (length(rows) > 0L) {
    stats::setNames(lapply(asplit(rows, 2L), c), c("Variable", flow$words, "Standardised difference"))
  }
}

# `first` and `second` have a column for each side: the means, and the means of squares.
standardised_difference <- function(first, second) {
  difference <- (first[, 1L] - first[, 2L]) / sqrt(pmax(rowMeans(second - first^2), 0))
  ifelse(is.finite(difference), sprintf("%.2f", round(difference, 2L) + 0), "")
}

compare_numbers <- function(name, values, sides, weights) {
  quartiles <- vapply(sides, function(rows) {
    rows <- rows[order(values[rows])]
    below <- cumsum(weights[rows])
    # Where a quartile falls between two subjects it is their mean, as the median is.
    end <- function(open) {
      values[rows[findInterval(c(2, 1, 3) / 4 * max(below), below, left.open = open) + 1L]]
    }
    shown <- vapply((end(TRUE) + end(FALSE)) / 2, format, "", digits = 3L, big.mark = ",")
    paste0(shown[[1L]], " (", shown[[2L]], " to ", shown[[3L]], ")")
  }, "")
  centred <- as.double(values) - values[[sides[[1L]][[1L]]]]
  moment <- function(power) {
    t(vapply(sides, function(rows) stats::weighted.mean(centred[rows]^power, weights[rows]), 0))
  }
  c(name, quartiles, standardised_difference(moment(1L), moment(2L)))
}

compare_groups <- function(name, values, sides, weights) {
  values <- flow_factor(name, values)
  if (nlevels(values) > 12L) {
    return(c(name, vapply(sides, function(rows) count_of(length(unique(values[rows])), "value"), ""), ""))
  }
  counts <- do.call(cbind, lapply(sides, function(rows) {
    count_codes(as.integer(values)[rows], nlevels(values), weights[rows])
  }))
  shares <- sweep(counts, 2L, pmax(colSums(counts), 1), "/")
  cells <- paste0(format_count(c(counts)), " (", vapply(shares, format_share, ""), ")")
  cbind(
    levels(values), matrix(cells, ncol = 2L), standardised_difference(shares, shares)
  )[rowSums(counts) > 0, ]
}
