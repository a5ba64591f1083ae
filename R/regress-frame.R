# Reading vb_regress()'s formulas: what is partly known, who is validated, and the model's columns.

regress_families <- c(gaussian = "identity", binomial = "logit", poisson = "log")

# "gaussian", "binomial", "poisson" or "cox". `family` is `NULL` if it was not given.
regress_family <- function(family, formula, data) {
  columns <- if (inherits(data, "survey.design")) data$variables else if (is.list(data)) data
  if (is_formula(formula, 2L) && called_name(write_out_surv(formula, columns)[[2L]]) == "Surv") {
    if (!is.null(family) && !identical(family, "cox")) {
      abort("bad_argument", "A `Surv()` response means Cox's model, so leave out `family`.")
    }
    return("cox")
  }
  if (is.function(family)) family <- tryCatch(family(), error = function(error) NA)
  if (!inherits(family, "family")) {
    return(check_choice(family %||% "gaussian", names(regress_families), "family"))
  }
  # The standard errors allow for any dispersion.
  name <- sub("^quasi", "", family$family)
  if (!isTRUE(regress_families[name] == family$link)) {
    abort(
      "bad_argument", "`family` must be `gaussian`, `binomial` or `poisson` with its usual link, not ",
      family$family, " with the link \"", family$link, "\". For risk ratios use `poisson`, and for risk ",
      "differences `gaussian`."
    )
  }
  name
}

regress_proxies <- function(proxies) {
  proxies <- if (is.list(proxies)) unname(proxies) else c(list(), proxies)
  lapply(proxies, check_formula, "proxies", 2L, "truth ~ record")
}

# The formula taken apart into one-sided ones: `outcome`, for Cox's model `exit` and maybe `entry`,
# `covariates`, and any `offset` and `strata`.
regress_parts <- function(formula, family) {
  env <- formula_env(formula)
  response <- if (family == "cox") read_surv(formula) else list(cause = left_side(formula))
  offsets <- split_special(formula, "offset")
  strata <- split_strata(offsets$formula)
  covariates <- strata$covariates
  if (family == "cox" && attr(formula_terms(covariates), "intercept") == 0L) {
    covariates[[2L]] <- call("+", covariates[[2L]], 1)
  }
  list(
    outcome = response$cause, exit = response$exit, entry = response$entry, covariates = covariates,
    offset = if (length(offsets$terms) > 0L) sum_formula(lapply(offsets$terms, `[[`, 2L), env),
    strata = strata$strata
  )
}

# Those named in `proxies` that have gaps, or without any the variable with the most; and any other that is
# missing in at least half of the rows that lack that one. Returns the `variables` outside the outcome,
# whether the `outcome` is one, and the `labels` of all. An old fit counted that other's gaps in all rows.
regress_partial <- function(parts, proxies, study) {
  columns <- some_rows(gather_variables(study$source, parts), (study$opened %||% study)$rows)
  used <- intersect(unlist(lapply(parts[c("covariates", "exit", "entry")], all.vars)), names(columns))
  named <- unlist(lapply(proxies, function(proxy) all.vars(proxy[[2L]])))
  for (proxy in proxies) {
    if (!any(all.vars(proxy[[2L]]) %in% c(used, all.vars(parts$outcome)))) {
      abort(
        "bad_argument", "The left of `", deparse1(proxy), "` must be the outcome or a covariate of ",
        "`formula`. An offset or a stratum must be known for everyone."
      )
    }
  }
  values <- c(list(formula_value(parts$outcome, columns)), .subset(columns, used))
  blank <- lapply(values, function(x) if (anyNA(x) || !is.numeric(x)) is_blank(x) else FALSE)
  gaps <- vapply(blank, sum, 0)
  listed <- c(any(setdiff(all.vars(parts$outcome), used) %in% named), used %in% named)
  leading <- gaps * (listed | !any(listed))
  most <- which.max(leading)
  shared <- if (has_legacy(study, "plain_chances")) {
    gaps
  } else {
    vapply(blank, function(own) sum(own & blank[[most]]), 0)
  }
  partial <- gaps > 0 & max(leading) > 0 & (listed | shared >= gaps[[most]] / 2)
  labels <- c(expression_label(parts$outcome[[2L]]), used)
  if (any(partial & !listed)) {
    inform(
      "partly_known", "Took ", backticked(labels[partial & !listed]), " as known for only a sample, with no ",
      "proxy. List it in `proxies`, as `x ~ 1` if it has none."
    )
  }
  list(outcome = partial[[1L]], variables = used[partial[-1L]], labels = labels[partial])
}

# study_frame(), with the formula's `parts`, what is `partial`, and the rows that are `validated`.
regress_frame <- function(given, study) {
  parts <- regress_parts(given$formula, given$family)
  partial <- regress_partial(parts, given$proxies, study)
  inputs <- if (partial$outcome) setdiff(all.vars(parts$outcome), all.vars(parts$covariates))
  gapped <- Filter(
    function(column) any(is_blank(column)), gather_variables(study$source, list(parts$outcome))
  )
  hidden <- union(partial$variables, intersect(inputs, names(gapped)))
  sampling <- as_sampling(given$sampling)
  helpers <- c(lapply(given$proxies, right_side), given$auxiliary, sampling$formula)
  known <- c(helpers, parts$offset, parts$strata)
  misused <- intersect(unlist(lapply(known, all.vars)), hidden)
  if (length(misused) > 0L) {
    abort(
      "bad_argument", backticked(misused), " is known for only some, so it cannot be a proxy, an offset ",
      "or a stratum, or be in `auxiliary` or `sampling`."
    )
  }
  plain <- Filter(length, parts[c(if (!partial$outcome) "outcome", "exit", "entry", "offset")])
  # A naive fit has nothing to put in the place of a missing proxy.
  needed <- c(
    if (given$method == "naive") lapply(given$proxies, right_side),
    if (!is_automatic(sampling)) sampling$formula
  )
  frame <- study_frame(
    study, c(list(parts$covariates), lapply(plain, as_response), needed, parts$strata),
    list(sum_formula(union(hidden, inputs), formula_env(given$formula))),
    optional = helpers, weighs = TRUE, clusters = if (is.null(parts$entry)) "leveraged" else "counted"
  )
  if (given$method %in% c("robust", "ipw") || identical(given$incomplete, "weight")) {
    frame <- weigh_incomplete(
      frame, given$incomplete, parts[c("covariates", "offset", "strata")], if (partial$outcome) parts$outcome,
      c(parts[c("entry", "exit")], list(parts$outcome))
    )
  }
  frame <- regress_validated(frame, given, parts, partial, hidden)
  if (any(inputs %in% hidden)) frame <- name_whole_inputs(frame, setdiff(inputs, hidden))
  sampled <- all(frame$validated) && given$method %in% c("robust", "ipw")
  if (sampled) weigh_sampled(frame, sampling, "sampling") else frame
}

# A response such as `I(truth == label)` names columns that are known for all. One that only marks the
# validated is of no use to a model.
name_whole_inputs <- function(frame, names) {
  overlaps <- function(values) {
    sides <- split(xtfrm(values), frame$validated)
    if (is_nominal(values)) {
      any(sides[[1L]] %in% sides[[2L]])
    } else {
      max(sapply(sides, min)) <= min(sapply(sides, max))
    }
  }
  if (!all(frame$validated)) {
    names <- names(Filter(overlaps, .subset(frame$data, intersect(names, frame$outcomes))))
    frame[c("outcomes", "named")] <- list(setdiff(frame$outcomes, names), union(frame$named, names))
  }
  frame
}

regress_validated <- function(frame, given, parts, partial, hidden) {
  gaps <- lapply(.subset(frame$data, partial$variables), is_blank)
  if (partial$outcome) gaps <- c(gaps, list(is_blank(formula_value(parts$outcome, frame$data))))
  validated <- !(Reduce(`|`, gaps) %||% logical(length(frame$rows)))
  reviews <- regress_reviews(given, frame, partial, gaps)
  if (!is.null(reviews)) validated <- reviews$exposure
  if (!any(validated)) {
    abort(
      "nobody_verified", "No row has ", backticked(partial$labels), ", so nobody is validated. A correction ",
      "needs the true values of some subjects. For error rates from another study, see `vb_rates()`."
    )
  }
  halfway <- if (length(gaps) > 1L && is.null(reviews)) sum(!validated & !Reduce(`&`, gaps)) else 0L
  if (halfway > 0L) {
    inform(
      "partly_validated", count_of(halfway, "row has", "rows have"), " only some of ",
      backticked(partial$labels), ", and count as not validated."
    )
  }
  frame$verified_clusters <- cluster_count(frame$sample, validated)
  c(frame, list(
    parts = parts, partial = partial, hidden = hidden, validated = validated, reviews = reviews,
    verified = subjects_in(frame$sample, validated)
  ))
}

# The rows with each variable of `proxies` replaced by its first proxy, as a naive analysis takes them.
regress_naive_rows <- function(frame, proxies) {
  data <- frame$data
  replaced <- character()
  for (proxy in proxies) {
    variables <- term_variables(formula_terms(right_side(proxy)))
    name <- intersect(all.vars(proxy[[2L]]), names(data))
    if (length(variables) == 0L || length(name) != 1L) next
    record <- evaluate_column(variables[[1L]], frame$data, formula_env(proxy))
    data[[name]] <- regress_stand_in(data[[name]], record, proxy)
    replaced <- c(replaced, name)
  }
  lacking <- Filter(function(name) any(is_blank(data[[name]])), setdiff(frame$hidden, replaced))
  if (length(lacking) > 0L) {
    abort(
      c("no_proxy", "bad_argument"), "There is no uncorrected fit, because ", backticked(lacking),
      " has no proxy. Use `method = \"validated\"`."
    )
  }
  data
}

# `record` in the terms of `truth`. Labels that differ are paired in order.
regress_stand_in <- function(truth, record, proxy) {
  numbers <- is.numeric(truth) && (is.numeric(record) || is.logical(record))
  labels <- lapply(list(truth, record), distinct_labels)
  if (numbers && (!is.name(proxy[[2L]]) || any(lengths(labels) != 2L))) {
    return(as.double(record))
  }
  if (!all(labels[[2L]] %in% labels[[1L]])) {
    if (length(labels[[1L]]) != length(labels[[2L]])) {
      abort(
        c("no_proxy", "bad_argument"), "There is no uncorrected fit, because the first proxy in `",
        deparse1(proxy), "` does not have the truth's classes. Use `method = \"validated\"`."
      )
    }
    record <- labels[[1L]][match(record, labels[[2L]])]
  }
  truth[match(if (is.factor(record)) as.character(record) else record, truth)]
}

# `values` with those of the `known` rows repeated in the others, so that they can pass for complete.
regress_fill <- function(values, known) {
  donors <- rep_len(which(known), sum(!known))
  if (is.null(dim(values))) values[!known] <- values[donors] else values[!known, ] <- values[donors, ]
  values
}
