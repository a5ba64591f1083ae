#' The ROC surface and class fractions, as in bcROCsurface
#'
#' `rocs.tcf()` gives the three true class fractions at given cut-offs, `asy_cov_tcf()` their covariance, and
#' `rocs()` the whole surface. `rocs()` draws with rgl in an interactive session that has a display, and
#' otherwise on the current graphics device.
#'
#' @inheritParams vus_mar
#' @param cps A pair of cut-offs, or a matrix with a pair in each row.
#' @param ncp The number of cut-offs on the grid, from 3 to 3,000.
#' @param plot Draw the surface?
#' @param ellipsoid Add the confidence region at the cut-offs `cpst`?
#' @param cpst A pair of cut-offs, or a matrix with a pair in each row, of which the first is drawn.
#' @param surf_col The colours of the surface and of the ellipsoid.
#' @param boot Use the bootstrap for the covariance?
#' @param obj_tcf A result of `rocs.tcf()`.
#' @param ... Graphical parameters.
#' @return `rocs.tcf()` returns a vector of class `tcfs`, with the attributes `theta` (prevalences), `beta`
#'   (the joint probabilities of class 1 and of class 2 at or above the first cut-off, and of class 2 and of
#'   class 3 at or above the second), `cp` and `name`; or a list of them. `asy_cov_tcf()` returns a matrix, or
#'   a list of them. `rocs()` returns invisibly a list of `vals` and `cpoint`, with a row for each pair of
#'   cut-offs, and `ncp`; with an ellipsoid also `cpst`, `tcf` and `message` (1, or 0 if the covariance is
#'   singular).
#' @family bcROCsurface functions
#' @references
#' To Duc K, Chiogna M, Adimari G (2016). Bias-corrected methods for estimating the receiver operating
#' characteristic surface of continuous diagnostic tests. *Electronic Journal of Statistics* 10, 3063-3113.
#'
#' To Duc K, Chiogna M, Adimari G (2020). Nonparametric estimation of ROC surfaces in presence of verification
#' bias. *REVSTAT Statistical Journal* 18, 697-720.
#' @examples
#' prepared <- pre_data(screening$stage, screening$marker, plot = FALSE)
#' classes <- prepared$dise_vec
#' verified <- as.numeric(!is.na(screening$stage))
#' rho_est <- rho_mlogit(prepared$dise ~ marker + age, screening)
#' fractions <- rocs.tcf("msi", screening$marker, classes, verified, rho_est, cps = c(1, 3))
#' asy_cov_tcf(fractions, screening$marker, classes, verified, rho_est)
#' if (!interactive()) {
#'   rocs("msi", screening$marker, classes, verified, rho_est, ellipsoid = TRUE, cpst = c(1, 3))
#' }
#' @export
rocs <- function(method = "full", diag_test, dise_vec, veri_stat, rho_est = NULL, pi_est = NULL,
                 ncp = 100, plot = TRUE, ellipsoid = FALSE, cpst = NULL, ci_level = 0.95,
                 surf_col = c("gray40", "green"), boot = FALSE, n_boot = 250, parallel = FALSE, ncpus, ...) {
  check_count(ncp, "ncp", 3L, 3000L)
  if (check_flag(ellipsoid, "ellipsoid") && is.null(cpst)) {
    abort("bad_cuts", "An ellipsoid needs the cuts `cpst`.")
  }
  fit <- compat_fit(method, diag_test, dise_vec, if (!missing(veri_stat)) veri_stat, rho_est, pi_est)
  cat(
    "ROC surface by ", toupper(method), ". Subjects: ", describe_subjects(fit, sum(fit$verified)), "\n",
    sep = ""
  )
  result <- c(compat_grid(fit, ncp), list(ncp = ncp))
  regions <- list(NULL)
  if (ellipsoid) {
    fractions <- compat_fractions(fit, cpst, method)
    regions <- lapply(fractions, function(one) {
      cat(
        "Class fractions at (", toString(attr(one, "cp")), "): ", toString(round(c(one), 3L)), "\n", sep = ""
      )
      confidence_region(
        c(one), compat_covariance(fit, attr(one, "cp"), boot, n_boot), check_level(ci_level, "ci_level")
      )
    })
    regular <- as.double(lengths(regions) > 0L)
    if (any(regular == 0)) {
      warn("singular_region", "The covariance at `cpst` is singular, so there is no ellipsoid.")
    }
    result <- c(result, list(cpst = cpst, tcf = one_or_list(fractions), message = regular))
  }
  if (check_flag(plot, "plot")) {
    scene <- surface_scene(fit, NULL, TRUE, ci_level, rep_len(surf_col, 2L))
    scene[c("region", "label", "naive_label")] <- list(regions[[1L]], toupper(method), "Naive")
    plot_surface(scene, if (rgl_works()) "rgl" else FALSE, ...)
  }
  invisible(result)
}

rgl_works <- function() {
  interactive() && suppressWarnings(requireNamespace("rgl", quietly = TRUE)) && !rgl::rgl.useNULL()
}

compat_grid <- function(fit, ncp) {
  marker <- fit$markers[[1L]]
  ends <- range(marker$values, finite = TRUE)
  cuts <- c(-Inf, seq(ends[[1L]], ends[[2L]], length.out = ncp - 2L), Inf)
  points <- surface_points(replace(class_shares(fit, marker, cuts = cuts), "cuts", list(cuts)), gap = 1L)
  values <- do.call(cbind, points[3:5])
  labels <- as.character(round(cuts, 3L))
  pairs <- ordered_pairs(length(cuts))
  rownames(values) <- paste0("(", labels[pairs[1L, ]], " , ", labels[pairs[2L, ]], ")")
  list(vals = values, cpoint = cbind(cp1 = points$cut1, cp2 = points$cut2))
}

one_or_list <- function(results) {
  if (length(results) == 1L) results[[1L]] else results
}

#' @rdname rocs
#' @export
rocs.tcf <- function(method = "full", diag_test, dise_vec, veri_stat = NULL, # nolint: object_name_linter.
                     rho_est = NULL, pi_est = NULL, cps) {
  if (missing(cps)) abort("bad_cuts", "Give the pair of cuts as `cps`.")
  one_or_list(
    compat_fractions(compat_fit(method, diag_test, dise_vec, veri_stat, rho_est, pi_est), cps, method)
  )
}

compat_fractions <- function(fit, cuts, method) {
  cuts <- read_cuts(names(fit$markers), fit, cuts)
  theta <- call_analysis(fit, list(list(type = "prevalence")), "none")$estimates
  above <- lapply(
    class_shares(fit, fit$markers[[1L]], cuts = as.vector(cuts))$below, function(x) 1 - matrix(x, ncol = 2L)
  )
  lapply(seq_len(nrow(cuts)), function(j) {
    shares <- c(above[[1L]][j, 1L], above[[2L]][j, ], above[[3L]][j, 2L])
    structure(
      c(TCF1 = 1 - shares[[1L]], TCF2 = shares[[2L]] - shares[[3L]], TCF3 = shares[[4L]]),
      beta = shares * theta[c(1L, 2L, 2L, 3L)], theta = theta, cp = cuts[j, ], name = toupper(method),
      class = "tcfs"
    )
  })
}

#' @rdname rocs
#' @export
asy_cov_tcf <- function(obj_tcf, diag_test, dise_vec, veri_stat = NULL, rho_est = NULL, pi_est = NULL,
                        boot = FALSE, n_boot = 250, parallel = FALSE, ncpus) {
  fractions <- if (is.list(obj_tcf)) obj_tcf else list(obj_tcf)
  if (length(fractions) == 0L || !all(vapply(fractions, inherits, NA, "tcfs"))) {
    abort("bad_argument", "`obj_tcf` must be a result of `rocs.tcf()`, not ", describe(obj_tcf), ".")
  }
  one_or_list(lapply(fractions, function(one) {
    fit <- compat_fit(attr(one, "name"), diag_test, dise_vec, veri_stat, rho_est, pi_est)
    compat_covariance(fit, attr(one, "cp"), boot, n_boot)
  }))
}

compat_covariance <- function(fit, cuts, boot, n_boot) {
  if (check_flag(boot, "boot") || fit$method != "knn") {
    inference <- if (boot) "bootstrap" else "sandwich"
    return(
      vcov(vb_accuracy(fit, cuts, inference = inference, replicates = check_count(n_boot, "n_boot", 2L)))
    )
  }
  arguments <- list(
    weighting = fit$weighting, marker = core_marker(fit$markers[[1L]]), cuts = as.double(cuts)
  )
  covariance <- call_core("roc_published_covariance", arguments)$covariance
  structure(covariance, dimnames = rep(list(accuracy_terms(fit)), 2L))
}
