# What a report holds of the items of a reporting guideline, and what only the authors can add.

# An item has its number, what the report has of it and where, and what it still lacks. One with a name is
# claimed only by a report that `holds` that.
report_guidelines <- list(
  STARD = list(
    name = "STARD 2015",
    items = list(
      cuts = c("12a", "The cut-offs (Methods)", "Why, and if pre-specified"),
      c("12b", "The classes of the reference standard (Methods)", "Their definition and rationale"),
      c("14", "How accuracy was estimated (Methods)", ""),
      inconclusive = c(
        "15", "How inconclusive reference results were handled (Methods)", "Those of the test"
      ),
      c("16", "How missing results were handled (Methods)", "Any removed before the analysis"),
      groups = c("17", "Accuracy in subgroups (Results)", "Which were pre-specified"),
      c("19", "The flow, from the data as given (Subjects)", "Those eligible but not in the data"),
      described = c("20", "The variables analysed (Subjects)", "Other characteristics"),
      crossed = c("23", "The test against the reference standard (Supplement)", ""),
      c("24", "Accuracy and its precision (Results)", "")
    )
  ),
  RECORD = list(
    name = "RECORD and STROBE",
    items = list(
      c("STROBE 9", "The handling of measurement error or missing values (Methods)", "Other sources of bias"),
      c("STROBE 12a, 12c", "Statistical methods and missing data (Methods)", "The choice of confounders"),
      c("STROBE 13", "The flow, from the data as given (Subjects)", "Earlier stages, and RECORD 13.1"),
      described = c("STROBE 14", "The variables analysed, and their missing values (Subjects)", "Others"),
      c("STROBE 15", "Numbers of outcomes (Results)", "Those in each group of the exposure"),
      c("STROBE 16a", "Estimates and their precision (Results)", "Those without adjustment for confounders"),
      rivals = c("STROBE 17", "The estimates by other methods (Supplement)", "Any other analyses"),
      c("RECORD 22.1", "The code of this analysis (Supplement)", "Access to the protocol and the raw data")
    )
  ),
  TRIPOD = list(
    name = "TRIPOD+AI",
    items = list(
      c("11", "How missing data were handled (Methods)", "Missing predictors"),
      c("12e", "The measures and plots of performance (Methods)", "Their rationale"),
      c("18f", "The code of this evaluation (Supplement)", "Where it is available"),
      c("20a", "The flow and outcomes, from the data as given (Subjects)", "Earlier stages"),
      described = c("20b", "The variables analysed (Subjects)", "Predictors, dates and treatments"),
      c("21", "Numbers analysed, and outcomes observed (Results)", "Those of any other analysis"),
      c("23a", "Performance, with confidence intervals (Results)", "Any key subgroup that is not shown")
    )
  )
)

checklist_blocks <- function(guideline, holds) {
  if (is.null(guideline)) {
    return(NULL)
  }
  guideline <- report_guidelines[[guideline]]
  items <- guideline$items[names(guideline$items) %in% c("", holds)]
  columns <- lapply(c(Item = 1L, `This report has` = 2L, `The authors must add` = 3L), function(j) {
    vapply(items, `[[`, "", j)
  })
  c(
    report_block("heading", "Reporting checklist"),
    table_block(
      columns, paste0("What this report holds of ", guideline$name, "."),
      "Every item that is not listed is left to the authors."
    )
  )
}
