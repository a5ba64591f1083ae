# The controls for vb_read()'s arguments.

# Each argument's control, by its label.
app_read_controls <- c(
  na = "More marks for missing", omit = "Lines to leave out", skip = "Lines above the header",
  header = "The table has column names", sheet = "Excel sheet", sep = "Separator", decimal = "Decimal mark",
  encoding = "Alphabet", date_format = "Date format", merge_by = "Merge rows by", types = "Read as text"
)

app_read_types <- c(text = "Read as text", number = "Read as numbers", date = "Read as dates")

# The arguments of vb_read() that the user has set.
app_read_settings <- function(input) {
  text <- function(id) setdiff(trimws(input[[id]]), "")
  name <- function(id) setdiff(as.character(input[[id]]), "")
  items <- function(id, between) unlist(strsplit(text(id), between))
  marks <- items("na", " *; *")
  types <- lapply(names(app_read_types), function(type) {
    columns <- name(paste0("as_", type))
    stats::setNames(rep(type, length(columns)), columns)
  })
  settings <- list(
    sheet = name("sheet"), encoding = text("encoding"), sep = unname(read_separators[text("sep")]),
    decimal = text("decimal"), skip = if (isTRUE(input$skip >= 0)) as.double(input$skip),
    header = if (isFALSE(input$header)) FALSE, omit = as.double(items("omit", "[ ,;]+")),
    na = if (length(marks) > 0L) c(eval(formals(vb_read)$na), marks), date_format = text("date_format"),
    types = unlist(types), merge_by = name("merge_by")
  )
  if (any(lengths(settings) > 0L)) settings[lengths(settings) > 0L] else list()
}

app_setting_list <- function(ns, id, choices, blank = "Detect", selected = NULL) {
  shiny::selectInput(
    ns(id), app_read_controls[[id]], c(stats::setNames("", blank), choices), selected, selectize = FALSE,
    width = "100%"
  )
}

app_setting_text <- function(ns, id, hint) {
  shiny::textInput(ns(id), app_read_controls[[id]], placeholder = hint, width = "100%")
}

app_settings_ui <- function(ns) {
  pages <- c(
    `Western European` = 1252, `Central European` = 1250, Cyrillic = 1251, Greek = 1253, Turkish = 1254,
    Hebrew = 1255, Arabic = 1256, Baltic = 1257, Thai = 874, Japanese = 932, `Simplified Chinese` = 936,
    Korean = 949, `Traditional Chinese` = 950
  )
  shiny::tagList(
    app_setting_text(ns, "na", "such as 999; unknown"), app_setting_text(ns, "omit", "such as 2, 151"),
    shiny::numericInput(ns("skip"), app_read_controls[["skip"]], NA, min = 0, width = "100%"),
    shiny::checkboxInput(ns("header"), app_read_controls[["header"]], TRUE),
    app_setting_list(ns, "sep", names(read_separators)),
    app_setting_list(ns, "decimal", c(`Point, as in 1.5` = ".", `Comma, as in 1,5` = ",")),
    app_setting_list(
      ns, "encoding", c(`UTF-8` = "UTF-8", stats::setNames(paste0("CP", pages), names(pages)))
    ),
    app_setting_text(ns, "date_format", "such as %d/%m/%Y")
  )
}

# The controls that name `columns`, set as in `settings`.
app_column_settings_ui <- function(ns, columns, settings) {
  types <- Map(function(type, label) {
    selected <- names(settings$types)[settings$types == type]
    shiny::selectizeInput(
      ns(paste0("as_", type)), label, union(columns, selected), selected, multiple = TRUE, width = "100%",
      options = list(placeholder = "Choose columns", plugins = list("remove_button"))
    )
  }, names(app_read_types), app_read_types, USE.NAMES = FALSE)
  merged <- settings$merge_by
  shiny::tagList(types, app_setting_list(ns, "merge_by", union(columns, merged), "Do not merge", merged))
}

# A file that cannot be read has no columns but the one that its error names.
app_known_columns <- function(source) {
  names(source$data) %||% unlist(lapply(source$notes, `[[`, "names"))
}

# Any other file gets a hidden control, which clears the sheet of the file before. The sheets of a packed
# workbook are not known, so it takes a name.
app_sheets_ui <- function(ns, upload, limits) {
  kind <- app_attempt(read_extension(app_check_upload(upload)$name))$value
  if (any(kind %in% c("zip", "gz"))) {
    return(app_setting_text(ns, "sheet", "its name, if the file holds a workbook"))
  }
  sheets <- if (any(kind %in% c("xlsx", "xls"))) {
    app_attempt(read_sheets(upload$datapath, limits$unpacked))$value
  }
  labels <- paste0(
    sheets$name, " (", vapply(sheets$rows, count_of, "", "row"), ifelse(sheets$hidden, ", hidden", ""), ")",
    recycle0 = TRUE
  )
  choices <- stats::setNames(as.character(sheets$name), labels)
  shiny::tags$div(
    hidden = if (is.null(sheets)) NA, app_setting_list(ns, "sheet", choices, "The largest visible table")
  )
}
