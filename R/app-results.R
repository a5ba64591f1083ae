# Showing a report: a list of `tables`, headline `cards`, a `lead` sentence, the `assumption` behind the
# results, and the plot's `caption` and `alt` text. Users' text goes into the page only as the text of a tag.

app_scroll <- function(table) {
  shiny::tags$div(class = "vb-scroll", tabindex = "0", table)
}

# `corrected` and `naive` are tables of estimates; `labels` are named by the terms to show, in order.
# Rows that are `percent` are shown so, and the download keeps every row as computed.
app_comparison <- function(title, labels, corrected, naive, level, percent = FALSE, note = NULL,
                           heads = c("Corrected", "Uncorrected")) {
  if (anyDuplicated(names(labels))) {
    abort(
      "bad_column", "Two columns give a result named ", quoted(names(labels)[duplicated(names(labels))]),
      ". Rename one."
    )
  }
  pick <- function(table) {
    rows <- match(names(labels), table$term)
    lapply(.subset(table, c("estimate", "conf.low", "conf.high")), `[`, rows)
  }
  own <- pick(corrected)
  other <- if (!is.null(naive)) pick(naive)
  percent <- rep_len(percent, length(labels))
  cells <- function(values) app_format_estimates(values, percent)
  blank <- lapply(own, function(column) NA_real_)
  list(
    title = title, note = note, labels = unname(labels),
    heads = if (is.null(other)) "Estimate" else heads, detail = paste(format_level(level), "interval"),
    cells = c(list(cells(own)), if (!is.null(other)) list(cells(other))),
    rows = data.frame(
      table = title, quantity = unname(labels), own,
      stats::setNames(other %||% blank, paste0("naive.", names(own))),
      conf.level = level
    )
  )
}

# Any table of estimates, laid out as a report would: a table for each of its blocks. `percent(terms)` says
# which are shown so, and `naive` has the same rows uncorrected.
app_estimate_tables <- function(title, table, fit, percent = function(terms) FALSE, note = NULL,
                                naive = NULL) {
  words <- result_words(table, fit)
  shares <- rep_len(percent(table$term), nrow(table))
  values <- .subset(table, c("estimate", "conf.low", "conf.high"))
  shown <- app_format_estimates(values, shares)
  if (is.null(naive) && !is.null(table[["naive"]]) && !identical(table$naive, table$estimate)) {
    naive <- list(estimate = table$naive)
  }
  quantity <- sub("^(: )+", "", paste(words$group, words$measure, sep = ": "))
  numbers <- c(
    values, naive = as.list(naive)[names(naive) %in% names(values)], p.value = list(table[["p.value"]])
  )
  numbers <- Filter(length, numbers)
  equal <- group_tests(table)
  pieces <- unlist(recursive = FALSE, lapply(result_grids(words), function(grid) {
    lapply(split(seq_along(grid$row), factor(grid$block, unique(grid$block))), function(lines) {
      list(block = grid$block[[lines[[1L]]]], row = grid$row[lines], places = lapply(grid$places, `[`, lines))
    })
  }))
  unname(lapply(pieces, function(piece) {
    pick <- function(text, rows) replace(text[rows], is.na(rows), "")
    piece$places <- Filter(function(rows) !all(is.na(rows)), piece$places)
    cells <- lapply(piece$places, function(rows) lapply(shown, pick, rows))
    rows <- sort(unlist(piece$places, use.names = FALSE))
    beside <- Filter(length, list(
      Uncorrected = if (!is.null(naive)) app_format(naive$estimate, shares),
      `p-value` = if (!all(is.na(table[["p.value"]]))) {
        replace(app_format_p(table$p.value), is.na(table$p.value), "")
      }
    ))
    if (length(cells) == 1L) {
      cells <- c(cells, lapply(beside, function(text) list(value = text[piece$places[[1L]]])))
    }
    cells <- c(cells, lapply(group_counts(table, piece$row), function(text) list(value = text)))
    who <- unique(words$who[rows])
    heading <- paste(c(title, if (length(who) == 1L && !who %in% c("", piece$row)) who), collapse = ": ")
    tests <- if (!is.null(equal)) {
      p <- vapply(piece$places, function(own) app_format_p(equal[[own[[1L]]]]), "")
      measures <- in_sentence(words$measure[vapply(piece$places, `[[`, 0L, 1L)])
      paste0(
        "The p-value for a difference between the groups is ", list_all(paste(p, "for the", measures)), "."
      )
    }
    level <- attr(table, "level")
    list(
      title = heading, note = paste(c(tests, note), collapse = " "), labels = piece$row, heads = names(cells),
      cells = unname(cells), detail = paste(format_level(level), "interval"),
      rows = data.frame(
        table = heading,
        quantity = paste0(if (length(who) > 1L) paste0(words$who[rows], ": "), quantity[rows]),
        lapply(numbers, `[`, rows), conf.level = level
      )
    )
  }))
}

# The step that gives the overall accuracy of a fit's record.
app_record_step <- function(chosen) {
  app_assign("accuracy", app_call("vb_accuracy", quote(fit), level = as.double(chosen$level)))
}

# To three digits, or more if the `width` of an interval needs them.
app_format <- function(values, percent = FALSE, width = NA) {
  percent <- rep_len(percent, length(values))
  places <- function(size, digits) digits - 1 - floor(log10(size))
  wanted <- pmax(pmin(places(abs(values), 3), 3), pmin(places(abs(width), 2), 6), 0, na.rm = TRUE)
  plain <- abs(values) < 1e6 & (abs(values) >= 10^-wanted | values == 0 | is.finite(width) & wanted < 6)
  text <- ifelse(plain, sprintf("%.*f", as.integer(wanted), values), sprintf("%.2g", values))
  text <- ifelse(percent, sprintf("%.1f%%", 100 * values), sub("Inf", "infinity", text, fixed = TRUE))
  replace(text, is.na(values), "\u2013")
}

app_format_p <- function(p) {
  replace(app_format(p), which(p < 0.001), "below 0.001")
}

app_format_estimates <- function(values, percent) {
  shown <- lapply(values, app_format, percent, values$conf.high - values$conf.low)
  interval <- paste(shown$conf.low, "to", shown$conf.high)
  list(
    value = shown$estimate,
    detail = ifelse(
      is.na(values$estimate), "",
      ifelse(is.na(values$conf.low) & is.na(values$conf.high), "no interval", interval)
    )
  )
}

# A table's first row as headline cards.
app_cards <- function(table, what = table$labels[[1L]]) {
  labels <- if (length(table$heads) > 1L) paste(table$heads, lower_first(what)) else upper_first(what)
  unname(Map(app_card, labels, table$cells, 1L, table$detail))
}

# Some rows of its first column, likewise.
app_row_cards <- function(table, rows) {
  labels <- table$labels[rows]
  if (table$heads[[1L]] != "Estimate") {
    labels <- paste0(table$heads[[1L]], if (length(table$heads) == 1L) " of the", " ", lower_first(labels))
  }
  cards <- unname(Map(app_card, labels, table$cells[1L], rows, table$detail))
  lapply(cards, c, list(main = TRUE))
}

app_card <- function(label, cells, row, detail) {
  interval <- gsub(" ", "\u00a0", cells$detail[[row]], fixed = TRUE)
  list(label = label, value = cells$value[[row]], detail = paste0(detail, ": ", interval))
}

app_check_words <- c(
  overlap = "Every group could be verified", effective_size = "The correction rests on enough rows",
  number_verified = "Each class has enough validated", outliers = "No outlier decides a hazard ratio"
)

# What vb_check() found. The advice of a check that failed is among the notes.
app_checks_table <- function(checks, columns) {
  tags <- shiny::tags
  names <- vapply(checks$check, function(check) app_read_message(printed_words(check), columns)$finding, "")
  names <- ifelse(nzchar(names), upper_first(names), "Fit of a model")
  # A check that is made within each group has that in brackets.
  own <- checks$id %in% names(app_check_words)
  names[own] <- paste0(
    app_check_words[checks$id[own]], sub("^[^(]*?( \\(.*)?$", "\\1", names[own], perl = TRUE)
  )
  rows <- Map(function(check, ok, p) {
    tags$tr(
      tags$th(scope = "row", check),
      tags$td(
        class = if (isFALSE(ok)) "vb-failed", if (is.na(ok)) "not made" else if (ok) "passed" else "failed",
        if (isFALSE(ok) && !is.na(p)) tags$small(paste("p-value", app_format_p(p)))
      )
    )
  }, names, checks$ok, checks$p.value, USE.NAMES = FALSE)
  shiny::tagList(
    tags$h3("Checks of the assumptions"),
    if (length(rows) > 0L) app_scroll(tags$table(class = "vb-table", tags$tbody(rows))),
    tags$p(class = "vb-help", if (length(rows) > 0L) {
      untestable_sentence
    } else {
      "None applies to this analysis."
    })
  )
}

app_table <- function(table) {
  tags <- shiny::tags
  if (isTRUE(table$in_cards)) {
    return(NULL)
  }
  rows <- lapply(seq_along(table$labels), function(row) {
    tags$tr(tags$th(scope = "row", table$labels[[row]]), lapply(table$cells, function(cells) {
      tags$td(tags$span(cells$value[[row]]), if (!is.null(cells$detail)) tags$small(cells$detail[[row]]))
    }))
  })
  heads <- unname(Map(table$heads, table$cells, f = function(head, cells) {
    tags$th(scope = "col", head, if (!is.null(cells$detail)) tags$small(table$detail))
  }))
  shiny::tagList(
    tags$h3(table$title),
    app_scroll(tags$table(class = "vb-table", tags$thead(tags$tr(tags$td(), heads)), tags$tbody(rows))),
    if (isTRUE(nzchar(table$note))) tags$p(class = "vb-help", table$note)
  )
}

# The tables' rows stacked, each with the columns of all.
app_all_rows <- function(tables) {
  pieces <- lapply(tables, `[[`, "rows")
  columns <- unique(unlist(lapply(pieces, names)))
  do.call(rbind, lapply(pieces, function(piece) {
    piece[setdiff(columns, names(piece))] <- NA_real_
    piece[columns]
  }))
}

app_headline <- function(outcome, analysis, ns) {
  tags <- shiny::tags
  # The example would replace the user's file.
  example <- if (!is.null(analysis$example) && !isTRUE(outcome$source$uploaded)) {
    shiny::actionButton(ns("example"), "Show me an example", class = "btn-primary")
  }
  switch(outcome$state,
    empty = tags$div(
      class = "vb-card vb-prompt", tags$h2("No data yet"), tags$p(analysis$needs), example,
      app_go("data", "Load my data")
    ),
    waiting = tags$div(
      class = "vb-card vb-prompt", tags$h2("Still to fill in"), tags$ul(lapply(outcome$needed, tags$li)),
      tags$p(analysis$needs), example
    ),
    failed = app_notes(outcome$notes),
    done = shiny::tagList(
      tags$div(class = "vb-cards", lapply(outcome$report$cards, function(card) {
        tags$div(
          class = "vb-card", class = if (isTRUE(card$main)) "vb-leading", tags$span(card$label),
          tags$strong(card$value), tags$span(card$detail)
        )
      })),
      tags$p(class = "vb-lead", outcome$report$lead), app_notes(outcome$notes),
      app_questions_left_out(outcome$left_out, ns)
    )
  )
}

# The labels of a fit's covariates, named by their terms: one such vector for each block.
app_effect_labels <- function(fit) {
  labels <- coefficient_labels(fit)
  labels <- labels[labels$effect, ]
  split(stats::setNames(labels$within, labels$term), factor(labels$block, unique(labels$block)))
}

# Rows that come in clusters may be several to a patient.
app_noun <- function(chosen) {
  if (is.null(chosen[["cluster"]])) "patient" else "observation"
}

app_describe_sample <- function(fit, chosen, word) {
  facts <- glance(fit)
  known <- facts$verified
  paste0(
    "Of ", count_of(facts$nobs, app_noun(chosen)), ", ", format_count(known), " (",
    format_share(known / facts$nobs), ") ", if (known == 1) "was " else "were ", word, "."
  )
}
