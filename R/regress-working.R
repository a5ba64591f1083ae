# What vb_regress() gives to the selection, and its model of what is partly known.

# The values of everything that is known for everyone, those most likely to matter first.
regress_known_values <- function(frame, given, study) {
  data <- frame$data
  parts <- frame$parts
  values <- variable_values(given$proxies, data)
  if (!0L %in% study$partial) values[[expression_label(parts$outcome[[2L]])]] <- study$outcome
  sampling <- as_sampling(given$sampling)
  read <- if (isTRUE(sampling$type %in% c("strata", "auto"))) variable_values else raw_values
  more <- c(
    variable_values(list(given$auxiliary), data),
    read(list(sampling$formula), data),
    regress_covariate_values(frame),
    if (!is.null(parts$exit) && !-1L %in% study$partial) {
      stats::setNames(list(study$times$exit), expression_label(parts$exit[[2L]]))
    },
    if (!is.null(study$offset)) list(offset = study$offset)
  )
  values <- c(values, more)
  # Two groups are treated alike whether they are numbers or words. Hundreds of them must first pass a test.
  usable <- function(x) {
    groups <- if (is.character(x) || is.factor(x)) length(unique(x)) else 0L
    if (groups == 2L && !anyNA(x)) as.ordered(x) else if (groups <= 200L) x
  }
  Filter(length, lapply(values[!duplicated(names(values))], usable))
}

# A term of groups is taken as it is, and any other by the known columns that it is made of.
regress_covariate_values <- function(frame) {
  values <- list()
  for (formula in Filter(length, frame$parts[c("covariates", "strata")])) {
    for (variable in formula_variables(formula)) {
      inputs <- intersect(all.vars(variable), names(frame$data))
      own <- if (!any(inputs %in% frame$hidden)) evaluate_column(variable, frame$data, formula_env(formula))
      if (identical(formula, frame$parts$strata)) own <- factor(own)
      if (is.null(own) || is.numeric(own)) {
        inputs <- Filter(Negate(anyNA), .subset(frame$data, setdiff(inputs, frame$hidden)))
        values[names(inputs)] <- inputs
      } else {
        values[[expression_label(variable)]] <- own
      }
    }
  }
  values
}

# The low and the high value of numbers that have no third.
two_values <- function(values) {
  distinct <- few_numbers(as.double(values), 2L)
  if (length(distinct) > 0L && all(distinct %in% 0:1)) 0:1 else if (length(distinct) == 2L) distinct
}

# The places in `study` that hold two values in the validated `rows`, named for messages.
regress_binary_places <- function(places, study, rows, outcome) {
  binary <- function(place) !is.null(two_values(regress_values(place, study)[rows]))
  places <- Filter(binary, places[places >= 0L])
  stats::setNames(places, c(outcome, names(study$columns))[places + 1L])
}

# read_selection(), whose codes split the validated by the first binary variable that is partly known: its
# rarer value limits how flexible a prediction can be.
regress_selection <- function(frame, given, study) {
  rows <- which(frame$validated)
  codes <- replace(rep(NA_integer_, length(frame$rows)), rows, 1L)
  binary <- regress_binary_places(study$partial, study, rows, "")
  if (length(binary) > 0L) {
    first <- regress_values(binary[[1L]], study)[rows]
    codes[rows] <- match(first, two_values(first))
  }
  spans <- NULL
  if (!is.null(study$times$entry)) {
    response <- vapply(frame$parts[c("outcome", "exit")], function(part) expression_label(part[[2L]]), "")
    spans <- c(study$times[c("entry", "exit")], list(response = response))
    if (!any(study$partial < 0L)) warn_unnamed_subjects(frame$sample, spans, study$times$events > 0L)
  }
  sample <- if (has_legacy(frame, "plain_chances")) unclustered(unweighted(frame$sample)) else frame$sample
  read_selection(
    regress_known_values(frame, given, study), sample, codes, spans = spans, known = known_selection(frame),
    named = regress_named(frame, given)
  )
}

regress_named <- function(frame, given) {
  automatic <- is.null(given$sampling) || is_automatic(as_sampling(given$sampling))
  if (automatic && given$method != "validated") named_columns(frame)
}

# For the core: the `sampling` model, any units' `members` and `shares`, and `strata` whose sizes the weights
# must reproduce.
regress_weighting <- function(selection, given, frame) {
  model <- selection$model
  if (has_legacy(frame, "plain_chances")) model[c("recalibrated", "thin_by")] <- list(FALSE, NULL)
  units <- selection$units
  by_unit <- !is.null(model$members)
  strata <- if (selection$type == "strata") {
    model[c("codes", "count")]
  } else if (selection$type == "auto" || given$method != "ipw") {
    by_unit <- !is.null(units)
    free_groups(if (selection$type == "auto") model else automatic_chances(selection))
  }
  if (by_unit && !is.null(strata)) strata$codes <- strata$codes[units$members]
  # Chances that are modelled row by row need not be equal within a cluster.
  together <- by_unit && (!is.null(model$members) || selection$type == "known")
  list(sampling = model, strata = strata, members = if (together) units$members, shares = units$shares)
}

# With more validated than this for each coefficient, their own fit is as good a place as any to expect scores
# at.
regress_is_thin <- function(selection, study) {
  subjects_in(selection$sample, !is.na(selection$codes)) < 60 * length(study$columns) - 1e-6
}

regress_assumption <- function(fit, selection = NULL) {
  if (length(fit$partial) > 0L) {
    switch(fit$method,
      naive = "the proxies are the truth",
      validated = "validation depends only on the model's known covariates",
      if (is.null(selection)) {
        "validation depends only on what is known for everyone"
      } else {
        state_assumption(
          selection, c(list(), selection$formula), "being validated", backticked(fit$partial, "or")
        )
      }
    )
  }
}

# Each proxy is free to act differently along the other `variables`. `labels` names the proxies' variables.
proxy_products <- function(variables, labels, given) {
  simple <- names(Filter(function(one) !is.null(one$scores) || length(one$labels) <= 4L, variables))
  first <- intersect(unlist(lapply(labels, utils::head, 1L)), simple)
  c(
    unlist(lapply(first, function(name) lapply(setdiff(utils::head(simple, 6L), name), c, name)), FALSE),
    unlist(lapply(c(given$proxies, given$auxiliary), formula_products), FALSE)
  )
}

# The automatic model, with the proxies' products. Ranks lose what is linear in the numbers themselves, so
# those join it: the proxies', and the model's known columns.
regress_truth_model <- function(selection, frame, given, model) {
  variables <- truth_variables(selection)
  validated <- which(!is.na(selection$codes))
  study <- model$study
  labels <- lapply(given$proxies, function(proxy) names(variable_values(list(proxy), frame$data)))
  products <- proxy_products(variables, labels, given)
  truth <- automatic_model("truth", variables, selection$sample, selection$codes, products)

  shares <- proportions(subject_counts(selection$sample)[validated])
  linear <- function(values, penalty) {
    own <- if (is.numeric(values) && length(values) == length(frame$rows)) values[validated]
    spread <- sum(shares * (own - sum(shares * own))^2)
    if (isTRUE(spread > 0)) model_part("values", penalty * spread, values = as.double(values))
  }
  varied <- function(values) {
    is.numeric(values) && length(values) > 1L && is.null(few_numbers(as.double(values[validated]), 2L))
  }
  numeric <- length(regress_binary_places(study$partial, study, validated, "")) < length(study$partial)
  proxies <- Filter(varied, selection$values[intersect(unlist(labels), names(selection$values))])
  main <- attr(model$design$terms, "order")[pmax(model$design$assign, 1L)] %in% 1L
  own <- !seq_along(main) %in% study$partial & (!main | vapply(study$columns, varied, NA))
  exposure <- if (study$family == "poisson" && !is.null(study$offset)) list(exp(study$offset))
  needed <- Filter(length, lapply(if (numeric) proxies, linear, auto_penalties[["slope"]]))
  extra <- Filter(length, lapply(c(if (!numeric) proxies, study$columns[own], exposure), linear, 1))

  # A slight pull keeps the prediction for a group without events above zero.
  parts <- lapply(truth$columns, function(part) {
    if (is.list(part)) part$penalty <- max(part$penalty, auto_penalties[["slope"]])
    part
  })
  optional <- seq_along(parts) %in% shrinkable(truth)$optional
  bends <- vapply(parts, function(part) is.list(part) && part$type == "bends", NA)
  list(
    columns = c(parts[!bends], needed, extra, parts[bends]), chosen = truth$chosen,
    optional = which(c(optional[!bends], logical(length(needed)), !logical(length(extra) + sum(bends))))
  )
}
