# Non-ignorable fits: whether the data determine lambda, and intervals for when they barely do.

# A standard error above this leaves the odds ratio of verification open by a factor of 20 each way.
weak_lambda_error <- 1.5

check_joint_model <- function(working) {
  lambda <- working$lambda
  warn_unconverged(lambda$convergence, "The non-ignorable model")
  loose <- names(lambda$coefficients) %in% lambda$undetermined
  if (!lambda$fixed) check_lambda_information(lambda, loose)
  if (!any(loose) && length(working$disease$undetermined) > 0L && !is_automatic(working$disease)) {
    warn_separation(working$disease)
  }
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

# The delta method takes the likelihood for a parabola in lambda. Where it is far from one, the adjustment
# for leverage blows up. That is the sign to take the profile instead: every fixed lambda that the data do
# not reject lends its own interval, at the confidence that its deviance leaves over.
with_lambda_profile <- function(found, fit, run) {
  lambda <- fit$working$lambda
  if (lambda$fixed || !any(found$error > 0.1, na.rm = TRUE)) {
    return(found)
  }
  plain <- run(fit, list(inference = "sandwich", level = found$level))
  if (!any(found$error > 2 * plain$error, na.rm = TRUE)) {
    return(found)
  }
  found[c("covariance", "error")] <- plain[c("covariance", "error")]
  fit$working$lambda$fixed <- TRUE
  found$profile <- lapply(lambda_profile(fit, stats::qchisq(found$level, 1)), function(point) {
    level <- stats::pchisq(stats::qchisq(found$level, 1) - point$deviance, 1)
    settings <- list(inference = "adjusted", level = level, deviance = point$deviance)
    tryCatch(
      run(altered(fit, weighting = point$weighting), settings), veribias_not_identified = function(error) NULL
    )
  })
  found
}

# The test that agrees with those limits. `test` gives the statistics of one fixed lambda.
profile_statistic <- function(found, test) {
  points <- Filter(length, found$profile)
  each <- vapply(points, function(point) test(point)^2 + point$deviance, found$estimate)
  sign(test(points[[1L]])) * sqrt(apply(matrix(each, ncol = length(points)), 1L, min))
}

# The `weighting` and `deviance` at the estimate of lambda and along rays from it, up to the `limit`.
lambda_profile <- function(fit, limit) {
  lambda <- fit$working$lambda
  centre <- pmin(pmax(unname(lambda$coefficients), -10), 10)
  covariance <- if (anyNA(lambda$covariance)) diag(length(centre)) else lambda$covariance
  rays <- if (length(centre) > 1L) cbind(covariance, eigen(covariance, TRUE)$vectors) else matrix(1)
  # With clusters the deviance is not chi-squared, so it is scaled to agree with the robust variance.
  robust <- if (sample_has(fit$sample, "clusters") && !anyNA(lambda$covariance)) {
    independent <- with_weighting(fit, sample = unclustered(fit$sample))$weighting
    own <- estimate_working_models(independent)$models[[1L]]$coefficients$covariance
    max(1, diag(covariance) / utils::tail(diag(own), length(centre)))
  }
  at <- function(point) {
    found <- estimate_working_models(with_weighting(fit, fixed_lambda = point)$weighting)
    drop <- lambda$convergence$log_likelihood - found$models[[1L]]$convergence$log_likelihood
    list(weighting = found$weighting, deviance = max(0, 2 * drop) / (robust %||% 1))
  }
  points <- list(at(centre))
  for (ray in asplit(cbind(rays, -rays), 2L)) {
    ray <- as.vector(ray) / sqrt(sum(ray^2))
    step <- min(0.4 * sqrt(sum(ray * covariance %*% ray)), 0.5)
    for (distance in step * (1:16)^1.2) {
      point <- tryCatch(at(centre + distance * ray), veribias_error = function(error) list(deviance = Inf))
      if (point$deviance >= limit) break
      points <- c(points, list(point))
    }
  }
  points
}
