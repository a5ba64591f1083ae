test_that("row order, covariate units and counts do not change the fit", {
  for (seed in 1:3) {
    data <- misclass_records_for(seed, share = 0.4)
    fit <- misclass_fit_records(data)
    shuffled <- misclass_fit_records(data[withr::with_seed(seed, sample(2000)), ])
    expect_within(tidy(shuffled)[2:5], tidy(fit)[2:5], 1e-10)
    for (moved in list(data$z2 + 1e6, data$z2 * 1e-6)) {
      rescaled <- misclass_fit_records(replace(data, "z2", moved))
      expect_within(tidy(rescaled)[2:3, 2:5], tidy(fit)[2:3, 2:5], 1e-7)
    }
    data <- transform(data, n = seq_len(2000) %% 3, site = seq_len(2000) %/% 25)
    # Zero counts can empty a cell, and the two must then agree on the boundary too.
    counted <- quietly(misclass_fit_records(data, weights = ~n, cluster = ~site))
    expanded <- quietly(misclass_fit_records(data[rep(1:2000, data$n), ], cluster = ~site))
    expect_within(tidy(counted)[2:5], tidy(expanded)[2:5], 1e-9)
  }
})

test_that("a shifted covariate may interact with the truth", {
  data <- misclass_records_for(4)
  fit <- misclass_ml(truth ~ drug + z2, recorded ~ truth * z2, data)
  shifted <- quietly(update(fit, data = transform(data, z2 = z2 + 1e6)))
  expect_within(tidy(shifted, method = "profile")[-1, 2:6], tidy(fit, method = "profile")[-1, 2:6], 1e-5)
})

test_that("the closed form is found on thin random tables, whatever cells are empty", {
  withr::local_seed(1)
  for (draw in 1:60) {
    n <- array(stats::rpois(12, c(2, 1, 300, 0.7, 9, 2500)), c(3, 2, 2))
    n[1, 1, ] <- n[1, 1, ] + 1
    n[2, 2, ] <- n[2, 2, ] + 1
    risk <- colSums(colSums(n) * n[1, , ] / (n[1, , ] + n[2, , ])) / colSums(n, dims = 2)
    fit <- suppressWarnings(misclass_fit_cells(misclass_cells(c(n)), fitter = vb_logistic))
    expect_within(coef(fit)[[2]], -diff(stats::qlogis(risk)), 1e-7)
    expect_equal(c(fit$boundary, glance(fit)$converged), c(any(n == 0), TRUE))
  }
})

test_that("the truth is recovered over several seeds, and threads do not change a bit", {
  for (seed in 1:3) {
    data <- misclass_records_for(seed, 20000, 3000, share = 0.5)
    fit <- withr::with_options(list(veribias.threads = 1), misclass_fit_records(data))
    expect_lt(max(abs(coef(fit) - attr(data, "truth")) / sqrt(diag(vcov(fit)))), 3.5)
    again <- withr::with_options(list(veribias.threads = 2), misclass_fit_records(data))
    expect_identical(again$joint, fit$joint)
  }
  skip_on_os("windows")
  forked <- parallel::mclapply(1:2, function(j) coef(misclass_fit_records(data)), mc.cores = 2)
  expect_identical(forked[[2]], coef(fit))
})

test_that("fits made in a function are small, and work in a new process", {
  skip_if_not_installed("callr")
  skip_on_cran()
  make <- function() {
    ballast <- stats::runif(1e6)
    cut <- 2 + 0 * ballast[[1]]
    data <- misclass_records_for(1)
    list(
      misclass_ml(truth ~ drug + I(z2 > cut), recorded ~ truth * drug, data),
      vb_2x2(truth ~ I(z2 > cut), recorded ~ truth, data)
    )
  }
  fits <- make()
  expect_lt(length(serialize(fits, NULL)), 5e5)
  use <- function(fits) {
    loadNamespace("veribias")
    list(
      lapply(fits, summary), lapply(fits, stats::anova), lapply(fits, stats::confint, method = "profile"),
      stats::predict(fits[[1]], type = "posterior"), veribias::vb_design_logistic(fits[[1]], half_width = 0.8)
    )
  }
  environment(use) <- globalenv()
  expect_equal(callr::r(use, list(fits)), use(fits))
})
