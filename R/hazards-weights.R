# The selections of a robust fit of hazards or incidence, for vb_check(), vb_weights() and vb_survey().

# One for each recorded cause that is in doubt.
hazards_selections <- function(fit) {
  if (fit$method == "robust") fit_selections(fit)
}

#' @export
check_panels.vb_hazards <- function(fit) { # nolint: object_name_linter.
  groups <- hazards_selections(fit)
  unlist(recursive = FALSE, unname(Map(groups, names(groups), f = function(group, record) {
    lapply(selection_panels(group), `[[<-`, "ylab", paste0("Share of \"", record, "\" validated"))
  })))
}

#' @export
check_panels.vb_cuminc <- check_panels.vb_hazards # nolint: object_name_linter.

#' @export
weight_table.vb_hazards <- function(fit) { # nolint: object_name_linter.
  if (fit$method != "robust") {
    return(NextMethod())
  }
  table <- list(verified = rep(TRUE, length(fit$rows)), probability = rep(1, length(fit$rows)))
  for (group in hazards_selections(fit)) {
    table$verified[group$rows] <- !is.na(group$codes)
    table$probability[group$rows] <- group$chances
  }
  shares <- lapply(fit$shares$values, `*`, design_weights(fit$sample))
  c(table, stats::setNames(shares, paste0("weight_", fit$causes)))
}

#' @export
weight_table.vb_cuminc <- weight_table.vb_hazards # nolint: object_name_linter.

#' @export
weighted_groups.vb_hazards <- function(fit) { # nolint: object_name_linter.
  if (fit$method != "robust") {
    return(NextMethod())
  }
  lapply(unname(hazards_selections(fit)), function(group) {
    list(rows = group$rows, sampling = group$model, codes = group$codes, members = group$model$members)
  })
}

#' @export
weighted_groups.vb_cuminc <- weighted_groups.vb_hazards # nolint: object_name_linter.
