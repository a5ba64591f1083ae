# The fields of a form. `offer(source, chosen)` gives a field's choices, or `NULL` to hide it, and may use
# the fields named in `after`, which must be filled, and in `also`, which need not be. What the browser sends
# back counts only if it is among those choices.
# `place` is "form", "more" (folded away), "results" or "figure". A field that is `needed` holds up the
# analysis. An answer is kept for as long as the fields that it `follows` have the same values. A default is
# worked out afresh, unless it `settles`.

app_field <- function(type, label, help = NULL, offer = function(source, chosen) TRUE,
                      default = function(offered, source, chosen) NULL, after = NULL, needed = FALSE,
                      place = "form", ...) {
  list(
    type = type, label = label, help = help, offer = offer, default = default, after = after, needed = needed,
    place = place, ...
  )
}

# One column, or `several`, among those whose count of distinct values is in `sizes`, or that are `numeric`.
# It is shown `when(chosen)`. Unless it is `shared`, its column can have no other role.
app_column <- function(label, help = NULL, sizes = NULL, numeric = FALSE, several = FALSE, needed = !several,
                       when = function(chosen) TRUE, shared = FALSE, ...) {
  unfit <- function(source) app_unfit_columns(source, sizes, numeric)
  offer <- function(source, chosen) if (when(chosen)) names(source$data)[unfit(source) == ""]
  app_field(
    if (several) "several" else "one", label, help, offer, needed = needed, unfit = unfit, sole = !shared, ...
  )
}

# For each column, why it cannot be chosen, or "".
app_unfit_columns <- function(source, sizes, numeric) {
  counts <- lengths(source$values)
  reasons <- character(length(counts))
  if (!is.null(sizes)) {
    reasons[counts < min(sizes)] <- "Only one value"
    reasons[counts == 0L] <- "Empty"
    many <- vapply(source$values, is.null, NA)
    reasons[many] <- if (max(sizes) > app_most_values) {
      ""
    } else {
      paste("Over", app_most_values, "different values")
    }
  }
  if (numeric) {
    reasons[!vapply(source$data, is.numeric, NA)] <- "Not read as numbers, which the Data tab can change"
  }
  reasons[grepl("^(\\.|\\.\\.\\.|\\.\\.\\d+)$", names(source$data))] <- "A name that R reserves"
  stats::setNames(reasons, names(source$data))
}

app_unfit_ui <- function(reasons) {
  tags <- shiny::tags
  reasons <- reasons[reasons != ""]
  groups <- split(names(reasons), reasons)
  if (length(reasons) > 0L) {
    tags$details(
      class = "vb-unfit", tags$summary(paste(count_of(length(reasons), "column"), "not listed")),
      unname(Map(function(reason, columns) {
        tags$p(paste0(reason, ": ", toString(columns)))
      }, names(groups), groups))
    )
  }
}

# One of fixed `choices`, named by their labels. The first is the default.
app_choice <- function(label, choices, help = NULL, ...) {
  app_field(
    "one", label, help, function(source, chosen) choices, function(offered, ...) offered[[1L]], needed = TRUE,
    ...
  )
}

app_number <- function(label, value, step, help = NULL, ...) {
  app_field("number", label, help, default = function(...) value, needed = TRUE, step = step, ...)
}

# Numbers, and categories that the file lists in order, have a default order. Text does not.
app_has_order <- function(source, column) {
  !is.character(source$data[[column]])
}

app_common_fields <- function() {
  list(
    level = app_choice("Confidence level", c(`95%` = "0.95", `90%` = "0.9", `99%` = "0.99"), place = "more"),
    weights = app_column(
      "Counts", "If a row stands for several alike, the column that says how many.", numeric = TRUE,
      needed = FALSE, place = "more"
    ),
    cluster = app_column(
      "Clusters", "If rows are related, such as two eyes of a patient, the column that groups them.",
      needed = FALSE, shared = TRUE, place = "more"
    )
  )
}

app_offer <- function(field, source, chosen) {
  if (all(lengths(chosen[field$after]) > 0L)) field$offer(source, chosen)
}

app_is_shaped <- function(type, value, offered) {
  size <- switch(type, several = max(length(unique(value)), 1L), map = , texts = length(offered$values), 1L)
  is.atomic(value) && length(value) == size && !anyNA(value)
}

# `value` if the field could have produced it, and otherwise `NULL`.
app_accept <- function(field, value, offered) {
  if (is.null(offered) || !app_is_shaped(field$type, value, offered)) {
    return(NULL)
  }
  switch(field$type,
    number = , slider = if (is.numeric(value)) as.double(value),
    flag = if (is.logical(value)) value,
    map = if (all(value == "" | mapply(`%in%`, value, app_map_roles(offered)))) {
      stats::setNames(as.character(value), offered$values)
    },
    texts = stats::setNames(one_line(value), offered$values),
    if (all(value %in% offered)) as.character(value)
  )
}

# Returns the `chosen` values of all fields, and the labels of the `needed` ones that have none.
app_choices <- function(fields, input, source) {
  chosen <- list()
  needed <- character()
  for (id in names(fields)) {
    offered <- app_offer(fields[[id]], source, chosen)
    value <- app_accept(fields[[id]], input[[id]], offered)
    open <- if (fields[[id]]$type == "map") names(value)[value == ""]
    named <- fields[[id]]$names_for[length(value) > 0L]
    for (map in named) attr(chosen[[map]], "labels") <- value[nzchar(value)]
    chosen[id] <- list(if (length(open) == 0L) value)
    if (all(fields[[id]]$needed, !is.null(offered), is.null(chosen[[id]]))) {
      needed <- c(needed, paste0(fields[[id]]$label, if (length(open) > 0L) paste0(": ", quoted(open))))
    }
  }
  list(chosen = chosen, needed = needed)
}

app_check_roles <- function(fields, chosen) {
  roles <- chosen[vapply(fields, function(field) isTRUE(field$sole), NA)]
  columns <- unlist(roles, use.names = FALSE)
  if (anyDuplicated(columns)) {
    twice <- columns[[anyDuplicated(columns)]]
    labels <- vapply(fields[names(roles)], `[[`, "", "label")[vapply(roles, is.element, NA, el = twice)]
    abort("two_roles", "`", twice, "` is chosen under ", quoted(labels), ". Keep one of them.")
  }
}

app_field_ui <- function(field, id, offered, selected, source) {
  unfit <- if (!is.null(field$unfit)) field$unfit(source)
  blank <- if (!is.null(unfit) || is.null(selected) || isTRUE(field$optional)) {
    stats::setNames("", if (field$needed) "Choose..." else "None")
  }
  control <- switch(field$type,
    one = shiny::selectInput(id, field$label, c(blank, offered), selected, selectize = FALSE, width = "100%"),
    several = shiny::selectizeInput(
      id, field$label, offered, selected, multiple = TRUE, width = "100%",
      options = list(placeholder = if (field$needed) "Choose..." else "None", plugins = list("remove_button"))
    ),
    map = app_meanings_ui(id, field$label, offered, selected),
    texts = app_texts_ui(id, field$label, offered, selected),
    number = shiny::numericInput(id, field$label, selected, step = field$step, width = "100%"),
    flag = shiny::checkboxInput(id, field$label, isTRUE(selected), width = "100%"),
    slider = app_slider(id, field$label, offered, selected)
  )
  help <- if (!is.null(unfit) && length(offered) == 0L) "No column of these data fits here." else field$help
  shiny::tags$div(
    class = "vb-field", control, if (!is.null(help)) shiny::tags$p(class = "vb-help", help),
    if (!is.null(unfit)) app_unfit_ui(unfit)
  )
}

# A number with a slider that steps through `stops`, so that a skewed marker is as easy to set as any.
app_slider <- function(id, label, stops, selected) {
  shiny::tags$div(
    class = "vb-slider", shiny::numericInput(id, label, selected, step = "any"),
    shiny::tags$input(
      type = "range", min = 0L, max = length(stops) - 1L, value = which.min(abs(stops - selected)) - 1L,
      `data-stops` = paste(stops, collapse = " "), `aria-label` = paste(label, "slider")
    )
  )
}

# A column's percentiles, rounded as far as its spread allows.
app_stops <- function(values) {
  values <- as.double(values[is.finite(values)])
  if (length(values) == 0L) {
    return(NULL)
  }
  stops <- stats::quantile(values, 0:100 / 100, names = FALSE, type = 1L)
  spread <- c(setdiff(c(stops[[76L]] - stops[[26L]], stops[[101L]] - stops[[1L]]), 0), 1)[[1L]]
  unique(signif(round(stops, 2L - floor(log10(spread))), 12L))
}

app_nearest <- function(stops, value) {
  stops[[if (is.finite(value)) which.min(abs(stops - value)) else ceiling(length(stops) / 2)]]
}
