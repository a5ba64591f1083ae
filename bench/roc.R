# The ROC family, end to end from R. The rows against bcROCsurface need it installed.

source("bench/common.R")

# Study 1 of To Duc's thesis, with a third predictor.
draw <- function(n) {
  data <- vb_simulate("toduc_surface_1", n)
  data$age <- stats::rnorm(n, 55 + 2 * data$true_class, 9)
  data$V <- as.integer(!is.na(data$class))
  data
}
default <- function(data) {
  vb_vus(suppressWarnings(vb_roc(class ~ marker, data, covariates = ~ covariate + age)))
}
spe <- function(data) {
  models <- ~ marker + covariate + age
  vb_vus(suppressWarnings(vb_roc(class ~ marker, data, "spe", models, models)))
}
one_glm <- function(data) {
  seconds(function() stats::glm(V ~ marker + covariate + age, stats::binomial(), data))
}

# The peer's job from the raw columns, without its printing. `neighbours` picks 1-NN over SPE.
# Its bootstrap fails unless the verification status is called `V`.
peer <- function(data, neighbours = FALSE, ...) {
  utils::capture.output({
    prepared <- bcROCsurface::pre_data(data$class, data$marker, plot = FALSE)
    data$status <- prepared$dise
    if (neighbours) {
      x <- as.matrix(data[c("marker", "covariate", "age")])
      rho <- bcROCsurface::rho_knn(x, prepared$dise_vec, data$V, 1, "mahala")
      bcROCsurface::vus_mar("knn", data$marker, prepared$dise_vec, data$V, rho, ...)
    } else {
      rho <- bcROCsurface::rho_mlogit(status ~ marker + covariate + age, data)
      chance <- bcROCsurface::psglm(V ~ marker + covariate + age, data)
      bcROCsurface::vus_mar("spe", data$marker, prepared$dise_vec, data$V, rho, chance, ...)
    }
  })
}

small <- draw(1000)
wide <- cbind(small, matrix(stats::rnorm(30000), 1000L))
times <- seconds_in_turn(list(
  function() stats::glm(V ~ marker + covariate + age, stats::binomial(), small), function() default(small),
  function() spe(small), function() default(wide)
))
glm_time <- times[[1L]]
job <- "Default VUS with its interval and checks, n = 1,000"
report(job, "one logistic `glm()`", times[[2L]], glm_time, at_most = 1.5)
report("The same with user-specified models", "one logistic `glm()`", times[[3L]], glm_time, at_most = 1.5)
report("The default with 30 unused columns", "one logistic `glm()`", times[[4L]], glm_time, at_most = 2.2)
fit <- vb_roc(class ~ marker, small, covariates = ~ covariate + age, ignore = TRUE)
report(
  "`vb_tipping()`, three classes, n = 1,000", "one logistic `glm()`",
  seconds(function() suppressWarnings(vb_tipping(fit))), glm_time, at_most = 150
)
started <- function(code) {
  seconds(function() system2(file.path(R.home("bin"), "Rscript"), c("-e", shQuote(code))))
}
report(
  "`library(veribias)` in `Rscript`", "a bare `Rscript`", started("library(veribias)"), started("x = 1"), 1.5,
  internal = TRUE
)

if (suppressWarnings(requireNamespace("bcROCsurface", quietly = TRUE))) {
  report(
    "SPE VUS with its interval, n = 1,000", "bcROCsurface", seconds(function() spe(small)),
    seconds(function() peer(small)), times_faster = 25000
  )
  eoc <- get(utils::data("EOC", package = "bcROCsurface", envir = environment()))
  eoc <- data.frame(class = eoc$D, marker = eoc$CA125, covariate = eoc$CA153, age = eoc$Age, V = eoc$V)
  for (method in c("spe", "knn")) {
    ours <- function() {
      models <- ~ marker + covariate + age
      fit <- suppressWarnings(vb_roc(class ~ marker, eoc, method, models, models))
      vb_vus(fit, inference = "bootstrap", replicates = 250)
    }
    report(
      paste0("250 bootstrap replicates on its EOC data, ", c(spe = "SPE", knn = "1-NN")[[method]]),
      "bcROCsurface",
      seconds(ours), seconds(function() peer(eoc, method == "knn", boot = TRUE, n_boot = 250), 1L),
      times_faster = c(spe = 1500, knn = 500)[[method]]
    )
  }
} else {
  message("bcROCsurface is not installed, so its three rows are left out.")
}

large <- draw(1e6)
glm_time <- one_glm(large)
default_time <- seconds(function() default(large))
default_memory <- peak_megabytes(default, large)
job <- "Default VUS with its interval and checks, a million rows"
report(job, "one logistic `glm()`", default_time, glm_time, at_most = 0.25)
report(paste0(job, ": memory beyond the data"), "300 MB", default_memory, 300, at_most = 1, unit = "MB")
report(
  "The same with user-specified models", "one logistic `glm()`", seconds(function() spe(large)), glm_time,
  at_most = 0.25
)

fit <- vb_roc(class ~ marker, large, covariates = ~ covariate + age)
report(
  "A second `print()`, `coef()`, `vcov()` and `confint()`, a million rows", "one logistic `glm()`",
  seconds(function() list(utils::capture.output(print(fit)), coef(fit), vcov(fit), confint(fit))), glm_time,
  at_most = 0.02
)
report(
  "`vb_report()`, a million rows", "the default analysis",
  seconds(function() vb_report(fit, tempfile(fileext = ".html"))), default_time, at_most = 5
)

columns <- as.matrix(large[c("marker", "covariate", "age")])
lenders <- columns[large$V == 1L, ]
borrowers <- columns[large$V == 0L, ]
report(
  "3-NN VUS with its interval, a million rows", "`RANN::nn2()` for the unverified rows",
  seconds(function() {
    vb_vus(vb_roc(class ~ marker, large, disease = vb_knn(~ marker + covariate + age, 3)))
  }, 3L),
  seconds(function() RANN::nn2(lenders, borrowers, k = 3)), at_most = 0.35
)

two <- transform(large, class = class > 1L, true_class = true_class > 1L)
report(
  "Full-data AUC with its interval, a million rows", "pROC",
  seconds(function() vb_auc(vb_roc(true_class ~ marker, two))),
  seconds(
    function() pROC::ci.auc(pROC::roc(two$true_class, two$marker, levels = c(FALSE, TRUE), direction = "<")),
    3L
  ),
  at_most = 0.2
)

some <- transform(draw(1e5), site = factor(sample(100L, 1e5, replace = TRUE)))
report(
  "Default VUS with a factor of 100 sites, 100,000 rows", "one `glm()` with that factor",
  seconds(function() vb_vus(vb_roc(class ~ marker, some, covariates = ~ covariate + age + site))),
  seconds(function() stats::glm(V ~ marker + covariate + age + site, stats::binomial(), some)),
  at_most = 0.1
)
report(
  "`vb_cutpoints()` by default with its fit, 100,000 rows", "one logistic `glm()`",
  seconds(function() vb_cutpoints(vb_roc(class ~ marker, some, covariates = ~ covariate + age)), 1L),
  one_glm(some), at_most = 40
)

fit <- vb_roc(class ~ marker, some, covariates = ~ covariate + age)
report(
  "`vb_survey()`, 200 replicates of 100,000 rows", "one logistic `glm()`",
  seconds(function() vb_survey(fit, replicates = 200)), one_glm(some), at_most = 30
)

some$class[stats::runif(1e5) > 0.1] <- NA
fit <- suppressWarnings(vb_roc(class ~ marker, some, covariates = ~ covariate + age, ignore = TRUE))
# Reading this loads survey, which takes more memory than the job.
given <- list(fit = fit, survey = asNamespace("survey"))
report(
  "The same with 6% verified: memory", "a weight for every row in each replicate",
  peak_megabytes(function(given) vb_survey(given$fit), given), 160, at_most = 1, unit = "MB", internal = TRUE
)

rm(fit, given, large, two, columns, lenders, borrowers)
huge <- draw(1e7)
job <- "Default VUS with its interval and checks, ten million rows"
report(job, "a million rows", seconds(function() default(huge)), default_time, at_most = 14)
report(
  paste0(job, ": memory"), "a million rows", peak_megabytes(default, huge), default_memory,
  at_most = 11, unit = "MB"
)
