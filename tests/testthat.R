library(testthat)
library(veribias)

# Without this, processx keeps the signal by which mclapply() learns that a child has ended.
Sys.setenv(PROCESSX_NOTIFY_OLD_SIGCHLD = "true")

test_check("veribias")
