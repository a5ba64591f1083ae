# Reading a categorical outcome that may be unverified.

# Returns `codes` (1 for the first level, `NA` if not verified) and `levels` (as text).
# The levels default to a factor's, or to the sorted values; a list of them merges labels.
# Blank text is not verified.
read_outcome <- function(values, name, levels = NULL) {
  if (!is.null(dim(values))) {
    abort("bad_outcome", "`", name, "` must be a single column of classes, not a matrix.")
  }
  found <- if (is.factor(values)) levels(values) else unticked_first(sorted_values(values))
  labels <- as_labels(found)
  blank <- FALSE
  if (is.character(found)) {
    blank <- is.na(labels) | !nzchar(trim_spaces(labels))
  }
  if (!is.list(levels) && (is.character(found) || anyDuplicated(labels) > 0L)) {
    check_look_alikes(labels[!blank], name)
  }
  positions <- if (is.factor(values)) as.integer(values) else match(values, found)
  if (is.null(levels) && !any(blank)) {
    return(list(codes = positions, levels = labels))
  }
  classes <- read_levels(levels %||% labels[!blank])
  unlisted <- !blank & !labels %in% classes$labels & tabulate(positions, length(labels)) > 0L
  if (any(unlisted)) {
    abort(
      "unknown_level", "`", name, "` holds ", quoted(labels[unlisted]), ", which is not among ",
      quoted(classes$labels), ". Add it to the levels, or to `unverified` if it means not verified."
    )
  }
  list(codes = classes$codes[match(labels, classes$labels)][positions], levels = classes$names)
}

# sort(unique()), which for a few plain numbers spends most of its time choosing a method.
sorted_values <- function(values) {
  few <- few_numbers(values, 20L)
  if (is.null(few)) sort(unique(values)) else if (is.integer(values)) as.integer(few) else few
}

# The distinct values of plain numbers, sorted and without `NA`; `NULL` if there are more than `most`.
few_numbers <- function(values, most) {
  if (is.numeric(values) && !is.object(values) && is.null(dim(values))) {
    call_core("frame_few_numbers", list(values = as.double(values), most = most))$values
  }
}

# Codes as text. R would write 100000 as "1e+05", unless it is an integer.
as_labels <- function(codes) {
  labels <- as.character(codes)
  powers <- which(grepl("e+", labels, fixed = TRUE, useBytes = TRUE))
  if (length(powers) > 0L) {
    powers <- powers[grepl("^-?[0-9](\\.[0-9]+)?e\\+(0[0-9]|1[0-4])$", labels[powers], useBytes = TRUE)]
    labels[powers] <- format(as.double(labels[powers]), scientific = FALSE, trim = TRUE, digits = 15L)
  }
  labels
}

# The classes' `names`, and each of the `labels` with its class's `codes`.
read_levels <- function(levels) {
  members <- lapply(levels, as_labels)
  names <- vapply(members, paste, "", collapse = " or ", USE.NAMES = FALSE)
  if (is.list(levels) && !is.null(names(levels))) names <- ifelse(nzchar(names(levels)), names(levels), names)
  labels <- unlist(members, use.names = FALSE)
  if (anyNA(labels) || anyDuplicated(labels) || anyDuplicated(names)) {
    abort("bad_argument", "`levels` must list each class once, not ", describe(labels), ".")
  }
  list(names = names, labels = labels, codes = rep(seq_along(members), lengths(members)))
}

trim_spaces <- function(labels) {
  gsub("^[\\h\\v]+|[\\h\\v]+$", "", valid_text(labels), perl = TRUE)
}

valid_text <- function(labels) {
  invalid <- !validEnc(labels)
  if (any(invalid)) labels[invalid] <- iconv(labels[invalid], "UTF-8", "UTF-8", sub = "byte")
  labels
}

# Stops unless every level has a verified subject, and returns their numbers.
check_verified <- function(outcome, name, sample = new_sample(length(outcome$codes))) {
  verified <- subjects_by(sample, outcome$codes, length(outcome$levels))
  if (sum(verified) == 0) {
    abort(
      "nobody_verified", "`", name, "` is missing in every row, so nobody is verified. ",
      "A correction needs the true outcome of some subjects."
    )
  }
  if (any(verified == 0)) {
    abort(
      "empty_class", "`", name, "` has no verified subject in class ",
      quoted(outcome$levels[verified == 0]), ". Merge it with a neighbour, or drop it from the levels."
    )
  }
  `names<-`(verified, outcome$levels)
}

# A formula's left side (or only side) as a variable with at most two values. If its labels are
# those of `like`, it takes their order.
read_binary <- function(formula, data, like = NULL) {
  name <- expression_label(formula[[2L]])
  outcome <- read_outcome(formula_value(formula, data), name)
  if (length(outcome$levels) > 2L) {
    abort(
      "bad_outcome", "`", name, "` must have two values, but has ", quoted(outcome$levels),
      ". Merge some, drop unused levels, or make a value `NA` if it means unknown."
    )
  }
  if (length(like) == 2L && identical(outcome$levels, rev(like))) {
    outcome <- list(codes = 3L - outcome$codes, levels = like)
  }
  c(outcome, list(name = name))
}

# The same for a variable that every row must have.
read_known_binary <- function(formula, data, like = NULL) {
  variable <- read_binary(formula, data, like)
  if (anyNA(variable$codes)) {
    abort(
      "bad_outcome", "`", variable$name, "` is blank in ", count_of(sum(is.na(variable$codes)), "row"),
      ". Fill them in, or make them `NA` to drop them."
    )
  }
  variable
}

check_varies <- function(variable, sample) {
  seen <- variable$levels[subjects_by(sample, variable$codes, length(variable$levels)) > 0]
  if (length(seen) < 2L) {
    abort(
      "empty_class", "`", variable$name, "` is ", quoted(seen), " wherever it is known. The ",
      "analysis needs subjects with each of two values."
    )
  }
}

# "`injury` is \"yes\"".
describe_level <- function(label, code) {
  paste0("`", label$name, "` is \"", label$levels[code], "\"")
}
