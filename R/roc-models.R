# Which working models an ROC analysis uses, and their columns.

# The models that a method uses. One that is not given is on `default`, the markers and covariates. It is
# automatic, but for non-ignorable verification, which only the form of the models identifies.
choose_models <- function(given, estimator, default, class_count) {
  method <- estimator$method
  joint <- estimator$joint
  uses <- c(
    disease = method %in% c("fi", "msi", "spe", "knn") || joint,
    verification = method %in% c("ipw", "spe") || joint
  )
  plain <- if (method == "knn") vb_knn else if (joint) vb_glm else vb_auto
  models <- lapply(given[uses], function(model) model %||% plain(default))
  if (uses[["disease"]]) check_disease_model(models$disease, method, class_count)
  if (identical(models$verification$type, "knn")) {
    abort(
      "bad_argument",
      "`verification` takes a formula, `vb_auto()`, `vb_glm()` or `vb_known()`, not `vb_knn()`."
    )
  }
  if (joint) check_joint_forms(models, estimator$fixed_lambda)
  models
}

given_models <- function(disease, verification, method, data, exclude) {
  list(
    disease = as_model(disease, "disease", if (identical(method, "knn")) vb_knn else vb_glm, data, exclude),
    verification = as_model(verification, "verification", vb_glm, data, exclude)
  )
}

warn_unused_covariates <- function(covariates, given) {
  if (!is.null(covariates) && length(given) > 0L && all(lengths(given) > 0L)) {
    warn(
      "unused", "`covariates` has no effect, because every working model is given. Put them in those models."
    )
  }
}

check_joint_forms <- function(models, fixed_lambda) {
  if (!all(vapply(models, function(model) identical(model$link, "logit"), NA))) {
    abort(
      "bad_argument", "`nonignorable` needs logit models for both `disease` and `verification`, ",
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
  is_automatic(model) || isTRUE(model$correct)
}

model_formulas <- function(models) {
  Filter(length, unlist(lapply(unname(models), function(model) list(model$formula, model$strata))))
}

# read_selection() on the markers and the variables of `models`.
roc_selection <- function(markers, direction, models, data, sample, codes, steps = TRUE) {
  flexible <- vapply(models, needs_variables, NA)
  typed <- Filter(function(model) model$type != "known", models[!flexible])
  values <- variable_values(model_formulas(models[flexible]), data)
  raw <- variable_values(unique(model_formulas(typed)), data, raw = TRUE)
  narrow <- vapply(raw, function(x) NCOL(x) == 1L && (is.numeric(x) || length(unique(x)) <= 200L), NA)
  values[setdiff(names(raw)[narrow], names(values))] <- raw[narrow & !names(raw) %in% names(values)]
  ranked <- lapply(markers, function(marker) {
    c(marker[c("values", "ranking")], list(labels = marker$labels, sign = orient(1, direction)))
  })
  read_selection(values, sample, codes, ranked, steps)
}

# The model of the class as the core takes it.
prepare_disease <- function(model, frame, outcome, selection, doubly_robust) {
  automatic <- function() {
    own <- named_variables(selection$variables, model_formulas(list(model)))
    if (doubly_robust) own <- truth_variables(selection, own)
    products <- Filter(function(pair) all(pair %in% names(own)), formula_products(model$formula))
    automatic_model("truth", own, frame$sample, outcome$codes, products)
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
  rows <- automatic_chances(selection[names(selection) != "units"], model$formula)
  for (j in rows$optional) rows$columns[[j]]$penalty <- rows$columns[[j]]$penalty * selection$fitted$strength
  if (selection$fitted$recalibrated || !is.null(selection$units)) {
    rows$columns <- append(
      rows$columns, list(stats::qlogis(pmin(pmax(selection$chances, 1e-6), 1 - 1e-6))), 1L
    )
    rows$names <- append(rows$names, "logit(chance)", 1L)
  }
  rows[names(rows) != "optional"]
}
