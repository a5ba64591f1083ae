# The rows of tidy() that a family's main table begins with.
reported_rows <- function(fit) {
  if (inherits(fit, c("vb_roc", "vb_cuminc", "vb_misclassification"))) {
    return(tidy(fit))
  }
  if (inherits(fit, "vb_confusion")) {
    return(tidy(fit)[1:4, ])
  }
  table <- tidy(fit, exponentiate = TRUE)
  if (inherits(fit, "vb_2x2")) table[1:5, ] else table[!grepl("Intercept|shape", table$term), ]
}

for (name in names(habit_families)) {
  test_that(paste("the Word report of", name, "reads back with the fit's counts, numbers and warnings"), {
    skip_without_pandoc()
    data <- transform(habits_data(), ward = site %% 8)
    data[which(data$noted > 0)[1:7], c("x", "drug")] <- NA
    family <- habit_families[[name]]
    # Each is made to warn: of its direction, of a code that may mean no result, or of few clusters.
    if (name == "table") {
      data[c("truth", "record")] <- lapply(data[c("truth", "record")], function(x) c("no", "unknown")[x + 1])
    }
    fit <- quietly(switch(name,
      roc = habit_fit(family, data, direction = ">"), table = habit_fit(family, data),
      confusion = habit_fit(family, data, cluster = ward, verification = ~x),
      habit_fit(family, data, cluster = ward)
    ))
    path <- withr::local_tempfile(fileext = ".docx")
    expect_no_condition(vb_report(fit, path))
    word <- read_word(path)

    expect_gt(nrow(fit$warnings), 0L)
    for (said in fit$warnings$message) expect_match(word$text, gsub("`", "", said), fixed = TRUE)
    expect_match(word$text, "Of 900 \\w+ in the data, we left out 7 lacking (x|drug)\\. We analysed 893 ")
    expect_no_match(sub("To reproduce this.*", "", word$text), "\\bNA\\b|NULL|character\\(0\\)")
    expect_match(
      word$text, "Methods.*Results.*Table 1\\..*Figure 1\\..*Supplement.*Figure S1\\..*To reproduce"
    )

    main <- word$tables[[1L]][-1L, , drop = FALSE]
    main <- main[nzchar(main[, 2L]), , drop = FALSE]
    expected <- quietly(reported_rows(fit))
    expect_rounded(main[seq_len(nrow(expected)), 2L], expected)
    if (fit$method != "naive") {
      naive <- quietly(reported_rows(update(fit, method = if (name == "errors") "validated" else "naive")))
      expect_rounded(main[seq_len(nrow(naive)), 3L], naive)
    }

    flow <- Find(function(table) table[2L, 1L] == "Analysed", word$tables)
    totals <- stats::setNames(vapply(flow[-1L, ncol(flow)], cell_numbers, 0), flow[-1L, 1L])
    expect_identical(totals[["Analysed"]], 893)
    if (length(totals) > 1L) {
      expect_equal(totals[[2L]], sum(fit$verified))
      expect_identical(sum(totals[-1L][!grepl(" = |, and kept", names(totals)[-1L])]), 893)
    }
    count <- function(tag) length(gregexpr(tag, word$xml, fixed = TRUE)[[1L]])
    expect_identical(count("<w:cantSplit/>"), count("<w:tr>"))
    expect_no_match(unlist(word$tables), "[0-9] to [0-9].*\\)$")
    expect_no_condition(on_null_device(plot(fit, type = "flow")))
  })
}

test_that("a column holds its longest word in Times, and the table fits the page", {
  words <- c(
    "Immunohistochemistry_score_at_BASELINE", "Validated", typeset("(-10.512 to -10.001)"), "WWW mmm"
  )
  cells <- lapply(
    c(words, words[2:3]), function(word) c("A heading of several words", paste(word, "and more"))
  )
  layout <- fit_columns(cells, 0)
  withr::local_pdf(NULL, family = "Times", pointsize = 10)
  plain <- sub(" .*", "", c(words, words[2:3]))
  needed <- 72 * strwidth(chartr("\u00a0\u2212", " +", plain), "inches", font = 2L) * layout$size / 10
  expect_true(all(layout$widths - word_sizes[["margins"]] >= needed))
  expect_equal(sum(layout$widths), word_sizes[["page"]])
})

test_that("users' text stays text in all three formats", {
  skip_without_pandoc()
  labels <- c(
    "<script>a()</script> | *b* &amp; </w:t>",
    "[c](http://d) ![e](f) $g$ `r 1 + 1`{=html} \\input{h} ``` :smile:"
  )
  people <- data.frame(class = factor(labels[(screening$stage != "None") + 1L], labels), screening$marker)
  names(people)[[2L]] <- "1. <b>m</b> _%d_ \u00b5g"
  fit <- vb_roc(class ~ ., people)
  folder <- withr::local_tempdir()
  for (format in c("md", "html", "docx")) {
    path <- file.path(folder, paste0("a 100% (report).", format))
    expect_invisible(vb_report(
      fit, path, code = c("x <- '```'", "<i>"), warnings = c("::: `<w:p/>`{=openxml}", "# **k**"),
      compare = FALSE
    ))
    from <- c(md = "gfm", html = "html", docx = "docx")[[format]]
    read <- function(to) {
      rmarkdown::pandoc_convert(path, to, from, file.path(folder, "out"), options = "--wrap=none")
      paste(readLines(file.path(folder, "out"), encoding = "UTF-8"), collapse = "\n")
    }
    tree <- read("json")
    expect_no_match(tree, "\"(RawInline|RawBlock|Link|Math|Emph|OrderedList)\"")
    expect_length(gregexpr("\"Image\"", tree)[[1L]], 2L)
    text <- gsub("\\s+", " ", read("plain"))
    wanted <- c(
      paste0("(", labels[[1L]], " and ", labels[[2L]], ")"), names(people)[[2L]], "<i>", "<w:p/>", "# **k**"
    )
    for (label in wanted) expect_match(text, label, fixed = TRUE)
  }
  expect_true(paste("class =", labels[[1L]]) %in% unlist(read_word(path)$tables))
  expect_true(all(file.exists(file.path(folder, paste0("a 100% (report)-", c("flow", "result"), ".png")))))
})

test_that("labels and the names of results stay text in Word", {
  skip_without_pandoc()
  label <- "</w:t> *a* [b](c) `d` $e$ \\1"
  fit <- vb_roc(stage != "None" ~ marker, screening)
  path <- withr::local_tempfile(fileext = ".docx")
  results <- stats::setNames(list(vb_accuracy(fit, 1:2)), paste("Table of", label))
  vb_report(fit, path, labels = c(marker = label), results = results, compare = FALSE)
  text <- read_word(path)$text
  for (start in c("Accuracy of", "how well", "given", "Table of")) {
    expect_match(text, paste(start, label), fixed = TRUE)
  }
})

test_that("a report leaves the graphics devices and the random numbers as they were", {
  fit <- vb_roc(stage != "None" ~ marker, screening)
  withr::local_pdf(NULL)
  withr::local_pdf(NULL)
  withr::local_seed(2)
  before <- list(dev.cur(), dev.list(), par(no.readonly = TRUE), .Random.seed)
  vb_report(fit, file.path(withr::local_tempdir(), "report.md"), compare = FALSE)
  expect_identical(list(dev.cur(), dev.list(), par(no.readonly = TRUE), .Random.seed), before)
})
