#' A confusion matrix, when only some labels were verified
#'
#' A classifier, a coder or a map gives every item a label, and the true class is established for a sample.
#' `vb_confusion()` estimates the matrix of labels against classes for all the items, with accuracy, kappa and
#' each class's prevalence, precision, recall and F1. The classes have no order, and there may be 100.
#'
#' @section Method:
#' Each item gets the doubly robust (AIPW) class weights `m + V (y - m) / pi`, where `pi` is its verification
#' probability. Verification must be missing at random (MAR) given the labels and `covariates`; see
#' [vb_selection]. The prediction `m` comes from the verified items with the same label. Those are divided
#' further by the other classifiers' labels and by groups among the covariates, wherever each part holds ten
#' verified items. Given ten right and ten wrong labels, scores and other covariates also enter a logit for
#' the probability that the label is wrong. No corrected count is negative, and each label's counts add up to
#' the number that have it. For a sample drawn within labels, without covariates, the estimates are the
#' stratified ones of Olofsson et al. (2014).
#'
#' Several classifiers each get a matrix in this way, and [vb_compare()] sets them against each other. The
#' prevalences and [vb_weights()] are the first one's, so list first any that guided the sample. With fewer
#' than about 15 verified items for each class, accuracy tends to be too high by up to 0.02.
#'
#' @section Rare classes and abstentions:
#' A rare class may hide among the many items of a label that was thinly verified. The default intervals allow
#' for that even if none was found there, and so can be far wider than Wald's. Report the limits: a
#' `std.error` sees only the errors that were found, and can be zero.
#'
#' If **nobody was found in a class**, its prevalence still has an upper limit, but its recall and F1 are
#' `NA`. If **no item with some label was verified**, that class's precision, recall and F1 are `NA`, and
#' those items are taken to be right as often as the rest, with the uncertainty of one observation. Either
#' makes balanced accuracy and macro F1 `NA`, and gives a message. Merge the class with another in `levels`,
#' or verify more items.
#'
#' A label that is blank, or not among the `levels` that you give, is an **abstention**, and counts as wrong.
#' A label that is `NA` makes the row incomplete: it is dropped, or with `incomplete = "weight"` the other
#' rows stand for it.
#'
#' @param formula `truth ~ label`, or `truth ~ label + other_label` for up to eight classifiers. The truth is
#'   `NA` where it was not verified. Labels are matched to classes by their text.
#' @param covariates A one-sided formula of whatever else guided verification or says how sure a label is,
#'   such as the classifier's score.
#' @param verification The verification model: [vb_auto()], a one-sided formula for a logit, [vb_glm()] or
#'   [vb_known()]. The default is `vb_auto()` on the labels and `covariates`.
#' @param method `"robust"`, or `"naive"` for the uncorrected table of the verified items. If all were
#'   verified, the fit's method is `"full"`.
#' @param levels The classes, in the order in which to show them. A list merges values, in the truth and the
#'   labels alike. The default is every value of either.
#' @inheritParams vb_input
#' @return A fit of class `vb_confusion`; see [summary.vb_confusion()] for its methods. The fields `method`,
#'   `levels`, `classifiers`, `size`, `verified` (in each class), `dropped`, `rows` and `checks` may be read
#'   directly.
#' @references
#' Olofsson P, Foody GM, Herold M, Stehman SV, Woodcock CE, Wulder MA (2014). Good practices for estimating
#' area and assessing accuracy of land change. *Remote Sensing of Environment* 148, 42-57.
#'
#' Robins JM, Rotnitzky A, Zhao LP (1994). Estimation of regression coefficients when some regressors are not
#' always observed. *Journal of the American Statistical Association* 89, 846-866.
#' @seealso [vb_design_roc()] for which items to verify next, and `vignette("confusion")`.
#' @concept classifier evaluation
#' @concept precision and recall
#' @concept F1 score
#' @concept Cohen's kappa
#' @concept map accuracy assessment
#' @concept prediction-powered inference
#' @examples
#' # Counts: 60 of each label were verified, and a blank truth was not.
#' coded <- data.frame(
#'   label = rep(c("injury", "heart", "other"), each = 4),
#'   truth = c("injury", "heart", "other", NA),
#'   n = c(54, 1, 5, 340, 0, 48, 12, 1440, 1, 4, 55, 8040)
#' )
#' fit <- vb_confusion(truth ~ label, coded, weights = n)
#' fit
#' as.table(fit)
#' plot(fit)
#' @export
vb_confusion <- function(formula, data = NULL, covariates = NULL, verification = NULL,
                         method = c("robust", "naive"), levels = NULL, weights = NULL, cluster = NULL,
                         subset = NULL, unverified = NULL, incomplete = c("drop", "weight"), ignore = NULL) {
  keeping_warnings({
    unordered <- "veribias_label_order"
    reading <- suppressMessages(suppressWarnings(read_input(recode = FALSE), unordered), unordered)
    check_formula(formula, "formula", 2L, "truth ~ label")
    check_data(data)
    method <- check_choice(method, c("robust", "naive"), "method")
    exclude <- c(all.vars(formula[[2L]]), all.vars(weights), all.vars(cluster))
    formula <- expand_dot(formula, data, exclude)
    if (!is.null(covariates)) {
      check_formula(covariates, "covariates", 1L, "~ score")
      covariates <- expand_dot(covariates, data, c(exclude, all.vars(formula)))
    }
    arguments <- c(reading, list(
      formula = formula, covariates = covariates, method = method, levels = levels, weights = weights,
      cluster = cluster, verification = expand_model(verification, "verification", data, exclude)
    ))
    estimate_study.vb_confusion(NULL, arguments, open_study(data, weights, cluster, match.call()))
  })
}

#' @export
estimate_study.vb_confusion <- function(family, arguments, study) { # nolint: object_name_linter.
  formula <- arguments$formula
  given <- as_model(arguments$verification)
  frame <- confusion_frame(formula, study, arguments$covariates, given)
  labels <- confusion_labels(formula, frame, arguments$levels)
  frame <- weigh_incomplete(frame, arguments$incomplete, outcome = left_side(formula))
  used <- if (anyNA(labels$truth)) arguments$method else "full"
  if (used == "full" && arguments$method == "robust") frame <- weigh_sampled(frame, given, "verification")
  selection <- if (used == "robust") confusion_selection(labels, frame, arguments$covariates, given)
  fields <- confusion_fields(labels, frame$sample, selection, used)
  if (frame$checked) fields$checks <- confusion_checks(fields, selection)
  warn_checks(fields$checks)
  fit <- new_fit(fields, "vb_confusion", "vb_confusion", arguments, study$call, frame)
  for (note in confusion_gaps(fit)) inform("empty_class", note)
  assumes <- switch(used,
    naive = "the checked items are a random sample",
    robust = state_assumption(
      selection, if (!is.null(given)) list(right_side(formula), given$formula), "being checked", "the class"
    )
  )
  with_selection(fit, frame, if (used == "robust") list(selection), assumes)
}

confusion_most <- c(classes = 100L, classifiers = 8L)

# The logit for a label's being wrong needs this many right and this many wrong.
confusion_least_events <- 10

confusion_frame <- function(formula, study, covariates, given) {
  if (identical(given$type, "knn")) {
    abort("bad_argument", "`verification` takes a formula, `vb_auto()`, `vb_glm()` or `vb_known()`.")
  }
  complete <- c(list(right_side(formula)), if (!is_automatic(given)) given$formula)
  optional <- c(list(covariates), if (is_automatic(given)) given$formula)
  reused <- intersect(
    names(gather_variables(study$source, list(left_side(formula)))), formula_names(c(complete, optional))
  )
  if (length(reused) > 0L) {
    abort("bad_argument", "The truth ", backticked(reused), " cannot also be a label or a covariate.")
  }
  study_frame(
    study, complete, list(left_side(formula)), optional = optional, weighs = TRUE, clusters = "sized"
  )
}

confusion_selection <- function(labels, frame, covariates, given) {
  formulas <- list(covariates, if (!identical(given$type, "known")) given$formula)
  values <- c(
    lapply(labels$guesses, coded_factor, confusion_label_names(labels$levels)),
    variable_values(formulas, frame$data)
  )
  selection <- read_selection(
    values[!duplicated(names(values))], frame$sample, verified_codes(labels$truth),
    named = if (is.null(given) || is_automatic(given)) named_columns(frame)
  )
  selection$truth <- labels$truth
  selection <- with_chances(choose_chances(selection, given, frame$data, "verification"))
  if (!is.null(selection$fitted$convergence)) {
    warn_unconverged(selection$fitted$convergence, "The verification model")
  }
  refuse_no_chance(selection, "verification", "verified")
  selection
}

confusion_fields <- function(labels, sample, selection, method) {
  problem <- confusion_problem(labels, sample, selection, method)
  found <- call_core("confusion_fit", list(problem = problem, adjusted = TRUE))
  classes <- length(labels$levels)
  tally <- function(codes, size) subjects_by(sample, codes * !is.na(labels$truth), size)
  list(
    method = method, outcome = labels$name, levels = labels$levels, classifiers = names(labels$guesses),
    verified = stats::setNames(tally(labels$truth, classes), labels$levels),
    checked = lapply(labels$guesses, tally, classes + 1L), problem = problem, found = found,
    verification = if (!is.null(selection)) {
      list(model = selection$model, described = describe_chances(selection))
    }
  )
}

# What the core reads. Each classifier has its `guesses`, the `axes` that may divide them into cells, and any
# `model` for their being wrong.
confusion_problem <- function(labels, sample, selection, method) {
  if (method == "naive") sample <- recount(sample, !is.na(labels$truth))
  variables <- if (!is.null(selection)) truth_variables(selection)
  others <- variables[!names(variables) %in% names(labels$guesses)]
  groups <- lapply(Filter(function(variable) !is.null(variable$codes), others), `[`, "codes")
  classifiers <- lapply(seq_along(labels$guesses), function(j) {
    own <- labels$guesses[[j]]
    rivals <- if (!is.null(selection)) labels$guesses[-j]
    list(
      guesses = own, axes = unname(c(lapply(rivals, function(codes) list(codes = codes)), groups)),
      model = confusion_model(labels, j, rivals, c(variables[names(labels$guesses)[[j]]], others), sample)
    )
  })
  list(
    sample = sample, truth = labels$truth, classes = length(labels$levels), chances = selection$chances,
    classifiers = classifiers, ranks = labels$ranks
  )
}

# `variables` starts with the classifier's own label, which is `NULL` if it never varies.
confusion_model <- function(labels, classifier, rivals, variables, sample) {
  own <- labels$guesses[[classifier]]
  if (length(variables) <= 1L && length(rivals) == 0L) {
    return(NULL)
  }
  wrong <- replace(1L + (labels$truth != own), own > length(labels$levels), NA)
  if (min(subjects_by(sample, wrong, 2L)) < confusion_least_events) {
    return(NULL)
  }
  # Every group is shrunk, since its cell has the last word. Among a few classes, a score may speak for one
  # label and against another.
  few <- length(variables[[1L]]$labels) %in% 2:4
  scores <- if (few) names(Filter(function(variable) is.null(variable$codes), variables))
  products <- lapply(utils::head(scores, 4L), c, names(variables)[[1L]])
  variables <- lapply(Filter(length, variables), function(one) {
    replace(one, "verified", list(0 * one$verified))
  })
  agreement <- lapply(rivals, function(other) {
    model_part("values", auto_penalties[["slope"]], values = as.double(other == own))
  })
  list(columns = c(automatic_model("truth", variables, sample, wrong, products)$columns, unname(agreement)))
}

confusion_checks <- function(fields, selection) {
  kappa <- fields$found$estimate[confusion_keys(fields)$term == "kappa"]
  error <- sqrt(diag(fields$found$covariance))[confusion_keys(fields)$term == "kappa"]
  opposed <- (kappa + 2 * error < 0) %in% TRUE
  bind_checks(
    if (!is.null(selection)) {
      selection_checks(selection, "Verify some of them, or leave them out with `subset`.", "verification")
    },
    if (!is.null(selection)) effective_size_check(selection, fields$outcome),
    check_row(
      c(agreement = "Agreement against chance"), min(kappa), NA, !any(opposed),
      paste0(
        backticked(fields$classifiers[opposed]), " agrees with `", fields$outcome, "` less often than ",
        "chance would. The two may be coded in different ways. Give each class one code in both."
      ),
      "opposite_coding"
    ),
    confusion_spelling_check(fields)
  )
}

# A label that is never a class, beside a class that is never a label, may be one thing in two spellings.
confusion_spelling_check <- function(fields) {
  classes <- seq_along(fields$levels)
  given <- Reduce(`|`, lapply(fields$found$tables, function(table) rowSums(table)[classes] > 0))
  labels <- fields$levels[given & fields$verified == 0]
  unused <- fields$levels[!given & fields$verified > 0]
  if (length(labels) > 0L && length(unused) > 0L) {
    check_row(
      c(spelling = "Labels that match no class"), length(labels), NA, FALSE,
      paste0(
        "The label ", quoted(labels), " is never found in `", fields$outcome, "`, whose class ",
        quoted(unused), " is never a label. If they mean the same, merge them with `levels`."
      ),
      "look_alike_labels"
    )
  }
}

# Sentences on the classes that the verified items say nothing of.
confusion_gaps <- function(fit) {
  classes <- seq_along(fit$levels)
  unchecked <- Reduce(`|`, Map(fit$found$tables, fit$checked, f = function(table, checked) {
    (rowSums(table) > 0 & checked == 0)[classes]
  }))
  c(
    if (any(fit$verified == 0)) {
      paste0(
        "No verified item was in class ", quoted(fit$levels[fit$verified == 0], "or"), ", so recall and F1 ",
        "are `NA` there, as are their averages. If such a label is no class, list the others in `levels`."
      )
    },
    if (any(unchecked)) {
      paste0(
        "No item labelled ", quoted(fit$levels[unchecked], "or"), " was verified, so precision, recall and ",
        "F1 are `NA` there, as are their averages. Such items are taken to be right as often as the rest."
      )
    }
  )
}

#' @export
adding_column.vb_confusion <- function(fit, name, kind) { # nolint: object_name_linter.
  given <- if (kind != "complete") fit$arguments$verification
  formulas <- list(fit$arguments$covariates, if (is_formula(given)) given else given$formula)
  list(
    argument = if (is.null(given)) "covariates" else "verification",
    changes = c(
      list(covariates = with_variables(name, formulas, fit)), if (!is.null(given)) list(verification = NULL)
    )
  )
}

# Among hundreds of terms some would move by chance, so only the overall ones and the prevalences count.
#' @export
headline_shift.vb_confusion <- function(fit, other) { # nolint: object_name_linter.
  main <- function(one) {
    table <- tidy(one)
    table[table$term %in% c("accuracy", "kappa", "prevalence"), ]
  }
  headline_shift(main(fit), main(other))
}
