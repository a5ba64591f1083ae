# Mpofu (2020), Tables 2.1 to 2.3: the classification model by pseudo-likelihood, from the validated
# events alone, and by maximum likelihood. Then clustered errors, and the size of the supremum test.

source("validation/common.R")
start_study()

# A line for each coefficient. The validated-only mean, standard deviation and mean standard error,
# then the same for the pseudo-likelihood, and its coverage. `NA` where our copy is illegible.
figures <- function(text) {
  matrix(scan(text = text, quiet = TRUE), ncol = 7L, byrow = TRUE)
}
illegible <- strrep("NA ", 28L)

table_2_1 <- list(
  figures(c("
    -0.421 0.353 0.343 -0.419 0.281 0.275 0.941
    -0.399 0.359 0.348 -0.398 0.284 0.275 0.931
     0.525 0.414 0.416  0.520 0.325 0.324 0.941
    -0.499 0.144 0.146 -0.498 0.114 0.114 0.946", illegible)),
  figures(c(illegible, "
    -0.406 0.181 0.183 -0.406 0.155 0.154 0.943
    -0.398 0.186 0.186 -0.399 0.157 0.156 0.956
     0.506 0.254 0.255  0.506 0.218 0.218 0.943
    -0.499 0.089 0.089 -0.500 0.076 0.076 0.946")),
  figures("
    -0.397 0.347 0.342 -0.399 0.281 0.272 0.940
    -0.418 0.358 0.349 -0.397 0.276 0.272 0.942
     0.505 0.421 0.416  0.484 0.316 0.317 0.949
    -0.510 0.151 0.147 -0.497 0.111 0.109 0.937
    -0.315 0.298 0.290 -0.302 0.213 0.207 0.937
     0.215 0.296 0.296  0.206 0.213 0.211 0.939
     0.514 0.415 0.401  0.496 0.301 0.298 0.947
     0.517 0.139 0.141  0.505 0.101 0.102 0.948"),
  figures(c("
    -0.395 0.211 0.214 -0.394 0.183 0.188 0.964
    -0.401 0.219 0.216 -0.398 0.188 0.188 0.952
     0.492 0.255 0.261  0.486 0.222 0.224 0.955
    -0.502 0.091 0.092 -0.498 0.077 0.078 0.953", illegible))
)

table_2_2 <- list(
  figures("
    -0.492 0.421 0.424 -0.420 0.336 0.331 0.951
    -0.404 0.436 0.432 -0.399 0.338 0.328 0.939
     0.526 0.516 0.514  0.528 0.394 0.386 0.951
    -0.514 0.176 0.182 -0.509 0.133 0.136 0.960
    -0.489 0.375 0.360 -0.415 0.264 0.251 0.929
    -0.405 0.398 0.368 -0.407 0.265 0.253 0.941
     0.517 0.497 0.500  0.521 0.363 0.365 0.945
    -0.518 0.185 0.176 -0.510 0.132 0.128 0.942"),
  figures("
    -0.459 0.261 0.263 -0.393 0.221 0.220 0.953
    -0.415 0.259 0.266 -0.408 0.218 0.219 0.951
     0.490 0.322 0.320  0.495 0.263 0.261 0.947
    -0.512 0.114 0.112 -0.510 0.091 0.092 0.954
    -0.460 0.225 0.224 -0.382 0.174 0.174 0.946
    -0.410 0.236 0.228 -0.411 0.178 0.176 0.946
     0.487 0.311 0.312  0.478 0.256 0.250 0.939
    -0.512 0.113 0.109 -0.509 0.090 0.087 0.943"),
  figures("
    -0.483 0.432 0.424 -0.403 0.326 0.325 0.950
    -0.407 0.421 0.431 -0.402 0.317 0.320 0.945
     0.509 0.533 0.514  0.497 0.386 0.375 0.946
    -0.516 0.174 0.181 -0.506 0.124 0.128 0.954
    -0.366 0.364 0.356 -0.291 0.247 0.242 0.946
     0.191 0.362 0.364  0.196 0.245 0.246 0.946
     0.504 0.480 0.490  0.485 0.340 0.351 0.965
     0.506 0.168 0.172  0.499 0.114 0.119 0.959"),
  figures("
    -0.475 0.266 0.262 -0.402 0.220 0.218 0.945
    -0.397 0.261 0.265 -0.396 0.210 0.216 0.951
     0.501 0.324 0.319  0.495 0.267 0.256 0.927
    -0.508 0.111 0.112 -0.503 0.089 0.088 0.941
    -0.372 0.227 0.222 -0.295 0.173 0.170 0.937
     0.199 0.225 0.226  0.205 0.172 0.172 0.953
     0.488 0.308 0.307  0.477 0.235 0.242 0.964
     0.501 0.109 0.108  0.498 0.085 0.083 0.950")
)

by_methods <- function(methods, truth = truth ~ time + z1 + z2, cluster = NULL) {
  function(data) {
    do.call(rbind, lapply(methods, function(method) {
      fit <- vb_misclassification(recorded ~ time + z1 + z2, truth, data, method, cluster = cluster)
      data.frame(method, tidy(fit))
    }))
  }
}

one_table <- function(table, scenario, truth, published, note = "") {
  settings <- expand.grid(validated = c(0.2, 0.5), alike = c(TRUE, FALSE))
  do.call(rbind, Map(settings$validated, settings$alike, published, f = function(validated, alike, paper) {
    estimator <- by_methods(c("validated", "pseudo"), truth)
    study <- vb_study(scenario, estimator, 1000, validated = validated, alike = alike)
    model <- if (alike) "correct" else "incorrect"
    cell <- paste0(model, " model, ", 100 * validated, "% validated, ", study$method, ", ", study$term)
    rbind(
      compare_study(
        study[1:8, ], table, cell[1:8], mean = paper[, 1], sd = paper[, 2], mean_se = paper[, 3], note = note
      ),
      compare_study(
        study[9:16, ], table, cell[9:16],
        mean = paper[, 4], sd = paper[, 5], mean_se = paper[, 6], coverage = paper[, 7], note = note
      )
    )
  }))
}

fewer <- paste(
  "The text's model of failed tracing validates 14.5% and 36% of events, where the table reports 13.6%",
  "and 34%. So our standard errors are 3% to 4% smaller, and the validated-only intercepts less biased."
)
rows <- rbind(
  one_table("2.1", "mpofu_misclassification_mcar", truth ~ time + z1 + z2, table_2_1),
  one_table("2.2", "mpofu_misclassification_mar", truth ~ time + z1 + z2 + auxiliary, table_2_2, fewer)
)

study <- vb_study("mpofu_misclassification_mcar", by_methods("ml"), 1000)
rows <- rbind(rows, compare_study(
  study, "2.3", paste("maximum likelihood,", study$term),
  mean = c(-0.415, -0.392, 0.512, -0.501, -0.405, -0.405, 0.508, -0.503),
  sd = c(0.266, 0.266, 0.302, 0.105, 0.202, 0.209, 0.288, 0.098), coverage = NA
))

study <- vb_study(
  "mpofu_misclassification_mcar", by_methods("pseudo", cluster = ~cluster), 1000, cluster_size = 50
)
rows <- rbind(rows, compare_study(study, "100 clusters of 50", paste("pseudo,", study$term), coverage = NA))

# The predictive-value model is right here, so the test should reject once in twenty.
rejections <- function(data) {
  fit <- vb_misclassification(recorded ~ time + z1 + z2, truth ~ time + z1 + z2, data)
  tests <- vb_goodness_of_fit(fit, 99)
  data.frame(term = tests$term, estimate = as.double(tests$p.value <= 0.05))
}
study <- vb_study("mpofu_misclassification_mcar", rejections, 1000)
rows <- rbind(rows, result_rows(
  "Supremum test", study$term, "size", NA, study$mean, study$bias_mcse, abs(study$mean - 0.05) <= 0.02,
  nominal = 0.05, replicates = study$replicates, failures = study$failures
))

save_results(rows, "Mpofu", "mpofu-misclassification")
