# Functions are sorted into families by their files, so this needs the sources.
test_that("no family calls another's internals, and the floors call none", {
  files <- list.files(test_path("..", "..", "R"), "\\.R$", full.names = TRUE)
  skip_if(length(files) == 0L, "the sources are not at hand")
  owner <- character()
  used <- list()
  for (file in files) {
    part <- sub("[-.].*", "", basename(file))
    for (code in Filter(function(code) identical(code[[1L]], quote(`<-`)), Filter(is.call, parse(file)))) {
      owner[[as.character(code[[2L]])]] <- part
      value <- code[[3L]]
      is_function <- is.call(value) && identical(value[[1L]], quote(`function`))
      used[[part]] <- c(
        used[[part]], if (is_function) codetools::findGlobals(eval(value)) else all.names(value)
      )
    }
  }
  families <- c("roc", "misclass", "regress", "hazards", "subtypes", "confusion")
  internal <- owner[owner %in% families & !names(owner) %in% getNamespaceExports("veribias")]
  shared <- c("effect", "frame", "fit", "report", "working", "selection", "checks", "conditions", "core")
  for (part in c(families, shared)) {
    expect_identical(
      intersect(used[[part]], names(internal)[internal != part]) |> as.character(), character(), label = part
    )
  }
})

test_that("only the design's own file reads a sample's fields, and only altered() changes an ROC fit", {
  files <- list.files(test_path("..", "..", "R"), "\\.R$", full.names = TRUE)
  skip_if(length(files) == 0L, "the sources are not at hand")
  holding <- function(pattern) basename(Filter(function(file) any(grepl(pattern, readLines(file))), files))
  expect_identical(holding("sample(\\$|\\[\\[?(\"|c\\())"), "frame-sample.R")
  expect_identical(holding("fit\\$(weighting|markers)[^ ]* <-"), "fit-upgrade.R")
})
