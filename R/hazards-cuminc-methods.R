#' @rdname vb_cuminc
#' @param x,object A fit.
#' @param conf.level,level The confidence level.
#' @param parm Estimates, by name or position. The default is all.
#' @param ... Unused.
#' @export
tidy.vb_cuminc <- function(x, times = NULL, conf.level = 0.95, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  level <- check_level(conf.level, "conf.level")
  for_pooling(hazards_incidence_table(check_fit(x, argument = "x"), times, level), ...)
}

#' @rdname vb_cuminc
#' @export
coef.vb_cuminc <- function(object, times = NULL, ...) {
  coef(tidy(object, times), ...)
}

#' @rdname vb_cuminc
#' @export
vcov.vb_cuminc <- function(object, times = NULL, ...) {
  vcov(tidy(object, times), ...)
}

#' @rdname vb_cuminc
#' @export
confint.vb_cuminc <- function(object, parm = NULL, level = 0.95, times = NULL, ...) {
  interval_matrix(tidy(object, times, check_level(level), ...), level, parm)
}

#' @export
glance.vb_cuminc <- function(x, ...) {
  check_no_dots(...)
  plain_frame(list(
    method = check_fit(x, argument = "x")$method, nobs = x$size, events = sum(x$events),
    causes = length(x$causes), groups = length(x$groups), dropped = x$dropped
  ))
}

hazards_cuminc_title <- function(fit) {
  paste(
    "Cumulative incidence,",
    c(
      naive = "not corrected", plugin = "corrected for misclassified causes", robust = "doubly robust"
    )[[fit$method]]
  )
}

#' @export
print.vb_cuminc <- function(x, digits = 4L, ...) {
  print_header(hazards_cuminc_title(check_fit(x, argument = "x")), hazards_facts(x))
  print_table(tidy(x), digits, with_intervals("Estimates"))
  invisible(x)
}

#' @rdname vb_cuminc
#' @export
summary.vb_cuminc <- function(object, times = NULL, level = 0.95, ...) {
  table <- tidy(tidy(object, times, check_level(level), ...))
  if (object$method != "naive") {
    # There is none if a cause was never recorded.
    naive <- function() quietly(refit(object, method = "naive", times = table$time))$incidence$estimate
    table$naive <- tryCatch(naive(), veribias_empty_class = function(error) NULL)
  }
  new_summary(
    hazards_cuminc_title(object), hazards_facts(object), list(incidence = table),
    with_intervals("Estimates", level)
  )
}
