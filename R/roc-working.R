# Fitting the working models, and saying when they are not to be trusted.

# Returns the fit's fields `weighting` (for the core), `working`, `mix`, `effective_size`,
# `largest_weight` and, under IPW and SPE, `blind_sizes`.
fit_working_models <- function(models, estimator, frame, outcome) {
  weighting <- c(
    list(sample = frame$sample, classes = outcome$codes, class_count = length(outcome$levels)),
    estimator[c("method", "mix", "joint", "fixed_lambda")],
    Map(prepare_model, models, names(models), list(frame), list(outcome))
  )
  if (length(models) == 0L) {
    if (estimator$method == "naive") weighting <- naive_weighting(weighting)
    return(list(
      weighting = weighting, working = list(), mix = 1, effective_size = outcome$verified,
      largest_weight = 1
    ))
  }
  found <- estimate_working_models(weighting)
  working <- name_working_models(models, weighting, found, outcome$levels)
  for (name in names(models)) {
    working[[name]]$formula <- portable_formula(models[[name]]$formula, names(frame$data))
    working[[name]]$strata <- portable_formula(models[[name]]$strata, names(frame$data))
  }
  fields <- list(
    weighting = found$weighting, working = working, mix = estimator$mix,
    effective_size = stats::setNames(pmin(found$totals^2 / found$squares, found$totals), outcome$levels),
    largest_weight = 1
  )
  if (estimator$joint) check_joint_model(working) else check_separate_models(working)
  if (estimator$method %in% c("ipw", "spe")) {
    fields$largest_weight <- 1 / min(found$smallest_verified_chances)
    fields$blind_sizes <- blind_sizes(found)
    check_chances(found, fields, estimator$method)
  }
  fields
}

# A class that was seen only in the most verified stratum has equal weights, so its variance is blind to
# members in the strata that were thinly verified. For such a class this is the number of its subjects
# that would have been verified at the thinnest rate, and for the others it is infinite.
blind_sizes <- function(found) {
  thinnest <- min(found$smallest_verified_chances)
  highest <- found$chances[[2L]]
  blind <- found$smallest_verified_chances > highest - 1e-6 & thinnest <= highest / 2
  ifelse(blind, pmax(found$totals, 0) * thinnest, Inf)
}

# The core's result, with `weighting` completed by what later calls need of the fit.
estimate_working_models <- function(weighting) {
  found <- call_core("roc_fit", list(weighting = weighting))
  if (!is.null(found$unidentified)) {
    abort(
      "not_identified", "Among the verified subjects ",
      backticked(names(weighting$disease$columns)[found$unidentified]), " is constant or a ",
      "combination of other columns, so `disease` cannot predict for the rest. Is nobody verified in ",
      "that group? Merge it with another, or drop the term."
    )
  }
  weighting$coefficients <- lapply(found$models, function(model) model$coefficients$estimates)
  weighting$imputation <- found$imputation
  found$weighting <- weighting
  found
}

# Each model's specification with its named coefficients, their covariance and its convergence.
name_working_models <- function(models, weighting, found, levels) {
  working <- lapply(models, unclass)
  if (identical(working$disease$type, "knn")) working$disease$k <- weighting$disease$k
  fitted <- names(Filter(Negate(is.null), found$kept))
  layouts <- lapply(stats::setNames(nm = fitted), function(name) {
    report_aliased(weighting[[name]], found$kept[[name]], name)
    prefixes <- if (name == "disease" && length(levels) > 2L) paste0(levels[-length(levels)], ":") else ""
    repeat_layout(names(weighting[[name]]$columns), found$kept[[name]], prefixes)
  })
  if (weighting$joint) {
    free <- seq_len(weighting$class_count - 1L)
    layouts$lambda <- list(names = paste0("lambda", free), kept = free)
    working$lambda <- c(
      list(fixed = !is.null(weighting$fixed_lambda)),
      found$models[[1L]][c("ignorable_log_likelihood", "rival_gap")]
    )
  }
  used <- 0L
  for (j in seq_along(layouts)) {
    model <- found$models[[if (weighting$joint) 1L else j]]
    own <- used + seq_along(layouts[[j]]$kept)
    if (weighting$joint) used <- used + length(own)
    part <- model$coefficients
    part <- list(
      estimates = part$estimates[own], covariance = part$covariance[own, own],
      determined = part$determined[own]
    )
    named <- name_coefficients(part, layouts[[j]]$names, layouts[[j]]$kept)
    working[[names(layouts)[[j]]]] <- c(working[[names(layouts)[[j]]]], named, model["convergence"])
  }
  working
}

repeat_layout <- function(names, kept, prefixes) {
  offsets <- (seq_along(prefixes) - 1L) * length(names)
  list(
    names = paste0(rep(prefixes, each = length(names)), names),
    kept = kept + rep(offsets, each = length(kept))
  )
}

check_separate_models <- function(working) {
  for (name in names(working)) {
    convergence <- working[[name]]$convergence
    if (!is.null(convergence)) warn_unconverged(convergence, paste("The", name, "model"))
  }
  # A verification model that separates is the usual design: everyone past a threshold is verified.
  if (identical(working$disease$convergence$termination, "boundary")) warn_separation(working$disease)
}

warn_separation <- function(model) {
  warn(
    "separation", "The `disease` model separates the verified classes",
    if (length(model$undetermined) > 0L) paste0(" (see ", backticked(model$undetermined), ")"),
    ", so some probabilities are 0 or 1 and are treated as certain. Intervals may be too narrow. ",
    "Simplify the model, or verify more subjects."
  )
}

# A standard error above this leaves the odds ratio of verification open by a factor of 20 each way.
weak_lambda_error <- 1.5

check_joint_model <- function(working) {
  lambda <- working$lambda
  warn_unconverged(lambda$convergence, "The non-ignorable model")
  loose <- names(lambda$coefficients) %in% lambda$undetermined
  if (!lambda$fixed) check_lambda_information(lambda, loose)
  if (!any(loose) && length(working$disease$undetermined) > 0L) warn_separation(working$disease)
}

check_lambda_information <- function(lambda, loose) {
  advice <- "Fix lambda with `nonignorable = `, and see how much it matters with `vb_tipping()`."
  gain <- lambda$convergence$log_likelihood - lambda$ignorable_log_likelihood
  if (any(loose) && (gain < 1e-6 || all(abs(lambda$coefficients[loose]) < 5))) {
    abort(
      "not_identified", "These data cannot determine lambda: many values fit them equally well. That ",
      "happens when the models have no continuous predictor, as for a binary test with no covariate. ",
      advice
    )
  }
  errors <- sqrt(diag(lambda$covariance))
  reason <- if (any(loose)) {
    paste(backticked(lambda$undetermined), "runs to infinity")
  } else if (max(errors) > weak_lambda_error) {
    paste0("`", names(which.max(errors)), "` has a standard error of ", signif(max(errors), 2L))
  } else if (isTRUE(lambda$rival_gap < stats::qchisq(0.95, 1) / 2)) {
    "the likelihood has a second peak that is nearly as high"
  }
  if (!is.null(reason)) {
    warn("weakly_identified", "These data determine lambda only weakly: ", reason, ". ", advice)
  }
}

low_chance <- 0.01

check_chances <- function(found, fields, method) {
  if (min(found$smallest_verified_chances) <= 0) {
    abort(
      "bad_probability", "`verification` gives a verified subject the probability ",
      signif(min(found$smallest_verified_chances), 2L), " of being verified, which cannot be a weight. ",
      "Correct the probabilities, or use a logit model."
    )
  }
  if (found$chances[[1L]] >= low_chance) {
    return(invisible())
  }
  if (method == "ipw" && found$chances[[1L]] < 1e-7) check_everyone_represented(fields$working)
  sizes <- fields$effective_size
  warn(
    "extreme_weights", "`verification` gives some subjects a probability of ",
    signif(max(found$chances[[1L]], 0), 2L), " of being verified. The largest weight is ",
    signif(fields$largest_weight, 3L), ", and the classes' effective sizes are ",
    enumerate(paste0(round(sizes, 1L), " (", names(sizes), ")")),
    ". Look at `plot(fit, type = \"weights\")`, and compare with method \"msi\"."
  )
}

# A fitted curve may come near zero by extrapolation. A known zero, or a fit that runs to it, means a
# group in which nobody is verified.
check_everyone_represented <- function(working) {
  model <- working$verification
  loose <- length(model$undetermined) > 0L
  if (is.null(working$lambda) && (loose || !isTRUE(model$link %in% c("logit", "probit")))) {
    abort(
      "not_identified", "Some subjects had no chance of being verified",
      if (loose) paste0(" (see ", backticked(model$undetermined), ")"),
      ", so no verified subject stands for them and IPW would leave them out. Merge that group with ",
      "another in `verification`, or let a disease model extrapolate with method \"msi\" or \"spe\"."
    )
  }
}
