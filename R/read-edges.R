# The rows at a table's edges that are not subjects: further rows of the header, and the summaries and
# footnotes under the data. A row is never left out if it has a label, such as "Female", that subjects have.

# Returns the header's `rows`, the `names` and `units` of the grid's columns, and `notes`. `first` is the
# row of names that was found among the `top` ones.
read_header <- function(grid, top, first, options) {
  none <- character(length(grid$columns))
  if (!options$header) {
    return(list(names = none, units = none))
  }
  header <- c(read_names_with_groups(grid, top, first), list(units = none))
  after <- top[top > first]
  while (length(header$rows) < 3L && length(after) > 1L) {
    longer <- read_extend_header(header, read_cells(grid, after), options$na)
    if (is.null(longer)) break
    header <- longer
    header$rows <- c(header$rows, after[[1L]])
    after <- after[-1L]
  }
  if (length(header$rows) > 1L) {
    header$notes <- paste0("Took ", read_name_lines(grid$lines[header$rows]), " as the header.")
  }
  header
}

# The line above the names belongs to the header if it fills their gaps, or tells repeated ones apart.
read_names_with_groups <- function(grid, top, first) {
  names <- read_cells(grid, first)[1L, ]
  above <- top[grid$lines[top] == grid$lines[[first]] - 1L]
  groups <- if (length(above) > 0L) read_cells(grid, above)[1L, ] else ""
  gaps <- !nzchar(names) & colSums(read_cells(grid, top[top >= first]) != "") > 0L
  needed <- any(gaps, duplicated(names) & nzchar(names))
  if (all(needed, sum(nzchar(groups)) > 1L, nzchar(groups[gaps]), !read_is_value(groups))) {
    list(rows = c(above, first), names = read_join_names(groups, names))
  } else {
    list(rows = first, names = names)
  }
}

# The header with the first row of `cells` added, or `NULL` if that row is data. A row of the header has
# only words, some of them over numbers. They are units, or else the row lacks what every subject has.
read_extend_header <- function(header, cells, na) {
  row <- cells[1L, ]
  cells <- cells[-1L, , drop = FALSE]
  filled <- nzchar(row) & !read_is_filler(row, na)
  if (any(read_is_result(row)) || any(read_has_label(row, cells, na))) {
    return(NULL)
  }
  results <- colSums(matrix(read_is_result(cells), nrow(cells)))
  numeric <- results > colSums(matrix(!read_is_filler(cells, na), nrow(cells))) / 2
  units <- filled & read_is_unit(row)
  unnamed <- filled & !nzchar(header$names)
  anonymous <- read_is_anonymous(row, cells, read_identifies(cells))
  # Columns with no unit may have a dash for one.
  worded <- filled | (anonymous & !any(filled) & !row %in% c("", na))
  if (!any(worded & numeric) || !any(anonymous, unnamed & numeric, all(units[filled & numeric]))) {
    return(NULL)
  }
  naming <- any(unnamed & !units)
  if (naming) header$names <- read_join_names(header$names, replace(row, !filled | units, ""))
  units <- if (naming) units else filled & numeric
  header$units[units] <- gsub("^[[(]|[])]$", "", row[units])
  header
}

# A column takes its lower name, after its group's if that name is repeated. A merged cell has its text in
# its first column only.
read_join_names <- function(upper, lower) {
  groups <- c("", upper[nzchar(upper)])[cumsum(nzchar(upper)) + 1L]
  repeated <- nzchar(lower) & lower %in% lower[duplicated(lower)]
  ifelse(repeated, trimws(paste(groups, lower)), ifelse(nzchar(lower), lower, upper))
}

# What people type where they have no value.
read_is_filler <- function(text, na) {
  words <- "^(\\W*|n\\.?[ad]\\.?|n/[ad]|unk(nown)?|missing|pending|none|not .*)$"
  text %in% na | (grepl(words, text, TRUE, TRUE) & !grepl("[^ -~\u2013\u2014]|%", text, perl = TRUE))
}

# Which cells of `row` are labels that their column of `cells` has too?
read_has_label <- function(row, cells, na) {
  seen <- colSums(cells == rep(row, each = nrow(cells))) > 0L
  seen & !read_is_filler(row, na) & !read_is_result(row)
}

# The columns that say who a row is: always filled, and with text or dates, or first and never repeated.
read_identifies <- function(cells) {
  numbers <- matrix(read_is_number(cells, ".") | read_is_number(cells, ","), nrow(cells))
  serial <- seq_len(ncol(cells)) == 1L & !anyDuplicated(cells[, 1L]) & all(grepl("^\\d*$", cells[, 1L]))
  colMeans(cells != "") >= 0.95 & (colMeans(numbers) < 0.5 | serial)
}

# Does `row` lack the first identifier, or have words where all of `cells` have digits?
read_is_anonymous <- function(row, cells, identifies) {
  j <- which.max(identifies)
  any(identifies) && (!nzchar(row[[j]]) || (!grepl("\\d", row[[j]]) && all(grepl("\\d|^$", cells[, j]))))
}

read_summary_words <- paste0(
  "(grand |sub-?)?totals?|totale|totaal|totaux|sum|summe|somme|suma|gesamt|overall|means?|average|avg|",
  "mittelwert|moyenne|gemiddelde|promedio|median[ae]?|s\\.?d\\.?|std\\.?( ?dev)?|stdev|standard deviation|",
  "variance|iqr|minimum|maximum|count"
)

# These may be names or initials, so they are left out only under another summary.
read_weak_summary_words <- "min|max|n|se|sem|range|q[13]|missing|all"

read_is_summary_label <- function(text, words = read_summary_words) {
  grepl(paste0("^(", words, ")($|[ :=(/,\u00b1])"), text, TRUE, TRUE)
}

# The rows to leave out of `rows`, the last of the table: from the first that is a summary or a note, if no
# subject follows it.
read_find_end <- function(grid, rows, options) {
  cells <- read_cells(grid, rows)
  count <- length(rows)
  ends <- NULL
  if (ncol(cells) > 1L && count > 2L) {
    # The upper rows show what a subject looks like.
    usual <- cells[seq_len(max(2L, ceiling(count / 2), count - 50L)), , drop = FALSE]
    identifies <- read_identifies(usual)
    for (k in seq(count, max(3L, count - 49L))) {
      kind <- read_row_kind(grid, rows, cells, k, identifies, options$na)
      if (kind == "subject") break
      if (kind == "summary") ends <- seq(k, count)
    }
  }
  read_check_last_rows(grid, rows, cells, setdiff(seq_len(count), ends))
  rows[ends]
}

# "subject", "summary" (or a note), or "unsure", for the row `k` of `cells`.
read_row_kind <- function(grid, rows, cells, k, identifies, na) {
  row <- cells[k, ]
  above <- cells[seq_len(k - 1L), , drop = FALSE]
  if (any(read_has_label(row, above, na))) {
    return("subject")
  }
  filled <- !read_is_filler(row, na)
  lead <- c(row[filled], "")[[1L]]
  anonymous <- read_is_anonymous(row, above, identifies)
  # In a double-spaced file, a gap must be wider than the others.
  gap <- diff(grid$lines[rows[k - 1:0]]) > max(diff(grid$lines[rows[1:2]]), diff(rows[k - 1:0]))
  room <- ncol(cells) > 2L || gap || identical(grid$fields[rows[[k]]], 1L)
  prose <- grepl("^[*#\u2020\u2021]|: |\\S+ \\S+ \\S", lead) || (anonymous && grepl(" ", lead, fixed = TRUE))
  evidence <- c(
    labelled = read_is_summary_label(lead) & sum(identifies & filled & !read_is_number(row, ".")) < 2L,
    set_apart = gap & anonymous,
    footnote = sum(filled) == 1L & !read_is_result(lead) & room & prose,
    arithmetic = read_sums_up(grid, rows[seq_len(k)], row, which(filled), anonymous)
  )
  doubts <- c(anonymous, sum(filled) < 2L, read_is_summary_label(lead, read_weak_summary_words))
  if (any(evidence)) "summary" else if (any(doubts)) "unsure" else "subject"
}

# Is each filled cell of `row`, the last of `rows`, a total, mean, median or standard deviation of its
# column? A row that is not `anonymous` needs two totals, or two means of three digits, and any row needs
# enough digits to rule out chance.
read_sums_up <- function(grid, rows, row, filled, anonymous) {
  written <- chartr(",", ".", row[filled])
  if (!all(length(filled) >= 2L - anonymous, length(rows) >= 5L, read_is_plain_number(written))) {
    return(FALSE)
  }
  telling <- anonymous && sum(nchar(gsub("\\D", "", written))) > 2L
  fails <- function(j) {
    above <- read_rough_numbers(grid$columns[[filled[[j]]]], seq_len(rows[[length(rows)]] - 1L))
    !read_is_summary_of(written[[j]], above, telling)
  }
  is.na(Position(fails, seq_along(filled)))
}

read_is_summary_of <- function(written, numbers, telling) {
  value <- as.double(written)
  slack <- 0.5001 * 10^-nchar(sub("^[^.]*\\.?", "", written)) + 1e-12 * abs(value)
  near <- function(summaries) any(abs(summaries - value) <= slack, na.rm = TRUE)
  if (near(sum(numbers)) && value > max(numbers, -Inf)) {
    TRUE
  } else if (telling) {
    near(c(mean(numbers), stats::median(numbers), stats::sd(numbers)))
  } else {
    near(mean(numbers)) && slack < 1e-3 * abs(value) && !value %in% numbers
  }
}

# The numbers in some rows of a grid's column, with either mark as decimal.
read_rough_numbers <- function(column, rows) {
  numbers <- column$numbers[rows] %||%
    suppressWarnings(as.double(chartr(",", ".", column$values)))[column$index[rows]]
  numbers[!is.na(numbers)]
}

# Warns of what was `kept` but may not be a subject: a summary's label among subjects, a last row with only
# numbers where all others have an identifier, or last rows with only a word or two where others are full.
read_check_last_rows <- function(grid, rows, cells, kept) {
  cells <- cells[kept, , drop = FALSE]
  count <- nrow(cells)
  lead <- cells[cbind(seq_len(count), max.col(cells != "", "first"))]
  doubtful <- read_is_summary_label(lead) & (mean(duplicated(lead)) < 0.2 | !lead %in% lead[duplicated(lead)])
  if (count > 4L) {
    last <- cells[count, ]
    identifies <- read_identifies(cells[-count, , drop = FALSE])
    doubtful[[count]] <- doubtful[[count]] ||
      (any(identifies) && !any(nzchar(last[identifies])) && all(read_is_result(last[nzchar(last)])))
    filled <- rowSums(cells != "")
    bare <- filled <= stats::median(filled) / 3 & rowSums(matrix(grepl("\\d", cells), count)) == 0L
    doubtful <- doubtful | rev(cumsum(rev(!bare)) == 0L)
  }
  if (count > 1L && any(doubtful) && mean(doubtful) <= 0.5) {
    lines <- grid$lines[rows[kept[doubtful]]]
    warn(
      "total_row", "Line ", format_count(lines[[1L]]), " of the file starts with \"",
      read_shorten(lead[doubtful][[1L]]), "\", and may be a summary or a note. If it is not a subject, ",
      "leave it out with `omit = ", deparse1(as.double(lines)), "`."
    )
  }
}
