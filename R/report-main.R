#' A report for a paper
#'
#' Writes up a fit. The main part has paragraphs of methods and results, a table of the corrected and
#' uncorrected estimates, a figure, the comparison of any several markers or classifiers, and any other
#' `results`. A supplement has the warnings and checks, the flow of subjects, the verified against the
#' unverified, further results, the other methods, a checklist, and the code that reproduces it all. Every
#' sentence comes from the fit. It cannot describe your population or your reference standard.
#'
#' The checklist is that of STARD 2015 or of RECORD and STROBE, or TRIPOD+AI's if `results` has the
#' [performance][vb_performance] of predicted risks. It lists what the report holds of each item, and what you
#' must add.
#'
#' If verification never reached some subjects, the result of an ROC fit is its [bounds][vb_bounds].
#' `plot(fit, type = "flow")` draws the flow of subjects alone.
#'
#' The other methods are fitted for the report, without their checks. Past 100,000 rows only the uncorrected
#' one is, unless `compare = TRUE`, and an ROC curve has no band.
#'
#' @param fit A fit.
#' @param file A path that ends in `.html`, `.docx` or `.md`. The first two need rmarkdown and pandoc.
#'   Markdown needs nothing, and has its figures beside it, as `<name>-flow.png`, `<name>-result.png`,
#'   `<name>-result2.png` and so on.
#' @param cuts For an ROC fit, one set of cuts at which to report the accuracy.
#' @param level The confidence level.
#' @param code The lines of R that make `fit`, in place of its call.
#' @param cuts_from Where `cuts` came from: `"protocol"` if they were fixed in advance, `"data"` if they were
#'   chosen from these data, or `"medians"` if they lie halfway between the classes' medians. By default the
#'   report says that this is not recorded, and tells if they are those of [vb_cutpoints()].
#' @param by For an ROC fit, subgroups to compare: a one-sided formula, as for [vb_subgroups()].
#' @param times,newdata For [vb_hazards()], the times at which to report the risk of each cause, and a data
#'   frame with a row of covariates for each kind of subject.
#' @param notes Sentences about the data to add to the methods, such as what [vb_read()] said of results past
#'   a limit of detection.
#' @param warnings Warnings to list with the fit's own, such as those of [vb_read()].
#' @param compare Fit every other method, and show them side by side? The default is to, up to 100,000 rows.
#' @param labels What to call the columns, as in `c(glu = "Plasma glucose")`. The default is each column's
#'   `label` attribute, or else its name. Warnings, settings and code keep the names.
#' @param results A list of [tables of estimates][vb_estimates] that were made from `fit`, or some of their
#'   rows. Each gets its sentences, its table and its figure. A name in the list is the table's caption.
#'   Groups become rows and measures columns.
#' @param differences Show the differences between pairs of subgroups too? The test that all are equal is
#'   always shown.
#' @param x A report.
#' @param ... Unused.
#' @return The report, invisibly if it was written. It prints as Markdown without the figures, and `format()`
#'   gives those lines.
#' @concept STARD checklist
#' @concept RECORD checklist
#' @concept TRIPOD+AI checklist
#' @examples
#' fit <- vb_roc(stage != "None" ~ marker, screening, covariates = ~age)
#' vb_report(fit, cuts = 1.5, cuts_from = "protocol", by = ~ I(age > 55))
#' plot(fit, type = "flow", cuts = 1.5)
#' vb_report(
#'   fit, labels = c(marker = "Serum marker"), results = list(vb_accuracy(fit, specificity = 0.9)),
#'   compare = FALSE
#' )
#' @export
vb_report <- function(fit, file = NULL, cuts = NULL, level = 0.95, code = NULL, cuts_from = NULL, by = NULL,
                      times = NULL, newdata = NULL, notes = NULL, warnings = NULL, compare = NULL,
                      labels = NULL, results = NULL, differences = FALSE) {
  # The report's code calls the fit `fit`, whatever its name is here.
  written <- substitute(results)
  if (is.name(substitute(fit))) {
    written <- do.call(
      substitute, list(written, stats::setNames(list(quote(fit)), deparse1(substitute(fit))))
    )
  }
  fit <- check_fit(fit)
  fit$column_labels <- read_column_labels(labels, fit)
  results <- check_results(results)
  check_flag(differences, "differences")
  level <- check_level(level)
  if (!is.null(file)) check_report_file(file)
  Map(check_lines, list(code, notes, warnings), c("code", "notes", "warnings"))
  if (!is.null(compare)) check_flag(compare, "compare")
  special <- Filter(
    Negate(is.null), list(cuts = cuts, cuts_from = cuts_from, by = by, times = times, newdata = newdata)
  )
  asked <- c(special, Filter(length, list(
    level = if (level != 0.95) level, notes = notes, warnings = warnings, compare = compare,
    labels = labels,
    results = if (length(results) > 0L) if (is.language(written)) written else quote(results),
    differences = if (differences) TRUE
  )))
  blocks <- with_fixed_seed({
    parts <- report_parts(fit, cuts, level, cuts_from = cuts_from, by = by, times = times, newdata = newdata)
    parts <- report_defaults(parts)
    unused <- setdiff(names(special), parts$takes)
    if (length(unused) > 0L) {
      abort(
        "bad_argument", "The report of a fit from `", fit$maker, "()` has no use for ", backticked(unused),
        "."
      )
    }
    found <- report_findings(fit, parts, cuts, warnings, compare %||% (length(fit$rows) <= many_report_rows))
    found$results <- report_results(fit, parts, results, differences)
    for (own in rev(found$results)) {
      parts <- utils::modifyList(parts, Filter(length, own[names(own) %in% c("title", "guideline")]))
    }
    c(
      number_blocks(main_blocks(fit, parts, found, level, notes), ""),
      number_blocks(supplement_blocks(fit, parts, found, level), "S"), code_blocks(fit, code, asked)
    )
  })
  report <- structure(list(blocks = blocks), class = "vb_report")
  if (is.null(file)) {
    return(report)
  }
  write_report(blocks, file)
  invisible(report)
}

many_report_rows <- 100000L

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

check_lines <- function(lines, argument) {
  if (!is.null(lines) && (!is.character(lines) || anyNA(lines))) {
    abort("bad_argument", "`", argument, "` must be lines of text, not ", describe(lines), ".")
  }
}

# The `labels` that were given, and after them those that the columns carry.
read_column_labels <- function(labels, fit) {
  check_lines(labels, "labels")
  named <- c(names(fit$data), names(fit[["markers"]]), fit[["outcome"]])
  if (length(labels) > 0L && !any(names(labels) %in% named)) {
    abort(
      "bad_argument", "`labels` must be named after the fit's columns, ",
      backticked(setdiff(named, hidden_columns)),
      ", as in `c(glu = \"Plasma glucose\")`."
    )
  }
  own <- unlist(lapply(fit$data, function(column) {
    label <- attr(attr(column, "as_given") %||% column, "label", exact = TRUE)
    if (is.character(label) && length(label) == 1L && !is.na(label)) unname(label)
  }))
  all <- c(character(), labels[names(labels) %in% named], own[!own %in% own[duplicated(own)]])
  all <- all[!duplicated(names(all)) & nzchar(trimws(all))]
  if (anyDuplicated(all)) {
    abort("bad_argument", "`labels` gives two columns the label ", quoted(all[duplicated(all)]), ".")
  }
  stats::setNames(one_line(valid_text(all)), names(all))
}

# The family's own further tables, unless the user gave the same, and then the user's.
report_results <- function(fit, parts, results, differences) {
  given <- function(table) any(vapply(results, function(own) identical(own$conf.low, table$conf.low), NA))
  own <- Filter(Negate(given), Filter(length, parts$results))
  c(read_results(own, fit, FALSE, differences), read_results(results, fit, TRUE, differences))
}

# Whatever is simulated is the same in every copy of a report, and the user's own stream goes on unmoved.
with_fixed_seed <- function(code) {
  keeping_seed({
    set.seed(1L)
    code
  })
}

keeping_seed <- function(code) {
  seed <- get0(".Random.seed", globalenv(), inherits = FALSE)
  on.exit(if (is.null(seed)) {
    rm(list = intersect(".Random.seed", names(globalenv())), envir = globalenv())
  } else {
    assign(".Random.seed", seed, globalenv())
  })
  code
}

# What the report computes: the fit's `own` rows, its `rivals` (each with a `value`, `warnings` and any
# other `size`), the `naive` one, the `checks`, all `warnings`, the `flow`, its `counts` and those `left_out`.
report_findings <- function(fit, parts, cuts, warnings, compare) {
  own <- with_warnings(parts$estimates(fit))
  checks <- bind_checks(fit[["checks"]], quietly(further_checks(fit)))
  own$warnings <- setdiff(c(fit[["warnings"]]$message, checks$advice, own$warnings), "")
  methods <- parts$methods[compare | (parts$corrected & names(parts$methods) %in% parts$uncorrected)]
  rivals <- lapply(methods, function(changes) {
    if (identical(changes$method, fit$method)) {
      return(own)
    }
    rival <- NULL
    found <- tryCatch(veribias_error = function(error) NULL, with_warnings({
      rival <- do.call(parts$rival, c(list(fit), changes))
      rival["column_labels"] <- list(fit[["column_labels"]])
      # A method that cannot be used may give way to another.
      if (identical(rival$method, changes$method)) parts$estimates(rival)
    }))
    # It may need a variable that some lack.
    c(found, list(size = setdiff(rival$size, fit$size)))
  })
  rivals <- Filter(function(rival) !is.null(rival$value), rivals)
  flow <- study_flow(fit, cuts)
  list(
    own = own$value, rivals = rivals, compared = compare, checks = checks,
    naive = if (parts$corrected && !is.null(parts$uncorrected)) rivals[[parts$uncorrected]],
    warnings = setdiff(c(warnings, own$warnings), ""),
    flow = flow, counts = count_flow(fit, flow), left_out = count_left_out(fit, flow)
  )
}

# Tables and figures are each counted from 1, after a `prefix`.
number_blocks <- function(blocks, prefix) {
  types <- vapply(blocks, `[[`, "", "type")
  for (j in which(types %in% c("table", "figure"))) {
    blocks[[j]]$number <- paste0(
      upper_first(types[[j]]), " ", prefix, sum(types[seq_len(j)] == types[[j]]), "."
    )
  }
  blocks
}
