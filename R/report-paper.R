# The main part of a report: its methods, results, table and figure.

main_blocks <- function(fit, parts, found, level, notes) {
  tables <- Filter(length, list(found$own, Uncorrected = found$naive$value))
  names(tables)[[1L]] <- if (parts$corrected) "Corrected" else "Estimate"
  meaning <- if (!is.null(found$naive)) {
    fewer <- paste0(
      ", in the ", format_count(found$naive$size), " with the values that it needs", recycle0 = TRUE
    )
    paste0("The uncorrected analysis ", parts$meaning, fewer, ".")
  }
  what <- paste0(parts$what, if (!is.null(parts$bounds)) " as single figures")
  main <- c(
    parts$bounds$table,
    estimate_blocks(tables, interval_caption(what, level), c(parts$note, meaning), as.integer(parts$ratios))
  )
  more <- result_sections(found$results, fit, length(main))
  methods <- c(
    paragraph(parts$sentences, automatic_sentence(parts$sentences)),
    paragraph(
      assumption_sentence(parts$facts, fit), merged_sentences(fit$arguments[["levels"]]),
      missing_sentences(fit, found), plain_message(notes, fit), meaning
    ),
    paragraph(more$methods),
    paragraph(
      parts$intervals, cluster_sentence(fit),
      paste0("We used the R package veribias, version ", getNamespaceVersion("veribias"), "."),
      if (length(fit[["legacy"]]) > 0L) {
        "The fit was made by an earlier version, and follows the rules in that version's documents."
      }
    )
  )
  c(
    report_block("heading", parts$title, depth = 1L), report_block("heading", "Methods"), methods,
    report_block("heading", "Results"), paragraph(subject_sentences(fit, found), parts$counts),
    paragraph(parts$bounds$sentences %||% lead_sentences(found, level), caution_sentences(found)),
    lapply(c(main, result_figure(parts, tables, level), more$blocks), c, list(whole = TRUE)),
    report_block("heading", "References"),
    report_block("list", report_references(vapply(methods, `[[`, "", "content")))
  )
}

merged_sentences <- function(levels) {
  merged <- which(lengths(levels) > 1L)
  vapply(merged, function(j) {
    values <- enumerate(levels[[j]], "\"", most = length(levels[[j]]))
    paste0("We merged ", values, " as ", read_levels(levels)$names[[j]], ".")
  }, "", USE.NAMES = FALSE)
}

missing_sentences <- function(fit, found) {
  filled <- vapply((fit[["robust"]] %||% fit)[["stages"]], FUN.VALUE = NA, function(own) {
    modelled <- .subset(fit$data, intersect(variable_sources(own$variables), names(fit$data)))
    anyNA(take_rows(modelled, own[["places"]] %||% fit$rows), recursive = TRUE)
  })
  codes <- grep("^(Inconclusive, c|C)oded ", colnames(found$counts$reasons), value = TRUE)
  c(
    if (length(codes) > 0L) {
      paste0(
        "Results coded ", list_all(sub("^[^\"]*", "", codes)), " were counted as ",
        tolower(found$flow$words[[2L]]), "."
      )
    },
    if (weights_incomplete(fit)) {
      complete <- stages_of(fit, "complete")[[1L]]
      c(
        "Those with every variable of the model were weighted to stand for those who lacked one, by the",
        "inverse of their probability of being complete.",
        if (!is.null(complete[["model"]])) {
          selection_sentence("That", list(type = "auto", chosen = complete$model$chosen), fit, complete)
        }
      )
    } else if (fit$dropped > 0L) {
      "Those who lacked another variable that the analysis needs were left out."
    } else {
      "Nobody was left out for lacking any other variable."
    },
    if (any(filled)) {
      "In the working models a missing value had a separate category, or else the median and an indicator."
    }
  )
}

cluster_sentence <- function(fit) {
  clusters <- cluster_count(fit$sample)
  if (sample_has(fit$sample, "strata")) {
    "Estimates are weighted by the survey design, and intervals allow for it. Counts are not weighted."
  } else if (!is.null(clusters)) {
    paste0(
      "Standard errors are cluster-robust, for ", count_of(clusters, "cluster"),
      if (is.finite(few_cluster_df(fit))) ", with Student's t since few are informative", "."
    )
  }
}

subject_sentences <- function(fit, found) {
  flow <- found$flow
  left_out <- found$left_out
  verified <- sum(found$counts$found)
  eligible <- verified + sum(found$counts$unverified)
  noun <- subject_noun(fit)
  c(
    if (length(left_out) > 0L) {
      paste0(
        "Of ", count_of(fit$size + sum(left_out), noun), " in the data, we left out ",
        enumerate(paste(format_count(left_out), names(left_out))), "."
      )
    },
    paste0("We analysed ", count_of(fit$size, noun), " (Figure S1)."),
    if (!is.null(flow$truth) && eligible > 0) {
      paste0(
        if (eligible < fit$size) paste("Of the", format_count(eligible), flow$noun) else "Of these", ", ",
        format_count(verified), " (", format_share(verified / eligible), ") ",
        if (verified == 1) "was " else "were ", tolower(flow$words[[1L]]), "."
      )
    }
  )
}

# The first three estimates, or the first of each of three blocks.
lead_sentences <- function(found, level) {
  own <- found$own
  if (nrow(own) == 0L) {
    return("The model has no coefficient to report.")
  }
  own$places <- table_places(own)
  first <- utils::head(own[length(unique(own$block)) == 1L | !duplicated(own$block), ], 3L)
  sentences <- estimate_sentences(first, level, "Table 1", found$naive$value)
  replace(sentences, 1L, sub("% CI (?!.*% CI )", "% confidence interval [CI] ", sentences[[1L]], perl = TRUE))
}

caution_sentences <- function(found) {
  failed <- found$checks$cause[found$checks$ok %in% FALSE]
  c(
    if ("no_overlap" %in% failed) {
      "For some kinds of subject the truth is never known, so single figures extrapolate."
    },
    if (length(found$warnings) > 0L) {
      paste0(
        if (length(failed) > 0L) "A check failed. ", "Read the ",
        if (length(found$warnings) > 1L) count_of(length(found$warnings), "warning") else "warning",
        " in the supplement before using these results."
      )
    }
  )
}

result_figure <- function(parts, tables, level) {
  if (!is.null(parts$figure)) {
    return(figure_block("result", parts$caption, plot, parts$figure, parts$inches))
  }
  drawable <- function(rows) rows$drawn & is.finite(rows$estimate) & (!parts$ratios | rows$estimate > 0)
  rows <- tables[[1L]][drawable(tables[[1L]]), ]
  if (nrow(rows) == 0L) {
    return(NULL)
  }
  data <- forest_data(lapply(tables, function(table) table[drawable(table) & table$term %in% rows$term, ]))
  data <- forest_headed(data, rows)
  caption <- c(
    paste0(parts$caption %||% parts$what, if (parts$ratios) ", on a logarithmic scale", "."),
    paste0("Points are estimates and bars ", format_level(level), " confidence intervals"),
    if (length(tables) > 1L) "(filled, corrected; open, uncorrected)"
  )
  caption[[length(caption)]] <- paste0(
    caption[[length(caption)]], ". The dotted line is at ", +parts$ratios, "."
  )
  label <- parts$caption %||% parts$what
  figure_block(
    "result", caption, plot_forest, list(data, label, parts$ratios),
    c(6, min(1.3 + 0.42 * nlevels(data$term), 7.5))
  )
}
