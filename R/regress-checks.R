# The checks that vb_regress() runs on itself.

# If one side of a yes-or-no proxy or outcome was never validated, nothing says what is true there.
regress_check_reached <- function(known, frame, given) {
  guides <- c(
    names(variable_values(given$proxies, frame$data)), expression_label(frame$parts$outcome[[2L]])
  )
  for (variable in known$variables[names(known$variables) %in% guides]) {
    if (length(variable$labels) == 2L && any(variable$verified == 0)) {
      abort(
        c("no_overlap", "not_identified"), "Nobody was validated among the ",
        count_of(variable$subjects[variable$verified == 0], "subject"), " for whom `", variable$name,
        "` is \"",
        variable$labels[variable$verified == 0], "\", so nothing shows the truth about them. Validate some."
      )
    }
  }
}

regress_checks <- function(problem, found, given) {
  frame <- problem$frame
  if (is.null(problem$known) || !runs_checks()) {
    return(NULL)
  }
  if (given$method == "validated") {
    return(regress_random_check(problem))
  }
  bind_checks(
    overlap_check(regress_unreached(problem), frame$size, "Validate some of them, or use `subset`."),
    if (!is.null(given$sampling)) regress_sampling_check(problem, found, given),
    regress_information_checks(problem, found)
  )
}

# A stratum or a stated chance that leaves some subjects out needs no test.
regress_unreached <- function(problem) {
  known <- problem$known
  study <- problem$study
  counts <- study$sample$counts
  missed <- NULL
  if (study$sampling$type == "known") {
    missed <- study$sampling$columns[[1L]] == 0
    where <- "the chance in `sampling` is 0"
  } else if (study$sampling$type == "strata") {
    empty <- tabulate(study$strata$codes[known$rows], study$strata$count) == 0L
    missed <- empty[study$strata$codes]
    where <- enumerate(study$strata$labels[empty], last = "or", most = 3L)
  }
  if (!any(missed)) {
    return(find_unreached(known$variables, study$sample, known$codes))
  }
  list(
    regions = list(list(subjects = sum(counts[missed] %||% missed), verified = 0, where = where)),
    p.value = NA
  )
}

# Sampling that follows only the model's own covariates leaves the validated a fair sample.
regress_random_check <- function(problem) {
  known <- problem$known
  frame <- problem$frame
  own <- names(known$variables) %in% c(names(regress_covariate_values(frame)), "offset")
  if (all(own)) {
    return(NULL)
  }
  shares <- function(variables) automatic_model("verification", variables, frame$sample, known$codes)
  typed <- shares(known$variables[own])
  study <- replace(problem$study, "sampling", list(typed))
  test <- misfit_test(
    typed, regress_call(study)$sampling, shares(without_steps(known$variables[!own])), frame$sample,
    known$codes
  )
  check_row(
    "Validation at random", test$statistic, test$p.value, !isTRUE(test$p.value < 0.001),
    paste0(
      "Validation is plainly not random: it follows ", backticked(names(known$variables)[!own], "or"),
      ". Method \"validated\" is then biased. Use the default."
    ),
    "stratified_validation"
  )
}

# What the user said of the sampling, against the automatic model. It fails if it is refuted and matters.
regress_sampling_check <- function(problem, found, given) {
  known <- problem$known
  study <- problem$study
  automatic <- regress_automatic_sampling(
    list(variables = without_steps(known$variables), codes = known$codes), study$sample
  )
  test <- regress_sampling_test(study, found$sampling, automatic, known)
  shift <- 0
  if (isTRUE(test$p.value < 0.01)) {
    study[c("sampling", "strata")] <- regress_sampling(NULL, known, problem$frame, given$method)[1:2]
    other <- regress_call(study)
    errors <- sqrt(pmin(diag(as.matrix(found$covariance)), diag(as.matrix(other$covariance))))
    shift <- max(0, abs(found$estimates - other$estimates) / errors, na.rm = TRUE)
  }
  check_row(
    "Fit of the sampling model", test$statistic, test$p.value, shift < 0.5,
    paste0(
      "`sampling` does not describe who was validated (p ", format_p(test$p.value), "), and the automatic ",
      "model moves the result by ", signif(shift, 2L), " standard errors. Correct it, or leave it out."
    )
  )
}

regress_sampling_test <- function(study, coefficients, automatic, known) {
  typed <- study$sampling
  logit <- function(chances) stats::qlogis(pmin(pmax(chances, 1e-10), 1 - 1e-10))
  if (typed$type == "strata") {
    cells <- tally_cells(list(study$strata), study$sample, known$codes)
    logits <- logit(cells$verified / cells$subjects)
    part <- model_part("levels", codes = study$strata$codes, count = study$strata$count)
    typed <- list(columns = list(1, part), link = "logit")
    coefficients <- c(logits[[1L]], logits[-1L] - logits[[1L]])
  } else if (typed$type == "known") {
    # Nothing was fitted, so the column of logits gets a test of its own.
    chances <- typed$columns[[1L]]
    counts <- study$sample$counts %||% 1
    total <- sum(counts * (study$codes - chances))^2 / max(sum(counts * chances * (1 - chances)), 1e-10)
    typed <- list(columns = list(1, logit(chances)), link = "logit")
    test <- misfit_test(typed, c(0, 1), automatic, study$sample, known$codes)
    return(chi_squared_test(test$statistic + total, test$df + 1L))
  }
  misfit_test(typed, coefficients, automatic, study$sample, known$codes)
}

# With fewer validated than this in a class, or for each coefficient, the intervals are not to be trusted.
regress_least_class <- 10
regress_least_each <- 10

regress_information_checks <- function(problem, found) {
  study <- problem$study
  rows <- problem$known$rows
  counts <- study$sample$counts[rows] %||% rep(1, length(rows))
  places <- union(if (study$family != "gaussian") 0L, study$partial)
  places <- regress_binary_places(places, study, rows, problem$label$name)
  groups <- list(`all rows` = TRUE)
  for (j in seq_along(places)) {
    values <- regress_values(places[[j]], study)[rows]
    ends <- two_values(values)
    event <- values == ends[[2L]]
    levels <- (if (places[[j]] == 0L) problem$label$levels) %||% signif(ends, 4L)
    sides <- if (study$family == "cox" && places[[j]] == 0L) 2L else 1:2
    groups[paste(names(places)[[j]], "=", levels)[sides]] <- list(!event, event)[sides]
  }
  total <- function(values) vapply(groups, function(group) sum((counts * values)[group]), 0)
  sizes <- total(1)
  needed <- c(regress_least_each * length(found$kept), rep(regress_least_class, length(sizes) - 1L))
  short <- which.min(sizes / needed)
  bind_checks(
    check_row(
      "Validated in the smallest class", min(sizes), NA, all(sizes >= needed),
      paste0(
        "Only ", count_of(sizes[[short]], "subject is", "subjects are"), " validated ",
        if (short == 1L) {
          paste("for", count_of(length(found$kept), "coefficient"))
        } else {
          paste("with", names(short))
        },
        ", so the intervals are rough. Validate more: `vb_design_regress()` says whom."
      ),
      "few_verified"
    ),
    if (all(sizes > 0)) information_check(total(found$weights)^2 / total(found$weights^2), sizes)
  )
}

#' @export
check_panels.vb_regress <- function(fit) { # nolint: object_name_linter.
  problem <- regress_fit_problem(fit)
  if (!is.null(problem$known)) {
    chances <- regress_call(problem$study, by_row = TRUE)$rows$chances
    verification_panels(problem$known$variables, fit$sample, problem$known$codes, chances)
  }
}
