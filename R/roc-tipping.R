#' Tipping-point sensitivity analysis for verification that is missing not at random
#'
#' A quantitative bias analysis. Refits with lambda fixed at each point of a grid (see [vb_roc()]), and finds
#' the smallest departure from missing at random (MAR) at which the confidence interval reaches a value that
#' would change the conclusion. Whether so large a departure is plausible is then a question for the
#' clinician: `exp()` of a lambda is the odds ratio of being verified, between subjects who look alike.
#'
#' The tipping point is the shortest vector of lambdas. It is sought within the grid, and refined
#' between the grid's points except under the bootstrap.
#'
#' @section Regressions:
#' For a fit from [vb_regress()] or [vb_logistic()], lambda says how the unvalidated differ from validated
#' subjects who are alike in all that is known of everyone, so that validation is missing not at random
#' (MNAR). At zero the result is the fit.
#' * For a variable of two values, lambda is added to the log odds of the event, or of the second value.
#' * For a numeric covariate, or a linear model's outcome, the variable is higher by lambda times its standard
#'   deviation among the validated. That unit is printed, and is taken as fixed.
#'
#' The fit must be by method `"robust"`, with one partly known variable that is not a time, a count outcome or
#' a factor of more than two levels, and rows that were validated one by one. Away from zero, the result for
#' two values also needs the fit's predictions of the variable to be right.
#'
#' @inheritParams vb_vus
#' @param fit A fit from [vb_roc()] by the method `"fi"`, `"msi"`, `"ipw"` or `"spe"`. Both of its
#'   working models are used, whatever the method, and must be logits. Known probabilities of verification
#'   become the one predictor of that model. It cannot have `reference` or `horizon`. Or a regression; see
#'   below.
#' @param lambda The values to try for each class but the last, which are crossed. Or a list with a
#'   vector for each such class, or a matrix with a row for each point. The limit is 10,000 points.
#' @param value The AUC or VUS of interest. The default is that of a useless marker. With `cuts` it is a
#'   sensitivity (or `TCF1`), unless it is named as in `c(specificity = 0.8)`, and the default is one half.
#'   For a regression it is a coefficient, such as a log hazard ratio, and the default is zero.
#' @param cuts One set of cut-offs, as in [vb_accuracy()]. Each point then has a row for sensitivity and one
#'   for specificity, or for each true class fraction. The tipping point and the plots are of the term of
#'   `value`.
#' @param marker The marker, by name or number.
#' @param term For a regression, the name of a coefficient. The default is that of the partly known covariate,
#'   or else the first after the intercept.
#' @param x,object A result of `vb_tipping()`.
#' @param digits Significant digits to print.
#' @param ... Graphical parameters for `plot()`.
#' @return A [table of estimates][vb_estimates] with a row for each point: `lambda1`, `lambda2`, ...,
#'   the estimate with its interval, the profile `log_likelihood`, and its `deviance` from the best
#'   point of the grid, which are `NA` under design weights. The attribute `"tipping"` is the row at the
#'   tipping point, with its `distance` from zero, or `NULL` if the interval does not reach `value` on the
#'   grid. `plot()` draws a curve for two classes and contours for three. A regression's table has the
#'   `odds_ratio` or the `shift` that `lambda1` stands for, and no likelihood.
#' @references
#' To Duc K (2017). *Statistical Evaluation of Diagnostic Tests under Verification Bias*. PhD thesis,
#' University of Padua. Chapter 5, for the selection model of an ROC fit.
#' @concept quantitative bias analysis
#' @concept missing not at random (MNAR)
#' @concept non-ignorable verification
#' @order 1
#' @examples
#' fit <- vb_roc(stage != "None" ~ marker, screening, "msi", ~ marker + age, ~ marker + age)
#' tipping <- vb_tipping(fit, seq(-3, 3, 0.5), value = 0.8)
#' tipping
#' plot(tipping)
#' vb_tipping(fit, -2:2, c(sensitivity = 0.6), cuts = 1.5)
#'
#' wilms <- transform(survival::nwtco, central = ifelse(in.subcohort | rel == 1, histol - 1, NA))
#' vb_tipping(vb_regress(rel ~ central + stage, wilms, central ~ instit, binomial), -1:3)
#' @export
vb_tipping <- function(fit, lambda = seq(-3, 3, 0.5), value = NULL, marker = 1,
                       inference = c("adjusted", "sandwich", "bootstrap"), level = 0.95,
                       replicates = 1000, cuts = NULL, term = NULL) {
  if (inherits(fit, c("vb_regress", "vb_logistic"))) {
    if (!missing(marker) || !is.null(cuts)) {
      abort("bad_argument", "`marker` and `cuts` are for an ROC fit. Pick a coefficient with `term`.")
    }
    settings <- check_inference(inference, level, replicates)
    return(regression_tipping(check_fit(fit), lambda, term, value, settings))
  }
  if (!inherits(fit, "vb_roc")) {
    abort(
      "bad_argument", "`fit` must be a fit from `vb_roc()`, `vb_regress()` or `vb_logistic()`, not ",
      describe(fit), "."
    )
  }
  if (!is.null(term)) abort("bad_argument", "`term` is for a regression. For an ROC fit, see `cuts`.")
  fit <- check_plain_classes(check_fit(fit, "vb_roc"), "`vb_tipping()`")
  if (!fit$method %in% c("fi", "msi", "ipw", "spe")) {
    abort(
      "bad_argument", "`vb_tipping()` needs a fit with unverified subjects, by the method \"fi\", ",
      "\"msi\", \"ipw\" or \"spe\". This one is for ", roc_methods[[fit$method]], "."
    )
  }
  settings <- check_inference(inference, level, replicates)
  marker <- choose_markers(fit, marker)
  if (length(marker) != 1L) abort("bad_argument", "`marker` must pick one marker.")
  target <- tipping_target(fit, marker, cuts, value)
  grid <- lambda_grid(lambda, length(fit$levels) - 1L)
  warn_single_subject(fit)
  joint <- with_markers(joint_fit(fit), marker)
  evaluate <- function(points) estimates_at_lambdas(joint, rbind(points), target, settings)
  all <- evaluate(grid)
  rows <- all[rownames(all) == target$term, , drop = FALSE]
  warn_lambdas_lost(rows)
  point <- find_tipping_point(
    grid, rows, function(point) evaluate(point)[target$term, ], target$value,
    settings$inference != "bootstrap"
  )
  table <- tipping_table(fit, grid, all, target, target$terms)
  if (!is.null(point)) {
    tipping <- tidy(tipping_table(fit, rbind(point$lambda), rbind(point$row), target, target$term))
    attr(table, "tipping") <- cbind(
      tipping[names(tipping) != "deviance"], distance = sqrt(sum(point$lambda^2))
    )
  }
  attr(table, "level") <- level
  attr(table, "setting") <- list(
    value = target$value, level = level, levels = fit$levels, followed = if (!is.null(cuts)) target$term
  )
  class(table) <- c("vb_tipping", class(table))
  table
}

# The `marker`, its `cuts`, the `terms` to estimate, and the `term` whose interval is to reach the `value`.
tipping_target <- function(fit, marker, cuts, value) {
  terms <- if (is.null(cuts)) volume_term(fit) else accuracy_terms(fit)[seq_along(fit$levels)]
  named <- if (!is.null(cuts)) names(value)
  term <- check_choice(named %||% terms[[1L]], terms, "names(value)")
  set <- if (!is.null(cuts)) read_cuts(marker, fit, cuts)
  if (NROW(set) > 1L) abort("bad_cuts", "`vb_tipping()` takes one set of `cuts`, not ", nrow(set), ".")
  chance <- if (is.null(cuts)) 1 / factorial(length(fit$levels)) else 0.5
  list(
    marker = marker, cuts = cuts, terms = terms, term = term,
    value = unname(check_numbers(value %||% chance, "value", 0, 1)),
    keys = if (!is.null(cuts)) cut_columns(shown_cuts(set, fit$markers[[marker]], fit$direction))
  )
}

# The rows of the term that the tipping point is about.
followed_rows <- function(table) {
  term <- attr(table, "setting")$followed
  if (is.null(term)) table else table[table$term == term, ]
}

# The fit by the joint likelihood at a lambda of zero, on the same study.
joint_fit <- function(fit) {
  given <- given_models(fit$arguments)
  # Left to their defaults the models would turn linear, and lambda = 0 would not be this fit.
  plain <- if (any(vapply(fit$working, is_automatic, NA))) vb_auto else vb_glm
  default <- plain(
    join_formulas(right_side(fit$arguments$formula), fit$arguments$covariates, names(fit$data))
  )
  given[lengths(given) == 0L] <- list(default)
  zeros <- double(length(fit$levels) - 1L)
  check_joint_forms(given, zeros, "`vb_tipping()`")
  joint <- quietly(
    refit(fit, nonignorable = zeros, disease = given$disease, verification = given$verification, mix = 1)
  )
  lost <- length(fit$rows) - length(joint$rows)
  if (lost > 0L) {
    abort(
      c("not_supported", "bad_argument"), "`vb_tipping()` needs both working models, and the one that the ",
      "fit lacks would drop ", count_of(lost, "row"), " with a missing value in `covariates`. Refit ",
      "with both `disease` and `verification`."
    )
  }
  joint[c("refuted", "blind_sizes")] <- list(fit[["refuted"]], fit[["blind_sizes"]])
  joint
}

# A row for each of the target's terms at each of the `points`, which is `NA` where there is no fit.
estimates_at_lambdas <- function(joint, points, target, settings) {
  count <- length(target$terms)
  summaries <- if (is.null(target$cuts)) {
    volume_summaries(joint)
  } else {
    accuracy_request(joint, target$cuts)$summaries
  }
  found <- call_analysis(
    joint, summaries, settings$inference, settings$replicates, routine = "roc_at_lambdas",
    lambdas = lapply(seq_len(nrow(points)), function(j) points[j, ])
  )$points
  # The working models see no design weight, so their likelihood is not the study's.
  likely <- if (sample_has(joint$sample, "weights")) NA else 1
  rows <- do.call(rbind, lapply(found, function(own) {
    if (is.null(own) || NROW(own$draws %||% 1:2) < 2L) {
      return(matrix(NA_real_, count, 5L))
    }
    own <- quietly(read_analysis(own, joint, settings))
    limits <- confidence_limits(own, if (is.null(target$cuts)) "area" else "proportion")
    cbind(own$estimate, own$error, limits, likely * own$log_likelihood)[seq_len(count), , drop = FALSE]
  }))
  `dimnames<-`(rows, list(rep(target$terms, nrow(points)), c(estimate_columns, "log_likelihood")))
}

tipping_table <- function(fit, grid, rows, target, terms) {
  grid <- grid[rep(seq_len(nrow(grid)), each = length(terms)), , drop = FALSE]
  lambdas <- stats::setNames(split(grid, col(grid)), paste0("lambda", seq_len(ncol(grid))))
  likelihood <- rows[, "log_likelihood"]
  new_estimates(
    fit, c(target["marker"], target$keys, lambdas, list(term = terms)), rows[, "estimate"],
    rows[, "std.error"]^2, NULL, rows[, c("conf.low", "conf.high")],
    list(log_likelihood = likelihood, deviance = 2 * (max(-Inf, likelihood, na.rm = TRUE) - likelihood)),
    heading = paste0(
      if (is.null(target$cuts)) terms else "Accuracy", " at fixed lambda, by ",
      sub("SPE", "PDR", method_label(fit))
    )
  )
}

#' @rdname vb_tipping
#' @export
print.vb_tipping <- function(x, digits = 4L, ...) {
  setting <- attr(x, "setting")
  if (is.null(setting)) {
    return(NextMethod())
  }
  write_wrapped(attr(x, "heading"))
  hidden <- c("marker", if (is.null(setting$followed)) "term", "log_likelihood")
  shown <- utils::head(tidy(x)[setdiff(names(x), hidden)], 15L)
  # Equally good fits differ by rounding error alone.
  if (!is.null(shown$deviance)) shown$deviance <- round(shown$deviance, 4L)
  print_table(shown, digits)
  if (nrow(x) > 15L) cat("...", count_of(nrow(x) - 15L, "more row"), "\n")
  write_wrapped(describe_tipping(attr(x, "tipping"), setting))
  invisible(x)
}

describe_tipping <- function(point, setting) {
  opening <- paste(
    c("The", format_level(setting$level), "interval", sprintf("of %s", setting$followed)), collapse = " "
  )
  if (is.null(point)) {
    return(paste(opening, "does not reach", signif(setting$value, 3L), "anywhere on the grid."))
  }
  if (point$distance == 0) {
    return(paste(opening, "holds", signif(setting$value, 3L), "even if verification is ignorable."))
  }
  lambda <- unlist(point[startsWith(names(point), "lambda")])
  opening <- paste0(
    opening, " first reaches ", signif(setting$value, 3L), " at lambda = ", toString(round(lambda, 2L)),
    ", where "
  )
  if (!is.null(setting$variable)) {
    return(paste0(opening, describe_departure(lambda, setting), "."))
  }
  last <- length(setting$levels)
  paste0(
    opening, "the odds of being verified are ",
    enumerate(paste0(signif(exp(lambda), 2L), " times in class \"", setting$levels[-last], "\"")),
    " what they are in class \"", setting$levels[[last]], "\"."
  )
}
