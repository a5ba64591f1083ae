# Which estimator an ROC analysis uses.

roc_methods <- c(
  full = "full data", naive = "verified subjects only", fi = "full imputation",
  msi = "mean score imputation", ipw = "inverse probability weighting",
  spe = "semiparametric efficient", knn = "nearest-neighbour imputation"
)

# Returns `method`, `mix`, `optimal`, `joint`, `fixed_lambda` and `fallback`.
choose_estimator <- function(arguments, given, outcome, frame) {
  unverified <- frame$size - sum(outcome$verified)
  nonignorable <- arguments$nonignorable
  method <- arguments$method %||% if (!is.null(arguments$horizon)) horizon_method(given)
  chosen <- !is.null(method)
  method <- method %||% if (identical(given$disease$type, "knn")) "knn" else "spe"
  if (method == "full" && unverified > 0) {
    abort(
      "not_fully_verified", "`method = \"full\"` needs every class, but `", outcome$name,
      "` is missing for ", count_of(unverified, "subject"), ". Choose ",
      quoted(names(roc_methods)[-1L], "or"), "."
    )
  }
  lambda <- check_lambda(nonignorable, outcome$levels)
  mixing <- check_mix(arguments$mix, method)
  if (unverified == 0) method <- "full"
  joint <- !isFALSE(nonignorable) && !method %in% c("full", "naive")
  if (method == "knn") check_unweighted(frame$sample, "Method \"knn\"")
  if (joint && is.null(lambda)) check_unweighted(frame$sample, "`nonignorable = TRUE`")
  list(
    method = method, mix = mixing, optimal = is.character(arguments$mix) & method == "msi",
    joint = joint, fixed_lambda = if (joint) lambda,
    fallback = !chosen & method == "spe" & is.null(outcome$reference)
  )
}

check_lambda <- function(nonignorable, levels) {
  if (isTRUE(nonignorable) || isFALSE(nonignorable)) {
    return(NULL)
  }
  check_numbers(nonignorable, "nonignorable", -30, 30, size = length(levels) - 1L)
}

check_mix <- function(mix, method) {
  named <- identical(mix, "optimal") || identical(mix, "prevalence")
  value <- if (named) 0.5 else check_numbers(mix, "mix", 0, 1)
  harmless <- value == 1 || method %in% c("naive", "full") || (method == "fi" && value == 0)
  if (!harmless && method != "msi") abort("bad_argument", "`mix` applies only to `method = \"msi\"`.")
  if (method == "fi") 0 else value
}

with_optimal_mix <- function(fit) {
  summary <- if (fit$arguments$mix == "prevalence") {
    list(list(type = "prevalence"))
  } else {
    volume_summaries(fit)[1L]
  }
  variance <- function(mix) {
    sum(diag(call_analysis(with_weighting(fit, mix = mix), summary, "sandwich")$covariance))
  }
  # The influence values are linear in `mix` to first order, but the least may lie at either end.
  candidates <- c(0, 1, stats::optimize(variance, c(0, 1), tol = 1e-3)$minimum)
  fit$mix <- candidates[[which.min(vapply(candidates, variance, 0))]]
  found <- estimate_working_models(with_weighting(fit, mix = fit$mix)$weighting)
  fit$effective_size <- class_sizes(found, fit$levels)
  with_weighting(fit, mix = fit$mix)
}
