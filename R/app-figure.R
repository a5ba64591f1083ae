# A tab's figure: the plan's plot, or a surface that inst/app/surface.js lets the user rotate.

app_figure_ui <- function(ns) {
  when <- function(test, ...) shiny::conditionalPanel(paste("output.rotatable", test, "'TRUE'"), ..., ns = ns)
  list(
    app_switch(ns("rotatable")),
    when("!=", app_scroll(shiny::plotOutput(ns("plot"), height = "auto"))),
    when("==", shiny::tags$canvas(
      id = ns("surface"), class = "vb-surface", tabindex = "0", role = "img", `aria-label` = "The ROC surface"
    )),
    shiny::tagAppendAttributes(shiny::textOutput(ns("caption")), class = "vb-help")
  )
}

# An output that only conditional panels read. It is in the page so that it is computed while its tab shows.
app_switch <- function(id) {
  shiny::tags$div(class = "vb-switch", `aria-hidden` = "true", shiny::textOutput(id))
}

# A plot is drawn at one size and scaled by the page, since R's legends collide on a small device.
app_figure_server <- function(done, output, inches) {
  output$rotatable <- shiny::renderText(isTRUE(done()$plan$rotatable))
  output$plot <- shiny::renderPlot(
    app_draw(done()), width = 160 * inches[[1L]], height = 160 * inches[[2L]], res = 160,
    alt = shiny::reactive(done()$report$alt)
  )
  output$surface <- shiny::createRenderFunction(function() {
    if (isTRUE(done()$plan$rotatable)) app_scene(done())
  })
  output$caption <- shiny::renderText(done()$report$caption)
}

app_draw <- function(outcome) {
  old <- graphics::par(mar = c(4.1, 4.1, 2.1, 0.6))
  on.exit(graphics::par(old))
  found <- app_run(app_plot_calls(outcome$plan), outcome$made)
  shiny::validate(if (found$failed) paste("There is no plot.", app_reason(found)))
}

app_scene <- function(outcome) {
  made <- outcome$made
  plot <- outcome$plan$plot
  mesh <- function(table) {
    if (!is.null(table)) list(x = table[["TCF1"]], y = table[["TCF3"]], z = table[["TCF2"]])
  }
  surface <- function(fit) mesh(vb_curve(fit, monotone = TRUE, points = 60L))
  list(
    axes = paste0(made$fit$levels, " (TCF", 1:3, ")"), surface = surface(made$fit),
    naive = if (glance(made$fit)$method != "full" && !is.null(made$naive)) surface(made$naive),
    centre = if (!is.null(made$accuracy)) mesh(coef(made$accuracy)),
    region = if (!is.null(plot$cuts)) {
      mesh(app_attempt(vb_region(made$fit, plot$cuts, level = plot$level))$value)
    }
  )
}
