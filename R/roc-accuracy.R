#' Sensitivity, specificity and predictive values at given cut-offs, and prevalence
#'
#' `vb_accuracy()` gives each class's true class fraction: the share of the class that the cut-offs put in it.
#' A marker equal to a cut-off goes to the higher class. For two classes it gives sensitivity, specificity,
#' predictive values and likelihood ratios; with a binary test and the default models that is the estimator of
#' Begg and Greenes. `vb_prevalence()` gives each class's share of the subjects.
#'
#' The doubly robust estimator has negative weights, which can carry a proportion past 0 or 1. `vb_accuracy()`
#' then warns, truncates it to that range, and gives the untruncated value in a note.
#'
#' @inheritParams vb_vus
#' @param fit A fit from [vb_roc()]. `vb_prevalence()` also takes one of a binary outcome from [vb_regress()],
#'   [vb_logistic()] or [vb_2x2()]. Of those, [vb_hazards()] and [vb_cuminc()], `vb_accuracy()` gives the
#'   overall sensitivity, specificity and predictive values of each validated `record`, by a separate doubly
#'   robust analysis. It then takes only `level`.
#' @param cuts One cut-off fewer than there are classes, from the lowest class up; or a matrix with a row for
#'   each set of cut-offs. With two classes, each element of a vector is a set. Use labels for an ordered
#'   marker (numbers are positions, unless the labels are numbers), and a named list to give each marker its
#'   own. A binary test needs none. Under `direction = ">"` a marker at or below a cut-off goes to the higher
#'   class. At most 3,000 estimates are made at once.
#' @param specificity,sensitivity For two classes, in place of `cuts`: the values of one at which to estimate
#'   the other, on the line that joins the curve's points. The interval allows for the cut-off being
#'   estimated. The adjusted one spans every cut-off whose own intervals are compatible with the value asked
#'   for. It is wide and asymmetric when few verified cases lie below the cut-off, and `std.error` then
#'   understates the uncertainty. The column `cut` is the observed value nearest to that point which gives at
#'   least what was asked. On a coarse scale it may give much more, and less of the other: pass it as `cuts`
#'   to see.
#' @param prevalence For two classes, the second's share of another population, taken as known. The predictive
#'   values are then for that population, if sensitivity and specificity are the same there.
#' @return A [table of estimates][vb_estimates]. From `vb_accuracy()` it has the columns `marker` and
#'   `cut` (or `cut1`, `cut2`, ..., or what was fixed), and the terms `TCF1`, `TCF2`, ...; for two
#'   classes, `sensitivity`, `specificity`, `ppv`, `npv`, `lr_positive` and `lr_negative`. From
#'   `vb_prevalence()` of an ROC fit the terms are the classes.
#' @seealso [vb_region()] for a joint confidence region, and [vb_cutpoints()] to choose the cut-offs.
#' @references
#' Begg CB, Greenes RA (1983). Assessment of diagnostic tests when disease verification is subject to
#' selection bias. *Biometrics* 39, 207-215.
#'
#' Alonzo TA, Pepe MS (2005). Assessing accuracy of a continuous screening test in the presence of
#' verification bias. *Journal of the Royal Statistical Society, Series C* 54, 173-190.
#'
#' To Duc K, Chiogna M, Adimari G (2016). Bias-corrected methods for estimating the receiver operating
#' characteristic surface of continuous diagnostic tests. *Electronic Journal of Statistics* 10, 3063-3113.
#' @concept true class fraction (TCF)
#' @concept likelihood ratio
#' @concept positive predictive value (PPV)
#' @concept negative predictive value (NPV)
#' @concept threshold
#' @examples
#' fit <- vb_roc(stage ~ marker, screening, covariates = ~age)
#' vb_accuracy(fit, cuts = c(1, 3))
#' vb_prevalence(fit)
#'
#' two <- update(fit, stage != "None" ~ .)
#' vb_accuracy(two, cuts = 1.5)
#' vb_accuracy(two, specificity = c(0.8, 0.9))
#' vb_accuracy(two, sensitivity = 0.9)
#' vb_accuracy(two, cuts = 1.5, prevalence = 0.02)
#' @export
vb_accuracy <- function(fit, cuts = NULL, specificity = NULL,
                        inference = c("adjusted", "sandwich", "bootstrap"), level = 0.95,
                        replicates = 1000, sensitivity = NULL, prevalence = NULL, horizon = NULL) {
  if (!inherits(fit, "vb_roc")) {
    return(record_accuracy(check_fit(fit), check_level(level), names(match.call())))
  }
  fit <- check_fit(at_horizon(fit, horizon), "vb_roc")
  settings <- check_inference(inference, level, replicates)
  asked <- Filter(Negate(is.null), list(cuts = cuts, specificity = specificity, sensitivity = sensitivity))
  if (length(asked) > 1L) abort("bad_argument", "Give only one of ", backticked(names(asked)), ".")
  prevalence <- read_prevalence(prevalence, fit)
  if (length(asked) == 1L && is.null(cuts)) {
    if (!is.null(prevalence)) {
      abort("bad_argument", "`prevalence` moves the predictive values at `cuts`. Give those.")
    }
    return(accuracy_at_rate(fit, names(asked), asked[[1L]], settings))
  }
  request <- accuracy_request(fit, cuts)
  raw <- analyse(fit, request$summaries, settings)
  keys <- request$keys
  ratio <- startsWith(keys$term, "lr_")
  found <- within_range(raw, fit, keys$term)
  limits <- confidence_limits(found, ifelse(ratio, "positive", "proportion"))
  if (any(ratio) && settings$inference == "adjusted") limits <- bound_ratios(limits, found$estimate)
  if (!is.null(prevalence)) {
    found <- move_predictive_values(found, prevalence)
    limits <- moved_limits(found, limits, keys$term, prevalence)
  }
  shares <- ifelse(outside_unit(raw$estimate) %in% TRUE, raw$estimate, found$estimate)
  warn_bounds(shares[!ratio], keys$term[!ratio], settings$inference)
  warn_undefined(found$estimate, keys$term)
  roc_estimates(fit, found, keys, limits, at_prevalence("Accuracy", prevalence), notes = found$truncated)
}

# Negative weights can carry a proportion past 0 or 1. This truncates it, says so in the note `truncated`, and
# makes any likelihood ratios among the `terms` from what is left.
within_range <- function(found, fit, terms) {
  ratio <- startsWith(terms, "lr_")
  outside <- which(outside_unit(found$estimate) & !ratio)
  if (length(outside) == 0L || has_legacy(fit, "untruncated")) {
    return(found)
  }
  found$truncated <- paste0(
    "Truncated to the range from 0 to 1: ",
    enumerate(paste0(terms, " (", signif(found$estimate, 4L), ")")[outside]), "."
  )
  found$estimate[outside] <- pmin(pmax(found$estimate[outside], 0), 1)
  for (first in intersect(which(terms == "lr_positive") - 4L, c(outside, outside - 1L))) {
    rates <- found$estimate[first + 0:1]
    ratios <- c(rates[[1L]] / (1 - rates[[2L]]), (1 - rates[[1L]]) / rates[[2L]])
    found$estimate[first + 4:5] <- replace(ratios, is.nan(ratios), NA_real_)
  }
  if (!is.null(found$profile)) {
    found$profile <- lapply(Filter(length, found$profile), within_range, fit, terms)
  }
  found
}

warn_undefined <- function(estimates, terms) {
  if (anyNA(estimates)) {
    warn(
      "undefined", "Nobody lies on one side of a cut-off, so ",
      enumerate(unique(terms[is.na(estimates)])), " is undefined there and is `NA`."
    )
  }
}

# The `summaries` for the accuracy at `cuts`, and the `keys` of their terms.
accuracy_request <- function(fit, cuts) {
  sets <- lapply(stats::setNames(nm = names(fit$markers)), read_cuts, fit, cuts)
  terms <- accuracy_terms(fit)
  shown <- do.call(rbind, Map(shown_cuts, sets, fit$markers, fit$direction))
  check_term_count(nrow(shown) * length(terms), "cuts")
  keys <- c(
    list(marker = rep(names(sets), vapply(sets, nrow, 0L) * length(terms))),
    lapply(cut_columns(shown), rep, each = length(terms)), list(term = rep(terms, nrow(shown)))
  )
  list(summaries = Map(fraction_summary, fit$markers, sets), keys = keys)
}

accuracy_terms <- function(fit) {
  if (length(fit$levels) > 2L) {
    return(paste0("TCF", seq_along(fit$levels)))
  }
  c("sensitivity", "specificity", "ppv", "npv", "lr_positive", "lr_negative")
}

fraction_summary <- function(marker, cuts) {
  list(type = "fractions", marker = core_marker(marker), cuts = lenient_cuts(as.vector(t(cuts)), marker))
}

cut_names <- function(count) {
  if (count == 1L) "cut" else paste0("cut", seq_len(count))
}

cut_columns <- function(cuts) {
  stats::setNames(lapply(seq_len(ncol(cuts)), function(j) cuts[, j]), cut_names(ncol(cuts)))
}

# One marker's cuts as the core takes them: a matrix whose rows increase.
read_cuts <- function(name, fit, cuts) {
  marker <- fit$markers[[name]]
  width <- length(fit$levels) - 1L
  if (is.data.frame(cuts)) cuts <- as.matrix(cuts)
  if (is.list(cuts)) cuts <- cuts[[name]]
  if (is.null(cuts)) {
    return(natural_cuts(marker, name, width))
  }
  values <- cut_values(cuts, marker, name)
  shaped <- if (is.matrix(cuts)) ncol(cuts) == width else width %in% c(1L, length(cuts))
  if (!shaped) {
    abort(
      "bad_cuts", length(fit$levels), " classes need ", count_of(width, "cut"), " in each set, and ",
      "`cuts` has ", if (is.matrix(cuts)) ncol(cuts) else length(cuts), ". Use a row for each set."
    )
  }
  sets <- orient(matrix(values, ncol = width), fit$direction)
  # Falling markers meet their cuts in falling order, but rising order can mean nothing else.
  turned <- fit$direction == ">" & sets[, 1L] > sets[, width]
  sets[turned, ] <- sets[turned, rev(seq_len(width))]
  if (any(sets[, -1L] < sets[, -width])) {
    abort("bad_cuts", "Each set of `cuts` must be in order, from the lowest class to the highest.")
  }
  sets
}

cut_values <- function(cuts, marker, name) {
  numbers <- label_numbers(marker)
  values <- if (!is.null(marker$labels) && any(is.character(cuts), is.factor(cuts))) {
    match(as.character(cuts), marker$labels)
  } else if (!is.null(numbers) && is.numeric(cuts)) {
    convert_cuts(cuts, numbers, back = TRUE)
  } else {
    cuts
  }
  if (!any(is.numeric(values), is.logical(values)) || length(values) == 0L || anyNA(values)) {
    abort(
      "bad_cuts", "`cuts` for `", name, "` must be numbers",
      if (!is.null(marker$labels)) paste(", or among", quoted(marker$labels)), ", not ", describe(cuts), "."
    )
  }
  as.double(values)
}

# A test with as many values as there are classes has only one sensible set of cuts.
natural_cuts <- function(marker, name, width) {
  if (count_distinct(marker) != width + 1L) {
    abort("bad_cuts", "Give `cuts` for `", name, "`. `vb_cutpoints()` finds the best.")
  }
  matrix(marker$values[marker$ranking[marker$ranking > 0L]][-1L], 1L)
}

# Where sensitivity or specificity is 0 or 1 a log-scale interval fails, and a likelihood ratio takes
# its limits from theirs. Rows come in sixes, in the order of accuracy_terms().
bound_ratios <- function(limits, estimate) {
  for (first in seq(1L, length(estimate), 6L)) {
    rates <- first + 0:1
    if (all(is_interior(estimate[rates]))) next
    sensitivity <- pmin(pmax(limits[first, ], 0), 1)
    specificity <- pmin(pmax(limits[first + 1L, ], 0), 1)
    limits[first + 4L, ] <- sensitivity / (1 - specificity)
    limits[first + 5L, ] <- rev((1 - sensitivity) / specificity)
  }
  limits[is.na(estimate) | is.na(limits)] <- NA_real_
  cbind(pmin(limits[, 1L], estimate), pmax(limits[, 2L], estimate))
}

sensitivity_summaries <- function(markers, specificity) {
  lapply(markers, function(marker) {
    list(type = "sensitivities", marker = core_marker(marker), specificities = specificity)
  })
}

# `fixed` is "specificity" or "sensitivity", and has these `rates`.
accuracy_at_rate <- function(fit, fixed, rates, settings) {
  check_class_count(fit, 2L, backticked(fixed), "Give `cuts`.")
  rates <- check_numbers(rates, fixed, 0, 1, size = NULL, open = TRUE)
  check_term_count(length(rates) * length(fit$markers), fixed)
  summaries <- if (fixed == "specificity") {
    sensitivity_summaries(fit$markers, rates)
  } else {
    lapply(fit$markers, function(marker) {
      list(type = "specificities", marker = core_marker(marker), sensitivities = rates)
    })
  }
  found <- analyse(fit, summaries, settings)
  term <- setdiff(c("sensitivity", "specificity"), fixed)
  keys <- list(rep(names(fit$markers), each = length(rates)), rates, rep(term, length(found$estimate)))
  names(keys) <- c("marker", fixed, "term")
  warn_bounds(found$estimate, keys$term, settings$inference)
  found <- within_range(found, fit, keys$term)
  limits <- if (settings$inference == "adjusted" && !has_legacy(fit, "local_rule_out")) {
    sections <- do.call(rbind, lapply(fit$markers, limits_at_rate, fit, fixed, rates, settings))
    cbind(pmin(pmax(sections[, 1L], 0), found$estimate), pmax(pmin(sections[, 2L], 1), found$estimate))
  } else {
    confidence_limits(found, "proportion")
  }
  roc_estimates(
    fit, found, keys, limits, paste(sub("^s", "S", term), "at fixed", fixed),
    list(cut = unlist(lapply(fit$markers, cuts_at_rate, fit, fixed, rates))), found$truncated
  )
}

# The first cuts to reach the `rates`, coming from the end at which those are 0.
cuts_at_rate <- function(marker, fit, fixed, rates) {
  points <- curve_points(class_shares(fit, marker))
  if (fixed == "sensitivity") points <- lapply(points, rev)
  first <- findInterval(rates - 1e-12, cummax(points[[fixed]]), left.open = TRUE) + 1L
  shown_cuts(points$cut[first], marker, fit$direction)
}

#' @rdname vb_accuracy
#' @export
vb_prevalence <- function(fit, inference = c("adjusted", "sandwich", "bootstrap"), level = 0.95,
                          replicates = 1000, horizon = NULL) {
  corrected_prevalence(check_fit(at_horizon(fit, horizon)), inference, level, replicates)
}

#' @export
corrected_prevalence.vb_roc <- function(fit, inference, level, replicates) { # nolint: object_name_linter.
  found <- analyse(fit, list(list(type = "prevalence")), check_inference(inference, level, replicates))
  roc_estimates(fit, found, list(term = fit$levels), confidence_limits(found, "proportion"), "Prevalence")
}

# vb_prevalence() with terms that can stand beside those of other summaries.
named_prevalence <- function(fit, level) {
  table <- vb_prevalence(fit, level = level)
  table$term <- if (length(fit$levels) == 2L) "prevalence" else paste("prevalence of", fit$levels)
  table
}
