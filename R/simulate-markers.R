# Studies of a test that look like real ones: skewed markers, ties, referral rules and few events.

psa_scenario <- function(description, intercept, spreads, chance) {
  latent_scenario(
    description, c(2.5, 4), c(62, 7), two_risks(intercept, 0.35), shifted_means(c(0.3, 1.2), 0.14), spreads,
    exp, safe_log, chance, log_grid
  )
}

# The automatic models and their intervals were tuned on these.
marker_scenarios <- function() {
  grades <- c(0.2, 1, 1.7, 2.6)
  list(
    psa_smooth = psa_scenario(
      "A log-normal marker; biopsy rises smoothly with it", -1.5, c(0.9, 0.9),
      function(marker, age) 0.05 + 0.85 * stats::plogis(-2.2 + 2 * log(marker) - 0.03 * (age - 62))
    ),
    psa_rule = psa_scenario(
      "A log-normal marker; biopsy jumps at 2.5 and 4", -1.9, c(0.8, 1),
      by_range(c(2.5, 4), c(0.1, 0.35, 0.85))
    ),
    psa_cutoff = psa_scenario(
      "As psa_rule, but nobody below 2.5 has a biopsy", -1.9, c(0.8, 1), by_range(c(2.5, 4), c(0, 0.35, 0.85))
    ),
    troponin = latent_scenario(
      "Whole numbers with a detection limit; referral above 14", c(15, 50), c(60, 12),
      two_risks(stats::qlogis(0.15)), shifted_means(c(1.9, 3.9), 0.18), c(0.9, 1.8),
      function(latent) pmax(5, round(exp(latent))),
      function(x) ifelse(x <= 5, -Inf, safe_log(ceiling(x) - 0.5)),
      by_range(14, c(0.15, 0.8)), unique(ceiling(log_grid))
    ),
    ca125 = latent_scenario(
      "Three classes of unequal spread; referral above 35", rbind(c(35, 200), c(20, 100)), c(55, 10),
      function(z) outer(z * 0 + 1, c(0.6, 0.22, 0.18)), shifted_means(c(2.8, 3.8, 5.3)), c(0.7, 1.1, 1.3),
      exp,
      safe_log, by_range(35, c(0.2, 0.9)), log_grid
    ),
    rare_ordinal = latent_scenario(
      "Five grades and a prevalence of 6%; low grades are seldom verified", 3:4, c(58, 8),
      two_risks(stats::qlogis(0.06)), shifted_means(c(0, 1.5)), c(1, 1.4),
      function(latent) findInterval(latent, grades) + 1,
      function(x) c(-Inf, grades, Inf)[pmin(pmax(ceiling(x), 1), 6)],
      by_range(1:4, c(0.06, 0.08, 0.3, 0.9, 0.98)), 1:5
    ),
    linear_logits = latent_scenario(
      "Linear logits in the marker and age are right", c(0, 1), c(0, 1), two_risks(-1, 0.5),
      shifted_means(c(0, 1), 0.3), c(1, 1), identity, identity,
      function(marker, age) stats::plogis(-0.3 + marker + 0.3 * age), seq(-7, 8, 0.01)
    ),
    pbc_bilirubin = resampled_scenario(
      "survival::pbc, resampled", "Bilirubin and three stages; biopsy rises with its rank",
      rbind(c(1, 2), c(0.8, 3)),
      function() people_of(survival::pbc, quote(pmax(stage - 1L, 1L)), quote(bili)),
      function(marker, age, centile) 0.08 + 0.85 * centile^2
    ),
    rotterdam_nodes = resampled_scenario(
      "survival::rotterdam, resampled", "A count that is zero in half, and recurrence", c(1, 4),
      function() people_of(survival::rotterdam, quote(recur + 1L), quote(nodes)),
      by_range(c(0, 3), c(0.08, 0.4, 0.9))
    )
  )
}

# These were written after the tuning, to judge it.
untuned_marker_scenarios <- function() {
  list(
    d_dimer = latent_scenario(
      "Imaging follows an age-adjusted threshold; the assay stops at 5", c(0.5, 1.5), c(62, 15),
      two_risks(-1.8, 0.3), shifted_means(c(-0.6, 0.9), 0.35), c(0.9, 0.8),
      function(latent) pmin(exp(latent), 5),
      function(x) ifelse(x > 5, Inf, safe_log(x)),
      function(marker, age) ifelse(marker > pmax(0.5, age / 100), 0.9, 0.12), c(log_grid[log_grid < 5], 5)
    ),
    grey_zone = latent_scenario(
      "Three stages of fibrosis; biopsy is likeliest where the marker is in doubt", rbind(c(7, 12), c(6, 9)),
      c(50, 12),
      function(z) prop.table(exp(outer(z, c(0, 0.3, 0.6)) + rep(log(c(5, 3, 2)), each = length(z))), 1L),
      shifted_means(c(1.7, 2.1, 2.8)), c(0.3, 0.4, 0.6), exp, safe_log,
      function(marker, age) 0.15 + 0.65 * exp(-(log(marker) - 2.2)^2 / 0.25), log_grid
    ),
    faecal_blood = latent_scenario(
      "Zero in most, with a long tail; colonoscopy from 20, and less often in the old", c(10, 40), c(63, 7),
      two_risks(-2.2, 0.3), shifted_means(c(0.3, 3)), c(1.6, 2),
      function(latent) ifelse(latent < 1, 0, exp(latent)),
      function(x) ifelse(x <= 0, -Inf, pmax(safe_log(x), 1)),
      function(marker, age) ifelse(marker >= 20, 0.9, 0.15) * ifelse(age > 70, 0.6, 1), c(0, log_grid)
    ),
    flchain_death = resampled_scenario(
      "survival::flchain, resampled", "Free light chains and death; follow-up depends on them and on age",
      c(2.5, 4),
      function() people_of(survival::flchain, quote(death + 1L), quote(kappa + lambda)),
      function(marker, age, centile) 0.1 + 0.7 * stats::plogis(8 * (centile - 0.75) + 0.05 * (age - 65))
    ),
    mgus_spike = resampled_scenario(
      "survival::mgus2, resampled", "A weak, rounded marker and a rare progression; referral from 1.5",
      c(1, 1.5),
      function() people_of(survival::mgus2, quote(pstat + 1L), quote(mspike)),
      function(marker, age, centile) ifelse(marker >= 1.5, 0.8, ifelse(age < 65, 0.35, 0.15))
    ),
    gbsg_grade = resampled_scenario(
      "survival::gbsg, resampled", "Progesterone receptor, zero or skewed, and three grades from the worst",
      rbind(c(10, 100), c(30, 200)),
      function() people_of(survival::gbsg, quote(4L - grade), quote(pgr)),
      function(marker, age, centile) ifelse(marker < 10, 0.85, 0.5 - 0.35 * centile)
    )
  )
}
