# Reading the formulas of vb_subtypes(), and the cases' traits.

max_subtypes <- 1024L

# Checks the formulas against each other, and replaces `.` in them. `extras` are the formulas of
# counts and clusters, whose columns `.` leaves out.
subtypes_formulas <- function(formula, traits, intercepts, missingness, data, extras) {
  check_formula(formula, "formula", 2L, "case ~ age + smoking")
  stages <- if (is.list(traits) && length(traits) > 0L) traits else list(traits)
  lapply(stages, check_formula, "traits", 1L, "~ grade + er")
  named <- function(formulas) unlist(lapply(Filter(is.call, formulas), all.vars))
  if ("." %in% intersect(all.vars(formula), named(stages))) {
    abort("bad_argument", "`.` can stand for the covariates or for the traits, but not for both.")
  }
  check_data(data)
  formula <- expand_dot(formula, data, named(c(stages, list(intercepts), extras)))
  stages <- lapply(stages, expand_dot, data, named(c(list(formula, missingness), extras)))
  if (!is.null(intercepts)) {
    check_formula(intercepts, "intercepts", 1L, "~ grade * er")
    intercepts <- update_formula(subtypes_additive(subtypes_variables(stages)), intercepts)
  }
  if (!is.null(missingness)) {
    check_formula(missingness, "missingness", 1L, "~ age")
    missingness <- update_formula(portable_formula(right_side(formula), names(data)), missingness)
  }
  variables <- subtypes_variables(c(stages, intercepts))
  subtypes_check_roles(formula, missingness, variables, data)
  list(
    formula = formula, traits = if (is.list(traits)) stages else stages[[1L]], intercepts = intercepts,
    missingness = missingness, variables = variables, stages = stages,
    scored = names(subtypes_variables(c(stages, intercepts), subtypes_is_score))
  )
}

subtypes_is_score <- function(variable) {
  is.call(variable) && identical(variable[[1L]], quote(score))
}

# `grade` for both `grade` and `score(grade)`.
subtypes_trait <- function(variable) {
  if (!subtypes_is_score(variable)) {
    return(variable)
  }
  if (length(variable) != 2L) {
    abort(
      "bad_argument", "`score()` takes one trait, as in `score(grade)`, not `", deparse1(variable), "`. For ",
      "other scores, recode the trait as those numbers."
    )
  }
  variable[[2L]]
}

# The traits that some second-stage formulas name, each as a formula of its own. `keep` picks among
# the ways in which they are written.
subtypes_variables <- function(formulas, keep = function(variable) TRUE) {
  variables <- list()
  for (formula in formulas) {
    for (variable in lapply(Filter(keep, term_variables(formula_terms(formula))), subtypes_trait)) {
      name <- expression_label(variable)
      variables[[name]] <- variables[[name]] %||% one_sided(variable, formula_env(formula))
    }
  }
  variables
}

subtypes_additive <- function(variables) {
  sum_formula(unname(lapply(variables, `[[`, 2L)), globalenv())
}

subtypes_check_roles <- function(formula, missingness, variables, data) {
  if (length(variables) == 0L) {
    abort("bad_argument", "`traits` names no trait. Give at least one, as in `~ grade + er`.")
  }
  used <- function(model) unlist(lapply(term_variables(formula_terms(right_side(model))), all.vars))
  outcomes <- c(all.vars(formula[[2L]]), unlist(lapply(variables, all.vars)))
  circular <- intersect(intersect(c(used(formula), used(missingness %||% ~1)), outcomes), names(data))
  if (length(circular) > 0L) {
    abort(
      "bad_argument", backticked(circular), " describes the disease, so it cannot be a covariate in ",
      "`formula` or `missingness`."
    )
  }
}

# The rows to analyse, which of them are cases, and the cases' traits. Only the weights of "pcl" need every
# subject to have the variables of `missingness`.
subtypes_frame <- function(formulas, study, method) {
  case_only <- subtypes_case_only(formulas, study)
  complete <- c(formulas$formula, if (method == "pcl" && length(case_only) == 0L) formulas$missingness)
  frame <- study_frame(study, complete, unname(formulas$variables), c(formulas$missingness))
  status <- read_known_binary(formulas$formula, frame$data)
  if (length(unique(status$codes)) < 2L) {
    abort(
      "empty_class", describe_level(status, status$codes[[1L]]), " in every row analysed, but the model ",
      "compares cases with controls and needs both. From cases alone, `vb_regress()` of a trait on the ",
      "covariates gives that trait's ratios of odds ratios."
    )
  }
  cases <- which(status$codes == 2L)
  counts <- subject_counts(frame$sample)[cases]
  categories <- names(subtypes_variables(formulas$stages, Negate(subtypes_is_score)))
  traits <- Map(function(variable, name) {
    values <- formula_value(variable, frame$data)
    trait <- subtypes_read_trait(values, name, cases, status)
    if (name %in% categories) subtypes_note_categories(values, trait$levels, name)
    if (name %in% formulas$scored) attr(trait$levels, "scores") <- subtypes_scores(values, trait$levels, name)
    trait
  }, formulas$variables, names(formulas$variables))
  levels <- lapply(traits, `[[`, "levels")
  subtypes_check_count(lengths(levels))
  groups <- subtypes_groups(lapply(traits, `[[`, "codes"), lengths(levels), counts)
  c(frame, list(
    status = status[c("name", "levels")], levels = levels, observed = groups$observed, case_only = case_only,
    cases = groups$cases, groups = replace(integer(row_count(frame$sample)), cases, groups$of_case)
  ))
}

# A trait's codes among the cases. A level that only controls have, such as "none", is not a level.
subtypes_read_trait <- function(values, name, cases, status) {
  if (!is.null(dim(values))) read_outcome(values, name)
  own <- values[cases]
  if (is.factor(values)) {
    count <- function(x) tabulate(x, nlevels(values))
    own <- factor(own, levels(values)[count(own) > 0L | count(values) == 0L])
  }
  trait <- read_outcome(own, name)
  seen <- trait$levels[tabulate(trait$codes, length(trait$levels)) > 0L]
  if (length(seen) < 2L) {
    abort(
      if (length(seen) == 0L) "nobody_verified" else "empty_class", "The trait `", name, "` is ",
      if (length(seen) == 0L) "missing" else paste(quoted(seen), "or missing"), " in every case, where ",
      describe_level(status, 2L), ". Leave the trait out, or if those are the controls, make the cases the ",
      "second level."
    )
  }
  trait
}

subtypes_note_categories <- function(values, levels, name) {
  if (is.numeric(values) && length(levels) > 5L) {
    inform(
      "many_categories", "The trait `", name, "` is a number with ", count_of(length(levels), "value"),
      ", and each becomes a category. Write `score(", name, ")` for a trend, or `factor(", name, ")` to ",
      "keep them."
    )
  }
}

# Each level's distance from the first: in a number's own units, or in steps of an ordered factor.
subtypes_scores <- function(values, levels, name) {
  if (is.ordered(values) || is.logical(values)) {
    return(seq_along(levels) - 1)
  }
  scores <- if (is.numeric(values)) as.double(levels) else NA
  if (!all(is.finite(scores))) {
    abort(
      "bad_column", "`score(", name, ")` needs finite numbers or an ordered factor, but `", name, "` holds ",
      quoted(levels), ". Give their order with `ordered()`."
    )
  }
  gaps <- diff(scores)
  ends <- c(1L, length(gaps))
  far <- c(1L, length(scores))[length(gaps) > 1L & gaps[ends] > 10 * (sum(gaps) - gaps[ends])]
  if (length(far) > 0L) {
    warn(
      "far_score", "`", name, "` holds ", levels[far], ", far from its other values, and that one ",
      "decides the trend. If it is a code for unknown, make it `NA`."
    )
  }
  scores - scores[[1L]]
}

subtypes_check_count <- function(sizes) {
  if (prod(sizes) > max_subtypes) {
    abort(
      "limit", "The levels of ", enumerate(paste0("`", names(sizes), "` (", format_count(sizes), ")")),
      " make ", format_count(prod(sizes)), " subtypes, past the limit of ", format_count(max_subtypes),
      ". Each value of a trait is a level, even in `score()`: round or `cut()` a measurement, or ",
      "merge levels."
    )
  }
}

# Cases that agree on every trait form a group. `observed` has a row for each group, with 0 for a
# missing trait, and `cases` is its number of subjects.
subtypes_groups <- function(codes, sizes, counts = NULL) {
  codes <- do.call(cbind, lapply(codes, function(code) replace(code, is.na(code), 0L)))
  keys <- subtypes_cells(codes, sizes)
  distinct <- sort(unique(keys))
  of_case <- match(keys, distinct)
  list(
    of_case = of_case, observed = codes[match(distinct, keys), , drop = FALSE],
    cases = as.double(rowsum(counts %||% rep(1, length(keys)), of_case))
  )
}

subtypes_is_complete <- function(observed) {
  rowSums(observed == 0L) == 0L
}

# Stops unless every level of every trait has a case among those that the method uses.
subtypes_check_levels <- function(levels, observed, cases, method) {
  for (name in names(levels)) {
    empty <- subjects_by(new_sample(length(cases), cases), observed[, name], length(levels[[name]])) == 0
    if (any(empty)) {
      abort(
        "empty_class", "`", name, "` has no ", if (method == "complete") "complete ", "case at level ",
        quoted(levels[[name]][empty]), ". Merge it with a neighbour, or drop it from the levels."
      )
    }
  }
}
