#' Draw the validation sample
#'
#' Picks at random the rows that a design asks for. Use `set.seed()` to make the draw repeatable.
#'
#' @param design A design. Of a table from [vb_design_2x2()] or [vb_design_logistic()], the cheapest feasible
#'   design is drawn; pass one row, as in `design[4, ]`, to draw another. One from [vb_design_regress()] draws
#'   from the rows of its pilot that are not yet validated, and one from [vb_design_roc()] gives each row the
#'   sampling probability of its stratum.
#' @param data A data frame with a row for each subject. For [vb_design_regress()] it must be the pilot's
#'   data, in the same order, or be left out.
#' @param recorded For a table of designs, the recorded outcome, as a one-sided formula or a column's name.
#'   Its second level (or 1, or `TRUE`) is the event. A row in which it is missing is never drawn.
#' @return The positions of the rows to validate, in increasing order.
#' @examples
#' set.seed(1)
#' records <- vb_simulate("gravel_2x2_2")[c("drug", "recorded")]
#' design <- vb_design_2x2(c(0.1, 0.2), 0.9, 0.9, n = 5000, half_width = 0.05)
#' rows <- vb_draw(design, records, ~recorded)
#' table(records[rows, ])
#' @export
vb_draw <- function(design, data, recorded) {
  draw_sample(design, if (!missing(data)) data, recorded = if (!missing(recorded)) recorded)
}

# Each kind of design has a method. `data` and `recorded` are `NULL` if they were not given.
draw_sample <- function(design, data, ...) {
  UseMethod("draw_sample")
}
