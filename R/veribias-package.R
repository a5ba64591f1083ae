#' @keywords internal
#' @useDynLib veribias, .registration = TRUE
#' @importFrom stats anova coef confint logLik nobs predict update vcov
"_PACKAGE"

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom survival Surv
#' @export
survival::Surv

# ggplot2's pronoun, which is defined inside aes().
utils::globalVariables(".data")
