# The prepared study: which rows of the user's data are analysed, their design, and the stages that selected
# them. A fit keeps it, and whatever is fitted again starts from it.

# The study before any row is dropped: the data as `source`, the `rows` in the subset and their `sample`.
# `design` has the columns that describe those. A study with the user's `call` is `checked`.
open_study <- function(data, weights = NULL, cluster = NULL, call = NULL) {
  study <- new_study(check_data(data), new_sample(.row_names_info(data, 2L)))
  study[c("call", "checked")] <- list(call, !is.null(call))
  hidden <- .subset(data, hidden_columns[hidden_columns %in% names(data)])
  if (length(c(hidden, weights, cluster)) == 0L) study else with_design(study, hidden, weights, cluster)
}

with_design <- function(study, hidden, weights, cluster) {
  data <- study$source
  if (!is.null(weights)) check_formula(weights, "weights", 1L, "~ n")
  if (!is.null(cluster)) check_formula(cluster, "cluster", 1L, "~ id")
  inputs <- intersect(unlist(lapply(hidden, attr, "inputs")), names(data))
  study$design <- gather_variables(data, list(weights, cluster, sum_formula(c(names(hidden), inputs))))
  chosen <- rows_in_design(hidden, list(weights, cluster))
  counts <- if (!is.null(weights)) read_counts(weights, study$design, chosen %||% TRUE)
  if (!is.null(chosen) || any(counts == 0)) study$rows <- which(if (is.null(counts)) chosen else counts > 0)
  check_rows_left(study$rows)
  rows <- take_rows(study$design, study$rows)
  clusters <- if (!is.null(cluster)) read_clusters(cluster, rows)
  ids <- if (id_column %in% names(rows)) read_clusters(sum_formula(id_column), rows)
  study$groupings <- Filter(length, list(clusters, ids))
  study[c("named", "cluster")] <- design_names(
    names(study$design), cluster, attr(hidden[[subset_column]], "inputs")
  )
  if (design_column %in% names(hidden)) study$stages <- list(list(stage = "survey", weighs = TRUE))
  study$counts_label <- if (!is.null(weights)) expression_label(weights[[2L]])
  sample <- if (design_column %in% names(rows)) {
    survey_sample(rows[[design_column]])
  } else {
    new_sample(length(study$rows), counts[study$rows], clusters$codes)
  }
  study$sample <- with_ids(sample, ids$codes)
  study
}

# The `columns` behind a `subset` or a cluster, and that cluster's label.
design_names <- function(columns, cluster, subset) {
  list(
    intersect(c(subset, all.vars(cluster)), columns), if (!is.null(cluster)) names(formula_variables(cluster))
  )
}

# A study of all the rows of `data`, whose design is known already.
new_study <- function(data, sample) {
  list(source = data, rows = seq_len(row_count(sample)), sample = sample, dropped = 0L, checked = FALSE)
}

check_rows_left <- function(rows) {
  if (length(rows) == 0L) {
    abort("no_data", "No row of `data` is left to analyse. Check for empty columns and zero counts.")
  }
}

# The rows of the subset, less any that a survey design gives no weight; `NULL` for all.
rows_in_design <- function(hidden, given) {
  design <- hidden[[design_column]]
  if (is.null(design)) {
    return(hidden[[subset_column]])
  }
  if (any(lengths(given) > 0L)) {
    abort(
      "bad_argument",
      "A survey design has its own weights and clusters, so leave out `weights` and `cluster`."
    )
  }
  if (!all(is.finite(design[, "weight"]) & design[, "weight"] >= 0)) {
    abort(c("bad_design", "bad_argument"), "The design's weights must be finite, and none negative.")
  }
  (hidden[[subset_column]] %||% TRUE) & design[, "weight"] > 0
}

# The `study` with the variables of all a fit's formulas, and without the rows that are incomplete in any.
#
# `complete` is a list of formulas in which `NA` drops the row. `partial` is a list of formulas for
# outcomes in which `NA` means "not verified"; a variable named there drops no row from `complete`. Nor do
# those of `optional`, which only automatic working models use. A method that `weighs` can honour design
# weights. The `clusters` are only "sized" for one that has leverages of its own, and only "counted" if the
# rows may be periods of subjects that no `id` names.
#
# `source` now has only those variables, and `data` their `rows`. It also gains `size` (the number of
# subjects), `verified_clusters`, the names of the `outcomes` and of the other columns that are `named`
# and, for the checks, all the user's `columns`.
# If rows are dropped it has the rows and sample as they were `opened`, and `before` and `lost` say more.
study_frame <- function(study, complete, partial = list(), optional = list(), weighs = FALSE,
                        clusters = "leveraged") {
  if (!weighs) check_unweighted(study$sample, "This method")
  source <- gather_variables(study$source, c(complete, partial, optional))
  if (!is.null(study$design)) source <- with_columns(source, study$design)
  frame <- list(
    source = source, data = some_rows(source, study$rows), rows = study$rows, sample = study$sample,
    dropped = study$dropped, opened = study$opened, stages = study$stages, legacy = study$legacy,
    design = study$design, call = study$call, checked = study$checked, columns = study$source,
    cluster = study$cluster
  )
  exempt <- formula_names(partial)
  frame <- drop_incomplete(frame, complete, exempt)
  check_rows_left(frame$rows)
  covariates <- formula_names(lapply(c(complete, optional), function(one) one[[max(length(one), 1L)]]))
  warn_look_alike_covariates(frame$data, covariates[!covariates %in% exempt])
  if (!is.null(study$counts_label)) warn_unlikely_counts(frame$sample, frame$data, study$counts_label)
  for (grouping in study$groupings) check_grouping(grouping, frame$before$complete %||% TRUE)
  frame$outcomes <- exempt <- exempt[exempt %in% names(source)]
  frame$named <- unique.default(c(covariates[covariates %in% names(source)], study$named))
  frame$size <- subjects_in(frame$sample)
  if (sample_has(frame$sample, "clusters") || !is.null(frame$before)) {
    partly <- Filter(function(name) any(is_blank(frame$data[[name]])), exempt)
    frame$sample <- with_census(check_nested(frame$sample), length(partly) == 0L)
    modelled <- intersect(formula_names(lapply(Filter(length, complete), right_side)), names(source))
    known <- !is_unverified(frame$data, partly) | length(partly) == 0L
    frame$sample <- with_cluster_rule(frame, clusters, .subset(frame$data, modelled), known)
    if (length(exempt) > 0L) {
      frame$verified_clusters <- cluster_count(frame$sample, !is_unverified(frame$data, exempt))
    }
    if (!is.null(frame$before)) {
      frame$before$known <- setdiff(
        intersect(c(formula_names(c(complete, optional)), exempt), names(source)), partly
      )
    }
  }
  frame
}

# The study of a fit, from which it is fitted again without checks.
fit_study <- function(fit) {
  study <- list(
    source = fit$data, design = fit$data, rows = fit$rows, sample = fit$sample, dropped = fit$dropped,
    opened = fit[["opened"]], stages = fit[["stages"]], legacy = fit[["legacy"]], call = fit$call,
    checked = FALSE
  )
  given <- fit$arguments
  replace(
    study, c("named", "cluster"),
    design_names(names(fit$data), given[["cluster"]], all.vars(given[["subset"]]))
  )
}

# The study as it was before incomplete rows were dropped or weighted for.
reopened <- function(study) {
  if (!is.null(study$opened)) {
    study[c("rows", "sample", "dropped", "opened", "stages")] <- c(
      study$opened, list(0L, NULL, stages_of(study, "survey"))
    )
  }
  study
}

unchecked <- function(study) {
  replace(study, "checked", FALSE)
}

# The study of the rows at some `places` among its own.
restrict_study <- function(study, places) {
  study$rows <- study$rows[places]
  study$sample <- sample_rows(study$sample, places)
  study$stages <- earlier_stages(study)
  study
}

# The study with more `columns`, which have a value for every row of its data.
study_with <- function(study, columns) {
  study$source <- with_columns(study$source, columns)
  study
}

drop_incomplete <- function(frame, formulas, exempt) {
  # Most formulas only add up complete columns, and need no closer look.
  inputs <- .subset(frame$data, formula_names(formulas))
  terms <- all.names(as.vector(formulas, "expression"))
  if (all(terms %in% c("~", "+", names(inputs)), !anyNA(inputs, TRUE), vapply(inputs, is.atomic, NA))) {
    return(frame)
  }
  gaps <- list()
  gappy <- character()
  for (formula in formulas[lengths(formulas) > 0L]) {
    for (variable in c(if (length(formula) == 3L) list(formula[[2L]]), formula_variables(formula))) {
      gap <- missing_rows(variable, frame$data, formula_env(formula), exempt)
      if (!any(gap)) next
      gaps[[expression_label(variable)]] <- gap
      gappy <- union(gappy, gappy_inputs(variable, frame$data, exempt))
    }
  }
  if (length(gaps) == 0L) frame else without_rows(frame, gaps, gappy, exempt)
}

# The columns that leave a `variable` missing: those that are, or else all that it is computed from.
gappy_inputs <- function(variable, data, exempt) {
  inputs <- .subset(data, intersect(setdiff(all.vars(variable), exempt), names(data)))
  names(if (anyNA(inputs, TRUE)) Filter(anyNA, inputs) else inputs)
}

without_rows <- function(frame, gaps, gappy, exempt) {
  incomplete <- Reduce(`|`, gaps)
  unverified <- is_unverified(frame$data, exempt) & any(exempt %in% names(frame$data))
  frame$lost <- list(
    rows = sum(incomplete & unverified), unverified = sum(unverified), of = length(unverified),
    column = names(which.max(vapply(gaps, function(gap) sum(gap & unverified), 0L)))
  )
  inform(
    "rows_dropped", "Dropped ", count_of(sum(incomplete), "row"), " with a missing value in ",
    enumerate(paste0("`", names(gaps), "` (", format_count(vapply(gaps, sum, 0L)), ")")), "."
  )
  frame$opened <- frame$opened %||% frame[c("rows", "sample")]
  frame$before <- c(frame[c("data", "rows", "sample")], list(complete = !incomplete, gappy = gappy))
  frame$dropped <- frame$dropped + sum(incomplete)
  frame$data <- take_rows(frame$data, which(!incomplete))
  restrict_study(frame, which(!incomplete))
}

missing_rows <- function(variable, data, env, exempt) {
  names <- all.vars(variable)
  inputs <- function() .subset(data, intersect(setdiff(names, exempt), names(data)))
  values <- if (any(names %in% exempt)) {
    inputs()
  } else if (is.name(variable)) {
    list(evaluate_column(variable, data, env))
  } else {
    # poly() and its kin refuse NA, and then their inputs decide. Warnings come when it is used.
    tryCatch(
      list(suppressWarnings(evaluate_column(variable, data, env))),
      veribias_bad_column = function(error) inputs()
    )
  }
  if (anyNA(values, recursive = TRUE)) !stats::complete.cases(values) else FALSE
}

# A covariate that is known only for the verified takes with it those whom the correction is for. A few
# rows that lack both are just incomplete.
check_unverified_kept <- function(lost, weighted = FALSE) {
  if (is.null(lost) || lost$rows <= max(lost$unverified / 2, 0.05 * lost$of, 2)) {
    return(invisible())
  }
  # Weights let the complete rows stand for them, if any are left.
  if (weighted && lost$rows < lost$unverified) {
    return(invisible())
  }
  signal <- if (lost$rows == lost$unverified) abort else warn
  signal(
    "unverified_dropped", "Dropping incomplete rows removes ", format_count(lost$rows), " of the ",
    format_count(lost$unverified), " unverified, mostly for a missing `", lost$column, "`, so the result is ",
    "not corrected for them. Leave it out, or use `vb_regress()`, which allows a covariate that is known ",
    "for only some."
  )
}
