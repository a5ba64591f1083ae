# Each event's doubly robust share of each true cause, for vb_hazards() by Cox and for vb_cuminc(). The
# events of each recorded cause have working models of their own.

# A variable of more groups than this, such as matched sets, says too little to enter a working model.
hazards_most_groups <- 100L

# Intervals covered 80% to 96% with 20 validated among 800 events of one record, and 93% to 98% with 40.
hazards_least_validated <- 30

hazards_auxiliaries <- function(arguments) {
  given <- list(arguments$truth, arguments$auxiliary, arguments$sampling$formula)
  lapply(Filter(length, given), right_side)
}

# Adds to a frame the variables that only the working models use. They drop no row: the censored seldom
# have them, and dropping an event would lower the hazards.
hazards_add_auxiliaries <- function(frame, arguments, data) {
  columns <- gather_variables(data, hazards_auxiliaries(arguments))
  kept <- keep_rows(list(data = columns), seq_len(nrow(columns)) %in% frame$rows)$data
  for (name in setdiff(names(columns), names(frame$source))) {
    frame$source[[name]] <- columns[[name]]
    frame$data[[name]] <- kept[[name]]
  }
  attr(frame$data, "hints") <- attr(columns, "hints")
  frame
}

hazards_known_shares <- function(codes, causes) {
  list(values = lapply(seq_along(causes), function(cause) as.double(codes %in% cause)))
}

# Returns the `shares` as the core takes them, the `checks` of the working models, what was `chosen` for them,
# in words, and the `groups` that they were fitted to. `formulas` name the analysis's own variables.
hazards_robust <- function(arguments, formulas, frame, validation) {
  recorded <- validation$recorded
  real <- seq_along(validation$missed_causes)
  doubted <- which(colSums(validation$table) < recorded$events)
  response <- read_surv(arguments$formula)
  times <- lapply(rev(response[names(response) != "cause"]), function(time) {
    stats::setNames(list(as.double(formula_value(time, frame$data))), hazards_label(time))
  })
  values <- c(
    unlist(unname(times), FALSE),
    hazards_working_values(c(formulas, hazards_auxiliaries(arguments)), frame$data)
  )
  values <- values[!duplicated(names(values)) & names(values) != hazards_label(arguments$truth)]
  known <- replace(validation$truth, recorded$codes == 0L, 0L)
  shares <- rep(hazards_known_shares(known, real), 2L)
  names(shares) <- c("values", "for_variance")
  groups <- list()
  for (code in doubted) {
    rows <- which(recorded$codes == code)
    possible <- unname(which(validation$table[, code] > 0))
    group <- hazards_fit_group(values, frame, rows, match(known[rows], possible), arguments$sampling)
    for (j in which(possible %in% real)) {
      shares$values[[possible[[j]]]][rows] <- group$table[, j]
      shares$for_variance[[possible[[j]]]][rows] <- group$table[, length(possible) + j]
    }
    groups[[recorded$causes[[code]]]] <- group[names(group) != "table"]
  }
  if (all(colSums(validation$table > 0)[doubted] == 1L)) shares$for_variance <- NULL
  list(
    shares = shares, groups = groups, chosen = lapply(groups, `[[`, "chosen"),
    checks = if (runs_checks()) do.call(bind_checks, unname(Map(hazards_group_checks, groups, names(groups))))
  )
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

# The variables that vary among some rows.
hazards_group_values <- function(values, rows) {
  filled <- Map(function(column, name) hazards_fill_gaps(column[rows], name), values, names(values))
  useful <- function(column) {
    nominal <- is.character(column) || is.factor(column)
    any(unclass(column) != unclass(column)[[1L]]) &&
      !(nominal && length(unique(column)) > hazards_most_groups)
  }
  Filter(useful, c(list(), unlist(unname(filled), recursive = FALSE)))
}

# A list of one variable or two. A missing label is a group of its own; a missing number gets the median, and
# an indicator.
hazards_fill_gaps <- function(column, name) {
  gaps <- is.na(column)
  if (!any(gaps)) {
    return(stats::setNames(list(column), name))
  }
  if (all(gaps) || is.character(column) || is.factor(column)) {
    return(stats::setNames(list(addNA(factor(column, ordered = FALSE))), name))
  }
  column[gaps] <- sort(column)[[ceiling(sum(!gaps) / 2)]]
  stats::setNames(list(column, gaps), c(name, paste0("is.na(", name, ")")))
}

# The working models of the events in `rows`, whose true `classes` are `NA` unless they were validated.
hazards_fit_group <- function(values, frame, rows, classes, sampling) {
  sample <- list(
    rows = length(rows), counts = frame$sample$counts[rows], clusters = frame$sample$clusters[rows]
  )
  variables <- describe_variables(hazards_group_values(values, rows), sample, classes)
  group <- list(sample = sample, classes = classes, variables = variables)
  count <- max(classes, na.rm = TRUE)
  if (count == 1L) {
    return(c(group, list(table = matrix(1, length(rows), 2L))))
  }
  validation <- hazards_chances_of(
    sampling, group, keep_rows(frame["data"], seq_len(nrow(frame$data)) %in% rows)$data
  )
  truth <- automatic_model("truth", variables, sample, classes)
  found <- call_core("hazards_shares", list(
    sample = sample, classes = classes, class_count = count, model = truth, chances = validation$chances
  ))
  warn_unconverged(found$convergence, "The model of the true cause")
  chosen <- c(truth = hazards_describe_automatic(truth), sampling = validation$chosen)
  c(group, validation[c("chances", "misfit")], list(table = found$table, chosen = chosen))
}

hazards_describe_automatic <- function(model) {
  describe_model(list(type = "auto", formula = ~1, chosen = model$chosen))
}

# Returns each event's `chances` of being validated, the model `chosen`, and for a typed one its `misfit`.
# `data` is the group's, and is evaluated only if it is needed.
hazards_chances_of <- function(sampling, group, data) {
  automatic <- function(variables, ...) {
    automatic_model("verification", variables, group$sample, group$classes, ...)
  }
  model <- if (is.null(sampling)) {
    automatic(group$variables)
  } else if (is_automatic(sampling)) {
    named <- names(hazards_working_values(list(sampling$formula), data))
    own <- group$variables[names(group$variables) %in% c(named, paste0("is.na(", named, ")"))]
    automatic(own, Filter(function(pair) all(pair %in% names(own)), formula_products(sampling$formula)))
  } else {
    hazards_typed_sampling(sampling, data)
  }
  found <- if (model$type == "known") {
    list(chances = model$columns[[1L]])
  } else {
    call_core("hazards_chances", c(group[c("sample", "classes")], list(model = model)))
  }
  if (model$type != "known") warn_unconverged(found$convergence, "The model of validation")
  impossible <- sum(found$chances[!is.na(group$classes)] <= 0)
  if (impossible > 0L) {
    abort(
      "bad_probability", "`sampling` gives no chance of validation to ",
      count_of(impossible, "validated row"), ". Correct it."
    )
  }
  tested <- !is.null(sampling) && model$type != "known" && runs_checks()
  list(
    chances = found$chances, chosen = model$words %||% hazards_describe_automatic(model),
    misfit = if (tested) {
      coefficients <- replace(double(length(model$names)), found$kept, found$coefficients)
      smooth <- automatic(without_steps(group$variables))
      misfit_test(model, coefficients, smooth, group$sample, group$classes)
    }
  )
}

hazards_typed_sampling <- function(sampling, data) {
  gaps <- names(Filter(anyNA, variable_values(list(sampling$formula), data)))
  if (length(gaps) > 0L) {
    abort(
      "bad_column", "`sampling` needs ", backticked(gaps), " for every event whose cause is in doubt, but ",
      "some lack it. Fill it in, or name it in `auxiliary`, where it may be missing."
    )
  }
  if (sampling$type != "strata") {
    return(c(prepare_model(sampling, "sampling", list(data = data)), list(words = describe_model(sampling))))
  }
  strata <- hazards_groups(
    sampling$formula, data, max_design_columns, "For a trend, use `vb_auto()` or `vb_glm()`."
  )
  list(
    type = "glm", link = "logit", names = strata$labels,
    columns = list(1, model_part("levels", codes = strata$codes, count = length(strata$labels))),
    words = paste("strata of", deparse1(sampling$formula[[2L]]))
  )
}

hazards_group_checks <- function(group, record) {
  among <- paste0("recorded as \"", record, "\"")
  validated <- which(!is.na(group$classes))
  counts <- group$sample$counts[validated] %||% rep(1, length(validated))
  size <- sum(group$sample$counts %||% group$sample$rows)
  weights <- 1 / group$chances[validated]
  checks <- bind_checks(
    overlap_check(
      find_unreached(group$variables, group$sample, group$classes),
      size,
      paste0("These are events ", among, ". Validate some of them, or leave such subjects out with `subset`.")
    ),
    if (length(weights) > 0L) {
      information_check(
        stats::setNames(sum(counts * weights)^2 / sum(counts * weights^2), record), sum(counts)
      )
    },
    if (length(weights) > 0L) hazards_validated_check(sum(counts), size, among),
    if (!is.null(group$misfit)) {
      check_row(
        "Fit of the sampling model", group$misfit$statistic, group$misfit$p.value,
        !isTRUE(group$misfit$p.value < 0.001),
        paste0(
          "`sampling` does not explain which events ", among, " were validated (p ",
          format_p(group$misfit$p.value),
          "). Leave it out, and list its variables in `auxiliary`."
        )
      )
    }
  )
  checks$check <- paste0(checks$check, " (", record, ")")
  checks
}

hazards_validated_check <- function(validated, size, among) {
  check_row(
    "Validated events", validated, NA, validated >= min(hazards_least_validated, size / 2),
    paste0(
      "Only ", format_count(validated), " of the ", count_of(size, "event"), " ", among,
      " were validated, so ",
      "the intervals may be too narrow. Validate at least ", hazards_least_validated, "."
    ),
    "few_verified"
  )
}

hazards_robust_panels <- function(groups) {
  unlist(recursive = FALSE, unname(Map(groups, names(groups), f = function(group, record) {
    panels <- verification_panels(group$variables, group$sample, group$classes, group$chances)
    lapply(panels, `[[<-`, "ylab", paste0("Share of \"", record, "\" validated"))
  })))
}

#' @export
check_panels.vb_hazards <- function(fit) { # nolint: object_name_linter.
  if (fit$method == "robust") {
    hazards_robust_panels(without_checks(quietly(hazards_problem(fit$arguments, fit$data)))$robust$groups)
  }
}

#' @export
check_panels.vb_cuminc <- function(fit) { # nolint: object_name_linter.
  if (fit$method == "robust") {
    hazards_robust_panels(
      without_checks(quietly(hazards_cuminc_problem(fit$arguments, fit$data)))$robust$groups
    )
  }
}
