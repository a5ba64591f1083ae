# Studies of a test that look like real ones: skewed markers, ties, referral rules and few events. Each
# gives the columns `class` (`NA` if not verified), `marker`, `age` and `true_class`.

# `draw(n)` gives `class`, `marker` and `age`, and `chance(marker, age)` the probability of being
# verified. `below(x)` has a column for each class: its share below each `x`. Between two neighbours of
# `grid` the marker has one value, or varies too little to matter. `cuts` is a matrix of typical ones.
marker_scenario <- function(source, description, cuts, draw, chance, below, grid) {
  typical <- cuts + 0
  truth <- function(cuts = typical[1L, ]) {
    shares <- below(cuts)
    volume <- tied_volume(diff(below(c(-Inf, grid(), Inf))))
    found <- if (ncol(shares) == 2L) {
      c(AUC = volume, sensitivity = 1 - shares[[2L]], specificity = shares[[1L]])
    } else {
      fractions <- diag(diff(rbind(0, shares, 1)))
      c(stats::setNames(volume, if (ncol(shares) == 3L) "VUS" else "HUM"), TCF = fractions)
    }
    structure(found, cuts = typical)
  }
  generate <- function(n, cuts) {
    drawn <- draw(n)
    verify_with(chance(drawn$marker, drawn$age), drawn$class, marker = drawn$marker, age = drawn$age)
  }
  new_scenario(source, description, 5000, truth, generate)
}

# A marker that is normal given the class and the age, before `shape()` rounds or transforms it.
# `threshold(x)` is the latent value below which the marker is less than `x`. `risks(z)` and `means(z)` have
# a column for each class, at the standardised age `z`.
latent_scenario <- function(description, cuts, ages, risks, means, spreads, shape, threshold, chance, grid) {
  draw <- function(n) {
    z <- stats::rnorm(n)
    class <- draw_classes(risks(z))
    latent <- stats::rnorm(n, means(z)[cbind(seq_len(n), class)], spreads[class])
    list(class = class, marker = shape(latent), age = ages[[1L]] + ages[[2L]] * z)
  }
  below <- function(x) {
    z <- seq(-5, 5, 0.25)
    shares <- vapply(seq_along(spreads), function(class) {
      weights <- risks(z)[, class] * stats::dnorm(z)
      drop(
        stats::pnorm(outer(threshold(x), means(z)[, class], `-`) / spreads[[class]]) %*% weights
      ) / sum(weights)
    }, double(length(x)))
    matrix(shares, length(x))
  }
  marker_scenario(
    "Made up, to resemble real studies", description, cbind(cuts), draw, chance, below, function() grid
  )
}

# Subjects are drawn with replacement from `population()`, which gives `class`, `marker` and `age`.
# `chance(marker, age, centile)` also sees the marker's mid-rank in the population.
resampled_scenario <- function(source, description, cuts, population, chance) {
  people <- function() stats::na.omit(as.data.frame(population()))
  below <- function(x) {
    groups <- split(people()$marker, people()$class)
    matrix(vapply(groups, function(own) {
      findInterval(x, sort(own), left.open = TRUE) / length(own)
    }, x), length(x))
  }
  centile <- function(marker) {
    all <- sort(people()$marker)
    (findInterval(marker, all) + findInterval(marker, all, left.open = TRUE)) / (2 * length(all))
  }
  marker_scenario(
    source, description, cbind(cuts), function(n) lapply(people(), `[`, sample.int(nrow(people()), n, TRUE)),
    function(marker, age) chance(marker, age, centile(marker)), below,
    function() sort(unique(people()$marker))
  )
}

two_risks <- function(intercept, slope = 0) {
  function(z) cbind(stats::plogis(-intercept - slope * z), stats::plogis(intercept + slope * z))
}

shifted_means <- function(means, slope = 0) {
  function(z) outer(slope * z, means, `+`)
}

safe_log <- function(x) {
  log(pmax(x, 0))
}

log_grid <- exp(seq(-8, 14, 0.01))

# The chance for each range of the marker, given the `limits` above which the next begins.
by_range <- function(limits, chances) {
  function(marker, ...) chances[findInterval(marker, limits, left.open = TRUE) + 1L]
}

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
      function() {
        list(class = pmax(survival::pbc$stage - 1L, 1L), marker = survival::pbc$bili, age = survival::pbc$age)
      },
      function(marker, age, centile) 0.08 + 0.85 * centile^2
    ),
    rotterdam_nodes = resampled_scenario(
      "survival::rotterdam, resampled", "A count that is zero in half, and recurrence", c(1, 4),
      function() {
        list(
          class = survival::rotterdam$recur + 1L, marker = survival::rotterdam$nodes,
          age = survival::rotterdam$age
        )
      },
      by_range(c(0, 3), c(0.08, 0.4, 0.9))
    )
  )
}
