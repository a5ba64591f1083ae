# vb_subtypes() on studies like real ones. The defaults and checks were designed on `correlated_traits`.
# The studies of the table "Untuned" were written afterwards, and nothing was changed for them.

source("validation/common.R")
start_study()

# What the documentation leads to: the default, and then what a failed check advises.
follow_advice <- function(fit) {
  for (step in 1:2) {
    advice <- vb_check(fit)$advice
    if (any(grepl("\"ml\"", advice))) fit <- update(fit, method = "ml")
    if (any(grepl("^3", advice, fixed = TRUE))) fit <- update(fit, intercepts = ~ .^3)
  }
  fit
}

calls <- list(
  default = identity, advised = follow_advice, ML = function(fit) update(fit, method = "ml"),
  additive = function(fit) update(fit, intercepts = ~.),
  `additive ML` = function(fit) update(fit, method = "ml", intercepts = ~.)
)

# A study's rows. The calls named in `right` have right models, and should seldom warn. Any other call
# must cover, or warn in nine samples of ten.
run <- function(table, label, scenario, traits, right, ..., shown = c("default", "advised"), note = "") {
  estimator <- function(data) {
    first <- vb_subtypes(case ~ x, traits, data)
    do.call(rbind, Map(function(call, method) {
      fit <- call(first)
      found <- tidy(tidy(fit))[c("term", "estimate", "std.error", "conf.low", "conf.high")]
      warns <- data.frame("warns", !all(vb_check(fit)$ok), NA, NA, NA)
      cbind(method, rbind(found, stats::setNames(warns, names(found))))
    }, calls[shown], shown))
  }
  study <- vb_study(scenario, estimator, 500, ...)
  warns <- study[study$term == "warns", ]
  study <- study[study$term != "warns", ]
  rows <- compare_study(
    study, table, paste0(label, ", ", study$method, ", ", study$term), bias = NA, coverage = NA,
    target = c(0.93, 0.975), note = note
  )
  excused <- rep(study$method, 2L) %in% setdiff(warns$method[warns$mean >= 0.9], right)
  rows[excused, c("agrees", "note")] <- list(NA, "")
  rbind(rows, result_rows(
    table, paste0(label, ", ", warns$method), "share_that_warn", NA, warns$mean, warns$bias_mcse,
    ifelse(warns$method %in% right, warns$mean <= 0.05, NA), replicates = warns$replicates,
    failures = warns$failures
  ))
}

four <- ~ er + pr + her2 + grade
correlated <- function(missing, right, shown) {
  run(
    "Correlated traits", missing, "correlated_traits", four, right, missing = missing, shown = shown,
    note = "The model is right, and the shortfall is within about two Monte Carlo errors of 95%."
  )
}

# Real traits and a real covariate: the tumours that recurred in the Rotterdam breast cancer cohort, against
# the women without recurrence. The truth is the same model's fit to the whole cohort with no trait missing.
rotterdam <- with(survival::rotterdam, data.frame(
  case = recur, x = (age - 55) / 10, er = 1 * (er >= 10), pr = 1 * (pgr >= 10), grade, size = ordered(size)
))
real <- ~ er + pr + grade + score(size)
draw_rotterdam <- function(n) {
  data <- rotterdam[sample(nrow(rotterdam), n, TRUE), ]
  lacks <- function(chance) stats::runif(n) < chance
  # Receptors go unmeasured in small tumours, and grade in older women.
  receptors <- lacks(ifelse(data$size == "<=20", 0.4, 0.12))
  data$er[receptors] <- NA
  data$pr[receptors | lacks(0.15)] <- NA
  data$grade[lacks(stats::plogis(-1.2 + 0.3 * data$x))] <- NA
  data
}

rows <- rbind(
  correlated("at random", c("default", "advised", "ML"), names(calls)),
  correlated("by er", "advised", c("default", "advised", "additive")),
  correlated("by centre", c("default", "advised"), c("default", "advised")),
  run("Untuned", "triple negative", "triple_negative", ~ er + pr + her2 + score(grade), "advised"),
  run(
    "Untuned", "Rotterdam", draw_rotterdam, real, character(), n = nrow(rotterdam),
    truth = coef(suppressWarnings(vb_subtypes(case ~ x, real, rotterdam, "ml")))
  )
)

# The size of the scan's tests, for null variants and for variants with an odds ratio of 2 in every subtype.
scan <- vb_study("correlated_traits", replicates = 20, missing = "by er", function(data) {
  variants <- function(frequency) matrix(stats::rbinom(250 * nrow(data), 2L, frequency), ncol = 250L)
  exposures <- cbind(variants(0.1), variants(ifelse(data$case == 1L, 0.2 / 1.1, 0.1)))
  tests <- vb_subtype_scan(vb_subtypes(case ~ x, four, data, "ml"), exposures)
  term <- paste(tests$test, rep(c("with no effect", "with a common effect"), each = 500L))
  rejects <- tapply(tests$p.value < 0.05, term, mean)
  data.frame(term = names(rejects), estimate = as.vector(rejects))
})
scan <- scan[scan$term != "association with a common effect", ]
rows <- rbind(rows, result_rows(
  "Scan", scan$term, "size_at_5%", NA, scan$mean, scan$bias_mcse, abs(scan$mean - 0.05) <= 0.01,
  replicates = 250 * scan$replicates, failures = scan$failures
))

save_results(rows, "Realistic", "realistic-subtypes")
