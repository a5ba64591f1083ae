# What vb_report() says of vb_subtypes().

#' @export
study_flow.vb_subtypes <- function(fit, cuts = NULL) { # nolint: object_name_linter.
  frame <- subtypes_fit_frame(fit)
  case <- frame$groups > 0L
  typed <- c(0, rowSums(frame$observed > 0L))[frame$groups + 1L]
  traits <- unlist(lapply(subtypes_fit_formulas(fit)$variables, all.vars), use.names = FALSE)
  kept <- if (fit$method == "complete") ", and not used" else ", and kept"
  list(
    group = coded_factor(case + 1L, c("Controls", "Cases")),
    truth = one_group("Fully typed", typed == length(fit$levels)),
    reason = coded_factor(1L + (typed == 0L), paste0(c("Partly typed", "Not typed"), kept)), eligible = case,
    ineligible = "No disease to type", noun = "cases", words = c("Fully typed", "Not fully typed"),
    hidden = c(traits, all.vars(fit$arguments$formula[[2L]]))
  )
}

#' @export
report_parts.vb_subtypes <- function(fit, cuts, level, ...) { # nolint: object_name_linter.
  words <- c(
    pcl = "Pseudo-conditional likelihood", ml = "Maximum likelihood", complete = "Fully typed cases only"
  )
  how <- if (fit$verified == sum(fit$cases)) {
    paste0(
      "Every case was fully typed, and the fit was by ",
      tolower(words[[if (fit$method == "pcl") "pcl" else "ml"]]), "."
    )
  } else if (fit$method == "complete") {
    "Cases that lacked a trait were not used."
  } else if (fit$method == "mean_score") {
    paste0(
      "Cases that lacked some traits were kept, by the mean score method (Reilly and Pepe 1995). Their ",
      "subtypes were predicted by a polytomous logistic regression among the cases, given the known traits, ",
      "the covariates and ", list_all(column_words(fit, subtypes_outside(fit$arguments, fit$data))), "."
    )
  } else {
    paste0(
      "Cases that lacked some traits were kept, by ", tolower(words[[fit$method]]),
      if (!is.null(fit$missingness)) " weighted for the probability of lacking them", "."
    )
  }
  traits <- stats::setNames(fit$levels, column_words(fit, names(fit$levels)))
  facts <- subtypes_facts(fit)
  ratios <- paste0(
    "The odds ratio against the controls is for the reference subtype (", subtypes_labels(traits)[[1L]],
    "). A trait's estimate is a ratio of odds ratios: the factor by which that trait multiplies it."
  )
  list(
    title = subtypes_title(fit), facts = facts, guideline = "RECORD",
    sentences = c(
      paste0(
        "We related the subtypes of ", column_words(fit, fit$status$name), ", defined by ",
        list_all(names(traits)), ", to ", describe_covariates(fit),
        " by two-stage polytomous logistic regression (Miao et al. 2014)."
      ),
      paste0(
        "The second stage modelled the log odds ratios on ",
        column_words(fit, sub("^~", "", facts[["Traits"]]), TRUE),
        ". The subtypes' intercepts followed a log-linear model of the traits (",
        sub("^pairwise", "with pairwise interactions", column_words(fit, facts[["Intercepts"]])), ")."
      ),
      ratios, how
    ),
    intervals = wald_sentence(TRUE, if (subtypes_has_sandwich(fit)) "sandwich"),
    counts = paste0("There were ", count_of(fit$size - sum(fit$cases), "control"), "."),
    estimates = function(one) subtypes_report_rows(one, level), ratios = TRUE, note = ratios,
    what = "Odds ratios and ratios of odds ratios",
    methods = method_changes(if (fit$method == "mean_score") words["complete"] else words),
    uncorrected = words[["complete"]], meaning = "uses the controls and the fully typed cases alone",
    corrected = subtypes_corrects(fit), further = subtypes_supplement(fit)
  )
}

subtypes_report_rows <- function(fit, level) {
  rows <- coefficient_rows(tidy(fit, level, TRUE), fit, "odds ratio")
  contrast <- fit$model$contrast[fit$model$covariate > 1L] > 1L
  rows$row <- paste0(rows$within, ifelse(contrast, " (ratio of odds ratios)", " (odds ratio)"))
  rows$phrase <- ifelse(
    contrast, paste0("ratio of odds ratios (", rows$term, ")"),
    paste0(
      "odds ratio in ", sub("^Reference", "the reference", sub("^Every", "every", rows$within)), " (",
      rows$block, ")"
    )
  )
  rows
}

subtypes_supplement <- function(fit) {
  tests <- quietly(anova(fit))
  levels <- subtypes_level_table(fit)
  c(
    tests_block(
      tests, column_words(fit, tests$term), "Wald tests of association and of heterogeneity.",
      "A small p-value for heterogeneity says that the odds ratio differs between subtypes."
    ),
    table_block(
      list(
        Trait = paste0(
          column_words(fit, levels$trait), ": ", replace(levels$level, is.na(levels$level), "missing")
        ),
        Cases = format_count(levels$cases), Share = vapply(levels$cases / sum(fit$cases), format_share, "")
      ),
      "The traits of the cases."
    )
  )
}
