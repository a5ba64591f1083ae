#' Tests of equal AUCs, and of covariates' effects on accuracy
#'
#' For a table from [vb_compare()], `anova()` gives one Wald test that all the markers' areas or volumes are
#' equal. On fully verified data with two classes it is DeLong's. With `cuts`, or for classifiers, there is no
#' such test.
#'
#' For a table from [vb_adjusted()], it tests for each covariate that accuracy does not depend on it. Each
#' class has its own linear regression of the marker on the covariates, under the class weights. A coefficient
#' is the slope in a higher class less that in the lowest, in the marker's units, or in normal scores with
#' `ranks`. It is positive if the classes lie further apart, and the marker is more accurate, as the covariate
#' rises. The test has no power against a covariate that changes only the marker's spread.
#'
#' Few clusters, or a variance that rests on few subjects, turn the chi-squared reference into an F.
#'
#' @param object A table from [vb_compare()] or [vb_adjusted()], as it was returned.
#' @param ... Unused.
#' @return A table of tests, with `term`, `statistic`, `df` and `p.value`. For `vb_adjusted()`, `coef()` on it
#'   gives the coefficients and the attribute `"coefficients"` their [table of estimates][vb_estimates].
#' @references
#' DeLong ER, DeLong DM, Clarke-Pearson DL (1988). Comparing the areas under two or more correlated receiver
#' operating characteristic curves: a nonparametric approach. *Biometrics* 44, 837-845.
#' @concept DeLong test
#' @concept ROC regression
#' @examples
#' fit <- vb_roc(stage != "None" ~ marker + rival + age, screening)
#' anova(vb_compare(fit))
#' anova(vb_adjusted(update(fit, . ~ marker, covariates = ~age), ~age))
#' @name vb_accuracy_tests
#' @export
anova.vb_compare <- function(object, ...) {
  check_no_dots(...)
  attr(object, "tests") %||%
    abort("bad_argument", "Call `anova()` on the table as `vb_compare()` returned it.")
}

# `found` has the difference of each pair of `count` markers.
with_equal_areas <- function(table, found, count, term) {
  test <- stats::setNames(list(joint_test(found, seq_along(found$estimate))), term)
  tests <- new_tests(test, paste("Test that all", count, "markers are equal"))
  structure(table, tests = tests, class = c("vb_compare", class(table)))
}

# Wald's test that the terms at some `places` are all zero; for one term, its own test. Those that follow from
# others add nothing. The variances are enlarged by the most that any term's interval allows for unseen
# subjects.
joint_test <- function(found, places) {
  places <- places[!is.na(found$estimate[places])]
  if (length(places) == 0L || anyNA(found$covariance[places, places])) {
    return(list(statistic = NA_real_, df = length(places), p.value = NA_real_))
  }
  varying <- places[found$error[places] > 1e-12]
  if (length(varying) <= 1L) {
    own <- lapply(difference_tests(found, "two.sided"), `[`, places)
    return(list(statistic = max(own$statistic^2), df = 1, p.value = min(own$p.value)))
  }
  z <- standardise(found$estimate, found$error)
  factored <- qr(stats::cov2cor(found$covariance[varying, varying]), tol = 1e-10)
  wald <- sum(z[varying] * qr.coef(factored, z[varying]), na.rm = TRUE) + sum(z[setdiff(places, varying)]^2)
  statistic <- wald / max(limit_sides(found)$error[varying, ] / found$error[varying])^2
  df <- factored$rank
  p <- stats::pf(statistic / df, df, min(found$df[varying], found$cluster_df), lower.tail = FALSE)
  list(statistic = statistic, df = df, p.value = p)
}

#' @rdname vb_accuracy_tests
#' @export
anova.vb_adjusted <- function(object, ...) {
  check_no_dots(...)
  model <- adjusted_model(object)
  design <- model$design
  covariates <- attr(design$terms, "term.labels")
  if (length(covariates) == 0L) abort("bad_argument", "`covariates` has no term to test.")
  fit <- model$fit
  grid <- expand.grid(
    column = seq_along(design$columns)[-1L], class = fit$levels[-1L], marker = names(model$values),
    stringsAsFactors = FALSE
  )
  check_term_count(nrow(grid), "covariates")
  found <- analyse(fit, lapply(adjusted_summaries(model), replace, "type", "separation"), model$settings)
  aliased <- is.na(found$estimate)
  found$covariance[aliased, ] <- found$covariance[, aliased] <- found$error[aliased] <- NA_real_
  coefficients <- roc_estimates(
    fit, found, list(marker = grid$marker, class = grid$class, term = names(design$columns)[grid$column]),
    confidence_limits(found, "plain"), paste0("Change in a class's distance from \"", fit$levels[[1L]], "\""),
    difference_tests(found, "two.sided")
  )
  labels <- covariates[design$assign[grid$column]]
  if (length(model$values) > 1L) labels <- paste0(grid$marker, ":", labels)
  tests <- lapply(split(seq_along(labels), factor(labels, unique(labels))), joint_test, found = found)
  tests <- new_tests(tests, "Tests that accuracy does not depend on a covariate")
  structure(tests, coefficients = coefficients, class = c("vb_accuracy_tests", class(tests)))
}

#' @export
coef.vb_accuracy_tests <- function(object, ...) {
  coef(attr(object, "coefficients"), ...)
}

#' @export
print.vb_accuracy_tests <- function(x, digits = 4L, ...) {
  NextMethod()
  if (!is.null(attr(x, "coefficients"))) print(attr(x, "coefficients"), digits)
  invisible(x)
}
