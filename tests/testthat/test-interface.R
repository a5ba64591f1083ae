# Released names and arguments. A new one is added to the fixture; none is ever removed or moved.
borrowed <- c("Surv", "tidy", "glance", "augment")
pinned <- strsplit(readLines(test_path("fixtures", "interface.txt")), " ", fixed = TRUE)
pinned <- stats::setNames(lapply(pinned, `[`, -1L), vapply(pinned, `[[`, "", 1L))

test_that("the exported functions and the methods are those that are pinned", {
  methods <- getNamespaceInfo("veribias", "S3methods")[, 3L]
  own <- setdiff(getNamespaceExports("veribias"), borrowed)
  expect_setequal(c(own, unlist(methods)), names(pinned))
  expect_identical(setdiff(borrowed, getNamespaceExports("veribias")), character())
})

test_that("each takes its pinned arguments in their order", {
  found <- lapply(mget(names(pinned), asNamespace("veribias")), function(f) as.character(names(formals(f))))
  expect_identical(found, pinned)
})
