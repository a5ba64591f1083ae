# From a filled form to its results.

# Runs as much of an analysis as its form allows. The `state` is "empty", "waiting", "failed" or "done".
# `stages` remembers the last fits, so that moving a cut does not repeat them.
app_outcome <- function(analysis, request, stages = new.env()) {
  if (is.null(request)) {
    return(list(state = "empty"))
  }
  if (length(request$needed) > 0L) {
    return(list(state = "waiting", needed = request$needed, source = request$source))
  }
  chosen <- request$chosen
  source <- request$source
  reword <- function(notes) {
    app_word_notes(notes, app_controls(analysis), names(source$data), analysis$remedies)
  }
  notes <- reader <- app_reader_warnings(analysis$fields, chosen, source)
  step <- function(found) {
    notes <<- c(notes, reword(found$notes))
    if (found$failed) invokeRestart("app_failed")
    found$value
  }
  withRestarts(app_failed = function() list(state = "failed", notes = notes), {
    step(app_attempt(app_check_roles(analysis$fields, chosen)))
    source <- step(app_attempt(app_marked(source, chosen[["missing"]])))
    found <- app_fit(analysis, step(app_attempt(analysis$plan(chosen, source))), chosen, source, stages)
    made <- step(found)
    report <- step(app_attempt(analysis$report(made, chosen, source)))
    if (found$extrapolated) report$cards <- app_unreached_cards
    checks <- made$checks
    advice <- lapply(setdiff(checks$advice, ""), function(text) {
      list(type = "warning", cause = "failed_check", text = text)
    })
    report$lead <- paste(c(report$lead, source$took), collapse = " ")
    later <- app_run(found$plan$follow_up, made, on = TRUE)
    list(
      state = "done", notes = c(notes, reword(advice)), source = source, made = later$value, report = report,
      plan = app_cut_short(found$plan, later), level = as.double(chosen$level),
      checks = if (!is.null(checks)) app_checks_table(checks, names(source$data)),
      left_out = app_left_out(notes, analysis, chosen, source),
      about = list(
        notes = app_data_notes(source, names(made$fit$data), found$plan),
        warnings = vapply(reader, function(note) paste(note$plain, collapse = " "), "")
      ),
      later_notes = reword(later$notes),
      follow_up = if (!is.null(analysis$follow_up)) analysis$follow_up(later$value, chosen, source)
    )
  })
}

# A code needs no warning once the user has said what it means.
app_reader_warnings <- function(fields, chosen, source) {
  maps <- Filter(function(field) !is.null(field$explains), fields[lengths(chosen) > 0L])
  marks <- chosen[["missing"]]
  Filter(function(note) {
    settled <- c(unlist(chosen[vapply(maps, `[[`, "", "explains")]), names(marks)[nzchar(marks)])
    note$type == "warning" && !(note$cause == "missing_code" && note$names[1L] %in% settled)
  }, source$notes)
}

# What the reader and the page did to the data that bears on the results: the rows that were left out, the
# results past a limit in the `columns` analysed, and the codes that the `plan` made missing.
app_data_notes <- function(source, columns, plan) {
  said <- Filter(function(note) note$type == "message", source$notes)
  lines <- unlist(lapply(said, function(note) strsplit(note$text, "\n* ", fixed = TRUE)[[1L]][-1L]))
  lines <- as.character(lines)
  limits <- grepl(" past a limit", lines, fixed = TRUE) &
    vapply(lines, function(line) any(startsWith(line, paste0("`", columns, "`"))), NA)
  steps <- grep("^(Left out .*as asked|Merged |Took .* as missing)", lines, value = TRUE)
  c(
    lines[limits], paste("In reading the file we", lower_first(steps), recycle0 = TRUE),
    source$took, app_recoded_notes(plan$fit, source)
  )
}

# The fit never sees a value that app_recode() made missing.
app_recoded_notes <- function(steps, source) {
  unlist(lapply(steps, function(step) {
    column <- if (called_name(step[[2L]]) == "[[" && identical(step[[2L]][[2L]], quote(data))) {
      step[[2L]][[3L]]
    }
    lost <- if (!is.null(column) && !is.null(step[[3L]]$levels)) {
      !source$values[[column]] %in% step[[3L]]$levels
    }
    if (any(lost)) app_taken_sentence(column, source$values[[column]][lost], source$counts[[column]][lost])
  }))
}

# app_run_plan(), with the `plan` that was run in the end. Where verification never reached some patients,
# that is the analysis's plan for the purpose. If it has none, the result is `extrapolated`.
app_fit <- function(analysis, plan, chosen, source, stages) {
  run <- function(plan, slot) {
    if (!is.null(analysis$example)) {
      plan$summaries <- c(plan$summaries, quote(checks <- vb_check(fit)))
      plan$show <- c(plan$show, "checks")
    }
    key <- list(plan$fit, plan$summaries, source)
    if (!identical(stages[[slot]]$key, key)) {
      stages[[slot]] <- list(key = key, found = app_run_plan(plan, source$data))
    }
    found <- stages[[slot]]$found
    c(found, list(plan = if (found$naive) plan else app_without_naive(plan)))
  }
  found <- run(plan, "first")
  gap <- Find(function(note) note$cause == "no_overlap" && !isTRUE(note$naive), found$notes)
  second <- if (!is.null(gap) && !is.null(analysis$unreached)) {
    analysis$unreached(chosen, source, refused = gap$type == "error")
  }
  if (is.null(second)) {
    return(c(found, list(extrapolated = !is.null(gap))))
  }
  found <- run(second, "second")
  found$notes <- c(list(replace(gap, "type", "warning")), found$notes)
  c(found, list(extrapolated = FALSE))
}

app_unreached_cards <- list(list(
  label = "Corrected result", value = "Not settled by these data",
  detail = "Some groups were never verified. The tables below extrapolate to them."
))

# The script and the report must run, so they leave out what failed in the follow-up.
app_cut_short <- function(plan, later) {
  needs <- c(by = "groups", times = "risks", newdata = "risks", results = all.vars(plan$report$results))
  plan$report[names(needs)[!needs %in% names(later$value)]] <- NULL
  plan$follow_up <- plan$follow_up[later$ran]
  plan$show <- intersect(plan$show, names(later$value))
  plan
}
