test_that("every plot draws, and leaves the graphical parameters as they were", {
  two <- roc_fit(roc_study(1, classes = 2, digits = 0), "msi")
  three <- roc_fit(roc_study(1))
  on_null_device({
    before <- par("mar", "pty")
    expect_identical(
      plot(two, list(IPW = update(two, method = "ipw")), band = TRUE, cuts = 2, binormal = TRUE), two
    )
    expect_identical(plot(three, cuts = c(1.5, 2.5), theta = 120, main = "Title"), three)
    expect_identical(plot(three, type = "weights"), three)
    expect_silent(plot(roc_fit(roc_study(1, classes = 4))))
    expect_warning(
      suppressWarnings(plot(three, cuts = c(-9, 2)), "veribias_boundary"), class = "veribias_singular_region"
    )
    expect_identical(par("mar", "pty"), before)
  })
  expect_error(plot(three, band = TRUE), class = "veribias_class_count")
  expect_error(plot(two, three), class = "veribias_class_count")
  expect_error(plot(two, marker = "nope"), class = "veribias_bad_argument")
})

test_that("the surface needs no transparency, and encloses the volume", {
  fit <- vb_roc(truth ~ x, roc_study(1, 900))
  expect_silent(withr::with_postscript(withr::local_tempfile(), plot(fit, cuts = c(1.5, 2.5))))
  weights <- c(0.5, rep(1, 39), 0.5) / 40
  expect_within(weights %*% surface_height(fit) %*% weights, coef(fit), 0.005)
})

test_that("autoplot() shows the same curves, with the naive result beside them", {
  skip_if_not_installed("ggplot2")
  two <- roc_fit(roc_study(1, classes = 2), formula = y ~ x + z)
  lines <- ggplot2::autoplot(two)$data
  expect_equal(lines$sensitivity[lines$kind == "Estimate"], vb_curve(two, monotone = TRUE)$sensitivity)
  expect_equal(
    lines$sensitivity[lines$kind == "Uncorrected"], vb_curve(update(two, method = "naive"))$sensitivity
  )
  three <- roc_fit(roc_study(1))
  plots <- list(
    ggplot2::autoplot(two, band = TRUE, cuts = 1), ggplot2::autoplot(three, cuts = c(1.5, 2.5)),
    ggplot2::autoplot(three, type = "weights")
  )
  for (plot in plots) expect_silent(on_null_device(print(plot)))
  expect_equal(levels(plots[[2]]$data$series), c("x, AIPW (SPE)", "Uncorrected"))
})

test_that("the interactive surfaces hold the estimate, the naive surface and the region", {
  skip_if_not_installed("plotly")
  skip_if_not_installed("rgl")
  withr::local_options(rgl.useNULL = TRUE)
  fit <- vb_roc(y ~ `<b>`, setNames(roc_study(1), c("truth", "<b>", "z", "id", "y")))
  traces <- plotly::plotly_build(plot(fit, cuts = c(1.5, 2.5), interactive = TRUE))$x$data
  expect_equal(vapply(traces, `[[`, "", "name"), c("&lt;b&gt;, AIPW (SPE)", "Uncorrected", "95% region"))
  plot(fit, cuts = c(1.5, 2.5), interactive = "rgl")
  expect_equal(sum(rgl::ids3d(subscene = 0)$type == "surface"), 3)
  rgl::close3d()
})
