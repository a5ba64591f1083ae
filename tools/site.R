# Builds the pkgdown site in site/, with the pages of docs/: tools/build && tools/run Rscript tools/site.R

site <- pkgdown::as_pkgdown(".")
pkgdown::build_site(site, install = FALSE, new_process = FALSE, preview = FALSE)

pages <- file.path(site$dst_path, "docs")
dir.create(pages, showWarnings = FALSE)
invisible(file.copy(Sys.glob("docs/*.png"), pages, overwrite = TRUE))
for (path in Sys.glob("docs/*.md")) {
  lines <- readLines(path, encoding = "UTF-8")
  body <- gsub("<table>", "<table class=\"table\">", commonmark::markdown_html(lines[-1L], extensions = TRUE))
  page <- list(pagetitle = sub("^# ", "", lines[[1L]]), body = body)
  pkgdown::render_page(site, "title-body", page, sub("md$", "html", path), depth = 1L)
}

# The README's links are the repository's.
home <- file.path(site$dst_path, "index.html")
writeLines(gsub("\"vignettes/([^\"]+)\\.Rmd\"", "\"articles/\\1.html\"", readLines(home)), home)
