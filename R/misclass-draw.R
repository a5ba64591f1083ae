# Drawing from a table of designs. Anything that is not a design also ends here, and is refused.

#' @export
draw_sample.default <- function(design, data, recorded = NULL, ...) { # nolint: object_name_linter.
  misclass_check_design(design, "design")
  chosen <- design[if (nrow(design) == 1L) 1L else misclass_best(design), ]
  if (!isTRUE(is.finite(chosen$m))) {
    abort("infeasible", "`design` has no feasible row to draw. Plan again with a larger `half_width`.")
  }
  if (is.character(recorded) && length(recorded) == 1L) recorded <- sum_formula(recorded)
  check_formula(recorded, "recorded", 1L, "~ recorded")
  record <- read_binary(recorded, gather_variables(data, list(recorded)))
  if (all(is.na(record$codes))) {
    abort("no_data", "`", record$name, "` is missing in every row, so there is nothing to draw.")
  }
  check_varies(record, new_sample(length(record$codes)))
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
        c("too_few_rows", "infeasible"), "The design asks for ", count_of(size, "row"),
        if (length(codes) == 1L) paste(" in which", describe_level(record, codes)), ", but `data` has ",
        format_count(length(rows)), ". Draw another row of `design`, or plan again.",
        finding = paste0("It asks for ", format_count(size), " of a kind, and there are ", length(rows), ".")
      )
    }
    rows[sample.int(length(rows), size)]
  }
  if (chosen$design == "random") {
    return(sort(take(1:2, chosen$m)))
  }
  sort(c(take(2L, chosen$events), take(1L, chosen$m - chosen$events)))
}
