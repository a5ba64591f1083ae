# The methods of an ROC fit's report, in words.

cut_sentence <- function(fit, cuts) {
  side <- if (fit$direction == "<") "at or above" else "at or below"
  vapply(names(fit$markers)[!is.null(cuts)], function(name) {
    shown <- list_all(cut_labels(c(read_cuts(name, fit, cuts)), fit$markers[[name]], fit$direction))
    name <- column_words(fit, name)
    if (length(fit$levels) == 2L) {
      paste0("A result of ", name, " ", side, " ", shown, " counted as positive.")
    } else {
      paste0("We cut ", name, " at ", shown, "; a result ", side, " a cut-off went to the later class.")
    }
  }, "", USE.NAMES = FALSE)
}

cut_origin <- function(fit, cuts, from) {
  if (is.null(cuts)) {
    return(NULL)
  }
  origins <- c(
    protocol = "The choice of cut-off was made before the data were seen.",
    data = "The choice of cut-off came from these data, so the accuracy there may be optimistic.",
    medians = "The cut-off came from these data: near halfway between the verified classes' medians."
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
    "Whether the choice of cut-off was made in advance is not recorded.",
    if (any(optimal)) {
      paste0(
        "That of ", list_all(column_words(fit, names(which(optimal)))),
        " maximises Youden's index in these data; ",
        "if that was the reason, the accuracy there is optimistic."
      )
    }
  )
}

corrected_for <- function(fit) {
  list_all(c(
    if (corrects_selection(fit)) if (is.null(fit[["horizon"]])) "verification bias" else "censoring",
    if (!is.null(fit[["reference"]])) "an imperfect reference standard"
  ))
}

roc_sentences <- function(fit, cuts) {
  classes <- length(fit$levels)
  timed <- !is.null(fit[["horizon"]])
  lambda <- fit$working$lambda
  c(
    paste0(
      "We estimated how well ", list_all(column_words(fit, names(fit$markers))), if (timed) {
        " predicted an event, by time-dependent (cumulative/dynamic)"
      } else {
        paste0(
          " distinguished the classes of ", column_words(fit, fit$outcome), " (", list_all(fit$levels),
          "), by"
        )
      },
      " receiver operating characteristic (ROC) analysis", if (timed) " (Heagerty and Zheng 2005)",
      ", taking ",
      if (fit$direction == "<") "higher" else "lower", " values to indicate ",
      if (timed) "the event" else if (classes == 2L) class_words(fit)[[2L]] else "a later class", ". The ",
      in_sentence(measure_labels(volume_term(fit))), " was estimated nonparametrically."
    ),
    cuts, if (timed) horizon_sentences(fit) else verification_sentences(fit),
    if (!is.null(fit[["reference"]])) reference_sentences(fit),
    if (!is.null(lambda)) {
      paste0(
        "Verification was allowed to depend on the class itself (missing not at random, MNAR), through ",
        "lambda, the log odds ratio of being verified against the last class. It was ",
        if (lambda$fixed) {
          paste("fixed at", list_all(round(lambda$coefficients, 2L)))
        } else {
          "estimated with both models by maximum likelihood"
        }, "."
      )
    }
  )
}

verification_sentences <- function(fit) {
  if (!corrects_selection(fit)) {
    return(c(
      full = "The reference standard was known for everyone analysed.",
      naive = "Only the verified subjects were used, with no correction for verification bias."
    )[[fit$method]])
  }
  working <- fit$working
  two <- length(fit$levels) == 2L
  source <- if (!is.null(working$lambda)) {
    "To Duc 2017"
  } else if (fit$method == "knn") {
    "To Duc et al. 2020; To Duc 2017"
  } else if (two) {
    paste0(if (fit$method == "fi") "Begg and Greenes 1983; ", "Alonzo and Pepe 2005; Alonzo 2000")
  } else {
    "To Duc et al. 2016; To Duc 2017"
  }
  estimator <- c(
    spe = "a doubly robust estimator (augmented inverse probability weighting, AIPW, also called SPE; ",
    msi = "mean score imputation (MSI; ", fi = "full imputation (FI; ",
    ipw = "inverse probability weighting (IPW; ", knn = "nearest-neighbour imputation (KNN; "
  )
  if (!is.null(working$lambda)) estimator[["spe"]] <- "the pseudo doubly robust estimator (PDR; "
  # A fit that was saved without its selection says only whether a recalibration was tried.
  selection <- known_selection(fit) %||%
    if (!isTRUE(fit$weighting$verification[["recalibrated"]])) list(fitted = list(recalibrated = FALSE))
  c(
    paste0(
      "Since only some had the reference standard, we corrected for partial verification (work-up) bias by ",
      estimator[[fit$method]], source, ")."
    ),
    if (all(fit$method == "msi", fit$mix != 1)) {
      paste0("A verified class had the weight ", signif(fit$mix, 3L), ", and its prediction the rest.")
    },
    if (!is.null(working$verification)) {
      selection_sentence("The verification probability", working$verification, fit, selection)
    },
    if (!is.null(working$disease)) {
      paste0(
        "The probability of each ", if (is.null(fit[["reference"]])) "class" else "label", " was ",
        model_words(working$disease, fit, paste0(if (!two) "multinomial ", "logistic regression")), "."
      )
    }
  )
}

horizon_sentences <- function(fit) {
  horizon <- fit$horizon
  model <- fit$working$verification
  hazard <- function(model) model_words(model, fit, "proportional hazards regression")
  c(
    paste0(
      "A case had the event (", column_words(fit, horizon$status), " = ", horizon$event,
      ") at or before time ",
      format_number(horizon$time, 7L), ", and a control had not",
      if (length(horizon$competing) > 0L) {
        paste0("; those with a competing event (", list_all(horizon$competing), ") were controls")
      },
      "."
    ),
    if (has_horizons(fit)) "The analysis was repeated, with models of its own, at each earlier time shown.",
    switch(fit$method,
      full = "Nobody was censored before then.",
      naive = "Those censored before then were left out, with no correction.",
      paste0(
        "Since ", format_count(horizon$counts[["censored"]]), " were censored before time ",
        format_number(horizon$time, 7L),
        ", we used inverse probability of censoring weights (IPCW; Blanche et ",
        "al. 2013). The probability of staying under follow-up was ",
        if (model$type == "known") hazard(model) else "estimated by the Kaplan-Meier method",
        if (model$type != "known" && !is_constant_model(model)) {
          paste(" within strata of the hazard of censoring, which was", hazard(model))
        },
        "."
      )
    ),
    if (fit$method == "spe") {
      paste0(
        "To make the estimator doubly robust (augmented, or SPE; Robins et al. 1994), we added each ",
        "subject's predicted risk", if (model$type != "known") ", updated for as long as it was followed",
        ". The hazard of the event was ", hazard(fit$working$disease), "."
      )
    }
  )
}

reference_sentences <- function(fit) {
  c(
    paste0(
      "We allowed for errors of the reference standard (", describe_rates(fit$reference$table),
      ") by replacing each label y with (y + specificity - 1) / (sensitivity + specificity - 1)."
    ),
    if (!is.null(fit$reference$by)) {
      paste0(
        "The rates were those of each one's ", list_all(column_words(fit, all.vars(fit$reference$by))), "."
      )
    }
  )
}

roc_interval_sentences <- function(fit, cuts) {
  c(
    "Standard errors come from the influence function, with corrections for small samples.",
    paste0(
      "Confidence intervals are on the logit scale for the ", volume_term(fit),
      if (!is.null(cuts) && length(fit$levels) == 2L) " and on the log scale for likelihood ratios",
      "; for proportions they are Wilson intervals at the effective sample size."
    ),
    if (any(is.finite(fit$weighting$reference$sizes))) {
      "They allow for the uncertainty of the counted rates, by the delta method."
    },
    if (isFALSE(fit$working$lambda$fixed)) "They allow for the uncertainty of lambda.", own_intervals_sentence
  )
}
