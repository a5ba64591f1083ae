# Errors, warnings and messages as the page words them: a headline for the cause, what was found, and the
# controls that bear on it. A message's advice for R is not shown.

app_plain_words <- c(
  aliased = "A column adds nothing to the others, and was left out.",
  ambiguous_encoding = "Some letters may be wrong. Choose the alphabet on the Data tab.",
  ambiguous_header = "Check that the column names are right.",
  ambiguous_limit = "Some results past a limit cannot be ranked exactly.",
  ambiguous_value = "A value in the file needs your attention, on the Data tab.",
  bad_argument = "One of the settings cannot be used.",
  bad_column = "A column cannot be used as it is.",
  bad_counts = "The counts must be whole numbers from 0.",
  bad_cuts = "A cut-off cannot be used. Give one fewer than there are classes, in order.",
  bad_file = "This file cannot be read.",
  bad_probability = "The known probabilities must be above 0 and at most 1 for all who were verified.",
  bad_time = "Some follow-up times cannot be right.",
  boundary = "An estimate is at the edge of what is possible. Rely on its interval, and read it with care.",
  bootstrap_failures = "The interval may be too narrow, because some groups are very small.",
  direction = "The marker does not follow the classes. Check their order and the direction.",
  duplicate_names = "Some columns share a name.",
  empty_class = "A group has nobody whose true outcome is known.",
  event_rows = "A record has several rows. Merge them on the Data tab.",
  extreme_weights = "Some groups were hardly ever verified, so a few rows carry the result.",
  failed_check = "A check of the assumptions failed.",
  few_cases = "Some results rest on very few cases, so their intervals are too narrow.",
  few_clusters = "There are few clusters, so the intervals are rough.",
  few_verified = "A few rows carry the correction, so the intervals are rough.",
  incomplete = "Leaving out the rows with missing values seems to bias the result.",
  infeasible = "Even checking every record would not give this precision.",
  left_out = "A column that the analysis does not use seems to have guided who was verified.",
  late_horizon = "Too few were followed up to the horizon.",
  limit = "This is more than the app can take.",
  look_alike_labels = "The same category seems to be spelt in two ways.",
  misfit = "A model does not fit these data, so the result may be biased.",
  missing_code = "A number looks like a code for missing. If it is, mark it in the form or on the Data tab.",
  mixed_units = "A column mixes units.",
  never_missing = "A variable that should be known for only a sample is known for everyone.",
  no_convergence = "The calculation did not settle, so do not rely on these numbers. Try fewer covariates.",
  no_data = "No row is left to analyse.",
  no_naive = "The uncorrected analysis is impossible with these data, so only the corrected one is shown.",
  no_overlap = "Some groups were never verified, so the data cannot give a single answer.",
  not_estimable = "Too few cases have some traits to estimate their effect.",
  not_identified = "These data cannot determine part of the model. Use fewer columns, or merge small groups.",
  nobody_verified = "Nobody's true outcome is known, so there is nothing to correct with.",
  one_class = "The analysis needs at least two groups.",
  opposite_coding = "The record mostly disagrees with the truth. Check what each value means.",
  out_of_range = "An estimate is below 0% or above 100%. Under \"Method\", try mean score imputation.",
  ragged_rows = "Some lines of the file have too many or too few cells.",
  refuted_rates = "The data contradict the reference standard's sensitivity or specificity.",
  rounded_rate = "A rate was rounded to a whole count.",
  rows_dropped = "Rows with missing values were left out.",
  separation = "The verified classes can be told apart perfectly, so the intervals may be too narrow.",
  single_subject = "A group has only one member, which is too few for an interval.",
  single_verified = "A group has only one validated member, which is too few for an interval.",
  singular_region = "No confidence region can be drawn at these cut-offs.",
  small_bootstrap = "The study is too small for the bootstrap, so its intervals may be too narrow.",
  status_coding = "Check which value means no event.",
  suspicious_code = "A value looks like a code for no result. Check what each value means.",
  swallowed_rows = "Some rows of the file may have been read as a single cell.",
  taken_as_correct = "Some records were never validated. If they cannot be wrong, say so in the form.",
  too_few_rows = "The file has too few records for this design, so there is no list. Check the guesses.",
  total_row = "A row looks like a total. If it is, leave it out on the Data tab.",
  two_maxima = "The data fit two quite different answers almost equally well.",
  two_roles = "A column can have only one role.",
  undefined = "Everyone is on one side of the cut-off. Move it.",
  uncongenial = "The model of the true cause leaves out a covariate, so the result may be biased.",
  unknown_level = "The true and the recorded values must be spelt alike.",
  unknown_value = "A value that is marked as missing is not in its column.",
  unlikely_counts = "The counts look like survey weights, which this page cannot take.",
  unverified_dropped = "Most of the unverified lack a value, and were left out.",
  weakly_identified = "The data say little about part of this correction, so it leans on the model."
)

# The labels of an analysis's controls, by the arguments that they set.
app_controls <- function(analysis) {
  labels <- vapply(analysis$fields, `[[`, "", "label")
  same <- c(
    "method", "direction", "covariates", "auxiliary", "weights", "cluster", "trusted", "baseline", "traits",
    "level", "ignore", "incomplete", "horizon", "missingness"
  )
  c(analysis$controls, labels[intersect(same, names(labels))])
}

# Gives each note its `headline`, its `plain` lines, and the `names` in it that are not R's. `remedies` are
# the page's own, by cause.
app_word_notes <- function(notes, controls, columns, remedies = NULL) {
  lapply(notes, function(note) {
    lines <- lapply(strsplit(note$text, "\n* ", fixed = TRUE)[[1L]], app_read_message, columns)
    field <- function(name) unique(unlist(lapply(lines, `[[`, name)))
    plain <- vapply(lines, `[[`, "", "finding")
    finding <- app_finding(note, controls) %||% plain[1L]
    if (!isTRUE(nzchar(finding, TRUE)) && length(field("names")) > 0L) {
      finding <- paste0("It concerns ", quoted(field("names")), ".")
    }
    bearing <- unique(controls[intersect(setdiff(field("arguments"), note$argument), names(controls))])
    remedy <- remedies[names(remedies) %in% note$cause]
    if (length(remedy) == 0L && length(bearing) > 0L && note$cause != "left_out") {
      remedy <- paste0("See ", quoted(bearing), ".")
    }
    fallback <- c(error = "This cannot be done.", warning = "Take care with this result.")[note$type]
    c(note, list(
      headline = unname(c(stats::na.omit(c(app_plain_words[note$cause], fallback)), "")[[1L]]),
      plain = c(trimws(paste(c(stats::na.omit(finding), remedy), collapse = " ")), setdiff(plain[-1L], "")),
      names = field("names")
    ))
  })
}

# What a condition's own fields say, if it has any.
app_finding <- function(note, controls) {
  if (!is.null(note$must)) {
    control <- controls[names(controls) == note$argument]
    paste0(if (length(control) > 0L) quoted(control) else "It", " must be ", note$must, ".")
  } else if (note$cause == "left_out" && !is.null(note$columns)) {
    paste0(
      if (identical(note$stage, "complete")) "Which rows are complete" else "Who was verified",
      " depends on ",
      quoted(note$columns), ". Answer below."
    )
  } else {
    note$finding
  }
}

# A message marks names and code alike with backticks. Returns its `finding`, which is the sentences before
# the first that has code; the `names` in it; and the `arguments` that its code sets.
app_read_message <- function(text, columns) {
  known <- unique(c(paste0("`", columns, "`"), encodeString(c(character(), columns), quote = "`")))
  name <- any_of(setdiff(known, "``"), text)
  pattern <- paste0(name, "|`(?:", name, "|[^`])+`|\"[^\"]*\"|\\w+\\(\\)|(?<=[.?]) (?=[A-Z`\"])")
  found <- gregexpr(pattern, text, perl = TRUE)
  tokens <- regmatches(text, found)[[1L]]
  marked <- startsWith(tokens, "`")
  inside <- substring(tokens, 2L, nchar(tokens) - 1L)
  arguments <- sub(" = .*", "", inside)
  code <- marked & (arguments %in% app_arguments() | grepl("[(~]| = ", inside)) | endsWith(tokens, "()")
  code[tokens %in% known] <- FALSE
  inside <- ifelse(tokens %in% paste0("`", columns, "`"), inside, without_backticks(inside))
  sentence <- cumsum(tokens == " ")
  last <- min(sentence[code], Inf)
  regmatches(text, found) <- list(
    ifelse(tokens == " ", "\r", ifelse(marked, paste0("\"", inside, "\""), tokens))
  )
  sentences <- strsplit(text, "\r", fixed = TRUE)[[1L]]
  list(
    finding = paste(sentences[seq_along(sentences) <= last], collapse = " "),
    names = inside[marked & !code & sentence <= last], arguments = arguments[code]
  )
}

app_arguments <- function() {
  session$arguments <- session$arguments %||% c(
    "NA", "TRUE", "FALSE", "NULL", "newdata", "times", "unverified", "naive", "ici",
    unlist(
      lapply(grep("^vb_", getNamespaceExports("veribias"), value = TRUE), function(name) names(formals(name)))
    )
  )
}

app_notes <- function(notes) {
  tags <- shiny::tags
  # The uncorrected analysis has checks of its own, which say nothing of the result.
  trouble <- c("boundary", "no_convergence", "undefined", "single_subject", "single_verified")
  own <- vapply(notes, function(note) if (isTRUE(note$naive)) "" else note$cause, "")
  bears <- function(note) {
    any(!isTRUE(note$naive), note$type == "error", note$cause %in% setdiff(trouble, own))
  }
  notes <- Filter(bears, notes)
  notes <- notes[!duplicated(vapply(notes, `[[`, "", "text"))]
  notes <- Filter(function(note) any(nzchar(c(note$headline, note$plain))), notes)
  notes <- notes[order(match(vapply(notes, `[[`, "", "type"), c("error", "warning", "message")))]
  shiny::tagList(lapply(notes, function(note) {
    lines <- note$plain
    tags$div(
      class = paste0("vb-note vb-", note$type), role = if (note$type == "error") "alert",
      tags$strong(paste0(if (isTRUE(note$naive)) "Uncorrected analysis: ", note$headline)), tags$p(lines[1L]),
      if (length(lines) > 1L) tags$ul(lapply(lines[-1L], tags$li))
    )
  }))
}
