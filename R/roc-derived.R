# Terms that are functions of those that analyse() found.

# `value` takes a matrix with a column for each old term and gives one for each new, and `slopes` gives its
# Jacobian at a vector of them. `reach` is the Jacobian through which an unseen subject acts.
derive_terms <- function(found, value, slopes, reach = slopes) {
  old <- found$estimate
  finite <- function(x) replace(x, !is.finite(x), 0)
  jacobian <- slopes(old)
  used <- is.na(jacobian) | jacobian != 0
  lost <- drop(used %*% is.na(found$error)) > 0 | !is.finite(rowSums(jacobian))
  found$estimate <- as.vector(value(rbind(old)))
  found$estimate[is.nan(found$estimate)] <- NA_real_
  if (is.null(found$draws)) {
    found$covariance <- finite(jacobian) %*% finite(found$covariance) %*% t(finite(jacobian))
  } else {
    found$draws <- value(found$draws)
    found$covariance <- stats::cov(found$draws)
  }
  found$covariance[!is.finite(found$covariance) | outer(lost, lost, `|`)] <- NA_real_
  found$error <- sqrt(pmax(diag(found$covariance), 0))
  found$df <- apply(used, 1L, function(own) min(found$df[own], Inf))
  if (!is.null(found$unseen)) {
    paths <- finite(reach(old))
    along <- function(up, down) drop(pmax(paths, 0) %*% finite(up) + pmin(paths, 0) %*% finite(down))
    unseen <- found$unseen
    found$unseen <- list(
      fall = along(unseen$fall, unseen$rise), rise = along(unseen$rise, unseen$fall),
      own = along(unseen$own, -unseen$own),
      share = apply(paths != 0, 1L, function(on) max(unseen$share[on], 0))
    )
  }
  if (!is.null(found$profile)) {
    found$profile <- lapply(Filter(length, found$profile), derive_terms, value, slopes, reach)
  }
  found
}

# `constant + weights %*% terms`. A term with no weight may be undefined.
linear_terms <- function(found, weights, constant = 0) {
  value <- function(terms) {
    sums <- lapply(seq_len(nrow(weights)), function(row) {
      own <- which(weights[row, ] != 0)
      terms[, own, drop = FALSE] %*% weights[row, own]
    })
    do.call(cbind, sums) + rep(rep_len(constant, nrow(weights)), each = nrow(terms))
  }
  derive_terms(found, value, function(terms) weights)
}

# A matrix with a row for each of `columns`, which holds its one of `values` there.
selector <- function(columns, width, values = 1) {
  replace(matrix(0, length(columns), width), cbind(seq_along(columns), columns), values)
}

# The sandwich of a cross-validated estimate takes each fold's rule as given, and so misses that every subject
# also helped to make the others' rules. If `choices` free numbers were fitted, and flattered the apparent
# estimate by `optimism`, the missing variance is `optimism^2 / choices`.
allow_for_training <- function(found, optimism, choices) {
  before <- found$error
  found$covariance <- found$covariance + tcrossprod(optimism) / choices
  found$error <- sqrt(diag(found$covariance))
  if (!is.null(found$draws)) {
    centre <- rep(found$estimate, each = nrow(found$draws))
    stretch <- rep(ifelse(before > 0, found$error / before, 1), each = nrow(found$draws))
    found$draws <- centre + stretch * (found$draws - centre)
  }
  if (!is.null(found$profile)) {
    found$profile <- lapply(Filter(length, found$profile), allow_for_training, optimism, choices)
  }
  found
}
