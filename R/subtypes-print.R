# Printing and summarising fits of vb_subtypes().

subtypes_title <- function(fit) {
  how <- switch(fit$method,
    ml = "by maximum likelihood", complete = "from the complete cases alone",
    mean_score = "by the mean score method",
    paste0("by pseudo-conditional likelihood", if (!is.null(fit$missingness)) ", weighted for missingness")
  )
  paste("Two-stage regression for disease subtypes,", how)
}

subtypes_describe_assumptions <- function(fit) {
  named <- function(names) enumerate(names, "`", most = 30L)
  given <- if (fit$method == "ml") {
    "the covariates and the known traits"
  } else if (fit$method == "mean_score") {
    paste("the covariates, the known traits and", named(subtypes_outside(fit$arguments, fit$data)))
  } else if (!is.null(fit$missingness)) {
    named(all.vars(right_side(fit$arguments$missingness %||% fit$arguments$formula)))
  }
  missingness <- if (is.null(given)) {
    "traits are missing completely at random (MCAR)"
  } else {
    paste("traits are missing at random (MAR) given", given)
  }
  assumed <- c(
    if (fit$verified < sum(fit$cases)) missingness, if (fit$method != "pcl") "the intercepts' model is right",
    if (fit$method == "mean_score") "so is the imputation model"
  )
  if (length(assumed) > 0L) paste(assumed, collapse = "; ")
}

subtypes_describe_traits <- function(traits) {
  if (!is.list(traits)) {
    return(deparse1(traits))
  }
  names <- names(traits) %||% ""
  paste(ifelse(nzchar(names), names, "others"), vapply(traits, deparse1, ""), collapse = "; ")
}

subtypes_describe_intercepts <- function(fit) {
  if (!is.null(fit$arguments$intercepts)) {
    return(deparse1(fit$arguments$intercepts))
  }
  higher <- max(rowSums(fit$model$rules > 0L)) > 2L
  paste0(
    if (length(fit$levels) > 1L) "pairwise" else "one for each subtype",
    if (higher) ", with the interactions of the traits' formula",
    if (length(fit$model$unpaired) > 0L) paste(", less", enumerate(fit$model$unpaired))
  )
}

subtypes_facts <- function(fit) {
  cases <- sum(fit$cases)
  subtypes <- subtypes_labels(fit$levels)
  c(
    Subjects = describe_subjects(fit),
    Cases = paste0(
      format_count(cases), " (", event_label(fit$status), "); ",
      format_count(fit$verified), " with every trait (", format_share(fit$verified / cases), ")"
    ),
    Subtypes = paste0(format_count(length(subtypes)), "; the reference is ", subtypes[[1L]]),
    Traits = subtypes_describe_traits(fit$arguments$traits),
    Intercepts = subtypes_describe_intercepts(check_fit(fit)),
    Variance = if (sample_has(fit$sample, "clusters")) "cluster-robust",
    Assumes = subtypes_describe_assumptions(fit),
    Checks = format_checks(fit[["checks"]]),
    Warning = if (!glance(fit)$converged) {
      "the fit did not converge"
    } else if (anyNA(fit$covariance)) {
      "the data do not determine what is shown as NA"
    }
  )
}

# Under each covariate, its odds ratio for the reference subtype, then its contrasts trait by trait.
#' @export
coefficient_labels.vb_subtypes <- function(fit) { # nolint: object_name_linter.
  model <- fit$model
  against <- function(trait, level) {
    name <- column_words(fit, trait)
    if (is.na(level)) paste0(name, ", per unit") else contrast_label(name, level, fit$levels[[trait]][[1L]])
  }
  contrasts <- subtypes_describe(model$rules, fit$levels, against, " \u00d7 ")
  within <- replace(contrasts, 1L, "Reference subtype")[model$contrast]
  within[tabulate(model$covariate)[model$covariate] == 1L] <- "Every subtype"
  slopes <- model$covariate > 1L
  labels <- list(
    term = names(fit$coefficients), within = within[slopes], row = within[slopes],
    reference = rep(NA_character_, sum(slopes)), effect = rep(TRUE, sum(slopes)),
    product = logical(sum(slopes))
  )
  in_blocks(labels, subtypes_covariate_labels(fit)[model$covariate[slopes]])
}

subtypes_covariate_labels <- function(fit) {
  make.unique(design_labels(fit$design, fit$design$names, fit)$within, " ")
}

# Whether any case lacks a trait and is kept.
subtypes_corrects <- function(fit) {
  fit$method != "complete" && fit$verified < sum(fit$cases)
}

#' @rdname vb_subtypes_methods
#' @export
print.vb_subtypes <- function(x, digits = 4L, ...) {
  table <- tidy(x, exponentiate = TRUE)
  what <- "Odds ratios for the reference subtype, and the factors by which traits multiply them"
  print_header(subtypes_title(x), subtypes_facts(x))
  print_coefficients(table, x, digits, with_intervals(what))
  invisible(x)
}

#' @rdname vb_subtypes_methods
#' @export
summary.vb_subtypes <- function(object, level = 0.95, ...) {
  check_no_dots(...)
  table <- tidy(object, check_level(level))
  naive <- subtypes_naive(object)
  if (!is.null(naive)) table$naive <- unname(coef(naive))
  tables <- list(
    coefficients = table, tests = anova(object), levels = subtypes_level_table(object),
    patterns = subtypes_pattern_table(object)
  )
  titles <- c(
    with_intervals("Log odds ratios for the reference subtype, and contrasts", level), "Wald tests",
    "Levels of the traits", "Patterns of missing traits"
  )
  notes <- if (!is.null(naive)) {
    "The uncorrected (naive) estimates use the complete cases alone."
  } else if (object$method != "complete") {
    "The complete cases are too few for an uncorrected estimate."
  }
  new_summary(subtypes_title(object), subtypes_facts(object), tables, titles, notes)
}

# A row for each level of each trait, and one with the level `NA` if the trait is ever missing.
subtypes_level_table <- function(fit) {
  table <- do.call(rbind, lapply(names(fit$levels), function(trait) {
    levels <- c(fit$levels[[trait]], NA)
    codes <- replace(fit$observed[, trait], fit$observed[, trait] == 0L, length(levels))
    data.frame(
      trait, level = levels, cases = subjects_by(new_sample(length(codes), fit$cases), codes, length(levels))
    )
  }))
  table <- table[table$cases > 0, ]
  plain_frame(c(table, list(percent = round(100 * table$cases / sum(fit$cases), 1L))))
}

subtypes_pattern_table <- function(fit) {
  lacking <- apply(fit$observed == 0L, 1L, function(missing) toString(names(fit$levels)[missing]))
  cases <- rowsum(fit$cases, replace(lacking, !nzchar(lacking), "(none)"), reorder = FALSE)
  order <- order(-cases)
  percent <- round(100 * cases / sum(cases), 1L)
  plain_frame(list(missing = rownames(cases)[order], cases = cases[order], percent = percent[order]))
}
