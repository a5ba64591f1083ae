roc_scenarios <- function() {
  list()
}
