#' Predict disease subtypes
#'
#' @param object A fit from [vb_subtypes()].
#' @param newdata A data frame. The default is the fit's data, with `NA` for rows that were not
#'   analysed, so the result can always be bound to the data.
#' @param type What to predict:
#'   * `"link"` and `"response"`: each subtype's log-odds against being a control, and its probability,
#'     given the covariates. They are risks only if the data were a cohort.
#'   * `"posterior"`: each subtype's probability for a case, given the traits that are known as well. It is
#'     0 or 1 for a complete case, and `NA` for a control. A trait that `newdata` lacks is missing, and if
#'     it lacks the case status then every row is a case.
#' @param se.fit Also return standard errors, by the delta method? They are `NA` where the prediction
#'   rests on a coefficient that has none.
#' @param trait The name of a trait, to add up the subtypes at each of its levels.
#' @param ... Unused.
#' @return A matrix with a column for each subtype or level, and up to 100 million entries; or with
#'   `se.fit` a list of two, `fit` and `se.fit`.
#' @examples
#' set.seed(1)
#' cohort <- vb_simulate("miao_subtypes_1a")
#' fit <- vb_subtypes(case ~ x, ~ trait1 + trait2 + trait3, cohort)
#' predict(fit, data.frame(x = c(-1, 1)), "response", trait = "trait3")
#' untyped <- head(subset(cohort, case == 1 & is.na(trait3)))
#' cbind(untyped, predict(fit, untyped, "posterior", trait = "trait3"))
#' @export
predict.vb_subtypes <- function(object, newdata = NULL, type = c("link", "response", "posterior"),
                                se.fit = FALSE, trait = NULL, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  type <- check_choice(type, c("link", "response", "posterior"), "type")
  check_flag(se.fit, "se.fit")
  sets <- subtypes_sets(check_fit(object, argument = "object"), trait)
  if (!is.null(newdata)) warn_aliased(object, which(object$model$covariate > 1L))
  total <- nrow(check_data(newdata %||% object$data, "newdata"))
  if (as.double(total) * nlevels(sets) > 1e8) {
    abort(
      "limit", count_of(total, "row"), " by ", count_of(nlevels(sets), "column"), " is past the limit of ",
      "100 million predictions. Pass fewer rows as `newdata`, or name a `trait`."
    )
  }
  data <- newdata %||% subtypes_fit_frame(object)$data
  places <- if (is.null(newdata)) object$rows else seq_len(total)
  covariates <- columns_matrix(design_columns(object$design, data), nrow(data))
  known <- if (type == "posterior") subtypes_known(object, data) else list(wanted = TRUE)
  wanted <- which(known$wanted & is.finite(rowSums(covariates)))
  result <- matrix(NA_real_, total, nlevels(sets), dimnames = list(NULL, levels(sets)))
  errors <- if (se.fit) result
  # In batches, so that only the result grows with the rows.
  for (rows in split(wanted, (seq_along(wanted) - 1L) %/% (1e6 %/% length(sets)))) {
    codes <- lapply(known$codes, `[`, rows)
    found <- subtypes_predict(object, covariates[rows, , drop = FALSE], codes, type, sets, se.fit)
    result[places[rows], ] <- found$fit
    if (se.fit) errors[places[rows], ] <- found$errors
  }
  if (se.fit) list(fit = result, se.fit = errors) else result
}

# The column of the result that each subtype belongs to.
subtypes_sets <- function(fit, trait) {
  if (is.null(trait)) {
    labels <- make.unique(subtypes_labels(fit$levels))
    return(factor(labels, labels))
  }
  if (length(trait) != 1L) abort("bad_argument", "`trait` must be one name, not ", describe(trait), ".")
  levels <- fit$levels[[check_choice(trait, names(fit$levels), "trait")]]
  factor(levels, levels)[subtypes_grid(lengths(fit$levels))[, trait]]
}

# Which rows of `data` are cases, and the codes of their traits.
subtypes_known <- function(fit, data) {
  formulas <- subtypes_fit_formulas(fit)
  read <- function(formula, name, levels, rows) {
    codes <- rep(NA_integer_, nrow(data))
    if (all(intersect(all.vars(formula), names(fit$data)) %in% names(data))) {
      values <- formula_value(formula, gather_variables(data, list(formula)))
      codes[rows] <- read_outcome(as.character(values[rows]), name, levels)$codes
    }
    codes
  }
  cases <- !read(left_side(formulas$formula), fit$status$name, fit$status$levels, TRUE) %in% 1L
  list(wanted = cases, codes = Map(read, formulas$variables, names(fit$levels), fit$levels, list(cases)))
}

# Log-weights as shares that add to one in each row, with the log of their total.
subtypes_softmax <- function(linear) {
  largest <- linear[cbind(seq_len(nrow(linear)), max.col(linear, "first"))]
  shares <- exp(linear - largest)
  list(shares = shares / rowSums(shares), log_total = largest + log(rowSums(shares)))
}

subtypes_predict <- function(fit, covariates, codes, type, sets, with_errors) {
  model <- fit$model
  contrasts <- subtypes_fit_contrasts(fit)
  linear <- covariates %*% rowsum(t(contrasts) * fit$parameters, model$covariate)
  grid <- subtypes_grid(lengths(fit$levels))
  for (name in names(codes)) linear[which(outer(codes[[name]], grid[, name], "!="))] <- -Inf
  if (type != "link") {
    classes <- cbind(linear, if (type == "response") 0)
    shares <- subtypes_softmax(classes)$shares[, seq_along(sets), drop = FALSE]
    centre <- if (with_errors) shares %*% contrasts
  }
  # A prediction's derivative in a coefficient is its `slopes` there times the covariate.
  found <- lapply(split(seq_along(sets), sets), function(own) {
    part <- if (type == "link") subtypes_softmax(linear[, own, drop = FALSE])
    weights <- part$shares %||% shares[, own, drop = FALSE]
    value <- part$log_total %||% rowSums(weights)
    if (!with_errors) {
      return(list(value))
    }
    slopes <- weights %*% contrasts[own, , drop = FALSE] - if (type == "link") 0 else value * centre
    list(value, subtypes_delta_error(fit, slopes * covariates[, model$covariate, drop = FALSE]))
  })
  gather <- function(j) unlist(lapply(found, `[[`, j), use.names = FALSE)
  list(fit = gather(1L), errors = if (with_errors) gather(2L))
}

subtypes_delta_error <- function(fit, slopes) {
  # A probability that has run to 0 or 1 has slopes of nearly 0, in whatever direction.
  flat <- subtypes_is_flat(fit, slopes) & rowSums(abs(slopes)) > 1e-6
  errors <- sqrt(pmax(rowSums((slopes %*% fit$joint) * slopes), 0))
  replace(errors, flat | subtypes_moves(slopes, fit$model$single), NA_real_)
}
