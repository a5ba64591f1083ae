# Errors, warnings and messages in plain words, each above the package's own text, in which the page's
# controls take the place of R's arguments.

app_plain_words <- c(
  ambiguous_encoding = "Some letters may be wrong. Choose the alphabet on the Data tab.",
  ambiguous_header = "Check that the column names are right.",
  ambiguous_limit = "Some results past a limit cannot be ranked exactly.",
  ambiguous_value = "A value in the file needs your attention, on the Data tab.",
  bad_argument = "One of the settings cannot be used.",
  bad_column = "A column cannot be used as it is.",
  bad_file = "This file cannot be read.",
  bad_time = "Some follow-up times cannot be right.",
  boundary = "An estimate is at the edge of what is possible. Rely on its interval, and read it with care.",
  bootstrap_failures = "The interval may be too narrow, because some groups are very small.",
  direction = "The marker does not follow the classes. Check their order and the direction.",
  duplicate_names = "Some columns share a name.",
  empty_class = "A group has nobody whose true outcome is known.",
  event_rows = "A patient has several rows. Merge them on the Data tab.",
  extreme_weights = "Some kinds of patient were hardly ever verified, so a few people carry the result.",
  failed_check = "A check of the assumptions failed.",
  few_cases = "Some results rest on very few cases, so their intervals are too narrow.",
  few_clusters = "There are few clusters, so the intervals are rough.",
  few_verified = "A few patients carry the correction, so the intervals are rough.",
  incomplete = "Leaving out the patients with missing values seems to bias the result.",
  infeasible = "Even checking every record would not give this precision.",
  left_out = "A column that the analysis does not use seems to have guided who was verified.",
  limit = "This is more than the app can take.",
  look_alike_labels = "The same category seems to be spelt in two ways.",
  misfit = "A model does not fit these data, so the result may be biased.",
  missing_code = "A number looks like a code for missing. If it is, mark it on the Data tab.",
  mixed_units = "A column mixes units.",
  no_convergence = "The calculation did not settle, so do not rely on these numbers. Try fewer covariates.",
  no_naive = "The uncorrected analysis is impossible with these data, so only the corrected one is shown.",
  no_overlap = "Some kinds of patient were never verified, so the data cannot give a single answer.",
  not_estimable = "Too few cases have some traits to estimate their effect.",
  nobody_verified = "Nobody's true outcome is known, so there is nothing to correct with.",
  one_class = "The analysis needs at least two groups.",
  opposite_coding = "The record mostly disagrees with the truth. Check what each value means.",
  out_of_range = "An estimate is below 0% or above 100%. Under \"Method\", try mean score imputation.",
  ragged_rows = "Some lines of the file have too many or too few cells.",
  rows_dropped = "Patients with missing values were left out.",
  separation = "The verified classes can be told apart perfectly, so the intervals may be too narrow.",
  single_subject = "A group has only one patient, which is too few for an interval.",
  single_verified = "A group has only one validated patient, which is too few for an interval.",
  singular_region = "No confidence region can be drawn at these cuts.",
  small_bootstrap = "The study is too small for the bootstrap, so its intervals may be too narrow.",
  status_coding = "Check which value means no event.",
  suspicious_code = "A value looks like a code for no result. Check what each value means.",
  swallowed_rows = "Some rows of the file may have been read as a single cell.",
  taken_as_correct = "Some records were never traced. If they cannot be wrong, say so in the form.",
  total_row = "A row looks like a total, not a patient. If it is, leave it out on the Data tab.",
  two_maxima = "The data fit two quite different answers almost equally well.",
  two_roles = "A column can have only one role.",
  undefined = "Everyone is on one side of the cut. Move it.",
  unknown_level = "The true and the recorded values must be spelt alike.",
  weakly_identified = "The data say little about part of this correction, so it leans on the model."
)

app_abbreviations <- c(
  SPE = "the doubly robust method", MSI = "mean score imputation", IPW = "inverse probability weighting",
  VUS = "volume under the ROC surface", AUC = "area under the ROC curve",
  `TCF(\\d)` = "true class fraction \\1"
)

# What the page calls the arguments that it sets by itself.
app_models <- c(
  formula = "the main model", recorded = "the model of the records", truth = "the model of the true cause",
  disease = "the model for the class", verification = "the model for being verified", data = "the data"
)

# The labels of an analysis's controls, by the arguments that they set.
app_controls <- function(analysis) {
  labels <- vapply(analysis$fields, `[[`, "", "label")
  same <- c("method", "direction", "covariates", "auxiliary", "weights", "cluster", "trusted", "baseline")
  c(analysis$controls, labels[intersect(c(same, "traits", "level", "ignore", "incomplete"), names(labels))])
}

app_arguments <- function() {
  fitters <- list(vb_roc, vb_logistic, vb_regress, vb_hazards, vb_subtypes, vb_design_roc)
  c("NA", "k", unlist(lapply(fitters, function(fitter) names(formals(fitter)))))
}

# Gives each note its `plain` text. Advice that only R can follow is left out of that, and the note is
# then `abridged`. `remedies` are the page's own, by cause.
app_reword <- function(notes, controls, columns, arguments = app_arguments(), remedies = NULL) {
  lapply(notes, function(note) {
    lines <- lapply(strsplit(note$text, "\n* ", fixed = TRUE)[[1L]], function(line) {
      sentences <- strsplit(line, "(?<=[.?]) (?=[A-Z`])", perl = TRUE)[[1L]]
      plain <- vapply(sentences, app_reword_sentence, "", controls, columns, arguments, USE.NAMES = FALSE)
      # The first says what was found, so it stays.
      if (is.na(plain[1L])) plain[1L] <- app_reword_sentence(sentences[1L], controls, columns, NULL)
      plain
    })
    plain <- vapply(lines, function(line) paste(line[!is.na(line)], collapse = " "), "")
    plain[[1L]] <- paste(c(plain[1L], remedies[names(remedies) %in% note$cause]), collapse = " ")
    c(note, list(plain = plain, abridged = anyNA(unlist(lines))))
  })
}

# `NA` if the sentence names a function, or one of `arguments` that has no control.
app_reword_sentence <- function(sentence, controls, columns, arguments) {
  for (short in names(app_abbreviations)) {
    pattern <- paste0("(?:`[^`]*`|\"[^\"]*\")(*SKIP)(*F)|\\b", short, "\\b")
    sentence <- gsub(pattern, app_abbreviations[[short]], sentence, perl = TRUE)
  }
  for (name in if (is.null(arguments)) setdiff(names(app_models), columns)) {
    pattern <- paste0("([Tt]he (models? given as )?)?`", name, "`( model)?")
    sentence <- gsub(pattern, app_models[[name]], sentence)
  }
  found <- gregexpr("`[^`]+`", sentence)
  spans <- gsub("`", "", regmatches(sentence, found)[[1L]], fixed = TRUE)
  names <- sub(" = .*", "", spans)
  own <- spans %in% columns
  control <- !own & names %in% names(controls)
  foreign <- !own & !control & (names %in% arguments | grepl("^[[:alnum:]_.:]+\\(.*\\)$", spans))
  if (any(foreign) && !is.null(arguments)) {
    return(NA_character_)
  }
  values <- sub("^c\\((?:\"NA\", )?(.*)\\)$", "\\1", sub("^[^=]* = ", "", spans), perl = TRUE)
  values <- label_terms(
    gsub("\"", "", values, fixed = TRUE), c(`TRUE` = "on", `FALSE` = "off", ml = "maximum likelihood")
  )
  regmatches(sentence, found) <- list(paste0(
    "\"", ifelse(control, controls[names], gsub("^\"|\"$", "", spans)), "\"",
    ifelse(control & names != spans, paste0(" (", values, ")"), ""), recycle0 = TRUE
  ))
  sub("^(.)", "\\U\\1", sentence, perl = TRUE)
}

# A check of one cause has that after its name.
app_check_name <- function(check, controls, columns) {
  plain <- c(
    `Overlap: share never reached` = "Every kind of patient could be verified",
    `Smallest effective size` = "The correction rests on enough patients",
    `Validated in the smallest class` = "Each class has enough validated patients"
  )
  for (name in names(plain)) check <- sub(name, plain[[name]], check, fixed = TRUE)
  app_reword_sentence(check, controls, columns, NULL)
}

app_notes <- function(notes) {
  tags <- shiny::tags
  text <- vapply(notes, `[[`, "", "text")
  causes <- paste(vapply(notes, `[[`, "", "type"), lapply(notes, `[[`, "cause"))
  naive <- vapply(notes, function(note) isTRUE(note$naive), NA)
  # The uncorrected analysis would repeat a warning, with figures of its own.
  notes <- notes[!duplicated(text) & !(naive & startsWith(causes, "warning") & causes %in% causes[!naive])]
  notes <- notes[order(match(vapply(notes, `[[`, "", "type"), c("error", "warning", "message")))]
  shiny::tagList(lapply(notes, function(note) {
    fallback <- c(error = "This cannot be done.", warning = "Take care with this result.")[note$type]
    headline <- c(stats::na.omit(c(app_plain_words[note$cause], fallback)))[1L]
    lines <- note$plain
    tags$div(
      class = paste0("vb-note vb-", note$type), role = if (note$type == "error") "alert",
      if (!is.na(headline)) tags$strong(paste0(if (isTRUE(note$naive)) "Uncorrected analysis: ", headline)),
      tags$p(lines[1L]), if (length(lines) > 1L) tags$ul(lapply(lines[-1L], tags$li)),
      if (note$abridged) tags$details(tags$summary("More, for users of R"), tags$p(note$text))
    )
  }))
}
