#' Bounds on accuracy when some subjects had no chance of verification
#'
#' If nobody below a threshold has a biopsy, or nobody at some site, positivity is violated. No model can
#' learn their risk, and an estimate that involves them is an extrapolation. `vb_bounds()` gives the range of
#' each summary as the risk of each such subject runs over `risk`. The others are corrected by the doubly
#' robust estimator (AIPW) with the automatic models, on the fit's variables. What needs only the verified
#' range, such as the PPV above the threshold, has no range.
#'
#' The search tries risks that are constant, and risks that jump from one end of `risk` to the other at each
#' decile of the marker and at each cut-off. With more than two classes the risk is that of any class above
#' the lowest, and is shared among them as the automatic model would share it.
#'
#' @inheritParams vb_accuracy
#' @param fit A fit from [vb_roc()] without `nonignorable`, `reference` or `horizon`. For a binary test with
#'   no verified negative, use method `"naive"`.
#' @param risk The lowest and highest risk among those with no chance of verification, or one value. The
#'   default runs from 0 to the risk among the nearest verified subjects if they lie below those on a marker,
#'   which assumes that risk does not rise as the marker falls; and otherwise from 0 to 1.
#' @return A data frame with the columns `marker`, the cut-offs if any, `term`, `low` and `high`. `conf.low`
#'   and `conf.high` add sampling error, that of the default `risk` included. The attribute `"unreached"`
#'   describes the subjects concerned.
#' @seealso [vb_detection()], and [vb_tipping()] for verification that is missing not at random (MNAR).
#' @concept positivity
#' @concept partial identification
#' @concept worst-case bounds
#' @examples
#' set.seed(1)
#' men <- vb_simulate("psa_cutoff", 3000)
#' fit <- suppressWarnings(vb_roc(class ~ marker, men))
#' vb_bounds(fit, cuts = 4)
#' vb_bounds(fit, risk = c(0.05, 0.1))
#' @export
vb_bounds <- function(fit, risk = NULL, cuts = NULL, level = 0.95) {
  fit <- check_plain_classes(check_fit(fit, "vb_roc"), "`vb_bounds()`")
  level <- check_level(level)
  if (!is.null(risk)) risk <- range(check_numbers(risk, "risk", 0, 1, size = 1:2))
  if (!is.null(fit$working$lambda)) {
    abort("bad_argument", "`vb_bounds()` is for ignorable verification. Refit without `nonignorable`.")
  }
  reached <- reached_fit(fit)
  regions <- lapply(reached$unreached, bound_risk, reached, risk, level)
  if (length(regions) == 0L) {
    inform("no_gap", "Every range and group has verified subjects, so the bounds are the estimates.")
  }
  pieces <- lapply(stats::setNames(nm = names(fit$markers)), function(name) {
    marker_bounds(with_markers(reached, name), regions, cuts, level)
  })
  # Without `cuts`, only a marker with a value for each class has columns for them.
  columns <- stats::setNames(nm = names(pieces[[which.max(lengths(pieces))]]))
  pieces <- lapply(pieces, function(piece) {
    lapply(columns, function(name) piece[[name]] %||% rep(NA, length(piece$term)))
  })
  structure(
    stack_pieces(pieces, "marker"), class = c("vb_bounds", "data.frame"), level = level,
    unreached = do.call(rbind, lapply(regions, function(region) {
      data.frame(
        where = region$where, subjects = region$subjects, low = region$risk[[1L]], high = region$risk[[2L]]
      )
    }))
  )
}

# The fit by SPE with automatic models, with their `probabilities` and the regions that are `unreached`.
reached_fit <- function(fit) {
  if (fit$method == "full") {
    return(fit)
  }
  selection <- with_chances(choose_chances(fit_selection(fit), NULL))
  fit$method <- "spe"
  fit$unreached <- unreached_regions(fit, selection)
  models <- automatic_models(fit, selection)
  if (identical(fit$weighting$verification$type, "known")) {
    models$verification <- fit$weighting$verification
  } else if (length(fit$unreached) > 0L) {
    # The others' chances must not be pooled with those of nobody.
    selection$sample <- recount(
      selection$sample, replace(rep(1, length(fit$rows)), unreached_rows(fit$unreached), 1e-9)
    )
    selection$chances <- NULL
    models$verification <- list(type = "known", columns = list(with_chances(selection)$chances))
  }
  fit <- do.call(with_models, c(list(fit, method = "spe", sample = fit$sample), models))
  fit$probabilities <- subject_weights(fit$weighting)
  fit$working <- list(disease = list(type = "auto"))
  fit
}

unreached_regions <- function(fit, selection = fit_selection(fit)) {
  find_unchosen(selection, names(fit$markers))$regions
}

# The region with its `risk`, and with the `wider` one that allows for the error of the default.
bound_risk <- function(region, fit, risk, level) {
  marker <- fit$markers[[region$variable %||% ""]]
  if (!is.null(risk) || is.null(marker) || region$side != "low") {
    return(c(region, list(risk = risk %||% 0:1, wider = risk %||% 0:1)))
  }
  classes <- fit$weighting$classes
  above <- setdiff(abs(marker$ranking), region$rows)
  above <- above[!is.na(classes[above])]
  counts <- stats::weights(fit)[above]
  last <- above[[min(sum(cumsum(counts) < max(30, sum(counts)^(2 / 3))) + 1L, length(above))]]
  near <- marker$values[above] <= marker$values[[last]]
  # Each stands for as many as its chance of being verified and its design weight say.
  stands <- design_weights(fit$sample)[above][near] / fit$probabilities$chance[above][near]
  weights <- counts[near] * stands
  edge <- sum(weights[classes[above][near] > 1L]) / sum(weights)
  highest <- wilson_limits(edge, sum(weights)^2 / sum(weights * stands), stats::qnorm(level))[[2L]]
  c(region, list(risk = c(0, edge), wider = c(0, highest)))
}

marker_bounds <- function(fit, regions, cuts, level) {
  marker <- fit$markers[[1L]]
  if (is.null(cuts) && count_distinct(marker) == length(fit$levels)) {
    cuts <- shown_cuts(natural_cuts(marker, "", length(fit$levels) - 1L), marker, fit$direction)
  }
  sets <- if (!is.null(cuts)) read_cuts(names(fit$markers), fit, cuts)
  summaries <- c(
    volume_summaries(fit), list(list(type = "prevalence")),
    if (!is.null(sets)) list(fraction_summary(marker, sets))
  )
  inside <- unreached_rows(regions)
  jumps <- unique(c(-Inf, if (length(inside) > 0L) {
    c(subject_quantiles(sample_rows(fit$sample, inside), marker$values[inside], 1:9 / 10, type = 1L), sets)
  }))
  shapes <- expand.grid(at = jumps, rising = c(TRUE, FALSE))
  assume <- function(shape, range) {
    with_risks(fit, regions, range, (marker$values >= shapes$at[[shape]]) == shapes$rising[[shape]])
  }
  found <- sapply(seq_len(nrow(shapes)), function(shape) {
    call_analysis(assume(shape, "risk"), summaries, "none")$estimates
  })
  ends <- suppressWarnings(t(apply(found, 1L, range, na.rm = TRUE)))
  ends[rowSums(!is.na(found)) == 0L, ] <- NA_real_
  extremes <- unique(unlist(c(apply(found, 1L, which.min), apply(found, 1L, which.max))))
  tables <- lapply(extremes, function(shape) summary_tables(assume(shape, "wider"), cuts, level))
  limits <- Reduce(widest, lapply(tables, function(table) cbind(table$conf.low, table$conf.high)), ends)
  keys <- tables[[1L]][!names(tables[[1L]]) %in% c("conf.low", "conf.high")]
  rows <- c(
    keys, list(low = ends[, 1L], high = ends[, 2L], conf.low = limits[, 1L], conf.high = limits[, 2L])
  )
  # The lowest class's share says nothing that the others' do not.
  lapply(rows, `[`, -2L)
}

# The keys and limits of the volume, the prevalences and the accuracy at `cuts`.
summary_tables <- function(fit, cuts, level) {
  tables <- quietly(list(
    vb_vus(fit, level = level), named_prevalence(fit, level),
    if (!is.null(cuts)) vb_accuracy(fit, cuts, level = level)
  ))
  names <- c(if (!is.null(cuts)) cut_names(length(fit$levels) - 1L), "term", "conf.low", "conf.high")
  lapply(stats::setNames(nm = names), function(name) {
    unlist(lapply(Filter(length, tables), function(table) table[[name]] %||% rep(NA, nrow(table))))
  })
}

# The fit with each unreached subject at the top of its region's `range` of risk if `high`, and else at the
# bottom.
with_risks <- function(fit, regions, range, high) {
  if (length(regions) == 0L) {
    return(fit)
  }
  imputed <- fit$probabilities$imputed
  chance <- fit$probabilities$chance
  for (region in rev(regions)) {
    rows <- region$rows
    risk <- region[[range]][1L + high[rows]]
    shares <- fit$probabilities$imputed[rows, -1L, drop = FALSE] + 1e-300
    imputed[rows, ] <- cbind(1 - risk, risk * shares / rowSums(shares))
    chance[rows] <- 1
  }
  known <- function(columns) list(type = "known", columns = columns)
  altered(fit, weighting = c(fit$weighting[c("sample", "classes", "class_count", "method", "mix")], list(
    disease = known(lapply(seq_len(ncol(imputed)), function(class) imputed[, class])),
    verification = known(list(chance))
  )))
}

#' @export
print.vb_bounds <- function(x, digits = 3L, ...) {
  unreached <- attr(x, "unreached")
  write_wrapped(paste0("Bounds, with ", format_level(attr(x, "level") %||% 0.95), " limits"))
  print_table(x, digits)
  write_wrapped(paste0(
    "The risk runs from ", signif(c(0, unreached$low)[-1L], 2L), " to ",
    signif(c(0, unreached$high)[-1L], 2L), " in the ",
    format_count(unreached$subjects), " subjects in whom ", unreached$where, ".", recycle0 = TRUE
  ))
  invisible(x)
}
