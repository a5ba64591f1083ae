# The accuracy of a record, in a fit whose subject is something else.

# A family's method returns a list with an entry for each record of two values. Each has the `truth` and the
# `record` as logical vectors, the first `NA` where it is unknown; `said` and `meant`, the `name` and `value`
# of each that count as positive; the columns that are `omitted` from the correction; and any `rows` to use.
record_pairs <- function(fit) {
  UseMethod("record_pairs")
}

#' @export
record_pairs.default <- function(fit) {
  NULL
}

# Each record's sensitivity, specificity and predictive values, over all the subjects. The fit's other
# variables join the correction. `given` are the arguments that the user named.
record_accuracy <- function(fit, level, given = NULL) {
  if (!all(given %in% c("", "fit", "level"))) {
    abort("bad_argument", "For a fit that is not from `vb_roc()`, give only `level`.")
  }
  pairs <- record_pairs(fit)
  if (length(pairs) == 0L) {
    abort(
      "bad_argument",
      "`fit` must be from `vb_roc()`, or a corrected fit with a record of categories that was ",
      "validated in a sample."
    )
  }
  sampling <- as_sampling(fit$arguments[["sampling"]])
  known <- if (identical(sampling$type, "known")) sampling$formula
  data <- fit_rows(fit)
  usable <- function(x) is.null(dim(x)) && (is.numeric(x) || is_few(x, 100L))
  others <- Filter(usable, .subset(data, setdiff(known_columns(fit, study_flow(fit)), all.vars(known))))
  rows <- do.call(rbind, lapply(pairs, function(pair) {
    covariates <- others[!names(others) %in% pair$omitted]
    columns <- c(covariates, list(`(truth)` = pair$truth, `(record)` = pair$record))
    if (!is.null(known)) columns$`(chance)` <- formula_value(known, data)
    used <- seq_along(pair$truth)[pair$rows %||% TRUE]
    accuracy <- fit_by(
      "vb_roc", restrict_study(new_study(plain_frame(columns), fit$sample), used),
      formula = `(truth)` ~ `(record)`,
      covariates = if (length(covariates) > 0L) sum_formula(names(covariates)),
      verification = if (!is.null(known)) vb_known(~`(chance)`)
    )
    # With no negative record, all that can be known is the share that are right.
    table <- suppressWarnings(classes = "veribias_boundary", if (all(pair$record[used])) {
      replace(vb_prevalence(accuracy, level = level)[2L, ], "term", "ppv")
    } else {
      vb_accuracy(accuracy, level = level)[1:4, ]
    })
    sides <- vapply(pair[c("said", "meant")], function(side) {
      paste(column_words(fit, side$name), "=", side$value)
    }, "")
    data.frame(record = paste(sides, collapse = " for "), .subset(table, c("term", estimate_columns)))
  }))
  new_estimates(
    fit, as.list(rows[c("record", "term")]), rows$estimate, rows$std.error^2, level,
    c(rows$conf.low, rows$conf.high), heading = with_intervals("Overall accuracy of the record", level),
    notes = c(
      "These are from a separate doubly robust analysis that allows for who was validated.",
      if (!all(unlist(lapply(pairs, `[[`, "rows")))) "They hold among those with a recorded event.",
      if (any(rows$std.error < 1e-8, na.rm = TRUE)) {
        "Where no error was found or allowed, the interval rests on the numbers alone."
      },
      if (weights_incomplete(fit)) "It does not weight for incomplete rows."
    )
  )
}

record_blocks <- function(fit, level) {
  if (length(record_pairs(fit)) > 0L) {
    further_table("Overall accuracy of the record", fit, record_accuracy(fit, level))
  }
}
