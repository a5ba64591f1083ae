# What was chosen: rows, or whole patients. If all or none of each cluster's rows are verified, it was the
# cluster.

# Returns each row's unit in `members`; each unit's `last` row; the units' `sample` and `codes`; and, if they
# are subjects whose follow-up is split into `spans`, each row's `shares` of it. `NULL` if rows were chosen.
chosen_units <- function(sample, codes, spans = NULL) {
  members <- row_groups(sample, "subjects")
  if (is.null(members) || anyDuplicated(members) == 0L) {
    return(NULL)
  }
  members <- match(members, unique(members))
  verified <- tabulate(members[!is.na(codes)], max(members))
  if (any(verified > 0L & verified < tabulate(members))) {
    return(NULL)
  }
  shares <- follow_up_shares(members, sample, spans)
  order <- if (is.null(shares)) seq_along(members) else order(spans$exit)
  list(
    members = members, last = replace(verified, members[order], order), shares = shares,
    sample = new_sample(length(verified)), codes = ifelse(verified > 0L, 1L, NA_integer_)
  )
}

# The `least`, `greatest` and `mean` of each of `columns` in each unit, and whether it is `constant` in all.
unit_summaries <- function(columns, members, sample = new_sample(length(members)), by_rank = FALSE) {
  found <- call_core("selection_summarise", list(
    columns = lapply(unname(columns), as.double), members = members, by_rank = by_rank, sample = sample
  ))
  stats::setNames(found$columns, names(columns))
}

# `NULL` unless each unit's rows follow one another in time, as one subject's do.
follow_up_shares <- function(members, sample, spans) {
  if (!is.null(spans$entry)) {
    lengths <- spans$exit - spans$entry
    found <- unit_summaries(list(entry = spans$entry, exit = spans$exit), members)
    total <- function(values) as.vector(rowsum(values, members))
    if (all(total(lengths) <= (found$exit$greatest - found$entry$least) * (1 + 1e-8))) {
      lengths / total(lengths * subject_counts(sample))[members]
    }
  }
}

# What is known of each unit: the `ranked` and the `values` of describe_variables(). A variable that differs
# among a unit's rows gives its greatest and its mean value. Of a subject's periods, those that `spans` names
# as its `response` give only their greatest, and means are over time: splitting the rows again then changes
# nothing.
unit_values <- function(units, values, ranked, sample, spans) {
  timed <- !is.null(units$shares)
  values <- indicate_varying_groups(values, units)
  nominal <- vapply(values, is_nominal, NA)
  columns <- c(lapply(ranked, `[[`, "values"), values[!nominal])
  found <- unit_summaries(columns, units$members, timed_sample(sample, units), by_rank = !timed)
  whole <- vapply(found, `[[`, NA, "constant") | (timed & names(found) %in% spans$response)
  values[nominal] <- lapply(values[nominal], `[`, units$last)
  for (name in names(values)[!nominal]) {
    values[[name]] <- values[[name]][match(found[[name]]$greatest, as.double(values[[name]]))]
  }
  ranked <- Map(ranked, found[names(ranked)], f = function(marker, own) {
    c(list(values = own$greatest), marker[c("labels", "sign")])
  })
  varying <- names(found)[!whole]
  rename <- function(items, verbs) {
    stats::setNames(
      items, ifelse(names(items) %in% varying, paste0(verbs, "(", names(items), ")"), names(items))
    )
  }
  means <- lapply(found[varying], function(own) signif(own$mean, 12L))
  rows <- if (!timed) stats::setNames(list(tabulate(units$members)), unit_size_name)
  ranked <- rename(ranked, ifelse(vapply(ranked, `[[`, 0, "sign") > 0, "max", "min"))
  values <- c(rename(values, "max"), rows, rename(means, "mean"))
  # A few clusters can bear only a few summaries, the first of which matter most.
  made <- setdiff(c(names(ranked), names(values)), c(names(found), names(nominal)))
  spare <- if (!timed) made[seq_along(made) > sum(!is.na(units$codes)) / units_per_summary]
  list(
    ranked = ranked[!names(ranked) %in% spare], values = values[!names(values) %in% spare],
    means = paste0("mean(", varying, ")")
  )
}

units_per_summary <- 5

unit_size_name <- "rows in the cluster"

# The sample that working models see, in which a subject's periods add up to one.
timed_sample <- function(sample, units) {
  if (is.null(units$shares)) unweighted(sample) else recount(unweighted(sample), units$shares)
}

# Groups that differ among a unit's rows become an indicator for each of the commonest. Those that all but
# name the units say nothing of how they were chosen.
indicate_varying_groups <- function(values, units) {
  pieces <- Map(values, names(values), f = function(column, name) {
    groups <- if (is_nominal(column)) nominal_variable(column)
    if (is.null(groups) || all(groups$codes == groups$codes[units$last][units$members])) {
      return(if (length(groups$labels) <= length(units$last) / 2) stats::setNames(list(column), name))
    }
    common <- utils::head(order(-tabulate(groups$codes)), few_values)
    stats::setNames(lapply(common, `==`, groups$codes), paste0(name, "[", common, "]"))
  })
  c(list(), unlist(unname(pieces), recursive = FALSE))
}

# Start-stop rows that look like periods of the same subjects, though nothing says whose they are.
warn_unnamed_subjects <- function(sample, spans, events) {
  members <- row_groups(sample, "subjects")
  if (is.null(spans$entry) || (!is.null(members) && !is.null(follow_up_shares(members, sample, spans)))) {
    return(invisible())
  }
  entries <- spans$entry[spans$entry > 0]
  times <- unique(entries)
  count <- function(values) tabulate(match(values, times), length(times))
  resumed <- sum(pmin(count(entries), count(spans$exit[!events]))) / length(entries)
  chained <- mean(spans$entry[-1L] == utils::head(ifelse(events, NA, spans$exit), -1L), na.rm = TRUE)
  if (resumed > 0.95 || isTRUE(chained > 0.25)) {
    warn(
      "needs_id",
      "The rows look like periods of the same subjects, but each is taken for a subject that was ",
      "chosen on its own, which can bias the result badly. Name the subjects with `id`."
    )
  }
}
