# A fit with several horizons is that of the last. The others are fitted when they are asked for.

has_horizons <- function(fit) {
  horizons <- fit$arguments[["horizon"]]
  any(horizons != horizons[1L])
}

# The fit at another `horizon`, with its checks; or as it is, if that is `NULL`.
at_horizon <- function(fit, horizon) {
  if (is.null(horizon)) {
    return(fit)
  }
  fit <- check_fit(fit, "vb_roc")
  if (is.null(fit[["horizon"]])) {
    abort("bad_argument", "`horizon` needs a fit of `Surv(time, status)`, with a `horizon` of its own.")
  }
  if (check_numbers(horizon, "horizon", 0) == fit$horizon$time) {
    return(fit)
  }
  pass_on <- function(found) {
    if (!conditionMessage(found) %in% fit$warnings$message) {
      found$message <- paste0("At the horizon of ", format_number(horizon, 7L), ": ", found$message)
      warning(found)
    }
    invokeRestart("muffleWarning")
  }
  withCallingHandlers(
    suppressMessages(
      refit(fit, horizon = horizon, study = replace(fit_study(fit), "checked", TRUE)), "veribias_message"
    ),
    veribias_warning = pass_on
  )
}

# The table of a summary at each of the `horizons`. `ask(fit)` gives its `summaries` and its `table`. The
# correlations between horizons are those of the influence values.
over_horizons <- function(fit, horizons, ask) {
  horizons <- sort(unique(check_numbers(horizons, "horizon", 0, size = NULL)))
  found <- lapply(horizons, function(horizon) {
    own <- at_horizon(fit, horizon)
    asked <- ask(own)
    c(asked, call_core("roc_influence", list(weighting = own$weighting, summaries = asked$summaries)))
  })
  rows <- do.call(rbind, lapply(found, function(own) tidy(own$table)))
  shared <- total_variance(fit$sample, do.call(cbind, lapply(found, `[[`, "influence")))
  correlation <- shared / sqrt(tcrossprod(diag(shared)))
  correlation[!is.finite(correlation)] <- 0
  covariance <- correlation * tcrossprod(rows$std.error)
  at <- rep(seq_along(horizons), each = nrow(rows) / length(horizons))
  diag(covariance) <- rows$std.error^2
  last <- found[[length(found)]]$table
  new_estimates(
    fit, list(marker = rows$marker, horizon = horizons[at], term = rows$term), rows$estimate, covariance,
    attr(last, "level"), c(rows$conf.low, rows$conf.high), as.list(rows[c("statistic", "p.value")]),
    attr(last, "heading"), attr(last, "notes")
  )
}
