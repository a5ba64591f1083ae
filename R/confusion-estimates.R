# A confusion matrix's estimates, with their intervals.

confusion_terms <- list(
  overall = c("accuracy", "balanced_accuracy", "kappa", "macro_f1"),
  each = c("prevalence", "precision", "recall", "f1")
)

# The `classifier`, `class` and `term` of each of the core's estimates.
confusion_keys <- function(fit) {
  class <- rep(c(NA, fit$levels), each = 4L)
  terms <- c(confusion_terms$overall, rep(confusion_terms$each, length(fit$levels)))
  count <- length(fit$classifiers)
  list(
    classifier = rep(fit$classifiers, each = length(terms)), class = rep(class, count), term = rep(terms, count)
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
    estimate = replace(found$estimate, is.nan(found$estimate), NA), covariance = found$covariance * (1 + 1 / df),
    unseen = if (inference == "adjusted") confusion_unseen(fit), draws = found$draws, inference = inference,
    level = check_level(level), df = df, cluster_df = df, modelled = FALSE, replicates = replicates
  )
}

# The shared rule. Where a cell's checked items gave no reason to expect such a subject, nothing in the
# variance speaks for it, and it counts for more.
confusion_unseen <- function(fit) {
  unseen <- fit$found$unseen
  margin <- getOption("cf.margin", 1)
  list(
    fall = pmin(unseen$fall, margin * unseen$doubted_fall), rise = pmax(unseen$rise, margin * unseen$doubted_rise),
    own = unseen$own, share = rep(unseen_share[["estimate"]], length(unseen$own))
  )
}

confusion_bootstrap <- function(fit, replicates) {
  draws <- call_core("confusion_bootstrap", list(
    problem = fit$problem, selection = fit$verification$model, replicates = replicates, seed = draw_seed()
  ))$draws
  if (nrow(draws) < 2L) abort("bootstrap_failed", "The bootstrap's replicates failed. Simplify `verification`.")
  lost <- (replicates - colSums(!is.na(draws))) * !is.na(fit$found$estimate)
  if (any(lost > 0.05 * replicates)) {
    labels <- estimate_labels(plain_frame(c(confusion_keys(fit), list(estimate = lost))))
    warn(
      "bootstrap_failures", "Up to ", format_count(max(lost)), " of ", format_count(replicates), " replicates ",
      "had no value for ", backticked(labels[lost > 0.05 * replicates]), ", as when they lose a rare class. ",
      "Those intervals rest on the others and may be too narrow. Use `inference = \"adjusted\"`."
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
  unseen <- found$unseen
  found$unseen <- if (is.null(second) || is.null(unseen)) {
    if (!is.null(unseen)) lapply(unseen, `[`, first)
  } else {
    list(
      fall = pmin(unseen$fall[first], -unseen$rise[second]), rise = pmax(unseen$rise[first], -unseen$fall[second]),
      share = unseen_share[["difference"]]
    )
  }
  found
}

confusion_estimates <- function(fit, level = 0.95, inference = "adjusted", replicates = 1000) {
  keys <- confusion_keys(fit)
  kept <- which(keys$term != "prevalence" | keys$classifier == fit$classifiers[[1L]])
  keys <- lapply(keys, `[`, kept)
  found <- confusion_part(confusion_analysis(fit, inference, level, replicates), kept)
  # Kappa runs from -1 to 1, and gets the limits of the proportion that does so from 0.
  span <- 1 + (keys$term == "kappa" & found$inference == "adjusted")
  shares <- found
  shares[c("estimate", "error")] <- list((found$estimate + span - 1) / span, found$error / span)
  for (name in intersect(c("fall", "rise", "own"), names(found$unseen))) {
    shares$unseen[[name]] <- found$unseen[[name]] / span
  }
  confusion_table(fit, found, keys, span * confidence_limits(shares, "proportion") - (span - 1), "Estimates")
}

confusion_table <- function(fit, found, keys, limits, what, extra = list(), notes = NULL) {
  how <- c(
    adjusted = "small-sample adjusted intervals", sandwich = "Wald intervals",
    bootstrap = paste("percentile intervals from", count_of(NROW(found$draws), "bootstrap replicate"))
  )
  heading <- paste0(
    what, ", ", confusion_methods[[fit$method]], "; ", format_level(found$level), " ",
    if (!is.null(fit$sample$clusters)) "cluster-robust ", how[[found$inference]]
  )
  table <- new_estimates(
    keys, found$estimate, found$covariance, limits[, 1L], limits[, 2L], extra, heading,
    c(notes, confusion_gaps(fit)), found$level
  )
  attr(table, "draws") <- found$draws
  attr(table, "failures") <- if (!is.null(found$draws)) found$replicates - nrow(found$draws)
  table
}

confusion_methods <- c(
  robust = "corrected by the doubly robust method", naive = "from the checked items only",
  full = "from full data"
)

#' @export
compare_classifiers.vb_confusion <- function(fit, alternative, inference, level, replicates) { # nolint.
  names <- fit$classifiers
  if (length(names) < 2L) {
    abort("bad_argument", "`fit` has one classifier. List those to compare, as in `truth ~ label + other`.")
  }
  keys <- confusion_keys(fit)
  places <- matrix(which(keys$term != "prevalence"), ncol = length(names))
  pairs <- ordered_pairs(length(names))
  first <- c(places[, pairs[1L, ]])
  second <- c(places[, pairs[2L, ]])
  found <- confusion_part(confusion_analysis(fit, inference, level, replicates), first, second)
  keys <- replace(
    lapply(keys, `[`, first), "classifier", list(paste(keys$classifier[first], "-", keys$classifier[second]))
  )
  statistic <- side_statistic(limit_sides(found), 0)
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
    fit, found, keys, confidence_limits(found, "plain"), "Differences between classifiers", tests,
    paste0("p.value: alternative \"", alternative, "\".")
  )
}
