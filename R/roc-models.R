# Which working models an ROC analysis uses, and their columns.

# The models that a method uses. One that is not `given` is on the markers and covariates. It is automatic,
# but for non-ignorable verification, which only the form of the models identifies.
choose_models <- function(given, estimator, arguments, frame, outcome) {
  method <- estimator$method
  joint <- estimator$joint
  uses <- c(
    disease = method %in% c("fi", "msi", "spe", "knn") || joint,
    verification = method %in% c("ipw", "spe") || joint
  )
  models <- given[uses]
  if (any(lengths(models) == 0L)) {
    default <- join_formulas(right_side(arguments$formula), arguments$covariates, names(frame$data))
    models[lengths(models) == 0L] <- list(
      (if (method == "knn") vb_knn else if (joint) vb_glm else vb_auto)(default)
    )
  } else if (!is.null(arguments$covariates) && all(any(uses), length(stages_of(frame, "complete")) == 0L)) {
    warn(
      "unused", "`covariates` has no effect, because every working model is given. Put them in those models."
    )
  }
  if (uses[["disease"]]) check_disease_model(models$disease, method, length(outcome$levels))
  if (identical(models$verification$type, "knn")) {
    abort(
      "bad_argument",
      "`verification` takes a formula, `vb_auto()`, `vb_glm()` or `vb_known()`, not `vb_knn()`."
    )
  }
  if (joint) check_joint_forms(models, estimator$fixed_lambda)
  if (is.null(outcome$reference)) {
    models
  } else {
    with_reference_variable(models, outcome$reference, method, names(frame$data))
  }
}

given_models <- function(arguments) {
  list(
    disease = as_model(arguments$disease, if (identical(arguments$method, "knn")) vb_knn else vb_glm),
    verification = as_model(arguments$verification)
  )
}

# At a fixed lambda, known chances can be the one predictor of the model of verification.
check_joint_forms <- function(models, fixed_lambda, what = "`nonignorable`") {
  known <- !is.null(fixed_lambda) && identical(models$verification$type, "known")
  if (!identical(models$disease$link, "logit") || !(known || identical(models$verification$link, "logit"))) {
    abort(
      "bad_argument", what, " needs logit models for both `disease` and `verification`, ",
      "and the method \"fi\", \"msi\", \"ipw\" or \"spe\"."
    )
  }
  if (is.null(fixed_lambda) && any(vapply(models, is_automatic, NA))) {
    abort(
      "bad_argument", "Lambda cannot be estimated under `vb_auto()`, because only the form of the models ",
      "identifies it. Type the formulas, fix lambda with `nonignorable = `, or use `vb_tipping()`."
    )
  }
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

needs_variables <- function(model) {
  is_automatic(model) || isTRUE(.subset2(model, "correct"))
}

model_formulas <- function(models) {
  formulas <- list()
  for (model in models) formulas <- c(formulas, .subset2(model, "formula"), .subset2(model, "strata"))
  formulas
}

# The variables of the automatic `models`, and the plain columns behind those of user-specified ones.
model_values <- function(models, data) {
  flexible <- typed <- list()
  for (model in models) {
    own <- c(.subset2(model, "formula"), .subset2(model, "strata"))
    if (needs_variables(model)) {
      flexible <- c(flexible, own)
    } else if (.subset2(model, "type") != "known") {
      typed <- c(typed, own)
    }
  }
  values <- variable_values(flexible, data)
  if (length(typed) == 0L) {
    return(values)
  }
  raw <- raw_values(typed, data)
  c(values, raw[vapply(raw, is_rankable, NA) & !names(raw) %in% names(values)])
}

is_rankable <- function(column) {
  NCOL(column) == 1L && (is.numeric(column) || length(unique(column)) <= 200L)
}

# read_selection() on the markers and the variables of `models`, for the `data` and `sample` of a frame.
roc_selection <- function(markers, direction, models, frame, codes, steps = TRUE, adds = TRUE) {
  values <- model_values(models, frame$data)
  for (j in seq_along(markers)) {
    own <- markers[[j]]
    markers[[j]] <- list(
      values = own$values, ranking = own$ranking, sign = orient(1, direction),
      labels = if (isTRUE(own$logical)) value_labels(TRUE) else own$labels
    )
  }
  read_selection(
    values, frame$sample, codes, markers, steps, known = known_selection(frame),
    named = if (adds) named_columns(frame)
  )
}

# The model of the class as the core takes it.
prepare_disease <- function(model, frame, outcome, selection, doubly_robust) {
  automatic <- function() {
    own <- named_variables(selection$variables, model_formulas(list(model)))
    if (doubly_robust) own <- truth_variables(selection, own)
    automatic_model("truth", own, frame$sample, outcome$codes, formula_products(model$formula))
  }
  if (is_automatic(model)) {
    return(automatic())
  }
  prepared <- prepare_model(model, "disease", frame, outcome)
  if (model$type != "knn") {
    return(prepared)
  }
  c(
    prepare_neighbours(prepared, model, frame, outcome),
    if (isTRUE(model$correct)) list(correction = automatic())
  )
}

# The joint likelihood can neither shrink its model nor recalibrate it. So it takes the selection's penalties,
# and any chances that are not the model's own as one more column, which at a lambda of zero leaves the others
# little to do.
joint_verification <- function(selection, model) {
  selection <- with_chances(selection)
  logits <- list(stats::qlogis(pmin(pmax(selection$chances, 1e-6), 1 - 1e-6)))
  if (model$type == "known") {
    return(
      list(type = "glm", link = "logit", columns = c(1, logits), names = c("(Intercept)", "logit(chance)"))
    )
  }
  rows <- automatic_chances(selection[names(selection) != "units"], model$formula)
  for (j in rows$optional) rows$columns[[j]]$penalty <- rows$columns[[j]]$penalty * selection$fitted$strength
  if (selection$fitted$recalibrated || !is.null(selection$units)) {
    rows$columns <- append(rows$columns, logits, 1L)
    rows$names <- append(rows$names, "logit(chance)", 1L)
  }
  rows[names(rows) != "optional"]
}
