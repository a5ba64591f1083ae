library(testthat)
library(veribias)

# Without this, processx keeps the signal by which mclapply() learns that a child has ended.
Sys.setenv(PROCESSX_NOTIFY_OLD_SIGCHLD = "true")

# CRAN allows ten minutes, of which compiling takes half. tools/test runs these files too.
slow <- paste0(
  "^(app-|property-|simulate-|report|habits|families|saved-fits|selection|subtypes-(fit|contrasts)|",
  "fit-(crossed|design|ecosystem|plot|study)|.*-(clusters|design|performance|sparse|subgroups))"
)
if (identical(Sys.getenv("NOT_CRAN"), "true")) {
  test_check("veribias")
} else {
  test_check("veribias", filter = slow, invert = TRUE)
}
