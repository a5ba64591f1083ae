# Lists the vendored crates' authors and licences in a staged package: credit-crates.R VENDOR PACKAGE

folders <- commandArgs(trailingOnly = TRUE)

# cargo writes a vendored manifest in one fixed layout, so a field's strings are easily found.
manifest_field <- function(manifest, name) {
  pattern <- paste0("(?ms)^", name, " = (\\[.*?\\]$|\".*?\"$)")
  value <- regmatches(manifest, regexpr(pattern, manifest, perl = TRUE))
  gsub("^\"|\"$| *<[^>]*>", "", unlist(regmatches(value, gregexpr("\"[^\"]*\"", value))))
}

credits <- vapply(list.files(folders[[1L]], full.names = TRUE), function(crate) {
  manifest <- paste(readLines(file.path(crate, "Cargo.toml"), encoding = "UTF-8"), collapse = "\n")
  manifest <- regmatches(manifest, regexpr("(?ms)^\\[package\\].*?(?=^\\[)", manifest, perl = TRUE))
  field <- function(name) manifest_field(manifest, name)
  if (length(field("license")) != 1L) stop(crate, " names no licence")
  authors <- if (length(field("authors")) > 0L) field("authors") else paste("The", field("name"), "authors")
  paste0(
    field("name"), " ", field("version"), "\n  Authors: ", toString(authors), "\n  Licence: ",
    field("license"), "\n"
  )
}, "")

writeLines(useBytes = TRUE, con = file.path(folders[[2L]], "inst", "AUTHORS"), c(
  "veribias is by the veribias authors. src/rust/vendor.tar.xz holds the Rust crates below, each with",
  "its own licence text and copyright notices.", "", credits
))
cat(
  "Copyright: The bundled 'Rust' crates belong to the authors listed in inst/AUTHORS.\n",
  file = file.path(folders[[2L]], "DESCRIPTION"), append = TRUE
)
