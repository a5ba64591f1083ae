test_that("a fault in the core is a classed error, whatever its text holds", {
  expect_error(call_core("100%s %n", list()), "100%s %n", fixed = TRUE, class = "veribias_internal")
  fit <- roc_fit(roc_study(1))
  fit$markers$x$ranking[1] <- 10000L
  expect_error(vb_curve(fit), "inside veribias", class = "veribias_internal")
  withr::local_options(veribias.threads = 0)
  expect_error(vb_curve(fit), "veribias.threads", class = "veribias_bad_argument")
})

test_that("a forked child works after the parent has used its threads", {
  skip_on_os("windows")
  data <- roc_study(1, 20000)
  expected <- coef(roc_fit(data))
  expect_identical(
    parallel::mclapply(1:2, function(job) coef(roc_fit(data)), mc.cores = 2), list(expected, expected)
  )
})

test_that("long work shows progress, can be interrupted, and leaves the session usable", {
  skip_on_cran()
  skip_on_os("windows")
  skip_if_not_installed("callr")
  child <- callr::r_bg(args = list(roc_study(1, 20000)), function(data) {
    options(veribias.progress = TRUE, veribias.threads = 1)
    fit <- veribias::vb_roc(y ~ x, data)
    stopped <- tryCatch(
      veribias::vb_vus(fit, inference = "bootstrap", replicates = 1e6),
      interrupt = function(condition) "interrupted"
    )
    list(stopped, veribias::vb_vus(fit)$term)
  })
  withr::defer(child$kill())
  shown <- ""
  deadline <- Sys.time() + 60
  while (!grepl("% done", shown) && Sys.time() < deadline) {
    child$poll_io(500)
    shown <- paste0(shown, child$read_error())
  }
  expect_match(shown, "% done")
  child$interrupt()
  child$wait(30000)
  expect_equal(child$get_result(), list("interrupted", "VUS"))
})
