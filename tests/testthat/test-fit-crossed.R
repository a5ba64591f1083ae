# Every summary under every pair of design features, with partial verification. Each pair is held to the same
# study written out as repeated rows, in which a weight is so many copies of a row within its cluster.
crossed <- withr::with_seed(1, {
  n <- 480
  site <- rep(1:120, each = 4)
  stratum <- 1 + site %% 4
  shared <- rnorm(120)[site]
  z <- rbinom(n, 1, 0.4)
  x <- rnorm(n) + shared
  full <- rbinom(n, 1, plogis(0.5 * x + z + 0.7 * (stratum - 3)))
  m <- full * (stratum / 2 + shared) + rnorm(n)
  record <- ifelse(runif(n) < 0.15, 1 - full, full)
  cause <- ifelse(runif(n) < 0.2, 0, 2 - record)
  y <- ifelse(runif(n) < 0.5 + 0.3 * record, full, NA)
  data.frame(
    site, stratum, x, z, m, record, y, found = (2 - y) * (cause > 0), risk = plogis(m - 1),
    rating = findInterval(m, c(-0.5, 0.3, 1, 1.8)), g = ifelse(x > 0, "a", "b"),
    time = rexp(n, exp(shared / 2)),
    cause, w = 1 + 3 * record * (1 - z), n = 1 + 2 * (x - m > 0), kept = TRUE
  )
})
outsiders <- transform(crossed[1:480 %% 8 == 0, ], y = 1 - y, kept = FALSE)
points <- data.frame(x = 0:1, z = 0:1, y = 0:1)
accuracy <- function(formula, data, ...) {
  vb_roc(formula, data, disease = ~ record * z, verification = ~ record * z, ...)
}

# Each has a `fit`, the column that is `gappy` in incomplete rows, and `summaries` with estimates and errors.
# Automatic predictions and smoothing windows follow the number of rows, so those that have them get `slack`:
# in standard errors for an estimate, and as a log ratio for its error.
crossed_cases <- list(
  markers = list(
    fit = function(data, ...) accuracy(y ~ m + x, data, ...), gappy = "m",
    summaries = alist(
      tidy(fit), vb_prevalence(fit), vb_auc(fit, c(0, 0.3)), vb_accuracy(fit, 0.5), vb_compare(fit),
      vb_subgroups(fit, ~z), vb_adjusted(fit, ~z),
      predict(vb_adjusted(fit, ~z), points), attr(anova(vb_adjusted(fit, ~z)), "coefficients"),
      vb_tipping(fit, -1), tidy(fit, model = "disease")
    )
  ),
  smoothed = list(
    fit = function(data, ...) accuracy(y ~ m, data, ...), gappy = "m", slack = c(0.02, 0.25),
    summaries = alist(vb_accuracy(fit, specificity = 0.8))
  ),
  risk = list(
    fit = function(data, ...) accuracy(y ~ risk, data, ...), gappy = "risk",
    summaries = alist(vb_net_benefit(fit, c(0.2, 0.4)), vb_performance(fit), vb_performance(fit, ~z))
  ),
  horizons = list(
    fit = function(data, ...) {
      vb_roc(Surv(time, cause) ~ m, data, verification = ~1, covariates = ~z, horizon = c(0.5, 1), ...)
    },
    gappy = "m", summaries = alist(vb_auc(fit), survival::concordance(fit))
  ),
  grades = list(
    fit = function(data, ...) {
      vb_confusion(ordered(y + (x > 0)) ~ I(record + (m > 0)), data, verification = ~ record * z, ...)
    },
    # A survey's automatic model of the class also has the design weight, which repeated rows lack.
    gappy = "record", slack = c(0.1, 0.03), summaries = alist(subset(tidy(fit), term == "weighted_kappa"))
  ),
  rating = list(
    fit = function(data, ...) accuracy(y ~ rating, data, ...), gappy = "rating",
    summaries = alist(vb_binormal(fit))
  ),
  labels = list(
    fit = function(data, ...) vb_confusion(y ~ record, data, verification = ~ record * z, ...),
    gappy = "record",
    summaries = alist(tidy(fit), vb_prevalence(fit))
  ),
  outcome = list(
    fit = function(data, ...) vb_logistic(y ~ x + z, record ~ y, data, sampling = ~ record * z, ...),
    gappy = "x", slack = c(0.5, 0.1), summaries = alist(tidy(fit), vb_prevalence(fit), vb_effect(fit, "z"))
  ),
  exposure = list(
    fit = function(data, ...) {
      # Means well above zero have a ratio.
      vb_regress(I(m + 5) ~ y + x + z, data, y ~ record, sampling = ~ record * z, ...)
    },
    gappy = "x", slack = c(0.5, 0.1),
    summaries = alist(tidy(fit), vb_effect(fit, "y"), vb_effect(fit, "z"), vb_tipping(fit, 1, value = 9))
  ),
  survival = list(
    fit = function(data, ...) {
      vb_regress(Surv(time / 4^z, cause > 0) ~ y + x + z, data, y ~ record, sampling = ~ record * z, ...)
    },
    gappy = "x", slack = c(0.5, 0.1), summaries = alist(vb_effect(fit, "y", 0.5))
  ),
  causes = list(
    fit = function(data, ...) {
      vb_hazards(
        Surv(time / 4^z, cause) ~ x + z, data, truth = found ~ 1, baseline = "cox",
        sampling = ~ record * z, ...
      )
    },
    gappy = "x", slack = c(0.5, 0.1), summaries = alist(vb_effect(fit, "x", 0.5, 0:1))
  ),
  incidence = list(
    fit = function(data, ...) {
      vb_cuminc(Surv(time, cause) ~ g, data, truth = found ~ z, sampling = ~ record * z, times = 1, ...)
    },
    gappy = "g", slack = c(0.5, 0.1), summaries = alist(tidy(fit))
  )
)
repeated_rows <- function(data, times) data[rep(seq_len(nrow(data)), times), ]

# The arguments of a call that states the `features`.
stating <- function(features, gappy) {
  has <- function(...) any(c(...) %in% features)
  data <- crossed
  if (has("incomplete")) data <- rbind(data, replace(data[data$z == 1, ], gappy, NA))
  if (has("subset")) data <- rbind(data, outsiders)
  given <- list(
    data = data, weights = if (has("counts")) ~n, subset = if (has("subset")) ~kept,
    incomplete = if (has("incomplete")) "weight"
  )
  if (has("weights", "strata")) {
    given$data <- survey::svydesign(
      if (has("clusters")) ~site else ~1, strata = if (has("strata")) ~stratum,
      weights = if (has("weights")) ~w else rep(1, nrow(data)), data = data
    )
  } else if (has("clusters")) {
    given$cluster <- ~site
  }
  Filter(length, given)
}

written_out <- function(features) {
  has <- function(feature) feature %in% features
  data <- repeated_rows(crossed, if (has("counts")) crossed$n else rep(1, 480))
  data$unit <- if (has("clusters")) data$site else seq_len(nrow(data))
  data <- repeated_rows(data, data$w^has("weights") * (1 + data$z)^has("incomplete") * 2^has("clusters"))
  if (has("strata")) {
    list(data = survey::svydesign(~unit, strata = ~stratum, weights = rep(1, nrow(data)), data = data))
  } else {
    list(data = data, cluster = if (anyDuplicated(data$unit)) ~unit)
  }
}

features <- c("counts", "weights", "strata", "clusters", "incomplete", "subset")

for (name in names(crossed_cases)) {
  case <- crossed_cases[[name]]
  tables <- function(arguments) {
    fit <- quietly(do.call(case$fit, c(arguments, ignore = TRUE)))
    lapply(case$summaries, function(summary) quietly(eval(summary)))
  }
  # Over 1 if two tables differ by more than the slack.
  distance <- function(one, other) {
    gaps <- cbind((one$estimate - other$estimate) / other$std.error, log(one$std.error / other$std.error))
    stopifnot(identical(is.na(one$std.error), is.na(other$std.error)), !all(is.na(gaps)))
    max(abs(t(gaps)) / (case$slack %||% c(0.02, 0.03)), na.rm = TRUE)
  }
  test_that(paste("summaries of", name, "keep every pair of design features"), {
    for (pair in combn(features, 2L, simplify = FALSE)) {
      if ("counts" %in% pair && any(c("weights", "strata") %in% pair)) {
        expect_error(
          tables(stating(pair, case$gappy)), "has its own weights", class = "veribias_bad_argument"
        )
        next
      }
      found <- Map(distance, tables(stating(pair, case$gappy)), tables(written_out(pair)))
      for (j in seq_along(found)) {
        expect_lt(found[[j]], 1, label = paste(deparse1(case$summaries[[j]]), "with", toString(pair)))
      }
    }
  })
  test_that(paste("summaries of", name, "would show a lost feature"), {
    plain <- tables(written_out(character()))
    for (feature in c("counts", "weights", "incomplete")) {
      expect_gt(max(mapply(distance, tables(written_out(feature)), plain)), 1, label = feature)
    }
  })
}

test_that("a prevalence has the error that survey gives its doubly robust terms", {
  cell <- interaction(crossed$record, crossed$z)
  risk <- ave(crossed$y, cell, FUN = function(y) mean(y, na.rm = TRUE))
  terms <- risk + ifelse(is.na(crossed$y), 0, (crossed$y - risk) / ave(!is.na(crossed$y), cell))
  for (pair in combn(c("weights", "strata", "clusters"), 2L, simplify = FALSE)) {
    design <- stating(pair)$data
    found <- vb_prevalence(quietly(accuracy(y ~ m, design)), inference = "sandwich")[2L, ]
    peer <- survey::svymean(terms, design)
    expect_within(c(found$estimate / coef(peer), found$std.error / survey::SE(peer)), 1, 1e-4)
  }
})
