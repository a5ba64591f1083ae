# A confusion matrix's estimates, with their intervals.

confusion_terms <- list(
  overall = c("accuracy", "balanced_accuracy", "kappa", "macro_f1"),
  each = c("prevalence", "precision", "recall", "f1")
)

# The `classifier`, `class` and `term` of each of the core's estimates.
confusion_keys <- function(fit) {
  ordinal <- !is.null(fit$problem$ranks)
  class <- c(rep(c(NA, fit$levels), each = 4L), if (ordinal) NA)
  terms <- c(
    confusion_terms$overall, rep(confusion_terms$each, length(fit$levels)), if (ordinal) "weighted_kappa"
  )
  count <- length(fit$classifiers)
  list(
    classifier = rep(fit$classifiers, each = length(terms)), class = rep(class, count),
    term = rep(terms, count)
  )
}

# All the core's terms, as confidence_limits() takes them.
confusion_analysis <- function(fit, inference, level, replicates) {
  inference <- check_choice(inference, c("adjusted", "sandwich", "bootstrap"), "inference")
  replicates <- check_count(replicates, "replicates", low = 2L, limit = 1e8 %/% length(fit$found$estimate))
  found <- switch(inference,
    adjusted = fit$found,
    sandwich = call_core("confusion_fit", list(problem = fit$problem, adjusted = FALSE)),
    bootstrap = confusion_bootstrap(fit, replicates)
  )
  df <- if (inference == "adjusted") few_cluster_df(fit) else Inf
  list(
    estimate = replace(found$estimate, is.nan(found$estimate), NA), draws = found$draws,
    covariance = found$covariance * (1 + 1 / df), unseen = if (inference == "adjusted") found$unseen,
    inference = inference, level = check_level(level), df = df, cluster_df = df, modelled = FALSE,
    replicates = replicates
  )
}

confusion_bootstrap <- function(fit, replicates) {
  draws <- call_core("confusion_bootstrap", list(
    problem = fit$problem, selection = fit$verification$model, replicates = replicates, seed = draw_seed()
  ))$draws
  if (nrow(draws) < 2L) abort("bootstrap_failed", "The replicates failed. Simplify `verification`.")
  lost <- (replicates - colSums(!is.na(draws))) * !is.na(fit$found$estimate)
  if (any(lost > 0.05 * replicates)) {
    labels <- estimate_labels(plain_frame(c(confusion_keys(fit), list(estimate = lost))))
    warn(
      "bootstrap_failures", "Up to ", format_count(max(lost)), " of ", format_count(replicates),
      " replicates had no value for ", backticked(labels[lost > 0.05 * replicates]), ", as when they lose a ",
      "rare class. Those intervals rest on the others and may be too narrow. Use `inference = \"adjusted\"`."
    )
  }
  list(estimate = fit$found$estimate, draws = draws, covariance = stats::cov(draws, use = "pairwise"))
}

# The terms at the places `first`, less any at `second`.
confusion_part <- function(found, first, second = NULL) {
  take <- function(columns) {
    columns[, first, drop = FALSE] - if (is.null(second)) 0 else columns[, second, drop = FALSE]
  }
  found$estimate <- c(take(rbind(found$estimate)))
  found$covariance <- take(t(take(found$covariance)))
  found$no_variance <- is.na(found$estimate)
  found$covariance[found$no_variance, ] <- found$covariance[, found$no_variance] <- NA_real_
  diag(found$covariance) <- pmax(diag(found$covariance), 0)
  found$error <- sqrt(diag(found$covariance))
  if (!is.null(found$draws)) found$draws <- take(found$draws)
  found$unseen <- if (!is.null(found$unseen) && is.null(second)) {
    c(lapply(found$unseen, `[`, first), share = unseen_share[["estimate"]])
  }
  found
}

# A class may hide in a cell where none of it was found. Wilson's limit allows for that only if the estimate
# is a count of such subjects, and not if most of it is known closely from other cells. So each limit reaches
# at least as far as the number that checking could have missed there, which at 95% is three. Their effect
# levels off towards 0 and 1, as that on a recall does.
hiding_limits <- function(found) {
  shifts <- -log1p(-found$level) * cbind(found$unseen$doubted_fall, found$unseen$doubted_rise)
  found$estimate + shifts / (1 + abs(shifts) / pmax(cbind(found$estimate, 1 - found$estimate), edge))
}

confusion_estimates <- function(fit, level = 0.95, inference = "adjusted", replicates = 1000) {
  keys <- confusion_keys(fit)
  kept <- which(keys$term != "prevalence" | keys$classifier == fit$classifiers[[1L]])
  keys <- lapply(keys, `[`, kept)
  found <- confusion_part(confusion_analysis(fit, inference, level, replicates), kept)
  confusion_table(fit, found, keys, confusion_limits(found, keys$term), "Estimates")
}

# Kappa runs from -1 to 1, and gets the limits of the proportion that does so from 0.
confusion_limits <- function(found, terms) {
  if (found$inference != "adjusted") {
    return(confidence_limits(found, "plain"))
  }
  span <- 1 + endsWith(terms, "kappa")
  found[c("estimate", "error")] <- list((found$estimate + span - 1) / span, found$error / span)
  for (name in setdiff(names(found$unseen), "share")) found$unseen[[name]] <- found$unseen[[name]] / span
  limits <- widest(confidence_limits(found, "proportion"), hiding_limits(found))
  span * pmin(pmax(limits, 0), 1) - (span - 1)
}

# The limit_sides() of differences, with each term's error read from the side of its own 95% interval that
# matters (after Newcombe 1998). What that adds to a standard error is not taken to be shared by the two.
confusion_difference_sides <- function(all, terms, first, second) {
  all$level <- 0.95
  each <- lapply(list(first, second), function(places) {
    own <- confusion_part(all, places)
    errors <- abs(confusion_limits(own, terms) - own$estimate) / stats::qt(0.975, all$df)
    list(errors = errors, kept = pmin(errors / pmax(own$error, edge), 1))
  })
  opposite <- lapply(each[[2L]], function(sides) sides[, 2:1])
  shared <- all$covariance[cbind(first, second)] * each[[1L]]$kept * opposite$kept
  estimate <- all$estimate[first] - all$estimate[second]
  list(
    centre = matrix(estimate, length(first), 2L),
    error = sqrt(pmax(each[[1L]]$errors^2 + opposite$errors^2 - 2 * shared, 0))
  )
}

confusion_table <- function(fit, found, keys, limits, what, extra = list(), notes = NULL) {
  how <- c(
    adjusted = "small-sample adjusted intervals", sandwich = "Wald intervals",
    bootstrap = paste("percentile intervals from", count_of(NROW(found$draws), "bootstrap replicate"))
  )
  heading <- paste0(
    what, ", ", confusion_methods[[fit$method]], "; ", format_level(found$level), " ",
    if (sample_has(fit$sample, "clusters")) "cluster-robust ", how[[found$inference]]
  )
  table <- new_estimates(
    fit, keys, found$estimate, found$covariance, found$level, limits, extra, heading,
    c(notes, confusion_gaps(fit))
  )
  attr(table, "draws") <- found$draws
  attr(table, "failures") <- if (!is.null(found$draws)) found$replicates - nrow(found$draws)
  table
}

confusion_methods <- c(
  robust = "corrected by the doubly robust method", naive = "from the verified items only",
  full = "from full data"
)

#' @export
compare_classifiers.vb_confusion <- function(fit, alternative, inference, level, replicates, # nolint.
                                             fpr, cuts) {
  names <- fit$classifiers
  if (length(names) < 2L) {
    abort("bad_argument", "`fit` has one classifier. List those to compare, as in `truth ~ label + other`.")
  }
  keys <- confusion_keys(fit)
  places <- matrix(which(keys$term != "prevalence"), ncol = length(names))
  pairs <- ordered_pairs(length(names))
  first <- c(places[, pairs[1L, ]])
  second <- c(places[, pairs[2L, ]])
  all <- confusion_analysis(fit, inference, level, replicates)
  found <- confusion_part(all, first, second)
  keys <- replace(
    lapply(keys, `[`, first), "classifier", list(paste(keys$classifier[first], "-", keys$classifier[second]))
  )
  sides <- limit_sides(found)
  limits <- confidence_limits(found, "plain")
  if (found$inference == "adjusted") {
    sides <- confusion_difference_sides(all, keys$term, first, second)
    limits <- plain_limits(sides, stats::qt((1 + found$level) / 2, found$df))
    most <- 1 + endsWith(keys$term, "kappa")
    limits <- pmin(pmax(limits, -most), most)
  }
  statistic <- side_statistic(sides, 0)
  tests <- if (is.null(found$draws)) {
    tests_of_zero(found, statistic, alternative)
  } else {
    # Each term has its own replicates, which are those that kept its class.
    list(statistic = statistic, p.value = vapply(seq_along(first), FUN.VALUE = 0, function(j) {
      own <- replace(found, "draws", list(stats::na.omit(found$draws[, j, drop = FALSE])))
      tests_of_zero(own, statistic[[j]], alternative)$p.value
    }))
  }
  confusion_table(
    fit, found, keys, limits, "Differences between classifiers", tests,
    alternative_note(alternative)
  )
}
