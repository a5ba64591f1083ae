test_that("every scenario draws a data frame with its true values", {
  scenarios <- vb_scenarios()
  expect_false(anyDuplicated(scenarios$scenario) > 0)
  for (j in seq_len(nrow(scenarios))) {
    set.seed(j)
    data <- vb_simulate(scenarios$scenario[j], 600)
    expect_s3_class(data, "data.frame")
    expect_equal(attr(data, "truth"), scenarios$truth[[j]])
    expect_true(all(is.finite(scenarios$truth[[j]])) && !is.null(names(scenarios$truth[[j]])))
  }
  expect_error(vb_simulate("toduc_vus_2", 10, shape = 1), class = "veribias_bad_argument")
  expect_error(vb_simulate("toduc_vus_2", 1e12), class = "veribias_limit")
})

test_that("the ROC scenarios have the theses' true values, and their draws show them", {
  published <- c(
    toduc_vus_1 = 0.9472, toduc_vus_2 = 0.7175, toduc_vus_3 = 0.4778, toduc_nonignorable_1 = 0.791,
    toduc_nonignorable_2 = 0.387, alonzo_auc_1 = 0.960, alonzo_auc_2 = 0.876, alonzo_auc_3 = 0.810
  )
  set.seed(1)
  for (name in names(published)) {
    data <- vb_simulate(name, 20000)
    expect_within(attr(data, "truth")[[1]], published[[name]], if (startsWith(name, "alonzo")) 2e-3 else 5e-4)
    found <- vb_vus(vb_roc(true_class ~ marker, data))
    expect_within(found$estimate, attr(data, "truth")[[1]], 4 * found$std.error)
  }
  expect_named(vb_simulate("toduc_vus_2"), c("class", "marker", "covariate", "true_class"))
  expect_within(
    attr(vb_simulate("toduc_surface_3", cuts = c(-1, 0.7)), "truth"), c(0.1812, 0.8609, 0.4469), 5e-5
  )
})
