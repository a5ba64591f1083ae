# The sentences of a Methods paragraph on working models, assumptions and intervals.

# A working model as it was fitted. `model` has a `type`, a `link`, a `formula` and the terms `chosen`.
model_words <- function(model, fit, regression = "logistic regression") {
  written <- if (!is.null(model$formula)) deparse1(model$formula[[2L]])
  terms <- column_words(fit, paste(model$chosen %||% written %||% "1", collapse = " + "), products = TRUE)
  if (terms %in% c("1", "constant") && model$type %in% c("auto", "glm", "strata")) {
    return("taken to be the same for everyone")
  }
  switch(model$type,
    auto = paste0("estimated by penalised ", regression, ", with the automatically chosen terms ", terms),
    glm = paste0(
      "estimated by a user-specified ", if (isTRUE(model$link != "logit")) {
        paste("regression with the", model$link, "link")
      } else {
        regression
      }, " on ", terms
    ),
    known = paste("taken as known from", terms),
    strata = paste("estimated by the share selected in each stratum of", terms),
    knn = paste0(
      "imputed from the ", count_of(model$k, "nearest verified neighbour"), ", by ",
      upper_first(model$distance), " distance on ", terms,
      if (!is.null(model$strata)) paste(", within", column_words(fit, deparse1(model$strata[[2L]]))),
      if (isTRUE(model$correct)) ", with a correction for matching bias"
    )
  )
}

# The model that the user gave, or else the automatic one that describe_model() has `described`. A fit of any
# format keeps those words.
described_model <- function(described, given = NULL) {
  if (!is.null(given) && !is_automatic(given)) {
    return(given)
  }
  list(type = "auto", chosen = sub("^automatic(,| ~) (.*?)(; of whole clusters)?$", "\\2", described))
}

# `what` is the model's subject, such as "The verification probability". `selection` is the fit's own, if it
# has kept one.
selection_sentence <- function(what, model, fit, selection = NULL) {
  recalibrated <- selection$fitted$recalibrated %||%
    if (model$type == "auto" && !has_legacy(fit, "plain_chances")) NA
  paste0(
    what, if (!is.null(selection$model$members)) " of each cluster", " was ", model_words(model, fit),
    if (anyNA(recalibrated)) ", and where that fitted poorly was recalibrated by isotonic regression",
    if (isTRUE(recalibrated)) ", and was then recalibrated by isotonic regression", "."
  )
}

# Follows the `sentences` of a method, if they describe an automatic model.
automatic_sentence <- function(sentences) {
  if (any(grepl("automatically chosen terms", sentences, fixed = TRUE))) {
    paste(
      "In these working models a number entered through its ranks, linearly or as a natural cubic spline,",
      "with the ridge penalties that the software's vignette \"Methods\" gives."
    )
  }
}

# How the doubly robust estimator is named and cited.
doubly_robust_words <- paste(
  "by a doubly robust estimator (augmented inverse probability weighting, AIPW; Robins et al. 1994)"
)

# The estimator and working models of a weighted fit by vb_regress(), with the labels of `words`.
weighting_sentences <- function(fit, words = fit) {
  working <- fit[["working"]]
  partial <- list_all(column_words(words, fit$partial))
  if ("Reviews" %in% names(working)) {
    selections <- Filter(function(own) !is.null(own$among), stages_of(fit, "verified"))
    return(c(
      paste0(
        "The two were validated in different samples. In the score equations we replaced each ",
        sub("^by a", "by its value under a", doubly_robust_words),
        ", and their product by the software's own ",
        "extension of it. Each had penalised logistic regressions, chosen automatically, for its sampling ",
        "probability and for its value."
      ),
      vapply(selections, function(own) {
        what <- paste("The sampling probability for", column_words(words, own$among))
        selection_sentence(what, list(type = "auto", chosen = own$model$chosen), words, own)
      }, "", USE.NAMES = FALSE)
    ))
  }
  weighted <- "The validated were weighted by the inverse of their sampling probabilities"
  c(
    if (fit$method == "ipw") {
      paste0(weighted, " (inverse probability weighting), calibrated to the sizes of any strata.")
    } else if (isTRUE(fit[["augmented"]])) {
      paste0("We solved the score equations ", doubly_robust_words, ".")
    } else {
      paste0(
        weighted, ", calibrated by generalised raking (Breslow et al. 2009) to the whole cohort's totals of ",
        "the expected scores and to the sizes of any strata."
      )
    },
    selection_sentence(
      "The sampling probability",
      described_model(working[["Sampling"]], as_sampling(fit$arguments[["sampling"]])),
      words, known_selection(fit)
    ),
    if ("Predictions" %in% names(working)) {
      paste0(
        "For everyone, the expected ", partial, if (length(fit$partial) > 1L) " were each " else " was ",
        model_words(described_model(working[["Predictions"]]), words, "regression"),
        "; numeric surrogates and covariates also entered untransformed."
      )
    }
  )
}

untestable_sentence <- "No check can show whether something unrecorded decided whose truth is known."

# From a fit's `facts`, as print_header() takes them.
assumption_sentence <- function(facts, fit = NULL) {
  if ("Assumes" %in% names(facts)) {
    assumed <- plain_message(facts[["Assumes"]], fit)
    paste0("The analysis assumes ", if (!grepl("^(no|an?) ", assumed)) "that ", assumed, ".")
  }
}

# `errors` says where the standard errors come from.
wald_sentence <- function(ratios, errors = NULL) {
  paste0(
    "We give Wald confidence intervals", if (ratios) ", on the log scale",
    if (!is.null(errors)) paste(", from", errors, "standard errors"), "."
  )
}

own_intervals_sentence <- paste(
  "The small-sample corrections of the intervals are the software's own, and not those of the works cited.",
  "Its vignette \"Methods\" defines them, and docs/validation.md in its source gives their coverage in",
  "simulations."
)
