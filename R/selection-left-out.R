# Omitted predictors of selection. The commonest mistake is to leave out what guided verification, and it is
# usually in the data frame.

# The check fits the study again with each of this many columns.
most_refits <- 4L

check_ignore <- function(ignore, data) {
  if (is.null(ignore) || isTRUE(ignore) || isFALSE(ignore)) {
    return(ignore)
  }
  columns <- gather_variables(data, list(check_formula(ignore, "ignore", 1L, "~ surgery")))
  for (name in setdiff(all.vars(ignore), ".")) evaluate_column(as.name(name), columns, emptyenv())
  if ("." %in% all.vars(ignore)) TRUE else ignore
}

# The fit with the roles of its columns at the stages of one `kind`, and with the check of those that it
# omits. It keeps any column that moves the result, so that update() can add it.
with_omitted_check <- function(fit, frame, kind) {
  stages <- fit$stages
  found <- list(p = double())
  for (j in seq_along(stages)) {
    if (all(stages[[j]]$stage == kind, anyNA(stages[[j]]$codes))) {
      own <- examine_columns(stages[[j]], frame, fit$arguments)
      stages[[j]]$roles <- own$roles
      found <- list(
        p = c(found$p, own$p), columns = c(found$columns, own$columns), roles = c(found$roles, own$roles)
      )
    }
  }
  judged <- NULL
  if (length(found$columns) > 0L) {
    judged <- judge_suspects(fit, frame, kind, found$columns[unique(names(found$columns))], found$roles)
    stages <- lapply(stages, function(stage) {
      suspects <- which(stage$stage == kind & stage$roles %in% c("suspect", "decides"))
      if (length(suspects) > 0L) stage$roles[suspects] <- judged$roles[names(stage$roles)[suspects]]
      stage
    })
  }
  fit$stages <- stages
  p <- found$p
  if (length(p) == 0L) {
    return(fit)
  }
  moving <- names(judged$roles)[judged$roles == "omitted" | judged$roles == "decides"]
  unread <- any(found$roles == "limit", judged$roles == "limit", judged$roles == "failed")
  check <- check_row(
    omitted_checks[1L + (kind == "complete")], length(judged$roles), min(p),
    length(moving) == 0L & (!unread | NA),
    left_out_advice(fit, kind, moving, min(p[names(p) %in% moving]), judged), "left_out"
  )
  fit$checks <- bind_checks(fit[["checks"]], check)
  if (length(moving) > 0L) {
    warn_checks(check, columns = moving, stage = kind)
    fit$data <- with_columns(fit$data, Map(plain_column, .subset(frame$columns, moving), moving))
    fit$selection$left_out <- union(fit$selection$left_out, moving)
  }
  fit
}

omitted_checks <- c(
  omitted_verified = "Unused columns that guided verification",
  omitted_complete = "Unused columns that predict a complete row"
)

# The final `roles` of the suspect `columns`, and the `shifts` that adding each gives.
judge_suspects <- function(fit, frame, kind, columns, roles) {
  roles <- ifelse(names(columns) %in% names(roles)[roles == "decides"], "decides", "limit")
  names(roles) <- names(columns)
  shifts <- list()
  for (name in names(columns)) {
    after <- followed_selection(columns[[name]], stages_of(fit, kind), frame$rows)
    cleared <- if (after) "after" else clear_column(fit, kind, columns[[name]])
    if (!is.null(cleared)) {
      roles[[name]] <- cleared
    } else if (all(roles[[name]] == "limit", length(shifts) < most_refits)) {
      study <- study_with(reopened(unchecked(frame)), list(`(omitted)` = columns[[name]]))
      adding <- adding_column(fit, "(omitted)", kind)
      changes <- c(adding$changes, if (kind == "complete") list(incomplete = "weight"))
      shift <- shifts[[name]] <- shift_on_refit(adding$fit %||% fit, changes, study)
      roles[[name]] <- if (is.na(shift)) "failed" else if (shift < least_shift) "harmless" else "omitted"
    }
  }
  list(roles = roles, shifts = shifts)
}

# The role of a column that predicts selection, if the family can tell that it does no harm.
clear_column <- function(fit, kind, column) {
  UseMethod("clear_column")
}

#' @export
clear_column.default <- function(fit, kind, column) {
  NULL
}

left_out_advice <- function(fit, kind, names, p, judged) {
  shown <- valid_text(names)
  decides <- judged$roles[names] == "decides"
  adding <- adding_column(fit, names[[1L]], kind)
  words <- adding[["words"]] %||% switch(kind,
    complete = c("Whether a row is complete", "beforehand"), c("Who was verified", "before verification")
  )
  named <- any(names %in% formula_names(fit$arguments[c("formula", "cluster", "subset")]))
  largest <- judged$shifts[names[!decides]]
  largest <- if (length(largest) > 0L) largest[[which.max(unlist(largest))]]
  paste0(
    words[[1L]], " depends on ", backticked(shown),
    " (p ", format_p(p), "), which the ", if (named) "models leave" else "call leaves", " out",
    if (!is.null(largest)) {
      paste(", and adding", if (length(names) > 1L) "one" else "it", "moves", describe_shift(largest))
    },
    ". ",
    if (any(decides)) {
      paste0(
        backticked(shown[decides]), " decides it outright, so some subjects had no chance of selection ",
        "(a violation of positivity), and the result takes them to be like the others. "
      )
    },
    "If a column was known ", words[[2L]], ", add it to `", adding$argument, "`", adding$also,
    if (kind == "complete" && !weights_incomplete(fit)) " and use `incomplete = \"weight\"`",
    ". If it came after, as a treatment does, it must stay out: say so with `ignore = ",
    deparse1(sum_formula(c(all.vars(fit$arguments$ignore), shown))), "`."
  )
}

# Returns the `changes` to a fit's arguments that give its automatic models one more column at a `kind` of
# stage, the `argument` that takes it, any words on what is `also` needed, any other `fit` that must be
# changed in its place, and the family's own `words` for left_out_advice().
adding_column <- function(fit, name, kind) {
  UseMethod("adding_column")
}

#' @export
adding_column.default <- function(fit, name, kind) {
  given <- list(fit$arguments$auxiliary, if (kind != "complete") as_sampling(fit$arguments$sampling)$formula)
  stated <- kind != "complete" && !is.null(fit$arguments$sampling)
  list(
    argument = if (stated) "sampling" else "auxiliary",
    changes = c(list(auxiliary = with_variables(name, given, fit)), if (stated) list(sampling = NULL))
  )
}

with_variables <- function(name, formulas, fit) {
  Reduce(
    function(all, one) join_formulas(one, all, names(fit$data)), Filter(length, formulas), sum_formula(name)
  )
}
