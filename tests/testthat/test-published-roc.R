eoc_models <- ~ CA125 + CA153 + Age
eoc_threshold <- ~ I(CA125 > 0.87) + I(CA153 > 0.3) + I(Age > 45)
eoc_cuts <- c(-0.56, 2.31)

eoc_fit <- function(eoc, method, model) {
  if (method == "full") {
    return(vb_roc(D.full ~ CA125, eoc))
  }
  verification <- switch(model,
    probit = vb_glm(eoc_models, "probit"), threshold = vb_glm(eoc_threshold, "identity"), eoc_models
  )
  # Verification followed a rule on these data, so the linear models are rightly found not to fit.
  suppressWarnings(vb_roc(D ~ CA125, eoc, method, eoc_models, verification), "veribias_misfit")
}

# The arguments from `diag_test` on, as a bcROCsurface script would make them.
eoc_arguments <- function(eoc, method, model) {
  capture.output(prepared <- pre_data(if (method == "full") eoc$D.full else eoc$D, eoc$CA125, plot = FALSE))
  if (method == "full") {
    return(list(eoc$CA125, prepared$dise_vec))
  }
  verification <- update(if (model == "threshold") eoc_threshold else eoc_models, V ~ .)
  list(
    eoc$CA125, prepared$dise_vec, eoc$V, rho_mlogit(prepared$dise ~ CA125 + CA153 + Age, eoc),
    psglm(verification, eoc, if (nzchar(model)) model else "logit", trace = FALSE)
  )
}

upper <- function(covariance) covariance[upper.tri(covariance, diag = TRUE)]

test_that("the VUS and both standard errors match the reference on the EOC data", {
  eoc <- read_reference("data/eoc.csv")
  reference <- read_reference("reference/eoc_vus.csv")
  for (row in split(reference, seq_len(nrow(reference)))) {
    found <- vb_vus(eoc_fit(eoc, row$method, row$model), inference = "sandwich")
    expect_within(found[c("estimate", "std.error")], row[c("vus", "se_sandwich")], 1e-6)
    arguments <- eoc_arguments(eoc, row$method, row$model)
    old <- quietly(do.call(vus_mar, c(row$method, arguments, trace = FALSE)))
    expect_within(old[c("vus_fit", "std")], row[c("vus", "se_published_scale")], 1e-6)
    expect_within(old$vus_fit, row$peer_vus, 1e-5)
    expect_equal(quietly(do.call(asy_var_vus, c(list(old), arguments))), old$std^2)
  }
})

test_that("class fractions and their covariance match the reference", {
  eoc <- read_reference("data/eoc.csv")
  reference <- read_reference("reference/eoc_tcf.csv")
  for (row in split(reference, seq_len(nrow(reference)))) {
    found <- vb_accuracy(eoc_fit(eoc, row$method, row$model), eoc_cuts, inference = "sandwich")
    expect_within(c(found$estimate, upper(vcov(found))), row[3:11], 1e-6)
    arguments <- eoc_arguments(eoc, row$method, row$model)
    old <- do.call(rocs.tcf, c(row$method, arguments, list(cps = eoc_cuts)))
    expect_within(c(old, upper(do.call(asy_cov_tcf, c(list(old), arguments)))), row[3:11], 1e-6)
  }
})

test_that("nearest neighbours match bcROCsurface for all five distances", {
  eoc <- read_reference("data/eoc.csv")
  reference <- read_reference("reference/eoc_knn.csv")
  classes <- eoc_arguments(eoc, "knn", "")[[2]]
  x <- as.matrix(eoc[c("CA125", "CA153", "Age")])
  for (row in split(reference, seq_len(nrow(reference)))) {
    rho <- rho_knn(x, classes, eoc$V, row$k, row$type)
    fractions <- rocs.tcf("knn", eoc$CA125, classes, eoc$V, rho, cps = eoc_cuts)
    found <- c(
      vus_mar("knn", eoc$CA125, classes, eoc$V, rho, ci = FALSE, trace = FALSE)$vus_fit, fractions,
      upper(asy_cov_tcf(fractions, eoc$CA125, classes, eoc$V, rho)),
      cv_knn(x, classes, eoc$V, type = row$type)
    )
    expect_within(found, row[3:13], 1e-8)
  }
})

test_that("To Duc's Table 4.3 is reproduced", {
  eoc <- read_reference("data/eoc.csv")
  table <- data.frame(
    method = c("fi", "msi", "ipw", "spe"), vus = c(0.5150, 0.5183, 0.5500, 0.5581),
    se = c(0.0404, 0.0415, 0.0416, 0.0443), low = c(0.4357, 0.4368, 0.4685, 0.4712),
    high = c(0.5942, 0.5997, 0.6314, 0.6450)
  )
  for (row in split(table, 1:4)) {
    old <- do.call(vus_mar, c(row$method, eoc_arguments(eoc, row$method, "logit"), trace = FALSE))
    expect_within(old[c("vus_fit", "std", "ci_norm")], row[-1], 1e-4)
  }
  others <- c(
    coef(eoc_fit(eoc, "full")), coef(eoc_fit(eoc, "ipw", "threshold")),
    coef(eoc_fit(eoc, "spe", "threshold")),
    vapply(c(1, 3), function(k) coef(quietly(vb_roc(D ~ CA125, eoc, disease = vb_knn(eoc_models, k)))), 0)
  )
  expect_within(others, c(0.5663, 0.5353, 0.5470, 0.5123, 0.5104), 5e-5)
})

test_that("the calls of the thesis's Section 6.3.1 run under their older names", {
  eoc <- read_reference("data/eoc.csv")
  on_null_device(capture.output({
    prepared <- preDATA(eoc$D, eoc$CA125)
    group <- prepared$D
    rho <- rhoMLogit(group ~ CA125 + CA153 + Age, data = eoc)
    chance <- psglm(V ~ CA125 + CA153 + Age, data = eoc)
    surface <- ROCs(
      "spe", T = eoc$CA125, Dvec = prepared$Dvec, V = eoc$V, rhoEst = rho, piEst = chance, ellipsoid = TRUE,
      cpst = eoc_cuts
    )
  }))
  expect_within(surface$tcf, c(0.214, 0.656, 0.710), 5e-4)
  expect_equal(c(nrow(surface$vals), surface$message), c(choose(100, 2), 1))
})

test_that("the Alzheimer's VUS matches DiagTest3Grp's", {
  data <- read_reference("data/alzheimer_al.csv")
  fit <- quietly(vb_roc(group ~ kfront, data, levels = c("D-", "D0", "D+"), direction = ">"))
  expect_within(coef(fit), 0.6565276, 5e-8)
})

test_that("hepatic scintigraphy gives Begg and Greenes's figures, from rows or counts", {
  data <- read_reference("data/hepatic_scintigraphy.csv")
  counts <- as.data.frame(table(data[c("disease", "test")], useNA = "ifany"))
  counts$test <- counts$test == 1
  for (method in roc_corrections) {
    by_row <- vb_roc(disease ~ test, data, method)
    for (fit in list(by_row, update(by_row, data = counts, weights = ~Freq))) {
      found <- vb_accuracy(fit, inference = "sandwich")[1:2, ]
      expect_within(found$estimate, c(0.8364667, 0.7383980), 5e-8)
      # By neighbours the variance is another estimator of the same quantity.
      if (method != "knn") {
        expect_within(found[c("conf.low", "conf.high")], c(0.788, 0.662, 0.884, 0.815), 5e-4)
      }
    }
  }
  expect_within(vb_accuracy(vb_roc(disease ~ test, data, "naive"))$estimate[1:2], c(0.895, 0.628), 5e-4)
})

test_that("on fully verified data the AUC, its variance and the paired test equal pROC's", {
  skip_if_not_installed("pROC")
  for (seed in 1:3) {
    data <- roc_study(seed, classes = 2, digits = seed - 1)
    fit <- vb_roc(truth ~ x + z, data)
    curves <- lapply(
      data[c("x", "z")], function(marker) pROC::roc(data$truth, marker, levels = 1:2, direction = "<")
    )
    for (inference in c("adjusted", "sandwich")) {
      found <- vb_auc(fit, inference = inference)
      expect_within(
        c(found$estimate, found$std.error^2), c(lapply(curves, `[[`, "auc"), lapply(curves, pROC::var)), 1e-9
      )
      test <- pROC::roc.test(curves$x, curves$z, method = "delong")
      compared <- vb_compare(fit, inference = inference)
      expect_within(
        compared[c("statistic", "p.value", "conf.low", "conf.high")],
        test[c("statistic", "p.value", "conf.int")], 1e-9
      )
    }
    for (fpr in list(c(0, 0.2), c(0.13, 0.71))) {
      expect_within(vb_auc(fit, fpr)$estimate, lapply(curves, pROC::auc, partial.auc = 1 - fpr), 1e-9)
    }
    at <- c(0.55, 0.8, 0.91)
    expected <- pROC::coords(curves$x, at, "specificity", ret = "sensitivity")
    expect_within(quietly(vb_accuracy(fit, specificity = at))$estimate[1:3], expected, 1e-9)
  }
})

test_that("the clustered standard error agrees with a cluster jackknife on the mouse neurons", {
  data <- read_reference("data/mouse_neurons.csv")
  fit <- vb_roc(
    subclass_label ~ Lamp5_cpm, data, levels = c("L4", "L5 PT", "L2/3 IT"), cluster = ~genotype_id
  )
  left_out <- vapply(unique(data$genotype_id), function(id) {
    coef(update(fit, data = data[data$genotype_id != id, ]))
  }, 0)
  jackknife <- sqrt(22 / 23 * sum((left_out - mean(left_out))^2))
  # A standard error from 23 clusters is itself uncertain by 1 / sqrt(2 * 22), or 15%.
  expect_equal(vb_vus(fit)$std.error / jackknife, 1, tolerance = 0.15)
})

test_that("the default gives the accuracy of the HER2 score against FISH", {
  tumours <- read_reference("data/tcga_brca_her2.csv")
  tumours$score <- suppressWarnings(as.double(sub("+", "", tumours$her2_ihc_score, fixed = TRUE)))
  codes <- setdiff(tumours$her2_fish_status, c("Negative", "Positive"))
  (fit <- suppressMessages(vb_roc(her2_fish_status ~ score, tumours, unverified = codes, ignore = TRUE))) |>
    expect_warning("missing `score`", class = "veribias_unverified_dropped")
  expect_within(vb_accuracy(fit, 3)$estimate[1:2], c(0.5894006, 0.9676351), 5e-8)
  expect_within(coef(fit), 0.877, 5e-4)
})

test_that("a flat non-ignorable likelihood gives the plain error and the profile's limits", {
  scans <- stats::setNames(read_reference("data/cad_spect.csv"), c("a", "b", "c", "test", "disease"))
  fit <- quietly(vb_roc(disease ~ test, scans, "fi", nonignorable = TRUE, covariates = ~ a + b + c))
  expect_within(logLik(fit), -1337.495, 5e-4)
  found <- vb_accuracy(fit)
  # The delta method, which trusts the model's own information, gives 0.196 and 0.061.
  expect_equal(found$std.error, vb_accuracy(fit, inference = "sandwich")$std.error)
  expect_within(found$std.error[1:2] / c(0.196, 0.061), 1, 0.15)
  expect_match(attr(found, "heading"), "profile")
  # Every lambda that the data do not reject gives an estimate inside the limits.
  for (lambda in c(-3, -1, 0, 2, 4)) {
    fixed <- quietly(update(fit, nonignorable = lambda))
    if (deviance(fixed) - deviance(fit) < qchisq(0.95, 1)) {
      there <- vb_accuracy(fixed)$estimate[1:2]
      expect_true(all(found$conf.low[1:2] < there & there < found$conf.high[1:2]))
    }
  }
})
