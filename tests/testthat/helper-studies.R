# Studies whose subjects were chosen as real ones are. `full` is everyone's true value, and `truth` is NA
# where it was not verified. validation/realistic-designs.R runs them, and has their true values.

# The linter takes the columns inside with() and transform() for undefined names.
# nolint start: object_usage_linter.
hide <- function(d, chance) {
  d$truth <- ifelse(runif(nrow(d)) < chance, d$full, NA)
  d
}

resample <- function(d, n) d[sample(nrow(d), n, TRUE), ]

quota <- function(stratum, sizes) {
  pmin(1, sizes[as.character(stratum)] / ave(seq_along(stratum), stratum, FUN = length))
}

# Referral by a rule: vb_roc(truth ~ marker, d, covariates = ) ----

psa_density <- function(n, lowest = 0.08) { # ~ volume; AUC 0.708
  size <- rnorm(n, 0, 0.4)
  full <- rbinom(n, 1, plogis(-1.3 - 0.8 * size))
  marker <- 4 * exp(rnorm(n, ifelse(full == 1, 0.35, 0.8) * size + 0.55 * full, 0.45 + 0.25 * full))
  d <- data.frame(full, marker, volume = 42 * exp(size))
  hide(d, ifelse(d$marker / d$volume >= 0.12, 0.9, lowest))
}
site_thresholds <- function(n) { # ~ site; 0.776
  site <- sample(8, n, TRUE)
  full <- rbinom(n, 1, seq(0.06, 0.25, length.out = 8)[site])
  marker <- exp(rnorm(n, 1.2 * full + seq(-0.6, 0.6, length.out = 8)[(3 * site) %% 8 + 1]))
  hide(data.frame(full, marker, site = factor(site)), ifelse(log(marker) > 1.8 * (site - 1) / 7, 0.9, 0.08))
}
recurrences <- with(subset(survival::rotterdam, rtime > 1826 | recur == 1), data.frame(
  full = as.integer(recur == 1 & rtime <= 1826), marker = nodes, age, meno, size, grade, pgr, er, chemo, year
))
# ~ age + size + grade + pgr; 0.695. With lowest = 0, 41% have no chance
risk_score <- function(n, lowest = 0.1) {
  d <- resample(recurrences, n)
  score <- with(
    d,
    0.9 * log1p(marker) + 0.7 * (size != "<=20") + 0.6 * (grade == 3) - 0.02 * (age - 55) - 0.15 * log1p(pgr)
  )
  hide(d, ifelse(score > 0.6, 0.9, lowest))
}
left_out <- function(n, guided = TRUE) { # no covariates, though `size` is in the data
  d <- resample(recurrences, n)
  hide(d, if (guided) ifelse(d$marker >= 3 | d$size != "<=20", 0.9, 0.1) else ifelse(d$marker >= 3, 0.9, 0.2))
}

# Gaps ----

ten_years <- with(subset(survival::flchain, futime > 3652 | death == 1), data.frame(
  full = as.integer(death == 1 & futime <= 3652), marker = kappa, age, creatinine
))
# ~ age + creatinine; at a cut of 1.5, sensitivity 0.564 and specificity 0.741
gappy_creatinine <- function(n) {
  d <- resample(ten_years, n)
  d$creatinine[runif(n) < ifelse(d$marker < 1.3, 0.35, 0.05)] <- NA
  hide(d, pmax(0.1, plogis(-1 + 1.6 * log(d$marker + 0.1) + 0.04 * (d$age - 64))))
}
abstaining <- function(n) { # truth ~ 1, with the proxy `label`; prevalence 0.35
  full <- rbinom(n, 1, 0.35)
  hide(data.frame(full, label = ifelse(full == 1 & runif(n) < 0.4, NA, flip(full, 0.9, 0.9))), 0.3)
}
gappy_model <- function(n) { # truth ~ age + pgr, with the proxy `record`; `pgr` is missing by the record
  d <- transform(resample(recurrences, n), record = flip(full, 0.85, 0.95), pgr = log1p(pgr))
  d$pgr[runif(n) < ifelse(d$record == 1, 0.1, 0.45)] <- NA
  hide(d, 0.25)
}
case_cohort_marker <- function() { # rel ~ histology, assayed in the relapses and a random sixth
  d <- resample(survival::nwtco, 4028)
  data.frame(rel = d$rel, histology = ifelse(runif(4028) < 1 / 6 | d$rel == 1, d$histol, NA))
}

# Several rows for a subject, and surveys ----

split_cohort <- function(n) { # Surv(start, time, status) ~ truth, with the proxy `record`; log hazard ratio 1
  full <- rbinom(n, 1, 0.3)
  time <- rexp(n, 0.02 * exp(full))
  d <- data.frame(
    id = seq_len(n), full, record = flip(full, 0.75, 0.75), time = pmin(time, 10), status = 1 * (time <= 10)
  )
  d <- hide(d, ifelse(d$status == 1, 1, 0.1))
  survival::survSplit(data = d, cut = 1:9, end = "time", event = "status", start = "start")
}
# truth ~ bili + age, with the proxy `record`; whole patients are reviewed
visits <- function(patients, by_record = TRUE) {
  all <- with(survival::pbcseq, split(data.frame(full = as.integer(edema > 0), bili = log(bili), age), id))
  picked <- sample(all, patients, TRUE)
  d <- cbind(do.call(rbind, unname(picked)), id = rep(seq_len(patients), vapply(picked, nrow, 0L)))
  d$record <- flip(d$full, 0.7, 0.97)
  chance <- if (by_record) ifelse(ave(d$record, d$id, FUN = max) == 1, 0.6, 0.1) else 0.25
  d$truth <- ifelse(runif(patients)[d$id] < chance, d$full, NA)
  d
}
hospitals <- function(count = 25, size = 80) { # covariates = ~ site, cluster = site; AUC 0.786
  site <- rep(seq_len(count), 1 + rpois(count, size * rgamma(count, 3, 3)))
  full <- rbinom(length(site), 1, plogis(rnorm(count, -1.6, 0.5)[site]))
  marker <- rnorm(count, 1.2, 0.3)[site] * full + rnorm(count, 0, 0.3)[site] + rnorm(length(site))
  hide(data.frame(site = factor(site), full, marker), ifelse(marker > 1, 0.9, runif(count, 0.08, 0.35)[site]))
}
# the old are oversampled; `weight` is a design weight, and `age >= 75` the stratum
health_survey <- function(n) {
  population <- transform(ten_years, weight = ifelse(age >= 75, 100, 700))
  d <- population[sample(nrow(population), n, TRUE, 1 / population$weight), ]
  d$record <- flip(d$full, 0.85, 0.92)
  hide(d, ifelse(d$marker > 1.8 | d$record == 1, 0.7, 0.2))
}

# Precision ----

wide_records <- function(n, validated = 200) { # event ~ truth + the other nine, with the proxy `record`
  d <- with(resample(survival::rotterdam, n), data.frame(
    event = recur, full = hormon, age, meno, size, grade, nodes = log1p(nodes), pgr = log1p(pgr),
    er = log1p(er), chemo, year
  ))
  d$record <- flip(d$full, 0.75 + 0.1 * d$event, 0.96)
  hide(d, quota(paste(d$event, d$record), setNames(rep(validated / 4, 4), c("0 0", "0 1", "1 0", "1 1"))))
}
separate_reviews <- function(n) { # truth ~ large + age; each has a proxy, and a random fifth of its own
  d <- transform(
    resample(recurrences, n), record = flip(full, 0.85, 0.95), large = as.integer(size != "<=20")
  )
  hide(transform(d, guess = flip(large, 0.85, 0.95), large = ifelse(runif(n) < 0.2, large, NA)), 0.2)
}

# Intervals and tests ----

screened <- function(n, groups = 8) { # `group` means nothing; AUC 0.821; Youden's index 0.484, at 1.92
  full <- rbinom(n, 1, 0.2)
  marker <- exp(rnorm(n, 1.3 * full))
  hide(data.frame(full, marker, group = factor(sample(groups, n, TRUE))), ifelse(marker > 2.5, 0.9, 0.15))
}
strong_marker <- function(n) { # 0.976
  full <- rbinom(n, 1, 0.15)
  d <- data.frame(full, marker = exp(rnorm(n, 2.8 * full)))
  hide(d, ifelse(d$marker > 3.5, 0.95, 0.1))
}
detection_limit <- function(n) { # many cases lie at the limit, where few are verified
  full <- rbinom(n, 1, 0.12)
  d <- data.frame(full, marker = pmax(5, round(exp(rnorm(n, 1 + 2 * full, 1.2)))))
  hide(d, ifelse(d$marker > 14, 0.9, ifelse(d$marker > 5, 0.35, 0.08)))
}
four_stages <- function(n) { # ~ bili + platelet; the marker does rise with the class
  d <- resample(na.omit(with(survival::pbc, data.frame(full = stage, marker = -albumin, bili, platelet))), n)
  hide(d, ifelse(d$bili > 2 | d$platelet < 150 | d$marker > -3.2, 0.9, 0.3))
}
progression_cohort <- na.omit(with(survival::mgus2, data.frame(
  time = ifelse(pstat == 1, ptime, futime) / 12, full = ifelse(pstat == 1, 1, 2 * death),
  age = (age - 70) / 12, spike = mspike
)))
progression <- function(n) { # Surv(time, record) ~ age + spike, with truth = truth ~ time + age + spike
  d <- resample(progression_cohort, n)
  wrong <- d$full > 0 & runif(n) < plogis(ifelse(d$full == 1, -1.2, -3) + 0.6 * d$age)
  d$record <- ifelse(wrong, 3 - d$full, d$full)
  hide(d, quota(d$record, c(`0` = 0, `1` = 100, `2` = 100)))
}

# A reference that errs ----

two_references <- function(n) { # AUC 0.821. Biopsy is exact; follow-up has sensitivity 0.6 and specificity 1
  d <- screened(n)[c("full", "marker")]
  d$reference <- ifelse(runif(n) < ifelse(d$marker > 2.5, 0.9, 0.05), "biopsy", "follow-up")
  d$truth <- ifelse(d$reference == "biopsy", d$full, ifelse(runif(n) < 0.7, flip(d$full, 0.6, 1), NA))
  d
}
# nolint end
