# A report is a list of blocks of plain text, which become Markdown, and from that HTML or Word.

one_line <- function(text) {
  trimws(gsub("[[:cntrl:]]+", " ", enc2utf8(as.character(text))))
}

# Nothing in the result is markup, in CommonMark or in the dialects of GitHub and pandoc.
escape_markdown <- function(text) {
  gsub("([][\\\\`*_<>|~&$#@^{}]|:(?=//|[-+\\w]+:)|(?<=www)\\.)", "\\\\\\1", text, perl = TRUE)
}

# The same for HTML and XML.
escape_markup <- function(text) {
  escapes <- c(`&` = "&amp;", `<` = "&lt;", `>` = "&gt;")
  for (mark in names(escapes)) text <- gsub(mark, escapes[[mark]], text, fixed = TRUE)
  text
}

# In a list, what our messages put between backticks becomes `code`, which is as inert.
markdown_prose <- function(text, code = FALSE) {
  text <- one_line(text)
  spans <- gregexpr(if (code) "`[^`]+`(?!`)" else "(*FAIL)", text, perl = TRUE)
  regmatches(text, spans, invert = TRUE) <- lapply(regmatches(text, spans, invert = TRUE), escape_markdown)
  sub("^([0-9]*)([-+.)=:])", "\\1\\\\\\2", text)
}

markdown_table <- function(block) {
  columns <- block$content
  cells <- lapply(seq_along(columns), function(j) {
    column <- escape_markdown(one_line(c(names(columns)[[j]], columns[[j]])))
    if (j == 1L) column <- paste0(ifelse(c(FALSE, block$indent), "\u00a0\u00a0\u00a0", ""), column)
    width <- nchar(column, "width")
    column <- paste0(column, strrep(" ", pmax(min(max(width, 3L), 60L) - width, 0L)))
    append(column, paste0(":", strrep("-", min(max(width, 3L), 60L) - 1L)), 1L)
  })
  c(
    markdown_caption(block$number, block$caption), "", paste("|", do.call(paste, c(cells, sep = " | ")), "|"),
    if (!is.null(block$note)) c("", markdown_prose(block$note))
  )
}

markdown_caption <- function(number, caption) {
  paste0("**", number, "** ", escape_markdown(one_line(caption)))
}

markdown_image <- function(block, images) {
  link <- utils::URLencode(images[[block$name]], reserved = TRUE, repeated = TRUE)
  paste0("![", escape_markdown(one_line(block$content)), "](", link, ")")
}

# `lines` between fences that none of them can close.
fenced <- function(lines, language) {
  fence <- strrep("`", max(2L, unlist(lapply(gregexpr("`+", lines), attr, "match.length"))) + 1L)
  c(paste0(fence, language), enc2utf8(lines), fence)
}

# `images` has the file of each figure, by its name. A figure without one has only its caption. Code without a
# `language` is not highlighted by any pandoc.
markdown_block <- function(block, images, language = "") {
  content <- block$content
  switch(block$type,
    heading = paste(strrep("#", block$depth %||% 2L), escape_markdown(one_line(content))),
    paragraph = markdown_prose(content), list = paste("-", markdown_prose(content, code = TRUE)),
    table = markdown_table(block), code = fenced(content, language),
    figure = if (block$name %in% names(images)) {
      c(markdown_image(block, images), "", markdown_caption(block$number, content))
    } else {
      markdown_caption(block$number, "Not included in this format.")
    }
  )
}

markdown_lines <- function(blocks, images = character(), write = function(...) markdown_block(..., "r")) {
  utils::head(unlist(lapply(lapply(blocks, write, images), c, "")), -1L)
}

# Keeps each interval on one line, and gives its numbers a minus sign, after which no line breaks.
typeset <- function(text) {
  number <- "-?(?:[0-9][0-9.,]*(?:e[-+][0-9]+)?|infinity)"
  pattern <- paste0("(?<![^ (])(?:", number, " to ", number, "|-[0-9.]+(?= \\(|$)|(?:p [=<]|<) [01][.0-9]*$)")
  found <- gregexpr(pattern, text, perl = TRUE)
  regmatches(text, found) <- lapply(regmatches(text, found), chartr, old = "- ", new = "\u2212\u00a0")
  text
}

typeset_block <- function(block) {
  if (block$type == "paragraph") block$content <- typeset(block$content)
  if (block$type == "table") block$content[-1L] <- lapply(block$content[-1L], typeset)
  block
}

write_utf8 <- function(lines, path) {
  writeLines(enc2utf8(lines), path, useBytes = TRUE)
}

# Draws the figures into `folder`, and returns their files' names.
write_figures <- function(blocks, folder, stem) {
  figures <- Filter(function(block) block$type == "figure", blocks)
  files <- vapply(figures, function(figure) {
    file <- paste0(stem, "-", figure$name, ".png")
    current <- grDevices::dev.cur()
    # A device reads `%` in a path as a page number.
    path <- gsub("%", "%%", file.path(folder, file), fixed = TRUE)
    grDevices::png(path, figure$inches[[1L]], figure$inches[[2L]], "in", 10, res = 300)
    on.exit({
      grDevices::dev.off()
      if (current > 1L) grDevices::dev.set(current)
    })
    graphics::par(mar = c(4.1, 4.1, 2.1, 0.8))
    with_fixed_seed(quietly(do.call(figure$draw, figure$arguments)))
    file
  }, "")
  stats::setNames(files, vapply(figures, `[[`, "", "name"))
}

report_style <- "<style>
body { max-width: 54em; font-family: sans-serif; line-height: 1.45; }
th, td { padding: 0.25em 1em 0.25em 0; vertical-align: top; font-size: 0.9em; }
img { max-width: min(100%, 36em); }
table { margin-top: 0.3em; break-inside: avoid; }
thead { border-top: 1px solid; }
pre code { white-space: pre-wrap; }
</style>"

write_report <- function(blocks, file) {
  format <- tolower(sub(".*\\.", "", basename(file)))
  if (format == "md") {
    images <- write_figures(blocks, dirname(file), sub("\\.[^.]*$", "", basename(file)))
    return(write_utf8(markdown_lines(blocks, images), file))
  }
  folder <- tempfile("report")
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  images <- write_figures(blocks, folder, "figure")
  write <- if (format == "docx") word_block else markdown_block
  write_utf8(markdown_lines(lapply(blocks, typeset_block), images, write), file.path(folder, "report.md"))
  options <- if (format == "docx") {
    file.copy(system.file("report", "reference.docx", package = "veribias"), folder)
    "--reference-doc=reference.docx"
  } else {
    writeLines(report_style, file.path(folder, "style.html"))
    whole <- if (rmarkdown::pandoc_available("2.19")) "--embed-resources" else "--self-contained"
    c("--standalone", whole, "--include-in-header=style.html", "--metadata=pagetitle:Report")
  }
  # Only pandoc runs, and not knitr, so that no text is ever taken for code.
  rmarkdown::pandoc_convert(
    "report.md", c(html = "html5", docx = "docx")[[format]],
    "commonmark+pipe_tables+raw_attribute+fenced_divs",
    "report.out", options = options, wd = folder
  )
  if (!suppressWarnings(file.copy(file.path(folder, "report.out"), file, overwrite = TRUE))) {
    abort("bad_file", "Cannot write ", quoted(file), ". Close it if it is open in another program.")
  }
}

check_report_file <- function(file) {
  if (!is.character(file) || length(file) != 1L || !grepl("\\.(html|docx|md)$", file, ignore.case = TRUE)) {
    abort("bad_argument", "`file` must end in .html, .docx or .md, and is ", describe(file), ".")
  }
  if (dir.exists(file) || file.access(dirname(file), 2L) != 0L) {
    abort("bad_file", "Cannot write ", quoted(file), ". Choose a file in a folder that exists.")
  }
  if (!grepl("\\.md$", file, ignore.case = TRUE)) {
    check_installed("rmarkdown", "A report in HTML or Word")
    if (!rmarkdown::pandoc_available("2.11")) {
      abort("missing_package", "A report in HTML or Word needs pandoc 2.11 or later. A .md file does not.")
    }
  }
  file
}
