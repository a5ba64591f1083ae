# Reference grids for emmeans.

#' @rdname vb_ecosystem
#' @exportS3Method emmeans::recover_data
recover_data.vb_regression <- function(object, ...) { # nolint: object_name_linter.
  terms <- terms_with_offsets(object)
  given <- list(...)[["data"]]
  data <- given %||% cohort_frame(object)
  predictors <- intersect(all.vars(terms), names(data))
  data <- plain_frame(.subset(data, predictors), nrow(data))
  if (!is.null(given) && anyNA(data)) {
    abort(
      "bad_argument", "`data` has missing values in ", backticked(names(Filter(anyNA, data))),
      ", and its other rows need not be like the cohort. Leave it out, or set the grid with `at`."
    )
  }
  if (!is.null(attr(terms, "offset"))) data <- with_offset_columns(data, terms)
  if (length(predictors) == 0L) data[["1"]] <- 1
  # emmeans reads a transformation of the response from the call.
  call <- if (fit_link(object) == "identity") object$call else object$call[1L]
  call$offset <- call$weights <- NULL
  structure(data, call = call, terms = terms, predictors = names(data), responses = character())
}

# The design's terms, with the offsets that it leaves out.
terms_with_offsets <- function(fit) {
  terms <- fit_design(fit)$terms
  offsets <- split_special(stats::formula(fit), "offset")$terms
  if (length(offsets) == 0L) {
    return(terms)
  }
  right <- Reduce(function(sum, term) call("+", sum, call("offset", term[[2L]])), offsets, terms[[2L]])
  stats::terms(one_sided(right, formula_env(stats::formula(fit))))
}

# Some versions of emmeans hold an offset at its own mean, by a column for it, and others at its variables'
# means. This adds whatever the installed one adds for lm().
with_offset_columns <- function(data, terms) {
  offsets <- as.list(attr(terms, "variables"))[attr(terms, "offset") + 1L]
  right <- Reduce(function(sum, term) call("+", sum, term), offsets)
  formula <- stats::as.formula(call("~", offsets[[1L]][[2L]], right), environment(terms))
  found <- emmeans::recover_data(do.call(stats::lm, list(formula, data)))
  added <- setdiff(names(found), c(names(data), "1"))
  replace(data, added, .subset(found, added))
}

#' @rdname vb_ecosystem
#' @exportS3Method emmeans::emm_basis
emm_basis.vb_regression <- function(object, trms, xlev, grid, ...) { # nolint: object_name_linter.
  if (!is.null(list(...)[["vcov."]])) abort("bad_argument", "`vcov.` is not supported. Refit with `cluster`.")
  if (fit_scale(object) == "risk") {
    abort("not_supported", "A positive predictive value alone identifies only risk ratios. Use `tidy()`.")
  }
  rows <- fit_matrix(object, grid, "emmeans")
  model <- linear_predictors(object, colnames(rows))
  known <- !is.na(model$coefficients)
  misc <- if (model$link != "identity") {
    list(tran = model$link, inv.lbl = c(logit = "prob", log = "rate")[[model$link]])
  }
  if (!is.null(names(model$maps))) misc$ylevs <- stats::setNames(list(names(model$maps)), model$outcome)
  basis <- function(rows) do.call(rbind, lapply(model$maps, function(map) rows %*% map))
  list(
    X = basis(rows), bhat = unname(model$coefficients),
    nbasis = if (all(known)) {
      matrix(NA)
    } else {
      null_directions(basis(fit_matrix(object, cohort_rows(object)$data, "emmeans")), known)
    },
    V = test_covariance(object, model$covariance[known, known, drop = FALSE]),
    dffun = function(k, dfargs) dfargs$df, dfargs = list(df = few_cluster_df(object)), misc = as.list(misc)
  )
}

# The combinations of coefficients that cannot be estimated: each aliased column less its fit on the `known`.
null_directions <- function(matrix, known) {
  directions <- diag(length(known))[, !known, drop = FALSE]
  fitted <- qr.coef(qr(matrix[, known, drop = FALSE]), matrix[, !known, drop = FALSE])
  directions[known, ] <- -replace(fitted, is.na(fitted), 0)
  qr.Q(qr(directions))
}
