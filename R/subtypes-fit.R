#' Disease subtypes with missing traits
#'
#' Fits the two-stage polytomous logistic model to a cohort or an unmatched case-control study in
#' which the disease is typed by several traits, and some cases lack some of them.
#'
#' A subtype is a combination of the traits' levels. In the first stage, each subtype has its own
#' logistic regression against the controls. In the second, each covariate's log odds ratios over the
#' subtypes follow a linear model in the traits. So `x` is the log odds ratio of the reference subtype,
#' which has every trait at its first level, and `x:erneg` is how much higher it is for `er = "neg"`,
#' with the other traits held fixed. `x:score(grade)` is how much it rises with each unit of `grade`. A
#' trait's being missing may depend on the covariates and on the variables of `missingness` (missing at
#' random, MAR), but not on the value that is missing.
#'
#' @section Methods:
#' * `"pcl"`, the pseudo-conditional likelihood, compares each case with all the controls. It rests on the
#'   intercepts' model only to share out the incomplete cases, so a wrong one biases it less. Each control is
#'   weighted by its probability, were it a case, of lacking the same traits. That probability comes from a
#'   logistic model for each trait, given `missingness` and which earlier traits are missing; it may not
#'   depend on any trait's value. Standard errors are the sandwich, which allows for the controls, the weights
#'   and each subject's leverage. `missingness = ~ 1` gives the estimator and sandwich as published; that is
#'   biased when missingness depends on a covariate. Either way the covariates are centred in the equations,
#'   so that their origin does not matter.
#' * `"ml"` maximises the full likelihood. It needs no model for missingness, which may also depend on
#'   the traits that are known. It is biased if `intercepts` is wrong.
#' * `"complete"` (or `"naive"`) is maximum likelihood without the incomplete cases. It is also biased if
#'   missingness depends on a covariate.
#'
#' @section Variables that only cases have:
#' Small tumours often leave no tissue to type. Declare that with `missingness = ~ . + size`, where `size`
#' is `NA`, or any one value, in all controls. The fit is then by the mean score method (Reilly and Pepe
#' 1995), and its `method` reads `"mean_score"`. The same happens with `"ml"` for any variable that
#' `missingness` has and `formula` lacks.
#'
#' An imputation model of the cases' traits, in which each covariate and each such variable acts on every
#' trait, shares out the incomplete cases. The full likelihood is maximised at those shares, so the odds
#' ratios are not adjusted for `size`. Standard errors are the sandwich of both steps. Missingness may also
#' depend on the known traits, and a case that lacks `size` gets a separate category. The imputation model
#' must be about right, so write any curve or interaction that it needs into `missingness`.
#'
#' @section The intercepts:
#' The intercepts say how common each subtype is. By default they let every pair of traits be associated,
#' and have each interaction that `traits` has. Additive ones, `intercepts = ~ .`, say that the traits are
#' independent, and where they are not, as with ER and PR, the association passes for heterogeneity.
#'
#' A pair needs two cases in whom both traits are known for each cell of its table, and the pairs may add
#' 300 contrasts, smallest first. Otherwise it enters through a trait's score, if there is one, or is left
#' out with a message. A cell that stays empty is given a probability of zero.
#'
#' @section Checks:
#' A fit warns of each check that fails, and keeps them for [vb_check()]. The first four are score tests,
#' which fail at p < 0.01 unless stated. With clusters each is divided by its mean design effect.
#' * **Association of the traits:** do the intercepts lack terms in two or three traits? Up to 300
#'   contrasts are tested, at the maximum of the full likelihood. `"pcl"` needs no such test if every
#'   case is complete.
#' * **Missingness,** for `"pcl"`: does a trait's being missing depend on the known levels of the others,
#'   as when HER2 is tested mostly in ER-negative tumours? If so, use `"ml"`. The p-value is the smallest
#'   of the traits', times their number.
#' * **Additivity,** at p < 0.03 over all covariates: does an effect need interactions of the traits? If an
#'   exposure raises only triple-negative disease, `~ er + pr + her2` makes other subtypes look protected. One
#'   test is of the pairs of traits, with up to 100 contrasts. The other is of the one subtype that could
#'   explain the fitted heterogeneity, if there is one.
#' * **Omitted predictors:** does an unused column of `data` predict that a case lacks a trait? It fails if
#'   imputing with it also moves an estimate by half a standard error. [vb_selection] has the rules.
#' * **Matching,** with `cluster`: are the clusters matched sets? The model is for unmatched studies, and
#'   `cluster` changes only its standard errors.
#' * **Overlap,** for the mean score: is some kind of case never typed?
#'
#' @section Sparse data:
#' Subtypes with no cases are normal, but every level of a trait needs a case. A contrast is left out,
#' with a warning and the coefficient `NA`, if the cases in whom its traits are known cannot estimate
#' it. The same goes for a coefficient that the data drive to infinity. One that rests on a single case
#' has no standard error, and a sandwich standard error that rests on fewer than ten gets a warning. The
#' limits are 1,024 subtypes and 1,000 coefficients.
#'
#' @param formula The first stage, such as `case ~ age + smoking`. The second level (or 1, or `TRUE`) is
#'   a case.
#' @param traits The second stage, such as `~ grade + er`, or `~ (grade + er)^2` with second-order
#'   contrasts. A named list gives each term of `formula` its own, with `~ 1` for the same effect on every
#'   subtype; one unnamed formula in it serves the other terms. Traits are categorical, even if they are
#'   numbers, and are ignored for controls. `score(grade)` fits a trend instead, from the lowest value:
#'   per unit of a number, or per level of an ordered factor. `NA` or `""` is missing. A code such as 888
#'   or `"Unknown"` is an ordinary level until you make it `NA` or give it in `unverified`.
#' @param data A data frame. It needs controls as well as cases. Rows that lack the case status or a covariate
#'   are dropped.
#' @param method `"pcl"`, `"ml"` or `"complete"`.
#' @param intercepts The second stage of the intercepts; the default is pairwise. `.` stands for all the
#'   traits as categories, so `~ .` is additive, as in the paper, and `~ .^3` has three-way terms. It should
#'   have every term of `traits`: otherwise the estimates depend on where a covariate has its zero.
#' @param missingness A one-sided formula for what a trait's being missing may depend on.
#'   The default is the covariates, for which `.` stands. It may have variables that only cases have.
#' @param ignore A one-sided formula of unused columns that only follow from the typing, which the check of
#'   unused columns must pass over; `TRUE` for all.
#' @param unverified Values of the traits that mean "missing", such as `888`.
#' @inheritParams vb_input
#' @return A fit of class `vb_subtypes`; see [vb_subtypes_methods], [vb_subtype_ratios()],
#'   [anova.vb_subtypes()], [vb_subtype_scan()] and [predict.vb_subtypes()].
#' @references
#' Miao J, Sinha S, Wang S, Diver WR, Gapstur SM (2014). Analysis of multivariate disease classification data
#' in the presence of partially missing disease traits. *Journal of Biometrics and Biostatistics* 5, 197.
#'
#' Reilly M, Pepe MS (1995). A mean score method for missing and auxiliary covariate data in regression
#' models. *Biometrika* 82, 299-314.
#' @seealso `vignette("subtypes")`.
#' @concept aetiological heterogeneity
#' @concept etiologic heterogeneity
#' @concept two-stage polytomous logistic regression
#' @concept pseudo-conditional likelihood
#' @concept mean score method
#' @concept missing at random (MAR)
#' @examples
#' set.seed(1)
#' cohort <- vb_simulate("miao_subtypes_cohort")
#' fit <- vb_subtypes(case ~ weight_gain, ~ grade + stage + histology + er + pr, cohort)
#' summary(fit)
#'
#' cohort$grade <- as.ordered(cohort$grade)
#' vb_subtypes(case ~ weight_gain, ~ score(grade) + er, cohort)
#' @export
vb_subtypes <- function(formula, traits, data = NULL, method = c("pcl", "ml", "complete"), intercepts = NULL,
                        missingness = NULL, weights = NULL, cluster = NULL, subset = NULL,
                        unverified = NULL, event = NULL, levels = NULL, ignore = NULL) {
  keeping_warnings({
    reading <- read_input(NULL, "formula", "traits")
    if (identical(method, "naive")) method <- "complete"
    arguments <- c(reading, list(
      formula = if (!missing(formula)) formula, traits = if (!missing(traits)) traits,
      intercepts = intercepts,
      missingness = missingness, method = check_choice(method, c("pcl", "ml", "complete"), "method"),
      weights = weights, cluster = cluster
    ))
    estimate_study.vb_subtypes(NULL, arguments, open_study(data, weights, cluster, match.call()))
  })
}

#' @export
estimate_study.vb_subtypes <- function(family, arguments, study) { # nolint: object_name_linter.
  formulas <- subtypes_formulas(
    arguments$formula, arguments$traits, arguments$intercepts, arguments$missingness, study$source,
    arguments[c("weights", "cluster")]
  )
  written <- c("formula", "traits", "intercepts", "missingness")
  arguments[written] <- formulas[written]
  frame <- subtypes_frame(formulas, study, arguments$method)
  study <- subtypes_study(formulas, frame, subtypes_method(arguments$method, formulas, frame))
  further <- subtypes_further(study, frame, study$method)
  found <- call_core("subtypes_fit", c(study$core, list(influence = FALSE, further = further$contrasts)))
  fields <- c(
    list(method = study$method, verified = sum(frame$cases[subtypes_is_complete(frame$observed)])),
    frame[c("status", "levels", "observed", "cases")], subtypes_estimates(found, study),
    list(
      missingness = subtypes_missingness(found$missingness, study, frame),
      checks = bind_checks(
        subtypes_check_intercepts(found$association, further), subtypes_check_missingness(study),
        subtypes_check_imputation(found, study)
      )
    )
  )
  fit <- new_fit(fields, c("vb_subtypes", "vb_regression"), "vb_subtypes", arguments, frame$call, frame)
  if (frame$checked) {
    fit$checks <- bind_checks(
      fit$checks, subtypes_check_additivity(fit, study), subtypes_check_matching(study)
    )
  }
  subtypes_diagnose(fit)
  if (frame$checked && subtypes_corrects(fit)) {
    fit <- with_selection(fit, frame, subtypes_selections(frame, formulas))
  }
  fit
}

# The model's parts, and in `core` what the core needs to fit it.
subtypes_study <- function(formulas, frame, method) {
  design <- build_design(formulas$formula, frame$data, "formula")
  if (attr(design$terms, "intercept") == 0L || length(design$columns) < 2L) {
    abort("bad_argument", "`formula` needs its intercept and at least one covariate, as in `case ~ age`.")
  }
  used <- method != "complete" | subtypes_is_complete(frame$observed)
  cases <- frame$cases * used
  subtypes_check_levels(frame$levels, frame$observed, cases, method)
  sample <- frame$sample
  if (!all(used)) sample <- recount(sample, c(1, used)[frame$groups + 1L])
  core <- list(
    columns = design$columns, levels = lengths(frame$levels), observed = t(frame$observed),
    groups = frame$groups, sample = sample
  )
  varying <- call_core("subtypes_varying", core)$columns
  model <- subtypes_coefficients(formulas, design, frame$levels, frame$observed, cases, varying)
  core <- c(core, list(
    contrasts = subtypes_contrast_matrix(model$rules, frame$levels),
    covariate = model$covariate[model$estimable], contrast = model$contrast[model$estimable],
    missingness = if (method == "pcl") subtypes_missingness_columns(formulas, frame, design)
  ))
  if (method == "mean_score") {
    core$imputation <- subtypes_imputation(formulas$missingness, frame, attr(design$terms, "term.labels"))
  }
  list(method = method, design = design, model = model, cases = cases, core = core)
}

# The fit's numerical fields. `parameters` and `joint` cover the intercepts too, and hold 0 for what was
# left out; `coefficients` and `covariance` are the slopes as users see them.
subtypes_estimates <- function(found, study) {
  model <- study$model
  kept <- which(model$estimable)[found$kept]
  report_aliased(study$design, model$covariate[kept], "formula")
  if (all(model$covariate[kept] == 1L)) {
    abort("not_identified", "No covariate of `formula` varies among the subjects analysed.")
  }
  place <- diag(length(model$names))[, kept, drop = FALSE]
  square <- function(values) place %*% values %*% t(place)
  fit <- list(
    parameters = stats::setNames(drop(place %*% found$coefficients$estimates), model$names), kept = kept,
    joint = square(found$coefficients$covariance), bread = square(found$bread),
    flat = place %*% found$flat, units = drop(place %*% found$units), model = model,
    design = stored_design(study$design),
    convergence = found$convergence, df = length(kept)
  )
  if (study$method %in% c("ml", "complete")) fit$log_likelihood <- found$convergence$log_likelihood
  c(subtypes_select(fit, model$covariate > 1L), fit)
}

# Whether the linear functions in `rows` of the parameters change along a direction in which the data
# say nothing, or in which one case says all.
subtypes_is_flat <- function(fit, rows) {
  rowSums((rows %*% fit$flat)^2) > 1e-12 * drop(rows^2 %*% fit$units^2)
}

subtypes_moves <- function(rows, directions) {
  rowSums(abs(rows %*% directions)) > 1e-6
}

# Some parameters with their covariance, which are `NA` where the data do not give them.
subtypes_select <- function(fit, chosen) {
  rows <- diag(length(chosen))[chosen, , drop = FALSE]
  unknown <- !which(chosen) %in% fit$kept | subtypes_is_flat(fit, rows)
  coefficients <- replace(fit$parameters[chosen], unknown, NA_real_)
  covariance <- fit$joint[chosen, chosen, drop = FALSE]
  dimnames(covariance) <- list(names(coefficients), names(coefficients))
  unknown <- unknown | subtypes_moves(rows, fit$model$single)
  covariance[unknown, ] <- covariance[, unknown] <- NA_real_
  list(coefficients = coefficients, covariance = covariance)
}

subtypes_diagnose <- function(fit) {
  warn_unconverged(fit$convergence, "The subtype model")
  model <- fit$model
  slopes <- which(model$covariate > 1L)
  name <- function(chosen) backticked(model$names[slopes[chosen]])
  omitted <- !model$estimable[slopes] & model$covariate[slopes] %in% model$covariate[fit$kept]
  if (any(omitted)) {
    warn(
      "not_estimable", "Left out ", name(omitted), ", which the cases with those traits known cannot ",
      "estimate. The other coefficients take it to be 0. Merge levels, or drop the term from `traits`."
    )
  }
  loose <- slopes %in% fit$kept & is.na(fit$coefficients)
  if (any(loose)) {
    warn(
      "boundary", "The data give no finite estimate of ", name(loose), ", shown as `NA`. At some value of ",
      "the covariate there may be no control, or no case known to have a trait's level. Merge levels, or ",
      "give the covariate fewer contrasts."
    )
  }
  subtypes_check_errors(fit, slopes)
  if (length(model$unpaired) > 0L) {
    inform(
      "unpaired", "The intercepts take the traits in ", backticked(model$unpaired), " to be independent: ",
      "there are too many levels for the cases in whom both are known. Merge levels, or set `intercepts`."
    )
  }
  warn_checks(fit$checks)
}

subtypes_has_sandwich <- function(fit) {
  fit$method %in% c("pcl", "mean_score") || sample_has(fit$sample, "clusters")
}

subtypes_check_errors <- function(fit, slopes) {
  has_error <- !is.na(diag(fit$covariance))
  single <- !is.na(fit$coefficients) & !has_error
  if (any(single)) {
    warn(
      "single_subject", "There is no standard error for ", backticked(names(which(single))), ", which one ",
      "case alone determines. Merge levels, or drop the term from `traits`."
    )
  }
  few <- has_error & rowSums(abs(fit$model$few))[slopes] > 0
  if (any(few) && subtypes_has_sandwich(fit)) {
    warn(
      "few_cases", "Fewer than ", subtypes_few_cases, " cases determine ", backticked(names(which(few))),
      ", so the sandwich's intervals may be too narrow. Merge levels, or drop the term from `traits`."
    )
  }
}
