# What vb_report() says of vb_subtypes().

#' @export
study_flow.vb_subtypes <- function(fit, cuts = NULL) { # nolint: object_name_linter.
  data <- fit_rows(fit)
  status <- flow_values(fit$arguments$formula, fit)
  case <- status == paste(fit$status$name, "=", fit$status$levels[[2L]])
  traits <- intersect(unlist(lapply(c(fit$arguments$traits), all.vars)), names(data))
  known <- Reduce(`&`, lapply(data[traits], function(values) !is_blank(values)), case)
  list(
    group = factor(case, c(FALSE, TRUE), c("Controls", "Cases")), truth = one_group("Fully typed", known),
    eligible = case, noun = "cases", words = c("Fully typed", "Not fully typed"),
    hidden = c(traits, all.vars(fit$arguments$formula[[2L]]))
  )
}

#' @export
report_parts.vb_subtypes <- function(fit, cuts, level) { # nolint: object_name_linter.
  words <- c(
    pcl = "Pseudo-conditional likelihood", ml = "Maximum likelihood", complete = "Fully typed cases only"
  )
  how <- switch(fit$method,
    complete = "Cases that lacked a trait were left out.",
    paste0(
      "Cases that lacked some traits were kept, by ", tolower(words[[fit$method]]),
      if (!is.null(fit$missingness)) " weighted for the chance of lacking them", "."
    )
  )
  list(
    title = subtypes_title(fit), facts = subtypes_facts(fit),
    sentences = c(
      paste0(
        "We related the subtypes of ", fit$status$name, ", defined by ", enumerate(names(fit$levels)),
        ", to ",
        enumerate(all.vars(fit$arguments$formula[[3L]])), " by two-stage polytomous logistic regression ",
        "(Miao et al. 2014)."
      ),
      "A covariate's own odds ratio is for the reference subtype, and one for a covariate and a trait is the",
      "factor by which that trait changes it.", how
    ),
    references = "Miao", estimates = function(one) coefficient_rows(tidy(one, level, TRUE), "odds ratio"),
    what = "Term", methods = method_changes(words), uncorrected = words[["complete"]],
    corrected = fit$method != "complete", figure = list(fit, level = level),
    caption = paste0("Odds ratios and their ratios, with ", format_level(level), " intervals.")
  )
}
