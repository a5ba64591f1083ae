# Runs every benchmark, each in its own process, and rewrites the table of docs/benchmarks.md:
# tools/run Rscript bench/run.R

scripts <- setdiff(list.files("bench", "\\.R$"), c("common.R", "run.R"))
rows <- unlist(lapply(scripts[order(scripts != "roc.R")], function(script) {
  message("Running bench/", script)
  printed <- system2(file.path(R.home("bin"), "Rscript"), file.path("bench", script), stdout = TRUE)
  if (!is.null(attr(printed, "status"))) stop("bench/", script, " failed")
  writeLines(printed)
  grep("^\\|", printed, value = TRUE)
}))

processor <- sub(".*: ", "", grep("^model name", readLines("/proc/cpuinfo"), value = TRUE)[[1L]])
versions <- c(
  paste("R", getRversion()), sub(" \\(.*", "", system2("rustc", "--version", stdout = TRUE)),
  basename(extSoftVersion()[["BLAS"]])
)
page <- readLines("docs/benchmarks.md")
writeLines(con = "docs/benchmarks.md", c(
  page[seq_len(match("## Results", page))], "",
  paste0("On two threads of ", processor, ", with ", toString(versions), "."), "",
  "| Job | Against | Ours | Theirs | Ratio | Target | Met |", "|---|---|--:|--:|--:|--:|---|", rows
))
