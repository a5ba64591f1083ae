#' A report for a paper
#'
#' Writes up a fit: a paragraph of methods with references, the flow of subjects as STARD draws it, the
#' verified against the unverified, the corrected and uncorrected results rounded for print, all methods side
#' by side, the figure, the checks and warnings, and the call and version that reproduce it. Every sentence
#' comes from the fit. It cannot describe your population or your reference standard, so add those.
#'
#' If verification never reached some subjects, the result of an ROC fit is its [bounds][vb_bounds]. The other
#' methods are fitted for the report, so it takes several times as long as the fit.
#' `plot(fit, type = "flow")` draws the flow of subjects alone.
#'
#' @param fit A fit.
#' @param file A path that ends in `.html`, `.docx` or `.md`. The first two need rmarkdown and pandoc.
#'   Markdown needs nothing, and has its two figures beside it, as `<name>-flow.png` and `<name>-result.png`.
#' @param cuts For an ROC fit, one set of cuts at which to report the accuracy.
#' @param level The confidence level.
#' @param code The lines of R that reproduce the fit, in place of its call.
#' @param x A report.
#' @param ... Unused.
#' @return The report, invisibly if it was written. It prints as Markdown without the figures, and `format()`
#'   gives those lines.
#' @examples
#' fit <- vb_roc(stage != "None" ~ marker, screening, covariates = ~age)
#' vb_report(fit, cuts = 1.5)
#' plot(fit, type = "flow", cuts = 1.5)
#' @export
vb_report <- function(fit, file = NULL, cuts = NULL, level = 0.95, code = NULL) {
  fit <- check_fit(fit)
  level <- check_level(level)
  if (!is.null(file)) check_report_file(file)
  if (!is.null(cuts) && !inherits(fit, "vb_roc")) {
    abort("bad_argument", "`cuts` is for a fit from `vb_roc()`.")
  }
  if (!is.null(code) && (!is.character(code) || anyNA(code))) {
    abort("bad_argument", "`code` must be lines of text, not ", describe(code), ".")
  }
  parts <- report_parts(fit, cuts, level)
  own <- with_warnings(parts$estimates(fit))
  rivals <- lapply(parts$methods, function(changes) {
    if (identical(changes$method, fit$method)) own else rival_estimates(fit, changes, parts$estimates)
  })
  checks <- quietly(vb_check(fit))
  # A fit keeps its checks but not its other warnings.
  warnings <- setdiff(c(with_warnings(refit(fit))$warnings, own$warnings), checks$advice)
  blocks <- c(
    report_block("heading", parts$title, depth = 1L), method_blocks(fit, parts), subject_blocks(fit, cuts),
    result_blocks(parts, own$value, rivals, checks, level), check_blocks(checks, warnings, fit),
    report_block("heading", "To reproduce this"),
    paragraph(paste0("With veribias ", getNamespaceVersion("veribias"), " and R ", getRversion(), ":")),
    report_block("code", code %||% call_lines(fit$call)),
    report_block("heading", "References"), report_block("list", report_references(parts$references))
  )
  report <- structure(list(blocks = blocks), class = "vb_report")
  if (is.null(file)) {
    return(report)
  }
  write_report(blocks, file)
  invisible(report)
}

#' @rdname vb_report
#' @export
format.vb_report <- function(x, ...) {
  markdown_lines(x$blocks)
}

#' @rdname vb_report
#' @export
print.vb_report <- function(x, ...) {
  writeLines(format(x))
  invisible(x)
}

# A call made by do.call() has no name for its data.
call_lines <- function(call) {
  if (is.name(call$data) && startsWith(as.character(call$data), "<")) call$data <- quote(data)
  c("library(veribias)", trimws(deparse(call("<-", quote(fit), call), 70L), "right"))
}

with_warnings <- function(code) {
  warnings <- character()
  keep <- function(found) {
    warnings <<- c(warnings, conditionMessage(found))
    invokeRestart("muffleWarning")
  }
  value <- withCallingHandlers(suppressMessages(code, "veribias_message"), veribias_warning = keep)
  list(value = value, warnings = warnings)
}

# On the same rows, so that only the method differs. `NULL` if it does not apply.
rival_estimates <- function(fit, changes, estimates) {
  changes$data <- fit_rows(fit)
  changes["subset"] <- list(NULL)
  changes$data[["(subset)"]] <- NULL
  tryCatch(with_warnings(estimates(do.call(refit, c(list(fit), changes)))), veribias_error = function(e) NULL)
}

method_blocks <- function(fit, parts) {
  facts <- parts$facts[!names(parts$facts) %in% c("Subjects", "Assumes", "Checks")]
  clusters <- fit$sample$clusters
  c(
    report_block("heading", "Methods"),
    paragraph(
      parts$sentences,
      if ("Assumes" %in% names(parts$facts)) paste0("The assumption is: ", parts$facts[["Assumes"]], "."),
      if (!is.null(clusters)) {
        paste0("Intervals allow for dependence within ", count_of(max(clusters), "cluster"), ".")
      },
      paste0("The analysis used the R package veribias, version ", getNamespaceVersion("veribias"), ".")
    ),
    report_block("table", list(Setting = names(facts), Value = unname(facts)))
  )
}

format_beside <- function(table, terms, prefix = "") {
  shown <- format_estimates(table, prefix)[match(make.unique(terms), make.unique(table$term))]
  replace(shown, is.na(shown), "not estimated")
}

result_blocks <- function(parts, own, rivals, checks, level) {
  rivals <- Filter(length, rivals)
  naive <- if (parts$corrected) rivals[[parts$uncorrected]]$value
  first <- utils::head(own, 3L)
  prefix <- paste(format_level(level), "CI ")
  lead <- paste0(
    first$term, ": ", format_estimates(first, prefix),
    if (!is.null(naive)) paste0(", against ", format_beside(naive, first$term), " without correction"),
    recycle0 = TRUE
  )
  columns <- list(own$term, format_estimates(own))
  names(columns) <- c(parts$what, if (parts$corrected) "Corrected" else "Estimate")
  if (!is.null(naive)) columns$Uncorrected <- format_beside(naive, own$term)
  c(
    report_block("heading", "Results"), parts$headline,
    if (is.null(parts$headline)) {
      c(
        paragraph(
          if (any(checks$ok %in% FALSE)) "A check failed, so read the section on checks before you use these."
        ),
        report_block("list", lead)
      )
    },
    paragraph(paste0("Estimates are given with ", format_level(level), " confidence intervals (CI).")),
    report_block("table", if (nrow(own) > 0L) columns),
    if (can_draw(parts$figure)) {
      report_block("figure", parts$caption, name = "result", arguments = parts$figure)
    },
    if (length(rivals) > 1L && nrow(own) > 0L) rival_blocks(rivals, own$term)
  )
}

can_draw <- function(arguments) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  tryCatch(!is.null(quietly(do.call(plot, arguments))), veribias_nothing_to_plot = function(error) FALSE)
}

rival_blocks <- function(rivals, terms) {
  warned <- vapply(rivals, function(rival) length(rival$warnings) > 0L, NA)
  cells <- do.call(rbind, lapply(rivals, function(rival) format_beside(rival$value, terms)))
  tables <- lapply(split(seq_along(terms), (seq_along(terms) - 1L) %/% 3L), function(shown) {
    columns <- stats::setNames(lapply(shown, function(j) unname(cells[, j])), terms[shown])
    report_block("table", c(list(Method = paste0(names(rivals), ifelse(warned, " \u2020", ""))), columns))
  })
  c(
    report_block("heading", "All methods side by side"),
    paragraph(
      "The methods rest on different assumptions. Where the corrections disagree, some of those fail.",
      if (any(warned)) "\u2020 marks a method that gave a warning."
    ),
    unlist(unname(tables), recursive = FALSE)
  )
}

check_blocks <- function(checks, warnings, fit) {
  p <- vapply(checks$p.value, function(p) if (is.na(p)) "" else sub("= ", "", format_p(p)), "")
  columns <- list(
    Check = checks$check,
    Result = ifelse(is.na(checks$ok), "not made", ifelse(checks$ok, "passed", "FAILED")),
    Statistic = ifelse(is.na(checks$statistic), "", as.character(signif(checks$statistic, 3L))), p = p
  )
  said <- c(setdiff(checks$advice, ""), warnings)
  c(
    report_block("heading", "Checks and warnings"),
    paragraph(
      if (length(said) == 0L) {
        paste(if (nrow(checks) > 0L) "No check failed, and there" else "There", "was no warning.")
      },
      if (sum(fit[["verified"]]) > 0 && fit$method != "full") {
        "No check can show whether something unrecorded decided whose truth is known."
      }
    ),
    report_block("list", said), report_block("table", if (nrow(checks) > 0L) columns)
  )
}

# The package's own entry, and those of citation("veribias") whose first author is among `authors`.
report_references <- function(authors) {
  entries <- unclass(utils::citation("veribias"))
  first <- vapply(entries, function(entry) toString(entry$author[[1L]]$family), "")
  vapply(entries[c(which(first %in% authors), 1L)], function(entry) {
    source <- c(
      if (!is.null(entry$school)) paste("PhD thesis,", entry$school),
      if (!is.null(entry$journal)) paste0(entry$journal, " ", entry$volume, ", ", entry$pages), entry$note
    )
    names <- enumerate(format(entry$author, include = c("given", "family")))
    paste0(names, " (", entry$year, "). ", entry$title, ". ", source, ".")
  }, "")
}
