# The methods of an ROC fit's report, in words.

roc_source <- function(fit) {
  if (length(fit$levels) == 2L && fit$method != "knn" && is.null(fit$working$lambda)) {
    c(author = "Alonzo", cited = "Alonzo 2000")
  } else {
    c(author = "To Duc", cited = "To Duc 2017")
  }
}

cut_sentence <- function(fit, cuts) {
  side <- if (fit$direction == "<") "at or above" else "at or below"
  vapply(names(fit$markers)[!is.null(cuts)], function(name) {
    shown <- list_all(cut_labels(c(read_cuts(name, fit, cuts)), fit$markers[[name]], fit$direction))
    if (length(fit$levels) == 2L) {
      paste0("A result of ", name, " ", side, " ", shown, " counted as positive.")
    } else {
      paste0("We cut ", name, " at ", shown, "; a result ", side, " a cut went to the later class.")
    }
  }, "", USE.NAMES = FALSE)
}

cut_origin <- function(fit, cuts, from) {
  if (is.null(cuts)) {
    return(NULL)
  }
  origins <- c(
    protocol = "The choice of cut was made before the data were seen.",
    data = "The choice of cut came from these data, so the accuracy there may be optimistic.",
    medians = "The choice of cut came from these data: near halfway between the verified classes' medians."
  )
  if (!is.null(from)) {
    return(origins[[check_choice(from, names(origins), "cuts_from")]])
  }
  best <- quietly(vb_cutpoints(fit, inference = "sandwich", folds = NULL))
  optimal <- vapply(names(fit$markers), function(name) {
    marker <- fit$markers[[name]]
    below <- function(cuts) {
      vapply(lenient_cuts(c(read_cuts(name, fit, cuts)), marker), function(cut) sum(marker$values < cut), 0)
    }
    own <- best$estimate[best$marker == name & best$term != "youden"]
    !anyNA(own) && identical(below(cuts), below(own))
  }, NA)
  c(
    "Whether the choice of cut was made in advance is not recorded.",
    if (any(optimal)) {
      "It maximises Youden's index in these data; if that was the reason, the accuracy there is optimistic."
    }
  )
}

corrected_for <- function(fit) {
  list_all(c(
    if (corrects_selection(fit)) if (is.null(fit[["horizon"]])) "verification bias" else "censoring",
    if (!is.null(fit[["reference"]])) "the reference's errors"
  ))
}

verification_sentence <- function(fit, methods) {
  switch(fit$method,
    full = "The class was verified in everyone analysed.",
    naive = "Only the verified subjects were used, with no correction for verification bias.",
    paste0(
      "Since the class was verified in only some subjects, we corrected for verification bias, with the ",
      "estimator known as ", sub("\\)$", "; ", lower_first(methods[[fit$method]])),
      roc_source(fit)[["cited"]], ")."
    )
  )
}

roc_sentences <- function(fit, methods, cuts) {
  model <- function(name, what) {
    own <- fit$working[[name]]
    if (is.null(own) || !is.null(fit[["horizon"]])) {
      return(NULL)
    }
    how <- switch(own$type,
      auto = "estimated by penalised logistic regression, in a form chosen from the data, on",
      glm = paste("estimated by", own$link, "regression on"), known = "taken as known from",
      knn = paste0("imputed from the ", count_of(own$k, "nearest verified neighbour"), ", by")
    )
    paste0(what, " was ", how, " ", list_all(all.vars(own$formula)) %||% "a constant", ".")
  }
  lambda <- fit$working$lambda
  c(
    paste0(
      "We assessed how well ", list_all(names(fit$markers)), " distinguished the classes of ", fit$outcome,
      " (", list_all(fit$levels), ") by receiver operating characteristic (ROC) analysis, taking ",
      if (fit$direction == "<") "higher" else "lower", " values to indicate ",
      if (length(fit$levels) == 2L) paste("class", fit$levels[[2L]]) else "a later class", "."
    ),
    cuts,
    if (is.null(fit[["horizon"]])) verification_sentence(fit, methods) else horizon_sentences(fit),
    model("verification", "The chance of being verified"),
    if (isTRUE(fit$weighting$verification[["recalibrated"]])) "Those chances were then recalibrated.",
    model("disease", paste("The probability of each", if (is.null(fit[["reference"]])) "class" else "label")),
    if (!is.null(fit[["reference"]])) reference_sentences(fit),
    if (!is.null(lambda)) {
      paste0(
        "Verification was allowed to depend on the class itself, through lambda, the log odds ratio of ",
        "being verified against the last class. It was ",
        if (lambda$fixed) paste("fixed at", list_all(round(lambda$coefficients, 2L))) else "estimated", "."
      )
    }
  )
}

roc_interval_sentences <- function(fit, cuts) {
  c(
    "Standard errors come from each subject's influence on the estimate, adjusted for small samples.",
    paste0(
      "Confidence intervals are on the logit scale for the ", volume_term(fit),
      if (!is.null(cuts) && length(fit$levels) == 2L) ", on the log scale for likelihood ratios,",
      " and are Wilson's, at the effective sample size, for proportions."
    ),
    if (any(is.finite(fit$weighting$reference$sizes))) {
      "They allow for the uncertainty of the counted rates, by the delta method."
    },
    if (isFALSE(fit$working$lambda$fixed)) "They allow for the uncertainty of lambda."
  )
}
