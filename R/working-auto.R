# The automatic working models. vignette("methods") gives the reasons for these numbers.

# The precisions of the normal priors on a slope, a level, a product of two terms, and what a spline adds.
auto_penalties <- c(slope = 0.1, level = 0.5, product = 1, bend = 2)

# Groups get a free parameter each if every one holds this many verified subjects.
least_verified <- 5

# Columns that the core computes a block at a time: see `Part` in the core's likelihood/columns.rs.
model_part <- function(type, penalty = 0, ...) {
  list(type = type, penalty = penalty, ...)
}

# The logit model of `role` "truth" or "verification" on `variables` from describe_variables(). `products`
# lists pairs of names that interact, if both are theirs. The role "smooth" is "verification" without steps,
# for misfit_problem(): they were placed where they fit best, so a test of them would reject too often.
#
# Returns `type`, `link` and `columns`, which the core reads as a `Recipe`; `names`, one for each
# coefficient; and `chosen`, which says in words how each variable entered.
automatic_model <- function(role, variables, sample, codes, products = list()) {
  if (length(products) > 0L) products <- Filter(function(pair) all(pair %in% names(variables)), products)
  crossed <- list(variables = variables)
  if (has_groups(variables)) {
    if (role != "truth") codes <- verified_codes(codes)
    by_group <- group_products(variables)
    if (min(subjects_by(sample, codes, max(codes, na.rm = TRUE))) >= 50) {
      products <- c(products, by_group)
    }
    crossed <- cross_groups(variables, sample, codes)
  }
  terms <- lapply(
    crossed$variables, switch(role, truth = truth_term, smooth = smooth_term, verification_term)
  )
  sorted <- function(pair) if (is.unsorted(pair)) pair[2:1] else pair
  for (pair in if (length(products) > 0L) unique(lapply(products, sorted))) {
    if (!all(pair %in% crossed$names)) terms <- c(terms, list(product_term(variables[pair], role)))
  }
  columns <- list(`(Intercept)` = 1)
  names <- "(Intercept)"
  bends <- bend_names <- chosen <- NULL
  for (term in terms) {
    columns <- c(columns, term$columns)
    names <- c(names, term$names)
    bends <- c(bends, term$bends)
    bend_names <- c(bend_names, term$bend_names)
    chosen <- c(chosen, term$chosen)
  }
  check_design_width(length(names) + length(bend_names), sum_formula(names(variables)))
  # Bends go last, so that their penalty spares what the other columns can fit.
  list(
    type = "glm", link = "logit", columns = c(columns, bends), names = c(names, bend_names), chosen = chosen
  )
}

# `model` with the parts that the core may shrink further, if the data do not call for them.
shrinkable <- function(model) {
  model$optional <- integer()
  for (j in seq_along(model$columns)) {
    part <- model$columns[[j]]
    if (is.list(part) && (part$penalty >= 1 || any(part$count > few_values))) {
      model$optional <- c(model$optional, j)
    }
  }
  model
}

has_groups <- function(variables) {
  for (variable in variables) if (length(variable$labels) > 1L) return(TRUE)
  FALSE
}

is_thin <- function(variable) {
  min(variable$verified) < least_verified
}

# Joins variables of few groups into one with a group for each combination, as long as none is thin:
# validation is often drawn from just such strata. Returns the `variables`, and the `names` joined.
cross_groups <- function(variables, sample, codes) {
  grouped <- which(vapply(variables, function(one) length(one$labels) %in% 2:few_values && !is_thin(one), NA))
  joined <- utils::head(grouped, 1L)
  for (j in grouped[-1L]) {
    pair <- variables[c(joined[[1L]], j)]
    cells <- tally_cells(pair, sample, codes)
    present <- which(cells$subjects > 0)
    if (length(present) > 32L || min(cells$verified[present]) < least_verified) next
    cell <- pair[[1L]]$codes + length(pair[[1L]]$labels) * (pair[[2L]]$codes - 1L)
    variables[[joined[[1L]]]] <- list(
      name = paste0(pair[[1L]]$name, ":", pair[[2L]]$name),
      codes = cumsum(cells$subjects > 0)[cell],
      labels = outer(pair[[1L]]$labels, pair[[2L]]$labels, paste, sep = ":")[present],
      verified = cells$verified[present]
    )
    joined <- c(joined, j)
  }
  list(variables = variables[!seq_along(variables) %in% joined[-1L]], names = names(variables)[joined])
}

# The first variable may act differently in each of a few groups, such as the sexes.
group_products <- function(variables) {
  groups <- Filter(function(one) length(one$labels) %in% 2:4 && !is_thin(one), variables[-1L])
  lapply(unname(names(groups)), c, names(variables)[1L])
}

levels_term <- function(variable, shrunk) {
  count <- length(variable$labels)
  part <- model_part("levels", shrunk * auto_penalties[["level"]], codes = variable$codes, count = count)
  list(
    columns = list(part), names = paste0(variable$name, variable$labels[-1L], recycle0 = TRUE),
    chosen = paste0(variable$name, " (", count_of(count, "group"), if (shrunk) ", shrunk", ")")
  )
}

# `steps` says in words where it also jumps.
spline_term <- function(name, values, knots, penalty, steps = "") {
  bends <- length(knots) - 2L
  line <- list(list(type = "values", penalty = penalty, values = values))
  if (bends <= 0L) {
    return(
      list(columns = line, names = sprintf("rank(%s)", name), chosen = sprintf("%s (linear%s)", name, steps))
    )
  }
  names <- sprintf("rank(%s)%s", name, c("", seq_len(bends) + 1L))
  list(
    columns = line, names = names[[1L]], bend_names = names[-1L],
    bends = list(list(type = "bends", penalty = auto_penalties[["bend"]], values = values, knots = knots)),
    chosen = sprintf("%s (spline of %d df%s)", name, bends + 1L, steps)
  )
}

truth_term <- function(variable) {
  if (!is.null(variable$codes)) {
    free <- !is_thin(variable) || (length(variable$labels) <= 2L && min(variable$verified) > 0)
    if (free || is.null(variable$scores)) {
      return(levels_term(variable, !free || length(variable$labels) > few_values))
    }
  }
  spline_term(variable$name, variable$scores, variable$score_knots, auto_penalties[["slope"]])
}

# On the ranks themselves: a logit that is linear in their normal scores runs to zero in a tail.
verification_term <- function(variable) {
  if (!is.null(variable$codes)) {
    return(levels_term(variable, length(variable$labels) > few_values && is_thin(variable)))
  }
  steps <- variable$step_labels
  term <- spline_term(
    variable$name, variable$shares, if (variable$bends) variable$share_knots, auto_penalties[["slope"]] / 12,
    if (length(steps) > 0L) {
      paste(if (length(steps) > 1L) ", steps" else ", a step", "at", enumerate(steps))
    } else {
      ""
    }
  )
  if (length(steps) > 0L) {
    term$columns <- c(
      term$columns, list(model_part("steps", values = variable$shares, cuts = variable$step_shares))
    )
    term$names <- c(term$names, paste(variable$name, if (variable$sign > 0) ">=" else "<=", steps))
  }
  term
}

smooth_term <- function(variable) {
  if (!is.null(variable$codes)) {
    return(verification_term(variable))
  }
  spline_term(variable$name, variable$shares, variable$share_knots, 0)
}

product_term <- function(pair, role) {
  sides <- lapply(pair, function(variable) {
    if (!is.null(variable$scores) && !length(variable$labels) %in% 1:4) {
      return(list(if (role == "truth") variable$scores else sqrt(12) * (variable$shares - 0.5)))
    }
    # Centred, so that the penalty favours no group.
    groups <- seq_along(variable$labels)[-1L]
    lapply(groups, function(group) {
      (variable$codes == group) - variable$subjects[[group]] / sum(variable$subjects)
    })
  })
  check_design_width(prod(lengths(sides)), sum_formula(names(pair)))
  columns <- unlist(lapply(sides[[1L]], function(a) lapply(sides[[2L]], `*`, a)), recursive = FALSE)
  name <- paste(names(pair), collapse = ":")
  list(
    columns = lapply(columns, function(values) {
      model_part("values", auto_penalties[["product"]], values = values)
    }),
    names = paste0(name, if (length(columns) > 1L) seq_along(columns))[seq_along(columns)], chosen = name
  )
}

# The pairs of variables that a formula's terms multiply.
formula_products <- function(formula) {
  if (is.null(formula) || !has_products(formula)) {
    return(list())
  }
  terms <- formula_terms(right_side(formula))
  labels <- vapply(as.list(attr(terms, "variables"))[-1L], expression_label, "")
  lapply(which(attr(terms, "order") == 2L), function(term) labels[attr(terms, "factors")[, term] > 0L])
}
