#' Sample size and optimal allocation for the next wave of validation
#'
#' From a pilot fit, shares the next wave of validation among strata so that some coefficients become as
#' precise as they can, and says how precise that should be.
#'
#' A stratum's share of all who are validated is proportional to its size times the standard deviation of what
#' validation would add to a subject's influence on the coefficient: Neyman allocation, in whole numbers
#' (Wright 2017). Each stratum gets at least two, and keeps those that it has. Its variance is drawn towards
#' the pooled one by the weight of one subject. A small pilot may have found no error in a stratum, so where
#' the validated variable is binary or a category, a stratum with `n` validated has at least the variance that
#' an error rate of `1 / (n + 2)` would give. If it truly has no errors, the predicted precision is
#' conservative. For several coefficients, the sum of their variances relative to those on complete data is
#' minimised.
#'
#' A fit to complete data stands for a new cohort like it, in which nobody is validated yet. Its design is
#' the best for weighting alone, and the robust fit may be more precise than it says. Subjects are taken to
#' be independent. With design weights, each subject's influence has its weight, which is taken as known.
#'
#' When the wave is done, give the strata to the next fit: add `predict(design)` to the data, and name it in
#' `auxiliary`, or in `sampling` if the pilot too was drawn at random within them.
#'
#' @param fit A fit from [vb_regress()] by `"robust"` or `"ipw"`, or a robust one from [vb_logistic()].
#' @param size The number of further subjects to validate.
#' @param terms The names of the coefficients that matter. The default is all but the intercept.
#' @param strata A one-sided formula of variables that the fit knows for everyone. The default is the fit's
#'   strata, or else its surrogates, outcome and `auxiliary` as far as the pilot can fill their combinations,
#'   with a number cut at its 20th and 80th centiles.
#' @param half_width In place of `size`, the largest half-width allowed for the interval of each of `terms`,
#'   on the scale of the coefficients. The wave is the least that reaches it, and may be of nobody.
#' @param level The confidence level of that interval.
#' @param x,object A design.
#' @param digits Significant digits to print.
#' @param ... Unused.
#' @return A design with two data frames. `allocation` has each `stratum` with its `subjects`, the number
#'   already `validated`, the `sd` of their influence (times the cohort's size), and the number to `add`.
#'   `precision` has each `term` with its standard error `now`, `after` this wave, after a `random` one of the
#'   same size, and on `complete` data. `predict()` gives each row's stratum, and [vb_draw()] the rows to
#'   validate.
#' @references
#' Wright T (2017). Exact optimal sample allocation: more efficient than Neyman. *Statistics and Probability
#' Letters* 129, 50-57.
#' @concept two-phase sampling
#' @concept multiwave sampling
#' @concept Neyman allocation
#' @concept validation study design
#' @examples
#' set.seed(1)
#' wilms <- transform(survival::nwtco, local = instit - 1)
#' wilms$central <- ifelse(seq_len(4028) %in% sample(4028, 400), wilms$histol - 1, NA)
#' pilot <- vb_regress(rel ~ central + age, wilms, central ~ local, binomial)
#' design <- vb_design_regress(pilot, 300, "central")
#' design
#'
#' rows <- vb_draw(design, wilms)
#' wilms$central[rows] <- wilms$histol[rows] - 1
#' update(pilot, data = transform(wilms, stratum = predict(design)), sampling = ~stratum)
#' @export
vb_design_regress <- function(fit, size, terms = NULL, strata = NULL, half_width = NULL, level = 0.95) {
  if (inherits(fit, "vb_logistic")) fit <- fit[["robust"]] %||% fit
  fit <- regress_check_pilot(check_fit(fit, "vb_regress"))
  if (missing(size)) size <- NULL
  if (is.null(size) == is.null(half_width)) abort("bad_argument", "Give one of `size` and `half_width`.")
  if (!is.null(size)) size <- check_count(size, "size")
  critical <- stats::qnorm((1 + check_level(level)) / 2)
  estimable <- names(coef(fit, complete = FALSE))
  terms <- terms %||% if (length(estimable) > 1L) setdiff(estimable, "(Intercept)") else estimable
  if (!is.character(terms) || length(terms) == 0L || !all(terms %in% estimable)) {
    abort("bad_argument", "`terms` must be among ", quoted(estimable), ", not ", describe(terms), ".")
  }
  problem <- regress_fit_problem(fit)
  groups <- regress_design_strata(strata, fit, problem)
  spread <- regress_stratum_spread(fit, problem, groups, match(terms, estimable))
  fresh <- length(fit$partial) == 0L
  have <- spread$validated * !fresh
  sd <- sqrt(drop(spread$variances %*% (spread$complete[[1L]] / spread$complete)))
  allocate <- function(size) regress_allocate(spread$subjects * sd, have, spread$subjects, size)
  errors <- function(sizes) {
    sqrt(spread$complete + colSums(spread$subjects * (spread$subjects / sizes - 1) * spread$variances))
  }
  left <- spread$subjects - have
  size <- size %||% regress_needed_size(
    function(size) critical * max(errors(allocate(size))),
    check_numbers(half_width, "half_width", 0, open = TRUE),
    sum(pmax(pmin(spread$subjects, 2) - have, 0)), sum(left)
  )
  total <- allocate(size)
  open <- replace(groups$codes, problem$frame$validated & !fresh, NA)
  structure(class = "vb_design_regress", list(
    allocation = plain_frame(list(
      stratum = groups$labels, subjects = spread$subjects, validated = have, sd = sd * fit$size,
      add = total - have
    )),
    precision = plain_frame(list(
      term = terms, now = unname(sqrt(diag(vcov(fit)))[terms]) * if (fresh) NA else 1, after = errors(total),
      random = errors(have + size * left / sum(left)), complete = sqrt(spread$complete)
    )),
    strata = in_all_rows(groups$codes, fit),
    open = if (!sample_has(fit$sample, "counts")) in_all_rows(open, fit),
    pilot = lapply(fit$data, function(column) attr(column, "as_given") %||% column)
  ))
}

# The least size, from `least` to `most`, whose `reach` is within `half_width`.
regress_needed_size <- function(reach, half_width, least, most) {
  if (reach(most) > half_width) {
    abort(
      "infeasible", "Even with everyone validated the half-width is ", signif(reach(most), 3L),
      ". Raise `half_width`, or name fewer `terms`."
    )
  }
  while (least < most) {
    middle <- (least + most) %/% 2
    if (reach(middle) <= half_width) most <- middle else least <- middle + 1
  }
  most
}

regress_check_pilot <- function(fit) {
  if (!fit$method %in% c("robust", "ipw") || anyNA(vcov(fit, complete = FALSE))) {
    abort("bad_argument", "The pilot must be a fit by \"robust\" or \"ipw\" with finite standard errors.")
  }
  warn_clusters_ignored(fit)
  fit
}

regress_design_strata <- function(strata, fit, problem) {
  given <- fit$arguments
  frame <- problem$frame
  strata <- strata %||% if (is_formula(given$sampling)) given$sampling
  if (!is.null(strata)) {
    values <- tryCatch(
      variable_values(list(check_formula(strata, "strata", 1L, "~ record + event")), frame$data),
      veribias_unknown_column = function(error) NA
    )
    if (anyNA(values, recursive = TRUE)) {
      abort(
        "bad_argument", "`strata` must use variables that the fit knows for everyone, which are ",
        backticked(setdiff(names(frame$data), frame$hidden)), ". Add any other to its `auxiliary`."
      )
    }
    return(read_strata(strata, frame$data, "strata"))
  }
  regress_default_strata(fit, problem)
}

regress_default_strata <- function(fit, problem) {
  given <- fit$arguments
  frame <- problem$frame
  values <- regress_known_values(frame, given, problem$study)
  guides <- c(names(variable_values(c(given$proxies, given$auxiliary), frame$data)), fit$label$name)
  filled <- function(groups) {
    all(subjects_by(fit$sample, groups$codes * frame$validated, length(groups$labels)) >= 2)
  }
  chosen <- list()
  for (name in intersect(names(values), guides)) {
    more <- c(chosen, stats::setNames(list(regress_coarsen(values[[name]], fit$sample)), name))
    groups <- cross_values(more)
    if (length(chosen) == 0L || (length(groups$labels) <= 24L && filled(groups))) chosen <- more
  }
  if (length(chosen) > 0L) cross_values(chosen) else read_strata(~1, frame$data)
}

regress_coarsen <- function(values, sample) {
  if (is.matrix(values)) values <- values[, 1L]
  if (is.character(values) || is.factor(values) || length(unique(values)) <= few_values) {
    return(values)
  }
  values <- as.double(values)
  cut(values, unique(c(-Inf, subject_quantiles(sample, values, c(0.2, 0.8)), Inf)))
}

# Each stratum's `subjects` and `validated`, and a column of `variances` for each of the coefficients at
# `places`, whose variances on `complete` data come too.
regress_stratum_spread <- function(fit, problem, groups, places) {
  found <- regress_call(problem$study, by_row = TRUE)
  rows <- which(problem$frame$validated)
  counts <- subject_counts(problem$study$sample)
  weights <- counts[rows] * (found$weights %||% 1)
  total <- function(values, codes = groups$codes[rows]) {
    sums <- rowsum(values, codes)
    all <- matrix(0, length(groups$labels), ncol(sums))
    all[as.integer(rownames(sums)), ] <- sums
    all
  }
  subjects <- total(counts, groups$codes)[, 1L]
  validated <- total(counts[rows])[, 1L]
  design <- design_weights(fit$sample)[rows]
  full <- design * found$rows$full[, places, drop = FALSE]
  # Only the residuals of raking come with their design weights.
  residuals <- if (is.null(found$rows$residuals)) {
    full
  } else {
    found$rows$residuals[, places, drop = FALSE] * if (found$augmented) design else 1
  }
  mass <- pmax(total(weights)[, 1L], 1)
  centred <- residuals - (total(weights * residuals) / mass)[groups$codes[rows], , drop = FALSE]
  squares <- total(weights * centred^2)
  prior <- 1 - validated / subjects
  variances <- (squares * validated / mass + prior %o% (colSums(squares) / sum(weights))) /
    pmax(pmax(validated - 1, 0) + prior, 1e-10)
  changes <- regress_error_effects(fit, problem, weights * design)
  if (!is.null(changes)) {
    # By the rule of succession, a stratum with no error among n has one with probability 1 / (n + 2).
    changes <- weights * design^2 * changes[, places, drop = FALSE]
    typical <- total(changes) / mass
    typical[validated == 0, ] <- rep(colSums(changes) / sum(weights), each = sum(validated == 0))
    variances <- pmax(variances, (validated + 1) / (validated + 2)^2 * typical)
  }
  list(
    subjects = subjects, validated = validated, variances = variances,
    complete = colSums(weights * full^2)
  )
}

# For each validated row and each coefficient, the squared change in its influence if a partly known variable
# had another of its few values, averaged over those variables. `NULL` if there is none. The row stands for
# `weights` subjects, and its altered copy joins the fit with too little weight to move it.
regress_error_effects <- function(fit, problem, weights) {
  frame <- problem$frame
  rows <- which(frame$validated)
  another <- function(values) {
    seen <- if (is.null(dim(values))) sort(unique(values[rows]))
    if (length(seen) %in% 2:(if (is.numeric(values)) 2L else few_values)) {
      replace(values, rows, seen[match(values[rows], seen) %% length(seen) + 1L])
    }
  }
  study <- problem$study
  copies <- lapply(frame$partial$variables, function(name) {
    values <- another(frame$data[[name]])
    if (!is.null(values)) {
      frame$data[[name]] <- values
      tryCatch(quietly(regress_model(frame, fit$arguments))$study, veribias_error = function(error) NULL)
    }
  })
  outcome <- if (frame$partial$outcome) another(study$outcome)
  if (!is.null(outcome)) copies <- c(copies, list(replace(study, "outcome", list(outcome))))
  copies <- Filter(function(copy) identical(names(copy$columns), names(study$columns)), copies)
  squares <- lapply(copies, function(copy) {
    join <- function(own, other) if (length(own) > 1L) c(own[rows], other[rows]) else own
    both <- list(
      family = study$family, columns = Map(join, study$columns, copy$columns),
      outcome = join(study$outcome, copy$outcome), offset = join(study$offset, copy$offset),
      sample = new_sample(2L * length(rows), c(weights, 1e-8 * weights)), codes = rep(1L, 2L * length(rows)),
      partial = integer()
    )
    if (!is.null(study$times)) {
      both$times <- Map(join, study$times, copy$times)
      both$times$events <- as.integer(both$outcome)
    }
    influence <- regress_call(both, by_row = TRUE)$rows$full
    (influence[seq_along(rows), , drop = FALSE] - influence[-seq_along(rows), , drop = FALSE])^2
  })
  if (length(squares) > 0L) Reduce(`+`, squares) / length(squares)
}

# Each stratum's size after `size` more, given in turn to the stratum whose `priority / sqrt(n (n + 1))` is
# largest. A search for the last of those values saves taking the turns.
regress_allocate <- function(priority, have, subjects, size) {
  least <- pmax(have, pmin(subjects, 2))
  if (size < sum(least - have) || size > sum(subjects - have)) {
    abort(
      "infeasible", "`size` must be from ", format_count(sum(least - have)),
      ", which gives each stratum two, ",
      "to ", format_count(sum(subjects - have)), ", which validates everyone, not ", format_count(size), "."
    )
  }
  priority <- pmax(priority / max(priority, 1e-300), 1e-9 * subjects / sum(subjects))
  at <- function(price) pmin(pmax(ceiling(sqrt(0.25 + (priority / exp(price))^2) - 0.5), least), subjects)
  ends <- c(-100, 1)
  for (step in 1:60) ends[[1L + (sum(at(mean(ends)) - have) <= size)]] <- mean(ends)
  sizes <- at(ends[[2L]])
  while (sum(sizes - have) < size) {
    best <- which.max((sizes < subjects) * priority / sqrt(sizes * (sizes + 1)))
    sizes[[best]] <- sizes[[best]] + 1
  }
  sizes
}

#' @rdname vb_design_regress
#' @export
print.vb_design_regress <- function(x, digits = 3L, ...) {
  totals <- colSums(x$allocation[c("subjects", "validated", "add")])
  print_header("The next wave of validation", c(
    Subjects = paste0(format_count(totals[[1L]]), "; ", format_count(totals[[2L]]), " validated"),
    Wave = paste(format_count(totals[[3L]]), "more, for", enumerate(x$precision$term))
  ))
  print_table(x$allocation, digits, "Whom to add")
  print_table(
    x$precision, digits, "Standard errors: now, after this wave, after a random one, and with everyone"
  )
  invisible(x)
}

#' @rdname vb_design_regress
#' @export
predict.vb_design_regress <- function(object, ...) {
  check_no_dots(...)
  factor(object$strata, seq_len(nrow(object$allocation)), make.unique(object$allocation$stratum))
}

#' @export
draw_sample.vb_design_regress <- function(design, data, ...) { # nolint: object_name_linter.
  if (is.null(design[["open"]]) || (!is.null(data) && nrow(check_data(data)) != length(design$open))) {
    abort(
      "bad_argument",
      "This design draws from the rows of the pilot's own data, which must have one for each ",
      "subject and no `weights`. Pass those data, or none."
    )
  }
  if (!is.null(data)) regress_check_same_rows(design[["pilot"]], data)
  rows <- split(seq_along(design$open), factor(design$open, seq_len(nrow(design$allocation))))
  take <- function(own, size) own[sample.int(length(own), size)]
  sort(unlist(Map(take, rows, design$allocation$add), use.names = FALSE))
}

# A draw is of positions, which mean nothing in data that were sorted or changed since the pilot.
regress_check_same_rows <- function(pilot, data) {
  plain <- function(column) as.vector(if (is.numeric(column)) unclass(column) else as.character(column))
  shared <- intersect(names(pilot), names(data))
  same <- vapply(shared, function(name) {
    isTRUE(all.equal(plain(pilot[[name]]), plain(plain_column(data[[name]], name))))
  }, NA)
  if (length(pilot) > 0L && (length(shared) == 0L || !all(same))) {
    abort(
      c("data_changed", "bad_argument"), "`data` ",
      if (length(shared) == 0L) "has none of the pilot's columns" else "differs from the pilot's data in ",
      if (length(shared) > 0L) backticked(shared[!same]),
      ", so the positions drawn could be of other subjects. ",
      "Pass the pilot's data in their own order, or fit the pilot again to these."
    )
  }
}
