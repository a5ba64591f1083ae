# The checks of a likelihood of hazards. Each sets the fit against a larger model: by a score test, which
# takes one pass over the data, and if that raises a doubt by fitting the larger model.

# The p-values below which a check fails. The covariates' tests have least power, and so the highest levels.
hazards_levels <- c(
  covariates = 0.035, curves = 0.02, time = 0.002, auxiliary = 0.002, baseline = 0.002, proportional = 0.001
)

# Returns the fields `checks`, and `spline`, what predict() needs of that fit if the baseline failed.
hazards_checks <- function(problem, found, arguments) {
  if (problem$routine == "hazards_cox") {
    return(list(checks = problem$robust$checks))
  }
  # Hazards of records that are known to be wrong are there for comparison only.
  comparator <- problem$method == "naive" && length(c(arguments$truth, arguments$misclassification)) > 0L
  if (comparator) {
    return(list(checks = bind_checks()))
  }
  if (!all_converged(found$convergence$termination)) {
    return(list(checks = hazards_unmade_check(c(likelihood = "Fit of the likelihood"))))
  }
  problem$own_validation <- problem$method %in% c("ml", "predictive") ||
    (problem$method == "plugin" && is.null(arguments$misclassification))
  fitted <- hazards_fitted(problem, found)
  baseline <- if (arguments$baseline != "spline") hazards_baseline_check(fitted)
  checks <- bind_checks(
    hazards_error_checks(fitted, arguments), baseline$check, hazards_proportional_check(fitted),
    hazards_agreement_check(fitted, arguments)
  )
  if (!is.null(arguments$misclassification) && problem$method == "plugin") {
    failed <- failed_checks(checks)
    checks$advice[failed] <- paste(checks$advice[failed], "Or `misclassification` may not hold here.")
  }
  list(checks = checks, spline = baseline$spline)
}

#' @export
further_checks.vb_hazards <- function(fit) { # nolint: object_name_linter.
  if (hazards_is_cox(fit)) {
    return(hazards_cox_checks(fit))
  }
  # A fit that was made without its checks, as 0.1.0's were, gets them now.
  if (is.null(fit[["checks"]])) quietly(refit(fit, study = replace(fit_study(fit), "checked", TRUE)))$checks
}

hazards_error_checks <- function(fitted, arguments) {
  problem <- fitted$problem
  if (problem$method == "predictive") {
    return(
      if (any(colSums(problem$validation$table) < problem$validation$recorded$events)) {
        hazards_covered_check(problem)
      }
    )
  }
  if (problem$method == "plugin" && is.null(arguments$misclassification)) {
    # The same model of errors is tested in the joint likelihood.
    arguments$method <- "ml"
    problem <- quietly(hazards_problem(arguments, unchecked(problem$frame)))
    added <- Filter(length, list(covariates = hazards_left_out(problem), curves = hazards_squares(problem)))
    fitted <- if (length(added) > 0L) hazards_fitted(problem, hazards_solve(problem))
    return(do.call(bind_checks, lapply(names(added), function(kind) {
      hazards_added_check(fitted, "classification", added[[kind]], kind)
    })))
  }
  if (problem$method == "ml") hazards_joint_checks(fitted, read_surv(arguments$formula))
}

hazards_joint_checks <- function(fitted, response) {
  problem <- fitted$problem
  left_out <- hazards_left_out(problem)
  timed <- any(all.vars(response$exit) %in% all.vars(problem$error_design$terms))
  time <- if (!timed) stats::setNames(list(problem$core$exit), hazards_label(response$exit))
  known <- c(all.vars(problem$design$terms), unlist(lapply(response, all.vars)))
  bind_checks(
    hazards_added_check(fitted, "classification", left_out, "covariates"),
    hazards_added_check(fitted, "missed", left_out, "covariates"),
    hazards_added_check(fitted, "classification", time, "time"),
    hazards_added_check(fitted, "classification", hazards_squares(problem), "curves"),
    hazards_auxiliary_check(fitted, hazards_columns_beyond(problem$error_design, known, problem$frame$data))
  )
}

# The columns of the terms of `design` that use a variable of `data` beyond those `known`. The attribute
# "terms" has their labels.
hazards_columns_beyond <- function(design, known, data) {
  labels <- attr(design$terms, "term.labels")
  others <- setdiff(names(data), known)
  beyond <- which(vapply(labels, function(label) any(all.vars(str2lang(label)) %in% others), NA))
  structure(design$columns[design$assign %in% beyond], terms = labels[beyond])
}

hazards_left_out <- function(problem) {
  hazards_columns_beyond(problem$design, all.vars(problem$error_design$terms), problem$frame$data)
}

# The squares of the numbers that the model of errors takes as straight lines, named as in a formula.
hazards_squares <- function(problem) {
  design <- problem$error_design
  numbers <- Filter(function(x) length(unique(x)) > few_values, design$columns[straight_columns(design)])
  squares <- lapply(numbers, function(x) (x - mean(x))^2)
  stats::setNames(squares, paste0("I(", names(numbers), "^2)", recycle0 = TRUE))
}

# Imputing without a covariate of the main model pulls that covariate's coefficients toward the naive.
hazards_covered_check <- function(problem) {
  used <- intersect(all.vars(problem$design$terms), names(problem$frame$data))
  left_out <- setdiff(used, all.vars(problem$error_design$terms))
  check_row(
    c(congenial = "Covariates left out of the predictive values"), length(left_out), NA,
    length(left_out) == 0L,
    paste0(
      "The predictive-value model leaves out ", backticked(left_out), ", which `formula` uses, so the ",
      "estimates may be biased. Add each to the right of `truth`."
    ),
    "uncongenial"
  )
}

# Whether the model `part`, of errors or of misses, needs the columns `added`.
hazards_added_check <- function(fitted, part, added, kind) {
  larger <- fitted$problem
  if (length(added) == 0L || length(larger$parts[[part]]$blocks) == 0L) {
    return(NULL)
  }
  larger$parts[[part]] <- hazards_wider_part(larger$parts[[part]], names(added))
  place <- if (part == "missed") "missed_columns" else c("classification", "columns")
  larger$core[[place]] <- c(larger$core[[place]], added)
  level <- hazards_levels[[kind]] / sum(
    lengths(lapply(larger$parts[c("classification", "missed")], `[[`, "blocks")) > 0L
  )
  test <- hazards_test_larger(fitted, larger, level)
  terms <- backticked(attr(added, "terms") %||% names(added))
  check <- check_row(
    stats::setNames(nm = paste0(part, "_", kind), paste(
      c(covariates = "Covariates", curves = "Curves", time = "Time")[[kind]], "left out of the model of",
      if (part == "missed") "misses" else "errors"
    )),
    test$statistic, test$p.value, test$p.value >= level | test$shift < least_shift,
    paste0(
      "The probability of ", if (part == "missed") "missing an event" else "a wrong record",
      " depends on what `truth` ",
      "leaves out (p ", format_p(test$p.value), "), and adding ", terms, " moves an estimate by ",
      signif(test$shift, 2L), " standard errors. Add ", terms, " to the right of `truth`",
      if (is.null(larger$parts$missed)) ", or use `baseline = \"cox\"`", "."
    )
  )
  passed <- part == "missed" && isTRUE(check$ok)
  bind_checks(check, if (passed) hazards_power_check(fitted, larger, test, terms))
}

# Whether the `test` of a `larger` model of misses, which adds the `terms`, could have found a bias.
hazards_power_check <- function(fitted, larger, test, terms) {
  design <- fitted$problem$design
  main <- fitted$problem$parts["main"]
  names <- hazards_names(main$main$blocks, names(design$columns)[design$assign > 0L])
  slopes <- hazards_part_labels(main)[main$main$names %in% names]
  errors <- function(one) sqrt(diag(one$covariance))[slopes]
  widening <- if (!is.null(test$found)) errors(hazards_fitted(larger, test$found)) / errors(fitted)
  worst <- names(which.max(widening))
  if (length(worst) == 0L) {
    return(NULL)
  }
  without <- function() {
    found <- hazards_fitted(larger, hazards_solve(larger))
    critical <- critical_value(fitted$problem$frame, 0.95)
    found$coefficients[[worst]] + c(0, -1, 1) * critical * errors(found)[[worst]]
  }
  power_check(
    paste("misses that are free of", terms), widening[[worst]], fitted$problem$validation$missed,
    paste0("the hazard ratio `", names[[match(worst, slopes)]], "`"), without(),
    paste("Add", terms, "to the right of `truth`")
  )
}

# The joint likelihood takes a variable that only `truth` has to say nothing of the true cause, nor, if events
# can be missed, of whether there was one.
hazards_auxiliary_check <- function(fitted, added) {
  larger <- fitted$problem
  if (length(added) == 0L ||
        length(c(larger$parts$classification$blocks, larger$parts$missed$blocks)) == 0L) {
    return(NULL)
  }
  larger <- hazards_wider_hazards(larger, names(added))
  larger$core$columns <- c(larger$core$columns, added)
  new <- matrix(which(!hazards_part_labels(larger$parts) %in% names(fitted$coefficients)), length(added))
  level <- hazards_levels[["auxiliary"]]
  test <- if (is.null(larger$parts$missed)) {
    hazards_test_larger(fitted, larger, level, c(new[, -1L]), rep(new[, 1L], ncol(new) - 1L), nested = FALSE)
  } else {
    hazards_test_larger(fitted, larger, level)
  }
  terms <- backticked(attr(added, "terms"))
  check_row(
    c(auxiliary = "Variables in `truth` alone predict no cause"), test$statistic, test$p.value,
    test$p.value >= level,
    paste0(
      "Method \"ml\" assumes that what only `truth` names says nothing of the true cause, but ", terms,
      " does (p ",
      format_p(test$p.value), "), so the estimates are biased. ",
      if (is.null(larger$parts$missed)) {
        "Use `baseline = \"cox\"`, with such variables as `auxiliary`."
      } else {
        "Add it to `formula` too, or take it out of `truth` if it did not guide validation."
      }
    )
  )
}

# A spline whose shapes are equal is the Weibull, and if they are all one the exponential.
hazards_baseline_check <- function(fitted) {
  knots <- tryCatch(
    quietly(hazards_knots(fitted$problem$core, 3L)), veribias_not_identified = function(error) NULL
  )
  if (is.null(knots)) {
    return(list(check = hazards_unmade_check(c(baseline = "Baseline against a spline"))))
  }
  larger <- hazards_wider_hazards(fitted$problem, shapes = hazards_spline_shapes(knots))
  larger$core$knots <- log(knots)
  labels <- hazards_part_labels(larger$parts)
  new <- matrix(which(!labels %in% names(fitted$coefficients)), length(knots) - 1L)
  weibull <- !larger$core$exponential
  level <- hazards_levels[["baseline"]]
  test <- hazards_test_larger(
    fitted, larger, level, c(if (weibull) new[-1L, ] else new),
    if (weibull) rep(new[1L, ], each = nrow(new) - 1L),
    like = replace(labels, new, sub("[0-9]+\\)$", ")", labels[new]))
  )
  check <- check_row(
    c(baseline = "Baseline against a spline"), test$statistic, test$p.value, test$p.value >= level,
    paste0(
      "The ", if (weibull) "Weibull" else "exponential", " baseline does not fit (p ", format_p(test$p.value),
      "), so predicted risks are biased, and hazard ratios may be. ",
      if (hazards_allows_cox(larger)) hazards_cox_advice else "Use `baseline = \"spline\"`."
    )
  )
  spline <- if (isFALSE(check$ok)) list(knots = knots, working = hazards_working(test$found, larger$parts))
  list(check = check, spline = spline)
}

# Hazards are not proportional if a covariate changes their shapes. That matters if a standard deviation of it
# changes one by a twentieth.
hazards_proportional_check <- function(fitted) {
  problem <- fitted$problem
  covariates <- problem$design$columns[problem$design$assign > 0L]
  if (length(covariates) == 0L) {
    return(NULL)
  }
  shapes <- if (problem$core$exponential) "log(shape)" else problem$parts$main$shapes
  slopes <- rep(c(FALSE, rep(TRUE, length(covariates))), length(shapes))
  larger <- hazards_wider_hazards(
    problem,
    shapes = paste0(rep(shapes, each = length(covariates) + 1L), c("", paste(" by", names(covariates))))
  )
  larger$core[c("exponential", "shape_columns")] <- list(FALSE, c(list(1), covariates))
  tested <- which(rep(c(logical(length(problem$design$columns)), slopes), problem$core$causes))
  test <- hazards_test_larger(fitted, larger, 0, tested)
  sizes <- abs(test$estimates) * vapply(covariates, stats::sd, 0)
  worst <- names(covariates)[(which.max(abs(test$z)) - 1L) %% length(covariates) + 1L]
  check_row(
    c(proportional_hazards = "Proportional hazards"), test$statistic, test$p.value,
    test$p.value >= hazards_levels[["proportional"]] |
      (!is.na(test$p.value) & all(sizes < 0.05, na.rm = TRUE)),
    paste0(
      "The hazard ratios change with time (p ", format_p(test$p.value), "), most clearly for `", worst, "`. ",
      if (hazards_allows_cox(problem)) {
        "Use `baseline = \"cox\"` with `strata()`, or "
      } else {
        "Fit each group apart, or use "
      },
      "`vb_cuminc()`."
    )
  )
}
