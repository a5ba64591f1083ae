# Methods for other packages' generics. Each is registered when its package is loaded.

#' Fits in other packages
#'
#' | Package | Works on | Notes |
#' |---|---|---|
#' | `mice::pool()` | Every fit | Rows that share a `term` get their full labels |
#' | `emmeans::emmeans()` | Regressions | Several causes or subtypes are levels of `cause` or `subtype` |
#' | `car::Anova()` | Regressions | Wald tests, of a term in all causes or subtypes together |
#' | `drop1()` | Regressions | By likelihood ratio on the same rows, or else Wald |
#' | `parameters::model_parameters()` | Regressions | The intervals of `tidy()` |
#' | `lmtest::coeftest()` | All with a null value | An area is tested against a useless marker's |
#' | `pROC::roc()` | Two classes, no correction | pROC's class cannot hold weights or clusters |
#' | `sandwich::vcovCL()` and kin | Regressions | Through `estfun()` and `bread()` |
#'
#' @param object,mod,model,x A fit.
#' @param scope The terms to drop, as text or a formula. The default is those in no higher term.
#' @param test `"Chisq"`: the likelihood-ratio test where the fit has one, and otherwise Wald's.
#' @param type 2 tests each term after all that do not contain it, and 3 after all others.
#' @param ci The confidence level.
#' @param exponentiate Report ratios?
#' @param vcov.,df Not for an ROC fit, whose inference is set by `inference`.
#' @param trms,xlev,grid As emmeans passes them.
#' @param marker The marker, by name or position.
#' @param ... Passed on, where the method has a use for them.
#' @return As for the generics.
#' @examples
#' wilms <- transform(survival::nwtco, local = instit - 1)
#' wilms$truth <- ifelse(wilms$in.subcohort, wilms$histol - 1, NA)
#' drop1(vb_logistic(truth ~ age + factor(stage), local ~ truth, wilms))
#' @name vb_ecosystem
NULL

#' @rdname vb_ecosystem
#' @export
drop1.vb_regression <- function(object, scope, test = "Chisq", ...) {
  check_no_dots(...)
  check_choice(test, c("Chisq", "LRT", "none"), "test")
  terms <- fit_design(object)$terms
  if (missing(scope)) scope <- stats::drop.scope(terms)
  if (inherits(scope, "formula")) {
    scope <- attr(stats::terms(stats::update.formula(terms, scope)), "term.labels")
  }
  unknown <- setdiff(scope, attr(terms, "term.labels"))
  if (length(unknown) > 0L) {
    abort("bad_argument", "`scope` names ", backticked(unknown), ", which is no term.")
  }
  by_ratio <- !is.null(object[["log_likelihood"]]) && is.null(object$sample$clusters) &&
    !identical(object$method, "robust")
  tests <- if (by_ratio) tryCatch(ratio_tests(object, scope), veribias_bad_argument = function(error) NULL)
  heading <- paste(if (is.null(tests)) "Wald" else "Likelihood-ratio", "tests, dropping each term")
  places <- stats::setNames(match(scope, attr(terms, "term.labels")), scope)
  new_tests(tests %||% lapply(places, term_tester(object)), heading)
}

ratio_tests <- function(fit, scope) {
  # Dropping a term must not bring back the rows in which it was missing.
  rows <- if (fit$dropped > 0L) list(subset = fit$rows)
  lapply(stats::setNames(nm = scope), function(term) {
    change <- stats::as.formula(call("~", quote(.), call("-", quote(.), str2lang(term))), globalenv())
    changes <- c(list(fit, formula = update_formula(stats::formula(fit), change)), rows)
    smaller <- quietly(without_checks(do.call(refit, changes)))
    deviance_test(fit$log_likelihood, smaller$log_likelihood, fit$df - smaller$df)
  })
}

# A function that gives the Wald test of some terms, by their positions, in all the linear predictors.
term_tester <- function(fit) {
  design <- fit_design(fit)
  some <- utils::head(fit_rows(fit), if (is.null(design$unfrozen)) 1L else Inf)
  model <- linear_predictors(fit, colnames(fit_matrix(fit, some, "Anova")))
  used <- Reduce(`+`, lapply(model$maps, abs))
  function(terms) {
    positions <- which(
      colSums(used[design$assign %in% terms, , drop = FALSE]) > 0 & !is.na(model$coefficients)
    )
    if (length(positions) > 0L) {
      wald_test(model$coefficients, model$covariance, positions)
    } else {
      chi_squared_test(0, 0)
    }
  }
}

#' @rdname vb_ecosystem
#' @exportS3Method car::Anova
Anova.vb_regression <- function(mod, type = c("II", "III", 2, 3), ...) { # nolint: object_name_linter.
  check_no_dots(..., allowed = list(test.statistic = c("Wald", "Chisq")))
  third <- check_choice(as.character(type), c("II", "III", "2", "3"), "type") %in% c("III", "3")
  design <- fit_design(mod)
  test <- term_tester(mod)
  factors <- attr(design$terms, "factors") > 0
  labels <- attr(design$terms, "term.labels")
  rows <- vapply(seq_along(labels), function(term) {
    higher <- if (!third) setdiff(which(colSums(factors[, term] & !factors) == 0), term)
    unlist(test(c(term, higher))[c("df", "statistic")]) - unlist(test(higher)[c("df", "statistic")])
  }, double(2L))
  table <- data.frame(
    rows[1L, ], rows[2L, ], chi_squared_test(rows[2L, ], rows[1L, ])$p.value, row.names = labels
  )
  structure(
    stats::setNames(table, c("Df", "Chisq", "Pr(>Chisq)")), class = c("anova", "data.frame"),
    heading = paste0("Wald tests (Type ", if (third) "III" else "II", ")")
  )
}

#' @rdname vb_ecosystem
#' @exportS3Method emmeans::recover_data
recover_data.vb_regression <- function(object, ...) { # nolint: object_name_linter.
  terms <- fit_design(object)$terms
  arguments <- list(...)
  data <- arguments$data %||% fit_rows(object)
  predictors <- intersect(all.vars(terms), names(data))
  data <- plain_frame(.subset(data, predictors), nrow(data))
  if (length(predictors) == 0L) data[["1"]] <- 1
  # emmeans reads a transformation of the response from the call.
  call <- if (fit_link(object) == "identity") object$call else object$call[1L]
  # emmeans averages a covariate over rows, whatever their weights.
  counts <- if (is.null(arguments$data)) object$sample$counts
  if (!is.null(counts)) data <- data[rep(seq_along(counts), check_counts_expand(counts)), , drop = FALSE]
  structure(data, call = call, terms = terms, predictors = names(data), responses = character())
}

check_counts_expand <- function(counts) {
  check_count(sum(counts), "nobs(fit)", limit = 1e8)
  counts
}

#' @rdname vb_ecosystem
#' @exportS3Method emmeans::emm_basis
emm_basis.vb_regression <- function(object, trms, xlev, grid, ...) { # nolint: object_name_linter.
  if (!is.null(list(...)[["vcov."]])) abort("bad_argument", "`vcov.` is not supported. Refit with `cluster`.")
  rows <- fit_matrix(object, grid, "emmeans")
  model <- linear_predictors(object, colnames(rows))
  known <- !is.na(model$coefficients)
  misc <- if (model$link == "identity") {
    list()
  } else {
    list(tran = model$link, inv.lbl = c(logit = "prob", log = "rate")[[model$link]])
  }
  if (!is.null(names(model$maps))) misc$ylevs <- stats::setNames(list(names(model$maps)), model$outcome)
  basis <- function(rows) do.call(rbind, lapply(model$maps, function(map) rows %*% map))
  df <- few_cluster_df(object)
  list(
    X = basis(rows), bhat = unname(model$coefficients),
    nbasis = if (all(known)) {
      matrix(NA)
    } else {
      null_directions(basis(fit_matrix(object, NULL, "emmeans")), known)
    },
    V = model$covariance[known, known, drop = FALSE] * (1 + 1 / df), dffun = function(k, dfargs) dfargs$df,
    dfargs = list(df = df), misc = misc
  )
}

# The combinations of coefficients that cannot be estimated: each aliased column less its fit on the `known`.
null_directions <- function(matrix, known) {
  directions <- diag(length(known))[, !known, drop = FALSE]
  fitted <- qr.coef(qr(matrix[, known, drop = FALSE]), matrix[, !known, drop = FALSE])
  directions[known, ] <- -replace(fitted, is.na(fitted), 0)
  qr.Q(qr(directions))
}

#' @rdname vb_ecosystem
#' @exportS3Method parameters::model_parameters
model_parameters.vb_regression <- function(model, ci = 0.95, # nolint: object_name_linter.
                                           exponentiate = FALSE, ...) {
  check_no_dots(..., allowed = list(verbose = c(TRUE, FALSE)))
  table <- tidy(model, conf.level = ci, exponentiate = exponentiate)
  structure(
    data.frame(
      Parameter = table$term, Coefficient = table$estimate,
      SE = table$std.error * if (exponentiate) table$estimate else 1, CI = ci, CI_low = table$conf.low,
      CI_high = table$conf.high, z = table$statistic, df_error = few_cluster_df(model), p = table$p.value
    ),
    class = c("parameters_model", "see_parameters_model", "data.frame"), ci = ci, exponentiate = exponentiate,
    coefficient_name = if (exponentiate) "Ratio" else "Coefficient", model_class = class(model)[[1L]],
    pretty_names = stats::setNames(nm = table$term)
  )
}

#' @rdname vb_ecosystem
#' @exportS3Method lmtest::coeftest
coeftest.vb_fit <- function(x, vcov. = NULL, df = NULL, ...) { # nolint: object_name_linter.
  if (inherits(x, c("vb_regression", "vb_2x2"))) {
    return(NextMethod())
  }
  coeftest.vb_estimates(tidy(x, ...), vcov., df)
}

#' @rdname vb_ecosystem
#' @exportS3Method lmtest::coeftest
coeftest.vb_estimates <- function(x, vcov. = NULL, df = NULL, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  if (is.null(x[["p.value"]]) || !is.null(vcov.) || !is.null(df)) {
    abort(
      "not_supported", "Zero is not the null value of these estimates, so `coeftest()` gives only the tests ",
      "that the table has, and takes no `vcov.` or `df`. Use their intervals."
    )
  }
  tests <- as.matrix(tidy(x)[c("estimate", "std.error", "statistic", "p.value")])
  dimnames(tests) <- list(estimate_labels(x), c("Estimate", "Std. Error", "Statistic", "Pr(>stat)"))
  method <- paste(c("Tests", attr(x, "notes")), collapse = ". ")
  structure(tests, class = "coeftest", method = sub("\\.$", "", method))
}
