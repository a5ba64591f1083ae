# What a trait's being missing depends on: the weights of "pcl", and the imputation model of the mean score.

# The columns of `data` that only `missingness` names.
subtypes_outside <- function(formulas, data) {
  setdiff(intersect(all.vars(formulas$missingness), names(data)), all.vars(formulas$formula))
}

# Those of them that describe the cases: every control has none, or the same value.
subtypes_case_only <- function(formulas, study) {
  if (all(all.vars(formulas$missingness) %in% all.vars(formulas$formula))) {
    return(character())
  }
  rows <- quietly(study_frame(study, c(formulas$formula), optional = c(formulas$missingness)))
  controls <- take_rows(rows$data, which(quietly(read_known_binary(formulas$formula, rows$data))$codes == 1L))
  Filter(
    function(name) length(unique(controls[[name]][!is_blank(controls[[name]])])) < 2L,
    subtypes_outside(formulas, controls)
  )
}

# The likelihood cannot use a variable that is not a covariate, and "pcl" needs it for the controls too.
subtypes_method <- function(method, formulas, frame) {
  unusable <- switch(method, pcl = frame$case_only, ml = subtypes_outside(formulas, frame$data))
  if (length(unusable) > 0L && !all(subtypes_is_complete(frame$observed))) "mean_score" else method
}

# Without a covariate the weights cancel, and the core is given no column.
subtypes_missingness_columns <- function(formulas, frame, design) {
  if (is.null(formulas$missingness) || length(frame$case_only) > 0L) {
    return(design$columns)
  }
  outside <- subtypes_outside(formulas, frame$data)
  if (length(outside) > 0L) {
    warn(
      "missingness_only", backticked(outside), " is in `missingness` but not in `formula`, so the estimates ",
      "are biased if it bears on the risk of disease. Add it to `formula`, or use `method = \"ml\"`."
    )
  }
  columns <- build_design(formulas$missingness, frame$data, "missingness")$columns
  if (identical(names(columns), "(Intercept)")) list() else columns
}

# The mean score's imputation model, in which every term of `formula`, `except` the covariates that it has
# already, acts on every trait. A case that lacks a term gets the mean, and an indicator.
subtypes_imputation <- function(formula, frame, except) {
  is_case <- frame$groups > 0L
  cases <- take_rows(frame$data, which(is_case))
  fill <- function(values, rows) replace(rep(mean(values), length(is_case)), rows, values)
  columns <- lapply(setdiff(attr(formula_terms(formula), "term.labels"), except), function(label) {
    term <- one_sided(str2lang(label), formula_env(formula))
    inputs <- cases[intersect(all.vars(term), names(cases))]
    known <- !Reduce(`|`, lapply(inputs, is_blank), logical(nrow(cases)))
    if (!any(known)) {
      abort("bad_column", "`", label, "` is missing in every case. Leave it out of `missingness`.")
    }
    design <- quietly(build_design(term, take_rows(cases, which(known)), "missingness"))
    c(
      lapply(design$columns[design$assign > 0L], fill, which(is_case)[known]),
      if (!all(known)) list(fill(1 * !known, is_case))
    )
  })
  rules <- do.call(rbind, lapply(seq_along(frame$levels), subtypes_term_rules, sizes = lengths(frame$levels)))
  list(columns = c(list(), do.call(c, columns)), contrasts = subtypes_contrast_matrix(rules, frame$levels))
}

# The models for each trait's being missing, as one set of coefficients.
subtypes_missingness <- function(models, study, frame) {
  if (length(models) == 0L) {
    return(NULL)
  }
  traits <- names(frame$levels)[vapply(models, `[[`, 0L, "trait")]
  parts <- lapply(seq_along(models), function(j) {
    warn_unconverged(models[[j]]$convergence, paste0("The model for `", traits[[j]], "` being missing"))
    columns <- c(names(study$core$missingness), sprintf("is.na(%s)", traits[seq_len(j - 1L)]))
    name_coefficients(models[[j]]$coefficients, paste0(traits[[j]], ":", columns), models[[j]]$kept)
  })
  coefficients <- lapply(parts, `[[`, "coefficients")
  owner <- rep(seq_along(parts), lengths(coefficients))
  coefficients <- unlist(coefficients)
  # The models' scores are uncorrelated within a subject, but need not be within a cluster.
  between <- if (sample_has(frame$sample, "clusters")) NA_real_ else 0
  covariance <- matrix(between, length(owner), length(owner), dimnames = rep(list(names(coefficients)), 2L))
  for (j in seq_along(parts)) covariance[owner == j, owner == j] <- parts[[j]]$covariance
  list(coefficients = coefficients, covariance = covariance)
}
