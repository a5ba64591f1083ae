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
  download <- function(what, label) shiny::downloadButton(ns(what), label, icon = NULL)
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
        tags$div(class = "vb-figure", fields("figure"), app_figure_ui(ns)),
        tags$div(
          class = "vb-footer", shiny::uiOutput(ns("assumption")),
          download("csv", "Download table"), download("png", "Download plot"),
          download("script", "Download R script")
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
    output$source <- shiny::renderUI(if (!is.null(analysis$example)) app_source_line(source(), session$ns))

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
    output$assumption <- shiny::renderUI(shiny::tags$p(done()$report$assumption))
    inches <- app_plot_inches(analysis)
    app_figure_server(done, output, inches)
    output$csv <- shiny::downloadHandler(paste0("veribias-", id, ".csv"), function(path) {
      app_write_lines(app_csv(app_all_rows(c(done()$report$tables, done()$follow_up))), path)
    })
    output$script <- shiny::downloadHandler(paste0("veribias-", id, ".R"), function(path) {
      app_write_lines(app_script(done()$plan, done()$source), path)
    })
    output$png <- shiny::downloadHandler(paste0("veribias-", id, ".png"), function(path) {
      shiny::plotPNG(function() app_draw(done()), path, 300 * inches[[1L]], 300 * inches[[2L]], 300)
    })
  })
}

# A field is drawn again when the data change, or a field that it comes `after`. It keeps its value if the
# same file is only read again.
app_field_server <- function(id, fields, tab, source, input, output, session) {
  field <- fields[[id]]
  name <- paste0("field_", id)
  before <- NULL
  output[[name]] <- shiny::renderUI({
    source <- source()
    chosen <- if (!is.null(source$data)) app_choices(fields[field$after], input, source)$chosen
    offered <- if (!is.null(source$data)) app_offer(field, source, chosen)
    again <- identical(before, list(source$id, chosen))
    before <<- list(source$id, chosen)
    if (!is.null(offered)) {
      preset <- if (identical(source$example$tab, tab)) source$example$choices[[id]]
      selected <- app_accept(field, if (again) shiny::isolate(input[[id]]) else preset, offered)
      app_field_ui(field, session$ns(id), offered, selected %||% field$default(offered, source, chosen))
    }
  })
  shiny::outputOptions(output, name, suspendWhenHidden = FALSE)
}

# Runs as much of an analysis as its form allows. The `state` is "empty", "waiting", "failed" or "done".
# `stages` remembers the last fit, so that moving a cut does not repeat it.
app_outcome <- function(analysis, request, stages = new.env()) {
  if (is.null(request)) {
    return(list(state = "empty"))
  }
  if (length(request$needed) > 0L) {
    return(list(state = "waiting", needed = request$needed, source = request$source))
  }
  chosen <- request$chosen
  source <- request$source
  notes <- Filter(function(note) note$type == "warning", source$notes)
  step <- function(found) {
    notes <<- c(notes, found$notes)
    if (found$failed) invokeRestart("app_failed")
    found$value
  }
  withRestarts(app_failed = function() list(state = "failed", notes = notes), {
    step(app_attempt(app_check_roles(analysis$fields, chosen)))
    plan <- step(app_attempt(analysis$plan(chosen, source)))
    calls <- c(plan$fit, plan$summaries)
    if (!identical(stages$key, list(calls, source))) {
      stages$found <- app_run_plan(plan, source$data)
      stages$key <- list(calls, source)
    }
    made <- step(stages$found)
    if (!stages$found$naive) plan <- app_without_naive(plan)
    report <- step(app_attempt(analysis$report(made, chosen, source)))
    later <- app_run(plan$follow_up, made)
    list(
      state = "done", notes = notes, plan = plan, source = source, made = later$value, report = report,
      later_notes = later$notes,
      follow_up = if (length(plan$follow_up) > 0L && !later$failed) {
        analysis$follow_up(later$value, chosen, source)
      }
    )
  })
}

app_source_line <- function(source, ns) {
  if (!is.null(source$data)) {
    shiny::tags$p(
      class = "vb-source", shiny::tags$strong(source$name),
      paste0("(", count_of(nrow(source$data), "row"), ")"),
      app_go("data", "Change", "btn btn-link")
    )
  }
}
