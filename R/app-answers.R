# A field on the page: when it is drawn, and the answers that it keeps.

# A field is drawn again when the data change, or a field that it comes after. It remembers each answer, by
# the file and by what the answer was about. A map has an answer for each of its values.
app_field_server <- function(id, analysis, tab, source, input, output, session) {
  field <- analysis$fields[[id]]
  name <- paste0("field_", id)
  earlier <- analysis$fields[names(analysis$fields) %in% app_before(id, analysis$fields)]
  answers <- list()
  drawn <- NULL
  count <- 0L
  control <- shiny::reactiveVal()
  shiny::observeEvent(input[[id]], ignoreNULL = FALSE, priority = 1, {
    now <- app_entries(field, app_accept(field, input[[id]], drawn$offered))
    if (length(now) == length(drawn$keys)) {
      changed <- !mapply(identical, now, drawn$shown)
      answers[drawn$keys[changed]] <<- now[changed]
      drawn$shown <<- now
    }
  })
  shiny::observe({
    source <- source()
    chosen <- if (!is.null(source$data)) app_choices(earlier, input, source)$chosen
    offered <- if (!is.null(source$data)) app_offer(field, source, chosen)
    wanted <- NULL
    if (!is.null(offered)) {
      about <- deparse1(list(if (!is.null(analysis$example)) source$id, chosen[field[["follows"]]]))
      keys <- if (app_is_map(field)) paste(about, offered$values) else about
      preset <- if (identical(source$example$tab, tab)) source$example$choices[[id]]
      selected <- app_accept(field, preset, offered) %||% field$default(offered, source, chosen)
      selected <- app_answered(field, answers[intersect(keys, names(answers))], keys, offered, selected)
      if (all(isTRUE(field[["settles"]]), !is.null(selected))) answers[[keys]] <<- selected
      wanted <- list(
        keys = keys, offered = offered, unfit = if (!is.null(field$unfit)) field$unfit(source),
        shown = app_entries(field, selected)
      )
    }
    # To draw it again as it stands would take the cursor from it.
    if (!identical(wanted, drawn)) {
      drawn <<- wanted
      # The count tells it from an earlier drawing that the user has since changed.
      count <<- count + 1L
      control(if (!is.null(wanted)) {
        shiny::tags$div(`data-drawn` = count, app_field_ui(field, session$ns(id), offered, selected, source))
      })
    }
  })
  output[[name]] <- shiny::renderUI(control())
  shiny::outputOptions(output, name, suspendWhenHidden = FALSE)
}

app_is_map <- function(field) {
  field$type %in% c("map", "texts")
}

# A field's value as a list of answers.
app_entries <- function(field, value) {
  if (app_is_map(field)) as.list(unname(value)) else list(value)
}

# The fields that a field's choices depend on, directly or not.
app_before <- function(id, fields) {
  direct <- c(fields[[id]]$after, fields[[id]][["also"]], fields[[id]][["follows"]])
  unique(c(direct, unlist(lapply(direct, app_before, fields))))
}

# The `default`, with whichever of the `answers` are still on offer.
app_answered <- function(field, answers, keys, offered, default) {
  if (app_is_map(field)) {
    for (key in names(answers)) {
      default <- app_accept(field, replace(default, keys == key, answers[[key]]), offered) %||% default
    }
    return(default)
  }
  if (length(answers) == 0L) {
    return(default)
  }
  answer <- answers[[1L]]
  if (field$type == "several") answer <- intersect(answer, offered)
  # To clear a field is an answer too.
  if (length(answer) > 0L) app_accept(field, answer, offered) %||% default
}
