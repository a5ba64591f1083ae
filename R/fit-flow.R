# The flow of subjects through a study, and its diagram in the manner of STARD.

# A family's method returns, for each row analysed:
# * `group`, a factor of what was known of everyone, such as the test's result;
# * `truth`, a factor of what verification found, `NA` if there was none; `NULL` in a study without any;
# * `eligible`, whether the row could have been verified, if not all could.
# `words` say that a subject was verified and that it was not, and `hidden` names the columns that only the
# verified have.
study_flow <- function(fit, cuts = NULL) {
  UseMethod("study_flow")
}

# The values of a formula's left side, or of a `Surv()`'s status, in the rows analysed.
flow_values <- function(formula, fit) {
  side <- surv_parts(formula)$cause %||% left_side(formula)
  values <- evaluate_column(side[[2L]], fit_rows(fit), formula_env(formula))
  flow_factor(expression_label(side[[2L]]), values)
}

flow_factor <- function(name, values) {
  values <- factor(values, exclude = c(NA, if (!is.numeric(values)) ""))
  structure(values, levels = paste(name, "=", levels(values), recycle0 = TRUE))
}

one_group <- function(label, known) {
  factor(ifelse(known, 1L, NA), 1L, label)
}

# A row for each group, with its `subjects`, those `unverified`, and a matrix of the classes `found`.
count_flow <- function(fit, flow) {
  count <- function(keep) {
    count_codes(as.integer(flow$group)[keep], nlevels(flow$group), fit$sample$counts[keep])
  }
  eligible <- flow$eligible %||% rep(TRUE, length(flow$group))
  found <- lapply(seq_len(nlevels(flow$truth)), function(class) count(which(as.integer(flow$truth) == class)))
  list(
    groups = levels(flow$group), subjects = count(TRUE), unverified = count(eligible & is.na(flow$truth)),
    found = matrix(as.double(unlist(found)), nlevels(flow$group), dimnames = list(NULL, levels(flow$truth)))
  )
}

# "3 incomplete rows", "20 rows not selected".
describe_left_out <- function(fit) {
  others <- nrow(fit$data) - length(fit$rows) - fit$dropped
  c(
    if (fit$dropped > 0L) count_of(fit$dropped, "incomplete row"),
    if (others > 0L) paste(count_of(others, "row"), "not selected")
  )
}

# Whether a plot method was called with `type = "flow"`.
wants_flow <- function(...) {
  identical(list(...)[["type"]], "flow")
}

# Each box has its `text`, its centre and the box that it comes `from`. An `aside` leaves the line below that.
flow_boxes <- function(fit, cuts) {
  flow <- study_flow(fit, cuts)
  counts <- count_flow(fit, flow)
  boxes <- NULL
  add <- function(text, x, y, from = NA, aside = FALSE) {
    text <- paste(unlist(lapply(text, strwrap, 26L)), collapse = "\n")
    boxes <<- rbind(boxes, data.frame(text, x, y, from, aside))
    nrow(boxes)
  }
  counted <- function(label, count) c(label, paste("n =", format_count(count)))
  top <- NA
  left_out <- describe_left_out(fit)
  if (length(left_out) > 0L) {
    top <- add(c("In the data", count_of(nrow(fit$data), "row")), 0.5, 5.6)
    add(c("Left out", left_out), 0.8, 4.9, top, TRUE)
  }
  top <- add(counted("Analysed", fit$size), 0.5, 4.2, top)
  shown <- which(counts$subjects > 0)
  for (j in shown) {
    x <- 0.5 + (match(j, shown) - mean(seq_along(shown))) / (length(shown) + 0.25)
    box <- add(counted(counts$groups[[j]], counts$subjects[[j]]), x, 3.1, top)
    found <- counts$found[j, ]
    if (is.null(flow$truth) || sum(found, counts$unverified[[j]]) == 0) next
    add(counted(flow$words[[2L]], counts$unverified[[j]]), x + 0.36 / (length(shown) + 0.25), 2.35, box, TRUE)
    box <- add(counted(flow$words[[1L]], sum(found)), x, 1.6, box)
    if (length(found) > 1L) add(paste0(colnames(counts$found), ": ", format_count(found)), x, 0.5, box)
  }
  structure(boxes, columns = length(shown))
}

plot_flow <- function(fit, cuts = NULL, main = NULL, ...) {
  boxes <- flow_boxes(check_fit(fit, argument = "x"), cuts)
  old <- graphics::par(mar = c(0.5, 0.5, if (is.null(main)) 0.5 else 3, 0.5))
  on.exit(graphics::par(old))
  graphics::plot.new()
  graphics::plot.window(0:1, range(boxes$y) + c(-0.5, 0.35), xaxs = "i", yaxs = "i")
  graphics::title(main)
  pad <- c(graphics::strwidth("m"), graphics::strheight("M"))
  width <- graphics::strwidth(boxes$text) + 1.4 * pad[[1L]]
  height <- graphics::strheight(boxes$text) + 1.6 * pad[[2L]]
  room <- ifelse(boxes$y > 4, 0.38, ifelse(boxes$aside, 0.52, 0.94) / (attr(boxes, "columns") + 0.25))
  cex <- min(1, room / width, ifelse(boxes$y < 1, 1, 0.66) / height)
  half <- cex * cbind(width, height) / 2
  for (j in which(!is.na(boxes$from))) {
    from <- boxes$from[[j]]
    start <- c(boxes$x[[from]], boxes$y[[from]] - half[from, 2L])
    end <- c(boxes$x[[j]], boxes$y[[j]]) + half[j, ] * if (boxes$aside[[j]]) c(-1, 0) else c(0, 1)
    turn <- if (boxes$aside[[j]]) end[[2L]] else mean(boxes$y[c(from, j)])
    last <- if (boxes$aside[[j]]) start[[1L]] else end[[1L]]
    graphics::lines(c(start[[1L]], start[[1L]], last), c(start[[2L]], turn, turn))
    # On a very small device an arrow has no length, of which R warns.
    suppressWarnings(graphics::arrows(last, turn, end[[1L]], end[[2L]], length = 0.06 * cex))
  }
  graphics::rect(
    boxes$x - half[, 1L], boxes$y - half[, 2L], boxes$x + half[, 1L], boxes$y + half[, 2L],
    col = ifelse(boxes$aside, "grey95", "white")
  )
  graphics::text(boxes$x, boxes$y, boxes$text, cex = cex)
  invisible(fit)
}
