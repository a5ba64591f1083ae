#' The web interface
#'
#' Opens a page on which to load a file, choose columns and get a corrected analysis without writing R.
#' It has a tab each for the accuracy of a test ([vb_roc()] and [vb_design_roc()]), a misclassified outcome
#' ([vb_2x2()], [vb_logistic()] and [vb_design_2x2()]), regression ([vb_regress()]), competing risks
#' ([vb_hazards()]), disease subtypes ([vb_subtypes()]) and checked labels ([vb_confusion()]). The page asks
#' what each value of an outcome means, and shows [vb_check()] beside the result. Where they apply it offers
#' [vb_compare()], [vb_performance()], [vb_effect()] and a list of whom to verify. Each analysis offers its
#' [report][vb_report], its table, its plot, and the R script that the page itself ran.
#'
#' Files are read by [vb_read()]. RDS files are not accepted, because they can hold code. An upload is
#' kept in R's temporary folder until its page is closed, and the page loads nothing from other hosts.
#'
#' The app has no login, and one R process serves all its users in turn. To share it, put it behind a
#' server that authenticates them; `vb_app(run = FALSE)` is a complete `app.R`.
#'
#' It needs the package shiny. A report in Word or HTML also needs rmarkdown and pandoc.
#'
#' @param host The address to listen on. The default admits only this computer.
#' @param port The port. The default is any that is free.
#' @param browse Open the page in a browser?
#' @param max_upload_mb,max_unpacked_mb,max_columns The largest file that is accepted: its megabytes as
#'   uploaded, its megabytes when unpacked (see `max_bytes` in [vb_read()]), and its columns. The page
#'   states them.
#' @param run Start the app? It then runs until R is interrupted.
#' @return With `run = FALSE`, a Shiny app object. Otherwise nothing.
#' @seealso `vignette("files-and-app")`
#' @examplesIf requireNamespace("shiny", quietly = TRUE)
#' app <- vb_app(run = FALSE)
#' if (interactive()) vb_app()
#' @export
vb_app <- function(host = "127.0.0.1", port = NULL, browse = interactive(), max_upload_mb = 30,
                   max_unpacked_mb = 200, max_columns = 500, run = TRUE) {
  check_installed("shiny", "The web interface")
  read_check_string(host %||% NA, "host")
  if (!is.null(port)) port <- check_count(port, "port", limit = 65535L)
  limits <- list(
    upload = 1e6 * check_numbers(max_upload_mb, "max_upload_mb", 0, open = TRUE),
    unpacked = 1e6 * check_numbers(max_unpacked_mb, "max_unpacked_mb", 0, open = TRUE),
    columns = check_count(max_columns, "max_columns")
  )
  app <- shiny::shinyApp(
    app_page(limits), app_server(limits),
    onStart = function() {
      old <- options(shiny.maxRequestSize = limits$upload)
      shiny::onStop(function() options(old))
    },
    options = list(host = host, port = port, launch.browser = check_flag(browse, "browse"))
  )
  if (check_flag(run, "run")) invisible(shiny::runApp(app)) else app
}

# Each analysis is a list of:
# * `title`, `question`, `intro`, `needs`: what the tab says of itself;
# * `fields`: its form, from app-fields.R, and any `form_class` for its style;
# * `plan(chosen, source)`: the calls to run, in the stages that app-script.R describes;
# * `unreached(chosen, source, refused)`: the plan if verification never reached some patients;
# * `controls`: labels for the arguments that messages name, where a field has another name;
# * `guides`: the fields that can take a column that guided verification, of which the first on offer is used;
# * `remedies`: what to do on this tab about a warning, by its cause;
# * `report(made, chosen, source)`: what to show of the objects that those calls made; see app-results.R;
# * `follow_up(made, chosen, source)`: the tables of the plan's last stage, if it has one;
# * `wide`: whether its plot needs the page's whole width;
# * `example`: the name of its example, if it cannot do without data.
app_analyses <- function() {
  list(
    roc = app_roc(), roc_design = app_roc_design(), misclass = app_misclass(), design = app_design(),
    regress = app_regress(), hazards = app_hazards(), subtypes = app_subtypes(), confusion = app_confusion()
  )
}

app_page <- function(limits) {
  tags <- shiny::tags
  analyses <- app_analyses()
  tab <- function(id) shiny::tabPanel(analyses[[id]]$title, value = id, app_analysis_ui(id, analyses[[id]]))
  with_plan <- function(title, id, plan) {
    pills <- shiny::tabsetPanel(id = paste0(id, "_tab"), type = "pills", tab(id), tab(plan))
    shiny::tabPanel(title, value = id, pills)
  }
  asset <- function(name) system.file("app", name, package = "veribias")
  policy <- "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; connect-src 'self' ws: wss:"
  shiny::fluidPage(
    title = "veribias", lang = "en",
    tags$head(
      tags$meta(`http-equiv` = "Content-Security-Policy", content = policy),
      tags$link(rel = "icon", href = "data:,"),
      shiny::includeCSS(asset("app.css")), shiny::includeScript(asset("app.js")),
      shiny::includeScript(asset("surface.js"))
    ),
    tags$header(
      class = "vb-top", tags$h1("veribias"),
      tags$p("Corrected results when the truth is known for only some patients")
    ),
    tags$main(shiny::tabsetPanel(
      id = "tab",
      shiny::tabPanel("Data", value = "data", app_data_ui("data", limits)),
      with_plan("Test accuracy", "roc", "roc_design"),
      with_plan("Misclassified outcome", "misclass", "design"),
      tab("regress"), tab("hazards"), tab("subtypes"), tab("confusion")
    ))
  )
}

app_server <- function(limits) {
  analyses <- app_analyses()
  function(input, output, session) {
    loaded <- app_data_server("data", limits)
    for (id in names(analyses)) app_analysis_server(id, analyses[[id]], loaded)
    shiny::observeEvent(input$go, {
      for (tabs in c("tab", paste0(input$go, "_tab"))) shiny::updateTabsetPanel(session, tabs, input$go)
    })
  }
}

# A button that opens another tab.
app_go <- function(tab, label, class = "btn btn-default") {
  shiny::tags$button(type = "button", class = class, `data-go` = tab, label)
}
