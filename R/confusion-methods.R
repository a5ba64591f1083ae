#' Methods for a confusion matrix
#'
#' `tidy()` gives every estimate, and `as.table()` the corrected counts. `summary()` sets the uncorrected
#' estimates beside the corrected. `plot()` and `autoplot()` draw the counts as a heat map, shaded by their
#' share of each true class, so that the diagonal shows the recalls.
#'
#' | `term` | Is |
#' |---|---|
#' | `accuracy` | The share of all labels that are right |
#' | `balanced_accuracy`, `macro_f1` | The mean over the classes of `recall`, and of `f1` |
#' | `kappa` | Cohen's: the accuracy beyond chance, as a share of the most that it could be |
#' | `weighted_kappa` | With quadratic weights, if the truth is an ordered factor of three or more classes |
#' | `prevalence` | A class's share of the items, given once, with the first classifier |
#' | `precision` | The share of a label's items that are in its class (user's accuracy) |
#' | `recall` | The share of a class's items that have its label (producer's accuracy) |
#' | `f1` | The harmonic mean of those two |
#'
#' @param x,object A fit from [vb_confusion()].
#' @param level,conf.level The confidence level.
#' @param inference `"adjusted"` enlarges residuals for their leverage, adds the small-sample correction for
#'   rare events, and gives Wilson's interval at the effective size. `"sandwich"` gives the plain standard
#'   error and Wald's interval, and `"bootstrap"` percentile intervals, refitting the models each time.
#'   Neither of those allows for a rare class that verification missed.
#' @param replicates The number of bootstrap replicates.
#' @param classifier One classifier, by name or position.
#' @param type `"matrix"` for the heat map, or `"flow"` for a diagram of who was verified.
#' @param parm Terms, by name or position. The default is all.
#' @param digits Significant digits to print.
#' @param ... For `summary()`, `coef()`, `vcov()` and `confint()`, `inference` and `replicates`. For `plot()`,
#'   graphical parameters, of which `col`, `lwd` and `lty` outline the diagonal. Otherwise unused.
#' @return `tidy()` returns a [table of estimates][vb_estimates] with the keys `classifier`, `class` (`NA` for
#'   a term of all classes) and `term`. `as.table()` has a row for each label, with `"(none)"` for any
#'   abstentions, and a column for each true class; a survey's counts are weighted. `summary()` has the tables
#'   `overall` and `classes`. `plot()` returns the counts that it drew, invisibly.
#' @concept weighted kappa
#' @concept balanced accuracy
#' @examples
#' wilms <- transform(survival::nwtco, central = ifelse(in.subcohort | rel == 1, histol, NA))
#' fit <- vb_confusion(central ~ instit, wilms, covariates = ~rel, ignore = TRUE)
#' summary(fit)
#' tidy(fit, inference = "sandwich")
#' @export
summary.vb_confusion <- function(object, level = 0.95, ...) {
  fit <- check_fit(object, "vb_confusion", "object")
  own <- tidy(fit, conf.level = check_level(level), ...)
  table <- tidy(own)
  naive <- if (fit$method == "robust") quietly(rival_fit(fit, method = "naive"))
  if (!is.null(naive)) table$naive <- unname(coef(naive)[estimate_labels(own)])
  if (length(fit$classifiers) == 1L) table$classifier <- NULL
  overall <- is.na(table$class)
  new_summary(
    confusion_title(fit), confusion_facts(fit),
    list(overall = table[overall, names(table) != "class"], classes = table[!overall, ]),
    c(attr(own, "heading"), "Classes"), confusion_gaps(fit), "summary.vb_confusion"
  )
}

confusion_title <- function(fit) {
  paste0("Confusion matrix, ", confusion_methods[[fit$method]])
}

confusion_facts <- function(fit) {
  c(
    Subjects = describe_subjects(fit, sum(fit$verified)),
    Classes = paste0(fit$outcome, ": ", enumerate(fit$levels, most = 12L)),
    Labels = enumerate(fit$classifiers), Verification = fit$verification$described, selection_facts(fit),
    Checks = format_checks(fit[["checks"]])
  )
}

#' @rdname summary.vb_confusion
#' @export
print.vb_confusion <- function(x, digits = 4L, ...) {
  fit <- check_fit(x, "vb_confusion", "x")
  print_header(confusion_title(fit), confusion_facts(fit))
  table <- tidy(confusion_estimates(fit))
  print_table(table[is.na(table$class), names(table) != "class"], digits, with_intervals("Estimates"))
  write_wrapped(c("", confusion_gaps(fit), "`summary()` has each class, and `as.table()` the counts."))
  invisible(x)
}

#' @rdname summary.vb_confusion
#' @export
tidy.vb_confusion <- function(x, conf.level = 0.95, # nolint: object_name_linter.
                              inference = c("adjusted", "sandwich", "bootstrap"), replicates = 1000, ...) {
  check_no_dots(...)
  fit <- check_fit(x, "vb_confusion", "x")
  for_pooling(confusion_estimates(fit, check_level(conf.level, "conf.level"), inference, replicates), ...)
}

#' @rdname summary.vb_confusion
#' @export
coef.vb_confusion <- function(object, ...) {
  confusion_generic(coef, object, ...)
}

#' @rdname summary.vb_confusion
#' @export
vcov.vb_confusion <- function(object, ...) {
  confusion_generic(vcov, object, ...)
}

confusion_generic <- function(generic, fit, ..., complete = TRUE) {
  table <- tidy(fit, ...)
  complete_part(generic(table), table$estimate, complete = complete)
}

#' @rdname summary.vb_confusion
#' @export
confint.vb_confusion <- function(object, parm = NULL, level = 0.95, ...) {
  interval_matrix(tidy(object, conf.level = check_level(level), ...), level, parm)
}

#' @rdname summary.vb_confusion
#' @export
glance.vb_confusion <- function(x, ...) {
  fit <- check_fit(x, "vb_confusion", "x")
  plain_frame(list(
    method = fit$method, nobs = fit$size, verified = sum(fit$verified), dropped = fit$dropped,
    classes = length(fit$levels), classifiers = length(fit$classifiers),
    largest_weight = 1 / min(fit$problem$chances[!is.na(fit$problem$truth)], 1)
  ))
}

#' @rdname summary.vb_confusion
#' @export
as.table.vb_confusion <- function(x, classifier = 1, ...) {
  check_no_dots(...)
  fit <- check_fit(x, "vb_confusion", "x")
  place <- confusion_classifier(fit, classifier, "classifier")
  counts <- fit$found$tables[[place]]
  dimnames(counts) <- stats::setNames(
    list(confusion_label_names(fit$levels), fit$levels), c(fit$classifiers[[place]], fit$outcome)
  )
  as.table(if (any(counts[nrow(counts), ] > 0)) counts else counts[-nrow(counts), ])
}

confusion_classifier <- function(fit, classifier, argument) {
  place <- match(classifier, if (is.numeric(classifier)) seq_along(fit$classifiers) else fit$classifiers)
  if (length(place) != 1L || is.na(place)) {
    abort(
      "bad_argument", "`", argument, "` must be ", quoted(fit$classifiers, "or"), ", or a position among ",
      "those, not ", describe(classifier), "."
    )
  }
  place
}

#' @export
weight_table.vb_confusion <- function(fit) { # nolint: object_name_linter.
  verified <- !is.na(fit$problem$truth)
  weights <- call_core("confusion_weights", list(problem = fit$problem))$columns
  if (fit$method == "naive") weights <- lapply(weights, replace, !verified, 0)
  c(
    list(verified = verified, probability = fit$problem$chances %||% rep(NA_real_, length(verified))),
    stats::setNames(weights, paste0("weight_", fit$levels))
  )
}

#' @export
weighted_groups.vb_confusion <- function(fit) { # nolint: object_name_linter.
  if (fit$method == "naive") {
    return(NextMethod())
  }
  model <- fit$verification$model
  if (!is.null(model)) list(list(sampling = model, codes = fit$problem$truth, members = model$members))
}

#' @export
added_columns.vb_confusion <- function(fit, newdata) { # nolint: object_name_linter.
  if (!is.null(newdata)) not_supported(fit, "augment", "Leave out `newdata`: only its own rows have weights.")
  weights <- weight_table(fit)
  stats::setNames(weights, paste0(".", names(weights)))
}

#' @export
check_panels.vb_confusion <- function(fit) { # nolint: object_name_linter.
  if (fit$method == "robust") selection_panels(fit_selections(fit)[[1L]])
}

#' @export
corrected_prevalence.vb_confusion <- function(fit, inference, level, replicates) { # nolint.
  keys <- confusion_keys(fit)
  places <- which(keys$term == "prevalence")[seq_along(fit$levels)]
  found <- confusion_part(confusion_analysis(fit, inference, level, replicates), places)
  confusion_table(
    fit, found, list(term = fit$levels), confusion_limits(found, keys$term[places]), "Prevalence"
  )
}
