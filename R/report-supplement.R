# A report's supplement.

supplement_blocks <- function(fit, parts, found, level) {
  # The methods and the checks have told of these.
  told <- c(
    "Subjects", "Checks", "Assumes", "Classes", "Event", "Direction", "Labels", "Disease", "Verification",
    "Events", "Censoring", "Sampling", "Predictions", "Models"
  )
  facts <- parts$facts[!names(parts$facts) %in% told]
  subjects <- subject_blocks(fit, found)
  holds <- c(
    parts$holds, if (isTRUE(subjects[[length(subjects)]]$describes)) "described",
    if (any(startsWith(as.character(colnames(found$counts$reasons)), "Inconclusive"))) "inconclusive",
    if (any(vapply(found$results, function(own) !is.null(own$estimates[["group"]]), NA))) "groups",
    if (found$compared && length(found$rivals) > 1L) "rivals"
  )
  c(
    report_block("heading", "Supplement", depth = 1L, new_page = TRUE), check_blocks(fit, found), subjects,
    if (length(parts$further) > 0L) c(report_block("heading", "Further results"), parts$further),
    rival_blocks(parts, found, level),
    if (length(facts) > 0L) {
      c(
        report_block("heading", "Further details of the fit"),
        report_block("list", paste0(names(facts), ": ", facts))
      )
    },
    checklist_blocks(parts$guideline, holds)
  )
}

check_blocks <- function(fit, found) {
  checks <- found$checks
  columns <- list(
    Check = plain_message(checks$check, fit),
    Result = ifelse(is.na(checks$ok), "not made", ifelse(checks$ok, "passed", "FAILED")),
    Statistic = ifelse(is.na(checks$statistic), "", vapply(checks$statistic, format_number, "")),
    p = format_p_values(checks$p.value)
  )
  rivals <- Filter(function(rival) length(rival$warnings) > 0L, found$rivals)
  # What another method shares with the fit, such as a warning about the data, is said once.
  others <- unlist(Map(function(name, rival) {
    paste0(name, ": ", setdiff(rival$warnings, found$warnings), recycle0 = TRUE)
  }, names(rivals), rivals))
  c(
    report_block("heading", "Checks and warnings"),
    paragraph(
      if (is.null(fit[["warnings"]])) {
        "The version that saved this fit did not keep its warnings, so some may be missing here."
      } else if (length(found$warnings) == 0L) {
        "The fit and its main estimates gave no warning."
      },
      if (any(checks$ok %in% TRUE) && !any(checks$ok %in% FALSE)) "No check failed.",
      if (sum(found$counts$unverified) > 0) untestable_sentence
    ),
    report_block("list", found$warnings),
    if (length(others) > 0L) {
      c(paragraph("The methods shown for comparison warned:"), report_block("list", others))
    },
    table_block(columns, "Checks of the assumptions that the data can test.")
  )
}

rival_blocks <- function(parts, found, level) {
  rivals <- found$rivals
  if (!found$compared && length(parts$methods) > 2L) {
    return(c(
      report_block("heading", "Other methods"), paragraph("No other correction was fitted for comparison.")
    ))
  }
  if (length(rivals) < 2L || nrow(found$own) == 0L) {
    return(NULL)
  }
  warned <- lengths(lapply(rivals, `[[`, "warnings")) > 0L
  sizes <- vapply(rivals, function(one) toString(sprintf(" (n = %s)", format_count(one$size))), "")
  tables <- lapply(rivals, `[[`, "value")
  names(tables) <- paste0(names(rivals), sizes, ifelse(warned, "\u2020", ""))
  lacking <- setdiff(names(parts$methods), names(rivals))
  note <- c(
    "The methods rest on different assumptions, and only those of the main one were checked.",
    "Where corrections disagree, some of those fail.",
    if (any(warned)) "\u2020 This method has a warning under Checks and warnings.",
    if (length(lacking) > 0L) {
      paste0("Not possible with these data and settings: ", list_all(in_sentence(lacking)), ".")
    }
  )
  caption <- interval_caption(paste(parts$what, "by each method"), level)
  c(
    report_block("heading", "Other methods"),
    estimate_blocks(tables, caption, note, as.integer(parts$ratios), found$own[found$own$compared, ])
  )
}
