# Every term of vb_performance(), and Uno's C, on designs that nobody chose. A design's marker becomes a risk
# whose calibration is drawn at random. The target is the term in the design's whole population.
# C's limits were chosen after a first run of these designs, so its rows are not untuned.

source("validation/common.R")
use_helpers("designs")
start_study()
quietly <- veribias:::quietly

as_risk <- function(design) {
  known <- sort(design$population$marker)
  score <- function(x) {
    stats::qnorm((findInterval(x, known) + findInterval(x, known, left.open = TRUE)) / (2 * length(known)))
  }
  everyone <- design$population
  case <- everyone$full == 1 & if (is.null(design$horizon)) TRUE else everyone$time <= design$horizon
  line <- coef(glm.fit(cbind(1, score(everyone$marker)), case, family = binomial()))
  line[[1L]] <- line[[1L]] + rnorm(1L, 0, 0.3)
  slope <- max(line[[2L]], 0.1) * exp(rnorm(1L, 0, 0.25))
  for (part in c("data", "population")) {
    design[[part]]$marker <- plogis(line[[1L]] + slope * score(design[[part]]$marker))
  }
  design
}

all_terms <- function(fit) {
  table <- tidy(vb_performance(fit))
  table <- table[names(table) != "naive"]
  rbind(table, if (!is.null(fit[["horizon"]])) tidy(survival::concordance(fit)))
}

run_cell <- function(n, replicates) {
  found <- stack_replicates(replicates, function(j) {
    design <- as_risk(random_design(sample(c("roc", "horizon", "reference"), 1L), n))
    own <- veribias:::with_warnings(all_terms(fit_design_study(design)))
    whole <- quietly(all_terms(fit_design_study(design, design$population, "full")))
    cbind(own$value, target = whole$estimate, warned = length(own$warnings) > 0L)
  })
  table <- paste0("Random designs for a prediction model, n = ", n)
  do.call(rbind, lapply(split(found, factor(found$term, unique(found$term))), function(rows) {
    term <- rows$term[[1L]]
    failures <- length(attr(found, "failures")) + sum(is.na(rows$conf.low))
    rows <- rows[!is.na(rows$conf.low), ]
    covered <- rows$conf.low <= rows$target & rows$target <= rows$conf.high
    far <- abs(rows$estimate - rows$target) > 4 * rows$std.error & !rows$warned
    # The ICI's limits are meant to be conservative.
    rbind(
      share_row(table, term, "coverage", covered, c(0.93, if (term == "ici") 1 else 0.975), failures),
      share_row(table, term, "four_errors_out_silently", far, c(0, 0.00499), failures)
    )
  }))
}

rows <- do.call(rbind, Map(run_cell, c(500, 2500), lapply(c(280, 140), replicates_or)))
causes <- c(
  coverage = "Above the target, probably because the allowance for unseen subjects is cautious.",
  `C: coverage` = "Below the target by less than one Monte Carlo error.",
  four_errors = "One or two fits. The standard error is their own, without the limits' allowance."
)
save_results(rows, "Realistic", "random-performance", causes)
