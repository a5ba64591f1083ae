#' Sensitivity and specificity of an error-prone measurement, from another study
#'
#' Holds the sensitivity and specificity of an error-prone measurement (the record), or its positive
#' predictive value, for [vb_logistic()] and [vb_2x2()] when nobody in the data was validated.
#' [vb_prevalence()] of either fit gives the corrected prevalence. As the `reference` of [vb_roc()], it holds
#' the rates of an imperfect reference standard.
#'
#' Each record is replaced by the value whose mean is the truth's, `(record + specificity - 1) /
#' (sensitivity + specificity - 1)`, as in Rogan and Gladen's (1978) estimate of a prevalence. The fit
#' estimates what the true outcomes would give, provided that the rates hold in these data and depend on
#' nothing but `by`. Nothing in the data can test that.
#'
#' A positive predictive value is read as the false-positive rate that it implies for the recorded events in
#' these data. So specificity is taken to be the same for all who share that value: for everyone if there is
#' one, and otherwise within each group.
#'
#' It says nothing of missed events. Alone, it identifies risk ratios if sensitivity is the same for everyone,
#' and so `vb_2x2()` gives only the risk ratio, and `vb_logistic()` log risk ratios with no intercept. Missed
#' events then count among the non-events in the false-positive rate, which matters little unless the outcome
#' is common. With `sensitivity` as well, it identifies the risks.
#'
#' Standard errors are by the delta method. For an interval, each counted rate is moved in turn to the ends
#' of its own Wilson interval, and the changes in the estimate are added in quadrature to its sampling
#' error. That allows for a specificity near 1, and an end is infinite if the false positives could be all
#' the recorded events of some group. `method = "wald"` in `tidy()` gives the plain intervals.
#'
#' @param sensitivity,specificity,ppv Each is a known number, or counts `c(hits, of)`, or a list of those
#'   that is named by the values of `by`. Give the first two, or `ppv`, or `ppv` and `sensitivity`.
#' @param by A one-sided formula for the variable by which rates differ. In a regression the default is
#'   the first covariate. If it has two values, lists may also be named `exposed` and `unexposed`.
#' @param x Rates.
#' @param ... Unused.
#' @return An object to pass as `misclassification` or `reference`.
#' @references
#' Rogan WJ, Gladen B (1978). Estimating prevalence from the results of a screening test. *American Journal of
#' Epidemiology* 107, 71-76.
#' @concept external validation data
#' @concept misclassification
#' @concept imperfect reference standard
#' @concept imperfect gold standard
#' @concept quantitative bias analysis
#' @concept Rogan-Gladen estimator
#' @examples
#' survey <- data.frame(positive = 1:0, n = c(50, 3280))
#' rates <- vb_rates(sensitivity = c(103, 122), specificity = c(399, 401))
#' vb_prevalence(vb_logistic(positive ~ 1, data = survey, weights = n, misclassification = rates))
#'
#' claims <- data.frame(code = c(1, 0), drug = c(1, 1, 0, 0), n = c(300, 4700, 400, 9600))
#' reviewed <- vb_rates(ppv = list(exposed = c(70, 100), unexposed = c(85, 100)))
#' vb_2x2(code ~ drug, data = claims, weights = n, misclassification = reviewed)
#' @export
vb_rates <- function(sensitivity = NULL, specificity = NULL, ppv = NULL, by = NULL) {
  given <- Filter(Negate(is.null), list(sensitivity = sensitivity, specificity = specificity, ppv = ppv))
  if (!toString(names(given)) %in% c("sensitivity, specificity", "ppv", "sensitivity, ppv")) {
    abort("bad_argument", "Give `sensitivity` and `specificity`, or `ppv`, or `ppv` and `sensitivity`.")
  }
  if (!is.null(by)) check_formula(by, "by", 1L, "~ drug")
  table <- do.call(rbind, unname(Map(read_rate, given, names(given))))
  if (!is.null(by) && all(is.na(table$group))) {
    abort("bad_argument", "With `by`, give some rate as a list that is named by its values.")
  }
  structure(list(table = table, by = by), class = "vb_rates")
}

# A row for each group: `kind`, `group` (`NA` for everyone), `value`, and `of` (`Inf` if it is known).
read_rate <- function(rate, kind) {
  groups <- if (is.list(rate)) names(rate) else NA_character_
  if (any(length(groups) == 0L, groups %in% "", duplicated(groups))) {
    abort("bad_argument", "Name each member of the list `", kind, "` once, after a value of `by`.")
  }
  rows <- vapply(if (is.list(rate)) unname(rate) else list(rate), FUN.VALUE = double(2L), function(one) {
    one <- check_numbers(one, kind, 0, size = 1:2)
    counted <- length(one) == 2L
    if (any(one[[1L]] == 0, one[[1L]] > c(one, 1)[[2L]], counted & one != round(one))) {
      abort(
        "bad_argument", "`", kind, "` must be a share above 0, or whole counts `c(hits, of)`, not ",
        describe(one),
        ". For a rate in each group, give a named list."
      )
    }
    if (counted) c(one[[1L]] / one[[2L]], one[[2L]]) else c(one, Inf)
  })
  data.frame(kind, group = groups, value = rows[1L, ], of = rows[2L, ])
}

describe_rates <- function(table) {
  paste0(
    table$kind, ifelse(is.na(table$group), "", paste0(" in \"", table$group, "\"")), " ",
    format_percent(table$value, 1L),
    ifelse(is.finite(table$of), paste(" of", format_count(table$of)), ", known"),
    collapse = "; "
  )
}

#' @rdname vb_rates
#' @export
print.vb_rates <- function(x, ...) {
  write_wrapped(paste("Rates from another study:", describe_rates(x$table)))
  invisible(x)
}

# The rates as they apply to `data`: the `table`; for each kind, the row of it that each group takes, in
# `rows`; whether they give `ratios_only`; and each subject's group, in `codes`.
match_rates <- function(rates, by, data) {
  table <- rates$table
  groups <- if (is.null(by)) factor(rep(1L, nrow(data))) else factor(formula_value(by, data))
  rows <- lapply(split(seq_len(nrow(table)), table$kind), function(own) {
    named <- table$group[own]
    if (nlevels(groups) == 2L && setequal(named, c("exposed", "unexposed")) &&
          !any(named %in% levels(groups))) {
      named <- levels(groups)[match(named, c("unexposed", "exposed"))]
    }
    if (!anyNA(named) && !all(levels(groups) %in% named)) {
      abort(
        "unknown_level", "`", table$kind[[own[[1L]]]], "` is given for ", quoted(named), ", but `",
        expression_label(by[[2L]]), "` holds ", quoted(levels(groups)), ". Name the variable with `by`."
      )
    }
    if (anyNA(named)) rep(own, nlevels(groups)) else own[match(levels(groups), named)]
  })
  matched <- list(table = table, rows = rows, ratios_only = length(rows) == 1L, codes = as.integer(groups))
  if (anyNA(rated_values(matched, table$value))) {
    abort(
      "not_identified", "Sensitivity and specificity must add to more than 1, or the record says nothing."
    )
  }
  matched
}

# What stands for the truth at the rates `values`: for a recorded non-event and event, in each group.
rated_values <- function(rates, values) {
  rate <- lapply(rates$rows, function(rows) values[rows])
  if (!is.null(rate$ppv)) {
    return(rbind(0, rate$ppv / (rate$sensitivity %||% 1)))
  }
  youden <- rate$sensitivity + rate$specificity - 1
  youden[youden <= 0] <- NaN
  rbind((rate$specificity - 1) / youden, rate$specificity / youden)
}

# At 0 or 1 the plain variance is zero, so there it is taken with two subjects added to each side.
binomial_variance <- function(successes, trials) {
  added <- ifelse(successes == 0 | successes == trials, 2, 0)
  share <- (successes + added) / (trials + 2 * added)
  ifelse(trials > 0, share * (1 - share) / (trials + 2 * added), NA_real_)
}
