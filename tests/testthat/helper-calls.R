# Calls that nobody chose. A column `g` goes with the truth and may guide verification. Each call crosses at
# random how it does so, how it is stored, where the call names it, and what else the file holds.
# validation/random-calls.R runs many.

call_families <- c("roc", "confusion", "logistic", "linear", "cox", "hazards", "cuminc")

# Each takes `g` in standard deviations.
call_storage <- list(
  double = identity, integer = function(g) as.integer(round(60 + 10 * g)), scaled = scale,
  date = function(g) as.Date("2015-01-01") + round(400 * g),
  text_date = function(g) format(as.Date("2015-01-01") + round(400 * g), "%d/%m/%Y"),
  text = function(g) c("ward", "clinic", "home", "unit")[1L + findInterval(g, c(-0.5, 0.25, 0.75))],
  code = function(g) sample(20L)[ceiling(20 * pnorm(g))]
)

# Each gives the probabilities of verification from the stored order of `g`, and whether the record is `high`.
call_rules <- list(
  unguided = function(g, high) 0.2 + 0.6 * high,
  smooth = function(g, high) 0.1 + 0.8 * plogis(1.5 * g + 2 * high - 1.5),
  certain = function(g, high) ifelse(g > 0.75, 1, 0.15 + 0.4 * high),
  quota = function(g, high) pmin(0.2 * exp(0.8 * pmin(pmax(g, -1), 2)), 1),
  never = function(g, high) as.double(g > 0.25 | high)
)

random_call <- function(family, n = 2000, cohorts = names(design_cohorts)) {
  pick <- function(...) sample(c(...), 1L)
  settings <- list(
    family = family, n = n, cohort = pick(cohorts),
    rule = sample(names(call_rules), 1L, prob = c(2, 3, 2, 2, 1)),
    named = pick("listed", "omitted", "subset", "expression", "cluster"), storage = pick(names(call_storage)),
    survey = runif(1) < 0.2, gaps = runif(1) < 0.2
  )
  if (settings$named == "cluster") settings$storage <- "code"
  if (settings$named %in% c("subset", "expression")) settings$storage <- pick("double", "integer", "date")
  base <- switch(family, confusion = "logistic", family)
  population <- design_truth(design_population(settings$cohort, 2L), base)
  near <- function(size) drop(scale(size * drop(scale(population$full)) + rnorm(nrow(population))))
  g <- near(runif(1, 0.2, 0.7))
  population$g <- call_storage[[settings$storage]](g)
  high <- population$guide > quantile(
    population$guide, if (family %in% c("logistic", "cox", "confusion")) 0 else 0.7
  )
  population$chance <- call_rules[[settings$rule]](ave(g, as.vector(population$g)), high)
  population[c("before", "noise", "stratum")] <- list(near(0.5), rnorm(nrow(population)), near(0.5) > 0.5)
  list(settings = settings, population = population, data = call_sample(population, settings))
}

# A survey takes one stratum three times as often, and loses more rows there. Other incomplete rows
# are so at random.
call_sample <- function(population, settings) {
  n <- settings$n
  population$weight <- ifelse(settings$survey & population$stratum, 1, 3)
  data <- population[sample(nrow(population), n, TRUE, 1 / population$weight), ]
  draw <- runif(n)
  if (settings$rule == "quota") {
    draw <- ave(draw, cut(data$chance, 8L), FUN = function(u) (rank(u) - runif(1)) / length(u))
  }
  data$truth <- ifelse(draw < data$chance, data$full, NA)
  data$after <- rbinom(n, 1, 0.6 * (data$truth %in% max(data$full)))
  lost <- settings$gaps & runif(n) < ifelse(settings$survey & data$stratum, 0.3, 0.08)
  data[lost, switch(settings$family, roc = "marker", confusion = "record", cuminc = "exposure", "x1")] <- NA
  data
}

# The call's fit to `data`. It lists the `added` columns, and ignores those that came `after`.
fit_call <- function(call, data, added = NULL, after = NULL, ...) {
  settings <- call$settings
  constants <- list2env(list(cut = sort(call$population$g)[nrow(call$population) %/% 5L]))
  listed <- c("x2", added, switch(settings$named, listed = "g", expression = "I(g > cut)"))
  others <- stats::reformulate(listed, env = constants)
  timed <- function(maker, formula, ...) {
    list(maker, formula, truth = truth ~ 1, auxiliary = update(others, ~ . + marker), ...)
  }
  regress <- function(formula, ...) {
    list(vb_regress, formula, proxies = truth ~ record, auxiliary = others, ...)
  }
  given <- switch(settings$family,
    roc = list(vb_roc, truth ~ marker, covariates = others),
    confusion = list(vb_confusion, truth ~ record, covariates = others),
    logistic = regress(truth ~ exposure + x1, family = "binomial"), linear = regress(log(time) ~ truth + x1),
    cox = regress(Surv(time, cause > 0) ~ truth + x1),
    hazards = timed(vb_hazards, Surv(time, record) ~ exposure + x1, baseline = "cox"),
    cuminc = timed(vb_cuminc, Surv(time, record) ~ exposure, times = stats::median(call$population$time))
  )
  surveyed <- settings$survey && !is.null(data$weight)
  kept <- c(
    unlist(lapply(given[-1L], design_variables)), "g", "before", "noise", "after",
    if (surveyed) c("stratum", "weight")
  )
  data <- data[intersect(kept, names(data))]
  given$subset <- if (settings$named == "subset") stats::as.formula("~ g > cut", constants)
  given$ignore <- if (length(after) > 0L) stats::reformulate(after)
  clustered <- settings$named == "cluster"
  if (surveyed) {
    data <- survey::svydesign(
      if (clustered) ~g else ~1, strata = if (!clustered) ~stratum, weights = ~weight, data = data
    )
  } else if (clustered) {
    given$cluster <- ~g
  }
  do.call(given[[1L]], c(given[-1L], list(data = data, ...)))
}

# What the call asks of its fit: for accuracy, the AUC or the prevalence.
call_estimate <- function(call, fit) {
  prevalence <- call$settings$family == "roc" && call$settings$n %% 2 == 1
  if (prevalence) unlist(quietly(vb_prevalence(fit))[2L, estimate_columns]) else design_estimate(fit)
}

# A row for the call as written, and one for the call that follows its advice, if it gives any that can be.
judge_call <- function(call) {
  whole <- cbind(call$population, truth = call$population$full)
  target <- call_estimate(call, quietly(fit_call(call, whole)))[["estimate"]]
  advice <- list()
  rows <- NULL
  repeat {
    heard <- advice
    listen <- function(warning) {
      came_after <- warning$columns == "after"
      heard$added <<- c(heard$added, warning$columns[!came_after])
      heard$after <<- c(heard$after, warning$columns[came_after])
      if (grepl("use `incomplete = \"weight\"`", conditionMessage(warning), ignore.case = TRUE)) {
        heard$incomplete <<- "weight"
      }
    }
    fit <- quietly(
      withCallingHandlers(do.call(fit_call, c(list(call, call$data), advice)), veribias_warning = listen)
    )
    rows <- rbind(rows[1L, ], data.frame(
      call$settings, advised = !is.null(rows), t(call_estimate(call, fit)), target,
      warnings = paste(unique(fit$warnings$cause), collapse = " ")
    ))
    heard <- lapply(Filter(length, heard), unique)
    if (identical(lengths(heard), lengths(advice))) break
    advice <- heard
  }
  rows
}
