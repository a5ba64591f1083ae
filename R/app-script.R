# The app computes nothing itself. It builds calls to the package's exported functions, runs them, and
# offers the same calls as a script. Users' text enters them as symbols and strings, and is never parsed.
#
# A plan has the stages `fit`, `summaries` and `follow_up` (which the controls beside the results change),
# each a list of calls, and `plot`, one call. `show` names the objects that the script prints, if they were
# made, and `report` has further arguments of vb_report(). The page shows a `rotatable` plot as a surface,
# and offers a data frame `whom` for download.

# What a script sees after library(veribias).
app_workspace <- function(data = NULL) {
  exports <- mget(getNamespaceExports("veribias"), asNamespace("veribias"), inherits = TRUE)
  list2env(list(data = data), parent = list2env(exports, parent = asNamespace("stats")))
}

# Returns the `value` of `code`, whether it `failed`, and its conditions as `notes`.
app_attempt <- function(code) {
  notes <- list()
  keep <- function(condition, type) {
    cause <- sub("^veribias_", "", class(condition)[[1L]])
    fields <- c("columns", "stage", "finding", "argument", "must")
    notes[[length(notes) + 1L]] <<- c(
      list(type = type, cause = cause, text = trimws(conditionMessage(condition))),
      lapply(stats::setNames(nm = fields), function(name) condition[[name]])
    )
  }
  failed <- FALSE
  value <- withCallingHandlers(
    tryCatch(code, error = function(error) {
      keep(error, "error")
      failed <<- TRUE
      NULL
    }),
    warning = function(warning) {
      keep(warning, "warning")
      invokeRestart("muffleWarning")
    },
    message = function(message) {
      keep(message, "message")
      invokeRestart("muffleMessage")
    }
  )
  list(value = value, failed = failed, notes = notes)
}

# The error that ended an attempt that failed.
app_error <- function(found) {
  found$notes[[length(found$notes)]]
}

# Why an attempt failed, in a line.
app_reason <- function(found) {
  note <- app_word_notes(list(app_error(found)), NULL, names(found$value$data))[[1L]]
  if (nzchar(note$plain[[1L]])) note$plain[[1L]] else note$headline
}

# Runs calls in a copy of `workspace`, which is the `value`, and says which `ran`. Notes on naive objects are
# marked. After a failure it stops, or goes `on` with the calls that do not need what is missing.
app_run <- function(calls, workspace, on = FALSE) {
  made <- list2env(as.list(workspace), parent = parent.env(workspace))
  notes <- list()
  ran <- logical(length(calls))
  lost <- character()
  keeping_seed(for (j in seq_along(calls)) {
    step <- calls[[j]]
    found <- if (!any(all.vars(step) %in% lost)) app_attempt(eval(step, made))
    notes <- c(notes, lapply(found$notes, c, list(naive = app_is_naive(step))))
    ran[[j]] <- isFALSE(found$failed)
    if (!ran[[j]] && !on) break
    if (!ran[[j]]) lost <- c(lost, all.vars(step)[1L])
  })
  list(value = made, failed = !all(ran), notes = notes, ran = ran)
}

app_is_naive <- function(step) {
  identical(step[[1L]], quote(`<-`)) && startsWith(deparse1(step[[2L]]), "naive")
}

# Runs a plan's fit and summaries, and says whether they include the `naive` analysis. If only that is
# impossible, the rest goes on without it.
app_run_plan <- function(plan, data) {
  found <- app_run(c(plan$fit, plan$summaries), app_workspace(data))
  last <- if (found$failed) app_error(found)
  if (!isTRUE(last$naive)) {
    return(c(found, list(naive = TRUE)))
  }
  plan <- app_without_naive(plan)
  found <- app_run(c(plan$fit, plan$summaries), app_workspace(data))
  found$notes <- c(list(list(type = "warning", cause = "no_naive", text = last$text)), found$notes)
  c(found, list(naive = FALSE))
}

app_without_naive <- function(plan) {
  stages <- intersect(c("fit", "summaries", "follow_up"), names(plan))
  plan[stages] <- lapply(plan[stages], Filter, f = Negate(app_is_naive))
  plan$show <- plan$show[!startsWith(plan$show, "naive")]
  plan
}

# `name(...)` without the arguments that are `NULL`.
app_call <- function(.name, ...) {
  as.call(c(as.name(.name), Filter(Negate(is.null), list(...))))
}

app_assign <- function(name, value) {
  call("<-", as.name(name), value)
}

# `name <- summary(fit)` and its naive twin.
app_pair <- function(name, summary) {
  naive <- do.call(substitute, list(summary, list(fit = quote(naive))))
  list(app_assign(name, summary), app_assign(paste0("naive_", name), naive))
}

# `left ~ a + b`, unevaluated. Terms are column names or calls.
app_formula <- function(left, terms) {
  if (is.character(left)) left <- as.name(left)
  as.call(c(quote(`~`), left, sum_formula(terms)[[2L]]))
}

app_optional <- function(column) {
  if (length(column) > 0L) app_formula(NULL, column)
}

# `data[[column]] <- factor(data[[column]], levels, labels)`. Any other value becomes missing.
app_recode <- function(column, levels, labels = levels, maker = "factor") {
  cell <- call("[[", quote(data), column)
  call("<-", cell, app_call(maker, cell, levels = levels, labels = if (!identical(labels, levels)) labels))
}

app_script <- function(plan, source) {
  section <- function(comment, calls) {
    if (length(calls) > 0L) c("", comment, unlist(lapply(calls, call_lines)))
  }
  c(
    paste0("# Made by vb_app() of veribias ", utils::packageVersion("veribias"), "."), "library(veribias)",
    if ("data" %in% unlist(lapply(c(plan$fit, plan$follow_up), all.names))) {
      section(
        if (isTRUE(source$uploaded)) "# Run this in the file's folder." else "# The data.", source$calls
      )
    },
    section("# The analysis.", plan$fit),
    section("# Results.", c(plan$summaries, plan$follow_up, lapply(plan$show, function(name) {
      call("print", as.name(name))
    }))),
    section("# The plot.", app_plot_calls(plan))
  )
}

# A band's width is simulated, so the seed makes every copy of a plot the same.
app_plot_calls <- function(plan) {
  list(quote(set.seed(1)), plan$plot)
}
