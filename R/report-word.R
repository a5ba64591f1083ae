# Tables and captions in Word's own XML, since pandoc can neither fit a column to its text nor keep a row on
# one page. The styles are those of inst/report/reference.docx, which tools/reference-docx.R makes.

# In points: the width of the text on the page, a cell's margins together, and an indent.
word_sizes <- c(page = 451, margins = 8, indent = 10)

word_block <- function(block, images) {
  raw <- function(...) fenced(c(...), "{=openxml}")
  caption <- function(text, style) {
    word_paragraph(paste0(word_run(block$number, "<w:b/>"), word_run(text, lead = " ")), style)
  }
  if (block$type == "table") {
    note <- word_paragraph(word_run(block$note %||% ""), "TableNote")
    raw(caption(block$caption, "TableCaption"), word_table(block), note)
  } else if (block$type == "figure") {
    c(
      "::: {custom-style=\"Figure\"}", markdown_image(block, images), ":::", "",
      raw(caption(block$content, "Caption"))
    )
  } else if (isTRUE(block$new_page)) {
    raw(word_paragraph(word_run(block$content), "Heading1", "<w:pageBreakBefore/>"))
  } else {
    markdown_block(block, images)
  }
}

word_run <- function(text, properties = "", lead = "") {
  text <- escape_markup(one_line(text))
  paste0("<w:r><w:rPr>", properties, "</w:rPr><w:t xml:space=\"preserve\">", lead, text, "</w:t></w:r>")
}

word_paragraph <- function(runs, style, properties = "") {
  paste0("<w:p><w:pPr><w:pStyle w:val=\"", style, "\"/>", properties, "</w:pPr>", runs, "</w:p>")
}

# No less than the width of each text in Times, bold or not, in multiples of the font's size.
text_ems <- function(text) {
  count <- function(pattern) nchar(text) - nchar(gsub(pattern, "", text, perl = TRUE))
  0.56 * nchar(text, "width") - 0.22 * count("[ \u00a0.,:;()fijlt-]") - 0.05 * count("[0-9]") +
    0.23 * count("[\\p{Lu}mw%]") + 0.22 * count("[MW%@\\p{Cyrillic}]")
}

# The font's `size`, and the columns' `widths`, in points. No word is broken, unless the smallest size cannot
# hold it. If one column can wrap so that the others need not, it does.
fit_columns <- function(cells, indent) {
  each <- function(measure) {
    vapply(seq_along(cells), function(j) max(measure(cells[[j]]) + (j == 1L) * indent), 0)
  }
  longest <- function(text) {
    vapply(strsplit(text, " ", fixed = TRUE), function(words) max(text_ems(words), 0), 0)
  }
  least <- each(longest)
  # A heading may take several lines.
  most <- pmax(least, each(function(text) replace(text_ems(text), 1L, min(text_ems(text[[1L]]), 9))))
  room <- word_sizes[["page"]] - length(cells) * word_sizes[["margins"]]
  size <- max(min(floor(2 * room / sum(least)) / 2, 10), 6)
  spare <- max(room / size - sum(least), 0)
  wanted <- most - least
  widest <- which.max(wanted)
  rest <- spare - sum(wanted[-widest])
  widths <- if (rest >= min(wanted[[widest]], max(17 - least[[widest]], 0))) {
    replace(most, widest, least[[widest]] + min(rest, wanted[[widest]]))
  } else {
    least + spare * wanted / sum(wanted)
  }
  list(size = size, widths = word_sizes[["margins"]] + room * widths / sum(widths))
}

word_table <- function(block) {
  cells <- Map(function(name, column) one_line(c(name, column)), names(block$content), block$content)
  indent <- c(FALSE, block$indent)
  count <- length(indent)
  # The heading of a block runs across the table.
  across <- c(FALSE, !Reduce(`|`, lapply(block$content[-1L], nzchar), length(cells) == 1L))
  layout <- fit_columns(lapply(cells, `[`, !across), indent[!across] * word_sizes[["indent"]] / 6)
  twips <- round(20 * layout$widths)
  rule <- function(side) {
    paste0("<w:", side, " w:val=\"single\" w:sz=\"6\" w:space=\"0\" w:color=\"000000\"/>")
  }
  head <- seq_len(count) == 1L
  # A table stays on one page with its note, if it fits half of one or is among the main results.
  most <- if (isTRUE(block$whole)) 42L else 20L
  together <- ifelse(count <= most | head | across | seq_len(count) == count, "<w:keepNext/>", "")
  font <- paste0(ifelse(head, "<w:b/>", ""), "<w:sz w:val=\"", 2 * layout$size, "\"/>")
  columns <- lapply(seq_along(cells), function(j) {
    inset <- ifelse(indent & j == 1L, paste0("<w:ind w:left=\"", 20 * word_sizes[["indent"]], "\"/>"), "")
    cell <- paste0(
      "<w:tc><w:tcPr><w:tcW w:w=\"", ifelse(across, sum(twips), twips[[j]]), "\" w:type=\"dxa\"/>",
      ifelse(across, paste0("<w:gridSpan w:val=\"", length(cells), "\"/>"), ""),
      ifelse(head, paste0("<w:tcBorders>", rule("bottom"), "</w:tcBorders><w:vAlign w:val=\"bottom\"/>"), ""),
      "</w:tcPr>", word_paragraph(word_run(cells[[j]], font), "TableText", paste0(together, inset)), "</w:tc>"
    )
    replace(cell, across & j > 1L, "")
  })
  margin <- paste0(" w:w=\"", 10 * word_sizes[["margins"]], "\" w:type=\"dxa\"/>")
  c(
    paste0(
      "<w:tbl><w:tblPr><w:tblW w:w=\"", sum(twips), "\" w:type=\"dxa\"/><w:tblBorders>", rule("top"),
      rule("bottom"), "</w:tblBorders><w:tblLayout w:type=\"fixed\"/><w:tblCellMar><w:left", margin,
      "<w:right",
      margin, "</w:tblCellMar></w:tblPr><w:tblGrid>",
      paste0("<w:gridCol w:w=\"", twips, "\"/>", collapse = ""),
      "</w:tblGrid>"
    ),
    paste0(
      "<w:tr><w:trPr><w:cantSplit/>", ifelse(head, "<w:tblHeader/>", ""), "</w:trPr>",
      do.call(paste0, columns),
      "</w:tr>"
    ),
    "</w:tbl>"
  )
}
