# The intercepts' second stage: its default, and the further terms that a fit tests.

# The most contrasts that the pairs of traits may add, and that the test of further terms may have.
max_subtype_associations <- 300L

# Returns `rules`, and in `unpaired` the pairs of traits that the default leaves out. `slopes` are the
# covariates' rules.
subtypes_intercepts <- function(formula, slopes, levels, observed, cases) {
  sizes <- lengths(levels)
  if (!is.null(formula)) {
    return(list(rules = subtypes_rules(formula, sizes, "intercepts"), unpaired = character()))
  }
  # Without an intercept of its own, a slope would depend on where its covariate has its zero.
  needed <- unique(unlist(recursive = FALSE, lapply(asplit(unique(slopes > 0L), 1L), function(named) {
    subtypes_trait_sets(unname(which(named)), seq_len(sum(named))[-1L])
  })))
  sets <- unique(c(subtypes_trait_sets(seq_along(sizes), 2L), needed))
  terms <- lapply(sets, subtypes_association, levels, observed, cases, per_cell = 2)
  forced <- sets %in% needed
  terms[forced] <- Map(function(term, traits) {
    term %||% subtypes_term_rules(sizes, traits, subtypes_has_scores(levels)[traits])
  }, terms[forced], sets[forced])
  main <- do.call(rbind, c(list(0L * sizes), lapply(seq_along(sizes), subtypes_term_rules, sizes = sizes)))
  widths <- vapply(terms, NROW, 0L)
  room <- max_subtype_coefficients - nrow(slopes) - nrow(main) - sum(widths[forced])
  kept <- forced | widths > 0L & subtypes_fit_within(widths * !forced, min(room, max_subtype_associations))
  list(
    rules = do.call(rbind, c(list(main), terms[kept])),
    unpaired = vapply(sets[!kept], function(traits) paste(names(sizes)[traits], collapse = ":"), "")
  )
}

# Every set of `traits` whose size is among `orders`, which are at least 2.
subtypes_trait_sets <- function(traits, orders) {
  sets <- lapply(orders[orders <= length(traits)], utils::combn, x = traits, simplify = FALSE)
  as.list(unlist(sets, recursive = FALSE))
}

# Which items fit into `room`, if they are taken in this order.
subtypes_fit_within <- function(widths, room, taken = order(widths)) {
  (cumsum(widths[taken]) <= room)[order(taken)]
}

# The contrasts for the association of some traits, or `NULL` unless the cases in whom all are known
# number `per_cell` for each cell of their table. Where they do not, a score counts as two levels.
subtypes_association <- function(traits, levels, observed, cases, per_cell) {
  sizes <- lengths(levels)
  known <- subtypes_is_complete(observed[, traits, drop = FALSE]) & cases > 0
  # A level that is never seen with the other traits says nothing of their association.
  seen <- lapply(traits, function(k) which(tabulate(observed[known, k], sizes[[k]]) > 0L))
  enough <- function(widths) sum(cases[known]) >= per_cell * prod(widths)
  coarse <- !enough(lengths(seen)) || prod(lengths(seen) - 1L) > max_subtype_associations
  scored <- subtypes_has_scores(levels)[traits] & coarse
  if (any(lengths(seen) < 2L) || !enough(ifelse(scored, 2L, lengths(seen)))) {
    return(NULL)
  }
  rules <- subtypes_term_rules(sizes, traits, scored)
  for (j in which(!scored)) rules <- rules[rules[, traits[[j]]] %in% seen[[j]][-1L], , drop = FALSE]
  rules
}

# The terms in two or three traits that the intercepts lack and the cases can test: their `contrasts`
# for the core, and the `order` of the lowest. `NULL` if there are none, or the fit does not rest on them.
subtypes_further <- function(study, frame, method) {
  if (method == "pcl" && all(subtypes_is_complete(frame$observed))) {
    return(NULL)
  }
  model <- study$model
  own <- model$rules[model$contrast[model$covariate == 1L & model$estimable], , drop = FALSE]
  sets <- subtypes_trait_sets(seq_along(frame$levels), 2:3)
  terms <- lapply(sets, subtypes_association, frame$levels, frame$observed, study$cases, per_cell = 5)
  keys <- subtypes_keys(own)
  terms <- lapply(Filter(length, terms), function(term) term[!subtypes_keys(term) %in% keys, , drop = FALSE])
  widths <- vapply(terms, nrow, 0L)
  orders <- vapply(terms, function(term) sum(colSums(term) > 0L), 0L)
  kept <- subtypes_fit_within(widths, max_subtype_associations, order(orders, widths))
  rules <- do.call(rbind, c(list(own), terms[kept]))
  contrasts <- subtypes_contrast_matrix(rules, frame$levels)
  added <- setdiff(seq_len(nrow(rules))[-seq_len(nrow(own))], subtypes_null_space(contrasts)$aliased)
  if (length(added) > 0L) {
    list(contrasts = contrasts[, added, drop = FALSE], order = min(rowSums(rules > 0L)[added]))
  }
}
