# Terms that are not plain covariates: `d$x`, and those that other packages give a special meaning.

smooth_advice <- "Use `splines::ns(x, 3)`, which has no penalty."
random_advice <- "Use `cluster =` for standard errors that allow for the groups, or `factor()` to adjust."

special_terms <- c(
  cluster = "Give it in the first formula or as `cluster =`, and only once.",
  strata = "Use `factor()` for a covariate, or a Cox model for separate baselines.",
  tt = "Split the follow-up with `survival::survSplit()`.",
  frailty = random_advice, frailty.gamma = random_advice, frailty.gaussian = random_advice,
  frailty.t = random_advice, `|` = random_advice, `||` = random_advice, pspline = smooth_advice,
  ridge = smooth_advice, s = smooth_advice, te = smooth_advice, ti = smooth_advice, lo = smooth_advice
)

# The function that an expression calls, without its package; "" if it is not a call.
called_name <- function(expression) {
  if (!is.call(expression)) {
    return("")
  }
  head <- expression[[1L]]
  if (is.call(head) && identical(head[[1L]], quote(`::`))) head <- head[[3L]]
  if (is.name(head)) as.character(head) else ""
}

# Applies `change` to each formula among some arguments, be it in a list or a working model.
map_formulas <- function(value, change) {
  if (inherits(value, "formula")) {
    return(change(value))
  }
  if (is.list(value) && (!is.object(value) || inherits(value, "vb_model"))) {
    value[] <- lapply(value, map_formulas, change)
  }
  value
}

# Returns the `arguments` and the `data`, with any columns that the formulas reached by `$`.
rewrite_formulas <- function(arguments, data, takes_cluster, honoured) {
  if (!is.data.frame(data)) {
    return(list(arguments = arguments, data = data))
  }
  if (is_formula(arguments$formula, 2L)) arguments$formula <- write_out_surv(arguments$formula, data)
  names <- all.names(as.vector(arguments, "expression"))
  if (!any(names %in% c("$", "[[", "[", names(special_terms)), vapply(arguments, is.list, NA))) {
    return(list(arguments = arguments, data = data))
  }
  rewrite_terms(arguments, data, takes_cluster, honoured)
}

rewrite_terms <- function(arguments, data, takes_cluster, honoured) {
  if (takes_cluster && is.null(arguments$cluster) && is_formula(arguments$formula)) {
    lifted <- split_special(arguments$formula, "cluster")
    if (length(lifted$terms) == 1L && length(lifted$terms[[1L]]) == 2L) {
      arguments$formula <- lifted$formula
      arguments$cluster <- one_sided(lifted$terms[[1L]][[2L]], environment(lifted$formula))
    }
  }
  state <- list2env(list(data = data))
  arguments <- map_formulas(arguments, function(formula) {
    if (any(c("$", "[[", "[") %in% all.names(formula))) {
      for (j in seq_along(formula)[-1L]) formula[[j]] <- name_columns(
        formula[[j]], formula_env(formula), state
      )
    }
    formula
  })
  models <- arguments[!names(arguments) %in% c("weights", "subset")]
  map_formulas(models, function(formula) check_specials(formula, state$data, honoured))
  list(arguments = arguments, data = state$data)
}

# The `formula` without the added terms that call `special`, and those `terms`.
split_special <- function(formula, special) {
  terms <- list()
  strip <- function(expression) {
    name <- called_name(expression)
    if (name == special) {
      terms <<- c(terms, expression)
      return(NULL)
    }
    if (!name %in% c("+", "-") || length(expression) != 3L) {
      return(expression)
    }
    left <- strip(expression[[2L]])
    right <- if (name == "+") strip(expression[[3L]]) else expression[[3L]]
    if (name == "+" && (is.null(left) || is.null(right))) left %||% right else call(name, left %||% 1, right)
  }
  formula[[length(formula)]] <- strip(formula[[length(formula)]]) %||% 1
  list(formula = formula, terms = terms)
}

# A Cox model's `covariates` and any `strata`, as one-sided formulas. In a product the strata are a factor.
split_strata <- function(formula) {
  found <- split_special(right_side(formula), "strata")
  covariates <- found$formula
  if ("strata" %in% all.names(covariates)) {
    labels <- lapply(attr(formula_terms(covariates), "term.labels"), str2lang)
    as_factor <- function(term) {
      if (called_name(term) == "strata") {
        found$terms <<- c(found$terms, term)
        own <- strata_variables(term)
        return(as.call(c(as.name(if (length(own) > 1L) "interaction" else "factor"), own)))
      }
      if (called_name(term) == ":") as.call(lapply(term, as_factor)) else term
    }
    made <- lapply(labels, as_factor)
    covariates[[2L]] <- sum_formula(made[vapply(labels, called_name, "") != "strata"])[[2L]]
  }
  variables <- unique(unlist(lapply(found$terms, strata_variables)))
  list(
    covariates = covariates, strata = if (length(variables) > 0L) sum_formula(variables, formula_env(formula))
  )
}

strata_variables <- function(term) {
  given <- as.list(term)[-1L]
  variables <- unname(
    given[!(names(given) %||% rep("", length(given))) %in% c("na.group", "shortlabel", "sep")]
  )
  if (!isTRUE(eval(given[["na.group"]], baseenv()))) {
    variables
  } else {
    lapply(variables, function(one) call("addNA", one, TRUE))
  }
}

# Turns `d$x` into a column of `state$data` by that name, so that its rows can be dropped.
name_columns <- function(expression, env, state) {
  if (!is.call(expression)) {
    return(expression)
  }
  outside <- !any(free_variables(expression) %in% names(state$data))
  if (called_name(expression) %in% c("$", "[[", "[") && outside) {
    values <- tryCatch(eval(expression, env), error = function(error) NULL)
    if (is.atomic(values) && NROW(values) == nrow(state$data)) {
      state$data <- with_column(state$data, deparse1(expression), values)
      return(as.name(deparse1(expression)))
    }
  }
  for (j in which(vapply(as.list(expression), is.call, NA))) {
    expression[[j]] <- name_columns(expression[[j]], env, state)
  }
  expression
}

check_specials <- function(formula, data, honoured) {
  visit <- function(expression) {
    name <- called_name(expression)
    if (name %in% c("+", "-", "*", ":", "/", "^", "(", "%in%")) lapply(as.list(expression)[-1L], visit)
    if (name %in% setdiff(names(special_terms), honoured) && !is_ordinary_call(expression, data, formula)) {
      abort(
        c("special_term", "bad_argument"), "`", deparse1(expression), "` is not supported here. ",
        special_terms[[name]]
      )
    }
  }
  if (any(all.names(formula) %in% names(special_terms))) visit(formula[[length(formula)]])
  formula
}

# An "or" of logicals, or a function of the user's own that happens to have a special's name.
is_ordinary_call <- function(expression, data, formula) {
  name <- called_name(expression)
  if (name == "|") {
    logical <- function(side) is.logical(tryCatch(eval(side, data, formula_env(formula)), error = identity))
    return(logical(expression[[2L]]) && logical(expression[[3L]]))
  }
  found <- if (is.name(expression[[1L]])) get0(name, formula_env(formula), "function")
  typeof(found) == "closure" && !isNamespace(environment(found))
}

# "x" for such a column, by which other data supply it.
picked_name <- function(names) {
  sub("^[[:alnum:]._]+(\\$`?([^`]+)`?|\\[[^\"]*\"([^\"]+)\"\\]+)$", "\\2\\3", names)
}

# Coefficients are named as if it were still an expression.
unquote_picked <- function(names) {
  if (!any(grepl("`", names, fixed = TRUE))) {
    return(names)
  }
  gsub("`([[:alnum:]._]+(\\$[[:alnum:]._]+|\\[[^`]*\\]))`", "\\1", names)
}
