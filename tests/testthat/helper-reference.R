# A CSV file of outside data or expected values. They keep their owners' licences and are not
# shipped, so the test is skipped where VERIBIAS_REFERENCE_DIR does not point to them.
read_reference <- function(path) {
  folder <- Sys.getenv("VERIBIAS_REFERENCE_DIR")
  skip_if(!nzchar(folder), "VERIBIAS_REFERENCE_DIR is not set")
  utils::read.csv(file.path(folder, path))
}
