#' Plot standardised curves, risks or means
#'
#' For Cox's model, draws the standardised curves up to the table's last time, with pointwise bands, and marks
#' the table's own times. The curves join their values at about 60 times. Other models get a forest plot of
#' the risks or means and their differences. The uncorrected result is drawn beside them, if there is one.
#' Some rows of the table are drawn as [any table][plot.vb_estimates] is.
#'
#' @param x,object A result of [vb_effect()].
#' @param type `"risk"` for the risks or means, `"survival"` for one less the risk in a Cox model of one
#'   cause, or `"difference"` for the differences from the first value.
#' @param ... For `plot()`, graphical parameters. Otherwise unused.
#' @return `plot()` returns the table invisibly, and `autoplot()` a ggplot.
#' @examples
#' wilms <- transform(survival::nwtco, central = ifelse(in.subcohort | rel == 1, histol, NA))
#' fit <- vb_regress(Surv(edrel, rel) ~ central + stage, wilms, central ~ instit)
#' plot(vb_effect(fit, "central", times = 1825), "survival", xlab = "Days")
#' @export
plot.vb_effect <- function(x, type = c("risk", "survival", "difference"), ...) {
  if (!is_whole_effect(x)) {
    return(plot.vb_estimates(x, ...))
  }
  type <- effect_plot_type(x, type)
  if (is.null(x[["time"]])) {
    plot_forest(effect_forest(x, type), effect_axis(x, type), FALSE, ...)
  } else {
    draw_picture(effect_picture(x, type), ...)
  }
  invisible(x)
}

#' @rdname plot.vb_effect
#' @exportS3Method ggplot2::autoplot
autoplot.vb_effect <- function(object, # nolint: object_name_linter.
                               type = c("risk", "survival", "difference"), ...) {
  if (!is_whole_effect(object)) {
    return(autoplot.vb_estimates(object, ...))
  }
  check_no_dots(...)
  type <- effect_plot_type(object, type)
  if (is.null(object[["time"]])) {
    autoplot_forest(effect_forest(object, type), effect_axis(object, type), FALSE)
  } else {
    autoplot_picture(effect_picture(object, type))
  }
}

is_whole_effect <- function(table) {
  identical(attr(table, "setting")$rows, nrow(table)) && is_whole_table(table)
}

effect_plot_type <- function(table, type) {
  type <- check_choice(type, c("risk", "survival", "difference"), "type")
  if (type == "survival" && (is.null(table[["time"]]) || !is.null(table[["cause"]]))) {
    abort("bad_argument", "`type = \"survival\"` is for a Cox model of one cause. Use `type = \"risk\"`.")
  }
  if (type == "difference" && !type %in% table$term) {
    abort("nothing_to_plot", "A difference needs two `values`.")
  }
  type
}

effect_axis <- function(table, type) {
  what <- if (is.null(table[["cause"]])) table$term[[1L]] else "cumulative incidence"
  switch(type,
    risk = paste("Standardised", what), survival = "Standardised survival", paste("Difference in", what)
  )
}

# The rows of a table that a plot of this `type` shows, each with its `series`.
effect_rows <- function(table, setting, type) {
  shown <- if (type == "difference") type else c("risk", "mean", if (is.null(table[["time"]])) "difference")
  rows <- tidy(table)[table$term %in% shown, ]
  rows$series <- paste0(
    if (!is.null(rows[["cause"]])) paste0(rows$cause, ", "), setting$variable, " = ", rows$value,
    ifelse(rows$term == "difference", paste(" vs", setting$values[[1L]]), "")
  )
  if (type == "survival") {
    rows[c("estimate", "conf.low", "conf.high")] <- 1 - rows[c("estimate", "conf.high", "conf.low")]
  }
  rows
}

# Those rows for the table's `own` fit and for the uncorrected one, which is `NULL` if there is none or it is
# the same.
effect_rivals <- function(table, type, times) {
  setting <- attr(table, "setting")
  rows <- function(fit) {
    plan <- effect_plan(fit, setting$variable, setting$values)
    # Influence values for many times at once would take too much memory.
    size <- min(max(2e7 / length(fit$rows), 20), most_effects) %/% effects_per_time(plan)
    parts <- if (is.null(times)) list(NULL) else split(times, (seq_along(times) - 1L) %/% max(size, 1L))
    do.call(rbind, lapply(parts, function(own) {
      effect_rows(effect_table(plan, own, attr(table, "level")), setting, type)
    }))
  }
  quietly({
    own <- rows(setting$fit)
    rival <- rival_fit(setting$fit, method = "naive")
    naive <- if (!is.null(rival)) tryCatch(rows(rival), veribias_error = function(error) NULL)
  })
  list(own = own, naive = if (!isTRUE(all.equal(own$estimate, naive$estimate, tolerance = 1e-6))) naive)
}

effect_forest <- function(table, type) {
  found <- lapply(Filter(length, effect_rivals(table, type, NULL)), function(rows) {
    replace(rows, "term", list(paste0(ifelse(rows$term == "difference", "Difference, ", ""), rows$series)))
  })
  names(found) <- if (length(found) == 1L) "Estimate" else c("Corrected", "Uncorrected")
  forest_data(found)
}

effect_picture <- function(table, type) {
  times <- sort(unique(c(seq(0, max(table$time), length.out = 61L), table$time)))
  found <- effect_rivals(table, type, times)
  rows <- replace(found$own, "x", found$own["time"])
  key <- function(rows) paste(rows$series, rows$time)
  rows$naive <- found$naive$estimate[match(key(rows), key(found$naive))]
  rows <- rows[order(match(rows$series, rows$series), rows$x), ]
  values <- unlist(rows[intersect(c("estimate", "conf.low", "conf.high", "naive"), names(rows))])
  marked <- unique(table$time)
  new_picture(
    rows, c("Time", effect_axis(table, type)), list(x = range(times), y = range(values, finite = TRUE)),
    points = if (length(marked) <= 10L) rows[rows$x %in% marked, ]
  )
}
