test_that("products of plain numbers are the model matrix's columns", {
  data <- misclass_records_for(1, 50, 20)
  for (recorded in c(recorded ~ truth * drug * z2, recorded ~ 0 + z2:truth + z1 - drug)) {
    for (pair in list(c(0L, 1L), c(2, 5))) {
      at <- function(value) stats::model.matrix(recorded[-2L], replace(data, "truth", value))
      for (build in c(misclass_product_columns, misclass_general_columns)) {
        found <- build(recorded, data, list(truth = pair))
        expect_named(found$base, colnames(at(0)))
        expect_within(columns_matrix(found$base, 50), at(pair[[1]]), 1e-12)
        expect_within(columns_matrix(found$shift, 50), at(pair[[2]]) - at(pair[[1]]), 1e-12)
      }
    }
  }
  data$z2[[3]] <- Inf
  expect_error(misclass_ml(truth ~ 1, recorded ~ truth * z2, data), "`z2`", class = "veribias_not_finite")
})
