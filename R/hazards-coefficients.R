# What vb_misclassification() and vb_hazards() share: one fit holds several models' coefficients.

# A maximum within this much log-likelihood of the best is one that the data do not rule out.
hazards_close_rival <- 3

# One model within a fit. Each of `blocks` has the design's columns, and then `shapes`.
hazards_part <- function(title, argument, blocks, design, shapes = character()) {
  list(
    title = title, argument = argument, blocks = blocks, columns = names(design$columns), shapes = shapes,
    names = hazards_names(blocks, c(names(design$columns), shapes))
  )
}

# The core's coefficients, split among a named list of hazards_part()s.
hazards_split <- function(found, parts) {
  warn_unconverged(found$convergence, paste("The", parts[[1L]]$title))
  names <- lapply(parts, `[[`, "names")
  all <- name_coefficients(found$coefficients, unlist(names, use.names = FALSE), found$kept)
  places <- split(seq_along(all$coefficients), factor(rep(names(parts), lengths(names)), names(parts)))
  Map(parts, places, f = function(part, own) {
    estimates <- all$coefficients[own]
    covariance <- all$covariance[own, own, drop = FALSE]
    aliased <- matrix(is.na(estimates), ncol = length(part$blocks))
    if (length(own) > 0L) {
      report_aliased(
        list(columns = stats::setNames(nm = part$columns)), which(rowSums(aliased) == 0), part$argument
      )
    }
    loose <- part$names[!is.na(estimates) & is.na(diag(covariance))]
    if (length(loose) > 0L) {
      warn(
        "boundary", "In the ", part$title, ", the data do not bound ", backticked(loose),
        ": a probability or a rate has run to its limit. Other estimates are taken at that limit. ",
        "Use fewer terms or a simpler baseline, or merge sparse levels."
      )
    }
    list(coefficients = estimates, covariance = covariance)
  })
}

# The fields of a fit. `parts` starts with the main model. `predictive` is the part that the core
# fitted beforehand, if any.
hazards_fields <- function(found, parts, predictive = NULL) {
  first <- if (!is.null(predictive)) hazards_split(found$predictive, list(predictive = predictive))
  models <- hazards_split(found, parts)
  convergence <- found$convergence
  convergence$rival <- found$rival
  if (isTRUE(found$rival < hazards_close_rival)) {
    warn(
      "two_maxima", "The likelihood has a second maximum, with two causes roughly swapped, whose log is ",
      "only ", signif(found$rival, 2L), " lower. The records barely tell those causes apart, so the ",
      "intervals are widened, and are rough. Validate some of these subjects, and use method \"ml\"."
    )
  }
  if (!all_converged(found$predictive$convergence$termination)) {
    convergence$termination <- found$predictive$convergence$termination
  }
  c(models[[1L]], list(
    models = c(models[-1L], first), convergence = convergence, df = length(found$kept),
    blocks = parts[[1L]]$blocks, working = hazards_working(found, parts)
  ))
}

# For predictions: the main model's coefficients, zero where aliased, and a square root of their covariance.
hazards_working <- function(found, parts) {
  size <- length(parts[[1L]]$names)
  own <- which(found$kept <= size)
  root <- matrix(0, size, ncol(found$root))
  root[found$kept[own], ] <- found$root[own, ]
  list(coefficients = replace(double(size), found$kept[own], found$coefficients$estimates[own]), root = root)
}

hazards_predictive_part <- function(core, design, causes) {
  if (!is.null(core$predictive)) {
    blocks <- hazards_blocks(core$predictive$outcomes, causes, "is")
    hazards_part("predictive-value model", "truth", blocks, design)
  }
}

# Takes the standard errors from the blocks whose cause rests on one subject. `owners` gives each
# block's cause.
hazards_flag_single <- function(fields, single, owners) {
  if (length(single) > 0L) {
    hazards_warn_single(single)
    lost <- rep(owners %in% single, each = length(fields$coefficients) / max(length(owners), 1L))
    fields$covariance[lost, ] <- fields$covariance[, lost] <- NA_real_
  }
  c(fields, list(single = single))
}

hazards_warn_single <- function(single) {
  warn(
    "single_subject", "Only one subject is known to have cause ", quoted(single, "or"),
    ", so its standard errors are `NA`. Merge it with another cause."
  )
}

# A fit's arguments to the core, rebuilt from the data that it keeps.
hazards_problem_of <- function(fit) {
  fit <- check_fit(fit)
  quietly(switch(fit$maker,
    vb_hazards = hazards_problem(fit$arguments, fit_study(fit), fit[["shares"]]),
    vb_cuminc = hazards_cuminc_problem(fit$arguments, fit_study(fit), fit[["shares"]]),
    hazards_error_problem(fit$arguments, fit_study(fit))
  ))
}

# For the main coefficients that are not aliased: `influence` (one subject's, for each row) and
# `inverse_information`.
hazards_influence <- function(fit) {
  found <- hazards_solve(hazards_problem_of(fit), influence = TRUE)
  own <- which(found$kept <= length(fit$coefficients))
  if (length(own) == 0L) found$influence <- matrix(0, length(fit$rows), 0L)
  if (length(own) < ncol(found$influence)) found$influence <- found$influence[, own, drop = FALSE]
  names <- names(fit$coefficients)[found$kept[own]]
  list(
    influence = found$influence,
    inverse_information = matrix(
      found$inverse_information[own, own], length(own), dimnames = list(names, names)
    )
  )
}

# The term of each of a cause's coefficients but its shapes. A Cox model has no intercept.
hazards_assign <- function(fit) {
  if (hazards_is_cox(fit)) fit$design$assign[-1L] else fit$design$assign
}

hazards_model <- function(fit, model) {
  main <- if (inherits(fit, "vb_hazards")) "hazards" else "classification"
  model <- check_choice(model %||% main, c(main, names(check_fit(fit, argument = "object")$models)), "model")
  if (model == main) fit else fit$models[[model]]
}

#' Methods for competing-risks fits
#'
#' These work on fits from [vb_hazards()] and [vb_misclassification()], as do `confint()`, `tidy()`,
#' `glance()` and `logLik()` ([vb_regression]). `confint()` and `tidy()` also take `model`.
#'
#' `anova()` on one fit gives a Wald test of each term for each cause. On two nested fits to the same
#' subjects it gives the likelihood-ratio test, or Wald's if there are clusters or no likelihood. With fewer
#' than 200 clusters a Wald test is an F test.
#'
#' `estfun()` has a row for each subject, so a row with a frequency count is repeated. It allows for
#' the other models that were fitted to the same subjects, but not for the uncertainty of
#' probabilities borrowed from other subjects, which only `vcov()` includes.
#'
#' @param object,x A fit.
#' @param model Which coefficients. The default is the main model's. The others, where a fit has
#'   them, are `"predictive"` (the log-odds that a recorded cause is wrong), `"classification"` (the
#'   log-odds that a true cause is recorded wrongly), `"missed"` (the log-odds that an event is
#'   recorded as censoring, and what each later cause adds to them), `"false_events"` (the hazard of a
#'   false event) and `"truth"` (the log-odds of each true cause against the first).
#' @param ... For `anova()`, a second fit. Otherwise unused.
#' @return As for the generics. `anova()` returns a data frame with `term`, `statistic`, `df` and
#'   `p.value`.
#' @examples
#' set.seed(1)
#' data <- vb_simulate("gravel_survival_2", 3000)
#' fit <- vb_hazards(
#'   Surv(time, recorded) ~ drug + z1 + z2, data, truth = truth ~ 1, missed_events = TRUE
#' )
#' plogis(confint(fit, model = "missed"))
#' anova(fit)
#' anova(update(fit, baseline = "exponential"), fit)
#' @name vb_competing
#' @export
coef.vb_competing <- function(object, model = NULL, ...) {
  own <- hazards_model(object, model)
  complete_part(own$coefficients, own$coefficients, ...)
}

#' @rdname vb_competing
#' @export
vcov.vb_competing <- function(object, model = NULL, ...) {
  own <- hazards_model(object, model)
  complete_part(own$covariance, own$coefficients, ...)
}

#' @rdname vb_competing
#' @export
anova.vb_competing <- function(object, ...) {
  check_fit(object, argument = "object")
  if (...length() > 1L) abort("bad_argument", "`anova()` takes one fit or two, not ", ...length() + 1L, ".")
  if (...length() == 1L) {
    return(hazards_compare(object, check_fit(..1, object$maker, "...")))
  }
  labels <- attr(object$design$terms, "term.labels")
  width <- length(object$coefficients) / length(object$blocks)
  tests <- list()
  for (block in seq_along(object$blocks)) {
    for (term in seq_along(labels)) {
      own <- (block - 1L) * width + which(hazards_assign(object) == term)
      name <- hazards_names(object$blocks[[block]], labels[[term]])
      tests[[name]] <- hazards_wald(object, own)
    }
  }
  new_tests(tests, "Wald tests of each term, given the others")
}

hazards_compare <- function(small, large) {
  if (small$df > large$df) {
    return(hazards_compare(large, small))
  }
  hazards_check_nested(small, large)
  if (!is.null(large[["log_likelihood"]]) && allows_ratio_tests(large)) {
    test <- chi_squared_test(2 * (large$log_likelihood - small$log_likelihood), large$df - small$df)
    return(new_tests(list(`added terms` = test), "Likelihood-ratio test of the larger model"))
  }
  added <- which(!names(large$coefficients) %in% names(small$coefficients))
  same_models <- identical(lapply(small$models, lengths), lapply(large$models, lengths))
  if (!all(names(small$coefficients) %in% names(large$coefficients)) || !same_models) {
    abort(
      "not_nested", "Without a likelihood-ratio test, `anova()` needs fits that differ only by ",
      "terms of the main model. Use `anova()` on the larger fit alone."
    )
  }
  new_tests(list(`added terms` = hazards_wald(large, added)), "Wald test of the larger model")
}

hazards_wald <- function(fit, positions) {
  allow_for_clusters(wald_test(fit$coefficients, fit$covariance, positions), fit)
}

hazards_check_nested <- function(small, large) {
  shared <- intersect(names(small$data), names(large$data))
  same <- function(fit) {
    c(fit[c("method", "rows", "events", "verified", "missed_events")], without_cluster_shares(fit$sample))
  }
  if (!identical(same(small), same(large)) || !identical(small$data[shared], large$data[shared])) {
    abort("not_nested", "The fits must use the same method on the same subjects. Refit one of them.")
  }
  within <- function(a, b) all(names(a$coefficients) %in% names(b$coefficients))
  nested <- all(small$design$names %in% large$design$names) &&
    all(mapply(within, small$models, large$models[names(small$models)]) == TRUE) &&
    hazards_baseline_within(small, large) &&
    identical(small$borrowed$coefficients, large$borrowed$coefficients)
  if (!nested || small$df == large$df) {
    abort("not_nested", "One fit must have every term of the other, and more. Compare others by `AIC()`.")
  }
}

hazards_baseline_within <- function(small, large) {
  if (hazards_is_cox(small) || hazards_is_cox(large)) {
    return(small$baseline == large$baseline && identical(small$strata$labels, large$strata$labels))
  }
  order <- match(c(small$baseline, large$baseline), c("exponential", "weibull", "spline"))
  !is.unsorted(order) && (is.null(small$knots) || identical(small$knots, large$knots))
}

#' @rdname vb_competing
#' @exportS3Method sandwich::estfun
estfun.vb_competing <- function(x, ...) { # nolint: object_name_linter.
  found <- hazards_influence(check_fit(x, argument = "x"))
  if (anyNA(diag(x$covariance)[!is.na(x$coefficients)]) || ncol(found$influence) == 0L) {
    abort("not_identified", "The fit has no scores to give: the data do not bound every coefficient.")
  }
  scale <- sqrt(diag(found$inverse_information))
  information <- solve(stats::cov2cor(found$inverse_information), tol = 0) / outer(scale, scale)
  repeat_by_counts(found$influence %*% information, x)
}

#' @rdname vb_competing
#' @exportS3Method sandwich::bread
bread.vb_competing <- function(x, ...) { # nolint: object_name_linter.
  hazards_influence(check_fit(x, argument = "x"))$inverse_information * x$size
}
