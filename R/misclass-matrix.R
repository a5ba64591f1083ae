# The matrix and inverse-variance-weighted estimators of a two-by-two table (Gravel's Section 2.4).
# Both are functions of eight proportions, and get their variance by the delta method.
# Pairs are c(exposed, unexposed).

# The `successes` and `trials` of a table's proportions: validated risks, recorded shares of the rest, and the
# sensitivities and specificities among the validated, which are `pooled` if error is non-differential.
misclass_proportions <- function(counts, pooled) {
  counts <- counts[, , 2:1]
  same <- misclass_pooling(pooled)
  right <- drop(same %*% c(counts[2L, 2L, ], counts[1L, 1L, ]))
  wrong <- drop(same %*% c(counts[2L, 1L, ], counts[1L, 2L, ]))
  list(
    successes = unname(c(colSums(counts[2L, , ]), counts[3L, 2L, ], right)),
    trials = unname(c(colSums(counts[1:2, , ], dims = 2L), colSums(counts[3L, , ]), right + wrong))
  )
}

misclass_pooling <- function(pooled) {
  kronecker(diag(2L), if (pooled) matrix(1, 2L, 2L) else diag(2L))
}

# Those proportions, with their `covariance` and the design `effects` of any clusters.
misclass_table_shares <- function(table) {
  pooled <- table$error == "non-differential"
  parts <- function(counts) misclass_proportions(counts, pooled)
  found <- parts(table$counts)
  same <- misclass_bind_covariances(diag(4L), misclass_pooling(pooled))
  plain <- same * tcrossprod(sqrt(binomial_variance(found$successes, found$trials)))
  covariance <- misclass_share_covariance(table, parts, plain)
  c(found, list(covariance = covariance, effects = misclass_design_effects(covariance, plain)))
}

# The sensitivities and specificities, with their effective counts.
misclass_accuracy <- function(table) {
  shares <- misclass_table_shares(table)
  right <- shares$successes[5:8]
  trials <- shares$trials[5:8]
  names <- rownames(misclass_table_contrasts("ml"))[4:7]
  list(
    estimates = stats::setNames(ifelse(trials > 0, right / trials, NA_real_), names),
    covariance = shares$covariance[5:8, 5:8], right = right / shares$effects[5:8],
    trials = trials / shares$effects[5:8]
  )
}

misclass_matrix_fit <- function(table) {
  if (table$error == "additive") {
    abort(
      "bad_argument", "Method \"", table$method, "\" needs `recorded ~ truth` or ",
      "`recorded ~ truth * drug`. Use one of these, or `method = \"ml\"`."
    )
  }
  misclass_check_groups(table, table$method == "ivw")
  accuracy <- misclass_accuracy(table)
  proportions <- misclass_table_shares(table)
  trials <- proportions$trials
  shares <- proportions$successes / trials
  covariance <- proportions$covariance
  covariance[is.na(covariance)] <- 0
  validated <- list(risk = shares[1:2], slopes = diag(8L)[1:2, ])
  corrected <- misclass_matrix_risks(shares[3:4], accuracy$estimates)
  complete <- trials[3:4] == 0
  failed <- !complete & !(is.finite(corrected$risk) & corrected$risk > 0 & corrected$risk < 1)
  if (any(failed)) misclass_matrix_failed(table, which(failed)[[1L]], corrected$risk, accuracy, validated)
  corrected$risk[complete | failed] <- validated$risk[complete | failed]
  corrected$slopes[complete | failed, ] <- validated$slopes[complete | failed, ]
  if (any(corrected$risk %in% 0:1)) misclass_matrix_empty(table, corrected$risk)
  found <- misclass_linked(corrected)
  if (table$method == "ivw" && !any(validated$risk %in% 0:1)) {
    found <- misclass_weigh(found, misclass_linked(validated), covariance)
  }
  risk <- stats::plogis(found$estimates[4:5])
  slopes <- rbind(found$slopes * c(1, 1, 1, risk * (1 - risk)), diag(8L)[5:8, ])
  estimates <- c(found$estimates[1:3], risk, accuracy$estimates)
  joint <- slopes %*% covariance %*% t(slopes)
  joint[is.na(estimates), ] <- joint[, is.na(estimates)] <- NA_real_
  boundary <- any(c(accuracy$estimates, if (table$method == "ivw") validated$risk) %in% 0:1)
  if (boundary) misclass_matrix_boundary(table)
  list(
    estimates = estimates, joint = joint, convergence = list(termination = "converged", iterations = 0L),
    boundary = boundary, df = if (table$error == "differential") 6L else 4L
  )
}

# Solves recorded = sensitivity * risk + (1 - specificity) * (1 - risk) in each group.
misclass_matrix_risks <- function(recorded, accuracy) {
  youden <- unname(accuracy[1:2] + accuracy[3:4] - 1)
  youden[which(abs(youden) < 1e-12)] <- NA_real_
  risk <- unname(recorded + accuracy[3:4] - 1) / youden
  slopes <- cbind(0, 0, diag(2L), diag(2L) * -risk, diag(2L) * (1 - risk)) / youden
  list(risk = risk, slopes = slopes)
}

# The five quantities on the scales where they are averaged, with their slopes in the proportions.
misclass_linked <- function(source) {
  association <- misclass_association(source$risk)
  logits <- stats::setNames(stats::qlogis(source$risk), c("risk_exposed", "risk_unexposed"))
  list(
    estimates = c(association$estimates, logits),
    slopes = rbind(association$slopes %*% source$slopes, source$slopes / (source$risk * (1 - source$risk)))
  )
}

# Gravel's (2.19). Where the two estimates share a group's validated risk, `joint` allows for it.
misclass_weigh <- function(first, second, covariance) {
  variance <- function(part) rowSums((part$slopes %*% covariance) * part$slopes)
  weight <- variance(second) / (variance(first) + variance(second))
  list(
    estimates = weight * first$estimates + (1 - weight) * second$estimates,
    slopes = weight * first$slopes + (1 - weight) * second$slopes
  )
}

misclass_matrix_failed <- function(table, group, risk, accuracy, validated) {
  who <- describe_level(table$labels$exposure, 3L - group)
  missing <- which(accuracy$trials[group + c(2L, 0L)] == 0)
  reason <- if (length(missing) > 0L) {
    paste("there is no validated subject for whom", describe_level(table$labels$truth, missing[[1L]]))
  } else if (is.na(risk[[group]])) {
    "sensitivity and specificity add to 1"
  } else {
    paste0("the corrected risk is ", signif(risk[[group]], 2L), ", not between 0 and 1")
  }
  problem <- paste0("The matrix method fails where ", who, ": ", reason, ".")
  if (table$method == "matrix" || validated$risk[[group]] %in% 0:1) {
    abort("not_identified", problem, " Use `method = \"ml\"`.")
  }
  warn("matrix_failed", problem, " That group's risk is the validated one; `method = \"ml\"` uses all.")
}

misclass_matrix_empty <- function(table, risk) {
  group <- which(risk %in% 0:1)[[1L]]
  abort(
    "not_identified", "There is no subject for whom ", describe_level(table$labels$truth, 2L - risk[[group]]),
    " and ", describe_level(table$labels$exposure, 3L - group), ". Use `method = \"ml\"`."
  )
}

misclass_matrix_boundary <- function(table) {
  table$method <- "ml"
  cell <- misclass_empty_cell(misclass_table_study(table), table$labels, misclass_table_groupings(table))
  warn(
    "boundary", cell, ", so a proportion is 0 or 1. Its variance is taken with two subjects added to ",
    "each side. `method = \"ml\"` gives profile intervals."
  )
}
