# A report is a list of blocks of plain text, which become Markdown, and from that HTML or Word.

one_line <- function(text) {
  trimws(gsub("[[:cntrl:]]+", " ", enc2utf8(as.character(text))))
}

# Nothing in the result is markup, in CommonMark or in the dialects of GitHub and pandoc.
escape_markdown <- function(text) {
  gsub("([][\\\\`*_<>|~&$#@^{}]|:(?=//|[-+\\w]+:)|(?<=www)\\.)", "\\\\\\1", text, perl = TRUE)
}

# In running text, what our messages put between backticks becomes code, which is as inert.
markdown_prose <- function(text) {
  text <- one_line(text)
  spans <- gregexpr("`[^`]+`(?!`)", text, perl = TRUE)
  regmatches(text, spans, invert = TRUE) <- lapply(regmatches(text, spans, invert = TRUE), escape_markdown)
  sub("^([0-9]*)([-+.)=])", "\\1\\\\\\2", text)
}

markdown_table <- function(columns) {
  cells <- lapply(seq_along(columns), function(j) {
    column <- escape_markdown(one_line(c(names(columns)[[j]], columns[[j]])))
    width <- nchar(column, "width")
    column <- paste0(column, strrep(" ", pmax(min(max(width, 3L), 60L) - width, 0L)))
    append(column, paste0(":", strrep("-", min(max(width, 3L), 60L) - 1L)), 1L)
  })
  paste("|", do.call(paste, c(cells, sep = " | ")), "|")
}

# `images` has the file of each figure, by its name. A figure without one is left out.
markdown_lines <- function(blocks, images = character()) {
  lines <- lapply(blocks, function(block) {
    content <- block$content
    switch(block$type,
      heading = paste(strrep("#", block$depth %||% 2L), escape_markdown(one_line(content))),
      paragraph = markdown_prose(content), list = paste("-", markdown_prose(content)),
      table = markdown_table(content),
      code = {
        fence <- strrep("`", max(2L, unlist(lapply(gregexpr("`+", content), attr, "match.length"))) + 1L)
        c(paste0(fence, "r"), enc2utf8(content), fence)
      },
      figure = if (block$name %in% names(images)) {
        link <- utils::URLencode(images[[block$name]], reserved = TRUE, repeated = TRUE)
        c(paste0("![", escape_markdown(one_line(content)), "](", link, ")"), "", markdown_prose(content))
      }
    )
  })
  utils::head(unlist(lapply(Filter(length, lines), c, "")), -1L)
}

write_utf8 <- function(lines, path) {
  writeLines(enc2utf8(lines), path, useBytes = TRUE)
}

# Draws the figures into `folder`, and returns their files' names.
write_figures <- function(blocks, folder, stem) {
  figures <- Filter(function(block) block$type == "figure", blocks)
  files <- vapply(figures, function(figure) {
    file <- paste0(stem, "-", figure$name, ".png")
    # A device reads `%` in a path as a page number.
    grDevices::png(gsub("%", "%%", file.path(folder, file), fixed = TRUE), 6, 5.4, "in", 10, res = 200)
    on.exit(grDevices::dev.off())
    quietly(do.call(plot, figure$arguments))
    file
  }, "")
  stats::setNames(files, vapply(figures, `[[`, "", "name"))
}

report_style <- "<style>
body { max-width: 54em; font-family: sans-serif; line-height: 1.45; }
th, td { padding: 0.25em 1em 0.25em 0; vertical-align: top; font-size: 0.9em; }
img { max-width: min(100%, 36em); }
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
  write_utf8(markdown_lines(blocks, write_figures(blocks, folder, "figure")), file.path(folder, "report.md"))
  writeLines(report_style, file.path(folder, "style.html"))
  whole <- if (rmarkdown::pandoc_available("2.19")) "--embed-resources" else "--self-contained"
  page <- c("--standalone", whole, "--include-in-header=style.html", "--metadata=pagetitle:Report")
  # Only pandoc runs, and not knitr, so that no text is ever taken for code.
  rmarkdown::pandoc_convert(
    "report.md", c(html = "html5", docx = "docx")[[format]], "commonmark+pipe_tables", "report.out",
    options = c("--no-highlight", if (format == "html") page), wd = folder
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
