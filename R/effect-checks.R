# The checks that vb_effect() runs on itself.

# If the other covariates all but fix the variable, as height and weight fix BMI, the averages are over
# subjects who do not exist, and are too far from linear in the coefficients for their standard errors.
warn_no_positivity <- function(plan) {
  model <- plan$model
  rows <- which(model$known %||% rep(TRUE, nrow(model$data)))
  if (length(rows) > 5000L) rows <- rows[round(seq(1, length(rows), length.out = 5000L))]
  column <- model$data[[plan$variable]][rows]
  places <- if (!is.numeric(column)) match(as.character(column), plan$values, 0L)
  values <- if (is.null(places)) column else rbind(0, diag(length(plan$values)))[places + 1L, , drop = FALSE]
  roots <- sqrt(row_masses(model$sample)[rows])
  unexplained <- function(columns) {
    own <- lapply(c(1, columns), function(one) roots * if (length(one) > 1L) one[rows] else one)
    found <- stats::.lm.fit(do.call(cbind, unname(own)), as.matrix(roots * values))
    colSums(as.matrix(found$residuals)^2) / (subjects_in(model$sample, rows) - found$rank)
  }
  total <- unexplained(list())
  explained <- max(0, (1 - unexplained(plan$fixed) / total)[total > 1e-20], na.rm = TRUE)
  if (explained > 0.9) {
    warn(
      "no_overlap", "The other covariates explain ", format_share(explained), " of the variance of `",
      plan$variable, "`, so few subjects could have had each value (a violation of positivity). The results ",
      "are extrapolations, and their intervals may be far too narrow. Drop the covariates that determine it."
    )
  }
}

# Rows that were dropped by their covariates may leave the coefficients as they were, but not the cohort.
warn_incomplete_effect <- function(table, plan, times) {
  fit <- plan$fit
  if (fit$dropped > 0.01 * length(fit$rows) && identical(fit$arguments[["incomplete"]], "drop")) {
    whole <- tryCatch(veribias_error = function(error) NULL, quietly({
      weighted <- refit(fit, incomplete = "weight", study = reopened(fit_study(fit)))
      effect_table(effect_plan(weighted, plan$variable, plan$values), times, 0.95)
    }))
    if (!identical(whole$term, table$term)) {
      return(invisible())
    }
    shift <- largest_of(
      abs(whole$estimate - table$estimate) / table$std.error, paste("a", chartr("_", " ", table$term))
    )
    if (shift > 2 * least_shift) {
      warn(
        "incomplete", "Dropping the incomplete rows moves ", describe_shift(shift),
        ". Refit with `incomplete = \"weight\"`."
      )
    }
  }
}
