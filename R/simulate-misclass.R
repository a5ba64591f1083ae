misclass_scenarios <- function() {
  list()
}
