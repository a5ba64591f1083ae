# The accuracy tab's controls for an outcome that arrives late, and for a reference that errs.

app_horizon_fields <- function() {
  list(
    time = app_column(
      "Follow-up time", "If the true class is an event during follow-up. Class 1 then means no event.",
      numeric = TRUE, needed = FALSE, place = "more"
    ),
    horizon = app_field(
      "number", "Horizon", "A case has the event by this time, in the same unit.",
      default = function(offered, source, chosen) {
        signif(stats::median(source$data[[chosen$time]], na.rm = TRUE), 2L)
      },
      after = "time", follows = "time", needed = TRUE, place = "more", step = 1
    ),
    competing = app_field(
      "several", "Competing events",
      "Values of class 1 that rule the event out, such as death. The rest are censored.",
      function(source, chosen) {
        values <- app_classes(chosen$levels)[1L][[1L]]
        if (length(values) > 1L) values
      },
      after = c("class", "levels", "time"), place = "more"
    )
  )
}

app_check_horizon <- function(chosen) {
  if (is.null(chosen[["time"]])) {
    return(invisible())
  }
  classes <- app_classes(chosen$levels)
  if (length(classes) != 2L || all(classes[[1L]] %in% chosen$competing)) {
    abort(
      "class_count",
      "With a follow-up time, put the event in class 2, and censoring with any competing events in ",
      "class 1. At least one value must mean censored."
    )
  }
}

# Censoring, the event, and any competitors.
app_status_levels <- function(chosen) {
  classes <- app_classes(chosen$levels)
  groups <- list(setdiff(classes[[1L]], chosen$competing), classes[[2L]], chosen$competing)
  app_levels(stats::setNames(groups, vapply(groups, paste, "", collapse = " or "))[lengths(groups) > 0L])
}

app_horizon_lead <- function(chosen) {
  if (!is.null(chosen[["time"]])) {
    paste0(
      "\"Yes\" means that ", quoted(chosen$class), " was ", quoted(app_classes(chosen$levels)[[2L]], "or"),
      " by time ",
      format_number(chosen$horizon, 7L), "."
    )
  }
}

app_reference_fields <- function() {
  errs <- function(chosen) isTRUE(chosen$errs)
  number <- function(...) {
    app_number(..., offer = function(source, chosen) if (errs(chosen)) TRUE, after = "errs", place = "more")
  }
  counted <- "Leave 0 if the rate is known exactly."
  list(
    errs = app_field("flag", "The reference standard can be wrong", "For two classes.", place = "more"),
    sensitivity = number("Its sensitivity", 1, 0.01, "From 0 to 1."),
    cases = number("Counted among this many with disease", 0, 1, counted),
    specificity = number("Its specificity", 1, 0.01, "From 0 to 1."),
    controls = number("Counted among this many without", 0, 1, counted),
    reference = app_column(
      "Which reference each had", "If there were several, such as biopsy and follow-up.",
      sizes = 2:app_most_values, needed = FALSE, shared = TRUE, when = errs, after = "errs", place = "more"
    ),
    exact = app_field(
      "several", "References that are never wrong", "The others have the rates above.",
      function(source, chosen) source$values[[chosen$reference]], after = c("errs", "reference"),
      follows = "reference", needed = TRUE, place = "more"
    )
  )
}

app_reference <- function(chosen) {
  if (!isTRUE(chosen$errs)) {
    return(NULL)
  }
  column <- chosen[["reference"]]
  rate <- function(share, size) {
    own <- if (size == 0) share else call("c", round(share * size), size)
    if (is.null(column)) own else call("list", exact = 1, other = own)
  }
  # Everyone whose reference errs shares one count. A blank stays without a reference.
  by <- if (!is.null(column)) {
    bquote(~ ifelse(
      .(as.name(column)) %in% c(NA, ""), NA, ifelse(.(as.name(column)) %in% .(chosen$exact), "exact", "other")
    ))
  }
  app_call(
    "vb_rates", rate(chosen$sensitivity, chosen$cases), rate(chosen$specificity, chosen$controls), by = by
  )
}

# A count is a whole number, so the rate that is used may not be the one that was typed.
app_warn_rounded_rates <- function(chosen) {
  for (kind in if (isTRUE(chosen$errs)) c("sensitivity", "specificity")) {
    size <- chosen[[if (kind == "sensitivity") "cases" else "controls"]]
    count <- round(chosen[[kind]] * size)
    if (size > 0 && abs(count / size - chosen[[kind]]) > 5e-4) {
      warn(
        "rounded_rate", "A ", kind, " of ", chosen[[kind]], " among ", format_count(size), " was taken as ",
        format_count(count), " of ", format_count(size), ", which is ", format_percent(count / size, 1L), "."
      )
    }
  }
}

app_has_plain_classes <- function(chosen) {
  is.null(chosen[["time"]]) && !isTRUE(chosen$errs)
}
