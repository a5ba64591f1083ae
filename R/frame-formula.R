# Formulas as data: their parts, and copies of them that can be saved.

one_sided <- function(expression, env) {
  formula <- call("~", expression)
  attributes(formula) <- list(class = "formula", .Environment = env)
  formula
}

formula_env <- function(formula) {
  attr(formula, ".Environment") %||% globalenv()
}

left_side <- function(formula) {
  one_sided(formula[[2L]], environment(formula))
}

right_side <- function(formula) {
  one_sided(formula[[length(formula)]], environment(formula))
}

# The names on the right of a formula, which may be `NULL`.
right_variables <- function(formula) {
  all.vars(formula[[max(length(formula), 1L)]])
}

# The names in a list of formulas or expressions, some of which may be `NULL`.
formula_names <- function(formulas) {
  all.vars(as.vector(formulas, "expression"))
}

# The names that a formula's right side adds up, if that is all that it does, as most do. They need no
# terms().
added_names <- function(formula) {
  attributes(formula) <- NULL
  right <- formula[[length(formula)]]
  parts <- all.names(right)
  names <- all.vars(right)
  if (sum(parts == "+") == length(names) - 1L && length(parts) == 2L * length(names) - 1L) names
}

# The expressions on the right, such as `x` and `log(z)`, that the terms are made of, named by their labels.
formula_variables <- function(formula) {
  names <- added_names(formula)
  variables <- if (is.null(names)) {
    term_variables(formula_terms(right_side(formula)))
  } else {
    lapply(names, as.name)
  }
  names(variables) <- names %||% vapply(variables, expression_label, "")
  variables
}

has_products <- function(formula) {
  is.null(added_names(formula)) && any(attr(formula_terms(right_side(formula)), "order") > 1L)
}

# A formula that names a one-sided one's expression as its outcome, so that it is never read as terms.
as_response <- function(part) {
  part[[3L]] <- 1
  part
}

# `~ a + b` from a list of expressions or a vector of column names. Names are never parsed.
sum_formula <- function(terms, env = baseenv()) {
  terms <- lapply(terms, function(term) if (is.character(term)) as.name(term) else term)
  one_sided(Reduce(function(a, b) call("+", a, b), terms) %||% 1, env)
}

# `~ a + b` from `~ a` and `~ b`, each of whose constants it can see. `columns` are the data's.
join_formulas <- function(first, second, columns) {
  if (is.null(second)) {
    return(first)
  }
  env <- formula_env(first)
  if (!identical(attr(second, ".Environment"), env)) {
    own <- environment(portable_formula(second, columns))
    env <- list2env(if (identical(own, globalenv())) list() else as.list(own), parent = env)
  }
  one_sided(call("+", first[[2L]], second[[2L]]), env)
}

expression_label <- function(expression) {
  if (is.name(expression)) as.character(expression) else deparse1(expression)
}

# Replaces `.` on the right by the columns of `data` that are not on the left or in `exclude`.
expand_dot <- function(formula, data, exclude = character()) {
  parts <- unclass(formula)
  right <- parts[[length(parts)]]
  if (!any(all.vars(right) == ".")) {
    return(formula)
  }
  if (length(formula) == 3L) exclude <- c(exclude, all.vars(formula[[2L]]))
  others <- call(
    "(", sum_formula(setdiff(names(data), c(exclude, picked_name(exclude), hidden_columns)))[[2L]]
  )
  replaced <- one_sided(do.call(substitute, list(right, list(. = others))), environment(formula))
  formula[[length(formula)]] <- stats::terms(replaced, simplify = TRUE)[[2L]]
  formula
}

formula_terms <- function(formula) {
  terms <- tryCatch(stats::terms(formula), error = function(error) {
    abort("bad_argument", "Cannot read `", deparse1(formula), "`: ", conditionMessage(error), ".")
  })
  if (!is.null(attr(terms, "offset"))) {
    abort("bad_argument", "`", deparse1(formula), "` has an offset, which is not supported.")
  }
  terms
}

term_variables <- function(terms) {
  variables <- as.vector(attr(terms, "variables"), "list")[-1L]
  factors <- attr(terms, "factors")
  if (length(factors) == 0L) list() else variables[.rowSums(factors, nrow(factors), ncol(factors)) > 0]
}

# A copy whose environment holds only the constants and functions that it names, so that a saved fit
# does not drag along the frame that it was made in. `columns` are the names that the data supply.
portable_formula <- function(formula, columns) {
  if (is.null(formula)) {
    return(NULL)
  }
  names <- all.names(formula)
  values <- all.vars(formula, unique = FALSE)
  names <- names[match(names, c("~", "+", "-", "*", ":", "("), 0L) == 0L]
  environment(formula) <- if (length(names) != length(values) || anyNA(match(names, columns))) {
    portable_environment(setdiff(names, values[values %in% columns]), formula_env(formula))
  } else {
    globalenv()
  }
  formula
}

portable_environment <- function(names, env, depth = 0L) {
  if (length(names) == 0L) {
    return(globalenv())
  }
  kept <- new.env(parent = globalenv())
  for (name in names) {
    value <- tryCatch(get0(name, env), error = function(error) NULL)
    if (is.null(value) || identical(value, get0(name, baseenv()))) next
    if (typeof(value) == "closure" && !isNamespace(environment(value)) && depth < 3L) {
      used <- c(all.names(body(value)), unlist(lapply(formals(value), all.names)))
      used <- setdiff(used, names(formals(value)))
      environment(value) <- portable_environment(used, environment(value), depth + 1L)
    }
    assign(name, value, kept)
  }
  kept
}
