# Overlap: the ranges and groups that verification never reached.

# After allowing for the number of places searched.
overlap_level <- 2e-4

# The regions of `variables` (from describe_variables()) in which chance cannot explain how few were
# verified. Returns `regions`, each with `where` (in words), `subjects`, `verified`, `rows` and, for a
# range, its `variable` and `side` ("low", "high" or "inside"); and `p.value`, the smallest of all. A
# result of one of the binary `tests` (names) is such a region if nobody with it was verified, however few
# have it.
find_unreached <- function(variables, sample, codes, tests = NULL) {
  regions <- unlist(lapply(unname(variables), function(variable) {
    if (is.null(variable$shares)) empty_groups(variable) else gap_regions(variable)
  }), recursive = FALSE)
  regions <- c(unlist(lapply(unname(variables[tests]), unverified_result), recursive = FALSE), regions)
  failed <- function() Filter(function(region) region$p.value < overlap_level, regions)
  if (length(failed()) == 0L) regions <- c(regions, empty_corners(variables, sample, codes))
  found <- list()
  worst <- failed()
  if (length(worst) > 1L) worst <- worst[order(vapply(worst, `[[`, 0, "p.value"))]
  for (region in worst) {
    region$rows <- region$rows()
    # A variable that follows another shows the same gap again.
    if (mean(region$rows %in% unreached_rows(found)) < 0.5) found <- c(found, list(region))
  }
  list(regions = found, p.value = min(1, vapply(regions, `[[`, 0, "p.value")))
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
    if (is.null(gap$labels)) {
      return(gap)
    }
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

# A rule such as "a high marker or old age" leaves out a corner that neither variable shows alone.
empty_corners <- function(variables, sample, codes) {
  variables <- lapply(variables[seq_along(variables) <= 6L], function(variable) {
    if (is.null(variable$codes)) {
      variable$cuts <- sorted_values(c(1:3 / 4, variable$step_shares))
    }
    variable
  })
  regions <- list()
  for (j in seq_along(variables)) {
    for (l in seq_along(variables)[-seq_len(j)]) {
      regions <- c(regions, empty_cells(variables[c(j, l)], sample, codes))
    }
  }
  regions
}

# Each cell is judged at the lower of its row's and its column's rate.
empty_cells <- function(pair, sample, codes) {
  sizes <- vapply(pair, function(variable) max(length(variable$labels), length(variable$cuts) + 1), 0)
  if (prod(sizes) > 1e4) {
    return(NULL)
  }
  cells <- tally_cells(pair, sample, codes)
  empty <- which(cells$verified == 0 & cells$subjects > 0)
  if (length(empty) > 0L) {
    rate <- function(sums) {
      sums(cells$verified, sizes[[1L]], sizes[[2L]]) / sums(cells$subjects, sizes[[1L]], sizes[[2L]])
    }
    rates <- outer(rate(.rowSums), rate(.colSums), pmin)
    list(list(
      subjects = sum(cells$subjects[empty]), verified = 0,
      p.value = min(chance_of_none(cells$subjects[empty], rates[empty], sum(cells$subjects > 0))),
      where = paste(backticked(names(pair)), "take certain values together"),
      rows = function() {
        which((group_codes(pair[[1L]]) + sizes[[1L]] * (group_codes(pair[[2L]]) - 1L)) %in% empty)
      }
    ))
  }
}

# `remedy` is the family's advice. `what` names the check, and opens its finding.
overlap_check <- function(unreached, size, remedy, noun = "subject",
                          what = c("Overlap: share never reached", "Verification reached")) {
  regions <- unreached$regions
  describe <- function(region) {
    paste(
      if (region$verified == 0) "none" else paste("only", region$verified), "of the",
      count_of(region$subjects, noun), if (noun == "subject") "in whom" else "in which", region$where
    )
  }
  check_row(
    what[[1L]], sum(vapply(regions, `[[`, 0, "subjects")) / size, unreached$p.value,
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
  bins <- min(max(round(sqrt(sum(sample$counts %||% sample$rows)) / 2), 4), 25)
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
    new_panel(
      x[kept], share[kept], limits[kept, 1L], limits[kept, 2L],
      if (is.null(chances)) NA else (cells$sums / cells$subjects)[kept],
      if (grouped) variable$name else paste(variable$name, "(centile)"), "Share verified",
      (
        cells$verified == 0 &
          chance_of_none(cells$subjects, sum(cells$verified) / sum(cells$subjects), 1) < 0.001
      )[kept]
    )
  })
}
