# bcROCsurface's way of holding the data, translated to ours.

#' Prepare the disease status, as in bcROCsurface
#'
#' Orders three classes by their medians on the test and codes them as a matrix. Unlike [vb_roc()], it
#' takes the order from the data. It warns of a possible umbrella order when two medians are equal, or
#' when the middle one of three numbered or ordered classes does not lie between the others.
#'
#' @param dise The class, with `NA` where it was not verified.
#' @param diag_test The test results.
#' @param plot Draw a box plot?
#' @return Invisibly, a list of `dise` (a factor of 1, 2 and 3 in the order of the medians), `dise_vec`
#'   (a matrix of 0 and 1 with the columns `D1` to `D3`, and `NA` in unverified rows) and `order` (the
#'   positions of the original classes).
#' @family bcROCsurface functions
#' @examples
#' prepared <- pre_data(screening$stage, screening$marker)
#' head(prepared$dise_vec)
#' @export
pre_data <- function(dise, diag_test, plot = TRUE) {
  check_test(diag_test, NROW(dise), "dise")
  outcome <- read_outcome(plain_column(dise, "dise"), "dise")
  if (length(check_verified(outcome, "dise")) != 3L) {
    abort(
      "class_count", "`dise` must have three classes, not ", length(outcome$levels),
      ". `vb_roc()` takes any number."
    )
  }
  groups <- split(as.double(diag_test), outcome$codes)
  medians <- vapply(groups, stats::median, 0, na.rm = TRUE, USE.NAMES = FALSE)
  means <- vapply(groups, mean, 0, na.rm = TRUE, USE.NAMES = FALSE)
  order <- order(medians)
  if (anyNA(outcome$codes)) {
    cat("Not verified:", sum(is.na(outcome$codes)), "of", count_of(length(diag_test), "subject"), "\n")
  }
  print_table(data.frame(class = outcome$levels, mean = means, median = medians))
  cat("Order by median:", paste(outcome$levels[order], collapse = " < "), "\n")
  if (anyDuplicated(medians) || ((is.numeric(dise) || is.ordered(dise)) && order[[2L]] != 2L)) {
    warn(
      "umbrella_order", "The medians ", enumerate(paste0(signif(medians, 3L), " (", outcome$levels, ")")),
      " neither rise nor fall throughout, so the order may be an umbrella, ",
      "which an ROC surface does not suit."
    )
  }
  if (check_flag(plot, "plot")) {
    graphics::boxplot(
      groups[order], names = outcome$levels[order], xlab = "Class", ylab = "Test",
      col = tint(plot_colours(3L), 0.4)
    )
  }
  codes <- match(outcome$codes, order)
  indicators <- outer(codes, c(D1 = 1L, D2 = 2L, D3 = 3L), `==`) + 0
  invisible(list(dise = factor(codes, 1:3), dise_vec = indicators, order = order))
}

check_test <- function(diag_test, rows, other) {
  if (!is.numeric(diag_test) || length(diag_test) != rows) {
    abort(
      "bad_argument", "`diag_test` must be numeric, with a value for each of the ", count_of(rows, "subject"),
      " in `", other, "`, not ", describe(diag_test), "."
    )
  }
}

check_status <- function(status, rows, argument) {
  if (is.factor(status)) status <- as.character(status)
  if (is.logical(status)) status <- as.integer(status)
  if (!is.atomic(status) || length(status) != rows || !all(status %in% 0:1)) {
    abort("bad_argument", "`", argument, "` must be 0 or 1 for each of the ", count_of(rows, "subject"), ".")
  }
  as.vector(status == 1)
}

# Class codes, with `NA` where not verified, from the matrix of indicators and the optional status.
compat_classes <- function(dise_vec, veri_stat) {
  if (is.data.frame(dise_vec)) dise_vec <- as.matrix(dise_vec)
  if (!is.matrix(dise_vec) || ncol(dise_vec) != 3L || is.character(dise_vec)) {
    abort("bad_argument", "`dise_vec` must be a matrix of three columns, as `pre_data()` makes it.")
  }
  codes <- as.integer(dise_vec %*% 1:3)
  verified <- if (is.null(veri_stat)) !is.na(codes) else check_status(veri_stat, length(codes), "veri_stat")
  valid <- rowSums(dise_vec == 1) == 1 & rowSums(dise_vec == 0) == 2
  bad <- which(verified & !valid %in% TRUE)
  if (length(bad) > 0L) {
    abort(
      "bad_outcome", "Row ", bad[[1L]], " is verified, but `dise_vec` does not give it exactly one class (",
      count_of(length(bad), "such row"), "). Check `dise_vec` against `veri_stat`."
    )
  }
  replace(codes, !verified, NA)
}

compat_methods <- c("full", "naive", "fi", "msi", "ipw", "spe", "knn")

# The vb_roc() fit that bcROCsurface's arguments describe.
compat_fit <- function(method, diag_test, dise_vec, veri_stat, rho_est, pi_est) {
  method <- check_choice(if (is.character(method)) tolower(method) else method, compat_methods, "method")
  classes <- compat_classes(dise_vec, veri_stat)
  check_test(diag_test, length(classes), "dise_vec")
  given <- list(
    disease = if (method %in% c("fi", "msi", "spe", "knn")) {
      check_estimates(
        rho_est, "rho_est", if (method == "knn") "prob_dise_knn" else "prob_dise", length(classes), method
      )
    },
    verification = if (method %in% c("ipw", "spe")) {
      check_estimates(pi_est, "pi_est", "prob_veri", length(classes), method)
    }
  )
  data <- list(
    dise_vec = classes, diag_test = as.double(diag_test), rho_est = given$disease$X,
    pi_est = given$verification$X
  )
  fit <- fit_by(
    "vb_roc", open_study(plain_frame(Filter(Negate(is.null), data))), formula = dise_vec ~ diag_test,
    method = method, levels = 1:3,
    disease = if (method == "knn") compat_knn(rho_est) else if (!is.null(given$disease)) ~ 0 + rho_est,
    verification = if (!is.null(given$verification)) vb_glm(~ 0 + pi_est, compat_links[[pi_est$model]])
  )
  honour_given_values(fit, given)
}

compat_links <- c(logit = "logit", probit = "probit", threshold = "identity")

compat_distances <- c(
  eucli = "euclidean", manha = "manhattan", canber = "canberra", lagran = "maximum", mahala = "mahalanobis"
)

compat_knn <- function(estimates) {
  model <- vb_knn(~rho_est, distance = compat_distances[[estimates$type]], ties = "first")
  model$k <- estimates$K
  model
}

check_estimates <- function(estimates, argument, class, rows, method) {
  makers <- c(prob_dise = "rho_mlogit", prob_dise_knn = "rho_knn", prob_veri = "psglm")
  if (!inherits(estimates, class) || NROW(estimates$X) != rows || NROW(estimates$values) != rows) {
    abort(
      "bad_argument", "Method \"", method, "\" needs `", argument, "`: one result of `", makers[[class]],
      "()` on the same ", count_of(rows, "subject"), "."
    )
  }
  estimates
}

# The working models are fitted again from their design matrices. If the user has since changed the
# fitted values, say to truncate weights, those values must be used and not silently replaced.
honour_given_values <- function(fit, given) {
  if (!is_corrected(fit) || fit$dropped > 0L) {
    return(fit)
  }
  own <- subject_weights(fit$weighting)
  own <- list(disease = own$imputed, verification = own$chance)
  for (name in names(Filter(Negate(is.null), given))) {
    values <- given[[name]]$values
    if (isTRUE(max(abs(values - own[[name]])) < 1e-3)) next
    argument <- c(disease = "rho_est", verification = "pi_est")[[name]]
    warn(
      "given_values", "The values in `", argument, "` are not those that its model gives on these data. ",
      "They are used as they stand, and standard errors treat them as known."
    )
    fit$data[[argument]] <- unname(values)
    changes <- stats::setNames(list(vb_known(sum_formula(argument))), name)
    if (fit$method == "knn") changes$method <- "msi"
    fit <- do.call(refit, c(list(fit), changes))
  }
  fit
}
