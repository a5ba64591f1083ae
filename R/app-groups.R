# Each covariate's reference group, and whether a number with few values is taken as categories.

# A map from those of `columns(source, chosen)` that have few values to "number", or to the place of the
# reference among their values.
app_groups_field <- function(columns, after, also = NULL) {
  offer <- function(source, chosen) {
    values <- Filter(function(column) length(app_categories(source, column)) > 1L, columns(source, chosen))
    roles <- lapply(values, function(column) {
      categories <- app_categories(source, column)
      places <- as.character(match(categories, source$values[[column]]))
      numeric <- is.numeric(source$data[[column]])
      c(
        if (numeric) c(`A number` = "number"),
        stats::setNames(places, paste(if (numeric) "Groups, vs" else "vs", categories))
      )
    })
    if (length(values) > 0L) list(values = values, details = character(length(values)), roles = roles)
  }
  app_field(
    "map", "Categories and reference groups", offer = offer, after = after, also = also, needed = TRUE,
    default = function(offered, ...) vapply(offered$roles, `[[`, "", 1L), follows = character()
  )
}

# The steps that put each reference first, where it is not so already.
app_group_steps <- function(groups, source) {
  numeric <- vapply(source$data[names(groups)], is.numeric, NA)
  changed <- names(groups)[groups != ifelse(numeric, "number", "1")]
  lapply(changed, function(column) {
    values <- source$values[[column]]
    app_recode(column, union(values[[as.integer(groups[[column]])]], values))
  })
}
