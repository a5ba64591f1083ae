library(testthat)
library(veribias)

# Without this, processx keeps the signal by which mclapply() learns that a child has ended.
Sys.setenv(PROCESSX_NOTIFY_OLD_SIGCHLD = "true")

# CRAN allows ten minutes, of which compiling takes half. tools/test runs these files too.
slow <- "^(app-|property-|simulate-|report|fit-ecosystem|habits|families|subtypes-(fit|contrasts))"
if (identical(Sys.getenv("NOT_CRAN"), "true")) {
  test_check("veribias")
} else {
  test_check("veribias", filter = slow, invert = TRUE)
}
