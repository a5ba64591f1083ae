# The controls for how patients came to be verified, and the question about a column that was left out.

# `word` is the tab's for verified. The sampling can be given only `when(chosen)`.
app_selection_fields <- function(word, after = NULL, when = function(chosen) TRUE) {
  list(
    chance = app_column(
      paste("Known chance of being", word), "If the study set it, the column of probabilities.",
      numeric = TRUE,
      needed = FALSE, place = "more", after = after, when = when
    ),
    strata = app_column(
      paste(upper_first(word), "at random within"), "If the study drew a random sample from each group.",
      sizes = 2:app_most_values, several = TRUE, shared = TRUE, place = "more", after = after, when = when
    ),
    incomplete = app_choice(
      "Patients who lack a value", c(`Leave them out` = "drop", `Weight the others for them` = "weight"),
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
    abort("two_roles", "Give the known chances or the groups that were sampled, not both.")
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

# The columns that verification may have depended on, as text.
app_guides <- function(chosen, ...) {
  list_all(unique(c(..., chosen$strata, chosen$chance)))
}

# The `columns` that the fit found to have been left out, and the `field` that would take them.
app_left_out <- function(notes, analysis, chosen, source) {
  columns <- unlist(lapply(Filter(function(note) note$cause == "left_out", notes), `[[`, "columns"))
  field <- Find(function(id) !is.null(app_offer(analysis$fields[[id]], source, chosen)), analysis$guides)
  if (!is.null(field)) list(columns = intersect(columns, names(source$data)), field = field)
}

app_questions_left_out <- function(left_out, ns) {
  tags <- shiny::tags
  lapply(left_out$columns, function(column) {
    answer <- function(field, label) {
      tags$button(
        type = "button", class = "btn btn-default", `data-add-to` = ns(field), `data-column` = column, label
      )
    }
    tags$div(
      class = "vb-note vb-warning vb-question",
      tags$strong(paste0("Was ", quoted(column), " known before it was decided whom to verify?")),
      tags$p("If so, the analysis must use it. If it came afterwards, as surgery does, it must not."),
      answer(left_out$field, "Before: use it"), answer("ignore", "Afterwards: leave it out")
    )
  })
}
