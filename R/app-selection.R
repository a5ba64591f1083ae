# The controls for how patients came to be verified, and the question about a column that was left out.

# `word` is the tab's for verified. The sampling can be given only `when(chosen)`.
app_selection_fields <- function(word, after = NULL, when = function(chosen) TRUE) {
  list(
    chance = app_column(
      paste("Known probability of being", word), "If the study set it, the column of probabilities.",
      numeric = TRUE,
      needed = FALSE, place = "more", after = after, when = when
    ),
    strata = app_column(
      paste(upper_first(word), "at random within"), "If the study drew a random sample from each group.",
      sizes = c(2, Inf), several = TRUE, shared = TRUE, place = "more", after = after, when = when
    ),
    incomplete = app_choice(
      "Rows that lack a value", c(`Leave them out` = "drop", `Weight the others for them` = "weight"),
      "Weight if a value was measured only in some, or if a warning says so.", place = "more"
    ),
    ignore = app_column(
      paste("Came after being", word), "Unused columns, such as surgery, that cannot have guided it.",
      several = TRUE, place = "more"
    )
  )
}

# The arguments `sampling`, `incomplete` and `ignore`, each `NULL` if it has its default.
app_selection <- function(chosen) {
  if (!is.null(chosen$chance) && !is.null(chosen$strata)) {
    abort("two_roles", "Give the known probabilities or the groups that were sampled, not both.")
  }
  list(
    sampling = if (is.null(chosen$chance)) {
      app_optional(chosen$strata)
    } else {
      call("vb_known", app_optional(chosen$chance))
    },
    incomplete = if (identical(chosen$incomplete, "weight")) "weight", ignore = app_optional(chosen$ignore)
  )
}

# The uncorrected fit of a family that cannot weight it for incomplete rows.
app_unweighted_naive <- function(selection) {
  incomplete <- if (!is.null(selection$incomplete)) "drop"
  app_assign("naive", app_call("update", quote(fit), method = "naive", incomplete = incomplete))
}

# The `columns` that the fit found to have been left out, the `stages` that they bear on, and the `field` that
# would take them.
app_left_out <- function(notes, analysis, chosen, source) {
  notes <- Filter(function(note) note$cause == "left_out" && !isTRUE(note$naive), notes)
  columns <- lapply(notes, function(note) intersect(note$columns %||% note$names, names(source$data)))
  stages <- rep(vapply(notes, function(note) note$stage %||% "verified", ""), lengths(columns))
  field <- Find(function(id) !is.null(app_offer(analysis$fields[[id]], source, chosen)), analysis$guides)
  first <- !duplicated(unlist(columns))
  if (!is.null(field)) {
    list(columns = as.character(unlist(columns)[first]), stages = stages[first], field = field)
  }
}

app_questions_left_out <- function(left_out, ns) {
  tags <- shiny::tags
  unname(Map(left_out$columns, left_out$stages, f = function(column, stage) {
    answer <- function(field, label, ...) {
      tags$button(
        type = "button", class = "btn btn-default", `data-add-to` = ns(field), `data-column` = column, ...,
        label
      )
    }
    complete <- stage == "complete"
    tags$div(
      class = "vb-note vb-warning vb-question",
      tags$strong(paste(
        "Was", quoted(column), "known before it was decided",
        if (complete) "what to measure?" else "whom to verify?"
      )),
      tags$p("If so, the analysis must use it. If it came afterwards, as surgery does, it must not."),
      answer(left_out$field, "Before: use it", `data-weigh` = if (complete) ns("incomplete")),
      answer("ignore", "Afterwards: leave it out")
    )
  }))
}
