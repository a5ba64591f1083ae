# Which cases were typed, for the shared check of omitted predictors.

# A selection of the cases for each trait that some lack. Traits that are missing together share one.
subtypes_selections <- function(frame, formulas) {
  rows <- which(frame$groups > 0L)
  named <- formula_names(list(right_side(formulas$formula), formulas$missingness))
  values <- as.list(take_rows(frame$data[intersect(named, names(frame$data))], rows))
  sample <- sample_rows(frame$sample, rows)
  lacking <- apply(frame$observed == 0L, 2L, which, simplify = FALSE)
  lapply(unname(which(lengths(lacking) > 0L & !duplicated(lacking))), function(j) {
    codes <- frame$observed[frame$groups[rows], j]
    traits <- names(frame$levels)[vapply(lacking, identical, NA, lacking[[j]])]
    c(
      read_selection(values, sample, replace(codes, codes == 0L, NA)),
      list(rows = rows, among = enumerate(traits))
    )
  })
}

# A record of one trait's being missing, or of any's, also predicts that the others are. It tells exactly who
# lacks the trait, or is blank in all of those, as a subtype that was made from the traits is.
#' @export
clear_column.vb_subtypes <- function(fit, kind, column) { # nolint: object_name_linter.
  stages <- stages_of(fit, kind)
  values <- column[stages[[1L]]$places]
  blank <- is_blank(values)
  records <- function(lacks) {
    all(blank[lacks]) || (length(unique(values)) <= few_values && !any(values[lacks] %in% values[!lacks]))
  }
  lacking <- lapply(stages, function(stage) is.na(stage$codes))
  if (length(stages) > 1L && any(vapply(c(lacking, list(Reduce(`|`, lacking))), records, NA))) "record"
}

# The column leads to the mean score, which is compared with the likelihood that it extends.
#' @export
adding_column.vb_subtypes <- function(fit, name, kind) { # nolint: object_name_linter.
  list(
    fit = if (fit$method == "pcl") quietly(refit(fit, method = "ml")),
    changes = list(missingness = with_variables(name, fit$arguments["missingness"], fit), method = "ml"),
    argument = "missingness", also = " and use `method = \"ml\"`",
    words = c("Which cases were typed", "before typing")
  )
}
