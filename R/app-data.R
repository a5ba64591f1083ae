# The Data tab: uploads and examples.
#
# A source is a list of the `data`, its `name`, the `calls` that load it in a script, the `notes` from
# reading it, and each column's distinct `values` as text with their `counts`, or `NULL` if it has many.

app_extensions <- function() c(read_data_extensions, "zip", "gz")
app_most_values <- 31L

app_tally <- function(column) {
  found <- if (length(unique(utils::head(column, 1000L))) <= app_most_values + 1L) sort(unique(column))
  if (!is.null(found) && length(found) <= app_most_values) {
    list(values = as.character(found), counts = tabulate(match(column, found), length(found)))
  }
}

app_source <- function(data, name, calls, ...) {
  tallies <- lapply(data, app_tally)
  list(
    data = data, name = name, calls = calls, values = lapply(tallies, `[[`, "values"),
    counts = lapply(tallies, `[[`, "counts"), ...
  )
}

app_load_example <- function(id) {
  example <- app_examples()[[id]]
  data <- app_run(example$calls, app_workspace())$value$data
  app_source(data, example$name, example$calls, id = id, example = example)
}

# `settings` are further arguments of vb_read(). A source that could not be read has only its `notes`.
app_load_upload <- function(upload, settings, limits) {
  found <- app_attempt({
    app_check_upload(upload)
    limited <- list(max_columns = limits$columns, max_bytes = limits$unpacked)
    do.call(vb_read, c(list(upload$datapath), settings, limited))
  })
  notes <- app_word_notes(found$notes, app_read_controls, names(found$value))
  if (found$failed) {
    return(list(notes = notes))
  }
  name <- basename(upload$name)
  calls <- list(app_assign("data", as.call(c(quote(vb_read), name, settings))))
  app_source(found$value, name, calls, id = upload$datapath, uploaded = TRUE, notes = notes)
}

app_check_upload <- function(upload) {
  # A browser can send any value under an input's name, but only Shiny's own uploads are data frames.
  if (!is.data.frame(upload) || nrow(upload) != 1L) abort("bad_file", "Upload one file.")
  if (!all(tolower(sub(".*\\.", "", c(upload$name, upload$datapath))) %in% app_extensions())) {
    abort(
      "bad_file", "The file's name must end in ",
      enumerate(paste0(".", app_extensions()), last = "or", most = 20L),
      ". R's own files (RDS) are not accepted, because they can hold code."
    )
  }
  upload
}

app_data_ui <- function(id, limits) {
  ns <- shiny::NS(id)
  tags <- shiny::tags
  examples <- app_examples()
  choices <- stats::setNames(c("", names(examples)), c("Choose...", vapply(examples, `[[`, "", "name")))
  app_columns(
    list(
      tags$h2("Load your data"),
      shiny::fileInput(ns("file"), "Upload a file", accept = paste0(".", app_extensions()), width = "100%"),
      tags$p(class = "vb-help", paste0(
        "CSV or other text, Excel, Stata, SPSS or SAS. Up to ", limits$upload / 1e6, " MB (",
        limits$unpacked / 1e6, " MB unpacked) and ", format_count(limits$columns), " columns."
      )),
      shiny::uiOutput(ns("sheets")),
      shiny::selectInput(ns("example"), "Or try an example", choices, selectize = FALSE, width = "100%"),
      tags$details(
        id = "vb-settings", tags$summary("Change how the file is read"), shiny::uiOutput(ns("settings")),
        shiny::uiOutput(ns("columns"))
      )
    ),
    shiny::uiOutput(ns("preview"))
  )
}

# Returns the reactive `source`, and `use_example(id)`.
app_data_server <- function(id, limits) {
  shiny::moduleServer(id, function(input, output, session) {
    source <- shiny::reactiveVal()
    upload <- shiny::reactiveVal()
    columns <- shiny::reactiveVal()
    applied <- list()
    read <- function(settings) {
      applied <<- settings
      source(app_load_upload(upload(), settings, limits))
      columns(union(app_known_columns(source()), if (is.null(source()$data)) columns()))
    }
    use_example <- function(example) {
      upload(NULL)
      source(app_load_example(example))
      shiny::updateSelectInput(session, "example", selected = example)
    }
    shiny::observeEvent(input$example, {
      if (isTRUE(input$example %in% setdiff(names(app_examples()), source()$id))) use_example(input$example)
    })
    shiny::observeEvent(input$file, {
      upload(input$file)
      columns(NULL)
      read(list())
      shiny::updateSelectInput(session, "example", selected = "")
    })
    settings <- shiny::debounce(shiny::reactive(app_attempt(app_read_settings(input))$value), 400)
    shiny::observeEvent(settings(), {
      if (!is.null(upload()) && !identical(settings(), applied)) read(settings())
    })
    # Each new file starts from the default settings.
    output$settings <- shiny::renderUI({
      if (is.null(upload())) {
        shiny::tags$p(class = "vb-help", "Upload a file first.")
      } else {
        app_settings_ui(session$ns)
      }
    })
    output$sheets <- shiny::renderUI(if (!is.null(upload())) app_sheets_ui(session$ns, upload(), limits))
    output$columns <- shiny::renderUI({
      if (!is.null(upload())) app_column_settings_ui(session$ns, columns(), applied)
    })
    for (name in c("settings", "sheets", "columns")) {
      shiny::outputOptions(output, name, suspendWhenHidden = FALSE)
    }
    output$preview <- shiny::renderUI(app_preview(source()))
    list(source = source, use_example = use_example)
  })
}
