# Fitting the working models, and saying when they are not to be trusted.

# Returns the fit's fields `weighting` (for the core), `working`, `mix`, `effective_size`,
# `largest_weight` and, under IPW and SPE, `blind_sizes`; and the `selection` with its chances.
fit_working_models <- function(models, estimator, frame, outcome, selection) {
  fit <- if (is.null(outcome$horizon) || length(models) == 0L) fit_class_models else fit_horizon_models
  fit(models, estimator, frame, outcome, selection)
}

fit_class_models <- function(models, estimator, frame, outcome, selection) {
  # Imputation needs no chances, but its intervals allow for what they could have missed.
  hidden <- is_automatic(models$disease) & is.null(models$verification)
  if (hidden) models$verification <- models$disease
  weighting <- new_weighting(estimator, frame$sample, outcome)
  if (!is.null(models$disease)) {
    doubly_robust <- estimator$method == "spe" & !estimator$joint
    weighting$disease <- prepare_disease(models$disease, frame, outcome, selection, doubly_robust)
  }
  if (!is.null(models$verification)) {
    selection <- choose_chances(selection, models$verification, frame$data, "verification")
    joined <- estimator$joint & models$verification$type != "glm"
    weighting$verification <- if (joined) {
      joint_verification(selection, models$verification)
    } else {
      selection$model
    }
  }
  if (all(length(models) == 0L, is.null(weighting$reference))) {
    return(without_models(weighting, outcome))
  }
  found <- estimate_working_models(weighting)
  if (!is.null(outcome$reference)) check_classes_left(found, outcome)
  if (estimator$fallback && !has_volume(found)) {
    found <- fall_back(found)
    hidden <- TRUE
  }
  working <- name_working_models(models, weighting, found, outcome$levels)
  working <- with_model_formulas(working, models, weighting, names(frame$data))
  if (hidden) working$verification <- NULL
  fields <- list(
    weighting = found$weighting, working = working, mix = estimator$mix,
    effective_size = class_sizes(found, outcome$levels),
    largest_weight = 1,
    selection = if (is.null(found$selection)) selection else with_chances(selection, found$selection)
  )
  if (estimator$joint) check_joint_model(working) else fields <- with_separate_tests(fields, frame$checked)
  if (found$weighting$method %in% c("ipw", "spe")) {
    fields$largest_weight <- 1 / min(found$smallest_verified_chances)
    fields$blind_sizes <- blind_sizes(found)
    check_chances(found, fields, estimator$method)
  }
  fields
}

without_models <- function(weighting, outcome) {
  list(
    weighting = if (weighting$method == "naive") naive_weighting(weighting) else weighting, working = list(),
    mix = 1, effective_size = outcome$verified, largest_weight = 1
  )
}

# The intervals depend on the test of a stated model of verification, and so it is made whether or not the fit
# is `checked`.
with_separate_tests <- function(fields, checked) {
  check_separate_models(fields$working)
  fields$selection <- with_misfit_tests(fields$selection, fields, checked)
  misfit <- fields$selection$misfit
  if (!is.null(misfit)) fields$refuted <- isTRUE(misfit$p.value < refuting_misfit)
  fields
}

# The `selection` with the tests of a fit's user-specified models against the automatic ones: the `misfit` of
# its own, and if asked the `disease_misfit`.
with_misfit_tests <- function(selection, fit, disease = TRUE) {
  working <- fit$working
  weighting <- fit$weighting
  problems <- list()
  if (!is.null(working$verification) && (selection$type %||% "auto") != "auto") {
    problems$verification <- stated_chances_problem(selection, working$verification$coefficients)
  }
  if (disease && identical(working$disease$type, "glm")) {
    smooth <- automatic_model("truth", selection$variables, weighting$sample, weighting$classes)
    problems$disease <- misfit_problem(
      weighting$disease, working$disease$coefficients, smooth, selection$sample, weighting$classes,
      weighting$class_count
    )
  }
  if (length(problems) > 0L) {
    tests <- misfit_tests(problems)
    selection[c("misfit", "disease_misfit")] <- list(tests$verification, tests$disease)
  }
  selection
}

new_weighting <- function(estimator, sample, outcome) {
  weighting <- c(
    list(sample = sample, classes = outcome$codes, class_count = length(outcome$levels)),
    estimator[c("method", "mix", "joint", "fixed_lambda")]
  )
  weighting$reference <- outcome$reference$core
  weighting
}

with_model_formulas <- function(working, models, weighting, columns) {
  for (name in names(models)) {
    working[[name]]$formula <- portable_formula(models[[name]]$formula, columns)
    if (!is.null(models[[name]]$strata)) {
      working[[name]]$strata <- portable_formula(models[[name]]$strata, columns)
    }
    working[[name]]$chosen <- weighting[[name]]$chosen
  }
  working
}

class_sizes <- function(found, levels) {
  `names<-`(pmin.int(found$totals^2 / found$squares, class_subjects(found)), levels)
}

# The classes' totals as numbers of subjects, whatever the unit of any design weights.
class_subjects <- function(found) {
  found$totals / mean_weight(found$weighting$sample)
}

# For a class that was seen only in the most verified stratum, the number of its subjects that would have
# been verified at the thinnest rate; infinite for the others.
blind_sizes <- function(found) {
  thinnest <- min(found$smallest_verified_chances)
  highest <- found$chances[[2L]]
  blind <- found$smallest_verified_chances > highest - 1e-6 & thinnest <= highest / 2
  replace(pmax.int(class_subjects(found), 0) * thinnest, !blind, Inf)
}

# SPE weights can be negative. Only when a few outweigh the rest can they cancel a whole class.
has_volume <- function(found) {
  if (!isTRUE(all(found$totals > 0))) {
    return(FALSE)
  }
  if (min(found$totals^2 / found$squares) > 2 * length(found$totals)^2) {
    return(TRUE)
  }
  rows <- length(found$weighting$classes)
  tied <- list(values = double(rows), ranking = seq_len(rows) * rep(c(1L, -1L), c(1L, rows - 1L)))
  volume <- list(type = "volume", marker = tied, classes = seq_along(found$totals), rule = "exact")
  tryCatch(
    is.list(call_analysis(found, list(volume), "none")), veribias_not_identified = function(error) FALSE
  )
}

fall_back <- function(found) {
  warn(
    c("fallback", "extreme_weights"),
    "A subject whose verification probability is near 0 outweighs a whole class, so the doubly robust ",
    "estimator (AIPW, or SPE) has no answer. The result is by mean score imputation (MSI) instead, which ",
    "relies on the disease model alone."
  )
  found$weighting$method <- "msi"
  estimate_working_models(found$weighting)
}

# The core's result, with `weighting` completed by what later calls need of the fit.
estimate_working_models <- function(weighting) {
  typed <- is.null(weighting$disease$chosen) && is.null(weighting$disease$correction)
  found <- call_core("roc_fit", list(weighting = weighting, typed = typed))
  if (!is.null(found$unidentified)) {
    abort(
      "not_identified", "Among the verified subjects ",
      backticked(weighting$disease$names[found$unidentified]), " is constant or a ",
      "combination of other columns, so `disease` cannot predict for the rest. Is nobody verified in ",
      "that group? Merge it with another, or drop the term."
    )
  }
  weighting$coefficients <- lapply(found$models, function(model) model$coefficients$estimates)
  if (!weighting$joint) weighting$curvatures <- lapply(found$models, `[`, c("inverse", "flat"))
  for (name in names(found$bases)[lengths(found$bases) > 0L]) {
    place <- c(name, if (!is.null(weighting[[name]]$correction)) "correction")
    weighting[[place]]$basis <- found$bases[[name]]
  }
  if (!is.null(found$imputation)) weighting$imputation[names(found$imputation)] <- found$imputation
  if (!is.null(found$selection$coefficients) && is.null(found$selection$stacked)) {
    weighting$verification$chances <- found$selection$chances
    found$models[[sum(lengths(found$bases) > 0L)]] <- found$selection
  }
  if (!is.null(found$followed)) weighting$horizon <- with_followed(weighting$horizon, found$followed)
  found$weighting <- weighting
  found
}

# Each model's specification with its named coefficients, their covariance and its convergence.
name_working_models <- function(models, weighting, found, levels) {
  working <- lapply(models, unclass)
  if (identical(working$disease$type, "knn")) {
    working$disease$k <- weighting$disease$k
    return(working)
  }
  layouts <- list()
  for (name in names(found$bases)[lengths(found$bases) > 0L]) {
    names <- weighting[[name]]$names
    kept <- found$bases[[name]]$kept
    if (length(kept) < length(names) && !is_automatic(models[[name]])) {
      report_aliased(list(columns = stats::setNames(nm = names)), kept, name)
    }
    prefixes <- if (all(name == "disease", length(levels) > 2L)) {
      sprintf("%s:", levels[-length(levels)])
    } else {
      ""
    }
    layouts[[name]] <- repeat_layout(names, kept, prefixes)
  }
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
    names = sprintf("%s%s", rep(prefixes, each = length(names)), names),
    kept = kept + rep(offsets, each = length(kept))
  )
}

check_separate_models <- function(working) {
  for (name in names(working)) {
    convergence <- working[[name]]$convergence
    if (!is.null(convergence)) warn_unconverged(convergence, paste("The", name, "model"))
  }
  # A verification model that separates is the usual design: everyone past a threshold is verified.
  # An automatic model's intervals allow for the events that it did not see.
  separated <- identical(working$disease$convergence$termination, "boundary")
  if (separated && !is_automatic(working$disease)) warn_separation(working$disease)
}

warn_separation <- function(model) {
  warn(
    "separation", "The `disease` model separates the verified classes",
    if (length(model$undetermined) > 0L) paste0(" (see ", backticked(model$undetermined), ")"),
    ", so some probabilities are 0 or 1 and are treated as certain. Intervals may be too narrow. ",
    "Simplify the model, or verify more subjects."
  )
}

# A lower chance than this does no harm if every class has an ample effective size all the same.
low_chance <- 0.01
ample_size <- 500

check_chances <- function(found, fields, method) {
  if (min(found$smallest_verified_chances) <= 0) {
    abort(
      "bad_probability", "`verification` gives a verified subject the probability ",
      signif(min(found$smallest_verified_chances), 2L), " of being verified, which cannot be a weight. ",
      "Correct the probabilities, or use a logit model."
    )
  }
  if (method == "ipw" && found$chances[[1L]] < 1e-7) check_everyone_represented(fields$working)
  # An automatic model can dip that low by chance, and the checks say more exactly when it matters.
  sizes <- fields$effective_size
  ample <- found$chances[[1L]] >= low_chance || min(sizes) >= ample_size
  if (ample || is_automatic(fields$working$verification)) {
    return(invisible())
  }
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
      "not_identified", "Some subjects had no chance of verification, a violation of positivity",
      if (loose) paste0(" (see ", backticked(model$undetermined), ")"),
      ", so no verified subject stands for them and IPW would leave them out. Merge that group with ",
      "another in `verification`, or let a disease model extrapolate with method \"msi\" or \"spe\"."
    )
  }
}
