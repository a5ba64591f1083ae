# Reading a `Surv()` response. Surv() itself is never called, because it would turn numbered causes
# into `NA`.

# The arguments of the Surv() on a formula's left, as one-sided formulas `entry`, `exit` and `cause`;
# `NULL` if there is no such call.
surv_parts <- function(formula) {
  if (called_name(formula[[2L]]) != "Surv") {
    return(NULL)
  }
  parts <- tryCatch(as.list(match.call(survival::Surv, formula[[2L]]))[-1L], error = function(error) NULL)
  if (is.character(parts$type) && parts$type %in% c("mstate", "right", "counting")) parts$type <- NULL
  if (length(parts) %in% 2:3 && all(names(parts) %in% c("time", "time2", "event"))) {
    names(parts) <- c(if (length(parts) == 3L) "entry", "exit", "cause")
    lapply(parts, one_sided, environment(formula))
  }
}

# A formula whose left names a `Surv` object, with a call of Surv() on its columns in that place.
write_out_surv <- function(formula, data) {
  name <- formula[[2L]]
  stored <- if (is.name(name)) {
    .subset2(data, as.character(name)) %||% get0(as.character(name), formula_env(formula))
  }
  if (inherits(stored, "Surv") && attr(stored, "type") %in% c("right", "counting", "mright", "mcounting")) {
    parts <- lapply(
      colnames(stored), function(column) substitute(name[, column], list(name = name, column = column))
    )
    states <- attr(stored, "states")
    if (!is.null(states)) {
      parts[[length(parts)]] <- call(
        "factor", parts[[length(parts)]], call(":", 0, length(states)), c("censored", states)
      )
    }
    formula[[2L]] <- as.call(c(quote(Surv), parts))
  }
  formula
}

read_surv <- function(formula) {
  check_formula(formula, "formula", 2L, "Surv(time, cause) ~ age")
  surv_parts(formula) %||% abort(
    "bad_argument", "The left of `formula` must be written out as `Surv(time, cause)` or ",
    "`Surv(start, stop, cause)`, not `", deparse1(formula[[2L]]), "`."
  )
}

# Returns `exit`, and `entry` if anybody enters late. A model that steps at each time is `discrete`: it
# allows an exit at zero, and may need to `tie` times that differ only by rounding.
read_times <- function(response, data, discrete = FALSE, tie = discrete) {
  values <- lapply(response[names(response) != "cause"], formula_value, data)
  if (inherits(values$entry, "difftime") && inherits(values$exit, "difftime")) {
    units(values$entry) <- units(values$exit)
  }
  read <- function(part, rule, is_bad) {
    times <- values[[part]]
    if (inherits(times, "difftime")) times <- as.double(times)
    bad <- if (is.numeric(times) && is.null(dim(times))) !is.finite(times) | is_bad(times) else TRUE
    if (any(bad)) {
      abort(
        "bad_time", "`", expression_label(response[[part]][[2L]]), "` must hold finite numbers ", rule,
        ", but ", count_of(sum(rep_len(bad, nrow(data))), "row does", "rows do"), " not (the first holds ",
        format(times[which(bad)[[1L]]]), "). Correct or remove them."
      )
    }
    as.double(times)
  }
  exit <- if (discrete) {
    read("exit", "from 0", function(time) time < 0)
  } else {
    read("exit", "above 0", function(time) time < .Machine$double.xmin)
  }
  rule <- paste0("from 0 and below `", expression_label(response$exit[[2L]]), "`")
  entry <- if (!is.null(response$entry)) read("entry", rule, function(time) time < 0 | time >= exit)
  if (tie) {
    tied <- call_core("frame_tie_times", list(times = c(exit, entry)))$times
    exit <- tied[seq_along(exit)]
    values$entry <- tied[-seq_along(exit)]
    if (!is.null(entry)) entry <- read("entry", rule, function(time) time >= exit)
  }
  list(exit = exit, entry = if (any(entry > 0)) entry)
}

# CDISC's `CNSR` is 1 for the censored, which is the opposite of a status.
warn_censoring_flag <- function(formula) {
  status <- surv_parts(formula)$cause[[2L]]
  if (is.name(status) && tolower(as.character(status)) %in% c("cnsr", "censored")) {
    warn(
      "status_coding", "`", as.character(status),
      "` is taken as the status, so its 1 is the event. If 1 means ",
      "censored, write `Surv(time, ", as.character(status),
      " == 0)`. If not, say `event = 1`, or `levels = 0:1`."
    )
  }
}
