# What the Data tab shows of a source: what the reader said, and the first and last rows.

app_preview <- function(source) {
  tags <- shiny::tags
  doubtful <- any(vapply(source$notes, function(note) note$type != "message", NA))
  notes <- list(app_notes(source$notes), if (doubtful) {
    tags$p(tags$button(type = "button", class = "btn btn-default vb-open", "Change how the file is read"))
  })
  if (is.null(source$data)) {
    return(shiny::tagList(notes, app_welcome()))
  }
  data <- source$data
  rows <- unique(c(utils::head(seq_len(nrow(data)), 5L), utils::tail(seq_len(nrow(data)), 5L)))
  columns <- utils::head(seq_along(data), 50L)
  tags$div(
    class = "vb-card", tags$h2(source$name), tags$p(source$example$about), notes,
    app_scroll(app_preview_table(data[columns], rows)),
    tags$p(class = "vb-help", paste0(
      "Showing ", if (length(rows) < nrow(data)) "the first and last 5" else "all", " of ",
      count_of(nrow(data), "row"), ", and ", length(columns), " of ", count_of(ncol(data), "column"),
      ". Check that the last rows are patients, and not totals."
    )),
    tags$h3("What would you like to know?"), app_questions(source$example$tab)
  )
}

app_preview_table <- function(data, rows) {
  tags <- shiny::tags
  heads <- Map(function(name, column) {
    missing <- sum(is.na(column))
    tags$th(
      scope = "col", name, tags$small(app_column_kind(column)),
      tags$small(if (missing > 0L) paste(format_count(missing), "missing") else "complete")
    )
  }, names(data), data, USE.NAMES = FALSE)
  cells <- lapply(unname(as.list(data)), function(column) {
    values <- column[rows]
    if (is.numeric(values)) values <- ifelse(values %% 1 == 0, values, signif(values, 6L))
    lapply(read_shorten(as.character(values)), function(value) {
      if (is.na(value)) tags$td(class = "vb-missing", "missing") else tags$td(value)
    })
  })
  lines <- Map(function(row, place, jump) {
    tags$tr(
      class = if (jump) "vb-jump", tags$td(class = "vb-missing", format_count(row)),
      lapply(cells, `[[`, place)
    )
  }, rows, seq_along(rows), diff(c(0L, rows)) > 1L)
  tags$table(
    class = "vb-table vb-preview", tags$thead(tags$tr(tags$th(scope = "col", "Row"), heads)),
    tags$tbody(lines)
  )
}

app_column_kind <- function(column) {
  if (is.numeric(column)) {
    paste(c("numbers", attr(column, "units")), collapse = ", in ")
  } else if (inherits(column, c("Date", "POSIXt"))) {
    "dates"
  } else {
    "categories"
  }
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
        "Where the true diagnosis was never established, leave that cell empty, or keep a code such as",
        "\"not done\". The correction needs those patients too."
      ),
      tags$li(tags$strong("Pick a question"), "and choose your columns. The results follow at once.")
    ),
    app_questions()
  )
}
