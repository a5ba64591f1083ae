# The main job on a user's file. tools/demo FILE FORMULA [CLASSES] runs this.

library(veribias)
options(warn = 1L)

# `class ~ markers | covariates` as the formula of vb_roc(), and that of its working models.
split_formula <- function(text) {
  formula <- tryCatch(str2lang(text), error = function(error) NULL)
  if (!is.call(formula) || !identical(formula[[1L]], quote(`~`)) || length(formula) != 3L) {
    stop("The formula must read 'class ~ marker' or 'class ~ marker | covariates', not '", text, "'.")
  }
  models <- formula[[3L]]
  if (is.call(models) && identical(models[[1L]], quote(`|`))) {
    formula[[3L]] <- models[[2L]]
    models[[1L]] <- quote(`+`)
  }
  lapply(list(main = formula, models = call("~", models)), eval, globalenv())
}

analyse_file <- function(path, formula, classes = NULL) {
  formulas <- split_formula(formula)
  data <- vb_read(path)
  levels <- if (!is.null(classes)) trimws(strsplit(classes, ",", fixed = TRUE)[[1L]])
  if (is.null(levels) && is.character(data[[deparse1(formulas$main[[2L]])]])) {
    message(
      "The classes are taken in alphabetical order. To change it, list them last, as in 'None,Early,Late'."
    )
  }
  fit <- vb_roc(
    formulas$main, data, disease = formulas$models, verification = formulas$models, levels = levels
  )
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
