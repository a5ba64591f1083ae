# The code that reproduces a report, and its references.

# `asked` are the arguments of vb_report() that shape the report.
code_blocks <- function(fit, code, asked) {
  report <- as.call(c(quote(vb_report), quote(fit), "report.docx", lapply(asked, as_written)))
  needs <- if (length(setdiff(all.vars(asked$results), "fit")) > 0L) "objects" else "data"
  versions <- paste0(
    "# With veribias ", getNamespaceVersion("veribias"), " and R ", getRversion(),
    if (is.null(code)) paste(", and the same", needs, "in the workspace"), "."
  )
  code <- code %||% c(
    "library(veribias)", unlist(constant_lines(c(fit$arguments, asked), names(fit$data))),
    call_lines(fit_call(fit))
  )
  lines <- c(versions, code, call_lines(report))
  c(report_block("heading", "To reproduce this"), report_block("code", lines))
}

call_lines <- function(call) {
  text <- trimws(deparse(call, 80L))
  c(text[[1L]], paste0("  ", text[-1L], recycle0 = TRUE))
}

# `fit <- ...`, with the value of each argument that was given through a variable.
fit_call <- function(fit) {
  call <- fit$call
  # A call made by do.call() has no name for its data.
  if (is.name(call$data) && startsWith(as.character(call$data), "<")) call$data <- quote(data)
  for (name in intersect(names(call), names(fit$arguments))) {
    value <- fit$arguments[[name]]
    # A vector of counts, clusters or rows is kept as a column, under a name in brackets.
    by_row <- is_formula(value) && any(startsWith(all.vars(value), "("))
    variables <- setdiff(all.vars(call[[name]]), names(fit$data))
    if (all(length(variables) > 0L, !by_row, !inherits(value, "vb_fit"))) {
      call[name] <- list(as_written(value))
    }
  }
  call("<-", quote(fit), call)
}

# The lines that set the constants which the formulas among `values` name.
constant_lines <- function(values, columns) {
  if (is_formula(values)) {
    found <- mget(
      setdiff(all.vars(values), columns), formula_env(values), ifnotfound = list(NULL), inherits = TRUE
    )
    found <- Filter(function(value) is.atomic(value) && length(value) %in% 1:50, found)
    Map(function(name, value) call_lines(call("<-", as.name(name), value)), names(found), found)
  } else if (is.list(values) && !inherits(values, c("vb_fit", "data.frame"))) {
    unique(unlist(lapply(unname(values), constant_lines, columns), recursive = FALSE))
  }
}

# A call that gives `value`.
as_written <- function(value) {
  if (is_formula(value)) {
    return(as.call(as.list(value)))
  }
  if (inherits(value, "vb_model")) {
    maker <- paste0("vb_", value$type)
    given <- value[intersect(names(formals(get(maker))), names(value))]
    return(as.call(c(as.name(maker), lapply(Filter(length, given), as_written))))
  }
  if (inherits(value, "vb_rates")) {
    rates <- lapply(split(value$table, value$table$kind), function(rows) {
      each <- Map(
        function(share, of) if (is.finite(of)) c(round(share * of), of) else share, rows$value, rows$of
      )
      if (anyNA(rows$group)) each[[1L]] else stats::setNames(each, rows$group)
    })
    return(as.call(c(quote(vb_rates), lapply(Filter(length, c(rates, by = value$by)), as_written))))
  }
  if (is.data.frame(value)) {
    return(as.call(c(quote(data.frame), lapply(value, as.vector), check.names = FALSE)))
  }
  if (is.list(value) && !is.object(value)) as.call(c(quote(list), lapply(value, as_written))) else value
}

# The package's own entry, and those of citation("veribias") that the `text` cites, as in "Uno et al. 2011".
report_references <- function(text) {
  session$references <- session$references %||% read_references()
  cited <- names(session$references)
  used <- which(vapply(cited, function(one) any(grepl(one, text, fixed = TRUE)), NA))
  unname(session$references[c(used[order(cited[used], method = "radix")], 1L)])
}

# Each entry in full, named as a text cites it.
read_references <- function() {
  unlist(lapply(unname(unclass(utils::citation("veribias"))), function(entry) {
    source <- c(
      if (!is.null(entry$school)) paste("PhD thesis,", entry$school),
      if (!is.null(entry$journal)) paste0(entry$journal, " ", entry$volume, ", ", entry$pages), entry$note
    )
    names <- enumerate(format(entry$author, include = c("given", "family")))
    short <- format(entry$author, include = "family")
    stats::setNames(
      paste0(names, " (", entry$year, "). ", entry$title, ". ", source, "."),
      paste(if (length(short) > 2L) paste(short[[1L]], "et al.") else enumerate(short), entry$year)
    )
  }))
}
