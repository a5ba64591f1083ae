#' Odds ratios for every disease subtype
#'
#' Adds up a fit's contrasts into each covariate's odds ratio for each subtype against the controls.
#'
#' A subtype with no cases has an odds ratio if the second-stage model implies one. It is `NA` if it rests
#' on a contrast that was left out or has no finite estimate.
#'
#' @param fit A fit from [vb_subtypes()].
#' @param terms The covariates, as named in the fit's `formula` or by their columns. The default is all.
#'   The table may have up to 5,000 rows.
#' @param level The confidence level.
#' @param exponentiate Report odds ratios, or their logs? `std.error` stays on the log scale.
#' @return A table of [estimates][vb_estimates] with a row for each covariate and subtype. It has a column
#'   for each trait, and `cases`, the number of complete cases of the subtype. A trait that shares its
#'   name with another column gets a number after it.
#' @examples
#' set.seed(1)
#' fit <- vb_subtypes(case ~ x, ~ trait1 + trait2 + trait3, vb_simulate("miao_subtypes_1a"))
#' vb_subtype_ratios(fit)
#' @export
vb_subtype_ratios <- function(fit, terms = NULL, level = 0.95, exponentiate = TRUE) {
  covariates <- subtypes_covariates(check_fit(fit, "vb_subtypes"), terms)
  grid <- subtypes_grid(lengths(fit$levels))
  size <- nrow(grid) * length(covariates)
  if (size > 5000L) {
    abort("limit", count_of(size, "odds ratio"), " are past the limit of 5,000. Choose fewer `terms`.")
  }
  model <- fit$model
  contrasts <- subtypes_fit_contrasts(fit)
  covariate <- rep(covariates, each = nrow(grid))
  rows <- (rep(1, length(covariates)) %x% contrasts) * outer(covariate, model$covariate, "==")
  unknown <- !covariate %in% model$covariate[fit$kept] | subtypes_moves(rows, model$unseen) |
    subtypes_is_flat(fit, rows)
  estimate <- replace(drop(rows %*% fit$parameters), unknown, NA_real_)
  covariance <- rows %*% tcrossprod(fit$joint, rows)
  unknown <- unknown | subtypes_moves(rows, model$single)
  covariance[unknown, ] <- covariance[, unknown] <- NA_real_

  traits <- Map(function(levels, codes) factor(levels, levels)[codes], fit$levels, asplit(grid, 2L))
  taken <- c("term", estimate_columns, "statistic", "p.value", "cases")
  names(traits) <- make.unique(c(taken, names(traits)))[-seq_along(taken)]
  heading <- paste(
    if (check_flag(exponentiate, "exponentiate")) "Odds ratios" else "Log odds ratios",
    "against the controls, with", format_level(check_level(level)), "intervals"
  )
  keys <- c(list(term = fit$design$names[covariate]), traits)
  table <- new_estimates(fit, keys, estimate, covariance, level, heading = heading)
  cases <- fit$cases[match(subtypes_keys(grid), subtypes_keys(fit$observed))]
  table$cases <- rep_len(replace(cases, is.na(cases), 0), size)
  if (exponentiate) exponentiate_estimates(table) else table
}

# The columns of the first stage that `terms` picks.
subtypes_covariates <- function(fit, terms) {
  names <- fit$design$names[-1L]
  labels <- attr(fit$design$terms, "term.labels")[fit$design$assign[-1L]]
  bare <- function(text) gsub("`", "", text, fixed = TRUE)
  terms <- terms %||% names
  if (!is.character(terms) || length(terms) == 0L || !all(bare(terms) %in% bare(c(names, labels)))) {
    abort(
      "bad_argument", "`terms` must pick among ", quoted(bare(unique(c(labels, names)))), ", not ",
      describe(terms), "."
    )
  }
  1L + which(bare(names) %in% bare(terms) | bare(labels) %in% bare(terms))
}
