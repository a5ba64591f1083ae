# The tab for the accuracy of a test: its form and its plans.

app_roc <- function() {
  methods <- c(
    `Doubly robust (recommended)` = "spe", `Mean score imputation (MSI)` = "msi",
    `Full imputation (FI)` = "fi", `Inverse probability weighting (IPW)` = "ipw",
    `Nearest neighbours (KNN)` = "knn"
  )
  results <- function(values, ...) app_ranked_roles(length(values), "Rank", "lowest", "No result")
  classes <- function(values, ...) {
    app_ranked_roles(min(length(values), max_classes), "Class", "healthiest", "Not verified")
  }
  cuts <- seq_len(max_classes - 1L)
  list(
    title = "Correct an analysis", question = "How accurate is a test?", example = "stages",
    intro = "For studies in which only some patients had the reference standard, such as a biopsy.",
    needs = "You need a column with everyone's test result, and one with the true class where it is known.",
    fields = app_with_missing(c(
      list(
        marker = app_column("Marker", "The test result, known for everyone."),
        marker_order = app_meanings(
          "Order of the results", "marker", results, app_guess_ranks,
          "Rows with no result are left out.",
          when = function(source, chosen) !app_is_measured(source, chosen$marker)
        ),
        rivals = app_column(
          "Compare it with", "Other markers, which must move in the same direction.", several = TRUE
        ),
        rival_order = app_rival_order_field(),
        class = app_column("True class", "An empty cell means not verified.", sizes = 2:app_most_values),
        levels = app_meanings(
          "What each class means", "class", classes, app_guess_ranks, "Values given one class are merged."
        ),
        class_names = app_class_names("levels", "class"),
        direction = app_choice("With more disease, the marker", c(rises = "<", falls = ">")),
        covariates = app_column("Covariates", "Whatever else guided who was verified.", several = TRUE),
        by = app_column(
          "Compare subgroups", "Such as sex or site. It also becomes a covariate.",
          sizes = c(2, Inf), needed = FALSE, shared = TRUE
        ),
        groups = app_groups_field(others = "covariates"),
        risk = app_field(
          "flag", "The marker is a predicted risk", "Adds its calibration and the Brier score.",
          app_offer_risk,
          after = c("marker", "class", "levels", "direction"), also = "rivals"
        ),
        method = app_choice(
          "Method", methods, place = "more",
          "The first is the semiparametric efficient (SPE) estimator. The report compares them all."
        ),
        models = app_choice(
          "Models", c(`Chosen from the data` = "auto", `Straight lines` = "linear"), place = "more",
          "For the class and for being verified. Straight lines can be badly biased for a skewed marker."
        )
      ),
      app_horizon_fields(), app_reference_fields(), app_selection_fields("verified"), app_common_fields(),
      stats::setNames(lapply(cuts, app_cut_field), paste0("cut", cuts)),
      stats::setNames(lapply(cuts, app_cut_field, measured = FALSE), paste0("step", cuts)),
      list(rival_cuts = app_rival_cuts_field(), cuts_from = app_field(
        "one", "For the report, the cut-off was", default = function(...) "unknown", place = "results",
        offer = function(source, chosen) {
          origins <- c(
            `Of unstated origin` = "unknown", `Fixed in advance` = "protocol",
            `Chosen from these data` = "data"
          )
          if (!app_all_binary(source, chosen)) origins
        },
        after = c("marker", "class", "levels", "direction"), also = c("marker_order", "rival_order"),
        needed = FALSE,
        follows = c("marker", paste0("cut", cuts), paste0("step", cuts), "rival_cuts")
      ))
    )),
    guides = "covariates",
    controls = c(
      by = "Compare subgroups", cuts = "Cut-off 1", levels = "What each class means",
      verification = "Known probability of being verified", reference = "The reference standard can be wrong"
    ),
    remedies = c(
      misfit = "Under \"More options\", set \"Models\" to \"Chosen from the data\".",
      matching_bias = "Under \"More options\", set \"Method\" to \"Doubly robust\"."
    ),
    plan = app_roc_plan, unreached = app_bounds_plan, report = app_roc_report, follow_up = app_roc_follow_up
  )
}

app_is_measured <- function(source, column) {
  is.numeric(source$data[[column]]) || is.logical(source$data[[column]])
}

# The marker's results from the lowest, or `NULL` if it has many.
app_results <- function(source, chosen) {
  map <- chosen[["marker_order"]]
  if (is.null(map)) source$values[[chosen$marker]] else names(app_classes(map))
}

# A test with two results for two classes has only one cut.
app_is_binary <- function(source, chosen) {
  length(app_results(source, chosen)) == 2L && length(app_classes(chosen$levels)) == 2L
}

app_positive <- function(source, chosen) {
  app_results(source, chosen)[[if (chosen$direction == "<") 2L else 1L]]
}

# Each row's class by a map, as a number.
app_class_codes <- function(values, map) {
  classes <- app_classes(map)
  found <- unique(values)
  rep(seq_along(classes), lengths(classes))[match(as.character(found), unlist(classes))][match(values, found)]
}

# Cut `j` is a slider for a measured marker and a list for one in categories. It starts halfway between the
# medians of two verified classes, which unlike the best cut does not flatter the accuracy there.
app_cut_field <- function(j, measured = TRUE) {
  offer <- function(source, chosen) {
    wanted <- j < length(app_classes(chosen$levels)) && !app_is_binary(source, chosen)
    if (wanted && app_is_measured(source, chosen$marker) == measured) {
      stops <- if (measured) app_stops(source$data[[chosen$marker]]) else app_results(source, chosen)
      if (length(stops) > 0L) stops
    }
  }
  default <- function(offered, source, chosen) {
    values <- source$data[[chosen$marker]]
    if (!measured) values <- app_class_codes(values, chosen$marker_order)
    classes <- app_class_codes(source$data[[chosen$class]], chosen$levels)
    medians <- sort(tapply(as.double(values), classes, stats::median, na.rm = TRUE))
    stops <- if (measured) offered else seq_along(offered)
    # A cut at the healthiest value would call everyone positive.
    if (length(stops) > 1L) stops <- stops[if (chosen$direction == "<") -1L else -length(stops)]
    nearest <- app_nearest(stops, mean(medians[j + 0:1]))
    if (measured) nearest else offered[[nearest]]
  }
  app_field(
    if (measured) "slider" else "one", paste("Cut-off", j), offer = offer, default = default,
    follows = "marker",
    after = c("marker", if (!measured) "marker_order", "class", "levels", "direction"), place = "results"
  )
}

# The cuts in the order that the classes meet them, or `NULL` until all are set.
app_cuts <- function(chosen) {
  count <- length(app_classes(chosen$levels)) - 1L
  cuts <- unlist(
    chosen[paste0(if (is.null(chosen$marker_order)) "cut" else "step", seq_len(count))], use.names = FALSE
  )
  if (count > 0L && length(cuts) == count) {
    positions <- if (is.character(cuts)) match(cuts, names(app_classes(chosen$marker_order))) else cuts
    cuts[order(positions, decreasing = chosen$direction == ">")]
  }
}

# The steps that make `fit`. The default method is left unsaid, so that it may give way to another.
app_roc_fit <- function(chosen, source, method = chosen$method) {
  coding <- app_coding(chosen$class, chosen$levels)
  markers <- c(chosen$marker, chosen$rivals)
  covariates <- setdiff(c(chosen$covariates, chosen$by, chosen$strata), markers)
  model <- if (chosen$models == "linear") app_formula(NULL, c(markers, covariates))
  selection <- app_selection(chosen)
  # Within strata, a saturated model gives each its share.
  if (!is.null(chosen$strata)) {
    selection$sampling <- app_formula(
      NULL, list(as.call(c(quote(interaction), lapply(chosen$strata, as.name), drop = TRUE)))
    )
  }
  formula <- app_formula(chosen$class, markers)
  timed <- !is.null(chosen[["time"]])
  if (timed) {
    formula[[2L]] <- call("Surv", as.name(chosen$time), formula[[2L]])
    coding$levels <- app_status_levels(chosen)
  }
  fit <- app_call(
    "vb_roc", formula, quote(data), method = if (method != "spe") method,
    disease = model, verification = selection$sampling %||% model,
    covariates = if (is.null(model)) app_optional(covariates),
    levels = coding$levels, unverified = coding$unverified, direction = chosen$direction,
    weights = app_optional(chosen$weights), cluster = app_optional(chosen$cluster),
    incomplete = selection$incomplete, ignore = selection$ignore, reference = app_reference(chosen),
    horizon = if (timed) chosen$horizon
  )
  c(
    unlist(lapply(unname(app_markers(source, chosen)), function(own) {
      if (!is.null(own$marker_order)) app_recode_classes(own$marker, own$marker_order, "ordered")
    })),
    app_group_steps(chosen$groups, source), coding$steps, app_assign("fit", fit)
  )
}

app_check_roc <- function(chosen, source) {
  app_check_classes(chosen$levels, chosen$class)
  for (own in app_markers(source, chosen)) {
    if (!is.null(own$marker_order)) app_check_classes(own$marker_order, own$marker)
  }
  if (!is.null(chosen$chance) && !chosen$method %in% c("spe", "ipw")) {
    abort(
      "bad_argument", "Only the doubly robust method and weighting can use a known probability. ",
      "Choose one under \"Method\"."
    )
  }
  app_check_horizon(chosen)
  app_warn_rounded_rates(chosen)
  if (any(chosen$by %in% c(chosen$marker, chosen$rivals, chosen$class))) {
    abort("two_roles", "\"Compare subgroups\" needs a column other than the marker and the true class.")
  }
}

app_roc_plan <- function(chosen, source) {
  app_check_roc(chosen, source)
  classes <- length(app_classes(chosen$levels))
  level <- as.double(chosen$level)
  summary <- function(name, ...) app_call(name, quote(fit), ..., level = level)
  seed <- if (chosen$method == "knn") quote(set.seed(1))
  binary <- app_all_binary(source, chosen)
  at <- app_all_cuts(source, chosen)
  cuts <- if (!binary) at
  accuracy <- c(
    app_pair("accuracy", summary("vb_accuracy", cuts = cuts)),
    if (!is.null(chosen$rivals)) app_assign("differences_at_cuts", summary("vb_compare", cuts = at))
  )
  plan <- list(
    fit = c(app_roc_fit(chosen, source), quote(naive <- update(fit, method = "naive"))),
    summaries = c(
      seed, if (binary) accuracy, app_pair("overall", summary(if (classes == 2L) "vb_auc" else "vb_vus")),
      if (!is.null(chosen$rivals)) app_assign("differences", summary("vb_compare"))
    ),
    follow_up = c(
      seed, if (!is.null(cuts)) accuracy,
      if (!is.null(chosen$by)) {
        app_assign("groups", summary("vb_subgroups", app_optional(chosen$by), cuts = at))
      }
    ),
    show = c(
      "fit", "overall", "naive_overall", "differences", "performance", "accuracy", "naive_accuracy",
      "differences_at_cuts", "groups"
    ),
    plot = summary(
      "plot", cuts = if (classes <= 3L) at,
      band = if (all(classes == 2L, !binary, is.null(chosen$rivals))) TRUE
    ),
    report = list(cuts = cuts, cuts_from = app_cuts_from(chosen, source), by = app_optional(chosen$by)),
    rotatable = classes == 3L && is.null(chosen$rivals)
  )
  if (isTRUE(chosen$risk)) {
    plan$summaries <- c(plan$summaries, app_assign("performance", summary("vb_performance")))
    plan$plot <- quote(plot(performance))
    plan$report$results <- quote(list(performance))
  }
  plan
}

# The page's own first cuts come from the data, whether or not the user says so.
app_cuts_from <- function(chosen, source) {
  markers <- Filter(function(own) !app_is_binary(source, own), app_markers(source, chosen))
  if (length(markers) == 0L || is.null(app_all_cuts(source, chosen))) {
    return(NULL)
  }
  if (any(chosen$cuts_from %in% c("protocol", "data"))) {
    return(chosen$cuts_from)
  }
  first <- vapply(markers, function(own) setequal(own$cuts, app_first_cuts(source, own)), NA)
  if (all(first)) "medians"
}

# For a study in which verification never reached some patients. If one result of a binary test was never
# verified, a corrected fit is `refused`, and the bounds come from the naive one.
app_bounds_plan <- function(chosen, source, refused) {
  if (!app_has_plain_classes(chosen)) {
    return(NULL)
  }
  plan <- app_roc_plan(chosen, source)
  bounds <- function(...) app_call("vb_bounds", quote(fit), ..., level = as.double(chosen$level))
  plan$summaries <- c(if (!refused) plan$summaries, app_assign("bounds", bounds()))
  plan$follow_up <- c(
    if (!is.null(plan$report$cuts)) app_assign("bounds_at_cuts", bounds(cuts = plan$report$cuts)),
    if (!refused) plan$follow_up
  )
  plan$show <- c("bounds", "bounds_at_cuts", "detection", if (!refused) plan$show)
  if (refused) {
    plan[c("fit", "plot", "rotatable")] <- list(
      app_roc_fit(chosen, source, "naive"), quote(plot(fit, type = "flow")), FALSE
    )
    plan$report[c("by", "results")] <- NULL
    if (app_is_binary(source, chosen) && is.null(chosen$rivals)) {
      plan$follow_up <- app_detection_steps(chosen, source)
    }
  }
  plan
}

# None if it was the positives who were never verified.
app_detection_steps <- function(chosen, source) {
  verified <- !is.na(app_class_codes(source$data[[chosen$class]], chosen$levels))
  positives <- app_positive(source, chosen)
  if (!is.null(chosen$marker_order)) positives <- app_classes(chosen$marker_order)[[positives]]
  if (!any(as.character(unique(source$data[[chosen$marker]][verified])) %in% positives)) {
    return(NULL)
  }
  coding <- app_coding(chosen$class, chosen$levels)
  positive <- call("I", call("==", as.name(chosen$marker), app_positive(source, chosen)))
  list(app_assign("detection", app_call(
    "vb_detection", app_formula(chosen$class, list(positive)), quote(data), levels = coding$levels,
    unverified = coding$unverified, weights = app_optional(chosen$weights),
    cluster = app_optional(chosen$cluster), level = as.double(chosen$level)
  )))
}
