# Mpofu (2020), Table 3.2: Weibull hazards corrected by probabilities from an external study. Then the
# coverage of every method, and of the cumulative incidence, when error runs one way within clusters.

source("validation/common.R")
start_study()

# A line for each of the shape, z1 and z2 of each cause: mean, mean standard error, standard
# deviation and coverage.
figures <- function(text) {
  matrix(scan(text = text, quiet = TRUE), ncol = 4L, byrow = TRUE)
}
naive <- list(
  low = figures("
    1.661 0.073 0.076 0.417   -0.471 0.054 0.054 0.920   0.656 0.141 0.141 0.826
    2.186 0.078 0.084 0.040   -0.318 0.047 0.045 0.948   0.731 0.132 0.127 0.835"),
  moderate = figures("
    1.873 0.078 0.081 0.001   -0.409 0.053 0.052 0.576   0.619 0.142 0.142 0.746
    1.983 0.074 0.081 0.000   -0.357 0.048 0.045 0.806   0.755 0.131 0.126 0.796")
)
corrected <- list(
  figures("
    1.509 0.094 0.090 0.962   -0.508 0.094 0.084 0.966   0.804 0.183 0.176 0.959
    2.514 0.201 0.180 0.964   -0.301 0.074 0.069 0.967   0.599 0.201 0.190 0.968"),
  figures("
    1.508 0.084 0.081 0.958   -0.505 0.079 0.075 0.964   0.803 0.172 0.170 0.958
    2.513 0.166 0.157 0.958   -0.301 0.067 0.065 0.968   0.600 0.187 0.179 0.961"),
  figures("
    1.523 0.166 0.168 0.965   -0.505 0.148 0.128 0.950   0.752 0.408 0.359 0.956
    2.518 0.328 0.275 0.950   -0.311 0.107 0.094 0.960   0.599 0.411 0.357 0.952"),
  figures("
    1.518 0.153 0.159 0.956   -0.508 0.134 0.126 0.938   0.762 0.358 0.353 0.942
    2.529 0.278 0.274 0.943   -0.308 0.100 0.096 0.952   0.594 0.361 0.349 0.938")
)

# The table gives each shape itself, and first. Its hazards have no intercept.
as_published <- function(fit) {
  table <- data.frame(method = fit$method, tidy(fit))[c(3, 1, 2, 6, 4, 5), ]
  shapes <- c(1, 4)
  limits <- c("estimate", "conf.low", "conf.high")
  table[shapes, limits] <- exp(table[shapes, limits])
  table$std.error[shapes] <- table$std.error[shapes] * table$estimate[shapes]
  table$term[shapes] <- c("1:shape", "2:shape")
  table
}
truth <- c(attr(vb_simulate("mpofu_hazards_current", 1), "truth"), `1:shape` = 1.5, `2:shape` = 2.5)

notes <- c(
  low = paste(
    "Our standard errors are up to a tenth below the published ones, which exceed the published standard",
    "deviations by about as much."
  ),
  moderate = paste(
    "The two error rates add to over 0.8 here, and the likelihood often has a second maximum with the causes",
    "swapped. We report the higher one, warn, and widen the intervals. That is the swapped one in a few",
    "replicates in a hundred, which moves the shapes' moments and costs some coverage."
  )
)
settings <- expand.grid(validated = c(0.2, 0.5), level = c("low", "moderate"), stringsAsFactors = FALSE)
rows <- Map(settings$validated, settings$level, corrected, f = function(validated, level, paper) {
  errors <- if (level == "low") c(0.2, 0.1) else c(0.4, 0.3)
  estimator <- function(data) {
    external <- vb_simulate("mpofu_hazards_external", validated = validated, errors = errors)
    borrowed <- vb_misclassification(recorded ~ z1 + z2 + time, truth ~ z1 + z2 + time, external)
    fit <- vb_hazards(Surv(time, recorded) ~ 0 + z1 + z2, data, misclassification = borrowed)
    rbind(as_published(fit), if (validated == 0.2) as_published(update(fit, method = "naive")))
  }
  study <- vb_study("mpofu_hazards_current", estimator, 1000, errors = errors, truth = truth)
  cell <- paste0(level, " error, ", 100 * validated, "% validated, ", study$method, ", ", study$term)
  compare <- function(own, paper, ...) {
    compare_study(
      study[own, ], "3.2", cell[own],
      mean = paper[, 1], mean_se = paper[, 2], sd = paper[, 3], ..., replicates = 2000, note = notes[[level]]
    )
  }
  rbind(compare(1:6, paper, coverage = paper[, 4]), if (validated == 0.2) compare(7:12, naive[[level]]))
})
rows <- do.call(rbind, rows)

# The true incidence of death by 2 years: among all, and for a man with a `cd4` of 2.
hazards <- attr(vb_simulate("mpofu_hazards_tracing", 1), "truth")
incidence <- function(male, cd4) {
  values <- matrix(hazards, 4L)
  rates <- exp(drop(c(1, male, cd4) %*% values[1:3, ]))
  shapes <- exp(values[4L, ])
  survival <- function(first) exp(-first - rates[[2L]] * (first / rates[[1L]])^(shapes[[2L]] / shapes[[1L]]))
  integrate(survival, 0, rates[[1L]] * 2^shapes[[1L]])$value
}
grid <- expand.grid(male = 0:1, cd4 = pmin(qgamma(ppoints(500), 4, 2), 5))
overall <- weighted.mean(mapply(incidence, grid$male, grid$cd4), dbinom(grid$male, 1, 0.4))

every_method <- function(data) {
  formula <- Surv(time, recorded) ~ male + cd4
  flexible <- truth ~ time + log(time) + male + cd4
  errors <- vb_misclassification(
    recorded ~ time + male, flexible, data, cluster = ~cluster, trusted = "death"
  )
  fit <- function(...) vb_hazards(formula, data, ..., cluster = ~cluster, trusted = "death")
  fits <- list(
    ml = fit("ml", truth ~ time + male),
    spline = fit("ml", truth ~ time + male, baseline = "spline"),
    predictive = fit("predictive", flexible),
    plugin = fit(misclassification = errors)
  )
  values <- c("estimate", "std.error", "conf.low", "conf.high")
  tables <- lapply(names(fits), function(method) {
    terms <- c("death:male", "death:cd4", "dropout:male", "dropout:cd4")
    ratios <- tidy(fits[[method]])
    predicted <- predict(fits[[method]], data.frame(male = 1, cd4 = 2), 2)
    found <- rbind(tidy(ratios)[match(terms, ratios$term), values], tidy(predicted)[1L, values])
    data.frame(method, term = c(terms, "predicted incidence"), found)
  })
  sites <- list(
    own = data, borrowing = vb_simulate("mpofu_hazards_tracing", 3000, traced = 0, cluster_size = 30)
  )
  curves <- lapply(names(sites), function(site) {
    fit <- vb_cuminc(Surv(time, recorded) ~ 1, sites[[site]], errors, cluster = ~cluster, times = 2)
    data.frame(method = paste(site, "site"), term = "incidence", tidy(tidy(fit))[1L, values])
  })
  do.call(rbind, c(tables, curves))
}
truth <- c(hazards, incidence = overall, `predicted incidence` = incidence(1, 2))
study <- vb_study("mpofu_hazards_tracing", every_method, 1000, 3000, cluster_size = 30, truth = truth)
cell <- paste0(study$method, ", ", study$term)
rows <- rbind(
  rows, compare_study(study, "One-way error in 100 clusters of 30", cell, bias = NA, coverage = NA)
)

save_results(rows, "Mpofu", "mpofu-hazards")
