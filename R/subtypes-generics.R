# A subtype model in the generics that every fit has.

# Each subtype's log odds against the controls.
#' @export
linear_predictors.vb_subtypes <- function(fit, columns) { # nolint: object_name_linter.
  model <- fit$model
  contrasts <- subtypes_fit_contrasts(fit)
  own <- outer(seq_along(columns), model$covariate, `==`)
  maps <- lapply(seq_len(nrow(contrasts)), function(subtype) {
    own * rep(contrasts[subtype, ], each = nrow(own))
  })
  every <- subtypes_select(fit, rep(TRUE, length(fit$parameters)))
  c(every[c("coefficients", "covariance")], list(
    maps = stats::setNames(maps, levels(subtypes_sets(fit, NULL))), outcome = "subtype", link = "log"
  ))
}

#' @export
fitted_values.vb_subtypes <- function(fit, newdata) { # nolint: object_name_linter.
  chances <- predict(fit, newdata, "response")
  if (is.null(newdata)) `rownames<-`(chances[fit$rows, , drop = FALSE], fit$rows) else chances
}
