# Each event's doubly robust share of each true cause, for vb_hazards() by Cox and for vb_cuminc(). The
# events of each recorded cause have working models of their own.

# A variable of more groups than this, such as matched sets, must pass a test to enter a working model.
hazards_most_groups <- 100L

# Intervals covered 80% to 96% with 20 validated among 800 events of one record, and 93% to 98% with 40.
hazards_least_validated <- 30

hazards_auxiliaries <- function(arguments) {
  given <- list(arguments$truth, arguments$auxiliary, arguments$sampling$formula)
  lapply(Filter(length, given), right_side)
}

# hazards_frame() with its three kinds of formula in `needed`. Only a method that `weighs` has auxiliaries.
# They drop no row: the censored seldom have them, and dropping an event would lower the hazards.
hazards_study_frame <- function(arguments, study, needed, terms, weighs) {
  response <- read_surv(arguments$formula)
  frame <- hazards_frame(
    study, needed[[1L]], needed[[2L]], needed[[3L]], response$cause,
    if (!is.null(arguments$truth)) left_side(arguments$truth),
    optional = if (weighs) hazards_auxiliaries(arguments), weighs = weighs,
    clusters = if (is.null(response$entry)) "leveraged" else "counted"
  )
  if (!weighs && identical(arguments$incomplete, "weight")) refuse_weights("This method")
  designed <- sample_has(frame$sample, "strata") | !is.null(arguments$sampling)
  if (all(weighs, designed, !is.null(arguments$truth))) {
    # The censored have no cause to validate.
    recorded <- hazards_read_causes(response$cause, frame$data)
    complete <- !anyNA(
      hazards_read_truth(left_side(arguments$truth), frame$data, recorded)[which(recorded$codes > 0L)]
    )
    frame$sample <- with_census(frame$sample, complete)
    if (complete && !identical(arguments$method, "naive")) {
      frame <- weigh_sampled(frame, arguments$sampling, "sampling", recorded$codes == 0L)
    }
  }
  if (weighs) weigh_incomplete(frame, arguments$incomplete, terms, response = response) else frame
}

hazards_with_selection <- function(fit, problem) {
  groups <- problem$robust$groups
  assumes <- if (length(groups) > 0L) {
    all <- replace(groups[[1L]], "variables", list(do.call(c, unname(lapply(groups, `[[`, "variables")))))
    paste0(
      "within each recorded cause, ",
      state_assumption(all, c(list(), all$formula), "being validated", "the true cause"),
      "; no true event was recorded as censored"
    )
  }
  with_selection(fit, problem$frame, groups %||% hazards_ignored_selection(problem, fit$arguments), assumes)
}

# A likelihood takes validation to follow only its own variables. This is for the check that it does.
hazards_ignored_selection <- function(problem, arguments) {
  frame <- problem$frame
  truth <- problem$validation$truth
  rows <- which(problem$recorded$codes > 0L | !isFALSE(arguments$missed_events))
  # A record that was always validated, or is trusted, leaves nobody in doubt.
  rows <- rows[problem$recorded$codes[rows] %in% problem$recorded$codes[rows][is.na(truth[rows])]]
  if (frame$checked && !all(is.na(truth[rows]))) {
    response <- read_surv(arguments$formula)
    values <- c(
      stats::setNames(list(factor(problem$recorded$codes)), problem$recorded$name),
      hazards_working_times(response, frame),
      raw_values(list(arguments$formula, arguments$truth), frame$data)
    )
    values <- lapply(Filter(function(own) is.null(dim(own)), values[!duplicated(names(values))]), `[`, rows)
    classes <- match(truth[rows], sort(unique(truth[rows])))
    selection <- read_selection(values, unweighted(sample_rows(frame$sample, rows)), classes)
    list(c(selection, list(rows = rows)))
  }
}

# Of the likelihoods, only that of predictive values can take a variable that says something of the true
# cause.
#' @export
adding_column.vb_hazards <- function(fit, name, kind) { # nolint: object_name_linter.
  if (hazards_is_cox(fit)) {
    return(NextMethod())
  }
  truth <- fit$arguments$truth
  right <- with_variables(name, list(right_side(truth), right_side(fit$arguments$formula)), fit)
  truth <- `environment<-`(`[[<-`(truth, 3L, right[[2L]]), environment(right))
  if (!isFALSE(fit$arguments$missed_events)) {
    formula <- fit$arguments$formula
    formula[[3L]] <- call("+", formula[[3L]], as.name(name))
    return(list(argument = "formula` and `truth", changes = list(formula = formula, truth = truth)))
  }
  list(
    argument = "truth", also = ", beside the covariates, and use `method = \"predictive\"`",
    changes = list(truth = truth, method = "predictive")
  )
}

hazards_known_shares <- function(codes, causes) {
  list(values = lapply(seq_along(causes), function(cause) as.double(codes %in% cause)))
}

# The problem with its `validation`, the result of hazards_robust(), and the shares for the core.
hazards_add_robust <- function(problem, arguments, formulas) {
  problem$validation <- hazards_validation(arguments, problem$frame, problem$recorded)
  problem$robust <- hazards_robust(arguments, formulas, problem$frame, problem$validation)
  problem$frame$verified_clusters <- problem$validation$clusters
  problem$core$shares <- problem$robust$shares
  problem
}

# Returns the `shares` as the core takes them, the `checks` of the working models, what was `chosen` for them,
# in words, and the `groups` that they were fitted to. `formulas` name the analysis's own variables.
hazards_robust <- function(arguments, formulas, frame, validation) {
  recorded <- validation$recorded
  real <- seq_along(validation$missed_causes)
  doubted <- which(colSums(validation$table) < recorded$events)
  values <- c(
    hazards_working_times(read_surv(arguments$formula), frame),
    hazards_working_values(c(formulas, hazards_auxiliaries(arguments)), frame$data)
  )
  values <- values[!duplicated(names(values)) & names(values) != hazards_label(arguments$truth)]
  known <- replace(validation$truth, recorded$codes == 0L, 0L)
  shares <- hazards_known_shares(known, real)
  shares$for_variance <- shares$values
  shares$unseen <- rep(list(double(length(known))), length(real))
  groups <- list()
  for (code in doubted) {
    rows <- which(recorded$codes == code)
    possible <- unname(which(validation$table[, code] > 0))
    group <- hazards_fit_group(values, frame, rows, match(known[rows], possible), arguments$sampling)
    for (cause in real) {
      own <- group$shares(match(cause, possible))
      for (kind in names(shares)) shares[[kind]][[cause]][rows] <- own[[kind]]
    }
    groups[[recorded$causes[[code]]]] <- c(
      group[names(group) != "shares"], list(among = recorded$causes[[code]], truth = known[rows] + 1L)
    )
  }
  if (length(doubted) == 0L) shares <- shares["values"]
  list(
    shares = shares, groups = groups, chosen = lapply(groups, `[[`, "chosen"),
    checks = if (frame$checked) do.call(bind_checks, unname(Map(hazards_group_checks, groups, names(groups))))
  )
}

# The exit, and the entry of the subject and not of the row.
hazards_working_times <- function(response, frame) {
  response <- rev(response[names(response) != "cause"])
  times <- lapply(response, function(time) as.double(formula_value(time, frame$data)))
  members <- row_groups(frame$sample, "subjects")
  if (!is.null(members) && !is.null(follow_up_shares(members, frame$sample, times))) {
    times$entry <- unit_summaries(times["entry"], members)$entry$least[members]
  }
  stats::setNames(times, vapply(response, hazards_label, ""))
}

# A term of several columns, such as a spline, gives way to the variables that it is made of.
hazards_working_values <- function(formulas, data) {
  values <- variable_values(formulas, data)
  for (name in setdiff(names(Filter(is.matrix, values)), names(data))) {
    inputs <- .subset(data, intersect(all.vars(str2lang(name)), names(data)))
    values <- c(values[names(values) != name], inputs)
  }
  split_matrices(values)
}

# The selection of the events in `rows`, whose true `classes` are `NA` unless they were validated. It has what
# was `chosen` for the working models, and a function from a class to its three kinds of `shares`.
hazards_fit_group <- function(values, frame, rows, classes, sampling) {
  sample <- with_ids(sample_rows(frame$sample, rows), NULL)
  few <- function(column) !is_nominal(column) || length(unique(column)) <= hazards_most_groups
  named <- if (is.null(sampling) || is_automatic(sampling)) named_columns(frame, rows)
  group <- read_selection(Filter(few, lapply(values, `[`, rows)), sample, classes, named = named)
  group <- with_chances(choose_chances(group, sampling, take_rows(frame$data, rows), "sampling"))
  if (!is.null(group$fitted$convergence)) {
    warn_unconverged(group$fitted$convergence, "The model of validation")
  }
  refuse_no_chance(group, "sampling", "validated")
  weights <- ifelse(is.na(group$codes), 0, 1 / pmin(group$chances, 1))
  count <- max(classes, na.rm = TRUE)
  truth <- if (count > 1L) automatic_model("truth", truth_variables(group), group$sample, classes)
  found <- if (count > 1L) {
    call_core("hazards_shares", list(
      sample = group$sample, classes = classes, class_count = count, model = truth, weights = weights
    ))
  }
  if (count > 1L) warn_unconverged(found$convergence, "The model of the true cause")
  # A cause that was never found, like the only one that was, has one unseen subject among the validated.
  unseen <- pmax(weights - 1, 0)^2 / sum(subject_counts(group$sample) * (weights > 0))
  shares <- function(class) {
    if (is.na(class) || count == 1L) {
      return(list(values = 1 * !is.na(class), for_variance = 1 * !is.na(class), unseen = unseen))
    }
    lapply(c(values = 0L, for_variance = 1L, unseen = 2L), function(kind) found$table[, kind * count + class])
  }
  described <- describe_model(list(type = "auto", formula = ~1, chosen = truth$chosen))
  c(
    group,
    list(rows = rows, shares = shares, chosen = c(truth = described, sampling = describe_chances(group)))
  )
}

hazards_group_checks <- function(group, record) {
  among <- paste0("recorded as \"", record, "\"")
  remedy <- paste0(
    "These are events ", among, ". Validate some of them, or leave such subjects out with `subset`."
  )
  checks <- bind_checks(
    selection_checks(group, remedy, "sampling"),
    effective_size_check(group, record),
    hazards_validated_check(subjects_in(group$sample, !is.na(group$codes)), subjects_in(group$sample), among)
  )
  checks$check <- paste0(checks$check, " (", record, ")")
  checks
}

hazards_validated_check <- function(validated, size, among) {
  check_row(
    c(number_verified = "Validated events"), validated, NA,
    validated >= min(hazards_least_validated, size / 2),
    paste0(
      "Only ", format_count(validated), " of the ", count_of(size, "event"), " ", among,
      " were validated, so ",
      "the intervals may be too narrow. Validate at least ", hazards_least_validated, "."
    ),
    "few_verified"
  )
}
