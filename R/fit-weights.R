#' A fit's weights, and its verified rows as a survey design
#'
#' `vb_weights()` gives what each row counts for in a fit. `vb_survey()` hands the verified rows to the survey
#' package, weighted so that they stand for the cohort. Anything that it offers is then corrected: means,
#' quantiles, tables, Kaplan-Meier curves, and ordinal and multinomial models.
#'
#' Each replicate resamples the cohort's subjects, or its clusters within any survey's strata, refits the
#' verification model, and rakes the weights again: to the number of subjects and, for [vb_regress()], to the
#' totals that the fit itself was raked to. Weights for incomplete rows stay as they are. Call `set.seed()` to
#' make the replicates repeatable.
#'
#' Weighting alone rests on the verification model, so give the fit every variable that guided verification,
#' and heed its warnings. For competing risks the censored and the `trusted` count as verified, so fill in
#' their true cause from their record. With `reference`, it warns that the labels keep their errors.
#'
#' @param fit A fit that weights: from [vb_roc()] or [vb_confusion()]; from [vb_regress()] or [vb_logistic()]
#'   by `"robust"` or `"ipw"`; or from [vb_hazards()] or [vb_cuminc()] by `"robust"`. `vb_survey()` refuses an
#'   uncorrected fit, and one with `nonignorable` or `horizon`.
#' @param data The fit's data, in the same order, with any further columns. The default is the columns that
#'   the fit kept.
#' @param replicates The number of bootstrap replicates: at most 10,000, and at most 250 million divided by
#'   the number of verified rows.
#' @return `vb_weights()` returns a data frame with a row for each row analysed: its `row` in the data,
#'   whether it is `verified`, its `probability` of that (`NA` if the method uses none), and its final
#'   `weight`, or a column `weight_<class>` for each class or cause. They include any design weights, and with
#'   frequency counts are one subject's. `plot(fit, type = "weights")` draws an ROC fit's.
#'
#'   `vb_survey()` returns a design of class `svyrep.design`.
#' @seealso `vignette("ecosystem")`.
#' @concept inverse probability weights
#' @concept two-phase sampling
#' @concept replicate weights
#' @concept generalised raking
#' @examples
#' head(vb_weights(vb_roc(stage ~ marker, screening, covariates = ~age)))
#'
#' wilms <- transform(survival::nwtco, central = ifelse(in.subcohort | rel == 1, histol, NA))
#' fit <- vb_regress(rel ~ factor(central), wilms, central ~ instit, binomial, ignore = TRUE)
#' if (requireNamespace("survey", quietly = TRUE)) {
#'   set.seed(1)
#'   survey::svyby(~age, ~central, vb_survey(fit, wilms, 50), survey::svymean)
#' }
#' @export
vb_weights <- function(fit) {
  fit <- check_fit(fit)
  plain_frame(c(list(row = fit$rows), weight_table(fit)))
}

# The columns of vb_weights() but `row`.
weight_table <- function(fit) {
  UseMethod("weight_table")
}

#' @export
weight_table.default <- function(fit) {
  abort(
    c("not_supported", "bad_argument"), "A fit from `", fit$maker, "()` by method \"", fit$method, "\"",
    if (!is.null(fit[["working"]][["lambda"]])) " with `nonignorable`",
    " has no such weights. See `?vb_weights`."
  )
}

# A list with an entry for each selection, as the core's replicates take it: its `sampling` model and `codes`;
# its `rows`, unless they are all; and any `members` of units, `strata` and `columns` for the raking.
weighted_groups <- function(fit) {
  UseMethod("weighted_groups")
}

#' @export
weighted_groups.default <- weight_table.default

#' @rdname vb_weights
#' @export
vb_survey <- function(fit, data = NULL, replicates = 200) {
  fit <- check_fit(fit)
  check_installed("survey", "`vb_survey()`")
  data <- fitted_data(fit, data)
  groups <- lapply(weighted_groups(fit), function(group) {
    rows <- group[["rows"]] %||% seq_along(fit$rows)
    sample <- unclustered(unweighted(sample_rows(fit$sample, rows)))
    c(list(rows = rows, sample = sample, columns = c(list(), group$columns)), group)
  })
  unverified <- unlist(lapply(groups, function(group) group$rows[is.na(group$codes) | group$codes < 1L]))
  kept <- setdiff(seq_along(fit$rows), unverified)
  replicates <- check_count(replicates, "replicates", low = 2L, limit = min(1e4, 2.5e8 %/% length(kept)))
  weights <- call_core("selection_replicates", list(
    sample = fit$sample, groups = groups, kept = kept, replicates = replicates, seed = draw_seed()
  ))$weights
  lost <- replicates + 1L - ncol(weights)
  if (lost > 0.05 * replicates) {
    (if (ncol(weights) < 3L) abort else warn)(
      "bootstrap_failures", lost, " of ", format_count(replicates),
      " replicates had no weights, so errors from the ",
      "others may be too small. Merge small strata."
    )
  }
  if (!is.null(fit[["reference"]])) {
    warn("uncorrected", "The design holds the reference's labels, and does not correct their errors.")
  }
  warn_checks(fit$checks[fit$checks$cause %in% c("no_overlap", "left_out", "incomplete"), ])
  design <- replicate_design(take_rows(data, fit$rows[kept]), weights)
  if (is.finite(few_cluster_df(fit))) {
    design$cluster_df <- few_cluster_df(fit)
    class(design) <- c("vb_survey", class(design))
    design$degf <- survey::degf(design)
  }
  design$call <- sys.call()
  design
}

# For each subset survey takes the rank of the weights, which raking lifts past the number of clusters.
#' @exportS3Method survey::degf
degf.vb_survey <- function(design, ...) { # nolint: object_name_linter.
  min(NextMethod(), design$cluster_df)
}

# survey takes its degrees of freedom from the rank of all the replicates' weights, which for many rows costs
# more than making them. If a few rows have full rank, so have all.
replicate_design <- function(data, weights) {
  design_of <- function(rows) {
    survey::svrepdesign(
      variables = take_rows(data, rows), weights = weights[rows, 1L],
      repweights = weights[rows, -1L, drop = FALSE], type = "bootstrap", combined.weights = TRUE
    )
  }
  design <- design_of(unique(round(seq(1, nrow(data), length.out = 2L * ncol(weights)))))
  if (design$degf < ncol(weights) - 2L) {
    return(design_of(seq_len(nrow(data))))
  }
  design[c("variables", "pweights", "repweights")] <- list(data, weights[, 1L], weights[, -1L, drop = FALSE])
  design
}

# The user's `data`, if their rows are those that the fit was made from.
fitted_data <- function(fit, data) {
  if (is.null(data)) {
    return(fit$data[!names(fit$data) %in% hidden_columns])
  }
  if (inherits(data, "survey.design")) data <- data$variables
  if (nrow(check_data(data)) != nrow(fit$data)) {
    abort(
      "data_changed", "`data` must have the ", count_of(nrow(fit$data), "row"), " that the fit was made from."
    )
  }
  check_same_columns(fit, data, "`data`", "Give the fit's own data, in their order.")
  data
}
