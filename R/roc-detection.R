#' Relative accuracy when only screen positives are verified
#'
#' If nobody who is negative on every test is verified, sensitivity and specificity cannot be estimated.
#' What can be is how many cases each test finds and how many subjects it refers in vain, and so the ratio
#' of two tests' sensitivities, and of their false-positive rates (Pepe and Alonzo 2001).
#'
#' Among the positives, verification is taken to be missing at random (MAR) given the results of all the
#' tests. The class of a subject who is negative on all of them is not used. Proportions have Wilson's
#' interval at their effective size, and ratios an interval and a test of equality on the log scale.
#'
#' @param formula `class ~ test1 + test2`, for one to ten binary tests. The second value (or 1, or `TRUE`)
#'   of each is positive.
#' @param data A data frame, a list or a survey design.
#' @param level The confidence level.
#' @inheritParams vb_input
#' @return A [table of estimates][vb_estimates]. Each `marker` has the terms `ppv`, `detection_rate` (true
#'   positives per subject) and `false_referral_rate`. Each after the first also has `relative_sensitivity`
#'   and `relative_false_positive_rate`: the first test's over its own.
#' @references
#' Pepe MS, Alonzo TA (2001). Comparing disease screening tests when true disease status is ascertained only
#' for screen positives. *Biostatistics* 2, 249-260.
#' @seealso [vb_bounds()] for the range that sensitivity could have.
#' @concept screen-positive design
#' @concept relative sensitivity
#' @concept detection rate
#' @examples
#' tests <- transform(screening, new = marker > 2, old = rival > 2, late = true_stage == "Late")
#' tests$late[!tests$new & !tests$old] <- NA
#' vb_detection(late ~ new + old, tests)
#' @export
vb_detection <- function(formula, data = NULL, weights = NULL, cluster = NULL, subset = NULL,
                         unverified = NULL, event = NULL, levels = NULL, level = 0.95) {
  read_input(recode = FALSE)
  check_formula(formula, "formula", 2L, "class ~ test1 + test2")
  formula <- expand_dot(formula, check_data(data), c(all.vars(weights), all.vars(cluster)))
  check_class_unused(formula, list(right_side(formula)))
  frame <- study_frame(
    open_study(data, weights, cluster), list(right_side(formula)), list(left_side(formula)), weighs = TRUE
  )
  outcome <- read_classes(formula, frame, levels, event)
  check_class_count(
    list(levels = outcome$levels, outcome = outcome$name), 2L, "`vb_detection()`", "Merge some with `levels`."
  )
  detection_estimates(frame, outcome, read_tests(formula, frame), check_level(level))
}

# For a study or a fit, whose `outcome` has `codes`, `name` and `levels`, and whose `tests` are 0 or 1.
detection_estimates <- function(frame, outcome, tests, level) {
  sample <- frame$sample
  patterns <- as.matrix(expand.grid(rep(list(0:1), length(tests))))
  cells <- 3L * as.integer(Reduce(`+`, Map(`*`, tests, 2^(seq_along(tests) - 1L)))) +
    replace(outcome$codes, is.na(outcome$codes), 3L)
  totals <- subjects_by(cohort_sample(sample), cells, 3L * nrow(patterns))
  found <- detection_rates(matrix(totals, 3L), patterns, names(tests))
  # Every term is a ratio, so a subject's influence is its gradient.
  influence <- found$gradient[cells, , drop = FALSE] * design_weights(sample) / mean_weight(sample)
  found$covariance <- total_variance(sample, influence)
  detection_table(found, level, frame, outcome)
}

# Each test as 0 or 1.
read_tests <- function(formula, frame) {
  variables <- formula_variables(formula)
  if (!length(variables) %in% 1:10) {
    abort("bad_argument", "`formula` must list one to ten tests, joined by `+`.")
  }
  Map(variables, names(variables), f = function(variable, name) {
    check_labels(evaluate_column(variable, frame$data, formula_env(formula)), name)
    test <- read_binary(one_sided(variable, formula_env(formula)), frame$data)
    if (anyNA(test$codes)) {
      abort("bad_marker", "`", name, "` is blank in some rows. Make them `NA` to drop them.")
    }
    check_varies(test, frame$sample)
    test$codes - 1L
  })
}

# `table` has a column for each of the `patterns` of results, and rows for the two classes and the
# unverified. Returns `keys`, `estimate`, each proportion's `size`, and the `gradient` in the table's counts.
detection_rates <- function(table, patterns, names) {
  subjects <- colSums(table)
  verified <- subjects - table[3L, ]
  lost <- which(subjects > 0 & verified == 0 & rowSums(patterns) > 0)
  if (length(lost) > 0L) {
    abort(
      "not_identified", "Nobody who is positive on ", backticked(names[patterns[lost[[1L]], ] == 1L]),
      if (length(names) > 1L) " alone", " was verified. Every pattern with a positive result needs some."
    )
  }
  # A total of subjects, with its gradient; those of one `class`, or all.
  total <- function(positive, class = NULL) {
    share <- if (is.null(class)) 1 else table[class, ] / (verified + (verified == 0))
    slopes <- matrix(share, 3L, length(subjects), byrow = TRUE)
    if (!is.null(class)) {
      slopes[1:2, ] <- slopes[1:2, ] +
        outer(1:2 == class, share, `-`) * rep(subjects / (verified + (verified == 0)), each = 2L)
    }
    list(value = sum(positive * subjects * share), slopes = as.vector(slopes) * rep(positive, each = 3L))
  }
  ratio <- function(marker, term, above, below, size = NA) {
    value <- above$value / below$value
    list(
      marker = marker, term = term, value = value, size = size,
      slopes = (above$slopes - value * below$slopes) / below$value
    )
  }
  everyone <- total(rep(1, length(subjects)))
  rows <- unlist(recursive = FALSE, lapply(seq_along(names), function(j) {
    own <- patterns[, j]
    seen <- sum(own * verified)
    reach <- everyone$value * seen / total(own)$value
    c(list(
      ratio(names[[j]], "ppv", total(own, 2L), total(own), seen),
      ratio(names[[j]], "detection_rate", total(own, 2L), everyone, reach),
      ratio(names[[j]], "false_referral_rate", total(own, 1L), everyone, reach)
    ), if (j > 1L) {
      list(
        ratio(names[[j]], "relative_sensitivity", total(patterns[, 1L], 2L), total(own, 2L)),
        ratio(names[[j]], "relative_false_positive_rate", total(patterns[, 1L], 1L), total(own, 1L))
      )
    })
  }))
  column <- function(name) sapply(rows, `[[`, name)
  list(
    keys = list(marker = column("marker"), term = column("term")), estimate = column("value"),
    size = column("size"), gradient = column("slopes")
  )
}

detection_table <- function(found, level, frame, outcome) {
  critical <- critical_value(frame, level)
  if (sample_has(frame$sample, "clusters")) warn_checks(cluster_check(frame))
  estimate <- replace(found$estimate, is.nan(found$estimate), NA_real_)
  found$covariance[!is.finite(found$covariance)] <- NA_real_
  error <- sqrt(diag(found$covariance))
  relative <- is.na(found$size)
  shares <- replace(estimate, relative, NA_real_)
  limits <- wilson_limits(
    shares, ifelse(at_edge(shares), found$size, shares * (1 - shares) / error^2), critical
  )
  log_error <- ifelse(relative & error > 0, error / estimate, NA_real_)
  limits[relative, ] <- (estimate * exp(outer(log_error, c(-1, 1) * critical)))[relative, ]
  if (anyNA(limits)) {
    warn(
      "undefined",
      "A ratio has no interval, because a test has no such positives or the two never disagree on them."
    )
  }
  new_estimates(
    frame, found$keys, estimate, found$covariance, level, limits, z_tests(frame, log(estimate), log_error),
    with_intervals(
      paste0("Detection of ", describe_level(outcome, 2L), " among ", count_of(frame$size, "subject")), level
    ),
    if (any(relative)) paste0("A ratio is `", found$keys$marker[[1L]], "`'s over the marker's.")
  )
}
