#' Optimal cut-offs, by the Youden index
#'
#' Finds the cut-offs that maximise the sum of the true class fractions, exactly and for any number of
#' classes. The index is that sum less one: 0 for a useless marker, and one less than the number of classes
#' for a perfect one.
#'
#' Each cut-off is the observed marker value nearest to it on the higher class's side, so it can be passed to
#' [vb_accuracy()]; it is infinite if nobody is best put above it. Among equally good cut-offs those on the
#' lower class's side win. The cut-offs converge slowly, so take their intervals as a rough guide. Under the
#' default doubly robust method with at least 1,000 verified in every class the bootstrap keeps the working
#' models, whose error is then negligible.
#'
#' The index `youden` is a maximum, so it is optimistic: by 0.1 in a study with 50 verified cases. Its
#' bootstrap interval allows for that, by the lower of the percentile and basic limits. The other two do not.
#'
#' The terms that end in `_cv` classify each subject by the cut-offs found without its fold, and so describe
#' the method of choosing cut-offs, in new subjects. Where the index is flat the folds choose very different
#' cut-offs, which trade sensitivity for specificity: do not quote `sensitivity_cv` and `specificity_cv` as
#' those of the cut-off shown. Its own are in `apparent`, and [vb_accuracy()] gives them with intervals; both
#' are somewhat optimistic. Call `set.seed()` to make the folds repeatable. An imputed class has seen every
#' fold, so for these terms a fit by FI, MSI or KNN is refitted by the doubly robust method.
#'
#' @inheritParams vb_vus
#' @param costs The relative cost of misplacing all of each class, which weights its fraction. They
#'   are rescaled to a mean of one. For a cost per subject, multiply by [vb_prevalence()].
#' @param inference Only `"bootstrap"` gives intervals for the cut-offs. The other two give one for the index
#'   alone, as if the cut-offs had been fixed in advance. The `_cv` terms have adjusted intervals unless this
#'   is `"sandwich"`.
#' @param folds The number of folds, which is lowered if a class has fewer verified subjects. `NULL` leaves
#'   out the cross-validation.
#' @return A [table of estimates][vb_estimates] with, for each `marker`, the terms `cut` (or `cut1`, `cut2`,
#'   ...) and `youden`. The cut-offs of an ordered marker are the positions of its levels, or its labels if
#'   those are numbers. After all of those come `youden_cv`, with `sensitivity_cv` and `specificity_cv` (or
#'   `TCF1_cv`, ...), and their values on the subjects who chose the cut-offs in `apparent`.
#' @references
#' Youden WJ (1950). Index for rating diagnostic tests. *Cancer* 3, 32-35.
#' @concept optimal cutpoint
#' @concept threshold
#' @concept cross-validation
#' @examples
#' fit <- vb_roc(stage ~ marker, screening, covariates = ~age)
#' set.seed(1)
#' vb_cutpoints(fit, replicates = 200)
#' @export
vb_cutpoints <- function(fit, costs = NULL, inference = "bootstrap", level = 0.95, replicates = 1000,
                         folds = 10, horizon = NULL) {
  fit <- check_fit(at_horizon(fit, horizon), "vb_roc")
  count <- length(fit$levels)
  costs <- read_costs(costs, fit$levels)
  settings <- check_inference(inference, level, replicates)
  if (!is.null(folds)) folds <- check_count(folds, "folds", 2L, 100L)
  summaries <- lapply(fit$markers, cutpoint_summary, costs)
  automatic <- fit$method == "spe" && all(vapply(fit$working, is_automatic, NA))
  fit$fixed_weights <- automatic && min(fit$verified) >= 1000
  found <- analyse(fit, summaries, settings)
  terms <- rep(c(cut_names(count - 1L), "youden"), length(summaries))
  is_cut <- terms != "youden"
  shown <- function(values, j) {
    if (is_cut[[j]]) shown_cuts(values, fit$markers[[(j - 1L) %/% count + 1L]], fit$direction) else values
  }
  found$estimate <- unlist(Map(shown, found$estimate, seq_along(terms)))
  if (found$inference == "bootstrap") {
    for (j in which(is_cut)) found$draws[, j] <- shown(found$draws[, j], j)
    found$covariance <- stats::cov(found$draws)
    found$covariance[!is.finite(found$covariance) | found$no_variance] <- NA_real_
  } else {
    found$covariance[is_cut, ] <- found$covariance[, is_cut] <- found$error[is_cut] <- NA_real_
  }
  keys <- list(marker = rep(names(summaries), each = count), term = terms)
  limits <- confidence_limits(found, "plain")
  # Each replicate's maximum is too high as well, so the lower limit is the basic bootstrap's if that is
  # lower.
  mirrored <- !is_cut & found$inference == "bootstrap" & !has_legacy(fit, "percentile_index")
  limits[mirrored, 1L] <- pmin(limits[, 1L], pmax(2 * found$estimate - limits[, 2L], 0))[mirrored]
  table <- roc_estimates(fit, found, keys, limits, "Youden-optimal cut-offs")
  if (is.null(folds)) table else with_validated_cuts(table, fit, costs, folds, settings)
}

cutpoint_summary <- function(marker, costs) {
  list(type = "cutpoints", marker = core_marker(marker), costs = costs)
}

read_costs <- function(costs, levels) {
  if (is.null(costs)) {
    return(rep(1, length(levels)))
  }
  if (!is.null(names(costs))) {
    if (!setequal(names(costs), levels)) {
      abort("bad_argument", "The names of `costs` must be the classes ", quoted(levels), ".")
    }
    costs <- costs[levels]
  }
  costs <- check_numbers(costs, "costs", low = 0, size = length(levels), open = TRUE)
  costs / mean(costs)
}
