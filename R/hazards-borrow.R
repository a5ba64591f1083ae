# Classification probabilities that come from a fit, a publication or a known matrix.

# Any of the three as `causes`, `outcomes`, `coefficients`, `root` (a square root of their
# covariance), `formula` or `design`, `ranges`, `single` and `source`; and the `fit` if it is one.
hazards_classification <- function(given, causes) {
  if (inherits(given, "vb_misclassification")) {
    check_fit(given, argument = "misclassification")
    warn_unconverged(given$convergence, "The fit in `misclassification`")
    kept <- given[c("causes", "outcomes", "design", "ranges", "single")]
    source <- paste("estimated from", count_of(given$verified, "validated event"))
    return(c(kept, given$working, list(source = source, fit = given)))
  }
  if (is.matrix(given) && is.numeric(given)) {
    return(hazards_known_matrix(given, causes))
  }
  if (!hazards_is_published(given)) {
    abort(
      "bad_argument", "`misclassification` must be a fit from `vb_misclassification()`, a matrix of ",
      "P(recorded = column | truth = row), or a list of `formula`, `coefficients` and `covariance`, not ",
      describe(given), "."
    )
  }
  hazards_published(given, causes)
}

hazards_is_published <- function(given) {
  needed <- c("formula", "coefficients", "covariance")
  is.list(given) && !is.object(given) && all(needed %in% names(given)) &&
    all(names(given) %in% c(needed, "ranges"))
}

# The covariates that the probabilities depend on, as a list of one formula or none.
hazards_borrowed_formulas <- function(given) {
  if (inherits(given, "vb_misclassification")) {
    return(list(right_side(given$design$terms)))
  }
  if (hazards_is_published(given)) {
    list(check_formula(given$formula, "misclassification$formula", 1L, "~ time"))
  }
}

hazards_known_matrix <- function(given, causes) {
  size <- length(causes)
  if (!identical(dim(given), c(size, size)) || anyNA(given) || any(given < 0) ||
        any(abs(rowSums(given) - 1) > 1e-6)) {
    abort(
      "bad_argument", "`misclassification` must be a ", size, " by ", size, " matrix of P(recorded = ",
      "column | truth = row) for the causes ", quoted(causes), ", so each row must add to 1."
    )
  }
  place <- function(labels) hazards_match_causes(labels %||% causes, causes)
  rows <- rownames(given) %||% colnames(given)
  given <- given[place(rows), place(colnames(given) %||% rows), drop = FALSE]
  outcomes <- hazards_outcomes(given > 0)
  log_odds <- function(row, codes) {
    log(given[row, utils::head(codes, -1L)] / given[row, utils::tail(codes, 1L)])
  }
  list(
    causes = causes, outcomes = outcomes, formula = ~1, source = "taken as known",
    coefficients = as.double(unlist(Map(log_odds, seq_len(size), outcomes)))
  )
}

# Where each of `causes` is among `labels`.
hazards_match_causes <- function(labels, causes) {
  if (length(labels) != length(causes) || !setequal(labels, causes)) {
    abort(
      "unknown_level", "`misclassification` is for the causes ", quoted(labels), ", but these data have ",
      quoted(causes), ". Give both the same levels."
    )
  }
  match(causes, labels)
}

hazards_published <- function(given, causes) {
  size <- length(check_numbers(given$coefficients, "misclassification$coefficients", size = NULL))
  root <- hazards_covariance_root(as.matrix(given$covariance), size, names(given$coefficients))
  if (is.null(root)) {
    abort(
      "bad_argument", "`misclassification$covariance` must be the ", size, " by ", size,
      " covariance matrix of the coefficients: symmetric and positive semi-definite."
    )
  }
  ranges <- lapply(given$ranges, check_numbers, "misclassification$ranges", size = 2L)
  list(
    causes = causes, formula = given$formula, coefficients = given$coefficients, source = "as published",
    root = root, ranges = lapply(ranges, sort)
  )
}

# A square root in the order of `names`, or `NULL` if this is no covariance of such coefficients.
hazards_covariance_root <- function(covariance, size, names) {
  order <- if (is.null(rownames(covariance))) seq_len(size) else match(names, rownames(covariance))
  shaped <- c(is.numeric(covariance), dim(covariance) == size, length(order) == size, !is.na(order))
  if (!all(shaped, is.finite(covariance)) || !isSymmetric(unname(covariance), tol = 1e-6)) {
    return(NULL)
  }
  covariance <- covariance[order, order, drop = FALSE]
  scale <- sqrt(abs(diag(covariance)))
  scale[scale == 0] <- 1
  parts <- eigen(covariance / outer(scale, scale), symmetric = TRUE)
  if (min(parts$values) > -1e-6) scale * parts$vectors %*% diag(sqrt(pmax(parts$values, 0)), size)
}

# Finds from the names of published coefficients which errors are possible, and puts them in order.
hazards_order_published <- function(model, terms) {
  causes <- model$causes
  given <- names(model$coefficients)
  every <- hazards_outcomes(matrix(TRUE, length(causes), length(causes)))
  present <- vapply(hazards_blocks(every, causes), function(b) any(hazards_names(b, terms) %in% given), NA)
  kept <- split(present, factor(rep(seq_along(causes), each = length(causes) - 1L), seq_along(causes)))
  model$outcomes <- Map(function(codes, keep) codes[c(keep, TRUE)], every, kept)
  expected <- hazards_names(hazards_blocks(model$outcomes, causes), terms)
  if (length(given) == 0L || length(expected) != length(given) || !setequal(expected, given)) {
    abort(
      "bad_argument", "`misclassification$coefficients` must be named as `vb_misclassification()` names ",
      "them, with every term of each error that can happen: ",
      quoted(hazards_names(hazards_blocks(every, causes), terms)), "."
    )
  }
  order <- match(expected, given)
  model$coefficients <- as.double(model$coefficients[order])
  model$root <- model$root[order, , drop = FALSE]
  model
}

# Puts a fit's causes in the order of `causes`.
hazards_reorder <- function(model, causes, width) {
  order <- hazards_match_causes(model$causes, causes)
  owners <- rep(seq_along(causes), (lengths(model$outcomes) - 1L) * width)
  model$places <- order(match(owners, order))
  model$outcomes <- lapply(model$outcomes[order], function(codes) as.double(match(codes, order)))
  model
}

# Returns `core` (for the routines), `frame` (which now keeps what identifies shared subjects) and
# `about` (for the fit: `source`, `internal`, `single`, `coefficients` and whether they are `known`).
hazards_borrow <- function(given, frame, recorded, data) {
  model <- hazards_classification(given, recorded$causes)
  columns <- if (is.null(model$design)) {
    hazards_design(model$formula, frame$data, "misclassification")$columns
  } else {
    hazards_new_columns(model$design, frame$data)
  }
  if (is.null(model$outcomes)) model <- hazards_order_published(model, names(columns))
  model <- hazards_reorder(model, recorded$causes, length(columns))
  hazards_check_informative(model, columns, recorded)
  hazards_check_ranges(model$ranges, frame$data, recorded$codes > 0L, "event", subject_counts(frame$sample))
  shared <- if (!is.null(model$fit) && any(model$root != 0)) hazards_shared(model$fit, data, frame)
  if (!is.null(shared)) {
    frame$source <- plain_frame(utils::modifyList(as.list(frame$source), shared$columns), nrow(frame$source))
    model$root <- shared$outside
  }
  if (sample_has(frame$sample, "clusters")) {
    frame$verified_clusters <- min(
      if (!is.null(model$fit)) cluster_df(model$fit, FALSE) + 1, cluster_count(frame$sample)
    )
  }
  core <- list(
    outcomes = model$outcomes, columns = columns, coefficients = model$coefficients[model$places],
    outside = if (any(model$root != 0)) model$root[model$places, , drop = FALSE],
    influence = shared$influence[model$places]
  )
  about <- list(
    source = model$source, internal = !is.null(shared), single = model$single,
    coefficients = core$coefficients, known = is.null(core$outside) && is.null(shared)
  )
  list(core = core, frame = frame, about = about)
}

# The records alone must tell the true causes apart, or only the shape of the hazards would.
hazards_check_informative <- function(model, columns, recorded) {
  causes <- recorded$causes
  possible <- seq_along(causes) %in% unlist(model$outcomes)
  if (any(recorded$events > 0 & !possible)) {
    abort(
      "bad_argument", "`misclassification` gives a probability of 0 to the record ",
      quoted(causes[recorded$events > 0 & !possible]), ", which these data hold. Check which of its ",
      "causes is which."
    )
  }
  if (!all(possible)) {
    abort(
      "not_identified", "Nobody is ever recorded as ", quoted(causes[!possible], "or"), ", so borrowed ",
      "probabilities cannot tell that cause from the others. Merge it with one, or use `vb_hazards()` ",
      "by \"ml\" or \"predictive\" on validated data."
    )
  }
  hazards_check_events(recorded)
  if (all(lengths(columns) == 1L)) {
    odds <- exp(colSums(matrix(model$coefficients[model$places], length(columns)) * unlist(columns)))
    table <- matrix(0, length(causes), length(causes))
    own <- rep(seq_along(causes), lengths(model$outcomes) - 1L)
    for (cause in seq_along(causes)) {
      table[cause, model$outcomes[[cause]]] <- prop.table(c(odds[own == cause], 1))
    }
    if (rcond(table) < 1e-8) {
      abort(
        "not_identified", "The matrix of `misclassification` is singular: the records do not tell the ",
        "causes apart. Merge the causes that are recorded alike."
      )
    }
  }
}

# A kept design's columns on other rows, all of which must be complete.
hazards_new_columns <- function(design, data) {
  columns <- if (is.null(design$levels)) plain_columns(design$terms, data)$columns
  hazards_check_columns(columns %||% design_columns(design, data), design)
}

hazards_check_columns <- function(columns, design) {
  if (!identical(names(columns), design$names)) {
    abort(
      "bad_column", "These data give the columns ", backticked(names(columns)), ", but the model was ",
      "fitted on ", backticked(design$names), ". Give each covariate the type that it had there."
    )
  }
  check_finite_columns(columns, deparse1(right_side(design$terms)))
  columns
}

hazards_check_ranges <- function(ranges, data, used, noun, counts = NULL) {
  findings <- character()
  for (name in intersect(names(ranges), names(data))) {
    values <- unclass(data[[name]])
    limits <- ranges[[name]]
    outside <- if (is.numeric(values)) which(used & (values < limits[[1L]] | values > limits[[2L]]))
    if (length(outside) > 0L) {
      shown <- signif(c(limits, range(values[used], na.rm = TRUE)), 3L)
      findings[[name]] <- paste0(
        "`", name, "` in ", count_of(if (is.null(counts)) length(outside) else sum(counts[outside]), noun),
        " (fitted on ", shown[[1L]], " to ", shown[[2L]], ", used on ", shown[[3L]], " to ", shown[[4L]], ")"
      )
    }
  }
  if (length(findings) > 0L) {
    warn(
      "extrapolation", "The classification probabilities are applied outside the range that they were ",
      "fitted on: ", enumerate(findings), ". Check the units, and whether the model holds there."
    )
  }
}
