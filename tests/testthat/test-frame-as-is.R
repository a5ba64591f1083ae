# From R 4.3, match() compares a classed vector as text, so that I(TRUE) is no longer among 0 and 1.

for (name in names(habit_families)) {
  test_that(paste(name, "reads I() of a condition as the condition itself"), {
    family <- habit_families[[name]]
    plain <- transform(
      habits_data(), high = x > 0, drug = drug == 1, truth = truth == 1, record = record == 1
    )
    numbers <- function(fit) list(habit_numbers(fit), if (family$regression) unname(fitted(fit)))
    expected <- numbers(habit_fit(family, plain, term = quote(high)))
    expect_equal(numbers(habit_fit(family, plain, term = quote(I(x > 0)))), expected)
    marked <- replace(plain, TRUE, lapply(plain, I))
    expect_equal(numbers(habit_fit(family, marked, term = quote(high))), expected)
  })
}

test_that("predictions from I() of a condition are glm()'s", {
  formula <- rel ~ I(stage > 2) + age
  new <- data.frame(stage = c(1, 4, NA), age = 30)
  expect_equal(
    predict(vb_regress(formula, survival::nwtco, family = binomial), new),
    unname(predict(glm(formula, binomial, survival::nwtco), new)), tolerance = 1e-6
  )
})
