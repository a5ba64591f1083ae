# The one account of who was chosen for verification. A family builds it in three steps, with
# read_selection(), choose_chances() and with_chances(), and brings only its own estimating function.

# What is known of everyone, for the subjects `sample` with these `codes`; see describe_variables(), whose
# `values` may have gaps here. `spans` has the `entry` and `exit` of start-stop rows, and the names of their
# `response`.
#
# Returns the rows' `sample`, `codes`, `values` and `variables`, for a model of the truth. If whole clusters
# were chosen, `units` has the same for those; see chosen_units().
read_selection <- function(values, sample, codes, ranked = list(), steps = TRUE, spans = NULL) {
  values <- fill_gaps(split_matrices(values[setdiff(names(values), names(ranked))]))
  if (!is.null(sample$strata)) values[[design_weight_name]] <- sample$weights
  units <- chosen_units(sample, codes, spans)
  rows <- list(rows = sample$rows, counts = timed_counts(sample, units), clusters = sample$clusters)
  if (!is.null(units)) {
    own <- unit_values(units, values, ranked, sample, spans)
    units$variables <- varying(describe_variables(own$values, units$sample, units$codes, own$ranked, steps))
    shared <- c(lapply(own$ranked, `[[`, "values"), own$values)
    shared <- shared[!names(shared) %in% names(ranked) & !grepl("^mean\\(", names(shared))]
    # In a model of the truth they would hide the residuals of a few clusters.
    if (is.null(units$shares) && sum(!is.na(units$codes)) < enough_clusters) shared <- list()
    values[names(shared)] <- lapply(shared, `[`, units$members)
  }
  variables <- describe_variables(values, rows, codes, ranked, steps && is.null(units))
  list(
    sample = rows, codes = codes, values = values, variables = varying(variables, names(ranked)),
    units = units
  )
}

design_weight_name <- "design weight"

varying <- function(variables, spared = NULL) {
  Filter(function(variable) length(variable$labels) != 1L || variable$name %in% spared, variables)
}

# A missing label is a group of its own. A missing number gets the median, and an indicator.
fill_gaps <- function(values) {
  for (name in names(Filter(anyNA, values))) {
    column <- values[[name]]
    gaps <- is.na(column)
    if (all(gaps) || is.character(column) || is.factor(column)) {
      values[[name]] <- addNA(factor(column, ordered = FALSE))
    } else {
      column[gaps] <- sort(column)[[ceiling(sum(!gaps) / 2)]]
      values[c(name, paste0("is.na(", name, ")"))] <- list(column, gaps)
    }
  }
  values
}

# For each of the variables' `names`, the one of `labels` that it was made from, or `NA`.
variable_sources <- function(names, labels) {
  found <- match(names, labels)
  for (pattern in c("^(?:max|min|mean)\\((.*)\\)$", "^is\\.na\\((.*)\\)$", "^(.*?)[0-9]+$")) {
    if (!anyNA(found)) break
    names <- sub(pattern, "\\1", names, perl = TRUE)
    found[is.na(found)] <- match(names, labels)[is.na(found)]
  }
  labels[found]
}

# Those of `variables` that the `formulas` name, and those that the design itself brings.
named_variables <- function(variables, formulas) {
  labels <- unlist(lapply(Filter(length, formulas), function(formula) {
    c(vapply(term_variables(formula_terms(right_side(formula))), expression_label, ""), all.vars(formula))
  }))
  variables[!is.na(variable_sources(names(variables), c(labels, unit_size_name, design_weight_name)))]
}

# The variables for the model of the truth in a doubly robust fit. A cluster's own term would hide its
# residuals, and is not needed where the chances have it.
truth_variables <- function(selection, variables = selection$variables) {
  clusters <- selection$sample$clusters
  names_clusters <- function(variable) {
    length(variable$labels) > 2L && all(clusters == clusters[match(variable$codes, variable$codes)])
  }
  if (is.null(clusters)) variables else Filter(Negate(names_clusters), variables)
}

# The `sample`, `codes` and `variables` of the things that were chosen.
chosen_level <- function(selection) {
  selection$units %||% selection
}

verified_codes <- function(codes) {
  pmin(codes, 1L)
}

# The user's `sampling` as a model, with its dot expanded. A plain formula names strata.
as_sampling <- function(sampling) {
  if (identical(sampling[["type"]], "knn")) {
    abort("bad_argument", "`sampling` takes a formula of strata, `vb_auto()`, `vb_glm()` or `vb_known()`.")
  }
  if (is.null(sampling) || inherits(sampling, "vb_model")) {
    return(sampling)
  }
  new_model("strata", check_formula(sampling, "sampling", 1L, "~ record + site"))
}

# Adds the `model` of the chances as the core takes it, its `type`, and how it is `described`. `given` is a
# model on the rows `data`, or `NULL` for the automatic one on all that is known.
choose_chances <- function(selection, given, data, argument) {
  selection$type <- given$type %||% "auto"
  selection$formula <- given$formula
  selection$chances <- selection$fitted <- NULL
  if (selection$type == "auto") {
    selection$model <- automatic_chances(selection, given$formula)
    given <- list(type = "auto", chosen = selection$model$chosen %||% "constant")
  } else {
    selection$model <- stated_chances(selection, given, data, argument)
  }
  selection$described <- paste0(
    if (selection$type == "strata") {
      paste(
        "at random within", count_of(selection$model$count, "stratum", "strata"), "of",
        deparse1(given$formula[[2L]])
      )
    } else {
      describe_model(given)
    },
    if (!is.null(selection$model$members)) "; of whole clusters"
  )
  selection
}

automatic_chances <- function(selection, formula = NULL) {
  level <- chosen_level(selection)
  variables <- if (is.null(formula)) level$variables else named_variables(level$variables, list(formula))
  products <- Filter(
    function(pair) all(pair %in% names(variables)), if (!is.null(formula)) formula_products(formula)
  )
  model <- shrinkable(
    automatic_model("verification", variables, level$sample, verified_codes(level$codes), products)
  )
  # Each group of a saturated model has its own share already.
  saturated <- length(model$columns) == 1L || (length(model$columns) == 2L && !is.null(free_groups(model)))
  # The core decides whether so few among so many let it fit to only some of the rest.
  rare <- !saturated && level$sample$rows > 1e4 && mean(is.na(level$codes)) > 0.9
  c(
    model, list(recalibrated = !saturated, members = selection$units$members, thin_by = if (rare) level$codes)
  )
}

# The `codes` and `count` of a model's first groups that have a free parameter each.
free_groups <- function(model) {
  Find(
    function(part) is.list(part) && part$type == "levels" && part$penalty == 0, model$columns
  )[c("codes", "count")]
}

# A subject whose follow-up is split is modelled on its last row.
stated_chances <- function(selection, given, data, argument) {
  gaps <- names(Filter(anyNA, variable_values(list(given$formula), data)))
  if (length(gaps) > 0L) {
    abort(
      "bad_column", "`", argument, "` needs ", backticked(gaps),
      " for everyone who could have been validated, but ",
      "some lack it. Fill it in, or name it in `auxiliary`, where it may be missing."
    )
  }
  units <- if (!is.null(selection$units$shares) && given$type != "known") selection$units
  if (!is.null(units)) data <- take_rows(data, units$last)
  model <- if (given$type == "strata") {
    strata <- read_strata(given$formula, data, argument)
    c(strata, list(type = "strata", count = length(strata$labels)))
  } else {
    prepare_model(given, argument, list(data = data), NULL)
  }
  c(model, list(members = units$members))
}

# Adds each row's `chances` and the model's record `fitted`: those that a family's own call `found`, if it
# did.
with_chances <- function(selection, found = NULL) {
  if (is.null(found) && !is.null(selection$chances)) {
    return(selection)
  }
  found <- found %||%
    call_core(
      "selection_fit", list(model = selection$model, sample = selection$sample, classes = selection$codes)
    )
  selection$chances <- found$chances
  selection$fitted <- found[names(found) != "chances"]
  selection
}

# The `sample`, `codes` and `variables` on which the selection's model stands, with their `chances`.
modelled_level <- function(selection, units = !is.null(selection$model$members)) {
  if (units) c(selection$units, list(chances = selection$chances[selection$units$last])) else selection
}

# The selection's assumption, as a phrase that names its variables. `chosen` reads like "being verified", and
# `truth` like "the class". `formulas` are those that the variables come from.
state_assumption <- function(selection, formulas, chosen, truth) {
  if (identical(selection$type, "known")) {
    return(paste0("`", deparse1(selection$formula[[2L]]), "` is the chance of ", chosen))
  }
  labels <- unique(c(names(selection$values), unlist(lapply(formulas, all.vars))))
  names <- names(chosen_level(selection)$variables)
  if (length(formulas) > 0L) names <- names(named_variables(stats::setNames(nm = names), formulas))
  plain <- labels[!grepl("^(max|min|mean|is\\.na)\\(", labels)]
  sources <- variable_sources(names, plain)
  names <- unique(ifelse(is.na(sources), names, sources))
  shown <- ifelse(
    names %in% c(unit_size_name, design_weight_name), paste("the", names), paste0("`", names, "`")
  )
  paste0(
    if (!is.null(selection$units)) "whole clusters were chosen, and ", chosen, " does not depend on ", truth,
    if (length(names) > 0L) paste(" given", enumerate(shown, most = 30L))
  )
}

read_strata <- function(formula, data, argument) {
  values <- variable_values(list(formula), data)
  if (length(values) == 0L) {
    return(list(codes = rep(1L, nrow(data)), labels = "everyone"))
  }
  strata <- if (!any(vapply(values, is.matrix, NA))) cross_values(values)
  if (is.null(strata) || length(strata$labels) > max_design_columns) {
    abort(
      c("limit", "bad_argument"), "`", argument, "` must name strata, and at most ", max_design_columns,
      " of them. Group ",
      "a number with `cut()`", if (argument == "sampling") ", or model the chance with `vb_auto()`", "."
    )
  }
  strata
}
