# Each covariate's reference group, and whether a number is taken as categories.

# A map from columns to "number", to "groups", or to the place of the reference among their values. Those of
# the fields `model` have effects, and so a reference. Those of the fields `others` only correct the analysis.
app_groups_field <- function(model = NULL, others = NULL, skip = function(source, chosen) NULL) {
  offer <- function(source, chosen) {
    columns <- setdiff(unlist(chosen[c(model, others)]), skip(source, chosen))
    roles <- lapply(stats::setNames(nm = columns), function(column) {
      app_group_roles(source, column, column %in% unlist(chosen[model]))
    })
    roles <- Filter(length, roles)
    if (length(roles) > 0L) {
      list(values = names(roles), details = character(length(roles)), roles = unname(roles))
    }
  }
  app_field(
    "map", if (is.null(model)) "Numbers or categories" else "Categories and reference groups", offer = offer,
    also = c(model, others), needed = TRUE,
    default = function(offered, ...) vapply(offered$roles, `[[`, "", 1L)
  )
}

app_group_roles <- function(source, column, referenced) {
  values <- source$data[[column]]
  categories <- app_categories(source, column)
  number <- if (is.numeric(values)) c(`A number` = "number")
  if (referenced && length(categories) > 1L) {
    places <- as.character(match(categories, source$values[[column]]))
    c(number, stats::setNames(places, paste(if (is.numeric(values)) "Groups, vs" else "vs", categories)))
  } else if (is.numeric(values) && !length(source$values[[column]]) %in% 1:2) {
    distinct <- unique(values)
    few <- length(categories) > 0L || length(distinct) <= max_design_columns && all(
      distinct %% 1 == 0, na.rm = TRUE
    )
    if (few) c(number, Categories = "groups")
  }
}

# A column's values with the `reference` first. A code such as "unknown" is last, and so never the headline.
app_ordered_values <- function(source, column, reference) {
  values <- source$values[[column]]
  union(intersect(reference, values), values[order(app_is_code(source, column))])
}

# The steps that make categories of numbers and put each reference first, where it is not so already.
app_group_steps <- function(groups, source) {
  Filter(length, lapply(names(groups)[groups != "number"], function(column) {
    cell <- call("[[", quote(data), column)
    if (groups[[column]] == "groups") {
      return(call("<-", cell, call("factor", cell)))
    }
    values <- app_ordered_values(source, column, source$given[[column]][[as.integer(groups[[column]])]])
    if (is.numeric(source$data[[column]]) || !identical(values, source$values[[column]])) {
      app_recode(column, values)
    }
  }))
}
