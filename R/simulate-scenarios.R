# The register of the simulation designs. Each family lists its own in simulate-<family>.R.

# `generate(n, ...)` draws a data frame. `truth` is a named vector, or a function of the same `...`
# that returns one; its names are the terms that the package's estimators report.
new_scenario <- function(source, description, n, truth, generate) {
  list(source = source, description = description, n = n, truth = truth, generate = generate)
}

all_scenarios <- function() {
  c(
    roc_scenarios(),
    marker_scenarios(),
    untuned_marker_scenarios(),
    misclass_scenarios(),
    regress_scenarios(),
    hazards_scenarios(),
    subtypes_scenarios()
  )
}

find_scenario <- function(name) {
  scenarios <- all_scenarios()
  if (!is.character(name) || length(name) != 1L || !name %in% names(scenarios)) {
    abort(
      "unknown_scenario", "`scenario` must be a name that `vb_scenarios()` lists, not ",
      describe(name), "."
    )
  }
  scenarios[[name]]
}

check_settings <- function(scenario, ...) {
  allowed <- names(formals(scenario$generate))[-1L]
  if (...length() > sum(...names() %in% allowed)) {
    abort(
      "bad_argument", "This scenario takes ",
      if (length(allowed) > 0L) paste("only", backticked(allowed), "by name") else "no settings", "."
    )
  }
}

scenario_truth <- function(scenario, ...) {
  if (is.function(scenario$truth)) scenario$truth(...) else scenario$truth
}

#' Draw data from a simulation design
#'
#' `vb_scenarios()` lists the designs with their true values, and `vb_simulate()` draws one data
#' set. Some are built to look like real studies, such as `"psa_rule"`. The rest are the source papers', and
#' their names go author, topic, case: `"toduc_vus_2"` is Case II of Section 4.2.1 of To Duc's
#' thesis.
#'
#' @param scenario A name from `vb_scenarios()`.
#' @param n The number of subjects. The default is the scenario's own.
#' @param ... The scenario's settings, by name; `vb_scenarios()` lists them.
#' @return `vb_simulate()` returns a data frame, with the true values in its attribute `"truth"`.
#'   `vb_scenarios()` returns a data frame with the columns `scenario`, `source`, `description`,
#'   `n`, `settings` and `truth`, a list of named vectors.
#' @seealso [vb_study()] to run an estimator on many draws.
#' @examples
#' vb_scenarios()[1:3, c("scenario", "source", "n")]
#' set.seed(1)
#' head(vb_simulate("toduc_vus_2", 200))
#' @export
vb_simulate <- function(scenario, n = NULL, ...) {
  design <- find_scenario(scenario)
  check_settings(design, ...)
  data <- design$generate(check_count(n %||% design$n, "n", limit = 1e8), ...)
  # Some true values need a slow quadrature, and a loop asks for the same ones again and again.
  if (!identical(session$truths[[scenario]]$settings, list(...))) {
    session$truths[[scenario]] <- list(settings = list(...), values = scenario_truth(design, ...))
  }
  attr(data, "truth") <- session$truths[[scenario]]$values
  data
}

#' @rdname vb_simulate
#' @export
vb_scenarios <- function() {
  scenarios <- all_scenarios()
  each <- function(read, type) vapply(scenarios, read, type, USE.NAMES = FALSE)
  plain_frame(list(
    scenario = names(scenarios),
    source = each(function(x) x$source, ""),
    description = each(function(x) x$description, ""),
    n = each(function(x) as.double(x$n), 0),
    settings = each(function(x) toString(names(formals(x$generate))[-1L]), ""),
    truth = unname(lapply(scenarios, scenario_truth))
  ))
}

# One class for each row of a matrix of probabilities.
draw_classes <- function(probabilities) {
  bounds <- probabilities %*% upper.tri(diag(ncol(probabilities)), diag = TRUE)
  below <- stats::runif(nrow(bounds)) * bounds[, ncol(bounds)] > bounds
  1L + as.integer(rowSums(below))
}

draw_at_most <- function(rows, size) {
  rows[sample.int(length(rows), min(size, length(rows)))]
}
