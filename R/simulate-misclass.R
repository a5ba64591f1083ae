# Gravel's designs for a misclassified binary outcome. Half the subjects take the drug. `m` are
# validated: at random, or with the part `share` drawn from recorded events.

misclass_scenarios <- function() {
  c(
    stats::setNames(lapply(1:3, misclass_table_scenario), paste0("gravel_2x2_", 1:3)),
    stats::setNames(lapply(1:12, misclass_logistic_scenario), paste0("gravel_logistic_", 1:12))
  )
}

# Table 2.3.1. Pairs are c(exposed, unexposed).
misclass_table_scenario <- function(case) {
  risk <- list(c(0.05, 0.1), c(0.1, 0.2), c(0.3, 0.2))[[case]]
  sensitivity <- list(c(0.85, 0.95), c(0.95, 0.85), c(0.9, 0.9))[[case]]
  specificity <- list(c(0.95, 0.99), c(0.95, 0.9), c(0.9, 0.9))[[case]]
  shares <- stats::setNames(c(risk, sensitivity, specificity), rownames(misclass_table_contrasts("ml"))[-1L])
  new_scenario(
    paste("Gravel, Table 2.3.1, set", case),
    paste("Misclassified outcome with risks of", risk[[1L]], "in the exposed and", risk[[2L]], "in the rest"),
    10000, c(misclass_association(risk)$estimates, shares),
    function(n, m = round(n / 10), share = NULL) {
      drug <- seq_len(n) %% 2L
      group <- 2L - drug
      misclass_records(list(drug = drug), risk[group], sensitivity[group], 1 - specificity[group], m, share)
    }
  )
}

# Tables 4.3.1 and 4.3.2: three models for the truth, each with four for the error. `shape` is that
# of the gamma covariate; several values take turns within each drug group.
misclass_logistic_scenario <- function(case) {
  risks <- list(c(0.1, 0.25, 0.25, 0.25), c(0.1, 0.25, 0.28, 0.3), c(0.1, 0.1, 0.35, 0.35))
  beta <- diff(c(0, stats::qlogis(risks[[(case - 1L) %/% 4L + 1L]]))) / c(1, 1, 1, 2)
  sensitivity <- stats::qlogis(c(0.92, 0.9))
  false_alarm <- stats::qlogis(if (case %% 2L == 1L) c(0.08, 0.1) else c(0.05, 0.15))
  tau <- if ((case - 1L) %% 4L < 2L) c(0, 0) else c(0.1, 0.05)
  new_scenario(
    paste("Gravel, Table 4.3.3, scenario", case),
    "Misclassified outcome with a drug, a binary covariate and a gamma covariate",
    10000, stats::setNames(beta, c("(Intercept)", "drug", "z1", "z2")),
    function(n, m = round(n / 5), share = NULL, shape = 2) {
      shape <- rep(check_numbers(shape, "shape", 0, size = NULL, open = TRUE), each = 2L)
      x <- list(drug = seq_len(n) %% 2L, z1 = stats::rbinom(n, 1L, 0.6), z2 = stats::rgamma(n, shape))
      shift <- tau[[1L]] * x$z1 + tau[[2L]] * x$z2
      misclass_records(
        x, stats::plogis(beta[[1L]] + beta[[2L]] * x$drug + beta[[3L]] * x$z1 + beta[[4L]] * x$z2),
        stats::plogis(sensitivity[x$drug + 1L] + shift), stats::plogis(false_alarm[x$drug + 1L] + shift),
        m, share
      )
    }
  )
}

# A stratum with fewer records than its share is validated in full.
misclass_records <- function(covariates, risk, sensitivity, false_alarm, m, share) {
  n <- length(risk)
  m <- check_count(m, "m", low = 0L, limit = n)
  outcome <- as.integer(stats::runif(n) < risk)
  recorded <- as.integer(stats::runif(n) < false_alarm + outcome * (sensitivity - false_alarm))
  rows <- if (is.null(share)) {
    sample.int(n, m)
  } else {
    events <- round(m * check_numbers(share, "share", 0, 1))
    c(draw_at_most(which(recorded == 1L), events), draw_at_most(which(recorded == 0L), m - events))
  }
  truth <- replace(rep(NA_integer_, n), rows, outcome[rows])
  plain_frame(c(list(truth = truth, recorded = recorded), covariates, list(true_outcome = outcome)))
}
