#' Sample size for a diagnostic accuracy study, and whom to verify
#'
#' For a budget or a wanted precision, finds the verification probability in each stratum of the marker and
#' the covariates that best estimates the AUC or VUS, or the accuracy at a cut-off. It is proportional to the
#' standard deviation of a subject's influence there, and lies between `floor` and 1.
#'
#' Plan from a pilot `fit`, or from a guessed `prevalence` and `auc`, for which the marker is taken to be
#' normal with one variance in every class. Then draw with [vb_draw()], keep `predict()`'s probabilities as a
#' column, and give that to [vb_roc()] as `verification = vb_known()`. The expected half-width is that of the
#' doubly robust estimator, and is as good as the pilot or the guesses. With clusters it takes subjects to be
#' independent.
#'
#' For the sample size of a protocol, give the share that can be `verified` and a `half_width` or `power`. The
#' result's `n` is then the least cohort in which every quantity meets it. The formulas are for large samples:
#' with fewer than about 100 verified in a class, expect the adjusted intervals to be wider. A power is that
#' of DeLong's test, whose variance is of the difference as it is. `pROC::power.roc.test()` takes the null
#' variance from its first curve, so its size depends on their order, and ours is about the mean of its two.
#'
#' With a pilot from [vb_confusion()] the strata are a classifier's labels, divided by the covariates. The
#' half-width is the root mean square over its accuracy and each class's precision and recall, and the last
#' comparison is with verifying as many of each label. Each stratum is taken to hold some errors, even if the
#' pilot found none there.
#'
#' @inheritParams vb_vus
#' @param fit A pilot fit from [vb_roc()] or [vb_confusion()], or `NULL`. It may be of a survey, but cannot
#'   have `reference` or `horizon`.
#' @param size,half_width Give one, or `power`: the expected number to verify, or the wanted half-width of the
#'   interval.
#'   With `cuts` that is the root mean square over the class fractions, so the rarer class's is wider:
#'   see `half_widths` in the result.
#' @param n The number of subjects. The default is the pilot's.
#' @param ... For `plot()`, graphical parameters. Otherwise unused.
#' @param prevalence,auc The guesses: the share with the disease, or a share for each of three or more
#'   classes; and the AUC or VUS. Two AUCs, with `correlation`, plan their paired comparison, in strata of the
#'   first marker.
#' @param verified In place of `n` and `size`, the share of the cohort that can be verified. 1 gives the
#'   ordinary sample size.
#' @param sensitivity,specificity In place of `auc`, guesses for a binary test, whose `marker` is 1 or `TRUE`
#'   if positive. `half_width` must then hold for both.
#' @param correlation The correlation of two normal markers within each class.
#' @param power The wanted power, from 0.5, of the two-sided test of equal AUCs at `1 - level`.
#' @param cuts One set of cut-offs, to plan for sensitivity and specificity (the class fractions) there. With
#'   guesses, give each as the share of subjects below it.
#' @param by A one-sided formula of the covariates to stratify by. A measurement is split at its median. The
#'   default is as many of the pilot's as leave 20 of its subjects for each stratum.
#' @param marker The pilot's marker or classifier, by name or position. With guesses, the name of the column
#'   that `predict()` will rank; give `"-x"` for one that falls with the class.
#' @param floor The least probability. The default is 0.05, or half the share verified if that is less.
#' @param object,x A design.
#' @param data A data frame of subjects.
#' @param digits Significant digits to print.
#' @return An object of class `vb_roc_design`. `strata` (also by `tidy()`) has each stratum's `share` of the
#'   subjects and its `probability`. `size` and `half_width` are what to expect, and for an ROC
#'   analysis `half_widths` has each quantity's own. `n` is the cohort's size, and a paired comparison has
#'   its `power`. `comparison` gives the
#'   half-width at the same size by verifying at random, and by verifying all positives and some negatives
#'   (at `cuts`, or else Youden's), with the `efficiency` of each: the design's variance over its own.
#'   `predict()` gives each row's probability.
#' @concept power
#' @concept two-phase sampling
#' @concept optimal allocation
#' @concept verification probability
#' @examples
#' vb_design_roc(n = 5000, size = 800, prevalence = 0.15, auc = 0.8)
#' vb_design_roc(
#'   prevalence = 0.1, sensitivity = 0.85, specificity = 0.9, half_width = 0.05, verified = 0.3
#' )
#' vb_design_roc(
#'   prevalence = 0.2, auc = c(0.8, 0.75), correlation = 0.5, power = 0.8, verified = 0.4
#' )$n
#'
#' pilot <- vb_roc(stage != "None" ~ marker, screening, covariates = ~age)
#' design <- vb_design_roc(pilot, half_width = 0.025, n = 3000)
#' head(predict(design, screening))
#' plot(design)
#' @export
vb_design_roc <- function(fit = NULL, size = NULL, half_width = NULL, n = NULL, ..., prevalence = NULL,
                          auc = NULL, cuts = NULL, by = NULL, marker = 1, floor = NULL, level = 0.95,
                          verified = NULL, sensitivity = NULL, specificity = NULL, correlation = NULL,
                          power = NULL) {
  check_no_dots(...)
  check_design_goal(size, half_width, power, n, verified)
  guesses <- list(
    prevalence = prevalence, auc = auc, sensitivity = sensitivity, specificity = specificity,
    correlation = correlation
  )
  if (is.null(fit) == all(lengths(guesses) == 0L)) {
    abort(
      "bad_argument", "Give a pilot `fit`, or else the guesses: `prevalence` with `auc`, or with ",
      "`sensitivity` and `specificity`."
    )
  }
  pilot <- if (is.null(fit)) {
    guessed_pilot(guesses, marker, by, cuts)
  } else if (inherits(fit, "vb_confusion")) {
    labelled_pilot(check_fit(fit), marker, by, cuts)
  } else {
    fitted_pilot(check_plain_classes(check_fit(fit, "vb_roc"), "`vb_design_roc()`"), marker, by)
  }
  warn_clusters_ignored(fit)
  strata <- pilot[["strata"]] %||% design_strata(pilot, cuts)
  if (!is.null(floor)) floor <- check_numbers(floor, "floor", 0, 1, open = TRUE)
  critical <- stats::qnorm((1 + check_level(level)) / 2)
  if (!is.null(half_width)) half_width <- check_numbers(half_width, "half_width", 0, 1, open = TRUE)
  if (!is.null(power)) half_width <- powered_half_width(strata[["difference"]], power, critical)
  if (!is.null(verified)) {
    verified <- check_numbers(verified, "verified", max(floor, 1e-6), 1)
    n <- needed_cohort(strata, verified, floor, half_width / critical)
    size <- n * verified
  }
  n <- check_count(n %||% fit$size, "n")
  reach <- function(chances, part = strata) critical * sqrt(unit_variance(part, strata$share, chances) / n)
  allocate <- function(size) allocate_chances(strata, size / n, least_chance(floor, size / n))
  if (is.null(size)) {
    widest <- function(size) {
      max(
        vapply(if (is.null(sensitivity)) list(strata) else strata$parts, reach, 0, chances = allocate(size))
      )
    }
    size <- needed_size(widest, half_width, n * (floor %||% 0), n, power)
  } else if (is.null(verified)) {
    size <- check_numbers(size, "size", max(1, n * floor), n)
  }
  chances <- allocate(size)
  usual <- usual_chances(strata, size / n, least_chance(floor, size / n))
  widths <- c(reach(chances), reach(size / n), reach(usual[[1L]]))
  structure(class = "vb_roc_design", list(
    strata = cbind(strata$labels, share = strata$share, probability = chances), n = n, size = size,
    half_width = widths[[1L]], level = level, target = strata$target, rule = c(strata$rule, pilot["recipe"]),
    comparison = data.frame(
      design = c("this design", "at random", names(usual)), half_width = widths,
      efficiency = (widths[[1L]] / widths)^2
    ),
    half_widths = unlist(lapply(strata[["parts"]], reach, chances = chances)),
    power = if (!is.null(strata[["difference"]])) {
      stats::pnorm(critical * (strata$difference / widths[[1L]] - 1))
    }
  ))
}

check_design_goal <- function(size, half_width, power, n, verified) {
  if (sum(!vapply(list(size, half_width, power), is.null, NA)) != 1L) {
    abort("bad_argument", "Give one of `size`, `half_width` and `power`.")
  }
  if (!is.null(verified) && !is.null(size %||% n)) {
    abort("bad_argument", "`verified` asks for the cohort's size, so leave out `n` and `size`.")
  }
}

# The half-width at which a two-sided test has this `power` against the `difference`.
powered_half_width <- function(difference, power, critical) {
  if (!isTRUE(difference > 0)) {
    abort("bad_argument", "`power` needs two different guesses in `auc`, and their `correlation`.")
  }
  difference * critical / (critical + stats::qnorm(check_numbers(power, "power", 0.5, 0.9999)))
}

# The variance of one quantity's estimate, times the size of the cohort.
unit_variance <- function(part, shares, chances) {
  part$fixed + sum(shares * part$variance / chances)
}

# The least cohort in which every quantity has at most this standard `error`.
needed_cohort <- function(strata, verified, floor, error) {
  chances <- allocate_chances(strata, verified, least_chance(floor, verified))
  ceiling(max(vapply(strata[["parts"]] %||% list(strata), unit_variance, 0, strata$share, chances)) / error^2)
}

least_chance <- function(floor, share) {
  floor %||% min(0.05, share / 2)
}

# Neyman's allocation, kept between `floor` and 1, that verifies a `share` of the subjects.
allocate_chances <- function(strata, share, floor) {
  spreads <- sqrt(strata$variance / max(strata$variance) + 1e-12)
  chances <- function(scale) pmin(pmax(exp(scale) * spreads, floor), 1)
  excess <- function(scale) sum(strata$share * chances(scale)) - share
  if (excess(20) <= 0 || excess(-40) >= 0) {
    return(rep(share, length(spreads)))
  }
  chances(stats::uniroot(excess, c(-40, 20), tol = 1e-10)$root)
}

# What is commonly done in place of a design, by name.
usual_chances <- function(strata, share, floor) {
  if (!is.null(strata$positive)) {
    return(list(`positives first` = positives_first(strata, share, floor)))
  }
  sizes <- stats::ave(strata$share, strata$labels[[1L]], FUN = sum)
  list(`as many of each label` = allocate_chances(replace(strata, "variance", list(sizes^-2)), share, 0))
}

positives_first <- function(strata, share, floor) {
  positives <- sum(strata$share[strata$positive])
  high <- min(1, (share - floor * (1 - positives)) / positives)
  ifelse(strata$positive, high, (share - high * positives) / (1 - positives))
}

needed_size <- function(reach, half_width, least, n, power) {
  if (reach(n) > half_width) {
    abort(
      "infeasible", "Even with all ", count_of(n, "subject"), " verified the half-width is ",
      signif(reach(n), 2L),
      if (is.null(power)) ". Raise `n` or `half_width`." else ". Raise `n`, or lower `power`."
    )
  }
  least <- max(least, 1)
  ceiling(
    if (reach(least) <= half_width) {
      least
    } else {
      stats::uniroot(function(size) reach(size) - half_width, c(least, n))$root
    }
  )
}

#' @rdname vb_design_roc
#' @export
predict.vb_roc_design <- function(object, data, ...) {
  check_no_dots(...)
  object$strata$probability[find_strata(object$rule, check_data(data))]
}

# Each stratum gets its expected number, rounded up or down at random so that the chances stay exact.
#' @export
draw_sample.vb_roc_design <- function(design, data, ...) { # nolint: object_name_linter.
  chances <- predict(design, data)
  if (anyNA(chances)) {
    inform("rows_dropped", "Left out ", count_of(sum(is.na(chances)), "row"), " with a missing value.")
  }
  rows <- order(chances, stats::runif(length(chances)), na.last = NA)
  sort(rows[diff(floor(stats::runif(1L) + c(0, cumsum(chances[rows])))) > 0])
}

#' @rdname vb_design_roc
#' @export
tidy.vb_roc_design <- function(x, ...) {
  check_no_dots(...)
  x$strata
}

#' @rdname vb_design_roc
#' @export
print.vb_roc_design <- function(x, digits = 3L, ...) {
  own <- x[["half_widths"]]
  several <- length(own) > 1L
  widths <- if (several) enumerate(paste(signif(own, 2L), "for", names(own))) else signif(x$half_width, 2L)
  print_header(paste("Whom to verify, for", x$target), c(
    Verify = paste0(
      format_count(round(x$size)), " of ", count_of(x$n, "subject"), " (", format_share(x$size / x$n), ")"
    ),
    Expect = paste0("a ", format_level(x$level), " interval of plus or minus ", widths),
    Power = if (!is.null(x[["power"]])) {
      paste(format_share(x$power), "in a two-sided test at", format_level(1 - x$level))
    }
  ))
  print_table(x$strata, digits, "Verification probability")
  print_table(x$comparison, digits, paste0("At the same size", if (several) " (root mean square)"))
  invisible(x)
}

#' @rdname vb_design_roc
#' @export
plot.vb_roc_design <- function(x, ...) {
  strata <- x$strata
  keys <- setdiff(names(strata)[-1L], c("share", "probability"))
  series <- split(
    strata, if (length(keys) > 0L) do.call(paste, c(Map(paste, keys, strata[keys]), sep = ", ")) else "Design"
  )
  edges <- 100 * c(0, cumsum(rowsum(strata$share, strata[[1L]])))
  axis <- list(x = c(0, 100), xlab = paste(names(strata)[[1L]], "(centile)"))
  nominal <- isTRUE(x$rule$nominal)
  if (nominal) {
    edges <- seq_along(edges) - 0.5
    axis <- list(x = range(edges), xlab = names(strata)[[1L]], xaxt = "n")
  }
  style <- line_style(plot_colours(length(series)), ...)
  new_canvas(c(axis, list(y = 0:1, ylab = "Verification probability", las = 1L)), ...)
  if (nominal && !style$add) graphics::axis(1L, edges[-1L] - 0.5, levels(strata[[1L]]))
  graphics::abline(h = x$size / x$n, lty = 2L, col = naive_colour)
  for (j in seq_along(series)) {
    draw_line(
      rep(edges, each = 2L)[-c(1L, 2L * length(edges))], rep(series[[j]]$probability, each = 2L), style, j
    )
  }
  if (!style$add) {
    legend_above(
      c(names(series), "At random"), col = c(style$col, naive_colour), lwd = c(style$lwd, 1),
      lty = line_types(c(as.list(style$lty), 2L))
    )
  }
  invisible(x)
}
