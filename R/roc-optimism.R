# The accuracy of the best cuts in subjects who did not help to choose them.

# A cut is chosen along a rough path, and so flatters as this many smooth coefficients would.
choices_per_cut <- 2

# Counts are dealt among the folds as single subjects, up to this many.
most_dealt_subjects <- 2e6

# vb_cutpoints()'s `table` with the cross-validated rows after its own, or with a note of why there are none.
with_validated_cuts <- function(table, fit, costs, folds, settings) {
  found <- tryCatch(validate_cuts(fit, costs, folds, settings), veribias_error = conditionMessage)
  if (is.character(found)) {
    note <- paste("`youden` flatters the marker, and could not be cross-validated.", found)
    return(structure(table, notes = c(attr(table, "notes"), note)))
  }
  old <- seq_len(nrow(table))
  covariance <- matrix(NA_real_, nrow(table) + length(found$estimate), nrow(table) + length(found$estimate))
  covariance[old, old] <- attr(table, "joint")$covariance
  covariance[-old, -old] <- found$covariance
  note <- paste0(
    "`youden`, its interval and `apparent` describe the cut-off shown, in the subjects who chose it, and so ",
    "flatter the marker. The `_cv` rows describe the method of choosing a cut-off, in new subjects (",
    found$folds, "-fold cross-validation, with ", if (found$inference == "adjusted") "adjusted" else "Wald",
    " intervals). Each fold has its own cut-off, so do not quote their accuracy as that of the one shown. ",
    "Report `youden_cv` for the marker, and `vb_accuracy()` at the cut-off for its apparent accuracy."
  )
  both <- new_estimates(
    fit, Map(c, .subset(table, c("marker", "term")), found$keys), c(table$estimate, found$estimate),
    covariance, settings$level, rbind(cbind(table$conf.low, table$conf.high), found$limits),
    list(apparent = c(rep(NA_real_, nrow(table)), found$apparent)), attr(table, "heading"),
    c(attr(table, "notes"), note)
  )
  structure(both, failures = attr(table, "failures"), draws = attr(table, "draws"))
}

validate_cuts <- function(fit, costs, folds, settings) {
  fit <- without_imputation(as_single_subjects(fit))
  count <- length(fit$levels)
  folds <- max(min(folds, most_folds(fit)), 2L)
  dealt <- draw_folds(fit, folds)
  cuts <- lapply(fit$markers, fold_cuts, fit, costs, dealt)
  placed <- with_new_markers(fit, Map(place_by_folds, fit$markers, cuts, list(dealt)))
  # Each marker's index, and then its class fractions.
  fractions <- selector(if (count == 2L) 1:2 else seq_len(count), length(accuracy_terms(fit)))
  weights <- diag(length(cuts)) %x% rbind((if (count == 2L) rev(costs) else costs) %*% fractions, fractions)
  constant <- rep(c(-1, double(count)), length(cuts))
  everyone <- Map(
    function(marker, own) fraction_summary(marker, own[folds + 1L, , drop = FALSE]), fit$markers, cuts
  )
  apparent <- call_analysis(fit, everyone, "none")$estimates
  apparent <- constant + drop(weights %*% replace(apparent, !is.finite(apparent), 0))
  if (settings$inference == "bootstrap") settings$inference <- "adjusted"
  held_out <- lapply(placed$markers, fraction_summary, rbind(as.double(seq_len(count - 1L))))
  found <- linear_terms(quietly(analyse(placed, held_out, settings)), weights, constant)
  found <- allow_for_training(found, apparent - found$estimate, choices_per_cut * (count - 1L))
  limits <- confidence_limits(found, ifelse(constant == 0, "proportion", "plain"))
  limits[constant != 0, 2L] <- pmin(limits[, 2L], pmax(count - 1, found$estimate))[constant != 0]
  terms <- paste0(c("youden", accuracy_terms(fit)[seq_len(count)]), "_cv")
  keys <- list(marker = rep(names(cuts), each = count + 1L), term = rep(terms, length(cuts)))
  c(found, list(limits = limits, keys = keys, apparent = apparent, folds = folds))
}

# A row that counts many subjects cannot be left out whole, unless it is within a cluster.
as_single_subjects <- function(fit) {
  if (!sample_has(fit$sample, "counts") || sample_has(fit$sample, "clusters")) {
    return(fit)
  }
  if (fit$size > most_dealt_subjects) {
    abort("limit", "The counts add to more than the limit of ", format_count(most_dealt_subjects), ".")
  }
  single <- single_subjects(fit$sample)
  study <- new_study(take_rows(fit$data, fit$rows[single$rows]), single$sample)
  quietly(
    refit(
      fit, study = c(study, fit_study(fit)[c("call", "legacy", "named")], list(stages = earlier_stages(fit)))
    )
  )
}

# A row of the best cuts without each fold, and a last for everyone's.
fold_cuts <- function(marker, fit, costs, dealt) {
  best <- list(cutpoint_summary(marker, costs))
  each <- lapply(seq_len(max(dealt) + 1L), function(fold) {
    without <- list(type = "within", codes = 1L + (dealt == fold), group = 1L, summaries = best)
    utils::head(call_analysis(fit, list(without), "none")$estimates, -1L)
  })
  do.call(rbind, each)
}

# How many of its own fold's cuts each row reaches.
place_by_folds <- function(marker, cuts, dealt) {
  rowSums(marker$values >= cuts[dealt, , drop = FALSE])
}
