# Models of survival that are wrong in a way that can bias them. Each should cover or warn in 90% of fits, and
# a model that is right should warn in at most 10%.

source("validation/common.R")
use_helpers("designs")
start_study()

# `analyse()` draws a study and gives its table. It is judged by the worst of the terms that `truth` names.
run <- function(table, cell, truth, analyse, right = FALSE, replicates = 200) {
  found <- stack_replicates(replicates_or(replicates), function(j) limits_of(analyse()))
  failures <- length(attr(found, "failures"))
  found <- found[found$term %in% names(truth), ]
  found$covered <- (found$conf.low <= truth[found$term] & truth[found$term] <= found$conf.high) %in% TRUE
  worst <- function(hits) {
    each <- split(hits, found$term)
    each[[which.min(vapply(each, mean, 0))]]
  }
  rbind(
    share_row(table, cell, "covers_or_warns", worst(found$covered | found$warned), c(0.9, 1), failures),
    share_row(table, cell, "coverage_warned_or_not", worst(found$covered), NULL, failures),
    share_row(table, cell, "share_that_warn", worst(found$warned), if (right) c(0, 0.1), failures)
  )
}

resample <- function(population, n) population[sample(nrow(population), n, TRUE), ]

# Spline hazards of a transplant (1) and of death (2) on a waiting list, with age in decades from 50. The call
# takes the log odds of a wrong record to be linear in age. The check for curves was tuned on the first table.
waiting <- with(subset(survival::transplant, !is.na(age) & futime > 0), data.frame(
  time = futime, cause = match(event, c("ltx", "death"), 0L), age = (age - 50) / 10, male = 1 * (sex == "m"),
  type_o = 1 * (abo == "O")
))
slopes <- sapply(1:2, function(k) {
  coef(survival::coxph(Surv(time, cause == k) ~ age + male + type_o, waiting))
})
slope_truth <- stats::setNames(c(slopes), paste0(col(slopes), ":", rownames(slopes)))

# The same patients, with exponential times that the likelihood fits.
with_right_times <- function(data) {
  rates <- exp(as.matrix(data[rownames(slopes)]) %*% slopes) %*% diag(1 / c(200, 2400))
  ends <- cbind(stats::runif(nrow(data), 100, 1500), stats::rexp(length(rates)) / rates)
  transform(data, time = apply(ends, 1L, min), cause = max.col(-ends, "first") - 1)
}

transplant <- function(table, label, wrong, truth = cause ~ age, right = FALSE) {
  do.call(rbind, Map(c(815, 2000), c(0.25, 0.1), f = function(n, share) {
    cell <- sprintf("%s, %s%% of %s validated", label, 100 * share, n)
    run(table, cell, slope_truth, right = right, function() {
      data <- resample(waiting, n)
      if (right) data <- with_right_times(data)
      event <- data$cause > 0
      data$record <- ifelse(event & stats::runif(n) < wrong(data$age, data$cause), 3 - data$cause, data$cause)
      data$cause[event & stats::runif(n) > share] <- NA
      tidy(vb_hazards(Surv(time, record) ~ age + male + type_o, data, truth = truth, baseline = "spline"))
    })
  }))
}
rising <- function(age, cause) stats::plogis(0.4 * age - 2)

# Cox models with one of a cohort's measurements as it stands, at 300 to 3,000 subjects. The check for
# outliers was tuned on the first table's cohorts. Here a failure in vb_check() counts as a warning.
checked_table <- function(fit) {
  checks <- vb_check(fit)
  if (any(checks$id == "outliers" & !checks$ok)) veribias:::warn("outliers", "vb_check() fails.")
  tidy(fit)
}
outlying <- function(table, name, column) {
  population <- design_cohorts[[name]]
  population <- cbind(population[c("time", "cause", "exposure")], x = population[[column]])
  truth <- function(event) coef(survival::coxph(Surv(time, event) ~ exposure + x, population))[["x"]]
  draw <- function() resample(population, round(300 * 10^stats::runif(1)))
  rbind(
    run(table, paste(name, column, "by vb_regress"), c(x = truth(population$cause > 0)), function() {
      data <- draw()
      data$record <- flip(data$exposure, 0.85, 0.9)
      data$exposure[stats::runif(nrow(data)) > 0.25 + 0.25 * data$record] <- NA
      checked_table(vb_regress(Surv(time, cause > 0) ~ exposure + x, data, exposure ~ record))
    }),
    run(table, paste(name, column, "by vb_hazards"), c(`1:x` = truth(population$cause == 1)), function() {
      data <- draw()
      happens <- function(chance) data$cause > 0 & stats::runif(nrow(data)) < chance
      data$record <- ifelse(happens(0.12), 3 - data$cause, data$cause)
      data$cause[happens(0.4)] <- NA
      checked_table(vb_hazards(Surv(time, record) ~ exposure + x, data, truth = cause ~ 1, baseline = "cox"))
    })
  )
}

rows <- rbind(
  transplant("Transplant", "errors U-shaped in age", function(age, cause) {
    stats::plogis(0.7 * pmin(age^2, 4) - 2.8)
  }),
  transplant("Transplant", "errors step up at both ends", function(age, cause) 0.08 + 0.17 * (abs(age) > 1)),
  transplant("Transplant", "right models", rising, right = TRUE),
  transplant("Untuned transplant", "errors peak in middle age", function(age, cause) {
    0.04 + 0.22 * exp(-(age - 0.3)^2)
  }),
  transplant("Untuned transplant", "opposite slopes left out", truth = cause ~ 1, function(age, cause) {
    stats::plogis(0.6 * age * (2 * cause - 3) - 2)
  }),
  outlying("Outliers", "flchain", "lambda"), outlying("Outliers", "rotterdam", "marker"),
  outlying("Untuned outliers", "gbsg", "nodes"), outlying("Untuned outliers", "mgus2", "creat"),
  outlying("Untuned outliers", "pbc", "marker"), outlying("Untuned outliers", "pbc", "albumin")
)

causes <- c(
  `right models` = paste(
    "Few wrong records are found, and the test for omitted covariates of error then rejects too often.",
    "It is half or more of these warnings."
  )
)
save_results(rows, "Realistic", "realistic-misfit", causes)
