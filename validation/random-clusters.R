# Every family on 6 to 200 clinics of unequal size, with an exposure of whole clinics. The rule for clusters
# was chosen on linear models of complete data, and not on these studies.

source("validation/common.R")
start_study()

# A clinic's `frailty` raises its patients' risks, and their marker's accuracy.
patients <- function(clinic, exposed, frailty) {
  n <- length(clinic)
  full <- stats::rbinom(n, 1, stats::plogis(-0.8 + 0.6 * exposed + frailty))
  times <- cbind(
    stats::runif(n, 2, 8), stats::rexp(n, 0.12 * exp(0.5 * exposed + frailty)), stats::rexp(n, 0.08)
  )
  cause <- max.col(-times, "first") - 1
  data.frame(
    clinic, exposed, age = stats::rnorm(n), full, record = abs(full - (stats::runif(n) < 0.12)),
    marker = stats::rnorm(n, full * (1.2 + frailty)), time = do.call(pmin, asplit(times, 2L)), cause,
    recorded = ifelse(cause > 0 & stats::runif(n) < 0.1, 3 - cause, cause)
  )
}

draw <- function(count) {
  sizes <- pmin(8 + round(stats::rlnorm(count, log(3000 / count) - 1, stats::runif(1, 0.4, 1.2))), 1000)
  clinic <- rep(seq_len(count), sizes)
  exposed <- sample(count) <= max(3, count * stats::runif(1, 0.25, 0.5))
  data <- patients(clinic, 1 * exposed[clinic], stats::rnorm(count, 0, 0.4)[clinic])
  checked <- stats::runif(nrow(data)) < 0.25 + 0.25 * data$record
  data$full[!checked] <- NA
  data$cause[data$cause > 0 & stats::runif(nrow(data)) > 0.4] <- NA
  data
}

# Each is judged by its first term of the exposure, or else its headline.
families <- list(
  vb_roc = function(d, ...) vb_roc(full ~ marker, d, covariates = ~record, ...),
  vb_confusion = function(d, ...) vb_confusion(full ~ record, d, ...),
  vb_regress = function(d, ...) vb_regress(full ~ exposed + age, d, full ~ record, binomial, ...),
  `vb_logistic, likelihood` = function(d, ...) {
    vb_logistic(full ~ exposed + age, record ~ full, d, method = "ml", ...)
  },
  vb_2x2 = function(d, ...) vb_2x2(full ~ exposed, record ~ full, d, ...),
  `vb_hazards, Cox` = function(d, ...) {
    vb_hazards(Surv(time, recorded) ~ exposed + age, d, truth = cause ~ 1, baseline = "cox", ...)
  },
  `vb_hazards, Weibull` = function(d, ...) {
    vb_hazards(Surv(time, recorded) ~ exposed + age, d, truth = cause ~ 1, ...)
  },
  vb_cuminc = function(d, ...) vb_cuminc(Surv(time, recorded) ~ exposed, d, truth = cause ~ 1, times = 3, ...)
)

everyone <- patients(seq_len(2e5), stats::rbinom(2e5, 1, 0.375), stats::rnorm(2e5, 0, 0.4))
quietly <- veribias:::quietly

run_family <- function(family, name) {
  # These depend on the share that is exposed, which varies, by far less than their standard errors.
  truth <- quietly(tidy(family(everyone, ignore = TRUE)))
  judged <- utils::head(c(grep("exposed", truth$term), which(truth$term == "log_odds_ratio"), 1L), 1L)
  found <- stack_replicates(replicates_or(500), function(j) {
    count <- round(exp(stats::runif(1, log(6), log(200))))
    row <- quietly(tidy(family(draw(count), cluster = ~clinic, ignore = TRUE)))[judged, ]
    error <- truth$estimate[[judged]] - row$estimate
    data.frame(
      count,
      reach = error / (if (isTRUE(error > 0)) row$conf.high - row$estimate else row$conf.low - row$estimate)
    )
  })
  bands <- split(found$reach, cut(found$count, c(5, 10, 29, 200), c("6 to 10", "11 to 29", "30 to 200")))
  do.call(rbind, Map(bands, paste0(name, ", ", names(bands), " clusters"), f = function(reach, cell) {
    # The factor by which the intervals could shrink, and still cover 95%.
    width <- 1 / stats::quantile(reach, 0.95, na.rm = TRUE, names = FALSE)
    rbind(
      share_row(
        "Untuned clusters", cell, "coverage", reach <= 1 & !is.na(reach), c(0.92, 0.985),
        length(attr(found, "failures"))
      ),
      result_rows("Untuned clusters", cell, "relative_width", NA, width, NA, width <= 1.6)
    )
  }))
}

chosen <- asked_or_all(families)
rows <- do.call(rbind, Map(run_family, chosen, names(chosen)))
causes <- c(
  coverage = "Within one Monte Carlo error of the target.",
  `6 to 10 clusters: coverage` = "With 10 or fewer clusters the fit warns that its intervals are rough."
)
save_results(rows, "Realistic", "random-clusters", causes)
