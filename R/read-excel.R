# Excel workbooks, through readxl. Each cell is read with its own type, since readxl would otherwise
# guess a column's from its first rows and blank the cells that disagree.

# Returns a table as read_lay_out() does, with its `source` and the `origin` of its serial dates.
read_workbook <- function(path, options) {
  read_with_book(path, options, function(book) {
    sheet <- read_choose_sheet(book, options)
    outline <- book$outline(sheet)
    extent <- read_sheet_extent(outline, options)
    read_warn_error_cells(read_addresses(outline, intersect(outline$errors, which(!extent$stray))))
    table <- read_lay_out(read_sheet_grid(book, sheet, extent), options)
    table <- read_scale_percents(read_fill_merged(table, outline$merged), outline, options)
    others <- paste0("\"", book$sheets, "\"", ifelse(book$hidden, " (hidden)", ""))[-sheet]
    strays <- read_addresses(outline, which(extent$stray))
    table$notes <- c(
      if (length(others) > 0L) paste0("Other sheets: ", enumerate(others), "."),
      if (length(strays) > 0L) paste0("Left out ", enumerate(strays), ", far from the table."), table$notes
    )
    c(table, list(source = paste0("the Excel sheet \"", book$sheets[[sheet]], "\""), origin = book$origin))
  })
}

# The position of the sheet that was asked for, or else of the largest visible table. A codebook can
# outgrow the data of a small study, and a cover sheet has one column, so both come last.
read_choose_sheet <- function(book, options) {
  sheet <- options$sheet
  if (is.null(sheet)) {
    sizes <- read_sheet_sizes(book)
    about <- grepl("code ?book|dictionary|legend|read ?me|^(notes|variables|key)$", sizes$name, TRUE)
    return(order(sizes$cells == 0L, sizes$hidden, sizes$columns < 2L, about, -sizes$cells)[[1L]])
  }
  position <- match(sheet, if (is.numeric(sheet)) seq_along(book$sheets) else book$sheets)
  if (length(position) != 1L || is.na(position)) {
    abort(
      "bad_argument", "`sheet` must be ", quoted(book$sheets, "or"), ", or its position, not ",
      describe(sheet), ".", if (is.character(sheet)) near_match(sheet[1L], book$sheets)
    )
  }
  position
}

# readxl allocates every cell up to the last one. Returns the `rows` and `columns` to ask it for, and which
# cells are `stray`: the last few, past a gap of 1,000 rows or 100 columns.
read_sheet_extent <- function(outline, options) {
  past_gap <- function(at, gap) {
    used <- sort(unique(at))
    edges <- used[which(diff(used) > gap)]
    few <- Filter(function(edge) sum(at > edge) <= min(10, length(at) / 4), utils::tail(edges, 10L))
    at > min(few, Inf)
  }
  stray <- past_gap(outline$rows, 1000L) | past_gap(outline$columns, 100L)
  read_check_rows(sum(!stray))
  rows <- max(outline$rows[!stray])
  columns <- max(outline$columns[!stray])
  read_check_size(rows, columns, options)
  if (as.double(rows) * columns > read_most_cells(10 * length(stray)) / 10) read_abort_sparse(rows, columns)
  list(rows = rows, columns = columns, stray = stray)
}

read_sheet_grid <- function(book, sheet, extent) {
  cells <- read_sheet_cells(book$path, sheet, "list", c(extent$rows, extent$columns))
  columns <- lapply(unname(as.list(cells)), read_sheet_column)
  filled <- lapply(columns, function(column) nzchar(column$values))
  lines <- which(Reduce(`|`, filled, FALSE))
  positions <- which(vapply(filled, any, NA))
  columns <- Map(c, columns[positions], position = positions, list(list(index = lines)))
  list(columns = columns, lines = lines, positions = positions, line_count = extent$rows)
}

# A cell that is merged down a column holds its value in its first row alone, and means it for all.
read_fill_merged <- function(table, merged) {
  merged <- matrix(merged, 3L)
  first <- match(merged[1L, ], table$lines)
  below <- findInterval(merged[3L, ], table$lines) - first
  filled <- character()
  for (name in names(table$columns)) {
    column <- table$columns[[name]]
    own <- which(merged[2L, ] == column$position & below > 0L)
    from <- read_index(column)[rep(first[own], below[own])]
    to <- column$rows[sequence(below[own], first[own] + 1L)]
    if (!any(nzchar(column$values[from]))) next
    column$index[to] <- from
    column$counts <- tabulate(read_index(column), length(column$values))
    column$values[column$counts == 0L] <- ""
    table$columns[[name]] <- column
    filled <- c(filled, name)
  }
  if (length(filled) > 0L) {
    table$notes <- c(
      table$notes, paste0("Gave merged cells to each of their rows in ", backticked(filled), ".")
    )
  }
  table
}

# A sheet stores 12% as 0.12, but ">50%" as text. In a column of such numbers, this puts the text on their
# scale.
read_scale_percents <- function(table, outline, options) {
  percent <- which(outline$percent %||% FALSE)
  shown <- split(outline$rows[percent], outline$columns[percent])
  for (name in names(table$columns)) {
    column <- table$columns[[name]]
    styled <- shown[[as.character(column$position)]]
    numbers <- which(!is.na(column$exact) & nzchar(column$values))
    if (!any(numbers %in% styled)) next
    pattern <- "^([<>=\u2264\u2265]*)\\h*(-?\\d*[.,]?\\d+)\\h*%$"
    texts <- grep(pattern, column$values, perl = TRUE)
    part <- function(which) sub(pattern, which, column$values[texts], perl = TRUE)
    fractions <- sprintf("%.15g", as.double(chartr(",", ".", part("\\2"))) / 100)
    bare <- c(
      setdiff(numbers[column$exact[numbers] != 0], styled), grep("^[<>\u2264\u2265][^%]*$", column$values)
    )
    if (length(bare) > 0L) {
      warn(
        "mixed_units", read_point_at(column, seq_along(column$values) %in% bare, name, table$lines),
        " with no per cent sign, but other rows are per cents, read as fractions. Check its scale."
      )
    }
    column$values[texts] <- paste0(part("\\1"), chartr(".", options$decimal %||% ".", fractions))
    table$columns[[name]] <- column
    table$notes <- c(table$notes, paste0("Read the per cents of `", name, "` as fractions: 50% is 0.5."))
  }
  table
}

read_sheet_cells <- function(path, sheet, type, last = c(NA, NA)) {
  read_or_abort(format = "excel", readxl::read_excel(
    path, sheet, readxl::cell_limits(c(1L, 1L), last), col_names = FALSE, col_types = type, trim_ws = FALSE,
    progress = FALSE, .name_repair = "minimal"
  ))
}

# "B7", for some cells of an outline.
read_addresses <- function(outline, cells) {
  name <- function(j) if (j > 0L) paste0(name((j - 1L) %/% 26L), LETTERS[(j - 1L) %% 26L + 1L])
  paste0(vapply(pmax(outline$columns[cells], 1L), name, ""), outline$rows[cells])
}

read_warn_error_cells <- function(errors) {
  if (length(errors) > 0L) {
    warn(
      "ambiguous_value", "The sheet has an error such as #DIV/0! in ",
      if (length(errors) > 1L) "cells " else "cell ",
      enumerate(errors, most = 5L), ", which was read as missing. Correct it if it is not."
    )
  }
}

# A list of cells as text `values`, and the `exact` numbers among them.
read_sheet_column <- function(cells) {
  timed <- vapply(cells, is.object, NA)
  numeric <- vapply(cells, is.numeric, NA)
  other <- !timed & !numeric
  numbers <- replace(rep(NA_real_, length(cells)), numeric, as.double(unlist(cells[numeric])))
  text <- character(length(cells))
  text[numeric] <- sprintf("%.15g", numbers[numeric])
  text[other] <- vapply(cells[other], as.character, "")
  times <- format(.POSIXct(round(as.double(unlist(cells[timed]))), "UTC"), "%Y-%m-%d %H:%M:%S")
  text[timed] <- sub("^1899-12-31 | 00:00:00$", "", times)
  list(values = read_tidy_text(replace(text, is.na(text), "")), exact = numbers)
}
