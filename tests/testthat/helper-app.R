app_test_limits <- list(upload = 1e6, unpacked = 1e7, columns = 20L)

# The source that uploading `data` as a CSV file gives.
local_upload <- function(data, name = "study.csv", env = parent.frame()) {
  skip_if_not_installed("shiny")
  path <- local_lines("", env = env)
  utils::write.csv(data, path, row.names = FALSE, fileEncoding = "UTF-8")
  app_load_upload(data.frame(name = name, datapath = path), list(), app_test_limits)
}

# The outcome of a tab whose form is left at its defaults, apart from `...` and the example's own choices.
app_try <- function(id, source, ...) {
  skip_if_not_installed("shiny")
  analysis <- app_analyses()[[id]]
  input <- c(list(...), source$example$choices)
  for (name in setdiff(names(analysis$fields), names(input))) {
    field <- analysis$fields[[name]]
    chosen <- app_choices(analysis$fields, input, source)$chosen
    offered <- app_offer(field, source, chosen)
    if (!is.null(offered)) input[[name]] <- field$default(offered, source, chosen)
  }
  app_outcome(analysis, c(app_choices(analysis$fields, input, source), list(source = source)))
}

# The rows that an outcome's table downloads: those of a `record`'s overall accuracy, or else the others.
app_rows <- function(outcome, record = FALSE) {
  expect_identical(outcome$state, "done", info = toString(lapply(outcome$notes, `[[`, "text")))
  rows <- app_all_rows(c(outcome$report$tables, outcome$follow_up))
  if (is.null(rows[["table"]])) rows else rows[startsWith(rows$table, "Overall accuracy: ") == record, ]
}

expect_app_refusal <- function(outcome, cause) {
  expect_identical(outcome$state, "failed")
  expect_identical(outcome$notes[[length(outcome$notes)]]$cause, cause)
}

# Runs an outcome's script beside its file, and returns the objects that it made.
app_rerun <- function(outcome) {
  folder <- withr::local_tempdir()
  if (isTRUE(outcome$source$uploaded)) file.copy(outcome$source$id, file.path(folder, outcome$source$name))
  made <- new.env(parent = globalenv())
  script <- parse(text = app_script(outcome$plan, outcome$source), encoding = "UTF-8")
  withr::with_dir(folder, utils::capture.output(on_null_device(suppressMessages(eval(script, made)))))
  made
}

# Everything that an outcome shows, as HTML.
app_shown <- function(outcome, id = "roc") {
  as.character(shiny::tagList(
    app_headline(outcome, app_analyses()[[id]], identity), outcome$checks,
    lapply(c(outcome$report$tables, outcome$follow_up), app_table), app_notes(outcome$later_notes)
  ))
}

app_card_values <- function(outcome) {
  vapply(outcome$report$cards, `[[`, "", "value")
}

app_report_lines <- function(outcome) {
  path <- withr::local_tempfile()
  app_write_report(outcome, path, "md")
  readLines(path, encoding = "UTF-8")
}
