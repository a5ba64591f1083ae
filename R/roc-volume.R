#' Area under the ROC curve (AUC), and volume under the ROC surface (VUS)
#'
#' `vb_vus()` is the probability that one subject from each class is put in the right order by the
#' marker: the AUC for two classes, the VUS for three and the hypervolume (HUM) for more. A run of
#' `m` tied markers counts `1 / m!`. `vb_auc()` is the same for each pair of classes, or the part of
#' it between two false-positive rates.
#'
#' @section Inference:
#' * `"adjusted"` is our own interval. It starts from each subject's influence on the estimate, working models
#'   included. It enlarges the influence of subjects with much leverage and builds the interval on the logit
#'   scale; a proportion gets Wilson's interval at its effective size. No variance can see an event that
#'   verification happened to miss, so automatic models also get a small-sample correction for rare events:
#'   each limit allows for a fifth of one more verified subject, where it would matter most. User-specified
#'   models that pass their checks get a t quantile in place of that. If a non-ignorable likelihood is far
#'   from a parabola, the limits come from its profile and the standard error is the plain sandwich.
#' * `"sandwich"` is the plain influence-based variance with a Wald interval.
#' * `"bootstrap"` resamples subjects, or clusters, refits the working models each time and gives
#'   percentile intervals. Replicates that fail are counted in the attribute `"failures"`, and the
#'   others are kept in `"draws"`. With few verified subjects or clusters these are too narrow, and it warns.
#'
#' On fully verified data without clusters, the first two both use the placement-value variance, which for two
#' classes is DeLong's. `vignette("methods", "veribias")` has the formulas, and says where to find the
#' simulations of coverage.
#'
#' @param fit A fit from [vb_roc()].
#' @param rule `"exact"` sums over tuples of distinct subjects. `"trapezoid"` is the volume under the
#'   surface that joins the empirical points. They differ only for imputed classes, by about `1 / n`.
#' @param order Another order of the classes, lowest first. For three classes, `"umbrella"` is the probability
#'   that the middle class lies above both others and `"tree"` that it lies below both; a useless marker has
#'   1/3. Under `direction = ">"` above and below change places.
#' @param fpr The range of false-positive rates. A partial area is taken under the joined points and
#'   is not rescaled, so it is at most the width of the range.
#' @param inference `"adjusted"`, `"sandwich"` or `"bootstrap"`; see the section on inference in
#'   [vb_vus()].
#' @param level The confidence level.
#' @param replicates The number of bootstrap replicates, at most a million, and at most 100 million
#'   when multiplied by the number of estimates.
#' @param horizon For a fit of `Surv(time, status)`, another horizon than its last, at which it is fitted
#'   again.
#'   `vb_auc()` takes several, by default all the fit's. Its table then has a column `horizon`, and `plot()`
#'   on it draws the time-dependent AUC. Correlations between horizons come from influence values, whatever
#'   the `inference`.
#' @return A [table of estimates][vb_estimates] with a row for each `marker` and, from `vb_auc()` with
#'   more than two classes, each pair (`group`). `statistic` and `p.value` are for the one-sided test
#'   against a useless marker, whose volume is `1 / K!`.
#' @references
#' Alonzo TA, Pepe MS (2005). Assessing accuracy of a continuous screening test in the presence of
#' verification bias. *Journal of the Royal Statistical Society, Series C* 54, 173-190.
#'
#' To Duc K, Chiogna M, Adimari G (2016). Bias-corrected methods for estimating the receiver operating
#' characteristic surface of continuous diagnostic tests. *Electronic Journal of Statistics* 10, 3063-3113.
#'
#' DeLong ER, DeLong DM, Clarke-Pearson DL (1988). Comparing the areas under two or more correlated receiver
#' operating characteristic curves: a nonparametric approach. *Biometrics* 44, 837-845.
#'
#' Blanche P, Dartigues JF, Jacqmin-Gadda H (2013). Estimating and comparing time-dependent areas under
#' receiver operating characteristic curves for censored event times with competing risks. *Statistics in
#' Medicine* 32, 5381-5397.
#' @concept time-dependent AUC
#' @concept partial AUC
#' @concept hypervolume under the ROC manifold (HUM)
#' @concept small-sample correction for rare events
#' @concept standard errors
#' @concept coverage
#' @examples
#' fit <- vb_roc(stage ~ marker, screening, covariates = ~age)
#' vb_vus(fit)
#' vb_vus(fit, inference = "bootstrap", replicates = 200)
#' vb_auc(fit)
#' vb_auc(fit, fpr = c(0, 0.2))
#' @export
vb_vus <- function(fit, rule = c("exact", "trapezoid"), inference = c("adjusted", "sandwich", "bootstrap"),
                   level = 0.95, replicates = 1000, order = NULL, horizon = NULL) {
  fit <- check_fit(at_horizon(fit, horizon), "vb_roc")
  rule <- check_choice(rule, c("exact", "trapezoid"), "rule")
  orders <- read_order(order, fit)
  found <- analyse(fit, volume_summaries(fit, rule, orders), check_inference(inference, level, replicates))
  count <- length(fit$levels)
  keys <- list(marker = names(fit$markers), term = volume_term(fit))
  what <- c("Area under the ROC curve", "Volume under the ROC surface", "Hypervolume")[[min(count, 4L) - 1L]]
  if (!is.null(order)) {
    shown <- apply(matrix(fit$levels[orders], count), 2L, paste, collapse = " < ")
    what <- paste(what, "for the order", enumerate(shown, last = "or"))
  }
  area_estimates(fit, found, keys, what, chance = length(orders) / count / factorial(count))
}

# The classes from the lowest up, for each order that counts, one after another.
read_order <- function(order, fit) {
  if (is.null(order)) {
    return(seq_along(fit$levels))
  }
  shapes <- list(umbrella = c(1L, 3L, 2L, 3L, 1L, 2L), tree = c(2L, 1L, 3L, 2L, 3L, 1L))
  if (is.character(order) && length(order) == 1L) {
    check_class_count(fit, 3L, "An umbrella or tree `order`", "List the classes in their order.")
    return(shapes[[check_choice(order, names(shapes), "order")]])
  }
  places <- match(as.character(order), fit$levels)
  if (is.numeric(order) && anyNA(places)) places <- match(order, seq_along(fit$levels))
  if (!identical(sort(places, na.last = TRUE), seq_along(fit$levels))) {
    abort(
      "bad_argument", "`order` must list each of ", quoted(fit$levels), " once, not ", describe(order), "."
    )
  }
  places
}

#' @rdname vb_vus
#' @export
vb_auc <- function(fit, fpr = c(0, 1), inference = c("adjusted", "sandwich", "bootstrap"),
                   level = 0.95, replicates = 1000, horizon = NULL) {
  fit <- check_fit(fit, "vb_roc")
  fpr <- check_fpr(fpr)
  settings <- check_inference(inference, level, replicates)
  if (is.null(horizon) && !has_horizons(fit)) {
    return(ask_areas(fit, fpr, settings)$table)
  }
  horizon <- horizon %||% fit$arguments$horizon
  fit$arguments$horizon <- fit[["horizon"]]$time
  over_horizons(fit, horizon, function(own) ask_areas(own, fpr, settings))
}

ask_areas <- function(fit, fpr, settings) {
  pairs <- ordered_pairs(length(fit$levels))
  partial <- diff(fpr) < 1
  summaries <- if (partial || ncol(pairs) > 1L) area_summaries(fit, pairs, fpr) else volume_summaries(fit)
  found <- analyse(fit, summaries, settings)
  keys <- list(marker = rep(names(fit$markers), each = ncol(pairs)))
  if (ncol(pairs) > 1L) keys$group <- paste(fit$levels[pairs[1L, ]], "vs", fit$levels[pairs[2L, ]])
  keys$term <- if (partial) "pAUC" else "AUC"
  what <- "Area under the ROC curve"
  if (partial) what <- paste(what, "for false-positive rates from", fpr[[1L]], "to", fpr[[2L]])
  list(summaries = summaries, table = area_estimates(fit, found, keys, what, diff(fpr^2) / 2, diff(fpr)))
}

check_fpr <- function(fpr) {
  fpr <- check_numbers(fpr, "fpr", 0, 1, size = 2L)
  if (fpr[[1L]] >= fpr[[2L]]) {
    abort("bad_argument", "`fpr` must be a range with its lower end first, not ", describe(fpr), ".")
  }
  fpr
}

volume_term <- function(fit) {
  c("AUC", "VUS", "HUM")[[min(length(fit$levels), 4L) - 1L]]
}

volume_summaries <- function(fit, rule = "exact", classes = seq_along(fit$levels)) {
  summaries <- .subset2(fit, "markers")
  for (j in seq_along(summaries)) {
    summaries[[j]] <- list(
      type = "volume", marker = core_marker(summaries[[j]]), classes = classes, rule = rule
    )
  }
  summaries
}

area_summaries <- function(fit, pairs, fpr) {
  check_term_count(length(fit$markers) * ncol(pairs), "fit")
  type <- if (diff(fpr) < 1) "partial_area" else "volume"
  unlist(recursive = FALSE, lapply(fit$markers, function(marker) {
    lapply(seq_len(ncol(pairs)), function(j) {
      list(type = type, marker = core_marker(marker), classes = pairs[, j], rule = "exact", range = fpr)
    })
  }))
}

# The test is made on the scale of the interval, so that the two agree.
area_estimates <- function(fit, found, keys, what, chance, most = 1) {
  share <- found$estimate / most
  warn_bounds(share, rep_len(keys$term, length(share)), found$inference)
  found$sides <- area_sides(found, most)
  tests <- area_tests(found, chance / most, most)
  notes <- sprintf("The p-values are one-sided, against the %.3g of a useless marker.", chance)
  roc_estimates(fit, found, keys, confidence_limits(found, "area", most), what, tests, notes)
}

area_tests <- function(found, null, most = 1) {
  if (!is.null(found$profile)) {
    statistic <- profile_statistic(found, function(point) area_tests(point, null, most)$statistic)
    return(list(statistic = statistic, p.value = stats::pnorm(statistic, lower.tail = FALSE)))
  }
  share <- found$estimate / most
  df <- found$df
  inside <- found$inference == "adjusted" & is_interior(share) & !is.na(share)
  statistic <- if (any(inside)) {
    side_statistic((found$sides %||% area_sides(found, most))$logit, stats::qlogis(null))
  }
  if (!all(inside)) {
    statistic[!inside] <- side_statistic(limit_sides(found), null * most)[!inside]
    edges <- which(at_edge(share) & !found$no_variance & found$inference == "adjusted")
    statistic[edges] <- (share[edges] - null) / sqrt(null * (1 - null) / found$smallest_class)
    df[edges] <- found$cluster_df
  }
  list(statistic = statistic, p.value = stats::pt(statistic, df, lower.tail = FALSE))
}

# The `statistic` and `p.value` of each term against zero.
difference_tests <- function(found, alternative) {
  test <- function(found) side_statistic(limit_sides(found), 0)
  statistic <- if (is.null(found$profile)) test(found) else profile_statistic(found, test)
  tests_of_zero(found, statistic, alternative)
}

#' Compare the accuracy of markers measured on the same subjects
#'
#' Tests the difference in AUC, VUS or hypervolume between each pair of a fit's markers, allowing for
#' their correlation and for the working models that they share. On fully verified data with two
#' classes and no clusters this is DeLong's test. The p-values are not adjusted for multiplicity:
#' [anova()][vb_accuracy_tests] gives one test of them all.
#'
#' With `cuts` it compares the tests that those make: in sensitivity, specificity and predictive values, or
#' for more classes in each true class fraction. A ratio has its interval and test on the log scale, and the
#' standard error of its log is `std.error / estimate`.
#'
#' For a fit from [vb_confusion()] it gives each pair of classifiers' difference in every term but the
#' prevalence. `classifier` then names the pair. Its adjusted limits combine the two classifiers' own, in
#' Newcombe's way, and are conservative for a class with few verified items.
#'
#' @inheritParams vb_vus
#' @param fit A fit from [vb_roc()] or [vb_confusion()].
#' @param alternative `"two.sided"`; `"greater"` if the first marker of the pair is the better; or
#'   `"less"`. The interval is always two-sided.
#' @param fpr For two classes, a range of false-positive rates over which to compare partial areas.
#' @param cuts One set of cut-offs for all the markers, or a named list with a set for each; see
#'   [vb_accuracy()]. For tests coded 0 and 1, it is 1.
#' @return A [table of estimates][vb_estimates] with a row for each pair, whose `term` reads
#'   `"first - second"`, with `statistic` and `p.value`. A bootstrap p-value is the share of
#'   replicates on the null's side of zero. With `cuts`, `marker` names the pair, and the differences in
#'   `sensitivity` and the rest are followed by `sensitivity_ratio` and so on.
#' @references
#' DeLong ER, DeLong DM, Clarke-Pearson DL (1988). Comparing the areas under two or more correlated receiver
#' operating characteristic curves: a nonparametric approach. *Biometrics* 44, 837-845.
#' @concept DeLong test
#' @concept paired comparison
#' @examples
#' vb_compare(vb_roc(stage ~ marker + rival, screening, covariates = ~age))
#' two <- vb_roc(stage != "None" ~ marker + rival, screening, covariates = ~age)
#' vb_compare(two, cuts = list(marker = 1.5, rival = 1))
#' @export
vb_compare <- function(fit, alternative = c("two.sided", "greater", "less"),
                       inference = c("adjusted", "sandwich", "bootstrap"), level = 0.95,
                       replicates = 1000, fpr = c(0, 1), cuts = NULL, horizon = NULL) {
  fit <- at_horizon(fit, horizon)
  alternative <- check_choice(alternative, c("two.sided", "greater", "less"), "alternative")
  if (inherits(fit, "vb_confusion")) {
    return(compare_classifiers(check_fit(fit), alternative, inference, level, replicates, fpr, cuts))
  }
  fit <- check_fit(fit, "vb_roc")
  markers <- names(fit$markers)
  if (length(markers) < 2L) {
    abort("bad_argument", "`fit` has one marker. List those to compare, as in `class ~ m1 + m2`.")
  }
  check_term_count(choose(length(markers), 2L), "fit")
  partial <- diff(check_fpr(fpr)) < 1
  if (!is.null(cuts)) {
    if (partial) abort("bad_argument", "Give `cuts` or `fpr`, not both.")
    return(compare_at_cuts(fit, cuts, alternative, check_inference(inference, level, replicates)))
  }
  if (partial) check_class_count(fit, 2L, "`fpr`", "Leave it out.")
  summaries <- if (partial) area_summaries(fit, ordered_pairs(2L), as.double(fpr)) else volume_summaries(fit)
  pairs <- ordered_pairs(length(markers))
  found <- analyse(fit, summaries, check_inference(inference, level, replicates), pairs)
  if (!is_corrected(fit) && !sample_has(fit$sample, "clusters")) found$df[] <- Inf
  table <- roc_estimates(
    fit, found, list(term = paste(markers[pairs[1L, ]], "-", markers[pairs[2L, ]])),
    confidence_limits(found, "plain"),
    paste("Difference in", if (partial) "partial AUC" else volume_term(fit)),
    difference_tests(found, alternative), alternative_note(alternative)
  )
  with_equal_areas(table, found, length(markers), if (partial) "pAUC" else volume_term(fit))
}

compare_classifiers <- function(fit, alternative, inference, level, replicates, fpr, cuts) {
  if (!is.null(cuts) || diff(check_fpr(fpr)) < 1) abort("bad_argument", "Labels have no `cuts` or `fpr`.")
  UseMethod("compare_classifiers")
}

# The chance that the classes fall in order, from each one's `mass` (columns) at each value (rows).
tied_volume <- function(mass) {
  # Column k + 1: the chance that the first k classes are in order at or below each value.
  reached <- matrix(1, nrow(mass), ncol(mass) + 1L)
  for (last in seq_len(ncol(mass))) {
    ways <- lapply(seq_len(last), function(first) {
      earlier <- c(first == 1L, reached[-nrow(mass), first])
      earlier * apply(mass[, first:last, drop = FALSE], 1L, prod) / factorial(last - first + 1L)
    })
    reached[, last + 1L] <- cumsum(Reduce(`+`, ways))
  }
  reached[[length(reached)]]
}
