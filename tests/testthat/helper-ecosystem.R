# A study whose validation is very selective: it follows the record of `w`, and the record of `y`. Columns
# that end in `_true` have the gaps.
selective_study <- function(n = 4000) {
  withr::local_seed(1)
  data <- data.frame(w = rnorm(n), arm = gl(2L, 1L, n), years = runif(n, 0.5, 5), site = rep_len(1:6, n))
  data$grade <- factor(ifelse(data$w + rnorm(n, 0, 0.5) > 0.5, "high", "low"))
  linear <- data$w + (data$arm == "2") / 2
  data$out <- 1 + linear + rnorm(n)
  data$y <- rbinom(n, 1L, plogis(linear - 1))
  data$count <- rpois(n, 0.4 * data$years * exp(linear / 2))
  data$time <- rexp(n, exp(linear / 2))
  data$status <- rbinom(n, 1L, 0.7)
  data$w_record <- data$w + rnorm(n, 0, 0.5)
  data$y_record <- ifelse(runif(n) < 0.9, data$y, 1L - data$y)
  seen <- runif(n) < ifelse(data$w_record > 0.5, 0.8, 0.15)
  data$w_true <- replace(data$w, !seen, NA)
  data$grade_true <- replace(data$grade, !seen, NA)
  data$y_true <- replace(data$y, runif(n) > ifelse(data$y_record == 1L, 0.8, 0.15), NA)
  data
}

# For each kind of model: `ours`, the `full` fit to the complete data, and the `biased` one to the validated.
selective_fits <- function(study) {
  trio <- function(formula, proxies, family = NULL, maker = vb_regress) {
    gapped <- study
    partial <- all.vars(proxies)[[1L]]
    gapped[[partial]] <- study[[paste0(partial, "_true")]]
    peer <- function(data) {
      if (is.null(family)) {
        do.call(survival::coxph, list(formula, data, model = TRUE))
      } else {
        do.call(stats::glm, list(formula, family, data))
      }
    }
    ours <- if (identical(maker, vb_regress)) {
      vb_regress(formula, gapped, proxies, family)
    } else {
      maker(formula, y_record ~ y, gapped)
    }
    list(ours = ours, full = peer(study), biased = peer(gapped[!is.na(gapped[[partial]]), ]))
  }
  list(
    linear = trio(out ~ arm + w, w ~ w_record, "gaussian"),
    factor = trio(out ~ arm + grade, grade ~ w_record, "gaussian"),
    covariate = trio(y ~ arm + w, w ~ w_record, "binomial"),
    outcome = trio(y ~ arm + w, y ~ y_record, "binomial"),
    logistic = trio(y ~ arm + w, y ~ y_record, "binomial", vb_logistic),
    offset = trio(count ~ arm + w + offset(log(years)), w ~ w_record, "poisson"),
    cox = trio(Surv(time, status) ~ arm + w, w ~ w_record)
  )
}

# A test of packages that Debian lacks. It exists where they are installed, and tools/test-current insists.
test_enhanced <- function(packages, description, code) {
  installed <- vapply(packages, function(package) nzchar(system.file(package = package)), NA)
  if (all(installed) || nzchar(Sys.getenv("VERIBIAS_TEST_ENHANCES"))) {
    eval.parent(substitute(test_that(description, code)))
  }
}

# Averages as marginaleffects' manual says that it does, for where that is not installed: over insight's data,
# with standard errors from predictions at nearby coefficients.
averaged_risks <- function(fit, summarise = identity) {
  ours <- inherits(fit, "vb_fit")
  data <- insight::get_data(fit)
  at <- function(coefficients) {
    summarise(vapply(levels(data$arm), function(level) {
      data$arm[] <- level
      if (ours) {
        mean(get_predict.vb_fit(set_coef.vb_fit(fit, coefficients), data, "response")$estimate)
      } else {
        mean(predict(replace(fit, "coefficients", list(coefficients)), data, type = "response"))
      }
    }, 0))
  }
  coefficients <- if (ours) get_coef.vb_fit(fit) else coef(fit)
  slopes <- numDeriv::jacobian(at, coefficients, "simple")
  cbind(
    at(coefficients), sqrt(diag(slopes %*% (if (ours) get_vcov.vb_fit(fit) else vcov(fit)) %*% t(slopes)))
  )
}
