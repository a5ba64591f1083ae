# What vb_report() says of a treatment's effect.

#' @export
result_parts.vb_regression <- function(fit, table) { # nolint: object_name_linter.
  if (!inherits(table, "vb_effect")) {
    return(NULL)
  }
  setting <- attr(table, "setting")
  if (!identical(coef(setting$fit), coef(fit))) refuse_other_fit()
  level <- attr(table, "level")
  name <- column_words(fit, setting$variable)
  timed <- !is.null(table[["time"]])
  what <- if (startsWith(attr(table, "heading"), "Standardised mean")) "mean" else "risk"
  attr(table, "heading") <- with_intervals(paste("Standardised", what, "at each value of", name), level)
  reference <- paste("reference is", setting$variable, "=")
  attr(table, "notes") <- sub(reference, "reference is the value", attr(table, "notes"), fixed = TRUE)
  words <- result_words(table, fit)
  phrase <- paste0(
    ifelse(table$term %in% c("difference", "ratio"), paste0(what, " "), "standardised "),
    tolower(words$measure),
    ifelse(nzchar(words$group), paste0(" (", words$group, ")"), "")
  )
  balance <- tryCatch(effect_balance(fit, setting$variable), veribias_error = function(error) NULL)
  list(
    estimates = table,
    sentences = paste0(
      "For regression standardisation (the g-formula) we predicted each subject's outcome with ",
      name, " set to each value, and averaged the predictions over the cohort.",
      if (timed) " A restricted mean is the area under the standardised curve of survival free of any event.",
      " Standard errors come from the influence function, and allow for the coefficients and the ",
      "covariates' distribution. Intervals are on the logit scale for risks and on the log scale for ",
      "ratios. A causal reading assumes no unmeasured confounding, positivity and a correct model."
    ),
    lead = if (nrow(table) <= 4L) report_rows(table, phrase, phrase),
    caption = if (is_whole_effect(table)) {
      paste0(
        if (timed) {
          "Standardised curves, with pointwise "
        } else {
          "Standardised estimates and their differences, with "
        },
        format_level(level), " confidence intervals."
      )
    },
    inches = if (!timed) c(6, min(1.4 + 0.35 * nrow(table), 7.5)),
    blocks = if (!is.null(balance)) {
      table_block(
        as.list(balance), paste0("The other covariates in each group of ", name, "."),
        setdiff(attr(balance, "notes"), "")
      )
    }
  )
}
