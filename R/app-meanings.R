# What each value of a column means. The user gives every value a role: a class's number, or "none" for no
# result. A `map` is those roles, named by the values. Values that share a number are merged.

# `roles(values, chosen, source)` gives the roles on offer, named by their labels, and `guess(source, column,
# chosen)` a role for each value, or "" where the user must say.
app_meanings <- function(label, of, roles, guess, help = NULL, after = NULL, when = function(...) TRUE) {
  offer <- function(source, chosen) {
    values <- source$values[[chosen[[of]]]]
    if (length(values) > 0L && when(source, chosen)) {
      details <- vapply(source$counts[[chosen[[of]]]], count_of, "", "row")
      list(values = values, details = details, roles = roles(values, chosen, source))
    }
  }
  default <- function(offered, source, chosen) {
    guessed <- guess(source, chosen[[of]], chosen)
    replace(guessed, !guessed %in% offered$roles, "")
  }
  app_field(
    "map", label, help, offer, default, after = c(after, of), needed = TRUE, explains = of,
    follows = of
  )
}

# A yes-or-no column. `words` are the labels of no, yes and no result. The guesses follow those of the
# field `like`, if the two columns are spelt alike.
app_binary_meanings <- function(label, of, words, like = NULL, after = NULL, ...) {
  guess <- function(source, column, chosen) {
    own <- app_guess_ranks(source, column)
    if (!setequal(setdiff(own, c("", "none")), c("1", "2"))) own[own != "none"] <- ""
    same <- if (!is.null(like)) app_guess_like(source, column, chosen[[like]])
    if (!is.null(same) && all(nzchar(same))) same else own
  }
  roles <- function(...) stats::setNames(c("1", "2", "none"), words)
  app_meanings(label, of, roles, guess, after = c(after, like), ...)
}

app_ranked_roles <- function(count, word, first, none) {
  labels <- paste0(word, " ", seq_len(count), c(paste0(" (", first, ")"), character(count - 1L)))
  stats::setNames(c(seq_len(count), "none"), c(labels, none))
}

# "none" for a plain code of no result, "" for a value that may be one, and otherwise `NA`.
app_guess_codes <- function(source, column) {
  values <- source$values[[column]] %||% character()
  sure <- c(missing_codes(values, anyNA(source$data[[column]])), values[!nzchar(trim_spaces(values))])
  if ("+" %in% values) sure <- setdiff(sure, "-")
  doubtful <- values %in% setdiff(missing_codes(values, FALSE), "-") | is_inconclusive(values)
  ifelse(values %in% sure, "none", ifelse(doubtful, "", NA_character_))
}

# Which of a column's values are plainly codes of no result.
app_is_code <- function(source, column) {
  app_guess_codes(source, column) %in% "none"
}

# Classes in the order of their numbers or words, or else in the order that the file gives them.
app_guess_ranks <- function(source, column, ...) {
  roles <- app_guess_codes(source, column)
  labels <- source$values[[column]][is.na(roles)]
  ranks <- if (!is.numeric(source$data[[column]]) && length(labels) > 1L) app_word_ranks(labels) else NA
  if (anyNA(ranks) && app_has_order(source, column)) ranks <- seq_along(labels)
  replace(roles, is.na(roles), ifelse(is.na(ranks), "", match(ranks, sort(unique(ranks)))))
}

# Words of one grade are merged only if they are spellings of one word, as "pos" and "Positive" are.
app_word_ranks <- function(labels) {
  keys <- sub("(?<=\\d)\\+$", "", label_key(labels), perl = TRUE)
  signs <- grepl("^(-|\\++)$", keys)
  keys[signs] <- nchar(sub("-", "", keys[signs], fixed = TRUE))
  ranks <- suggested_order(keys)
  for (tied in split(seq_along(keys), ranks)) {
    if (!all(startsWith(keys[tied], keys[tied][[which.min(nchar(keys[tied]))]]))) ranks[tied] <- NA
  }
  ranks
}

# The role that the same value has in another column's `map`.
app_guess_like <- function(source, column, map) {
  same <- unname(map[match(label_key(source$values[[column]]), label_key(names(map)))])
  codes <- app_guess_codes(source, column)
  ifelse(is.na(same), ifelse(is.na(codes), "", codes), same)
}

app_meanings_ui <- function(id, label, offered, selected) {
  tags <- shiny::tags
  rows <- Map(function(value, detail, roles, chosen) {
    roles <- c(`Choose...` = "", roles)
    options <- Map(function(role, text) {
      tags$option(value = role, selected = if (role == chosen) NA, text)
    }, roles, names(roles), USE.NAMES = FALSE)
    tags$label(
      tags$span(value, tags$small(detail)),
      tags$select(class = "form-control", required = NA, `data-value` = value, options)
    )
  }, offered$values, offered$details, app_map_roles(offered), selected, USE.NAMES = FALSE)
  tags$fieldset(id = id, class = "vb-map", tags$legend(class = "control-label", label), rows)
}

# The roles on offer for each value, which unless they are a list are the same for all.
app_map_roles <- function(offered) {
  if (is.list(offered$roles)) offered$roles else rep(list(offered$roles), length(offered$values))
}

# A name for each class of the map `of` that merges several values. It becomes the map's attribute `labels`.
app_class_names <- function(of, after) {
  offer <- function(source, chosen) {
    merged <- Filter(function(values) length(values) > 1L, app_classes(chosen[[of]]))
    if (length(merged) > 0L) {
      list(values = unname(vapply(merged, paste, "", collapse = " or ")), hint = "A name")
    }
  }
  app_field(
    "texts", "Name what you merged", offer = offer, after = c(after, of), names_for = of,
    default = function(offered, ...) character(length(offered$values))
  )
}

app_texts_ui <- function(id, label, offered, selected) {
  tags <- shiny::tags
  rows <- Map(function(value, text) {
    tags$label(
      tags$span(value),
      tags$input(type = "text", class = "form-control", value = text, placeholder = offered$hint)
    )
  }, offered$values, selected, USE.NAMES = FALSE)
  tags$fieldset(id = id, class = "vb-map", tags$legend(class = "control-label", label), rows)
}

# Each class's values, in order, named by them or by the user.
app_classes <- function(map) {
  kept <- map[map != "none"]
  classes <- split(names(kept), as.integer(kept))
  stats::setNames(classes, label_terms(vapply(classes, paste, "", collapse = " or "), attr(map, "labels")))
}

app_codes <- function(map) {
  names(map)[map == "none"]
}

app_check_classes <- function(map, column) {
  names <- names(app_classes(map))
  if (anyDuplicated(names)) {
    abort(
      "bad_argument", "Two classes are named ", quoted(names[duplicated(names)]), ". Give each its own name."
    )
  }
  if (length(app_classes(map)) < 2L) {
    abort(
      "one_class", "The values of `", column, "` make fewer than two groups. Say what each means in the ",
      "list under that column."
    )
  }
}

# `classes` as the argument `levels`.
app_levels <- function(classes) {
  values <- unlist(classes, use.names = FALSE)
  if (identical(values, names(classes)) && length(look_alikes(values)) == 0L) values else classes
}

# The column as a factor of its classes, in which a value with no result is missing.
app_recode_classes <- function(column, map, maker = "factor", labels = names(app_classes(map))) {
  classes <- app_classes(map)
  app_recode(column, unlist(classes, use.names = FALSE), rep(labels, lengths(classes)), maker)
}

# The arguments `levels` and `unverified` for a true outcome, and any `steps` that must come before the fit.
# `unverified` ignores case and turns text into numbers, so a step does its work where that would matter,
# and where the argument is not `free` for this column alone.
app_coding <- function(column, map, free = TRUE) {
  codes <- app_codes(map)
  kept <- setdiff(names(map), codes)
  numbers <- as.character(suppressWarnings(as.double(kept)))
  direct <- free && !any(label_key(codes) %in% label_key(kept)) && (anyNA(numbers) || all(numbers == kept))
  list(
    levels = app_levels(app_classes(map)), unverified = if (direct && length(codes) > 0L) codes,
    steps = if (!direct && length(codes) > 0L) list(app_recode(column, kept))
  )
}

# The same for a truth and its record, which share `levels`. The classes take their names from the map
# `naming`. A value such as 1 may mean one thing in each column, and the record's are then renamed.
app_paired_coding <- function(truth, meant, record, said, naming = meant) {
  names <- names(app_classes(naming))
  coding <- app_coding(truth, meant)
  meant <- meant[meant != "none"]
  kept <- said[said != "none"]
  shared <- intersect(names(kept), names(meant))
  labels <- if (any(kept[shared] != meant[shared])) paste(record, names(kept)) else names(kept)
  if (!identical(labels, names(said))) {
    coding$steps <- c(coding$steps, app_recode(record, names(kept), labels))
  }
  both <- c(meant, stats::setNames(kept, labels))
  classes <- app_classes(both[!duplicated(names(both))])
  coding$levels <- app_levels(stats::setNames(classes, names))
  coding
}

# The guesses decide the result, so the page repeats them beside it.
app_describe_codes <- function(codes, meaning) {
  if (length(codes) > 0L) paste0(quoted(codes), " counted as ", meaning, ".")
}
