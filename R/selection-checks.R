# The checks of who was chosen, which every family shares.

# A warning about a model needs a p-value below the first, and a result that moves by this many standard
# errors.
selection_levels <- c(suspect = 0.01, alone = 0.001)
least_shift <- 0.5

# Below this p-value, the intervals do not rely on a model of verification that the user gave.
refuting_misfit <- 0.01

# Overlap, and whether the chances that the user stated can be right. `remedy` is the family's advice on
# overlap. `shift` gives how far the automatic chances would move the result, if the family can say. It
# is `FALSE` if the family tests the stated chances itself.
selection_checks <- function(selection, remedy, argument, shift = NULL,
                             unreached = find_unchosen(selection)) {
  level <- chosen_level(selection)
  stated <- !is.null(selection$type) && !is.null(selection$formula) && !isFALSE(shift)
  bind_checks(
    overlap_check(
      unreached, subjects_in(level$sample), remedy,
      if (is.null(selection$units)) "subject" else "cluster"
    ),
    if (stated) stated_chances_check(selection, argument, shift),
    if (stated && length(unreached$regions) == 0L) total_weight_check(selection, argument)
  )
}

# Adds the `other` rows to the regions `found`, unless those hold nearly all of them.
with_unchosen <- function(found, other, level) {
  if (length(other$rows) == 0L) {
    return(found)
  }
  rest <- setdiff(other$rows, unreached_rows(found$regions))
  if (length(rest) > length(other$rows) / if (is.null(other$where)) 4 else 100) {
    found$p.value <- min(found$p.value, other$p.value)
    found$regions <- c(found$regions, list(list(
      rows = rest, subjects = subjects_in(level$sample, rest), verified = 0,
      where = other$where %||% paste("a score of", backticked(names(level$variables)), "is low")
    )))
  }
  found
}

# find_unreached() for the things that were chosen, with those whom a score, a stratum or a known chance left
# out. The regions' `rows` are the sample's. Rows that are `idle` play no part in the estimate, and need no
# chance.
find_unchosen <- function(selection, tests = NULL, idle = FALSE) {
  level <- chosen_level(selection)
  stated <- stated_unchosen(selection)
  if (length(stated$rows) > 0L && all(rep_len(idle, length(selection$codes))[stated$rows])) {
    return(list(regions = list(), p.value = NA))
  }
  found <- find_unreached(
    level$variables, level$sample, level$codes, tests[tests %in% names(level$variables)]
  )
  members <- selection$units$members
  if (all(length(found$regions) > 0L, isTRUE(selection$model$recalibrated), !is.null(selection$chances))) {
    found$regions <- Filter(function(own) is_surprising(own, modelled_level(selection)), found$regions)
  }
  if (length(stated$rows) > 0L && !is.null(members)) stated$rows <- unique(members[stated$rows])
  found <- with_unchosen(found, if (length(stated$rows) > 0L) stated else selection$fitted$unreached, level)
  if (!is.null(members)) {
    found$regions <- lapply(
      found$regions, function(own) replace(own, "rows", list(which(members %in% own$rows)))
    )
  }
  found
}

# A region was found by its contrast with its neighbours along one or two variables, but other variables may
# put its subjects on a rule's floor. So each is also judged at the rate of those outside it who have about
# its fitted chance.
is_surprising <- function(region, level) {
  counts <- subject_counts(level$sample)
  blocks <- round(2 * stats::qlogis(level$chances))
  blocks <- match(blocks, unique(blocks[region$rows]))
  outside <- replace(counts, region$rows, 0)
  totals <- rowsum(
    cbind(outside, outside * !is.na(level$codes))[!is.na(blocks), , drop = FALSE], blocks[!is.na(blocks)]
  )
  rates <- ((totals[, 2L] + 1e-9) / (totals[, 1L] + 2e-9))[blocks[region$rows]]
  region$p.value == 0 || region$verified > 0 ||
    sum(counts[region$rows] * log1p(-rates)) < log(selection_levels[["alone"]])
}

# A stratum or a stated chance that leaves some out needs no test.
stated_unchosen <- function(selection) {
  if (identical(selection$type, "known")) {
    where <- paste0("the probability `", deparse1(selection$formula[[2L]]), "` is 0")
    return(list(rows = which(selection$model$columns[[1L]] == 0), where = where, p.value = NA))
  }
  if (identical(selection$type, "strata")) {
    strata <- selection$model
    empty <- strata$labels[sort(unique(strata$codes[modelled_level(selection)$chances == 0]))]
    where <- if (length(empty) > 0L) enumerate(empty, last = "or", most = 3L)
    list(rows = which(selection$chances == 0), where = where, p.value = NA)
  }
}

stated_chances_check <- function(selection, argument, shift) {
  test <- if (selection$type == "auto") {
    dependence_test(selection, list(selection$formula))
  } else {
    selection$misfit %||% misfit_tests(list(stated_chances_problem(selection)))[[1L]]
  }
  if (is.null(test)) {
    return(NULL)
  }
  suspect <- isTRUE(test$p.value < selection_levels[[if (is.null(shift)) "alone" else "suspect"]])
  moved <- if (suspect && !is.null(shift)) shift() else suspect * Inf
  check_row(
    c(selection_model = paste("Fit of the", argument, "model")), test$statistic, test$p.value,
    !(suspect && moved >= least_shift),
    paste0(
      "`", argument, "` does not describe who was chosen (p ", format_p(test$p.value), ")",
      if (is.finite(moved)) paste(", and a penalised spline model moves", describe_shift(moved)),
      ". Correct it, or leave it out and name its variables with the others that predict selection."
    )
  )
}

# "the AUC by 2.1 standard errors", for a `shift` that may be named after what moved.
describe_shift <- function(shift) {
  paste(names(shift) %||% "the result", "by", signif(shift, 2L), "standard errors")
}

# For misfit_tests(): what the user stated, against the automatic model. A regression's `coefficients` have
# `NA` or zero where they are aliased.
stated_chances_problem <- function(selection, coefficients = fitted_coefficients(selection)) {
  known <- selection$type == "known"
  level <- modelled_level(
    selection, !is.null(selection$model$members) || (known && !is.null(selection$units))
  )
  codes <- verified_codes(level$codes)
  automatic <- automatic_model("smooth", level$variables, level$sample, codes)
  logit <- function(chances) stats::qlogis(pmin(pmax(chances, 1e-10), 1 - 1e-10))
  typed <- selection$model
  if (known) {
    # Nothing was fitted, so the number verified gets a test of its own.
    counts <- subject_counts(level$sample)
    excess <- sum(counts * (!is.na(codes))) - sum(counts * level$chances)
    total <- excess^2 / max(sum(counts * level$chances * (1 - level$chances)), 1e-10)
    typed <- list(columns = list(1, logit(level$chances)), link = "logit")
    return(c(misfit_problem(typed, c(0, 1), automatic, level$sample, codes), list(total = total)))
  }
  if (selection$type == "strata") {
    logits <- logit(level$chances[match(seq_len(typed$count), typed$codes)])
    typed <- list(
      columns = list(1, model_part("levels", codes = typed$codes, count = typed$count)), link = "logit"
    )
    coefficients <- c(logits[[1L]], logits[-1L] - logits[[1L]])
  }
  misfit_problem(typed, coefficients, automatic, level$sample, codes)
}

fitted_coefficients <- function(selection) {
  fitted <- selection$fitted
  replace(double(length(selection$model$names)), fitted$basis$kept, fitted$coefficients$estimates)
}

# Right chances give weights that add up to the number of subjects, but for chance. This needs no rival model.
total_weight_check <- function(selection, argument) {
  if (is.null(selection$chances) || !selection$type %in% c("glm", "known")) {
    return(NULL)
  }
  level <- modelled_level(selection, !is.null(selection$units))
  counts <- subject_counts(level$sample) * (level$chances > 0)
  chances <- pmin(pmax(level$chances, 1e-300), 1)
  size <- sum(counts)
  ratio <- sum((counts / chances)[!is.na(level$codes)]) / size
  error <- sqrt(sum(counts * (1 - chances) / pmax(chances, 0.005))) / size
  check_row(
    c(total_weight = "Sum of the weights over the subjects"), ratio, NA,
    abs(ratio - 1) <= max(0.2, 5 * error),
    paste0(
      "The weights from `", argument, "` add up to ", signif(ratio, 2L),
      " times the number of subjects, so its ",
      "probabilities cannot be right. Correct it, or leave it out."
    ),
    "extreme_weights"
  )
}

# The score test that being chosen depends on nothing but the variables that the `formulas` name, and
# those that were `brought`; `NULL` if there is nothing else. Its `others` are the names of the rest.
dependence_test <- function(selection, formulas, brought = TRUE) {
  level <- chosen_level(selection)
  own <- named_variables(level$variables, formulas, brought)
  others <- level$variables[!names(level$variables) %in% names(own)]
  if (length(others) > 0L) {
    codes <- verified_codes(level$codes)
    model <- function(role, variables) automatic_model(role, variables, level$sample, codes)
    smaller <- with_chances(list(model = model("verification", own), sample = level$sample, codes = codes))
    problem <- misfit_problem(
      smaller$model, fitted_coefficients(smaller), model("smooth", others), level$sample, codes
    )
    c(misfit_tests(list(problem))[[1L]], list(others = names(others)))
  }
}

selection_panels <- function(selection) {
  level <- modelled_level(selection, !is.null(selection$units))
  verification_panels(level$variables, level$sample, level$codes, level$chances)
}

# How far a fit's main estimates lie from those of `other`, at most, in the smaller of their standard errors,
# named after the one that moves most.
headline_shift <- function(fit, other) {
  UseMethod("headline_shift")
}

#' @export
headline_shift.default <- function(fit, other) {
  own <- intersect(names(coef(fit)), names(coef(other)))
  errors <- sqrt(pmin(diag(as.matrix(vcov(fit)))[own], diag(as.matrix(vcov(other)))[own]))
  largest_of(abs(coef(fit)[own] - coef(other)[own]) / errors, paste0("`", own, "`"))
}

# The largest of the `shifts`, named by its one of the `labels`.
largest_of <- function(shifts, labels) {
  if (any(shifts > 0, na.rm = TRUE)) stats::setNames(shifts, labels)[which.max(shifts)] else 0
}

# The same for a fit of `study` with `changes`; `NA` if there is none.
shift_on_refit <- function(fit, changes, study) {
  tryCatch(
    quietly(headline_shift(fit, do.call(refit, c(list(fit, study = study), changes)))),
    veribias_error = function(error) NA_real_
  )
}

# A row that was chosen cannot have had no chance. `chosen` is the family's word for it, such as "validated".
refuse_no_chance <- function(selection, argument, chosen) {
  impossible <- sum(selection$chances[!is.na(selection$codes)] <= 0)
  if (impossible > 0L) {
    abort(
      "bad_probability", "`", argument, "` gives a probability of 0 of being ", chosen, " to ",
      count_of(impossible, paste(chosen, "row")), ". Correct it."
    )
  }
}

# information_check() of all who were chosen, under one `name`.
effective_size_check <- function(selection, name) {
  chosen <- which(!is.na(selection$codes))
  counts <- subject_counts(selection$sample)[chosen]
  weights <- 1 / selection$chances[chosen]
  information_check(stats::setNames(sum(counts * weights)^2 / sum(counts * weights^2), name), sum(counts))
}
