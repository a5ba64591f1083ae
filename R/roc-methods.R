#' Methods for a `vb_roc()` fit
#'
#' The fit's own estimate is each marker's AUC, VUS or hypervolume. `summary()` sets it beside the uncorrected
#' one, and shows for each class the number verified, the effective size and the prevalence. If lambda was
#' estimated it adds profile-likelihood intervals for it and the likelihood-ratio test of ignorable (MAR)
#' verification; with clusters, robust Wald intervals and a Wald test.
#'
#' @param object,x A fit from [vb_roc()].
#' @param model `"accuracy"` for the fit's own estimate, or a working model: `"disease"`,
#'   `"verification"` or `"lambda"`. With two classes the disease model is for the second; with more,
#'   its coefficients are each class's log odds against the last.
#' @param parm Estimates, by name or position. The default is all.
#' @param level,conf.level The confidence level.
#' @param ... Passed to [vb_vus()], such as `inference`.
#' @return `summary()` returns a list of the tables `estimates`, `classes` and, if lambda was
#'   estimated, `lambda` and `ignorability`. `logLik()` is that of the working models together. The
#'   others are as for their generics.
#' @examples
#' fit <- vb_roc(stage ~ marker, screening, covariates = ~age)
#' summary(fit)
#' confint(fit)
#' tidy(fit, model = "verification")
#' glance(fit)
#' @export
summary.vb_roc <- function(object, level = 0.95, ...) {
  fit <- check_fit(object, "vb_roc", "object")
  own <- vb_vus(fit, level = level, ...)
  tables <- stats::setNames(list(own), method_label(fit))
  if (is_corrected(fit)) tables$Naive <- quietly(vb_vus(as_naive(fit), level = level, ...))
  columns <- c("marker", "term", estimate_columns)
  prevalence <- function(fit) call_analysis(fit, list(list(type = "prevalence")), "none")$estimates
  classes <- plain_frame(list(
    class = fit$levels, verified = unname(fit$verified), effective_size = unname(fit$effective_size),
    prevalence = prevalence(fit), naive_prevalence = prevalence(as_naive(fit))
  ))
  new_summary(
    roc_title(fit), roc_facts(fit),
    c(list(estimates = stack_pieces(lapply(tables, .subset, columns), "method"), classes = classes),
      lambda_tables(fit, level)),
    c(
      attr(own, "heading"), "Classes", "Lambda: log odds ratio of being verified, against the last class",
      "Test of ignorable verification"
    ),
    class = "summary.vb_roc"
  )
}

roc_title <- function(fit) {
  paste0("Accuracy of a test, ", describe_method(fit))
}

roc_facts <- function(fit) {
  lambda <- fit$working$lambda
  # An automatic model runs to a boundary wherever everybody, or nobody, in a group is verified or diseased.
  stopped <- unlist(lapply(fit$working, function(model) {
    setdiff(model$convergence$termination, if (is_automatic(model)) "boundary")
  }))
  timed <- !is.null(fit[["horizon"]])
  c(
    Subjects = describe_subjects(fit, sum(fit$verified), if (timed) "with a known outcome" else "verified"),
    Classes = paste0(fit$outcome, ": ", paste(fit$levels, collapse = " < ")),
    Event = if (length(fit$levels) == 2L && !timed) {
      event_label(list(name = fit$outcome, levels = fit$levels))
    },
    Direction = paste0(
      "\"", fit$direction, "\", markers ", if (fit$direction == "<") "rise" else "fall", " with the class"
    ),
    reference_facts(fit), if (timed) horizon_facts(fit) else model_facts(fit$working),
    Lambda = if (!is.null(lambda)) {
      paste0(toString(round(lambda$coefficients, 2L)), if (lambda$fixed) " (fixed)" else " (estimated)")
    },
    Mix = if (fit$method == "msi" && fit$mix != 1) format(signif(fit$mix, 3L)),
    `Largest weight` = if (fit$largest_weight > 1) format(signif(fit$largest_weight, 3L)),
    selection_facts(fit, roc_assumption(fit)), Warning = describe_searches(stopped),
    Checks = format_checks(fit[["checks"]])
  )
}

model_facts <- function(working) {
  c(
    Disease = if (!is.null(working$disease)) describe_model(working$disease),
    Verification = if (!is.null(working$verification)) describe_model(working$verification)
  )
}

roc_assumption <- function(fit, selection = NULL) {
  parts <- c(
    if (is.null(fit[["horizon"]]) || !corrects_selection(fit)) {
      verification_assumption(fit, selection)
    } else {
      horizon_assumption(fit, selection)
    },
    if (!is.null(fit[["reference"]])) reference_assumption
  )
  if (length(parts) > 1L) paste(parts, collapse = "; ") else parts
}

verification_assumption <- function(fit, selection) {
  fit <- unclass(fit)
  if (fit$method == "full") {
    return(NULL)
  }
  if (fit$method == "naive") {
    return("the verified subjects are a random sample")
  }
  if (!is.null(fit$working$lambda)) {
    return("both working models are right")
  }
  needs <- switch(if (is.null(fit$weighting$reference$pooled)) fit$method else "ipw",
    ipw = "the verification model is right", spe = "at least one working model is right",
    knn = "near neighbours are alike", "the disease model is right"
  )
  if (is.null(selection$variables)) {
    return(paste("verification does not depend on the class given the covariates, and", needs))
  }
  formulas <- model_formulas(fitted_models(fit))
  ignorable <- state_assumption(selection, formulas, "being verified", "the class")
  if (identical(selection$type, "known")) ignorable else sprintf("%s, and %s", ignorable, needs)
}

lambda_tables <- function(fit, level) {
  lambda <- fit$working$lambda
  if (is.null(lambda) || lambda$fixed) {
    return(list(lambda = NULL, ignorability = NULL))
  }
  table <- tidy(fit, conf.level = level, model = "lambda")[c("term", estimate_columns)]
  if (!sample_has(fit$sample, "clusters")) {
    critical <- stats::qnorm((1 + level) / 2)
    limits <- call_core("roc_lambda_intervals", list(weighting = fit$weighting, critical = critical))$limits
    limits[is.nan(limits)] <- NA_real_
    table[c("conf.low", "conf.high")] <- list(limits[, 1L], limits[, 2L])
    gain <- lambda$convergence$log_likelihood - lambda$ignorable_log_likelihood
    tests <- list(`Likelihood ratio` = chi_squared_test(max(0, 2 * gain), nrow(table)))
  } else {
    test <- wald_test(lambda$coefficients, lambda$covariance, seq_len(nrow(table)))
    tests <- list(`Robust Wald` = allow_for_clusters(test, fit))
  }
  list(
    lambda = cbind(class = utils::head(fit$levels, -1L), tidy(table)),
    ignorability = new_tests(tests, "Test of ignorable verification")
  )
}

#' @export
print.vb_roc <- function(x, digits = 4L, ...) {
  fit <- check_fit(x, "vb_roc", "x")
  print_header(roc_title(fit), roc_facts(fit))
  table <- quietly(vb_vus(fit))
  print_table(table[c("marker", "term", estimate_columns)], digits, with_intervals("Estimates"))
  invisible(x)
}

roc_models <- c("accuracy", "disease", "verification", "lambda")

# vb_vus(), for a generic's `...`.
own_estimates <- function(fit, ...) {
  others <- other_arguments(..., allowed = list(complete = c(TRUE, FALSE)))
  do.call(check_no_dots, others[!names(others) %in% c("", names(formals(vb_vus)))])
  if (sum(names(others) == "level") > 1L) {
    abort("bad_argument", "Give the level as `conf.level`.")
  }
  do.call(vb_vus, c(list(fit), others))
}

# The fitted working model, or `NULL` for "accuracy".
working_model <- function(fit, model) {
  fit <- check_fit(fit, "vb_roc", "object")
  if (check_choice(model, roc_models, "model") == "accuracy") {
    return(NULL)
  }
  if (is.null(fit$working[[model]]$coefficients)) {
    abort("no_model", "This fit (", describe_method(fit), ") has no coefficients for `", model, "`.")
  }
  fit$working[[model]]
}

#' @rdname summary.vb_roc
#' @export
coef.vb_roc <- function(object, model = "accuracy", ...) {
  working_model(object, model)$coefficients %||% coef(own_estimates(object, ...))
}

#' @rdname summary.vb_roc
#' @export
vcov.vb_roc <- function(object, model = "accuracy", ...) {
  working_model(object, model)$covariance %||% vcov(own_estimates(object, ...))
}

#' @rdname summary.vb_roc
#' @export
confint.vb_roc <- function(object, parm = NULL, level = 0.95, model = "accuracy", ...) {
  interval_matrix(tidy(object, conf.level = check_level(level), model = model, ...), level, parm)
}

#' @rdname summary.vb_roc
#' @param conf.int Ignored: intervals are always given.
#' @export
tidy.vb_roc <- function(x, conf.level = 0.95, model = "accuracy", # nolint: object_name_linter.
                        conf.int = TRUE, ...) { # nolint: object_name_linter.
  level <- check_level(conf.level, "conf.level")
  fitted <- working_model(x, model)
  if (is.null(fitted)) {
    return(for_pooling(own_estimates(x, level = level, ...), ...))
  }
  check_no_dots(...)
  table <- new_estimates(
    x, list(term = names(fitted$coefficients)), fitted$coefficients, fitted$covariance, level
  )
  if (isTRUE(fitted$fixed)) table$statistic <- table$p.value <- NA_real_
  table
}

#' @rdname summary.vb_roc
#' @export
glance.vb_roc <- function(x, ...) {
  fit <- check_fit(x, "vb_roc", "x")
  stopped <- unlist(lapply(fit$working, function(model) model$convergence$termination))
  plain_frame(list(
    method = fit$method, nobs = fit$size, verified = sum(fit$verified), dropped = fit$dropped,
    classes = length(fit$levels), effective_size = min(fit$effective_size),
    largest_weight = fit$largest_weight, converged = all_converged(stopped)
  ))
}

#' @rdname summary.vb_roc
#' @export
logLik.vb_roc <- function(object, ...) {
  working <- check_fit(object, "vb_roc", "object")$working
  check_has_likelihood(object)
  fitted <- Filter(function(model) !is.null(model$convergence) && !isTRUE(model$fixed), working)
  if (length(fitted) == 0L || identical(working$verification$link, "identity")) {
    abort("no_likelihood", "This fit has no working model that was fitted by maximum likelihood.")
  }
  values <- vapply(fitted, function(model) model$convergence$log_likelihood, 0)
  df <- sum(vapply(fitted, function(model) sum(!is.na(model$coefficients)), 0L))
  # The parts of a joint model share one likelihood.
  value <- if (is.null(working$lambda)) sum(values) else values[[1L]]
  structure(value, df = df, nobs = object$size, class = "logLik")
}
