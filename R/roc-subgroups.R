#' Accuracy in subgroups
#'
#' Does a test work as well in women as in men, or at every site? This gives the AUC or VUS in each group,
#' and the accuracy at `cuts`, with their differences and a test that they are all equal. The groups share
#' the working models, and the differences allow for that. On fully verified data with two classes the
#' difference in AUC is DeLong's test for unpaired curves.
#'
#' A small group's own variance is least where its estimate is most extreme. So the test of three or more
#' groups pools their variances, allowing for each one's size, prevalence and share verified, and turns to
#' their own as they grow. For two groups it is the test of their difference. In a corrected fit, a
#' difference's adjusted interval and test take the larger of `std.error` and the pooled standard error.
#'
#' @inheritParams vb_accuracy
#' @param fit A fit from [vb_roc()].
#' @param by The grouping: a column, its name, or a one-sided formula. It has at most 50 values. A corrected
#'   fit must have it in its working models, as by `covariates`, unless the verification probabilities are
#'   known.
#' @param object A table from `vb_subgroups()`.
#' @param ... Unused.
#' @return A [table of estimates][vb_estimates] with a row for each `marker`, `group` and term, and then for
#'   the differences, whose `group` reads `"a - b"`: of every pair for up to five groups, and otherwise from
#'   the first. `anova()` gives the tests that all groups are equal.
#' @concept subgroup analysis
#' @concept unpaired DeLong test
#' @examples
#' people <- transform(screening, older = age > 60)
#' found <- vb_subgroups(vb_roc(stage ~ marker, people, covariates = ~ age + older), ~older)
#' found
#' anova(found)
#' @export
vb_subgroups <- function(fit, by, cuts = NULL, inference = c("adjusted", "sandwich", "bootstrap"),
                         level = 0.95, replicates = 1000, horizon = NULL) {
  fit <- check_fit(at_horizon(fit, horizon), "vb_roc")
  settings <- check_inference(inference, level, replicates)
  by <- read_grouping(substitute(by), tryCatch(by, error = identity), parent.frame())
  fit <- complete_for(fit, by)
  data <- covariate_rows(fit, by, "by", parent.frame())
  groups <- read_groups(fit, by, data)
  own <- group_terms(fit, cuts)
  count <- nlevels(groups)
  pairs <- if (count <= 5L) ordered_pairs(count) else rbind(seq_len(count)[-1L], 1L)
  check_term_count(own$width * (count + ncol(pairs)), "by")
  places <- outer(own$kept, own$width * (seq_len(count) - 1L), `+`)
  differences <- rbind(as.vector(places[, pairs[1L, ]]), as.vector(places[, pairs[2L, ]]))
  # What was missed in one group is not made up in another.
  if (!has_legacy(fit, "one_unseen_share")) settings$unpaired <- TRUE
  found <- analyse(fit, within_groups(groups, own$summaries), settings, differences, as.vector(places))
  labels <- c(levels(groups), paste(levels(groups)[pairs[1L, ]], "-", levels(groups)[pairs[2L, ]]))
  keys <- append(lapply(own$keys, rep, length(labels)), list(group = rep(labels, each = nrow(places))), 1L)
  plain <- seq_along(found$estimate) > length(places)
  scales <- ifelse(plain, "plain", ifelse(keys$term == volume_term(fit), "area", "proportion"))
  if (!is_corrected(fit) && !sample_has(fit$sample, "clusters") && found$inference == "adjusted") {
    found$df[plain] <- welch_df(found, fit, groups, pairs)
  }
  pooled <- pooled_covariances(fit, found, groups, own$summaries)
  if (is_corrected(fit) && found$inference == "adjusted") {
    found$error[plain] <- pmax(found$error[plain], pooled_errors(pooled, pairs), na.rm = !found$no_variance)
  }
  warn_bounds(found$estimate[!plain], keys$term[!plain], found$inference)
  tests <- lapply(difference_tests(found, "two.sided"), replace, !plain, NA_real_)
  table <- roc_estimates(
    fit, found, keys, confidence_limits(found, scales),
    paste0("Accuracy by `", expression_label(by[[2L]]), "`"), tests
  )
  structure(
    table, tests = equality_tests(found, pooled, own$keys, tests), counts = count_groups(fit, groups),
    class = c("vb_subgroups", class(table))
  )
}

# A row for each group, with all its subjects and those whose class is known.
count_groups <- function(fit, groups) {
  cells <- tally_cells(list(group_axis(groups)), fit$sample, fit$weighting$classes)
  known <- if (is.null(fit[["horizon"]])) "verified" else "known outcome"
  matrix(c(cells$subjects, cells$verified), ncol = 2L, dimnames = list(levels(groups), c("n", known)))
}

within_groups <- function(groups, summaries) {
  lapply(seq_len(nlevels(groups)), function(group) {
    list(type = "within", codes = as.integer(groups), group = group, summaries = summaries)
  })
}

# The factor `groups` as tally_cells() takes it.
group_axis <- function(groups) {
  list(codes = as.integer(groups), labels = levels(groups))
}

read_grouping <- function(written, value, env) {
  if (is.character(value) && length(value) == 1L) {
    return(sum_formula(value))
  }
  if (inherits(value, "formula")) check_formula(value, "by", 1L, "~ sex") else one_sided(written, env)
}

# The fit without the rows that lack one of its own covariates that `formula` needs.
complete_for <- function(fit, formula) {
  data <- fit_rows(fit)
  own <- Filter(
    function(variable) all(all.vars(variable) %in% names(data)), unname(formula_variables(formula))
  )
  values <- function(terms, data) variable_values(list(sum_formula(terms, formula_env(formula))), data)
  gappy <- Filter(function(variable) anyNA(values(list(variable), data), recursive = TRUE), own)
  if (length(gappy) == 0L) {
    return(fit)
  }
  # Incomplete rows that are weighted for must stay or go by the same rule as the others.
  study <- if (weights_incomplete(fit)) reopened(fit_study(fit)) else fit_study(fit)
  candidates <- take_rows(fit$data, study$rows)
  lacking <- function(data) names(Filter(anyNA, .subset(data, unlist(lapply(gappy, all.vars)))))
  # No rule can place a row that lacks the very variable for which it was dropped. covariate_rows() refuses.
  if (!all(lacking(candidates) %in% lacking(data))) {
    return(fit)
  }
  gaps <- values(gappy, candidates)
  kept <- which(stats::complete.cases(gaps))
  inform(
    "rows_dropped", "Dropped ", count_of(sum(!fit$rows %in% study$rows[kept]), "row"), " with a missing ",
    backticked(names(gaps), "or"), "."
  )
  quietly(refit(fit, study = restrict_study(study, kept)))
}

# The rows analysed, with the variables of `formula`. A correction holds within the values of a variable only
# if its models know of that variable.
covariate_rows <- function(fit, formula, argument, env) {
  fit$data <- data_for_update(fit, list(formula), env)
  fit$data <- plain_frame(
    utils::modifyList(as.list(fit$data), as.list(gather_variables(fit$data, list(formula)))), nrow(fit$data)
  )
  data <- fit_rows(fit)
  modelled <- unlist(lapply(fit$working, function(model) c(all.vars(model$formula), all.vars(model$strata))))
  absent <- setdiff(intersect(all.vars(formula), names(data)), c(modelled, known_selection(fit)$added))
  if (corrects_selection(fit) && length(absent) > 0L && !identical(fit$working$verification$type, "known")) {
    abort(
      c("not_modelled", "bad_argument"), "`", argument, "` uses ", backticked(absent),
      ", which the working models do ",
      "not, so the correction need not hold within its values. Refit with it in `covariates`."
    )
  }
  gaps <- names(Filter(anyNA, variable_values(list(formula), data)))
  if (length(gaps) > 0L) {
    abort(
      "bad_column", backticked(gaps),
      " is missing in some rows of the fit. Refit without them, or use `addNA()`."
    )
  }
  data
}

read_groups <- function(fit, by, data) {
  values <- variable_values(list(by), data)
  few <- length(values) > 0L &&
    all(vapply(values, function(x) is.null(dim(x)) && length(unique(x)) <= 50L, NA))
  groups <- if (few) {
    interaction(lapply(values, function(x) {
      own <- nominal_variable(x)
      factor(own$labels, own$labels)[own$codes]
    }), drop = TRUE, sep = ", ", lex.order = TRUE)
  }
  if (!nlevels(groups) %in% 2:50) {
    abort(
      "bad_argument",
      "`by` must make 2 to 50 groups. Group a measurement with `cut()`, or use `vb_adjusted()`."
    )
  }
  axes <- list(group_axis(groups))
  for (class in seq_along(fit$levels)) {
    seen <- tally_cells(axes, fit$sample, as.integer(fit$weighting$classes == class))$verified
    if (any(seen < 2)) {
      abort(
        "empty_class", "Group ", quoted(levels(groups)[seen < 2]),
        " has fewer than two verified subjects in class \"",
        fit$levels[[class]], "\". Merge it with another."
      )
    }
  }
  groups
}

# One group's `summaries`, the `width` of their terms, and the places and `keys` of those that are `kept`.
group_terms <- function(fit, cuts) {
  keys <- list(marker = names(fit$markers), term = rep(volume_term(fit), length(fit$markers)))
  summaries <- volume_summaries(fit)
  if (!is.null(cuts)) {
    accuracy <- accuracy_request(fit, cuts)
    summaries <- c(summaries, accuracy$summaries)
    keys <- Map(function(name, column) {
      c(keys[[name]] %||% rep(NA, length(fit$markers)), column)
    }, names(accuracy$keys), accuracy$keys)
  }
  kept <- which(!startsWith(keys$term, "lr_"))
  list(summaries = unname(summaries), width = length(keys$term), kept = kept, keys = lapply(keys, `[`, kept))
}

# Independent groups' differences, as in pROC.
welch_df <- function(found, fit, groups, pairs) {
  sizes <- tally_cells(list(group_axis(groups)), fit$sample, fit$weighting$classes)$verified
  terms <- length(found$estimate) / (length(sizes) + ncol(pairs))
  variances <- matrix(found$error[seq_len(terms * length(sizes))]^2, terms)
  scatter <- sweep(variances^2, 2L, sizes - 1, `/`)
  pair_sums <- function(parts) parts[, pairs[1L, ]] + parts[, pairs[2L, ]]
  pmax(as.vector(pair_sums(variances)^2 / pair_sums(scatter)), 1, na.rm = TRUE)
}

#' @rdname vb_subgroups
#' @export
anova.vb_subgroups <- function(object, ...) {
  check_no_dots(...)
  attr(object, "tests") %||%
    abort("bad_argument", "Call `anova()` on the table as `vb_subgroups()` returned it.")
}

#' @export
print.vb_subgroups <- function(x, digits = 4L, ...) {
  NextMethod()
  if (!is.null(attr(x, "tests"))) print_table(attr(x, "tests"), digits, attr(attr(x, "tests"), "heading"))
  invisible(x)
}
