# One analysis's tab: its form on the left, and its results, which follow the form, on the right.

app_columns <- function(side, main) {
  shiny::tags$div(
    class = "vb-columns", shiny::tags$div(class = "vb-card vb-side", side),
    shiny::tags$div(class = "vb-main", main)
  )
}

app_analysis_ui <- function(id, analysis) {
  ns <- shiny::NS(id)
  tags <- shiny::tags
  fields <- function(place) {
    ids <- names(Filter(function(field) field$place == place, analysis$fields))
    lapply(ids, function(field) shiny::uiOutput(ns(paste0("field_", field))))
  }
  when <- function(state, ...) shiny::conditionalPanel(paste0("output.state == '", state, "'"), ..., ns = ns)
  app_columns(
    list(
      tags$h2(analysis$question), tags$p(class = "vb-help", analysis$intro), shiny::uiOutput(ns("source")),
      tags$div(class = analysis$form_class, fields("form")),
      shiny::conditionalPanel(
        "output.state != 'empty'", ns = ns, tags$details(tags$summary("More options"), fields("more"))
      )
    ),
    list(
      app_switch(ns("state")), tags$div(`aria-live` = "polite", shiny::uiOutput(ns("headline"))),
      when("done", tags$div(
        class = "vb-card vb-results", class = if (isTRUE(analysis$wide)) "vb-wide",
        tags$div(
          class = "vb-tables", shiny::uiOutput(ns("tables")),
          tags$div(tags$div(class = "vb-controls", fields("results")), shiny::uiOutput(ns("follow_up")))
        ),
        tags$div(class = "vb-figure", fields("figure"), app_figure_ui(ns), shiny::uiOutput(ns("checks"))),
        tags$div(
          class = "vb-footer", shiny::uiOutput(ns("assumption")),
          app_downloads_ui(ns)
        )
      ))
    )
  )
}

app_analysis_server <- function(id, analysis, loaded) {
  force(analysis)
  shiny::moduleServer(id, function(input, output, session) {
    source <- shiny::reactive(if (is.null(analysis$example)) list(data = data.frame()) else loaded$source())
    for (field in names(analysis$fields)) {
      app_field_server(field, analysis$fields, id, source, input, output, session)
    }
    shiny::observeEvent(input$example, loaded$use_example(analysis$example))
    output$source <- shiny::renderUI(if (!is.null(analysis$example)) app_source_line(source()))

    request <- shiny::debounce(millis = 200, shiny::reactive({
      if (!is.null(source()$data)) c(app_choices(analysis$fields, input, source()), list(source = source()))
    }))
    stages <- new.env()
    outcome <- shiny::reactive(app_outcome(analysis, request(), stages))
    done <- shiny::reactive(if (outcome()$state == "done") outcome() else shiny::req(FALSE))
    output$state <- shiny::renderText(outcome()$state)
    output$headline <- shiny::renderUI(app_headline(outcome(), analysis, session$ns))
    output$tables <- shiny::renderUI(lapply(done()$report$tables, app_table))
    output$follow_up <- shiny::renderUI(
      list(app_notes(done()$later_notes), lapply(done()$follow_up, app_table))
    )
    output$checks <- shiny::renderUI(done()$checks)
    output$assumption <- shiny::renderUI(shiny::tags$p(done()$report$assumption))
    inches <- app_plot_inches(analysis)
    app_figure_server(done, output, inches)
    app_downloads_server(id, done, output, inches, session$ns)
  })
}

# A field is drawn again when the data change, or a field that it comes `after`. It keeps its value if the
# same file is only read again.
app_field_server <- function(id, fields, tab, source, input, output, session) {
  field <- fields[[id]]
  name <- paste0("field_", id)
  earlier <- fields[names(fields) %in% c(field$after, field[["also"]])]
  before <- NULL
  output[[name]] <- shiny::renderUI({
    source <- source()
    chosen <- if (!is.null(source$data)) app_choices(earlier, input, source)$chosen
    offered <- if (!is.null(source$data)) app_offer(field, source, chosen)
    last <- before
    before <<- list(
      key = list(source$id, chosen[field$follows %||% TRUE], is.null(offered)),
      values = if (is.list(offered)) offered$values
    )
    if (!is.null(offered)) {
      preset <- if (identical(source$example$tab, tab)) source$example$choices[[id]]
      selected <- app_accept(field, preset, offered) %||% field$default(offered, source, chosen)
      if (identical(last$key, before$key)) {
        selected <- app_kept(field, shiny::isolate(input[[id]]), last$values, offered, selected)
      }
      app_field_ui(field, session$ns(id), offered, selected, source)
    }
  })
  shiny::outputOptions(output, name, suspendWhenHidden = FALSE)
}

# What a field that is drawn again keeps of its `value`, which for a map had a role for each of `values`.
app_kept <- function(field, value, values, offered, default) {
  now <- if (is.list(offered)) offered$values
  if (!identical(values, now)) {
    if (length(value) != length(values)) {
      return(default)
    }
    value <- if (!is.null(field$follows)) ifelse(now %in% values, value[match(now, values)], default)
  }
  # The user may have turned down a guess.
  refused <- all(identical(value, ""), !field$needed, field$type == "one")
  if (!refused) app_accept(field, value, offered) %||% default
}

app_source_line <- function(source) {
  if (!is.null(source$data)) {
    shiny::tags$p(
      class = "vb-source", shiny::tags$strong(source$name),
      paste0("(", count_of(nrow(source$data), "row"), ")"),
      app_go("data", "Change", "btn btn-link")
    )
  }
}
