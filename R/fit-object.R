# What every fit holds.
#
# A fit is a plain list. Raise `fit_format` when a field changes its meaning or a new one is needed, and say
# in upgrade_fit() what becomes of the older ones.

fit_format <- 4L

# `fields` are the family's own. `arguments` are those of the function `maker` but `data`, as
# update() should pass them again. `frame` comes from study_frame().
new_fit <- function(fields, class, maker, arguments, call, frame) {
  if (!is.null(frame$lost) && !isTRUE(arguments$method %in% c("naive", "validated", "full"))) {
    check_unverified_kept(frame$lost, isTRUE(stages_of(frame, "complete")[[1L]]$weighs))
  }
  if (!fields$method %in% c("naive", "full")) fields$verified_clusters <- frame$verified_clusters
  columns <- attr(frame$source, "names")
  for (j in seq_along(arguments)) {
    if (is.recursive(arguments[[j]])) arguments[[j]] <- portable_argument(arguments[[j]], columns)
  }
  fit <- c(fields, list(
    size = frame$size, rows = frame$rows, dropped = frame$dropped, sample = frame$sample,
    opened = frame$opened, stages = c(list(), earlier_stages(frame)), legacy = frame$legacy,
    call = portable_call(call, maker), maker = maker, data = frame$source, arguments = arguments,
    format_version = fit_format
  ))
  class(fit) <- c(class, "vb_fit")
  if (!inherits(fit, "vb_roc")) fit <- check_clusters(fit)
  fit
}

no_warnings <- list(cause = character(), message = character())

# The fit that `code` makes, with the field `warnings`: the `cause` and `message` of each that it gave.
keeping_warnings <- function(code) {
  given <- no_warnings
  fit <- withCallingHandlers(code, veribias_warning = function(condition) {
    given$cause <<- c(given$cause, substring(class(condition)[[1L]], 10L))
    given$message <<- c(given$message, condition$message)
  })
  fit$warnings <- plain_frame(given, length(given$cause))
  fit
}

portable_argument <- function(value, columns) {
  if (inherits(value, "formula")) {
    return(portable_formula(value, columns))
  }
  if (is.list(value) && !inherits(value, c("vb_fit", "data.frame"))) {
    value[] <- lapply(value, portable_argument, columns)
  }
  value
}

# do.call() puts whole objects into a call. They would be saved with it, and flood its print.
portable_call <- function(call, maker) {
  call[[1L]] <- as.name(maker)
  for (j in seq_along(call)[-1L]) {
    if (inherits(call[[j]], "formula")) {
      call[[j]] <- as.call(as.list(call[[j]]))
    } else if (is.list(call[[j]]) || is.function(call[[j]]) || is.environment(call[[j]])) {
      call[[j]] <- as.name(paste0("<", class(call[[j]])[[1L]], ">"))
    }
  }
  call
}

check_fit <- function(fit, class = "vb_fit", argument = "fit") {
  if (!inherits(fit, class)) {
    maker <- if (class == "vb_fit") "veribias" else paste0("`", class, "()`")
    abort("bad_argument", "`", argument, "` must be a fit from ", maker, ", not ", describe(fit), ".")
  }
  if (!isTRUE(fit$format_version <= fit_format)) {
    abort(
      "newer_format", "This fit has format ", fit$format_version %||% "none", ", and this version ",
      "of veribias reads up to ", fit_format, ". Update the package."
    )
  }
  if (fit$format_version < fit_format) upgrade_fit(fit) else fit
}

# The rows that a fit analysed.
fit_rows <- function(fit) {
  some_rows(fit$data, fit$rows)
}

#' Refit with changed arguments
#'
#' A fit keeps the columns that it used, so `update()` works on a fit that was saved or made inside
#' a function, and is not affected by later changes to the data frame. Pass `data` to use other
#' data. If a new formula names a column that the fit did not keep, the original data frame is
#' looked up by its name.
#'
#' @param object A fit.
#' @param formula A new first formula. In this and every other formula, `.` stands for the old one's
#'   side.
#' @param ... Arguments to replace, by name.
#' @param evaluate If `FALSE`, return the call.
#' @return A new fit.
#' @examples
#' pbc <- transform(survival::pbc, late = stage > 2)
#' fit <- vb_roc(late ~ bili, pbc)
#' update(fit, method = "ipw", verification = ~ bili + age)
#' @export
update.vb_fit <- function(object, formula, ..., evaluate = TRUE) {
  object <- check_fit(object, argument = "object")
  caller <- parent.frame()
  written <- as.list(substitute(list(...)))[-1L]
  changes <- lapply(seq_along(written), function(j) {
    if (!isTRUE(names(written)[j] %in% row_arguments)) {
      return(...elt(j))
    }
    value <- tryCatch(...elt(j), error = identity)
    if (names_columns(written[[j]], value, object$data)) one_sided(written[[j]], caller) else value
  })
  names(changes) <- names(written)
  known <- names(formals(get(object$maker, mode = "function")))
  if (!missing(formula)) changes[known[[1L]]] <- written[known[[1L]]] <- list(formula)
  if (length(changes) != sum(names(changes) %in% known)) {
    abort("bad_argument", "Name each change after an argument of `", object$maker, "()`.")
  }
  for (name in names(changes)[vapply(changes, inherits, NA, "formula")]) {
    changes[[name]] <- written[[name]] <- update_formula(object$arguments[[name]], changes[[name]])
  }
  call <- object$call
  for (name in names(written)) call[name] <- list(written[[name]])
  call <- portable_call(call, object$maker)
  if (!check_flag(evaluate, "evaluate")) {
    return(call)
  }
  changes$data <- changes[["data"]] %||% data_for_update(object, changes, caller)
  fit <- fit_again(object, replace(object$arguments, names(changes), changes))
  fit$call <- call
  fit
}

# A fit does not keep the columns that it ignored, and so they need not be in the data.
fit_again <- function(object, arguments) {
  ignore <- arguments[["ignore"]]
  if (is_formula(ignore) && is.data.frame(arguments$data)) {
    absent <- setdiff(all.vars(object$arguments[["ignore"]]), names(arguments$data))
    arguments$ignore <- sum_formula(setdiff(all.vars(ignore), absent), formula_env(ignore))
  }
  fit <- do.call(get(object$maker, mode = "function"), arguments)
  if (is_formula(ignore) && is_formula(fit$arguments$ignore)) {
    fit$arguments$ignore <- sum_formula(all.vars(ignore))
  }
  fit
}

update_formula <- function(old, new) {
  if (!inherits(old, "formula") || !"." %in% all.vars(new)) {
    return(new)
  }
  updated <- stats::update.formula(old, new)
  # The old formula's constants, and behind them whatever the new one can see.
  kept <- if (identical(environment(old), globalenv())) list() else as.list(environment(old))
  environment(updated) <- list2env(kept, parent = environment(new))
  updated
}

data_for_update <- function(fit, changes, env) {
  needed <- unlist(lapply(changes, function(change) {
    parts <- if (is.list(change) && !inherits(change, "vb_fit")) change else list(change)
    lapply(Filter(function(part) inherits(part, "formula"), parts), all.vars)
  }))
  needed <- setdiff(needed, names(fit$data))
  if (length(needed) == 0L) {
    return(fit$data)
  }
  original <- tryCatch(eval(fit$call$data, env), error = function(error) NULL)
  if (inherits(original, "survey.design")) original <- original$variables
  if (!is.data.frame(original) || !any(needed %in% names(original))) {
    return(fit$data)
  }
  check_same_columns(
    fit, original, backticked(deparse1(fit$call$data)), "Pass `data` to say which data to use."
  )
  added <- setdiff(names(original), names(fit$data))
  plain_frame(c(as.list(fit$data), .subset(original, added)), nrow(fit$data))
}

check_same_columns <- function(fit, data, label, remedy) {
  for (name in intersect(names(fit$data), names(data))) {
    stored <- attr(fit$data[[name]], "as_given") %||% fit$data[[name]]
    bare <- lapply(list(plain_column(data[[name]], name), stored), `attr<-`, "label", NULL)
    if (!identical(bare[[1L]], bare[[2L]])) {
      abort("data_changed", "Column `", name, "` of ", label, " is not what the fit was made from. ", remedy)
    }
  }
}

#' @export
nobs.vb_fit <- function(object, ...) {
  object$size
}
