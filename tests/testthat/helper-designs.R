# Designs that nobody chose. Each crosses at random a real cohort, a rule of referral, its floor, some
# covariates, gaps and rows for each subject. validation/random-designs.R runs many.

# `time` and `cause` (0 if censored) are the follow-up, `event` a binary outcome, `exposure` a binary
# covariate and `marker` a test for the event. The other columns are covariates.
design_cohorts <- local({
  cohort <- function(data, time, cause, event, exposure, marker, covariates) {
    rows <- cbind(
      data.frame(time, cause, event = 1 * event, exposure = 1 * exposure, marker), data[covariates]
    )
    rows[stats::complete.cases(rows) & time > 0, ]
  }
  rotterdam <- survival::rotterdam
  flchain <- survival::flchain
  colon <- survival::colon[survival::colon$etype == 2, ]
  gbsg <- survival::gbsg
  mgus <- survival::mgus2
  nafld <- survival::nafld1
  pbc <- survival::pbc
  list(
    rotterdam = with(rotterdam, cohort(
      rotterdam, pmin(rtime, dtime), ifelse(recur == 1, 1, 2 * death), recur == 1 & rtime <= 1826, chemo,
      nodes, c("age", "meno", "size", "grade", "pgr", "er", "hormon", "year")
    )),
    flchain = with(flchain, cohort(
      flchain, futime, death * (2 - chapter %in% "Circulatory"), death == 1 & futime <= 3652, sex == "M",
      kappa, c("age", "lambda", "creatinine", "sample.yr")
    )),
    colon = with(colon, cohort(
      colon, time, status * (1 + (id %% 3 == 0)), status, obstruct, nodes,
      c("age", "sex", "rx", "adhere", "differ", "extent", "surg")
    )),
    gbsg = with(gbsg, cohort(
      gbsg, rfstime, status * (1 + (pid %% 3 == 0)), status, hormon, -pgr,
      c("age", "meno", "size", "grade", "nodes", "er")
    )),
    mgus2 = with(mgus, cohort(
      mgus, ifelse(pstat == 1, ptime, futime), ifelse(pstat == 1, 1, 2 * death), death == 1 & futime <= 60,
      sex == "M", -hgb, c("age", "creat", "mspike", "dxyr")
    )),
    nafld1 = with(nafld, cohort(
      nafld, futime, status * (1 + (id %% 3 == 0)), status, male, age, c("bmi", "height", "weight")
    )),
    pbc = with(pbc, cohort(
      pbc, time, ifelse(status == 2, 1, 2 * status), stage == 4, hepato, bili,
      c("age", "albumin", "copper", "ast", "platelet", "protime", "spiders", "alk.phos")
    ))
  )
})

# Rules see the `guides`, a data frame whose first column matters most, and the covariates `others`. Each
# gives how far a subject is referred, from 0 to 1.
design_rules <- local({
  centile <- function(x) (rank(xtfrm(x)) - 0.5) / length(x)
  high <- function(x, share = stats::runif(1, 0.2, 0.5)) {
    above <- centile(x) > 1 - share
    if (any(above) && !all(above)) above else x == max(x)
  }
  logged <- function(x) log(xtfrm(x) - min(xtfrm(x)) + stats::sd(xtfrm(x)) / 10)
  score <- function(first, others) {
    columns <- scale(sapply(c(list(first), utils::head(as.list(others), 4L)), logged))
    drop(columns %*% c(1, stats::runif(ncol(columns) - 1L, -0.8, 0.8)))
  }
  list(
    ratio = function(first, others) high(logged(first) - logged(others[[1L]])),
    score = function(first, others) high(score(first, others)),
    either = function(first, others) high(first, 0.25) | high(others[[1L]], 0.2),
    both = function(first, others) high(first, 0.55) & high(others[[1L]], 0.6),
    band = function(first, others) abs(centile(if (all(first %in% 0:1)) others[[1L]] else first) - 0.6) < 0.2,
    by_group = function(first, others) {
      group <- ceiling(4 * centile(others[[1L]]))
      centile(first) > sample(c(0.35, 0.5, 0.65, 0.8))[group]
    },
    smooth = function(first, others) stats::plogis(1.5 * score(first, others) - 0.5)
  )
})

design_families <- c("roc", "logistic", "linear", "cox", "hazards", "cuminc", "reference", "horizon")

# The family whose truth, gaps and call another's are built on.
design_base <- function(family) {
  if (family %in% c("reference", "horizon")) "roc" else family
}

flip <- function(x, sensitivity, specificity) {
  stats::rbinom(length(x), 1, ifelse(x == 1, sensitivity, 1 - specificity))
}

# A cohort with `count` covariates. Past its own, they are noisy copies of those.
design_population <- function(name, count) {
  cohort <- design_cohorts[[name]]
  cohort <- cohort[rep(seq_len(nrow(cohort)), ceiling(5000 / nrow(cohort))), ]
  own <- sample(names(cohort)[-(1:5)])
  covariates <- lapply(seq_len(count), function(j) {
    values <- cohort[[own[[(j - 1L) %% length(own) + 1L]]]]
    if (j <= length(own)) values else as.vector(scale(rank(xtfrm(values)))) + stats::rnorm(nrow(cohort), 0, 2)
  })
  data.frame(cohort[1:5], stats::setNames(covariates, paste0("x", seq_len(count))), row.names = NULL)
}

# The population with its `full` truth, a `record` of it, and the `guide` that referral follows most.
design_truth <- function(population, family) {
  full <- switch(family,
    roc = , logistic = population$event, cox = population$exposure, hazards = , cuminc = population$cause,
    linear = stats::qnorm((rank(population$marker) - 0.5) / nrow(population))
  )
  record <- switch(family,
    roc = population$marker, linear = full + stats::rnorm(length(full), 0, 0.7),
    logistic = , cox = flip(full, stats::runif(1, 0.65, 0.95), stats::runif(1, 0.8, 0.97)),
    ifelse(full > 0 & stats::runif(length(full)) < stats::runif(2, 0.05, 0.25)[pmax(full, 1)], 3 - full, full)
  )
  cbind(
    population, full, record, guide = if (family %in% c("hazards", "cuminc")) population$marker else record
  )
}

# Returns the `data`, with the columns `truth`, `full` and `chance`; the `population`; and the `settings`.
random_design <- function(family, n = 2000, cohorts = names(design_cohorts)) {
  settings <- list(
    family = family, n = n, cohort = sample(cohorts, 1L), rule = sample(names(design_rules), 1L),
    floor = sample(c(0.05, 0.1, 0.2, 0.3), 1L) * if (family %in% c("hazards", "cuminc", "horizon")) 2 else 1,
    covariates = sample(15L, 1L, prob = 1 / sqrt(1:15)),
    gaps = sample(c("none", "working", "random", "informative"), 1L, prob = c(3, 1, 1, 1)),
    rows = sample(c("one", "several", "whole"), 1L, prob = c(4, 1, 1))
  )
  population <- design_truth(design_population(settings$cohort, settings$covariates), design_base(family))
  horizon <- if (family == "horizon") design_horizon(population)
  if (!is.null(horizon)) population <- population[population$cause > 0 | population$time >= horizon, ]
  others <- population[paste0("x", seq_len(settings$covariates))]
  referred <- design_rules[[settings$rule]](population$guide, others)
  population$chance <- settings$floor + (sample(c(0.8, 0.9, 1), 1L) - settings$floor) * referred
  data <- design_rows(population[sample(nrow(population), n, TRUE), ], settings)
  design <- list(data = design_gaps(data, settings), population = population, settings = settings)
  switch(family, reference = design_references(design), horizon = design_censoring(design, horizon), design)
}

design_horizon <- function(population) {
  unname(stats::quantile(population$time[population$cause == 1], stats::runif(1, 0.4, 0.8)))
}

# The `chance` of staying to the horizon becomes that of staying until the event, if it is earlier. The hazard
# of censoring falls, stays level or rises.
design_censoring <- function(design, horizon) {
  data <- design$data
  shape <- sample(c(0.5, 1, 2), 1L)
  lost <- horizon * (log(data$draw) / log(pmin(data$chance, 1 - 1e-12)))^(1 / shape)
  data$chance <- data$chance^(pmin(data$time / horizon, 1)^shape)
  data$truth <- ifelse(lost < data$time, 0, data$cause)
  data$time <- pmin(data$time, lost)
  design$population$full <- design$population$cause
  design$data <- data[names(data) != "draw"]
  c(design, list(horizon = horizon))
}

# Those with a high marker mostly get the better of two references. Their rates are known or counted, and the
# unverified may have none.
design_references <- function(design) {
  data <- design$data
  high <- data$guide > stats::quantile(data$guide, stats::runif(1, 0.3, 0.8))
  own <- 2L - (stats::runif(nrow(data)) < ifelse(high, 0.9, 0.1))
  rates <- list(
    sensitivity = c(better = sample(c(0.9, 1), 1L), worse = stats::runif(1, 0.55, 0.9)),
    specificity = c(better = 1, worse = sample(c(0.95, 0.98, 1), 1L))
  )
  data$truth <- data$truth * 0 + flip(data$full, rates$sensitivity[own], rates$specificity[own])
  data$which <- replace(c("better", "worse")[own], is.na(data$truth) & stats::runif(1) < 0.5, NA)
  size <- sample(c(Inf, 100, 400), 1L, prob = c(2, 1, 1))
  count <- function(rate) if (rate < 1 && is.finite(size)) c(stats::rbinom(1, size, rate), size) else rate
  design$data <- data
  c(design, list(reference = do.call(vb_rates, c(lapply(rates, lapply, count), by = ~which))))
}

# Patients have one row or several, of which each is chosen or all are. Follow-up is split into periods.
design_rows <- function(data, settings) {
  timed <- settings$family %in% c("cox", "hazards", "cuminc")
  data$id <- seq_len(nrow(data))
  if (settings$rows != "one" && !timed) {
    data <- data[order(rank(data$guide) + stats::rnorm(nrow(data), 0, nrow(data) / 4)), ]
    data$id <- cumsum(c(TRUE, stats::runif(nrow(data) - 1L) < 0.5))
  }
  draw <- stats::runif(nrow(data))
  if (settings$rows == "whole") {
    data$chance <- stats::ave(data$chance, data$id, FUN = max)
    draw <- draw[data$id]
  }
  data$truth <- ifelse(draw < data$chance, data$full, NA)
  if (settings$family == "horizon") data$draw <- draw
  data$start <- 0
  if (settings$rows != "one" && timed) split_follow_up(data, stats::quantile(data$time, 1:3 / 4)) else data
}

split_follow_up <- function(data, cuts) {
  cuts <- unname(cuts)
  pieces <- findInterval(data$time, cuts, left.open = TRUE) + 1L
  rows <- data[rep(seq_len(nrow(data)), pieces), ]
  piece <- sequence(pieces)
  early <- piece < rep(pieces, pieces)
  rows$start <- c(0, cuts)[piece]
  rows$time[early] <- cuts[piece[early]]
  competing <- identical(data$full, data$cause)
  rows[early, c("cause", if (competing) c("full", "record", "truth"))] <- 0
  rows
}

# `extra` only ever serves the working models. `x1` is in every regression, and ROC fits lose their marker.
design_gaps <- function(data, settings) {
  by_patient <- function(values) values[match(data$id, data$id)]
  data$extra <- by_patient(data$guide + stats::rnorm(nrow(data), 0, 2 * stats::sd(data$guide)))
  family <- design_base(settings$family)
  driver <- switch(family, roc = xtfrm(data$x1), hazards = , cuminc = data$marker, data$record)
  lost <- by_patient(stats::runif(nrow(data))) <
    if (settings$gaps == "random") 0.15 else ifelse(driver > stats::median(driver), 0.1, 0.35)
  column <- switch(settings$gaps, none = NULL, working = "extra", switch(family,
    roc = "marker", cuminc = "exposure", "x1"
  ))
  data[lost, column] <- NA
  data
}

# The design's analysis of `data`, with `...` added to the call. `truth` names the column that holds the
# truth.
fit_design_study <- function(design, data = design$data, truth = "truth", ...) {
  settings <- design$settings
  covariates <- paste0("x", seq_len(settings$covariates))
  model <- paste(utils::head(covariates, 3L), collapse = " + ")
  rest <- stats::reformulate(c("1", covariates[-(1:3)], intersect("extra", names(data))))
  surv <- function(status) {
    sprintf("Surv(%s time, %s) ~", if (any(data$start > 0)) "start," else "", status)
  }
  formula <- function(...) stats::as.formula(paste(...))
  proxy <- formula(truth, "~ record")
  auxiliary <- stats::update(rest, ~ . + marker)
  call <- switch(design_base(settings$family),
    roc = list(
      vb_roc, formula(truth, "~ marker"), covariates = formula("~", model, "+", deparse1(rest[[2L]]))
    ),
    logistic = list(vb_regress, formula(truth, "~ exposure +", model), proxies = proxy, family = "binomial"),
    linear = list(vb_regress, formula("log(time) ~", truth, "+", model), proxies = proxy),
    cox = list(vb_regress, formula(surv("cause > 0"), truth, "+", model), proxies = proxy),
    hazards = list(
      vb_hazards, formula(surv("record"), "exposure +", model), truth = formula(truth, "~ 1"),
      baseline = "cox", auxiliary = auxiliary
    ),
    cuminc = list(
      vb_cuminc, formula(surv("record"), "exposure"), truth = formula(truth, "~", model),
      auxiliary = auxiliary, times = stats::median(design$population$time)
    )
  )
  if (settings$family == "horizon") {
    call[[2L]] <- formula(surv(truth), "marker")
    call[c("horizon", "event")] <- list(design$horizon, 1)
  }
  if (truth == "truth") call$reference <- design$reference
  if (settings$family %in% c("logistic", "linear", "cox")) call$auxiliary <- rest
  if (settings$rows != "one" && !is.null(data$id)) call$cluster <- ~id
  if (settings$gaps == "informative" && anyNA(data[c("marker", "exposure", "x1")])) {
    call$incomplete <- "weight"
  }
  unused <- setdiff(c("full", "chance", "guide", "event", "record", "cause", "time", "truth"), truth)
  unused <- setdiff(unused, unlist(lapply(c(call[-1L], list(...)), design_variables)))
  do.call(call[[1L]], c(call[-1L], list(data = data[setdiff(names(data), unused)], ...)))
}

design_variables <- function(argument) {
  all.vars(if (inherits(argument, "vb_model")) argument$formula else argument)
}

# The estimate by which a design is judged, with its error and limits.
design_estimate <- function(fit) {
  table <- quietly(tidy(fit))
  row <- if (inherits(fit, "vb_regress") && fit$family != "cox") 2L else 1L
  unlist(as.list(table[row, c("estimate", "std.error", "conf.low", "conf.high")]))
}

# The default beside the fit with the true chances, the population's value, and the causes of any warnings.
judge_design <- function(design) {
  known <- stats::setNames(
    list(vb_known(~chance)), if (design_base(design$settings$family) == "roc") "verification" else "sampling"
  )
  fit <- quietly(fit_design_study(design))
  true <- design_estimate(quietly(do.call(fit_design_study, c(list(design), known))))
  target <- design_estimate(quietly(fit_design_study(design, design$population, "full")))
  data.frame(
    design$settings, t(design_estimate(fit)), true_estimate = true[["estimate"]],
    true_error = true[["std.error"]], target = target[["estimate"]],
    warnings = paste(unique(fit$warnings$cause), collapse = " ")
  )
}
