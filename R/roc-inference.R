# Running a summary in the core, and tabling what it returns.

max_terms <- 3000L

inference_kinds <- c("adjusted", "sandwich", "bootstrap")

check_inference <- function(inference, level, replicates) {
  list(
    inference = check_choice(inference, inference_kinds, "inference"), level = check_level(level),
    replicates = if (identical(replicates, 1000)) 1000L else check_count(replicates, "replicates", 2L, 1e6)
  )
}

check_term_count <- function(count, argument) {
  if (count > max_terms) {
    abort(
      "limit", "`", argument, "` asks for ", format_count(count), " estimates, past the limit of ",
      format_count(max_terms), ". Ask for fewer, or use `vb_curve()` for all the points."
    )
  }
}

# `...` are further arguments of the `routine`.
call_analysis <- function(fit, summaries, inference, replicates = NULL, differences = NULL,
                          routine = "roc_analyse", ...) {
  headline <- fit[["headline"]]
  if (inference == "adjusted" && is.null(differences) && !is.null(headline) &&
    identical(summaries, volume_summaries(fit))) {
    return(headline)
  }
  call_core(routine, list(
    weighting = fit$weighting, summaries = summaries, inference = inference, replicates = replicates,
    seed = if (inference == "bootstrap") draw_seed(), differences = differences,
    refit = !isTRUE(fit[["fixed_weights"]]), summed_leverage = has_legacy(fit, "summed_leverage"), ...
  ))
}

# The fit with its `headline`: what the core finds of the markers' volumes, which every generic asks for.
with_headline <- function(fit) {
  if (length(fit$markers) <= few_values) {
    fit$headline <- tryCatch(
      call_analysis(fit, volume_summaries(fit), "adjusted"), veribias_not_identified = function(error) NULL
    )
  }
  fit
}

# The summaries' terms, or with `differences` (a two-row matrix of term numbers) the terms that
# are `kept` and then those differences.
# Returns `estimate`, `covariance`, `error`, `df`, `draws` and the settings.
analyse <- function(fit, summaries, settings, differences = NULL, kept = NULL) {
  run <- function(fit, settings) analyse_once(fit, summaries, settings, differences, kept)
  warn_single_subject(fit)
  found <- run(fit, settings)
  if (settings$inference == "bootstrap") {
    warn_small_bootstrap(run(fit, replace(settings, "inference", "adjusted")))
  }
  if (settings$inference == "adjusted" && !is.null(fit$working$lambda)) {
    with_lambda_profile(found, fit, run)
  } else {
    found
  }
}

analyse_once <- function(fit, summaries, settings, differences, kept) {
  found <- call_analysis(fit, summaries, settings$inference, settings$replicates, differences)
  read_analysis(found, fit, settings, differences, kept)
}

# What the core `found`, as confidence_limits() takes it.
read_analysis <- function(found, fit, settings, differences = NULL, kept = NULL) {
  fit <- unclass(fit)
  between <- cluster_df(fit)
  found$estimate <- found$estimates
  if (!is.null(differences)) found <- keep_differences(found, differences, kept)
  if (settings$inference == "bootstrap") found <- summarise_draws(found, settings$replicates)
  found$df <- if (settings$inference == "adjusted") {
    pmin.int(found$df, between)
  } else {
    rep(Inf, length(found$estimate))
  }
  found$covariance[!is.finite(found$covariance)] <- NA_real_
  found$estimate[is.nan(found$estimate)] <- NA_real_
  found$no_variance <- length(fit$lone_classes) > 0L
  if (found$no_variance) found$covariance[] <- NA_real_
  found$error <- standard_errors(found$covariance)
  is_difference <- !is.null(differences) & seq_along(found$error) > length(kept) & is.null(settings$unpaired)
  found$unseen <- unseen_subject(fit, found$unseen, is_difference)
  # The unseen subject allows for a noisy variance, as Student's t would. Few clusters need both.
  if (between == Inf) found$df[found$unseen$share > 0] <- Inf
  c(found, settings, list(
    cluster_df = between,
    modelled = fit$method %in% c("fi", "msi") && !is_automatic(fit$working$disease),
    smallest_class = min(fit$effective_size, fit$verified)
  ))
}

keep_differences <- function(found, differences, kept) {
  places <- c(kept, length(found$estimate) + seq_len(ncol(differences)))
  wanted <- function(columns) {
    part <- function(terms) columns[, terms, drop = FALSE]
    cbind(part(kept), part(differences[1L, ]) - part(differences[2L, ]))
  }
  found$estimate <- as.vector(wanted(rbind(found$estimate)))
  if (is.null(found$draws)) {
    found$covariance <- found$covariance[places, places, drop = FALSE]
    found$df <- found$df[places]
    found$unseen <- lapply(found$unseen, `[`, places)
  } else if (length(found$draws) > 0L) {
    found$draws <- wanted(found$draws)
  }
  found
}

summarise_draws <- function(found, replicates) {
  found$failures <- replicates - nrow(found$draws)
  failed <- paste0(
    format_count(found$failures), " of ", format_count(replicates), " bootstrap replicates failed, ",
    "because they lost a class or a working model did not converge"
  )
  if (nrow(found$draws) < 2L) abort("bootstrap_failed", failed, ". Merge small classes.")
  if (found$failures > 0.05 * replicates) {
    warn("bootstrap_failures", failed, ". The interval rests on the others and may be too narrow.")
  }
  found$covariance <- stats::cov(found$draws)
  found
}

# The table of a summary. `what` opens its heading.
roc_estimates <- function(fit, found, keys, limits, what, extra = list(), notes = NULL) {
  fit <- unclass(fit)
  how <- switch(found$inference,
    adjusted = if (is.null(found$profile)) {
      "small-sample adjusted intervals"
    } else {
      "profile-likelihood intervals"
    },
    sandwich = "Wald intervals",
    bootstrap = paste0(
      "percentile intervals from ", format_count(found$replicates), " bootstrap replicates, of which ",
      format_count(found$failures), " failed"
    )
  )
  heading <- paste0(
    what, ", ", describe_method(fit), "; ", format_level(found$level), " ",
    if (sample_has(fit$sample, "clusters")) "cluster-robust ", how
  )
  if (has_horizons(fit)) {
    notes <- c(notes, paste0("These are at the last horizon, ", format_number(fit$horizon$time, 7L), "."))
  }
  if (length(fit[["unreached"]]) > 0L) {
    notes <- c(notes, paste0(
      "Positivity fails: there was little or no chance of verification for those in whom ",
      enumerate(vapply(fit$unreached, `[[`, "", "where"), last = "or", most = 3L),
      ". Whatever involves them is extrapolation", if (has_plain_classes(fit)) ": see vb_bounds()", "."
    ))
  }
  table <- new_estimates(
    fit, keys, found$estimate, found$covariance, found$level, limits, extra, heading, notes
  )
  attr(table, "failures") <- found$failures
  attr(table, "draws") <- found$draws
  attr(table, "horizon") <- fit[["horizon"]]$time
  table
}

method_label <- function(fit) {
  if (!corrects_selection(fit)) {
    return(if (is_corrected(fit)) "Corrected" else c(full = "Full data", naive = "Naive")[[fit$method]])
  }
  if (fit$method == "spe" && !is.null(fit$working$lambda)) "PDR" else toupper(fit$method)
}

# The method as a plot names it. method_label() is its name in a returned table.
method_legend <- function(fit) {
  label <- method_label(fit)
  switch(label, SPE = "AIPW (SPE)", Naive = "Uncorrected", label)
}

describe_method <- function(fit) {
  if (!is_corrected(fit)) {
    weighted <- fit[["selection"]]$weighted
    return(
      if (fit$method == "full" && length(weighted) > 0L) {
        paste("weighted by", enumerate(weighted))
      } else {
        roc_methods[[fit$method]]
      }
    )
  }
  paste(collapse = " ", c(
    "corrected", if (!is.null(fit[["horizon"]])) "for censoring",
    if (corrects_selection(fit)) {
      label <- method_label(fit)
      if (label == "SPE") label <- "doubly robust AIPW (SPE)"
      c("by", label, if (!is.null(fit[["reference"]])) "and")
    },
    if (!is.null(fit$working$lambda)) "(non-ignorable)",
    if (!is.null(fit[["reference"]])) "for an imperfect reference standard"
  ))
}
