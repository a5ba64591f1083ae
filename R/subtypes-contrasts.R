# Second-stage models: their contrasts, and which of them the cases can estimate.
#
# A contrast is 1 for the subtypes that have some traits at given levels, and 0 for the others. It is
# stored as a row of `rules`: for each trait the level that it asks for, or 0 for any. One past the last
# level stands for the trait's score, which multiplies the contrast.

max_subtype_coefficients <- 1000L

# With fewer cases than this behind a contrast, its sandwich variance is too small.
subtypes_few_cases <- 10L

# Every subtype's level numbers, with the first trait running fastest.
subtypes_grid <- function(sizes) {
  grid <- arrayInd(seq_len(prod(sizes)), sizes)
  colnames(grid) <- names(sizes)
  grid
}

# "er = neg, grade = 3".
subtypes_labels <- function(levels) {
  grid <- subtypes_grid(lengths(levels))
  parts <- lapply(names(levels), function(name) paste(name, "=", levels[[name]][grid[, name]]))
  do.call(paste, c(parts, sep = ", "))
}

# The contrasts of the term that crosses some `traits`, each by its score or by its levels from `first`.
subtypes_term_rules <- function(sizes, traits, scored = FALSE, first = 2L) {
  options <- replace(as.list(0L * sizes), traits, Map(function(size, scored, first) {
    if (scored) size + 1L else seq(first, size)
  }, sizes[traits], scored, first))
  counts <- lengths(options)
  places <- arrayInd(seq_len(prod(counts)), counts)
  rules <- unlist(options, use.names = FALSE)[places + rep(cumsum(counts) - counts, each = nrow(places))]
  matrix(rules, nrow(places), dimnames = list(NULL, names(sizes)))
}

subtypes_has_scores <- function(levels) {
  lengths(lapply(levels, attr, "scores")) > 0L
}

# A formula's contrasts, as model.matrix() would code them with the first levels as the reference.
subtypes_rules <- function(formula, sizes, argument) {
  terms <- formula_terms(formula)
  if (attr(terms, "intercept") == 0L) {
    abort(
      "bad_argument", "`", argument, "` must keep its intercept, which stands for the reference subtype. ",
      "`vb_subtype_ratios()` gives each subtype's own odds ratio."
    )
  }
  variables <- as.list(attr(terms, "variables"))[-1L]
  traits <- vapply(lapply(variables, subtypes_trait), expression_label, "")
  scored <- vapply(variables, subtypes_is_score, NA)
  rules <- lapply(attr(terms, "term.labels"), function(term) {
    coding <- attr(terms, "factors")[, term]
    own <- which(coding > 0L)
    if (anyDuplicated(traits[own])) {
      abort("bad_argument", "`", term, "` in `", argument, "` crosses a trait with its own score. Keep one.")
    }
    subtypes_term_rules(sizes, match(traits[own], names(sizes)), scored[own], 3L - coding[own])
  })
  rules <- do.call(rbind, c(list(integer(length(sizes))), rules))
  dimnames(rules) <- list(NULL, names(sizes))
  rules
}

# Text for each contrast: `describe(trait, level)` for each trait that it names, joined. The level
# of a score is `NA`.
subtypes_describe <- function(rules, levels, describe, collapse = ":") {
  apply(rules, 1L, function(rule) {
    named <- which(rule > 0L)
    parts <- vapply(named, function(k) describe(names(levels)[[k]], levels[[k]][rule[[k]]]), "")
    paste(parts, collapse = collapse)
  })
}

subtypes_keys <- function(rules) {
  do.call(paste, unname(asplit(rules, 2L)))
}

# The contrasts at the rows of `observed`, averaged over the levels of a missing trait.
subtypes_evaluate <- function(rules, observed, levels) {
  values <- matrix(1, nrow(observed), nrow(rules))
  for (k in which(colSums(rules) > 0L)) {
    factors <- cbind(diag(length(levels[[k]])), attr(levels[[k]], "scores"))
    factors <- rbind(colMeans(factors), factors)
    own <- rules[, k] > 0L
    values[, own] <- values[, own] * factors[observed[, k] + 1L, rules[own, k]]
  }
  values
}

# For each of the columns `own` that is a combination of earlier ones, the weights that make it
# vanish. They are the columns of `null`, and the positions are `aliased`.
subtypes_null_space <- function(values, own = seq_len(ncol(values))) {
  values <- rbind(values, 0)
  decomposition <- qr(values)
  aliased <- setdiff(own, decomposition$pivot[seq_len(decomposition$rank)])
  null <- matrix(0, ncol(values), length(aliased))
  if (length(aliased) > 0L && decomposition$rank > 0L) {
    null[] <- -round(qr.coef(decomposition, values[, aliased, drop = FALSE]), 9L)
    null[is.na(null)] <- 0
  }
  null[cbind(aliased, seq_along(aliased))] <- 1
  list(aliased = aliased, null = null)
}

# A number for each distinct row of `observed`.
subtypes_cells <- function(observed, sizes) {
  drop(observed %*% cumprod(c(1, sizes + 1))[seq_along(sizes)])
}

# A trend rests on the cases in each half of a trait's range, however few share one value.
subtypes_halve <- function(observed, cases, traits) {
  for (k in if (length(cases) > 0L) traits) {
    below <- cumsum(rowsum(cases, observed[, k]))
    middle <- sort(unique(observed[, k]))[which.min(abs(below - sum(cases) / 2))]
    observed[, k] <- 1L + (observed[, k] > middle)
  }
  observed
}

# Which contrasts of a covariate's slopes the cases can estimate. A term is judged on the cases in
# whom its traits are all known, as in the paper, and then all the terms together on every case.
#
# The slopes can move along the columns of `unseen` without changing those of any case, along those
# of `single` while changing one case's in a cell, and along those of `few` while changing a few.
subtypes_estimable <- function(rules, observed, cases, levels) {
  sizes <- lengths(levels)
  kept <- rep(TRUE, nrow(rules))
  unseen <- single <- few <- matrix(0, nrow(rules), 0L)
  null_space <- function(columns, own, rows) {
    values <- subtypes_evaluate(rules[columns, , drop = FALSE], rows, levels)
    found <- subtypes_null_space(values, which(columns %in% own))
    null <- matrix(0, nrow(rules), length(found$aliased))
    null[columns, ] <- found$null
    list(aliased = columns[found$aliased], null = null)
  }
  terms <- subtypes_keys(rules > 0L)
  for (term in unique(terms)[-1L]) {
    own <- which(terms == term)
    traits <- rules[own[[1L]], ] > 0L
    known <- subtypes_is_complete(observed[, traits, drop = FALSE]) & cases > 0
    margin <- observed[known, , drop = FALSE] * rep(traits, each = sum(known))
    first <- !duplicated(subtypes_cells(margin, sizes))
    for_trend <- which(apply(rules[own, , drop = FALSE], 2L, min) > sizes)
    cells <- subtypes_cells(subtypes_halve(margin, cases[known], for_trend), sizes)
    counts <- rowsum(cases[known], cells, reorder = FALSE)[match(cells[first], unique(cells))]
    margin <- margin[first, , drop = FALSE]
    within <- rowSums(rules[, !traits, drop = FALSE]) == 0L
    found <- null_space(which(kept & within), own, margin)
    kept[found$aliased] <- FALSE
    unseen <- cbind(unseen, found$null)
    thin <- function(least) null_space(which(kept & within), own, margin[counts >= least, , drop = FALSE])
    single <- cbind(single, thin(2)$null)
    few <- cbind(few, thin(subtypes_few_cases)$null)
  }
  found <- null_space(which(kept), which(kept), observed[cases > 0, , drop = FALSE])
  kept[found$aliased] <- FALSE
  list(kept = kept, unseen = cbind(unseen, found$null), single = single, few = few)
}

# Leaves out a covariate's contrasts in the traits `blind`, among whose typed cases it does not vary.
# Its other coefficients then average over those traits, so no subtype's own slope is known.
subtypes_leave_blind <- function(found, rules, blind) {
  lost <- rowSums(rules[, blind, drop = FALSE]) > 0L
  if (any(lost)) {
    found$kept[lost] <- FALSE
    found$unseen <- cbind(found$unseen, as.double(seq_along(lost) == 1L))
  }
  found
}

# The second-stage formula of each term of the first stage.
subtypes_match_terms <- function(traits, terms) {
  labels <- attr(terms, "term.labels")
  if (!is.list(traits)) {
    return(rep(list(traits), length(labels)))
  }
  bare <- function(names) gsub("[` ]", "", names)
  given <- names(traits) %||% character(length(traits))
  chosen <- match(bare(labels), bare(given), nomatch = match("", given))
  unknown <- !bare(given) %in% c(bare(labels), "") | duplicated(bare(given))
  if (anyNA(chosen) || any(unknown)) {
    abort(
      "bad_argument", "A list of `traits` must name each of ", backticked(bare(labels)), " once, or have ",
      "one unnamed formula for the rest; `~ 1` gives a term the same effect on every subtype. ",
      if (any(unknown)) paste0("Check ", quoted(given[unknown]), "."),
      if (!any(unknown)) paste0("It lacks ", backticked(bare(labels[is.na(chosen)])), ".")
    )
  }
  unname(traits[chosen])
}

# All the model's coefficients, the intercepts' first. Each has a `covariate` (a column of `design`),
# a `contrast` (a row of `rules`), a name, and a flag that says whether it is `estimable`.
# `varying` lists for each trait the columns that vary among the cases in whom it is known.
subtypes_coefficients <- function(formulas, design, levels, observed, cases, varying) {
  sizes <- lengths(levels)
  by_term <- subtypes_match_terms(formulas$traits, design$terms)
  stages <- lapply(unique(by_term), subtypes_rules, sizes, "traits")
  chosen <- match(by_term, unique(by_term))[design$assign[-1L]]
  slopes <- do.call(rbind, stages[chosen])
  intercepts <- subtypes_intercepts(formulas$intercepts, slopes, levels, observed, cases)
  first <- intercepts$rules
  rules <- rbind(first, slopes)
  if (nrow(rules) > max_subtype_coefficients) {
    abort(
      "limit", "The model has ", count_of(nrow(rules), "coefficient"), ", past the limit of ",
      format_count(max_subtype_coefficients), ". Give some covariates fewer contrasts, with a list of ",
      "`traits`."
    )
  }
  # A subtype with no case is no obstacle to an intercept, which then runs to minus infinity.
  redundant <- subtypes_null_space(subtypes_contrast_matrix(first, levels))$aliased
  none <- matrix(0, nrow(first), 0L)
  blind <- lapply(seq_along(chosen) + 1L, function(j) !vapply(varying, is.element, NA, el = j))
  judged <- lapply(stages, subtypes_estimable, observed, cases, levels)
  found <- c(
    list(list(kept = !seq_len(nrow(first)) %in% redundant, unseen = none, single = none, few = none)),
    Map(subtypes_leave_blind, judged[chosen], stages[chosen], blind)
  )
  covariate <- rep(seq_along(found), vapply(found, function(one) length(one$kept), 0L))
  keys <- subtypes_keys(rules)
  rules <- rules[!duplicated(keys), , drop = FALSE]
  contrast <- match(keys, unique(keys))
  suffixes <- subtypes_describe(rules, levels, function(trait, level) {
    if (is.na(level)) paste0(":score(", trait, ")") else paste0(":", trait, level)
  }, "")
  stacked <- function(part) {
    do.call(cbind, lapply(seq_along(found), function(j) {
      whole <- matrix(0, length(covariate), ncol(found[[j]][[part]]))
      whole[covariate == j, ] <- found[[j]][[part]]
      whole
    }))
  }
  list(
    rules = rules, covariate = covariate, contrast = contrast,
    names = make.unique(paste0(names(design$columns)[covariate], suffixes[contrast])),
    estimable = unlist(lapply(found, `[[`, "kept")), unseen = stacked("unseen"), single = stacked("single"),
    few = stacked("few"), unpaired = intercepts$unpaired
  )
}

# The contrasts as a matrix with a row for each subtype.
subtypes_contrast_matrix <- function(rules, levels) {
  subtypes_evaluate(rules, subtypes_grid(lengths(levels)), levels)
}

# The same with a column for each of a fit's parameters.
subtypes_fit_contrasts <- function(fit) {
  subtypes_contrast_matrix(fit$model$rules, fit$levels)[, fit$model$contrast, drop = FALSE]
}
