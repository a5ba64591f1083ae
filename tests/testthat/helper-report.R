# A report's Markdown as one text, without its escapes.
report_text <- function(report) {
  gsub("\\\\(.)", "\\1", paste(format(report), collapse = " "))
}

markdown_cells <- function(lines) {
  lapply(
    strsplit(lines, "(?<!\\\\)\\|", perl = TRUE), function(row) trim_spaces(gsub("\\\\(.)", "\\1", row[-1L]))
  )
}

# The cells of the first table row that starts with `first`.
report_row <- function(report, first) {
  Find(
    function(row) identical(row[1L], first), markdown_cells(grep("^\\|", format(report), value = TRUE))
  )[-1L]
}

# The columns of the first table whose caption has `caption`.
report_table <- function(report, caption) {
  lines <- format(report)
  lines <- lines[-seq_len(grep(paste0("^\\*\\*Table.*", caption), lines)[[1L]] + 1L)]
  rows <- do.call(rbind, markdown_cells(lines[seq_len(match("", lines) - 1L)][-2L]))
  stats::setNames(lapply(asplit(rows[-1L, , drop = FALSE], 2L), c), rows[1L, ])
}

number_texts <- function(cell) {
  cell <- gsub(",", "", chartr("\u2212", "-", cell), fixed = TRUE)
  regmatches(cell, gregexpr("-?([0-9.]+|infinity)", cell))[[1L]]
}

cell_numbers <- function(cell) {
  as.double(number_texts(cell))
}

# Each of `cells` is a row's estimate and limits, rounded to at least two decimals.
expect_rounded <- function(cells, table) {
  expect_length(cells, nrow(table))
  for (j in seq_along(cells)) {
    places <- unique(nchar(sub("^[^.]*\\.?", "", grep("[0-9]", number_texts(cells[[j]]), value = TRUE))))
    expect_true(length(places) == 1L && places >= 2L)
    expected <- c(table$estimate[[j]], table$conf.low[[j]], table$conf.high[[j]])
    expect_equal(cell_numbers(cells[[j]]), round(expected, places))
  }
}

skip_without_pandoc <- function() {
  skip_if_not_installed("rmarkdown")
  skip_if_not(rmarkdown::pandoc_available("2.11"))
}

# A Word file's `xml`, its `text`, and its `tables` as matrices.
read_word <- function(path) {
  folder <- withr::local_tempdir()
  xml <- readLines(utils::unzip(path, "word/document.xml", exdir = folder), warn = FALSE, encoding = "UTF-8")
  xml <- paste(xml, collapse = "")
  within <- function(xml, tag) {
    regmatches(xml, gregexpr(paste0("<w:", tag, ">.*?</w:", tag, ">"), xml, perl = TRUE))[[1L]]
  }
  plain <- function(xml) {
    text <- gsub("<[^>]*>", "", gsub("</w:p>", " ", xml, fixed = TRUE))
    marks <- c(lt = "<", gt = ">", quot = "\"", `#39` = "'", amp = "&")
    for (name in names(marks)) text <- gsub(paste0("&", name, ";"), marks[[name]], text, fixed = TRUE)
    trimws(text)
  }
  tables <- lapply(within(xml, "tbl"), function(table) {
    rows <- lapply(within(table, "tr"), function(row) plain(within(row, "tc")))
    do.call(rbind, lapply(rows, function(row) c(row, character(length(rows[[1L]]) - length(row)))))
  })
  list(xml = xml, text = chartr("\u00a0\u2212", " -", plain(xml)), tables = tables)
}
