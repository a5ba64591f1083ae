#' Working models, as in bcROCsurface
#'
#' `psglm()` fits the verification probability, and `rho_mlogit()` the probability of each of three classes by
#' a multinomial logit. A row with a missing covariate keeps its place, with `NA` values.
#'
#' @param formula The response is the verification status (0 or 1) for `psglm()` and the class for
#'   `rho_mlogit()`. It may live outside `data`.
#' @param data A data frame.
#' @param model `"logit"`, `"probit"`, or `"threshold"` for the linear probability model.
#' @param test Print Wald tests of the coefficients?
#' @param trace Say what is being fitted?
#' @param maxit,... Accepted for compatibility: the fit always runs to convergence, or warns. `...` may
#'   hold only the arguments of [stats::glm.control()], `control` or `start`.
#' @return A list of class `prob_veri` or `prob_dise`, with `coeff` (for `rho_mlogit()`, a column for
#'   each of the first two classes against the third), the fitted `values`, the information `Hess`, the
#'   model matrix `X` and the `formula`; and `model`, or the response `D`.
#' @family bcROCsurface functions
#' @examples
#' pi_est <- psglm(!is.na(stage) ~ marker + age, screening, test = TRUE)
#' rho_est <- rho_mlogit(stage ~ marker + age, screening)
#' rho_est$coeff
#' @export
psglm <- function(formula, data, model = "logit", test = FALSE, trace = TRUE, ...) {
  check_choice(model, names(compat_links), "model")
  if (...length() > sum(...names() %in% c("control", "maxit", "epsilon", "start"))) {
    abort("bad_argument", "`psglm()` takes no `weights`, `subset` or `offset`. `vb_roc()` takes counts.")
  }
  setup <- compat_setup(formula, if (!missing(data)) data, parent.frame())
  formula <- setup$formula
  verified <- check_status(
    setup$response[setup$frame$rows], setup$frame$size, expression_label(formula[[2L]])
  )
  if (check_flag(trace, "trace")) cat("Verification model (", model, "): ", deparse1(formula), "\n", sep = "")
  link <- compat_links[[model]]
  found <- compat_regression(setup, "verification", link, ifelse(verified, 1L, NA), c("verified", "other"))
  if (check_flag(test, "test")) print_coefficient_tests(found)
  values <- found$chance
  family <- if (link == "identity") stats::gaussian() else stats::binomial(link)
  known <- found$X[setup$frame$rows, !is.na(found$coefficients), drop = FALSE]
  linear <- drop(known %*% stats::na.omit(found$coefficients))
  dispersion <- if (link == "identity") sum((verified - linear)^2) / (nrow(known) - ncol(known)) else 1
  weights <- family$mu.eta(linear)^2 / family$variance(family$linkinv(linear)) / dispersion
  structure(class = "prob_veri", list(
    coeff = found$coefficients, values = stats::setNames(values, rownames(found$X)),
    Hess = crossprod(known, known * weights), X = found$X, formula = setup$formula, model = model
  ))
}

#' @rdname psglm
#' @export
rho_mlogit <- function(formula, data, test = FALSE, maxit = 500, trace = FALSE) {
  setup <- compat_setup(formula, if (!missing(data)) data, parent.frame())
  formula <- setup$formula
  name <- expression_label(formula[[2L]])
  outcome <- read_outcome(setup$response[setup$frame$rows], name)
  if (length(check_verified(outcome, name)) != 3L) {
    abort("class_count", "`", name, "` must have three classes, not ", length(outcome$levels), ".")
  }
  if (check_flag(trace, "trace")) {
    cat("Disease model (multinomial logit): ", deparse1(formula), "\n", sep = "")
  }
  found <- compat_regression(setup, "disease", "logit", outcome$codes, outcome$levels)
  if (check_flag(test, "test")) print_coefficient_tests(found)
  values <- found$imputed
  dimnames(values) <- list(rownames(found$X), outcome$levels)
  verified <- setup$frame$rows[!is.na(outcome$codes)]
  known <- unname(found$X[verified, , drop = FALSE])
  block <- function(j, l) crossprod(known, known * (values[verified, j] * ((j == l) - values[verified, l])))
  structure(class = "prob_dise", list(
    coeff = matrix(found$coefficients, ncol = 2L, dimnames = list(colnames(found$X), outcome$levels[1:2])),
    values = values, Hess = rbind(cbind(block(1L, 1L), block(1L, 2L)), cbind(block(2L, 1L), block(2L, 2L))),
    D = stats::setNames(setup$response, setup$row_names), X = found$X, formula = setup$formula
  ))
}

# As for glm(), the formula may be text, and the data a list or absent.
compat_setup <- function(formula, data, env) {
  if (is.character(formula)) {
    formula <- tryCatch(stats::as.formula(formula, env), error = function(error) formula)
  }
  check_formula(formula, "formula", 2L, "response ~ marker + age")
  data <- check_data(as_study_data(data, list(formula)))
  formula <- expand_dot(formula, data)
  frame <- study_frame(open_study(data), list(right_side(formula)), list(left_side(formula)))
  list(
    frame = frame, response = formula_value(formula, frame$source), row_names = row.names(data),
    formula = portable_formula(formula, names(frame$source))
  )
}

# One working model alone, with its matrix `X` and fitted values put back among all the data's rows.
compat_regression <- function(setup, role, link, classes, levels) {
  frame <- setup$frame
  models <- stats::setNames(list(vb_glm(right_side(setup$formula), link)), role)
  weighting <- list(
    sample = frame$sample, classes = as.integer(classes), class_count = length(levels),
    method = if (role == "disease") "fi" else "ipw", mix = 1, joint = FALSE
  )
  weighting[[role]] <- prepare_model(models[[role]], "formula", frame, NULL)
  found <- estimate_working_models(weighting)
  working <- name_working_models(models, weighting, found, levels)
  check_separate_models(working)
  place <- match(seq_along(setup$row_names), frame$rows)
  values <- subject_weights(found$weighting)
  columns <- quietly(build_design(setup$formula, frame$data, "formula"))$columns
  design <- columns_matrix(columns, frame$size)[place, , drop = FALSE]
  rownames(design) <- setup$row_names
  # The core takes a linear probability model's variance to be one.
  if (link == "identity") {
    residual <- -2 * working[[role]]$convergence$log_likelihood / (
      frame$size - length(found$bases[[role]]$kept)
    )
    working[[role]]$covariance <- working[[role]]$covariance * residual
  }
  c(
    working[[role]],
    list(X = design, imputed = values$imputed[place, , drop = FALSE], chance = values$chance[place])
  )
}

print_coefficient_tests <- function(model) {
  table <- new_estimates(
    NULL, list(term = names(model$coefficients)), model$coefficients, model$covariance, 0.95
  )
  print_table(table[c("term", "estimate", "statistic", "p.value")])
}

#' Nearest-neighbour class probabilities, as in bcROCsurface
#'
#' `rho_knn()` averages the classes of each subject's `k` nearest verified neighbours, leaving the
#' subject itself out. `cv_knn()` chooses `k` by leave-one-out cross-validation on the verified
#' subjects. Ties in distance go to the earlier row; [vb_knn()] can share them instead.
#'
#' @param x_mat A numeric matrix with a row for each subject.
#' @param dise_vec The matrix of classes from [pre_data()].
#' @param veri_stat 1 for verified subjects and 0 for the others.
#' @param k The number of neighbours, or several.
#' @param k_list The numbers to try. The default runs from 1 to half the number verified, rounded up.
#' @param type The distance: `"eucli"` (Euclidean), `"manha"` (Manhattan), `"canber"` (Canberra),
#'   `"lagran"` (maximum) or `"mahala"` (Mahalanobis).
#' @param trace Say what is being fitted?
#' @param plot Draw the loss against `k`?
#' @return `rho_knn()` returns a list of class `prob_dise_knn` with `values`, `X`, `K` and `type`, or a
#'   list of them for several `k`. `cv_knn()` returns the best `k`.
#' @family bcROCsurface functions
#' @references
#' To Duc K, Chiogna M, Adimari G (2020). Nonparametric estimation of ROC surfaces in presence of verification
#' bias. *REVSTAT Statistical Journal* 18, 697-720.
#' @examples
#' classes <- pre_data(screening$stage, screening$marker, plot = FALSE)$dise_vec
#' x <- cbind(screening$marker, screening$age)
#' k <- cv_knn(x, classes, !is.na(screening$stage), type = "mahala")
#' head(rho_knn(x, classes, !is.na(screening$stage), k, "mahala")$values)
#' @export
rho_knn <- function(x_mat, dise_vec, veri_stat, k, type = c("eucli", "manha", "canber", "lagran", "mahala"),
                    trace = FALSE) {
  setup <- compat_search(x_mat, dise_vec, veri_stat, type)
  results <- lapply(check_neighbours(k, "k", setup$verified), function(k) {
    if (check_flag(trace, "trace")) {
      cat("Disease model: ", k, "-NN, distance \"", setup$type, "\"\n", sep = "")
    }
    values <- call_core("roc_neighbours", c(setup$core, list(k = k)))$probabilities
    values <- values[match(seq_len(nrow(setup$x)), setup$rows), , drop = FALSE]
    structure(list(values = values, X = setup$x, K = k, type = setup$type), class = "prob_dise_knn")
  })
  one_or_list(results)
}

#' @rdname rho_knn
#' @export
cv_knn <- function(x_mat, dise_vec, veri_stat, k_list = NULL, type = "eucli", plot = FALSE) {
  setup <- compat_search(x_mat, dise_vec, veri_stat, type)
  k_list <- check_neighbours(k_list %||% seq_len(ceiling(setup$verified / 2)), "k_list", setup$verified)
  outcome <- list(codes = setup$core$classes, levels = 1:3)
  losses <- neighbour_losses(setup$core$search, setup$core$sample, outcome, max(k_list))[k_list]
  best <- which.min(losses)
  if (check_flag(plot, "plot")) {
    graphics::plot(k_list, losses, type = "b", xlab = "Number of neighbours", ylab = "Cross-validated loss")
    graphics::points(k_list[[best]], losses[[best]], pch = 16L, col = plot_colours(2L)[[2L]])
  }
  k_list[[best]]
}

check_neighbours <- function(values, argument, verified) {
  check_numbers(values, argument, 1, verified - 1, size = NULL)
  for (value in values[values != round(values)]) check_count(value, argument)
  values
}

compat_search <- function(x_mat, dise_vec, veri_stat, type) {
  whole <- if (is.character(type) && length(type) == 1L) {
    names(compat_distances)[pmatch(type, names(compat_distances))]
  }
  type <- check_choice(if (isTRUE(!is.na(whole))) whole else type, names(compat_distances), "type")
  classes <- compat_classes(dise_vec, veri_stat)
  x <- as.matrix(x_mat)
  if (!is.numeric(x) || nrow(x) != length(classes)) {
    abort(
      "bad_argument", "`x_mat` must be numeric, with a row for each of the ",
      count_of(length(classes), "subject"), "."
    )
  }
  frame <- study_frame(open_study(plain_frame(list(x_mat = x))), list(~x_mat))
  outcome <- list(codes = classes[frame$rows], levels = as.character(1:3))
  search <- list(
    columns = build_design(~ 0 + x_mat, frame$data, "x_mat")$columns, distance = compat_distances[[type]],
    ties = "first"
  )
  list(
    x = x, type = type, rows = frame$rows, verified = sum(check_verified(outcome, "dise_vec")),
    core = list(search = search, sample = frame$sample, classes = outcome$codes, class_count = 3L)
  )
}
