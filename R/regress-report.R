# What vb_report() says of vb_regress().

#' @export
study_flow.vb_regress <- function(fit, cuts = NULL) { # nolint: object_name_linter.
  data <- fit_rows(fit)
  everyone <- rep(TRUE, nrow(data))
  proxy <- intersect(unlist(lapply(fit$arguments$proxies, function(one) all.vars(one[[3L]]))), names(data))
  few <- function(name) length(name) > 0L && length(unique(data[[name[[1L]]]])) <= 6L
  column <- function(name) flow_factor(name[[1L]], data[[name[[1L]]]])
  known <- Reduce(`&`, lapply(data[fit$partial], function(values) !is_blank(values)), everyone)
  list(
    group = if (few(proxy)) column(proxy) else one_group("With what is known for all", everyone),
    truth = if (few(fit$partial)) {
      replace(column(fit$partial), !known, NA)
    } else if (length(fit$partial) > 0L) {
      one_group("Validated", known)
    },
    words = c("Validated", "Not validated"), hidden = fit$partial
  )
}

#' @export
report_parts.vb_regress <- function(fit, cuts, level) { # nolint: object_name_linter.
  names <- regress_names[[fit$family]]
  partial <- length(fit$partial) > 0L
  words <- c(
    robust = "Weighted, with predictions", ipw = "Inverse probability weighting",
    validated = "Validated subjects only", naive = "The proxies as they stand"
  )
  weighted <- "The validated subjects were weighted by the inverse of their chance of being chosen"
  how <- switch(fit$method,
    robust = paste0(
      weighted, ", and predictions for everyone were used to gain precision (after Robins et al. 1994), so ",
      "that the result estimates what complete data would give."
    ),
    ipw = paste0(weighted, "."), validated = "Only those subjects were used.",
    naive = "The proxies were taken as true."
  )
  list(
    title = regress_title(fit), facts = regress_facts(fit),
    sentences = c(
      paste0(names[[1L]], " was used to fit the model ", deparse1(fit$arguments$formula), "."),
      if (partial) c(paste0("We had ", enumerate(fit$partial), " only for a validated sample."), how)
    ),
    references = if (partial && fit$method == "robust") "Robins", what = "Term",
    estimates = function(one) coefficient_rows(tidy(one, level, fit$family != "gaussian"), names[[3L]]),
    methods = method_changes(words[partial]), uncorrected = words[["naive"]],
    corrected = partial && fit$method != "naive", figure = list(fit, level = level),
    caption = paste0(names[[3L]], "s, with ", format_level(level), " intervals.")
  )
}
