test_that("a dot stands for the other columns, whatever their names", {
  data <- data.frame(y = 1, `a b` = 1, `c%` = 1, n = 1, check.names = FALSE)
  expect_equal(all.vars(expand_dot(y ~ ., data, "n")), c("y", "a b", "c%"))
  expect_equal(all.vars(expand_dot(~ . - `a b`, data, c("y", "n"))), "c%")
})

test_that("a portable formula keeps its constants and functions and nothing else", {
  make <- function() {
    junk <- runif(1e5)
    cutoff <- 2
    power <- 3
    raise <- function(x) x^power
    list(junk, ~ I(raise(x) > cutoff))[[2]]
  }
  saved <- serialize(portable_formula(utils::removeSource(make)(), "x"), NULL)
  expect_lt(length(saved), 5000)
  formula <- unserialize(saved)
  expect_equal(unclass(formula_value(formula, data.frame(x = 1:2))), c(FALSE, TRUE))
})
