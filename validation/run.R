# Runs every study, each in its own process, and rebuilds docs/validation.md and docs/source-works.md:
# tools/run Rscript validation/run.R

studies <- setdiff(list.files("validation", "\\.R$"), c("run.R", "report.R"))
for (script in c(studies[!endsWith(studies, "common.R")], "report.R")) {
  message("Running validation/", script)
  if (system2(file.path(R.home("bin"), "Rscript"), file.path("validation", script)) != 0L) {
    stop("validation/", script, " failed")
  }
}
