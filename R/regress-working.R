# vb_regress()'s two working models: who is validated, and what is partly known.

# The values of everything that is known for everyone, those most likely to matter first.
regress_known_values <- function(frame, given, study) {
  data <- frame$data
  parts <- frame$parts
  values <- variable_values(given$proxies, data)
  if (!0L %in% study$partial) values[[expression_label(parts$outcome[[2L]])]] <- study$outcome
  sampling <- regress_sampling_formula(given$sampling)
  more <- c(
    variable_values(list(given$auxiliary), data),
    if (is_formula(given$sampling) || identical(given$sampling$type, "auto")) {
      variable_values(list(sampling), data)
    } else {
      variable_values(list(sampling), data, raw = TRUE)
    },
    regress_covariate_values(frame),
    if (!is.null(parts$exit) && !-1L %in% study$partial) {
      stats::setNames(list(study$times$exit), expression_label(parts$exit[[2L]]))
    },
    if (!is.null(study$offset)) list(offset = study$offset)
  )
  values <- c(values, more)
  # Two groups are treated alike whether they are numbers or words. Hundreds of them predict nothing.
  usable <- function(x) {
    groups <- if (is.character(x) || is.factor(x)) length(unique(x)) else 0L
    if (groups == 2L) as.ordered(x) else if (groups <= 200L) x
  }
  Filter(length, lapply(values[!duplicated(names(values))], usable))
}

# A term of groups is taken as it is, and any other by the known columns that it is made of.
regress_covariate_values <- function(frame) {
  values <- list()
  for (formula in Filter(length, frame$parts[c("covariates", "strata")])) {
    for (variable in term_variables(formula_terms(formula))) {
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
  Find(function(ends) ends[[1L]] < ends[[2L]] && all(values %in% ends), list(0:1, range(values)))
}

# The places in `study` that hold two values in the validated `rows`, named for messages.
regress_binary_places <- function(places, study, rows, outcome) {
  binary <- function(place) !is.null(two_values(regress_values(place, study)[rows]))
  places <- Filter(binary, places[places >= 0L])
  stats::setNames(places, c(outcome, names(study$columns))[places + 1L])
}

# Returns the described `variables`, their `values`, and `codes`: 1 for the validated and `NA` for the rest.
# `classes` splits those by the first binary variable that is partly known, whose rarer value limits how
# flexible a prediction can be.
regress_variables <- function(frame, given, study) {
  rows <- which(frame$validated)
  codes <- replace(rep(NA_integer_, frame$sample$rows), rows, 1L)
  binary <- regress_binary_places(study$partial, study, rows, "")
  classes <- codes
  if (length(binary) > 0L) {
    first <- regress_values(binary[[1L]], study)[rows]
    classes[rows] <- match(first, two_values(first))
  }
  values <- regress_known_values(frame, given, study)
  variables <- if (length(values) > 0L) describe_variables(values, frame$sample, classes)
  variables <- Filter(function(variable) length(variable$labels) != 1L, as.list(variables))
  list(variables = variables, values = values, codes = codes, classes = classes, rows = rows)
}

# `model` with the parts that the core may shrink further, if the data do not call for them.
regress_flexible <- function(model) {
  optional <- function(part) is.list(part) && (part$penalty >= 1 || isTRUE(part$count > few_values))
  c(model, list(optional = unname(which(vapply(model$columns, optional, NA)))))
}

regress_automatic_sampling <- function(known, sample, formula = NULL) {
  variables <- known$variables
  if (!is.null(formula)) {
    labels <- vapply(term_variables(formula_terms(formula)), expression_label, "")
    variables <- variables[names(variables) %in% labels | sub("[0-9]+$", "", names(variables)) %in% labels]
  }
  products <- if (!is.null(formula)) formula_products(formula)
  products <- Filter(function(pair) all(pair %in% names(variables)), products)
  regress_flexible(automatic_model("verification", variables, sample, known$codes, products))
}

# The `sampling` model for the core, `strata` whose sizes the weights must reproduce, and a description.
regress_sampling <- function(sampling, known, frame, method) {
  if (is_formula(sampling)) {
    strata <- regress_strata(sampling, frame$data, "sampling")
    return(list(
      sampling = list(type = "strata"), strata = c(strata, list(count = length(strata$labels))),
      described = paste(
        "at random within", count_of(length(strata$labels), "stratum", "strata"), "of",
        deparse1(sampling[[2L]])
      )
    ))
  }
  sampling <- sampling %||% list(type = "auto")
  typed <- sampling$type != "auto"
  automatic <- regress_automatic_sampling(known, frame$sample, if (!typed) sampling$formula)
  groups <- Filter(function(part) {
    is.list(part) && part$type == "levels" && part$penalty == 0
  }, automatic$columns)
  sampling$chosen <- automatic$chosen %||% "constant"
  list(
    sampling = if (typed) prepare_model(sampling, "sampling", frame, NULL) else automatic,
    strata = if (length(groups) > 0L && !(typed && method == "ipw")) groups[[1L]][c("codes", "count")],
    described = describe_model(sampling)
  )
}

regress_strata <- function(formula, data, argument) {
  values <- variable_values(list(formula), data)
  if (length(values) == 0L) {
    return(list(codes = rep(1L, nrow(data)), labels = "everyone"))
  }
  strata <- if (!any(vapply(values, is.matrix, NA))) regress_cross(values)
  if (is.null(strata) || length(strata$labels) > max_design_columns) {
    abort(
      "bad_argument", "`", argument, "` must name strata, and at most ", max_design_columns,
      " of them. Group ",
      "a number with `cut()`", if (argument == "sampling") ", or model the chance with `vb_auto()`", "."
    )
  }
  strata
}

# The automatic model, with each proxy free to act differently along the other variables. Ranks lose what
# is linear in the numbers themselves, so those join it: the proxies', and the model's known columns.
regress_truth_model <- function(known, frame, given, model) {
  variables <- known$variables
  study <- model$study
  labels <- lapply(given$proxies, function(proxy) names(variable_values(list(proxy), frame$data)))
  simple <- names(Filter(function(one) !is.null(one$scores) || length(one$labels) <= 4L, variables))
  first <- intersect(unlist(lapply(labels, utils::head, 1L)), simple)
  products <- c(
    unlist(lapply(first, function(name) lapply(setdiff(utils::head(simple, 6L), name), c, name)), FALSE),
    unlist(lapply(c(given$proxies, given$auxiliary), formula_products), FALSE)
  )
  products <- Filter(function(pair) all(pair %in% names(variables)), products)
  truth <- automatic_model("truth", variables, frame$sample, known$classes, products)

  shares <- (frame$sample$counts[known$rows] %||% 1) / frame$verified
  linear <- function(values, penalty) {
    own <- if (is.numeric(values) && length(values) == frame$sample$rows) values[known$rows]
    spread <- sum(shares * (own - sum(shares * own))^2)
    if (isTRUE(spread > 0)) model_part("values", penalty * spread, values = as.double(values))
  }
  varied <- function(values) length(values) > 1L && length(unique(values[known$rows])) > 2L
  numeric <- length(regress_binary_places(study$partial, study, known$rows, "")) < length(study$partial)
  proxies <- Filter(varied, known$values[intersect(unlist(labels), names(known$values))])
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
  optional <- seq_along(parts) %in% regress_flexible(truth)$optional
  bends <- vapply(parts, function(part) is.list(part) && part$type == "bends", NA)
  list(
    columns = c(parts[!bends], needed, extra, parts[bends]), chosen = truth$chosen,
    optional = which(c(optional[!bends], logical(length(needed)), !logical(length(extra) + sum(bends))))
  )
}
