#' Missing at random: who was verified, and what a fit assumes
#'
#' The doubly robust corrections assume that verification is missing at random (MAR) given the variables in
#' the call, and that every kind of subject had some chance of it (positivity). They share one model of the
#' verification (or sampling) probability: [vb_roc()], [vb_confusion()], [vb_regress()], [vb_logistic()],
#' [vb_hazards()] with `baseline = "cox"`, and [vb_cuminc()]. `print()` of a fit states its assumption, with
#' the variables that it names, and the fit keeps that as `selection$assumes`.
#'
#' @section Referral rules:
#' The automatic model ([vb_auto()]) ranks subjects by a penalised spline logit. It then recalibrates: it
#' replaces the fitted probabilities by the shares that were verified along that ranking unless the logit does
#' as well. So a ratio, a risk score or a threshold for each site needs only its variables in the call. If
#' nobody with a low score was verified, the fit warns, and [vb_bounds()] gives bounds.
#'
#' @section Clusters, or several rows for a patient:
#' Name the patient with `cluster`, or with `id` for start-stop rows. If all or none of each one's rows are
#' verified, patients are taken to have been chosen, by their number of rows and each variable's greatest and
#' mean value. For start-stop rows it is their last time and status and the means over time, so splitting the
#' follow-up changes no estimate. Periods that come without an `id` warn.
#'
#' @section Missing values:
#' A missing value in a variable that only automatic models use, a surrogate (`proxies`) included, counts as a
#' separate category. A row that lacks a marker or a covariate of the model is dropped, as `glm()` drops it.
#' If that depends on the outcome, a surrogate or an auxiliary variable (for accuracy, on anything) and moves
#' the result by half a standard error, the fit warns.
#'
#' `incomplete = "weight"` weights the complete rows by the inverse of their probability of being complete,
#' given the call's other variables. That is also the analysis of a marker that was assayed in a case-cohort
#' sample. Intervals take those weights as given, and so are a little wide. With several markers, a row needs
#' them all.
#'
#' @section What the call names:
#' Whatever a call names came before verification, so the automatic models use it if it predicts who was
#' verified. That covers the column behind an expression such as `I(psa >= 4)`, the variables of `subset`, a
#' survey's strata, the cluster (if clusters have ten rows on average), its size, a row's rank in it, and the
#' levels of a whole number that may be a code. Each gets a score test. Those that pass 0.01 after Bonferroni
#' are added, the best first, and `print()` lists them. If one has too many levels to add, the fit warns.
#'
#' @section Omitted predictors of verification:
#' Each other column of `data` is tested in the same way, allowing for clusters, against being verified and
#' against being complete. If one passes, and adding it moves the result by half a standard error or it
#' decides verification outright, the fit warns. Only you can tell whether it came before verification, and so
#' belongs in `covariates` or `auxiliary`, or after it, and so belongs in `ignore`. A column that the call
#' does not name never changes an estimate.
#'
#' [vb_check()] shows what became of every column. It does not examine identifiers, text with more than one
#' value for every ten rows, columns that merely say who was verified, or those that can only have followed
#' verification, such as surgery after a positive biopsy. Dates held as text are read as dates. It reads 2,000
#' columns, and at most 10,000 rows each of the verified and the rest, and refits with the four likeliest. A
#' check that met a limit does not say that it passed. None is made if the probabilities are known.
#'
#' @section A file of the sampled rows alone:
#' If no row is unverified and [vb_known()] gives each one's probability of having been sampled, the rows are
#' weighted by the inverses, as a survey's would be. For strata and finite populations, use a survey design.
#'
#' @section Surveys:
#' `data` may be a design from `survey::svydesign()`, or a subset of one. Its weights multiply each subject's
#' part in the estimate, and influence values are summed by sampling unit within strata. The working models
#' are not weighted, but have the weight among their variables. With everyone verified, estimates and standard
#' errors are those of `svyglm()` and `svycoxph()`.
#'
#' Standard errors take no credit for calibration of the weights, and for a finite population only if the
#' design has one stage and everyone is verified: not with weights for incomplete rows, censoring before a
#' `horizon`, or an imperfect `reference`. With fewer than 30 degrees of freedom the intervals use Student's
#' t, as for few clusters. Replicate and two-phase designs are refused, and so is any design by a likelihood
#' or by neighbours. `weights` are always frequency counts, and warn if they look like a survey's.
#' @seealso [vb_check()], [vb_weights()], and `vignette("methods")` for the formulas.
#' @concept missing at random (MAR)
#' @concept verification probability
#' @concept sampling probability
#' @concept positivity
#' @concept omitted predictor of verification
#' @concept missing values
#' @concept separate category for missing
#' @concept case-cohort design
#' @concept two-phase sampling
#' @concept complex survey
#' @concept clustered data
#' @examples
#' # Biopsy by the ratio of the marker to age, and for a tenth of the rest.
#' set.seed(1)
#' referred <- with(screening, runif(length(age)) < ifelse(marker / age > 0.03, 0.9, 0.1))
#' men <- with(screening, data.frame(marker, age, stage = replace(true_stage, !referred, NA)))
#' vb_roc(stage ~ marker, men, covariates = ~age)
#' @name vb_selection
NULL
