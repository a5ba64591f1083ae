follow_up_rates <- function(sensitivity = 0.6, specificity = 1) {
  vb_rates(
    list(biopsy = 1, `follow-up` = sensitivity), list(biopsy = 1, `follow-up` = specificity), by = ~reference
  )
}

# 200 cases, of which 160 test positive, and 800 controls, of which 80 do, at rates of 0.8 and 0.95.
mislabelled <- data.frame(test = c(1, 1, 0, 0), label = c(1, 0, 1, 0), n = c(132, 108, 68, 692))

test_that("a table of labels gives back the table that it was made from", {
  fit <- vb_roc(label ~ test, mislabelled, weights = n, reference = vb_rates(0.8, 0.95))
  expect_equal(unname(coef(vb_accuracy(fit))[1:2]), c(0.8, 0.9))
  expect_equal(vb_prevalence(fit)$estimate[[2L]], 0.2)
  expect_equal(coef(update(fit, method = "naive")), coef(vb_roc(label ~ test, mislabelled, weights = n)))
})

test_that("counted rates give Rogan and Gladen's variance, and the bootstrap draws them", {
  fit <- vb_roc(label ~ test, mislabelled, weights = n, reference = vb_rates(c(80, 100), c(190, 200)))
  error <- sqrt(0.2 * 0.8 / 1000 + 0.2^2 * 0.8 * 0.2 / 100 + 0.8^2 * 0.95 * 0.05 / 200) / 0.75
  expect_equal(vb_prevalence(fit, inference = "sandwich")$std.error[[2L]], error)
  set.seed(1)
  expect_equal(
    vb_prevalence(fit, inference = "bootstrap", replicates = 2000)$std.error[[2L]], error, tolerance = 0.1
  )
})

test_that("the rates' part of a difference's variance is that of refitting at nearby rates", {
  set.seed(1)
  study <- transform(two_references(1500)[-1L], other = marker + rnorm(1500))
  for (blank in c(FALSE, TRUE)) {
    if (blank) study$reference[is.na(study$truth)] <- NA
    gap <- function(...) {
      fit <- vb_roc(truth ~ marker + other, study, if (blank) "ipw", reference = follow_up_rates(...))
      vb_compare(fit, inference = "sandwich")
    }
    slopes <- c(
      gap(0.6001, 0.99)$estimate - gap(0.5999, 0.99)$estimate,
      gap(0.6, 0.9901)$estimate - gap(0.6, 0.9899)$estimate
    ) / 2e-4
    added <- gap(c(30, 50), c(99, 100))$std.error^2 - gap(0.6, 0.99)$std.error^2
    expect_equal(added / sum(slopes^2 * c(0.24 / 50, 0.0099 / 100)), 1, tolerance = 0.01)
  }
})

test_that("rates of 1 change nothing", {
  two <- transform(screening, ill = stage != "None")
  for (method in c("spe", "ipw", "msi", "fi")) {
    plain <- quietly(vb_roc(ill ~ marker, two, method, covariates = ~age))
    rated <- quietly(update(plain, reference = vb_rates(1, 1)))
    columns <- c("estimate", "std.error", "conf.low", "conf.high")
    expect_equal(.subset(vb_auc(rated), columns), .subset(vb_auc(plain), columns))
    expect_equal(.subset(vb_accuracy(rated, 2), columns), .subset(vb_accuracy(plain, 2), columns))
  }
})

test_that("each method's weights are those of glm() with the rates undone", {
  set.seed(2)
  study <- transform(two_references(1000)[-1L], marker = rank(marker))
  verified <- !is.na(study$truth)
  undo <- function(x) ifelse(study$reference == "biopsy", x, (x - 0.01) / 0.59)
  chance <- fitted(glm(verified ~ marker, binomial, study))
  label <- predict(glm(truth ~ marker + reference, binomial, study), study, type = "response")
  own <- ifelse(verified, undo(study$truth), 0)
  expected <- list(
    ipw = own / chance, fi = undo(label), spe = own / chance + (1 - verified / chance) * undo(label)
  )
  for (method in names(expected)) {
    fit <- quietly(vb_roc(
      truth ~ marker, study, method, ~ marker + reference, ~marker, reference = follow_up_rates(0.6, 0.99)
    ))
    expect_equal(vb_weights(fit)$weight_1, unname(expected[[method]]), tolerance = 1e-6)
  }
})

test_that("two references give the true AUC, whether or not the unverified have one", {
  set.seed(3)
  study <- two_references(40000)
  truth <- coef(vb_roc(full ~ marker, study))
  distance <- function(...) {
    found <- vb_auc(vb_roc(truth ~ marker, study[-1L], ...))
    abs(found$estimate - truth) / found$std.error
  }
  expect_gt(distance(ignore = TRUE), 4)
  expect_lt(distance(reference = follow_up_rates()), 2.5)
  study$reference[is.na(study$truth)] <- "none"
  expect_lt(distance(reference = follow_up_rates()), 2.5)
  expect_error(
    distance("msi", reference = follow_up_rates()), "for everyone", class = "veribias_bad_argument"
  )
})

test_that("rates that the labels refute are refused", {
  fit <- function(...) vb_roc(label ~ test, mislabelled, weights = n, reference = vb_rates(...))
  expect_error(fit(0.9, 0.7), "specificity 70.0%.*80% of 1,000", class = "veribias_refuted_rates")
  expect_error(fit(0.9, 0.79), "may be empty", class = "veribias_refuted_rates")
  expect_warning(fit(0.4, 0.95), "one range of `test`", class = "veribias_refuted_rates")
  expect_error(fit(0.3, 0.6), class = "veribias_not_identified")
})

test_that("what cannot go with a reference that errs is refused", {
  set.seed(4)
  study <- two_references(600)[-1L]
  fit <- vb_roc(truth ~ marker, study, reference = follow_up_rates())
  for (change in list(list(method = "knn"), list(nonignorable = TRUE), list(disease = vb_known(~marker)))) {
    expect_error(do.call(update, c(list(fit), change)), class = "veribias_not_supported")
  }
  expect_error(vb_tipping(fit), class = "veribias_not_supported")
  expect_error(vb_bounds(fit), class = "veribias_not_supported")
  expect_error(vb_design_roc(fit, size = 100), class = "veribias_not_supported")
  expect_error(update(fit, method = "fi", disease = ~marker), "in `disease`")
  expect_error(update(fit, reference = vb_rates(ppv = 0.9)), class = "veribias_bad_argument")
  expect_error(update(fit, reference = vb_rates(list(a = 0.9), 1)), "by = ")
  expect_error(
    update(fit, reference = vb_rates(list(biopsy = 0.9), 1, by = ~reference)),
    class = "veribias_unknown_level"
  )
  expect_error(
    vb_roc(stage ~ marker, screening, reference = vb_rates(0.9, 1)), class = "veribias_class_count"
  )
  study$reference[which(!is.na(study$truth))[[1L]]] <- NA
  expect_error(update(fit, data = study), "1 verified row", class = "veribias_bad_column")
})

test_that("the plot of rates holds the fits at those rates, and the words say what was done", {
  withr::local_pdf(NULL)
  fit <- vb_roc(label ~ test, mislabelled, weights = n, reference = vb_rates(0.8, 0.95))
  drawn <- plot(fit, type = "rates")
  row <- drawn[drawn$rate == "Specificity" & drawn$value == 1, ]
  expect_equal(row$conf.low, vb_auc(update(fit, reference = vb_rates(0.8, 1)))$conf.low)
  expect_error(plot(update(fit, reference = NULL), type = "rates"), class = "veribias_bad_argument")
  expect_output(print(fit), "corrected for an imperfect reference.*sensitivity 80.0%")
  path <- withr::local_tempfile(fileext = ".md")
  vb_report(fit, file = path)
  expect_match(paste(readLines(path), collapse = " "), "errors of the reference standard.*labels as true")
})
