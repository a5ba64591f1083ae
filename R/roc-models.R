#' Working models for `vb_roc()`
#'
#' These say where the probabilities of each class, and of being verified, come from. A plain
#' one-sided formula means `vb_glm(formula)`, or `vb_knn(formula)` under `method = "knn"`.
#'
#' * `vb_glm()` is a regression. For more than two classes the disease model is a multinomial logit.
#'   The link `"identity"` is the linear probability ("threshold") model, fitted by least squares;
#'   it is for verification only, and suits a rule such as `~ I(marker > 2) + I(age > 45)`.
#' * `vb_knn()` takes each unverified subject's class from its `k` nearest verified neighbours. It
#'   needs no model, but is biased where verified subjects are sparse, more so with a large `k` or many
#'   columns, and the intervals do not allow for that.
#' * `vb_known()` names columns that hold the probabilities, which are then treated as fixed: one
#'   column for verification, and for disease one for each class (or, with two classes, only the
#'   second's).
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
#' @return A specification to pass as `disease` or `verification`.
#' @examples
#' vb_roc(stage ~ marker, screening, "ipw", verification = vb_glm(~ marker + age, "probit"))
#' vb_roc(stage ~ marker, screening, "knn", disease = vb_knn(~ marker + age, k = 3))
#' vb_roc(stage ~ marker, screening, "ipw", verification = vb_known(~ chance))
#' @export
vb_glm <- function(formula, link = c("logit", "probit", "identity")) {
  new_model("glm", formula, link = check_choice(link, c("logit", "probit", "identity"), "link"))
}

#' @rdname vb_glm
#' @export
vb_knn <- function(formula, k = 1, distance = "mahalanobis", strata = NULL, ties = "share") {
  distances <- c("mahalanobis", "euclidean", "manhattan", "canberra", "maximum")
  new_model(
    "knn", formula,
    k = if (identical(k, "cv")) k else check_count(k, "k", limit = 1000L),
    distance = check_choice(distance, distances, "distance"),
    strata = if (!is.null(strata)) check_formula(strata, "strata", 1L, "~ site"),
    ties = check_choice(ties, c("share", "first"), "ties")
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

#' @export
print.vb_model <- function(x, ...) {
  write_wrapped(describe_model(x))
  invisible(x)
}

describe_model <- function(model) {
  right <- deparse1(model$formula[[2L]])
  switch(model$type,
    glm = paste0(model$link, " ~ ", right),
    known = paste("known,", right),
    knn = paste0(
      model$k, "-NN by ", model$distance, " distance on ", right,
      if (!is.null(model$strata)) paste(", within", deparse1(model$strata[[2L]]))
    )
  )
}

# The user's `disease` or `verification` as a model, with its dot expanded. `plain` wraps a formula.
as_model <- function(model, argument, plain, data, exclude) {
  if (is.null(model)) {
    return(NULL)
  }
  if (!inherits(model, "vb_model")) model <- plain(check_formula(model, argument, 1L, "~ marker + age"))
  model$formula <- expand_dot(model$formula, data, exclude)
  model
}

# The models that a method uses, with the markers as the default.
choose_models <- function(given, method, joint, markers, class_count) {
  uses <- c(
    disease = method %in% c("fi", "msi", "spe", "knn") || joint,
    verification = method %in% c("ipw", "spe") || joint
  )
  plain <- if (method == "knn") vb_knn else vb_glm
  models <- lapply(given[uses], function(model) model %||% plain(markers))
  if (uses[["disease"]]) check_disease_model(models$disease, method, class_count)
  if (identical(models$verification$type, "knn")) {
    abort("bad_argument", "`verification` takes a formula, `vb_glm()` or `vb_known()`, not `vb_knn()`.")
  }
  if (joint && !all(vapply(models, function(model) identical(model$link, "logit"), NA))) {
    abort(
      "bad_argument", "`nonignorable` needs logit models for both `disease` and `verification`, ",
      "and the method \"fi\", \"msi\", \"ipw\" or \"spe\"."
    )
  }
  models
}

check_disease_model <- function(model, method, class_count) {
  if ((model$type == "knn") != (method == "knn")) {
    abort("bad_argument", "`disease = vb_knn()` and `method = \"knn\"` go only with each other.")
  }
  links <- if (class_count == 2L) c("logit", "probit") else "logit"
  if (model$type == "glm" && !model$link %in% links) {
    abort(
      "bad_argument", "With ", class_count, " classes the link of `disease` must be ",
      quoted(links, "or"), ", not \"", model$link, "\"."
    )
  }
}

# The model as the core takes it.
prepare_model <- function(model, argument, frame, outcome) {
  columns <- build_design(model$formula, frame$data, argument)$columns
  if (model$type != "glm") columns <- columns[names(columns) != "(Intercept)"]
  if (length(columns) == 0L && model$type != "knn") {
    abort("bad_argument", "`", argument, "` has no terms. Name at least one column.")
  }
  prepared <- list(type = model$type, columns = columns, link = model$link)
  switch(model$type,
    glm = prepared,
    known = prepare_known(prepared, argument, outcome),
    knn = prepare_neighbours(prepared, model, frame, outcome)
  )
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

prepare_neighbours <- function(prepared, model, frame, outcome) {
  prepared[c("distance", "ties")] <- model[c("distance", "ties")]
  strata <- NULL
  if (!is.null(model$strata)) {
    variables <- term_variables(formula_terms(model$strata))
    groups <- lapply(variables, evaluate_column, frame$data, formula_env(model$strata))
    strata <- if (length(groups) > 0L) interaction(groups, drop = TRUE, sep = ", ")
    prepared$strata <- if (!is.null(strata)) as.integer(strata)
  }
  lenders <- smallest_pool(strata, outcome$codes, frame$sample$counts)
  prepared$k <- model$k
  if (identical(model$k, "cv")) {
    most <- min(ceiling(sum(outcome$verified) / 2), 100, lenders)
    prepared$k <- which.min(neighbour_losses(prepared, frame$sample, outcome, most))
  }
  if (prepared$k > lenders) {
    abort(
      "too_few_neighbours", "`k` is ", prepared$k, ", but only ", count_of(lenders, "verified subject"),
      if (!is.null(strata)) paste0(" in stratum \"", names(lenders), "\""), " can lend a class. Lower `k`."
    )
  }
  prepared
}

# The fewest verified subjects that any unverified one can borrow from, named by stratum.
smallest_pool <- function(strata, codes, counts) {
  verified <- !is.na(codes)
  subjects <- if (is.null(counts)) verified else verified * counts
  if (is.null(strata)) {
    return(sum(subjects))
  }
  pools <- vapply(split(subjects, strata), sum, 0)[tabulate(strata[!verified], nlevels(strata)) > 0L]
  if (any(pools == 0)) {
    abort(
      "not_identified", "Nobody is verified in stratum ", quoted(names(pools)[pools == 0]),
      ", so there is no neighbour to borrow from. Merge it with another stratum."
    )
  }
  pools[which.min(pools)]
}

neighbour_losses <- function(search, sample, outcome, most) {
  losses <- call_core("roc_cross_validate", list(
    search = search, sample = sample, classes = outcome$codes, class_count = length(outcome$levels),
    k = most
  ))$losses
  # Rounding must not choose between equal losses.
  signif(losses, 12L)
}
