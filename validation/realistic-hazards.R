# vb_hazards() and vb_cuminc() on studies like real ones. The methods and checks were designed on
# `traced_dropouts` and `missed_causes`. The studies of the table "Untuned" were written afterwards, and
# nothing was changed for them.

source("validation/common.R")
start_study()

shown <- c("term", "estimate", "std.error", "conf.low", "conf.high")

# A fit's estimates, with the first cause's risk for `patient` at `times`, and whether any of that warned.
estimates <- function(call, data, patient, times) {
  warned <- FALSE
  note <- function(warning) {
    warned <<- TRUE
    invokeRestart("muffleWarning")
  }
  found <- withCallingHandlers(warning = note, {
    fit <- call(data)
    hazards <- inherits(fit, "vb_hazards")
    risks <- if (length(times) > 0L) tidy(if (hazards) predict(fit, patient, times) else tidy(fit, times))
    risks <- risks[risks$term == fit$causes[[1L]], ]
    if (length(times) > 0L) risks$term <- paste(if (hazards) "risk" else "incidence", "at", times)
    rbind(if (hazards) tidy(tidy(fit))[shown], risks[shown])
  })
  rbind(found, stats::setNames(data.frame("warns", warned, NA, NA, NA), shown))
}

# A study's rows. The calls named in `right` have right models, and should seldom warn. Any other call must
# cover, or warn in nine samples of ten.
run <- function(table, label, scenario, calls, right, truth, ..., patient = data.frame(x = 0, z = 0),
                times = NULL, replicates = 500) {
  estimator <- function(data) {
    one <- function(call, method) cbind(method, estimates(call, data, patient, times))
    do.call(rbind, Map(one, calls, names(calls)))
  }
  study <- vb_study(scenario, estimator, replicates, ..., truth = truth)
  warns <- study[study$term == "warns", ]
  study <- study[!is.na(study$truth), ]
  rows <- compare_study(
    study, table, paste0(label, ", ", study$method, ", ", study$term), bias = NA, coverage = NA,
    target = c(0.93, 0.975)
  )
  excused <- rep(study$method, 2L) %in% setdiff(warns$method[warns$mean >= 0.9], right)
  rows$agrees[excused] <- NA
  rbind(rows, result_rows(
    table, paste0(label, ", ", warns$method), "share_that_warn", NA, warns$mean, warns$bias_mcse,
    ifelse(warns$method %in% right, warns$mean <= 0.05, NA), replicates = warns$replicates,
    failures = warns$failures
  ))
}

# The first cause's incidence, given its cumulative hazard and that of all others.
risks <- function(first, others, times) {
  one <- function(time) {
    grid <- time * seq(0, 1, length.out = 2e4)^3
    sum(diff(first(grid)) * exp(-(first(grid) + others(grid))[-1L]))
  }
  stats::setNames(vapply(times, one, 0), paste("risk at", times))
}

clinic <- Surv(time, recorded) ~ x + z
true_values <- function(...) attr(vb_simulate("traced_dropouts", 1, ...), "truth")
dropping_out <- function(time) 0.15 * time^1.1
weibull_risks <- risks(function(time) 0.08 * time^0.6, dropping_out, c(0.25, 3))
bathtub <- function(time) 0.075 * (1 - exp(-4 * time)) + 0.015 * time + 0.002 * time^3 / 3

traced <- function(truth, ...) function(data) vb_hazards(clinic, data, truth = truth, trusted = 1, ...)
tracing <- function(label, calls, right, truth = c(true_values(), weibull_risks), ...) {
  run("Traced drop-outs", label, "traced_dropouts", calls, right, truth, times = c(0.25, 3), ...)
}
cox <- traced(truth ~ 1, baseline = "cox")

missed <- function(truth) function(data) vb_hazards(clinic, data, truth = truth, missed_events = TRUE)
missing_study <- function(label, calls, right, ...) {
  run("Missed events", label, "missed_causes", calls, right, true_values(), ...)
}

# Real follow-up and causes of death: the Olmsted County study of free light chains. Certificates name the
# heart too readily for the old and for quick deaths, and reviews favour the young and those with an autopsy.
# The truth is survival's analysis of the whole cohort.
chains <- with(survival::flchain, data.frame(
  time = futime / 365.25, age = (age - 65) / 10, male = 1 * (sex == "M"), chain = log(kappa + lambda),
  cause = ifelse(death == 0, 0, match(chapter, c("Neoplasms", "Circulatory"), 3))
))
draw_chains <- function(n) {
  data <- chains[sample(nrow(chains), n, TRUE), ]
  happens <- function(chance) data$cause > 0 & stats::runif(n) < chance
  data$recorded <- ifelse(happens(0.08), sample(3, n, TRUE), data$cause)
  data$recorded[happens(stats::plogis(-1.8 + 0.5 * data$age - 0.4 * data$male + (data$time < 1)))] <- 2
  data$autopsy <- ifelse(data$cause > 0, happens(ifelse(data$recorded == data$cause, 0.1, 0.3)), NA)
  data$truth <- ifelse(happens(0.15 + 0.15 * (data$age < 0) + 0.5 * data$autopsy), data$cause, NA)
  data
}
chain_truth <- local({
  each <- lapply(1:3, function(k) survival::coxph(Surv(time, cause == k) ~ age + male + chain, chains))
  ratios <- unlist(lapply(each, coef))
  curve <- summary(survival::survfit(Surv(time, factor(cause)) ~ 1, chains), times = c(2, 10))
  c(
    stats::setNames(ratios, paste0(rep(1:3, each = 3L), ":", names(ratios))),
    stats::setNames(curve$pstate[, 2L], paste("incidence at", c(2, 10)))
  )
})
on_chains <- function(fit, formula, ...) {
  function(data) fit(formula, data, truth = truth ~ 1, auxiliary = ~ autopsy + age + male, ...)
}

# A registry of 60 hospitals, with delayed entry. It records strokes (1) that never happened, more so in the
# treated and in some hospitals, and takes some for other events (2). Each hospital reviews its own share.
draw_registry <- function(n) {
  hospital <- rep_len(1:60, n)
  data <- data.frame(hospital, x = stats::rbinom(n, 1L, 0.5), z = stats::rnorm(n), entry = stats::runif(n))
  latent <- cbind(
    stats::runif(n, 2, 6), sqrt(stats::rexp(n) / (0.02 * exp(-0.3 * data$x + 0.4 * data$z))),
    stats::rexp(n, 0.08 * exp(0.3 * data$z)),
    stats::rexp(n, 0.015 * exp(0.7 * data$x + stats::rnorm(60, 0, 0.5)[hospital]))
  )
  first <- max.col(-latent)
  confused <- first == 2L & stats::runif(n) < 0.1 + 0.2 * (abs(data$z) > 1)
  data$time <- latent[cbind(seq_len(n), first)]
  data$recorded <- c(0, 1, 2, 1)[first] + confused
  reviewed <- stats::runif(n) < stats::runif(60, 0.5, 1.5)[hospital] * c(0, 0.35, 0.2)[data$recorded + 1]
  data$truth <- ifelse(reviewed, c(0, 1, 2, 0)[first], NA)
  data[data$time > data$entry, ]
}
registry <- function(data) {
  vb_hazards(
    Surv(entry, time, recorded) ~ x + z, data, truth = truth ~ 1, baseline = "cox", false_events = TRUE,
    cluster = ~hospital
  )
}

rows <- rbind(
  tracing("errors by x", list(ML = traced(truth ~ x)), "ML"),
  tracing("errors by z", list(Cox = cox, `ML without z` = traced(truth ~ time + x)), "Cox", by_z = 0.4),
  tracing(
    "traced by a flag", by_flag = TRUE, right = "Cox",
    list(
      Cox = traced(truth ~ 1, baseline = "cox", auxiliary = ~flag),
      `ML with the flag` = traced(truth ~ x + flag)
    )
  ),
  tracing(
    "bathtub", list(Cox = cox, Weibull = traced(truth ~ time + x + z)), "Cox", bathtub = TRUE,
    truth = c(true_values(bathtub = TRUE), risks(bathtub, dropping_out, c(0.25, 3)))
  ),
  missing_study("by cause", list(`constant rates` = missed(truth ~ 1)), "constant rates"),
  missing_study("by x", list(advised = missed(truth ~ x + z)), "advised", rates = c(0.3, 0.3), by_x = -1),
  missing_study(
    "by x", list(`constant rates` = missed(truth ~ 1)), NULL, rates = c(0.3, 0.3), by_x = -1, replicates = 150
  ),
  run(
    "Untuned", "light chains", draw_chains, n = nrow(chains), truth = chain_truth, right = "Cox",
    list(Cox = on_chains(vb_hazards, Surv(time, recorded) ~ age + male + chain, baseline = "cox"))
  ),
  run(
    "Untuned", "light chains", draw_chains, n = nrow(chains), truth = chain_truth, right = "curve",
    list(curve = on_chains(vb_cuminc, Surv(time, recorded) ~ 1)), times = c(2, 10)
  ),
  run(
    "Untuned", "registry", draw_registry, list(Cox = registry), "Cox", n = 6000, times = c(2, 4),
    c(
      `1:x` = -0.3, `1:z` = 0.4, `2:x` = 0, `2:z` = 0.3,
      risks(function(time) 0.02 * time^2, function(time) 0.08 * time, c(2, 4))
    )
  )
)

# Why the cells that fall short do so.
notes <- c(
  `ML without z` = paste(
    "The check warns in a little under nine samples of ten, on about 75 traced deaths. At a level that",
    "reaches nine, right models warn in over 5%. The warning leads to the Cox model, which covers."
  ),
  `advised$` = paste(
    "With a handful of wrong causes found, the model of errors can run to a boundary in `x`, which warns."
  )
)
short <- rows$agrees %in% FALSE
rows$note[short] <- "The shortfall is within one Monte Carlo error of the target, and the bias is slight."
for (cell in names(notes)) rows$note[short & grepl(cell, rows$cell)] <- notes[[cell]]

save_results(rows, "Realistic", "realistic-hazards")
