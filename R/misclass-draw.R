#' Draw the validation sample
#'
#' Picks at random the rows that a design asks for. Use `set.seed()` to make the draw repeatable.
#'
#' @param design A table from [vb_design_2x2()] or [vb_design_logistic()]. Its cheapest feasible
#'   design is drawn; pass one row, as in `design[4, ]`, to draw another.
#' @param data A data frame with a row for each subject.
#' @param recorded The recorded outcome, as a one-sided formula or a column's name. Its second level
#'   (or 1, or `TRUE`) is the event. A row in which it is missing is never drawn.
#' @return The positions of the rows to validate, in increasing order.
#' @examples
#' set.seed(1)
#' records <- vb_simulate("gravel_2x2_2")[c("drug", "recorded")]
#' design <- vb_design_2x2(c(0.1, 0.2), 0.9, 0.9, n = 5000, half_width = 0.05)
#' rows <- vb_draw(design, records, ~recorded)
#' table(records[rows, ])
#' @export
vb_draw <- function(design, data, recorded) {
  misclass_check_design(design, "design")
  chosen <- design[if (nrow(design) == 1L) 1L else misclass_best(design), ]
  if (!isTRUE(is.finite(chosen$m))) {
    abort("infeasible", "`design` has no feasible row to draw. Plan again with a larger `half_width`.")
  }
  if (missing(recorded)) recorded <- NULL
  if (is.character(recorded) && length(recorded) == 1L) recorded <- sum_formula(recorded)
  check_formula(recorded, "recorded", 1L, "~ recorded")
  record <- read_binary(recorded, gather_variables(data, list(recorded)))
  if (all(is.na(record$codes))) {
    abort("no_data", "`", record$name, "` is missing in every row, so there is nothing to draw.")
  }
  check_varies(record, NULL)
  if (anyNA(record$codes)) {
    inform(
      "rows_dropped", "Left out ", count_of(sum(is.na(record$codes)), "row"), " with a missing value in `",
      record$name, "`."
    )
  }
  take <- function(codes, size) {
    rows <- which(record$codes %in% codes)
    if (size > length(rows)) {
      abort(
        "infeasible", "The design asks for ", count_of(size, "row"),
        if (length(codes) == 1L) paste(" in which", describe_level(record, codes)), ", but `data` has ",
        format_count(length(rows)), ". Draw another row of `design`, or plan again."
      )
    }
    rows[sample.int(length(rows), size)]
  }
  if (chosen$design == "random") {
    return(sort(take(1:2, chosen$m)))
  }
  sort(c(take(2L, chosen$events), take(1L, chosen$m - chosen$events)))
}
