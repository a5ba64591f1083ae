# The one account of who was chosen for verification. A family builds it in three steps, with
# read_selection(), choose_chances() and with_chances(), and brings only its own estimating function.

# What is known of everyone, for the subjects `sample` with these `codes`; see describe_variables(), whose
# `values` may have gaps here. `spans` has the `entry` and `exit` of start-stop rows, and the names of their
# `response`.
#
# Returns the rows' `sample`, `codes`, `values` and `variables`, for a model of the truth. If whole clusters
# were chosen, `units` has the same for those; see chosen_units(). What is `known` of the same rows from an
# earlier fit is not described again. `named` is from named_columns(), if the chances will be automatic.
read_selection <- function(values, sample, codes, ranked = list(), steps = TRUE, spans = NULL, known = NULL,
                           named = NULL) {
  key <- list(names(values), names(ranked), steps, names(named$columns))
  if (identical(known$key, key) && identical(known$codes, codes)) {
    return(known[names(known) %in% c("key", "sample", "codes", "values", "variables", "units", "added")])
  }
  values <- values[!names(values) %in% names(ranked)]
  describe <- function(values, added = character()) {
    describe_selection(
      values, sample, codes, ranked, steps, spans, if (!is.null(named)) added, names(named$columns)
    )
  }
  if (is.null(named)) {
    return(c(describe(values), list(key = key)))
  }
  for (j in seq_along(values)) if (is_nominal(values[[j]])) values[[j]] <- read_dates_in(values[[j]])
  c(add_named(describe, values, named, sample, ranked), list(key = key))
}

# Each variable has its `source` among the `values`, or "" if it is no column of the data. It is `brought` if
# the design has it or it was `added`, whatever the formulas name.
describe_selection <- function(values, sample, codes, ranked, steps, spans, added, columns) {
  labels <- c(names(ranked), names(values))
  values <- plain_values(values)
  if (sample_has(sample, "strata")) values[[design_weight_name]] <- design_weights(sample)
  units <- chosen_units(sample, codes, spans)
  describe <- function(values, sample, codes, ranked, steps, spared = NULL) {
    variables <- describe_variables(values, sample, codes, ranked, steps)
    sources <- find_sources(names(variables), labels)
    brought <- sources %in% c("", added)
    sources[brought & !sources %in% columns] <- ""
    for (j in seq_along(variables)) variables[[j]][c("source", "brought")] <- list(sources[[j]], brought[[j]])
    variables[lengths(lapply(variables, `[[`, "labels")) != 1L | names(variables) %in% spared]
  }
  if (!is.null(units)) {
    own <- unit_values(units, values, ranked, sample, spans)
    units$variables <- describe(own$values, units$sample, units$codes, own$ranked, steps)
    shared <- c(lapply(own$ranked, `[[`, "values"), own$values)
    shared <- shared[!names(shared) %in% c(names(ranked), own$means)]
    # In a model of the truth they would hide the residuals of a few clusters.
    if (is.null(units$shares) && sum(!is.na(units$codes)) < enough_clusters) shared <- list()
    values[names(shared)] <- lapply(shared, `[`, units$members)
  }
  sample <- timed_sample(sample, units)
  list(
    sample = sample, codes = codes, values = values, units = units, added = added,
    variables = describe(values, sample, codes, ranked, steps && is.null(units), names(ranked))
  )
}

design_weight_name <- "design weight"

# `values` as single columns with nothing missing.
plain_values <- function(values) {
  if (anyNA(values, TRUE) || any(vapply(values, is.matrix, NA))) fill_gaps(split_matrices(values)) else values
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

# For each of the variables' `names`, the one of `labels` that it was made from, or "" if the design brought
# it.
find_sources <- function(names, labels) {
  found <- match(names, labels)
  patterns <- c("^(?:max|min|mean)\\((.*)\\)$", "^is\\.na\\((.*)\\)$", "^(.*)\\[[0-9]+\\]$")
  for (pattern in if (anyNA(found)) patterns) {
    names <- sub(pattern, "\\1", names, perl = TRUE)
    found[is.na(found)] <- match(names, labels)[is.na(found)]
  }
  replace(c(labels, "")[found], is.na(found), "")
}

variable_sources <- function(variables) {
  sources <- rep.int("", length(variables))
  for (j in seq_along(variables)) sources[[j]] <- variables[[j]]$source
  sources
}

# Those of `variables` that the `formulas` name, and if asked those that were `brought`.
named_variables <- function(variables, formulas, brought = TRUE) {
  sources <- variable_sources(variables)
  kept <- sources %in% formula_names(formulas)
  if (!all(kept)) {
    labels <- unlist(lapply(lapply(formulas[lengths(formulas) > 0L], formula_variables), names))
    kept <- kept | sources %in% labels | (brought & vapply(variables, `[[`, NA, "brought"))
  }
  variables[kept]
}

# The variables for the model of the truth in a doubly robust fit. A cluster's own term would hide its
# residuals, and is not needed where the chances have it.
truth_variables <- function(selection, variables = selection$variables) {
  clusters <- row_groups(selection$sample)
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
  pmin.int(codes, 1L)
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

# Adds the `model` of the chances as the core takes it, and its `type`. `given` is a
# model on the rows `data`, or `NULL` for the automatic one on all that is known.
choose_chances <- function(selection, given, data, argument) {
  selection$type <- given$type %||% "auto"
  selection$formula <- given$formula
  selection$chances <- selection$fitted <- selection$misfit <- NULL
  selection$model <- if (selection$type == "auto") {
    automatic_chances(selection, given$formula)
  } else {
    stated_chances(selection, given, data, argument)
  }
  selection
}

# A selection's model in words.
describe_chances <- function(selection) {
  model <- selection$model
  paste0(
    switch(selection$type,
      strata = paste(
        "at random within", count_of(model$count, "stratum", "strata"), "of",
        deparse1(selection$formula[[2L]])
      ),
      auto = describe_model(list(type = "auto", chosen = model$chosen %||% "constant")),
      describe_model(list(type = selection$type, link = model$link, formula = selection$formula))
    ),
    if (!is.null(model$members)) "; of whole clusters"
  )
}

automatic_chances <- function(selection, formula = NULL) {
  level <- chosen_level(selection)
  variables <- if (is.null(formula)) level$variables else named_variables(level$variables, list(formula))
  model <- shrinkable(automatic_model(
    "verification", variables, level$sample, level$codes, formula_products(formula)
  ))
  # Each group of a saturated model has its own share already.
  saturated <- length(model$columns) == 1L || (length(model$columns) == 2L && !is.null(free_groups(model)))
  # The core decides whether so few among so many let it fit to only some of the rest.
  rare <- !saturated && length(level$codes) > 1e4 && mean(is.na(level$codes)) > 0.9
  c(
    model, list(recalibrated = !saturated, members = selection$units$members, thin_by = if (rare) level$codes)
  )
}

# The `codes` and `count` of a model's first groups that have a free parameter each.
free_groups <- function(model) {
  is_free <- function(part) is.list(part) && part$type == "levels" && part$penalty == 0
  Find(is_free, model$columns)[c("codes", "count")]
}

# A subject whose follow-up is split is modelled on its last row.
stated_chances <- function(selection, given, data, argument) {
  values <- variable_values(list(given$formula), data)
  if (anyNA(values, TRUE)) {
    abort(
      "bad_column", "`", argument, "` needs ", backticked(names(Filter(anyNA, values))),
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
  variables <- chosen_level(selection)$variables
  if (length(formulas) > 0L) variables <- named_variables(variables, formulas)
  sources <- variable_sources(variables)
  shown <- sprintf("`%s`", sources)
  if (!all(nzchar(sources))) shown[sources == ""] <- paste("the", names(variables)[sources == ""])
  paste0(
    if (!is.null(selection$units)) "whole clusters were chosen, and ", chosen, " does not depend on ", truth,
    if (length(shown) > 0L) " given ", if (length(shown) > 0L) enumerate(unique.default(shown), most = 30L)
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
      "a number with `cut()`", if (argument == "sampling") ", or model the probability with `vb_auto()`", "."
    )
  }
  strata
}
