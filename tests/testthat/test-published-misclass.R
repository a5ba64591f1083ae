test_that("Gravel's Tables 3.4.4 to 3.4.6 are matched within 3% or one subject", {
  # Each row is a half-width, the sizes at shares 0.1 to 0.9, and the size of a random sample.
  tables <- list(
    c(
      0.01, NA, NA, NA, NA, NA, NA, NA, NA, NA, 5498,
      0.02, 1074, 707, 617, 609, 650, 746, 931, NA, NA, 1107,
      0.03, 461, 304, 265, 261, 279, 320, 400, 568, NA, 475,
      0.04, 256, 169, 148, 145, 155, 178, 222, 316, 605, 264,
      0.05, 163, 108, 94, 93, 99, 114, 142, 201, 385, 168,
      0.06, 113, 75, 65, 64, 69, 79, 98, 140, 267, 117,
      0.07, 83, 55, 48, 47, 51, 58, 72, 102, 196, 86,
      0.08, 64, 42, 37, 36, 39, 44, 55, 78, 150, 66,
      0.09, 50, 33, 29, 29, 31, 35, 44, 62, 118, 52,
      0.1, 41, 27, 24, 23, 25, 29, 36, 50, 96, 42,
      0.11, 34, 22, 20, 19, 21, 24, 29, 42, 79, 35,
      0.12, 29, 19, 17, 16, 17, 20, 25, 35, 67, 29,
      0.13, 24, 16, 14, 14, 15, 17, 21, 30, 57, 25,
      0.14, 21, 14, 12, 12, 13, 15, 18, 26, 49, 22,
      0.15, 18, 12, 11, 11, 11, 13, 16, 23, 43, 19
    ),
    c(
      0.01, NA, NA, NA, NA, NA, NA, NA, NA, NA, NA,
      0.02, 6269, 3897, 3252, 3093, 3206, NA, NA, NA, NA, 3952,
      0.03, 2319, 1442, 1203, 1144, 1186, 1327, 1621, 2265, NA, 1460,
      0.04, 1232, 766, 640, 608, 631, 705, 862, 1204, NA, 775,
      0.05, 769, 478, 399, 380, 394, 440, 538, 751, 1416, 484,
      0.06, 527, 328, 274, 260, 270, 302, 369, 515, 970, 332,
      0.07, 384, 239, 200, 190, 197, 220, 269, 375, 707, 242,
      0.08, 293, 182, 152, 145, 150, 168, 205, 286, 539, 184,
      0.09, 231, 144, 120, 114, 118, 132, 161, 225, 424, 145,
      0.1, 186, 116, 97, 92, 96, 107, 130, 182, 343, 117,
      0.11, 154, 96, 80, 76, 79, 88, 108, 150, 283, 97,
      0.12, 129, 81, 67, 64, 66, 74, 90, 126, 238, 81,
      0.13, 110, 69, 57, 55, 57, 63, 77, 107, 202, 69,
      0.14, 95, 59, 49, 47, 49, 55, 66, 93, 174, 60,
      0.15, 83, 52, 43, 41, 43, 48, 58, 81, 152, 52
    ),
    c(
      0.01, NA, NA, NA, NA, NA, NA, NA, NA, NA, NA,
      0.02, NA, 6716, 5217, 4652, 4549, 4826, NA, NA, NA, 5209,
      0.03, 3630, 2082, 1618, 1442, 1411, 1496, 1741, 2325, NA, 1616,
      0.04, 1847, 1060, 823, 734, 718, 761, 886, 1183, 2139, 822,
      0.05, 1132, 650, 505, 450, 440, 467, 543, 725, 1311, 504,
      0.06, 768, 441, 343, 306, 299, 317, 369, 492, 890, 342,
      0.07, 557, 320, 249, 222, 217, 230, 267, 357, 645, 248,
      0.08, 423, 243, 189, 168, 165, 175, 203, 271, 490, 189,
      0.09, 332, 191, 148, 132, 129, 137, 160, 213, 385, 148,
      0.1, 268, 154, 120, 107, 105, 111, 129, 172, 311, 120,
      0.11, 221, 127, 99, 88, 86, 91, 106, 142, 256, 99,
      0.12, 185, 107, 83, 74, 72, 77, 89, 119, 215, 83,
      0.13, 158, 91, 71, 63, 62, 65, 76, 101, 183, 70,
      0.14, 136, 78, 61, 54, 53, 56, 65, 87, 157, 61,
      0.15, 118, 68, 53, 47, 46, 49, 57, 76, 137, 53
    )
  )
  for (case in 1:3) {
    truth <- attr(vb_simulate(paste0("gravel_2x2_", case), 10), "truth")
    plan <- function(...) vb_design_2x2(truth[4:5], truth[6:7], truth[8:9], c(5000, 5000), ...)
    published <- matrix(tables[[case]], ncol = 11L, byrow = TRUE)
    ours <- t(vapply(published[, 1L], function(half_width) {
      design <- suppressWarnings(plan(half_width), "veribias_infeasible")
      ifelse(design$feasible, design$m, NA_real_)[c(2:10, 1L)]
    }, double(10L)))
    published <- published[, -1L]
    if (case == 1L) {
      # The printed 5,498 bounds the exposed risk alone. With every record validated, the other
      # risk's half-width is still 2.638 * sqrt(0.1 * 0.9 / 5000) = 0.0112.
      expect_true(is.na(ours[1L, 10L]))
      ours[1L, 10L] <- plan(0.01, terms = "risk_exposed")$m[[1L]]
    }
    expect_equal(is.na(ours), is.na(published))
    expect_true(all(abs(ours - published) <= pmax(1, 0.03 * published), na.rm = TRUE))
  }
})

test_that("Hochberg's seat belt data match the plain-R likelihood", {
  counts <- read_reference("data/seatbelt_counts.csv")
  coded <- transform(counts, truth = as.double(injury.f == "yes"), recorded = as.double(injury.p == "yes"))
  fit <- misclass_ml(
    injury.f ~ belt.p + sex + damage, injury.p ~ injury.f * belt.p + sex + damage, counts, weights = ~n
  )
  slow <- misclass_slow_fit(
    truth ~ belt.p + sex + damage, recorded ~ truth * belt.p + sex + damage, coded,
    c(-1, 0, 0, 0, -3, 3, 0, 0, 0, 0), coded$n
  )
  expect_equal(c(nobs(fit), sum(fit$verified)), c(81880, 1796))
  expect_within(misclass_all_coefficients(fit), slow$coefficients, 1e-6)
  expect_within(vcov(fit), slow$covariance[1:4, 1:4], 1e-6)

  table <- vb_2x2(injury.f ~ belt.p, injury.p ~ injury.f * belt.p, counts, weights = ~n)
  twin <- misclass_ml(injury.f ~ belt.p, injury.p ~ injury.f * belt.p, counts, weights = ~n)
  slow <- misclass_slow_fit(truth ~ belt.p, recorded ~ truth * belt.p, coded, c(-1, 0, -3, 3, 0, 0), coded$n)
  expect_within(tidy(table)[1, 2:3], c(slow$coefficients[[2]], sqrt(slow$covariance[2, 2])), 1e-6)
  expect_within(tidy(table)[1, 2:5], tidy(twin)[2, 2:5], 1e-8)
  expect_within(c(logLik(table), logLik(twin)), slow$log_likelihood, 1e-6)
})
