# Errors, warnings and messages in plain words, each above the package's own exact text.

app_plain_words <- c(
  ambiguous_encoding = "Some letters may be wrong. Choose the alphabet on the Data tab.",
  ambiguous_header = "Check that the column names are right.",
  ambiguous_value = "A value in the file needs your attention.",
  bad_argument = "One of the settings cannot be used.",
  bad_column = "A column cannot be used as it is.",
  bad_file = "This file cannot be read.",
  bad_time = "Some follow-up times cannot be right.",
  boundary = "An estimate is at the edge of what is possible. Rely on its interval, and read it with care.",
  bootstrap_failures = "The interval may be too narrow, because some groups are very small.",
  direction = "The marker does not follow the classes. Check their order and the direction.",
  duplicate_names = "Some columns share a name.",
  empty_class = "A group has nobody whose true outcome is known.",
  extreme_weights = "Some kinds of patient were hardly ever verified, so a few people carry the result.",
  few_cases = "Some results rest on very few cases, so their intervals are too narrow.",
  infeasible = "Even checking every record would not give this precision.",
  limit = "This is more than the app can take.",
  look_alike_labels = "The same category seems to be spelt in two ways.",
  no_convergence = "The calculation did not settle, so do not rely on these numbers. Try fewer covariates.",
  no_naive = "The uncorrected analysis is impossible with these data, so only the corrected one is shown.",
  not_estimable = "Too few cases have some traits to estimate their effect.",
  nobody_verified = "Nobody's true outcome is known, so there is nothing to correct with.",
  out_of_range = "This method gave an estimate below 0% or above 100%. Try mean score imputation.",
  ragged_rows = "Some lines of the file have too many or too few cells.",
  rows_dropped = "Patients with missing values were left out.",
  separation = "The verified classes can be told apart perfectly, so the intervals may be too narrow.",
  single_subject = "A group has only one patient, which is too few for an interval.",
  single_verified = "A group has only one validated patient, which is too few for an interval.",
  singular_region = "No confidence region can be drawn at these cuts.",
  status_coding = "Check which value means no event.",
  swallowed_rows = "Some rows of the file may have been read as a single cell.",
  taken_as_correct = "Some records were never traced. If they cannot be wrong, say so in the form.",
  total_row = "The last row looks like a total, not a patient.",
  two_maxima = "The data fit two quite different answers almost equally well.",
  two_roles = "A column can have only one role.",
  undefined = "Everyone is on one side of the cut. Move it.",
  unknown_level = "The true and the recorded values must be spelt alike.",
  weakly_identified = "The data say little about part of this correction, so it leans on the model."
)

app_notes <- function(notes) {
  tags <- shiny::tags
  text <- vapply(notes, `[[`, "", "text")
  notes <- notes[!duplicated(text)]
  notes <- notes[order(match(vapply(notes, `[[`, "", "type"), c("error", "warning", "message")))]
  shiny::tagList(lapply(notes, function(note) {
    fallback <- c(error = "This cannot be done.", warning = "Take care with this result.")[note$type]
    headline <- c(stats::na.omit(c(app_plain_words[note$cause], fallback)))[1L]
    lines <- if (note$cause == "read") strsplit(note$text, "\n* ", fixed = TRUE)[[1L]] else note$text
    tags$div(
      class = paste0("vb-note vb-", note$type), role = if (note$type == "error") "alert",
      if (!is.na(headline)) tags$strong(paste0(if (isTRUE(note$naive)) "Uncorrected analysis: ", headline)),
      tags$p(lines[[1L]]), if (length(lines) > 1L) tags$ul(lapply(lines[-1L], tags$li))
    )
  }))
}
