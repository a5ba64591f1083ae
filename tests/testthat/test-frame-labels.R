test_that("a ticked box is the event, though it comes first in the alphabet", {
  data <- transform(survival::nwtco, y = ifelse(in.subcohort, histol - 1, NA), local = instit - 1)
  for (boxes in list(c("Unchecked", "Checked"), c("not ticked", "ticked"))) {
    data <- transform(data, dx = boxes[y + 1], code = boxes[local + 1])
    expect_no_condition(fit <- vb_regress(dx ~ rel, data, dx ~ code, binomial, ignore = TRUE))
    expect_equal(coef(fit), coef(vb_regress(y ~ rel, data, y ~ local, binomial, ignore = TRUE)))
    expect_equal(coef(vb_2x2(dx ~ rel, code ~ dx * rel, data)), coef(vb_2x2(y ~ rel, local ~ y * rel, data)))
    expect_equal(vb_roc(dx ~ local, data, ignore = TRUE)$levels, boxes)
  }
})

test_that("a factor keeps its order, with a warning if that puts the empty box last", {
  data <- data.frame(dx = factor(c("Unchecked", "Unchecked", "Checked", "Checked")), x = 4:1)
  expect_warning(fit <- vb_roc(dx ~ x, data), class = "veribias_label_order")
  expect_equal(fit$levels, c("Checked", "Unchecked"))
})
