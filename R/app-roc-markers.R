# The accuracy tab's further markers, each with its own order of results and its own cut-offs.

# For each marker, the form as if that were the only one, with its `cuts`.
app_markers <- function(source, chosen) {
  roles <- chosen[["rival_order"]]
  owners <- app_rival_results(source, chosen)
  rivals <- lapply(stats::setNames(nm = chosen$rivals), function(rival) {
    own <- owners$column == rival
    map <- if (any(own) && !is.null(roles)) stats::setNames(roles[own], owners$value[own])
    text <- chosen[["rival_cuts"]][rival]
    cuts <- if (!is.null(text) && !is.na(text)) trimws(strsplit(text, ";")[[1L]])
    if (is.null(map)) cuts <- suppressWarnings(as.double(chartr(",", ".", cuts)))
    replace(chosen, c("marker", "marker_order", "cuts"), list(rival, map, if (length(cuts) > 0L) cuts))
  })
  first <- replace(chosen, "cuts", list(app_cuts(chosen)))
  c(stats::setNames(list(first), chosen$marker), rivals)
}

# Each `value` of each further marker that is not measured, with its `column`.
app_rival_results <- function(source, chosen) {
  columns <- Filter(function(column) !app_is_measured(source, column), chosen$rivals)
  values <- (source[["given"]] %||% source$values)[columns]
  list(column = rep(names(values), lengths(values)), value = unlist(values, use.names = FALSE))
}

app_rival_order_field <- function() {
  offer <- function(source, chosen) {
    results <- app_rival_results(source, chosen)
    if (length(results$value) > 0L) {
      list(
        values = paste0(results$column, ": ", results$value), details = character(length(results$value)),
        roles = unname(
          lapply(lengths(source$values[results$column]), app_ranked_roles, "Rank", "lowest", "No result")
        )
      )
    }
  }
  default <- function(offered, source, chosen) {
    unlist(lapply(unique(app_rival_results(source, chosen)$column), app_guess_ranks, source = source))
  }
  app_field("map", "Order of their results", NULL, offer, default, after = "rivals", needed = TRUE)
}

app_rival_cuts_field <- function() {
  offer <- function(source, chosen) {
    rivals <- Filter(function(own) !app_is_binary(source, own), app_markers(source, chosen)[-1L])
    if (length(rivals) > 0L) list(values = names(rivals), hint = "A cut-off")
  }
  default <- function(offered, source, chosen) {
    rivals <- app_markers(source, chosen)[-1L][offered$values]
    vapply(rivals, function(own) paste(app_first_cuts(source, own), collapse = "; "), "")
  }
  app_field(
    "texts", "Cut-offs of the other markers", "Put a semicolon between several.", offer, default,
    after = c("marker", "rivals", "class", "levels", "direction"), also = "rival_order", place = "results"
  )
}

# The cuts that the page starts a marker at.
app_first_cuts <- function(source, chosen) {
  cuts <- unlist(lapply(seq_len(length(app_classes(chosen$levels)) - 1L), function(j) {
    field <- app_cut_field(j, is.null(chosen$marker_order))
    offered <- field$offer(source, chosen)
    if (!is.null(offered)) field$default(offered, source, chosen)
  }))
  if (chosen$direction == ">") rev(cuts) else cuts
}

app_all_binary <- function(source, chosen) {
  all(vapply(app_markers(source, chosen), app_is_binary, NA, source = source))
}

# The argument `cuts` for all the markers, or `NULL` until each has its own.
app_all_cuts <- function(source, chosen) {
  cuts <- lapply(app_markers(source, chosen), function(own) {
    if (!app_is_binary(source, own)) {
      return(own[["cuts"]])
    }
    positive <- app_positive(source, own)
    if (app_is_measured(source, own$marker)) utils::type.convert(positive, as.is = TRUE) else positive
  })
  if (all(lengths(cuts) > 0L)) if (length(cuts) == 1L) cuts[[1L]] else cuts
}

# Only a probability of the second of two classes can be a risk.
app_offer_risk <- function(source, chosen) {
  probability <- function(values) is.numeric(values) && all(values >= 0 & values <= 1, na.rm = TRUE)
  two_classes <- length(app_classes(chosen$levels)) == 2L
  suited <- two_classes && chosen$direction == "<" && !app_is_binary(source, chosen)
  if (suited && any(vapply(source$data[c(chosen$marker, chosen$rivals)], probability, NA))) TRUE
}
