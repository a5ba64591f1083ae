subtypes_scenarios <- function() {
  list()
}
