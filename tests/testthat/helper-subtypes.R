# Data for the tests of vb_subtypes(), and the paper's equations written out subject by subject.

# A case-control study with a continuous and a binary covariate, and traits of two and three levels.
subtypes_data_for <- function(seed, n = 600, missing = -1.2) {
  withr::local_seed(seed)
  data <- data.frame(x = rnorm(n, 1), z = rbinom(n, 1, 0.4))
  grid <- expand.grid(er = c("neg", "pos"), grade = c("1", "2", "3"))
  slopes <- 0.3 + 0.4 * (grid$er == "pos") - 0.3 * (grid$grade == "3")
  odds <- exp(outer(data$x, slopes) + 0.3 * data$z + rep(c(-2.4, -2.9, -2.7, -2.5, -2.3, -2.8), each = n))
  drawn <- apply(cbind(odds, 1), 1L, function(weights) sample.int(7L, 1L, prob = weights))
  data$case <- as.integer(drawn < 7L)
  data$er <- grid$er[drawn]
  data$grade <- grid$grade[drawn]
  data$er[runif(n) < plogis(missing + 0.7 * (data$x - 1))] <- NA
  data$grade[runif(n) < plogis(missing - 0.5 * data$z + is.na(data$er))] <- NA
  data
}

subtypes_fit_to <- function(data, ...) {
  vb_subtypes(case ~ x + z, ~ er + grade, data, ...)
}

subtypes_all_methods <- c("pcl", "ml", "complete")

# Estimates and standard errors.
subtypes_numbers <- function(fit) {
  unname(c(coef(fit), sqrt(diag(vcov(fit)))))
}

# For each subject a matrix of the log-odds' derivatives, with a row for each subtype. `stages` has the
# second-stage formula of the intercept, `x` and `z`.
subtypes_slow_model <- function(data, stages, centre = FALSE) {
  grid <- expand.grid(er = levels(data$er), grade = levels(data$grade))
  contrasts <- lapply(stages, model.matrix, grid)
  covariates <- cbind(1, scale(data[c("x", "z")], centre, FALSE))
  rows <- seq_len(nrow(data))
  agrees <- function(i, trait) is.na(data[[trait]][i]) | grid[[trait]] == data[[trait]][i]
  list(
    features = lapply(rows, function(i) do.call(cbind, Map(`*`, contrasts, covariates[i, ]))),
    possible = lapply(rows, function(i) agrees(i, "er") & agrees(i, "grade")),
    intercepts = seq_len(ncol(contrasts[[1]]))
  )
}

# Each subject's log-likelihood.
subtypes_slow_likelihood <- function(parameters, model, case) {
  vapply(seq_along(case), function(i) {
    odds <- exp(model$features[[i]] %*% parameters)
    (if (case[i] == 1) log(sum(odds[model$possible[[i]]])) else 0) - log1p(sum(odds))
  }, 0)
}

# The designs and outcomes of the two models for missingness.
subtypes_slow_missingness <- function(data, er = is.na(data$er), grade = is.na(data$grade)) {
  list(
    designs = list(cbind(1, data$x, data$z), cbind(1, data$x, data$z, er)), outcomes = list(er, grade)
  )
}

# Appendix A's equations, without that of the common intercept, and Appendix B's Phi. `gamma` holds the
# seven coefficients of the models for missingness, or is `NULL` for the published estimator. `share` is
# the controls' part of each case's matched set.
subtypes_slow_conditional <- function(parameters, gamma, data, model, centred) {
  # For each subject, the odds of some subtypes and their sum times the features.
  sums <- function(subtypes) {
    odds <- t(vapply(model$features, function(own) subtypes * exp(drop(own %*% parameters)), double(6)))
    weigh <- function(j) drop(odds[j, ] %*% centred$features[[j]])
    list(zero = rowSums(odds), one = t(vapply(seq_len(nrow(odds)), weigh, parameters)))
  }
  chance <- function(i) {
    parts <- subtypes_slow_missingness(data, is.na(data$er[i]), is.na(data$grade[i]))
    one <- function(design, y, own) dbinom(y, 1, plogis(drop(design %*% own)))
    Reduce(`*`, Map(one, parts$designs, parts$outcomes, list(gamma[1:3], gamma[4:7])))
  }
  controls <- data$case == 0
  phi <- matrix(0, nrow(data), length(parameters))
  add <- function(i, own, set, weight, columns) {
    zero <- weight * set$zero
    one <- weight * set$one[, columns]
    members <- replace(controls, i, TRUE)
    phi[i, columns] <<- own$one[i, columns] / own$zero[i] - colSums(one[members, ]) / sum(zero[members])
    mean <- colSums(one[controls, ]) / sum(zero[controls])
    pull <- (one - outer(zero, mean)) / sum(zero[members])
    phi[controls, columns] <<- phi[controls, columns] - pull[controls, ]
    sum(zero[controls]) / sum(zero[members])
  }
  share <- double(nrow(data))
  every <- sums(rep(TRUE, 6))
  for (group in split(which(!controls), paste(data$er, data$grade)[!controls])) {
    own <- sums(model$possible[[group[1]]])
    weight <- if (is.null(gamma)) 1 else chance(group[1])
    for (i in group) {
      share[i] <- add(i, own, own, weight, -model$intercepts)
      add(i, own, every, 1, model$intercepts)
    }
  }
  list(equations = colSums(phi[!controls, -1]), phi = phi[, -1], share = share)
}
