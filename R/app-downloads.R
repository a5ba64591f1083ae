# A tab's downloads: its report, table, plot and script.

app_report_formats <- c(docx = "Word", html = "HTML", md = "Markdown")

# For each format, why it cannot be made here, or "".
app_report_obstacles <- function() {
  vapply(names(app_report_formats), function(format) {
    found <- app_attempt(check_report_file(tempfile(fileext = paste0(".", format))))
    if (found$failed) "Word and HTML need the package rmarkdown and the program pandoc." else ""
  }, "")
}

app_downloads_ui <- function(ns) {
  button <- function(what, label) shiny::downloadButton(ns(what), label, icon = NULL)
  list(
    shiny::uiOutput(ns("reports")), button("csv", "Download table"), button("png", "Download plot"),
    button("script", "Download R script")
  )
}

app_reports_ui <- function(ns, obstacles) {
  tags <- shiny::tags
  formats <- names(obstacles)[obstacles == ""]
  shiny::tagList(
    tags$h3("Download a report for a paper"),
    lapply(formats, function(format) {
      shiny::downloadButton(ns(format), app_report_formats[[format]], class = "btn-primary", icon = NULL)
    }),
    tags$p(
      "It has the methods, the flow diagram, the results, the checks and the warnings.",
      "Markdown has no figures.",
      setdiff(obstacles, "")
    )
  )
}

app_downloads_server <- function(id, done, output, inches, ns) {
  output$reports <- shiny::renderUI({
    if (!is.null(done()$made$whom)) {
      shiny::tags$p(
        shiny::downloadButton(ns("whom"), "Download whom to verify", class = "btn-primary", icon = NULL),
        "It has every row of the file, and marks", format_count(sum(done()$made$drawn)),
        "of them. In the analysis, give its probabilities as the known ones."
      )
    } else if (!is.null(done()$made$fit)) {
      app_reports_ui(ns, app_report_obstacles())
    }
  })
  offer <- function(what, extension, write) {
    output[[what]] <- shiny::downloadHandler(paste0("veribias-", id, ".", extension), function(path) {
      write(done(), path)
    })
  }
  offer("csv", "csv", function(outcome, path) {
    app_write_lines(app_csv(app_all_rows(c(outcome$report$tables, outcome$follow_up))), path)
  })
  offer("whom", "list.csv", function(outcome, path) app_write_lines(app_csv(outcome$made$whom), path))
  offer("script", "R", function(outcome, path) {
    app_write_lines(app_script(outcome$plan, outcome$source), path)
  })
  offer("png", "png", function(outcome, path) {
    shiny::plotPNG(function() app_draw(outcome), path, 300 * inches[[1L]], 300 * inches[[2L]], 300)
  })
  lapply(names(app_report_formats), function(format) {
    offer(format, format, function(outcome, path) {
      shiny::withProgress(app_write_report(outcome, path, format), message = "Writing the report")
    })
  })
}

# A download is one file, so Markdown goes without its figures.
app_write_report <- function(outcome, path, format) {
  file <- if (format != "md") tempfile(fileext = paste0(".", format))
  on.exit(unlink(file))
  arguments <- c(
    list(file = file, level = outcome$level, code = app_script(outcome$plan, outcome$source)),
    outcome$plan$report, outcome$about
  )
  report <- as.call(c(quote(vb_report), quote(fit), Filter(length, arguments)))
  found <- app_run(list(app_assign("report", report)), outcome$made)
  if (found$failed) {
    text <- paste("There is no report.", app_reason(found))
    if (shiny::isRunning()) shiny::showNotification(text, duration = NULL, type = "error")
    abort("no_report", text)
  }
  if (is.null(file)) app_write_lines(format(found$value$report), path) else file.copy(file, path, TRUE)
}

app_write_lines <- function(lines, path) {
  writeBin(charToRaw(enc2utf8(paste0(lines, "\n", collapse = ""))), path)
}

# A spreadsheet runs a cell that starts like a formula, and in some countries starts a cell at a semicolon.
app_csv <- function(table) {
  cell <- function(values) {
    if (is.numeric(values)) {
      return(ifelse(is.na(values), "", sub("^-Inf$", "'-Inf", sprintf("%.15g", values))))
    }
    values <- gsub("(^|[;\t\r\n])(?=[\\s\"]*[-=+@])", "\\1'", as.character(values), perl = TRUE)
    ifelse(is.na(values), "", paste0("\"", gsub("\"", "\"\"", values, fixed = TRUE), "\""))
  }
  # The byte-order mark tells Excel that this is UTF-8.
  c(
    paste0(
      "\ufeff",
      paste(ifelse(grepl("^[a-z_.]+$", names(table)), names(table), cell(names(table))), collapse = ",")
    ),
    do.call(paste, c(unname(lapply(table, cell)), sep = ","))
  )
}
