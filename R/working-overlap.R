# Overlap: the ranges and groups that verification never reached.

# After allowing for the number of places searched.
overlap_level <- 2e-4

# The regions of `variables` (from describe_variables()) in which chance cannot explain how few were
# verified. Returns `regions`, each with `where` (in words), `subjects`, `verified`, `rows` and, for a
# range, its `variable` and `side` ("low", "high" or "inside"); and `p.value`, the smallest of all. A
# result of one of the binary `tests` (names) is such a region if nobody with it was verified, however few
# have it.
find_unreached <- function(variables, sample, codes, tests = NULL) {
  regions <- list()
  least <- 1
  for (test in tests) regions <- c(regions, unverified_result(variables[[test]]))
  for (variable in variables) {
    least <- min(least, variable$gap_p)
    if (is.null(variable$shares)) regions <- c(regions, empty_groups(variable))
    if (length(variable$gaps) > 0L) regions <- c(regions, gap_regions(variable))
  }
  p <- vapply(regions, `[[`, 0, "p.value")
  if (all(p >= overlap_level, length(variables) > 1L)) {
    corners <- empty_corners(variables[seq_along(variables) <= 6L], sample, codes)
    least <- min(least, corners$p.value)
    regions <- c(regions, corners$regions)
    p <- vapply(regions, `[[`, 0, "p.value")
  }
  found <- list()
  for (region in if (any(p < overlap_level)) regions[order(p)][sort(p) < overlap_level]) {
    region$rows <- region$rows()
    # A variable that follows another shows the same gap again.
    if (mean(region$rows %in% unreached_rows(found)) < 0.5) found <- c(found, list(region))
  }
  list(regions = found, p.value = min(least, p))
}

unverified_result <- function(test) {
  none <- which(test$verified == 0)
  if (length(test$labels) == 2L && length(none) == 1L) {
    test$gaps <- list(list(
      shares = c(0, test$subjects[[1L]] / sum(test$subjects), 1)[none + 0:1],
      labels = test$labels[c(none, none)],
      subjects = test$subjects[[none]], verified = 0, p.value = 0
    ))
    gap_regions(test)
  }
}

unreached_rows <- function(regions) {
  unique(unlist(lapply(regions, `[[`, "rows")))
}

gap_regions <- function(variable) {
  lapply(variable$gaps, function(gap) {
    side <- if (gap$shares[[1L]] == 0) "low" else if (gap$shares[[2L]] == 1) "high" else "inside"
    ends <- if (variable$sign > 0) gap$labels else rev(gap$labels)
    range <- if (ends[[1L]] == ends[[2L]]) {
      ends[[1L]]
    } else if (side == "inside") {
      paste("from", ends[[1L]], "to", ends[[2L]])
    } else if ((side == "low") == (variable$sign > 0)) {
      paste(ends[[2L]], "or less")
    } else {
      paste(ends[[1L]], "or more")
    }
    c(gap[c("subjects", "verified", "p.value")], list(
      where = paste0("`", variable$name, "` is ", range), variable = variable$name, side = side,
      rows = function() which(variable$shares > gap$shares[[1L]] & variable$shares < gap$shares[[2L]])
    ))
  })
}

# The chance that none of `subjects` is verified at a `rate`, in any of `places`.
chance_of_none <- function(subjects, rate, places) {
  pmin(1, places * (1 - rate)^subjects)
}

empty_groups <- function(variable) {
  chances <- chance_of_none(
    variable$subjects, sum(variable$verified) / sum(variable$subjects), length(variable$labels)
  )
  chances[variable$verified > 0] <- 1
  groups <- which(chances <= max(min(chances), overlap_level) & chances < 1)
  if (length(groups) > 0L) {
    list(list(
      subjects = sum(variable$subjects[groups]), verified = 0, p.value = min(chances),
      where = paste0("`", variable$name, "` is ", quoted(variable$labels[groups], "or")),
      rows = function() which(variable$codes %in% groups)
    ))
  }
}

# The `regions` that two variables leave out together, and the least `p.value` of any.
empty_corners <- function(variables, sample, codes) {
  for (j in seq_along(variables)) {
    steps <- variables[[j]]$step_shares
    variables[[j]]$cuts <- if (length(steps) > 0L) sorted_values(c(1:3 / 4, steps)) else 1:3 / 4
  }
  found <- call_core("working_corners", list(
    axes = lapply(variables, as_axis), sample = sample, classes = codes, level = overlap_level
  ))
  found$regions <- lapply(found$corners, function(corner) {
    pair <- variables[corner$pair]
    height <- if (is.null(pair[[1L]]$codes)) length(pair[[1L]]$cuts) + 1L else length(pair[[1L]]$labels)
    cells <- match(group_codes(pair[[1L]]) + height * (group_codes(pair[[2L]]) - 1L), corner$cells, 0L)
    sizes <- subjects_by(sample, cells, length(corner$cells))
    c(corner[c("subjects", "p.value")], list(
      verified = 0, where = corner_words(pair, corner$cells[order(-sizes)], height),
      rows = function() which(cells > 0L)
    ))
  })
  found
}

# Names the one cell of a `pair` of variables, or the first of several.
corner_words <- function(pair, cells, height) {
  side <- function(variable, group) {
    if (!is.null(variable$codes)) {
      return(paste0("`", variable$name, "` is ", quoted(variable$labels[[group]])))
    }
    ends <- round(100 * c(0, variable$cuts, 1)[group + 0:1])
    if (variable$sign < 0) ends <- 100 - rev(ends)
    paste0("`", variable$name, "` is in centiles ", ends[[1L]], " to ", ends[[2L]])
  }
  first <- cells[[1L]] - 1L
  words <- paste(side(pair[[1L]], first %% height + 1L), "and", side(pair[[2L]], first %/% height + 1L))
  if (length(cells) == 1L) {
    return(words)
  }
  paste0(backticked(names(pair)), " take certain values together (for example, ", words, ")")
}

# `remedy` is the family's advice. `what` names the check, and opens its finding.
overlap_check <- function(unreached, size, remedy, noun = "subject",
                          what = c(overlap = "Overlap: share never reached", "Verification reached")) {
  regions <- unreached$regions
  describe <- function(region) {
    paste(
      if (region$verified == 0) "none" else paste("only", region$verified), "of the",
      count_of(region$subjects, noun), if (noun == "subject") "in whom" else "in which", region$where
    )
  }
  check_row(
    what[1L], sum(vapply(regions, `[[`, 0, "subjects")) / size, unreached$p.value,
    length(regions) == 0L,
    paste0(
      what[[2L]], " ", enumerate(vapply(regions, describe, ""), most = 3L), ". Estimates that ",
      "involve them are extrapolation, and the intervals do not allow for that. ", remedy
    ),
    "no_overlap"
  )
}

# For plot(vb_check()): the share verified along each variable, against the fitted `chances` if any.
# `values` has each variable's own values, to label its axis.
verification_panels <- function(variables, sample, codes, chances = NULL) {
  bins <- min(max(round(sqrt(subjects_in(sample)) / 2), 4), 25)
  lapply(unname(variables), function(variable) {
    grouped <- !is.null(variable$codes)
    if (!grouped) variable$cuts <- seq_len(bins - 1L) / bins
    cells <- tally_cells(list(variable), sample, codes, chances)
    share <- cells$verified / cells$subjects
    limits <- wilson_limits(share, cells$subjects, stats::qnorm(0.975))
    x <- if (grouped) {
      factor(seq_along(share), labels = make.unique(variable$labels))
    } else {
      100 * (seq_len(bins) - 0.5) / bins
    }
    if (!grouped && variable$sign < 0) x <- 100 - x
    kept <- cells$subjects > 0
    by_chance <- chance_of_none(cells$subjects, sum(cells$verified) / sum(cells$subjects), 1)
    new_panel(
      x[kept], share[kept], limits[kept, 1L], limits[kept, 2L],
      if (is.null(chances)) NA else (cells$sums / cells$subjects)[kept],
      if (grouped) variable$name else paste(variable$name, "(centile)"), "Share verified",
      (cells$verified == 0 & by_chance < 0.001)[kept]
    )
  })
}
