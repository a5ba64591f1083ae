# vb_prevalence() of a misclassified outcome.

#' @export
corrected_prevalence.vb_logistic <- function(fit, inference, level, replicates) { # nolint.
  if (fit$method == "robust") {
    return(vb_prevalence(fit$robust, inference, level, replicates))
  }
  misclass_prevalence(fit, inference, level, function() {
    matrix <- fit_matrix(fit, NULL, "vb_prevalence")[, !is.na(coef(fit)), drop = FALSE]
    risks <- unname(stats::fitted(fit))
    shares <- stats::weights(fit) / fit$size
    slopes <- crossprod(shares * risks * (1 - risks), matrix)
    c(
      sum(shares * risks),
      delta_errors(slopes, vcov(fit, complete = FALSE))^2 + misclass_mean_variance(risks, fit)
    )
  })
}

#' @export
corrected_prevalence.vb_2x2 <- function(fit, inference, level, replicates) { # nolint.
  misclass_prevalence(fit, inference, level, function() {
    shares <- colSums(fit$counts, dims = 2L)[2:1] / fit$size
    risks <- fit$estimates[4:5]
    exposure <- if (is.null(fit[["by_cluster"]])) {
      prod(shares) / fit$size
    } else {
      sum((fit$by_cluster %*% (rep(0:1, each = 6L) - shares[[1L]]))^2) / fit$size^2
    }
    c(sum(shares * risks), delta_errors(t(shares), fit$joint[4:5, 4:5])^2 + exposure * diff(risks)^2)
  })
}

# `average()` gives the mean of the fit's risks, and its variance.
misclass_prevalence <- function(fit, inference, level, average) {
  if (check_choice(inference, c("adjusted", "sandwich", "bootstrap"), "inference") == "bootstrap") {
    abort(c("not_supported", "bad_argument"), "A fit by method \"", fit$method, "\" has no bootstrap.")
  }
  if (!is.null(fit[["rates"]])) {
    return(misclass_rated_prevalence(fit, check_level(level)))
  }
  found <- unname(average())
  prevalence_estimates(fit, fit$labels$truth, found[[1L]], found[[2L]], check_level(level))
}

# The variance of the mean of a value for each row.
misclass_mean_variance <- function(values, fit) {
  masses <- row_masses(fit$sample)
  centred <- (values - sum(masses * values) / sum(masses)) / sum(masses)
  drop(total_variance(fit$sample, design_weights(fit$sample) * centred))
}

# The mean of the corrected outcome. Its sampling error enters as that of the share recorded, in a simple
# sample of the size that would give the same variance.
misclass_rated_prevalence <- function(fit, level) {
  misclass_check_risks(fit)
  frame <- misclass_fit_frame(fit)
  rates <- fit$rates
  # Under a predictive value, a group's risk is a multiple of its share recorded.
  outcomes <- function(values) {
    own <- misclass_rated_values(rates, values)
    if (is.null(rates$shares)) own else rbind(0, own[1L, ] / pmax(rates$shares, 1e-300) + diff(own))
  }
  corrected <- outcomes(rates$table$value)
  shares <- matrix(subjects_by(frame$counted, frame$cells, length(corrected)), 2L) / fit$size
  recorded <- sum(shares[2L, ])
  slope <- sum(colSums(shares) * diff(corrected))
  widening <- (critical_value(fit, level) / critical_value(NULL, level))^2
  size <- slope^2 * recorded * (1 - recorded) / misclass_mean_variance(corrected[frame$cells], fit)
  # A record that never varies has no variance to match, and each independent unit counts once.
  if (!is.finite(size) || size == 0) size <- cluster_count(frame$sample) %||% fit$size
  inputs <- list(value = c(recorded, rates$table$value), of = c(size, rates$table$of))
  at <- function(values) {
    t(vapply(values, function(own) {
      sum(shares * outcomes(own[-1L])) + slope * (own[[1L]] - recorded)
    }, 0))
  }
  estimate <- drop(at(list(inputs$value)))
  delta <- misclass_delta(inputs, at)
  inputs$of[[1L]] <- size / widening
  limits <- misclass_risk_limits(misclass_limits(inputs, at, estimate, delta$slopes, level), level)
  label <- frame$labels$recorded
  label$name <- paste("the event that is recorded as", label$name)
  prevalence_estimates(fit, label, min(max(estimate, 0), 1), drop(delta$covariance), level, limits)
}
