# Makes inst/report/reference.docx, the styles of a report in Word: Rscript tools/reference-docx.R

# Sizes are in points. `layout` and `font` are further properties, in Word's XML.
style <- function(id, name, size = 11, before = 0, after = 0, layout = "", font = "", level = NULL) {
  paste0(
    "<w:style w:type=\"paragraph\" w:styleId=\"", id, "\"", if (id == "Normal") " w:default=\"1\"", ">",
    "<w:name w:val=\"", name, "\"/>", if (id != "Normal") "<w:basedOn w:val=\"Normal\"/>", "<w:qFormat/>",
    "<w:pPr>", layout, "<w:spacing w:before=\"", 20 * before, "\" w:after=\"", 20 * after, "\"/>",
    if (!is.null(level)) paste0("<w:outlineLvl w:val=\"", level, "\"/>"), "</w:pPr>",
    "<w:rPr>", font, "<w:sz w:val=\"", 2 * size, "\"/></w:rPr></w:style>"
  )
}

typeface <- function(name) sprintf("<w:rFonts w:ascii=\"%1$s\" w:hAnsi=\"%1$s\" w:cs=\"%1$s\"/>", name)
kept <- "<w:keepNext/><w:keepLines/>"
word <- "xmlns:w=\"http://schemas.openxmlformats.org/wordprocessingml/2006/main\""

files <- list(
  `word/styles.xml` = c(
    paste0("<w:styles ", word, "><w:docDefaults><w:rPrDefault><w:rPr>", typeface("Times New Roman")),
    "<w:lang w:val=\"en-GB\"/></w:rPr></w:rPrDefault></w:docDefaults>",
    style("Normal", "Normal", layout = "<w:widowControl/>"), style("BodyText", "Body Text", after = 7),
    style("FirstParagraph", "First Paragraph", after = 7), style("Compact", "Compact", 10, after = 3),
    style("Heading1", "heading 1", 15, after = 6, layout = kept, font = "<w:b/>", level = 0L),
    style("Heading2", "heading 2", 12, 12, 4, kept, "<w:b/>", level = 1L),
    style("TableCaption", "Table Caption", 10, 8, 4, kept), style("TableText", "Table Text", 10, 0.75, 0.75),
    style("TableNote", "Table Note", 9, 3, 8, "<w:keepLines/>"), style("Figure", "Figure", 10, 6, 2, kept),
    style("Caption", "caption", 10, 2, 8, "<w:keepLines/>"), style("SourceCode", "Source Code", 9),
    "<w:style w:type=\"character\" w:styleId=\"VerbatimChar\"><w:name w:val=\"Verbatim Char\"/>",
    paste0("<w:rPr>", typeface("Courier New"), "<w:sz w:val=\"17\"/></w:rPr></w:style></w:styles>")
  ),
  # A4, with margins of an inch.
  `word/document.xml` = c(
    paste0("<w:document ", word, "><w:body><w:p/><w:sectPr><w:pgSz w:w=\"11906\" w:h=\"16838\"/>"),
    "<w:pgMar w:top=\"1440\" w:right=\"1440\" w:bottom=\"1440\" w:left=\"1440\" w:header=\"720\"",
    " w:footer=\"720\" w:gutter=\"0\"/></w:sectPr></w:body></w:document>"
  )
)

# pandoc takes every other part from its own reference document.
target <- file.path(normalizePath("inst/report"), "reference.docx")
folder <- tempfile()
dir.create(file.path(folder, "word"), recursive = TRUE)
for (name in names(files)) {
  xml <- c("<?xml version=\"1.0\" encoding=\"UTF-8\"?>", paste(files[[name]], collapse = ""))
  writeLines(xml, file.path(folder, name))
}
unlink(target)
setwd(folder)
utils::zip(target, names(files), flags = "-9Xq")
