# The checks that vb_regress() runs on itself.

# If one side of a yes-or-no proxy or outcome was never validated, nothing says what is true there.
regress_check_reached <- function(selection, frame, given) {
  guides <- c(
    names(variable_values(given$proxies, frame$data)), expression_label(frame$parts$outcome[[2L]])
  )
  for (variable in selection$variables[names(selection$variables) %in% guides]) {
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
  selection <- problem$selection
  if (is.null(selection)) {
    return(NULL)
  }
  if (given$method == "validated") {
    return(regress_random_check(problem))
  }
  automatic_shift <- function() {
    weighting <- regress_weighting(choose_chances(selection, NULL), given, problem$frame)
    other <- regress_call(replace(problem$study, names(weighting), weighting))
    errors <- sqrt(pmin(diag(as.matrix(found$covariance)), diag(as.matrix(other$covariance))))
    largest_of(
      abs(found$estimates - other$estimates) / errors,
      paste0("`", names(problem$study$columns)[found$kept], "`")
    )
  }
  frame <- problem$frame
  remedy <- "Validate some of them, or use `subset`."
  unreached <- find_unchosen(selection, idle = regress_never_at_risk(problem$study))
  bind_checks(
    selection_checks(selection, remedy, "sampling", automatic_shift, unreached),
    if (!is.null(frame$reviews)) selection_checks(problem$other_reviews$outcome, remedy, "sampling"),
    regress_information_checks(problem, found)
  )
}

# Those who were at risk at no event, whom a nested case-control study cannot draw, play no part in Cox's
# model.
regress_never_at_risk <- function(study) {
  times <- study$times
  if (is.null(times) || any(study$partial <= 0L)) {
    return(FALSE)
  }
  # Each stratum gets a stretch of time of its own.
  shift <- ((times$strata %||% 1L) - 1) * 2 * (max(times$exit) + 1)
  events <- sort((times$exit + shift)[times$events > 0L])
  findInterval(times$exit + shift, events) == findInterval((times$entry %||% -0.5) + shift, events)
}

# Sampling that follows only the model's own covariates leaves the validated a fair sample.
regress_random_check <- function(problem) {
  own <- c(problem$frame$parts[c("covariates", "strata")], list(~offset))
  test <- dependence_test(problem$selection, own)
  if (!is.null(test)) {
    check_row(
      c(random_validation = "Validation at random"), test$statistic, test$p.value,
      !isTRUE(test$p.value < selection_levels[["alone"]]),
      paste0(
        "Validation is plainly not random: it follows ", backticked(test$others, "or"),
        ". Method \"validated\" is then biased. Use the default."
      ),
      "stratified_validation"
    )
  }
}

# With fewer validated than this in a class, or for each coefficient, the intervals are not to be trusted.
regress_least_class <- 10
regress_least_each <- 10

regress_information_checks <- function(problem, found) {
  study <- problem$study
  rows <- which(problem$frame$validated)
  counts <- subject_counts(problem$selection$sample)[rows]
  places <- union(if (study$family != "gaussian") 0L, study$partial)
  if (!is.null(study$separate)) places <- setdiff(places, 0L)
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
  # A subject whose follow-up is split counts once, and so does its event.
  if (!is.null(problem$selection$units$shares) && 0L %in% places) sizes[[2L]] <- sum(groups[[2L]])
  needed <- c(regress_least_each * length(found$kept), rep(regress_least_class, length(sizes) - 1L))
  short <- which.min(sizes / needed)
  bind_checks(
    check_row(
      c(number_verified = "Validated in the smallest class"), min(sizes), NA, all(sizes >= needed),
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
  selection <- stages_of(fit, "verified")[[1L]] %||%
    quietly(regress_problem(fit$arguments, replace(fit_study(fit), "checked", TRUE)))$selection
  if (!is.null(selection)) {
    selection_panels(if (is.null(selection$model)) selection else with_chances(selection))
  }
}
