# Designs for disease subtypes. In those of Miao et al., `slope` is the effect of the covariate on the
# log-odds that a case lacks each trait.

subtypes_scenarios <- function() {
  # The paper lists subtypes with the third trait running fastest.
  uneven <- c(-5.193, -4.477, -5.297, -5.033, -5.170, -5.160, -4.340, -5.330)[c(1, 5, 3, 7, 2, 6, 4, 8)]
  scenario <- function(source, description, truth, generate) {
    description <- paste("Eight disease subtypes from three traits, with", description)
    new_scenario(paste("Miao et al.,", source), description, 5000, truth, generate)
  }
  list(
    miao_subtypes_1a = scenario(
      "Table 1, scenario 1a", "additive intercepts", subtypes_paper_truth(),
      function(n, slope = 0.5) subtypes_paper_draw(n, slope, rep(-5, 8L))
    ),
    miao_subtypes_1b = scenario(
      "Table 1, scenario 1b", "non-additive intercepts", subtypes_paper_truth(),
      function(n, slope = 0.5) subtypes_paper_draw(n, slope, uneven)
    ),
    miao_subtypes_1c = scenario(
      "Table 3, scenario 1c", "second-order contrasts and non-additive intercepts",
      function(slope, second_order = c(0, -0.2, 0.2)) subtypes_paper_truth(second_order),
      function(n, slope = 0.5, second_order = c(0, -0.2, 0.2)) {
        subtypes_paper_draw(n, slope, uneven, second_order)
      }
    ),
    miao_subtypes_cohort = subtypes_cohort_scenario(),
    correlated_traits = new_scenario(
      "A realistic study", "Breast cancer cases and as many controls; ER, PR, HER2 and grade are associated",
      4000, c(x = 0, `x:er1` = 0.5, `x:pr1` = 0, `x:her21` = 0, `x:grade1` = 0), subtypes_correlated_draw
    ),
    triple_negative = new_scenario(
      "A realistic study", "Breast cancer with an excess of triple-negative tumours, and a trend over grade",
      3000, c(x = 0.2, `x:er1` = 0.3, `x:pr1` = 0, `x:her21` = 0, `x:score(grade)` = -0.2),
      subtypes_triple_draw
    )
  )
}

# `missing` says what decides which traits a case lacks: chance, its ER, or a centre that depends on `x`.
subtypes_correlated_draw <- function(n, missing = c("at random", "by er", "by centre")) {
  missing <- check_choice(missing, c("at random", "by er", "by centre"), "missing")
  cells <- expand.grid(er = 0:1, pr = 0:1, her2 = 0:1, grade = 0:1)
  er <- cells$er
  log_share <- -0.475 * er + cells$pr * (3.4 * er - 2.2) - 0.9 * cells$her2 * (1 + er) +
    cells$grade * (0.9 - 1.6 * er)
  case <- as.integer(seq_len(n) <= n / 2)
  traits <- lapply(cells, `[`, replace(sample.int(16L, n, TRUE, exp(log_share)), case == 0L, NA))
  positive <- traits$er %in% 1L
  x <- stats::rnorm(n, 0.5 * positive)
  lacks <- function(chance) stats::runif(n) < chance
  gaps <- switch(missing,
    "at random" = lapply(c(er = 0.23, pr = 0.28, her2 = 0.35, grade = 0.15), lacks),
    "by er" = list(pr = lacks(ifelse(positive, 0.1, 0.4)), her2 = lacks(ifelse(positive, 0.5, 0.15))),
    "by centre" = {
      centre <- lacks(stats::plogis(x))
      both <- lacks(0.1 + 0.4 * centre)
      list(er = both, pr = both, her2 = lacks(0.2 + 0.4 * centre))
    }
  )
  traits[names(gaps)] <- Map(replace, traits[names(gaps)], gaps, NA)
  plain_frame(c(list(case = case, x = x), traits))
}

# The receptors have a three-way association, and `x` is binary. Exposed cases lack traits more often.
subtypes_triple_draw <- function(n) {
  cells <- expand.grid(er = 0:1, pr = 0:1, her2 = 0:1, grade = 1:3)
  share <- c(0.15, 0.1, 0.015, 0.55, 0.04, 0.045, 0.03, 0.07) *
    exp((cells$grade - 2) * (0.8 - cells$er + 0.5 * cells$her2))
  odds <- 0.3 / 0.7 * exp(0.2 + 0.3 * cells$er - 0.2 * (cells$grade - 1))
  case <- as.integer(seq_len(n) <= n / 2)
  subtype <- replace(sample.int(24L, n, TRUE, share * (1 + odds)), case == 0L, NA)
  x <- stats::rbinom(n, 1L, ifelse(case == 1L, (odds / (1 + odds))[subtype], 0.3))
  traits <- Map(function(trait, chance) {
    replace(trait[subtype], stats::runif(n) < chance + 0.1 * x, NA)
  }, cells, c(0.1, 0.15, 0.3, 0.1))
  plain_frame(c(list(case = case, x = x), traits))
}

# `second_order` is for the first trait with the second, the first with the third, and the last two.
subtypes_paper_truth <- function(second_order = NULL) {
  if (!is.null(second_order)) check_numbers(second_order, "second_order", -10, 10, size = 3L)
  first_order <- paste0(":trait", 1:3, "B")
  terms <- paste0("x", c("", first_order, utils::combn(first_order, 2L, paste, collapse = "")))
  stats::setNames(c(0.35, 0.15, 0, 0.5, second_order), terms[seq_len(4L + length(second_order))])
}

subtypes_paper_draw <- function(n, slope, intercepts, second_order = NULL) {
  check_numbers(slope, "slope")
  levels <- list(trait1 = c("A", "B"), trait2 = c("A", "B"), trait3 = c("A", "B"))
  truth <- subtypes_paper_truth(second_order)
  slopes <- stats::model.matrix(~ .^2, expand.grid(levels))[, seq_along(truth)] %*% truth
  subtypes_cohort(list(x = stats::rnorm(n)), levels, intercepts, slopes, function(x) {
    matrix(stats::rlogis(3L * length(x)) < -1.5 + slope * x, ncol = 3L)
  })
}

# Shaped like the paper's breast cancer cohort: the margins and missing shares of Table 4, with
# independent traits, and the pseudo-conditional estimates of Table 5 as the truth.
subtypes_cohort_scenario <- function() {
  margins <- list(
    grade = c(Well = 266, Moderate = 562, Poor = 369), stage = c(Localized = 1158, Distant = 360),
    histology = c(Ductal = 1088, Lobular = 283, Other = 184), er = c(Positive = 929, Negative = 161),
    pr = c(Positive = 722, Negative = 310)
  )
  levels <- lapply(margins, names)
  truth <- c(1.066, 0.025, 0.128, 0.810, -0.685, 0.368, 0.883, -1.222)
  terms <- unlist(Map(function(trait, own) paste0(":", trait, own[-1L]), names(levels), levels))
  names(truth) <- paste0("weight_gain", c("", terms))
  new_scenario(
    "After Miao et al., Tables 4 and 5", "72 subtypes of breast cancer; 45% of cases lack a trait",
    41014, truth, function(n, slope = 0.5) {
      check_numbers(slope, "slope")
      slopes <- drop(stats::model.matrix(~., expand.grid(levels)) %*% truth)
      odds <- as.vector(Reduce(outer, lapply(margins, proportions))) * 1555 / 41014
      # This beta distribution has the paper's quartiles, and a mean of 0.34.
      gain <- list(weight_gain = stats::rbeta(n, 1.6, 3.1))
      subtypes_cohort(gain, levels, log(odds) - 0.34 * slopes, slopes, function(x) {
        # The cases' mean gain is 0.39.
        lacks <- function(share) stats::rlogis(length(x)) < stats::qlogis(share) + slope * (x - 0.39)
        grade <- lacks(0.232)
        er <- lacks(ifelse(grade, 0.46, 0.25))
        pr <- lacks(ifelse(er, 0.987, ifelse(grade, 0.13, 0.04)))
        cbind(grade, stage = lacks(ifelse(grade, 0.05, 0.013)), histology = logical(length(x)), er, pr)
      })
    }
  )
}

# `covariate` is a list of one column. `missing(x)` draws which traits the cases with these values lack.
subtypes_cohort <- function(covariate, levels, intercepts, slopes, missing) {
  x <- covariate[[1L]]
  odds <- 0
  for (y in seq_along(slopes)) odds <- odds + exp(intercepts[[y]] + slopes[[y]] * x)
  case <- stats::runif(length(x)) < odds / (1 + odds)
  subtype <- rep(NA_integer_, length(x))
  subtype[case] <- draw_classes(exp(outer(x[case], drop(slopes)) + rep(intercepts, each = sum(case))))
  lacking <- missing(x[case])
  grid <- expand.grid(levels)
  traits <- lapply(stats::setNames(seq_along(grid), names(grid)), function(k) {
    replace(grid[[k]][subtype], which(case)[lacking[, k]], NA)
  })
  labels <- subtypes_labels(levels)
  truth <- list(true_subtype = factor(labels, labels)[subtype])
  plain_frame(c(list(case = as.integer(case)), covariate, traits, truth))
}
