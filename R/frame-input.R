# The one way in: the forms in which users give data, counts, clusters and subsets.

#' Data, rows and codes, for every fitting function
#'
#' Every fitting function reads its data in the same way, and as [glm()] does where the two overlap.
#'
#' A warning is given where a coding looks mistaken: a class such as -1, 999 or "not done"; an expression
#' that turns `NA` into a class; a large class that no record takes; labels in an order that suggests another,
#' such as "Positive" before "Negative"; a status named `CNSR`; a record that mostly disagrees with the truth;
#' and labels that look alike. Saying what you mean with `unverified`, `levels` or `event` ends the warning.
#'
#' `Surv()` may hold arithmetic, as in `Surv(days / 365.25, status == 2)`, or be a stored column.
#'
#' `cluster(id)` in the first formula means `cluster = id`. Other special terms, such as `pspline()`,
#' `s()` and `(1 | g)`, are errors. Terms such as `x - mean(x)` keep the fit's values for new data, and
#' one that cannot, such as `cut(x, 3)`, is then an error. New data supply `d$x` as `x`.
#'
#' @param data A data frame or list. Without it, variables come from the formula's environment, as
#'   inside [with()]. The doubly robust methods also take a design from `survey::svydesign()`; see
#'   [vb_selection].
#' @param weights Frequency counts: a column, a vector or a one-sided formula. The result equals that of
#'   the expanded data.
#' @param cluster Clusters, in the same forms, which make every standard error robust to dependence within
#'   them. Intervals use Student's t on their effective number, and 10 or fewer that hold verified subjects
#'   warn.
#'   [vb_roc()] warns only if some clusters hold no verified subject.
#' @param id With a `Surv()` response, the subject whose follow-up each row is a period of, in the same forms.
#'   It is also the `cluster`, unless that is given.
#' @param incomplete What becomes of a row that lacks a marker, or a covariate of the model: `"drop"` it, or
#'   also `"weight"` the others by their probability of being complete. See [vb_selection].
#' @param ignore A one-sided formula of unused columns that came after verification, which the check for
#'   omitted predictors of verification must pass over; `TRUE` for all.
#' @param subset The rows to use, in the same forms: a condition, or row numbers.
#' @param unverified Values of the true outcome that mean "not verified", besides `NA` and `""`, such
#'   as `c("not done", -1)`. Case and outer spaces do not matter.
#' @param levels The outcome's classes in order: the lowest, the non-event or censoring first. A list
#'   merges values, as in `list(Benign = "benign", Cancer = c("borderline", "malignant"))`. The default is
#'   a factor's levels, or the sorted values.
#' @param event In place of `levels` for an outcome with two values: the one that is the event.
#' @concept frequency weights
#' @concept cluster-robust standard errors
#' @examples
#' men <- transform(screening, biopsy = ifelse(is.na(stage), "not done", as.character(stage)))
#' vb_roc(
#'   biopsy ~ marker, men, subset = age >= 45, unverified = "not done",
#'   levels = list(Benign = "None", Cancer = c("Early", "Late"))
#' )
#' @name vb_input
NULL

# Puts the arguments of the fitting function that calls it into one form, in place:
#
# * `data` becomes a data frame, even if none was given. Its outcomes are recoded by `unverified`,
#   `levels` and `event`, and its `hidden_columns` tell open_study() of the subset, the
#   subjects and any survey design.
# * The `row_arguments` become one-sided formulas or `NULL`.
# * Formulas lose their `d$x` and `cluster()` terms, and a stored `Surv` column is written out.
#
# `truth` and `record` name the arguments whose left sides are the partly known outcome and what stands
# in for it; the left of a `Surv()` is its status. Each may be a list of formulas. `partial` names
# one whose variables are all partly known. `honoured` lists the special terms, such as "strata",
# that the family deals with itself. `recode = FALSE` leaves `levels` to the family.
#
# Returns the arguments that it consumed, which the fit must store for update().
read_input <- function(truth = "formula", record = NULL, partial = NULL, honoured = NULL, recode = TRUE) {
  fitter <- parent.frame()
  caller <- parent.frame(2L)
  maker <- sys.function(sys.parent())
  known <- names(formals(maker))
  written <- names(match.call(maker, sys.call(sys.parent()), envir = caller))[-1L]
  for (name in written) if (eval(call("missing", as.name(name)), fitter)) written <- written[written != name]
  given <- mget(written[!written %in% row_arguments], fitter)
  check_not_piped(given[[known[[1L]]]], known[[1L]])

  if (inherits(given$data, c("survey.design", "svyrep.design"))) given$data <- survey_data(given$data)
  data <- as_study_data(given$data, Filter(is_formula, given))
  for (name in row_arguments[row_arguments %in% written]) {
    found <- read_row_argument(name, fitter, caller, data)
    given[name] <- list(found$formula)
    data <- found$data
  }
  input <- rewrite_formulas(given[names(given) != "data"], data, "cluster" %in% known, honoured)
  given <- input$arguments
  formulas <- function(name, sides) {
    own <- given[[name]]
    if (is_formula(own, sides)) list(own) else Filter(function(one) is_formula(one, sides), c(list(), own))
  }
  data <- input$data
  if (any(c("subset", "id") %in% written, hidden_columns %in% names(data))) {
    data <- with_subjects(with_subset(data, given$subset), given)
    if (!design_column %in% names(data)) given$cluster <- given$cluster %||% given$id
  }
  given <- check_shared_arguments(given, known, data)
  if (!is.null(partial)) data <- read_partial(data, formulas(partial, 1L), given$unverified)
  outcomes <- function(name) if (!is.null(name)) lapply(formulas(name, 2L), outcome_formula)
  given["data"] <- list(read_codings(data, outcomes(truth), outcomes(record), given, recode))
  list2env(given, fitter)
  consumed <- c("subset", "unverified", "event", if (recode) "levels", "id", "incomplete", "ignore")
  consumed <- consumed[consumed %in% known]
  `names<-`(given[consumed], consumed)
}

check_shared_arguments <- function(given, known, data) {
  if ("incomplete" %in% known) {
    given$incomplete <- check_choice(given$incomplete %||% "drop", c("drop", "weight"), "incomplete")
  }
  if (!is.null(given$ignore)) given$ignore <- check_ignore(given$ignore, data)
  if (is.null(given$event %||% given$levels) && is_formula(given$formula, 2L)) {
    warn_censoring_flag(given$formula)
  }
  given
}

row_arguments <- c("weights", "cluster", "subset", "id", "offset")

is_formula <- function(value, sides = 1:2) {
  inherits(value, "formula") && any(length(unclass(value)) == sides + 1L)
}

outcome_formula <- function(formula) {
  surv_parts(formula)$cause %||% left_side(formula)
}

check_not_piped <- function(first, name) {
  if (is.data.frame(first)) {
    abort(
      "bad_argument", "`", name, "` must be a formula, not a data frame. In a pipe, name the data: ",
      "`d |> vb_roc(class ~ marker, data = _)`."
    )
  }
}

# With no data there are no columns, and gather_variables() finds each in its formula's environment.
as_study_data <- function(data, formulas) {
  if (is.data.frame(data) || length(formulas) == 0L) {
    return(data)
  }
  if (!any(is.null(data), is.environment(data), is.list(data) & !is.null(names(data)))) check_data(data)
  columns <- as.list(data)
  first <- if (is_formula(formulas[[1L]], 2L)) outcome_formula(formulas[[1L]]) else formulas[[1L]]
  values <- tryCatch(eval(first[[2L]], columns, formula_env(first)), error = function(error) NULL)
  if (!is.atomic(values) || length(values) == 0L) {
    abort(
      "bad_argument", "`data` must be a data frame that holds `", expression_label(first[[2L]]), "`, not ",
      if (is.null(data)) "missing" else describe(data), "."
    )
  }
  plain_frame(Filter(function(column) NROW(column) == NROW(values), columns), NROW(values))
}

with_column <- function(data, name, values) {
  columns <- as.list(check_data(data))
  columns[[name]] <- values
  plain_frame(columns, nrow(data))
}

# A formula, or a variable that holds one or `NULL`, means what it says. Otherwise the data's columns
# come first, as in glm(), and a vector joins the data under the name that it was given by.
read_row_argument <- function(name, fitter, caller, data) {
  expression <- eval(call("substitute", as.name(name)), fitter)
  value <- tryCatch(get(name, fitter), error = identity)
  if (is.null(value) || inherits(value, "formula")) {
    return(list(formula = value, data = data))
  }
  if (names_columns(expression, value, data)) {
    if (name %in% c("cluster", "id") && is.call(expression)) expression <- call("I", expression)
    return(list(formula = one_sided(expression, caller), data = data))
  }
  if (name == "subset") value <- subset_flags(value, nrow(check_data(data)))
  if (NROW(value) != nrow(check_data(data))) {
    abort(
      "bad_argument", "`", name, "` must be a column, a one-sided formula such as `~ n`, or a vector with ",
      "a value for each of the ", count_of(nrow(data), "row"), ", not ", describe(value), "."
    )
  }
  label <- paste0("(", if (is.language(expression)) strtrim(deparse1(expression), 40L) else name, ")")
  if (label == subset_column) label <- "(rows)"
  list(formula = one_sided(as.name(label), baseenv()), data = with_column(data, label, value))
}

# all.vars(), but for the `x` of `d$x`.
free_variables <- function(expression) {
  if (!is.call(expression)) {
    return(all.vars(expression))
  }
  parts <- as.list(expression)[-1L]
  if (identical(expression[[1L]], quote(`$`))) parts <- parts[1L]
  unlist(lapply(parts, free_variables))
}

subset_column <- "(subset)"
id_column <- "(id)"
design_column <- "(design)"
hidden_columns <- c(subset_column, id_column, design_column)

# `data` with the subjects that `id` names, and without any that an earlier fit named.
with_subjects <- function(data, given) {
  if (is.null(given$id)) {
    return(if (id_column %in% names(data)) with_column(data, id_column, NULL) else data)
  }
  if (!is_formula(given$formula, 2L) || is.null(surv_parts(given$formula))) {
    abort("bad_argument", "`id` goes with a `Surv()` response. Use `cluster` for several rows of a patient.")
  }
  columns <- gather_variables(data, list(check_formula(given$id, "id", 1L, "~ patient")))
  with_column(data, id_column, structure(formula_value(given$id, columns), inputs = all.vars(given$id)))
}

with_subset <- function(data, subset) {
  if (is.null(subset)) {
    return(if (subset_column %in% names(data)) with_column(data, subset_column, NULL) else data)
  }
  check_formula(subset, "subset", 1L, "~ age > 50")
  columns <- gather_variables(data, list(subset))
  chosen <- tryCatch(eval(subset[[2L]], columns, formula_env(subset)), error = function(error) {
    formula_value(subset, columns)
  })
  with_column(data, subset_column, structure(subset_flags(chosen, nrow(data)), inputs = all.vars(subset)))
}

subset_flags <- function(chosen, rows) {
  if (is.logical(chosen) && length(chosen) %in% c(1L, rows)) {
    return(rep_len(chosen %in% TRUE, rows))
  }
  places <- if (is.numeric(chosen)) tryCatch(seq_len(rows)[chosen], error = function(error) NA)
  if (is.null(places) || anyNA(places) || anyDuplicated(places)) {
    abort(
      "bad_argument", "`subset` must be TRUE or FALSE for each of the ", count_of(rows, "row"), ", or row ",
      "numbers without repeats, not ", describe(chosen), ". To repeat rows, use `weights`."
    )
  }
  seq_len(rows) %in% places
}

# Whether an argument written as `expression`, whose `value` outside the data may be an error, is to be
# found among their columns.
names_columns <- function(expression, value, data) {
  inside <- any(free_variables(expression) %in% names(data), inherits(value, "error"), is.function(value))
  inside && !is.null(value) && !is_formula(value)
}
