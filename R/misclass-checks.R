# The checks of the models on which a likelihood relies.

# `robust` is evaluated only if a check needs it.
misclass_likelihood_checks <- function(fields, robust) {
  misfit <- misclass_misfit_check(fields, robust)
  bind_checks(misfit, if (!isFALSE(misfit$ok)) misclass_power_check(fields, robust))
}

# The score test of both models against larger ones. A misfit matters if the `robust` fit, which is made
# only then and may be the text that says why there is none, lies over half a standard error away.
misclass_misfit_check <- function(fields, robust) {
  test <- misclass_misfit_test(fields)
  shift <- 0
  if (isTRUE(test$p.value < 0.01)) {
    gaps <- if (is.list(robust)) abs(fields$coefficients - coef(robust)) / sqrt(diag(fields$covariance))
    shift <- if (all(is.na(gaps))) Inf else max(gaps, na.rm = TRUE)
  }
  check_row(
    c(two_models = "Fit of the two models"), test$statistic, test$p.value,
    if (test$df > 0) shift < least_shift else NA,
    paste0(
      "`formula` or `recorded` lacks a term, a curve or an interaction (p ", format_p(test$p.value),
      "), which biases the likelihood",
      if (is.finite(shift)) {
        paste0(
          ": the robust estimate is ", signif(shift, 2L), " standard errors away. Use `method = \"robust\"`."
        )
      } else {
        ". Add what is missing."
      }
    )
  )
}

# Both models gain every covariate, the error model with its product with the truth, and the truth's model
# with its square and its products with the others.
misclass_misfit_test <- function(fields) {
  study <- fields$study
  columns <- study$columns
  sides <- misclass_covariate_columns(fields)
  if (length(sides) == 0L) {
    return(chi_squared_test(0, 0))
  }
  shares <- subject_counts(study$sample) / subjects_in(study$sample)
  # Held within three standard deviations, so that a few outliers do not make the test.
  scores <- lapply(sides, function(x) {
    x <- x - sum(shares * x)
    spread <- 3 * sqrt(sum(shares * x^2))
    pmin(pmax(x, -spread), spread)
  })
  pairs <- which(upper.tri(diag(min(length(sides), 4L)), diag = TRUE), arr.ind = TRUE)
  added <- c(sides, Map(`*`, scores[pairs[, 1L]], scores[pairs[, 2L]]))
  zeros <- rep(list(0), length(sides))
  study$columns <- list(
    truth = c(columns$truth, added), base = c(columns$base, sides, zeros),
    shift = c(columns$shift, zeros, sides)
  )
  own <- seq_along(columns$truth)
  coefficients <- c(
    fields$parameters[own], double(length(added)), fields$parameters[-own], double(2L * length(sides))
  )
  found <- call_core("misclass_misfit", c(study, list(coefficients = unname(coefficients))))
  # Rao and Scott's first-order correction for clusters.
  inflation <- max(1, mean(diag(fields$joint) / diag(fields$model_covariance), na.rm = TRUE), na.rm = TRUE)
  chi_squared_test(
    found$statistic / inflation, max(found$rank - sum(!is.na(diag(fields$model_covariance))), 0)
  )
}

# Up to six columns of the two models' main effects: the first of each term, then the second, and so on.
misclass_covariate_columns <- function(fields) {
  columns <- c(fields$study$columns$truth, fields$study$columns$base)
  designs <- fields$designs[c("truth", "recorded")]
  main <- unlist(lapply(designs, function(design) {
    c(0L, attr(design$terms, "order"))[design$assign + 1L] == 1L
  }))
  places <- unlist(lapply(designs, function(design) {
    seq_along(design$assign) - match(design$assign, design$assign)
  }))
  shifted <- c(logical(length(designs$truth$assign)), !vapply(fields$study$columns$shift, identical, NA, 0))
  chosen <- which(main & !shifted & lengths(columns) > 1L & !duplicated(names(columns)))
  unname(columns[utils::head(chosen[order(places[chosen])], 6L)])
}

# A table's errors against differential ones.
misclass_error_check <- function(table) {
  if (table$error == "differential" || !table$method %in% c("ml", "ivw", "matrix")) {
    return(NULL)
  }
  table$method <- "ml"
  free <- replace(table, "error", "differential")
  studies <- lapply(list(free, table), misclass_table_study)
  found <- lapply(studies, misclass_maximise)
  gain <- found[[1L]]$convergence$log_likelihood - found[[2L]]$convergence$log_likelihood
  dropped <- diag(6L)[if (table$error == "additive") 6L else 5:6, , drop = FALSE]
  test <- chi_squared_test(
    max(2 * gain, 0) / max(1, misclass_test_inflation(free, dropped)),
    length(found[[1L]]$kept) - length(found[[2L]]$kept)
  )
  labels <- table$labels
  formula <- paste0("`", labels$recorded$name, " ~ ", labels$truth$name, " * ", labels$exposure$name, "`")
  identified <- !any(misclass_unvalidated(table$counts))
  check <- check_row(
    c(error_form = paste("Errors are", table$error)), test$statistic, test$p.value,
    test$p.value >= 0.01 & (identified | NA),
    paste0(
      "The data refute ", table$error, " error (p ", format_p(test$p.value), "), and assuming it can be ",
      "worse than no correction. ", misclass_ppv_advice(table) %||%
        paste0(if (identified) "Use " else "Validate some subjects of every kind, and use ", formula, ".")
    )
  )
  if (!isTRUE(check$ok)) {
    return(check)
  }
  ratio <- misclass_table_contrasts("ml")[1L, , drop = FALSE]
  inflation <- max(1, misclass_test_inflation(free, ratio))
  ends <- quietly(Map(function(study, own) {
    misclass_profile(study, own$coefficients, ratio, 0.95, NULL, inflation)
  }, studies, found))
  bind_checks(check, power_check(
    paste(table$error, "error"), diff(c(ends[[1L]])) / diff(c(ends[[2L]])), sum(table$counts[2L, 1L, ]),
    "the odds ratio", c(found[[1L]]$coefficients[[2L]], ends[[1L]]), paste("Use", formula)
  ))
}

# A likelihood whose model of the record leaves out a covariate, against the `robust` fit. That is slow, and
# is made only if few missed events were found.
misclass_power_check <- function(fields, robust) {
  left_out <- setdiff(all.vars(fields$designs$truth$terms), all.vars(fields$designs$recorded$terms))
  missed <- misclass_cell_counts(fields$study)[2L, 1L, 1L]
  if (length(left_out) == 0L || missed >= 50 || !is.list(robust)) {
    return(NULL)
  }
  design <- fields$designs$truth
  uses <- vapply(attr(design$terms, "term.labels"), function(x) any(all.vars(str2lang(x)) %in% left_out), NA)
  errors <- sqrt(diag(vcov(robust)))
  widening <- (errors / sqrt(diag(fields$covariance)))[design$assign %in% which(uses)]
  worst <- names(which.max(widening))
  if (length(worst) > 0L) {
    power_check(
      paste("errors that are free of", backticked(left_out)), widening[[worst]], missed,
      paste0("the odds ratio of `", worst, "`"), c(coef(robust)[[worst]], stats::confint(robust, worst)),
      "Use `method = \"robust\"`"
    )
  }
}

# A fit from 0.1.0 gets its checks now.
#' @export
further_checks.vb_logistic <- function(fit) { # nolint: object_name_linter.
  if (is.null(fit[["checks"]]) && fit$method == "ml") {
    quietly(refit(fit, study = replace(fit_study(fit), "checked", TRUE)))$checks
  }
}

#' @export
further_checks.vb_2x2 <- function(fit) { # nolint: object_name_linter.
  if (is.null(fit[["checks"]]) && is.null(fit[["rates"]])) misclass_error_check(fit)
}

#' @export
check_panels.vb_logistic <- function(fit) { # nolint: object_name_linter.
  if (fit$method == "robust") check_panels(fit$robust)
}
