# A binary outcome and a binary exposure that were validated in different samples.

# With fewer rows than this that have both, the two are taken to be recorded with errors that ignore each
# other.
regress_least_both <- 30

# The rows with the `exposure` and those with the `outcome`, if using each review on its own gains much.
# `gaps` has the rows that lack each.
regress_reviews <- function(given, frame, partial, gaps) {
  suited <- all(
    given$family == "binomial", given$method == "robust", is.null(given$sampling), !isTRUE(given$together),
    !has_legacy(frame, "plain_chances"),
    partial$outcome, length(partial$variables) == 1L
  )
  if (!suited) {
    return(NULL)
  }
  reviews <- list(exposure = !gaps[[1L]], outcome = !gaps[[2L]])
  values <- list(frame$data[[partial$variables]], formula_value(given$formula, frame$data))
  binary <- unlist(
    Map(function(own, rows) is.null(dim(own)) && length(unique(own[rows])) == 2L, values, reviews)
  )
  both <- sum(reviews$exposure & reviews$outcome)
  if (all(binary) && max(vapply(reviews, sum, 0)) > 1.25 * both) reviews
}

# The problem with the core's `separate`. Its own selection is the exposure's, and `other_reviews` has the
# rest.
regress_separately <- function(problem, given) {
  frame <- problem$frame
  name <- frame$partial$variables
  ends <- sort(unique(frame$data[[name]][frame$reviews$exposure]))
  values <- list(exposure = 1 * (frame$data[[name]] %in% ends[2L]), outcome = problem$study$outcome)
  both <- frame$reviews$exposure & frame$reviews$outcome
  select <- function(rows, own = 0) {
    codes <- ifelse(rows, as.integer(own) + 1L, NA_integer_)
    selection <- read_selection(
      regress_known_values(frame, given, problem$study), frame$sample, codes,
      named = regress_named(frame, given)
    )
    with_chances(choose_chances(selection, NULL))
  }
  selections <- Map(select, frame$reviews, values)
  selections$exposure$among <- name
  selections$outcome$among <- problem$label$name
  regress_check_reached(selections$outcome, frame, given)
  reviews <- Map(selections, values, f = function(selection, own) {
    truth <- regress_truth_model(selection, frame, given, problem)
    list(values = own, codes = selection$codes, sampling = selection$model, truth = truth)
  })
  if (subjects_in(frame$sample, both) >= regress_least_both) {
    selections$both <- select(both)
    reviews$both <- list(codes = selections$both$codes, sampling = selections$both$model)
  } else {
    problem$assumes <- paste(
      "the proxies of", backticked(frame$partial$labels), "err without regard to each other's truth"
    )
    inform(
      "few_with_both", "Few rows or none have both reviews, so the fit assumes that ", problem$assumes, "."
    )
  }
  columns <- lapply(c(unexposed = 1L, exposed = 2L), function(end) {
    design_columns(problem$design, with_column(frame$data, name, ends[rep(end, nrow(frame$data))]))
  })
  problem$study <- c(
    problem$study, list(separate = c(reviews, columns), sampling = reviews$exposure$sampling)
  )
  problem$working <- c(Reviews = paste0(
    enumerate(paste(format_count(vapply(frame$reviews, sum, 0)), "of", c(name, problem$label$name))), "; ",
    format_count(sum(both)), " of both"
  ))
  replace(problem, c("selection", "other_reviews"), list(selections$exposure, selections[-1L]))
}
