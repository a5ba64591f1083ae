library(testthat)
library(veribias)

test_check("veribias")
