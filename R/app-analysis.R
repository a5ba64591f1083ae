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
        shiny::uiOutput(ns("wide"), class = "vb-across"),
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
    source <- shiny::reactive({
      alone <- is.null(analysis$example) && is.null(loaded$source()$data)
      if (alone) list(data = data.frame()) else loaded$source()
    })
    for (field in names(analysis$fields)) {
      app_field_server(field, analysis, id, source, input, output, session)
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
    tables <- function(tables, wide) {
      lapply(Filter(function(own) (length(own$heads) > 3L) == wide, tables), app_table)
    }
    output$tables <- shiny::renderUI(tables(done()$report$tables, FALSE))
    output$follow_up <- shiny::renderUI(list(app_notes(done()$later_notes), tables(done()$follow_up, FALSE)))
    output$wide <- shiny::renderUI(tables(c(done()$report$tables, done()$follow_up), TRUE))
    output$checks <- shiny::renderUI(done()$checks)
    output$assumption <- shiny::renderUI(shiny::tags$p(done()$report$assumption))
    inches <- if (isTRUE(analysis$wide)) c(10, 4.5) else c(5.75, 5.25)
    app_figure_server(done, output, inches)
    app_downloads_server(id, done, output, inches, session$ns)
  })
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
