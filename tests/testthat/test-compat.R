study <- transform(roc_study(1), v = as.numeric(!is.na(y)), g = factor(id %% 2))
silently <- function(code) {
  capture.output(value <- on_null_device(code))
  value
}
classes <- silently(pre_data(study$y, study$x))$dise_vec
rho <- rho_mlogit(y ~ x + z, study)
chance <- psglm(v ~ x + z, study, trace = FALSE)
old_vus <- function(method, ..., marker = study$x) {
  vus_mar(method, marker, classes, study$v, ..., trace = FALSE)
}

test_that("pre_data() relabels by the medians and warns of an umbrella", {
  expect_output(found <- pre_data(c("b", "c", "a")[study$y], study$x, FALSE), "b < c < a")
  expect_equal(found, list(dise = factor(study$y), dise_vec = classes, order = c(2, 3, 1)))
  expect_equal(colnames(classes), c("D1", "D2", "D3"))
  expect_warning(silently(pre_data(c(1, 3, 2)[study$y], study$x)), class = "veribias_umbrella_order")
  expect_error(pre_data(study$y > 1, study$x), class = "veribias_class_count")
  expect_error(pre_data(study$y, 1:3), class = "veribias_bad_argument")
})

test_that("the working models equal glm() and multinom()", {
  families <- list(logit = binomial(), probit = binomial("probit"), threshold = gaussian())
  for (model in names(families)) {
    expected <- glm(v ~ x + g, families[[model]], study, epsilon = 1e-14)
    expect_output(found <- psglm(v ~ x + g, study, model, test = TRUE), "p.value")
    expect_equal(
      found[c("coeff", "values", "Hess")],
      list(coeff = coef(expected), values = fitted(expected), Hess = solve(vcov(expected))), tolerance = 1e-6
    )
  }
  expect_error(psglm(v ~ x, study, weights = id), class = "veribias_bad_argument")
  expect_error(psglm(id ~ x, study), class = "veribias_bad_argument")
  skip_if_not_installed("nnet")
  expected <- nnet::multinom(factor(y, c(3, 1, 2)) ~ x + z, study, trace = FALSE, Hess = TRUE, reltol = 1e-15)
  expect_within(rho$coeff, t(coef(expected)), 1e-5)
  expect_equal(rho$Hess, expected$Hessian, tolerance = 1e-5, ignore_attr = TRUE)
  expect_output(rhoMLogit(y ~ x, study, test = TRUE, trace = TRUE), "multinomial.*p.value")
})

test_that("both generations of names give the estimates of vb_roc()", {
  new <- old_vus("spe", rho, chance)
  expect_equal(c(new$vus_fit), unname(coef(roc_fit(study))))
  expect_equal(attr(new$vus_fit, "name"), "SPE")
  expect_output(old <- vus("spe", study$x, classes, study$v, rho, chance), "VUS by SPE")
  expect_named(
    old, c("vus.fit", "std", "t.stat", "p.val_norm", "ci.norm", "ci.logit", "call", "ci.level", "BOOT", "nR")
  )
  expect_equal(unname(old[-7]), unname(new[-7]))
  expect_equal(capture.output(old), capture.output(new))
  expect_equal(asyVarVUS(old, study$x, classes, study$v, rho, chance), new$std^2)

  fractions <- ROCs.tcf("spe", study$x, classes, study$v, rho, chance, rbind(c(1.5, 2.5), c(2, 3)))
  weights <- weights_of(roc_fit(study))
  above <- function(cut, class) mean(weights[, class] * (study$x >= cut))
  expect_within(attr(fractions[[2]], "beta"), mapply(above, c(2, 2, 3, 3), c(1, 2, 2, 3)), 1e-12)
  expected <- vcov(vb_accuracy(roc_fit(study), c(2, 3), inference = "sandwich"))
  expect_equal(asyCovTCF(fractions, study$x, classes, study$v, rho, chance)[[2]], expected)
  expect_named(silently(vus("full", study$x, diag(3)[study$truth, ], ci = FALSE)), c("vus.fit", "call"))
})

test_that("rocs() lays out its grid as bcROCsurface does", {
  found <- silently(rocs("msi", study$x, classes, study$v, rho, ncp = 5))
  cuts <- c(-Inf, seq(min(study$x), max(study$x), length.out = 3), Inf)
  expect_equal(found$cpoint, t(combn(cuts, 2)), ignore_attr = TRUE)
  expect_equal(found$vals[8, ], c(rocs.tcf("msi", study$x, classes, study$v, rho, cps = cuts[3:4])))
  expect_warning(
    singular <- suppressWarnings(
      silently(rocs("msi", study$x, classes, study$v, rho, ellipsoid = TRUE, cpst = c(-9, 2))),
      "veribias_boundary"
    ),
    class = "veribias_singular_region"
  )
  expect_equal(singular$message, 0)
  expect_error(rocs("msi", study$x, classes, study$v, rho, ncp = 1e6), class = "veribias_limit")
})

test_that("the faults of bcROCsurface 1.0-6 are not reproduced", {
  x <- cbind(study$x, study$z)
  expect_true(silently(CVknn(x, classes, study$v, c(7, 9), plot = TRUE)) %in% c(7, 9))
  expect_equal(lapply(rhoKNN(x, classes, study$v, c(1, 3)), `[[`, "K"), list(1, 3))
  expect_equal(
    old_vus("fi", rho, marker = as.integer(10 * study$x + 0.01 * sign(study$x)))$std, old_vus("fi", rho)$std
  )
  expect_error(old_vus("full"), "\"spe\"", class = "veribias_not_fully_verified")

  set.seed(1)
  resampled <- old_vus(
    "ipw", pi_est = psglm(v ~ x + g, study, "probit", trace = FALSE), boot = TRUE, n_boot = 50
  )
  set.seed(1)
  fit <- vb_roc(y ~ x, study, "ipw", verification = vb_glm(~ x + g, "probit"))
  expect_equal(resampled$std, vb_vus(fit, inference = "bootstrap", replicates = 50)$std.error)

  holed <- transform(study, z = replace(z, 2, NA))
  aligned <- quietly(rho_mlogit(y ~ x + z, holed))
  expect_equal(unname(which(is.na(aligned$values[, 1]))), 2)
  expect_equal(c(quietly(old_vus("fi", aligned))$vus_fit), unname(coef(roc_fit(study[-2, ], "fi"))))
})

test_that("KNN bootstraps, and a doubtful published variance warns", {
  set.seed(1)
  found <- old_vus("knn", rho_knn(cbind(study$x, study$z), classes, study$v, 1), n_boot = 30)
  expect_output(print(found), "30 bootstrap replicates")
  eoc <- read_reference("data/eoc.csv")
  threshold <- psglm(V ~ I(CA125 > 0.87) + I(CA153 > 0.3) + I(Age > 45), eoc, "threshold", trace = FALSE)
  expect_warning(
    vus_mar("ipw", eoc$CA125, diag(3)[eoc$D, ], eoc$V, pi_est = threshold, trace = FALSE), "vb_vus",
    class = "veribias_published_variance"
  )
})

test_that("edited probabilities are used, and inconsistent input is refused", {
  chance$values <- study$p <- pmax(chance$values, 0.7)
  expect_warning(found <- old_vus("ipw", pi_est = chance, ci = FALSE), class = "veribias_given_values")
  expect_equal(c(found$vus_fit), unname(coef(vb_roc(y ~ x, study, "ipw", verification = vb_known(~p)))))
  expect_error(old_vus("spe", rho), "pi_est", class = "veribias_bad_argument")
  expect_error(vus_mar("fi", study$x, classes, rep(1, 150), rho), class = "veribias_bad_outcome")
  expect_error(vus_mar("fi", study$x, classes[, 1:2], study$v, rho), class = "veribias_bad_argument")
  expect_error(rho_knn(study$x, classes, study$v, 500), class = "veribias_bad_argument")
})
