#' Working models for disease and verification: penalised spline, user-specified, nearest-neighbour or known
#'
#' These say where the class probabilities and the verification probabilities come from. A plain one-sided
#' formula means `vb_glm(formula)`, or `vb_knn(formula)` under `method = "knn"`.
#'
#' * `vb_auto()` is the default: a penalised spline logit, chosen automatically, which other pages call the
#'   automatic model. It sees each variable only by its ranks, so that no monotone transformation changes it.
#'   A variable with up to ten values gets a parameter for each, and several such are crossed while every
#'   combination holds five verified subjects. Any other gets a penalised spline that grows with the study
#'   and, in the verification model, a step at each referral threshold that the data show. `a * b` adds a
#'   product. The verification probabilities are then recalibrated, as [vb_selection] describes. `print()` of
#'   the fit says what was chosen, and a bootstrap keeps that choice.
#' * `vb_glm()` is a user-specified model, which is fitted as written and checked against the automatic one.
#'   For more than two classes the disease model is a multinomial logit. The link `"identity"` is the linear
#'   probability ("threshold") model, fitted by least squares; it is for verification only, and suits a rule
#'   such as `~ I(marker > 2) + I(age > 45)`.
#' * `vb_knn()` takes each unverified subject's class from its `k` nearest verified neighbours. It
#'   needs no model, but is biased where verified subjects are sparse, more so with a large `k` or many
#'   columns. There is a warning if that bias is large, and `correct = TRUE` removes it.
#' * `vb_known()` names columns that hold the probabilities, which are then treated as fixed: one
#'   column for verification, and for disease one for each class (or, with two classes, only the
#'   second's). If the data hold only the sampled rows, they are weighted; see [vb_selection].
#'
#' @param formula A one-sided formula.
#' @param link `"logit"`, `"probit"` (two classes, or verification) or `"identity"`.
#' @param k The number of neighbours, at most 1,000. `"cv"` chooses it by leave-one-out
#'   cross-validation on the verified subjects, from 1 to half their number or 100, whichever is
#'   less. A bootstrap keeps the chosen value.
#' @param distance `"mahalanobis"`, `"euclidean"`, `"manhattan"`, `"canberra"` or `"maximum"`. Only
#'   the first is unaffected by the units of the columns.
#' @param strata A one-sided formula of grouping variables. Neighbours are sought within each group,
#'   and the weights are then pooled.
#' @param ties `"share"` divides the weight among neighbours that are equally far away (to a relative
#'   1e-8), so that the order of the rows does not matter. `"first"` takes the earlier rows.
#' @param correct Remove the matching bias? Each subject's probabilities then gain what the automatic
#'   model predicts for it, less what that predicts for its neighbours.
#' @return A specification to pass as `disease` or `verification`.
#' @references
#' To Duc K, Chiogna M, Adimari G (2020). Nonparametric estimation of ROC surfaces in presence of verification
#' bias. *REVSTAT Statistical Journal* 18, 697-720.
#'
#' Abadie A, Imbens GW (2011). Bias-corrected matching estimators for average treatment effects. *Journal of
#' Business and Economic Statistics* 29, 1-11.
#' @concept penalised spline model
#' @concept penalized spline model
#' @concept user-specified model
#' @concept verification probability
#' @concept propensity score
#' @concept nearest-neighbour imputation (KNN)
#' @examples
#' vb_roc(stage ~ marker, screening, verification = vb_auto(~ marker + age))
#' vb_roc(stage ~ marker, screening, "ipw", verification = vb_glm(~ marker + age, "probit"))
#' vb_roc(stage ~ marker, screening, "knn", disease = vb_knn(~ marker + age, k = 3))
#' vb_roc(stage ~ marker, screening, "ipw", verification = vb_known(~ chance))
#' @export
vb_glm <- function(formula, link = c("logit", "probit", "identity")) {
  new_model("glm", formula, link = check_choice(link, c("logit", "probit", "identity"), "link"))
}

#' @rdname vb_glm
#' @export
vb_auto <- function(formula) {
  new_model("auto", formula, link = "logit")
}

#' @rdname vb_glm
#' @export
vb_knn <- function(formula, k = 1, distance = "mahalanobis", strata = NULL, ties = "share", correct = FALSE) {
  distances <- c("mahalanobis", "euclidean", "manhattan", "canberra", "maximum")
  new_model(
    "knn", formula,
    k = if (identical(k, "cv")) k else check_count(k, "k", limit = 1000L),
    distance = check_choice(distance, distances, "distance"),
    strata = if (!is.null(strata)) check_formula(strata, "strata", 1L, "~ site"),
    ties = check_choice(ties, c("share", "first"), "ties"), correct = check_flag(correct, "correct")
  )
}

#' @rdname vb_glm
#' @export
vb_known <- function(formula) {
  new_model("known", formula)
}

new_model <- function(type, formula, ...) {
  check_formula(formula, "formula", 1L, "~ marker + age")
  model <- list(type = type, formula = formula, ...)
  class(model) <- "vb_model"
  model
}

is_automatic <- function(model) {
  type <- .subset2(model, "type")
  !is.null(type) && type == "auto"
}

#' @export
print.vb_model <- function(x, ...) {
  write_wrapped(printed_words(describe_model(x)))
  invisible(x)
}

describe_model <- function(model) {
  right <- if (length(model$chosen) == 0L || model$type != "auto") deparse1(model$formula[[2L]])
  switch(model$type,
    auto = if (length(model$chosen) > 0L) {
      paste("automatic,", paste(model$chosen, collapse = " + "))
    } else {
      paste("automatic ~", right)
    },
    glm = paste0(model$link, " ~ ", right),
    known = paste("known,", right),
    knn = paste0(
      model$k, "-NN by ", model$distance, " distance on ", right,
      if (!is.null(model$strata)) paste(", within", deparse1(model$strata[[2L]])),
      if (isTRUE(model$correct)) ", corrected for matching bias"
    )
  )
}

# The user's `disease` or `verification`, a formula or a model, with its dot expanded.
expand_model <- function(model, argument, data, exclude) {
  if (inherits(model, "vb_model")) {
    model$formula <- expand_dot(model$formula, data, exclude)
    model
  } else if (!is.null(model)) {
    expand_dot(check_formula(model, argument, 1L, "~ marker + age"), data, exclude)
  }
}

# The same as a model. `plain` wraps a formula.
as_model <- function(model, plain = vb_glm) {
  if (inherits(model, "formula")) plain(model) else model
}

# A user-specified or known model as the core takes it, with `names` for its coefficients.
prepare_model <- function(model, argument, frame, outcome) {
  prepared <- c(list(type = model$type, link = model$link), typed_columns(model, frame$data, argument))
  if (length(prepared$columns) == 0L && model$type != "knn") {
    abort("bad_argument", "`", argument, "` has no terms. Name at least one column.")
  }
  if (model$type == "known") prepare_known(prepared, argument, outcome) else prepared
}

# A regression's factor of many levels goes to the core as codes.
typed_columns <- function(model, data, argument) {
  model <- unclass(model)
  columns <- plain_terms(model$formula, data)
  if (!is.null(columns) && all(names(columns) == make.names(names(columns)))) {
    check_design_width(length(columns), model$formula)
    design <- list(columns = c(list(`(Intercept)` = 1), lapply(columns, as.double)))
    check_finite_columns(design$columns, argument)
    large <- NULL
  } else {
    large <- if (model$type == "glm") large_factor(model$formula, data)
    design <- build_design(large$rest %||% model$formula, data, argument)
  }
  columns <- design$columns
  if (model$type != "glm") columns <- columns[names(columns) != "(Intercept)"]
  names <- names(columns)
  if (!is.null(large)) {
    before <- sum(design$assign < large$place)
    columns <- append(
      columns, list(model_part("levels", codes = large$codes, count = length(large$labels))), before
    )
    names <- append(names, paste0(large$name, large$labels[-1L]), before)
  }
  list(columns = columns, names = names)
}

# The first term that is a factor of many levels, in treatment contrasts and in no product: its `name`,
# `place`, `codes` and `labels`, and the `rest` of the formula.
large_factor <- function(formula, data) {
  if (!any(vapply(data, is.factor, NA), vapply(data, is.character, NA), "factor" %in% all.names(formula))) {
    return(NULL)
  }
  terms <- formula_terms(formula)
  plain <- attr(terms, "intercept") == 1L && all(attr(terms, "order") == 1L) &&
    identical(getOption("contrasts")[[1L]], "contr.treatment")
  variables <- lapply(if (plain) attr(terms, "term.labels"), str2lang)
  for (place in seq_along(variables)) {
    values <- evaluate_column(variables[[place]], data, formula_env(formula))
    if (is.character(values)) values <- factor(values)
    if (is_large_factor(values)) {
      return(list(
        name = attr(terms, "term.labels")[[place]], place = place, codes = as.integer(values),
        labels = levels(values), rest = sum_formula(variables[-place], formula_env(formula))
      ))
    }
  }
}

is_large_factor <- function(values) {
  identical(class(values), "factor") && nlevels(values) %in% 12:max_design_columns &&
    is.null(attr(values, "contrasts")) && !anyNA(levels(values)) &&
      all(tabulate(values, nlevels(values)) > 0L)
}

prepare_known <- function(prepared, argument, outcome) {
  columns <- prepared$columns
  for (name in names(columns)) {
    outside <- sum(columns[[name]] < 0 | columns[[name]] > 1)
    if (outside > 0L) {
      abort(
        "bad_probability", "`", name, "` must hold probabilities, but is outside 0 to 1 in ",
        count_of(outside, "row"), ". Is it in percent, or a weight?"
      )
    }
  }
  needed <- if (argument == "disease") length(outcome$levels) else 1L
  if (needed == 2L && length(columns) == 1L) columns <- c(list(1 - columns[[1L]]), columns)
  if (length(columns) != needed) {
    abort("bad_argument", "`vb_known()` must name ", count_of(needed, "column"), " for `", argument, "`.")
  }
  if (needed > 1L && any(abs(Reduce(`+`, columns) - 1) > 1e-3)) {
    abort("bad_probability", "The class probabilities ", backticked(names(columns)), " must add to 1.")
  }
  prepared$columns <- columns
  prepared
}
