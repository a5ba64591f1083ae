# The names of bcROCsurface up to 1.0-5, which fix those of the functions and their arguments.
# nolint start: object_name_linter, T_and_F_symbol_linter.

#' The older names of bcROCsurface
#'
#' The functions as bcROCsurface named them up to version 1.0-5, and as To Duc's thesis does. Each calls
#' its newer namesake: [pre_data()], [rho_mlogit()], [rho_knn()], [cv_knn()], [rocs.tcf()], [rocs()],
#' [vus_mar()], [asy_cov_tcf()] and [asy_var_vus()].
#'
#' @param D,T,Dvec,V,X `dise`, `diag_test`, `dise_vec`, `veri_stat` and `x_mat`.
#' @param K,K.list,rhoEst,piEst `k`, `k_list`, `rho_est` and `pi_est`.
#' @param level,ci.level,sur.col,BOOT,nR `ci_level` (both), `surf_col`, `boot` and `n_boot`.
#' @param A Ignored: `rhoEst` holds the covariates.
#' @param method,formula,data,test,maxit,trace,type,plot,cps,ncp,ellipsoid,cpst,ci As in the newer function.
#' @param obj_tcf,obj_vus,parallel,ncpus,x,... As in the newer function.
#' @return As from the newer function, with the older field names: `D` and `Dvec` from `preDATA()`; and
#'   from `vus()` the class `vus` with `vus.fit`, `t.stat`, `p.val_norm`, `ci.norm`, `ci.logit`,
#'   `ci.level`, `BOOT` and `nR`.
#' @family bcROCsurface functions
#' @examples
#' marker <- screening$marker
#' prepared <- preDATA(screening$stage, marker, plot = FALSE)
#' classes <- prepared$Dvec
#' verified <- as.numeric(!is.na(screening$stage))
#'
#' rho <- rhoMLogit(prepared$D ~ marker + age, screening)
#' volume <- vus("msi", marker, classes, verified, rhoEst = rho)
#' asyVarVUS(volume, marker, classes, verified, rhoEst = rho)
#' fractions <- ROCs.tcf("msi", marker, classes, verified, rhoEst = rho, cps = c(1, 3))
#' asyCovTCF(fractions, marker, classes, verified, rhoEst = rho)
#'
#' x <- cbind(marker, screening$age)
#' k <- CVknn(x, classes, verified, type = "mahala")
#' near <- rhoKNN(x, classes, verified, K = k, type = "mahala")
#' surface <- ROCs("knn", marker, classes, verified, rhoEst = near, plot = FALSE)
#' head(surface$vals)
#' @export
preDATA <- function(D, T, plot = TRUE) {
  invisible(stats::setNames(pre_data(D, T, plot), c("D", "Dvec", "order")))
}

#' @rdname preDATA
#' @export
rhoMLogit <- function(formula, data, test = FALSE, maxit = 500, trace = FALSE) {
  rho_mlogit(formula, data, test, maxit, trace)
}

#' @rdname preDATA
#' @export
rhoKNN <- function(X, Dvec, V, K, type = c("eucli", "manha", "canber", "lagran", "mahala"), trace = FALSE) {
  rho_knn(X, Dvec, V, K, type, trace)
}

#' @rdname preDATA
#' @export
CVknn <- function(X, Dvec, V, K.list = NULL, type = "eucli", plot = FALSE) {
  cv_knn(X, Dvec, V, K.list, type, plot)
}

#' @rdname preDATA
#' @export
ROCs.tcf <- function(method = "full", T, Dvec, V = NULL, rhoEst = NULL, piEst = NULL, cps) {
  rocs.tcf(method, T, Dvec, V, rhoEst, piEst, cps)
}

#' @rdname preDATA
#' @export
ROCs <- function(method = "full", T, Dvec, V, A = NULL, rhoEst = NULL, piEst = NULL, ncp = 100,
                 plot = TRUE, ellipsoid = FALSE, cpst = NULL, level = 0.95, sur.col = c("gray40", "green"),
                 BOOT = FALSE, nR = 250, parallel = FALSE, ncpus, ...) {
  rocs(
    method, T, Dvec, V, rhoEst, piEst, ncp, plot, ellipsoid, cpst, level, sur.col, BOOT, nR, parallel, NULL,
    ...
  )
}

legacy_fields <- c(
  vus_fit = "vus.fit", std = "std", t_stat = "t.stat", p_val_norm = "p.val_norm", ci_norm = "ci.norm",
  ci_logit = "ci.logit", call = "call", ci_level = "ci.level", boot = "BOOT", n_boot = "nR"
)

#' @rdname preDATA
#' @export
vus <- function(method = "full", T, Dvec, V, rhoEst = NULL, piEst = NULL, ci = TRUE, ci.level = 0.95,
                BOOT = FALSE, nR = 250, parallel = FALSE, ncpus, trace = TRUE) {
  result <- vus_mar(method, T, Dvec, V, rhoEst, piEst, ci, ci.level, BOOT, nR, trace = trace)
  result$call <- portable_call(match.call(), "vus")
  structure(result, names = unname(legacy_fields[names(result)]), class = "vus")
}

#' @rdname preDATA
#' @export
print.vus <- function(x, ...) {
  print(structure(x, names = names(legacy_fields)[match(names(x), legacy_fields)], class = "vus_mar"), ...)
  invisible(x)
}

#' @rdname preDATA
#' @export
asyCovTCF <- function(obj_tcf, T, Dvec, V = NULL, rhoEst = NULL, piEst = NULL, BOOT = FALSE, nR = 250,
                      parallel = FALSE, ncpus) {
  asy_cov_tcf(obj_tcf, T, Dvec, V, rhoEst, piEst, BOOT, nR)
}

#' @rdname preDATA
#' @export
asyVarVUS <- function(obj_vus, T, Dvec, V = NULL, rhoEst = NULL, piEst = NULL, BOOT = FALSE, nR = 250,
                      parallel = FALSE, ncpus) {
  asy_var_vus(obj_vus, T, Dvec, V, rhoEst, piEst, BOOT, nR)
}

# nolint end
