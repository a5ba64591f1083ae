# Testing a likelihood of hazards against a larger one, for its checks.

# A name for each coefficient of all a problem's models, in the core's order.
hazards_part_labels <- function(parts) {
  names <- lapply(parts, `[[`, "names")
  paste(rep(names(parts), lengths(names)), unlist(names, use.names = FALSE), recycle0 = TRUE)
}

# The `problem`, what the core `found`, and all its `coefficients` with their `covariance`.
hazards_fitted <- function(problem, found) {
  all <- name_coefficients(found$coefficients, hazards_part_labels(problem$parts), found$kept)
  c(all, list(problem = problem, found = found))
}

hazards_wider_part <- function(part, columns = NULL, shapes = part$shapes) {
  design <- list(columns = stats::setNames(nm = c(part$columns, columns)))
  hazards_part(part$title, part$argument, part$blocks, design, shapes)
}

hazards_wider_hazards <- function(problem, ...) {
  own <- intersect(c("main", "false_events"), names(problem$parts))
  problem$parts[own] <- lapply(problem$parts[own], hazards_wider_part, ...)
  problem
}

# Tests that the coefficients of the problem `larger` at the places `tested`, less any `against`, are zero. By
# default they are those that the smaller fit lacks. Each starts at the coefficient that it is `like`.
#
# If the score test comes near `level`, the larger model is fitted. The test is then the likelihood ratio's
# where there is one and the hypothesis is the `nested` fit itself, and else Wald's. `shift` is the most that
# a coefficient of the hazards moved, in standard errors.
hazards_test_larger <- function(fitted, larger, level, tested = NULL, against = NULL, nested = TRUE,
                                like = hazards_part_labels(larger$parts)) {
  start <- unname(fitted$coefficients[like])
  tested <- tested %||% which(!like %in% names(fitted$coefficients))
  run <- function(one_step) {
    arguments <- list(start = replace(start, is.na(start), 0), one_step = one_step, influence = FALSE)
    failed <- function(error) NULL
    found <- tryCatch(
      call_core("hazards_fit", c(larger$core, arguments)), veribias_limit = failed,
      veribias_no_convergence = failed
    )
    if (is.null(found)) {
      chi_squared_test(NA_real_, 0L)
    } else {
      hazards_contrast(hazards_fitted(larger, found), tested, against)
    }
  }
  test <- c(run(TRUE), list(shift = NA_real_))
  if (level == 0 || test$df == 0L || isTRUE(test$p.value > max(3 * level, 0.02))) {
    return(test)
  }
  hazards_weigh_larger(run(FALSE), fitted, nested && hazards_has_likelihood(larger))
}

hazards_weigh_larger <- function(test, fitted, by_ratio) {
  if (!isTRUE(test$found$convergence$termination %in% c("converged", "boundary"))) {
    return(c(chi_squared_test(NA_real_, 0L), list(shift = NA_real_)))
  }
  if (by_ratio && !sample_has(fitted$problem$core$sample, "clusters")) {
    gain <- test$found$convergence$log_likelihood - fitted$found$convergence$log_likelihood
    test[c("statistic", "df", "p.value")] <- chi_squared_test(max(2 * gain, 0), test$df)
  }
  main <- seq_along(fitted$problem$parts$main$names)
  moved <- test$coefficients[names(fitted$coefficients)[main]] - fitted$coefficients[main]
  c(test, list(shift = max(0, abs(moved) / sqrt(diag(fitted$covariance)[main]), na.rm = TRUE)))
}

hazards_contrast <- function(fitted, tested, against) {
  estimates <- fitted$coefficients[tested]
  covariance <- fitted$covariance[tested, tested, drop = FALSE]
  if (!is.null(against)) {
    across <- fitted$covariance[tested, against, drop = FALSE]
    estimates <- estimates - fitted$coefficients[against]
    covariance <- covariance - across - t(across) + fitted$covariance[against, against]
  }
  z <- estimates / sqrt(pmax(diag(covariance), 0))
  test <- wald_test(estimates, covariance, seq_along(tested))
  # A sandwich of few clusters is too small, and past their number it has no inverse.
  clusters <- cluster_df(fitted$problem$frame, FALSE) + 1
  if (is.finite(clusters)) {
    rest <- clusters - test$df
    test$p.value <- if (rest > 0 && test$df > 0L) {
      stats::pf(test$statistic * rest / (clusters * test$df), test$df, rest, lower.tail = FALSE)
    } else {
      NA_real_
    }
  }
  c(test, fitted[c("coefficients", "found")], list(estimates = estimates, z = z))
}
