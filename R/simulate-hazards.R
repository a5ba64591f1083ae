hazards_scenarios <- function() {
  list()
}
