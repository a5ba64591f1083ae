# Tests and covariances for other packages. Each method for their generics, here and in the files beside this
# one, is registered when its package is loaded.

#' Fits in other packages
#'
#' What another package reads from a fit describes the cohort, with the fit's own covariance and degrees of
#' freedom, or is refused with an error of class `veribias_not_supported`.
#'
#' | Package | Works on | Notes |
#' |---|---|---|
#' | `mice::pool()` | Every fit | Rows that share a `term` get their full labels |
#' | `emmeans::emmeans()` | Regressions | Offsets as for `glm()`. Causes or subtypes are levels of a factor |
#' | marginaleffects | [vb_regress()], [vb_logistic()] | Adjusted risks, and their contrasts. No bootstrap |
#' | modelsummary | Every fit | The intervals and tests of `tidy()`. `exponentiate` for regressions only |
#' | parameters | Every fit | The same. Give `compare_parameters()` the fit's `model_parameters()` |
#' | survey, srvyr | The design from [vb_survey()] | With few clusters, see below |
#' | gtsummary, broom.helpers | Regressions | The cohort's N, and rows for each cause. No count of events |
#' | `insight::get_data()` | Every fit | The cohort; see below |
#' | `car::Anova()` and kin | Regressions | Wald tests, of a term in all causes or subtypes together |
#' | `drop1()` | Regressions | By likelihood ratio on the same rows, or else Wald |
#' | `lmtest::coeftest()` | All with a null value | An area is tested against a useless marker's |
#' | `pROC::roc()` | Two classes, no correction | pROC's class cannot hold weights or clusters |
#' | `sandwich::vcovCL()` and kin | Regressions | Through `estfun()` and `bread()` |
#' | `sandwich::vcovHC()` | Regressions | The fit's own covariance if that is a sandwich, or else `"HC0"` |
#'
#' @section The cohort:
#' emmeans, marginaleffects and gtsummary average or count over rows, so they are given a row for each
#' subject. A row with a count is repeated. If a covariate is known for only the validated, the cohort is
#' those rows, each repeated as often as the fit's weights say, to the nearest whole number; design weights
#' are treated alike. Such rows are no longer in the order of the data, and are for averages only: never fit a
#' model to them. So `marginaleffects::inferences()` is refused, except by the delta method or simulation.
#' For marginaleffects to group `by` a column that the fit did not use, the data frame must be unchanged and
#' in the global environment.
#'
#' As for `glm()`, standard errors take the covariates' values as given. That leaves out the error in the
#' estimated distribution of a partly known covariate. If that covariate is a strong predictor, the
#' interval for an adjusted mean or risk may be too wide or too narrow. Differences and ratios feel it far
#' less.
#'
#' @section Few clusters:
#' With G clusters, fewer than 30, the covariance is enlarged by G / (G - 1), and tests are Student's or F on
#' G - 1 degrees of freedom. marginaleffects cannot be told so by a fit: give it `df`, as a warning says.
#' `lmtest::waldtest()` and `car::deltaMethod()` are refused. An ROC fit's covariance allows for its clusters
#' already, and is not enlarged. The design from `vb_survey()` has G - 1 degrees of freedom too.
#'
#' @section Cox's model:
#' | In survival | For a fit from [vb_regress()] or [vb_hazards()] |
#' |---|---|
#' | `cox.zph()` | [vb_check()]. `cox.zph()` is not generic, and takes only `coxph()`'s own fits |
#' | `survfit()` | [vb_effect()], or `predict(fit, newdata, type = "survival", times = )` |
#' | `concordance()` | `survival::concordance()` with the weights of `vb_survey()` |
#'
#' marginaleffects needs `type = "lp"` or `"risk"`, as [predict.vb_regress()] has them. Its default for
#' `coxph()`, the survival probability, is refused: [vb_effect()] gives the averages and their contrasts.
#'
#' @param object,mod,model,x A fit.
#' @param scope The terms to drop, as text or a formula. The default is those in no higher term.
#' @param test `"Chisq"`: the likelihood-ratio test where the fit has one, and otherwise Wald's.
#' @param type For `Anova()`, 2 tests each term after all that do not contain it, and 3 after all others. For
#'   `vcovHC()`, `"HC0"`.
#' @param keep,drop Regular expressions for the parameters to show, and to leave out.
#' @param ci The confidence level.
#' @param exponentiate Report ratios?
#' @param vcov.,df Not for an ROC fit, whose inference is set by `inference`.
#' @param trms,xlev,grid As emmeans passes them.
#' @param additional_variables `TRUE` for the data's other columns too, or their names.
#' @param marker The marker, by name or position.
#' @param ... Passed on, where the method has a use for them.
#' @return As for the generics.
#' @examples
#' wilms <- transform(survival::nwtco, local = instit - 1)
#' wilms$truth <- ifelse(wilms$in.subcohort, wilms$histol - 1, NA)
#' drop1(vb_logistic(truth ~ age + factor(stage), local ~ truth, wilms))
#' @name vb_ecosystem
NULL

# The frame of the innermost running function of `package` that has these `arguments`, or `NULL`. Some
# packages act on a request without passing it to any method, and it can be refused in no other way.
request_from <- function(package, arguments) {
  for (j in rev(seq_len(sys.nframe()))) {
    caller <- sys.function(j)
    theirs <- identical(environmentName(environment(caller)), package)
    if (theirs && all(arguments %in% names(formals(caller)))) {
      return(sys.frame(j))
    }
  }
}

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
  tests <- if (!is.null(object[["log_likelihood"]]) && allows_ratio_tests(object)) {
    tryCatch(ratio_tests(object, scope), veribias_bad_argument = function(error) NULL)
  }
  heading <- paste(if (is.null(tests)) "Wald" else "Likelihood-ratio", "tests, dropping each term")
  places <- stats::setNames(match(scope, attr(terms, "term.labels")), scope)
  new_tests(tests %||% lapply(lapply(places, term_tester(object)), allow_for_clusters, object), heading)
}

ratio_tests <- function(fit, scope) {
  lapply(stats::setNames(nm = scope), function(term) {
    change <- stats::as.formula(call("~", quote(.), call("-", quote(.), str2lang(term))), globalenv())
    formula <- update_formula(stats::formula(fit), change)
    smaller <- quietly(refit(fit, formula = formula))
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
  p <- apply(rows, 2L, function(row) allow_for_clusters(chi_squared_test(row[[2L]], row[[1L]]), mod)$p.value)
  df <- few_cluster_df(mod)
  table <- data.frame(Df = rows[1L, ], Chisq = rows[2L, ], row.names = labels)
  if (is.finite(df)) table[["F"]] <- table$Chisq / (table$Df * (1 + 1 / df))
  table[[if (is.finite(df)) "Pr(>F)" else "Pr(>Chisq)"]] <- as.double(p)
  structure(table, class = c("anova", "data.frame"), heading = paste0(
    "Wald tests (Type ", if (third) "III" else "II", ")",
    if (is.finite(df)) paste(", on", df, "degrees of freedom for", df + 1, "clusters")
  ))
}

#' @rdname vb_ecosystem
#' @exportS3Method lmtest::coeftest
coeftest.vb_fit <- function(x, vcov. = NULL, df = NULL, ...) { # nolint: object_name_linter.
  if (inherits(x, c("vb_regression", "vb_2x2"))) {
    return(lmtest::coeftest.default(x, vcov. %||% test_covariance(x), df %||% few_cluster_df(x), ...))
  }
  coeftest.vb_estimates(tidy(x, ...), vcov., df)
}

#' @exportS3Method lmtest::coefci
coefci.vb_fit <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = NULL, ...) { # nolint.
  if (is.null(vcov.) && is.null(df)) {
    return(confint(x, parm, level, ...))
  }
  lmtest::coefci.default(x, parm, level, vcov. %||% test_covariance(x), df %||% few_cluster_df(x), ...)
}

#' @exportS3Method lmtest::waldtest
waldtest.vb_fit <- function(object, ...) { # nolint: object_name_linter.
  check_enough_clusters(object, "waldtest", "`drop1()` or `car::linearHypothesis()`")
  NextMethod()
}

#' @exportS3Method lmtest::lrtest
lrtest.vb_fit <- function(object, ...) { # nolint: object_name_linter.
  if (!allows_ratio_tests(object)) {
    abort(
      c("no_likelihood", "not_supported"), "A likelihood ratio is no test for a fit that has clusters or ",
      "design weights, or does not maximise a likelihood. Use `anova()` or `drop1()`."
    )
  }
  NextMethod()
}

allows_ratio_tests <- function(fit) {
  !sample_has(fit$sample, c("clusters", "weights")) && !identical(fit$method, "robust")
}

check_enough_clusters <- function(fit, generic, instead) {
  if (is.finite(few_cluster_df(fit))) {
    abort("not_supported", "`", generic, "()` would not allow for so few clusters. Use ", instead, ".")
  }
}

#' @exportS3Method car::linearHypothesis
linearHypothesis.vb_fit <- function(model, ..., test = NULL, vcov. = NULL) { # nolint: object_name_linter.
  car::linearHypothesis.default(
    model, ..., test = test %||% if (is.finite(few_cluster_df(model))) "F" else "Chisq",
    vcov. = vcov. %||% test_covariance(model), suppress.vcov.msg = is.null(vcov.)
  )
}

#' @exportS3Method car::deltaMethod
deltaMethod.vb_fit <- function(object, ...) { # nolint: object_name_linter.
  check_enough_clusters(object, "deltaMethod", "emmeans")
  NextMethod()
}

#' @rdname vb_ecosystem
#' @exportS3Method sandwich::vcovHC
vcovHC.vb_regression <- function(x, type = "HC0", ...) { # nolint: object_name_linter.
  check_no_dots(...)
  if (!isTRUE(type %in% c("HC0", "HC"))) {
    abort(
      c("not_supported", "bad_argument"), "`type` must be \"HC0\", not ", describe(type), ". The others ",
      "rest on the leverages and residuals of complete data."
    )
  }
  # These covariances are sandwiches already, with allowances that estfun() does not carry.
  weighted <- x$method %in% c("robust", "ipw") && !inherits(x, "vb_competing")
  if (weighted || sample_has(x$sample, "clusters")) test_covariance(x) else sandwich::sandwich(x)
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

#' @exportS3Method survival::survfit
survfit.vb_fit <- function(formula, ...) { # nolint: object_name_linter.
  abort(
    "not_supported", "`survfit()` cannot allow for the correction. For a Cox model's adjusted curves, use ",
    "`vb_effect(fit, variable, times = )`, and for given covariates ",
    "`predict(fit, newdata, type = \"survival\", times = )`. For curves by group, use `vb_cuminc()`, or ",
    "`vb_survey()` as in `vignette(\"ecosystem\")`."
  )
}

#' @exportS3Method survival::concordance
concordance.vb_fit <- function(object, ...) { # nolint: object_name_linter.
  abort(
    "not_supported", "`concordance()` would rest on the verified rows alone. Give it the linear predictor ",
    "and the weights of `vb_survey()`, through `survey::withReplicates()`; or for a binary outcome use ",
    "`vb_roc()`."
  )
}
