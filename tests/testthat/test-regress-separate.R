reviewed <- function(d, ...) {
  vb_regress(truth ~ large + age, d, list(truth ~ record, large ~ guess), binomial, ignore = TRUE, ...)
}
complete <- coef(glm(full ~ I(size != "<=20") + age, binomial, recurrences))
errors <- function(fit) sqrt(diag(vcov(fit)))

test_that("every review counts, and the errors are the bootstrap's", {
  set.seed(1)
  d <- separate_reviews(6000)
  fit <- expect_no_condition(reviewed(d))
  expect_within((coef(fit) - complete) / errors(fit), 0, 3)
  both <- quietly(reviewed(transform(d, large = ifelse(is.na(truth), NA, large), truth = truth + 0 * large)))
  expect_lt(errors(fit)[[2L]], 0.8 * errors(both)[[2L]])
  expect_within(tidy(fit, inference = "bootstrap", replicates = 200)$std.error / errors(fit), 1, 0.2)
  expect_equal(vb_prevalence(fit)$estimate, mean(recurrences$full), tolerance = 0.06)
  expect_equal(sum(vb_weights(fit)$weight), 6000, tolerance = 0.02)
  expect_output(print(fit), "of both")
})

test_that("disjoint samples are analysed under an assumption that is stated", {
  set.seed(1)
  d <- separate_reviews(20000)
  d$large[!is.na(d$truth)] <- NA
  expect_message(fit <- reviewed(d), class = "veribias_few_with_both")
  expect_within((coef(fit) - complete) / errors(fit), 0, 3)
  expect_within(tidy(fit, inference = "bootstrap", replicates = 100)$std.error / errors(fit), 1, 0.25)
  expect_match(fit$selection$assumes, "without regard")
})

test_that("with one variable known for nearly all, it is the fit with the other's doubly robust value", {
  set.seed(1)
  d <- transform(separate_reviews(4000), large = as.integer(size != "<=20"))
  one <- vb_regress(truth ~ large + age, d, truth ~ record, binomial, auxiliary = ~guess, ignore = TRUE)
  two <- reviewed(transform(d, large = replace(large, 1:5, NA), guess = large))
  expect_within((coef(two) - coef(one)) / errors(one), 0, 0.3)
})
