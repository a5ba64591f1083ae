#' The VUS and its variance, as in bcROCsurface
#'
#' These report the asymptotic variance as To Duc's thesis gives it. It is the sandwich variance of [vb_vus()]
#' times a factor that should be near one, but for IPW can be far from it, and the intervals then have poor
#' coverage. There is a warning when the standard error is off by more than 10%.
#'
#' @param method `"full"`, `"fi"`, `"msi"`, `"ipw"`, `"spe"` or `"knn"`; or `"naive"`. See [vb_roc()].
#' @param diag_test The test results.
#' @inheritParams rho_knn
#' @param rho_est A result of [rho_mlogit()], or for `"knn"` of [rho_knn()].
#' @param pi_est A result of [psglm()].
#' @param ci Compute the standard error, intervals and test?
#' @param ci_level The confidence level.
#' @param boot Use the bootstrap? For the VUS, `"knn"` always does.
#' @param n_boot The number of bootstrap replicates.
#' @param parallel,ncpus Ignored. Threads are set by `options(veribias.threads = )`.
#' @param trace Say what is being estimated?
#' @param obj_vus,x A result of `vus_mar()`.
#' @param digits Digits to print.
#' @param ... Unused.
#' @return `vus_mar()` returns a list of class `vus_mar` with `vus_fit` and `call`; with `ci`, also `std`,
#'   `t_stat` and `p_val_norm` (one-sided, against 1/6), `ci_norm`, `ci_logit`, `ci_level`, `boot` and
#'   `n_boot`. `asy_var_vus()` returns the variance.
#' @family bcROCsurface functions
#' @references
#' To Duc K, Chiogna M, Adimari G (2016). Bias-corrected methods for estimating the receiver operating
#' characteristic surface of continuous diagnostic tests. *Electronic Journal of Statistics* 10, 3063-3113.
#'
#' To Duc K (2017). *Statistical Evaluation of Diagnostic Tests under Verification Bias*. PhD thesis,
#' University of Padua.
#' @examples
#' prepared <- pre_data(screening$stage, screening$marker, plot = FALSE)
#' verified <- as.numeric(!is.na(screening$stage))
#' rho_est <- rho_mlogit(prepared$dise ~ marker + age, screening)
#' pi_est <- psglm(verified ~ marker + age, screening)
#' volume <- vus_mar("spe", screening$marker, prepared$dise_vec, verified, rho_est, pi_est)
#' volume
#' asy_var_vus(volume, screening$marker, prepared$dise_vec, verified, rho_est, pi_est)
#' @export
vus_mar <- function(method = "full", diag_test, dise_vec, veri_stat, rho_est = NULL, pi_est = NULL,
                    ci = TRUE, ci_level = 0.95, boot = FALSE, n_boot = 250, parallel = FALSE, ncpus,
                    trace = TRUE) {
  fit <- compat_fit(method, diag_test, dise_vec, if (!missing(veri_stat)) veri_stat, rho_est, pi_est)
  name <- toupper(method)
  if (check_flag(trace, "trace")) {
    cat("VUS by ", name, ". Subjects: ", describe_subjects(fit, sum(fit$verified)), "\n", sep = "")
  }
  estimate <- call_analysis(fit, volume_summaries(fit), "none")$estimates
  result <- list(vus_fit = structure(estimate, name = name), call = portable_call(match.call(), "vus_mar"))
  if (check_flag(ci, "ci")) {
    error <- compat_vus_error(fit, boot, n_boot)
    half <- c(-1, 1) * stats::qnorm((1 + check_level(ci_level, "ci_level")) / 2) * error
    statistic <- standardise(estimate - 1 / 6, error)
    result <- list(
      vus_fit = result$vus_fit, std = error, t_stat = statistic,
      p_val_norm = stats::pnorm(statistic, lower.tail = FALSE), ci_norm = estimate + half,
      ci_logit = drop(logit_limits(estimate, half[[2L]])),
      call = result$call, ci_level = ci_level, boot = boot, n_boot = n_boot
    )
  }
  structure(result, class = "vus_mar")
}

compat_vus_error <- function(fit, boot, n_boot) {
  if (check_flag(boot, "boot") || fit$method == "knn") {
    return(suppressWarnings(
      vb_vus(fit, inference = "bootstrap", replicates = check_count(n_boot, "n_boot", 2L))$std.error,
      "veribias_small_bootstrap"
    ))
  }
  scale <- if (is_corrected(fit)) call_core("roc_published_scale", fit["weighting"])$scale else 1
  if (abs(scale - 1) > 0.1) {
    warn(
      "published_variance", "The published formula makes this standard error ", signif(scale, 2L),
      " times the sandwich one, so its interval is unreliable. Use `vb_vus()` on a `vb_roc()` fit."
    )
  }
  scale * vb_vus(fit, inference = "sandwich")$std.error
}

#' @rdname vus_mar
#' @export
asy_var_vus <- function(obj_vus, diag_test, dise_vec, veri_stat = NULL, rho_est = NULL, pi_est = NULL,
                        boot = FALSE, n_boot = 250, parallel = FALSE, ncpus) {
  if (!inherits(obj_vus, c("vus_mar", "vus"))) {
    abort("bad_argument", "`obj_vus` must be a result of `vus_mar()`, not ", describe(obj_vus), ".")
  }
  fit <- compat_fit(attr(obj_vus[[1L]], "name"), diag_test, dise_vec, veri_stat, rho_est, pi_est)
  compat_vus_error(fit, boot, n_boot)^2
}

#' @rdname vus_mar
#' @export
print.vus_mar <- function(x, digits = 4L, ...) {
  show <- function(values) paste(format(round(as.vector(values), digits), nsmall = digits), collapse = " to ")
  name <- attr(x$vus_fit, "name")
  facts <- c(VUS = show(x$vus_fit))
  if (!is.null(x$std)) {
    how <- if (x$boot || name == "KNN") paste(x$n_boot, "bootstrap replicates") else "asymptotic"
    intervals <- c(show(x$ci_norm), show(x$ci_logit))
    names(intervals) <- paste(format_level(x$ci_level), c("normal interval", "logit interval"))
    facts <- c(
      facts, `Standard error` = paste0(show(x$std), " (", how, ")"), intervals,
      `Test of VUS = 1/6` = paste0(
        "z = ", round(x$t_stat, 2L), ", one-sided p ", format.pval(x$p_val_norm, 2L)
      )
    )
  }
  print_header(paste("Volume under the ROC surface, by", name), facts)
  invisible(x)
}
