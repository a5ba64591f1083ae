# What the ROC family adds to the shared rules for intervals.

# The one rule for few events. A variance cannot see what verification happened to miss, so each limit
# allows for a `share` of one more verified subject, placed where it would move the estimate furthest that
# way (after Fay and Feuer 1997). User-specified models vouch for such subjects themselves, unless the model
# of verification is refuted, or nobody was seen on one side of a cut, or a class in one stratum alone.
unseen_subject <- function(fit, unseen, is_difference) {
  if (length(unseen) > 0L) {
    blind <- (unseen$empty & fit$method != "fi") | any(is.finite(fit$blind_sizes))
    applies <- blind | isTRUE(fit[["refuted"]]) | any(vapply(fit$working, needs_variables, NA))
    if (is_sampled_by_event(fit)) applies <- FALSE
    if (is_automatic(fit$working$disease) && !has_legacy(fit, "implausible_unseen")) {
      unseen$fall <- pmax.int(unseen$fall, plausible_margin * unseen$plausible_fall)
      unseen$rise <- pmin.int(unseen$rise, plausible_margin * unseen$plausible_rise)
    }
    c(unseen, list(share = as.vector(applies * unseen_share[1L + is_difference])))
  }
}

# In a case-cohort study the weights follow the event. One who stands for many had no event, and would have
# been measured on having one, so none can have been missed there.
is_sampled_by_event <- function(fit) {
  if (is.null(fit[["horizon"]]) || !sample_has(fit$sample, "weights") ||
    has_legacy(fit, "one_unseen_share")) {
    return(FALSE)
  }
  weights <- design_weights(fit$sample)
  classes <- fit$weighting$classes
  isTRUE(max(weights[which(classes == 2L)]) < stats::median(weights[is.na(classes)]))
}

# `shares` are the estimates that should lie in [0, 1], and `terms` their names.
warn_bounds <- function(shares, terms, inference) {
  if (all(shares >= edge & shares <= 1 - edge, na.rm = TRUE)) {
    return(invisible())
  }
  outside <- which(outside_unit(shares))
  if (length(outside) > 0L) {
    warn(
      "out_of_range", "The estimate of ", enumerate(paste0(terms, " (", signif(shares, 4L), ")")[outside]),
      " is outside its possible range, because the correction gives some subjects negative weights. ",
      "Compare with another `method`."
    )
  }
  edges <- which(at_edge(shares))
  if (length(edges) > 0L) {
    warn(
      "boundary", "The estimate of ", enumerate(unique(terms[edges])), " is at the end of its range, ",
      "where the standard error is zero and says nothing. ",
      if (inference == "adjusted") {
        "The interval rests on the number of subjects instead."
      } else {
        "Use `inference = \"adjusted\"` for an interval."
      }
    )
  }
}
