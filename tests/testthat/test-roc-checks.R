draw <- function(scenario, n, seed = 1) withr::with_seed(seed, vb_simulate(scenario, n))

test_that("a range, a group or a corner that verification never reached is named", {
  men <- draw("psa_cutoff", 1000)
  last <- max(men$marker[men$marker < min(men$marker[!is.na(men$class)])])
  expect_warning(
    fit <- vb_roc(class ~ marker, men), paste(signif(last, 4), "or less"), class = "veribias_no_overlap"
  )
  expect_equal(vb_check(fit)$statistic[1], mean(men$marker <= last))
  expect_output(print(fit), "FAILED")
  expect_output(print(vb_accuracy(fit, 4)), "extrapolation")
  expect_warning(vb_roc(class ~ I(-marker), men, direction = ">"), "or more", class = "veribias_no_overlap")

  people <- transform(draw("linear_logits", 2000), site = rep(letters[1:5], 400))
  gapped <- transform(people, class = replace(class, site == "c", NA))
  gapped$true_class <- NULL
  expect_warning(vb_roc(class ~ marker, gapped, covariates = ~site), "400 subjects in whom `site` is \"c\"")
  corner <- transform(people, class = ifelse(marker > 0.5 | age > 0.3, true_class, NA))
  expect_warning(
    vb_roc(class ~ marker, corner, covariates = ~age), "`marker` and `age`", class = "veribias_no_overlap"
  )
  expect_no_condition(vb_roc(class ~ marker, people, covariates = ~ age + site))
})

test_that("a typed model that misleads warns, and its test is Rao's", {
  men <- draw("psa_smooth", 3000)
  expect_warning(
    fit <- vb_roc(class ~ marker, men, disease = ~marker, verification = ~marker, ignore = TRUE),
    class = "veribias_misfit"
  )
  expect_identical(vb_check(fit)$ok, c(TRUE, FALSE, FALSE, TRUE))
  # One right model is enough for SPE.
  right <- vb_known(~ I(0.05 + 0.85 * plogis(-2.2 + 2 * log(marker) - 0.03 * (age - 62))))
  expect_no_warning(vb_roc(class ~ marker, men, disease = ~marker, verification = right))

  grades <- draw("rare_ordinal", 3000)
  fit <- quietly(vb_roc(class ~ marker, grades, "ipw", verification = ~marker))
  line <- glm(!is.na(class) ~ marker, binomial, grades, control = list(epsilon = 1e-12))
  rao <- anova(line, update(line, . ~ factor(marker)), test = "Rao")
  expect_equal(
    unlist(vb_check(fit)[2, c("statistic", "p.value")]), c(rao$Rao[2], rao$`Pr(>Chi)`[2]), tolerance = 1e-4,
    ignore_attr = TRUE
  )
})

test_that("only the clusters that hold verified subjects count", {
  people <- transform(draw("linear_logits", 2000), clinic = rep(1:40, 50))
  people$class <- ifelse(people$clinic <= 4, people$true_class, NA)
  expect_warning(
    fit <- vb_roc(class ~ marker, people, cluster = clinic), "4 of the 40", class = "veribias_few_clusters"
  )
  expect_output(print(fit), "in\\s+4 of them")
  found <- vb_prevalence(fit)[2, ]
  expect_gt(found$conf.high - found$conf.low, 2 * 0.9 * qt(0.975, 3) * found$std.error)
})

test_that("a binary test with no verified negative leads to what can be estimated", {
  table <- data.frame(test = c(0, 1, 1), class = c(NA, 0, 1), n = c(500, 60, 40))
  expect_error(
    vb_roc(class ~ test, table, weights = n), "vb_detection.*vb_bounds", class = "veribias_not_identified"
  )
})

test_that("corrected neighbours add the model's difference, and uncorrected ones warn of it", {
  data <- roc_study(3, 120, 3, digits = 8)
  fit <- vb_roc(y ~ x, data, disease = vb_knn(~ x + z, 2, "euclidean", correct = TRUE))
  modelled <- weights_of(vb_roc(y ~ x, data, "fi", vb_auto(~ x + z)))
  known <- which(!is.na(data$y))
  for (row in which(is.na(data$y))[1:10]) {
    near <- known[order((data$x[known] - data$x[row])^2 + (data$z[known] - data$z[row])^2)[1:2]]
    expect_within(
      weights_of(fit)[row, ], modelled[row, ] + colMeans(diag(3)[data$y[near], ] - modelled[near, ]), 1e-8
    )
  }
  sparse <- draw("toduc_knn_3", 2000)
  four <- ~ marker + covariate + covariate2 + covariate3
  expect_warning(vb_roc(class ~ marker, sparse, disease = vb_knn(four, 10)), class = "veribias_matching_bias")
})

test_that("the quick bound on a matching bias gives the verdict of the exact shift", {
  four <- ~ marker + covariate + covariate2 + covariate3
  verdicts <- vapply(1:24, FUN.VALUE = c(NA, NA), function(seed) {
    data <- draw("toduc_knn_3", 500, seed)
    data$clinic <- rank(data$covariate) %/% 10
    model <- vb_knn(if (seed %% 3L == 0L) four else ~ marker + covariate, 1L + seed %% 4L)
    fit <- quietly(vb_roc(class ~ marker, data, disease = model, cluster = if (seed > 12L) ~clinic))
    corrected <- quietly(update(fit, disease = replace(model, "correct", TRUE)))
    vapply(c(least_shift, 0), function(least) unname(largest_shift(fit, corrected, least)) < least_shift, NA)
  })
  expect_setequal(verdicts[2L, ], c(TRUE, FALSE))
  expect_identical(verdicts[1L, ], verdicts[2L, ])
})

test_that("a neighbour who stands for thousands gives no absurd error", {
  for (seed in 1:5) {
    expect_lt(vb_auc(quietly(vb_roc(class ~ marker, draw("psa_cutoff", 8000, seed), "knn")))$std.error, 0.5)
  }
})

test_that("the checks print and plot, also for a fit that was saved without them", {
  fit <- vb_roc(stage ~ marker, screening, covariates = ~ age + I(rival > 1), ignore = TRUE)
  expect_output(print(vb_check(fit)), "Positivity")
  expect_length(attr(on_null_device(plot(vb_check(fit))), "panels"), 3L)
  expect_equal(vb_check(refit(fit))$statistic, vb_check(fit)$statistic)
  expect_output(print(vb_check(vb_roc(true_stage ~ marker, screening))), "no assumption")
})

test_that("a corner that verification never reached is given by its values", {
  tests <- expand.grid(new = 0:1, old = c("low", "high"), class = 0:1, copy = 1:50)
  tests$class[tests$new == 0 & tests$old == "high"] <- NA
  expect_warning(
    vb_roc(class ~ new, tests, covariates = ~old),
    "100 subjects in whom `new` is \"0\" and `old` is \"high\"",
    class = "veribias_no_overlap"
  )
  expect_warning(vb_roc(class ~ I(new > 0), tests, covariates = ~old), "is \"FALSE\" and `old`")
  several <- expand.grid(new = 0:1, old = c("a", rep("b", 3L), "c", "d"), class = 0:1, copy = 1:50)
  several$class[several$new == 0 & several$old %in% c("a", "b")] <- NA
  expect_warning(vb_roc(class ~ new, several, covariates = ~old), "for example, [^)]*`old` is \"b\"")
  grid <- expand.grid(marker = 1:40, age = 1:40, class = 0:1)
  grid$class[grid$marker > 30 & grid$age <= 10] <- NA
  for (direction in c("<", ">")) {
    expect_warning(
      vb_roc(class ~ marker, grid, covariates = ~age, direction = direction),
      "`marker` is in centiles 75 to 100 and `age` is in centiles 0 to 25", class = "veribias_no_overlap"
    )
  }
})

test_that("a long label leaves room for its fact, which fills the line", {
  withr::local_options(width = 80L)
  facts <- c(`Not examined, what was selected, or its outcome` = "er and her2", Facts = strrep("word ", 12L))
  lines <- capture.output(print_header("Title", facts))
  expect_match(lines[[2L]], "er and her2$")
  # The label leaves 29 columns, which hold six words.
  expect_length(lines, 4L)
  expect_lte(max(nchar(lines)), 80L)
})
