#' @section Which function?:
#' Everywhere, the true outcome is a column that is `NA` where it was not verified.
#'
#' | My data look like this | Function |
#' |---|---|
#' | A test for everyone, and the true class for some | [vb_roc()] |
#' | The same, but some results were never verified | [vb_bounds()], [vb_detection()] |
#' | The same, but verification followed signs that were not recorded | [vb_tipping()] |
#' | The reference standard errs, or the outcome is an event by some time | [vb_roc()] |
#' | Labels with no order, of which a sample was checked | [vb_confusion()] |
#' | A script for bcROCsurface | [vus_mar()], [rocs()] |
#' | A regression whose outcome or covariate was checked in a sample | [vb_regress()] |
#' | The same, with risks, survival curves and their differences to report | [vb_effect()] |
#' | A binary outcome whose error rates I want, or have from elsewhere | [vb_logistic()], [vb_2x2()] |
#' | I must decide whom to check | [vb_design_roc()], [vb_design_regress()], [vb_design_2x2()] |
#' | Times to events whose cause may be wrong or missed | [vb_hazards()], [vb_cuminc()] |
#' | Controls, and cases typed by traits that are sometimes missing | [vb_subtypes()] |
#' | No data yet: I want to try a method on my design | [vb_simulate()], [vb_study()] |
#'
#' [vb_read()] reads a spreadsheet or a statistics package's file, and [vb_app()] runs the analyses
#' in a web browser. `vignette("which-analysis")` leads from a study's design to the call and its checks.
#'
#' @section What all fits share:
#' * They read data, counts, clusters and codes [in one way][vb_input], and have [R's generics][vb_generics].
#' * `summary()` sets the uncorrected answer beside the corrected one, and [vb_check()] lists the checks.
#' * They treat referral, gaps, several rows for a patient and surveys [in one way][vb_selection]. No row is
#'   dropped without a message.
#' * `set.seed()` fixes all randomness, and the number of threads never changes a result.
#' * A fit is a plain list, and one saved with [saveRDS()] opens in every later version. It holds each column
#'   that the call names, and any that it warned of, in every row of the data: rows outside `subset` and
#'   incomplete rows too. It also holds the other columns' names. Share it with the same care as the data.
#'
#' @section Options:
#' * `veribias.threads`: the number of threads. The default is all the cores that R may use.
#' * `veribias.progress`: show the progress of work that takes over two seconds? The default is
#'   [interactive()].
#'
#' @section Conditions:
#' Errors inherit from `veribias_error`, warnings from `veribias_warning` and messages from
#' `veribias_message`. Each also has a class for its cause, such as `veribias_not_identified`,
#' `veribias_no_convergence` or `veribias_rows_dropped`, for use with [tryCatch()] and
#' [suppressWarnings()].
#'
#' @useDynLib veribias, .registration = TRUE
#' @importFrom graphics lines
#' @importFrom stats deviance df.residual drop1 family fitted formula model.frame model.matrix
#' @importFrom stats anova coef confint logLik nobs predict residuals terms update vcov weights
"_PACKAGE"

#' @examples
#' fit <- vb_roc(stage ~ marker, screening, covariates = ~age)
#' tidy(fit)
#' glance(fit)
#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' The response of a model of times to events
#'
#' This is [survival::Surv()]. The survival package is loaded when it is first needed.
#'
#' @name Surv
#' @return An object of class `Surv`.
#' @examples
#' Surv(c(2, 5), c(1, 0))
#' @keywords internal
#' @rawNamespace export(Surv)
NULL

.onLoad <- function(libname, pkgname) {
  # Importing it would load survival and Matrix, which takes several times as long as starting R.
  delayedAssign("Surv", survival::Surv, assign.env = topenv())
  # marginaleffects refuses a class that is neither its own nor listed here.
  options(marginaleffects_model_classes = union(getOption("marginaleffects_model_classes"), "vb_fit"))
}

# ggplot2's pronoun, which is defined inside aes().
utils::globalVariables(".data")
