# The main job on a user's file. tools/demo FILE FORMULA [CLASSES] runs this.

library(veribias)
options(warn = 1L)

# `class ~ markers | covariates` as the `formula` and `covariates` of vb_roc().
split_formula <- function(text) {
  formula <- tryCatch(str2lang(text), error = function(error) NULL)
  if (!is.call(formula) || !identical(formula[[1L]], quote(`~`)) || length(formula) != 3L) {
    stop("The formula must read 'class ~ marker' or 'class ~ marker | covariates', not '", text, "'.")
  }
  right <- formula[[3L]]
  covariates <- NULL
  if (is.call(right) && identical(right[[1L]], quote(`|`))) {
    formula[[3L]] <- right[[2L]]
    covariates <- call("~", right[[3L]])
  }
  lapply(list(main = formula, covariates = covariates), eval, globalenv())
}

analyse_file <- function(path, formula, classes = NULL) {
  formulas <- split_formula(formula)
  data <- vb_read(path)
  levels <- if (!is.null(classes)) trimws(strsplit(classes, ",", fixed = TRUE)[[1L]])
  fit <- vb_roc(formulas$main, data, levels = levels, covariates = formulas$covariates)
  cat("\n")
  print(summary(fit))
  grDevices::png("veribias-demo.png", 800, 760, res = 110)
  plot(fit)
  grDevices::dev.off()
  cat("\nThe plot is saved in", normalizePath("veribias-demo.png"), "\n")
}

tryCatch(do.call(analyse_file, as.list(commandArgs(trailingOnly = TRUE))), error = function(error) {
  message("Error: ", conditionMessage(error))
  quit(status = 1L)
})
