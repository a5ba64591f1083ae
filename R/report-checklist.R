# Where a report covers the items of a reporting guideline, and which only the authors can.

report_guidelines <- list(
  STARD = list(
    name = "STARD 2015",
    covered = list(
      c("12a", "Cuts of the test, and whether they were fixed in advance", "Methods"),
      c("12b", "Categories of the reference standard", "Methods"),
      c("14", "How accuracy was estimated", "Methods"),
      c("15, 16", "How inconclusive and missing results were handled", "Methods; Subjects"),
      c("17, 24", "Accuracy, its precision and its variation", "Results; Further results, for any subgroups"),
      c("19", "Flow of subjects", "Subjects"),
      c("20", "Characteristics of the subjects", "Subjects, for the variables analysed"),
      c("23", "The test against the reference standard", "Subjects")
    ),
    left = paste(
      "Only the authors can give the title, abstract and aims (items 1 to 4); the design and recruitment",
      "(5 to 9); how the tests were done, and why these cuts and this reference standard (10 to 12);",
      "blinding (13); which analyses were planned (17); the intended sample size (18); severity and other",
      "diagnoses (21); the time between the tests (22); adverse events (25); the discussion (26, 27); and",
      "the registration, protocol and funding (28 to 30)."
    )
  ),
  RECORD = list(
    name = "RECORD and STROBE",
    covered = list(
      c("RECORD 6.2", "Validation of the records", "Subjects; Further results, for a record of categories"),
      c(
        "RECORD 13.1", "Numbers at each stage, with reasons and a diagram", "Subjects, from the data as given"
      ),
      c("STROBE 9, 12", "Statistical methods, bias and missing data", "Methods"),
      c(
        "STROBE 14", "Characteristics of the subjects, missing values and any follow-up", "Results; Subjects"
      ),
      c("STROBE 15, 16", "Outcomes, and estimates with their precision", "Results"),
      c("STROBE 17", "Sensitivity analyses", "Other methods, if any apply"),
      c("RECORD 22.1", "Programming code", "To reproduce this")
    ),
    left = paste(
      "Only the authors can give the source, setting and dates of the data (RECORD 1.1 to 1.3); the codes",
      "that chose the population and defined each variable (6.1, 7.1); access, cleaning and linkage (6.3,",
      "12.1 to 12.3); the limits of routine data (19.1); and STROBE's items on the aims, design, study size,",
      "choice of confounders, unadjusted estimates, discussion and funding."
    )
  )
)

# The items that are `lacking` need a cut-off.
checklist_blocks <- function(guideline, lacking = NULL) {
  if (is.null(guideline)) {
    return(NULL)
  }
  guideline <- report_guidelines[[guideline]]
  covered <- Filter(function(item) !item[[1L]] %in% lacking, guideline$covered)
  columns <- lapply(c(Item = 1L, `Asks for` = 2L, Where = 3L), function(j) vapply(covered, `[[`, "", j))
  if (length(lacking) > 0L) {
    guideline$left <- paste(guideline$left, "Items", enumerate(lacking), "need a cut-off: give `cuts`.")
  }
  c(
    report_block("heading", "Reporting checklist"),
    table_block(columns, paste0("The items of ", guideline$name, " that this report covers."), guideline$left)
  )
}
