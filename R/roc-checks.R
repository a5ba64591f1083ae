# The checks that an ROC fit runs on itself.

with_roc_checks <- function(fit, selection) {
  if (!is_corrected(fit)) {
    return(fit)
  }
  clusters <- cluster_count(fit$sample)
  shared <- bind_checks(
    information_check(fit$effective_size, fit$verified),
    if (!is.null(clusters) && cluster_df(fit, FALSE) + 1 < clusters) cluster_check(fit),
    if (!is.null(fit[["reference"]])) rates_check(fit)
  )
  if (corrects_selection(fit)) {
    fit <- if (is.null(fit[["horizon"]])) {
      with_model_checks(fit, selection)
    } else {
      with_horizon_checks(fit, selection)
    }
  }
  fit$checks <- bind_checks(fit[["checks"]], shared)
  warn_checks(fit$checks)
  fit
}

with_model_checks <- function(fit, selection) {
  # A user-specified model is tested together with that of the class.
  known <- identical(selection$type, "known")
  shift <- if (known) {
    function() shift_from(fit, least_shift, verification = automatic_chances(selection))
  } else {
    FALSE
  }
  if (!is.null(fit$working$lambda)) selection$type <- NULL
  unreached <- find_unchosen(selection)
  fit$unreached <- unreached$regions
  remedy <- if (has_plain_classes(fit)) {
    "`vb_bounds()` gives what the data can say."
  } else {
    "Leave them out with `subset`."
  }
  fit$checks <- bind_checks(
    selection_checks(selection, remedy, "verification", shift, unreached),
    if (fit$method == "knn") matching_check(fit, selection$variables) else misfit_checks(fit, selection)
  )
  fit
}

# A fit that was made without its checks, as 0.1.0's were, gets them now.
#' @export
further_checks.vb_roc <- function(fit) { # nolint: object_name_linter.
  if (!is.null(fit[["checks"]]) || !is_corrected(fit)) {
    return(NULL)
  }
  selection <- fit_selection(fit)
  if (is.null(fit$working$lambda) && is.null(fit[["horizon"]])) {
    if (identical(fit$working$verification$type, "glm")) {
      selection[c("type", "model")] <- list("glm", fit$weighting$verification)
    }
    selection <- with_misfit_tests(selection, fit)
  }
  quietly(with_roc_checks(fit, selection))$checks
}

#' @export
check_panels.vb_roc <- function(fit) { # nolint: object_name_linter.
  if (fit$method != "full") {
    modelled <- !is.null(fit$working$verification) && is.null(fit[["horizon"]])
    chances <- if (modelled) subject_weights(fit$weighting)$chance
    selection_panels(c(fit_selection(fit), list(chances = chances)))
  }
}

# The models of a fit, or those that it would have by default.
stated_models <- function(fit) {
  models <- fitted_models(fit)
  # A model that the method does not use still says what guided verification.
  given <- lapply(Filter(length, fit$arguments[c("disease", "verification")]), as_model)
  covariates <- if (!is.null(fit$arguments$covariates)) list(covariates = vb_auto(fit$arguments$covariates))
  c(models, given, covariates, fit[["reference"]]$model)
}

fitted_models <- function(fit) {
  fit$working[names(fit$working) != "lambda"]
}

# What is known of everyone, with the steps at which verification jumps.
fit_selection <- function(fit) {
  models <- stated_models(fit)
  frame <- c(fit_study(fit), list(data = fit_rows(fit), outcomes = all.vars(fit$arguments$formula[[2L]])))
  named <- c(right_variables(fit$arguments$formula), formula_names(model_formulas(models)), frame$named)
  frame$named <- intersect(named, names(fit$data))
  roc_selection(fit$markers, fit$direction, models, frame, fit$weighting$classes)
}

#' @export
adding_column.vb_roc <- function(fit, name, kind) { # nolint: object_name_linter.
  if (kind == "complete") {
    return(
      list(
        argument = "covariates",
        changes = list(covariates = with_variables(name, fit$arguments["covariates"], fit))
      )
    )
  }
  formulas <- model_formulas(Filter(function(model) model$type != "known", stated_models(fit)))
  changes <- list(
    covariates = with_variables(name, formulas, fit), disease = NULL, verification = NULL, mix = 1
  )
  typed <- any(lengths(fit$arguments[c("disease", "verification")]) > 0L)
  list(
    argument = if (typed) "disease` and `verification" else "covariates",
    changes = c(changes, list(method = if (fit$method == "ipw") "ipw"))
  )
}

#' @export
headline_shift.vb_roc <- function(fit, other) { # nolint: object_name_linter.
  largest_shift(fit, other, least_shift, prevalence = TRUE)
}

# If only positives were verified, no model can say anything of the negatives.
check_both_results_verified <- function(markers, models) {
  if (identical(models$disease$type, "known") || !is.null(models$disease) && length(markers) > 1L) {
    markers <- NULL
  }
  for (marker in markers) {
    if (length(marker$labels) == 2L && any(marker$verified == 0)) {
      abort(
        c("no_overlap", "not_identified"), "Nobody in whom `", marker$name, "` is ",
        marker$labels[marker$verified == 0], " was verified, so sensitivity and specificity are not ",
        "identified. `vb_detection()` gives what is, and `vb_bounds()` of a fit by method \"naive\" gives ",
        "their possible range."
      )
    }
  }
}

automatic_models <- function(fit, selection) {
  variables <- if (fit$method == "spe") truth_variables(selection) else selection$variables
  list(
    disease = automatic_model("truth", variables, fit$sample, fit$weighting$classes),
    verification = automatic_chances(selection)
  )
}

# How far the main estimates lie from a `reference` fit's, in standard errors: each marker's volume, its class
# fractions at three sets of cuts across its range, and if asked the `prevalence`. The errors are the smaller
# of the two fits', since a wrong model can blow up its own. If the shift is plainly below `least`, this is
# only a bound on it.
largest_shift <- function(fit, reference, least, prevalence = FALSE) {
  count <- length(fit$levels)
  centiles <- outer(1:3, seq_len(count - 1L) - 1L, `+`) / (count + 2)
  fractions <- lapply(fit$markers, function(marker) {
    fraction_summary(marker, replace(centiles, TRUE, marker_quantiles(marker, fit$sample, centiles)))
  })
  main <- c(
    rep(TRUE, length(fit$markers)), rep(seq_along(accuracy_terms(fit)) <= count, 3L * length(fit$markers)),
    rep(prevalence, count)
  )
  summaries <- c(volume_summaries(fit), fractions, list(list(type = "prevalence")))
  labels <- paste("the", c(
    rep(volume_term(fit), length(fit$markers)), rep(accuracy_terms(fit), 3L * length(fit$markers)),
    rep("prevalence", count)
  ))[main]
  found <- lapply(list(fit, reference), function(one) call_analysis(one, summaries, "none")$estimates)
  estimates <- lapply(found, `[`, main)
  # Near 0 or 1 an error vanishes, and a shift of under one subject is none.
  shift <- function(errors) {
    largest_of(abs(estimates[[1L]] - estimates[[2L]]) / pmax(errors, 1 / min(fit$verified)), labels)
  }
  bound <- shift(least_errors(fit, estimates[[1L]], utils::tail(found[[1L]], count)))
  if (bound < least) {
    return(bound)
  }
  variances <- lapply(list(fit, reference), function(one) {
    diag(call_analysis(one, summaries, "sandwich")$covariance)
  })
  shift(sqrt(do.call(pmin, variances))[main])
}

# Floors for the errors of largest_shift()'s `estimates`: those of proportions among all the subjects.
# Neighbours smooth nothing and their variance is slow, so they get closer ones: a volume's own, and for a
# class fraction that of a proportion in its class.
least_errors <- function(fit, estimates, prevalence) {
  errors <- sqrt(abs(estimates * (1 - estimates)) / fit$size)
  if (fit$method == "knn" && !is.null(fit[["headline"]])) {
    volumes <- seq_along(fit$markers)
    fractions <- length(volumes) + seq_len(3L * length(volumes) * length(prevalence))
    errors[volumes] <- sqrt(diag(fit$headline$covariance))
    errors[fractions] <- errors[fractions] / sqrt(prevalence)
  }
  errors
}

shift_from <- function(fit, least, ...) {
  tryCatch(largest_shift(fit, with_models(fit, ...), least), veribias_not_identified = function(error) Inf)
}

# A doubly robust fit needs only one right model, but one that is plainly wrong leaves little power to see
# that the other is too. So it fails if both look wrong, or if one does and the result moves a lot.
misfit_checks <- function(fit, selection) {
  models <- fitted_models(fit)
  typed <- names(models)[vapply(models, `[[`, "", "type") == "glm"]
  if (length(typed) == 0L || !is.null(fit$working$lambda)) {
    return(NULL)
  }
  tests <- list(disease = selection$disease_misfit, verification = selection$misfit)[typed]
  p <- c(disease = tests$disease$p.value, verification = tests$verification$p.value)
  p[is.na(p)] <- 1
  shift <- if (length(typed) == length(models) && min(p) < 0.01) {
    do.call(shift_from, c(list(fit, 0.4), automatic_models(fit, fit_selection(fit))[typed]))
  } else {
    0
  }
  wrong <- if (shift > if (max(p) < 0.05) 0.4 else 1.25) typed[p < 0.05]
  labels <- c(disease_model = "Fit of the disease model", selection_model = "Fit of the verification model")
  check_row(
    labels[1L + (typed == "verification")], c(tests$disease$statistic, tests$verification$statistic), p,
    !typed %in% wrong, misfit_advice(p[wrong], shift, typed)
  )
}

# `p` is of each model that is wrong.
misfit_advice <- function(p, shift, typed) {
  paste0(
    if (length(p) > 1L) "The models given as " else "The model given as ", backticked(names(p)),
    if (length(p) > 1L) " do" else " does", " not fit (p ", enumerate(vapply(p, format_p, "")),
    "), and penalised spline models, chosen automatically, move ",
    if (is.finite(shift)) describe_shift(shift) else "the result",
    ". Leave out ", backticked(typed), " and list the other variables in `covariates`, or use `vb_auto()`."
  )
}

matching_check <- function(fit, variables) {
  if (isTRUE(fit$working$disease$correct)) {
    return(NULL)
  }
  searched <- c(all.vars(fit$working$disease$formula), all.vars(fit$working$disease$strata))
  own <- variables[names(variables) %in% searched]
  correction <- automatic_model("truth", own, fit$sample, fit$weighting$classes)
  shift <- shift_from(
    fit, least_shift, disease = c(fit$weighting$disease, list(correction = correction)),
    imputation = fit$weighting$imputation
  )
  check_row(
    c(matching_bias = "Matching bias, in standard errors"), shift, NA, shift < least_shift,
    paste0(
      "The unverified differ from their nearest verified neighbours, which biases the result by about ",
      signif(shift, 2L), " standard errors. Use `vb_knn(correct = TRUE)`, or the default method."
    ),
    "matching_bias"
  )
}
