# The model of interest as the core takes it.

# Returns `study` for the core, without its working models; `design`, without its columns; the outcome's
# `label`; and for Cox's model the names of the `strata`, and the `shift` taken out of the offset.
regress_model <- function(frame, given) {
  parts <- frame$parts
  naive <- given$method == "naive"
  data <- regress_model_rows(frame, given)
  known <- frame$validated | naive
  outcome <- formula_value(parts$outcome, if (naive) data else frame$data)
  reviewed <- frame$reviews$outcome %||% known
  if (frame$partial$outcome && !all(reviewed)) outcome <- regress_fill(outcome, reviewed)
  outcome <- regress_outcome(outcome, expression_label(parts$outcome[[2L]]), given$family, reviewed)
  design <- build_design(parts$covariates, data, "formula")
  if (length(design$columns) == (given$family == "cox")) {
    abort("bad_argument", "`formula` has no coefficient. Give it a covariate.")
  }
  study <- list(
    family = given$family, columns = design$columns, outcome = outcome$values, sample = frame$sample,
    offset = regress_offset(parts$offset, data), codes = as.integer(known),
    partial = if (!naive) regress_places(frame, design) else integer()
  )
  if (!is.null(study$offset)) check_finite_columns(list(`offset()` = study$offset), "formula")
  model <- list(study = study, design = design[names(design) != "columns"], label = outcome$label)
  if (given$family != "cox") {
    return(model)
  }
  strata <- if (!is.null(parts$strata)) cross_values(variable_values(list(parts$strata), data))
  times <- read_times(Filter(length, parts[c("exit", "entry")]), data, discrete = TRUE)
  model$study$times <- c(times, list(events = as.integer(outcome$values), strata = strata$codes))
  model$shift <- mean(study$offset %||% 0)
  if (!is.null(study$offset)) model$study$offset <- study$offset - model$shift
  c(model, list(strata = strata$labels))
}

# The rows with a value of every covariate: its proxy's in a naive fit, and otherwise one that is never used.
regress_model_rows <- function(frame, given) {
  if (given$method == "naive") {
    return(regress_naive_rows(frame, given$proxies))
  }
  data <- frame$data
  if (!all(frame$validated)) {
    partial <- frame$partial$variables
    data[partial] <- lapply(.subset(data, partial), regress_fill, frame$validated)
  }
  data
}

# The outcome's `values` as numbers, and its `label`: a `name`, and `levels` if it has two.
regress_outcome <- function(values, name, family, known) {
  if (NCOL(values) > 1L) {
    regress_refuse(
      name, "be one column. Write out `Surv(time, status)`, and for counts of events and non-events give a ",
      "row to each, with `weights`."
    )
  }
  read <- if (family %in% c("binomial", "cox")) regress_binary_outcome else regress_numeric_outcome
  outcome <- read(values, name, family)
  ends <- range(outcome$values[known])
  if (family != "gaussian" && (ends[[2L]] == 0 || (family == "binomial" && ends[[1L]] == 1))) {
    abort(
      "empty_class", "`", name, "` shows ", if (ends[[2L]] == 0) "no event" else "nothing but events",
      " among the validated, so nothing can be estimated. Validate more."
    )
  }
  outcome
}

regress_refuse <- function(name, ...) {
  abort("bad_outcome", "`", name, "` must ", ...)
}

# A logistic model also takes shares, such as a classifier's scores in a naive fit.
regress_binary_outcome <- function(values, name, family) {
  numeric <- is.numeric(values) || is.logical(values)
  if (numeric && isTRUE(all(if (family == "cox") values %in% 0:1 else abs(range(values) - 0.5) <= 0.5))) {
    levels <- if (is.logical(values)) c("FALSE", "TRUE") else c("0", "1")
    return(list(values = as.double(values), label = list(name = name, levels = levels)))
  }
  binary <- read_binary(sum_formula(name), stats::setNames(plain_frame(list(values)), name))
  if (anyNA(binary$codes) || length(binary$levels) < 2L) {
    regress_refuse(name, "have two values, and none blank.")
  }
  list(values = binary$codes - 1, label = binary[c("name", "levels")])
}

regress_numeric_outcome <- function(values, name, family) {
  if (!any(is.numeric(values), is.logical(values), inherits(values, "difftime"))) {
    regress_refuse(name, "hold numbers. For two classes, add `family = binomial`.")
  }
  values <- as.double(values)
  if (!all(is.finite(range(values))) || (family == "poisson" && min(values) < 0)) {
    regress_refuse(name, "hold finite numbers", if (family == "poisson") " from 0", ". Correct the others.")
  }
  list(values = values, label = list(name = name))
}

regress_offset <- function(offset, data) {
  if (!is.null(offset)) {
    values <- formula_value(offset, data)
    if (!is.numeric(values)) abort("bad_column", "The offset `", deparse1(offset[[2L]]), "` must be numbers.")
    as.double(values)
  }
}

# What must be predicted: columns by their number, and 0, -1 and -2 for the outcome, exit and entry.
regress_places <- function(frame, design) {
  partly <- function(expression) any(all.vars(expression) %in% frame$partial$variables)
  variables <- vapply(as.list(attr(design$terms, "variables"))[-1L], partly, NA)
  terms <- colSums(term_table(design)[variables, , drop = FALSE]) > 0
  response <- c(frame$partial$outcome, partly(frame$parts$exit), partly(frame$parts$entry))
  c((0:-2)[response], unname(which(terms[design$assign + 1L])))
}

# The values at one of those places.
regress_values <- function(place, study) {
  if (place > 0L) study$columns[[place]] else if (place == 0L) study$outcome else study$times$exit
}

# The columns of the levels in which nobody was validated, of factors that have many, such as sites.
regress_empty_groups <- function(problem) {
  design <- problem$design
  many <- match(names(design$levels)[lengths(design$levels) > few_values], attr(design$terms, "term.labels"))
  places <- setdiff(which(design$assign %in% many), problem$study$partial)
  empty <- function(column) {
    length(column) > 1L && all(column[problem$frame$validated] == 0) && any(column != 0)
  }
  if (!is.null(problem$study$sampling)) places[vapply(problem$study$columns[places], empty, NA)]
}

# The sample in which those levels' rows count for nothing.
regress_without_empty_groups <- function(problem) {
  sample <- problem$study$sample
  empty <- regress_empty_groups(problem)
  if (length(empty) > 0L && is.null(problem$selection$units)) {
    sample <- recount(sample, Reduce(`+`, problem$study$columns[empty]) == 0)
  }
  sample
}
