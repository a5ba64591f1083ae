# The Data tab: uploads, examples and the preview.
#
# A source is a list of the `data`, its `name`, the `calls` that load it in a script, the `notes` from
# reading it, and each column's distinct `values` as text, or `NULL` if it has many.

app_extensions <- function() c(read_data_extensions, "zip", "gz")
app_most_values <- 31L

app_source <- function(data, name, calls, ...) {
  values <- lapply(data, function(column) {
    if (length(unique(utils::head(column, 1000L))) > app_most_values + 1L) {
      return(NULL)
    }
    found <- as.character(if (is.factor(column)) levels(droplevels(column)) else sort(unique(column)))
    if (length(found) <= app_most_values) found
  })
  list(data = data, name = name, calls = calls, values = values, ...)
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
  if (found$failed) {
    return(list(notes = found$notes))
  }
  name <- basename(upload$name)
  calls <- list(app_assign("data", as.call(c(quote(vb_read), name, settings))))
  app_source(found$value, name, calls, id = upload$datapath, uploaded = TRUE, notes = found$notes)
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
}

# The arguments of vb_read() that the user has set.
app_read_settings <- function(input) {
  text <- function(id) setdiff(trimws(input[[id]]), "")
  items <- function(id, between) unlist(strsplit(text(id), between))
  marks <- items("na", " *; *")
  settings <- list(
    sheet = text("sheet"), encoding = text("encoding"), sep = unname(read_separators[text("sep")]),
    decimal = text("decimal"), skip = if (isTRUE(input$skip >= 0)) as.double(input$skip),
    header = if (isFALSE(input$header)) FALSE, omit = as.double(items("omit", "[ ,;]+")),
    na = if (length(marks) > 0L) c(eval(formals(vb_read)$na), marks), date_format = text("date_format")
  )
  if (any(lengths(settings) > 0L)) settings[lengths(settings) > 0L] else list()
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
      shiny::selectInput(ns("example"), "Or try an example", choices, selectize = FALSE, width = "100%"),
      tags$details(tags$summary("If the file is read wrongly"), shiny::uiOutput(ns("settings")))
    ),
    shiny::uiOutput(ns("preview"))
  )
}

# Each label names its argument, because vb_read()'s messages do.
app_settings_ui <- function(ns) {
  label <- function(text, argument) shiny::tagList(text, shiny::tags$code(argument))
  text <- function(id, title, hint) {
    shiny::textInput(ns(id), label(title, id), placeholder = hint, width = "100%")
  }
  select <- function(id, title, choices) {
    shiny::selectInput(ns(id), label(title, id), c(Detect = "", choices), selectize = FALSE, width = "100%")
  }
  pages <- c(
    `Western European` = 1252, `Central European` = 1250, Cyrillic = 1251, Greek = 1253, Turkish = 1254,
    Hebrew = 1255, Arabic = 1256, Baltic = 1257, Thai = 874, Japanese = 932, `Simplified Chinese` = 936,
    Korean = 949, `Traditional Chinese` = 950
  )
  shiny::tagList(
    text("na", "More marks for missing", "such as 999; unknown"),
    text("omit", "Lines to leave out", "such as 2, 151"),
    shiny::numericInput(ns("skip"), label("Lines above the header", "skip"), NA, min = 0, width = "100%"),
    shiny::checkboxInput(ns("header"), label("The table has column names", "header"), TRUE),
    text("sheet", "Excel sheet", "its name"),
    select("sep", "Separator", names(read_separators)),
    select("decimal", "Decimal mark", c(`Point, as in 1.5` = ".", `Comma, as in 1,5` = ",")),
    select("encoding", "Alphabet", c(`UTF-8` = "UTF-8", stats::setNames(paste0("CP", pages), names(pages)))),
    text("date_format", "Dates", "such as %d/%m/%Y")
  )
}

# Returns the reactive `source`, and `use_example(id)`.
app_data_server <- function(id, limits) {
  shiny::moduleServer(id, function(input, output, session) {
    source <- shiny::reactiveVal()
    upload <- shiny::reactiveVal()
    applied <- list()
    read <- function(settings) {
      applied <<- settings
      source(app_load_upload(upload(), settings, limits))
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
    shiny::outputOptions(output, "settings", suspendWhenHidden = FALSE)
    output$preview <- shiny::renderUI(app_preview(source()))
    list(source = source, use_example = use_example)
  })
}

app_preview <- function(source) {
  tags <- shiny::tags
  if (is.null(source$data)) {
    return(shiny::tagList(app_notes(source$notes), app_welcome()))
  }
  data <- source$data
  shown <- data[seq_len(min(nrow(data), 8L)), seq_len(min(ncol(data), 50L)), drop = FALSE]
  heads <- Map(function(name, column) {
    missing <- sum(is.na(column))
    tags$th(
      scope = "col", name, tags$small(app_column_kind(column)),
      tags$small(if (missing > 0L) paste(format_count(missing), "missing") else "complete")
    )
  }, names(shown), data[seq_along(shown)], USE.NAMES = FALSE)
  cells <- lapply(unname(shown), function(column) {
    text <- read_shorten(
      as.character(if (is.numeric(column)) ifelse(column %% 1 == 0, column, signif(column, 6L)) else column)
    )
    lapply(
      text, function(value) if (is.na(value)) tags$td(class = "vb-missing", "missing") else tags$td(value)
    )
  })
  rows <- lapply(seq_len(nrow(shown)), function(row) tags$tr(lapply(cells, `[[`, row)))
  tags$div(
    class = "vb-card", tags$h2(source$name), tags$p(source$example$about), app_notes(source$notes),
    app_scroll(tags$table(class = "vb-table vb-preview", tags$thead(tags$tr(heads)), tags$tbody(rows))),
    tags$p(class = "vb-help", paste0(
      "Showing ", nrow(shown), " of ", count_of(nrow(data), "row"), " and ", ncol(shown), " of ",
      count_of(ncol(data), "column"), "."
    )),
    tags$h3("What would you like to know?"), app_questions(source$example$tab)
  )
}

app_column_kind <- function(column) {
  if (is.numeric(column)) "numbers" else if (inherits(column, c("Date", "POSIXt"))) "dates" else "categories"
}

app_questions <- function(suggested = NULL) {
  analyses <- Filter(function(analysis) !is.null(analysis$example), app_analyses())
  shiny::tags$div(class = "vb-questions", unname(Map(function(id, analysis) {
    app_go(id, analysis$question, paste("vb-question", if (identical(id, suggested)) "vb-suggested"))
  }, names(analyses), analyses)))
}

app_welcome <- function() {
  tags <- shiny::tags
  tags$div(
    class = "vb-card", tags$h2("How it works"),
    tags$ol(
      class = "vb-steps",
      tags$li(tags$strong("Load a table"), "with one row for each patient and one column for each variable."),
      tags$li(
        tags$strong("Keep everyone in it."),
        "Where the true diagnosis was never established, leave that cell",
        "empty. The correction needs those patients too."
      ),
      tags$li(tags$strong("Pick a question"), "and choose your columns. The results follow at once.")
    ),
    app_questions()
  )
}
