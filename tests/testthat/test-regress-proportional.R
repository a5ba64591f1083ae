proportional_check <- function(fit) {
  checks <- vb_check(fit)
  checks[checks$check == "Proportional hazards", ]
}

test_that("the check is coxph()'s robust test of a trend over the fifths of the events", {
  data <- regress_complete()
  data$chance <- ifelse(data$proxy > 0, 0.9, 0.5)
  data$seen <- withr::with_seed(2, ifelse(runif(nrow(data)) < data$chance, data$x, NA))
  data$id <- seq_len(nrow(data))
  strata <- survival::strata
  fit <- vb_regress(
    Surv(start, stop, binary) ~ seen + strata(s) + offset(o), data, seen ~ proxy,
    sampling = vb_known(~chance), method = "ipw"
  )
  rows <- data[!is.na(data$seen), ]
  events <- rows[rows$binary == 1, ]
  reached <- cumsum(proportions(tapply(1 / events$chance, events$stop, sum)))
  cuts <- unique(sapply(1:4 / 5, function(share) as.double(names(which(reached >= share))[[1L]])))
  pieces <- survival::survSplit(Surv(start, stop, binary) ~ ., rows, cut = cuts, episode = "period")
  slow <- function(groups) {
    peer <- survival::coxph(
      Surv(start, stop, binary) ~ seen + seen:period + strata(s) + offset(o), pieces, weights = 1 / chance,
      cluster = groups, eps = 1e-11
    )
    coef(peer)[[2L]]^2 / vcov(peer)[2L, 2L]
  }
  expect_within(proportional_check(fit)$statistic, slow(pieces$id), 1e-6)
  expect_within(
    proportional_check(update(fit, data = data, cluster = site))$statistic, slow(pieces$site), 1e-6
  )
  repeated <- update(fit, data = data[rep(data$id, data$n), ])
  counted <- update(fit, data = data, weights = n)
  expect_within(proportional_check(counted)$statistic, proportional_check(repeated)$statistic, 1e-6)
})

test_that("it finds what cox.zph() finds in the complete data", {
  study <- selective_study()
  study$crossing <- withr::with_seed(2, rweibull(nrow(study), ifelse(study$arm == "2", 2, 1)))
  for (name in c("time", "crossing")) {
    study$exit <- study[[name]]
    peer <- survival::cox.zph(survival::coxph(Surv(exit, status) ~ arm + w, study), "rank")
    check <- proportional_check(vb_regress(Surv(exit, status) ~ arm + w_true, study, w_true ~ w_record))
    expect_identical(c(check$ok, peer$table[3L, 3L] > 0.01), rep(name == "time", 2L))
  }
  expect_match(check$advice, "most clearly for `arm2`")
})

test_that("a check that cannot be made says so", {
  data <- data.frame(time = 1, status = rep(0:1, 20), x = sin(1:40))
  expect_identical(proportional_check(vb_regress(Surv(time, status) ~ x, data))$ok, NA)
})
