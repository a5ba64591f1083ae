# broom.helpers, from which gtsummary makes its tables. It matches tidy()'s terms to variables and levels, by
# way of a model's frame and matrix. A fit with several causes shows it a copy of each variable for each
# cause.

# The cohort's covariates as a model frame, whose factors carry their contrasts.
table_frame <- function(fit) {
  cohort <- cohort_frame(fit)
  design <- fit_design(fit)
  frame <- design_frame(design$terms, cohort)
  for (name in names(design$contrasts)) {
    label <- attr(frame[[name]], "label", exact = TRUE)
    values <- recode_factor(frame[[name]], design$levels[[name]] %||% c("FALSE", "TRUE"), name)
    frame[[name]] <- structure(values, contrasts = design$contrasts[[name]], label = label)
  }
  if (has_blocks(fit)) frame_for_blocks(frame, fit) else frame
}

# broom.helpers would split "cause:a:b" into three variables, so the coefficient of an interaction, like any
# of a subtype model, passes for a number of its own.
frame_for_blocks <- function(frame, fit) {
  terms <- attr(frame, "terms")
  main <- frame[intersect(names(frame), attr(terms, "term.labels"))]
  matrix <- fit_matrix(fit, NULL, "tidy_plus_plus")
  products <- colnames(matrix)[fit_design(fit)$assign %in% which(attr(terms, "order") > 1L)]
  columns <- list()
  for (block in fit[["blocks"]]) {
    copies <- paste0(block, ":", names(main), recycle0 = TRUE)
    columns[copies] <- Map(main, names(main), f = function(column, name) {
      structure(column, label = paste0(block, ": ", attr(column, "label", exact = TRUE) %||% name))
    })
  }
  own <- if (is.null(fit[["blocks"]])) names(coef(fit)) else c(outer(fit$blocks, products, paste, sep = ":"))
  ones <- rep(1, nrow(frame))
  columns[own] <- lapply(parameter_labels(fit, own), function(label) structure(ones, label = label))
  right <- Reduce(function(sum, name) call("+", sum, as.name(name)), names(columns), 1)
  structure(stats::model.frame(one_sided(right, baseenv()), plain_frame(columns, nrow(frame))), copies = TRUE)
}

# Its columns are named as the fit's coefficients are.
table_matrix <- function(frame) {
  matrix <- stats::model.matrix(attr(frame, "terms"), frame)
  if (isTRUE(attr(frame, "copies"))) colnames(matrix) <- gsub("`", "", colnames(matrix), fixed = TRUE)
  matrix
}

# The first thing that broom.helpers asks for, and so the place to refuse what it would leave out unseen.
#' @exportS3Method broom.helpers::model_get_model
model_get_model.vb_regression <- function(model) { # nolint.
  quoted_names <- grep("`", names(coef(model)), fixed = TRUE, value = TRUE)
  if (has_blocks(model) && length(quoted_names) > 0L) {
    abort(
      "not_supported", "broom.helpers cannot match ", quoted(quoted_names), " to a variable. Give the ",
      "column a name that needs no backticks, and keep its words as its label."
    )
  }
  model
}

#' @exportS3Method broom.helpers::model_get_model_frame
model_get_model_frame.vb_regression <- function(model) { # nolint.
  table_frame(model)
}

#' @exportS3Method broom.helpers::model_get_model_matrix
model_get_model_matrix.vb_regression <- function(model, ...) { # nolint.
  table_matrix(table_frame(model))
}

#' @exportS3Method broom.helpers::model_get_terms
model_get_terms.vb_regression <- function(model) { # nolint.
  attr(table_frame(model), "terms")
}

# The frame has no response, and without its name no variable would get marginal contrasts.
#' @exportS3Method broom.helpers::model_get_response_variable
model_get_response_variable.vb_regression <- function(model) { # nolint.
  deparse1(stats::formula(model)[[2L]])
}

#' @exportS3Method broom.helpers::model_get_xlevels
model_get_xlevels.vb_regression <- function(model) { # nolint.
  lapply(Filter(is.factor, table_frame(model)), levels)
}

#' @exportS3Method broom.helpers::model_get_contrasts
model_get_contrasts.vb_regression <- function(model) { # nolint.
  lapply(Filter(is.factor, table_frame(model)), attr, "contrasts")
}

#' @exportS3Method broom.helpers::model_get_weights
model_get_weights.vb_regression <- function(model) { # nolint.
  rows <- nrow(cohort_frame(model))
  rep(if (sample_has(model$sample, "weights")) model$size / rows else 1, rows)
}

# Whether each subject counts towards the N of each term, reference levels among them.
#' @exportS3Method broom.helpers::model_compute_terms_contributions
model_compute_terms_contributions.vb_regression <- function(model) { # nolint.
  frame <- table_frame(model)
  for (name in names(frame)) {
    if (is.factor(frame[[name]])) {
      attr(frame[[name]], "contrasts") <- level_contributions(frame[[name]])
    } else {
      frame[[name]] <- replace(unclass(frame[[name]]), TRUE, 1)
    }
  }
  table_matrix(frame)
}

# A contrast that stands for one level counts that level, and any other counts everyone.
level_contributions <- function(values) {
  own <- stats::contrasts(values)
  names <- if (all(own %in% 0:1) && all(colSums(own) == 1)) {
    levels(values)
  } else if (isTRUE(all.equal(unname(own), unname(stats::contr.sum(nrow(own)))))) {
    seq_len(nrow(own))
  }
  if (is.null(names)) replace(own, TRUE, 1) else `colnames<-`(diag(nrow(own)), names)
}

#' @exportS3Method broom.helpers::model_get_coefficients_type
model_get_coefficients_type.vb_regression <- function(model) { # nolint.
  fit_scales[[fit_scale(model)]][["type"]]
}
