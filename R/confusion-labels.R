# Reading the truth and the classifiers' labels into one set of classes.

# Returns the truth's `name`, the `levels`, each row's `truth`, a named list of `guesses`, and any
# `ranks`. The code after the last class is an abstention.
confusion_labels <- function(formula, frame, levels) {
  name <- expression_label(formula[[2L]])
  guesses <- variable_values(list(formula), frame$data)
  if (!length(guesses) %in% seq_len(confusion_most[["classifiers"]])) {
    abort(
      c(if (length(guesses) > 0L) "limit", "bad_argument"), "`formula` must name from 1 to ",
      confusion_most[["classifiers"]], " columns of labels, as in `truth ~ label`."
    )
  }
  if (has_products(formula)) {
    abort("bad_argument", "`formula` must join its classifiers with `+`. Other variables go in `covariates`.")
  }
  truth <- formula_value(formula, frame$data)
  # Beside numbers, TRUE and FALSE are 1 and 0.
  if (any(vapply(c(list(truth), guesses), is.numeric, NA))) {
    as_number <- function(values) if (is.logical(values)) as.integer(values) else values
    truth <- as_number(truth)
    guesses <- lapply(guesses, as_number)
  }
  if (is.null(levels)) warn_unmatched_class(truth, guesses, name)
  scale <- if (is.ordered(truth)) as_labels(base::levels(truth))
  truth <- confusion_column(truth, name, levels, levels)
  if (all(is.na(truth$codes))) check_verified(truth, name)
  guesses <- Map(confusion_column, guesses, names(guesses), list(levels))
  classes <- read_levels(levels %||% unique(c(truth$levels, unlist(lapply(guesses, `[[`, "levels")))))
  count <- length(classes$names)
  together <- paste(c(name, names(guesses)), collapse = "` with `")
  if (is.null(levels)) check_look_alikes(classes$labels, together)
  check_class_limit(count, together)
  if (count < 2L) {
    abort("empty_class", "Every label and class is ", quoted(classes$names), ". A matrix needs two classes.")
  }
  found <- if (is.null(levels)) truth$levels else classes$labels
  guesses <- Map(guesses, names(guesses), f = function(own, label) {
    if (!any(own$levels %in% found)) {
      abort(
        "unknown_level", "`", label, "` holds ", quoted(own$levels), ", but the classes of `", name, "` are ",
        quoted(found), ". Give each class the same label in both."
      )
    }
    codes <- classes$codes[match(own$levels, classes$labels)]
    outside <- own$levels[is.na(codes)]
    codes <- codes[own$codes]
    if (anyNA(codes)) {
      inform(
        "abstention", "`", label, "` names no class in ", count_of(sum(is.na(codes)), "row"), " (",
        enumerate(c(if (anyNA(own$codes)) "blank", paste0("\"", outside, "\"", recycle0 = TRUE))),
        "). These are abstentions, and count as wrong."
      )
    }
    replace(codes, is.na(codes), count + 1L)
  })
  list(
    name = name, levels = classes$names, truth = truth$codes, guesses = guesses,
    ranks = class_ranks(classes, scale, name)
  )
}

# For three or more classes of an ordered truth, their ranks on its `scale`, whatever order they are listed
# in.
class_ranks <- function(classes, scale, name) {
  if (is.null(scale) || length(classes$names) < 3L) {
    return(NULL)
  }
  places <- match(classes$labels, scale)
  if (anyNA(places) || anyDuplicated(rle(classes$codes[order(places)])$values)) {
    inform(
      "unordered", "There is no weighted kappa, because the classes ", quoted(classes$names),
      " are not each a level of `", name, "` or a run of neighbouring ones."
    )
    return(NULL)
  }
  as.double(rank(tapply(places, classes$codes, min)))
}

# read_outcome() with the levels `own`, for a column whose values the user's `levels` may merge.
confusion_column <- function(values, name, levels, own = NULL) {
  if (!is.factor(values)) check_class_limit(length(unique(utils::head(values, 1e4))) - 2L, name, levels)
  if (is.list(levels) && is.null(own) && is.null(dim(values))) own <- as.list(distinct_labels(values))
  read_outcome(values, name, own)
}

check_class_limit <- function(count, name, levels = NULL) {
  if (is.null(levels) && count > confusion_most[["classes"]]) {
    abort(
      "limit", "`", name, "` has more than ", confusion_most[["classes"]], " classes. Merge some with ",
      "`levels`. A score goes in `covariates`, or in `vb_roc()`."
    )
  }
}

# The classes, and then what an abstention is called.
confusion_label_names <- function(levels) {
  make.unique(c(levels, "(none)"), " ")
}
