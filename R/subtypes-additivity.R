# The check that the covariates need no further interactions of the traits.
#
# Each covariate has two score tests. One is of all the pairs of traits that its second stage lacks. The other
# has one degree of freedom, as Tukey's has: if the fitted heterogeneity is what a single subtype's own effect
# would leave in this model, it tests that effect, in the direction expected. The fitted coefficients are
# independent of these scores, so choosing the subtype by them costs nothing.

# The p-value below which the check fails, and each test's share of it.
subtypes_additivity_level <- 0.03
subtypes_additivity_shares <- c(pairs = 0.2, single = 0.8)

subtypes_check_additivity <- function(fit, study) {
  model <- fit$model
  covariates <- setdiff(model$covariate[fit$kept], 1L)
  plans <- lapply(covariates, subtypes_departures, fit = fit, contrasts = study$core$contrasts)
  tested <- unique(do.call(cbind, unlist(lapply(plans, `[`, c("pairs", "single")), FALSE)), MARGIN = 2L)
  if (length(tested) == 0L) {
    return(NULL)
  }
  added <- tryCatch(
    call_core("subtypes_interactions", c(study$core, list(
      exposures = study$core$columns[covariates], tested = tested
    )))$added,
    veribias_limit = function(error) NULL
  )
  name <- c(additivity = "additivity of the traits' effects")
  if (is.null(added)) {
    return(check_row(name, NA, NA, NA, ""))
  }
  tests <- do.call(rbind, Map(subtypes_departure_tests, plans, added, MoreArgs = list(tested = tested)))
  if (is.null(tests)) {
    return(NULL)
  }
  counts <- as.vector(table(tests$kind)[tests$kind])
  tests$p.value <- pmin(tests$p.value * counts / subtypes_additivity_shares[tests$kind], 1)
  worst <- tests[which.min(tests$p.value), ]
  check_row(name, worst$statistic, worst$p.value, worst$p.value >= subtypes_additivity_level, paste0(
    "The effect of `", worst$covariate, "` on the subtypes needs interactions of the traits (p ",
    format_p(worst$p.value), ")",
    if (worst$kind == "single") paste0(": it may be confined to ", worst$subtype),
    ". Without them, a subtype that it does not affect can look affected. ",
    if (is.list(fit$arguments$traits)) {
      "Add them to its formula in `traits`."
    } else {
      paste0("Use `update(fit, traits = ~ .^", worst$order, ")`.")
    },
    if (worst$kind == "single" && worst$traits == worst$order + 1L) {
      paste0(" Only `~ .^", worst$traits, "` frees each subtype of the others, which matters for the rarest.")
    }
  ))
}

# What to test for one covariate: the contrasts of the `pairs`, and that of a `single` subtype.
subtypes_departures <- function(covariate, fit, contrasts) {
  model <- fit$model
  own <- fit$kept[model$covariate[fit$kept] == covariate]
  stated <- model$rules[model$contrast[model$covariate == covariate], , drop = FALSE]
  sizes <- lengths(fit$levels)
  traits <- unname(which(colSums(stated) > 0L))
  scored <- colSums(stated > 0L & t(t(stated) <= sizes)) == 0L
  lacking <- function(pair) all(stated[, pair[[1L]]] * stated[, pair[[2L]]] == 0L)
  sets <- Filter(lacking, subtypes_trait_sets(traits, 2L))
  terms <- lapply(sets, function(pair) subtypes_term_rules(sizes, pair, scored[pair]))
  terms <- terms[subtypes_fit_within(vapply(terms, nrow, 0L), 100L)]
  # Rao and Scott's first-order correction for clusters.
  effect <- if (sample_has(fit$sample, "clusters")) {
    mean(diag(fit$joint)[own] / diag(fit$bread)[own], na.rm = TRUE)
  }
  c(
    list(
      covariate = fit$design$names[[covariate]], inflation = max(1, effect, na.rm = TRUE),
      traits = length(traits), order = if (length(sets) > 0L) 2L else max(rowSums(stated > 0L)) + 1L,
      pairs = if (length(terms) > 0L) subtypes_contrast_matrix(do.call(rbind, terms), fit$levels)
    ),
    if (length(traits) > 1L) subtypes_standing_out(fit, own[-1L], traits, contrasts)
  )
}

# The subtype whose fitted effect lies furthest from the cases' mean, if that is plain and leaves no other
# heterogeneity. `own` are the places of a covariate's contrasts in the `traits`.
subtypes_standing_out <- function(fit, own, traits, contrasts) {
  grid <- subtypes_grid(lengths(fit$levels))[, traits]
  cells <- subtypes_keys(grid)
  cases <- rowsum(fit$cases, subtypes_keys(fit$observed[, traits, drop = FALSE]))
  cases <- cases[match(cells, rownames(cases))]
  chosen <- subtypes_select(fit, seq_along(fit$parameters) %in% own)
  total <- wald_test(chosen$coefficients, chosen$covariance, seq_along(own))
  common <- which(cases >= subtypes_few_cases & !duplicated(cells))
  if (length(common) < 2L || length(own) < 2L || anyNA(chosen$covariance) || is.na(total$statistic)) {
    return(NULL)
  }
  rows <- contrasts[common, fit$model$contrast[own], drop = FALSE]
  rows <- t(t(rows) - colSums(cases[common] * rows) / sum(cases[common]))
  z <- drop(rows %*% chosen$coefficients) / sqrt(rowSums(rows %*% chosen$covariance * rows))
  top <- which.max(abs(z))
  if (isTRUE(abs(z[top]) > 3 && chi_squared_test(total$statistic - z[top]^2, total$df - 1L)$p.value > 0.01)) {
    list(
      single = matrix(sign(z[top]) * (cells == cells[common[top]])),
      subtype = subtypes_labels(fit$levels[traits])[
        match(cells[common[top]], subtypes_keys(subtypes_grid(lengths(fit$levels)[traits])))
      ]
    )
  }
}

# A row for each test that can be made. A direction with less than one subject's information is too thin.
subtypes_departure_tests <- function(plan, added, tested) {
  do.call(rbind, lapply(names(Filter(length, plan[c("pairs", "single")])), function(kind) {
    own <- apply(plan[[kind]], 2L, function(contrast) match(0, colSums(tested != contrast)))
    parts <- eigen(as.matrix(added$information)[own, own, drop = FALSE], symmetric = TRUE)
    kept <- parts$values > 1
    z <- crossprod(parts$vectors, added$score[own])[kept] / sqrt(parts$values[kept] * plan$inflation)
    if (any(kept)) {
      p <- chi_squared_test(sum(z^2), sum(kept))$p.value
      if (kind == "single") p <- stats::pnorm(-sign(added$score[own]) * abs(z))
      plain_frame(c(
        plan[c("covariate", "traits", "order")],
        list(kind = kind, subtype = plan$subtype %||% "", statistic = sum(z^2), p.value = p)
      ))
    }
  }))
}
