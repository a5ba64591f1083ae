# Labels that may not mean what they would be taken for.

# The values that occur, in the order in which they would become classes.
distinct_labels <- function(values) {
  found <- if (is.factor(values)) {
    levels(values)[tabulate(values, nlevels(values)) > 0L]
  } else {
    unticked_first(sorted_values(values))
  }
  if (is.character(found)) found[!is.na(found) & nzchar(trim_spaces(found))] else found
}

box_words <- c("checked", "ticked", "selected")

# A form's tick box is exported as two words, of which the empty box's comes last in the alphabet.
unticked_first <- function(labels) {
  keys <- if (is.character(labels) && length(labels) <= 3L) label_key(labels)
  ticked <- keys %in% box_words
  is_box <- sum(ticked) == 1L && setequal(sub("^(un|not )", "", keys[!ticked & nzchar(keys)]), keys[ticked])
  if (is_box) labels[order(ticked)] else labels
}

no_result_words <- paste0(
  "^([-?./]+|n/?[ad]|n\\.[ad]\\.?|unk(nown)?|missing|pending|refused|declined|null|",
  "un(verified|tested|validated)|",
  "not[ _-]?(done|evaluated|available|applicable|performed|tested|verified|assessed|known|reviewed|",
  "validated|biopsied|examined|reported)|no (biopsy|result|data|test))$"
)

# The labels that look like a code for "no result". A number does so only if nothing else is missing.
missing_codes <- function(labels, has_gaps) {
  keys <- if (!is.numeric(labels)) gsub("^[[(]|[])]$", "", label_key(labels))
  numbers <- suppressWarnings(as.double(keys %||% labels))
  worded <- if (anyNA(numbers)) grepl(no_result_words, keys %||% labels) else FALSE
  nines <- numbers %in% c(8, 9, 77, 88, 98, 99, 777, 888, 999, 9999)
  ordinary <- which(numbers >= 0 & !nines)
  odd <- length(ordinary) >= 2L & (numbers < 0 | (nines & numbers > max(numbers[ordinary], 0) + 2))
  labels[worded | (!has_gaps & odd %in% TRUE)]
}

# `declared` are the labels that the user named as classes.
warn_missing_codes <- function(values, name, declared, remedy = "list it in `levels`") {
  if (is.logical(values) || (is.numeric(values) && anyNA(values))) {
    return(invisible())
  }
  labels <- if (is.atomic(values) && is.null(dim(values))) distinct_labels(values)
  codes <- if (length(labels) <= 30L) setdiff(missing_codes(labels, anyNA(values)), declared)
  if (length(codes) > 0L) {
    warn(
      "suspicious_code", "`", name, "` holds ", quoted(codes), ", which is taken as a verified class. If it ",
      "means not verified, add `unverified = ", deparse1(codes), "`. If it is a class, ", remedy, "."
    )
  }
}

# Words in rising order of disease. Those in one row are level.
graded_words <- c(
  paste0(
    "no[nt]?|none|never|neg|negative|normal|benign|healthy|controls?|absent|false|n|without|",
    "alive|living|censored"
  ),
  "low|mild|early|minimal|slight", "medium|moderate|intermediate|borderline|equivocal|mid|middle",
  "high|severe|late|advanced",
  "yes|y|pos|positive|abnormal|malignant|cancer|diseased?|cases?|present|true|dead|deceased|died|ill"
)

# Each label's place in the order that its words or numbers suggest, or `NA`.
suggested_order <- function(labels) {
  keys <- label_key(labels)
  stems <- sub("-?[0-9]+(\\.[0-9]+)?", "", keys)
  if (all(stems != keys) && all(stems == stems[[1L]])) {
    return(as.double(regmatches(keys, regexpr("-?[0-9]+(\\.[0-9]+)?", keys))))
  }
  grades <- vapply(paste0("^(", graded_words, ")\\b"), grepl, logical(length(keys)), gsub("_", " ", keys))
  grade <- ifelse(rowSums(grades) > 0, max.col(grades, "first"), NA)
  denied <- paste0(
    "^non|[- _]free$|^un(", paste(c(box_words, "affected", "exposed", "infected"), collapse = "|"), ")$"
  )
  grade[grepl(denied, keys)] <- 1
  # Whatever stands beside a plain "no" is above it.
  if (any(grade %in% 1)) grade[is.na(grade)] <- if (length(labels) == 2L) 2 else 1.5
  replace(grade, grade %in% 1.5 & any(grade > 1.5, na.rm = TRUE), NA)
}

# For an outcome whose order the user has not given.
check_labels <- function(values, name) {
  labels <- if (any(is.character(values), is.factor(values))) distinct_labels(values)
  if (!length(labels) %in% 2:30 || length(look_alikes(labels)) > 0L) {
    return(invisible())
  }
  warn_abbreviated(labels, name)
  if (any(is.ordered(values), is.unsorted(labels))) {
    return(warn_event_first(labels, name, "Name the event with `event`, or give the order with `levels`."))
  }
  order <- paste0(
    "`", name, "` is in alphabetical order: ", paste0("\"", labels, "\"", collapse = " < "), "."
  )
  remedy <- if (length(labels) == 2L) "`levels` or `event`." else "`levels`."
  suggested <- suggested_order(labels)
  if (is.unsorted(suggested, na.rm = TRUE)) {
    warn("label_order", order, " The labels suggest another. Give the order that you mean with ", remedy)
  } else if (all(is.character(values), !isFALSE(is.unsorted(suggested, strictly = TRUE)))) {
    inform("label_order", order, " For another, use ", remedy)
  }
}

# Some packages want "Positive" before "Negative". Here the event is the second.
warn_event_first <- function(labels, name, remedy) {
  if (length(labels) == 2L && isTRUE(diff(suggested_order(labels)) < 0)) {
    warn(
      "label_order", "`", name, "` has \"", labels[[1L]], "\" before \"", labels[[2L]], "\", so \"",
      labels[[2L]],
      "\" is taken as the event. ", remedy
    )
  }
}

# With no `NA` in the `truth`, a large class that none of the `records` ever takes is likely a word for "not
# verified", whatever the word.
warn_unmatched_class <- function(truth, records, name) {
  labels <- if (is.null(dim(truth)) && !any(is_blank(truth))) as_labels(distinct_labels(truth))
  if (!length(labels) %in% 3:101) {
    return(invisible())
  }
  recorded <- unlist(lapply(records, function(own) as_labels(unique(own))))
  codes <- setdiff(labels[!labels %in% recorded], missing_codes(labels, FALSE))
  if (sum(labels %in% recorded) >= 2L && length(codes) == 1L && mean(as_labels(truth) == codes) > 0.25) {
    warn(
      "suspicious_code", "`", name, "` is never `NA`, and is \"", codes, "\" in ",
      format_percent(mean(as_labels(truth) == codes)),
      " of the rows, a value that nothing else takes. If it means not verified, add `unverified = ",
      deparse1(codes),
      "`. If it is a class, list it in `levels`.",
      finding = paste0("\"", name, "\" is never empty, and is often \"", codes, "\", which nothing else is.")
    )
  }
}

warn_abbreviated <- function(labels, name) {
  keys <- sub("\\.$", "", label_key(labels))
  words <- grepl("^[[:alpha:]]+$", keys) & !grepl("^[ivx]+$", keys)
  short <- outer(keys, keys, function(a, b) {
    a != b & startsWith(b, a) &
      (nchar(a) >= 3L & nchar(b) > nchar(a) + 2L | paste(a, b) %in% c("y yes", "n no"))
  })
  pair <- which(short & outer(words, words), arr.ind = TRUE)
  if (nrow(pair) > 0L) {
    warn(
      "look_alike_labels", "`", name, "` holds ", quoted(labels[pair[1L, ]]), ", which are taken as two ",
      "classes. If they are one, merge them with `levels`, as in `list(No = \"neg\", Yes = c(\"pos\", ",
      "\"positive\"))`."
    )
  }
}

# The labels that differ from another only in case or outer spaces.
look_alikes <- function(labels) {
  keys <- label_key(labels)
  labels[keys %in% keys[duplicated(keys)]]
}

check_look_alikes <- function(labels, name) {
  alike <- look_alikes(labels)
  if (length(alike) > 0L) {
    abort(
      "look_alike_labels", "`", name, "` has labels that differ only in case or outer spaces: ",
      quoted(alike), ". Spell each class one way, or merge them with `levels`."
    )
  }
}

warn_look_alike_covariates <- function(data, names) {
  for (name in names) {
    values <- .subset2(data, name)
    if (!is.character(values) && (!is.object(values) || !is.factor(values))) next
    labels <- if (is.factor(values)) distinct_labels(values) else unique(values)
    alike <- if (length(labels) <= max_design_columns) look_alikes(labels[!is.na(labels)])
    if (length(alike) > 0L) {
      warn(
        "look_alike_labels", "`", name, "` has labels that differ only in case or outer spaces: ",
        quoted(alike), ". Each is taken as a group of its own. If they are one, spell it one way."
      )
    }
  }
}
