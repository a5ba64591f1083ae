# Runs every benchmark, each in its own process, and rewrites the results in docs/benchmarks.md:
# tools/run Rscript bench/run.R

sections <- list(
  "ROC curves and surfaces" = c("roc", "summaries", "nonignorable"),
  "Time-dependent ROC curves" = "horizon",
  "Regression and standardisation" = c("regress", "effect", "misclass", "hazards"),
  "Subtypes, confusion matrices and files" = c("subtypes", "confusion", "read")
)
stopifnot(setequal(paste0(c(unlist(sections), "common", "run"), ".R"), list.files("bench", "\\.R$")))

rows_of <- function(name) {
  script <- file.path("bench", paste0(name, ".R"))
  message("Running ", script)
  printed <- system2(file.path(R.home("bin"), "Rscript"), script, stdout = TRUE)
  if (!is.null(attr(printed, "status"))) stop(script, " failed")
  writeLines(printed)
  grep("^\\|", printed, value = TRUE)
}
tables <- unlist(Map(names(sections), sections, f = function(heading, scripts) {
  c(
    paste("###", heading), "", "| Job | Against | Ours | Theirs | Ratio | Target | Met |",
    "|---|---|--:|--:|--:|--:|---|", unlist(lapply(scripts, rows_of)), ""
  )
}))

processor <- sub(".*: ", "", grep("^model name", readLines("/proc/cpuinfo"), value = TRUE)[[1L]])
versions <- c(
  paste("veribias", utils::packageVersion("veribias")), paste("R", getRversion()),
  sub(" \\(.*", "", system2("rustc", "--version", stdout = TRUE)), basename(extSoftVersion()[["BLAS"]])
)
page <- readLines("docs/benchmarks.md")
writeLines(con = "docs/benchmarks.md", c(
  page[seq_len(match("## Results", page))], "",
  paste0("From one run on two threads of ", processor, ", with ", toString(versions), "."), "",
  tables, page[match("## Method", page):length(page)]
))
