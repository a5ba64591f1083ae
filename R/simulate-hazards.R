# Competing-risks designs. Every data set has `time`, `recorded`, `truth` (`NA` unless validated) and
# `true_cause`.

hazards_scenarios <- function() {
  list(
    mpofu_misclassification_mcar = hazards_error_scenario(
      "2.1", "a random share of events is validated", FALSE
    ),
    mpofu_misclassification_mar = hazards_error_scenario(
      "2.2", "tracing fails more often given `auxiliary`", TRUE
    ),
    mpofu_hazards_external = hazards_borrowing_scenario(
      "The external study, which validates a share of its events", 5000, c(0, 1), 0.75, 0.2,
      rbind(c(-0.6, 0.8, log(2)), c(-0.5, 0.7, log(2)))
    ),
    # Table 3.1 gives a censoring rate of 0.6, but Table 3.2's naive standard errors are those of 0.4.
    mpofu_hazards_current = hazards_borrowing_scenario(
      "The current study, which borrows from the external one", 1000, c(2, 4), 0.4, 0,
      rbind(c(-0.5, 0.8, log(1.5)), c(-0.3, 0.6, log(2.5)))
    ),
    mpofu_hazards_tracing = hazards_tracing_scenario(),
    gravel_survival_1 = hazards_missed_scenario(
      "Table 5.7.4", "One cause, with a tenth of events missed", rbind(c(log(0.05), 0, 0.4, 0)), 0, 0.05, 2
    ),
    gravel_survival_2 = hazards_missed_scenario(
      "Table 5.8.3", "Two causes, with events missed and misclassified",
      rbind(c(log(0.05), 0, 0.4, 0), c(log(0.06), 0, 0.2, 0.5)), c(0.1, 0.05), 0.055, 0.5
    ),
    traced_dropouts = hazards_dropout_scenario(),
    missed_causes = hazards_unequal_scenario()
  )
}

# A matrix with a row for each block, as a vector named like a fit's coefficients.
hazards_true_values <- function(values, terms, blocks = seq_len(nrow(values))) {
  stats::setNames(c(t(values)), hazards_names(blocks, terms))
}

# The first of independent Weibull times, one for each column of `log_rates`, and of `censoring`.
hazards_draw <- function(log_rates, shapes, censoring) {
  n <- nrow(log_rates)
  latent <- cbind(censoring, (stats::rexp(length(log_rates)) / exp(log_rates))^rep(1 / shapes, each = n))
  first <- max.col(-latent, "first")
  list(time = latent[cbind(seq_len(n), first)], cause = first - 1L)
}

# Swaps two causes, each with the probability that its column of `log_odds` gives.
hazards_swap <- function(cause, log_odds, uniform = stats::runif(length(cause))) {
  chance <- stats::plogis(log_odds[cbind(seq_along(cause), pmax(cause, 1L))])
  ifelse(cause > 0L & uniform < chance, 3L - cause, cause)
}

hazards_data <- function(time, recorded, cause, validated, covariates) {
  data.frame(time, recorded, truth = replace(cause, !validated, NA), covariates, true_cause = cause)
}

hazards_error_scenario <- function(table, description, auxiliary) {
  coefficients <- function(alike) {
    first <- c(-0.4, -0.4, 0.5, -0.5)
    rbind(first, if (check_flag(alike, "alike")) first else c(-0.3, 0.2, 0.5, 0.5))
  }
  generate <- function(n, validated = 0.2, alike = TRUE, cluster_size = 1) {
    z <- cbind(z1 = stats::runif(n), z2 = stats::rnorm(n))
    # The text's cumulative hazard is 0.75 t^2, but its error rates and tables are those of (0.75 t)^2.
    log_rates <- cbind(1, z) %*% cbind(c(2 * log(0.75), 0.5, 1), c(0, -0.5, 0.5))
    drawn <- hazards_draw(log_rates, c(2, 2), stats::rexp(n, 0.6))
    # Errors within a cluster share a normal copula with a correlation of a half.
    id <- ceiling(seq_len(n) / check_count(cluster_size, "cluster_size"))
    uniform <- stats::pnorm((stats::rnorm(max(id))[id] + stats::rnorm(n)) / sqrt(2))
    recorded <- hazards_swap(drawn$cause, cbind(1, drawn$time, z) %*% t(coefficients(alike)), uniform)
    chance <- check_numbers(validated, "validated", 0, 1) * (recorded > 0L)
    if (auxiliary) {
      z <- cbind(z, auxiliary = stats::rbinom(n, 1L, ifelse(recorded == drawn$cause, 0.3, 0.45)))
      chance <- chance * stats::plogis(log(4) - z[, "auxiliary"])
    }
    hazards_data(drawn$time, recorded, drawn$cause, stats::runif(n) < chance, cbind(z, cluster = id))
  }
  truth <- function(alike = TRUE, ...) {
    hazards_true_values(coefficients(alike), c("(Intercept)", "time", "z1", "z2"))
  }
  description <- paste0("Two causes, often misclassified; ", description)
  new_scenario(paste("Mpofu, Table", table), description, 5000, truth, generate)
}

# `centres` are the mean of `z1` and the first shape of `z2`'s beta distribution.
hazards_borrowing_scenario <- function(description, n, centres, censoring, share, hazards) {
  generate <- function(n, validated = share, errors = c(0.2, 0.1)) {
    z <- cbind(z1 = stats::rnorm(n, centres[[1L]]), z2 = stats::rbeta(n, centres[[2L]], 1))
    drawn <- hazards_draw(z %*% t(hazards[, 1:2]), exp(hazards[, 3L]), stats::rexp(n, censoring))
    intercepts <- stats::qlogis(check_numbers(errors, "errors", 0, 1, size = 2L, open = TRUE))
    log_odds <- cbind(1, z, drawn$time) %*% rbind(intercepts, c(0.1, 0.15), c(0.7, 0.8), c(-1, -0.9))
    recorded <- hazards_swap(drawn$cause, log_odds)
    validated <- recorded > 0L & stats::runif(n) < check_numbers(validated, "validated", 0, 1)
    hazards_data(drawn$time, recorded, drawn$cause, validated, z)
  }
  truth <- hazards_true_values(cbind(0, hazards), c("(Intercept)", "z1", "z2", "log(shape)"))
  new_scenario("Mpofu, Table 3.1", description, n, truth, generate)
}

hazards_tracing_scenario <- function() {
  causes <- c("death", "dropout")
  hazards <- rbind(c(-1.6, 0.4, -0.4, log(0.8)), c(-2, 0, 0.1, log(1.1)))
  generate <- function(n, traced = 0.3, cluster_size = 1) {
    id <- ceiling(seq_len(n) / check_count(cluster_size, "cluster_size"))
    z <- cbind(male = stats::rbinom(n, 1L, 0.4), cd4 = pmin(round(stats::rgamma(n, 4, 2), 2L), 5))
    drawn <- hazards_draw(cbind(1, z) %*% t(hazards[, 1:3]), exp(hazards[, 4L]), stats::runif(n, 1, 5))
    uniform <- stats::pnorm(sqrt(0.2) * stats::rnorm(max(id))[id] + sqrt(0.8) * stats::rnorm(n))
    recorded <- hazards_swap(drawn$cause, cbind(0.2 - 0.3 * drawn$time + 0.8 * z[, "male"], -Inf), uniform)
    validated <- recorded == 2L & stats::runif(n) < check_numbers(traced, "traced", 0, 1)
    label <- function(codes) factor(codes, 0:2, c("in care", causes))
    hazards_data(drawn$time, label(recorded), label(drawn$cause), validated, cbind(z, cluster = id))
  }
  new_scenario(
    "After Mpofu, Chapter 4, with invented values",
    "An HIV programme that records unreported deaths as drop-outs, and traces some drop-outs", 5000,
    hazards_true_values(hazards, c("(Intercept)", "male", "cd4", "log(shape)"), causes), generate
  )
}

# `errors` are each cause's chance of being recorded as the other, and `shape` is that of `z2`.
hazards_missed_scenario <- function(table, description, hazards, errors, censoring, shape) {
  competing <- nrow(hazards) > 1L
  generate <- function(n, validated = 0.1) {
    z <- cbind(drug = stats::rbinom(n, 1L, 0.4), z1 = stats::rbinom(n, 1L, 0.6), z2 = stats::rgamma(n, shape))
    end <- stats::rexp(n, censoring)
    drawn <- hazards_draw(cbind(1, z) %*% t(hazards), rep(1, nrow(hazards)), end)
    missed <- stats::runif(n) < 0.1
    recorded <- hazards_swap(drawn$cause, matrix(stats::qlogis(errors), n, 2L, byrow = TRUE)) * !missed
    # With two causes, half of the validation sample comes from the recorded events.
    strata <- split(seq_len(n), recorded > 0L)[if (competing) TRUE else "FALSE"]
    size <- round(n * check_numbers(validated, "validated", 0, 1) / length(strata))
    chosen <- unlist(lapply(strata, draw_at_most, size))
    hazards_data(ifelse(missed, end, drawn$time), recorded, drawn$cause, seq_len(n) %in% chosen, z)
  }
  truth <- hazards_true_values(hazards, c("(Intercept)", "drug", "z1", "z2"))
  new_scenario(paste("Gravel,", table), description, 10000, truth, generate)
}

# Follow-up as in a clinic's records. The first cause's hazard is Weibull, or falls and then rises as a
# `bathtub`.
hazards_clinic <- function(n, bathtub = FALSE) {
  z <- cbind(x = stats::rbinom(n, 1L, 0.4), z = stats::rnorm(n))
  grid <- seq(0, 8, 0.002)
  exposure <- stats::rexp(n) / exp(0.4 * z[, "x"] - 0.5 * z[, "z"])
  first <- if (bathtub) {
    stats::approx(
      0.075 * (1 - exp(-4 * grid)) + 0.015 * grid + 0.002 * grid^3 / 3, grid, exposure, rule = 2L
    )$y
  } else {
    (exposure / 0.08)^(1 / 0.6)
  }
  second <- (stats::rexp(n) / (0.15 * exp(0.2 * z[, "x"] + 0.1 * z[, "z"])))^(1 / 1.1)
  end <- stats::runif(n, 1, 7)
  time <- pmin(first, second, end)
  list(time = time, end = end, z = z, cause = ifelse(time == end, 0L, 1L + (second < first)))
}

hazards_clinic_truth <- function(bathtub = FALSE, ...) {
  values <- rbind(c(log(0.08), 0.4, -0.5, log(0.6)), c(log(0.15), 0.2, 0.1, log(1.1)))
  truth <- hazards_true_values(values, c("(Intercept)", "x", "z", "log(shape)"))
  if (bathtub) truth[-c(1L, 4L)] else truth
}

hazards_dropout_scenario <- function() {
  generate <- function(n, bathtub = FALSE, by_z = 0, by_flag = FALSE) {
    drawn <- hazards_clinic(n, check_flag(bathtub, "bathtub"))
    log_odds <- 0.2 + drawn$z %*% c(0.5, check_numbers(by_z, "by_z"))
    recorded <- hazards_swap(drawn$cause, cbind(log_odds, -Inf))
    flag <- stats::rbinom(n, 1L, ifelse(drawn$cause == 1L, 0.6, 0.15))
    chance <- (recorded == 2L) * if (check_flag(by_flag, "by_flag")) 0.15 + 0.45 * flag else 0.25
    hazards_data(drawn$time, recorded, drawn$cause, stats::runif(n) < chance, cbind(drawn$z, flag))
  }
  new_scenario(
    "Invented, to look like a real study",
    "Deaths (1) are recorded as drop-outs (2), some of which are traced, at random or by a flag", 3000,
    hazards_clinic_truth, generate
  )
}

hazards_unequal_scenario <- function() {
  generate <- function(n, rates = c(0.35, 0.02), by_x = 0) {
    drawn <- hazards_clinic(n)
    log_odds <- stats::qlogis(c(0, check_numbers(rates, "rates", 0, 1, size = 2L)))[drawn$cause + 1L]
    missed <- stats::runif(n) < stats::plogis(log_odds + check_numbers(by_x, "by_x") * drawn$z[, "x"])
    recorded <- hazards_swap(drawn$cause, matrix(stats::qlogis(0.08), n, 2L)) * !missed
    hazards_data(
      ifelse(missed, drawn$end, drawn$time), recorded, drawn$cause, stats::runif(n) < 0.15, drawn$z
    )
  }
  new_scenario(
    "Invented, to look like a real study", "Two causes, each missed at its own rate, and sometimes confused",
    4000,
    hazards_clinic_truth, generate
  )
}
