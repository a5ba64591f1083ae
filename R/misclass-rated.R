# Fits of a record whose error rates come from another study. Each has the field `rates`.

# The rows, with the `recorded` codes, the matched `rates` and each row's combination of the two in `cells`.
# The `default` method here means the rates'. The sample is `counted` with any survey's weights.
misclass_rated_frame <- function(given, study, default, weighs) {
  formula <- given$formula
  rates <- given$misclassification
  if (!inherits(rates, "vb_rates")) {
    abort("bad_argument", "`misclassification` must come from `vb_rates()`, not ", describe(rates), ".")
  }
  if (!is.null(given$recorded) || length(misclass_helpers(given)) > 0L ||
    !given$method %in% c(default, "naive")) {
    abort(
      "bad_argument", "With `misclassification` nobody is validated, so put the record on the left of ",
      "`formula`, name `data =`, and leave out `recorded`, `auxiliary`, `sampling` and any `method` but ",
      "\"naive\"."
    )
  }
  check_formula(formula, "formula", 2L, "recorded ~ drug")
  formula <- expand_dot(formula, study$source, c(all.vars(given$weights), all.vars(given$cluster)))
  by <- rates$by
  if (is.null(by) && !all(is.na(rates$table$group))) {
    first <- term_variables(formula_terms(right_side(formula)))
    if (length(first) == 0L) {
      abort("bad_argument", "The rates differ between groups. Name their variable with `by`.")
    }
    by <- one_sided(first[[1L]], formula_env(formula))
  }
  frame <- study_frame(study, c(list(formula), by), weighs = weighs)
  frame$counted <- cohort_sample(frame$sample, keep = TRUE)
  record <- misclass_rated_record(formula, frame)
  rates <- match_rates(rates, by, frame$data)
  if (given$method == "naive") rates$table[c("value", "of")] <- list(1, Inf)
  cells <- record$codes + 2L * (rates$codes - 1L)
  if (!is.null(rates$rows$ppv)) {
    counts <- matrix(subjects_by(frame$counted, cells, 2L * length(rates$rows$ppv)), 2L)
    rates[c("sizes", "shares")] <- list(colSums(counts), counts[2L, ] / colSums(counts))
  }
  c(frame, list(
    formulas = list(formula = formula), recorded = record$codes, rates = rates[names(rates) != "codes"],
    cells = cells, labels = list(recorded = record[c("name", "levels")]),
    method = if (given$method == "naive") "naive" else "rates"
  ))
}

# A survey that found no case still bounds the prevalence, if the record's coding says which value is the
# event.
misclass_rated_record <- function(formula, frame) {
  record <- read_known_binary(formula, frame$data)
  coding <- Find(function(levels) all(record$levels %in% levels), list(c("0", "1"), c("FALSE", "TRUE")))
  alone <- length(term_variables(formula_terms(right_side(formula)))) == 0L
  if (alone && length(record$levels) == 1L && !is.null(coding)) {
    record[c("codes", "levels")] <- list(match(record$levels, coding)[record$codes], coding)
  }
  if (!alone || length(record$levels) < 2L) check_varies(record, frame$sample)
  record
}

# rated_values(), where a positive predictive value stands for the false-positive rate that it implies at the
# groups' recorded `shares`. Groups that have one predictive value share that rate: the predictive value
# itself rises with the risk, and to apply it to every record would leave their ratios as recorded. A fit that
# was saved without `shares` did so.
misclass_rated_values <- function(rates, values, shares = rates$shares) {
  if (is.null(rates$shares)) {
    return(rated_values(rates, values))
  }
  ppv <- values[rates$rows$ppv]
  sensitivity <- if (rates$ratios_only) 1 else values[rates$rows$sensitivity]
  pooled <- function(x) rowsum(rates$sizes * x, rates$rows$ppv)[as.character(rates$rows$ppv), ]
  recorded <- pooled(shares) / pooled(rep(1, length(shares)))
  risks <- shares / sensitivity
  # The first round is exact unless sensitivity differs between groups that share a predictive value.
  for (round in seq_len(if (length(unique(rates$rows$sensitivity)) > 1L) 25L else 1L)) {
    found <- ifelse(recorded > 0, pooled(sensitivity * risks) / pooled(risks), 1)
    false <- (1 - ppv) * recorded / (1 - ppv * recorded / found)
    risks <- pmax((shares - false) / (sensitivity - false), 1e-12 * shares)
  }
  unname(rbind(-false, 1 - false) / rep(sensitivity - false, each = 2L))
}

# The change in every cell's corrected outcome that one subject of each cell makes, through the `shares`.
misclass_feedback <- function(rates) {
  if (!is.null(rates$shares)) {
    do.call(cbind, lapply(seq_along(rates$shares), function(group) {
      step <- 1e-7 * (seq_along(rates$shares) == group)
      at <- function(shares) as.vector(misclass_rated_values(rates, rates$table$value, shares))
      slopes <- (at(rates$shares + step) - at(rates$shares)) / 1e-7
      slopes %o% (0:1 - rates$shares[[group]]) / rates$sizes[[group]]
    }))
  }
}

misclass_rated_assumption <- function(rates) {
  paste0(
    if (is.null(rates$shares)) {
      "the rates hold here, whatever the other covariates"
    } else {
      paste0(
        "the rates hold here, specificity is the same for everyone",
        if (length(unique(rates$rows$ppv)) > 1L) " in a group"
      )
    },
    if (rates$ratios_only) ", and sensitivity is the same for everyone"
  )
}

misclass_rated_fields <- function(frame) {
  if (frame$rates$ratios_only && frame$method != "naive") {
    inform(
      "ratios_only", "A positive predictive value identifies only risk ratios, and those only if ",
      misclass_rated_assumption(frame$rates), "."
    )
  }
  c(frame[c("method", "rates")], list(verified = 0))
}

# The core's fit at the first of a list of the rates' `values`, with a column of `others` for each.
misclass_rated_call <- function(frame, columns, values) {
  outcomes <- lapply(c(values[1L], values), function(own) as.vector(misclass_rated_values(frame$rates, own)))
  found <- call_core("misclass_rates", list(
    columns = columns, sample = frame$counted, cells = frame$cells, outcomes = outcomes,
    log_link = frame$rates$ratios_only, feedback = misclass_feedback(frame$rates),
    robust = frame$method != "naive" || frame$rates$ratios_only || sample_has(frame$sample, "clusters")
  ))
  found$others <- matrix(found$others, length(found$kept))
  found
}

misclass_rated_logistic <- function(frame) {
  design <- build_design(frame$formulas$formula, frame$data, "formula")
  names <- names(design$columns)
  if (length(names) == 0L || (frame$rates$ratios_only && !identical(design$assign[1:2], 0:1))) {
    abort("bad_argument", "`formula` needs an intercept, and for ratios a covariate.")
  }
  if (!all(diff(misclass_rated_values(frame$rates, frame$rates$table$value)) > 0)) {
    abort(
      "not_identified", "The records hold more events than the sensitivity could find. Check that the rates ",
      "apply to these data."
    )
  }
  found <- NULL
  delta <- misclass_delta(frame$rates$table, function(values) {
    found <<- misclass_rated_call(frame, design$columns, values)
    found$others
  })
  report_aliased(design, found$kept, "formula")
  warn_unconverged(found$convergence, "The model")
  boundary <- found$convergence$termination == "boundary"
  if (boundary) misclass_warn_outside()
  sampling <- as.matrix(found$found$covariance)
  found$found$covariance <- sampling + replace(delta$covariance, is.na(delta$covariance), NA)
  fields <- name_coefficients(found$found, names, found$kept)[c("coefficients", "covariance")]
  # Under a positive predictive value the intercept holds the unknown sensitivity.
  kept <- setdiff(found$kept, if (frame$rates$ratios_only) 1L)
  fields$coefficients[-kept] <- fields$covariance[-kept, ] <- fields$covariance[, -kept] <- NA_real_
  fields <- c(misclass_rated_fields(frame), fields, list(
    parameters = replace(fields$coefficients, -kept, 0), joint = fields$covariance, kept = kept,
    df = length(kept),
    convergence = found$convergence, boundary = boundary, labels = frame$labels,
    designs = list(truth = misclass_recipe(design)), link = if (frame$rates$ratios_only) "log" else "logit"
  ))
  fields$rates[c("slopes", "errors", "estimates", "columns")] <- list(
    delta$slopes, sqrt(diag(sampling)), found$found$estimates, found$kept
  )
  fields
}

misclass_warn_outside <- function() {
  warn(
    "boundary",
    "The corrected risk is 0 or 1, or beyond, for some subjects: the records hold fewer events than ",
    "the false positives expected, or more than the sensitivity allows. No ratio can be estimated, but ",
    "`vb_prevalence()` gives an interval if any risk fits. Check that the rates apply to these data."
  )
}

# Whether intervals come from moving the rates. A naive fit has none to move.
misclass_by_rates <- function(fit, method) {
  if (!is.null(method) && check_choice(method, c("wald", "profile"), "method") == "profile") {
    misclass_check_likelihood(fit)
  }
  is.null(method) && fit$method != "naive"
}

misclass_rated_limits <- function(fit, level) {
  frame <- misclass_fit_frame(fit)
  frame$rates <- rates <- fit$rates
  columns <- design_columns(fit$designs$truth, frame$data)
  limits <- matrix(NA_real_, length(columns), 2L)
  limits[rates$columns, ] <- misclass_limits(
    rates$table, function(values) misclass_rated_call(frame, columns, values)$others, rates$estimates,
    rates$slopes, level, critical_value(fit, level) * rates$errors
  )
  limits[is.na(diag(fit$covariance)), ] <- NA_real_
  limits
}

misclass_rated_table <- function(frame) {
  if (sample_has(frame$sample, "clusters")) {
    abort(
      c("not_supported", "bad_argument"), "A table with `misclassification` takes no `cluster`. ",
      "`vb_logistic()` takes both, and gives the odds ratio."
    )
  }
  exposure <- misclass_exposure(frame)
  groups <- tapply((frame$cells + 1L) %/% 2L, exposure$codes, unique, simplify = FALSE)
  if (any(lengths(groups) > 1L)) {
    abort(
      "bad_argument", "In a table the rates may differ only by the exposure. For others, use `vb_logistic()`."
    )
  }
  counts <- matrix(subjects_by(frame$sample, frame$recorded + 2L * (exposure$codes - 1L), 4L), 2L)
  dimnames(counts) <- list(recorded = frame$labels$recorded$levels, exposure = exposure$levels)
  fields <- c(misclass_rated_fields(frame), list(
    counts = counts, labels = c(frame$labels, list(exposure = exposure[c("name", "levels")])),
    convergence = list(termination = "converged", iterations = 0L), df = 2L
  ))
  fields$rates$groups <- unlist(groups, use.names = FALSE)
  model <- misclass_rated_measures(fields)
  estimates <- model$at(list(model$inputs$value))[, 1L]
  joint <- misclass_delta(model$inputs, model$at)$covariance
  boundary <- !is.finite(estimates[["log_risk_ratio"]]) || any(estimates[4:5] >= 1, na.rm = TRUE)
  if (boundary) misclass_warn_outside()
  estimates[4:5] <- pmin(pmax(estimates[4:5], 0), 1)
  estimates[is.nan(estimates)] <- joint[!is.finite(joint)] <- NA_real_
  c(fields, list(
    estimates = estimates, joint = joint, coefficients = estimates[1:3], covariance = joint[1:3, 1:3],
    boundary = boundary
  ))
}

# A table's `inputs`, which are the recorded shares (exposed first) and the rates, and its measures `at` them.
misclass_rated_measures <- function(fit) {
  rates <- fit$rates
  sizes <- colSums(fit$counts)[2:1]
  measures <- function(values) {
    shares <- drop(rowsum(sizes * values[1:2], rev(rates$groups))) / rates$sizes
    corrected <- misclass_rated_values(rates, values[-(1:2)], shares)[, rev(rates$groups)]
    risk <- colSums(corrected * rbind(1 - values[1:2], values[1:2]))
    found <- c(
      misclass_association(pmin(pmax(risk, 0), 1))$estimates, risk_exposed = risk[[1L]],
      risk_unexposed = risk[[2L]]
    )
    if (rates$ratios_only && fit$method != "naive") replace(found, -2L, NA_real_) else found
  }
  list(
    inputs = list(
      value = unname(c(fit$counts[2L, 2:1] / sizes, rates$table$value)), of = c(sizes, rates$table$of)
    ),
    at = function(values) vapply(values, measures, double(5L))
  )
}

misclass_rated_table_limits <- function(fit, level) {
  model <- misclass_rated_measures(fit)
  estimates <- model$at(list(model$inputs$value))[, 1L]
  limits <- misclass_limits(
    model$inputs, model$at, estimates, misclass_delta(model$inputs, model$at)$slopes, level
  )
  limits[4:5, ] <- misclass_risk_limits(limits[4:5, ], level)
  limits[3L, ] <- pmin(pmax(limits[3L, ], -1), 1)
  limits
}

# Rows of limits, held between 0 and 1. If no risk lies within them the rates are refuted, and there is no
# interval.
misclass_risk_limits <- function(limits, level) {
  refuted <- which(limits[, 2L] <= 0 | limits[, 1L] >= 1)
  if (length(refuted) > 0L) {
    few <- limits[refuted[[1L]], 2L] <= 0
    warn(
      "rates_refuted", "The data refute the ", if (few) "specificity" else "sensitivity",
      ": the records hold ",
      if (few) "fewer events than its false positives alone" else "more events than it could find",
      ". No risk fits them at the ", format_level(level),
      " level, so the interval is `NA`. Check that the rates ",
      "apply to these data, and give them as counts if they were estimated."
    )
  }
  limits[refuted, ] <- NA_real_
  pmin(pmax(limits, 0), 1)
}

misclass_rated_facts <- function(fit) {
  corrected <- fit$method != "naive"
  c(
    Subjects = describe_subjects(fit),
    Event = paste("recorded as", event_label(fit$labels$recorded)),
    Rates = if (corrected) describe_rates(fit$rates$table),
    Assumes = if (corrected) misclass_rated_assumption(fit$rates) else "no misclassification",
    Checks = format_checks(fit[["checks"]]),
    Warning = describe_searches(c(fit$convergence$termination, if (fit$boundary) "boundary"))
  )
}

misclass_check_risks <- function(fit) {
  if (isTRUE(fit[["rates"]]$ratios_only)) {
    abort(
      c("not_identified", "not_supported"), "A positive predictive value alone identifies no risk. Give ",
      "`sensitivity` in `vb_rates()` as well."
    )
  }
}
